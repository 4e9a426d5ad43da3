"""The files of an assessment's folder, by kind."""

import os
from collections.abc import Iterable
from pathlib import Path

from msefish.core.errors import InputError
from msefish.core.text import listed
from msefish.io.lowestoft import lowestoft_kind
from msefish.io.r.files import SUFFIXES, is_r_file

MAX_FILES = 2_000
MAX_DEPTH = 4
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
_LOWESTOFT_SUFFIXES = (".dat", ".txt", ".idx", ".ind", ".low", ".tun", ".vpa", ".prn", "")
# A TAF analysis repeats its tables, rounded in `report` and raw in `boot`.
_TAF_FOLDERS = ("output", "data", "input", "model", "run")


class Folder:
    """The files in a folder and a few levels below it, with the kind of each Lowestoft file."""

    def __init__(self, path: Path, depth: int = MAX_DEPTH) -> None:
        self.path = path
        self.files = _walk(path, depth)
        self.kinds = {
            file: kind_of(file) for file in self.files if file.suffix.lower() in _LOWESTOFT_SUFFIXES
        }

    def of_kind(self, kind: str) -> list[Path]:
        """The nearest Lowestoft files of a kind."""
        return self.nearest(file for file, found in self.kinds.items() if found == kind)

    def tables(self) -> list[Path]:
        """The files whose suffix suits a table."""
        return [file for file in self.files if file.suffix.lower() in _TABLE_SUFFIXES]

    def r_files(self) -> list[Path]:
        """R's files. Those of `dput` may have any suffix."""
        return [
            file
            for file in self.files
            if file.suffix.lower() in (*SUFFIXES, ".dat", ".txt") and is_r_file(file)
        ]

    def table(self, stem: str) -> Path | None:
        """The table of this name, whatever its letter case and suffix."""
        found = self.nearest(file for file in self.tables() if file.stem.lower() == stem)
        if len(found) > 1:
            raise InputError(
                f"{self.path} has more than one {stem} table: {listed(found)}. "
                "Name the folder of one stock, choose it with --species, or move the others away."
            )
        return found[0] if found else None

    def nearest(self, files: Iterable[Path]) -> list[Path]:
        """Of several copies, those in the folder itself or in TAF's usual places, or else the least deep."""
        ranks = {file: self._rank(file) for file in files}
        best = min(ranks.values(), default=None)
        return [file for file, rank in ranks.items() if rank == best]

    def _rank(self, file: Path) -> tuple[int, int]:
        parent = file.parent.relative_to(self.path)
        name = parent.as_posix().lower()
        return (".", *_TAF_FOLDERS, name).index(name), len(parent.parts)


def kind_of(file: Path) -> str | None:
    """As `lowestoft_kind`, for a file that may be anything."""
    try:
        return lowestoft_kind(file)
    except InputError:
        # Whatever is needed and not found is reported later.
        return None


def _walk(path: Path, depth: int) -> list[Path]:
    files: list[Path] = []
    seen = 0
    for parent, folders, names in os.walk(path):
        deeper = len(Path(parent).relative_to(path).parts) < depth
        folders[:] = sorted(folder for folder in folders if deeper and not folder.startswith("."))
        # Excel keeps a lock file, named ~$ and so on, beside an open workbook.
        files += [Path(parent, name) for name in sorted(names) if not name.startswith((".", "~$"))]
        seen += len(names) + len(folders)
        if seen > MAX_FILES:
            raise InputError(
                f"{path} holds more than {MAX_FILES:,} files. Name the folder of one assessment."
            )
    return [file for file in files if file.is_file()]
