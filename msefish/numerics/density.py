"""A joint density of states and data, written as equations and stored as tables for the kernels.

A density is a list of nodes. The first are the states, and the next is the number 1. Every other node is a
simple function of a weighted sum of earlier ones, or a normal term whose residual is such a sum. A weight is
a number times a coefficient, which is any smooth function of the parameters. So one set of kernels
differentiates every model, and a new model compiles nothing.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

IDENTITY, EXP, LOG, LOG_MEAN_DECAY, NORMAL = range(5)


@dataclass(frozen=True)
class Sum:
    """An array of weighted sums of nodes, which adds, scales and is indexed as a NumPy array is.

    `node`, `factor` and `coefficient` have a last axis over the links of each sum. Coefficient 0 is the number
    1. `offset` has a last axis over replicates, of length one where they all share it.
    """

    node: np.ndarray
    factor: np.ndarray
    coefficient: np.ndarray
    offset: np.ndarray

    __array_ufunc__ = None  # so that array + Sum comes here

    @classmethod
    def of_data(cls, values: np.ndarray) -> "Sum":
        """Known values, with the replicate axis last."""
        none = np.zeros((*values.shape[:-1], 0), int)
        return cls(none, none.astype(float), none, values)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.node.shape[:-1]

    def __getitem__(self, index: Any) -> "Sum":
        return Sum(self.node[index], self.factor[index], self.coefficient[index], self.offset[index])

    def __add__(self, other: Any) -> "Sum":
        other = other if isinstance(other, Sum) else Sum.of_data(np.asarray(other, float)[..., None])
        shape, own = np.broadcast_shapes(self.shape, other.shape), self.node.shape[-1]
        links = []
        for name in ("node", "factor", "coefficient"):
            joined = np.empty((*shape, own + other.node.shape[-1]), getattr(self, name).dtype)
            joined[..., :own], joined[..., own:] = getattr(self, name), getattr(other, name)
            links.append(joined)
        return Sum(links[0], links[1], links[2], self.offset + other.offset)

    def __mul__(self, numbers: Any) -> "Sum":
        scale = np.asarray(numbers, float)[..., None]
        wide = self if scale.shape[:-1] in ((), self.shape) else self + np.zeros(scale.shape[:-1])
        return replace(wide, factor=wide.factor * scale, offset=wide.offset * scale)

    def __sub__(self, other: Any) -> "Sum":
        return self + other * -1.0

    def times(self, coefficients: "Sum") -> "Sum":
        """The product with parameters or coefficients. This sum may hold none of them, and no offset."""
        assert not self.coefficient.any() and not self.offset.any()
        wide = self + np.zeros(coefficients.shape)
        return replace(wide, coefficient=wide.coefficient + coefficients.coefficient)

    def total(self) -> "Sum":
        """The sum over the last axis."""
        shape = (*self.shape[:-1], self.shape[-1] * self.node.shape[-1])
        node, factor, coefficient = (one.reshape(shape) for one in (self.node, self.factor, self.coefficient))
        return Sum(node, factor, coefficient, np.cumsum(self.offset, axis=-2)[..., -1, :])


class Tables(NamedTuple):
    """A density as the kernels read it. Each `_start` array gives where a node's entries begin.

    A slope is the derivative of a node's sum with respect to one state. Chain i adds slope `chain_from[i]`,
    through link `chain_link[i]`, to slope `chain_to[i]`. Column j of the Hessian has `height[j]` entries
    from its diagonal down.
    """

    kind: np.ndarray
    log_sd: np.ndarray
    link_start: np.ndarray
    link_node: np.ndarray
    link_factor: np.ndarray
    link_coefficient: np.ndarray
    slope_start: np.ndarray
    slope_state: np.ndarray
    chain_link: np.ndarray
    chain_from: np.ndarray
    chain_to: np.ndarray
    height: np.ndarray


class Density:
    """A model in the making, for one replicate or for several that differ only in their data.

    Attributes:
        states: (time, state). The Hessian is banded as long as each equation spans only a few times.
        parameters: (parameter,).
    """

    def __init__(self, shape: tuple[int, int], parameters: int, replicates: int) -> None:
        self._one, self._replicates = shape[0] * shape[1], replicates
        self._nodes, self._coefficients = self._one + 1, 1 + parameters
        self._layers: list[tuple[int, Sum, np.ndarray]] = []
        self._functions: list[Callable[[np.ndarray], np.ndarray]] = []
        self.states = _plain(np.arange(self._one).reshape(shape), 0)
        self.parameters = _plain(self._one, 1 + np.arange(parameters))

    def coefficients(self, function: Callable[[np.ndarray], np.ndarray]) -> Sum:
        """Functions of the parameters. `function` maps (row, parameter) to (row, ...), for complex numbers too."""
        shape = function(np.full((1, *self.parameters.shape), 0.5)).shape[1:]
        positions = self._coefficients + np.arange(int(np.prod(shape))).reshape(shape)
        self._functions.append(function)
        self._coefficients += positions.size
        return _plain(self._one, positions)

    def apply(self, kind: int, argument: Sum) -> Sum:
        """A function of each sum: IDENTITY, EXP, LOG, or LOG_MEAN_DECAY, which is ln((1 − e^−z) / z)."""
        return self._add(kind, argument, np.zeros(argument.shape, int))

    def normal(self, residual: Sum, log_sd: Sum) -> None:
        """Say that each residual is normal about zero, with `log_sd` from the parameters or coefficients.

        A residual whose own offset is NaN is left out, which is how a replicate lacks an observation.
        """
        self._add(NORMAL, residual, np.broadcast_to(log_sd.coefficient[..., 0], residual.shape))

    def _add(self, kind: int, argument: Sum, log_sd: np.ndarray) -> Sum:
        nodes = self._nodes + np.arange(log_sd.size).reshape(log_sd.shape)
        self._layers.append((kind, argument, log_sd))
        self._nodes += nodes.size
        return _plain(nodes, 0)

    def coefficient_values(self, parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Every coefficient as (row, coefficient), and the functions' slopes as (row, parameter, function).

        The slopes come from a complex step, so they are exact (Squire and Trapp 1998).
        """
        rows, size = parameters.shape
        moved = (parameters[:, None] + 1e-30j * np.eye(size)).reshape(-1, size)
        parts = [function(moved).reshape(rows, size, -1) for function in self._functions]
        derived = np.concatenate([np.zeros((rows, size, 0)), *parts], axis=2)
        return np.hstack([np.ones((rows, 1)), parameters, derived[:, 0].real]), derived.imag * 1e30

    @cached_property
    def offsets(self) -> np.ndarray:
        """(replicate, node), once the model is complete."""
        offsets, start = np.zeros((self._replicates, self._nodes)), self._one + 1
        for _, argument, log_sd in self._layers:
            own = argument.offset.reshape(log_sd.size, argument.offset.shape[-1])
            offsets[:, start : start + log_sd.size] = own.T
            start += log_sd.size
        return offsets

    @cached_property
    def tables(self) -> Tables:
        """The tables, once the model is complete."""
        sizes = [self._one + 1, *(log_sd.size for *_, log_sd in self._layers)]
        kind = np.repeat([IDENTITY, *(kind for kind, *_ in self._layers)], sizes)
        log_sd = np.concatenate([np.zeros(sizes[0], int), *(own.ravel() for *_, own in self._layers)])
        sums = [argument for _, argument, _ in self._layers]
        owner = np.repeat(np.arange(self._nodes), np.repeat([0, *(s.node.shape[-1] for s in sums)], sizes))
        factor = np.concatenate([own.factor.ravel() for own in sums])
        used = factor != 0
        node = np.concatenate([own.node.ravel() for own in sums])[used]
        coefficient = np.concatenate([own.coefficient.ravel() for own in sums])[used]
        link_start = np.searchsorted(owner[used], np.arange(self._nodes + 1))
        slope_start, slope_state, *chains = _slopes(self._one, owner[used], node, self._nodes)
        height = _heights(slope_start, slope_state, self.states.shape)
        # With unsigned indices the kernels need not check for negative ones.
        before = [own.astype(np.uintp) for own in (kind, log_sd, link_start, node)]
        after = [own.astype(np.uintp) for own in (coefficient, slope_start, slope_state, *chains, height)]
        return Tables._make([*before, factor[used], *after])


def _plain(nodes: Any, coefficients: Any) -> Sum:
    zeros = np.zeros((*np.broadcast(nodes, coefficients).shape, 1), int)
    node, coefficient = (np.asarray(own)[..., None] + zeros for own in (nodes, coefficients))
    return Sum(node, zeros + 1.0, coefficient, zeros * 0.0)


def _slopes(states: int, owner: np.ndarray, source: np.ndarray, nodes: int) -> tuple[np.ndarray, ...]:
    """The states that each node depends on, and the chains by which its links bring their slopes.

    Each round follows the links one step further back, until it finds no new pair of node and state.
    """
    own = pairs = np.arange(states) * (states + 1)
    while True:
        start = np.searchsorted(pairs, np.arange(nodes + 1) * states)
        counts = np.diff(start)[source]
        link = np.repeat(np.arange(len(source)), counts)
        origin = np.arange(len(link)) + (start[source] - np.cumsum(counts) + counts)[link]
        reached = owner[link] * states + (pairs % states)[origin]
        found = np.sort(np.concatenate([own, reached]))
        found = found[np.append(True, found[1:] != found[:-1])]
        if len(found) == len(pairs):
            return start, pairs % states, link, origin, np.searchsorted(pairs, reached)
        pairs = found


def _heights(slope_start: np.ndarray, slope_state: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """The band, which also spans all states of each time, so that their covariances lie within it."""
    states = np.arange(shape[0] * shape[1])
    last, filled = (states // shape[1] + 1) * shape[1] - 1, np.flatnonzero(np.diff(slope_start))
    np.maximum.at(last, slope_state[slope_start[filled]], slope_state[slope_start[filled + 1] - 1])
    return np.maximum.accumulate(last) + 1 - states
