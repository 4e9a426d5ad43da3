"""Elementary functions that let the loops of kernels vectorise."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import imputils
from numba.extending import intrinsic, overload

from msefish.numerics.compiling import inlined, kernel


def for_replicate(value: Any, replicate: int) -> float:
    """A replicate's value, from an array by replicate or from one number that all share."""
    return value[replicate] if np.ndim(value) else value


@overload(for_replicate, jit_options={"forceinline": True})
def _for_replicate(value, replicate):  # type: ignore[no-untyped-def]  # numba needs the signatures to be the same
    if isinstance(value, types.Array):
        return lambda value, replicate: value[replicate]
    return lambda value, replicate: value


@intrinsic
def _as_float(context: Any, bits: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(types.float64))

    return types.float64(types.int64), build


@intrinsic
def _as_bits(context: Any, number: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(types.int64))

    return types.int64(types.float64), build


@intrinsic
def _multiply_add(context: Any, x: Any, y: Any, z: Any) -> Any:
    """x·y + z, in one instruction where the processor has it, for vector lanes and scalars alike."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        double = context.get_value_type(types.float64)
        kind = ir.FunctionType(double, [double] * 3)
        return builder.call(builder.module.declare_intrinsic("llvm.fmuladd", [double], kind), arguments)

    return types.float64(types.float64, types.float64, types.float64), build


@intrinsic
def from_column(context: Any, values: Any, column: Any) -> Any:
    """values[:, column:], but still typed as contiguous, so that loops along its rows vectorise.

    Its shape is that of `values`, so the caller must stop `column` short of the end of each row.
    """

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        view = context.make_array(values)(context, builder, arguments[0])
        view.data = builder.gep(view.data, [arguments[1]])
        return imputils.impl_ret_borrowed(context, builder, values, view._getvalue())

    return values(values, types.intp), build


# ln 2 in two parts, the first short enough that its multiples are exact.
_LN2_HIGH = math.ldexp(round(math.ldexp(math.log(2), 32)), -32)
_LN2_LOW = -4.2009150726810846e-11
_ROUND = 1.5 * 2.0**52  # adding this leaves the nearest integer in the low bits
_E = np.array([1 / math.factorial(n) for n in range(14)])
_L = 2 / (2 * np.arange(11) + 1)


@inlined
def _four_terms(n: int, r: float, r2: float) -> float:
    """Terms n to n + 3 of the series of e^r, over r^n."""
    return _multiply_add(_multiply_add(_E[n + 3], r, _E[n + 2]), r2, _multiply_add(_E[n + 1], r, _E[n]))


@inlined
def exp(x: float) -> float:
    """e^x to within 2 ulp, with x held to ±708. Unlike a call to libm it does not stop vectorisation."""
    x = -708.0 if x < -708.0 else x
    x = 708.0 if x > 708.0 else x
    shifted = _multiply_add(x, 1 / math.log(2), _ROUND)
    k = shifted - _ROUND
    r = _multiply_add(k, -_LN2_LOW, _multiply_add(k, -_LN2_HIGH, x))
    # The Taylor series of e^r − 1, in three parts that can run side by side.
    r2 = r * r
    upper = _multiply_add(_four_terms(10, r, r2), r2 * r2, _four_terms(6, r, r2))
    series = _multiply_add(_multiply_add(upper, r2 * r2, _four_terms(2, r, r2)), r2, r)
    scale = _as_float((_as_bits(shifted) + 1023) << 52)
    return _multiply_add(series, scale, scale)


@inlined
def log(x: float) -> float:
    """ln x to within 3 ulp, for normal x > 0 only. Unlike a call to libm it does not stop vectorisation."""
    bits = _as_bits(x)
    k = (bits - _as_bits(math.sqrt(0.5))) >> 52
    m = _as_float(bits - (k << 52))
    # ln m = 2 artanh s, for m in [√½, √2).
    s = (m - 1.0) / (m + 1.0)
    s2 = s * s
    series = _L[10]
    for n in range(9, 0, -1):
        series = _multiply_add(series, s2, _L[n])
    return k * _LN2_HIGH + (2.0 * s + (s * s2 * series + k * _LN2_LOW))


@kernel
def aligned_empty(rows: int, columns: int) -> Any:
    """An empty array that starts on a cache line. Vector stores that straddle two lines take twice as long."""
    room = np.empty(rows * columns + 8)
    start = (64 - np.int64(room.ctypes.data) % 64) % 64 // 8
    return room[start : start + rows * columns].reshape(rows, columns)
