"""Write results as netCDF, a run of replicates at a time, so that they need not fit in memory.

HDF5 lays the file out in memory and never touches the disk, since it ignores some failed writes and crashes on
others. The large variables are plain arrays at known places in the file, and are written there directly.
"""

import io
import math
from collections.abc import Collection
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import numpy as np

from msefish.core.fields import Array
from msefish.io.output import link_or_copy, written_aside

if TYPE_CHECKING:
    import xarray as xr


class ResultsFile:
    """Puts some results in an open file, except the values of the variables `in_parts`, which are left to `write`.

    Values that the file holds from an earlier attempt at the same results stay as they are.
    """

    def __init__(self, stream: IO[bytes], results: "xr.Dataset", in_parts: Collection[str]) -> None:
        self._stream = stream
        self._kinds = {name: (results[name].shape, results[name].dtype) for name in in_parts}
        image, self._offsets = _laid_out(results, in_parts)
        stream.truncate(image.size)
        for offset, data in image.pieces:
            stream.seek(offset)
            stream.write(data)

    def write(self, name: str, place: tuple[int, ...], values: Array) -> None:
        """Write values from `place` on: a position along a variable's first dimensions, such as a replicate's."""
        self._seek(name, place)
        self._stream.write(np.ascontiguousarray(values, self._kinds[name][1]).data)

    def read(self, name: str, place: tuple[int, ...], count: int) -> Array:
        """What was written at `count` positions from `place` on."""
        shape, dtype = self._kinds[name]
        self._seek(name, place)
        rest = shape[len(place) :]
        data = self._stream.read(count * math.prod(rest) * dtype.itemsize)
        return np.frombuffer(data, dtype).reshape(count, *rest)

    def _seek(self, name: str, place: tuple[int, ...]) -> None:
        shape, dtype = self._kinds[name]
        before = sum(index * math.prod(shape[axis + 1 :]) for axis, index in enumerate(place))
        self._stream.seek(self._offsets[name] + before * dtype.itemsize)


def write_results(results: "xr.Dataset", file: Path, stored: Path | None = None) -> None:
    """Write results to a new file. `stored` is a file that may hold them already."""
    if stored is not None and stored.is_file():
        link_or_copy(stored, file)
        return
    large = {
        str(name): each.variable
        for name, each in results.data_vars.items()
        if "replicate" in each.dims and each.dtype.kind in "fi"
    }
    with written_aside(file) as stream:
        out = ResultsFile(stream, results, large)
        for name, variable in large.items():
            for place in np.ndindex(variable.shape[: variable.dims.index("replicate")]):
                out.write(name, place, variable[place].to_numpy())


class _Image(io.RawIOBase):
    """A file in memory that holds only the pieces written to it, each with its offset."""

    def __init__(self) -> None:
        self.pieces: list[tuple[int, bytes]] = []
        self.size = self._position = 0

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self.size)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        start, target = self._position, memoryview(buffer).cast("B")
        target[:] = bytes(len(target))
        for offset, data in self.pieces:
            low, high = max(offset, start), min(offset + len(data), start + len(target))
            if low < high:
                target[low - start : high - start] = data[low - offset : high - offset]
        self._position += len(target)
        return len(target)

    def write(self, buffer: Any) -> int:
        self.pieces.append((self._position, data := bytes(buffer)))
        self._position += len(data)
        self.size = max(self.size, self._position)
        return len(data)

    def truncate(self, size: int | None = None) -> int:
        self.size = self._position if size is None else size
        return self.size


def _laid_out(results: "xr.Dataset", in_parts: Collection[str]) -> tuple[_Image, dict[str, int]]:
    """The file with room left for some variables, and the offset of each of those."""
    import h5netcdf
    import h5py
    import xarray as xr

    image = _Image()
    with h5netcdf.File(image, "w") as out:
        results.drop_vars(in_parts).dump_to_store(xr.backends.H5NetCDFStore(out))
        for name in in_parts:
            variable, storage = results.variables[name], h5py.h5p.create(h5py.h5p.DATASET_CREATE)
            storage.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
            storage.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
            out.dimensions.update({key: n for key, n in variable.sizes.items() if key not in out.dimensions})
            out.create_variable(name, variable.dims, variable.dtype, dcpl=storage).attrs.update(
                variable.attrs
            )
    with h5py.File(image, "r") as out:
        return image, {name: out[name].id.get_offset() or 0 for name in in_parts}
