"""From an assessment's tables, which differ in their years and ages, to one complete history."""

from dataclasses import replace

import numpy as np
import pandas as pd

from msefish.core.errors import InputError, warn
from msefish.io.stock_estimates import Tables
from msefish.scenario.conditioning.history import History

MAX_MORTALITY = 20
RECRUITMENT_YEARS = 10

_NEEDED = {
    "numbers": "stock numbers (natage.csv, Lowestoft type 12 or 13, or name a file with --numbers)",
    "fishing_mortality": "F at age (fatage.csv, type 11 or 12, or name a file with --fishing-mortality)",
    "natural_mortality": "natural mortality (natmort.csv or type 5)",
    "maturity": "maturity (maturity.csv or type 6)",
    "weight": "stock weights (wstock.csv or type 4)",
}
_SHARES = ("maturity", "landed_share", "f_before_spawning", "m_before_spawning")


def assemble(tables: Tables, source: str) -> History:
    """The history that `tables` describe. Whatever has to be assumed on the way is announced."""
    if missing := [what for quantity, what in _NEEDED.items() if quantity not in tables]:
        raise InputError(f"{source} lacks {'; '.join(missing)}.")
    _check_ranges(tables)
    numbers, fishing_mortality = _estimates(tables)
    frame = _Frame(tables, fishing_mortality)
    natural_mortality, weight = frame.complete("natural_mortality"), frame.complete("weight")
    catch_weight, landings_weight, landed_share = _fishery(frame, weight)
    history = History(
        numbers=numbers,
        fishing_mortality=fishing_mortality,
        natural_mortality=natural_mortality,
        maturity=frame.complete("maturity"),
        weight=weight,
        catch_weight=catch_weight,
        landings_weight=landings_weight,
        landed_share=landed_share,
        f_before_spawning=_before_spawning(frame, "f"),
        m_before_spawning=_before_spawning(frame, "m"),
        start_is_estimated=numbers.iloc[-1].notna().to_numpy(),
    )
    history = replace(history, numbers=_with_start(history))
    _check_plausible(history, frame.total("catch_numbers"))
    return history


def _check_ranges(tables: Tables) -> None:
    limits = dict.fromkeys(_SHARES, (1.0001, "It must be a share, from 0 to 1, and not a percentage."))
    for quantity in ("fishing_mortality", "natural_mortality"):
        limits[quantity] = MAX_MORTALITY, "That is no yearly rate: check that this is the right file."
    for quantity, table in tables.items():
        limit, fix = limits.get(quantity, (1e30, "Check that this is the right file."))
        if (table > limit).any().any():
            year, age = table.stack().idxmax()
            value = table.loc[year, age]
            raise InputError(f"{_name(table)}: {_words(quantity)} is {value:g} at age {age} in {year}. {fix}")


def _estimates(tables: Tables) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Numbers and F for the years that have both, and a row for the year after."""
    numbers, f = tables["numbers"], tables["fishing_mortality"]
    both = f"{_name(numbers)} and {_name(f)}"
    ages = numbers.columns
    if len(ages) > 1 and list(f.columns) == list(ages[:-1]):
        warn(f"{_name(f)} has no F for the plus group, {ages[-1]}+, so that of age {ages[-2]} is used.")
        f = f.reindex(columns=ages, method="ffill")
    if len(ages) < 2 or list(f.columns) != list(ages):
        raise InputError(
            f"{both} must have the same ages, and two or more. "
            f"They have {ages[0]} to {ages[-1]}, and {f.columns[0]} to {f.columns[-1]}."
        )
    years = numbers.dropna().index.intersection(_without_placeholders(f.dropna(), tables).index)
    if years.empty:
        raise InputError(f"{both} have no year in common with a value at every age and some fishing.")
    span = pd.RangeIndex(years.min(), years.max() + 2, name="year")
    if gaps := sorted(set(span[:-1]) - set(years)):
        raise InputError(f"{both} must give every age in every year, but {gaps[0]} is incomplete.")
    if unused := sorted(set(numbers.dropna(how="all").index) - set(span)):
        warn(
            f"{len(unused)} years of {_name(numbers)}, from {unused[0]} on, lack full estimates and "
            "are left out."
        )
    numbers, f = numbers.reindex(span), _without_gaps(f.loc[years], tables).reindex(span).ffill()
    if numbers.iloc[-1, -1] == 0 < numbers.iloc[-2, -2:].sum():
        warn(f"The plus group is zero in {span[-1]}, so the survivors of the year before stand in for it.")
        numbers.iloc[-1, -1] = np.nan
    return numbers, f


def _without_gaps(f: pd.DataFrame, tables: Tables) -> pd.DataFrame:
    """An F of zero between two fished ages was not estimated, if fish of that age were caught."""
    caught = tables.get("catch_numbers", pd.DataFrame()).reindex_like(f) > 0
    younger, older = f.shift(1, axis=1), f.shift(-1, axis=1)
    gaps = (f == 0) & (younger > 0) & (older > 0) & caught
    if count := int(gaps.sum().sum()):
        warn(
            f"F is zero at age {gaps.any().idxmax()} although fish were caught. In {count} such cells, "
            "the mean of the ages either side stands in."
        )
    return f.mask(gaps, (younger + older) / 2)


def _without_placeholders(f: pd.DataFrame, tables: Tables) -> pd.DataFrame:
    """Some programs write zeros for a last year that they did not estimate. A closure also has no catch."""
    catch = tables.get("catch_numbers", pd.DataFrame()).dropna(how="all").sum(axis=1)
    while len(f) and not f.iloc[-1].any() and catch.get(f.index[-1], 1) > 0:
        warn(f"F is zero at every age in {f.index[-1]}, with no sign of a closure, so it counts as unknown.")
        f = f.iloc[:-1]
    return f


class _Frame:
    """Fits other tables to the years and ages of the estimates."""

    def __init__(self, tables: Tables, fishing_mortality: pd.DataFrame) -> None:
        self.tables = tables
        self.years, self.ages = fishing_mortality.index, fishing_mortality.columns
        plus_m = self._covering("natural_mortality")[self.ages[-1]].ffill().bfill().fillna(0)
        self.plus_z = (fishing_mortality.iloc[:, -1] + plus_m).to_numpy()

    def constant(self, value: float) -> pd.DataFrame:
        return pd.DataFrame(value, self.years, self.ages)

    def total(self, quantity: str) -> pd.DataFrame:
        """Numbers, summed over the plus group. NaN if there are none."""
        table = self.tables.get(quantity, self.constant(np.nan)).reindex(self.years)
        result = table.reindex(columns=self.ages)
        result[self.ages[-1]] = table.loc[:, self.ages[-1] :].sum(axis=1, min_count=1)
        return result

    def mean(self, quantity: str, counted_by: str = "catch_numbers") -> pd.DataFrame:
        """A rate or weight. Older ages count in the plus group by their catch, or else by survival."""
        table = self._covering(quantity)
        result, old = table[self.ages].copy(), table.loc[:, self.ages[-1] :]
        if old.columns.size == 1:
            return result
        counts = np.exp(-np.outer(self.plus_z, np.arange(old.columns.size)))
        caught = self.tables.get(counted_by)
        if caught is not None and caught.columns[-1] >= old.columns[-1]:
            known = caught.reindex(index=self.years, columns=old.columns).fillna(0).to_numpy()
            counts = np.where(known.any(axis=1, keepdims=True), known, counts)
        # A weight of zero only says that no fish of that age was weighed.
        counts = counts * (old > 0 if quantity.endswith("weight") else old.notna())
        result[self.ages[-1]] = (old * counts).sum(axis=1) / counts.sum(axis=1).where(counts.any(axis=1))
        return result

    def complete(self, quantity: str, counted_by: str = "catch_numbers") -> pd.DataFrame:
        """`mean`, with gaps filled from the nearest years at the same age."""
        table, name = self.mean(quantity, counted_by), _name(self.tables[quantity])
        if empty := list(table.columns[table.isna().all()]):
            raise InputError(
                f"{name} has no {_words(quantity)} at age {empty[0]} in {self.years[0]} to {self.years[-1]}."
            )
        if gaps := int(table.iloc[:-1].isna().sum().sum()):
            warn(f"{name} lacks {gaps} values of {_words(quantity)}. They are taken from the nearest years.")
        return table.interpolate(limit_direction="both")

    def _covering(self, quantity: str) -> pd.DataFrame:
        table = self.tables[quantity]
        if table.columns[0] > self.ages[0] or table.columns[-1] < self.ages[-1]:
            raise InputError(
                f"{_name(table)} has ages {table.columns[0]} to {table.columns[-1]}, but the estimates have "
                f"{self.ages[0]} to {self.ages[-1]}+. Add the missing ages."
            )
        return table.reindex(self.years)


def _fishery(frame: _Frame, weight: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Catch weights, landings weights, and the share of the catch in numbers that is landed."""
    landed, discarded = frame.total("landings_numbers"), frame.total("discard_numbers")
    caught = frame.total("catch_numbers").fillna(landed + discarded)
    share = landed.fillna(caught - discarded) / caught.where(caught > 0)
    if "landed_share" in frame.tables:
        share = frame.mean("landed_share")
    share = share.clip(0, 1).interpolate(limit_direction="both").fillna(1.0)
    landings_weight = (
        frame.mean("landings_weight", "landings_numbers")
        if "landings_weight" in frame.tables
        else frame.constant(np.nan)
    )
    if "catch_weight" in frame.tables:
        catch_weight = frame.complete("catch_weight")
    elif "landings_weight" in frame.tables:
        discard_weight = (
            frame.mean("discard_weight", "discard_numbers")
            if "discard_weight" in frame.tables
            else landings_weight
        )
        catch_weight = share * landings_weight.fillna(0) + (1 - share) * discard_weight.fillna(0)
        catch_weight = catch_weight.where(catch_weight > 0).interpolate(limit_direction="both").fillna(weight)
    else:
        warn("No catch weights were found, so stock weights stand in for them.")
        catch_weight = weight
    landings_weight = landings_weight.where(landings_weight > 0).ffill(limit=1).fillna(catch_weight)
    return catch_weight, landings_weight, share


def _before_spawning(frame: _Frame, rate: str) -> pd.DataFrame:
    if f"{rate}_before_spawning" in frame.tables:
        return frame.complete(f"{rate}_before_spawning")
    warn(f"The share of {rate.upper()} before spawning (prop{rate}.csv) was not found, so it is taken as 0.")
    return frame.constant(0.0)


def _with_start(history: History) -> pd.DataFrame:
    """Numbers, with the gaps in the starting year filled by survivors and by typical recent recruitment."""
    survivors = history.numbers_at(1).iloc[-2].to_numpy()
    recent = history.numbers.iloc[:-1, 0].tail(RECRUITMENT_YEARS)
    recruits = np.exp(np.log(recent[recent > 0]).mean()) if recent.any() else 0.0
    start = np.array([recruits, *survivors[:-2], survivors[-2:].sum()])
    numbers = history.numbers.copy()
    numbers.iloc[-1] = np.where(history.start_is_estimated, numbers.iloc[-1], start)
    return numbers


def _check_plausible(history: History, reported_catch: pd.DataFrame) -> None:
    numbers = history.numbers.to_numpy()
    survivors = history.numbers_at(1).to_numpy()[:-1]
    expected = np.column_stack([survivors[:, :-2], survivors[:, -2:].sum(axis=1)])
    if (gap := _typical_factor(numbers[1:, 1:], expected)) > 1.25:
        warn(
            f"Numbers differ from the survivors of the year before, typically by a factor of {gap:.2f}. "
            "Check that numbers, F and natural mortality come from one assessment."
        )
    if (gap := _typical_factor(reported_catch.to_numpy()[:-1], history.catch_numbers.to_numpy()[:-1])) > 3:
        warn(f"The estimates imply catch numbers {gap:,.0f} times off those reported. Check their units.")
    start, f = history.numbers.iloc[-1], history.fishing_mortality.iloc[-1]
    if extinct := [age for age in history.ages if start[age] == 0 < history.numbers[age].iloc[-2]]:
        warn(
            f"Numbers are zero at age {extinct[0]} in {history.start_year}, and are used as given. "
            "Check them."
        )
    if unfished := [age for age in history.ages[1:-1] if f[age] == 0 < min(f[age - 1], f[age + 1])]:
        warn(
            f"F is zero at age {unfished[0]} but not at the ages either side, and is used as given. Check it."
        )


def _typical_factor(first: np.ndarray, second: np.ndarray) -> float:
    """The median factor by which two sets of positive values differ, either way."""
    both = (first > 0) & (second > 0)
    return float(np.exp(np.median(np.abs(np.log(first[both]) - np.log(second[both]))))) if both.any() else 1.0


def _name(table: pd.DataFrame) -> str:
    return str(table.attrs.get("source", "A table"))


def _words(quantity: str) -> str:
    return quantity.replace("_", " ")
