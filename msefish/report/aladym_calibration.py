"""The report of `msefish calibrate`."""

import numpy as np
import pandas as pd

from msefish.core.text import number, percent
from msefish.evaluation.calibration import CalibrationResult
from msefish.report import style
from msefish.report.aladym_figures import plot_calibration, plot_landings
from msefish.report.page import Report
from msefish.scenario.files import to_toml
from msefish.simulation.scenario import Scenario


def calibration_report(result: CalibrationResult, scenario: Scenario) -> Report:
    """The fit, year by year."""
    answers = [_answer(result.table)] if len(result.table) else []
    if result.landings is not None:
        answers.append(_answer_for_landings(result.landings, result.recruitment_scale))
    report = Report(f"Calibration: {scenario.name}", " ".join(answers))
    if len(result.table):
        _add_mortality(report, result.table)
    if result.landings is not None:
        _add_landings(report, result.landings)
    report.to_repeat({}, {"Scenario": to_toml(scenario)})
    return report


def _add_landings(report: Report, table: pd.DataFrame) -> None:
    report.heading("Landings")
    fleets = list(dict.fromkeys(["all", *table["fleet"]]))
    figure, panels = style.panels(len(fleets), height=2.8)
    for fleet, ax in zip(fleets, panels, strict=True):
        plot_landings(table, fleet, ax)
    report.figure(
        figure,
        "One factor on recruitment is fitted, to the yearly totals. The split between fleets follows from their "
        "effort, catchability and gears, and is not fitted.",
    )


def _answer_for_landings(table: pd.DataFrame, scale: float) -> str:
    totals = table.groupby("year")[["observed", "simulated"]].sum()
    error = np.sqrt(np.mean(np.square(totals["simulated"] - totals["observed"]))) / totals["observed"].mean()
    return (
        f"Recruitment times {number(scale)} fits the landings best. The root mean square error is then "
        f"{percent(error)} of the mean yearly landings."
    )


def _add_mortality(report: Report, table: pd.DataFrame) -> None:
    sexes = list(table["sex"].unique())
    figure, panels = style.panels(len(sexes), height=3.6)
    for sex, ax in zip(sexes, panels, strict=True):
        plot_calibration(table, sex, ax)
    report.figure(
        figure,
        "QZ is the lowest M (in version 12, the mean M) plus the F on fully selected fish. "
        "It differs from Z, which also counts fish that the "
        "gear misses, the higher M of young fish, and closed months. Each Z is fitted exactly where it can be, so "
        "QZ takes on all the error of the survey.",
    )
    shown = table.assign(reached=np.where(table["reached"], "yes", "no"))
    tones = pd.DataFrame(np.where(table[["reached"] * table.shape[1]], "", "bad"))
    report.table(
        shown.rename(columns={"total_mortality": "QZ"}),
        "All per year. lowest_z and highest_z are what the least and the most fishing would give in that year.",
        tones,
    )


def _answer(table: pd.DataFrame) -> str:
    rates, missed = table["total_mortality"], table[~table["reached"]]
    span = " to ".join(dict.fromkeys(number(rate) for rate in (rates.min(), rates.max())))
    if missed.empty:
        return f"A QZ of {span} per year reproduces every observed Z ({len(table)} in all)."
    worst = missed.loc[(missed["model_z"] - missed["observed_z"]).abs().idxmax()]
    return (
        f"{len(missed)} of the {len(table)} observed Z cannot be reached with any QZ. The furthest is "
        f"{number(worst['observed_z'])} in {worst['year']} ({worst['sex']}), where the model comes no nearer than "
        f"{number(worst['model_z'])}. The QZ found run from {span} per year."
    )
