"""Open the netCDF file of a run's results."""

from pathlib import Path
from typing import TYPE_CHECKING

from msefish.core.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

RESULTS_FORMAT = 1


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
