"""Results as netCDF files."""

import io
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import numpy as np

from msefish.core.errors import InputError
from msefish.core.fields import Array
from msefish.io.output import link_or_copy, written_aside

if TYPE_CHECKING:
    import xarray as xr

RESULTS_FORMAT = 1
PartWriter = Callable[[str, tuple[int | slice, ...], Array], None]


def open_results(path: str | Path) -> "xr.Dataset":
    """The results in a `results.nc`, or in the folder that holds one. Values are read only when used.

    Close the dataset, or use it in a `with` block, before moving or replacing the file.
    """
    import xarray as xr

    file = Path(path) / "results.nc" if Path(path).is_dir() else Path(path)
    if not file.is_file():
        raise InputError(f"{file} does not exist. Give the results.nc that `msefish run` wrote.")
    try:
        results = xr.open_dataset(
            file, engine="h5netcdf", cache=False, decode_times=False, decode_timedelta=False
        )
    except (OSError, ValueError) as error:
        raise InputError(
            f"{file} is not a netCDF file of results ({error}). Run the scenario again."
        ) from None
    written = results.attrs.get("format")
    if "msefish_version" not in results.attrs or written != RESULTS_FORMAT:
        results.close()
        why = "was not written by msefish" if written is None else f"is in format {written}. Upgrade msefish"
        raise InputError(f"{file} {why}.")
    return results


@contextmanager
def writing_in_parts(
    file: Path, frame: "xr.Dataset", layout: Mapping[str, tuple[tuple[str, ...], str, dict[str, Any]]]
) -> Iterator[PartWriter]:
    """Write results that need not fit in memory. The file appears, whole, when the block ends without an error.

    Args:
        file: Where to write.
        frame: The coordinates and attributes, and any variables that are at hand.
        layout: Each other variable's dimensions, type and attributes.

    Yields:
        A function that takes a variable's name, a place in it, and the values there.
    """
    import h5netcdf
    import h5py
    import xarray as xr

    with written_aside(file) as stream:
        guarded = _Guarded(stream)
        with guarded, h5netcdf.File(guarded, "w") as out:
            frame.dump_to_store(xr.backends.H5NetCDFStore(out))
            for name, (dimensions, dtype, attributes) in layout.items():
                out.create_variable(name, dimensions, dtype).attrs.update(attributes)
        # h5netcdf looks up every dimension again on each write, which takes longer than the write.
        with guarded, h5py.File(guarded, "r+") as out:
            arrays = {name: out[name] for name in layout}

            def write(name: str, place: tuple[int | slice, ...], values: Array) -> None:
                arrays[name][place] = np.ascontiguousarray(values)
                guarded.check()

            yield write


def write_results(results: "xr.Dataset", file: Path, stored: Path | None = None) -> None:
    """Write results to a new file. `stored` is a file that may hold them already."""
    if stored is not None and stored.is_file():
        link_or_copy(stored, file)
    else:
        with writing_in_parts(file, results, {}):
            pass


class _Guarded(io.RawIOBase):
    """A file for HDF5 to write to. HDF5 ignores some failures and crashes on others, so it is told of none.

    From the first failure on, writes go to memory, since HDF5 can also crash if it reads back what was lost. That
    failure is raised by `check`, and at the end of a `with` block, which leaves the file open.
    """

    def __init__(self, stream: IO[bytes]) -> None:
        self._file = io.FileIO(stream.fileno(), "r+", closefd=False)
        self._failure: OSError | None = None
        self._unwritten: list[tuple[int, bytes]] = []

    def readinto(self, buffer: Any) -> int | None:
        start, target = self._file.tell(), memoryview(buffer).cast("B")
        count = self._file.readinto(target) or 0
        if self._failure is None:
            return count
        target[count:] = bytes(len(target) - count)
        for place, data in self._unwritten:
            low, high = max(place, start), min(place + len(data), start + len(target))
            if low < high:
                target[low - start : high - start] = data[low - place : high - place]
        self._file.seek(start + len(target))
        return len(target)

    def seek(self, offset: int, whence: int = 0) -> int:
        return self._file.seek(offset, whence)

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        try:
            while rest and self._failure is None:
                rest = rest[self._file.write(rest) :]
        except OSError as error:
            self._failure = error
        if rest:
            self._unwritten.append((self._file.tell(), bytes(rest)))
            self._file.seek(len(rest), io.SEEK_CUR)
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            return self._file.truncate(size)
        except OSError as error:
            self._failure = self._failure or error
            return size or 0

    def check(self) -> None:
        if self._failure is not None:
            raise self._failure

    def __exit__(self, *_: object) -> None:
        self.check()
