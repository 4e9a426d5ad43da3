"""Results across variants, and paired differences between procedures."""

from typing import TYPE_CHECKING, Any

from msefish.evaluation.scoring import WHOLE_RUN, period_in, score

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


def robustness(
    results: "xr.Dataset", years: tuple[int, int] | None = None, statistics: Any = None
) -> "pd.DataFrame":
    """Each statistic in each variant, as the weighted mean of the variants, and in the worst of them.

    The arguments are those of `performance`. The results must have variants.

    Returns:
        A table of procedure, statistic, scope, variant, value and standard_error. The scope is "variant",
        "weighted" or "worst". A worst case names its variant.
    """
    return score(results, {WHOLE_RUN: period_in(results, years)}, statistics).robustness()


def differences(
    results: "xr.Dataset", years: tuple[int, int] | None = None, statistics: Any = None
) -> "pd.DataFrame":
    """Each statistic of each procedure minus that of each earlier one, paired replicate by replicate.

    The arguments are those of `performance`.

    Returns:
        A table of procedure, baseline, statistic, value and standard_error. With variants, scope and variant
        come before the value; "worst" is the variant in which the procedure fares worst against the baseline.
    """
    return score(results, {WHOLE_RUN: period_in(results, years)}, statistics).differences()
