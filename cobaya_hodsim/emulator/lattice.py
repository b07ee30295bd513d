"""A lattice in Ω_c h², ln Ω_m and ln(10¹⁰ A_s) that fills the emulator's range, at fixed Ω_b h² and n_s."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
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


def lattice_point(cosmology: Cosmology) -> list[float]:
    """The inverse of :func:`lattice_cosmology`; raises `OutsideRange` beyond the axes."""
    Omega_m, h, sigma_8 = cosmology.Omega_m, cosmology.h, cosmology.sigma_8
    if min(Omega_m, h, sigma_8) > 0:
        baryons = round(cosmology.Omega_b * h * h, 12)  # it differs in its last bits
        point = [Omega_m * h * h - baryons - NEUTRINO_DENSITY, math.log(Omega_m)]
        point.append(2 * (math.log(sigma_8) - float(_log_sigma_8(baryons, cosmology.n_s)(*point)[0, 0])))
        if all(low <= value <= high for value, (low, high) in zip(point, _ENDS.tolist(), strict=True)):
            return point
    emulator_parameters(cosmology)  # names the parameter
    raise OutsideRange(f"{cosmology} is on the edge of the Dark Quest emulator's range.")
