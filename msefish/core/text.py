"""Numbers and tables as people read them."""

import math
import textwrap
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any


def number(value: Any, digits: int = 3) -> str:
    """A value to `digits` significant figures with grouped thousands. Whole numbers, such as years, stay."""
    if isinstance(value, Integral) or not isinstance(value, Real):
        return "–" if value is None else str(value)
    if math.isnan(value):
        return "–"
    size = abs(float(value))
    return f"{float(value):,.0f}" if 10 ** (digits - 1) <= size < 1e13 else f"{float(value):.{digits}g}"


def with_error(value: float, standard_error: float) -> str:
    """A value and its standard error, as `0.250 ± 0.014`: both to the error's second digit, within reason."""
    if not (math.isfinite(value) and math.isfinite(standard_error)):
        return number(value)
    if standard_error <= 1e-12 * abs(value):
        return f"{number(value)} ± 0"
    size = max(abs(value), standard_error)
    if not 1e-6 < size < 1e13:
        return f"{number(value)} ± {number(standard_error, 2)}"
    places = max(0, min(1 - math.floor(math.log10(standard_error)), 4 - math.floor(math.log10(size))))
    return f"{value:,.{places}f} ± {standard_error:,.{places}f}"


def percent(share: float) -> str:
    """A share as a percentage, such as `4.8%`."""
    return f"{number(100 * float(share))}%"


def counted(count: int, noun: str) -> str:
    """A count with its noun, such as `1,000 replicates`."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def plain_table(table: Any, most_rows: int | None = None) -> str:
    """A DataFrame as text, with rounded numbers and no index."""
    shown = table.astype(object).map(number)
    # A heading in words is wrapped to the width of its column, or of its longest word.
    widths = [max(map(len, [*shown.iloc[:, place], "·" * 10])) for place in range(shown.shape[1])]
    headings = [
        textwrap.wrap(str(name), max(width, *map(len, f"{name} .".split())))
        for name, width in zip(shown.columns, widths, strict=True)
    ]
    depth = max(map(len, headings), default=1)
    columns = [
        [""] * (depth - len(lines)) + lines + list(shown.iloc[:most_rows, place])
        for place, lines in enumerate(headings)
    ]
    padded = [[cell.rjust(max(map(len, column))) for cell in column] for column in columns]
    rest = [f"… and {len(shown) - most_rows} more rows"] if most_rows and len(shown) > most_rows else []
    return "\n".join([*("  ".join(row).rstrip() for row in zip(*padded, strict=True)), *rest])


def readable(text: object) -> str:
    """Text with a question mark for each byte of a file's name that could not be decoded."""
    return str(text).encode("utf-8", "replace").decode()


def to_its_error(value: float, standard_error: float, share: bool = False) -> str:
    """A value to the first digit of its standard error, and to three figures at most.

    A share is shown as a percentage. The explorer's `toItsError` does the same.
    """
    if not math.isfinite(value):
        return "–"
    value, error, sign = (100 * value, 100 * standard_error, "%") if share else (value, standard_error, "")
    if value == 0:
        return f"0{sign}"
    first = math.floor(math.log10(abs(value)))
    if not -6 <= first <= 14:
        return f"{value:.2e}{sign}"
    exact = not 1e-9 * abs(value) < error < math.inf
    finest = -1 if share and first == 0 and not exact else first - 2
    last = finest if exact else min(first, max(math.floor(math.log10(error) + 1e-3), finest))
    text = f"{math.floor(value / 10.0**last + 0.500001) * 10.0**last:,.{max(0, -last)}f}"
    return (text.rstrip("0").rstrip(".") if exact and "." in text else text) + sign


def listed(items: Iterable[object], most: int = 8) -> str:
    """Names with commas between, cut short if there are many."""
    names = [str(item) for item in items]
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
