"""Exceptional circumstances: new observations outside the range that a procedure was tested on."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from msefish.assessment.base import Assessment
from msefish.core.errors import InputError, SimulationError, silenced, warn
from msefish.core.fields import Array
from msefish.core.text import number
from msefish.simulation.executors import run_blocks
from msefish.simulation.outputs import survey_variables
from msefish.simulation.plan import Plan
from msefish.simulation.scenario import Scenario

COLUMNS = ["survey", "year", "measure", "observed", "lower", "median", "upper", "outside", "latest"]
COVERAGE = 0.99
_FEWEST, _MOST = 400, 1000
# Without any error in the simulation its range is a point, which rounding alone would miss.
_ROUNDING = 0.01
ByYear = Mapping[int, Any]


def expected(
    scenario: Scenario, procedure: str, indices: Mapping[str, ByYear], catch: ByYear
) -> pd.DataFrame:
    """Each new observation beside the range of the same in the simulation, over all variants that have weight.

    The measures are a survey's total ("level") and its ratio to the survey before ("change"). A year that was not
    simulated is set against the nearest that was.
    """
    layouts = scenario.layouts()
    new = {name: _new_years(scenario, name, values) for name, values in indices.items()}
    new = {name: years for name, years in new.items() if years and layouts[name].measures != "alarm"}
    if not new:
        return pd.DataFrame(columns=COLUMNS)
    try:
        with silenced():
            tested = _as_tested(
                scenario, procedure, indices, catch, max(max(years) for years in new.values())
            )
            simulated, weights = _simulated(tested, procedure, list(new))
    except (InputError, SimulationError) as error:
        warn(f"Exceptional circumstances are not checked, since the scenario does not run. {error}")
        return pd.DataFrame(columns=COLUMNS)
    rows = []
    for name, years in new.items():
        for year, measure, observed, values in _compared(
            indices[name], years, simulated[name], tested.first_managed_year
        ):
            if (known := np.isfinite(values)).any() and np.isfinite(observed):
                shares = [(1 - COVERAGE) / 2, 0.5, (1 + COVERAGE) / 2]
                lower, median, upper = _quantiles(values[known], weights[known], shares)
                outside = not lower * (1 - _ROUNDING) <= observed <= upper * (1 + _ROUNDING)
                rows.append((name, year, measure, observed, lower, median, upper, outside, year == years[-1]))
    return pd.DataFrame(rows, columns=COLUMNS)


def finding(table: pd.DataFrame) -> str:
    """Sentences on the latest observations that lie outside their range. Empty if none does."""
    outside = table[table["outside"] & table["latest"]].drop_duplicates("survey") if len(table) else table
    words = {"level": "", "change": " times the survey before"}
    parts = [
        f"'{row.survey}' in {row.year} is {number(row.observed)}{words[row.measure]}, "
        f"where {COVERAGE:.0%} of the simulations lay between {number(row.lower)} and {number(row.upper)}"
        for row in outside.itertuples()
    ]
    return (
        f"Exceptional circumstances: {'; '.join(parts)}. The procedure was not tested for this. Check the data and "
        "their units, and review the procedure before its advice is used."
    ) * bool(parts)


def _new_years(scenario: Scenario, name: str, values: ByYear) -> list[int]:
    """The managed years with data, or else the last year if the scenario's `past` does not already hold it."""
    last, past = max(values), scenario.surveys[name].past
    known = last in past and np.allclose(values[last], past[last], _ROUNDING, 0, equal_nan=True)
    return sorted(year for year in values if year >= scenario.first_managed_year) or [last] * (not known)


def _as_tested(
    scenario: Scenario, procedure: str, indices: Mapping[str, ByYear], catch: ByYear, last: int
) -> Scenario:
    """The scenario up to a year, with the data's history if it lacks one that the procedure needs."""
    first, chosen = scenario.first_managed_year, scenario.procedures[procedure]
    longest = max(each.interval for each in scenario.surveys.values())
    changes: dict[str, Any] = {
        "years": min(max(last, first) + longest - 1, scenario.last_year) + 1 - scenario.first_year
    }
    costly = any(getattr(part, "block_size", np.inf) < Assessment.block_size for part in chosen.parts())
    fewest = 1 if costly or scenario.draws is not None else _FEWEST
    changes["replicates"] = int(np.clip(scenario.replicates, fewest, _FEWEST if costly else _MOST))
    with suppress(InputError):
        return scenario.changed(changes)
    for name, values in indices.items():
        past = {year: tuple(np.ravel(row).tolist()) for year, row in values.items() if year < first}
        changes[f"surveys.{name}.past"] = past | scenario.surveys[name].past
    changes["past_catch"] = {year: value for year, value in catch.items() if year < first}
    return scenario.changed(changes | {"procedures": {procedure: chosen}})


def _simulated(scenario: Scenario, procedure: str, surveys: list[str]) -> tuple[dict[str, Array], Array]:
    """Each survey as (managed year, class, replicate of any variant), and the weight of each replicate."""
    variables = survey_variables(scenario.surveys)
    plan = Plan(
        scenario, [variables[name] for name in surveys], scenario.last_year + 1 - scenario.first_managed_year
    )
    shares: dict[str | None, float] = {name: weight for name, (weight, _) in scenario.truths().items()}
    blocks = [each for each in plan.blocks() if each.procedure == procedure and shares.get(each.variant, 1)]
    finished = list(run_blocks(blocks, workers=1))
    simulated = {
        name: np.concatenate([arrays[variables[name]] for _, arrays in finished], axis=-1) for name in surveys
    }
    weights = np.concatenate(
        [np.full(each.stop - each.start, shares.get(each.variant, 1.0)) for each, _ in finished]
    )
    return {
        name: values.reshape(len(values), -1, len(weights)) for name, values in simulated.items()
    }, weights


def _compared(
    real: ByYear, years: list[int], simulated: Array, first: int
) -> Iterator[tuple[int, str, float, Array]]:
    """Each year and measure, with its observed value and its simulated ones, over the classes that were observed."""
    held = first + np.flatnonzero(np.isfinite(simulated).any(axis=(1, 2)))
    for year in years if len(held) else ():
        now = np.ravel(real[year])
        seen = np.isfinite(now)
        yield (
            year,
            "level",
            float(now[seen].sum()),
            simulated[held[np.abs(held - year).argmin()] - first, seen].sum(axis=0),
        )
        before = max((each for each in real if each < year), default=None)
        if before is not None and before in held and year in held:
            seen = seen & np.isfinite(earlier := np.ravel(real[before]))
            with np.errstate(divide="ignore", invalid="ignore"):
                ratios = simulated[year - first, seen].sum(axis=0) / simulated[before - first, seen].sum(
                    axis=0
                )
                observed = float(now[seen].sum() / earlier[seen].sum())
            yield year, "change", observed, ratios


def _quantiles(values: Array, weights: Array, shares: list[float]) -> Array:
    order = np.argsort(values)
    passed = np.cumsum(weights[order])
    return values[order][np.searchsorted(passed, np.multiply(shares, passed[-1]))]
