"""Alternative truths, listed singly or as a grid."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import Field

from msefish.core.component import Component, value_at
from msefish.core.errors import warn
from msefish.core.fields import NonNegative

BASE = "base"
MOST_VARIANTS = 10_000
_CHANGEABLE = ("stock", "history", "draws", "surveys", "implementation", "limits", "procedures")


class Variant(Component):
    """An alternative truth, which every procedure is also run on. The manager starts from the base
    scenario's biology, and keeps its natural mortality.
    """

    weight: NonNegative = 1.0
    """Its weight in the weighted result, relative to the others'. At 0 it counts only for the worst case."""
    set: dict[str, Any] = Field(default_factory=dict)
    """The fields that differ, by path: { "stock.natural_mortality" = 0.3 }. A table with a `type` replaces
    the whole component."""


def expand(listed: Mapping[str, Variant], grid: Mapping[str, Mapping[str, Variant]]) -> dict[str, Variant]:
    """The listed variants after the base, then a variant for each cell of the grid."""
    if len(listed) + math.prod(len(levels) for levels in grid.values()) > MOST_VARIANTS:
        raise ValueError(f"variant_grid: gives more than {MOST_VARIANTS:,} variants. Use fewer levels.")
    variants = {BASE: Variant()} | dict(listed) if listed else {}
    for cell in itertools.product(*(levels.items() for levels in grid.values())) if grid else ():
        name = ", ".join(f"{axis}={level}" for axis, (level, _) in zip(grid, cell, strict=True))
        variants[name] = Variant(
            weight=math.prod(variant.weight for _, variant in cell),
            set=_merged([variant.set for _, variant in cell]),
        )
    if variants and not any(variant.weight for variant in variants.values()):
        raise ValueError("variants: every weight is zero. Give at least one a weight.")
    return variants


def _merged(changes: list[dict[str, Any]]) -> dict[str, Any]:
    merged: dict[str, Any] = {}
    for change in changes:
        for key, value in change.items():
            if key in merged and not (_is_partial(value) and _is_partial(merged[key])):
                raise ValueError(f"variant_grid: two axes both set '{key}'. Set it in only one.")
            merged[key] = _merged([merged[key], value]) if key in merged else value
    return merged


def _is_partial(value: Any) -> bool:
    return isinstance(value, Mapping) and "type" not in value


def paths(scenario: Component, changes: Mapping[str, Any]) -> dict[str, Any]:
    """Changes by full path, with a whole component before any change within it, whatever their order."""
    flat: dict[str, Any] = {}
    for path, value in _flattened(scenario, changes, ""):
        if path.split(".")[0] not in _CHANGEABLE:
            raise ValueError(f"set: cannot change '{path}'. A variant may change {', '.join(_CHANGEABLE)}.")
        if path in flat:
            raise ValueError(f"set: changes '{path}' twice. Set it in only one place.")
        flat[path] = value
    curve, before = flat.get("stock.recruitment"), value_at(scenario, "stock.recruitment.sigma")
    is_quiet = isinstance(curve, Mapping) and "sigma" not in curve and "stock.recruitment.sigma" not in flat
    if before and is_quiet and flat["stock.recruitment"].get("type") not in ("bootstrap", "mixture"):
        warn(
            f"A variant replaces stock.recruitment without a sigma, so it has no noise. The base has {before:g}."
        )
    return dict(sorted(flat.items(), key=lambda change: change[0].count(".")))


def _flattened(scenario: Component, changes: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    """TOML turns an unquoted stock.weight = ... into nested tables: undo that."""
    for key, value in changes.items():
        node = value_at(scenario, f"{prefix}{key}")
        items = node.values() if isinstance(node, dict) else [node]
        if _is_partial(value) and any(isinstance(item, Component) for item in items):
            yield from _flattened(scenario, value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value
