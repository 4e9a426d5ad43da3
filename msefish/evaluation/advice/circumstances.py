"""Exceptional circumstances: new observations outside the range that a procedure was tested on."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from msefish.assessment.base import Assessment
from msefish.control.decision import Decision
from msefish.core.errors import InputError, SimulationError, silenced, warn
from msefish.core.fields import Array
from msefish.core.text import number
from msefish.simulation.executors import run_blocks
from msefish.simulation.outputs import signal_variable, survey_variables
from msefish.simulation.plan import Plan
from msefish.simulation.scenario import Scenario

COLUMNS = ["survey", "year", "measure", "observed", "lower", "median", "upper", "outside", "latest"]
COVERAGE = 0.99
_FEWEST, _MOST = 400, 1000
# Without any error in the simulation its range is a point, which rounding alone would miss.
_ROUNDING = 0.01
_FEWEST_CHANGES = 3
# A past that happens to be flat must not make a modest change look extreme.
_ALWAYS_USUAL = np.log(1.5)
ByYear = Mapping[int, Any]


def expected(
    scenario: Scenario,
    procedure: str,
    indices: Mapping[str, ByYear],
    catch: ByYear,
    decision: Decision | None = None,
) -> pd.DataFrame:
    """Each new observation beside the range of the same in the simulation, over all variants that have weight.

    The measures are a survey's total ("level") and its ratio to the survey before ("change"). Young fish can
    swamp a total, so what the real `decision` made of a survey by age or length is compared too ("signal").
    A year that was not simulated is set against the nearest that was.
    """
    layouts = scenario.layouts()
    new = {name: _new_years(scenario, name, values) for name, values in indices.items()}
    new = {name: years for name, years in new.items() if years and layouts[name].measures != "alarm"}
    if not new:
        return pd.DataFrame(columns=COLUMNS)
    by_class = {name for name in new if layouts[name].classes > 1}
    signals = [
        name
        for name, each in scenario.procedures[procedure].assessments.items()
        if decision and each.kind != "alarm" and by_class & set(each.surveys_used() or by_class)
    ]
    last = decision.advice_year if decision and signals else max(max(years) for years in new.values())
    variables = survey_variables(scenario.surveys)
    try:
        with silenced():
            tested = _as_tested(scenario, procedure, indices, catch, last)
            kept = [*(variables[name] for name in new), *map(signal_variable, signals)]
            simulated, weights = _simulated(tested, procedure, kept)
    except (InputError, SimulationError) as error:
        warn(f"Exceptional circumstances are not checked, since the scenario does not run. {error}")
        return pd.DataFrame(columns=COLUMNS)
    first = tested.first_managed_year
    compared = [
        (name, *each, each[0] == years[-1])
        for name, years in new.items()
        for each in _compared(indices[name], years, simulated[variables[name]], first)
    ]
    for name in signals:
        assert decision is not None
        signal = decision.signals[name]
        for _, _, observed, values in _compared(
            {last: signal.latest}, [last], simulated[signal_variable(name)], first
        ):
            if np.isfinite(signal.latest[0]):
                compared.append((name, signal.last_year, "signal", observed, values, True))
    rows = []
    for name, year, measure, observed, values, latest in compared:
        if (known := np.isfinite(values)).any() and np.isfinite(observed):
            shares = [(1 - COVERAGE) / 2, 0.5, (1 + COVERAGE) / 2]
            lower, median, upper = _quantiles(values[known], weights[known], shares)
            outside = not lower - _ROUNDING * abs(lower) <= observed <= upper + _ROUNDING * abs(upper)
            rows.append((name, year, measure, observed, lower, median, upper, outside, latest))
    return pd.DataFrame(rows, columns=COLUMNS)


def finding(table: pd.DataFrame) -> str:
    """Sentences on the latest observations that lie outside their range. Empty if none does."""
    outside = table[table["outside"] & table["latest"]].drop_duplicates("survey") if len(table) else table
    parts = [
        f"{'the signal ' * (row.measure == 'signal')}'{row.survey}' in {row.year} is {number(row.observed)}"
        f"{' times the survey before' * (row.measure == 'change')}, "
        f"where {COVERAGE:.0%} of the simulations lay between {number(row.lower)} and {number(row.upper)}"
        for row in outside.itertuples()
    ]
    return (
        f"Exceptional circumstances: {'; '.join(parts)}. The procedure was not tested for this. Check the data and "
        "their units, and review the procedure before its advice is used."
    ) * bool(parts)


def against_own_past(indices: Mapping[str, ByYear]) -> str:
    """The check that is left without a simulation: sentences on surveys whose last change is unlike their earlier ones.

    The range is Student's prediction interval for the log of the ratio of one total to the one before, about zero.
    """
    from scipy.special import stdtrit

    parts = []
    for name, values in indices.items():
        totals = np.array([np.nansum(values[year]) for year in sorted(values)], float)
        changes = np.diff(np.log(totals[totals > 0]))
        if len(changes) > _FEWEST_CHANGES and totals[-1] > 0:
            spread = np.sqrt(np.mean(changes[:-1] ** 2))
            reach = max(stdtrit(len(changes) - 1, (1 + COVERAGE) / 2) * spread, _ALWAYS_USUAL)
            if abs(changes[-1]) > reach:
                parts.append(
                    f"'{name}' in {max(values)} is {number(np.exp(changes[-1]))} times the survey before, where its "
                    f"earlier changes lead one to expect {number(np.exp(-reach))} to {number(np.exp(reach))}"
                )
    return (
        f"Exceptional circumstances are likely: {'; '.join(parts)}. Check the data and their units before the "
        "advice is used."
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


def _simulated(scenario: Scenario, procedure: str, kept: list[str]) -> tuple[dict[str, Array], Array]:
    """Each variable as (managed year, class, replicate of any variant), and the weight of each replicate."""
    plan = Plan(scenario, kept, scenario.last_year + 1 - scenario.first_managed_year)
    shares: dict[str | None, float] = {name: weight for name, (weight, _) in scenario.truths().items()}
    blocks = [each for each in plan.blocks() if each.procedure == procedure and shares.get(each.variant, 1)]
    finished = list(run_blocks(blocks, workers=1))
    simulated = {name: np.concatenate([arrays[name] for _, arrays in finished], axis=-1) for name in kept}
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
