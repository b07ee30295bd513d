"""Step 3, the sums over a table, written to be read. `_kernels` is a faster way to the same numbers.

With n_i haloes a volume in class i (Paul, Pahwa & Paranjape 2019, Appendix A, where H = C):

    n_g      = Σ_i n_i (c_i + s_i)
    n_g² w_p = Σ_ij n_i n_j (c_i c_j w_cc + 2 c_i s_j w_cs + s_i s_j w_ss) + Σ_i n_i (2 c_i s_i w_ρ + s_i² w_λ) / H_i
    n_g ΔΣ   = Σ_i n_i (c_i ΔΣ_c + s_i ΔΣ_s)

Between two populations each product is the mean of its two orders, and n_g² is the product of their densities.
Where a table has several profiles of satellites, each s is summed over those too.
"""

import numpy as np

from .._types import Array
from .populations import Population
from .projection import LensingStatistics, ProjectedStatistics, Statistics

#: The five terms of w_p, and the two of ΔΣ.
TERMS = ("1h_cs", "1h_ss", "2h_cc", "2h_cs", "2h_ss")
LENSING_TERMS = ("centrals", "satellites")


def _densities(table: Statistics, galaxies: Population) -> tuple[Array, Array]:
    """n c and n s."""
    return table.n_halo * galaxies.centrals, np.tile(table.n_halo, table.n_profiles) * galaxies.satellites


def number_density(table: Statistics, galaxies: Population) -> Array:
    """n_g in (h/Mpc)³."""
    centrals, satellites = _densities(table, galaxies)
    return centrals.sum(axis=-1) + satellites.sum(axis=-1)


def w_p_terms(table: ProjectedStatistics, first: Population, second: Population) -> dict[str, Array]:
    """The `TERMS` of the correlation of two populations with the same H, or of one with itself, in Mpc/h."""
    (c1, s1), (c2, s2), hosts = (
        _densities(table, first),
        _densities(table, second),
        table.n_halo * first.hosts,
    )
    per_host = np.divide(1, hosts, out=np.zeros(hosts.shape), where=hosts > 1e-200)

    def one_halo(a: Array, w: Array, b: Array) -> Array:
        a, b = (x.reshape(*x.shape[:-1], -1, len(table.n_halo)) for x in (a, b))  # (..., profile, class)
        return np.einsum(
            "...ki,...li,...i,klip->...p", a, b, per_host, w.reshape(a.shape[-2], *b.shape[-2:], -1)
        )

    def two_haloes(a: Array, w: Array, b: Array) -> Array:
        return np.einsum("...jp,...j->...p", np.tensordot(a, w, 1), b)

    pairs = {
        "1h_cs": one_halo(c1, table.w_rho, s2) + one_halo(c2, table.w_rho, s1),
        "1h_ss": one_halo(s1, table.w_lambda, s2),
        "2h_cc": two_haloes(c1, table.w_cc, c2),
        "2h_cs": two_haloes(c1, table.w_cs, table.mixed(s2)) + two_haloes(c2, table.w_cs, table.mixed(s1)),
        "2h_ss": two_haloes(table.mixed(s1), table.w_ss, table.mixed(s2)),
    }
    squared = np.maximum(number_density(table, first) * number_density(table, second), 1e-300)
    return {term: values / squared[..., None] for term, values in pairs.items()}


def delta_sigma_terms(table: LensingStatistics, galaxies: Population) -> dict[str, Array]:
    """The `LENSING_TERMS`, in h M_sun/pc²."""
    (centrals, satellites), n_g = (
        _densities(table, galaxies),
        np.maximum(number_density(table, galaxies), 1e-300),
    )
    return {
        "centrals": centrals @ table.ds_c / n_g[..., None],
        "satellites": satellites @ table.ds_s / n_g[..., None],
    }
