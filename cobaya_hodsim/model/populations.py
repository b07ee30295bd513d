"""Step 2, the populations: the galaxies of a bin or of a colour, in each class of halo.

A class is a mass bin, or one half of it. Arrays have classes along the last axis, and any batch in front.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from .._types import Array
from .forms import CENTRALS, HOSTS, SATELLITES
from .mass_bins import MEAN, SLOPE

#: The least share of ∫H du that a tilt leaves. It acts only if the tilt is so steep that 1 + tilt × u changes sign.
LEAST_HOSTS = 0.01


class Population(NamedTuple):
    """The mean numbers c and s in a halo, and H, the chance that it can hold satellites."""

    centrals: Array
    satellites: Array
    hosts: Array

    def share(self, of_centrals: Array, of_satellites: Array) -> "Population":
        """Those of one colour. They keep the H of all, since a red satellite may have a blue central."""
        return Population(self.centrals * of_centrals, self.satellites * of_satellites, self.hosts)


def bin_means(moments: Array, tilt: Array) -> Population:
    """A threshold's population, from its moments (..., kind, moment, class)."""
    mean = moments[..., MEAN, :] + tilt * moments[..., SLOPE, :]
    return Population(
        np.maximum(mean[..., CENTRALS, :], 0),
        np.maximum(mean[..., SATELLITES, :], 0),
        np.maximum(mean[..., HOSTS, :], LEAST_HOSTS * moments[..., HOSTS, MEAN, :]),
    )


def between(faint: Population, bright: Population | None) -> Population:
    """The galaxies between two thresholds: c = max(C_faint − C_bright, 0), likewise s, with the faint one's H."""
    if bright is None:
        return faint
    return Population(
        np.maximum(faint.centrals - bright.centrals, 0),
        np.maximum(faint.satellites - bright.satellites, 0),
        faint.hosts,
    )


def room_to_shift(occupation: Array) -> Array:
    """The most by which a probability can rise in one half of the haloes and fall in the other."""
    return np.minimum(occupation, 1 - occupation)


def decorated(galaxies: Population, A_cen: Any, A_sat: Any) -> Population:
    """Assembly bias (Hearin et al. 2016): C + A_cen min(C, 1 − C), and S (1 + A_sat).

    That is for the upper half of the haloes. The lower half has the opposite signs. H rises as C does but never
    falls, or the satellites of a half would crowd into ever fewer hosts.
    """
    centrals, satellites, hosts = galaxies
    return Population(
        centrals + A_cen * room_to_shift(centrals),
        satellites * (1 + A_sat),
        hosts + np.maximum(A_cen, 0) * room_to_shift(hosts),
    )


def _by_mass(mean: Array, slope: Any, weights: Array, log_mass: Array) -> Array:
    """logit p = a + slope × log m, with a such that p has this ``mean`` over the ``weights``; by bisection."""
    shift, a = slope * (log_mass - log_mass.mean()), 0 * mean
    if not np.any(slope):
        return mean + 0 * shift
    for step in 2.0 ** np.arange(8, -44, -1):
        too_few = np.sum(weights * (expit(a + shift) - mean), axis=-1, keepdims=True) < 0
        a = a + np.where(too_few, step, -step)
    return np.where((mean > 0) & (mean < 1), expit(a + shift), mean)


def red_shares(
    everyone: Population,
    n_halo: np.ndarray,
    log_mass: Array,
    red_fraction: float,
    p_rs: Any,
    slopes: Sequence[Any] = (0, 0),
) -> tuple[Array, Array]:
    """The chances that a central and a satellite of each class are red, with these ``slopes`` in halo mass.

    Their means are p_rs, and p_rc = [f_red (n_c + n_s) − p_rs n_s] / n_c, which gives the observed red fraction.
    """
    centrals, satellites = n_halo * everyone.centrals, n_halo * everyone.satellites
    n_c, n_s = centrals.sum(axis=-1, keepdims=True), satellites.sum(axis=-1, keepdims=True)
    p_rc = (red_fraction * (n_c + n_s) - p_rs * n_s) / np.maximum(n_c, 1e-300)
    return _by_mass(p_rc, slopes[0], centrals, log_mass), _by_mass(
        p_rs + 0 * n_s, slopes[1], satellites, log_mass
    )


def with_profile(galaxies: Population, weights: Array) -> Population:
    """The satellites shared out among a table's profiles, by ``weights`` (..., profile): (..., profile × class)."""
    shared = weights[..., :, None] * galaxies.satellites[..., None, :]
    return galaxies._replace(satellites=shared.reshape(*shared.shape[:-2], -1))
