"""Finished blocks on disk, so that a run can be larger than memory and can survive a crash."""

import hashlib
import inspect
import json
import marshal
import shutil
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import IO, Any, Self

import numpy as np
import xxhash

from msefish._version import __version__
from msefish.core.component import users_classes
from msefish.core.errors import InputError, warn
from msefish.core.fields import Array
from msefish.core.text import counted
from msefish.io.output import naming_file, written_aside
from msefish.io.results_file import ResultsFile
from msefish.io.store import Store
from msefish.simulation.block import Block
from msefish.simulation.loop import simulate
from msefish.simulation.plan import Plan
from msefish.simulation.scenario import Scenario

_REPEATED = 16
# Raise this with any change to what a checkpoint holds.
_LAYOUT = 2


class Checkpoint:
    """One run's finished blocks, in a folder that is locked until the end of a `with` block.

    Each block goes straight to its place in the results file, which has another name until `assemble` completes it.
    The store holds the block's checksum, and so says that it is finished.
    """

    def __init__(self, folder: str | Path, plan: Plan, resume: bool) -> None:
        self.folder, self._plan = Path(folder), plan
        self._check_room()
        outline = plan.outline()
        kept = {"other variables to keep": " ".join(map(str, outline.data_vars))}
        with ExitStack() as stack:
            self._store = stack.enter_context(Store(folder, identity_of(plan.scenario) | kept, resume))
            self._file, self._partial = self._store.claim("results.nc"), self._store.claim("results.partial")
            stack.enter_context(naming_file(self._file))
            self._stream = stack.enter_context(self._reopened())
            self._results = ResultsFile(self._stream, outline, plan.variables)
            self._open = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: Any) -> None:
        self._open.__exit__(*error)

    def _check_room(self) -> None:
        nearest = next(folder for folder in (self.folder, *self.folder.absolute().parents) if folder.exists())
        # A file has its full length from the start, but most systems give it room only as it is written.
        files = [file.stat() for file in self.folder.glob("results.*") if file.exists()]
        held = sum(512 * getattr(status, "st_blocks", status.st_size // 512) for status in files)
        needed, free = self._plan.result_bytes - held, shutil.disk_usage(nearest).free
        if needed > free:
            raise InputError(
                f"This run needs {needed / 1e9:,.1f} GB of disk at {self.folder}, but {free / 1e9:,.1f} GB is free. "
                "Use fewer replicates, keep fewer variables, or write somewhere else."
            )

    def _reopened(self) -> IO[bytes]:
        """The partial file, with all that an earlier attempt wrote."""
        if self._file.exists():
            self._file.replace(self._partial)
        if self._partial.exists() and self._partial.stat().st_nlink > 1:
            # Saved results share their contents with this file, and must not change with it.
            with written_aside(self._partial) as copy, self._partial.open("rb") as shared:
                shutil.copyfileobj(shared, copy)
        return self._partial.open("r+b" if self._partial.exists() else "x+b")

    def _key(self, block: Block) -> str:
        return "-".join(map(str, ("block", *self._plan.place(block))))

    def save(self, block: Block, arrays: Mapping[str, Array]) -> None:
        """Store the variables of a finished block."""
        checksum = xxhash.xxh3_128()
        for name in self._plan.variables:
            values = np.ascontiguousarray(np.moveaxis(arrays[name], -1, 0))
            checksum.update(values.data)
            self._results.write(name, self._plan.place(block), values)
        self._stream.flush()
        self._store.save(self._key(block), {"checksum": np.array(checksum.hexdigest())})

    def stored(self) -> Iterator[tuple[Block, Mapping[str, Array]]]:
        """The blocks that an earlier attempt finished, with their variables. Save all others before `assemble`."""
        sampled, damaged = set(), 0
        for block in self._plan.blocks():
            if (entry := self._store.get(self._key(block))) is None:
                continue
            checksum, arrays = xxhash.xxh3_128(), {}
            for name in self._plan.variables:
                values = self._results.read(name, self._plan.place(block), block.stop - block.start)
                checksum.update(values.data)
                arrays[name] = np.ascontiguousarray(np.moveaxis(values, 0, -1))
            if checksum.hexdigest() != entry["checksum"]:
                damaged += 1
                continue
            if self._plan.position(block) not in sampled and users_classes(block.scenario):
                sampled.add(self._plan.position(block))
                self._check_repeats(block, arrays)
            yield block, arrays
        if damaged:
            warn(
                f"The results in {self.folder} are damaged, so {counted(damaged, 'block')} must be run again."
            )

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
        self._stream.close()
        self._partial.replace(self._file)
        return self._file


def identity_of(scenario: Scenario) -> dict[str, str]:
    """What a `Store` must find unchanged before it resumes work on a scenario."""
    own = users_classes(scenario, *(truth for _, truth in scenario.truths().values()))
    return {
        "another version of msefish": f"{__version__}, layout {_LAYOUT}",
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
