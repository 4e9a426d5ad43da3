"""Finished blocks on disk, so that a run can be larger than memory and can survive a crash."""

import hashlib
import inspect
import json
import marshal
import shutil
import sys
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from msefish._version import __version__
from msefish.core.component import users_classes
from msefish.core.errors import InputError
from msefish.core.fields import Array
from msefish.io.results import writing_in_parts
from msefish.io.store import Store
from msefish.simulation.block import Block
from msefish.simulation.loop import simulate
from msefish.simulation.plan import Plan
from msefish.simulation.scenario import Scenario

_REPEATED = 16


class Checkpoint:
    """One run's finished blocks, in a folder that is locked until the end of a `with` block.

    Each block also goes straight into the results file, which stays aside until `assemble` completes it.
    """

    def __init__(self, folder: str | Path, plan: Plan, resume: bool) -> None:
        self.folder, self._plan = Path(folder), plan
        self._check_room()
        kept = {"other variables to keep": " ".join(plan.variables)}
        layout = {
            name: (plan.dimensions(name), variable.dtype, plan.attributes(name))
            for name, variable in plan.variables.items()
        }
        with ExitStack() as stack:
            self._store = stack.enter_context(Store(folder, identity_of(plan.scenario) | kept, resume))
            self._file = self._store.claim("results.nc")
            self._file.unlink(missing_ok=True)
            self._results = stack.enter_context(ExitStack())
            self._write = self._results.enter_context(writing_in_parts(self._file, plan.dataset({}), layout))
            self._open = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: Any) -> None:
        self._open.__exit__(*error)

    def _check_room(self) -> None:
        nearest = next(folder for folder in (self.folder, *self.folder.absolute().parents) if folder.exists())
        held = sum(file.stat().st_size for file in self.folder.glob("*.*")) if self.folder.exists() else 0
        # The blocks and the results that are built from them are on disk together.
        needed, free = 2 * self._plan.result_bytes - held, shutil.disk_usage(nearest).free
        if needed > free:
            raise InputError(
                f"This run needs {needed / 1e9:,.1f} GB of disk at {self.folder}, but {free / 1e9:,.1f} GB is free. "
                "Use fewer replicates, keep fewer variables, or write somewhere else."
            )

    def _key(self, block: Block) -> str:
        return "-".join(map(str, ("block", *self._plan.position(block), block.start)))

    def save(self, block: Block, arrays: Mapping[str, Array]) -> None:
        """Store a finished block."""
        self._store.save(self._key(block), arrays)
        self._add_to_results(block, arrays)

    def _add_to_results(self, block: Block, arrays: Mapping[str, Array]) -> None:
        place: tuple[int | slice, ...] = (*self._plan.position(block), slice(block.start, block.stop))
        for name, values in arrays.items():
            self._write(name, place, np.moveaxis(values, -1, 0))

    def remaining(self) -> list[Block]:
        """The blocks that are still to run. Save them all before `assemble`."""
        blocks, sampled = [], set()
        for block in self._plan.blocks():
            if (stored := self._store.get(self._key(block))) is None:
                blocks.append(block)
                continue
            if self._plan.position(block) not in sampled and users_classes(block.scenario):
                sampled.add(self._plan.position(block))
                self._check_repeats(block, stored)
            self._add_to_results(block, stored)
        return blocks

    def _check_repeats(self, block: Block, stored: Mapping[str, Array]) -> None:
        """Run a few stored replicates again, since a class's code says nothing of the globals and modules it uses."""
        count = min(block.stop - block.start, _REPEATED)
        again = simulate(replace(block, stop=block.start + count))
        if not all(
            np.allclose(stored[name][..., :count], again[name], 1e-7, 0, equal_nan=True) for name in again
        ):
            raise InputError(
                f"The checkpoint in {self.folder} was made with other plug-in code: procedure '{block.procedure}' "
                "now gives other results. Undo the change, or delete that folder to start afresh."
            )

    def assemble(self) -> Path:
        """Complete the results file in the folder."""
        self._results.close()
        return self._file


def identity_of(scenario: Scenario) -> dict[str, str]:
    """What a `Store` must find unchanged before it resumes work on a scenario."""
    own = users_classes(scenario, *(truth for _, truth in scenario.truths().values()))
    return {
        "another version of msefish": __version__,
        "another scenario, seed or number of replicates": _digest(json.dumps(scenario.to_table()).encode()),
        "other plug-in code": _digest(b"".join(sorted(_code_of(cls) for cls in own))),
    }


def _code_of(cls: type) -> bytes:
    """The source of a class's whole module, or in a notebook, the compiled code of its methods."""
    module = sys.modules.get(cls.__module__)
    if source := getattr(module, "__msefish_source__", None):
        return source.encode()
    try:
        if module is not None and cls.__module__ != "__main__":
            return inspect.getsource(module).encode()
    except (OSError, TypeError):
        pass
    methods = [value.__code__ for value in vars(cls).values() if inspect.isfunction(value)]
    return b"".join(marshal.dumps(code.replace(co_filename="", co_firstlineno=1), 2) for code in methods)


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
