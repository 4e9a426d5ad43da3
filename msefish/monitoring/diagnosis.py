"""The diagnosis of a stock from its indicator series (Petitgas et al., in FISBOAT 2007)."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from msefish.core.errors import InputError, warn
from msefish.monitoring import tables
from msefish.monitoring.causes import FEWEST_ROLES, Explanation, explain
from msefish.monitoring.context import Pressure, condition_effects
from msefish.monitoring.findings import Findings, Settings, examine
from msefish.monitoring.joint import JointFindings, examine_together
from msefish.monitoring.reference import Reference, reference_years
from msefish.monitoring.samples import short_list, year_ranges
from msefish.monitoring.series import (
    Data,
    IndicatorSeries,
    assign_roles,
    named,
    read_series,
    set_aside,
    with_logs,
)

_MOST_NOTES = 15
_STANDARD = (
    "log_abundance",
    "log_recruits",
    "z",
    "mean_length",
    "length_25",
    "length_75",
    "length_at_maturity",
)
TABLES = (
    "summary",
    "trends",
    "cusum",
    "charts",
    "splines",
    "power",
    "distances",
    "factors",
    "loadings",
    "scores",
    "mfa_correlations",
    "group_factors",
    "causes",
    "pressure",
    "conditions",
)


@dataclass(frozen=True)
class Diagnosis:
    """What the indicators say about a stock."""

    settings: Settings
    findings: dict[str, Findings]
    """By the name of the series."""
    main: list[str]
    """The series behind the answer and the joint steps: those asked for, or else those of the whole stock."""
    joint: JointFindings
    roles: dict[str, str]
    """The series that stands for each column of the cause-effects table."""
    explanation: Explanation
    pressure: Pressure | None = None
    conditions: pd.DataFrame | None = None
    """For each main series, what the survey's conditions explain, and the trend that is left."""

    def tables(self) -> dict[str, pd.DataFrame]:
        """The tidy tables that `msefish diagnose` writes, by name.

        One with nothing to report has no rows; but those of factor maps, groups, pressure and conditions are absent.
        """
        findings, departures = list(self.findings.values()), self.joint.departures
        charts = {name: one.chart for name, one in (self.findings | departures).items() if one.chart}
        made = {
            "summary": tables.summary(findings),
            "trends": tables.trends(findings, self.joint),
            "cusum": tables.cusum(findings),
            "charts": tables.charts(charts),
            "splines": tables.splines(findings),
            "power": tables.power(findings),
            "distances": tables.distances(departures),
            "factors": tables.factors(self.joint),
            "loadings": tables.loadings(self.joint),
            "causes": tables.causes(self.explanation),
        }
        occasional = {
            "scores": tables.scores(self.joint),
            "mfa_correlations": tables.mfa_correlations(self.joint),
            "group_factors": tables.group_factors(self.joint),
            "pressure": self.pressure and self.pressure.table(),
            "conditions": self.conditions,
        }
        return made | {name: table for name, table in occasional.items() if table is not None and len(table)}


def diagnose(
    data: Data,
    reference: Reference,
    *,
    indicators: Collection[str] = (),
    log: Collection[str] = (),
    roles: Mapping[str, str] | None = None,
    missing: float | None = None,
    false_alarm_rate: float = 0.02,
    allowance: float | None = None,
    limit: float | None = None,
    alpha: float = 0.05,
    recent_years: int = 5,
    components: int = 2,
    seed: int = 1,
    lower_allowance: float | None = None,
    lower_limit: float | None = None,
    log_offset: float = 0.0,
    pressure: Data | Collection[Data] = (),
    conditions: Data | Collection[Data] = (),
) -> Diagnosis:
    """Test each indicator for trends, chart it against the reference years, and look for a cause.

    A step that a series cannot support is left out with a warning, and the rest go on.

    Args:
        data: A file or a DataFrame: year by indicator, or long with year, indicator and value.
        reference: The years taken as the standard: (first, last), a longer list, or "1985:1990,1993".
        indicators: The series to diagnose; all by default.
        log: The series to take logarithms of, or "all".
        roles: The series for each of z, abundance, mean_length, l25, l75 and recruitment in the
            cause-effects table, where their names do not say.
        missing: A value that marks a gap, such as -1.
        false_alarm_rate: False alarms per year and chart, allowing for the short reference period.
        allowance: The CUSUM's k in SDs. By default it is chosen for each series.
        limit: The CUSUM's h in SDs. Given, it overrides `false_alarm_rate`.
        alpha: The level of the two-sided trend tests.
        recent_years: How many years count as recent.
        components: The axes kept by PCA, MFA and MAF.
        seed: For the shuffles, bootstraps and MAF's noise.
        lower_allowance, lower_limit: k and h of the lower sum, where they differ from the upper sum's.
        log_offset: Added before taking logarithms, so that a series may hold zeros. FISBOAT used 1.
        pressure: Series of fishing pressure, such as effort or F, to check the cause against. Each is the name
            of a series in `data`, or a table of its own.
        conditions: Series of survey conditions, such as wind or the starting date, given in the same way.
    """
    years = tuple(reference_years(reference))
    settings = Settings(
        years,
        false_alarm_rate,
        allowance,
        limit,
        alpha,
        recent_years,
        components,
        seed,
        lower_allowance,
        lower_limit,
    )
    series, fishing = set_aside(read_series(data, missing), pressure, missing)
    series, circumstances = set_aside(series, conditions, missing)
    series = with_logs(named(series, indicators) if indicators else series, log, log_offset)
    _check_reference(series, years)
    assigned = assign_roles(series, roles or {})

    findings = {one.name: examine(one, settings) for one in series}
    main = list(findings) if indicators else _main(series)
    joint = examine_together([findings[name] for name in main], series, settings)
    explanation = _explanation({role: findings[name] for role, name in assigned.items()})
    _warn_of(findings, main, joint)
    z = findings[assigned["z"]].series if "z" in assigned else None
    pressed = (
        Pressure([examine(one, settings) for one in fishing], explanation.recent, z) if fishing else None
    )
    effects = (
        condition_effects([findings[name].series for name in main], circumstances) if circumstances else None
    )
    if effects is not None and (untested := [name for name in main if name not in set(effects["indicator"])]):
        warn(f"Too few years in common with the conditions, or no variation to test: {short_list(untested)}.")
    return Diagnosis(settings, findings, main, joint, assigned, explanation, pressed, effects)


def _explanation(by_role: Mapping[str, Findings]) -> Explanation:
    long_term = {role: found.long_term for role, found in by_role.items() if found.long_term is not None}
    recent = {role: found.recent for role, found in by_role.items() if found.recent is not None}
    t_values = {role: by_role[role].tests["linear_since_reference"].statistic for role in long_term}
    return explain(long_term, recent, t_values)


def _main(series: list[IndicatorSeries]) -> list[str]:
    """What to lead with. A survey's table has hundreds of series, many of them near copies of one another."""
    whole_stock = [one.name for one in series if one.group == "all"]
    standard = [name for name in _STANDARD if name in whole_stock]
    if len(whole_stock) < len(series) and len(standard) >= FEWEST_ROLES:
        return standard
    return whole_stock or [one.name for one in series]


def _check_reference(series: list[IndicatorSeries], reference: tuple[int, ...]) -> None:
    years = np.unique(np.concatenate([one.years for one in series]))
    outside = np.setdiff1d(reference, years)
    if outside.size == len(reference):
        raise InputError(
            f"The reference years ({year_ranges(reference)}) lie outside the data, which cover "
            f"{year_ranges(years) or 'no year'}. Choose years among those."
        )
    if outside.size:
        warn(f"Reference years outside the data are left out: {year_ranges(outside)}.")


def _warn_of(findings: dict[str, Findings], main: list[str], joint: JointFindings) -> None:
    """One warning for each of the first kinds of note on the main series, and a pointer to the rest."""
    names = defaultdict(list)
    for name in main:
        for note in findings[name].notes:
            names[note].append(name)
    given = {(name, note) for note in list(names)[:_MOST_NOTES] for name in names[note]}
    for note in list(names)[:_MOST_NOTES]:
        warn(f"{short_list(names[note])}: {note}")
    if rest := [
        name for name, found in findings.items() if any((name, note) not in given for note in found.notes)
    ]:
        warn(f"{short_list(rest, 4)}: see the notes in the summary table.")
    for note in joint.notes:
        warn(f"Indicators together: {note}")
