"""Step 2, the populations: the galaxies of a bin or of a colour, in each class of halo.

A class is a mass bin, or one half of it. Arrays have classes along the last axis, and any batch in front.
"""

from typing import Any, NamedTuple

import numpy as np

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


def red_shares(
    everyone: Population, n_halo: np.ndarray, red_fraction: float, p_rs: Any
) -> tuple[Array, Array]:
    """The chances that a central and a satellite are red.

    p_rc = [f_red (n_c + n_s) − p_rs n_s] / n_c gives all the galaxies their observed red fraction.
    """
    n_c, n_s = (kind @ n_halo[:, None] for kind in (everyone.centrals, everyone.satellites))
    return (red_fraction * (n_c + n_s) - p_rs * n_s) / np.maximum(n_c, 1e-300), p_rs + 0 * n_s
