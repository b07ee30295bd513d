"""Coordinates in which a threshold's posterior is much closer to a Gaussian than in the paper's parameters.

- logMmin and logM1p, each measured from its ridge along sigma_logM;
- M0^0.3, since the data respond to M0, not to its logarithm;
- a (logM1p − pivot) and sqrt(a), with a = alpha + 0.02. The first is nearly minus the log of the satellites at a
  pivot mass; the offset keeps the prior's range of logM1p from closing to a point at alpha = 0.

All of these are then measured from a quadratic in the loose parameters that several thresholds share, such as the
cosmology, so that a step in one of those carries the rest along.
"""

import math

import numpy as np

from .._compiled import inlined, lean, typed
from .._types import Array
from .ridges import SIGMAS
from .structure import Structure

_M0_POWER = 0.3 * math.log(10)
_ALPHA_OFFSET = 0.02


@inlined()
def _shear(point: Array, at: np.record, ridges: Array, sign: float) -> None:
    """Move one threshold's logMmin and logM1p along their ridges, in place."""
    if at.sigma_logM >= 0:
        sigma, node = point[at.sigma_logM], 1
        while node < len(SIGMAS) - 1 and SIGMAS[node] < sigma:
            node += 1
        share = (SIGMAS[node] - sigma) / (SIGMAS[node] - SIGMAS[node - 1])
        for curve, column in enumerate((at.logMmin, at.logM1p)):
            if column >= 0:
                ridge = ridges[at.sigma_logM, curve]
                point[column] += sign * (share * ridge[node - 1] + (1 - share) * ridge[node])


@lean()
def _forward(points: Array, columns: np.ndarray, pivots: Array, ridges: Array) -> None:
    for point in points:
        for at in columns:
            _shear(point, at, ridges, -1.0)
            if at.logM0 >= 0:
                point[at.logM0] = math.exp(_M0_POWER * (point[at.logM0] - pivots[at.logM0]))
            if at.logM1p >= 0 and at.alpha >= 0:
                slope = max(point[at.alpha] + _ALPHA_OFFSET, 0.0)
                point[at.logM1p], point[at.alpha] = (
                    slope * (point[at.logM1p] - pivots[at.logM1p]),
                    math.sqrt(slope),
                )


@lean()
def _backward(
    new: Array,
    old: Array,
    points: Array,
    log_ratio: Array,
    block: np.ndarray,
    columns: np.ndarray,
    pivots: Array,
    ridges: Array,
) -> None:
    for n in range(len(points)):
        point, ratio = new[n], 1.0
        for at in columns:
            if at.logM0 >= 0:
                ratio *= old[n, at.logM0] / point[at.logM0] if point[at.logM0] > 0 else 0.0
                point[at.logM0] = pivots[at.logM0] + math.log(abs(point[at.logM0])) / _M0_POWER
            if at.logM1p >= 0 and at.alpha >= 0:
                root = point[at.alpha]
                ratio *= old[n, at.alpha] / root if root > 0 else 0.0
                point[at.alpha] = root * root - _ALPHA_OFFSET
                point[at.logM1p] = pivots[at.logM1p] + point[at.logM1p] / (root * root)
            _shear(point, at, ridges, 1.0)
        log_ratio[n] += math.log(ratio) if ratio > 0 else -np.inf
        for column in block:
            points[n, column] = point[column] if ratio > 0 else points[n, column]


class _Quadratic:
    """How the other coordinates of ``points`` follow the ``loose`` ones: as a sum of quadratics, one for each block."""

    def __init__(self, points: Array, structure: Structure) -> None:
        self._loose = loose = np.array(structure.loose, dtype=int)
        self._mean, self._scale = points[:, loose].mean(axis=0), points[:, loose].std(axis=0) + 1e-100
        together = sum(np.outer(*2 * [np.isin(loose, block)]) for block in structure.blocks)
        self._pairs = np.nonzero(np.triu(together))
        terms = self._terms(points)
        self._slopes = np.linalg.lstsq(terms - terms.mean(axis=0), points, rcond=1e-6)[0]
        self._slopes[:, loose] = 0

    def _terms(self, points: Array) -> Array:
        z = (points.take(self._loose, axis=1) - self._mean) / self._scale
        near = np.minimum(np.maximum(z, -3), 3)  # a quadratic is a poor guide beyond
        return np.concatenate(
            [z, near.take(self._pairs[0], axis=1) * near.take(self._pairs[1], axis=1)], axis=1
        )

    def __call__(self, points: Array) -> Array:
        return self._terms(points) @ self._slopes


class StraightCoordinates:
    """The change of coordinates for a `Structure`, about ``points`` and their `sigma_ridges`."""

    def __init__(self, points: Array, structure: Structure, ridges: Array) -> None:
        self._columns = structure.columns
        self._about = np.median(points, axis=0), np.ascontiguousarray(ridges)
        two, one = np.empty((1, 1)), np.empty(1)
        self._forward = typed(_forward, two, self._columns, *self._about)
        self._backward = typed(_backward, two, two, two, one, np.arange(1), self._columns, *self._about)
        self._curve: _Quadratic | None = None
        if 0 < len(structure.loose) < points.shape[1]:
            self._curve = _Quadratic(self.forward(points), structure)

    def columns_in(self, block: np.ndarray) -> np.ndarray:
        """Those of the threshold whose parameters are ``block``, if any."""
        return self._columns[[max(row) in block for row in self._columns.tolist()]]

    def forward(self, points: Array) -> Array:
        self._forward(straight := np.array(points, dtype=float, order="C"), self._columns, *self._about)
        return straight - self._curve(straight) if self._curve else straight

    def backward(
        self, new: Array, old: Array, points: Array, log_ratio: Array, block: np.ndarray, columns: np.ndarray
    ) -> Array:
        """``points`` after a ``block`` has moved from ``old`` to ``new`` in these coordinates. ``new`` is used up.

        The Jacobian is added to ``log_ratio``, which becomes −inf where ``new`` is not a point.
        """
        if self._curve:
            new, old = new + self._curve(new), old + self._curve(old)
        self._backward(
            new,
            old,
            moved := np.array(points, dtype=float, order="C"),
            log_ratio,
            block,
            columns,
            *self._about,
        )
        return moved
