"""The concentrations of NFW haloes."""

from collections.abc import Callable

import numpy as np

from .._types import Array
from ..model.cosmology import expansion_rate
from ..model.linear import growth_rate
from ..model.nfw import nfw_mass

COLLAPSE_OVERDENSITY = 1.68647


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
        c200c = target * nfw_mass(c200c) ** ((2 + slope) / 6)
    c200c *= 1 - 0.21 * (1 - growth_rate(redshift, Omega_m))
    c200b = c200c
    for _ in range(12):
        growth = nfw_mass(c200b) / nfw_mass(c200c)
        c200b = c200c * np.cbrt(growth / mean_over_critical)
    return np.interp(log_mass, log_m200c + np.log10(growth), c200b)
