"""A diagnosis in plain words, for the screen and the page."""

import pandas as pd

from msefish.monitoring.causes import FEWEST_ROLES, ROLES, Cause
from msefish.monitoring.charts import CusumChart
from msefish.monitoring.diagnosis import Diagnosis
from msefish.monitoring.findings import Findings
from msefish.monitoring.samples import short_list, year_ranges

TRENDS = {-1: "↓ falling", 0: "no steady trend", 1: "↑ rising", None: "–"}
DISTANCES = {
    "pca_distance": "All together (PCA)",
    "mfa_distance": "Spatial pattern (MFA)",
    "spatial_pca_distance": "Spatial pattern (PCA)",
}
# Each state's mark, its words and its tint. The marks and words carry the meaning without the tint.
STATES = {
    "reference": ("ref", "reference year", ""),
    "within": ("ok", "no alarm", "good"),
    "drifting_up": ("△", "drifting up", "watch"),
    "drifting_down": ("▽", "drifting down", "watch"),
    "above": ("▲", "alarm: above", "bad"),
    "below": ("▼", "alarm: below", "bad"),
}


def answer(diagnosis: Diagnosis) -> str:
    """The alarms, the trends and the likely cause."""
    sentences = _state_sentence, _together_sentence, _trend_sentence, cause_sentence, pressure_sentence
    return " ".join(filter(None, (sentence(diagnosis) for sentence in sentences)))


def state(chart: CusumChart | None) -> str:
    """A chart's latest state."""
    if chart is None:
        return "not charted"
    mark, words, tone = STATES[chart.states[-1]]
    since = f" since {chart.alarm_since}" if chart.alarm_since is not None else ""
    return f"{mark} {words}{since}" if tone in ("watch", "bad") else words


def overview(diagnosis: Diagnosis, names: list[str]) -> pd.DataFrame:
    """A row for each of these series: its latest state, and its long-term and recent trend."""
    settings, findings = diagnosis.settings, [diagnosis.findings[name] for name in names]
    return pd.DataFrame(
        {
            "Indicator": [f"{f.series.name}{' (log)' if f.series.logged else ''}" for f in findings],
            "Last survey": [year_ranges(f.series.years[-1:]) or "none" for f in findings],
            "Against the reference": [state(f.chart) for f in findings],
            f"Trend since {settings.reference[0]}": [TRENDS[f.long_term] for f in findings],
            f"Last {settings.recent_years} years": [_recent(f) for f in findings],
        }
    )


def cause_sentence(diagnosis: Diagnosis) -> str:
    """Which causes fit the trends, or why none is named."""
    explanation = diagnosis.explanation
    period = "recent trends" if explanation.recent else f"trends since {diagnosis.settings.reference[0]}"
    if len(explanation.trends) < FEWEST_ROLES:
        return "These indicators cannot point to a cause."
    if not explanation.testable:
        return f"Abundance, mortality and length, where measured, show no {period} to explain."
    fitting, supported = explanation.fitting, explanation.supported
    if not supported:
        return f"No single cause fits the {period}."
    if not fitting:
        return f"No cause fits the {period} exactly. The best supported is {_either(supported)}."
    if others := [cause for cause in supported if cause not in fitting]:
        return f"The {period} fit {_either(fitting)}, but may also come from {_either(others)}."
    return f"The likely cause of the {period} is {_either(fitting)}."


def pressure_sentence(diagnosis: Diagnosis) -> str:
    """The trend in fishing pressure, if any was given, and whether it bears out the cause."""
    if not (pressure := diagnosis.pressure):
        return ""
    if pressure.direction is None:
        return "The series of fishing pressure disagree, or are too short for a trend."
    trend = {-1: "has fallen", 0: "shows no trend", 1: "has risen"}[pressure.direction]
    for cause in diagnosis.explanation.supported:
        if (agrees := pressure.corroborates(cause)) is not None:
            return f"Fishing pressure {trend}, which {'bears' if agrees else 'does not bear'} out {_either([cause])}."
    return f"Fishing pressure {trend}."


def p_value(value: float) -> str:
    """A p-value to three places."""
    return "<0.001" if value < 0.001 else f"{value:.3f}"


def cause_details(diagnosis: Diagnosis, reference_state: str | None) -> list[str]:
    """The measures for the supported causes, or else what is missing or disagrees."""
    explanation, lines = diagnosis.explanation, []
    if len(explanation.trends) < FEWEST_ROLES:
        return [
            f"A cause needs trends in at least {FEWEST_ROLES} of: {short_list(list(ROLES.values()))}. "
            "If the table has them under other names, say which with --role."
        ]
    for cause in explanation.supported or explanation.nearest:
        roles = short_list([ROLES[role] for role in explanation.disagreements(cause)])
        # An inexact match is too weak a ground for more fishing.
        # So is any match, while pressure is rising already.
        wary = roles or (diagnosis.pressure and diagnosis.pressure.direction == 1)
        measure = _measure(cause, "impacted" if wary else reference_state)
        if not roles:
            lines.append(f"{cause.name}. Suggested measure: {measure}.")
        elif explanation.supported:
            lines.append(f"{cause.name} fits, except in {roles}. If it is the cause: {measure}.")
        else:
            lines.append(f"The nearest is {_either([cause])}, but that does not match the trend in {roles}.")
    if explanation.testable and not explanation.fitting:
        lines.append("Several causes may be acting at once, or a real trend may be too weak to detect.")
    if explanation.recent:
        lines.append(
            "Abundance has lately begun to fall, so the recent trends are used. Read 'the reference years' "
            "as the start of the recent period."
        )
    if explanation.recovering:
        lines.append(
            "Abundance has lately begun to rise. If recent measures aimed to cut fishing, continue them."
        )
    return lines


def _recent(found: Findings) -> str:
    """A bend in the spline may be chance, so it must not turn a steep fall into "no steady trend"."""
    if found.spline and found.spline.slope_direction != found.recent:
        return f"{TRENDS[found.spline.slope_direction]}, perhaps slowing"
    return TRENDS[found.recent]


def _measure(cause: Cause, reference_state: str | None) -> str:
    impacted, satisfactory = (_lower(text) for text in (cause.if_impacted, cause.if_satisfactory))
    if reference_state or impacted == satisfactory:
        return impacted if reference_state == "impacted" else satisfactory
    return f"{impacted} if fishing had harmed the stock by the reference years; otherwise, {satisfactory}"


def _state_sentence(diagnosis: Diagnosis) -> str:
    charts = {name: chart for name in diagnosis.main if (chart := diagnosis.findings[name].chart)}
    reference = f"the reference years ({year_ranges(diagnosis.settings.reference)})"
    if not charts:
        return f"No indicator could be compared with {reference}: see the notes."
    skipped = len(diagnosis.main) - len(charts)
    rest = f" {skipped} more could not be compared." if skipped else ""
    if all(chart.in_reference[-1] for chart in charts.values()):
        earlier = [name for name, chart in charts.items() if chart.alarm.any()]
        alarms = (
            f"Earlier years raise alarms for {short_list(earlier)}."
            if earlier
            else "No other year raises an alarm."
        )
        return f"The latest survey is one of {reference}, so it cannot be judged. {alarms}{rest}"
    last = {int(chart.years[-1]) for chart in charts.values()}
    when = f"In {min(last)}" if len(last) == 1 else "At their last surveys"
    sides = {
        side: [name for name, chart in charts.items() if chart.states[-1] == side]
        for side in ("below", "above")
    }
    count = sum(map(len, sides.values()))
    if not count:
        return f"{when}, no indicator is in alarm against {reference}, of {len(charts)} charted.{rest}"
    which = "; ".join(
        f"{short_list(names)} {_verb(len(names))} {side}" for side, names in sides.items() if names
    )
    share = f"{count} of {len(charts)} indicators" if len(charts) > 1 else "the one charted indicator"
    return f"{when}, {share} {_verb(count)} in alarm against {reference}: {which}.{rest}"


def _together_sentence(diagnosis: Diagnosis) -> str:
    subjects = {
        "pca_distance": "Taken together, the indicators are",
        "mfa_distance": "The spatial pattern by age is",
        "spatial_pca_distance": "The spatial pattern is",
    }
    return " ".join(
        f"{subjects[name]} in alarm as of {one.chart.years[-1]}."
        for name, one in diagnosis.joint.departures.items()
        if one.chart and one.chart.alarm_since is not None
    )


def _trend_sentence(diagnosis: Diagnosis) -> str:
    clauses = []
    for sign, verb in {-1: "fallen", 1: "risen"}.items():
        if names := [name for name in diagnosis.main if diagnosis.findings[name].long_term == sign]:
            clauses.append(f"{short_list(names, 4)} {'has' if len(names) == 1 else 'have'} {verb}")
    return f"Since {diagnosis.settings.reference[0]}, {'; '.join(clauses)}." if clauses else ""


def _either(causes: list[Cause]) -> str:
    return ", or ".join(_lower(cause.name) for cause in causes)


def _lower(text: str) -> str:
    return text[0].lower() + text[1:]


def _verb(count: int) -> str:
    return "is" if count == 1 else "are"
