"""Calibrate an ALADYM stock to observed total mortality."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from msefish.core.errors import InputError, naming, warn
from msefish.fishery.changes import FishingChanges
from msefish.operating.aladym.fitting import Fit, Fitter
from msefish.operating.aladym.model import AladymStock
from msefish.simulation.calibration import Calibration
from msefish.simulation.scenario import Scenario

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class CalibrationResult:
    """What `calibrate` found.

    Attributes:
        table: year, sex, observed_z, model_z, total_mortality (QZ), reached, and the lowest_z and highest_z that
            any QZ gives in that year.
        scenario: The scenario with those QZ in `stock.schedule`.
    """

    table: "pd.DataFrame"
    scenario: Scenario


def calibrate(scenario: Scenario) -> CalibrationResult:
    """The QZ by sex and year that gives the Z in the scenario's `[calibration]` (Aladym-z; FISBOAT 2007).

    The stock has every parameter at its mean and no noise, and is fished as `[stock]` and its schedule say.
    A Z out of reach gets the nearest QZ, between the lowest M and that plus `max_f`, and a warning.
    """
    import pandas as pd

    stock, observed = _checked(scenario)
    fitter = Fitter(stock, scenario.first_year)
    fits = list(fitter.fit({year: observed.targets(year) for year in observed.years}))
    changes: dict[str, Any] = {}
    if fitter.stock.schedule is not None:
        changes["stock.schedule"] = fitter.stock.schedule.to_table(defaults=False)
    if observed.years[0] < scenario.first_year:
        changes |= {"stock.total_mortality": fitter.stock.total_mortality, "stock.fishing_mortality": None}
    _warn_of_misses(fits, stock.max_f)
    _warn_of_own_schedules(scenario, observed.years[-1])
    with naming("With the QZ that were found"):
        return CalibrationResult(pd.DataFrame(fits), scenario.changed(changes))


def _checked(scenario: Scenario) -> tuple[AladymStock, Calibration]:
    if not isinstance(scenario.stock, AladymStock):
        raise InputError(
            f"Calibration finds the QZ of an ALADYM stock, but this one is '{scenario.stock.type_name}'."
        )
    observed, first, last = scenario.calibration, scenario.first_year, scenario.last_year
    if observed is None:
        raise InputError(
            f"calibration: is missing. Add [calibration] with the observed Z, such as z = {{ {first} = 1.1 }}, "
            'or with table = "FILE.csv".'
        )
    if outside := [year for year in observed.years if not first - 1 <= year <= last]:
        raise InputError(
            f"calibration: has a Z for {outside[0]}, but takes only {first} to {last}, and {first - 1} for the start. "
            "Change first_year or years, or leave it out."
        )
    return scenario.stock, observed


def _warn_of_misses(fits: list[Fit], max_f: float) -> None:
    def listed(missed: list[Fit]) -> str:
        named = [f"{fit.year} {fit.sex}: {fit.observed_z:.3g}, against {fit.model_z:.3g}" for fit in missed]
        return "; ".join(named[:6]) + (f"; and {len(named) - 6} more" if len(named) > 6 else "")

    if low := [fit for fit in fits if not fit.reached and fit.observed_z < fit.model_z]:
        warn(
            f"Some Z cannot be reached, being below what the model gives with the least fishing ({listed(low)}). "
            "Check natural mortality, and that stock.z_ages are the ages of the survey's Z."
        )
    if high := [fit for fit in fits if not fit.reached and fit.observed_z > fit.model_z]:
        warn(
            f"Some Z cannot be reached, being above what the model gives at stock.max_f = {max_f:g} ({listed(high)}). "
            "Too few of the fish in stock.z_ages are caught: check those ages, the gear and the closed months."
        )


def _warn_of_own_schedules(scenario: Scenario, last: int) -> None:
    names = [
        f"'{name}'"
        for name, procedure in scenario.procedures.items()
        if any(
            isinstance(part, FishingChanges)
            and any(month // 12 <= last for month, _, _ in part.changes(scenario.first_year))
            for part in procedure.rule.parts()
        )
    ]
    if names:
        warn(
            f"The schedules of {', '.join(names)} change the fishing by {last}, so their Z will not be the fitted one. "
            "Put changes that really happened in [stock.schedule]."
        )
