"""Min/max autocorrelation factors: the blends of indicators that change most smoothly from year to year."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from msefish.core.errors import InputError
from msefish.monitoring.distances import leading_signs
from msefish.monitoring.medians import complete_years
from msefish.monitoring.samples import is_constant


@dataclass(frozen=True)
class Factors:
    """The smoothest factors over the years without gaps, with variance 1 and the largest loading positive."""

    years: np.ndarray
    scores: np.ndarray
    """By year and factor."""
    loadings: np.ndarray
    """The weight of each standardised indicator in each factor."""
    variogram: np.ndarray
    """Half the mean squared step between surveys: near 0 for a smooth factor, and 1 for noise."""
    continuity: np.ndarray
    """Each indicator's share of Σ loading²·(1 − variogram) over the factors."""

    def variogram_at(self, lag: int) -> np.ndarray:
        """Half the mean squared change in each factor over `lag` years. NaN if no two years are that far apart."""
        earlier, later = np.nonzero(self.years[None, :] - self.years[:, None] == lag)
        steps = self.scores[later] - self.scores[earlier]
        return (steps**2).mean(axis=0) / 2 if len(steps) else np.full(self.scores.shape[1], np.nan)

    @property
    def lags(self) -> range:
        """The lags, in years, at which the variogram rests on enough pairs: up to two thirds of the span."""
        return range(1, 2 * int(np.ptp(self.years)) // 3 + 1)

    @property
    def selected(self) -> np.ndarray:
        """The columns that carry more than an even share of the smooth signal, best first."""
        order = np.argsort(-self.continuity, kind="stable")
        return order[self.continuity[order] > 1 / order.size]


def maf(
    years: ArrayLike,
    values: ArrayLike,
    components: int = 2,
    noise: float = 0.1,
    resamples: int = 100,
    seed: int = 1,
) -> Factors:
    """The first `components` factors of a year-by-indicator table (Woillez and Rivoirard, in FISBOAT 2007).

    With many indicators some blend is smooth by chance. So normal noise of variance
    noise·indicators/(years − 1) is added to the standardised table, and the loadings are medians over
    `resamples` draws of it.
    """
    time, table = complete_years(years, values)
    if (constant := is_constant(table)).any():
        raise InputError(f"Column {constant.argmax() + 1} is constant. Leave it out.")
    if components < 1 or noise < 0 or resamples < 1:
        raise InputError("components and resamples must be at least 1, and noise 0 or more.")
    table = (table - table.mean(axis=0)) / table.std(axis=0, ddof=1)
    factors = min(components, int(np.linalg.matrix_rank(table)))
    sd = np.sqrt(noise * table.shape[1] / (len(table) - 1))
    errors = sd * np.random.default_rng(seed).standard_normal((resamples if noise else 1, *table.shape))
    draws = np.array([_smoothest(table + error)[:, :factors] for error in errors])
    loadings = np.median(_aligned(draws, table), axis=0)
    scores = table @ loadings
    scale = leading_signs(loadings) / scores.std(axis=0, ddof=1)
    scores, loadings = scores * scale, loadings * scale
    variogram = (np.diff(scores, axis=0) ** 2).mean(axis=0) / 2
    smooth = loadings**2 @ np.maximum(1 - variogram, 0)
    return Factors(time.astype(int), scores, loadings, variogram, smooth / (smooth.sum() or 1.0))


def _smoothest(table: np.ndarray) -> np.ndarray:
    """Loadings by indicator and factor: whiten by one PCA, then take the principal axes of the steps."""
    components, sizes, axes = np.linalg.svd(table - table.mean(axis=0), full_matrices=False)
    kept = sizes > 1e-10 * sizes[0]
    steps = np.diff(components[:, kept], axis=0)
    return axes[kept].T / sizes[kept] @ np.linalg.eigh(steps.T @ steps)[1] * np.sqrt(len(table) - 1)


def _aligned(draws: np.ndarray, table: np.ndarray) -> np.ndarray:
    """Flip the draws of each factor to agree, since a factor's sign is arbitrary and a median's is not."""
    series = np.einsum("yi,dif->fdy", table, draws)
    agreement = np.linalg.svd(series, full_matrices=False)[0][:, :, 0]
    return draws * np.where(agreement < 0, -1, 1).T[:, None, :]
