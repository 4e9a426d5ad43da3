"""Everything that is estimated or chosen from a stock's history, before it is written as a scenario."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
import pandas as pd

from msefish.core.errors import InputError, naming, warn
from msefish.io.stock_estimates import StockEstimates
from msefish.operating.seasonal.model import SeasonalStock
from msefish.scenario.conditioning.assembly import assemble
from msefish.scenario.conditioning.history import History
from msefish.scenario.conditioning.limits import StandIns, stand_ins
from msefish.scenario.conditioning.options import Options, Span
from msefish.scenario.conditioning.recruitment import (
    StockRecruit,
    fit_stock_recruit,
    flag_year_classes,
    with_typical_recruits,
)
from msefish.scenario.conditioning.surveys import SurveyFit, fit_surveys

_STEP_IN_SSB = 0.05


@dataclass(frozen=True, eq=False)
class StockFit:
    """A stock's history, and what was fitted to it."""

    source: str
    estimates: StockEstimates
    options: Options
    history: History
    recent_years: Span
    """The years whose mean biology and selectivity the projection keeps."""
    fbar_ages: Span
    fbar_origin: str
    recruits: StockRecruit
    surveys: list[SurveyFit]

    @property
    def title(self) -> str:
        return self.options.name or self.estimates.title

    @property
    def units(self) -> tuple[str, str]:
        """Of numbers and of biomass. They only label results."""
        return self.estimates.units or ("thousands", "t")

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
        """Recent mean F at age, as a multiple of recent mean F."""
        f = self.recent(self.history.fishing_mortality)
        return f / self.recent_f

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
        for share in ("maturity", "f_before_spawning", "m_before_spawning"):
            means[share] = means[share].clip(0, 1)
        return replace(history, **{name: 0 * history.numbers + mean for name, mean in means.items()})

    @property
    def first_tac(self) -> float:
        """The latest catch or, if that is less, what recent F takes in the first projected year."""
        catch = self.history.catch.loc[slice(*self.recent_years)]
        latest = catch[catch > 0].iloc[-1] if catch.any() else 0.0
        return float(min(latest, self.under_recent_means.catch.iloc[-1]))

    @cached_property
    def limits(self) -> StandIns:
        """Blim, Bpa and a target F."""
        recent, mixture = self.under_recent_means, self.recruits.mixture
        curve = mixture.best_fit() if mixture else self.recruits.chosen
        names = (
            "weight",
            "catch_weight",
            "maturity",
            "natural_mortality",
            "f_before_spawning",
            "m_before_spawning",
        )
        typical = {"type": curve.form, **curve.parameters}
        fields = {name: getattr(recent, name).iloc[-1].tolist() for name in names} | {
            "first_age": int(recent.ages[0]),
            "selectivity": self.selectivity.tolist(),
            "landed_fraction": self.recent(recent.landed_share).clip(0, 1).tolist(),
            "landings_weight": self.recent_weight(recent.landings_weight).tolist(),
            "harvest": "baranov",
            "max_f": 20,
            "fbar_ages": self.fbar_ages,
            "recruitment": typical,
        }
        with naming(f"The stock in {self.source}"):
            stock = SeasonalStock.model_validate(fields)
        return stand_ins(self.history, self.recruits, stock, self.options)

    def iterations(self, quantity: str) -> np.ndarray:
        """A table of the history as (year, age, iteration), with one iteration if the source has no more."""
        table, drawn = getattr(self.history, quantity), self.estimates.uncertainty.iterations.get(quantity)
        if drawn is None:
            return table.to_numpy()[:, :, None]
        own = self.estimates.tables[quantity]
        rows, columns = own.index.get_indexer(table.index), own.columns.get_indexer(table.columns)
        # Each iteration is a factor on the median, so that cells which were filled in or replaced follow suit.
        with np.errstate(all="ignore"):
            factors = (drawn / own.to_numpy()[:, :, None])[rows][:, columns]
        is_known = (rows >= 0)[:, None, None] & (columns >= 0)[:, None] & (factors >= 0) & (factors < np.inf)
        values = table.to_numpy()[:, :, None] * np.where(is_known, factors, 1)
        return (
            values.clip(max=1)
            if quantity in ("maturity", "f_before_spawning", "m_before_spawning")
            else values
        )

    @cached_property
    def summary(self) -> pd.DataFrame:
        """By year: ssb, recruitment, fbar and catch. With iterations, each is the median over them."""
        summary = self.history.summary(self.fbar_ages)
        if not self.estimates.uncertainty.iterations:
            return summary
        n, f, m = map(self.iterations, ("numbers", "fishing_mortality", "natural_mortality"))
        before = self.iterations("f_before_spawning") * f + self.iterations("m_before_spawning") * m
        z, (first, last) = (f + m).clip(min=1e-12), np.subtract(self.fbar_ages, self.history.ages[0])
        drawn = {
            "ssb": (n * self.iterations("weight") * self.iterations("maturity") * np.exp(-before)).sum(
                axis=1
            ),
            "recruitment": n[:, 0],
            "fbar": f[:, first : last + 1].mean(axis=1),
            "catch": (n * f / z * -np.expm1(-z) * self.iterations("catch_weight")).sum(axis=1),
        }
        medians = {name: np.median(values, axis=1)[: len(summary)] for name, values in drawn.items()}
        return pd.DataFrame(medians, summary.index).where(summary.notna())

    @property
    def ssb_difference(self) -> float | None:
        """The largest relative difference from the assessment's own SSB, if that came with it."""
        published = self.estimates.published.get("ssb")
        if published is None or self.options.replace_recruits:
            return None
        ratios = (self.summary["ssb"] / published[published > 0]).dropna()
        return float((ratios - 1).abs().max()) if len(ratios) else None


def fit_stock(estimates: StockEstimates, source: str, options: Options) -> StockFit:
    """Assemble the history, and fit recruitment and the surveys to it."""
    history = assemble(estimates, source, options.last_year)
    surveys = fit_surveys(estimates, history, options.survey_plus_groups)
    if replaced := sorted(set(options.replace_recruits)):
        history = with_typical_recruits(history, replaced)
    if options.pool_fleets:
        history = replace(history, fleets={})
    outliers = flag_year_classes(history, estimates.uncertainty.summary_log_sd.get("recruitment"), replaced)
    recruits = fit_stock_recruit(history, options, outliers + replaced)
    recent = _recent_years(history, options.recent_years)
    fbar = _fbar_ages(history, options.fbar_ages, estimates, recent)
    fit = StockFit(source, estimates, options, history, recent, *fbar, recruits, surveys)
    if (difference := fit.ssb_difference) and difference > 0.01:
        warn(
            f"SSB differs from the assessment's own by up to {difference:.1%}. "
            "Check the units, the weights, the maturity and the shares of mortality before spawning."
        )
    year = fit.summary.index[-1]
    own, typical = (
        history.ssb[year],
        replace(fit.under_recent_means, fishing_mortality=history.fishing_mortality).ssb[year],
    )
    if abs(typical - own) > _STEP_IN_SSB * own > 0:
        warn(
            f"SSB takes a step of {typical / own - 1:+.0%} after {year}, because the projection takes the mean "
            "biology of recent years."
        )
    return fit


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
    history: History, given: Span | None, estimates: StockEstimates, recent: Span
) -> tuple[Span, str]:
    ages = history.ages.tolist()
    if given is not None:
        if not ages[0] <= given[0] <= given[1] <= ages[-1]:
            raise InputError(
                f"fbar_ages must be FIRST:LAST, in order, within the stock's {ages[0]} to {ages[-1]}."
            )
        if not history.fbar(given).loc[slice(*recent)].any():
            raise InputError(f"fbar_ages: ages {given[0]} to {given[1]} were not fished in recent years.")
        return given, "as given"
    stated, published = estimates.fbar_ages, estimates.published.get("fbar")
    if stated and ages[0] <= stated[0] <= ages[-1] and history.fbar(stated).loc[slice(*recent)].any():
        return (stated[0], min(stated[1], ages[-1])), "as in the assessment"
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
