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
