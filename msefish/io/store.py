"""Finished pieces of work on disk, so that a long job can be resumed after a crash."""

import hashlib
import json
import os
import re
import sys
import time
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Self

import numpy as np

from msefish.core.errors import InputError, SimulationError, warn
from msefish.core.fields import Array
from msefish.io.locks import LOCK, locked, refuse_link
from msefish.io.output import PART, written_aside

UNFINISHED = "unfinished-run"
_IDENTITY = "identity.json"
_CLAIM = ".msefish-wrote-"
# A job that fails sooner than this has nothing worth resuming.
_WORTH_KEEPING_SECONDS = 10


class Store:
    """A locked folder of named arrays. Each entry is written whole, and checked when it is read.

        with Store(folder, {"another seed": "1"}, resume) as store:
            if (arrays := store.get(key)) is None:
                store.save(key, arrays := work())

    `identity` tells the job from any other. Its keys complete the sentence "The checkpoint was made with …".
    A store never writes through a link, and never replaces or removes a file that it did not write.
    """

    def __init__(self, folder: str | Path, identity: Mapping[str, str], resume: bool) -> None:
        self.folder, self._identity = Path(folder), dict(identity)
        with ExitStack() as stack:
            stack.enter_context(locked(self.folder))
            self._open(resume)
            self._lock = stack.pop_all()
        self._stamp = _stamp(self.folder)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._lock.close()

    def _open(self, resume: bool) -> None:
        marker = self.folder / _IDENTITY
        refuse_link(marker)
        others = [file for file in self.folder.iterdir() if file.name != LOCK and not _is_part(file)]
        if marker.exists() and not resume:
            raise InputError(
                f"{self.folder} holds the checkpoint of an earlier run. Add --resume (resume=True in Python) "
                "to finish it, or delete that folder to start afresh."
            )
        if marker.exists():
            self._check_identity(marker)
        elif others:
            raise InputError(
                f"{self.folder} holds other files, such as {others[0].name}. "
                "Move them, or choose an empty folder for the checkpoint."
            )
        elif resume:
            warn(f"There is nothing to resume in {self.folder}, so the run starts from the beginning.")
        for left_by_a_crash in filter(_is_part, self.folder.iterdir()):
            left_by_a_crash.unlink()
        if not marker.exists():
            with written_aside(marker) as stream:
                stream.write(json.dumps(self._identity).encode())

    def _check_identity(self, marker: Path) -> None:
        try:
            stored = dict(json.loads(marker.read_text(encoding="utf-8")))
        except (ValueError, TypeError):
            raise InputError(f"{marker} is damaged. Delete {self.folder} and start afresh.") from None
        for difference, value in self._identity.items():
            if stored.get(difference) != value:
                raise InputError(
                    f"The checkpoint in {self.folder} was made with {difference}. "
                    "Resume with what it was made with, or delete that folder to start afresh."
                )

    def _file(self, key: str) -> Path:
        name = key if re.fullmatch(r"[a-z0-9-]{1,80}", key) else hashlib.sha256(key.encode()).hexdigest()[:32]
        refuse_link(file := self.folder / f"{name}.npz")
        return file

    def save(self, key: str, arrays: Mapping[str, Array]) -> None:
        """Store some arrays under any text as their key."""
        file = self._file(key)
        with written_aside(file) as stream:
            # The stamp keeps a file of another job, or under another name, from being taken for this one.
            np.savez(stream, _stamp=np.array(self._stamp + file.name), **arrays)  # type: ignore[arg-type]

    def get(self, key: str) -> dict[str, Array] | None:
        """What was saved under a key. None if nothing was or, with a warning, if it fails its checksums."""
        file = self._file(key)
        if not file.exists():
            return None
        # Damage can surface as almost any error.
        with suppress(Exception), file.open("rb") as stream, np.load(stream) as stored:
            if str(stored["_stamp"]) == self._stamp + file.name:
                return {name: stored[name] for name in stored.files if name != "_stamp"}
        warn(f"{file} is damaged, so its block is run again.")
        return None

    def claim(self, name: str) -> Path:
        """The path for a file of another kind, which then counts as the store's own."""
        refuse_link(file := self.folder / name)
        refuse_link(mark := self.folder / f"{_CLAIM}{name}")
        if not mark.exists():
            if file.exists():
                raise InputError(f"{file} was not written by this run, so it will not be replaced. Move it.")
            mark.touch()
        return file


def _stamp(folder: Path) -> str:
    return hashlib.sha256((folder / _IDENTITY).read_bytes()).hexdigest()


def _is_part(file: Path) -> bool:
    return bool(PART.fullmatch(file.name)) and file.is_file() and not file.is_symlink()


def _own_files(folder: Path) -> Iterator[Path]:
    yield from filter(_is_part, folder.iterdir())
    if not (folder / _IDENTITY).is_file():
        return
    stamp = _stamp(folder)
    for file in [file for file in folder.glob("*.npz") if not file.is_symlink()]:
        own = False
        with suppress(OSError, ValueError, KeyError, zipfile.BadZipFile), file.open("rb") as stream:
            own = str(np.lib.npyio.NpzFile(stream)["_stamp"]) == stamp + file.name
        if own:
            yield file
    for mark in folder.glob(f"{_CLAIM}?*"):
        yield from (folder / mark.name.removeprefix(_CLAIM), mark)
    yield folder / _IDENTITY


def _clear(folder: Path) -> None:
    for file in list(_own_files(folder)):
        file.unlink(missing_ok=True)


@contextmanager
def unfinished_in(out: Path) -> Iterator[Path]:
    """The folder for a command's store, held until its results are saved in `out`.

    The store is removed on success, and kept after a failure where it can save work.
    """
    folder, started = out / UNFINISHED, time.monotonic()
    refuse_link(folder)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, where the checkpoint's folder would go. Move it.")
    made = [folder, *[out] * (not out.exists())]
    try:
        with locked(folder):
            inherited = os.path.lexists(folder / _IDENTITY)
            try:
                yield folder
            except BaseException as error:
                refused = isinstance(error, InputError | SimulationError)
                if refused and not inherited and time.monotonic() - started < _WORTH_KEEPING_SECONDS:
                    _clear(folder)
                elif any(folder.glob("*.npz")) and not isinstance(error, InputError):
                    print(
                        f"Finished blocks are in {folder}. Repeat the command with --resume to go on.",
                        file=sys.stderr,
                    )
                raise
            _clear(folder)
            if left := sorted(file.name for file in folder.iterdir() if file.name != LOCK):
                warn(
                    f"{folder} is kept, since it holds files that are not this run's: {', '.join(left[:5])}."
                )
    finally:
        for each in made:
            with suppress(OSError):
                each.rmdir()
