"""Tables by year. A date is a year, which means its January, or YEAR-MONTH."""

import re
from bisect import bisect_right
from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag

Month = Annotated[int, Field(ge=1, le=12)]
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")

_DATE = re.compile(r"(\d{1,4})(?:-(0?[1-9]|1[0-2]))?", re.ASCII)


class ByYear(dict[Any, Any]):
    """Values by year, or by month where a field allows it: { 2025 = 0.2, 2030-06 = 0.3 }.

    Each entry holds until the next. A plain dict given to a parameter becomes one of these.
    """

    @cached_property
    def timeline(self) -> dict[int, Any]:
        """The entries by month number, in order."""
        return {month_number(date): self[date] for date in sorted(self, key=month_number)}

    @cached_property
    def _months(self) -> list[int]:
        return list(self.timeline)

    @property
    def years(self) -> list[int]:
        """The year of each entry, in order."""
        return [month // 12 for month in self._months]

    def at(self, year: int, month: int = 1, before: Any = None) -> Any:
        """The entry in force in a month. Ahead of the first entry it is `before`, or else the first entry."""
        passed = bisect_right(self._months, 12 * year + month - 1)
        if passed == 0 and before is not None:
            return before
        return self.timeline[self._months[max(passed - 1, 0)]]


def month_number(date: str | int) -> int:
    """The months from January of year 0 to a date."""
    if not isinstance(date, str):
        return 12 * date
    match = _DATE.fullmatch(date)
    if match is None:
        raise ValueError(
            f"'{date:.40}' is not a date. Write a year, such as 2030, or a month, such as 2030-06."
        )
    return 12 * int(match[1]) + int(match[2] or 1) - 1


def date_of(number: int) -> str:
    """The inverse of `month_number`."""
    year, month = divmod(number, 12)
    return f"{year}-{month + 1:02}" if month else str(year)


def checked_dates(table: Any) -> Any:
    """A table with its dates as text, each a different month."""
    if not isinstance(table, Mapping):
        return table
    if len({month_number(str(date)) for date in table}) < len(table):
        raise ValueError("gives the same month twice. A year alone means its January.")
    return {str(date): value for date, value in table.items()}


def has_dates(value: Any) -> bool:
    """Whether a table, as typed, is one by year."""
    return isinstance(value, Mapping) and any(str(key).lstrip("-")[:1].isdigit() for key in value)


def by_date(kind: Any) -> Any:
    """The type of a table by date of anything, such as gears."""
    return Annotated[
        dict[str, kind], Field(min_length=1), BeforeValidator(checked_dates), AfterValidator(ByYear)
    ]


def dated(kind: Any) -> Any:
    """The type of a field that takes one value of any kind, or a table of them by date."""

    def shape(value: Any) -> str:
        return "by date" if has_dates(value) else "constant"

    return Annotated[
        Annotated[kind, Tag("constant")] | Annotated[by_date(kind), Tag("by date")], Discriminator(shape)
    ]


def _table(value: Mapping[Any, Any]) -> ByYear:
    return value if isinstance(value, ByYear) else ByYear(value)


def in_year(value: Any, year: int, before: Any = None, month: int = 1) -> Any:
    """A field's entry for a year, as it was given. Ahead of a table it is `before`, or else the first entry."""
    return _table(value).at(year, month, before) if isinstance(value, Mapping) else value


def in_force(value: Any, year: int) -> list[Any]:
    """A field's entry for each month of a year."""
    return [in_year(value, year, month=month) for month in range(1, 13)]


def timeline(value: Any, start: int) -> dict[int, Any]:
    """A field's entries by month number, in order. One without a date takes `start`."""
    if value is None:
        return {}
    return dict(_table(value).timeline) if isinstance(value, Mapping) else {start: value}
