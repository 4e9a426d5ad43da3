"""Whether length frequencies are fit for estimating the reproductive rate (Winker 2005)."""

import warnings

import numpy as np
import pandas as pd
from scipy import stats

from msefish.core.errors import warn
from msefish.indicators.catch_curve import CatchCurve
from msefish.indicators.lengths import logarithm
from msefish.indicators.life_history import LifeHistory
from msefish.io.hauls.frequencies import LengthFrequencies

LATEST_SELECTION = 1.15
FEWEST_YEARS = 10
HIGHEST_USUAL = 7
SIGNIFICANCE = 0.05
FEWEST_FOR_NORMALITY = 8
_NOT_SELECTED = "spawners are not fully selected"

Verdict = tuple[bool | None, str]


def judge_samples(samples: pd.DataFrame, lives: list[LifeHistory]) -> pd.DataFrame:
    """The samples, each marked accepted or given the reason why not. `lives` has each one's life history."""
    maturity, mortality = np.transpose([(life.length_at_maturity, life.natural_mortality) for life in lives])
    faults = {
        "too few classes for a catch curve": samples["z"].isna(),
        "the catch curve does not fall": samples["z"] <= 0,
        "no spawners": samples["spawners"] <= 0,
        _NOT_SELECTED: samples["full_length"] > LATEST_SELECTION * maturity,
        "α is out of range": ~np.isfinite(logarithm(samples["alpha"].to_numpy())),
    }
    reason = pd.Series(np.select(list(faults.values()), list(faults), ""), dtype=object)
    logs = np.log(samples["alpha"].where(reason == ""))
    reason[(logs - logs.mean()).abs() > max(3 * logs.std(), 1e-9)] = "ln α is over 3 SD from the mean"
    for fault, labels in samples["sample"][reason != ""].groupby(reason):
        warn(f"Samples left out because {fault}: {', '.join(labels)}.")
    if below := int((samples["z"] < mortality)[reason == ""].sum()):
        warn(f"Z is below natural mortality in {below} accepted samples. Check growth and natural mortality.")
    if (typical := np.exp(logs[reason == ""].mean())) > HIGHEST_USUAL:
        warn(f"α is {typical:.3g}, and most fish lie between 1 and {HIGHEST_USUAL}. Check the catch curve.")
    return samples.assign(accepted=reason == "", reason=reason)


def judge_series(
    samples: pd.DataFrame, frequencies: LengthFrequencies, curves: list[CatchCurve], lives: list[LifeHistory]
) -> pd.DataFrame:
    """Winker's five criteria, and his test of using one sample for two."""
    late, accepted = int((samples["reason"] == _NOT_SELECTED).sum()), int(samples["accepted"].sum())
    limit = " or ".join(dict.fromkeys(f"{LATEST_SELECTION * life.length_at_maturity:.3g}" for life in lives))
    verdicts: dict[str, Verdict] = {
        "Spawners are fully selected": (
            late == 0,
            f"Full selection starts above {limit} cm in {late} of {len(samples)} samples.",
        ),
        "Spawners show no trend": _steady(samples),
        "The gear selects like a trawl": (None, "The samples cannot show this."),
        "The first peak is fully recruited": _recruited(frequencies, curves, lives),
        "There are ten years of samples": (
            accepted >= FEWEST_YEARS if frequencies.years is not None or accepted < FEWEST_YEARS else None,
            f"{accepted} of {len(samples)} samples are accepted.",
        ),
        "One sample gives the same α as two": _one_for_two(samples[samples["accepted"]]),
    }
    words = {True: "yes", False: "no", None: "unknown"}
    rows = [(name, words[met], detail) for name, (met, detail) in verdicts.items()]
    return pd.DataFrame(rows, columns=["criterion", "met", "detail"])


def normality_tests(samples: pd.DataFrame) -> pd.DataFrame | None:
    """The skewness, kurtosis and omnibus tests of ln α (D'Agostino et al. 1990), behind its limits and t test."""
    tests = {"skewness": stats.skewtest, "kurtosis": stats.kurtosistest, "omnibus": stats.normaltest}
    rows: list[tuple] = []
    for column in ("alpha", "alpha_two_samples"):
        logs = np.log(samples[column].dropna().to_numpy())
        if len(logs) >= FEWEST_FOR_NORMALITY and logs.std() > 1e-9:
            with warnings.catch_warnings():
                warnings.simplefilter(
                    "ignore"
                )  # SciPy's caution about short series, which the report repeats
                rows += [(column, len(logs), name, *test(logs)) for name, test in tests.items()]
    if any(row[0] == "alpha" and row[2] == "omnibus" and row[4] < SIGNIFICANCE for row in rows):
        warn("ln α is not normally distributed, so its 95% limits and the stochastic α are doubtful.")
    return (
        pd.DataFrame(rows, columns=["estimate", "samples", "test", "statistic", "p_value"]) if rows else None
    )


def _steady(samples: pd.DataFrame) -> Verdict:
    spawners = samples["spawners"].to_numpy()
    if len(spawners) < 5:
        return None, "Fewer than 5 samples."
    if np.ptp(spawners) <= 1e-9 * spawners.max():
        return True, "Spawners are constant."
    test = stats.kendalltau(np.arange(len(spawners)), spawners)
    return bool(test.pvalue >= SIGNIFICANCE), f"Kendall's τ is {test.statistic:.2f}, p = {test.pvalue:.2g}."


def _recruited(frequencies: LengthFrequencies, curves: list[CatchCurve], lives: list[LifeHistory]) -> Verdict:
    """A cohort that the survey sees whole can only be smaller a year later."""
    years = [] if frequencies.years is None else frequencies.years.tolist()
    fell = []
    for sample, year in enumerate(years):
        curve, life = curves[sample], lives[sample]
        if year + 1 in years and np.isfinite(curve.z[sample]):
            peak = curve.first[sample]
            row = np.searchsorted(frequencies.edges, life.growth.length(curve.ages[peak] + 1)) - 1
            later = curve.rates[row, years.index(year + 1)] if row < len(curve.ages) else 0
            fell.append(not later >= curve.rates[peak, sample])
    if not fell:
        return None, "There are no samples from successive years."
    return bool(
        np.mean(fell) > 0.8
    ), f"The peak's cohort is smaller a year later in {sum(fell)} of {len(fell)} years."


def _one_for_two(samples: pd.DataFrame) -> Verdict:
    one, two = (np.log(samples[column].dropna()) for column in ("alpha", "alpha_two_samples"))
    if len(two) < 2:
        return None, "Fewer than 2 pairs of samples lie the age at maturity apart."
    gap = one.mean() - two.mean()
    if max(one.std(), two.std()) < 1e-9:
        return bool(abs(gap) < 1e-9), f"ln α differs by {gap:.2f}, and does not vary."
    test = stats.ttest_ind_from_stats(one.mean(), one.std(), len(one), two.mean(), two.std(), len(two))
    return bool(
        test.pvalue >= SIGNIFICANCE
    ), f"ln α differs by {gap:.2f}; t = {test.statistic:.2f}, p = {test.pvalue:.2g}."
