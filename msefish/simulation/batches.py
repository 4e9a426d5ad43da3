"""Many small runs through one pool of workers, each handed back as soon as it is complete."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, closing, nullcontext
from pathlib import Path
from typing import Any, TypeVar

from msefish.core.errors import InputError
from msefish.io.store import Store
from msefish.simulation.block import Block
from msefish.simulation.checkpoint import identity_of
from msefish.simulation.executors import Arrays, run_blocks
from msefish.simulation.scenario import Scenario

Key = TypeVar("Key")


def store_for(
    scenario: Scenario, command: str, checkpoint: str | Path | None, resume: bool
) -> AbstractContextManager[Store | None]:
    """The store for what a command makes of its batches, or None without a checkpoint folder."""
    if checkpoint is not None:
        return Store(checkpoint, {"another command": command} | identity_of(scenario), resume)
    if resume:
        raise InputError("resume: needs the `checkpoint` folder of the work to finish.")
    return nullcontext()


def run_batches(
    batches: Iterable[tuple[Key, Sequence[Block]]], workers: int | None = None, executor: Any = None
) -> Iterator[tuple[Key, list[Arrays]]]:
    """Yield each batch's key and its blocks' results, in the order of the blocks.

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
            if all(part is not None for part in parts):
                yield key, parts
