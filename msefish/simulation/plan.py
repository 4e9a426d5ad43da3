"""A run laid out as blocks, with the shape and size of its results."""

import json
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from msefish._version import __version__
from msefish.core.advice import Limit
from msefish.core.errors import InputError
from msefish.core.fields import Array
from msefish.core.observations import Layout
from msefish.core.streams import Streams
from msefish.io.results import RESULTS_FORMAT
from msefish.simulation.assumed_biology import AssumedBiology
from msefish.simulation.block import Block, full_size, surveys_needed
from msefish.simulation.draws import drawn_values
from msefish.simulation.outputs import chosen
from msefish.simulation.scenario import Scenario
from msefish.simulation.sharing import Shared

if TYPE_CHECKING:
    import xarray as xr

# A block's results and survey records are held below this, however long the run.
BLOCK_BYTES = 256_000_000
_LIMIT_CODES, _LIMIT_NAMES = np.array(list(Limit), np.int8), " ".join(limit.name.lower() for limit in Limit)


class Plan:
    """What a run will do. Its blocks depend on the scenario alone, never on the number of workers.

    Args:
        scenario: What to run.
        keep: The variables to keep; see `msefish.run`.
        last_years: Keep only this many years at the end of the run.
    """

    def __init__(
        self, scenario: Scenario, keep: Iterable[str] | None = None, last_years: int | None = None
    ) -> None:
        if not scenario.procedures:
            raise InputError(
                'procedures: there are none. Add one: [procedures.NAME] with rule = { type = "..." }.'
            )
        self.scenario = scenario
        variants = scenario.truths()
        self.weights = {name: weight for name, (weight, _) in variants.items()}
        self.truths: dict[str | None, Scenario] = {name: truth for name, (_, truth) in variants.items()}
        self.truths = self.truths or {None: scenario}
        names = ["default"] if keep is None else [keep] if isinstance(keep, str) else list(keep)
        self._keeps_draws = not {"default", "all", "draws"}.isdisjoint(names)
        self.variables = chosen(self.truths.values(), [name for name in names if name != "draws"])
        self.years = range(scenario.first_year, scenario.last_year + 1)[-(last_years or scenario.years) :]
        self._replicate_bytes = sum(
            math.prod(variable.shape(len(self.years))) * np.dtype(variable.dtype).itemsize
            for variable in self.variables.values()
        )

    @property
    def replicates(self) -> int:
        """The number of replicates over all procedures and variants."""
        return len(self.truths) * len(self.scenario.procedures) * self.scenario.replicates

    @property
    def result_bytes(self) -> int:
        """The size of the results."""
        return self.replicates * self._replicate_bytes

    def blocks(self) -> Iterator[Block]:
        """Every block. The first of each procedure come first, so that a faulty one shows at once."""
        total, shared = self.scenario.replicates, Shared()
        jobs = [job for variant, truth in self.truths.items() for job in self._jobs(variant, truth, shared)]
        for index in range(max(count for _, count in jobs)):
            for whole, count in jobs:
                if index < count:
                    yield replace(whole, start=_cut(total, index, count), stop=_cut(total, index + 1, count))

    def _jobs(self, variant: str | None, truth: Scenario, shared: Shared) -> Iterator[tuple[Block, int]]:
        """Each procedure's replicates as one block, and the number of blocks to cut it into."""
        total = self.scenario.replicates
        assumed = AssumedBiology(self.scenario.stock, truth.stock, truth.first_year)
        biology, yearly = assumed(truth.first_managed_year), assumed if assumed.changes else None
        layouts = truth.layouts()
        needs = {name: surveys_needed(truth, name, self.variables) for name in truth.procedures}
        surveys = tuple({each for own in needs.values() for each in own})
        for name, own in needs.items():
            whole = Block(
                truth, variant, name, 0, total, biology, self.variables, self.years, yearly, shared, surveys,
                room=self._room(truth, {each: layouts[each] for each in own}),
            )  # fmt: skip
            yield whole, _count(total, min(full_size(truth, name), whole.room))

    def _room(self, truth: Scenario, surveys: Mapping[str, Layout]) -> int:
        values = truth.years + sum(
            layout.classes * (truth.years + len(truth.surveys[name].past)) for name, layout in surveys.items()
        )
        return max(1, BLOCK_BYTES // (self._replicate_bytes + 8 * values))

    def position(self, block: Block) -> tuple[int, ...]:
        """A block's place along the dimensions before the replicate."""
        procedure = list(self.scenario.procedures).index(block.procedure)
        return (procedure,) if block.variant is None else (list(self.truths).index(block.variant), procedure)

    def place(self, block: Block) -> tuple[int, ...]:
        """A block's `position`, and then its first replicate."""
        return (*self.position(block), block.start)

    @property
    def leading(self) -> dict[str, list[Any]]:
        """The dimensions before the replicate, with their labels."""
        variants = {"variant": list(self.weights)} if self.weights else {}
        return variants | {"procedure": list(self.scenario.procedures)}

    def _dimensions(self, name: str) -> tuple[str, ...]:
        """The dimensions of a variable in the results."""
        variable = self.variables[name]
        return (*self.leading, "replicate", *(["year"] if variable.yearly else []), *variable.dimensions)

    def _attributes(self, name: str) -> dict[str, Any]:
        """A variable's units and meaning."""
        variable = self.variables[name]
        attributes: dict[str, Any] = {"units": variable.units, "long_name": variable.description}
        if name == "limit":
            attributes |= {"flag_values": _LIMIT_CODES.copy(), "flag_meanings": _LIMIT_NAMES}
        return attributes

    def _draws(self, count: int) -> dict[str, Array]:
        """Each drawn parameter as (variant, replicate), NaN in the variants that do not draw it."""
        drawn = [drawn_values(truth, Streams(truth.seed, count)) for truth in self.truths.values()]
        labels = dict.fromkeys(label for values in drawn for label in values)
        return {
            label: np.array([np.broadcast_to(each.get(label, np.nan), count) for each in drawn])
            for label in labels
        }

    def outline(self, replicates: int | None = None) -> "xr.Dataset":
        """The results, or their first replicates, with zeros for values, which take no memory."""
        leading = (*map(len, self.leading.values()), replicates or self.scenario.replicates)
        return self.dataset(
            {
                name: np.broadcast_to(np.zeros((), each.dtype), (*leading, *each.shape(len(self.years))))
                for name, each in self.variables.items()
            }
        )

    def dataset(self, values: Mapping[str, Array]) -> "xr.Dataset":
        """The results with these variables' values, and the limits, weights and resolved scenario."""
        import xarray as xr

        scenario, count = self.scenario, next(iter(values.values())).shape[len(self.leading)]
        coordinates: dict[str, Any] = self.leading | {
            "replicate": np.arange(count),
            "year": np.array(self.years),
        }
        for variable in self.variables.values():
            coordinates |= {name: list(labels) for name, labels in variable.dimensions.items()}
        constants: dict[str, Any] = {}
        for name in ("blim", "bpa"):
            limits = np.array([getattr(truth.limits, name) for truth in self.truths.values()], dtype=float)
            if not np.isnan(limits).all():
                label = {"long_name": scenario.limits.label(name)}  # type: ignore[arg-type]
                constants[name] = ("variant", limits, label) if self.weights else ((), limits[0], label)
        if self.weights:
            constants["variant_weight"] = ("variant", list(self.weights.values()))
        if self._keeps_draws and (draws := self._draws(count)):
            coordinates["parameter"], stacked = list(draws), np.stack(list(draws.values()), axis=1)
            described = {"units": "", "long_name": "The parameters that each replicate drew"}
            dimensions = (*(["variant"] if self.weights else []), "parameter", "replicate")
            constants["draws"] = (dimensions, stacked if self.weights else stacked[0], described)
        attributes = {
            "format": RESULTS_FORMAT,
            "msefish_version": __version__,
            "name": scenario.name,
            "seed": scenario.seed,
            "scenario": json.dumps(scenario.to_table()),
        }
        if scenario.history is not None:
            attributes["first_managed_year"] = scenario.first_managed_year
        variables = {
            name: (self._dimensions(name), array, self._attributes(name)) for name, array in values.items()
        }
        if clashes := sorted(variables.keys() & coordinates.keys()):
            raise InputError(f"stock: its variable '{clashes[0]}' has the name of a dimension. Rename it.")
        # By way of coordinates, which xarray takes as they are. To align them first would take a tenth of a small run.
        results = xr.Coordinates(constants | variables | coordinates).to_dataset().reset_coords()
        results.attrs = attributes
        return results


def _count(total: int, size: int) -> int:
    """How many blocks hold `total` replicates. Beyond a few the number is even, so that no core idles at the end."""
    count = math.ceil(total / size)
    return count + count % 2 if count > 3 and count < total else count


def _cut(total: int, index: int, count: int) -> int:
    """Where block `index` of `count` starts. Large blocks hold a multiple of 8, so that their rows align."""
    even = total * index // count
    return even - even % 8 if index < count and total > 256 * count else even
