"""What a parameter varies with, checks of its shape, and components with their parameters replaced."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache
from typing import Any, get_args

from pydantic import ValidationError

from msefish.core.component import Component
from msefish.core.errors import InputError, naming
from msefish.core.fields import SCALAR
from msefish.core.messages import describe_errors
from msefish.core.parameters.calendar import ByYear
from msefish.core.parameters.distributions import Distribution
from msefish.core.parameters.forms import (
    BySeason,
    Resampled,
    Scaled,
    Takes,
    bounds,
    inner,
    is_noise,
    is_random,
    length_of,
    own_years,
    parts,
)
from msefish.core.parameters.joint import Drawn, in_one_year

_FORMS = ByYear | Distribution | Drawn | BySeason | Resampled | Scaled


def is_drawn(value: Any) -> bool:
    """Whether replicates keep values of their own, which then move their equilibria."""
    return any(is_random(part) and not is_noise(part) for part in parts(value))


def has_noise(value: Any) -> bool:
    """Whether a parameter is drawn anew each year, at some time."""
    return any(map(is_noise, parts(value)))


def is_by_season(value: Any) -> bool:
    """Whether a parameter differs between seasons, at some time."""
    return any(isinstance(part, BySeason) for part in parts(value))


def years_of(value: Any) -> list[int]:
    """The years for which a parameter has entries, in order. Apart from noise, it changes only in those."""
    if isinstance(value, Resampled):
        return []
    return sorted({*own_years(value), *(year for each in inner(value) for year in years_of(each))})


def lengths_of(value: Any) -> list[int]:
    """The length of each of a parameter's lists by age."""
    return [length for part in parts(value) if (length := length_of(part)) is not None]


def check_by_age(
    name: str, value: Any, size: int, first_year: int | None = None, seasons: int | None = None
) -> None:
    """Refuse lists that are not `size` long or not one for each season, and a start after `first_year`."""
    if isinstance(value, SCALAR):
        return
    if first_year is not None and (start := _start(value)) is not None and start > first_year:
        raise ValueError(
            f"{name}: the table by year starts in {start}, after {first_year}. Add an entry for {first_year}."
        )
    for part in parts(value):
        if (length := length_of(part)) not in (None, size):
            raise ValueError(f"{name}: has {length} values, but needs {size}, or one number for all.")
        if isinstance(part, BySeason) and seasons not in (None, len(part.by_season)):
            raise ValueError(
                f"{name}: has {len(part.by_season)} values by season, but there are {seasons} seasons."
            )
        if isinstance(part, Resampled):
            check_by_age(name, part.values, size, part.resample[0])


def _start(value: Any) -> int | None:
    """The first year for which all of a parameter is given."""
    if isinstance(value, Resampled):
        return None
    within = [ByYear(value).at(-9999)] if isinstance(value, Mapping) and value else inner(value)
    return max([*own_years(value)[:1], *filter(None, map(_start, within))], default=None)


@cache
def lasting_fields(cls: type[Component]) -> tuple[str, ...]:
    """A component's parameters that take one value for all ages and years, which a replicate may draw."""

    def notes(field: Any) -> list[Any]:
        within = (note for member in get_args(field.annotation) for note in get_args(member))
        return [*field.metadata, *within]

    return tuple(
        name
        for name, field in cls.model_fields.items()
        if any(isinstance(note, Takes) and not (note.by_year or note.by_age) for note in notes(field))
    )


def require_positive(component: Component, *names: str) -> None:
    """Refuse parameters that are, or could be drawn as, zero or less."""
    for name in names:
        parameter = getattr(component, name)
        if parameter is not None and (lowest := bounds(parameter)[0]) <= 0:
            field = f"{name}.minimum" if isinstance(parameter, Distribution) else name
            raise ValueError(f"{field}: must be above zero; it is {lowest:g}.")


def require_within(component: Component, name: str, lowest: float, highest: float) -> None:
    """Refuse a parameter that is, or could be drawn, beyond what any animal has."""
    for value in bounds(getattr(component, name)):
        if not lowest <= value <= highest:
            raise ValueError(
                f"{name}: must lie between {lowest:g} and {highest:g}, but reaches {value:g}. Check its units."
            )


def frozen(value: Any, year: int) -> Any:
    """A parameter, or all those of a component, as it is at the end of `year`, for ever.

    What is drawn or resampled stays so. A table stays a table, of one entry that is dated year 0.
    """

    def hold(form: Any) -> Any:
        if isinstance(form, Drawn):
            return in_one_year(form, year)
        if isinstance(form, ByYear) and form:
            entry = form.at(year, month=12)
            if isinstance(entry, Resampled) and entry.values is None:
                first, last = entry.resample
                past = ByYear({each: form.at(each) for each in range(first, last + 1)})
                entry = entry.model_copy(update={"values": past})
            return ByYear({type(next(iter(form)))(0): frozen(entry, year)})
        return form if isinstance(form, Resampled) else None

    return replaced(value, hold)


def replaced(node: Any, change: Callable[[Any], Any]) -> Any:
    """A component or value with each form swapped for `change(form)`, or looked into where that gives None.

    Whatever holds no changed form is kept as it is. The rest is validated again.
    """
    if isinstance(node, _FORMS) and (new := change(node)) is not None:
        return new
    if isinstance(node, Component):
        given = {name: getattr(node, name) for name in node.model_fields_set}
        fields = replaced(given, change)
        try:
            return node if fields is given else type(node).model_validate(fields)
        except ValidationError as error:
            raise InputError(describe_errors(error, fields)) from None
    if isinstance(node, dict):
        table = {}
        for key, item in node.items():
            with naming(str(key)):
                table[key] = replaced(item, change)
        return node if all(table[key] is node[key] for key in node) else type(node)(table)
    if isinstance(node, tuple | list):
        items = [replaced(item, change) for item in node]
        return node if all(new is old for new, old in zip(items, node, strict=True)) else type(node)(items)
    return node


def is_parameter(node: Any) -> bool:
    """Whether a field's value is a parameter that is more than plain numbers."""
    if isinstance(node, tuple):
        return any(isinstance(item, _FORMS) for item in node if type(item) is not float)
    return isinstance(node, _FORMS)


def named_parts(node: Any, path: str) -> Iterator[tuple[str, Any]]:
    """What a component, table or list directly holds, apart from text and plain numbers, each with its path."""
    items: Iterable[tuple[Any, Any]]
    if isinstance(node, dict):
        items = node.items()
    elif isinstance(node, tuple | list):
        items = enumerate(node)
    else:
        items = node if isinstance(node, Component) else ()
    for key, item in items:
        if not isinstance(item, SCALAR) and not (type(item) is tuple and set(map(type, item)) <= {float}):
            yield f"{path}.{key}" if path else str(key), item


def parameters_in(node: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """Each parameter within a component that is more than plain numbers, with its dotted path."""
    if is_parameter(node):
        yield path, node
    else:
        for inner_path, item in named_parts(node, path):
            yield from parameters_in(item, inner_path)
