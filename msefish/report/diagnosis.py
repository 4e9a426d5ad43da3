"""The page of a diagnosis: what a manager needs first, then the evidence."""

import numpy as np
import pandas as pd

from msefish.core.text import number
from msefish.monitoring import tables
from msefish.monitoring.causes import CAUSES, FEWEST_ROLES, ROLES
from msefish.monitoring.charts import CusumChart
from msefish.monitoring.context import Pressure
from msefish.monitoring.diagnosis import Diagnosis
from msefish.monitoring.findings import Findings
from msefish.monitoring.samples import TrendTest, short_list, year_ranges
from msefish.report import diagnosis_figures as figures
from msefish.report import diagnosis_words as words
from msefish.report import style
from msefish.report.diagnosis_together import add_together
from msefish.report.page import Report

MOST_SHOWN = 30
_ARROWS = {-1: "↓", 0: "=", 1: "↑"}
_NAMED = "\u00a0✓"
_SLOPES = {"theil_sen": "Theil-Sen", "linear": "Linear", "linear_recent": "Linear, recent years"}
_TESTS = {
    "linear": "Linear",
    "mann_kendall": "Mann-Kendall",
    "spearman": "Spearman",
    "permutation": "Permutation",
    "bootstrap": "Bootstrap",
    "median": "Median",
    "runs": "Runs",
}


def diagnosis_report(diagnosis: Diagnosis, source: str, reference_state: str | None = None) -> Report:
    """The page. `reference_state`, "satisfactory" or "impacted", narrows the suggested measures."""
    report = Report(f"Diagnosis from {source}", words.answer(diagnosis))
    names = shown(diagnosis)
    findings = [diagnosis.findings[name] for name in names]
    charts = {found.series.name: found.chart for found in findings if found.chart}
    charts |= {
        words.DISTANCES[name]: one.chart for name, one in diagnosis.joint.departures.items() if one.chart
    }
    _overview(report, diagnosis, names)
    _cause(report, diagnosis, reference_state)
    if diagnosis.pressure:
        _pressure(report, diagnosis.pressure)
    if diagnosis.conditions is not None and len(diagnosis.conditions):
        _conditions(report, diagnosis.conditions)
    if charts:
        _traffic_lights(report, charts)
        _reliability(report, charts)
    if tested := [found for found in findings if found.tests]:
        _series(report, tested, diagnosis.settings.alpha)
        add_together(report, diagnosis)
        _tests(report, tested, diagnosis.settings.alpha)
        _power(report, tested)
    settings = diagnosis.settings
    report.to_repeat(
        {
            "Reference years": year_ranges(settings.reference),
            "False alarms": f"{settings.false_alarm_rate:g} a year"
            if settings.limit is None
            else "set by the limit",
            "Test level": f"{settings.alpha:g}",
            "Seed": settings.seed,
        }
    )
    return report


def shown(diagnosis: Diagnosis) -> list[str]:
    """The series that the page shows: the main ones, and of very many those in alarm first."""
    kept = set(sorted(diagnosis.main, key=lambda name: not _in_alarm(diagnosis.findings[name]))[:MOST_SHOWN])
    return [name for name in diagnosis.main if name in kept]


def _in_alarm(found: Findings) -> bool:
    return bool(found.chart and found.chart.alarm[-1])


def _overview(report: Report, diagnosis: Diagnosis, names: list[str]) -> None:
    report.heading("Each indicator")
    table = words.overview(diagnosis, names)
    tones = pd.DataFrame("", table.index, table.columns)
    charts = (diagnosis.findings[name].chart for name in names)
    tones["Against the reference"] = [words.STATES[chart.states[-1]][2] if chart else "" for chart in charts]
    caption = (
        "An alarm means a lasting change from the reference years, for better or worse. "
        "It does not say that those years were good ones."
    )
    report.table(table, caption, tones)
    if others := [found for name, found in diagnosis.findings.items() if name not in names]:
        alarms = [found.series.name for found in others if _in_alarm(found)]
        which = (
            f"In alarm, some of them perhaps by chance: {short_list(alarms, 20)}."
            if alarms
            else "None is in alarm."
        )
        report.text(
            f"Another {len(others)} series are in summary.csv. {which} Show any of them with --indicator."
        )


def _cause(report: Report, diagnosis: Diagnosis, reference_state: str | None) -> None:
    report.heading("Likely cause, and what to do")
    report.text(f"{words.cause_sentence(diagnosis)} {words.pressure_sentence(diagnosis)}".strip())
    report.items(words.cause_details(diagnosis, reference_state))
    explanation = diagnosis.explanation
    if len(explanation.trends) < FEWEST_ROLES:
        return
    roles = list(explanation.trends)
    rows = [["Observed", *(_ARROWS[trend] for trend in explanation.trends.values()), "", ""]]
    tones = [["watch"] * len(rows[0])]
    for cause in CAUSES:
        differ, named = len(explanation.disagreements(cause)), cause in explanation.supported
        verdict = (
            "fits" if cause in explanation.fitting else f"{len(roles) - differ}\u00a0of\u00a0{len(roles)}"
        )
        support = f"{explanation.support(cause):.1f}{_NAMED * named}"
        rows.append([cause.name, *(_ARROWS[cause.effect(role)] for role in roles), verdict, support])
        tones.append(["good" if named else ""] * len(rows[0]))
    sources = ", ".join(f"{ROLES[role]} is {diagnosis.roles[role]}" for role in roles)
    report.table(
        pd.DataFrame(
            rows, columns=["Cause", *(ROLES[role].capitalize() for role in roles), "Match", "Support"]
        ),
        f"The trend that each cause would give: ↑ rising, ↓ falling, = none. Here {sources}. "
        "Support weighs how strong the predicted trends are, significant or not, and ✓ marks the causes "
        "named above. A match is a lead, not proof: check it against records of fishing effort.",
        pd.DataFrame(tones),
    )


def _traffic_lights(report: Report, charts: dict[str, CusumChart]) -> None:
    report.heading("Traffic lights")
    report.text(
        "▲ and ▼ are alarms above and below the reference, with the summed departure in reference SDs. "
        "△ and ▽ are more than half way to an alarm. 'ok' is neither, 'ref' a reference year, and – a gap."
    )
    years = np.unique(np.concatenate([chart.years for chart in charts.values()]))
    cells = pd.DataFrame({name: _lights(chart) for name, chart in charts.items()}).reindex(years).fillna("–")
    judged = ~cells.isin(["ref", "–"]).all(axis=1)
    # A run of reference years takes one row.
    rows = (judged | judged.shift(fill_value=True)).cumsum()
    labels = [year_ranges(run.index) for _, run in rows.groupby(rows)]
    cells = cells.groupby(rows).agg(lambda run: "ref" if (run == "ref").any() else run.iloc[0])
    tone_of = {mark: tone for mark, _, tone in words.STATES.values()}
    for columns in np.array_split(np.arange(len(charts)), -(-len(charts) // 8)):
        table = cells.iloc[:, columns].copy()
        table.insert(0, "Year", labels, allow_duplicates=True)
        report.table(table, tones=table.map(lambda cell: tone_of.get(cell.split()[0], "")))


def _lights(chart: CusumChart) -> pd.Series:
    sums = np.where(chart.alarm > 0, chart.upper, -chart.lower)
    marks = [words.STATES[state][0] for state in chart.states]
    cells = [
        f"{mark} {size:.1f}" if alarm else mark
        for mark, size, alarm in zip(marks, sums, chart.alarm, strict=True)
    ]
    return pd.Series(cells, chart.years)


def _reliability(report: Report, charts: dict[str, CusumChart]) -> None:
    report.heading("How far to trust the alarms")
    design = tables.charts(charts)
    report.text(
        f"Had nothing changed, {design['false_alarm_chance'].sum():.1f} of these {len(charts)} charts would "
        "on average have raised an alarm at some time. That assumes independent years and normal errors: "
        "where one year resembles the next, false alarms are more common."
    )
    falls = {"k for falls": design["lower_allowance"], "h for falls": design["lower_limit"]}
    table = {
        "Indicator": design["indicator"],
        "Reference mean": design["mean"],
        "Reference SD": design["sd"],
        "k": design["allowance"],
        "h": design["limit"],
        **(falls if any(chart.lower_side for chart in charts.values()) else {}),
        "False alarms a year": design["false_alarm_rate"].map(lambda rate: number(rate, 2)),
        "If mean and SD were known": design["nominal_false_alarm_rate"].map(lambda rate: number(rate, 2)),
        "Chance of any false alarm so far": design["false_alarm_chance"].map("{:.0%}".format),
        "Years to detect a shift of 2k": design["run_length_after_shift"].map("{:.1f}".format),
    }
    caption = (
        "Departures under k SDs are ignored, and the rest are summed until they pass h. The false-alarm rate "
        "allows for a mean and SD estimated from few years. A distance is charted as its square root."
    )
    report.table(pd.DataFrame(table), caption)


def _series(report: Report, findings: list[Findings], alpha: float) -> None:
    report.heading("The series")
    caption = (
        f"Left: values, ± one standard error where given, and the spline with its {100 * (1 - alpha):g}% "
        "band. Grey marks the reference years and the dotted line their mean. Right: departures summed "
        "upwards and downwards. A filled marker beyond a dashed limit is an alarm."
    )
    for start in range(0, len(findings), 4):
        some = findings[start : start + 4]
        figure, axes = style.panels(2 * len(some), height=2.4)
        for found, left, right in zip(some, axes[::2], axes[1::2], strict=True):
            figures.plot_indicator(found, left)
            if found.chart:
                figures.plot_cusum(found.chart, found.series.name, right)
            else:
                right.set_axis_off()
        report.figure(figure, caption)


def _pressure(report: Report, pressure: Pressure) -> None:
    report.heading("Fishing pressure")
    table = {
        "Series": [found.series.name for found in pressure.findings],
        "Long-term trend": [words.TRENDS[found.long_term] for found in pressure.findings],
        "Recent trend": [words.TRENDS[found.recent] for found in pressure.findings],
        "Correlation with the survey's Z": pressure.table()["correlation_with_z"],
    }
    report.table(pd.DataFrame(table), "Landings also follow the stock, so effort or F is the better guide.")
    some = pressure.findings[:4]
    figure, axes = style.panels(len(some), height=2.4)
    for found, ax in zip(some, axes, strict=True):
        figures.plot_indicator(found, ax)
    report.figure(figure, "Fishing pressure, with its spline. Grey marks the reference years.")


def _conditions(report: Report, effects: pd.DataFrame) -> None:
    report.heading("Survey conditions")
    table = effects.assign(
        **{name: effects[name].map(words.p_value) for name in ("p_value", "adjusted_p_value")}
    )
    names = ["Indicator", "Years", "R²", "p", "Slope", "Slope given the conditions", "p of that slope"]
    caption = "R² is the share that the conditions explain. A trend that they remove may not be the stock's."
    report.table(table.set_axis(names, axis=1), caption)


def _tests(report: Report, findings: list[Findings], alpha: float) -> None:
    report.heading("Tests of trend")
    slopes, p_values = [], []
    for found in findings:
        name, tests = {"Indicator": found.series.name}, found.tests
        slopes.append(name | {title: _slope(tests.get(key)) for key, title in _SLOPES.items()})
        p_values.append(name | {title: _marked(tests.get(key), alpha) for key, title in _TESTS.items()})
    caption = f"Slopes in each indicator's units (or logs) a year, with {100 * (1 - alpha):g}% intervals."
    report.table(pd.DataFrame(slopes), caption)
    caption = (
        f"P-values over the whole series. An arrow marks a trend at the {100 * alpha:g}% level, and * too "
        "few runs for independent years. Among many tests some pass by chance."
    )
    report.table(pd.DataFrame(p_values), caption)


def _slope(test: TrendTest | None) -> str:
    return f"{number(test.estimate, 2)} ({number(test.lower, 2)} to {number(test.upper, 2)})" if test else "–"


def _marked(test: TrendTest | None, alpha: float) -> str:
    if test is None:
        return "–"
    return words.p_value(test.p_value) + (
        {-1: " ↓", 0: " *", 1: " ↑"}[test.direction(alpha)] if test.p_value <= alpha else ""
    )


def _power(report: Report, findings: list[Findings]) -> None:
    powers = {found.series.name: found.power for found in findings if found.power and found.long_term}
    if powers:
        report.heading("How soon a change of trend would show")
        figure, (ax,) = style.panels()
        figures.plot_power(dict(list(powers.items())[:10]), ax)
        caption = (
            "For up to ten indicators with a trend, the chance that further surveys would show that it had "
            "stopped, by a two-sided test. The level line marks 80%. power.csv has every series."
        )
        report.figure(figure, caption)
