"""Reference points: at equilibrium, by simulation, and as the values of survey indicators that go with them."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from msefish.core.errors import InputError, naming, suggest, warn
from msefish.evaluation.reference_points import indicators, stochastic
from msefish.evaluation.reference_points.biomass import biomass_points
from msefish.evaluation.reference_points.equilibrium import SteadyStates, equilibrium_points
from msefish.evaluation.reference_points.long_term import in_long_term
from msefish.evaluation.reference_points.point import Point
from msefish.evaluation.reference_points.scan import Quantity, Scan
from msefish.simulation.batches import store_for
from msefish.simulation.executors import connected
from msefish.simulation.reference_points import ReferencePointSettings
from msefish.simulation.runner import with_size
from msefish.simulation.scenario import Scenario

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class ReferencePoints:
    """The result of `reference_points`. `result["fmsy"]` is a point's value.

    Attributes:
        table: name, value, standard_error, units, description and note. Where there is no answer the value is
            NaN, and the note says why.
        equilibrium: The steady state against f, with a named row at each equilibrium point.
        scan: The long term against f, by rule and indicator: the median with its standard error, and the lower
            and upper ends of the 5-95% range. The indicator "risk" is the share of years with SSB below Blim.
        indicators: The same figures at each reference point, for management by surveys.
        scenario: What they were found for.
    """

    table: "pd.DataFrame"
    equilibrium: "pd.DataFrame"
    scan: "pd.DataFrame"
    indicators: "pd.DataFrame"
    scenario: Scenario

    def __getitem__(self, name: str) -> float:
        values = self.table.set_index("name")["value"]
        if name not in values:
            raise InputError(f"there is no reference point '{name}'. {suggest(name, values.index)}")
        return float(values[name])

    def __repr__(self) -> str:
        return self.table[["name", "value", "standard_error", "units"]].to_string(index=False)


def reference_points(
    scenario: Scenario,
    *,
    variant: str | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    checkpoint: str | Path | None = None,
    resume: bool = False,
) -> ReferencePoints:
    """Find a stock's reference points, with the settings in the scenario's `[reference_points]` table.

    A point that the curves do not give is NaN, with a warning that says why.

    Args:
        scenario: From `msefish.load`, or built from classes. It needs no procedures.
        variant: The variant to describe, in place of the unchanged scenario.
        replicates: In place of the scenario's.
        seed: In place of the scenario's.
        workers: The number of threads. All cores by default.
        executor: A `concurrent.futures.Executor`, a Dask client or a scheduler's address, in place of threads.
        checkpoint: A folder for what is found at each F.
        resume: Go on from what the checkpoint holds.
    """
    scenario = _truth(with_size(scenario, replicates, seed), variant)
    settings = scenario.reference_points or ReferencePointSettings()
    steady = in_long_term(scenario, scenario.reference_year)
    unit = scenario.stock.variables()["ssb"].units
    states = SteadyStates(steady.stock, steady.first_year, settings.yield_basis)
    at_equilibrium = equilibrium_points(states, settings.spr, unit)
    points = at_equilibrium | biomass_points(steady, settings, unit)
    if settings.f is not None and max(settings.f) > states.highest:
        raise InputError(
            f"reference_points.f: reaches {max(settings.f):g}, past {states.limit}. End the list there."
        )
    f = settings.f or stochastic.default_f(states, points["blim"].value)

    with store_for(scenario, "refpoints", checkpoint, resume) as store, connected(executor) as pool:
        scan = new_scan(steady, settings, points["blim"].value, workers, pool)
        extra = indicators.stock_indicators(scan) | indicators.survey_indicators(scenario)
        scan = replace(scan, quantities={**scan.quantities, **extra}, highest=states.highest, store=store)
        indicators.check_goals(settings, scan.quantities)
        scans = _simulate(scan.run(f), points)
    _warn_of_gaps(scenario, scan, points)
    without_rule = {
        name: each
        for name, each in points.items()
        if not name.endswith("_btrigger") and name not in ("fpa", "fmsy_ices")
    }
    return ReferencePoints(
        _table(points),
        states.table(at_equilibrium, max(f)),
        _curves(scans),
        indicators.values_at(scan, without_rule),
        scenario,
    )


def new_scan(
    steady: Scenario,
    settings: ReferencePointSettings,
    blim: float,
    workers: int | None = None,
    executor: Any = None,
) -> Scan:
    """A scan of SSB and yield, not yet run, for a scenario from `in_long_term`. `blim` may be NaN."""
    # A second replicate shows whether there is any randomness.
    changes: dict[str, Any] = {"replicates": 2} if steady.replicates == 1 else {}
    with naming("reference_points.recruitment"):
        if settings.recruitment is not None:
            changes["stock"] = steady.stock.with_stock_recruit(settings.recruitment)
        scenario = steady.changed(changes) if changes else steady
    offered = scenario.stock.variables()
    basis = settings.yield_basis if settings.yield_basis in offered else "catch"
    quantities = {
        "ssb": Quantity(offered["ssb"].units, "SSB", ("ssb",)),
        "yield": Quantity(offered[basis].units, f"Yield ({basis})", (basis,)),
    }
    return Scan(scenario, settings, quantities, None if math.isnan(blim) else blim, None, workers, executor)


def _truth(scenario: Scenario, variant: str | None) -> Scenario:
    truths = scenario.truths()
    if variant is None:
        if truths:
            warn(
                "These are the reference points of the scenario without its variants. Name a variant for its own."
            )
        return scenario
    if variant not in truths:
        raise InputError(f"variant: there is no '{variant}'. {suggest(variant, truths)}")
    truth, settings = truths[variant][1], scenario.reference_points
    differs = dict(truth.stock).get("recruitment") != dict(scenario.stock).get("recruitment")
    if settings and settings.recruitment and differs:
        warn(f"The recruitment of variant '{variant}' is scanned in place of reference_points.recruitment.")
        truth = truth.changed({"reference_points.recruitment": None})
    return truth.changed({"name": f"{scenario.name} ({variant})"})


def _simulate(scan: Scan, points: dict[str, Point]) -> dict[str, Scan]:
    """Add the stochastic points to `points`. Returns each rule's scan."""
    scans, blim = {"constant_f": scan}, points["blim"]
    found = stochastic.yield_points(scan) | stochastic.risk_points(scan, blim)
    stochastic.warn_if_unsettled(scan, found)
    points |= found
    points |= stochastic.safe_yield(scan, points)
    points["flim"] = stochastic.flim(scan, blim)
    trigger = points["btrigger"] = stochastic.btrigger(scan, points)
    if trigger.found:
        scans["btrigger"] = stochastic.trigger_scan(scan, trigger.value)
    points |= stochastic.risk_points(
        scans.get("btrigger", scan),
        blim if trigger.found else trigger,
        "_btrigger",
        ", when F is cut below Btrigger",
    )
    points |= stochastic.ices_points(scans.get("btrigger", scan), points)
    points |= indicators.goal_points(scan)
    return scans


def _warn_of_gaps(scenario: Scenario, scan: Scan, points: dict[str, Point]) -> None:
    reasons: dict[str, list[str]] = {}
    for name, each in points.items():
        if not each.found:
            reasons.setdefault(each.note, []).append(name)
    for reason, names in reasons.items():
        warn(f"No value for {', '.join(names)}. {reason}")
    if not scan.is_random("ssb"):
        warn("Nothing in this stock is random, so every risk is 0 or 1. Give its recruitment a sigma.")
    elif not scan.settings.f_cv:
        warn(
            "The scan has no advice error. For ICES's, set f_cv = 0.212 and f_phi = 0.423 under [reference_points]."
        )
    if scenario.implementation.to_table() != scan.scenario.implementation.to_table():
        warn("Reference points leave out [implementation]. Their only error in F is reference_points.f_cv.")


def _table(points: dict[str, Point]) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(
        [
            (name, each.value, each.standard_error, each.units, each.description, each.note)
            for name, each in points.items()
        ],
        columns=["name", "value", "standard_error", "units", "description", "note"],
    )


def _curves(scans: dict[str, Scan]) -> "pd.DataFrame":
    import pandas as pd

    tables = {rule: scan.table() for rule, scan in scans.items()}
    return pd.concat(tables, names=["rule"]).reset_index("rule").reset_index(drop=True)
