"""Types of scenario fields that take plain numbers. Those that may vary are in `parameters`."""

from typing import Annotated, Any, TypeAlias

from numpy.typing import NDArray
from pydantic import AfterValidator, Field

Array: TypeAlias = NDArray[Any]
# Most values are one of these, and it is far quicker to test for them than for a component or a mapping.
SCALAR = float | int | str | None

# The upper bound is far above any real value, and keeps products of fields finite.
Positive = Annotated[float, Field(gt=0, le=1e30)]
NonNegative = Annotated[float, Field(ge=0, le=1e30)]
Share = Annotated[float, Field(ge=0, le=1)]
Correlation = Annotated[float, Field(gt=-1, lt=1)]
Count = Annotated[int, Field(ge=1)]


def _in_order(span: tuple[int, int]) -> tuple[int, int]:
    if span[0] > span[1]:
        raise ValueError(f"should be [first, last], in that order: [{span[1]}, {span[0]}].")
    return span


Span = Annotated[tuple[int, int], AfterValidator(_in_order)]
