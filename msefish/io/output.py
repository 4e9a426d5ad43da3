"""Write a command's files whole or not at all, and never over a file that msefish did not write."""

import fnmatch
import hashlib
import json
import os
import re
import shutil
import tempfile
import uuid
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from types import TracebackType
from typing import IO, TYPE_CHECKING, Any, Self

import xxhash

from msefish.core.errors import InputError, warn
from msefish.io.locks import locked

if TYPE_CHECKING:
    import pandas as pd

MANIFEST = ".msefish.json"
PART = re.compile(r"\.msefish-[0-9a-f]{32}\.part")
# Earlier results are checked before the work and again after it. A large file that has not changed is read once.
_LARGE_BYTES = 20_000_000
_large_checksums: dict[tuple[object, ...], str] = {}
_WAIT_SECONDS = 120
_STAGING = ".msefish-writing-"


class OutputFolder:
    """A folder for one command's files.

    Build it before the work, so that a clash is refused at once, and write inside a `with` block:

        folder = OutputFolder(out, ["summary.csv", "report.html"])
        ...
        with folder:
            folder.write_csv("summary.csv", table)

    Files are written aside and moved in when the block ends without an error. If one cannot be moved in,
    those before it are put back. A manifest of checksums tells our own earlier output, which may be
    replaced, from any other file, or one that the user has edited.
    Earlier output under one of `names` that is not written this time is removed, so that it cannot be taken
    for part of the new results. A name may hold a *.
    """

    def __init__(self, path: str | os.PathLike[str], names: Iterable[str]) -> None:
        self.path = Path(path)
        self.written: list[str] = []
        self._names = list(names)
        self._staging: Path | None = None
        self._cleanup = ExitStack()
        nearest = next(folder for folder in (self.path, *self.path.absolute().parents) if folder.exists())
        if not nearest.is_dir():
            raise InputError(f"{nearest} is a file, not a folder. Choose another --out.")
        if not os.access(nearest, os.W_OK):
            raise InputError(f"{nearest} cannot be written to. Choose another --out.")
        self._check(self._names)

    def file(self, name: str) -> Path:
        """Where to write the file `name`."""
        if self._staging is None:
            raise RuntimeError("Write inside a `with` block.")
        if name.startswith(".") or any(mark in name for mark in '/\\:*?"<>|'):
            raise InputError(f"'{name}' cannot be the name of an output file.")
        return self._staging / name

    def write_text(self, name: str, text: str) -> None:
        """Write text as UTF-8."""
        with naming_file(self.path / name):
            self.file(name).write_text(text, encoding="utf-8", errors="replace", newline="\n")

    def write_csv(self, name: str, table: "pd.DataFrame") -> None:
        """Write a tidy table. Text that a spreadsheet would run as a formula gets an apostrophe in front."""
        safe = table.rename(columns=_as_text)
        for name_of_column in safe.select_dtypes(exclude=["number", "bool"]):
            column = safe[name_of_column]
            if any(_as_text(value) is not value for value in column.astype(str).unique()):
                safe[name_of_column] = column.map(_as_text)
        # Python's own floats give the same digits in half the time.
        safe = safe.astype(dict.fromkeys(safe.select_dtypes("float64"), object))
        with naming_file(self.path / name):
            safe.to_csv(self.file(name), index=False, encoding="utf-8", errors="replace", lineterminator="\n")

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            stack.enter_context(locked(self.path, _WAIT_SECONDS))
            for left_by_a_crash in self.path.glob(f"{_STAGING}*"):
                shutil.rmtree(left_by_a_crash, ignore_errors=True)
            self._staging = Path(tempfile.mkdtemp(prefix=_STAGING, dir=self.path))
            stack.callback(shutil.rmtree, self._staging, ignore_errors=True)
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        staging, self._staging = self._staging, None
        assert staging is not None
        with self._cleanup:
            if kind is None:
                self._move_in(staging)

    def _move_in(self, staging: Path) -> None:
        new = {file.name: [_checksum(file)] for file in sorted(staging.iterdir())}
        earlier = self._check({*new, *self._names})
        known, spare = self._manifest(), staging / ".earlier"
        spare.mkdir()
        for name in earlier:
            with naming_file(self.path / name):
                link_or_copy(self.path / name, spare / name)
        # Until every file has moved, both the old and the new contents count as ours.
        self._save_manifest(known | {name: known.get(name, []) + sums for name, sums in new.items()})
        changed = []
        try:
            for name in sorted({*new, *earlier}):
                changed.append(name)
                with naming_file(file := self.path / name):
                    (staging / name).replace(file) if name in new else file.unlink()
            self._save_manifest({name: known[name] for name in known if name not in earlier} | new)
        except BaseException:
            self._put_back(changed, spare, known)
            raise
        self.written = list(new)
        if earlier:
            warn(f"Replaced the earlier results in {self.path}: {', '.join(earlier)}.")

    def _put_back(self, names: list[str], spare: Path, known: dict[str, list[str]]) -> None:
        for name in names:
            with suppress(OSError):  # the file that could not be replaced is still the earlier one
                (spare / name).replace(self.path / name) if (spare / name).exists() else (
                    self.path / name
                ).unlink()
        with suppress(OSError):
            self._save_manifest(known) if known else (self.path / MANIFEST).unlink()

    def _check(self, names: Iterable[str]) -> list[str]:
        """The names that hold our earlier output. Any other file in the way is an error."""
        known = self._manifest()
        names = {each for name in names for each in (fnmatch.filter(known, name) if "*" in name else [name])}
        present = [name for name in sorted(names) if os.path.lexists(self.path / name)]
        for name in present:
            file = self.path / name
            if not file.is_file() or not _matches(file, known.get(name, [])):
                why = "has changed since msefish wrote it" if name in known else "was not written by msefish"
                raise InputError(
                    f"{file} {why}, so it will not be replaced. Move it, or choose another --out."
                )
        return present

    def _manifest(self) -> dict[str, list[str]]:
        try:
            files = json.loads((self.path / MANIFEST).read_text(encoding="utf-8"))["files"]
            return {name: list(sums) for name, sums in files.items() if Path(name).name == name}
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            return {}

    def _save_manifest(self, files: dict[str, list[str]]) -> None:
        with written_aside(self.path / MANIFEST) as stream:
            stream.write(json.dumps({"files": files}, indent=1).encode())


@contextmanager
def written_aside(file: Path) -> Iterator[IO[bytes]]:
    """A new file, which takes the place of `file` only once it has been written and closed without an error."""
    file.parent.mkdir(parents=True, exist_ok=True)
    part = file.with_name(f".msefish-{uuid.uuid4().hex}.part")
    try:
        with naming_file(file):
            with part.open("x+b") as stream:
                yield stream
            part.replace(file)
    finally:
        part.unlink(missing_ok=True)


def link_or_copy(file: Path, target: Path) -> None:
    """Give a file a second name, at no cost where the file system can."""
    try:
        target.hardlink_to(file)
    except OSError:
        shutil.copy2(file, target, follow_symlinks=False)


@contextmanager
def naming_file(file: Path) -> Iterator[None]:
    """Make a failure to write name the file that the user knows, and the likely fix."""
    try:
        yield
    except OSError as error:
        # Ours name their file already, and a lost connection is no fault of any file.
        if isinstance(error, ConnectionError | TimeoutError) or isinstance(error.__cause__, OSError):
            raise
        if isinstance(error, PermissionError):
            raise PermissionError(
                f"{file} is locked or protected ({error.strerror or error}), so it and the files beside it stay "
                "as they were. Close any program that has it open, such as Excel, and try again."
            ) from error
        if error.errno is None:
            raise
        raise OSError(error.errno, f"{file} could not be written: {error.strerror}.") from error


def _matches(file: Path, checksums: list[str]) -> bool:
    """Whether a file has one of some checksums. Those of earlier releases are SHA-256, with 64 digits."""
    return any(
        _checksum(file, "sha256" if len(each) == 64 else xxhash.xxh3_128) == each for each in checksums
    )


def _checksum(file: Path, kind: Any = xxhash.xxh3_128) -> str:
    # Windows refuses to open for writing what Excel holds, which shows the lock before any work is done.
    with naming_file(file), file.open("r+b" if os.name == "nt" else "rb") as stream:
        status = os.fstat(stream.fileno())
        state = (str(file), kind, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
        if state in _large_checksums:
            return _large_checksums[state]
        checksum = hashlib.file_digest(stream, kind).hexdigest()  # type: ignore[call-overload]
    if status.st_size > _LARGE_BYTES:
        _large_checksums[state] = checksum
    return checksum


def _as_text(value: Any) -> Any:
    risky = isinstance(value, str) and (
        value.lstrip().startswith(("=", "+", "-", "@")) or value[:1] in ("\t", "\r")
    )
    return f"'{value}" if risky else value
