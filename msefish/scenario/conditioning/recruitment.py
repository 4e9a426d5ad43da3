"""The stock-recruit relationship that a history supports, and the year classes that it cannot vouch for."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from msefish.biology.recruitment_fit import FORMS, MIN_PAIRS, RecruitmentFit, fit_recruitment
from msefish.biology.recruitment_mixture import Form, RecruitmentMixture
from msefish.core.errors import InputError, suggest, warn
from msefish.core.text import listed, number
from msefish.scenario.conditioning.history import History
from msefish.scenario.conditioning.options import Options, Span

DEFAULT_FORMS: tuple[Form, ...] = ("ricker", "hockey_stick", "beverton_holt", "constant")
BOOTSTRAP_PAIRS = 5
FEW_PAIRS = 15
LATELY = 10
RECENT_CLASSES = 3
OUTLIER_SIGMAS = 2.5
POOR_LOG_SD = 0.5
# The last recruits are the least certain estimates, so a wild one is not followed all the way.
MAX_SIGMAS = 3


@dataclass(frozen=True, eq=False)
class StockRecruit:
    """The curves that were fitted, and the one that is typical of the scenario."""

    lag: int
    """The years from spawning to recruitment."""
    pairs: pd.DataFrame
    """The ssb and recruitment that the curves were fitted to, by year of recruitment."""
    curves: dict[str, RecruitmentFit]
    chosen: RecruitmentFit
    mixture: RecruitmentMixture | None
    """Each replicate's own curve. None if a form was asked for, or the pairs are too few to resample."""
    first_deviation: float | None
    """ln(recruits / curve) in the starting year. None if the fit ends well before it."""
    shift: tuple[int, float] | None
    """If the last residuals lie clearly to one side: their count, and the factor on the curve."""


def mixture_of(pairs: pd.DataFrame, breakpoint: float | None) -> RecruitmentMixture:
    """The forms that compete in each replicate. A fixed breakpoint leaves only the hockey stick."""
    return RecruitmentMixture(
        ssb=tuple(pairs["ssb"]),
        recruits=tuple(pairs["recruitment"]),
        forms=DEFAULT_FORMS if breakpoint is None else ("hockey_stick",),
        breakpoint=breakpoint,
        within_data=True,
    )


def fit_stock_recruit(history: History, options: Options, doubtful: list[int]) -> StockRecruit:
    """Fit every form, leaving out the `doubtful` year classes."""
    form, breakpoint = options.recruitment, options.breakpoint
    if form is not None and form not in FORMS:
        raise InputError(f"recruitment: there is no form '{form}'. {suggest(form, FORMS)}")
    if breakpoint is not None and not (0 < breakpoint < np.inf and "hockey" in (form or "hockey")):
        raise InputError("breakpoint: must be an SSB above zero, and goes only with a hockey stick.")
    lag = int(history.ages[0]) if options.recruitment_lag is None else options.recruitment_lag
    if not history.ages[0] <= lag <= history.ages[0] + 10:
        raise InputError(
            f"recruitment_lag: is {lag}, but recruits of age {history.ages[0]} were spawned at least that "
            "many years before, and at most 10 more."
        )
    pairs = _pairs(history, lag, options.recruitment_years, doubtful)
    curves = {
        name: fit_recruitment(
            name, pairs["ssb"], pairs["recruitment"], breakpoint if "hockey" in name else None
        )
        for name in FORMS
    }
    mixture = mixture_of(pairs, breakpoint) if form is None and len(pairs) >= BOOTSTRAP_PAIRS else None
    if form is None and mixture is None and breakpoint is None:
        curves["hockey_stick"] = fit_recruitment(
            "hockey_stick", pairs["ssb"], pairs["recruitment"], pairs["ssb"].min() / 2
        )
    chosen = curves[form or (mixture.best_form() if mixture else "hockey_stick")]
    if chosen.form == "constant" and form is None:
        warn(
            "Recruitment shows no clear relation to SSB, so the typical curve is constant. It is assumed to "
            f"fall below an SSB of {number(pairs['ssb'].min() / 2)}, half the lowest seen. "
            "Risks at low SSB depend on that."
        )
    elif chosen.at_limit and breakpoint is None:
        warn(
            f"The data do not show where recruitment starts to fall or levels off, so the bend of the "
            f"{chosen.form} curve is assumed, not estimated. Results beyond the SSB seen depend on it."
        )
    is_current = options.recruitment_years is None or options.recruitment_years[1] >= history.years[-1]
    deviation = _first_deviation(history, lag, chosen, history.start_year in doubtful) if is_current else None
    return StockRecruit(
        lag, pairs, curves, chosen, mixture, deviation, _shift(chosen) if is_current else None
    )


def _pairs(history: History, lag: int, years: Span | None, doubtful: list[int]) -> pd.DataFrame:
    every = history.pairs(lag).drop(index=doubtful, errors="ignore")
    chosen = every if years is None else every.loc[years[0] : years[1]]
    pairs = chosen[(chosen > 0).all(axis=1)]
    if len(pairs) < MIN_PAIRS:
        within = "" if years is None else f" within {years[0]} to {years[1]}"
        raise InputError(
            f"A stock-recruit fit needs {MIN_PAIRS} years with recruits and their parents' SSB above zero. "
            f"The estimates, for {history.years[0]} to {history.years[-1]}, give {len(pairs)}{within}."
        )
    if len(pairs) < len(chosen):
        warn(
            f"{len(chosen) - len(pairs)} years with no recruits or no SSB are left out of the stock-recruit fit."
        )
    if len(pairs) < FEW_PAIRS:
        warn(f"The stock-recruit curve rests on only {len(pairs)} years. Try others as variants.")
    return pairs.tail(1000)


def _first_deviation(history: History, lag: int, curve: RecruitmentFit, is_doubtful: bool) -> float:
    """As estimated, or else rho times the last residual."""
    recruits, spawners = history.numbers.iloc[-1, 0], history.ssb.iloc[-1 - lag]
    is_known = history.start_is_estimated[0] and not is_doubtful
    if is_known and recruits > 0 and (expected := curve.predict(spawners)) > 0:
        return float(
            np.clip(np.log(recruits / expected), -MAX_SIGMAS * curve.sigma, MAX_SIGMAS * curve.sigma)
        )
    return curve.rho * float(curve.residuals[-1])


def _shift(curve: RecruitmentFit) -> tuple[int, float] | None:
    """The test is on a fixed number of years. The period is then the one that stands out most."""
    half = len(curve.residuals) // 2
    counts = np.arange(1, half + 1)
    means, tested = np.cumsum(curve.residuals[::-1][:half]) / counts, min(LATELY, half)
    if half < BOOTSTRAP_PAIRS or abs(means[tested - 1]) <= max(2.5 * curve.sigma / np.sqrt(tested), 0.05):
        return None
    best = int(np.argmax(np.sign(means[tested - 1]) * means * np.sqrt(counts) * (counts >= BOOTSTRAP_PAIRS)))
    return best + 1, float(np.exp(means[best]))


def _estimated_recruits(history: History) -> pd.Series:
    return history.numbers.iloc[: None if history.start_is_estimated[0] else -1, 0]


def flag_year_classes(history: History, log_sd: pd.Series | None, replaced: list[int]) -> list[int]:
    """Note the recent year classes that are outliers or poorly estimated, and give the years of the outliers."""
    recruits = _estimated_recruits(history)
    earlier, recent = (
        recruits.iloc[:-RECENT_CLASSES],
        recruits.iloc[-RECENT_CLASSES:].drop(replaced, errors="ignore"),
    )
    logs, outliers, reasons = np.log(earlier[earlier > 0]), [], {}
    for year, value in recent.items() if len(logs) >= BOOTSTRAP_PAIRS else ():
        gap = np.log(max(value, 1e-300)) - logs.mean()
        if (
            abs(gap) > max(OUTLIER_SIGMAS * logs.std(), np.log(2))
            and not earlier.min() / 1.5 <= value <= 1.5 * earlier.max()
        ):
            outliers.append(year)
            reasons[year] = (
                f"are an outlier, {number(value / np.exp(logs.mean()), 2)} times the geometric mean of earlier years"
            )
        elif log_sd is not None and log_sd.get(year, 0) > POOR_LOG_SD:
            reasons[year] = (
                f"are poorly estimated, with a standard error of {log_sd[year]:.2f} on the log scale"
            )
    if reasons:
        found = " ".join(f"The recruits of {year} {reason}." for year, reason in reasons.items())
        flags = " ".join(f"--replace-recruits {year}" for year in reasons)
        fitted = ", but outliers are left out of the stock-recruit fit" * bool(outliers)
        warn(
            f"{found} The projection starts from them{fitted}. To put typical ones in their place, add {flags}."
        )
    return outliers


def with_typical_recruits(history: History, years: list[int]) -> History:
    """The history with some year classes scaled to the geometric mean of the last 10 others. F stays as it is."""
    recruits = _estimated_recruits(history)
    others = recruits.drop(years, errors="ignore")
    first = max(history.start_year - len(history.ages) + 2, recruits.index[0])
    if not all(first <= year <= recruits.index[-1] for year in years) or not others.any():
        raise InputError(
            f"replace_recruits: takes some of the years {first} to {recruits.index[-1]}, whose recruits are "
            f"estimated and have not reached the plus group, but was given {listed(years)}."
        )
    typical = float(np.exp(np.log(others[others > 0].tail(LATELY)).mean()))
    numbers, survival = history.numbers.copy(), np.exp(-history.fishing_mortality - history.natural_mortality)
    for year in years:
        count = typical
        for age, later in zip(history.ages, range(year, history.start_year + 1), strict=False):
            numbers.loc[later, age] = count
            count *= survival.loc[later, age]
    warn(f"The recruits of {listed(years)} are replaced by the recent geometric mean, {number(typical)}.")
    return replace(history, numbers=numbers)
