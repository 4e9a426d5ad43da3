"""Tables of biology and catch, fitted to the years and ages of the estimates."""

import numpy as np
import pandas as pd

from msefish.core.errors import InputError, warn
from msefish.io.stock_estimates import EVERY_YEAR, Tables


class Frame:
    """Fits other tables to the years and ages of the estimates."""

    def __init__(self, tables: Tables, fishing_mortality: pd.DataFrame) -> None:
        self.years, self.ages = fishing_mortality.index, fishing_mortality.columns
        self.tables = {quantity: self._by_year(table) for quantity, table in tables.items()}
        plus_m = self._covering("natural_mortality")[self.ages[-1]].ffill().bfill().fillna(0)
        self.plus_z = (fishing_mortality.iloc[:, -1] + plus_m).to_numpy()

    def constant(self, value: float) -> pd.DataFrame:
        """One value for every year and age."""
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
        table, name = self.mean(quantity, counted_by), table_name(self.tables[quantity])
        if empty := list(table.columns[table.isna().all()]):
            raise InputError(
                f"{name} has no {words(quantity)} at age {empty[0]} in {self.years[0]} to {self.years[-1]}."
            )
        if gaps := int(table.iloc[:-1].isna().sum().sum()):
            warn(f"{name} lacks {gaps} values of {words(quantity)}. They are taken from the nearest years.")
        return table.interpolate(limit_direction="both")

    def _by_year(self, table: pd.DataFrame) -> pd.DataFrame:
        if list(table.index) != [EVERY_YEAR]:
            return table
        return table.iloc[[0] * len(self.years)].set_axis(self.years)

    def _covering(self, quantity: str) -> pd.DataFrame:
        """A table with at least the ages of the estimates."""
        table = self.tables[quantity]
        name, known = table_name(table), table.columns[table.notna().any()]
        if known.empty:
            return self.constant(np.nan)
        first, last = known[0], known[-1]
        if first > self.ages[-1] or last < self.ages[0]:
            raise InputError(
                f"{name} has ages {first} to {last}, but the estimates have {self.ages[0]} to "
                f"{self.ages[-1]}+. Check that it is the right file."
            )
        table = table.reindex(
            self.years, columns=range(min(first, self.ages[0]), max(last, self.ages[-1]) + 1)
        )
        for age in range(last + 1, self.ages[-1] + 1):
            table[age] = table[last]
        rule = f"that of age {first} is used"
        for age in range(first - 1, self.ages[0] - 1, -1):
            table[age] = table[age + 1]
            if quantity == "maturity":
                table[age], rule = 0.0, "they are taken as immature"
            elif quantity.endswith("weight") and first < last:
                table[age] *= (table[first] / table[first + 1]).clip(upper=1).fillna(1)
                rule = f"it is extrapolated by the ratio of ages {first} and {first + 1}"
        if not quantity.startswith(("landings", "discard")):
            if first > self.ages[0]:
                warn(f"{name} has no {words(quantity)} for fish below age {first}, so {rule}.")
            if last < self.ages[-1]:
                warn(
                    f"{name} ends at age {last}, whose {words(quantity)} is used up to age {self.ages[-1]}+."
                )
        return table


def table_name(table: pd.DataFrame) -> str:
    """What messages call a table."""
    return str(table.attrs.get("source", "A table"))


def words(quantity: str) -> str:
    """What messages call a quantity."""
    return quantity.replace("_", " ")
