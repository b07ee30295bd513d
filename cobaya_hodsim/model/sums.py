"""Step 3, the sums over a table, written to be read. `_kernels` is a faster way to the same numbers.

With n_i haloes a volume in class i (Paul, Pahwa & Paranjape 2019, Appendix A, where H = C):

    n_g      = Σ_i n_i (c_i + s_i)
    n_g² w_p = Σ_ij n_i n_j (c_i c_j w_cc + 2 c_i s_j w_cs + s_i s_j w_ss) + Σ_i n_i (2 c_i s_i w_ρ + s_i² w_λ) / H_i

Between two populations each product is the mean of its two orders, and n_g² is the product of their densities.
"""

import numpy as np

from .._types import Array
from .populations import Population
from .projection import ProjectedStatistics

#: The five terms of w_p.
TERMS = ("1h_cs", "1h_ss", "2h_cc", "2h_cs", "2h_ss")


def number_density(table: ProjectedStatistics, galaxies: Population) -> Array:
    """n_g in (h/Mpc)³."""
    return (galaxies.centrals + galaxies.satellites) @ table.n_halo


def w_p_terms(table: ProjectedStatistics, first: Population, second: Population) -> dict[str, Array]:
    """The `TERMS` of the correlation of two populations with the same H, or of one with itself, in Mpc/h."""
    n, (c1, s1, hosts), (c2, s2, _) = table.n_halo, first, second
    per_host = np.divide(n, hosts, out=np.zeros(hosts.shape), where=hosts > 0)

    def two_haloes(a: Array, w: Array, b: Array) -> Array:
        return np.einsum("...jp,...j->...p", np.tensordot(n * a, w, 1), n * b)

    pairs = {
        "1h_cs": (per_host * (c1 * s2 + c2 * s1)) @ table.w_rho,
        "1h_ss": (per_host * s1 * s2) @ table.w_lambda,
        "2h_cc": two_haloes(c1, table.w_cc, c2),
        "2h_cs": two_haloes(c1, table.w_cs, s2) + two_haloes(c2, table.w_cs, s1),
        "2h_ss": two_haloes(s1, table.w_ss, s2),
    }
    densities = number_density(table, first) * number_density(table, second)
    return {term: values / np.maximum(densities, 1e-300)[..., None] for term, values in pairs.items()}
