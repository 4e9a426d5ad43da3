"""All that can be said of the indicators together."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np
import pandas as pd

from msefish.monitoring.charts import CusumChart
from msefish.monitoring.distances import Distance, mfa_distance, pca_distance, pooled_pca_distance
from msefish.monitoring.factors import Factors, maf
from msefish.monitoring.findings import Findings, Settings, attempt, examine
from msefish.monitoring.groups import GroupFactors
from msefish.monitoring.kendall import dietz_killeen
from msefish.monitoring.medians import cochran_q
from msefish.monitoring.reference import FEWEST_REFERENCE_YEARS
from msefish.monitoring.samples import TrendTest, is_constant, short_list, year_ranges
from msefish.monitoring.series import IndicatorSeries, assign_roles

_IN_MFA = (
    "longitude",
    "latitude",
    "inertia",
    "anisotropy",
    "positive_area",
    "spreading_area",
    "equivalent_area",
    "microstructure",
)
_SPATIAL = (*_IN_MFA, "isotropy", "patches")
STAGES = ("recruits", "immature", "mature")
_FEWEST_AGES = 3


@dataclass(frozen=True)
class Departure:
    """A distance from the reference years, and its chart."""

    indicators: list[str]
    distance: Distance
    chart: CusumChart | None
    groups: list[str] = field(default_factory=list)
    """The ages or other groups of a spatial pattern."""
    trend: Findings | None = None
    """The tests of the distance as a series of its own."""

    @property
    def by_group(self) -> np.ndarray:
        """The scores by group, year and axis. The PCA has one group."""
        scores = self.distance.scores
        return scores.swapaxes(0, 1) if scores.ndim == 3 else scores[None]


@dataclass
class JointFindings:
    """The multivariate results. What could not be done is absent, and `notes` says why."""

    indicators: list[str] = field(default_factory=list)
    """The series behind `tests` and `factors`."""
    tests: dict[str, TrendTest] = field(default_factory=dict)
    factors: Factors | None = None
    departures: dict[str, Departure] = field(default_factory=dict)
    """Under "pca_distance" and "mfa_distance", or "spatial_pca_distance" where there are too few ages."""
    notes: list[str] = field(default_factory=list)
    groups: dict[str, GroupFactors] = field(default_factory=dict)
    """The MAF of each group's spatial indicators."""


def examine_together(main: list[Findings], every: list[IndicatorSeries], settings: Settings) -> JointFindings:
    """The joint tests, MAF and PCA of the `main` series, and the MFA of `every` spatial series by age."""
    joint = JointFindings()
    _add_trends(joint, [found.series for found in main if found.tests], settings)
    _add_pca(joint, [f.series for f in main if f.chart and f.series.indicator not in _SPATIAL], settings)
    _add_mfa(joint, every, settings)
    _add_group_factors(joint, every, settings)
    return joint


def _add_trends(joint: JointFindings, series: list[IndicatorSeries], settings: Settings) -> None:
    if len(series) < 2:
        return
    years, table = _side_by_side(series)
    table, (names,) = _well_covered(
        table, [[one.name for one in series]], None, joint.notes, "the joint trend tests and MAF"
    )
    joint.indicators, complete = names, years[~np.isnan(table).any(axis=1)]
    jobs = {
        "cochran_q": lambda: cochran_q(years, table, seed=settings.seed),
        "dietz_killeen": lambda: dietz_killeen(years, table),
    }
    for name, job in jobs.items():
        if result := attempt(joint.notes, f"{name} test", job):
            joint.tests[name] = result
    joint.factors = attempt(
        joint.notes, "MAF", lambda: maf(years, table, settings.components, seed=settings.seed)
    )
    if joint.factors and len(names) >= complete.size - 1:
        joint.notes.append(
            f"MAF has {len(names)} indicators for only {complete.size} years, so its factors look smooth "
            "whatever the data. Choose fewer with --indicator."
        )
    if joint.tests and complete.size < years.size:
        joint.notes.append(
            f"the joint tests leave out {year_ranges(np.setdiff1d(years, complete))}, for gaps."
        )


def _add_pca(joint: JointFindings, series: list[IndicatorSeries], settings: Settings) -> None:
    if len(series) < 2:
        return
    years, table = _side_by_side(series)
    reference = np.isin(years, settings.reference)
    table, (names,) = _well_covered(table, [[one.name for one in series]], reference, joint.notes, "the PCA")
    _add_distance(
        joint,
        "pca",
        names,
        lambda: pca_distance(years, table, settings.reference, settings.components),
        settings,
    )
    count = (reference & ~np.isnan(table).any(axis=1)).sum()
    if "pca_distance" in joint.departures and len(names) >= count:
        joint.notes.append(
            f"the PCA has {len(names)} indicators for only {count} reference years, so its axes are poorly "
            "determined. Choose fewer with --indicator."
        )


def _add_mfa(joint: JointFindings, series: list[IndicatorSeries], settings: Settings) -> None:
    spatial = [one for one in series if one.indicator in _IN_MFA and one.group not in ("female", "male")]
    kinds: tuple[Callable[[str], bool], ...] = (
        lambda group: group.lower().startswith("age"),
        lambda group: group not in ("all", *STAGES),
        lambda group: group != "all",
    )
    spatial = next(filter(None, ([one for one in spatial if kind(one.group)] for kind in kinds)), spatial)
    if len({one.indicator for one in spatial}) < 2:
        return
    years, table = _side_by_side(spatial)
    ages, names = (
        list(dict.fromkeys(getattr(one, key) for one in spatial)) for key in ("group", "indicator")
    )
    cube = np.full((years.size, len(ages), len(names)), np.nan)
    for one, column in zip(spatial, table.T, strict=True):
        cube[:, ages.index(one.group), names.index(one.indicator)] = column
    cube, (ages, names) = _well_covered(
        cube, [ages, names], np.isin(years, settings.reference), joint.notes, "the MFA"
    )
    method, measure = (
        ("mfa", mfa_distance) if len(ages) >= _FEWEST_AGES else ("spatial_pca", pooled_pca_distance)
    )
    _add_distance(
        joint,
        method,
        names,
        lambda: measure(years, cube, settings.reference, settings.components),
        settings,
        ages,
    )


def _add_distance(
    joint: JointFindings,
    method: str,
    names: list[str],
    job: Callable[[], Distance],
    settings: Settings,
    groups: Sequence[str] = (),
) -> None:
    title, key = f"{method.upper().replace('SPATIAL_', 'spatial ')} distance", f"{method}_distance"
    if distance := attempt(joint.notes, title, job):
        design = settings.false_alarm_rate, settings.allowance, settings.limit
        chart = attempt(joint.notes, f"chart of the {title}", lambda: distance.chart(*design))
        series = IndicatorSeries(key, "all", distance.years, distance.held_out, np.nan * distance.held_out)
        joint.departures[key] = Departure(names, distance, chart, list(groups), examine(series, settings))


def _add_group_factors(joint: JointFindings, series: list[IndicatorSeries], settings: Settings) -> None:
    short = []
    for group in dict.fromkeys(one.group for one in series if one.indicator in _SPATIAL):
        own = [one for one in series if one.group == group]
        # Isotropy is only the inverse of anisotropy.
        spatial = [
            one for one in own if one.indicator in (*_IN_MFA, "patches") and not is_constant(one.values)
        ]
        if len(spatial) < 2:
            continue
        years, table = _side_by_side(spatial)
        table, (names,) = _well_covered(table, [[one.indicator for one in spatial]], None, [], "")
        complete = table[~np.isnan(table).any(axis=1)]
        varied = ~is_constant(complete) if len(complete) else np.zeros(len(names), bool)
        if len(complete) <= varied.sum() + 1 or varied.sum() < 2:
            short.append(group)
            continue
        factors = maf(years, table[:, varied], settings.components, seed=settings.seed)
        joint.groups[group] = GroupFactors(list(compress(names, varied)), factors, _log_abundance(own))
    if short:
        joint.notes.append(
            f"no MAF of the spatial indicators of {short_list(short)}: too few years for so many."
        )


def _log_abundance(series: list[IndicatorSeries]) -> pd.Series:
    name = assign_roles([replace(one, group="all") for one in series], {}).get("abundance")
    for one in series:
        if one.indicator == name:
            return one.by_year if one.is_logarithm else one.by_year[one.values > 0].map(np.log)
    return pd.Series(index=pd.Index([], dtype=int), dtype=float)


def _side_by_side(series: list[IndicatorSeries]) -> tuple[np.ndarray, np.ndarray]:
    years = np.unique(np.concatenate([one.years for one in series]))
    table = np.full((years.size, len(series)), np.nan)
    for column, one in enumerate(series):
        table[np.searchsorted(years, one.years), column] = one.values
    return years, table


def _well_covered(
    values: np.ndarray, labels: list[list[str]], reference: np.ndarray | None, notes: list[str], use: str
) -> tuple[np.ndarray, list[list[str]]]:
    """Drop the sparsest indicator or age until half the years, and enough reference years, have no gap."""
    labels, dropped = [list(names) for names in labels], []
    while True:
        gaps = np.isnan(values)
        complete = ~gaps.reshape(len(gaps), -1).any(axis=1)
        enough = reference is None or complete[reference].sum() >= min(
            FEWEST_REFERENCE_YEARS, reference.sum()
        )
        axes = [axis for axis in range(1, values.ndim) if values.shape[axis] > 2]
        if (complete.mean() >= 0.5 and enough) or not axes:
            break
        shares = {
            axis: np.moveaxis(gaps, axis, 0).reshape(gaps.shape[axis], -1).mean(axis=1) for axis in axes
        }
        axis = max(axes, key=lambda axis: shares[axis].max())
        dropped.append(labels[axis - 1].pop(shares[axis].argmax()))
        values = np.delete(values, shares[axis].argmax(), axis)
    if dropped:
        notes.append(f"left out of {use} for having too many gaps: {short_list(dropped)}.")
    return values, labels
