"""R's objects, as far as they hold data."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

MAX_DEPTH = 250
MAX_OBJECTS = 3_000_000
NA_INTEGER = -(2**31)


@dataclass(slots=True, eq=False)
class RObject:
    """A vector, a list, or anything else, with its attributes. The slots of an S4 object are attributes.

    `value` is a flat array of numbers or of text (None where missing), a list of objects, or None.
    """

    value: Any = None
    attributes: dict[str, "RObject"] = field(default_factory=dict)

    def __getitem__(self, name: str) -> "RObject":
        """The first element or the attribute of this name, or else R's NULL."""
        return next((item for key, item in self.items() if key == name), None) or self.attribute(name)

    def __bool__(self) -> bool:
        return bool(self.attributes) or (self.value is not None and len(self.value) > 0)

    def attribute(self, name: str) -> "RObject":
        """An attribute, or else R's NULL."""
        return self.attributes.get(name, NULL)

    def items(self) -> Iterator[tuple[str, "RObject"]]:
        """The elements of a list. One with no name goes by its position, from 1."""
        if isinstance(self.value, list):
            names = self.names
            for position, item in enumerate(self.value):
                yield (names[position] if position < len(names) else "") or str(position + 1), item

    @property
    def names(self) -> list[str]:
        return self.attribute("names").texts

    @property
    def classes(self) -> list[str]:
        return self.attribute("class").texts

    @property
    def texts(self) -> list[str]:
        """A vector as text, which is empty where a value is missing."""
        if not isinstance(self.value, np.ndarray):
            return []
        if self.value.dtype == object:
            return [text or "" for text in self.value]
        return ["" if np.isnan(number) else f"{number:.15g}" for number in self.numbers]

    @property
    def numbers(self) -> np.ndarray:
        """A vector as flat floats, with NaN where missing. Empty if it holds no numbers."""
        if not isinstance(self.value, np.ndarray) or self.value.dtype.kind not in "iuf":
            return np.zeros(0)
        if self.value.dtype.kind == "i":
            return np.where(self.value == NA_INTEGER, np.nan, self.value)
        # R's NA is a signalling NaN, which makes NumPy warn in any sum.
        return np.where(np.isnan(self.value), np.nan, self.value).astype(float, copy=False)

    @property
    def array(self) -> np.ndarray:
        """The numbers in the shape that `dim` gives, or flat if it gives none that fits."""
        numbers, shape = self.numbers, self.attribute("dim").numbers
        if (
            0 < len(shape) <= 16
            and ((shape >= 1) & (shape <= len(numbers))).all()
            and not (shape % 1).any()
            and shape.prod() == len(numbers)
        ):
            return numbers.reshape(shape.astype(int), order="F")
        return numbers

    def labels(self, axis: int) -> list[str]:
        """The names along one dimension, if it has any."""
        names = self.attribute("dimnames").value
        return names[axis].texts if isinstance(names, list) and axis < len(names) else []


NULL = RObject()


def text_vector(texts: list[str | None]) -> RObject:
    """A character vector."""
    return RObject(np.array(texts, dtype=object))
