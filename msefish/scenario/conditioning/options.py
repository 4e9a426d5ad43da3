"""The choices that a user makes in conditioning."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields

from msefish.core.errors import warn
from msefish.io.sources import Source

Span = tuple[int, int]
ByAge = Source | float | Sequence[float]

RECENT_YEARS = 3


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keyword arguments of `condition`, which describes them."""

    numbers: Source | None = None
    fishing_mortality: Source | None = None
    natural_mortality: ByAge | None = None
    maturity: ByAge | None = None
    weight: ByAge | None = None
    f_before_spawning: ByAge | None = None
    m_before_spawning: ByAge | None = None
    surveys: Sequence[Source] = ()
    survey_plus_groups: Sequence[str] = ()
    name: str | None = None
    species: str | None = None
    last_year: int | None = None
    recruitment: str | None = None
    recruitment_years: Span | None = None
    recruitment_lag: int | None = None
    breakpoint: float | None = None
    replace_recruits: Sequence[int] = ()
    recent_years: int = RECENT_YEARS
    resample: bool = False
    fbar_ages: Span | None = None
    blim: float | None = None
    bpa: float | None = None
    pool_fleets: bool = False

    def note_unused(self, used: Collection[str], source: str) -> None:
        """Say which options were given, though this kind of source has no use for them."""
        values = {
            each.name: (getattr(self, each.name), each.default)
            for each in fields(self)
            if each.name not in used
        }
        if unused := [name for name, (value, default) in values.items() if _differs(value, default)]:
            warn(f"{source} has no use for these options: {', '.join(unused)}.")


def _differs(value: object, default: object) -> bool:
    if default is None:
        return value is not None
    return bool(value) if default == () else value != default
