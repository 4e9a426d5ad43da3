"""A survey's catchability and error, from how its real index followed the estimated stock."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from msefish.core.errors import InputError, suggest, warn
from msefish.io.stock_estimates import StockEstimates
from msefish.io.survey_index import SurveyIndex
from msefish.scenario.conditioning.history import History

MIN_YEARS = 3
# A survey with no index for this long before the projection is taken to have ended.
ENDED_AFTER = 3
ASSUMED_TIMING = 0.0
MAX_CORRELATION = 0.9
PLUS_GROUP_JUMP = 1.5


@dataclass(frozen=True, eq=False)
class SurveyFit:
    """ln I = ln q + ln(true) + e, where e has a standard deviation at each age and one autocorrelation."""

    name: str
    index: SurveyIndex
    measures: str
    """`numbers_at_age`, `biomass` or `ssb`."""
    ages: tuple[int, int] | None
    """The ages that it sees, if it is not of SSB."""
    plus_group: bool
    """Whether its last age counts older fish that the stock keeps apart."""
    timing: float
    observed: pd.DataFrame
    """The real index by year and age, before the projection starts. An index with no ages has one column."""
    true: pd.DataFrame
    """What the assessment estimated for the same cells."""

    @property
    def _log_ratios(self) -> pd.DataFrame:
        return np.log(self.observed.where(self.observed > 0) / self.true.where(self.true > 0))

    @property
    def catchability(self) -> np.ndarray:
        """The median index per unit of stock, at each age."""
        return np.exp(self._log_ratios.mean().to_numpy())

    @property
    def residuals(self) -> pd.DataFrame:
        return self._log_ratios - self._log_ratios.mean()

    @property
    def sigma(self) -> np.ndarray:
        """The standard deviation of the log residuals, at each age."""
        return self._log_ratios.std().to_numpy()

    @property
    def cv(self) -> np.ndarray:
        """The coefficient of variation of lognormal error with that `sigma`."""
        return np.sqrt(np.expm1(np.minimum(self.sigma, 5) ** 2))

    @property
    def rho(self) -> float:
        """The correlation of standardised residuals from one year to the next, pooled over ages."""
        scaled = self._standardised()
        return _correlation(scaled[1:] * scaled[:-1], scaled)

    @property
    def age_correlation(self) -> float:
        """The mean correlation of residuals between two ages in the same year: the survey's year effect."""
        scaled = self._standardised()
        first, second = np.triu_indices(scaled.shape[1], 1)
        return max(_correlation(scaled[:, first] * scaled[:, second], scaled), 0.0)

    def _standardised(self) -> np.ndarray:
        return self.residuals.to_numpy() / np.maximum(self.sigma, 1e-6)


def _correlation(products: np.ndarray, scaled: np.ndarray) -> float:
    if np.isnan(products).all():
        return 0.0
    value = np.nanmean(products) / max(np.nanmean(scaled**2), 1e-6)
    return float(np.clip(value, -MAX_CORRELATION, MAX_CORRELATION))


def key_for(name: str, taken: Collection[str]) -> str:
    """A survey's or fleet's name as a key of the scenario, unlike any that is taken."""
    stem = re.sub(r"[\W_]+", "_", name.lower()).strip("_")[:40] or "unnamed"
    return next(key for key in (stem, *(f"{stem}_{n}" for n in range(2, len(taken) + 3))) if key not in taken)


def fit_surveys(estimates: StockEstimates, history: History, plus_groups: Sequence[str]) -> list[SurveyFit]:
    """A fit for each survey that overlaps the estimates and is still running."""
    marked, names = (
        {key_for(name, ()) for name in plus_groups},
        [key_for(index.name, ()) for index in estimates.indices if index.ages is not None],
    )
    if unknown := sorted(marked - set(names)):
        raise InputError(
            f"survey_plus_groups: there is no survey by age '{unknown[0]}'. {suggest(unknown[0], names)}"
        )
    fits: dict[str, SurveyFit] = {}
    for index in estimates.indices:
        index = replace(index, plus_group=True) if key_for(index.name, ()) in marked else index
        if fit := _fit(key_for(index.name, fits), index, history, estimates.index_ages.get(index.name)):
            fits[fit.name] = fit
            _note_plus_group(fit, history)
    return list(fits.values())


def _fit(name: str, index: SurveyIndex, history: History, span: tuple[int, int] | None) -> SurveyFit | None:
    timing = ASSUMED_TIMING if index.timing is None else sum(index.timing) / 2
    numbers, measures = history.numbers_at(timing), "ssb" if index.measures in (None, "ssb") else "biomass"
    span = span or (int(history.ages[0]), int(history.ages[-1]))
    if index.ages is None:
        biomass = (numbers * history.weight).loc[:, span[0] : span[1]].sum(axis=1)
        observed = pd.DataFrame(index.values, index.years, [measures])
        true = (history.ssb if measures == "ssb" else biomass).to_frame(measures)
    else:
        measures, observed, true = "numbers_at_age", _on_stock_ages(index, history), numbers.copy()
        if index.plus_group and index.ages[-1] in true:
            true[index.ages[-1]] = numbers.loc[:, index.ages[-1] :].sum(axis=1)
    observed = observed.reindex(history.years)
    usable = ((observed > 0) & (true.loc[history.years, observed.columns] > 0)).sum() >= MIN_YEARS
    observed = observed[_longest_run(usable)]
    years = observed.dropna(how="all").index
    if years.empty:
        warn(
            f"The survey '{index.name}' is left out: "
            f"no age has {MIN_YEARS} years in common with the estimates."
        )
        return None
    if years[-1] < history.start_year - ENDED_AFTER:
        warn(f"The survey '{index.name}' is left out: it ended in {years[-1]}.")
        return None
    observed = observed.loc[years[0] :]
    if index.ages is None and index.measures != measures:
        warn(
            f"The survey '{index.name}' has no ages, so it is taken as an index of {measures.replace('ssb', 'SSB')}."
        )
    elif index.timing is None and measures != "ssb":
        warn(f"The survey '{index.name}' gives no time of year, so 1 January is assumed.")
    if not usable.all():
        ages = ", ".join(str(age) for age in usable.index.difference(observed.columns))
        warn(f"The survey '{index.name}' has too few values to use at age {ages}.")
    if zeros := int((observed == 0).sum().sum()):
        warn(
            f"The survey '{index.name}' has {zeros} zeros, which lognormal error cannot fit. "
            "The fit omits them."
        )
    plus_group = False
    if index.ages is not None:
        span = int(observed.columns[0]), int(observed.columns[-1])
        plus_group = index.plus_group and index.ages[-1] == span[1] < history.ages[-1]
    true = true.loc[observed.index, observed.columns]
    return SurveyFit(
        name, index, measures, None if measures == "ssb" else span, bool(plus_group), timing, observed, true
    )


def _note_plus_group(fit: SurveyFit, history: History) -> None:
    """A last age that also counts older fish shows as a jump in catchability, which counting them removes."""
    if fit.ages is None or fit.plus_group or len(fit.catchability) < 2 or fit.ages[1] == history.ages[-1]:
        return
    numbers = history.numbers_at(fit.timing).loc[fit.observed.index, fit.ages[1] :]
    before, last = fit.catchability[-2:]
    pooled = last * (numbers.iloc[:, 0] / numbers.sum(axis=1)).median()
    rise = before / fit.catchability[-3] if len(fit.catchability) > 2 else 1
    if last > PLUS_GROUP_JUMP * max(rise, 1) * before and abs(np.log(pooled / before)) < 0.5 * np.log(
        last / before
    ):
        warn(
            f"In the survey '{fit.index.name}', age {fit.ages[1]} looks like a plus group: its catchability is "
            f"{last / before:.1f} times that of the age before. If it is one, add --survey-plus-group {fit.name}."
        )


def _on_stock_ages(index: SurveyIndex, history: History) -> pd.DataFrame:
    """The index at the stock's ages. Ages in the stock's plus group are summed."""
    table = pd.DataFrame(index.values, index.years, index.ages)
    first, last = history.ages[[0, -1]]
    if table.columns[0] < first:
        warn(f"The survey '{index.name}' is not used below age {first}, where the estimates start.")
    if table.columns.size and table.columns[0] <= last < table.columns[-1]:
        older = table.loc[:, last + 1 :].sum(axis=1)
        table[last] = table[last] + older
    return table.loc[:, first:last]


def _longest_run(usable: pd.Series) -> list[object]:
    """The longest stretch of consecutive usable ages."""
    runs = [list(run.index) for _, run in usable[usable].groupby((~usable).cumsum())]
    return max(runs, key=len, default=[])
