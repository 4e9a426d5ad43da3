"""R's data frames and matrices, for the one table reader."""

import numpy as np
import pandas as pd

from msefish.core.errors import InputError
from msefish.io.r.files import Objects, search
from msefish.io.r.objects import RObject


def data_frames(objects: Objects, name: str) -> dict[str, pd.DataFrame]:
    """Each data frame by name. If there is none, each matrix or FLQuant that has labels."""
    found = dict(search(objects, lambda item: "data.frame" in item.classes)) or dict(
        search(objects, _is_matrix)
    )
    if not found:
        held = ", ".join(
            f"{key} ({item.classes[0]})" if item.classes else key for key, item in objects.items()
        )
        raise InputError(f"{name} holds no data frame, only: {held[:300]}. Save the table as a data frame.")
    return {key: _table(item, f"{name}#{key}") for key, item in found.items()}


def _is_matrix(item: RObject) -> bool:
    shape = item.attribute("dim").numbers
    return len(shape) >= 2 and (shape[2:] == 1).all() and bool(item.labels(1))


def _table(item: RObject, name: str) -> pd.DataFrame:
    if "data.frame" in item.classes:
        columns = [pair for key, column in item.items() for pair in _columns(key, column)]
        rows = item.attribute("row.names")
        numbers = rows.numbers
        # Row names are only row numbers, unless they are text or years.
        is_years = len(numbers) > 0 and (np.diff(numbers) == 1).all() and 1800 < numbers[0] < 2200
        has_year = any(key.lower() == "year" for key, _ in columns)
        labels = [] if has_year or (len(numbers) and not is_years) else rows.texts
    else:
        columns, labels = _columns("", item), item.labels(0)
    columns = [("", np.array(labels, dtype=object))] * bool(labels) + columns
    if len({len(values) for _, values in columns}) > 1:
        raise InputError(f"{name} has columns of unequal length. Save it again as a plain data frame.")
    table = pd.DataFrame({position: values for position, (_, values) in enumerate(columns)})
    return table.set_axis([key for key, _ in columns], axis=1)


def _columns(name: str, column: RObject) -> list[tuple[str, np.ndarray]]:
    """A column, or those of a matrix. A column of lists, such as one of map shapes, gives none."""
    if not isinstance(column.value, np.ndarray):
        return []
    if column.value.dtype == object:
        return [(name, column.value)]
    values = column.array.astype(float)
    if values.ndim > 1:
        parts = values.reshape(len(values), -1).T
        labels = column.labels(1) or [str(position + 1) for position in range(len(parts))]
        return [
            (f"{name}.{label}" if name else label, part) for label, part in zip(labels, parts, strict=False)
        ]
    if "factor" in column.classes:
        levels = np.array([None, *column.attribute("levels").texts], dtype=object)
        return [(name, levels[np.where((values >= 1) & (values < len(levels)), values, 0).astype(int)])]
    if not {"Date", "POSIXct"}.isdisjoint(column.classes):
        unit = "D" if "Date" in column.classes else "s"
        return [
            (name, np.where(np.abs(values) < 1e11, np.floor(values), np.nan).astype(f"datetime64[{unit}]"))
        ]
    known = values[~np.isnan(values)]
    is_whole = (np.abs(known) < 2**53).all() and (known == np.rint(known)).all()
    return [(name, pd.array(values, dtype="Int64") if is_whole else values)]
