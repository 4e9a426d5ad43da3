"""The report of `msefish refpoints`."""

import math

import pandas as pd

from msefish.core.text import number, percent, with_error
from msefish.evaluation.reference_points import ReferencePoints
from msefish.evaluation.reference_points.stochastic import risk_name
from msefish.report import style
from msefish.report.page import Report
from msefish.report.reference_point_figures import plot_equilibrium, plot_f_scan
from msefish.scenario.files import to_toml
from msefish.simulation.reference_points import ReferencePointSettings

_MOST_PANELS = 12


def reference_point_report(points: ReferencePoints) -> Report:
    """The report of a set of reference points."""
    scenario = points.scenario
    settings = scenario.reference_points or ReferencePointSettings()
    report = Report(f"Reference points: {scenario.name}", f"{_answer(points)} {_for_ices(points)}".strip())
    if scenario.description:
        report.text(scenario.description)
    split = points.table.index[points.table["name"] == "blim"][0]
    _add_simulated(report, points, points.table.iloc[split:], settings)
    _add_indicators(report, points)
    _add_equilibrium(report, points, points.table.iloc[:split])
    report.to_repeat(
        {"Seed": scenario.seed, "Replicates": f"{scenario.replicates:,}"}, {"Scenario": to_toml(scenario)}
    )
    return report


def summary(table: pd.DataFrame) -> pd.DataFrame:
    """Some reference points as people read them."""
    values = [
        "no value" if math.isnan(value) else _with_error(value, error)
        for value, error in zip(table["value"], table["standard_error"], strict=True)
    ]
    return pd.DataFrame(
        {"name": table["name"], "value": values, "units": table["units"], "meaning": table["description"]}
    )


def _with_error(value: float, error: float) -> str:
    return with_error(value, error) if error > 1e-9 * abs(value) else number(value)


def _answer(points: ReferencePoints) -> str:
    rows = points.table.set_index("name")
    unit, risk = rows.loc["msy", "units"], points.scenario.limits.acceptable_risk

    def found(name: str) -> bool:
        return not math.isnan(points[name])

    def shown(name: str) -> str:
        return _with_error(points[name], rows.loc[name, "standard_error"])

    limit, limits = risk_name(risk), points.scenario.limits
    blim = limits.label("blim") if points["blim"] == limits.blim else "Blim"
    if found("f_precautionary"):
        lead = (
            f"With at most a {percent(risk)} risk of SSB below {blim}, the most that can be taken in the long term "
            f"is a median yield of {shown('yield_precautionary')} {unit} a year, at F = {shown('f_precautionary')}."
        )
        if points["f_precautionary"] == points["fmsy_stochastic"]:
            reach = f"; the risk reaches {percent(risk)} only at F = {shown(limit)}" if found(limit) else ""
            return f"{lead} That is Fmsy{reach}."
        beyond = f": Fmsy is {shown('fmsy_stochastic')}" if found("fmsy_stochastic") else ""
        return f"{lead} The risk sets that limit{beyond}."
    levels = [name for name in rows.index if name.startswith("f_threshold_") and found(name)]
    why = f"There is no yield at a stated risk. {rows.loc['f_precautionary', 'note']}"
    if not found("blim"):
        why = "With no Blim under [limits], the risk to SSB is not judged."
    if levels:
        why += f" The {rows.loc[levels[0], 'description']} is {shown(levels[0])}."
    if found("fmsy_stochastic"):
        return f"Fmsy is {shown('fmsy_stochastic')}, with a median yield of {shown('msy_stochastic')} {unit}. {why}"
    if found("fmsy"):
        return f"At equilibrium, Fmsy is {shown('fmsy')} and MSY is {shown('msy')} {unit}. {why}"
    return f"There is no Fmsy. {rows.loc['fmsy', 'note']} {why}"


def _for_ices(points: ReferencePoints) -> str:
    if math.isnan(points["fmsy_ices"]):
        return ""
    capped = ", capped by Fpa" * (points["fmsy_ices"] < points["fmsy_stochastic"])
    fpa = "" if capped or math.isnan(points["fpa"]) else f", and Fpa is {number(points['fpa'])}"
    return (
        f"Those values are for a constant F. With ICES's advice rule, which cuts F below an SSB of "
        f"{number(points['btrigger'])}, ICES's Fmsy is {number(points['fmsy_ices'])}{capped}{fpa}."
    )


def _add_simulated(
    report: Report, points: ReferencePoints, table: pd.DataFrame, settings: ReferencePointSettings
) -> None:
    report.heading("By simulation")
    names = [name for name in ("yield", "ssb", "risk") if name in set(points.scan["indicator"])]
    names += ["ssb_ratio"] * (len(names) % 2)
    figure, panels = style.panels(len(names), height=3.1)
    for name, ax in zip(names, panels, strict=True):
        plot_f_scan(points, name, ax)
    error = (
        f"advice error (Fcv {settings.f_cv:g}, Fphi {settings.f_phi:g})"
        if settings.f_cv
        else "no advice error"
    )
    years = settings.years_for(points.scenario.stock)
    report.figure(
        figure,
        f"The last {settings.kept_years} of {years} years at each F, with {error}. Yield is "
        f"{settings.yield_basis}. Lines are medians and bands hold 90% of years; for the risk, they are two standard "
        "errors. The grey stripe is the range of Fmsy; level lines are Blim and the acceptable risk.",
    )
    report.table(summary(table), "Values ± one Monte Carlo standard error.")


def _add_indicators(report: Report, points: ReferencePoints) -> None:
    names = [name for name in points.scan["indicator"].unique() if name not in ("yield", "ssb", "risk")]
    report.heading("For management by surveys")
    report.text(
        "What goes with each F in the long term. An indicator that starts with the name of a survey or a procedure "
        "is what that would report, with its errors and biases: set a rule's target on that scale, not on true Z."
    )
    table = points.indicators
    target = "f40" if math.isnan(points["fmsy_stochastic"]) else "fmsy_stochastic"
    wanted = [target, "fp05", risk_name(points.scenario.limits.acceptable_risk), "flim"]
    table = table[table["point"].isin(wanted) | table["point"].str.startswith(("f_target_", "f_threshold_"))]
    if len(table):
        cells = [
            number(row.value)
            + ("" if not row.upper > row.lower * 1.001 else f" ({number(row.lower)} to {number(row.upper)})")
            for row in table.itertuples()
        ]
        wide = table.assign(cell=cells, point=table["point"] + ", F = " + table["f"].map(number))
        wide = wide.set_index(["indicator", "units", "point"])["cell"].unstack(sort=False).fillna("–")
        report.table(wide.reset_index(), "Medians, with the range that holds 90% of years.")
    figure, panels = style.panels(len(names[:_MOST_PANELS]), columns=3, height=2.5)
    for name, ax in zip(names, panels, strict=False):
        plot_f_scan(points, name, ax)
    report.figure(
        figure, "Medians and the bands that hold 90% of years, at a constant F. All are in scan.csv."
    )


def _add_equilibrium(report: Report, points: ReferencePoints, table: pd.DataFrame) -> None:
    report.heading("At equilibrium, without noise")
    figure, panels = style.panels(4)
    for name, ax in zip(("yield_per_recruit", "spr", "yield", "ssb"), panels, strict=True):
        plot_equilibrium(points, name, ax)
    report.figure(figure, "The steady state of the operating model, on its own stock-recruit curve.")
    report.table(summary(table), "These values take no random numbers.")
