"""The NFW profile (Navarro, Frenk & White 1997), cut at the halo radius."""

import numpy as np
from numpy.typing import ArrayLike

from .._types import Array


def nfw_mass(x: Array) -> Array:
    """The mass inside x scale radii, in units of 4π ρ_s r_s³."""
    return np.log1p(x) - x / (1 + x)


def enclosed_fraction(r: ArrayLike, radius: ArrayLike, scale_radius: ArrayLike) -> Array:
    """The share of a halo's mass that lies inside ``r``: 1 from ``radius`` outwards."""
    scale = np.asarray(scale_radius, dtype=float)
    return nfw_mass(np.minimum(r, radius) / scale) / nfw_mass(np.asarray(radius) / scale)


def radius_enclosing(fraction: ArrayLike, radius: ArrayLike, scale_radius: ArrayLike) -> Array:
    """The inverse of :func:`enclosed_fraction`."""
    scale = np.asarray(scale_radius, dtype=float)
    mass = np.maximum(np.asarray(fraction) * nfw_mass(np.asarray(radius) / scale), 1e-16)
    # With y = ln(1 + r/r_s) the mass is y + exp(−y) − 1, which is convex: Newton's steps cannot overshoot.
    y = mass + np.sqrt(2 * mass)
    for _ in range(5):
        slope = -np.expm1(-y)
        y = y - (y - slope - mass) / slope
    return np.minimum(scale * np.expm1(y), radius)


def draw_offsets(radius: ArrayLike, scale_radius: ArrayLike, rng: np.random.Generator) -> Array:
    """One random position, relative to the centre, for each entry of ``radius`` and ``scale_radius``: (N, 3).

    For several satellites a halo, pass ``np.repeat(radius, counts)`` and the same of ``scale_radius``.
    """
    radius, scale_radius = np.broadcast_arrays(np.atleast_1d(radius), scale_radius)
    r = radius_enclosing(rng.random(len(radius)), radius, scale_radius)
    direction = rng.standard_normal((len(radius), 3))
    return direction * (r / np.sqrt(np.einsum("ij,ij->i", direction, direction)))[:, None]


def with_concentration(offsets: Array, radius: ArrayLike, scale_radius: ArrayLike, eta: ArrayLike) -> Array:
    """``offsets`` (N, 3), moved in or out so that NFW would become NFW with ``eta`` times the concentration."""
    r = np.maximum(np.linalg.norm(offsets, axis=1), 1e-30)
    moved = radius_enclosing(enclosed_fraction(r, radius, scale_radius), radius, np.divide(scale_radius, eta))
    return offsets * np.where(r < radius, moved / r, 1)[:, None]
