"""Cotter's (2001) measure of how far the residuals of different ages are independent."""

import numpy as np

from msefish.assessment.models.cells import Cells
from msefish.core.fields import Array

# N rows hold at most log2(N) bits, so with more ages than this Q would be small even for independent errors.
MOST_AGES_FOR_Q = 5


def by_year_and_age(cells: Cells, residuals: Array) -> Array:
    """The residuals with a row for each year of each survey and a column for each age."""
    table = np.full((len(cells.names), len(cells.years), len(cells.ages)), np.nan)
    table[cells.survey, cells.year, cells.age] = residuals
    return table.reshape(-1, len(cells.ages))


def independence(residuals: Array) -> float:
    """Q, from 1/A for residuals that move together across A ages to 1 for independent ones.

    Q = H / A, where H is the entropy in bits of the rows' patterns of residuals above and below their median
    (Cotter 2001, appendix). It uses the run of up to five ages whose complete rows hold the most residuals.
    """
    best = np.empty((0, 1))
    for width in range(2, min(MOST_AGES_FOR_Q, residuals.shape[1]) + 1):
        for first in range(residuals.shape[1] - width + 1):
            block = residuals[:, first : first + width]
            block = block[~np.isnan(block).any(axis=1)]
            best = block if block.size > best.size else best
    if not best.size:
        return 1.0
    shares = np.unique(best > np.median(best), axis=0, return_counts=True)[1] / len(best)
    return max(-float(np.sum(shares * np.log2(shares))), 1.0) / best.shape[1]
