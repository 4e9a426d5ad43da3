"""The report of `msefish advise`."""

import inspect

import pandas as pd
from matplotlib.axes import Axes

from msefish.control.base import Rule
from msefish.control.decision import MAIN_SIGNAL
from msefish.core.advice import Limit
from msefish.core.errors import InputError, suggest
from msefish.core.text import number, percent
from msefish.evaluation.advice import AdviceResult
from msefish.evaluation.advice.circumstances import COVERAGE
from msefish.evaluation.advice.management import Management
from msefish.report import style
from msefish.report.page import Report
from msefish.scenario.toml_text import document
from msefish.simulation.scenario import Scenario

_NOUNS = {"tac": "TAC", "f": "mean F", "harvest_rate": "harvest rate", "effort": "relative effort"}
_CAUSES = {
    Limit.CHANGE_LIMIT: "The limit on change held it there.",
    Limit.FLOOR: "It is at the rule's floor.",
    Limit.CEILING: "It is at the rule's ceiling.",
    Limit.NO_DATA: "The rule lacked data, so the advice in force carries over.",
    Limit.INTERVAL: "No decision is due, so the advice in force carries over.",
    Limit.UNUSABLE_SIGNAL: "The signal was outside the rule's range, such as a Z of zero or less.",
    Limit.ALARM: "An alarm cut it.",
    Limit.CLOSURE: "The fishery is closed.",
    Limit.RECOVERY: "The stock is in its recovery phase.",
}
_SIGNAL_UNITS = {
    "abundance": "Index, in the survey's units",
    "stock": "Estimated SSB",
    "production": "Estimated B / Bmsy",
    "mortality": "Mortality (per year)",
    "length": "Length (mm)",
    "harvest_rate": "Harvest rate",
    "alarm": "Alarm (1 is on)",
}


def plot_advice(result: AdviceResult, unit: str = "", ax: Axes | None = None) -> Axes:
    """The advice of each year since the procedure began, beside what was in force where that differs."""
    ax, history = style.axes(ax), result.history
    ax.plot(history["year"], history["advice"], marker="o", label="Advised", **style.line(0))
    if (history["in_force"] != history["advice"]).any():
        ax.plot(history["year"], history["in_force"], marker="s", label="Set", **style.line(1))
        ax.legend(frameon=False)
    ax.set_ylabel(style.plain(_NOUNS[result.control] + (f" ({unit})" if unit else "")))
    ax.set_ylim(0, 1.1 * history[["advice", "in_force"]].max(axis=None) or 1)
    ax.set_xlim(history["year"].iloc[0] - 1, result.year + 1)
    style.year_axis(ax)
    return ax


def plot_signal(result: AdviceResult, signal: str = MAIN_SIGNAL, ax: Axes | None = None) -> Axes:
    """One signal as the last decision saw it."""
    rows = result.signals[result.signals["signal"] == signal]
    if rows.empty:
        raise InputError(f"There is no signal '{signal}'. {suggest(signal, set(result.signals['signal']))}")
    ax = style.axes(ax)
    ax.plot(rows["year"], rows["value"], marker="o", markersize=4, **style.line(0))
    ax.set_ylim(bottom=min(0, ax.get_ylim()[0]) if (rows["value"] < 0).any() else 0)
    ax.set_title(style.plain(signal), loc="left")
    style.year_axis(ax)
    return ax


def shown_steps(result: AdviceResult) -> pd.DataFrame:
    """The steps as text, with enough figures to check them by hand."""
    values = [number(value, 5) if pd.notna(value) else "missing" for value in result.steps["value"]]
    return result.steps.assign(value=values)


def _answer(result: AdviceResult, unit: str) -> str:
    def amount(value: float) -> str:
        return f"{number(value, 4)} {unit}".strip()

    change = ""
    if result.amount == result.previous:
        change = ", unchanged"
    elif result.previous > 0:
        way = "up" if result.amount > result.previous else "down"
        change = f", {way} {percent(abs(result.amount / result.previous - 1))} from {amount(result.previous)}"
    sentence = (
        f"The procedure '{result.procedure}' advises a {_NOUNS[result.control]} of {amount(result.amount)} "
        f"for {result.year}{change}."
    )
    return f"{result.circumstances}\n{sentence} {_CAUSES.get(result.limit, '')}".strip()


def _equation(rule: Rule) -> str:
    summary = (inspect.getdoc(type(rule)) or "").split("\n\n")[0]
    return f"{rule.type_name}: {' '.join(summary.split())}"


def _add_expected(report: Report, expected: pd.DataFrame) -> None:
    report.heading("The new data against the simulations")
    levels = expected[expected["measure"] == "level"]
    figure, panels = style.panels(levels["survey"].nunique())
    for (name, rows), ax in zip(levels.groupby("survey", sort=False), panels, strict=True):
        ax.vlines(rows["year"], rows["lower"], rows["upper"], style.colour(5), linewidth=9, label="Simulated")
        for outside, marker, label in ((False, "o", "Observed"), (True, "X", "Observed, outside")):
            if len(points := rows[rows["outside"] == outside]):
                ax.plot(
                    points["year"],
                    points["observed"],
                    marker,
                    color=style.colour(1 if outside else 6),
                    label=label,
                    clip_on=False,
                    zorder=3,
                )
        ax.set(xlim=(rows["year"].min() - 1, rows["year"].max() + 1), ylim=(0, None), ylabel="Total index")
        ax.set_title(style.plain(name), loc="left")
        ax.legend(frameon=False)
        style.year_axis(ax)
    report.figure(
        figure, f"Each new observation, and the range that holds {COVERAGE:.0%} of the simulated ones."
    )
    latest = expected[expected["latest"]].drop(columns="latest")
    report.table(
        latest.assign(outside=latest["outside"].map({True: "yes", False: "no"})),
        "Each survey's latest total and its ratio to the one before, and any signal that is made from ages or "
        "lengths. Earlier years are in expected.csv.",
    )


def advice_report(result: AdviceResult, scenario: Scenario | Management, files: list[str]) -> Report:
    """The advice, each step of its calculation, and the signals behind it."""
    procedure = scenario.procedures[result.procedure]
    has_unit = result.control == "tac" and isinstance(scenario, Scenario)
    unit = scenario.stock.variables()["catch"].units if has_unit else ""  # type: ignore[union-attr]
    report = Report(f"Advice for {result.year}: {scenario.name}", _answer(result, unit))
    if scenario.description:
        report.text(f"About the scenario: {scenario.description}")

    if len(result.expected):
        _add_expected(report, result.expected)
    report.heading("The calculation")
    report.items(dict.fromkeys(_equation(part) for part in procedure.rule.parts() if isinstance(part, Rule)))
    report.table(shown_steps(result), "Each step of the last decision. For a yes or no, 1 is yes.")

    names = list(result.signals.dropna()["signal"].unique())
    report.heading("What it rests on")
    figure, panels = style.panels(len(names) + 1)
    for name, ax in zip(names, panels, strict=False):
        assessment = procedure.assessments[name]
        plot_signal(result, name, ax).set_ylabel(_SIGNAL_UNITS.get(assessment.kind, "Signal"))
        if name == MAIN_SIGNAL and (surveys := assessment.surveys_used()):
            ax.set_title(style.plain(f"{assessment.type_name}: {', '.join(sorted(surveys))}"), loc="left")
    plot_advice(result, unit, panels[-1]).set_title("advice", loc="left")
    report.figure(
        figure, "The signals as the last decision saw them, and the advice since the procedure began."
    )
    report.table(
        result.history.tail(15).rename(columns=lambda name: name.replace("_", " ")),
        "The latest advice, what set it, and what was in force.",
    )
    report.text(
        "The advice is exact for these data, and has no interval. The risk that survey error brings is what "
        "'msefish run' measures for this procedure, and holds only if the real survey is like the simulated one."
    )
    report.to_repeat(
        {"Data": ", ".join(files), "Procedure": result.procedure},
        {"Scenario": document(scenario.to_table(defaults=False))},
    )
    return report
