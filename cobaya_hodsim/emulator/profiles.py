"""NFW haloes cut at R200b: their concentrations, their shell means, and convolution with them."""

import math
from collections.abc import Callable

import numpy as np

from .._compiled import compiled, inlined
from .._types import Array
from ..model.cosmology import expansion_rate
from ..model.linear import growth_rate
from ..model.projection import shell_volumes

COLLAPSE_OVERDENSITY = 1.68647


def _nfw_mass(x: Array) -> Array:
    return np.log1p(x) - x / (1 + x)


def concentration(log_mass: Array, sigma: Callable[[Array], Array], Omega_m: float, redshift: float) -> Array:
    """Median R200b / r_s of Diemer & Joyce 2019, given σ(log m) at ``redshift``.

    colossus has the same relation, but takes longer to set up a cosmology than we have for a whole table.
    """
    mean_over_critical = Omega_m * (1 + redshift) ** 3 / expansion_rate(redshift, Omega_m) ** 2
    log_m200c = np.linspace(log_mass[0] - 0.4, log_mass[-1], 40)
    nu = COLLAPSE_OVERDENSITY / sigma(log_m200c)
    smaller = log_m200c + 3 * np.log10(0.41)
    slope = -6 * np.log10(sigma(smaller + 0.05) / sigma(smaller - 0.05)) / 0.1  # n_eff + 3
    target = 2.45 * (1 + 1.82 * slope) / nu * (1 + nu**2 / (3.20 * (1 + 2.30 * slope)))
    c200c = np.full_like(nu, 10.0)
    for _ in range(30):
        c200c = target * _nfw_mass(c200c) ** ((2 + slope) / 6)
    c200c *= 1 - 0.21 * (1 - growth_rate(redshift, Omega_m))
    c200b = c200c
    for _ in range(12):
        growth = _nfw_mass(c200b) / _nfw_mass(c200c)
        c200b = c200c * np.cbrt(growth / mean_over_critical)
    return np.interp(log_mass, log_m200c + np.log10(growth), c200b)


def nfw_shell_means(r_edges: Array, radius: Array, c: Array) -> Array:
    """ρ(r|m)/m as means over shells: (M, R)."""
    enclosed = _nfw_mass(c[:, None] * np.minimum(r_edges / radius[:, None], 1)) / _nfw_mass(c)[:, None]
    return np.diff(enclosed, axis=1) / shell_volumes(r_edges)


@inlined()
def _moments(x: float) -> tuple[float, float, float, float]:
    """∫ x^k dM from 0 to x for k = −1, 0, 1, 3, with dM = x dx / (1 + x)²."""
    log, fraction = math.log1p(x), x / (1 + x)
    return fraction, log - fraction, x - 2 * log + fraction, x * (x * x / 3 - x + 3) - 4 * log + fraction


@compiled()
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
