"""Everything that is estimated or chosen from a stock's history, before it is written as a scenario."""

from dataclasses import dataclass, replace
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
import pandas as pd

from msefish.biology.recruitment_fit import FORMS, MIN_PAIRS, RecruitmentFit, fit_recruitment
from msefish.core.errors import InputError, suggest, warn
from msefish.io.stock_estimates import StockEstimates
from msefish.scenario.conditioning.assembly import assemble
from msefish.scenario.conditioning.history import History
from msefish.scenario.conditioning.surveys import SurveyFit, fit_surveys

Span = tuple[int, int]

DEFAULT_FORMS = ("hockey_stick", "beverton_holt", "ricker")
FEW_PAIRS = 15
LATELY = 10
# The last recruits are the least certain estimates, so a wild one is not followed all the way.
MAX_SIGMAS = 3
RECENT_YEARS = 3


@dataclass(frozen=True, eq=False)
class StockFit:
    """A stock's history, and what was fitted to it."""

    title: str
    source: str
    files: dict[str, str]
    """The file that each quantity came from."""
    history: History
    recent_years: Span
    """The years whose mean biology and selectivity the projection keeps."""
    fbar_ages: Span
    fbar_origin: str
    pairs: pd.DataFrame
    """The ssb and recruitment that the curves were fitted to, by year of recruitment."""
    curves: dict[str, RecruitmentFit]
    recruitment: RecruitmentFit
    form_was_given: bool
    surveys: list[SurveyFit]
    published_ssb: pd.Series | None

    def recent(self, table: pd.DataFrame) -> np.ndarray:
        """A table's mean at each age over the recent years."""
        return table.loc[self.recent_years[0] : self.recent_years[1]].mean().to_numpy()

    def recent_weight(self, table: pd.DataFrame) -> np.ndarray:
        """As `recent`, but a zero means that none was weighed, and the latest real weight stands in."""
        weighed = table.where(table > 0)
        latest = weighed.ffill().iloc[-1].fillna(0).to_numpy()
        return np.where(np.isnan(mean := self.recent(weighed)), latest, mean)

    @property
    def selectivity(self) -> np.ndarray:
        """Recent mean F at age, scaled to a maximum of 1."""
        f = self.recent(self.history.fishing_mortality)
        return f / f.max()

    @property
    def recent_f(self) -> float:
        """Mean F over `fbar_ages` and the recent years."""
        return float(self.history.fbar(self.fbar_ages).loc[slice(*self.recent_years)].mean())

    @property
    def under_recent_means(self) -> History:
        """The history with the projection's biology and F throughout. Its last row is the first projected year."""
        history = self.history
        rates = (
            "fishing_mortality",
            "natural_mortality",
            "maturity",
            "f_before_spawning",
            "m_before_spawning",
        )
        means: dict[str, Any] = {name: self.recent(getattr(history, name)) for name in rates}
        means |= {name: self.recent_weight(getattr(history, name)) for name in ("weight", "catch_weight")}
        return replace(history, **{name: 0 * history.numbers + mean for name, mean in means.items()})

    @property
    def first_tac(self) -> float:
        """The latest catch or, if that is less, what recent F takes in the first projected year."""
        catch = self.history.catch.loc[slice(*self.recent_years)]
        latest = catch[catch > 0].iloc[-1] if catch.any() else 0.0
        return float(min(latest, self.under_recent_means.catch.iloc[-1]))

    @property
    def first_deviation(self) -> float | None:
        """ln(recruits / curve) in the starting year: as estimated, or else rho times the last residual.

        None if the fit leaves out the last year, which is then taken to be unlike the future.
        """
        history, curve = self.history, self.recruitment
        if self.pairs.index[-1] != history.years[-1]:
            return None
        recruits, spawners = history.numbers.iloc[-1, 0], history.ssb.iloc[-1 - history.ages[0]]
        if history.start_is_estimated[0] and recruits > 0 and (expected := curve.predict(spawners)) > 0:
            return float(
                np.clip(np.log(recruits / expected), -MAX_SIGMAS * curve.sigma, MAX_SIGMAS * curve.sigma)
            )
        return curve.rho * float(curve.residuals[-1])

    @property
    def recruitment_shift(self) -> str:
        """A sentence if recent recruitment lies clearly to one side of the curve, and else nothing."""
        curve = self.recruitment
        lately = curve.residuals[-LATELY:].mean()
        if len(curve.residuals) < 2 * LATELY or abs(lately) <= 2.5 * curve.sigma / np.sqrt(LATELY):
            return ""
        return (
            f"The last {LATELY} recruitments were typically {np.exp(lately):.2f} times what the curve gives, "
            "but the projection returns to the curve."
        )

    @property
    def blim(self) -> tuple[float, str]:
        """A stand-in for Blim, and what it is."""
        stick = self.curves["hockey_stick"]
        if not stick.at_limit:
            return stick.parameters["b"], "the breakpoint of the hockey stick"
        ssb = self.history.ssb.iloc[:-1]
        return float(ssb[ssb > 0].min()), "the lowest SSB estimated"

    @property
    def ssb_difference(self) -> float | None:
        """The largest relative difference from the assessment's own SSB, if that came with it."""
        if self.published_ssb is None:
            return None
        ratios = (self.history.summary(self.fbar_ages)["ssb"] / self.published_ssb).dropna()
        return float((ratios - 1).abs().max()) if len(ratios) else None


def fit_stock(
    files: StockEstimates,
    source: str,
    *,
    recruitment: str | None = None,
    recruitment_years: Span | None = None,
    recent_years: int = RECENT_YEARS,
    fbar_ages: Span | None = None,
) -> StockFit:
    """Assemble the history, and fit recruitment and the surveys to it. See `condition` for the arguments."""
    if recruitment is not None and recruitment not in FORMS:
        raise InputError(f"recruitment: there is no form '{recruitment}'. {suggest(recruitment, FORMS)}")
    history = assemble(files.tables, source)
    pairs = _pairs(history, recruitment_years)
    curves = {form: fit_recruitment(form, pairs["ssb"], pairs["recruitment"]) for form in FORMS}
    recent = _recent_years(history, recent_years)
    fit = StockFit(
        files.title,
        source,
        {quantity: table.attrs.get("source", source) for quantity, table in files.tables.items()},
        history,
        recent,
        *_fbar_ages(history, fbar_ages, files.published.get("fbar"), recent),
        pairs,
        curves,
        _choose(curves, recruitment),
        recruitment is not None,
        fit_surveys(files.indices, history),
        files.published.get("ssb"),
    )
    if shift := fit.recruitment_shift:
        warn(f"{shift} If productivity has changed, fit recent years alone with --recruitment-years.")
    if (difference := fit.ssb_difference) and difference > 0.01:
        warn(
            f"SSB differs from the assessment's own by up to {difference:.1%}. "
            "Check the units, the weights, the maturity and the shares of mortality before spawning."
        )
    return fit


def _pairs(history: History, years: Span | None) -> pd.DataFrame:
    every = history.pairs()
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
            f"{len(chosen) - len(pairs)} years with no recruits or no SSB are left out of the "
            "stock-recruit fit."
        )
    if len(pairs) < FEW_PAIRS:
        warn(f"The stock-recruit curve rests on only {len(pairs)} years. Try others as variants.")
    return pairs


def _choose(curves: dict[str, RecruitmentFit], form: str | None) -> RecruitmentFit:
    """The likeliest of three forms with equally many parameters, unless one was asked for.

    A smooth curve at its limit never collapses or never levels off. The hockey stick then fits the same
    data as well, and bends at their edge.
    """
    eligible = [curves[name] for name in DEFAULT_FORMS if name == "hockey_stick" or not curves[name].at_limit]
    chosen = curves[form] if form else max(eligible, key=lambda fit: fit.log_likelihood)
    if chosen.at_limit:
        warn(
            f"The data do not show where recruitment starts to fall, so the bend of the {chosen.form} "
            "curve is assumed, not estimated. Risks at low SSB depend on it."
        )
    return chosen


def _recent_years(history: History, count: int) -> Span:
    if not 1 <= count <= len(history.years):
        raise InputError(f"recent_years must be from 1 to {len(history.years)}, the years with estimates.")
    first, last = int(history.years[-count]), int(history.years[-1])
    if not history.fishing_mortality.loc[first:last].any().any():
        raise InputError(
            f"There was no fishing in {first} to {last} to take selectivity from. Raise --recent-years."
        )
    return first, last


def _fbar_ages(
    history: History, given: Span | None, published: pd.Series | None, recent: Span
) -> tuple[Span, str]:
    ages = history.ages.tolist()
    if given is not None:
        if not ages[0] <= given[0] <= given[1] <= ages[-1]:
            raise InputError(
                f"fbar_ages must be FIRST:LAST, in order, within the stock's {ages[0]} to {ages[-1]}."
            )
        return given, "as given"
    if published is not None and (published := published[published.index.isin(history.years)]).size:
        errors = {
            (first, last): (history.fbar((first, last)) - published).abs().max()
            for first, last in combinations_with_replacement(ages, 2)
        }
        # Reports round mean F to two or three decimals.
        if errors[best := min(errors, key=errors.__getitem__)] < 0.0051:
            return best, "these reproduce the assessment's mean F"
    catch = (history.catch_numbers * history.catch_weight).loc[recent[0] : recent[1]].sum().cumsum()
    first, last = (int((catch >= share * catch.iloc[-1]).idxmax()) for share in (0.1, 0.9))
    warn(
        f"Mean F is over ages {first} to {last}, which make up most of the recent catch. "
        "Set it with --fbar-ages."
    )
    return (first, last), "ASSUMED: the ages that make up most of the recent catch"
