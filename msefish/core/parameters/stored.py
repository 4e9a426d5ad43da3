"""What replicates drew, for the results."""

from itertools import product
from typing import Any

from msefish.core.component import Component
from msefish.core.fields import Array
from msefish.core.parameters.forms import BySeason, is_noise, is_random, parts
from msefish.core.parameters.joint import Drawn
from msefish.core.parameters.structure import is_parameter, named_parts, years_of
from msefish.core.parameters.values import resolve
from msefish.core.streams import Streams


def lasting_draws(node: Any, streams: Streams, size: int, path: str = "") -> dict[str, Array]:
    """The values, (replicate,), of each parameter within a component that replicates draw alone and keep.

    A name is the parameter's path, then its year, season and position among `size` classes where those differ.
    A component may add to them with a method `drawn_values(streams)`, or name fields to leave out
    in `records_own_draws`.
    """
    if is_parameter(node):
        return _values(node, streams, size, path)
    left_out = getattr(node, "records_own_draws", ())
    found: dict[str, Array] = {}
    for inner_path, item in named_parts(node, path):
        if inner_path.rpartition(".")[2] not in left_out:
            found |= lasting_draws(item, streams, size, inner_path)
    if isinstance(node, Component) and hasattr(node, "drawn_values"):
        found |= {f"{path}.{name}": values for name, values in node.drawn_values(streams).items()}
    return found


def _values(parameter: Any, streams: Streams, size: int, path: str) -> dict[str, Array]:
    within = list(parts(parameter))
    if not any(is_random(part) and not is_noise(part) and not isinstance(part, Drawn) for part in within):
        return {}
    years = years_of(parameter)
    seasons = min((len(part.by_season) for part in within if isinstance(part, BySeason)), default=1)
    by_age = any(getattr(part, "each_age", False) for part in within)
    found = {}
    for year, season in product(years or [0], range(seasons)):
        values = resolve(
            parameter, year, streams, path, size=size if by_age else None, season=season, noise=False
        )
        name = path + f".{year}" * (len(years) > 1) + f".season_{season + 1}" * (seasons > 1)
        for place, row in enumerate(values):
            found[name + f"[{place}]" * (len(values) > 1)] = row.repeat(streams.replicates // len(row))
    return found
