"""Flat ΛCDM background: distances in Mpc/h, masses in M_sun/h."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._types import Array

SPEED_OF_LIGHT = 299792.458  # km/s
GRAVITY = 4.30091727e-9  # (km/s)^2 Mpc / M_sun
CRITICAL_DENSITY = 2.77536627e11  # (M_sun/h) / (Mpc/h)^3


@dataclass(frozen=True)
class Cosmology:
    """A flat ΛCDM cosmology. The defaults are those of Paul, Pahwa & Paranjape 2019."""

    Omega_m: float = 0.276
    Omega_b: float = 0.045
    h: float = 0.7
    n_s: float = 0.961
    sigma_8: float = 0.811


def expansion_rate(redshift: ArrayLike, Omega_m: float) -> Array:
    """E(z) = H(z) / H_0."""
    return np.sqrt(Omega_m * (1 + np.asarray(redshift, dtype=float)) ** 3 + 1 - Omega_m)


_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)


def comoving_distance(redshift: float, Omega_m: float) -> float:
    """Comoving distance to ``redshift``."""
    integrand = 1 / expansion_rate(redshift * (1 + _NODES) / 2, Omega_m)
    return float(SPEED_OF_LIGHT / 100 * redshift / 2 * _WEIGHTS @ integrand)


def halo_radius(mass: ArrayLike, Omega_m: float) -> Array:
    """Comoving R200b, inside which a halo has 200 times the mean density."""
    return np.cbrt(3 * np.asarray(mass, dtype=float) / (4 * np.pi * 200 * Omega_m * CRITICAL_DENSITY))


def virial_dispersion(mass: Array, radius: Array, redshift: float) -> Array:
    """sqrt(GM / 2R) in km/s: the one-dimensional dispersion of an isothermal halo of this comoving ``radius``."""
    return np.sqrt(GRAVITY * mass * (1 + redshift) / (2 * radius))


def overdensity(definition: str, Omega_m: float, redshift: float) -> float:
    """The mean density of a halo over that of all matter. A mass that is not inside a sphere counts as M200b."""
    Omega_z = Omega_m * (1 + redshift) ** 3 / float(expansion_rate(redshift, Omega_m)) ** 2
    if definition == "vir":  # Bryan & Norman 1998
        return (18 * np.pi**2 + 82 * (Omega_z - 1) - 39 * (Omega_z - 1) ** 2) / Omega_z
    if not definition[:-1].isdigit():
        return 200.0
    return float(definition[:-1]) / (Omega_z if definition[-1] == "c" else 1)
