"""Many small runs through one pool of workers, each handed back whole as soon as it is complete."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from typing import Any, TypeVar

import numpy as np

from msefish.simulation.block import Block
from msefish.simulation.executors import Arrays, run_blocks

Key = TypeVar("Key")


def run_batches(
    batches: Iterable[tuple[Key, Sequence[Block]]], workers: int | None = None, executor: Any = None
) -> Iterator[tuple[Key, Arrays]]:
    """Yield each batch's key and its blocks' results, joined along the replicate axis.

    Batches are read as workers fall free, and may finish in any order. Only those under way are in memory.
    """
    waiting: dict[int, tuple[Key, list[Any], int]] = {}

    def blocks() -> Iterator[Block]:
        for key, batch in batches:
            parts: list[Any] = [None] * len(batch)
            for position, block in enumerate(batch):
                waiting[id(block)] = key, parts, position
                yield block

    with closing(run_blocks(blocks(), workers, executor)) as finished:
        for block, arrays in finished:
            key, parts, position = waiting.pop(id(block))
            parts[position] = arrays
            if len(parts) == 1:
                yield key, arrays
            elif all(part is not None for part in parts):
                yield key, {name: np.concatenate([part[name] for part in parts], axis=-1) for name in arrays}
