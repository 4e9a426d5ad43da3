"""Length frequencies: a column for each sample, or a row for each year and length."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from msefish.core.errors import InputError, warn
from msefish.core.fields import Array
from msefish.io.columns import error_columns, row_number_columns, total_columns, without_footer
from msefish.io.hauls.ledger import MAX_LENGTH, MAX_NUMBER, translate
from msefish.io.sources import Source
from msefish.io.tables import numbers, read_table, refuse

MAX_CLASSES = 2_500
MAX_SAMPLES = 2_000

_MIDDLES = ("midlength", "midlengths", "midpoint")
_ALIASES = dict.fromkeys((*_MIDDLES, "length_class", "length_cm"), "length")
_ALIASES |= dict.fromkeys(("numbers", "count", "catch", "frequency"), "number") | {"sample": "year"}


@dataclass(frozen=True)
class LengthFrequencies:
    """Numbers at length in a series of samples, for the same effort in each."""

    samples: list[str]
    """The name of each sample, usually its year."""
    edges: Array
    """Of the length classes, in cm: one more than there are classes."""
    numbers: Array
    """(class, sample)."""

    @property
    def years(self) -> Array | None:
        """The samples' years, if that is what their names are."""
        if all(re.fullmatch(r"\d{1,4}", name, re.ASCII) for name in self.samples):
            return np.array([int(name) for name in self.samples])
        return None


def read_length_frequencies(source: Source) -> LengthFrequencies:
    """Read a table with `length` (lower bounds) or `mid_length`, in cm.

    The numbers are in a column for each sample, or in `number` beside an optional `year`. Classes are
    as wide as `class_width`, or else as the least step between lengths; those not listed are empty.
    """
    table = without_footer(read_table(source, ["length"], aliases=_ALIASES), "length")
    name, headers = table.attrs["source"], table.attrs["headers"]
    if any(column.startswith("haul") for column in table):
        raise InputError(f"{name} holds hauls and not length frequencies. Name the --species to read it.")
    lengths = numbers(table, "length", missing=False, minimum=0, maximum=MAX_LENGTH)
    width = _width(table, lengths)
    row = (lengths - lengths.min()) / width
    refuse(
        table, "length", np.abs(row - np.rint(row)) > 0.01, f"is not in step with classes of {width:g} cm."
    )
    refuse(table, "length", row >= MAX_CLASSES, f"makes more than {MAX_CLASSES:,} classes of {width:g} cm.")
    middles = re.sub(r"[\W_]", "", headers["length"]).lower() in _MIDDLES
    if not middles and "class_width" not in table:
        warn(
            f"{name}: lengths are taken as the lower bounds of {width:g} cm classes. "
            "If they are midpoints, head the column mid_length."
        )
    samples = _samples(table.assign(row=np.rint(row).astype(int)))
    if not samples or len(samples) > MAX_SAMPLES:
        raise InputError(f"{name} has {len(samples):,} samples. Give from 1 to {MAX_SAMPLES:,}.")
    edges = lengths.min() + width * (np.arange(round(row.max()) + 2) - 0.5 * middles)
    if all(label.isdecimal() for label in samples):
        samples = {label: samples[label] for label in sorted(samples, key=int)}
    matrix = np.column_stack([np.bincount(*sample, len(edges) - 1) for sample in samples.values()])
    return LengthFrequencies(list(samples), np.maximum(edges.round(6), 0), matrix)


def _width(table: pd.DataFrame, lengths: Array) -> float:
    if "class_width" in table:
        widths = numbers(table, "class_width", missing=False, minimum=0.001)
        refuse(table, "class_width", widths != widths[0], "differs from the first. Use classes of one width.")
        return float(widths[0])
    steps = np.diff(np.unique(lengths.round(4)))
    if not len(steps):
        raise InputError(f"{table.attrs['source']} has only one length class.")
    return float(steps.min().round(4))


def _samples(table: pd.DataFrame) -> dict[str, tuple[Array, Array]]:
    """Each sample's classes and numbers."""
    repeated = table.duplicated([column for column in ("year", "row") if column in table]).to_numpy()
    refuse(table, "length", repeated, "is there twice in one sample. Give each class one row.")
    row, headers = table["row"].to_numpy(), table.attrs["headers"]

    def counts(column: str) -> Array:
        return np.nan_to_num(numbers(table, column, minimum=0, maximum=MAX_NUMBER))

    if "year" in table:
        labels, values = translate(table, "year", str, object), counts("number")
        refuse(table, "year", labels == "", "has no value.")
        return {
            str(label): (row[rows], values[rows])
            for label, rows in table.groupby(labels, sort=False).indices.items()
        }
    columns = [column for column in table if column not in ("length", "class_width", "row", "column_1")]
    aside = row_number_columns(table.drop(columns="row"), "length")
    columns = [column for column in columns if column not in aside]
    if len(columns) > 1:
        aside = total_columns(table, columns, columns) + error_columns(table, columns)
        columns = [column for column in columns if column not in aside]
    if "number" in columns and len(columns) > 1:
        unused = ", ".join(headers[column] for column in columns if column != "number")
        warn(f"{table.attrs['source']}: '{headers['number']}' is the one sample. Not used: {unused}.")
        columns = ["number"]
    # R puts an X before a header that starts with a digit.
    return {
        re.sub(r"^[Xx](?=\d{4}$)", "", headers[column] or column): (row, counts(column)) for column in columns
    }
