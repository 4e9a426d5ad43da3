"""Total mortality from numbers at age in successive surveys."""

from typing import Literal

import numpy as np

ZMethod = Literal["ratio_of_sums", "mean_log_ratio"]


def cohort_z(numbers: np.ndarray, method: ZMethod = "ratio_of_sums") -> np.ndarray:
    """Z per year between successive surveys, following the same cohorts.

    `numbers` is (year, age, ...), in successive years and ages with no plus group; the result is
    (year − 1, ...). It is negative where the cohorts seem to have grown.

    - "ratio_of_sums": Z[y] = ln(Σ N[y, a] / Σ N[y + 1, a + 1]), one reading of the FISBOAT report (2007).
      The most numerous ages count most. It is NaN where either sum is zero or unknown.
    - "mean_log_ratio": the mean over ages of ln(N[y, a] / N[y + 1, a + 1]), as in Cotter et al. (2009).
      Ages with a zero or unknown number have no ratio and are left out; it is NaN if none is left.
    """
    numbers = np.asarray(numbers, dtype=float)
    before, after, logs, count = np.zeros((4, *numbers[:-1, 0].shape))
    with np.errstate(divide="ignore", invalid="ignore"):
        # Adding age by age gives each replicate the same rounding, whatever the size of its block.
        for age in range(numbers.shape[1] - 1):
            earlier, later = numbers[:-1, age], numbers[1:, age + 1]
            if method == "mean_log_ratio":
                known = (earlier > 0) & (later > 0)
                logs += np.where(known, np.log(earlier / later), 0.0)
                count += known
            else:
                before += earlier
                after += later
        if method == "mean_log_ratio":
            return logs / count
        return np.where((before > 0) & (after > 0), np.log(before / after), np.nan)
