"""The correlation of haloes with matter from the Dark Quest emulator, and beyond its masses and radii.

Profiles are held as r³ ξ on a ladder of radii. That is the excess mass per ln r, so stretching a halo is a shift
along the ladder, and the mass in a shell is a sum.
"""

from functools import cache, lru_cache

import numpy as np
from scipy.interpolate import CubicSpline

from .._types import Array
from ..model.cosmology import halo_radius
from .haloes import EmulatedHaloes
from .loading import dark_emulator

_STEP = 0.02
_R = 10 ** np.arange(-4, 2.21, _STEP)
#: log n(> m) at the emulator's nodes, and the range that is used: the last node is too noisy to differentiate.
_LOG_DENSITIES = np.linspace(-8.5, -2.5, 13)
_USED = (-2.5, -8.0)
_DENSITY_BASIS = CubicSpline(_LOG_DENSITIES, np.eye(13)[::-1])
#: arsinh(ξ / this) is interpolated. It is the emulator's ln ξ, but stays smooth where noise makes ξ negative.
_SMALL = 1e-3
#: The simulations' haloes have no cusps inside this radius, in Mpc/h.
_CORE = 0.08
#: A halo's surroundings begin at this many R200b.
_OUTSKIRTS = 2.0


@cache
def _emulator_bases() -> tuple[CubicSpline, Array]:
    """Splines through the emulator's redshifts, and through its radii at `_R`."""
    part = dark_emulator().xi_cross
    redshifts, log_r = part.redshift_list, part.logrscale
    radial = CubicSpline(log_r, np.eye(len(log_r)))(np.clip(np.log(_R), log_r[0], log_r[-1]))
    return CubicSpline(redshifts[::-1], np.eye(len(redshifts))[::-1]), radial.T


@lru_cache(maxsize=4)
def _shell_means(edges: tuple[float, ...]) -> Array:
    """The matrix from r³ ξ at `_R` to shell means of ξ, which is taken as 0 beyond the ladder."""
    enclosed = CubicSpline(np.log(_R), np.eye(len(_R))).antiderivative()
    return 3 * np.diff(enclosed(np.log(np.clip(edges, _R[0], _R[-1]))).T) / np.diff(np.power(edges, 3))


def _simulated(haloes: EmulatedHaloes, log_density: Array, redshift: float) -> Array:
    """r³ ξ around haloes of one mass, (mass, radius): the derivative of n ξ(> n) in cumulative density."""
    part, (in_redshift, radial) = dark_emulator().xi_cross, _emulator_bases()
    # This Gaussian process is as smooth as a quadratic, and more accurate (benchmarks/emulator_interpolation.py).
    weighted = part.gps.predict(haloes.parameters) @ part.eigdata + part.ymean
    xi = weighted.reshape(len(_LOG_DENSITIES), -1, len(radial)) / part.weight[:, None]
    nodes = in_redshift(redshift) @ np.arcsinh(xi / _SMALL) @ radial
    value, slope = _DENSITY_BASIS(log_density) @ nodes, _DENSITY_BASIS(log_density, 1) @ nodes
    return _SMALL * _R**3 * (np.sinh(value) + np.cosh(value) * slope / np.log(10))


def _at(profiles: Array, r: Array) -> Array:
    """Each row at its own radii."""
    place = np.clip(np.log10(r / _R[0]) / _STEP, 0, len(_R) - 1.000001)
    below = place.astype(int)
    index = below + len(_R) * np.arange(len(profiles))[:, None]
    low = profiles.take(index)
    return low + (place - below) * (profiles.take(index + 1) - low)


def _rescaled(profiles: Array, radius: Array, stretch: Array, boost: Array) -> Array:
    """The profiles of haloes of this ``radius``, for ones ``stretch`` times as large and ``boost`` times as biased.

    Inside R200b a halo is a scale model of the other. Its surroundings are the other's at the same distance,
    times ``boost``, and go on inwards as 1/r. One gives way to the other between R200b and the outskirts.
    """
    start, r = _OUTSKIRTS * radius, _R / stretch
    inwards, model = _at(profiles, start) / start**2, _at(profiles, r)
    surroundings = np.where(start > _R, inwards * _R**2, profiles)
    of_model = np.where(start > r, inwards * r**2, model)
    outside = np.clip((r / radius - 1) / (_OUTSKIRTS - 1), 0, 1)
    return stretch**3 * (model - outside * of_model) + outside * boost * surroundings


def _with_cusp(profiles: Array, core: Array, scale_radius: Array) -> Array:
    """The same mass, with that inside ``core`` laid out as NFW. ΔΣ further out does not change."""
    inside = np.exp(-(np.minimum((_R / core) ** 2, 10) ** 2))
    removed, cusp = inside * profiles, inside * (_R / (_R + scale_radius)) ** 2
    return profiles - removed + cusp * (removed.sum(axis=1) / cusp.sum(axis=1))[:, None]


def matter_correlation(
    haloes: EmulatedHaloes, log_mass_edges: Array, r_edges: Array, redshift: float, concentration: Array
) -> Array:
    """Shell means of ξ between each mass bin's centres and all matter, their own included: (M, R).

    Haloes beyond the emulator's densities are rescaled from the nearest that it has, with the ratio of
    Tinker et al. 2010 biases. Every step is continuous in mass and in the cosmology.
    """
    nodes, weights = haloes.quadrature(log_mass_edges[:-1], log_mass_edges[1:], redshift)
    log_mass, (ladder, log_above) = nodes.ravel(), haloes.cumulative_density(redshift)
    nearest = np.clip(log_mass, *np.interp(np.negative(_USED), -log_above, ladder))
    log_density = np.interp(nearest, ladder, log_above)
    radius = halo_radius(10**nearest, haloes.cosmology.Omega_m)[:, None]
    stretch = 10 ** ((log_mass - nearest) / 3)[:, None]
    boost = (haloes.bias(log_mass, redshift) / haloes.bias(nearest, redshift))[:, None]

    profiles = _rescaled(_simulated(haloes, log_density, redshift), radius, stretch, boost)
    scale_radius = stretch * radius / np.repeat(concentration, nodes.shape[1])[:, None]
    profiles = _with_cusp(profiles, _CORE * stretch, scale_radius)
    mixing = boost * (_DENSITY_BASIS(log_density) + _DENSITY_BASIS(log_density, 1) / np.log(10))

    def in_bins(values: Array) -> Array:
        return np.einsum(
            "mq,mqx->mx", weights / weights.sum(axis=1)[:, None], values.reshape(*nodes.shape, -1)
        )

    of_haloes, of_matter = haloes.propagators(redshift)
    tree = haloes.propagated(in_bins(mixing) @ of_haloes, of_matter, r_edges, redshift)[:, 0]
    means, direct = _shell_means(tuple(r_edges)), haloes.simulated_share(_R)
    return (in_bins(profiles) * direct) @ means + tree * (1 - (direct * _R**3) @ means)
