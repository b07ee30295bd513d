"""A smooth stand-in for the Gaussian process with which Dark Quest interpolates ξ between its cosmologies.

The Gaussian process ripples by about 1%, which gives a posterior false peaks. A quadratic in the six
parameters, fitted to the same 80 simulated cosmologies, does not, and predicts one that is left out more
accurately (benchmarks/emulator_interpolation.py).
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np

from .._types import Array


def quadratic_terms(unit: Array) -> Array:
    """(point, 28) for points (point, 6) in the unit cube."""
    x = np.column_stack([np.ones(len(unit)), 2 * unit - 1])
    first, second = np.triu_indices(x.shape[1])
    return x[:, first] * x[:, second]


class _Quadratic:
    def __init__(self, process: Any) -> None:
        self._low, self._high = np.transpose(process.xbounds)
        self._coefficients = np.linalg.pinv(quadratic_terms(process.xall)) @ (process.yall + process.means)

    def predict(self, points: Array) -> Array:
        return quadratic_terms((points - self._low) / (self._high - self._low)) @ self._coefficients


_fitted = cache(_Quadratic)


@contextmanager
def quadratic_interpolation(part: Any) -> Iterator[None]:
    """Inside the block, this part of the emulator uses the quadratic."""
    process = part.gps
    part.gps = _fitted(process)
    try:
        yield
    finally:
        part.gps = process
