"""Which parameter serves which age, survey and year."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from msefish.assessment.models.cells import Cells
from msefish.assessment.models.sam.settings import SamSettings
from msefish.core.errors import InputError
from msefish.core.fields import Array

# Whose parameter it is, the age or year, and its key. Equal keys share a parameter, and -1 is none.
Member = tuple[str, Any, Hashable]


class Keys:
    """Positions among the parameters, or -1 for none.

    Attributes:
        kinds: The kind of each parameter, by its label, in SAM's order.
        ages: By source, the position of each of its ages. A biomass index has the one age -1.
        f_state: The F state of each age.
        catchability, power, observation_sd, distance: By source, over its ages or the gaps between them.
        change: By fleet of `cells`, the change in catchability after a break.
        f_sd, n_sd: By F state, and by age.
        scale: (year, age).
    """

    def __init__(self, model: SamSettings, cells: Cells, catch: str) -> None:
        self.kinds: dict[str, str] = {}
        self.ages = {
            name: np.array([-1]) if data.layout.ages is None else data.layout.ages - cells.ages[0]
            for name, data in cells.surveys.items()
        }
        self._model, self._cells = model, cells
        surveys = [name for name in cells.names if name != catch]
        for field in ("catchabilities", "powers"):
            if catch in getattr(model, field):
                raise InputError(f"{field}: '{catch}' is the catch, which has none. Remove it.")
        own = {name: _oldest_two_shared(len(self.ages[name])) for name in surveys}
        self.catchability = self._by_source("log catchability", "catchabilities", surveys, own)
        self.change = self._add(
            "log change in catchability", [(f, None, -1 if f in cells.names else (f,)) for f in cells.fleets]
        )
        self.power = self._by_source("log power", "powers", surveys, {})
        if both := [name for name in surveys if self.ages[name][0] < 0 <= self.power[name][0]]:
            raise InputError(f"powers: '{both[0]}' is a biomass index, which takes no power. Remove it.")
        self.f_state, self.f_sd = self._fishing(self.ages[catch])
        by_age = self._by_age("n_variances", np.arange(len(cells.ages)) > 0, unused=False)
        self.n_sd = self._add(
            "log sd of numbers", [("", *pair) for pair in zip(cells.ages, by_age, strict=True)]
        )
        one_each = {name: np.zeros(len(ages), int) for name, ages in self.ages.items()}
        self.observation_sd = self._by_source(
            "log sd of observations", "observation_variances", cells.names, one_each
        )
        named = ("log a", "log b") * (model.recruitment != "random_walk")
        self.curve = [self._add(f"{name} of recruitment", [("", None, 0)])[0] for name in named]
        correlated = model.f_correlation != "independent" and len(self.f_sd) > 1
        self.correlation = self._add("artanh of the correlation of F", [("", None, 0 if correlated else -1)])[
            0
        ]
        self.scale = self._scaling()
        with_ar = [name for name in cells.names if name in model.observation_correlations]
        self.distance = self._by_source(
            "log distance to the next age", "observation_correlations", with_ar, {}
        )

    def _add(self, kind: str, members: Sequence[Member]) -> Array:
        """Make a parameter of each key, named after the first that it serves, and give each member's."""
        first: dict[Any, Member] = {}
        for member in members:
            first.setdefault(member[2], member)
        positions: dict[Hashable, int] = {-1: -1}
        for key in sorted(
            first.keys() - {-1}, key=lambda key: (0, key) if isinstance(key, int) else (1, key)
        ):
            owner, age, _ = first[key]
            ages = [own for name, own, same in members if (name, same) == (owner, key)]
            which = "" if age is None else f"age {age}" if len(ages) == 1 else f"ages {age}-{ages[-1]}"
            positions[key], detail = len(self.kinds), ", ".join(filter(None, [owner, which]))
            self.kinds[f"{kind}: {detail}" if detail else kind] = kind
        return np.array([positions[key] for *_, key in members], int)

    def _by_source(
        self, kind: str, field: str, names: Sequence[str], defaults: Mapping[str, Array]
    ) -> dict[str, Array]:
        given, gaps, members = getattr(self._model, field), field == "observation_correlations", {}
        for name in names:
            held = self._cells.surveys[name].layout.ages
            ages = ([None] if held is None else held.tolist())[: -1 if gaps else None]
            default = (
                [(name, key) for key in defaults[name].tolist()] if name in defaults else [-1] * len(ages)
            )
            keys = given.get(name, default)
            _check(f"{field}.{name}", keys, len(ages), "gaps" if gaps else "ages", "observation" not in field)
            members[name] = [(name, age, key) for age, key in zip(ages, keys, strict=True)]
        positions = self._add(kind, [member for own in members.values() for member in own])
        ends = np.cumsum([len(own) for own in members.values()], dtype=int)
        return dict(zip(members, np.split(positions, ends), strict=False))

    def _by_age(self, field: str, default: Array, unused: bool = True) -> list[int]:
        keys = list(getattr(self._model, field) or default.astype(int).tolist())
        _check(field, keys, len(self._cells.ages), "ages", unused)
        return keys

    def _fishing(self, caught: Array) -> tuple[Array, Array]:
        every = np.arange(len(self._cells.ages))
        default = np.where(every < caught[0], -1, np.minimum(every - caught[0], max(len(caught) - 2, 0)))
        keys = np.array(self._by_age("f_states", default))
        states, first = np.unique(keys[keys >= 0], return_index=True)
        if not len(states):
            raise InputError("f_states: no age is fished. Give at least one age a key of 0 or more.")
        variances, ages = self._by_age("f_variances", 0 * every), every[keys >= 0][first]
        if bare := [self._cells.ages[age] for age in ages if variances[age] < 0]:
            raise InputError(f"f_variances: age {bare[0]} is fished, so its key cannot be -1.")
        members = [("", self._cells.ages[age], variances[age]) for age in ages]
        return np.where(keys < 0, -1, np.searchsorted(states, keys)), self._add("log sd of F", members)

    def _scaling(self) -> Array:
        cells, members, rows = self._cells, [], []
        for year, given in sorted(self._model.catch_scaling.items()):
            keys = [given] * len(cells.ages) if isinstance(given, int) else given
            _check(f"catch_scaling.{year}", keys, len(cells.ages), "ages", True)
            if year in cells.years:
                rows.append(year - cells.years[0])
                members += [(str(year), age, key) for age, key in zip(cells.ages, keys, strict=True)]
        scale = np.full((len(cells.years), len(cells.ages)), -1)
        scale[rows] = self._add("log catch scale", members).reshape(len(rows), len(cells.ages))
        return scale


def _oldest_two_shared(count: int) -> Array:
    return np.minimum(np.arange(count), max(count - 2, 0))


def _check(field: str, keys: Sequence[Any], count: int, what: str, may_be_unused: bool) -> None:
    if len(keys) != count:
        raise InputError(f"{field}: has {len(keys)} keys for {count} {what}. Give one for each.")
    if not may_be_unused and -1 in keys:
        raise InputError(f"{field}: every one of the {what} needs a parameter, so no key can be -1.")
