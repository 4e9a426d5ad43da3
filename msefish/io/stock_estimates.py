"""What an assessment says about a stock, in one form whichever program made it."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from msefish.core.errors import InputError
from msefish.io.r.labels import consecutive
from msefish.io.survey_index import SurveyIndex
from msefish.io.year_tables import MAX_AGE

EVERY_YEAR = 0
"""The year of a table's only row, if that holds for all years."""

Tables = dict[str, pd.DataFrame]
"""Year-by-age tables by quantity, such as `numbers` and `fishing_mortality`. Each has `attrs["source"]`."""

Cell = tuple[str, int, int]
"""A quantity, a year and an age. The year is 0 for `process_sd` and for `catchability NAME` of a survey."""


@dataclass
class Uncertainty:
    """How well the estimates are known. A source fills in what it has."""

    iterations: dict[str, np.ndarray] = field(default_factory=dict)
    """Joint draws by quantity, as (year, age, iteration) on the years and ages of its table."""
    cells: list[Cell] = field(default_factory=list)
    """The rows and columns of `covariance`."""
    covariance: np.ndarray = field(default_factory=lambda: np.zeros((0, 0)))
    """The covariance of the logs of some estimates: at least numbers and F in their last year."""
    summary_log_sd: dict[str, pd.Series] = field(default_factory=dict)
    """Standard errors of the logs of `ssb`, `recruitment` and `fbar`, by year."""
    process_sd: pd.Series | None = None
    """By age, the SD of log numbers about the survivors of the year before. The first age is not used."""


@dataclass
class StockEstimates:
    """Everything that was found about one stock."""

    title: str
    tables: Tables = field(default_factory=dict)
    indices: list[SurveyIndex] = field(default_factory=list)
    published: dict[str, pd.Series] = field(default_factory=dict)
    """The assessment's own `ssb` and `fbar` by year, where it came with them."""
    fbar_ages: tuple[int, int] | None = None
    fleets: dict[str, Tables] = field(default_factory=dict)
    """If there are several: each one's `fishing_mortality`, and any weights and `landed_share` of its own."""
    uncertainty: Uncertainty = field(default_factory=Uncertainty)
    last_catch_year: int | None = None
    """The last year with a catch, where a model goes on to give an F that no catch informs."""
    units: tuple[str, str] | None = None
    """The units of numbers and of biomass, where the source states them."""
    index_ages: dict[str, tuple[int, int]] = field(default_factory=dict)
    """The first and last age that an index with no ages sees, by its name, if not all."""
    empty: dict[str, str] = field(default_factory=dict)
    """What to say of a quantity if it is lacking, in the source's own terms."""


def by_year_and_age(values: ArrayLike, years: ArrayLike, ages: ArrayLike, source: str) -> pd.DataFrame:
    """One of the `Tables`. Negative and infinite values are missing."""
    values = np.array(values, dtype=float)
    years, ages = consecutive(years, "years", source), consecutive(ages, "ages", source)
    if values.shape != (len(years), len(ages)):
        raise InputError(f"{source} does not have a value for each of its years and ages. Save it again.")
    table = pd.DataFrame(
        np.where((values >= 0) & (values < np.inf), values, np.nan),
        pd.Index(years, name="year"),
        pd.Index(ages, name="age"),
    )
    table.attrs = {"source": source, "plus_group": False}
    return table


def age_span(ends: ArrayLike) -> tuple[int, int] | None:
    """The first and last age of mean F, if a file's two values are such."""
    ends = np.asarray(ends, dtype=float)
    return (int(ends[0]), int(ends[1])) if ends.shape == (2,) and 0 <= ends[0] <= ends[1] <= MAX_AGE else None
