"""The surveyed domain: a flat map of it, and the part that each haul stands for."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from msefish.core.errors import InputError
from msefish.core.fields import Array
from msefish.numerics.compiling import kernel

CELLS = 250
"""Along the longer side of the fine grid."""
MAX_CELLS = 1_000


@dataclass(frozen=True)
class Projection:
    """x = 60·longitude·cos(mean latitude) and y = 60·latitude, in nautical miles."""

    latitude: float
    longitude: float = 0.0
    """Longitudes are taken within 180° of this, so that a survey can cross the date line."""

    @classmethod
    def around(cls, positions: Array) -> "Projection":
        """The projection for these (longitude, latitude) rows."""
        longitude = np.angle(np.exp(1j * np.radians(positions[:, 0])).mean(), deg=True)
        return cls(float(positions[:, 1].mean()), float(longitude))

    @property
    def scale(self) -> Array:
        """Nautical miles in a degree of longitude, and of latitude."""
        return 60 * np.array([np.cos(np.radians(self.latitude)), 1])

    def to_miles(self, positions: Array) -> Array:
        """(longitude, latitude) rows as (x, y) rows."""
        turns = np.rint((positions[:, 0] - self.longitude) / 360)
        return (positions - np.outer(turns, [360, 0])) * self.scale


class Domain:
    """A fine grid over a `polygon`, or over all within `reach` of the `points`. In nautical miles."""

    def __init__(
        self, points: Array, polygon: Array | None = None, reach: float = np.inf, largest_cell: float = np.inf
    ) -> None:
        outline = np.vstack([points - reach, points + reach]) if polygon is None else polygon
        corner, extent = outline.min(axis=0), np.ptp(outline, axis=0)
        if not extent.min() > 0:
            raise InputError("The polygon has no area. Give its corners in order, as longitude and latitude.")
        self.cell = float(max(min(extent.max() / CELLS, largest_cell), extent.max() / MAX_CELLS))
        x, y = (corner[i] + self.cell * (np.arange(np.ceil(extent[i] / self.cell)) + 0.5) for i in (0, 1))
        self.shape = (len(x), len(y))
        self._first = np.array([x[0], y[0]])
        self._reach = reach / self.cell
        self._inside = np.ones(self.shape, dtype=bool)
        if polygon is not None:
            nodes = np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1).reshape(-1, 2)
            self._inside = within(polygon, nodes).reshape(self.shape)

    def influence(self, points: Array) -> "Influence":
        """Give each cell to the nearest point. Points in one place share their cells."""
        places, place = np.unique((points - self._first) / self.cell @ [1, 1j], return_inverse=True)
        owner, squares = np.full(self.shape, len(places)), np.where(self._inside, np.inf, 0)
        # A cell that has a point within some radius has its nearest there, so start small and widen.
        radius = np.sqrt(owner.size / len(places))
        while True:
            radius *= 2
            _claim(places, float(min(radius, self._reach)), owner, squares)
            if radius >= self._reach or np.isfinite(squares).all():
                break
        areas = np.bincount(owner.ravel(), minlength=len(places) + 1)[:-1] * self.cell**2
        return Influence((areas / np.bincount(place))[place], place, owner)


@kernel
def _claim(places: Array, radius: float, owner: Array, squares: Array) -> None:
    """Each place takes the cells within `radius` that have none nearer. Distances are in cells."""
    for place in range(len(places)):
        x, y = places[place].real, places[place].imag
        for row in range(max(int(x - radius), 0), min(int(x + radius) + 1, owner.shape[0])):
            for column in range(max(int(y - radius), 0), min(int(y + radius) + 1, owner.shape[1])):
                squared = (row - x) * (row - x) + (column - y) * (column - y)
                if squared < min(squares[row, column], radius * radius):
                    squares[row, column] = squared
                    owner[row, column] = place


@dataclass(frozen=True)
class Influence:
    """The cells that are nearest to each sample."""

    areas: Array
    """Each sample's area of influence, in square nautical miles."""
    place: Array
    owner: Array

    def field(self, density: Array) -> Array:
        """The density in every cell: that of its nearest sample, or zero outside the domain."""
        return np.append(np.bincount(self.place, density) / np.bincount(self.place), 0.0)[self.owner]

    def totals(self, field: Array) -> Array:
        """The sum of a field over each sample's cells."""
        sharing = np.bincount(self.place)
        return (np.bincount(self.owner.ravel(), field.ravel(), len(sharing) + 1)[:-1] / sharing)[self.place]


def within(polygon: Array, points: Array) -> Array:
    """Which points lie inside the polygon."""
    from matplotlib.path import Path

    return Path(polygon).contains_points(points)


def spacing(points: Array) -> float:
    """The typical distance between samples: the side of a square that is one sample's share of their hull."""
    along_a_line = float(np.hypot(*np.ptp(points, axis=0))) / max(len(points) - 1, 1)
    try:
        return max(float(np.sqrt(ConvexHull(points).volume / len(points))), along_a_line)
    except QhullError:
        return along_a_line
