"""NFW haloes on a grid of shells: their shell means, and convolution with them."""

import math

import numpy as np

from .._compiled import compiled, inlined
from .._types import Array
from .nfw import nfw_mass
from .projection import shell_volumes


def nfw_shell_means(r_edges: Array, radius: Array, c: Array) -> Array:
    """ρ(r|m)/m as means over shells: (M, R)."""
    enclosed = nfw_mass(c[:, None] * np.minimum(r_edges / radius[:, None], 1)) / nfw_mass(c)[:, None]
    return np.diff(enclosed, axis=1) / shell_volumes(r_edges)


@inlined()
def _moments(x: float) -> tuple[float, float, float, float]:
    """∫ x^k dM from 0 to x for k = −1, 0, 1, 3, with dM = x dx / (1 + x)²."""
    log, fraction = math.log1p(x), x / (1 + x)
    return fraction, log - fraction, x - 2 * log + fraction, x * (x * x / 3 - x + 3) - 4 * log + fraction


@inlined()
def _overlap_deficit(edges: Array, c: float, deficit: Array) -> None:
    """The volume that two spheres lose from their overlap when one is moved to a random point of the halo.

    Lengths are in scale radii. Spheres a and b at a distance s between |a − b| and a + b share the volume
    π/12 [s³ − 6 (a² + b²) s + 8 (a³ + b³) − 3 (a² − b²)² / s], so the mean needs four moments of the profile.
    """
    whole = _moments(c)
    deficit[:] = 0
    for i in range(1, len(edges)):
        a = edges[i]
        for j in range(i, len(edges)):
            b = edges[j]
            if b - a >= c:
                break
            low, high = _moments(b - a), _moments(a + b) if a + b < c else whole
            lens = (
                (high[3] - low[3])
                - 6 * (a * a + b * b) * (high[2] - low[2])
                + 8 * (a**3 + b**3) * (high[1] - low[1])
                - 3 * (a * a - b * b) ** 2 * (high[0] - low[0])
            )
            deficit[i, j] = deficit[j, i] = np.pi / 12 * (16 * a**3 * (whole[1] - low[1]) - lens) / whole[1]


@compiled()
def convolution_matrices(r_edges: Array, radius: Array, c: Array) -> Array:
    """(M, R, R): ``values @ matrices[j]`` are the shell means of ``values`` convolved with halo j.

    They are exact for a function that is constant in each shell, so sharp edges do not ring, and no pair
    is gained or lost. The last shells, which draw on radii beyond ``r_edges``, come out too low.
    """
    size = len(r_edges) - 1
    matrices = np.empty((len(radius), size, size))
    deficit = np.empty((size + 1, size + 1))
    for halo in range(len(radius)):
        edges = r_edges * (c[halo] / radius[halo])
        per_volume = 3 / (4 * np.pi * np.diff(edges**3))
        _overlap_deficit(edges, c[halo], deficit)
        for i in range(size):
            for j in range(size):
                moved = deficit[i + 1, j] + deficit[i, j + 1] - deficit[i, j] - deficit[i + 1, j + 1]
                matrices[halo, i, j] = moved * per_volume[j]
            matrices[halo, i, i] += 1
    return matrices
