"""Cholesky solves that skip the zeros to the left of each row's first entry.

With parameters in time order and the few that touch every year last, the models' Hessians are a narrow
band with a thin border. Only lower triangles are read or written.
"""

import numpy as np

from msefish.numerics.compiling import kernel

# A pivot below this share of its diagonal entry means that the other parameters can stand in for this one.
SINGULAR = 1e-11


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
