"""The maximum annual reproductive rate α from a series of length frequencies (Froese 2004; Winker 2005)."""

from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field
from scipy import stats

from msefish.core.component import Component
from msefish.core.errors import InputError, warn
from msefish.core.fields import Array
from msefish.indicators.catch_curve import CatchCurve
from msefish.indicators.criteria import judge_samples, judge_series, normality_tests
from msefish.indicators.lengths import logarithm, midpoints, ratio, share_above
from msefish.indicators.life_history import LifeHistory
from msefish.indicators.periods import DERIVES, TRAITS, life_histories
from msefish.indicators.replacement import Replacement, f_limit, replacement, steepness, stochastic_alpha
from msefish.indicators.sample import common_edges, year_samples
from msefish.indicators.settings import Centimetres
from msefish.indicators.strata import stratify
from msefish.io.hauls.data import HaulData
from msefish.io.hauls.frequencies import LengthFrequencies

CHANGES = (-20, -10, -5, -1, 1, 5, 10, 20)
"""In per cent, for the sensitivity measure."""

HIGH_PEAK = 1.25

Rate = Annotated[float, Field(ge=0.005, le=20)]


class Traits(Component):
    """What is known of a life history. Whatever is left out comes from an empirical formula."""

    linf: Centimetres | None = None
    """In cm. By default, from the maximum length."""
    maximum_length: Centimetres | None = None
    """In cm. By default, the mean of the samples' longest classes."""
    k: Rate | None = None
    """Per year. By default, from the growth index, or else from length and age at maturity."""
    t0: Annotated[float, Field(ge=-20, le=20)] | None = None
    """In years. By default, from L∞ and K."""
    growth_index: Annotated[float, Field(ge=-2, le=6)] | None = None
    """φ′ = log K + 2·log L∞."""
    length_at_maturity: Centimetres | None = None
    """In cm. By default, from the age at maturity and K, or else from L∞."""
    age_at_maturity: Annotated[float, Field(ge=0.01, le=200)] | None = None
    """In years. By default, from the growth curve."""
    natural_mortality: Rate | None = None
    """Per year. By default, from growth and temperature."""
    temperature: Annotated[float, Field(gt=0, le=40)] | None = None
    """The yearly mean of the water, in °C."""


class ReproductionSettings(Traits):
    """What is known of the species, and how its samples are read."""

    periods: dict[int, Traits] = Field(default_factory=dict)
    """Values that hold from a year until the next one named, in place of those for all years."""
    minimum_length: Centimetres | None = None
    """Leave out the classes below this, in cm: an age group that has not all reached the survey."""
    full_length: Centimetres | None = None
    """The first fully selected length, in cm. By default, the highest point of each catch curve."""
    last_length: Centimetres | None = None
    """The last length in the catch curve, in cm."""
    anchor: Literal["observed", "fitted"] = "observed"
    """Start the corrections from the first fully selected class as observed, or from the fitted curve."""
    length_at_entry: Centimetres | None = None
    """At which fish enter the fishery, in cm, for Flim."""
    age_at_entry: Annotated[float, Field(ge=0, le=200)] | None = None
    """The same as an age."""


@dataclass(frozen=True)
class Period:
    """Samples that share a life history."""

    label: str
    """Its years, or empty for a single period."""
    samples: Array
    """Whether each sample is among them."""
    life: LifeHistory
    corrections: Replacement
    """Of all samples, under this life history."""


@dataclass(frozen=True)
class ReproductiveRate:
    """α and what follows from it."""

    summary: pd.DataFrame
    """name, value, lower, upper (95% limits), from the accepted samples."""
    samples: pd.DataFrame
    """sample, z, its standard error, full_length, spawners, replacement_spawners, alpha, alpha_two_samples,
    accepted, and the reason if not."""
    criteria: pd.DataFrame
    """criterion, met, detail."""
    sensitivity: pd.DataFrame
    """parameter, change and alpha_change, both in per cent."""
    life_history: LifeHistory
    """That of the last period, from which Flim and steepness follow."""
    frequencies: LengthFrequencies
    corrections: Replacement
    periods: tuple[Period, ...] = ()
    normality: pd.DataFrame | None = None
    """estimate, samples, test, statistic and p_value: whether ln α is normal. None with too few samples."""

    def period_of(self, sample: int) -> Period:
        """The period of the sample at this position."""
        return next(period for period in self.periods if period.samples[sample])

    def value(self, name: str) -> float:
        """One value of the summary, such as "alpha", "stochastic_alpha", "flim" or "steepness"; or NaN."""
        return float(self.summary.set_index("name")["value"].get(name, np.nan))


def reproductive_rate(data: LengthFrequencies | HaulData, **settings: Any) -> ReproductiveRate:
    """α from each sample, and over the series. `settings` are the fields of `ReproductionSettings`."""
    known = ReproductionSettings().changed(settings)
    frequencies = _trimmed(data if isinstance(data, LengthFrequencies) else _from_hauls(data), known)
    periods = _periods(frequencies, known)
    by_sample = [
        next(period for period in periods if period.samples[i]) for i in range(len(frequencies.samples))
    ]
    lives, curves = [period.life for period in by_sample], [period.corrections.curve for period in by_sample]
    samples = judge_samples(_samples(frequencies, by_sample), lives)
    accepted, last = samples["accepted"].to_numpy(), periods[-1]
    if known.anchor == "observed":
        _warn_of_high_peaks(curves, accepted)
    normality = normality_tests(samples[accepted])
    return ReproductiveRate(
        summary=_summary(samples[accepted], last.life, _age_at_entry(known, last.life)),
        samples=samples,
        criteria=judge_series(samples, frequencies, curves, lives),
        sensitivity=_sensitivity(frequencies, periods, accepted, known),
        life_history=last.life,
        frequencies=frequencies,
        corrections=last.corrections,
        periods=tuple(periods),
        normality=normality,
    )


def _warn_of_high_peaks(curves: list[CatchCurve], accepted: Array) -> None:
    excess = [
        np.log(curve.rates[curve.first[i], i]) - curve.intercept[i] + curve.z[i] * curve.ages[curve.first[i]]
        for i, curve in enumerate(curves)
        if accepted[i]
    ]
    if excess and (factor := np.exp(np.mean(excess))) > HIGH_PEAK:
        warn(
            f"The first fully selected class lies {factor:.2g} times above the fitted catch curve, as it does "
            "when year classes form separate peaks. α is higher by that factor than with --anchor fitted."
        )


def _from_hauls(data: HaulData) -> LengthFrequencies:
    edges = common_edges(data)
    samples = year_samples(data, data.hauls["duration"].to_numpy() / 60, stratify(data, None))
    numbers = {
        str(sample.year): sample.regrouped(sample.weights[:, 0] @ sample.catch, edges) for sample in samples
    }
    return LengthFrequencies(list(numbers), edges, np.column_stack(list(numbers.values())))


def _trimmed(frequencies: LengthFrequencies, known: ReproductionSettings) -> LengthFrequencies:
    edges = frequencies.edges
    first = int((share_above(edges[:-1], edges[1:], known.minimum_length or 0) < 1 - 1e-9).sum())
    if not frequencies.numbers[first:].any():
        raise InputError("There are no measured fish" + (" above --minimum-length." if first else "."))
    return LengthFrequencies(frequencies.samples, edges[first:], frequencies.numbers[first:])


def _periods(frequencies: LengthFrequencies, known: ReproductionSettings) -> list[Period]:
    longest = np.where(frequencies.numbers > 0, midpoints(frequencies.edges)[:, None], 0).max(axis=0)
    spans = {"": (np.ones(len(longest), bool), Traits())}
    if known.periods:
        if (years := frequencies.years) is None:
            raise InputError(
                "--life-history gives periods of years, so each sample must be named by its year."
            )
        starts = sorted(known.periods)
        place = np.searchsorted(starts, years, side="right")
        traits = [Traits(), *(known.periods[start] for start in starts)]
        if idle := [str(start) for i, start in enumerate(starts, 1) if i not in place]:
            warn(f"No sample lies in the periods that start in {', '.join(idle)}.")
        spans = {
            f"{years[place == i].min()}-{years[place == i].max()}": (place == i, traits[i])
            for i in np.unique(place)
        }
    given = {}
    for label, (samples, own) in spans.items():
        caught = longest[samples & (longest > 0)]
        given[label] = {"maximum_length": float((caught if len(caught) else longest[longest > 0]).mean())}
        general, special = (
            {name: value for name, value in traits if name in TRAITS and value is not None}
            for traits in (known, own)
        )
        # A value for all years must not hide the period's own means of deriving it.
        hidden = {DERIVES.get(name) for name in special}
        given[label] |= {name: value for name, value in general.items() if name not in hidden} | special
    return [
        Period(
            label, spans[label][0], life, _replacement(frequencies.numbers, frequencies.edges, life, known)
        )
        for label, life in life_histories(given).items()
    ]


def _replacement(numbers: Array, edges: Array, life: LifeHistory, known: ReproductionSettings) -> Replacement:
    return replacement(numbers, edges, life, known.full_length, known.last_length, known.anchor)


def _age_at_entry(known: ReproductionSettings, life: LifeHistory) -> float | None:
    if known.length_at_entry is None:
        return known.age_at_entry
    if known.age_at_entry is not None or known.length_at_entry >= life.linf:
        raise InputError(f"Give either --age-at-entry, or a --length-at-entry below L∞, {life.linf:.4g} cm.")
    return float(life.growth.age(known.length_at_entry))


def _samples(frequencies: LengthFrequencies, periods: list[Period]) -> pd.DataFrame:
    """A row for each sample, under the life history of its own period."""

    def own(name: str) -> Array:
        return np.array([attrgetter(name)(period.corrections)[i] for i, period in enumerate(periods)])

    parents = np.full(len(periods), np.nan)
    if (years := frequencies.years) is not None:
        delays = [max(int(period.life.age_at_maturity + 0.5), 1) for period in periods]
        parents = pd.Series(own("spawners"), years).reindex(years - delays).to_numpy()
    z = own("curve.z")
    return pd.DataFrame(
        {
            "sample": frequencies.samples,
            "z": z,
            "z_standard_error": own("curve.standard_error"),
            "full_length": np.where(np.isnan(z), np.nan, midpoints(frequencies.edges)[own("curve.first")]),
            **{name: own(name) for name in ("spawners", "replacement_spawners", "alpha")},
            "alpha_two_samples": ratio(own("replacement_spawners"), parents),
        }
    )


def _geometric_mean(values: pd.Series) -> Array:
    """The geometric mean, and its 95% limits."""
    logs = np.log(values.dropna())
    if len(logs) < 2:
        return np.array([np.exp(logs.mean()), np.nan, np.nan])
    return np.exp(logs.mean() + stats.t.ppf(0.975, len(logs) - 1) * logs.sem() * np.array([0, -1, 1]))


def _summary(samples: pd.DataFrame, life: LifeHistory, age_at_entry: float | None) -> pd.DataFrame:
    logs, mortality = np.log(samples["alpha"]), life.natural_mortality
    alphas = {
        "": _geometric_mean(samples["alpha"]),
        "stochastic_": np.array([stochastic_alpha(logs.mean(), logs.std()), np.nan, np.nan]),
    }
    rows: dict[str, Any] = {f"{kind}alpha": values for kind, values in alphas.items()}
    rows["alpha_two_samples"] = _geometric_mean(samples["alpha_two_samples"])
    rows["log_alpha_sd"] = (logs.std(), np.nan, np.nan)
    for kind, values in alphas.items():
        viable = values > -np.expm1(-mortality)
        rows[f"{kind}steepness"] = [
            steepness(a, mortality) if ok else np.nan for a, ok in zip(values, viable, strict=True)
        ]
        if age_at_entry is not None:
            rows[f"{kind}flim"] = [f_limit(a, mortality, life.age_at_maturity, age_at_entry) for a in values]
    if age_at_entry is not None and age_at_entry >= life.age_at_maturity + 1:
        warn("The equation for Flim does not cover entry to the fishery a year or more after maturity.")
    table = pd.DataFrame(
        [(name, *values) for name, values in rows.items()], columns=["name", "value", "lower", "upper"]
    )
    return table.dropna(subset="value").reset_index(drop=True)


def _sensitivity(
    frequencies: LengthFrequencies, periods: list[Period], accepted: Array, known: ReproductionSettings
) -> pd.DataFrame:
    """D = 100·(α′ − α)/α, changing one parameter at a time. The age at maturity moves with the curve."""

    def log_ratios(period: Period, name: str, factor: float) -> Array:
        life, used = period.life, period.samples & accepted
        changed = replace(life, **{name: getattr(life, name) * factor})
        if changed.length_at_maturity >= changed.linf or not used.any():
            return np.full(used.sum(), np.nan)
        later = changed.growth.age(changed.length_at_maturity) - life.growth.age(life.length_at_maturity)
        changed = replace(changed, age_at_maturity=life.age_at_maturity + later)
        after = _replacement(frequencies.numbers[:, used], frequencies.edges, changed, known).alpha
        return logarithm(after) - logarithm(period.corrections.alpha[used])

    rows = []
    for name in ("linf", "length_at_maturity", "k", "natural_mortality") if accepted.any() else ():
        for change in CHANGES:
            logs = np.concatenate([log_ratios(period, name, 1 + change / 100) for period in periods])
            rows.append((name, change, 100 * np.expm1(pd.Series(logs).mean())))
    return pd.DataFrame(rows, columns=["parameter", "change", "alpha_change"])
