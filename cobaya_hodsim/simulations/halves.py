"""The halves of each mass bin, by a second property of the haloes."""

import numpy as np

from .._types import Array


def upper_half(mass_bin: np.ndarray, secondary: Array) -> np.ndarray:
    """Which haloes are above the median of ``secondary`` in their bin. Odd ones out go to each half in turn."""
    _, index, counts = np.unique(mass_bin, return_inverse=True, return_counts=True)
    # Ties are broken at random, since the order of a catalogue follows position.
    order = np.lexsort((np.random.default_rng(0).permutation(len(index)), secondary, index))
    rank = np.empty(len(index), dtype=np.int64)
    rank[order] = np.arange(len(index)) - np.repeat(np.cumsum(counts) - counts, counts)
    return rank >= ((counts + np.cumsum(counts % 2) % 2) // 2)[index]


def ratio(top: np.ndarray, bottom: np.ndarray, otherwise: float = 0.0) -> Array:
    """``top / bottom``, or ``otherwise`` where there is nothing to divide by."""
    out = np.full(np.broadcast_shapes(top.shape, bottom.shape), otherwise, dtype=float)
    return np.divide(top, bottom, out=out, where=bottom > 0)


def joined(values: Array, n_bins: int) -> Array:
    """Sums over the classes of each mass bin, along every axis but the last."""
    for axis in range(values.ndim - 1):
        values = values.reshape(*values.shape[:axis], -1, n_bins, *values.shape[axis + 1 :]).sum(axis=axis)
    return values


def to_halves(values: Array) -> Array:
    """Each mass bin's values for both its halves, along every axis but the last."""
    return np.tile(values, [2] * (values.ndim - 1) + [1])


def _shares(weights: Array) -> Array:
    return ratio(weights, to_halves(joined(weights, len(weights) // 2)))


def density_shares(n_halo: Array, mass_axes: int) -> Array:
    """Each half's share of its bin's haloes, (2M, 1), or each pair's share of the pairs, (2M, 2M, 1)."""
    return _shares((n_halo if mass_axes == 1 else np.outer(n_halo, n_halo))[..., None])


def balanced(values: Array, weights: Array, n_halo: Array) -> Array:
    """The halves' ``values``, such that their mean by ``n_halo`` is what their mean by ``weights`` was.

    A bin's statistics weight its haloes by their particles, or by their box, but the model weights its halves by
    their densities. So a half with less than its due weight makes that up from the others' surplus. This mixes in
    very little unless a bin has only a few haloes, and it keeps norms and bounds.
    """
    n_bins, held, due = len(n_halo) // 2, _shares(weights), density_shares(n_halo, values.ndim - 1)
    surplus = np.maximum(held - due, 0)
    spare = ratio(joined(surplus * values, n_bins), joined(surplus, n_bins))
    return values + ratio(np.maximum(due - held, 0), due) * (to_halves(spare) - values)
