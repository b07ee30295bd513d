"""A lattice in Ω_c h², ln Ω_m and ln(10¹⁰ A_s) that fills the emulator's range, at fixed Ω_b h² and n_s."""

from collections.abc import Sequence

import numpy as np

from ..model.cosmology import Cosmology
from .haloes import NEUTRINO_DENSITY, RANGES, emulator_parameters, sigma_8_from_amplitude


def _axis(ends: Sequence[float] | np.ndarray, steps: int) -> np.ndarray:
    return np.linspace(ends[0] + 1e-6, ends[1] - 1e-6, steps + 1)  # rounding must not put a node outside


AXES = (
    _axis(RANGES["Omega_c h^2"], 4),
    _axis(np.log(RANGES["Omega_m"]), 24),
    _axis(RANGES["ln(10^10 A_s)"], 16),
)


def lattice_point(cosmology: Cosmology) -> list[float]:
    """Where ``cosmology`` is on the axes; raises `OutsideRange` beyond them."""
    _, cold, _, log_amplitude, *_ = emulator_parameters(cosmology)[0]
    return [cold, np.log(cosmology.Omega_m), log_amplitude]


def lattice_cosmology(point: Sequence[float], baryons: float, n_s: float) -> Cosmology:
    """The inverse of :func:`lattice_point`, for Ω_b h² = ``baryons``."""
    Omega_m = float(np.exp(point[1]))
    h = float(np.sqrt((point[0] + baryons + NEUTRINO_DENSITY) / Omega_m))
    shape = (Omega_m, baryons / h**2, h, n_s)
    return Cosmology(*shape, sigma_8_from_amplitude(1e-10 * np.exp(point[2]), *shape))
