"""Random draws keyed by seed, stream name, time, class and replicate.

A draw is a hash of its key (SplitMix64; Steele, Lea and Flood 2014), so it depends on nothing drawn before
it. A replicate meets the same numbers under every procedure, in any block, on any worker.
"""

import hashlib
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from msefish.core.fields import Array
from msefish.numerics.compiling import inlined, kernel, kernel_part
from msefish.numerics.vector import exp, for_replicate


@dataclass(frozen=True)
class Streams:
    """The random numbers of `replicates` replicates, starting at replicate `first`.

    Each method takes a name for the source of chance and a time, usually the year. It returns an array
    (replicate,), or (size, replicate) when given a size. The same arguments give the same numbers.
    """

    seed: int
    replicates: int
    first: int = 0
    prefix: str = ""

    def __deepcopy__(self, memo: Any) -> "Streams":
        return self

    def named(self, name: str) -> "Streams":
        """The streams of one component, apart from every other's."""
        return replace(self, prefix=f"{self.prefix}{name}\0")

    def uniform(self, name: str, time: int, size: int | None = None) -> Array:
        """Uniform draws strictly between 0 and 1."""
        return self._draw(_fill_uniform, name, time, size)

    def normal(self, name: str, time: int, size: int | None = None) -> Array:
        """Standard normal draws."""
        return self._draw(_fill_normal, name, time, size)

    def gamma(self, name: str, time: int, shape: Array) -> Array:
        """Gamma draws of scale 1, as (class, replicate), with one shape for each class."""
        return self._draw(_fill_gamma, name, time, len(shape), np.asarray(shape, dtype=float))

    def integers(self, name: str, time: int, count: int) -> Array:
        """Whole numbers from 0 to count − 1, all equally likely."""
        return (self.uniform(name, time) * count).astype(np.intp)

    def correlated(
        self, name: str, time: int, rho: Any, previous: Array | None, size: int | None = None
    ) -> Array:
        """The next step of a stationary series of variance 1: ρ·previous + √(1 − ρ²)·z."""
        return follow_on(self.normal(name, time, size), rho, previous)

    def numbers(self) -> Array:
        """The number of each column's replicate, which is also its row in a table of draws."""
        return np.arange(self.first, self.first + self.replicates)

    def repeated(self, copies: int) -> "Streams":
        """The streams of a block that holds these replicates several times over, side by side."""
        return _Repeated(self.seed, self.replicates * copies, self.first, self.prefix, copies=copies)

    def distinct(self) -> "Streams":
        """These streams with each replicate only once. `repeated` undoes it."""
        return self

    def for_each(self, work: Callable[["Streams"], Any]) -> Any:
        """`work(streams)`, for (..., replicate) values that follow from random numbers alone.

        Where a block repeats its replicates, the work is done once for each.
        """
        return work(self)

    def _draw(self, fill: Any, name: str, time: int, size: int | None, *extra: Array) -> Array:
        out = np.empty((1 if size is None else size, self.replicates))
        fill(out, _key(self.seed, self.prefix + name), int(time), self.first, *extra)
        return out[0] if size is None else out


@dataclass(frozen=True)
class _Repeated(Streams):
    """`replicates` counts every column."""

    copies: int = 1

    def distinct(self) -> Streams:
        return Streams(self.seed, self.replicates // self.copies, self.first, self.prefix)

    def repeated(self, copies: int) -> Streams:
        return self.distinct().repeated(self.copies * copies)

    def for_each(self, work: Callable[[Streams], Any]) -> Any:
        once = self.distinct()
        values = work(once)
        if np.shape(values)[-1:] != (once.replicates,):
            return values
        return values[..., None, :].repeat(self.copies, axis=-2).reshape(*values.shape[:-1], -1)

    def numbers(self) -> Array:
        return self.for_each(Streams.numbers)

    def integers(self, name: str, time: int, count: int) -> Array:
        return self.for_each(lambda once: once.integers(name, time, count))

    def _draw(self, *arguments: Any) -> Array:
        return self.for_each(lambda once: once._draw(*arguments))


def follow_on(draws: Array, rho: Any, previous: Array | None) -> Array:
    """Turn standard normal draws, in place, into ρ·previous + √(1 − ρ²)·draws."""
    if previous is None:
        return draws
    if not isinstance(rho, np.ndarray):
        if rho:
            _blend(draws.reshape(-1), previous.reshape(-1), float(rho))
    elif rho.ndim == draws.ndim == 1 and len(rho) == len(draws):
        _blend(draws, previous, rho)
    else:
        draws *= np.sqrt(1 - rho * rho)
        draws += rho * previous
    return draws


@kernel
def _blend(draws: Array, previous: Array, rho: Any) -> None:
    for i in range(len(draws)):
        draws[i] = (
            draws[i] * math.sqrt(1 - for_replicate(rho, i) * for_replicate(rho, i))
            + for_replicate(rho, i) * previous[i]
        )


@kernel
def lognormal(standard: Array, sigma: Any, log_mean: Any, scale: Any) -> Array:
    """scale·exp(sigma·standard + log_mean) in one pass, for (replicate,) draws. The rest may be by replicate."""
    values = np.empty(len(standard))
    for r in range(len(standard)):
        values[r] = for_replicate(scale, r) * exp(
            for_replicate(sigma, r) * standard[r] + for_replicate(log_mean, r)
        )
    return values


@lru_cache(maxsize=4096)
def _key(seed: int, name: str) -> np.uint64:
    digest = hashlib.blake2b(f"{seed}\0{name}".encode(), digest_size=8).digest()
    return np.uint64(int.from_bytes(digest, "little"))


_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@inlined
def _hash(state: Any, counter: int) -> Any:
    """Output number `counter` of the SplitMix64 generator that starts at `state`."""
    z = state + np.uint64(counter + 1) * _GOLDEN
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inlined
def _unit(bits: Any) -> float:
    return (float(np.int64(bits >> np.uint64(12))) + 0.5) * 2.0**-52


@kernel
def _fill_uniform(out: Array, key: Any, time: int, first: int) -> None:
    for row in range(out.shape[0]):
        state = _hash(_hash(key, time), row)
        for r in range(out.shape[1]):
            out[row, r] = _unit(_hash(state, first + r))


def _ziggurat(layers: int, tail: float) -> Array:
    """The right edges of equal-area layers under exp(−x²/2), widest first (Marsaglia and Tsang 2000)."""
    height = math.exp(-(tail**2) / 2)
    area = tail * height + math.sqrt(math.pi / 2) * math.erfc(tail / math.sqrt(2))
    edges = [area / height, tail]
    while len(edges) < layers:
        height += area / edges[-1]
        edges.append(math.sqrt(-2 * math.log(height)))
    return np.array([*edges, 0.0])


_TAIL = 3.6541528853610088  # with this start of the tail, 256 layers fill the curve exactly
_EDGE = _ziggurat(256, _TAIL)
_HEIGHT = np.exp(-(_EDGE**2) / 2)


@kernel_part
def _normal(bits: Any) -> float:
    """A standard normal draw by the ziggurat."""
    while True:
        layer = bits & np.uint64(255)
        x = (2.0 * _unit(bits) - 1.0) * _EDGE[layer]
        above = layer + np.uint64(1)
        if abs(x) < _EDGE[above]:
            return x
        if layer == 0:
            while True:
                beyond = -math.log(_unit(_hash(bits, 0))) / _TAIL
                if -2.0 * math.log(_unit(_hash(bits, 1))) > beyond * beyond:
                    return math.copysign(_TAIL + beyond, x)
                bits = _hash(bits, 2)
        height = _HEIGHT[layer] + _unit(_hash(bits, 0)) * (_HEIGHT[above] - _HEIGHT[layer])
        if height < math.exp(-0.5 * x * x):
            return x
        bits = _hash(bits, 1)


@inlined
def _normal_in_core(bits: Any) -> float:
    """The draw, or NaN for the one in 70 that falls outside the core of its layer."""
    layer = bits & np.uint64(255)
    x = (2.0 * _unit(bits) - 1.0) * _EDGE[layer]
    return x if abs(x) < _EDGE[layer + np.uint64(1)] else math.nan


@kernel
def _fill_normal(out: Array, key: Any, time: int, first: int) -> None:
    for row in range(out.shape[0]):
        state = _hash(_hash(key, time), row)
        for r in range(out.shape[1]):
            out[row, r] = _normal_in_core(_hash(state, first + r))
        # Apart from the first loop, so that it has no branch and vectorises.
        for r in range(out.shape[1]):
            if math.isnan(out[row, r]):
                out[row, r] = _normal(_hash(state, first + r))


@kernel
def _fill_gamma(out: Array, key: Any, time: int, first: int, shape: Array) -> None:
    """Marsaglia and Tsang's (2000) method. A shape below 1 is drawn as Gamma(shape + 1)·U^(1/shape)."""
    for row in range(out.shape[0]):
        state = _hash(_hash(key, time), row)
        small = shape[row] < 1.0
        d = shape[row] + (1.0 if small else 0.0) - 1.0 / 3.0
        for r in range(out.shape[1]):
            bits = _hash(state, first + r)
            while True:
                z = _normal(_hash(bits, 0))
                v = (1.0 + z / math.sqrt(9.0 * d)) ** 3
                if v > 0.0 and math.log(_unit(_hash(bits, 1))) < 0.5 * z * z + d * (1.0 - v + math.log(v)):
                    break
                bits = _hash(bits, 2)
            out[row, r] = d * v * (_unit(_hash(bits, 3)) ** (1.0 / shape[row]) if small else 1.0)
