"""The least-squares line. Importing SciPy's `linregress` would add a second to a command."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class Line(NamedTuple):
    """The standard error and the two-sided p-value are those of the slope."""

    intercept: float
    slope: float
    standard_error: float
    r_squared: float
    p_value: float


def fit_line(x: NDArray[Any], y: NDArray[Any]) -> Line:
    """The line through three or more points, in which both x and y vary."""
    from scipy.special import betainc

    (slope, intercept), left = np.polyfit(x, y, 1), len(x) - 2
    unexplained = max(1 - np.corrcoef(x, y)[0, 1] ** 2, 0)
    error = np.sqrt(unexplained * y.var() / x.var() / left)
    return Line(intercept, slope, error, 1 - unexplained, betainc(left / 2, 0.5, unexplained))
