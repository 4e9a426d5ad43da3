"""The `[tuning]` table of a scenario."""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from msefish.core.component import Component
from msefish.core.fields import Count, NonNegative, Span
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
    vary: Annotated[
        dict[str, Annotated[tuple[float, ...], Field(min_length=2, max_length=3)]], Field(max_length=12)
    ] = Field(default_factory=dict)
    """The numeric fields to tune, by path within the procedure, each with its range: { "rule.kp" = [0, 2] }.
    A third number is the field's step, and makes the method a grid."""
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
    """The years to judge, [first, last]. All managed years by default."""
    period: str | None = None
    """Or the name of a period to judge: one of the scenario's or, without any, "short", "medium" or "long"."""
    worst_case: bool = False
    """Hold constraints and targets in the worst variant, and not in the weighted mean of the variants."""
    method: Literal["search", "grid", "ziegler_nichols"] = "search"
    """Optimise; try every point of a grid; or set a PID rule's gains from the gain at which it oscillates."""
    grid_points: Annotated[int, Field(ge=3, le=MOST_GRID_POINTS)] = 7
    """The number of evenly spaced values of each field in a grid, unless it has a step."""
    max_replicates: Count | None = None
    """In a grid, a cell within two standard errors of a constraint has its replicates doubled, until it is clear
    or has this many."""
    show: tuple[str, ...] = ()
    """Further statistics to report for every trial."""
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

    @model_validator(mode="before")
    @classmethod
    def _steps_make_a_grid(cls, table: Any) -> Any:
        if not isinstance(table, Mapping) or not isinstance(table.get("vary"), Mapping):
            return table
        stepped = any(
            isinstance(each, list | tuple) and len(each) == 3 for _, each in _flattened(table["vary"])
        )
        return {"method": "grid", **table} if stepped else table

    @field_validator("vary", mode="before")
    @classmethod
    def _by_path(cls, vary: Any) -> Any:
        return dict(_flattened(vary)) if isinstance(vary, Mapping) else vary

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sum(map(bool, (self.maximise, self.minimise, self.target))) > 1:
            raise ValueError("give only one of maximise, minimise and target.")
        if self.years and self.period:
            raise ValueError("give only one of years and period.")
        cells = 1.0
        for path, (low, high, *step) in self.vary.items():
            if low >= high:
                raise ValueError(
                    f"vary: the range of '{path}' must run from low to high, not {low:g} to {high:g}."
                )
            steps = (high - low) / step[0] if step and step[0] > 0 else 0.0
            if step and not (0.5 < steps < 1e15 and math.isclose(steps, round(steps), rel_tol=1e-6)):
                raise ValueError(
                    f"vary: steps of {step[0]:g} do not lead from {low:g} to {high:g} in '{path}'."
                )
            cells *= steps + 1 if step else self.grid_points
        if self.method != "grid" and (
            self.max_replicates or any(len(each) == 3 for each in self.vary.values())
        ):
            raise ValueError(
                'method: steps and max_replicates are for a grid. Set it to "grid", or leave them out.'
            )
        for name in self.at_most.keys() & self.at_least.keys():
            if self.at_least[name] > self.at_most[name]:
                raise ValueError(f"at_least: asks for more {name} than at_most allows. Change one of them.")
        if self.method == "grid" and round(cells) > MOST_GRID_POINTS:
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
