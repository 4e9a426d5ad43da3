"""What the manager knows: survey data, reported catch and assumed biology, and the signals made from them.

The replicate axis is always last. Real data are a batch of one replicate. NaN marks a missing value.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from msefish.core.errors import InputError, suggest
from msefish.core.fields import Array

# "stock" is an absolute SSB that comes with numbers at age. "production" is B/Bmsy from a production model.
SignalKind = Literal[
    "abundance", "stock", "mortality", "length", "harvest_rate", "alarm", "production", "other"
]


@dataclass(frozen=True)
class Biology:
    """What the manager takes the stock to be: typical values by whole age, each (age,).

    `selectivity` has a maximum of 1. `f_before_spawning` and `m_before_spawning` are shares of the whole
    year's mortality. `spawning_timing` and `recruitment_timing` are the times of year, from 0 to 1, by which
    the year's SSB and recruits can have been seen. `length` is the mean in mm, if the model has lengths.
    With `completed_years`, ages count those, so the first age is there on 1 January whenever recruits enter.
    """

    ages: Array
    plus_group: bool
    weight: Array
    catch_weight: Array
    maturity: Array
    natural_mortality: Array
    selectivity: Array
    fbar_ages: tuple[int, int]
    f_before_spawning: float = 0.0
    m_before_spawning: float = 0.0
    spawning_timing: float = 0.0
    recruitment_timing: float = 0.0
    length: Array | None = None
    completed_years: bool = False

    def __post_init__(self) -> None:
        _make_read_only(self)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Biology":
        return self


def mean_biology(years: Sequence[Biology]) -> Biology:
    """The mean of some years' values by age, with the last year's other settings."""
    means = {}
    for name in ("weight", "catch_weight", "maturity", "natural_mortality", "selectivity", "length"):
        values = [getattr(biology, name) for biology in years]
        if not all(np.array_equal(value, values[-1]) for value in values[:-1]):
            means[name] = np.mean(values, axis=0)
    if "selectivity" in means:
        means["selectivity"] /= means["selectivity"].max()
    return replace(years[-1], **means) if means else years[-1]


def _make_read_only(record: Any) -> None:
    """Procedures share these arrays, so one that wrote to them would change another's results."""
    for name, value in list(vars(record).items()):
        if isinstance(value, np.ndarray) and value.flags.writeable:
            frozen = value.copy()
            frozen.flags.writeable = False
            object.__setattr__(record, name, frozen)


@dataclass(frozen=True)
class Layout:
    """What a survey reports.

    Attributes:
        measures: "ssb", "biomass", "recruits", "numbers_at_age", "numbers_at_length", "mean_length", or a
            plug-in's own.
        timing: The time of year, from 0 to 1.
        ages: The age of each class, in a survey by age.
        plus_group: Whether the last of those ages holds all older fish.
        lengths: The edges of the classes in mm, one more than there are classes, in a survey by length.
        needs_snapshot: Whether the survey calls `Truth.at(timing)`.
        earlier_timings: Further times of year, before `timing`, for which it does.
        of_catch: Whether it samples the year's catch, through `Truth.caught`, and not the stock.
        variables: The operating model's variables that it reads through `Truth.record`, at timing 1.
    """

    measures: str
    timing: float = 0.0
    ages: Array | None = None
    plus_group: bool = False
    lengths: Array | None = None
    needs_snapshot: bool = True
    of_catch: bool = False
    earlier_timings: tuple[float, ...] = ()
    variables: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        _make_read_only(self)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Layout":
        return self

    @property
    def classes(self) -> int:
        """How many values the survey gives in a year."""
        if self.lengths is not None:
            return len(self.lengths) - 1
        return 1 if self.ages is None else len(self.ages)


@dataclass(frozen=True)
class Series:
    """Values for consecutive years from `first_year`, with the year axis first."""

    first_year: int
    values: Array

    @property
    def last_year(self) -> int:
        """The data year."""
        return self.first_year + len(self.values) - 1

    @property
    def years(self) -> Array:
        """The year of each row."""
        return np.arange(self.first_year, self.last_year + 1)

    @property
    def latest(self) -> Array:
        """The values of the data year."""
        return self.values[-1] if len(self.values) else self.in_year(self.last_year)

    def in_year(self, year: int) -> Array:
        """One year's values, NaN for a year outside the series."""
        if self.first_year <= year <= self.last_year:
            return self.values[year - self.first_year]
        return np.full(self.values.shape[1:], np.nan)

    def last(self, count: int) -> Array:
        """The last `count` years, oldest first, with NaN in front where the series is shorter."""
        short = count - len(self.values)
        if short <= 0:
            return self.values[-short:]
        return np.concatenate([np.full((short, *self.values.shape[1:]), np.nan), self.values])


@dataclass(frozen=True)
class SurveyData(Series):
    """A survey's indices as (year, class, replicate). A survey of one total has one class."""

    layout: Layout


@dataclass(frozen=True)
class Signal(Series):
    """An assessment's result, as (year, replicate).

    Attributes:
        failed: (replicate,) true where a fit failed and the values are its fallback. Results count these.
        numbers: An estimate of the stock at the start of the data year, (age, replicate), for forecasts.
    """

    failed: Array | None = None
    numbers: Array | None = None


@dataclass(frozen=True)
class Observations:
    """All that an assessment may see, with each source cut at its data year.

    Attributes:
        surveys: Each survey's data, by name.
        catch: The reported catch, (year, replicate), with any real past catches in front.
        biology: The biology that the manager assumes.
        first_year: The first managed year. Earlier data are history.
        past_biology: Behind `biology_in`.
    """

    surveys: Mapping[str, SurveyData]
    catch: Series
    biology: Biology
    first_year: int
    past_biology: Callable[[int], Biology] | None = None

    def biology_in(self, year: int) -> Biology:
        """The biology of one year, for a model of the past. Years that have no data yet take `biology`."""
        return self.biology if self.past_biology is None else self.past_biology(year)

    def survey(self, name: str, *measures: str) -> SurveyData:
        """One survey's data. With `measures`, refuse a survey that measures something else."""
        if name not in self.surveys:
            raise InputError(f"there is no survey '{name}'. {suggest(name, self.surveys)}")
        data = self.surveys[name]
        if measures and data.layout.measures not in measures:
            raise InputError(
                f"needs a survey of {' or '.join(measures)}, but '{name}' measures {data.layout.measures}."
            )
        return data


class Record:
    """A series that grows by a year at a time, in amortised constant time."""

    def __init__(self, first_year: int, shape: tuple[int, ...], room: int = 32) -> None:
        self.first_year = first_year
        self.next_year = first_year
        self._values = np.empty((max(room, 1), *shape))

    def append(self, values: Any) -> None:
        """Add the values of `next_year`."""
        row = self.next_year - self.first_year
        if row == len(self._values):
            self._values = np.concatenate([self._values, np.empty_like(self._values)])
        self._values[row] = values
        self.next_year += 1

    @property
    def latest(self) -> Array:
        """The values last added."""
        return self._values[self.next_year - self.first_year - 1]

    def up_to(self, year: int) -> tuple[int, Array]:
        """The first year and a read-only view of the values, ending at `year` or at the last year held."""
        end = min(year + 1, self.next_year)
        view = self._values[: max(end - self.first_year, 0)]
        view.setflags(write=False)
        return min(self.first_year, end), view

    def part(self, columns: slice) -> "Record":
        """A record of some replicates, to be read through `up_to`, that keeps up with this one."""
        return _Part(self, columns)


class _Part(Record):
    """Holds a copy, so that its values lie in memory just as those of a whole record."""

    def __init__(self, whole: Record, columns: slice) -> None:
        room, *shape = whole._values[..., columns].shape
        super().__init__(whole.first_year, tuple(shape), room)
        self._whole, self._columns = whole, columns

    def up_to(self, year: int) -> tuple[int, Array]:
        for new in range(self.next_year, min(year + 1, self._whole.next_year)):
            self.append(self._whole._values[new - self.first_year, ..., self._columns])
        return super().up_to(year)


def total(values: Array) -> Array:
    """The sum over the first axis, added in order, so that it rounds alike for one replicate and for many."""
    if isinstance(values, np.ndarray) and len(values) > 3 and values.size < 1000 and values.ndim > 1:
        return np.add.accumulate(values, dtype=float)[-1]  # on short rows, one call is quicker than a loop
    result = np.array(values[0], dtype=float)
    for row in values[1:]:
        result += row
    return result
