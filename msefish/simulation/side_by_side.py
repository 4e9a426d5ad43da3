"""Light blocks of several procedures as one, so that Python steps their stock and surveys only once.

Each procedure has its own copy of every replicate, with the same random numbers, and its own manager. So its results
are exactly those that it has alone.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from msefish.control.base import Rule
from msefish.control.manager import Archive
from msefish.core.advice import Advice
from msefish.core.fields import Array
from msefish.core.streams import Streams
from msefish.simulation.block import Block, surveys_needed
from msefish.simulation.management import Management


@dataclass(frozen=True)
class Team(Block):
    """The same replicates under each procedure of `members`, whose first one it is named after."""

    members: tuple[Block, ...] = ()

    def streams(self) -> Streams:
        return super().streams().repeated(len(self.members))

    def is_light(self) -> bool:
        return True

    def parts(self) -> list[tuple[Block, slice]]:
        """Each member with its columns."""
        size = self.stop - self.start
        return [(each, slice(place * size, (place + 1) * size)) for place, each in enumerate(self.members)]


def in_teams(blocks: Iterable[Block]) -> list[Block]:
    """The blocks, with those that can run side by side in teams, which stay well within the size of a block."""
    teams: list[list[Block]] = []
    growing: dict[Any, list[Block]] = {}
    for block in blocks:
        kind, size = _kind(block), block.stop - block.start
        widest = min(block.room, block.scenario.stock.block_size) // 4
        if kind is None or kind not in growing or (len(growing[kind]) + 1) * size > widest:
            teams.append([])
            growing[kind] = teams[-1]
        growing[kind].append(block)
    return [Team(**vars(team[0]), members=tuple(team)) if team[1:] else team[0] for team in teams]


def _kind(block: Block) -> Any:
    """What blocks must have in common to share a stock. None for one that runs alone."""
    procedure = block.scenario.procedures[block.procedure]
    # A history is run once for all procedures, which saves more than this would.
    if block.scenario.history is not None or len(block.scenario.procedures) == 1 or block.reduce is not None:
        return None
    if not block.is_light() or any(
        part.measures for part in procedure.rule.parts() if isinstance(part, Rule)
    ):
        return None
    controls = procedure.control, (procedure.initial or (procedure.control,))[0]
    surveys = surveys_needed(block.scenario, block.procedure, block.variables)
    return block.variant, block.start, block.stop, controls, procedure.advice_timing, *surveys


class SideBySide:
    """Stands for the `Management` of several procedures, each of which sees only its own columns."""

    def __init__(self, team: Team, archive: Archive) -> None:
        self.parts = [(Management(block, _part_of(archive, own), {}), own) for block, own in team.parts()]

    def start_year(self, year: int) -> None:
        for each, _ in self.parts:
            each.start_year(year)

    def standing(self) -> Advice:
        return _joined([each.standing() for each, _ in self.parts])

    def decide(self, year: int) -> Advice:
        return _joined([each.decide(year) for each, _ in self.parts])

    def reported(self, catch: Array, year: int) -> Array:
        return np.concatenate([each.reported(catch[own], year) for each, own in self.parts])


def _part_of(archive: Archive, columns: slice) -> Archive:
    surveys = {name: record.part(columns) for name, record in archive.surveys.items()}
    return replace(archive, surveys=surveys, catch=archive.catch.part(columns))


def _joined(advice: Sequence[Advice]) -> Advice:
    (control,) = {each.control for each in advice}
    return Advice(control, np.concatenate([each.amount for each in advice]))


def apart(block: Block, arrays: Mapping[str, Array]) -> Iterator[tuple[Block, Mapping[str, Array]]]:
    """Each procedure's block with its own results, from those of any block."""
    if not isinstance(block, Team):
        yield block, arrays
        return
    for member, columns in block.parts():
        yield member, {name: values[..., columns] for name, values in arrays.items()}
