"""Solves with symmetric matrices that skip their zeros. Only lower triangles are read or written.

With parameters in time order and the few that touch every year last, a Hessian is a narrow band with a thin
border, held in a full matrix. The Hessian of thousands of states is a band alone, held by column:
`band[j, d]` is entry (j + d, j), for d below `height[j]`, and j + height[j] never falls.
"""

import numpy as np

from msefish.numerics.compiling import kernel

# A pivot below this share of its diagonal entry means that the other parameters can stand in for this one.
SINGULAR = 1e-11
# An unsigned index spares numba a check for negative ones, and stays unsigned only if this is what is added.
_ONE = np.uintp(1)


@kernel
def factorise(matrix: np.ndarray, first: np.ndarray) -> bool:
    """Replace `matrix` by its Cholesky factor; row i starts at `first[i]`. False if not positive definite."""
    for i in range(len(first)):
        for j in range(first[i], i + 1):
            total = matrix[i, j]
            for k in range(max(first[i], first[j]), j):
                total -= matrix[i, k] * matrix[j, k]
            if j < i:
                matrix[i, j] = total / matrix[j, j]
            elif total > SINGULAR * abs(matrix[i, i]):
                matrix[i, i] = np.sqrt(total)
            else:
                return False
    return True


@kernel
def substitute(factor: np.ndarray, first: np.ndarray, vector: np.ndarray) -> None:
    """Replace `vector` by the solution x of (factor · factor') x = vector."""
    for i in range(len(first)):
        total = vector[i]
        for k in range(first[i], i):
            total -= factor[i, k] * vector[k]
        vector[i] = total / factor[i, i]
    for i in range(len(first) - 1, -1, -1):
        vector[i] /= factor[i, i]
        for k in range(first[i], i):
            vector[k] -= factor[i, k] * vector[i]


@kernel
def factorise_band(band: np.ndarray, height: np.ndarray) -> bool:
    """Replace `band` by L and D of L · D · L', with D on the diagonal. False if not positive definite."""
    for j in range(np.uintp(len(height))):
        if not band[j, 0] > 0.0:
            return False
        reciprocal, end = 1.0 / band[j, 0], height[j]
        for d in range(_ONE, end):
            multiplier = band[j, d] * reciprocal
            if multiplier != 0.0:
                for e in range(d, end):
                    band[j + d, e - d] -= multiplier * band[j, e]
            band[j, d] = multiplier
    return True


@kernel
def solve_band(factor: np.ndarray, height: np.ndarray, vector: np.ndarray) -> None:
    """Replace `vector` by the solution x of L · D · L' x = vector."""
    size = np.uintp(len(height))
    for j in range(size):
        known = vector[j]
        for d in range(_ONE, height[j]):
            vector[j + d] -= factor[j, d] * known
    for back in range(size):
        i = size - _ONE - back
        total = vector[i] / factor[i, 0]
        # The nearest entry comes last, since it has only just been found.
        for d in range(_ONE, height[i]):
            total -= factor[i, height[i] - d] * vector[i + height[i] - d]
        vector[i] = total


@kernel
def invert_band(factor: np.ndarray, height: np.ndarray, inverse: np.ndarray) -> None:
    """Fill `inverse` with the entries of the inverse that lie within the band (Takahashi et al. 1973)."""
    size = np.uintp(len(height))
    for back in range(size):
        j = size - _ONE - back
        end, diagonal = height[j], 1.0 / factor[j, 0]
        for d in range(_ONE, end):
            inverse[j, d] = 0.0
        for d in range(_ONE, end):
            multiplier = factor[j, d]
            total = inverse[j, d] - multiplier * inverse[j + d, 0]
            for e in range(d + _ONE, end):
                entry = inverse[j + d, e - d]
                total -= entry * factor[j, e]
                inverse[j, e] -= entry * multiplier
            inverse[j, d] = total
            diagonal -= total * multiplier
        inverse[j, 0] = diagonal


@kernel
def add_observation(
    gradient: np.ndarray,
    hessian: np.ndarray,
    slopes: np.ndarray,
    band: tuple[int, int, int],
    residual: float,
    weight: float,
    used: np.ndarray,
) -> None:
    """Add one term, weight · residual² / 2, to Gauss-Newton sums, and reset `slopes` to zero.

    `slopes` holds the derivatives of the fitted value. They are zero except from band[0] up to band[1],
    and from band[2] on. `used` is scratch space, as long as `slopes`.
    """
    count = 0
    for start, stop in ((band[0], band[1]), (band[2], len(slopes))):
        for i in range(start, stop):
            used[count] = i
            count += slopes[i] != 0.0
    for a in range(count):
        i = used[a]
        scaled = weight * slopes[i]
        gradient[i] -= scaled * residual
        for b in range(a + 1):
            hessian[i, used[b]] += scaled * slopes[used[b]]
    for a in range(count):
        slopes[used[a]] = 0.0
