"""Joint draws of a scenario's uncertain quantities: from a table, from a covariance, or both."""

import csv
import io
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from msefish.core.component import Component
from msefish.core.errors import InputError, naming, suggest, warn
from msefish.core.fields import Array
from msefish.core.parameters import Drawn
from msefish.core.parameters.forms import parts
from msefish.core.parameters.joint import drawing_from
from msefish.core.parameters.multivariate import JointNormal
from msefish.core.parameters.stored import lasting_draws
from msefish.core.parameters.structure import parameters_in, replaced
from msefish.core.paths import beside_scenario
from msefish.core.streams import Streams


@dataclass(frozen=True, eq=False)
class _Table:
    """Values as (quantity, draw)."""

    names: tuple[str, ...]
    values: Array

    @cached_property
    def means(self) -> Array:
        return self.values.mean(axis=1)


class Draws(Component):
    """Quantities that each replicate draws together. A parameter takes one with { draw = "NAME" }.

    Give a table of draws, such as a Markov chain Monte Carlo (MCMC) sample, or the mean and covariance of a
    multivariate normal distribution. If both are given, they are independent of each other.
    """

    file: str | None = None
    """A CSV or Excel file beside the scenario, with a column for each quantity and a row for each replicate."""
    table: Annotated[str | None, Field(repr=False)] = None
    """The same in place: { m = [0.21, 0.18], q = [1.1, 0.9] }, CSV text or a DataFrame. A `file` is kept here."""
    reuse: bool = False
    """Whether to start again from the first row when there are more replicates than rows."""
    names: tuple[str, ...] = ()
    """The quantities of the multivariate normal distribution."""
    mean: tuple[float, ...] = ()
    """Their means, in that order."""
    covariance: Annotated[tuple[tuple[float, ...], ...], Field(repr=False)] = ()
    """Their covariance matrix, as a list of rows."""
    log: tuple[str, ...] = ()
    """The names whose mean and covariance are those of the natural logarithm."""
    minimum: dict[str, float] = Field(default_factory=dict)
    """Lower limits by name, on the value itself. A replicate that falls outside any limit draws again."""
    maximum: dict[str, float] = Field(default_factory=dict)
    """Upper limits by name."""

    @model_validator(mode="before")
    @classmethod
    def _table_as_text(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        file, table = data.get("file"), data.get("table")
        if file is not None and table is not None:
            raise ValueError("give only one of `file` and `table`.")
        if file is not None and not isinstance(file, Mapping | list | int | float):
            with naming("file"):
                table = _text(_read(beside_scenario(file)))
            return {key: value for key, value in data.items() if key != "file"} | {"table": table}
        if hasattr(table, "items"):
            with naming("table"):
                return {**data, "table": _text(_from_columns(table))}
        return data

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.table is None and not self.names:
            raise ValueError("needs a `file` or `table` of draws, or `names`, `mean` and `covariance`.")
        for field in ("log", "minimum", "maximum"):
            for name in getattr(self, field):
                if name not in self.names:
                    raise ValueError(f"{field}: '{name}' is not among `names`. {suggest(name, self.names)}")
        everything = [*self._table.names, *self._normal.names]
        if len(self.positions()) < len(everything):
            twice = next(name for place, name in enumerate(everything) if self.positions()[name] != place)
            raise ValueError(f"'{twice}' is given twice. Remove or rename one.")
        return self

    @cached_property
    def _table(self) -> _Table:
        with naming("table"):
            return _Table((), np.empty((0, 1))) if self.table is None else _parsed(self.table)

    @cached_property
    def _normal(self) -> JointNormal:
        return JointNormal(self.names, self.mean, self.covariance, self.log, self.minimum, self.maximum)

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {name: place for place, name in enumerate([*self._table.names, *self.names])}

    def __deepcopy__(self, memo: Any = None) -> Self:
        return self  # It never changes, and may be large.

    def __getitem__(self, name: str) -> Drawn:
        """The parameter that takes a quantity, or a pattern of them, from these draws."""
        with drawing_from(self):
            return Drawn(draw=name)

    def positions(self) -> Mapping[str, int]:
        """Each quantity's position: the table's columns, and then `names`."""
        return self._positions

    def extremes(self, positions: Array) -> tuple[float, float]:
        """The lowest and highest value that any of some quantities can take."""
        split = len(self._table.names)
        given = self._table.values[positions[positions < split]]
        ends = np.concatenate(
            [given.ravel(), self._normal.limits[positions[positions >= split] - split].ravel()]
        )
        return float(ends.min()), float(ends.max())

    def take(self, positions: Array, streams: Streams | None) -> Array:
        """Some quantities as (quantity, replicate), or their means as (quantity, 1) without streams."""
        table = self._table
        tabled, split = positions < len(table.names), len(table.names)
        values = np.empty((len(positions), 1 if streams is None else streams.replicates))
        if streams is None:
            values[tabled, 0] = table.means[positions[tabled]]
        else:
            values[tabled] = table.values[positions[tabled]].take(streams.numbers(), axis=1, mode="wrap")
        if not tabled.all():
            values[~tabled] = self._normal.take(positions[~tabled] - split, streams)
        return values

    def check(self, replicates: int) -> None:
        """Raise `ValueError` if the table is too short for a run."""
        rows = self._table.values.shape[1]
        if self.table is not None and replicates > rows and not self.reuse:
            raise ValueError(
                f"has {rows:,} draws, too few for {replicates:,} replicates. Set replicates = {rows}, give "
                "more draws, or set draws.reuse = true to use each draw more than once."
            )


def with_draws(data: Any, build: Callable[[Any], Any]) -> Any:
    """`build(data)` for a scenario's fields, with every `draw` parameter taken from the scenario's draws.

    A scenario that is given no draws adopts those of its parameters.
    """
    if not isinstance(data, Mapping):
        return build(data)
    draws = data["draws"] if "draws" in data else _draws_in(dict(data))
    if draws is not None and not isinstance(draws, Draws):
        with naming("draws"):
            draws = Draws.model_validate(draws)

    def rebound(form: Any) -> dict[str, str] | None:
        is_stale = isinstance(form, Drawn) and form.columns.source is not draws
        return {"draw": form.draw} if is_stale else None

    with drawing_from(draws):
        fields = replaced(dict(data), rebound)
        return build(fields if draws is None else fields | {"draws": draws})


def drawn_values(scenario: Any, streams: Streams) -> dict[str, Array]:
    """All that each replicate of a scenario draws and keeps, as (replicate,) by name.

    Joint draws have their own names. The rest have their field's path, with [position] in a list.
    """
    found: dict[str, Array] = {}
    if scenario.draws is not None:
        names = scenario.draws.positions()
        found |= zip(names, scenario.draws.take(np.arange(len(names)), streams), strict=True)
    biology = scenario.stock.biology(scenario.first_year)
    ages = len(biology.ages)
    tables = {name: (name, getattr(scenario, name), ages) for name in ("stock", "history", "implementation")}
    for name, survey in scenario.surveys.items():
        tables[f"surveys.{name}"] = f"survey {name}", survey, survey.layout(biology).classes
    for path, (stream, table, size) in tables.items():
        own = lasting_draws(table, streams.named(stream), size)
        found |= {f"{path}.{name}": values for name, values in own.items()}
    return found


def _draws_in(fields: dict[str, Any]) -> Any:
    within = (part for _, parameter in parameters_in(fields) for part in parts(parameter))
    sources = [part.columns.source for part in within if isinstance(part, Drawn)]
    if any(source is not sources[0] and source != sources[0] for source in sources):
        raise ValueError("draws: its parameters come from different draws. Put them all in one `Draws`.")
    return sources[0] if sources else None


def _read(source: Any, name: str | None = None) -> _Table:
    from msefish.io.tables import numbers, read_table

    table = read_table(source, name=name)
    # R and pandas write the rows' numbers in a column without a header.
    named = {column: header for column in table if (header := table.attrs["headers"][column].strip())}
    if labels := [column for column in named if _is_text(table[column])]:
        left_out = ", ".join(named.pop(column) for column in labels)
        warn(f"{table.attrs['source']}: these columns hold no numbers, and are left out: {left_out}.")
    if not named:
        raise InputError(f"{table.attrs['source']} has no column of numbers under a name.")
    values = table[list(named)].to_numpy()
    if values.dtype.kind not in "fi" or not np.isfinite(values).all():
        values = np.column_stack([numbers(table, column, missing=False) for column in named])
    return _Table(tuple(named.values()), np.ascontiguousarray(values.T, dtype=float))


def _is_text(cells: Any) -> bool:
    return cells.dtype.kind not in "fi" and not any(str(cell).lstrip("+-.")[:1].isdigit() for cell in cells)


@lru_cache(maxsize=2)
def _parsed(text: str) -> _Table:
    """The table in CSV text. Cached, since each change to a scenario may validate it again."""
    header, _, body = text.strip().partition("\n")
    try:
        # Plain CSV, as msefish writes it, is read to the last digit.
        values = np.loadtxt(io.StringIO(body or "-"), delimiter=",", ndmin=2, comments=None)
        names = tuple(name.strip() for name in next(csv.reader([header])))
        if len(names) == values.shape[1] and all(names) and np.isfinite(values).all():
            return _Table(names, np.ascontiguousarray(values.T))
    except (ValueError, csv.Error):
        pass
    return _read(text.encode(), "the table")


def _from_columns(columns: Any) -> _Table:
    lists = {}
    for name, column in columns.items():
        try:
            values = np.asarray(column, dtype=float)
        except (TypeError, ValueError):
            values = np.empty(0)
        if values.ndim != 1 or not values.size or not np.isfinite(values).all():
            raise InputError(f"'{name}' must be a list of numbers, one for each draw, with none missing.")
        if str(name) in lists:
            raise InputError(f"'{name}' is given twice. Remove or rename one.")
        lists[str(name)] = values
    if len(counts := {len(values) for values in lists.values()}) != 1:
        raise InputError(f"needs columns that all have the same number of draws, not {sorted(counts)}.")
    return _Table(tuple(lists), np.array(list(lists.values())))


def _text(table: _Table) -> str:
    header = io.StringIO()
    csv.writer(header, lineterminator="\n").writerow(table.names)
    return header.getvalue() + "".join(",".join(map(repr, row)) + "\n" for row in table.values.T.tolist())
