"""The redshift-space distortion that a finite π_max leaves in w_p (van den Bosch et al. 2013).

In linear theory two tracers have the power spectrum (b₁ + f μ²)(b₂ + f μ²) P(k). Along the line of sight
the terms in μ are total derivatives, so what they add to w_p depends only on the far end of the integral,
r² = r_p² + π_max², where linear theory holds. With J_n = r⁻ⁿ ∫₀ʳ ξ_lin(x) xⁿ⁻¹ dx and μ = π_max / r,

    Δw_p = (b₁ + b₂) f · 2 π_max J₃ + f² · π_max [3 (J₃ − J₅) + μ² (5 J₅ − 3 J₃)]

It is linear in each bias, so adding it to every pair of mass bins adds it correctly to any galaxy sample.
"""

import numpy as np
from scipy.interpolate import CubicSpline

from .._types import Array
from .projection import shell_volumes
from .sample import Binning

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)
#: Separations, in Mpc/h, over which biases are read from a table.
BIAS_RANGE = (15.0, 40.0)


def distortion_terms(r_edges: Array, xi_linear: Array, binning: Binning) -> tuple[Array, Array]:
    """The coefficients of (b₁ + b₂) f and of f² in Δw_p, given shell means of the linear ξ."""
    pi_max = binning.pi_max or 0.0
    lower, upper = np.array(binning.lower)[:, None], np.array(binning.upper)[:, None]
    r_p = lower + (upper - lower) * (1 + _NODES) / 2
    weights = _WEIGHTS * r_p / (r_p @ _WEIGHTS)[:, None]
    r = np.hypot(r_p, pi_max)
    moments = np.cumsum([xi_linear * np.diff(r_edges**n) / n for n in (3, 5)], axis=1)
    inner, outer = CubicSpline(r_edges[1:], moments, axis=1)(r)
    j3, j5, mu = inner / r**3, outer / r**5, pi_max / r
    terms = pi_max * weights * np.array([2 * j3, 3 * (j3 - j5) + mu**2 * (5 * j5 - 3 * j3)])
    return terms[0].sum(axis=1), terms[1].sum(axis=1)


def halo_bias(r_edges: Array, n_halo: Array, xi_cc: Array, xi_linear: Array) -> Array:
    """The large-scale bias of each mass bin, from its correlation with all haloes; NaN if they have none.

    Leaning on all haloes keeps down the noise in the rare bins of a measured table.
    """
    inside = np.diff(np.clip(r_edges, *BIAS_RANGE) ** 3) / shell_volumes(r_edges)
    weights = inside * np.diff(r_edges)
    if not weights.any():
        return np.full(len(n_halo), np.nan)
    share = n_halo / n_halo.sum()
    with_all = xi_cc @ weights @ share / (xi_linear @ weights)
    squared = share @ with_all
    return with_all / np.sqrt(squared if squared > 0 else np.nan)
