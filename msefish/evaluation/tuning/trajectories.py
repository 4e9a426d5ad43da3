"""The trajectories of a grid's cells, which the worker that runs a cell's first replicates sums up."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from msefish.core.fields import Array
from msefish.core.statistic import Statistic
from msefish.evaluation.scoring import Reducer, block_dataset
from msefish.evaluation.series import RATIOS, Series, summarise
from msefish.simulation.block import Block
from msefish.simulation.executors import Arrays

# A report has no room for the trajectories of more cells, counting each variant apart.
MOST_CASES = 1000
PREFIX = "trajectory"
_SHOWN = ("ssb", "catch", "f")
_LEVELS = ("bmsy", "fmsy", "msy")
_PARTS = ("bands", "replicates", "by_period")


def variables_to_keep(offered: Collection[str]) -> list[str]:
    """What the trajectories are made from, of the variables on offer."""
    return [name for name in (*_SHOWN, *_LEVELS) if name in offered]


@dataclass(frozen=True)
class WithTrajectories:
    """A `Block.reduce` that adds its trajectories to the tallies of a block, under keys that start with `PREFIX`."""

    reducer: Reducer

    @property
    def statistics(self) -> Mapping[str, Statistic]:
        """Those of the tallies, whose classes travel with the block."""
        return self.reducer.statistics

    def __call__(self, block: Block, arrays: Arrays) -> dict[str, Array]:
        results, found = block_dataset(block, arrays), self.reducer(block, arrays)
        names = [name for name in _SHOWN if name in arrays]
        names += [name for name, (top, bottom, _) in RATIOS.items() if top in arrays and bottom in arrays]
        for name in names:
            series = summarise(results, name, self.reducer.periods)
            parts = {part: getattr(series, part) for part in _PARTS} | {
                "words": np.array([series.heading, series.unit, *series.levels]),
                "levels": np.array(list(series.levels.values())),
            }
            found |= {f"{PREFIX} {name} {part}": values for part, values in parts.items()}
        return found


def joined(cells: Sequence[Sequence[Arrays]]) -> dict[str, Series]:
    """Each quantity's series, with the cells as procedures, from the arrays of each cell and variant less `PREFIX`."""
    found, by_variant = {}, list(zip(*cells, strict=True))
    for name in dict.fromkeys(key.split()[0] for key in cells[0][0]):
        heading, unit, *_ = cells[0][0][f"{name} words"].tolist()
        parts = {
            part: np.array([[cell[f"{name} {part}"][0, 0] for cell in row] for row in by_variant])
            for part in _PARTS
        }
        levels: dict[str, Array] = {}
        for variant, own in enumerate(cells[0]):
            labels = own[f"{name} words"][2:].tolist()
            for label, (value,) in zip(labels, own[f"{name} levels"], strict=True):
                levels.setdefault(label, np.full(len(by_variant), np.nan))[variant] = value
        found[name] = Series(heading, unit, levels=levels, **parts)
    return found
