"""A seasonal stock's biology and selectivity, as the tables that the kernels read."""

from typing import TYPE_CHECKING

import numpy as np

from msefish.core.fields import Array, by_age
from msefish.core.repeated import RepeatedStreams
from msefish.core.streams import Streams
from msefish.operating.seasonal import kernels

if TYPE_CHECKING:
    from msefish.operating.seasonal.model import SeasonalStock

BIOLOGY = ("weight", "catch_weight", "landings_weight", "maturity", "natural_mortality")
FISHERY = ("selectivity", "landed_fraction")


def values_in(stock: "SeasonalStock", names: tuple[str, ...], year: int) -> dict[str, Array]:
    """Some fields by age in one year, with selectivity scaled to a mean of 1 over `fbar_ages`."""
    given = {name: getattr(stock, name) for name in names}
    given["catch_weight"] = stock.weight if stock.catch_weight is None else stock.catch_weight
    given["landings_weight"] = (
        given["catch_weight"] if stock.landings_weight is None else stock.landings_weight
    )
    count = stock.age_count
    values = {name: by_age(given[name], year, count) for name in names}
    if "selectivity" in values:
        values["selectivity"] /= values["selectivity"][slice(*stock.fbar_rows)].mean()
    return values


def _choices(stock: "SeasonalStock", year: int) -> list[list[dict[str, Array]]]:
    """The biologies, and the fisheries, that a year may take."""
    return [
        [values_in(stock, names, each) for each in (range(span[0], span[1] + 1) if span else [year])]
        for names, span in ((BIOLOGY, stock.resample_biology), (FISHERY, stock.resample_selectivity))
    ]


def typical(stock: "SeasonalStock", year: int) -> dict[str, Array]:
    """A year's values by age. Those that are resampled take their mean."""
    return {
        name: np.mean([choice[name] for choice in choices], axis=0) if choices[1:] else choices[0][name]
        for choices in _choices(stock, year)
        for name in choices[0]
    }


def table_of(stock: "SeasonalStock", values: dict[str, Array]) -> Array:
    """The kernels' traits, (trait, age), from values by age."""
    table = np.empty((9, len(values["weight"])))
    mortality = values["natural_mortality"] / stock.seasons
    table[kernels.SELECTIVITY] = values["selectivity"] / values["selectivity"].max()
    table[kernels.MORTALITY] = mortality
    table[kernels.SURVIVAL] = np.exp(-mortality)
    table[kernels.WEIGHT] = values["weight"]
    table[kernels.MATURITY] = values["maturity"]
    table[kernels.LANDED_FRACTION] = values["landed_fraction"]
    table[kernels.CATCH_WEIGHT] = values["catch_weight"]
    # Means or draws from different years can make the landings outweigh the catch.
    landed = values["landed_fraction"] * values["landings_weight"]
    table[kernels.LANDED_WEIGHT] = np.minimum(landed, values["catch_weight"])
    survivors = np.exp(-stock.m_before_spawning * mortality)
    table[kernels.SPAWNING_WEIGHT] = values["weight"] * values["maturity"] * survivors
    return table


class Traits:
    """The traits of a block in the current year: `table` (row, trait, age), and the `rows` in use."""

    def __init__(self, stock: "SeasonalStock", streams: Streams) -> None:
        self._stock, self._columns = stock, streams.replicates
        # A block that holds its replicates several times over needs their rows only once.
        once = streams.once if isinstance(streams, RepeatedStreams) else streams
        self._streams = once if once.replicates > 1 else streams
        self.table = np.empty((0, 0, 0))
        self.rows: Array | int = 0
        self._counts = (1, 1)
        self._changes = {
            year
            for names, span in ((BIOLOGY, stock.resample_biology), (FISHERY, stock.resample_selectivity))
            for name in names
            if span is None and isinstance(getattr(stock, name), dict)
            for year in getattr(stock, name)
        }

    def start_year(self, year: int) -> None:
        """Take the year's values, and draw a past year for each replicate where they are resampled."""
        if year in self._changes or not self.table.size:
            biologies, fisheries = _choices(self._stock, year)
            self.table = np.array(
                [table_of(self._stock, one | other) for one in biologies for other in fisheries]
            )
            self._counts = len(biologies), len(fisheries)
        self.rows = 0
        if self._counts[0] > 1:
            self.rows += self._counts[1] * self._streams.integers("biology", year, self._counts[0])
        if self._counts[1] > 1:
            self.rows += self._streams.integers("selectivity", year, self._counts[1])

    def rows_by_column(self) -> Array | int:
        """The row of every column of the block, or the one that all share."""
        return self.rows if isinstance(self.rows, int) else np.resize(self.rows, self._columns)

    def __getitem__(self, trait: int) -> Array:
        """One trait as (age, replicate or 1)."""
        if isinstance(self.rows, int):
            return self.table[self.rows, trait, :, None].copy()
        return np.take(self.table[:, trait].T, self.rows_by_column(), axis=1)
