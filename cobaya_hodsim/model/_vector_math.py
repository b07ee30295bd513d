"""exp, log and erfcx as branch-free polynomials, good to about 1e-14.

numba calls the C library for these one number at a time, which would take most of a likelihood evaluation.
Written out, they are inlined and the compiler handles several numbers per instruction. Callers must not be
compiled with the ``reassoc`` flag, which would undo the range reductions.
"""

import math
from functools import reduce
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.polynomial import Chebyshev, Polynomial
from scipy import special

from .._compiled import inlined

#: The largest argument of `erfcx`. Beyond it erfc is under 1e-36 and counts as 0.
ERFC_LIMIT = 9.0

_LN2 = math.log(2)
_SHIFT = 2.0**52 + 1023  # adding this puts a small integer, with the exponent bias, in the low bits
_BITS_OF_TWO_TO_52 = 0x4330000000000000
_BITS_OF_ONE = 0x3FF0000000000000
_BITS_OF_ROOT_HALF = 0x3FE6A09E667F3BCD
_MANTISSA = 2**52 - 1


def _coefficients(function: Any, degree: int, low: float, high: float) -> np.ndarray:
    """The near-minimax polynomial of a function, highest power first."""
    return Chebyshev.interpolate(function, degree, (low, high)).convert(kind=Polynomial).coef[::-1].copy()


def _polynomial(coefficients: Any) -> Any:
    """Horner's rule, written out: some processors' compilers leave a loop rolled, which stops all vectorising."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def horner(terms: list[Any], x: Any) -> Any:
            fast = ["contract"]
            return reduce(
                lambda total, term: builder.fadd(builder.fmul(total, x, flags=fast), term, flags=fast), terms
            )

        # Two chains in x² halve the wait between dependent instructions.
        terms, square = (
            [context.get_constant(types.float64, float(c)) for c in coefficients],
            builder.fmul(*2 * args),
        )
        odd, even = terms[len(terms) % 2 :: 2], terms[1 - len(terms) % 2 :: 2]
        return horner([horner(odd, square), horner(even, square)], args[0])

    return intrinsic(lambda _, x: (types.float64(types.float64), generate))


_exp = _polynomial([1 / math.factorial(k) for k in range(11, -1, -1)])
_log = _polynomial([2 / k for k in range(17, 0, -2)])
_erfcx = _polynomial(_coefficients(lambda t: special.erfcx(3 * (1 + t) / (1 - t)) / (1 - t), 17, -1.0, 0.5))


@intrinsic
def _bits(_: Any, x: Any) -> Any:
    return types.int64(types.float64), lambda c, builder, s, args: builder.bitcast(
        args[0], c.get_value_type(s.return_type)
    )


@intrinsic
def _float(_: Any, bits: Any) -> Any:
    return types.float64(types.int64), lambda c, builder, s, args: builder.bitcast(
        args[0], c.get_value_type(s.return_type)
    )


_inline = inlined(fastmath={"contract"})


@_inline
def exp(x: float) -> float:
    """e^x, with x clipped to ±150 so that products of a few results stay finite."""
    x = min(max(x, -150.0), 150.0)
    k = np.floor(x * (1 / _LN2) + 0.5)
    return _exp(x - k * _LN2) * _float(_bits(k + _SHIFT) << 52)


@_inline
def log(x: float) -> float:
    """The natural logarithm of a positive, normal number."""
    shifted = _bits(x) + (_BITS_OF_ONE - _BITS_OF_ROOT_HALF)
    exponent = _float(((shifted >> 52) & 0x7FF) | _BITS_OF_TWO_TO_52) - _SHIFT
    mantissa = _float((shifted & _MANTISSA) + _BITS_OF_ROOT_HALF)
    s = (mantissa - 1) / (mantissa + 1)
    return exponent * _LN2 + s * _log(s * s)


@_inline
def erfcx(z: float) -> float:
    """exp(z²) erfc(z), for z from 0 to `ERFC_LIMIT`."""
    one_minus_t = 6 / (z + 3)
    return one_minus_t * _erfcx(1 - one_minus_t)
