"""What a cosmological fit needs and the paper leaves out, folded into a table's projected statistics.

The mass sums see only different numbers, so the corrections cost nothing at each HOD.
"""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from .._errors import HodsimError
from .._types import Array
from ..model.cosmology import Cosmology, comoving_distance, expansion_rate
from ..model.linear import WAVENUMBERS, growth_factor, growth_rate, mean_correlation
from ..model.projection import ProjectedStatistics
from ..model.redshift_space import BIAS_RANGE, distortion_terms, halo_bias
from ..model.sample import Binning, Sample
from .base import HALVES, Table
from .table import HaloTable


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


def halo_biases(table: Table, halves: bool = False, mass_power: float = 2) -> Array:
    """The large-scale bias of each mass bin, or of each half, from its correlation with all haloes.

    Those weigh as their mass, up to 1e13, to ``mass_power``. That slights the lightest: at z > 0.5 the emulator's
    correlations with them can be 20% off.
    """
    if not isinstance(table, HaloTable):
        raise HodsimError(
            f"{table.name} is already projected, so it gives no bias. Use a three-dimensional table."
        )
    n_halo, xi_cc = (table.dataset(HALVES * halves + name) for name in ("n_halo", "xi_cc"))
    weights = n_halo * np.resize(10 ** (mass_power * np.minimum(table.log_mass - 13, 0)), len(n_halo))
    bias = halo_bias(table.r_edges, weights, xi_cc, linear_correlation(table))
    if not np.isfinite(bias).all():
        raise HodsimError(
            f"The bias and redshift_space read halo clustering at r = {BIAS_RANGE[0]:g} to {BIAS_RANGE[1]:g} Mpc/h, "
            f"where {table.name} shows no clustering. Use a table from a larger box, or do without them."
        )
    return bias


def lensing_ratio(sample: Sample, Omega_m: float) -> float:
    """The measured ΔΣ over the true one: the ratio of the comoving critical densities (More 2013)."""
    lens, source = sample.redshift or 0.0, sample.source_redshift
    if source is None or not source > lens > 0:
        raise HodsimError(
            f"rescale_distances needs the source_redshift of {sample.name}, beyond its redshift. Give it with the "
            "sample, or turn the option off."
        )

    def critical(matter: float) -> float:
        near, far = comoving_distance(lens, matter), comoving_distance(source, matter)
        return far / (near * (far - near))

    return critical(sample.fiducial_Omega_m or Omega_m) / critical(Omega_m)


def _distorted(
    table: HaloTable, true: ProjectedStatistics, binning: Binning, halves: bool
) -> ProjectedStatistics:
    first, second = distortion_terms(table.r_edges, linear_correlation(table), binning)
    rate = growth_rate(table.redshift, table.cosmology.Omega_m)
    centrals = halo_biases(table, halves, mass_power=0)  # as stored chains have it
    satellites = np.resize(centrals, len(true.w_ss))

    def added(one: Array, other: Array) -> Array:
        return rate * np.add.outer(one, other)[..., None] * first + rate**2 * second

    return replace(
        true,
        w_cc=true.w_cc + added(centrals, centrals),
        w_cs=true.w_cs + added(centrals, satellites),
        w_ss=true.w_ss + added(satellites, satellites),
    )


def project_sample(
    table: Table,
    sample: Sample,
    *,
    redshift_space: bool = False,
    rescale_distances: bool = False,
    bias: bool = False,
    halves: bool = False,
    profiles: bool = False,
) -> Any:
    """The `Statistics` that give ``sample``'s statistic and n_g as an observer would have measured them."""
    if (redshift_space or rescale_distances) and not isinstance(table, HaloTable):
        raise HodsimError(
            f"{table.name} is already projected, so redshift_space and rescale_distances cannot be applied "
            "to it. Turn them off, or use a three-dimensional table."
        )
    across, along = distance_ratios(sample, table.cosmology.Omega_m) if rescale_distances else (1.0, 1.0)
    lower, upper = (tuple(across * np.array(side)) for side in (sample.binning.lower, sample.binning.upper))
    binning = Binning(lower, upper, sample.binning.pi_max and along * sample.binning.pi_max)
    found = table.project(binning, sample.name, halves=halves, profiles=profiles)
    if redshift_space and isinstance(table, HaloTable) and not sample.is_lensing:
        found = _distorted(table, found, binning, halves)
    if bias:
        found = replace(found, bias=halo_biases(table, halves))
    if not rescale_distances:
        return found
    # w_p is a length along the line of sight. The 1-halo terms go as 1 / n_halo, so they also take up the
    # factor by which the same galaxies appear denser.
    factors = {"n_halo": (volume := across**2 * along)}
    if sample.is_lensing:
        factors |= dict.fromkeys(("ds_c", "ds_s"), lensing_ratio(sample, table.cosmology.Omega_m))
    else:
        factors |= dict.fromkeys(("w_rho", "w_lambda"), volume / along) | dict.fromkeys(
            ("w_cc", "w_cs", "w_ss"), 1 / along
        )
    return replace(found, **{name: factor * getattr(found, name) for name, factor in factors.items()})
