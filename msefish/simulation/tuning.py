"""The `[tuning]` table of a scenario."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from msefish.core.component import Component
from msefish.core.fields import NonNegative, Span
from msefish.core.statistic import Statistics, by_name, name_of

MOST_GRID_POINTS = 10_000


class Tuning(Component):
    """What `msefish tune` is to find.

    Give one of `maximise`, `minimise` and `target`. Without any, the goal is the highest mean_catch, and
    without constraints either, that is held to prob3 ≤ `limits.acceptable_risk`. In Python, a function
    or a `Statistic` can stand in place of the name of any statistic.
    """

    procedure: str | None = None
    """The procedure to tune. It may be left out where there is only one."""
    vary: Annotated[dict[str, tuple[float, float]], Field(max_length=12)] = Field(default_factory=dict)
    """The numeric fields to tune, by path within the procedure, each with its range: { "rule.kp" = [0, 2] }."""
    maximise: str | None = None
    """The statistic to make as high as possible."""
    minimise: str | None = None
    """The statistic to make as low as possible."""
    target: dict[str, float] = Field(default_factory=dict)
    """Statistics with the value that each is to hit: { prob3 = 0.05 }."""
    at_most: dict[str, float] = Field(default_factory=dict)
    """Statistics with their upper limits: { prob3 = 0.05, catch_variation = 0.15 }."""
    at_least: dict[str, float] = Field(default_factory=dict)
    """Statistics with their lower limits."""
    margin: NonNegative = 0.0
    """Hold each constraint with this many Monte Carlo standard errors to spare."""
    years: Span | None = None
    """The period of the statistics, [first, last]. The whole run by default."""
    worst_case: bool = False
    """Hold constraints and targets in the worst variant, and not in the weighted mean of the variants."""
    method: Literal["search", "grid", "ziegler_nichols"] = "search"
    """Optimise; try every point of a grid; or set a PID rule's gains from the gain at which it oscillates."""
    grid_points: Annotated[int, Field(ge=3, le=MOST_GRID_POINTS)] = 7
    """The number of evenly spaced values of each field in a grid."""
    statistics: Statistics = Field(default_factory=dict)
    """Statistics of your own to report for every trial, beside those of the scenario."""

    @model_validator(mode="before")
    @classmethod
    def _name_own_statistics(cls, table: Any) -> Any:
        if not isinstance(table, Mapping):
            return table
        aims = {key: table[key] for key in ("maximise", "minimise") if key in table}
        levels = {
            key: table[key]
            for key in ("target", "at_most", "at_least")
            if isinstance(table.get(key), Mapping)
        }
        asked = [*aims.values(), *(each for given in levels.values() for each in given)]
        if not (own := [each for each in asked if callable(each) or isinstance(each, Component)]):
            return table
        return {
            **table,
            **{key: each and name_of(each) for key, each in aims.items()},
            **{key: {name_of(each): level for each, level in given.items()} for key, given in levels.items()},
            "statistics": by_name(table.get("statistics", {})) | by_name(own),
        }

    @field_validator("vary", mode="before")
    @classmethod
    def _by_path(cls, vary: Any) -> Any:
        return dict(_flattened(vary)) if isinstance(vary, Mapping) else vary

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sum(map(bool, (self.maximise, self.minimise, self.target))) > 1:
            raise ValueError("give only one of maximise, minimise and target.")
        for path, (low, high) in self.vary.items():
            if low >= high:
                raise ValueError(
                    f"vary: the range of '{path}' must run from low to high, not {low:g} to {high:g}."
                )
        for name in self.at_most.keys() & self.at_least.keys():
            if self.at_least[name] > self.at_most[name]:
                raise ValueError(f"at_least: asks for more {name} than at_most allows. Change one of them.")
        if self.method == "grid" and self.grid_points ** len(self.vary) > MOST_GRID_POINTS:
            raise ValueError(f"grid_points: gives more than {MOST_GRID_POINTS:,} combinations. Use fewer.")
        if self.method == "ziegler_nichols" and (self.vary or self.maximise or self.minimise or self.target):
            raise ValueError(
                "method: Ziegler-Nichols sets the gains by formula. Remove vary, maximise, minimise and target."
            )
        return self


def _flattened(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML turns an unquoted rule.kp = ... into nested tables: undo that."""
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value
