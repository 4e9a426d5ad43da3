"""Performance tables: every statistic of every procedure."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from msefish.evaluation.scoring import WHOLE_RUN, Reducer, period_in
from msefish.evaluation.statistics import for_results

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


def cases(results: "xr.Dataset") -> Iterator[tuple[dict[str, str], "xr.Dataset"]]:
    """The labels and the results of each variant and procedure."""
    period_in(results, None)
    dimensions = [name for name in ("variant", "procedure") if name in results.dims]
    for place in np.ndindex(*(results.sizes[name] for name in dimensions)):
        case = results.isel(dict(zip(dimensions, place, strict=True)))
        yield {name: str(case[name].item()) for name in ("variant", "procedure") if name in case.coords}, case


def performance(
    results: "xr.Dataset", years: tuple[int, int] | None = None, statistics: Any = None
) -> "pd.DataFrame":
    """Performance statistics with their Monte Carlo standard errors.

    Args:
        results: From `msefish.run` or `msefish.open_results`.
        years: The period, (first, last). All managed years by default.
        statistics: A list, or a dict by name, of names, `Statistic`s and plain functions. A function takes the
            Dataset of one procedure and period and gives one value for each replicate; the statistic is their
            mean. By default, all that the results allow.

    Returns:
        A table of procedure, statistic, value and standard_error, after variant if there are variants.
    """
    import pandas as pd

    reducer = Reducer(for_results(results, statistics), {WHOLE_RUN: period_in(results, years)})
    rows = [
        labels | {"statistic": name, "value": estimate.value, "standard_error": estimate.standard_error}
        for labels, case in cases(results)
        for (_, name), estimate in reducer.estimates_of(case).items()
    ]
    return pd.DataFrame(rows, columns=None if rows else ["procedure", "statistic", "value", "standard_error"])
