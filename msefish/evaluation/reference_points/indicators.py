"""Reference values for management by surveys alone: the Z and the indicators that go with each F."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from msefish.assessment.base import Assessment
from msefish.assessment.indicator_signals import MeanLength
from msefish.assessment.model_free import CohortZ, Index
from msefish.core.errors import InputError, suggest
from msefish.core.fields import Array
from msefish.core.text import percent
from msefish.evaluation.reference_points.point import PER_YEAR, Point, point
from msefish.evaluation.reference_points.scan import Quantity, Scan
from msefish.evaluation.reference_points.stochastic import check_replicates, f_where
from msefish.simulation.outputs import signal_variable
from msefish.simulation.reference_points import ReferencePointSettings
from msefish.simulation.scenario import Scenario

if TYPE_CHECKING:
    import pandas as pd


def stock_indicators(scan: Scan) -> dict[str, Quantity]:
    """Z, SSB/USSB, SSB/biomass, mean length and QZ, as far as the operating model records them."""
    stock = scan.scenario.stock
    offered, biology = stock.variables(), stock.biology(scan.scenario.first_year)
    found: dict[str, Quantity] = {}
    if "z" in offered:
        found["z"] = Quantity(PER_YEAR, offered["z"].description, ("z",))
    elif "f" in offered:
        first, last = biology.fbar_ages
        mortality = biology.natural_mortality[(biology.ages >= first) & (biology.ages <= last)].mean()
        found["z"] = Quantity(PER_YEAR, f"Mean Z, ages {first}-{last}", ("f",), partial(np.add, mortality))
    if "unexploited_ssb" in offered:
        found["ssb_ratio"] = Quantity("", "SSB / unexploited SSB", ("ssb", "unexploited_ssb"), np.divide)
    else:
        # The run without fishing meets the same random numbers, so it is each replicate's unexploited twin.
        ((_, unfished),) = scan.results([0.0])
        found["ssb_ratio"] = Quantity(
            "", "SSB / unexploited SSB", ("ssb",), lambda ssb: ssb / unfished["ssb"]
        )
    if "biomass" in offered:
        found["ssb_per_biomass"] = Quantity("", "SSB / biomass", ("ssb", "biomass"), np.divide)
    for name in ("mean_length", "female_total_mortality", "male_total_mortality"):
        if name in offered:
            found[name] = Quantity(offered[name].units, offered[name].description, (name,))
    return found


def survey_indicators(scenario: Scenario) -> dict[str, Quantity]:
    """What each survey would report, and the signal of each procedure that fits no model, errors included."""
    signals: dict[str, tuple[str, Assessment]] = {}
    for survey, layout in scenario.layouts().items():
        if layout.measures == "alarm":
            continue
        signals[f"{survey}_index"] = f"Index of '{survey}'", Index(survey=survey)
        signals[f"{survey}_z"] = f"Z from the cohorts in '{survey}'", CohortZ(survey=survey)
        signals[f"{survey}_mean_length"] = f"Mean length in '{survey}'", MeanLength(survey=survey)
    for name, procedure in scenario.procedures.items():
        for label, assessment in procedure.assessments.items():
            is_cheap = all(
                getattr(part, "block_size", np.inf) >= Assessment.block_size for part in assessment.parts()
            )
            if is_cheap and assessment.kind != "alarm":
                signals[f"{name}_{signal_variable(label)}"] = (
                    f"Signal '{label}' of procedure '{name}'",
                    assessment,
                )

    seen = scenario.archive(1, scenario.surveys, scenario.stock.biology(scenario.first_year)).all_seen()
    found: dict[str, Quantity] = {}
    variables: dict[str, str] = {}
    for name, (description, assessment) in signals.items():
        with suppress(InputError):  # not every survey can give every indicator
            assessment.check(seen)
            # Procedures that share a signal share its calculation.
            variable = variables.setdefault(repr(assessment), signal_variable(f"s{len(variables)}"))
            units = {"mortality": PER_YEAR, "length": "mm"}.get(assessment.kind, "")
            found[name] = Quantity(units, description, (variable,), signal=assessment)
    return found


def check_goals(settings: ReferencePointSettings, quantities: Mapping[str, Quantity]) -> None:
    """Refuse a target or a threshold for an indicator that the scenario lacks."""
    for field in ("targets", "thresholds"):
        for name in getattr(settings, field):
            if name not in quantities or name == "yield":
                choices = [each for each in quantities if each != "yield"]
                raise InputError(
                    f"reference_points.{field}: there is no indicator '{name}'. {suggest(name, choices)}"
                )


def goal_points(scan: Scan) -> dict[str, Point]:
    """The F that meets each target in the median, and each threshold with the acceptable risk."""

    def f_at(name: str, level: float, risk: float) -> Array:
        medians = scan.curve(name).values[0]
        falling = len(medians) < 2 or bool(medians[len(medians) // 3] < medians[0])
        return f_where(scan, name, risk if falling else 1 - risk, level, falling=falling)

    def each_level(goals: Mapping[str, Any]) -> Iterator[tuple[str, str, float]]:
        for name, given in goals.items():
            levels = np.ravel(given).tolist()
            yield from ((f"{name}_{level:g}" if len(levels) > 1 else name, name, level) for level in levels)

    points, risk = {}, scan.scenario.limits.acceptable_risk
    for label, name, level in each_level(scan.settings.targets):
        description = f"F at which the median of {name} is {level:g}"
        points[f"f_target_{label}"] = point(partial(f_at, name, level, 0.5), PER_YEAR, description)
    own = {
        name: levels
        for name, levels in scan.scenario.stock.indicator_thresholds.items()
        if name in scan.quantities
    }
    for label, name, level in each_level(scan.settings.thresholds or own):
        description = f"F with a {percent(risk)} risk that {name} passes {level:g}"
        points[f"f_threshold_{label}"] = point(partial(f_at, name, level, risk), PER_YEAR, description)
    return points


def values_at(scan: Scan, points: Mapping[str, Point]) -> "pd.DataFrame":
    """Each quantity's long-term median, and its 5-95% range over years and replicates, at each F among `points`."""
    import pandas as pd

    def read(name: str, probability: float, f: Point) -> Point:
        def find() -> Array:
            check_replicates(scan, name, probability)
            return scan.curve(name, probability).at(f.values)

        return point(find, "", "")

    rows = []
    for label, f in points.items():
        for name, quantity in scan.quantities.items() if f.units == PER_YEAR else ():
            low, median, high = (read(name, probability, f) for probability in (0.05, 0.5, 0.95))
            if median.found:
                rows.append(
                    (
                        label,
                        f.value,
                        name,
                        median.value,
                        median.standard_error,
                        low.value,
                        high.value,
                        quantity.units,
                    )
                )
    columns = ["point", "f", "indicator", "value", "standard_error", "lower", "upper", "units"]
    return pd.DataFrame(rows, columns=columns)
