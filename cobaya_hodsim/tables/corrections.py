"""What a cosmological fit needs and the paper leaves out, folded into a table's projected statistics.

The mass sums see only different numbers, so the corrections cost nothing at each HOD.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from .._errors import HodsimError
from .._types import Array
from ..model.cosmology import Cosmology, comoving_distance, expansion_rate
from ..model.linear import WAVENUMBERS, growth_factor, growth_rate, mean_correlation
from ..model.projection import ProjectedStatistics
from ..model.redshift_space import BIAS_RANGE, distortion_terms, halo_bias
from ..model.sample import Binning, Sample
from .table import HaloTable, Table


@lru_cache(maxsize=4)
def _eisenstein_hu_power(cosmology: Cosmology) -> Array:
    from colossus.cosmology.cosmology import Cosmology as Colossus

    universe = Colossus(
        name="hodsim",
        Om0=cosmology.Omega_m,
        Ob0=cosmology.Omega_b,
        H0=100 * cosmology.h,
        sigma8=cosmology.sigma_8,
        ns=cosmology.n_s,
        interpolation=False,
        persistence="",
    )
    return universe.matterPowerSpectrum(WAVENUMBERS, model="eisenstein98")


def has_linear_correlation(table: HaloTable) -> bool:
    """Whether the table stores the linear ξ or states enough of its cosmology to make it."""
    own = table.cosmology
    stated = 0 < own.Omega_b < own.Omega_m and own.h > 0 and own.n_s > 0 and own.sigma_8 > 0
    return stated or "xi_linear" in table.extras


def linear_correlation(table: HaloTable) -> Array:
    """Shell means of the linear ξ of matter: the table's ``xi_linear``, or else Eisenstein & Hu 1998."""
    if not has_linear_correlation(table):
        raise HodsimError(
            f"The bias and redshift_space need the linear power spectrum, but {table.name} does not state all of "
            "Omega_b, h, n_s and sigma_8. Make it again with them, or do without."
        )
    if "xi_linear" not in table.extras:
        growth = growth_factor(table.redshift, table.cosmology.Omega_m)
        return growth**2 * mean_correlation(_eisenstein_hu_power(table.cosmology), table.r_edges)
    stored = table.extras["xi_linear"]
    if stored.shape != table.rho.shape[1:] or stored.dtype.kind != "f" or not np.isfinite(stored).all():
        raise HodsimError(
            f"xi_linear in {table.name} must hold one number for each shell. Mend or remove it."
        )
    return stored.astype(float)


def distance_ratios(sample: Sample, Omega_m: float) -> tuple[float, float]:
    """True lengths over those that the data assumed, across and along the line of sight (More 2013)."""
    if sample.redshift is None or sample.fiducial_Omega_m is None:
        raise HodsimError(
            f"rescale_distances needs the redshift and fiducial_Omega_m of {sample.name}. Give both with the "
            "sample, or turn the option off."
        )
    z, assumed = max(sample.redshift, 1e-9), sample.fiducial_Omega_m
    across = comoving_distance(z, Omega_m) / comoving_distance(z, assumed)
    return across, float(expansion_rate(z, assumed) / expansion_rate(z, Omega_m))


def halo_biases(table: Table) -> Array:
    """The large-scale bias of each mass bin."""
    if not isinstance(table, HaloTable):
        raise HodsimError(
            f"{table.name} is already projected, so it gives no bias. Use a three-dimensional table."
        )
    bias = halo_bias(table.r_edges, table.n_halo, table.xi_cc, linear_correlation(table))
    if not np.isfinite(bias).all():
        raise HodsimError(
            f"The bias and redshift_space read halo clustering at r = {BIAS_RANGE[0]:g} to {BIAS_RANGE[1]:g} Mpc/h, "
            f"where {table.name} shows no clustering. Use a table from a larger box, or do without them."
        )
    return bias


def _distortion(table: HaloTable, binning: Binning) -> Array:
    xi_linear, bias = linear_correlation(table), halo_biases(table)
    first, second = distortion_terms(table.r_edges, xi_linear, binning)
    rate = growth_rate(table.redshift, table.cosmology.Omega_m)
    return rate * np.add.outer(bias, bias)[..., None] * first + rate**2 * second


def project_sample(
    table: Table,
    sample: Sample,
    *,
    redshift_space: bool = False,
    rescale_distances: bool = False,
    bias: bool = False,
) -> ProjectedStatistics:
    """The statistics that give ``sample``'s w_p and n_g as an observer would have measured them."""
    if bias:
        statistics = project_sample(
            table, sample, redshift_space=redshift_space, rescale_distances=rescale_distances
        )
        return replace(statistics, bias=halo_biases(table))
    if not (redshift_space or rescale_distances):
        return table.project(sample.binning, sample.name)
    if not isinstance(table, HaloTable):
        raise HodsimError(
            f"{table.name} is already projected, so redshift_space and rescale_distances cannot be applied "
            "to it. Turn them off, or use a three-dimensional table."
        )
    across, along = distance_ratios(sample, table.cosmology.Omega_m) if rescale_distances else (1.0, 1.0)
    lower, upper = (tuple(across * np.array(side)) for side in (sample.binning.lower, sample.binning.upper))
    binning = Binning(lower, upper, along * sample.binning.pi_max)
    true = table.project(binning, sample.name)
    distortion = _distortion(table, binning) if redshift_space else 0.0
    # w_p is a length along the line of sight. The 1-halo terms go as 1 / n_halo, so they also take up the
    # factor by which the same galaxies appear denser.
    volume = across**2 * along
    return replace(
        true,
        n_halo=true.n_halo * volume,
        w_rho=true.w_rho * (volume / along),
        w_lambda=true.w_lambda * (volume / along),
        w_cc=(true.w_cc + distortion) / along,
        w_cs=(true.w_cs + distortion) / along,
        w_ss=(true.w_ss + distortion) / along,
    )
