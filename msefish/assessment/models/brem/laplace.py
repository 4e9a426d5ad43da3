"""The Laplace approximation to BREM's likelihood, in time proportional to the number of years.

The random effects are r = ln R and γ = ln g. With b = ln B and w = R/B, small changes obey
db[t] = w dr[t] + (1 − w)(dγ[t] + db[t−1]). Written in (dγ, db), the Hessian of the joint density is a band
of five diagonals. Its determinant in (r, γ) is the band's times Π w², so the result is the usual one.

Year t has the places 2t (γ) and 2t + 1 (b). Up to the first year with a total index, B is not modelled:
there 2t + 1 holds r, and 2t is idle.
"""

import numpy as np

from msefish.core.fields import Array
from msefish.numerics.banded import factorise, substitute
from msefish.numerics.compiling import kernel

# The rows of a state.
LOG_RECRUITS, LOG_GROWTH, LOG_BIOMASS, SHARE = range(4)
# The first parameters; the rest are log errors and log catchabilities. The variance of ln g is estimated as
# such, because its best value is often zero, and times 100, so that one step size suits all differences.
FIRST_BIOMASS, FIRST_GROWTH, WALK, MEAN_RECRUITS, LOG_RECRUITS_SD = range(5)
MAX_STEPS = 100


@kernel
def laplace(
    points: Array, parents: Array, log_index: Array, layout: Array, years: int
) -> tuple[Array, Array, Array]:
    """Negative log likelihoods at (row, point, parameter), where each row's points lie close together.

    A later point is the sum of its first two `parents` less the third, and its search starts from the same sum
    of their modes. `layout` gives each cell's year, 1 for recruits or 0 for a total, and the positions of its
    catchability and error. Also returns the mode of each row's first point, and the last Cholesky factor.
    """
    values, modes = np.empty(points.shape[:2]), np.zeros((len(points), 4, years))
    states, trial, evidence = np.zeros((len(parents), 4, years)), np.zeros((4, years)), np.zeros((4, years))
    band, step, first = np.zeros((2 * years, 2 * years)), np.zeros(2 * years), np.zeros(2 * years, np.int64)
    for i in range(2, 2 * years):
        first[i] = i - 2
    for r in range(len(points)):
        begin = years - 1
        for i in range(len(layout)):
            if layout[i, 1] == 0 and not np.isnan(log_index[r, i]):
                begin = min(begin, layout[i, 0])
        for k in range(points.shape[1]):
            theta, state = points[r, k], states[k]
            constant = _weigh(theta, log_index[r], layout, evidence)
            for t in range(years):
                if k == 0:
                    state[LOG_RECRUITS, t], state[LOG_GROWTH, t] = evidence[3, t], theta[FIRST_GROWTH]
                for row in range(2 if k else 0):
                    blend = states[parents[k, 1], row, t] - states[parents[k, 2], row, t]
                    state[row, t] = states[parents[k, 0], row, t] + blend
            value = _find_mode(theta, evidence, begin, state, trial, band, first, step)
            values[r, k] = value + constant + (years - 1 - begin) * np.log(theta[WALK] / 100) / 2
            for row in range(4 if k == 0 else 0):
                for t in range(years):
                    modes[r, row, t] = state[row, t]
    return values, modes, band


@kernel
def _weigh(theta: Array, log_index: Array, layout: Array, evidence: Array) -> float:
    """Reduce the indices and the law of recruitment to a precision and a mean for each b and r.

    The rows of `evidence` are b's precision and mean, then r's. Returns what is left of the density.
    """
    years = evidence.shape[1]
    prior, constant = np.exp(-2 * theta[LOG_RECRUITS_SD]), years * theta[LOG_RECRUITS_SD]
    for t in range(years):
        evidence[0, t], evidence[1, t], evidence[2, t], evidence[3, t] = 0.0, 0.0, prior, theta[MEAN_RECRUITS]
    error_at, precision = -1, 0.0
    for i in range(len(layout)):
        if not np.isnan(log_index[i]):
            if layout[i, 3] != error_at:
                error_at, precision = layout[i, 3], np.exp(-2 * theta[layout[i, 3]])
            t, row = layout[i, 0], 2 * layout[i, 1]
            gap = log_index[i] - theta[layout[i, 2]] - evidence[row + 1, t]
            share = precision / (evidence[row, t] + precision)
            constant += 0.5 * evidence[row, t] * share * gap * gap + theta[error_at] + 0.5 * np.log(2 * np.pi)
            evidence[row, t] += precision
            evidence[row + 1, t] += share * gap
    return constant


@kernel
def _joint(theta: Array, evidence: Array, begin: int, state: Array) -> float:
    """Work out biomass from r and γ, and return the joint negative log density without its constants."""
    state[LOG_BIOMASS, begin], state[LOG_GROWTH, begin] = theta[FIRST_BIOMASS], theta[FIRST_GROWTH]
    total, walk = 0.0, 100 / theta[WALK]
    for t in range(state.shape[1]):
        total += evidence[2, t] * (state[LOG_RECRUITS, t] - evidence[3, t]) ** 2
        if t > begin:
            ratio = np.exp(state[LOG_GROWTH, t] + state[LOG_BIOMASS, t - 1] - state[LOG_RECRUITS, t])
            state[SHARE, t], state[LOG_BIOMASS, t] = (
                1 / (1 + ratio),
                state[LOG_RECRUITS, t] + np.log(1 + ratio),
            )
            total += walk * (state[LOG_GROWTH, t] - state[LOG_GROWTH, t - 1]) ** 2
        if t >= begin:
            total += evidence[0, t] * (state[LOG_BIOMASS, t] - evidence[1, t]) ** 2
    return total / 2


@kernel
def _linearise(
    theta: Array, evidence: Array, begin: int, state: Array, exact: float, band: Array, pull: Array
) -> None:
    """The Hessian and the negative gradient. With `exact` = 0, the Gauss-Newton part of the Hessian alone."""
    for i in range(len(pull)):
        pull[i] = 0.0
        for j in range(max(i - 2, 0), i + 1):
            band[i, j] = 0.0
    walk, later = 100 / theta[WALK], 0.0
    for t in range(state.shape[1] - 1, -1, -1):
        g, b = 2 * t, 2 * t + 1
        precision, force = evidence[2, t], evidence[2, t] * (evidence[3, t] - state[LOG_RECRUITS, t])
        if t <= begin:
            band[g, g], band[b, b], pull[b] = 1.0, precision, force
            continue
        w, misfit = state[SHARE, t], evidence[0, t] * (state[LOG_BIOMASS, t] - evidence[1, t])
        adjoint = misfit + later
        later = (1 - w) * adjoint
        bend, own, carried = exact * adjoint * (1 - w) / w, 1 / w, (w - 1) / w
        stride = walk * (state[LOG_GROWTH, t] - state[LOG_GROWTH, t - 1])
        across, behind = precision * own * carried - bend, precision * carried * carried + bend
        band[b, b] += evidence[0, t] + precision * own * own + bend
        band[b, g] += across
        band[g, g] += behind + walk
        pull[b] += force * own - misfit
        pull[g] += force * carried - stride
        if t > begin + 1:
            band[b, b - 2] += across
            band[g, b - 2] += behind
            band[b - 2, b - 2] += behind
            band[g, g - 2] -= walk
            band[g - 2, g - 2] += walk
            pull[b - 2] += force * carried
            pull[g - 2] += stride


@kernel
def _find_mode(
    theta: Array,
    evidence: Array,
    begin: int,
    state: Array,
    trial: Array,
    band: Array,
    first: Array,
    step: Array,
) -> float:
    """Move `state` to the mode by Newton's method. Returns the joint value plus half the log determinant."""
    years, value = state.shape[1], _joint(theta, evidence, begin, state)
    for _ in range(MAX_STEPS):
        _linearise(theta, evidence, begin, state, 1.0, band, step)
        definite = factorise(band, first)
        if not definite:
            _linearise(theta, evidence, begin, state, 0.0, band, step)
            if not factorise(band, first):
                break
        substitute(band, first, step)
        size = 0.0
        for t in range(years - 1, begin, -1):
            carried = step[2 * t] + (step[2 * t - 1] if t > begin + 1 else 0.0)
            step[2 * t + 1] = (step[2 * t + 1] - (1 - state[SHARE, t]) * carried) / state[SHARE, t]
        for i in range(2 * years):
            size = max(size, abs(step[i]))
        if definite and size < 1e-10:
            for t in range(years):
                share = state[SHARE, t] if t > begin else 1.0
                value += np.log(band[2 * t, 2 * t] * band[2 * t + 1, 2 * t + 1] * share)
            return value
        length, reached = min(1.0, 2.0 / size), np.inf
        while length > 1e-8:
            for t in range(years):
                trial[LOG_GROWTH, t] = state[LOG_GROWTH, t] + length * step[2 * t]
                trial[LOG_RECRUITS, t] = state[LOG_RECRUITS, t] + length * step[2 * t + 1]
            reached = _joint(theta, evidence, begin, trial)
            if reached <= value + 1e-9 * (1 + value):
                break
            length /= 2
        if not length > 1e-8:
            break
        value = reached
        for row in range(4):
            for t in range(years):
                state[row, t] = trial[row, t]
    return np.inf
