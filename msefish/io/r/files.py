"""The objects in an R file, whichever way it was saved."""

import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path

from msefish.core.errors import InputError, suggest
from msefish.io.compression import decompress, first_bytes
from msefish.io.r.binary import unserialize
from msefish.io.r.dumps import parse
from msefish.io.r.objects import RObject
from msefish.io.text import MEGABYTE, PathLike, check_size, read_bytes, to_utf8

MAX_R_BYTES = 2_000 * MEGABYTE
MAX_R_TEXT_BYTES = 200 * MEGABYTE
SEARCH_DEPTH = 3
SUFFIXES = (".rdata", ".rda", ".rds", ".rdat")

_BINARY = re.compile(rb"(RD[ABX][23]\r?\n)?(?:[XB]\n(?:\0\0\0[\2\3]|[\2\3]\0\0\0)|A\r?\n[23]\r?\n)")
_DUMP = re.compile(
    rb"(?:\xef\xbb\xbf)?(?:\s++|#[^\n]*+)*+(?:[\w.`\"]++\s*+<-\s*+)?(?:structure\(|new\(\"|list\()"
)

Objects = dict[str, RObject]


def is_r_data(data: bytes) -> bool:
    """Whether a file that starts with these bytes is one of R's, compressed or not."""
    start = first_bytes(data)
    return bool(_BINARY.match(start) or _DUMP.match(start))


def is_r_file(path: object) -> bool:
    """Whether this is the path of an R file, or of an object in one as `stock.RData#name`."""
    if not isinstance(path, str | os.PathLike):
        return False
    try:
        file = _split(path)[0]
        if not file.is_file():
            return False
        with file.open("rb") as stream:
            # bzip2 gives nothing until it has a whole block.
            return is_r_data(stream.read(MEGABYTE))
    except (OSError, ValueError):
        return False


def read_objects(path: PathLike) -> Objects:
    """The objects of a file by name, or the one that follows a `#` in the path."""
    file, wanted = _split(path)
    objects = objects_in(read_bytes(file, MAX_R_BYTES), str(file))
    if not wanted:
        return objects
    every = dict(search(objects, lambda _: True, inside_matches=True))
    if wanted not in every:
        raise InputError(f"{file} has no object '{wanted}'. {suggest(wanted, objects)}")
    return {wanted: every[wanted]}


def objects_in(data: bytes, name: str) -> Objects:
    """The objects of a file's bytes. One that was saved with no name takes the file's."""
    content, stem = decompress(data, name, MAX_R_BYTES), Path(name).stem
    try:
        if header := _BINARY.match(content):
            saved = unserialize(content, len(header[1] or b""))
            return dict(saved.items()) if header[1] else {stem: saved}
        check_size(len(content), MAX_R_TEXT_BYTES, name)
        return {key or stem: item for key, item in parse(to_utf8(bytes(content), name).decode()).items()}
    except InputError:
        raise
    except (ValueError, OverflowError, RecursionError) as error:
        raise InputError(
            f"{name} cannot be read as an R file: {error}. In R, save the objects that are needed again "
            "with saveRDS() or save()."
        ) from None


def search(
    objects: Objects, matches: Callable[[RObject], bool], inside_matches: bool = False
) -> Iterator[tuple[str, RObject]]:
    """The objects that match, with names such as `runs$base`: the outermost first, and then those in lists."""
    level = list(objects.items())
    for _ in range(SEARCH_DEPTH + 1):
        deeper = []
        for name, item in level:
            if found := matches(item):
                yield name, item
            if (inside_matches or not found) and "data.frame" not in item.classes:
                slots = item.attributes.items() if item.value is None else ()
                deeper += [
                    (f"{name}${key}", part) for key, part in (*item.items(), *slots) if part.attributes
                ]
        level = deeper


def _split(path: PathLike) -> tuple[Path, str]:
    file, mark, wanted = str(path).rpartition("#")
    return (Path(file), wanted) if mark and file.lower().endswith(SUFFIXES) else (Path(path), "")
