"""From an assessment's tables, which differ in their years and ages, to one complete history."""

from dataclasses import replace

import numpy as np
import pandas as pd

from msefish.core.errors import InputError, warn
from msefish.io.stock_estimates import StockEstimates, Tables
from msefish.scenario.conditioning.frame import Frame, table_name, words
from msefish.scenario.conditioning.history import History

MAX_MORTALITY = 20
RECRUITMENT_YEARS = 10
MAX_FORECAST_YEARS = 10

_NEEDED = {
    "numbers": "stock numbers (natage.csv, Lowestoft type 12 or 13, or name a file with --numbers)",
    "fishing_mortality": "F at age (fatage.csv, type 11 or 12, or name a file with --fishing-mortality)",
    "natural_mortality": "natural mortality (natmort.csv, type 5, or give it with --natural-mortality)",
    "maturity": "maturity (maturity.csv, type 6, or give it with --maturity)",
    "weight": "stock weights (wstock.csv, type 4, or give them with --weight)",
}
_SHARES = ("maturity", "landed_share", "f_before_spawning", "m_before_spawning")


def assemble(stock: StockEstimates, source: str, last_year: int | None = None) -> History:
    """The history that the tables describe. Whatever has to be assumed on the way is announced."""
    tables = {
        name: table for name, table in stock.tables.items() if name in _NEEDED or table.notna().any().any()
    }
    if missing := [_lacking(quantity, stock) for quantity in _NEEDED if quantity not in tables]:
        raise InputError(f"{source} lacks {'; '.join(missing)}.")
    _check_ranges(tables)
    numbers, fishing_mortality = _estimates(tables, last_year, stock.last_catch_year)
    frame = Frame(tables, fishing_mortality)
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
        fleets=_fleets(stock, fishing_mortality),
    )
    history = replace(history, numbers=_with_start(history))
    _check_plausible(history, frame.total("catch_numbers"))
    return _in_units_of(stock.published.get("ssb"), history)


def _lacking(quantity: str, stock: StockEstimates) -> str:
    if quantity not in stock.empty:
        return _NEEDED[quantity]
    what, option = _NEEDED[quantity].partition(" (")[0], quantity.replace("_", "-")
    return f"{what} ({stock.empty[quantity]}: fill it, or use --{option})"


def _fleets(stock: StockEstimates, f: pd.DataFrame) -> dict[str, Tables]:
    """Each fleet's part of F, and its other tables with their gaps filled, as far as it ever fished."""
    fleets = {}
    for name, tables in stock.fleets.items():
        own = {quantity: table.reindex_like(f) for quantity, table in tables.items()}
        share = own.pop("fishing_mortality") / stock.tables["fishing_mortality"].reindex_like(f)
        share.iloc[-1] = share.iloc[-2]
        if (share > 0).any().any():
            filled = {
                quantity: table.ffill().bfill().bfill(axis=1).ffill(axis=1) for quantity, table in own.items()
            }
            fleets[name] = filled | {"fishing_mortality": f * share.clip(0, 1).fillna(0)}
    return fleets if len(fleets) > 1 else {}


def _check_ranges(tables: Tables) -> None:
    limits = dict.fromkeys(_SHARES, (1.0001, "It must be a share, from 0 to 1, and not a percentage."))
    for quantity in ("fishing_mortality", "natural_mortality"):
        limits[quantity] = MAX_MORTALITY, "That is no yearly rate: check that this is the right file."
    for quantity, table in tables.items():
        limit, fix = limits.get(quantity, (1e30, "Check that this is the right file."))
        if (table > limit).any().any():
            year, age = table.stack().idxmax()
            value = table.loc[year, age]
            raise InputError(
                f"{table_name(table)}: {words(quantity)} is {value:g} at age {age} in {year}. {fix}"
            )


def _estimates(
    tables: Tables, last_year: int | None, last_catch_year: int | None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Numbers and F for the years that have both, and a row for the year after."""
    numbers, f = tables["numbers"], tables["fishing_mortality"]
    both = f"{table_name(numbers)} and {table_name(f)}"
    if len(numbers.columns) < 2:
        raise InputError(f"{table_name(numbers)} has only one age, and two or more are needed.")
    numbers = numbers.loc[:, numbers.notna().any().cummax()]
    if last_year is not None:
        known = numbers.dropna().index.intersection(f.dropna(how="all").index)
        if len(known) and not known[0] <= last_year <= known[-1]:
            raise InputError(f"last_year is {last_year}, but {both} cover {known[0]} to {known[-1]}.")
        numbers, f = numbers.loc[:last_year], f.loc[:last_year]
    given = f = _f_at(f, numbers.columns, both)
    if last_year is None and (last := last_catch_year or _before_forecast(f, tables)):
        # A state-space model gives an F for the year after the last catch, which is only its random walk.
        numbers, f = numbers.loc[: last + 1], f.loc[:last]
    years = numbers.dropna().index.intersection(_without_placeholders(f.dropna(), tables).index)
    if years.empty:
        raise InputError(f"{both} have no year in common with a value at every age and some fishing.")
    span = pd.RangeIndex(years.min(), years.max() + 2, name="year")
    if gaps := sorted(set(span[:-1]) - set(years)):
        raise InputError(f"{both} must give every age in every year, but {gaps[0]} is incomplete.")
    if unused := sorted(set(numbers.dropna(how="all").index) - set(span)):
        warn(
            f"{len(unused)} years of {table_name(numbers)}, from {unused[0]} on, lack full estimates and "
            "are left out."
        )
    numbers, f = numbers.reindex(span), _without_gaps(f.loc[years], tables).reindex(span)
    f = f.fillna(given.where(given > 0)).ffill()
    if numbers.iloc[-1, -1] == 0 < numbers.iloc[-2, -2:].sum():
        warn(f"The plus group is zero in {span[-1]}, so the survivors of the year before stand in for it.")
        numbers.iloc[-1, -1] = np.nan
    return numbers, f


def _before_forecast(f: pd.DataFrame, tables: Tables) -> int | None:
    """The last year with a catch, if the tables go on into a forecast."""
    caught = tables.get("catch_numbers", pd.DataFrame()).dropna(how="all").index
    later = f.index[(f.index > caught.max()) & (f > 0).any(axis=1)] if len(caught) else []
    if not 0 < len(later) <= MAX_FORECAST_YEARS or caught.max() < f.index[0]:
        return None
    warn(
        f"The catch ends in {caught.max()}, so later values of F are taken for a forecast and left out. "
        f"If they are estimates, add --last-year {later[-1]}."
    )
    return int(caught.max())


def _in_units_of(published: pd.Series | None, history: History) -> History:
    """Weights in grams become kilograms, where the assessment's own SSB shows that they should."""
    factor = (history.ssb / published).median() if published is not None else np.nan
    if not (500 < factor < 2000 and history.weight.to_numpy().max() > 100):
        return history
    warn("The weights are in grams, by the assessment's own SSB, and are divided by 1,000.")
    names = ("weight", "catch_weight", "landings_weight")
    return replace(history, **{name: getattr(history, name) / 1000 for name in names})


def _f_at(f: pd.DataFrame, ages: pd.Index, both: str) -> pd.DataFrame:
    """F at the ages of the numbers. Younger fish than it covers are unfished, and older ones like its oldest."""
    name, covered = table_name(f), f.columns[f.notna().any()].intersection(ages)
    if len(ages) < 2 or covered.empty:
        raise InputError(f"{both} must have values at two or more ages, and an age in common.")
    first, last = covered[0], covered[-1]
    f = f.reindex(columns=ages)
    if first > ages[0]:
        warn(f"{name} has no F below age {first}, so those fish are taken as unfished.")
        f.loc[:, : first - 1] = 0.0
    if last < ages[-1]:
        lacking = (
            f"the plus group, {ages[-1]}+" if last + 1 == ages[-1] else f"ages {last + 1} to {ages[-1]}+"
        )
        warn(f"{name} has no F for {lacking}, so that of age {last} is used.")
        f.loc[:, last + 1 :] = f[[last]].to_numpy().repeat(ages[-1] - last, axis=1)
    return f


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


def _fishery(frame: Frame, weight: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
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


def _before_spawning(frame: Frame, rate: str) -> pd.DataFrame:
    if f"{rate}_before_spawning" in frame.tables:
        return frame.complete(f"{rate}_before_spawning")
    warn(
        f"The share of {rate.upper()} before spawning was not found, so it is taken as 0. "
        f"Give it with --{rate}-before-spawning."
    )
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
