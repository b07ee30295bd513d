"""From shell means of ξ(r) to w_p(r_p) and ΔΣ(R).

    w_p(r_p) = 2 ∫ r ξ(r) dr / sqrt(r² − r_p²),   from r_p to sqrt(r_p² + π_max²)

(Paul, Pahwa & Paranjape 2019 print this without the factor r.) It is linear in ξ, so it is one matrix.
"""

from dataclasses import dataclass, field

import numpy as np

from .._types import Array
from .cosmology import CRITICAL_DENSITY
from .sample import Binning

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)


@dataclass(frozen=True, eq=False)
class Statistics:
    """Halo statistics of A classes of halo, projected on P radii: all that the sums need.

    The classes are the mass bins; or the lower halves of all bins, then the upper. ``mean_log_mass`` is the mean
    log m in each. With ``log_eta``, satellites come with each of those K profiles, and their axes run over K × A.
    ``bias`` is there only if it was asked for.
    """

    log_mass_edges: Array
    mean_log_mass: Array
    n_halo: Array
    log_eta: Array | None = field(default=None, kw_only=True)
    bias: Array | None = field(default=None, kw_only=True)

    @property
    def n_profiles(self) -> int:
        return 1 if self.log_eta is None else len(self.log_eta)


@dataclass(frozen=True, eq=False)
class ProjectedStatistics(Statistics):
    """For w_p. ``w_rho`` is (K A, P) and ``w_lambda`` (K K A, P). ``w_cs[i, j]`` has the satellite in j.

    With ``mixtures`` (K, L), the satellites' axes of the 2-halo terms run over L × A instead.
    """

    w_rho: Array
    w_lambda: Array
    w_cc: Array
    w_cs: Array
    w_ss: Array
    mixtures: Array | None = field(default=None, kw_only=True)

    def mixed(self, satellites: Array) -> Array:
        """``satellites`` (..., K A) as the 2-halo terms take them."""
        if self.mixtures is None:
            return satellites
        rest = satellites.shape[:-1]
        return (self.mixtures.T @ satellites.reshape(*rest, self.n_profiles, -1)).reshape(*rest, -1)


@dataclass(frozen=True, eq=False)
class LensingStatistics(Statistics):
    """ΔΣ around a central, (A, P), and around a satellite, (K A, P), in h M_sun/pc², comoving."""

    ds_c: Array
    ds_s: Array


def shell_volumes(r_edges: Array) -> Array:
    """Volume between consecutive radii."""
    return 4 * np.pi / 3 * np.diff(r_edges**3)


def shell_centres(r_edges: Array) -> Array:
    """Mean radius of each shell, weighted by volume."""
    return np.pi * np.diff(r_edges**4) / shell_volumes(r_edges)


def _depth_inside(r: Array, binning: Binning) -> Array:
    """Length of the line of sight inside a sphere of radius r, averaged over each annulus: (P, *r.shape)."""
    shape, pi_max = (-1,) + (1,) * r.ndim, binning.pi_max or 2 * r.max()
    lower, upper = np.reshape(binning.lower, shape), np.reshape(binning.upper, shape)

    def half_chord(radius: Array) -> Array:
        return np.sqrt(np.maximum(r * r - radius * radius, 0))

    # Inside `full` the line of sight is cut by π_max, and outside it by the sphere.
    full = np.clip(np.sqrt(np.maximum(r * r - pi_max**2, 0)), lower, upper)
    volume = 2 * pi_max * (full**2 - lower**2) + 4 / 3 * (half_chord(full) ** 3 - half_chord(upper) ** 3)
    area = upper**2 - lower**2
    at_point = 2 * np.minimum(half_chord(lower), pi_max)
    return np.where(area > 0, volume / np.where(area > 0, area, 1), at_point)


def projection_matrix(r_edges: Array, binning: Binning) -> Array:
    """The (P, R) matrix that turns shell means of ξ into w_p; the shells must cover the binning.

    Inside a shell ξ is a straight line that keeps the shell's mean and takes its slope from the neighbours.
    That makes the error about ten times smaller than steps would.
    """
    depth = _depth_inside(r_edges, binning)
    matrix = np.diff(depth, axis=1)
    if len(r_edges) < 4:
        return matrix
    inner, outer, centres = r_edges[:-1], r_edges[1:], shell_centres(r_edges)
    nodes = inner[:, None] + (outer - inner)[:, None] * (1 + _NODES) / 2
    # ∫ (r − centre) d(depth), by parts
    moment = (outer - centres) * depth[:, 1:] - (inner - centres) * depth[:, :-1]
    moment -= (outer - inner) / 2 * (_depth_inside(nodes, binning) @ _WEIGHTS)
    # Differences of r ξ rather than ξ: it is much straighter where ξ is near a falling power law.
    gradient = np.gradient(np.diag(centres), centres, axis=0)
    slope = (gradient - np.eye(len(centres))) / centres[:, None]
    slope -= np.diag(slope.sum(axis=1))  # a constant has no slope
    return matrix + moment @ slope


def lensing_matrix(r_edges: Array, binning: Binning, Omega_m: float) -> Array:
    """The (P, R) matrix that turns shell means of the correlation with matter into ΔΣ, in h M_sun/pc².

    ΔΣ(R) = Σ(< R) − Σ(R), where Σ is ρ_m times ξ integrated along the whole line of sight.
    """
    nodes, weights = np.polynomial.legendre.leggauss(4)
    lower, upper = np.array(binning.lower)[:, None], np.array(binning.upper)[:, None]
    radii = lower + (upper - lower) * (1 + nodes) / 2
    discs = projection_matrix(r_edges, Binning((0.0,) * radii.size, tuple(radii.ravel()), None))
    inside = np.einsum(
        "pq,pqr->pr", weights * radii / (radii @ weights)[:, None], discs.reshape(*radii.shape, -1)
    )
    return Omega_m * CRITICAL_DENSITY * 1e-12 * (inside - projection_matrix(r_edges, binning))
