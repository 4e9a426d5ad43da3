"""The intrinsic growth rate of a population."""

import numpy as np

from msefish.core.fields import Array
from msefish.core.observations import total
from msefish.indicators.lengths import ratio


def slope(x: Array, y: Array) -> tuple[Array, Array]:
    """The least-squares slope and intercept of y, (point, replicate), on x, (point,). NaNs are skipped."""
    used = np.isfinite(y)
    count = total(used)
    mean_x = ratio(total(used * x[:, None]), count)
    mean_y = ratio(total(np.where(used, y, 0)), count)
    apart = np.where(used, x[:, None] - mean_x, 0)
    gradient = ratio(total(apart * np.where(used, y - mean_y, 0)), total(apart * apart))
    return gradient, mean_y - gradient * mean_x


def intrinsic_growth_rate(years: Array, log_abundance: Array) -> Array:
    """r per year: the slope of ln N = β + r·t (Cotter et al. 2009). NaN with fewer than two years."""
    return slope(np.asarray(years, dtype=float), log_abundance)[0]


def moving_average(years: Array, log_abundance: Array, window: int) -> Array:
    """The mean over the `window` years up to each year, as (year, replicate). NaN until there are that many.

    Its yearly change is r from a smoother (Cotter et al. 2009). Years with no value are skipped.
    """
    ago = years[:, None] - years
    inside = ((ago >= 0) & (ago < window) & (years - window + 1 >= years[0])[:, None]).astype(float)
    known = np.isfinite(log_abundance)
    return ratio(inside @ np.where(known, log_abundance, 0), inside @ known)
