"""Spatial indicators of a population sampled at points (Woillez et al. 2007).

`points` is (sample, 2) in nautical miles and `density` is (sample,). `area` holds each sample's area of
influence in square nautical miles: (sample,), or (sample, replicate) where a function says so.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from msefish.core.fields import Array
from msefish.indicators.lengths import ratio
from msefish.numerics.compiling import kernel


@dataclass(frozen=True)
class Spread:
    """The mean and covariance of the position of a random individual."""

    centre: Array
    """The centre of gravity Σ szx / Σ sz, as (2, ...)."""
    covariance: Array
    """(2, 2, ...), in square nautical miles."""

    @property
    def inertia(self) -> Array:
        """The mean squared distance from the centre of gravity."""
        return self.covariance[0, 0] + self.covariance[1, 1]

    @property
    def isotropy(self) -> Array:
        """√(λmin/λmax) of the covariance: 1 for a round population, 0 for one on a line."""
        gap = np.hypot(self.covariance[0, 0] - self.covariance[1, 1], 2 * self.covariance[0, 1])
        least = np.where(self.inertia - gap > 1e-12 * self.inertia, self.inertia - gap, 0)
        return np.sqrt(ratio(least, self.inertia + gap))


def spread(points: Array, density: Array, area: Array) -> Spread:
    """Where the population is, and how widely. `area` may have replicates."""
    abundance = (area.T * density).T
    share = ratio(abundance, abundance.sum(axis=0))
    # Measuring from the densest sample keeps the squares small, and exactly zero for one occupied sample.
    origin = points[np.argmax(density)]
    apart = points - origin
    mean = apart.T @ share
    squares = np.tensordot(apart[:, :, None] * apart[:, None, :], share, (0, 0))
    covariance = squares - mean[:, None] * mean[None, :]
    return Spread((mean.T + origin).T, np.where(np.abs(covariance) < 1e-8, 0, covariance))


def global_collocation(first: Spread, second: Spread) -> Array:
    """1 − d²/(d² + I1 + I2), with d between the centres of gravity; 1 if all three are zero."""
    apart = ((first.centre - second.centre) ** 2).sum(axis=0)
    whole = apart + first.inertia + second.inertia
    return np.where(whole == 0, 1.0, 1 - ratio(apart, whole))


def local_collocation(first: Array, second: Array, area: Array) -> Array:
    """Σ s·z1·z2 / √(Σ s·z1² · Σ s·z2²), for two densities at the same samples. `area` may have replicates."""
    return ratio((first * second) @ area, np.sqrt((first**2 @ area) * (second**2 @ area)))


def positive_area(density: Array, area: Array) -> Array:
    """Σ s where z > 0. `area` may have replicates."""
    return (density > 0) @ area


def equivalent_area(density: Array, area: Array) -> Array:
    """(Σ sz)² / Σ sz². `area` may have replicates."""
    return ratio((density @ area) ** 2, density**2 @ area)


def spreading_area(density: Array, area: Array) -> Array:
    """Σ s[i]·(C[i−1] + C[i])/Q, with C the running sum of sz in rising z. `area` may have replicates."""
    order = np.argsort(density, kind="stable")
    abundance = (area[order].T * density[order]).T
    running = np.cumsum(abundance, axis=0)
    return ratio((area[order] * (2 * running - abundance)).sum(axis=0), running[-1])


def patches(points: Array, density: Array, area: Array, distance: float) -> Array:
    """The number of each sample's patch, or −1 for a sample with no area. `area` may have replicates.

    From the densest down, a sample joins the patch with the nearest centre of gravity if that is closer
    than `distance`, and otherwise starts a patch. Equal densities go from west to east.
    """
    order = np.lexsort((points[:, 1], points[:, 0], -density))
    areas = np.ascontiguousarray(np.atleast_2d(area[order].T), dtype=float)
    labels = np.empty(areas.shape, dtype=np.int64)
    labels[:, order] = _gather(points[order] @ [1, 1j], density[order].astype(float), areas, float(distance))
    return labels.T.reshape(area.shape)


@kernel
def _gather(places: Array, density: Array, areas: Array, distance: float) -> Array:
    labels = np.empty(areas.shape, np.int64)
    centres, sizes = np.empty_like(places), np.empty_like(density)
    for replicate in range(len(areas)):
        count = 0
        for sample in range(len(places)):
            if not areas[replicate, sample] > 0:
                labels[replicate, sample] = -1
                continue
            nearest = count
            least = distance * distance
            for patch in range(count):
                apart = centres[patch] - places[sample]
                squared = apart.real * apart.real + apart.imag * apart.imag
                if squared < least:
                    nearest = patch
                    least = squared
            labels[replicate, sample] = nearest
            abundance = density[sample] * areas[replicate, sample]
            if nearest == count:
                centres[count], sizes[count] = places[sample], abundance
                count += 1
            elif abundance > 0:
                sizes[nearest] += abundance
                centres[nearest] += (places[sample] - centres[nearest]) * (abundance / sizes[nearest])
    return labels


def count_patches(points: Array, density: Array, area: Array, distance: float, share: float = 0.1) -> Array:
    """How many patches hold more than `share` of the abundance. `area` may have replicates."""
    present = density > 0
    labels = np.atleast_2d(patches(points[present], density[present], area[present], distance).T) + 1
    abundance = np.atleast_2d(area[present].T * density[present])
    most = labels.max(initial=0) + 1
    cells = labels + most * np.arange(len(labels))[:, None]
    sizes = np.bincount(cells.ravel(), abundance.ravel(), most * len(labels)).reshape(-1, most)
    whole = sizes.sum(axis=1)
    return np.where(whole > 0, (sizes > share * whole[:, None]).sum(axis=1), np.nan).reshape(area.shape[1:])


class Microstructure:
    """1 − g(h0)/g(0) for densities on a grid of square cells, where g(h) = Σ z(x)·z(x + h).

    g(h0) is the mean over the lags with h0/2 ≤ ‖h‖ ≤ 3·h0/2. `lag` is h0, in the units of `cell`.
    """

    def __init__(self, shape: tuple[int, ...], cell: float, lag: float) -> None:
        reach = math.floor(1.5 * lag / cell + 1e-9)
        self._padded = [fft.next_fast_len(max(size, reach + 1) + reach, real=True) for size in shape]
        rows, columns = (np.minimum(np.arange(size), size - np.arange(size)) for size in self._padded)
        lags = np.hypot(rows[:, None], columns) * cell / lag
        ring = np.abs(lags - 1) <= 0.5 + 1e-9
        self._ring = fft.rfft2(ring / ring.sum()).real
        # By Parseval's theorem, the mean of g over the ring is a weighted sum of the field's power spectrum.
        self._weights = self._ring / ring.size
        self._weights[:, 1 : (self._padded[1] + 1) // 2] *= 2

    def __call__(self, field: Array) -> float:
        """The index of one field, which is zero outside the domain."""
        power = np.abs(fft.rfft2(field, self._padded)) ** 2
        return float(1 - ratio((power * self._weights).sum(), (field * field).sum()))

    def shifts(self, field: Array) -> Array:
        """How the index moves, to first order, when each cell counts once more in g(h0) and g(0)."""
        around = fft.irfft2(fft.rfft2(field, self._padded) * self._ring, self._padded)
        products, squares = field * around[: field.shape[0], : field.shape[1]], field * field
        return ratio(ratio(products.sum(), squares.sum()) * squares - products, squares.sum())
