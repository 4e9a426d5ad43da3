"""Calibrate an ALADYM stock to observed total mortality and landings."""

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

from msefish.core.errors import InputError, naming, suggest, warn
from msefish.fishery.changes import FishingChanges
from msefish.operating.aladym.fitting import Fit, Fitter, scaled_recruitment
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
        scenario: The scenario with those QZ in `stock.schedule`, and with its recruitment scaled.
        landings: year, fleet ("all" for the total), observed and simulated, in tonnes, if landings were given.
        recruitment_scale: The factor on recruitment that fits them.
    """

    table: "pd.DataFrame"
    scenario: Scenario
    landings: "pd.DataFrame | None" = None
    recruitment_scale: float = 1.0


def calibrate(scenario: Scenario) -> CalibrationResult:
    """The QZ by sex and year that gives the Z in the scenario's `[calibration]` (Aladym-z; FISBOAT 2007).

    The stock has every parameter at its mean and no noise, and is fished as `[stock]` and its schedule say.
    A Z out of reach gets the nearest QZ, between the lowest M and that plus `max_f`, and a warning.

    Landings Y are in proportion to recruitment, so the least-squares factor on it is Σ Yobs·Y / Σ Y², over the
    yearly totals of the fleets that were observed.
    """
    import pandas as pd

    stock, observed = _checked(scenario)
    fitter = Fitter(stock, scenario.first_year)
    fits, changes = [], dict[str, Any]()
    if observed.years:
        fits = list(fitter.fit({year: observed.targets(year) for year in observed.years}))
        if fitter.stock.schedule is not None:
            changes["stock.schedule"] = fitter.stock.schedule.to_table(defaults=False)
        if observed.years[0] < scenario.first_year:
            changes |= {
                "stock.total_mortality": fitter.stock.total_mortality,
                "stock.fishing_mortality": None,
            }
        _warn_of_misses(fits, stock.max_f)
        _warn_of_own_schedules(scenario, observed.years[-1])
    landings, scale = None, 1.0
    if observed.landings_years:
        landings, scale = _fit_landings(fitter.stock, observed, scenario.first_year)
        changes |= {f"stock.{path}": value for path, value in scaled_recruitment(stock, scale).items()}
    table = pd.DataFrame(fits, columns=[field.name for field in fields(Fit)])
    with naming("With the values that were found"):
        return CalibrationResult(table, scenario.changed(changes), landings, scale)


def _fit_landings(stock: AladymStock, observed: Calibration, first_year: int) -> tuple["pd.DataFrame", float]:
    import pandas as pd

    simulated = Fitter(stock, first_year).landings(observed.landings_years[-1])
    rows = [
        (year, "all", value, simulated[year - first_year].sum()) for year, value in observed.landings.items()
    ]
    for fleet, series in observed.fleet_landings.items():
        own = simulated[:, stock.fleet_names.index(fleet)]
        rows += [(year, fleet, value, own[year - first_year]) for year, value in series.items()]
    table = pd.DataFrame(sorted(rows), columns=["year", "fleet", "observed", "simulated"])
    totals = table.groupby("year")[["observed", "simulated"]].sum()
    if not (together := float(totals["observed"] @ totals["simulated"])) > 0:
        raise InputError(
            "calibration: no year has both observed and simulated landings, so recruitment cannot be scaled. "
            "Check the years, and that the stock is fished in them."
        )
    scale = float(f"{together / (totals['simulated'] @ totals['simulated']):.10g}")
    if not 1 / 100 < scale < 100:
        warn(
            f"Recruitment was scaled by {scale:.3g}. Check that the landings are in tonnes, and the recruits in fish "
            "and not in thousands."
        )
    return table.assign(simulated=table["simulated"] * scale), scale


def _checked(scenario: Scenario) -> tuple[AladymStock, Calibration]:
    if not isinstance(scenario.stock, AladymStock):
        raise InputError(
            f"Calibration finds the QZ of an ALADYM stock, but this one is '{scenario.stock.type_name}'."
        )
    observed, first, last = scenario.calibration, scenario.first_year, scenario.last_year
    if observed is None:
        raise InputError(
            f"calibration: is missing. Add [calibration] with the observed Z, such as z = {{ {first} = 1.1 }}, "
            'with landings by year, or with table = "FILE.csv".'
        )
    if outside := [year for year in observed.years if not first - 1 <= year <= last]:
        raise InputError(
            f"calibration: has a Z for {outside[0]}, but takes only {first} to {last}, and {first - 1} for the start. "
            "Change first_year or years, or leave it out."
        )
    if outside := [year for year in observed.landings_years if not first <= year <= last]:
        raise InputError(
            f"calibration: has landings for {outside[0]}, but the run covers {first} to {last}. "
            "Change first_year or years, or leave them out."
        )
    for name in set(observed.fleet_landings) - set(names := scenario.stock.fleet_names):
        raise InputError(
            f"calibration.fleet_landings: the stock has no fleet '{name}'. {suggest(name, names)}"
        )
    if observed.years and scenario.stock.total_mortality is None and scenario.stock.fishing_mortality is None:
        raise InputError(
            "calibration: Z cannot be fitted to a stock that is fished by f_at_age. Give only landings."
        )
    if scenario.history is not None and (scenario.history.given or scenario.history.numbers):
        warn(
            "Calibration fishes the stock as [stock] and its schedule say, and leaves out what [history] gives. "
            "A run will therefore not repeat the fit."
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
            and any(month // 12 <= last for month, _, _ in part.changes(scenario.first_managed_year))
            for part in procedure.rule.parts()
        )
    ]
    if names:
        warn(
            f"The schedules of {', '.join(names)} change the fishing by {last}, so their Z will not be the fitted one. "
            "Put changes that really happened in [stock.schedule]."
        )
