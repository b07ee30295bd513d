"""A lattice in Ω_c h², ln Ω_m and ln(10¹⁰ A_s) that fills the emulator's range, at fixed Ω_b h² and n_s."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import RectBivariateSpline

from .._types import Array
from ..model.cosmology import Cosmology
from ..tables.validity import OutsideRange
from .haloes import NEUTRINO_DENSITY, RANGES, emulator_parameters, sigma_8_from_amplitude

_ENDS = np.array([RANGES["Omega_c h^2"], np.log(RANGES["Omega_m"]), RANGES["ln(10^10 A_s)"]])


def _axes(*steps: int) -> tuple[Array, ...]:
    # Rounding must not put a node outside.
    return tuple(
        np.linspace(low + 1e-6, high - 1e-6, n + 1) for (low, high), n in zip(_ENDS, steps, strict=False)
    )


AXES = _axes(4, 24, 16)


def lattice_cosmology(point: Sequence[float], baryons: float, n_s: float) -> Cosmology:
    """The cosmology at a point on the axes, for Ω_b h² = ``baryons``."""
    Omega_m = float(np.exp(point[1]))
    h = float(np.sqrt((point[0] + baryons + NEUTRINO_DENSITY) / Omega_m))
    shape = (Omega_m, baryons / h**2, h, n_s)
    return Cosmology(*shape, sigma_8_from_amplitude(1e-10 * np.exp(point[2]), *shape))


@lru_cache(maxsize=4)
def _log_sigma_8(baryons: float, n_s: float) -> RectBivariateSpline:
    """ln σ_8 at A_s = 1e-10, over the first two axes."""
    cold, matter = _axes(8, 48)
    values = [[lattice_cosmology((x, y, 0), baryons, n_s).sigma_8 for y in matter] for x in cold]
    return RectBivariateSpline(cold, matter, np.log(values), bbox=_ENDS[:2].ravel(), kx=5, ky=5)


def lattice_points(Omega_m: ArrayLike, h: ArrayLike, sigma_8: ArrayLike, baryons: float, n_s: float) -> Array:
    """(N, 3): the inverse of :func:`lattice_cosmology`, with rows of NaN outside the emulator's range."""
    matter, hubble, sigma = np.broadcast_arrays(*np.atleast_1d(Omega_m, h, sigma_8))
    try:
        spline = _log_sigma_8(round(baryons, 12), n_s)  # Ω_b times h² differs in its last bits
    except OutsideRange:
        return np.full((len(matter), 3), np.nan)
    with np.errstate(invalid="ignore", divide="ignore"):
        shape = matter * hubble**2 - baryons - NEUTRINO_DENSITY, np.log(matter)
        points = np.column_stack([*shape, 2 * (np.log(sigma) - spline.ev(*shape))])
    inside = ((_ENDS[:, 0] <= points) & (points <= _ENDS[:, 1])).all(axis=1) & (hubble > 0)
    return np.where(inside[:, None], points, np.nan)


def lattice_point(cosmology: Cosmology) -> list[float]:
    """One of :func:`lattice_points`; raises `OutsideRange` beyond the axes."""
    Omega_m, h = cosmology.Omega_m, cosmology.h
    (point,) = lattice_points(Omega_m, h, cosmology.sigma_8, cosmology.Omega_b * h * h, cosmology.n_s)
    if np.isnan(point).any():
        emulator_parameters(cosmology)  # names the parameter
        raise OutsideRange(f"{cosmology} is on the edge of the Dark Quest emulator's range.")
    return point.tolist()
