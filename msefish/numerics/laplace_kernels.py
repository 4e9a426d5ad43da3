"""Laplace's approximation to a `Density`, with its exact gradient, in time proportional to the states.

Let J be the negative log density and H its Hessian in the states, at their mode. The approximation is
J + ½ ln det H − (k/2) ln 2π. Node i is g(z), where z is a weighted sum of earlier nodes. With a the slopes of z
in the states and λ the derivative of J in the node, H = Σ λ g″ a a′.

A change in ½ ln det H is that in ½ Σ λ g″ s, where s = a′ H⁻¹ a is the variance of z and H⁻¹ is held fixed.
Only the band of H⁻¹ is needed (Kristensen et al. 2016), and that sum is differentiated backwards.
"""

import math
from typing import Any

import numpy as np

from msefish.numerics.banded import factorise_band, invert_band, solve_band
from msefish.numerics.compiling import kernel
from msefish.numerics.density import EXP, IDENTITY, LOG, NORMAL, Tables

# The columns of the array by node. A pull is a derivative of the objective, and a shift is a change in a mean.
VALUE, FIRST, SECOND, THIRD, PRECISION, LAMBDA, VARIANCE, SUM_SHIFT, SHIFT, PULL, FIRST_PULL = range(11)
# The rows of the array by link: its weight, that times its source's g′, and the pull on the latter.
WEIGHT, CHAINED, CHAINED_PULL = range(3)
MAX_STEPS = 60
_LONGEST_STEP = 3.0
_HALF_LOG_TWO_PI = math.log(2 * math.pi) / 2
_ONE: Any = np.uintp(1)  # keeps an index unsigned


@kernel
def approximate(
    tables: Tables,
    offsets: np.ndarray,
    coefficients: np.ndarray,
    states: np.ndarray,
    tolerance: float,
    gradient: np.ndarray,
    bands: np.ndarray,
) -> np.ndarray:
    """The negative log likelihood of each row, or infinity where no mode is found. Moves `states` to the modes.

    Fills `gradient`, by row and coefficient, unless it has no rows. Leaves the last row's factor of H in
    `bands[0]` and, with a gradient, the band of H⁻¹ in `bands[1]`.
    """
    size, values = states.shape[1], np.empty(len(states))
    nodes, links = np.zeros((len(tables.kind), FIRST_PULL + 1)), np.zeros((3, len(tables.link_node)))
    slopes, vectors = np.zeros((2, len(tables.slope_state))), np.zeros((2, size))
    step, pull, factor = vectors[0], vectors[1], bands[0]
    for row in range(len(states)):
        here, offset = states[row], offsets[row]
        constant = _weigh(tables, offset, coefficients[row], nodes, links) - size * _HALF_LOG_TWO_PI
        joint, values[row], found, promise = _forward(tables, offset, here, nodes, links), np.inf, False, 0.0
        for _ in range(MAX_STEPS):
            # Far from the mode H may be indefinite, and its Gauss-Newton part then shows the way.
            exact = solved = False
            for attempt in range(2):
                exact = attempt == 0
                _linearise(tables, exact, nodes, links, slopes[0], factor)
                solved = factorise_band(factor, tables.height)
                if solved:
                    break
            if not solved:
                break
            for i in range(size):
                step[i] = nodes[i, LAMBDA]
            solve_band(factor, tables.height, step)
            promise = longest = 0.0
            for i in range(size):
                promise, longest = promise + step[i] * nodes[i, LAMBDA] / 2, max(longest, abs(step[i]))
            if promise < tolerance:
                found = exact
                break
            length, taken, reached = min(1.0, _LONGEST_STEP / longest), 0.0, np.inf
            while length > 1e-9 and not reached <= joint + 1e-8:
                for i in range(size):
                    here[i] -= (length - taken) * step[i]
                reached, taken, length = _forward(tables, offset, here, nodes, links), length, length / 2
            if not reached <= joint + 1e-8:
                break
            joint = reached
        if not found:
            continue
        values[row] = joint + constant + promise
        for i in range(size):
            values[row] += math.log(factor[i, 0]) / 2
            pull[i], here[i] = 0.0, here[i] - step[i]
        if len(gradient):
            invert_band(factor, tables.height, bands[1])
            _variances(tables, bands[1], nodes, links, slopes)
            # The first pass gives the pull on the states. The second adds what the moving mode does with it.
            _pull_back(tables, pull, nodes, links, gradient[row])
            for i in range(size):
                pull[i] = nodes[i, PULL]
                values[row] -= pull[i] * step[i]
            solve_band(factor, tables.height, pull)
            _pull_back(tables, pull, nodes, links, gradient[row])
    return values


@kernel
def _weigh(
    tables: Tables, offset: np.ndarray, coefficients: np.ndarray, nodes: np.ndarray, links: np.ndarray
) -> float:
    """Set the weights and precisions, and return the constants of the normal densities."""
    for e in range(len(tables.link_node)):
        links[WEIGHT, e] = tables.link_factor[e] * coefficients[tables.link_coefficient[e]]
    constant, precisions = 0.0, np.empty(len(coefficients))
    for c in range(len(coefficients)):
        precisions[c] = math.exp(-2 * coefficients[c])
    for i in range(len(offset)):
        nodes[i, VALUE], nodes[i, FIRST], nodes[i, PRECISION] = 1.0, 1.0, 0.0
        if tables.kind[i] == NORMAL and not math.isnan(offset[i]):
            nodes[i, PRECISION] = precisions[tables.log_sd[i]]
            constant += coefficients[tables.log_sd[i]] + _HALF_LOG_TWO_PI
    return constant


@kernel
def _forward(
    tables: Tables, offset: np.ndarray, states: np.ndarray, nodes: np.ndarray, links: np.ndarray
) -> float:
    """Work out each node with its three derivatives, and return J without its constants."""
    for state in range(len(states)):
        nodes[state, VALUE] = states[state]
    joint = 0.0
    for i in range(np.uintp(len(states) + 1), np.uintp(len(offset))):
        z, kind = 0.0 if math.isnan(offset[i]) else offset[i], tables.kind[i]
        for e in range(tables.link_start[i], tables.link_start[i + _ONE]):
            z += links[WEIGHT, e] * nodes[tables.link_node[e], VALUE]
        if kind == NORMAL:
            second = nodes[i, PRECISION]
            value, first, third = second * z * z / 2, second * z, 0.0
            joint += value
        elif kind == IDENTITY:
            value, first, second, third = z, 1.0, 0.0, 0.0
        elif kind == EXP:
            value = first = second = third = math.exp(z)
        elif kind == LOG:
            first = 1 / z
            value, second, third = math.log(z), -first * first, 2 * first**3
        else:
            lost, over = -math.expm1(-z), 1 / z
            odds = (1 - lost) / lost
            value, first, second = math.log(lost * over), odds - over, over * over - odds * (1 + odds)
            third = odds * (1 + odds) * (1 + 2 * odds) - 2 * over**3
        nodes[i, VALUE], nodes[i, FIRST] = value, first
        nodes[i, SECOND], nodes[i, THIRD] = second, third
    return joint


@kernel
def _linearise(
    tables: Tables, exact: bool, nodes: np.ndarray, links: np.ndarray, slopes: np.ndarray, band: np.ndarray
) -> None:
    """Work out λ, the slopes and H. Unless it is `exact`, H comes from the normal terms alone."""
    count, state = np.uintp(len(nodes)), tables.slope_state
    for i in range(count):
        nodes[i, LAMBDA] = 1.0 if tables.kind[i] == NORMAL else 0.0
    for back in range(count):
        i = count - _ONE - back
        on_sum = nodes[i, LAMBDA] * nodes[i, FIRST]
        for e in range(tables.link_start[i], tables.link_start[i + _ONE]):
            nodes[tables.link_node[e], LAMBDA] += links[WEIGHT, e] * on_sum
            links[CHAINED, e] = links[WEIGHT, e] * nodes[tables.link_node[e], FIRST]
    for p in range(len(slopes)):
        slopes[p] = 1.0 if p < len(band) else 0.0
    for c in range(len(tables.chain_to)):
        slopes[tables.chain_to[c]] += links[CHAINED, tables.chain_link[c]] * slopes[tables.chain_from[c]]
    band.fill(0.0)
    for i in range(count):
        bend, end = nodes[i, LAMBDA] * nodes[i, SECOND], tables.slope_start[i + _ONE]
        if bend != 0.0 and (exact or tables.kind[i] == NORMAL):
            for p in range(tables.slope_start[i], end):
                scaled, j = bend * slopes[p], state[p]
                for q in range(p, end):
                    band[j, state[q] - j] += scaled * slopes[q]


@kernel
def _variances(
    tables: Tables, inverse: np.ndarray, nodes: np.ndarray, links: np.ndarray, slopes: np.ndarray
) -> None:
    """Work out each s, and carry the pull of ½ Σ λ g″ s on the slopes back to the weights and to each g′."""
    state, slope, pull = tables.slope_state, slopes[0], slopes[1]
    pull.fill(0.0)
    for i in range(np.uintp(len(nodes))):
        variance, bend, end = 0.0, nodes[i, LAMBDA] * nodes[i, SECOND], tables.slope_start[i + _ONE]
        if nodes[i, SECOND] != 0.0:
            for p in range(tables.slope_start[i], end):
                j = state[p]
                total = pull[p] + inverse[j, 0] * slope[p]
                for q in range(p + _ONE, end):
                    total += inverse[j, state[q] - j] * slope[q]
                    pull[q] += inverse[j, state[q] - j] * slope[p]
                variance, pull[p] = variance + total * slope[p], total * bend
        nodes[i, VARIANCE], nodes[i, FIRST_PULL] = variance, 0.0
    links[CHAINED_PULL].fill(0.0)
    for c in range(len(tables.chain_to) - 1, -1, -1):
        e, arriving = tables.chain_link[c], pull[tables.chain_to[c]]
        pull[tables.chain_from[c]] += links[CHAINED, e] * arriving
        links[CHAINED_PULL, e] += slope[tables.chain_from[c]] * arriving
    for link in range(len(tables.link_node)):
        nodes[tables.link_node[link], FIRST_PULL] += links[WEIGHT, link] * links[CHAINED_PULL, link]


@kernel
def _pull_back(
    tables: Tables, fall: np.ndarray, nodes: np.ndarray, links: np.ndarray, gradient: np.ndarray
) -> None:
    """Differentiate the mean of J, to second order, for states of covariance H⁻¹ and mean mode − `fall`."""
    count, size = np.uintp(len(nodes)), np.uintp(len(fall))
    for i in range(count):
        shift = -fall[i] if i < size else 0.0
        for e in range(tables.link_start[i], tables.link_start[i + _ONE]):
            shift += links[WEIGHT, e] * nodes[tables.link_node[e], SHIFT]
        nodes[i, SUM_SHIFT], nodes[i, PULL] = shift, 1.0 if tables.kind[i] == NORMAL else 0.0
        nodes[i, SHIFT] = nodes[i, FIRST] * shift + nodes[i, SECOND] * nodes[i, VARIANCE] / 2
    gradient.fill(0.0)
    for back in range(count):
        i = count - _ONE - back
        own, second = nodes[i, LAMBDA], nodes[i, SECOND]
        on_sum = nodes[i, PULL] * nodes[i, FIRST] + second * nodes[i, FIRST_PULL]
        on_sum += own * (second * nodes[i, SUM_SHIFT] + nodes[i, THIRD] * nodes[i, VARIANCE] / 2)
        on_shift = own * nodes[i, FIRST]
        if nodes[i, PRECISION] > 0.0:
            gradient[tables.log_sd[i]] += 1 - 2 * (nodes[i, VALUE] + nodes[i, SHIFT])
        for e in range(tables.link_start[i], tables.link_start[i + _ONE]):
            source = tables.link_node[e]
            nodes[source, PULL] += links[WEIGHT, e] * on_sum
            if tables.link_coefficient[e]:
                on_weight = on_sum * nodes[source, VALUE] + on_shift * nodes[source, SHIFT]
                on_weight += links[CHAINED_PULL, e] * nodes[source, FIRST]
                gradient[tables.link_coefficient[e]] += tables.link_factor[e] * on_weight
