"""The scenario that reference points describe: one year's conditions, held for ever."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from msefish.core.component import Component
from msefish.core.errors import warn
from msefish.core.fields import in_year
from msefish.fishery.changes import FishingChanges
from msefish.operating.aladym.model import AladymStock
from msefish.operating.base import OperatingModel
from msefish.operating.seasonal.model import SeasonalStock
from msefish.operating.seasonal.traits import BIOLOGY, FISHERY
from msefish.simulation.scenario import Scenario

# A later change to the first of each pair ends the second.
_ENDS = {
    "total_mortality": "fishing_mortality",
    "fishing_mortality": "total_mortality",
    "selectivity": "mesh",
}


def held(scenario: Scenario, year: int) -> Scenario:
    """The stock and its surveys with every table by year fixed at `year`, and without procedures or variants."""
    first = scenario.first_year
    changes: dict[str, Any] = {"procedures": {}, "variants": {}, "variant_grid": {}, "periods": {}}
    changes |= {"implementation": {}, "tuning": None, "calibration": None}
    changes |= _stock_changes(scenario.stock, first, year)
    for name, survey in scenario.surveys.items():
        changes |= {f"surveys.{name}.missing_years": (), f"surveys.{name}.interval": 1}
        if getattr(survey, "creep", 0):
            warn(f"Reference points leave out surveys.{name}.creep, which would never settle.")
            changes[f"surveys.{name}.creep"] = 0
        for path, table in _tables_by_year(survey, f"surveys.{name}"):
            if path != f"surveys.{name}.past":
                changes[path] = {first: in_year(table, year)}
    return _started_unfished(scenario.changed(changes))


def _started_unfished(scenario: Scenario) -> Scenario:
    """Near a collapse a stock is slow to forget its start, and today's state should not move the long term."""
    stock = scenario.stock
    if (
        not isinstance(stock, SeasonalStock)
        or not stock.equilibrium(np.zeros(1), scenario.first_year).recruitment[0]
    ):
        return scenario
    start: dict[str, Any] = {"numbers": None, "start_f": None, "numbers_cv": 0, "past_ssb": ()}
    # The ages may have been counted from `numbers` alone.
    start["weight"] = _as_lists(stock.weight, stock.age_count)
    return scenario.changed({f"stock.{name}": value for name, value in start.items()})


def _as_lists(value: Any, ages: int) -> Any:
    if isinstance(value, Mapping):
        return {year: _as_lists(entry, ages) for year, entry in value.items()}
    return np.broadcast_to(value, ages).tolist()


def _stock_changes(stock: OperatingModel, first: int, year: int) -> dict[str, Any]:
    changes: dict[str, Any] = {}
    resampled: tuple[str, ...] = ()
    changes_later = False
    if isinstance(stock, SeasonalStock | AladymStock):
        # A run turns a steepness into parameters with its first year's biology, whatever comes later.
        changes["stock.recruitment"] = stock.resolved_recruitment(first)
    if isinstance(stock, SeasonalStock):
        resampled = (BIOLOGY if stock.resample_biology else ()) + (
            FISHERY if stock.resample_selectivity else ()
        )
    if isinstance(stock, AladymStock) and stock.schedule is not None:
        changes["stock.schedule"], changes_later = _schedule_at(stock.schedule, first, year)
    for path, table in _tables_by_year(stock, "stock"):
        if path == "stock.recruitment.multiplier":
            warn("Reference points describe the long term, so they leave out stock.recruitment.multiplier.")
            changes[path] = {}
        elif path.removeprefix("stock.") not in resampled and not path.startswith("stock.schedule."):
            changes[path], changes_later = {first: in_year(table, year)}, changes_later or max(table) > year
    if changes_later:
        warn(f"Reference points hold the stock as it is in {year}. Set reference_points.year for another.")
    return changes


def _schedule_at(schedule: FishingChanges, first: int, year: int) -> tuple[FishingChanges, bool]:
    """The settings in force at the end of a year, and whether any change comes later."""
    state: dict[str, Any] = {}
    for month, name, value in schedule.changes(first):
        if month >= 12 * (year + 1):
            return FishingChanges(**state), True
        state.pop(_ENDS.get(name, ""), None)
        state[name] = value
    return FishingChanges(**state), False


def _tables_by_year(component: Component, path: str) -> Iterator[tuple[str, Mapping[int, Any]]]:
    for name, value in component:
        if isinstance(value, Component):
            yield from _tables_by_year(value, f"{path}.{name}")
        elif isinstance(value, tuple):
            for place, item in enumerate(value):
                if isinstance(item, Component):
                    yield from _tables_by_year(item, f"{path}.{name}.{place}")
        elif isinstance(value, Mapping) and value and all(isinstance(key, int) for key in value):
            yield f"{path}.{name}", value
