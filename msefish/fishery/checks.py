"""Checks of fleets, and of the rules that address them. Each message starts with the field."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from msefish.biology.ogives import Selectivity
from msefish.core.component import Component
from msefish.core.errors import naming, suggest, warn
from msefish.core.fields import Array
from msefish.core.parameters import ByYear, bounds, check_by_age, date_of, lengths_of
from msefish.fishery.changes import FishingChanges
from msefish.fishery.fleet import Fleet
from msefish.fishery.selectivity import SexPair, curves_in

_BY_SIZE = (
    "selectivity",
    "f_at_age",
    "landed_fraction",
    "discard_survival",
    "landings_weight",
    "discards_weight",
)


def check_fleets(
    fleets: Mapping[str, Fleet], ages: int | None, steps: int, first_year: int, has_length: bool
) -> None:
    """Refuse fleets that do not suit a stock. With `ages` None, the stock has sexes and checks its own lists."""
    for name, fleet in fleets.items():
        with naming(f"fleets.{name}"):
            for field in _BY_SIZE:
                check_by_size(field, getattr(fleet, field), ages, steps, first_year, has_length)
            for field in ("catchability", "effort", "quota_share"):
                check_by_age(field, getattr(fleet, field), 1, first_year, steps)
            size = next(iter(lengths_of(fleet.season)), 12)
            if size not in (12, steps):
                raise ValueError(
                    f"season: has {size} values. Give one for each month, or for each of {steps} seasons."
                )
            check_by_age("season", fleet.season, size, first_year)
            _check_can_take_quota(fleet)


def check_by_size(
    name: str, value: Any, ages: int | None, steps: int, first_year: int | None, has_length: bool
) -> None:
    """Refuse a field by size that does not suit a stock, or that starts after its first year."""
    entries = list(value.values()) if isinstance(value, ByYear) else [value]
    if ages is not None and any(isinstance(entry, SexPair) for entry in entries):
        raise ValueError(
            f"{name}: is given by sex, but only an ALADYM stock has sexes. Give one value for both."
        )
    if isinstance(value, ByYear) and first_year is not None and min(value.timeline) > 12 * first_year:
        start = date_of(min(value.timeline))
        raise ValueError(
            f"{name}: the table by year starts in {start}, after {first_year}. Add an entry for {first_year}."
        )
    for curve in curves_in(value):
        if not isinstance(curve, Selectivity):
            check_by_age(name, curve, ages or max(lengths_of(curve), default=1), first_year, steps)
        elif not has_length:
            raise ValueError(
                f"{name}: is a curve of length, but the stock has no lengths. Give those, or a list by age."
            )


def _check_can_take_quota(fleet: Fleet) -> None:
    if fleet.quota_share is None or bounds(fleet.quota_share)[1] == 0:
        return
    idle = [
        field
        for field in ("selectivity", "f_at_age", "catchability", "effort", "season")
        if (curves := curves_in(getattr(fleet, field)))
        and all(not isinstance(curve, Selectivity) and bounds(curve)[1] == 0 for curve in curves)
    ]
    closed = isinstance(fleet.closed_months, tuple) and len(set(fleet.closed_months)) == 12
    if idle or closed:
        reason = f"its {idle[0]} is always zero" if idle else "every month is closed"
        raise ValueError(
            f"quota_share: the fleet cannot take its quota, since {reason}. Change that, or make its share 0."
        )


def check_rule_for_fleets(
    rule: Component, names: Collection[str], has_levels: bool = False, gears: Mapping[str, Any] | None = None
) -> None:
    """Refuse a rule or a schedule that names an unknown fleet, or sets a mesh that could have no effect.

    Args:
        rule: A rule, or the stock's schedule.
        names: The stock's fleets.
        has_levels: Whether the stock has ALADYM's QZ and Fmax.
        gears: Each fleet's selectivity by name, or the stock's under "".
    """
    named = {"fleet": fleet} if isinstance(fleet := getattr(rule, "fleet", None), str) else {}
    named |= {f"effort_of[{place}]": name for place, name in enumerate(getattr(rule, "effort_of", ()))}
    if isinstance(rule, FishingChanges):
        named |= {f"fleets.{name}": name for name in rule.fleets}
        for field in () if has_levels else ("total_mortality", "fishing_mortality"):
            if getattr(rule, field) is not None:
                raise ValueError(
                    f"{field}: is a setting of ALADYM. For this stock use activity, or a rule that sets F."
                )
    for field, name in named.items():
        if name not in names:
            fix = suggest(name, names) if names else f"It has none: add [stock.fleets.{name}]."
            raise ValueError(f"{field}: the stock has no fleet '{name}'. {fix}")
    for name, gear in (gears or {}).items():
        if not all(isinstance(curve, Selectivity) for curve in curves_in(gear)) and _sets_mesh(rule, name):
            whose = f"the fleet '{name}'" if name else "the stock"
            raise ValueError(
                f"mesh: needs a curve of length to move, but {whose} is selected by age. Give it a curve."
            )


def _sets_mesh(rule: Component, fleet: str) -> bool:
    if not isinstance(rule, FishingChanges):
        return bool(getattr(rule, "mesh", None)) and getattr(rule, "fleet", None) in (None, fleet)
    changes = [rule, *([rule.fleets[fleet]] if fleet in rule.fleets else [])]
    return any(each.mesh for each in changes) and not any(each.selectivity for each in changes)


def dated_changes(schedule: FishingChanges, first_year: int, years: int) -> list[tuple[str, str, Any]]:
    """Each change as its setting, its path and its value. One ahead of the years that it may act in is refused."""
    undated, found = {name for month, name, _ in schedule.changes(-1) if month < 0}, []
    for month, name, value in schedule.changes(first_year):
        field = name if name in undated else f"{name}.{date_of(month)}"
        if month < 12 * first_year:
            raise ValueError(
                f"{field}: is before first_year or inside the history. A schedule here starts in {first_year}, and the "
                "fishing before that is set in [stock]."
            )
        # Twelve months that repeat add an entry of their own, just after the last that was given.
        if month >= 12 * (first_year + years) + isinstance(value, tuple):
            warn(
                f"A schedule has changes after the last year, {first_year + years - 1}. They have no effect."
            )
        found.append((name.rpartition(".")[2], field, value))
    return found


def warn_short_quota(names: Sequence[str], short: Array) -> None:
    """Say which fleets could not take their share of a TAC, given (fleet, replicate) flags."""
    for name, flags in zip(names, short, strict=False):
        if flags.any():
            warn(
                f"The fleet '{name}' cannot take its share of the TAC in some years: it is closed, or would need an F "
                "above the stock's limit. What it leaves is not given to other fleets. Check its quota_share, "
                "selectivity and closures."
            )
