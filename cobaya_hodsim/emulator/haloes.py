"""Abundance and clustering of haloes from the Dark Quest emulator (Nishimichi et al. 2019).

The emulator's own calls take one pair of masses at a time. Its interpolation is linear and separable, so
here its grids are read once for each cosmology and interpolated with small matrices.
"""

from contextlib import nullcontext
from functools import lru_cache

import numpy as np
from scipy.interpolate import CubicSpline

from .._errors import check_choice
from .._types import Array
from ..model.cosmology import CRITICAL_DENSITY, Cosmology, halo_radius
from ..model.linear import WAVENUMBERS, growth_factor, mean_correlation
from ..model.projection import shell_centres
from ..tables.validity import OutsideRange
from .concentration import COLLAPSE_OVERDENSITY
from .loading import dark_emulator
from .quadratic import quadratic_interpolation

#: Ω_ν h² in every Dark Quest simulation (Σ m_ν = 0.06 eV). It counts as part of Ω_m.
NEUTRINO_DENSITY = 0.00064
#: How ξ of haloes is interpolated between the simulated cosmologies: by the emulator, or smoothly by us.
INTERPOLATIONS = ("gaussian-process", "quadratic")
MAX_REDSHIFT = 1.47
LOG_MASS_RANGE = (10.0, 16.0)
RANGES = {
    "Omega_b h^2": (0.0211375, 0.0233625),
    "Omega_c h^2": (0.10782, 0.13178),
    "Omega_m": (0.17872, 0.45248),
    "ln(10^10 A_s)": (2.4752, 3.7128),
    "n_s": (0.916275, 1.012725),
}
_REFERENCE_AMPLITUDE = 3.094
#: log n(> m) at the nodes of the emulator's ξ, and the lowest at which it is precise enough to differentiate.
_LOG_DENSITIES = np.linspace(-6, -2.5, 8)
_RAREST = -5.5
_DENSITY_BASIS = CubicSpline(_LOG_DENSITIES, np.eye(8)[::-1])
_FINE_STEP = 0.01
_FINE_LOG_MASS = np.linspace(*LOG_MASS_RANGE, 601)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)


def _check_range(values: dict[str, float]) -> None:
    for name, value in values.items():
        low, high = RANGES[name]
        if not low <= value <= high:
            raise OutsideRange(
                f"{name} = {value:.5g} is outside the Dark Quest emulator's range, {low:.5g} to {high:.5g} "
                f"(Omega_c h^2 = (Omega_m - Omega_b) h^2 - {NEUTRINO_DENSITY}, and A_s follows from sigma_8)."
            )


def _parameters(Omega_m: float, Omega_b: float, h: float, n_s: float) -> Array:
    """The emulator's six parameters, at the reference amplitude."""
    if not h > 0:
        raise OutsideRange(f"h = {h:g}, but must be positive.")
    baryons, cold = Omega_b * h * h, (Omega_m - Omega_b) * h * h - NEUTRINO_DENSITY
    _check_range({"Omega_b h^2": baryons, "Omega_c h^2": cold, "Omega_m": Omega_m, "n_s": n_s})
    return np.array([[baryons, cold, 1 - Omega_m, _REFERENCE_AMPLITUDE, n_s, -1.0]])


def sigma_8_from_amplitude(A_s: float, Omega_m: float, Omega_b: float, h: float, n_s: float) -> float:
    """σ_8 of all matter, with the emulator's neutrinos, for a primordial amplitude at k = 0.05/Mpc."""
    emulator = dark_emulator()
    emulator.cosmo.cparam = _parameters(Omega_m, Omega_b, h, n_s)
    emulator.massfunc.sM.set_cosmology(emulator.cosmo)
    reference = emulator.massfunc.sM.get_sigma(4 * np.pi / 3 * 8**3 * Omega_m * CRITICAL_DENSITY)
    return float(reference * np.sqrt(max(A_s, 0) * 1e10 / np.exp(_REFERENCE_AMPLITUDE)))


def emulator_parameters(cosmology: Cosmology) -> Array:
    """(1, 6): Ω_b h², Ω_c h², Ω_Λ, ln(10¹⁰ A_s), n_s and w; raises `OutsideRange` if they are not covered."""
    shape = (cosmology.Omega_m, cosmology.Omega_b, cosmology.h, cosmology.n_s)
    parameters = _parameters(*shape)
    ratio = cosmology.sigma_8 / sigma_8_from_amplitude(1e-10, *shape)
    parameters[0, 3] = 2 * np.log(ratio) if ratio > 0 else -np.inf
    _check_range({"ln(10^10 A_s)": parameters[0, 3]})
    return parameters


def tinker_bias(nu: Array) -> Array:
    """Large-scale bias of M200b haloes at peak height ν (Tinker et al. 2010, Table 2)."""
    y = np.log10(200)
    cut = np.exp(-((4 / y) ** 4))
    a = 0.44 * y - 0.88
    low = (1 + 0.24 * y * cut) * nu**a / (nu**a + COLLAPSE_OVERDENSITY**a)
    return 1 - low + 0.183 * nu**1.5 + (0.019 + 0.107 * y + 0.19 * cut) * nu**2.4


@lru_cache(maxsize=4)
def _radial_basis(edges: tuple[float, ...], log_r: tuple[float, ...]) -> tuple[Array, Array, Array]:
    """Quadrature radii and weights for the means over shells, and the spline through ``log_r`` at them."""
    inner, outer = np.array(edges[:-1])[:, None], np.array(edges[1:])[:, None]
    r = inner + (outer - inner) * (1 + _NODES) / 2
    weights = _WEIGHTS * r * r
    basis = CubicSpline(log_r, np.eye(len(log_r)))(np.clip(np.log(r), log_r[0], log_r[-1]))
    return r, weights / weights.sum(axis=1, keepdims=True), basis


def _continued_inwards(xi: Array, r_edges: Array, start: Array) -> Array:
    """Each row of ``xi``, going on as 1/r inside its ``start``.

    Small haloes come closer than those that they are scaled from, so the latter's exclusion must not be
    inherited. 1/r is what the pair counts of the Bolshoi-Planck simulation show for them.
    """
    r = shell_centres(r_edges)
    at_start = np.array([np.interp(radius, r, row) for radius, row in zip(start, xi, strict=True)])
    return np.where(r < start[:, None], (at_start * start)[:, None] / r, xi)


class EmulatedHaloes:
    """What the emulator predicts at one cosmology, for any redshift."""

    def __init__(self, cosmology: Cosmology, interpolation: str = INTERPOLATIONS[0]) -> None:
        check_choice("interpolation", interpolation, INTERPOLATIONS)
        self.cosmology, self.interpolation = cosmology, interpolation
        self.parameters = emulator_parameters(cosmology)
        emulator = dark_emulator()
        emulator.cosmo.cparam = self.parameters
        with quadratic_interpolation(emulator.xi_auto) if interpolation == "quadratic" else nullcontext():
            for part in (emulator.pkL, emulator.g1, emulator.xi_auto, emulator.massfunc):
                part.set_cosmology(emulator.cosmo)
        self._log_sigma = CubicSpline(_FINE_LOG_MASS, np.log(emulator.massfunc.sM.pred_table))
        self._multiplicity = (emulator.massfunc.coeff_Anorm_spl, emulator.massfunc.coeff_a_spl)
        self._power = emulator.pkL.get(WAVENUMBERS)
        self._redshifts = emulator.xi_auto.redshift_list[::-1]
        self._xi = emulator.xi_auto.xih_mat[:, :, ::-1]
        self._log_r = tuple(emulator.xi_auto.logrscale)
        self._propagator = CubicSpline(self._redshifts, emulator.g1.coeff_rec[::-1])
        self._matter_propagator = CubicSpline(self._redshifts, emulator.g1.coeff_rec_dm[::-1])
        self._displacement = float(emulator.g1.sd0)
        self._switch = min(60.0, 0.5 * emulator.cosmo.get_BAO_approx())

    def sigma(self, log_mass: Array, redshift: float) -> Array:
        """The r.m.s. linear fluctuation on a mass scale; a power law beyond the emulator's masses."""
        inside = np.clip(log_mass, *LOG_MASS_RANGE)
        log_sigma = self._log_sigma(inside) + self._log_sigma(inside, 1) * (log_mass - inside)
        return growth_factor(redshift, self.cosmology.Omega_m) * np.exp(log_sigma)

    def mass_function(self, log_mass: Array, redshift: float) -> Array:
        """dn / d log m. Below 1e12 it is that of Tinker et al. 2008, scaled to meet the emulator's."""
        pivot = 2.57 * (1 + redshift) ** -(10 ** -((0.75 / np.log10(200 / 75)) ** 1.2))
        amplitude, slope = (float(spline(-redshift)) for spline in self._multiplicity)
        sigma, limit = self.sigma(log_mass, redshift), self.sigma(np.array(12.0), redshift)
        tinker_slope = 1.47 * (1 + redshift) ** -0.06
        shape = (np.minimum(sigma, limit) / pivot) ** -slope + 1
        shape *= ((np.maximum(sigma, limit) / pivot) ** -tinker_slope + 1) / (
            (limit / pivot) ** -tinker_slope + 1
        )
        per_mass = self.cosmology.Omega_m * CRITICAL_DENSITY / 10**log_mass
        return amplitude * shape * np.exp(-1.19 / sigma**2) * per_mass * -self._log_sigma(log_mass, 1)

    def linear_correlation(self, r_edges: Array, redshift: float) -> Array:
        """Shell means of the linear ξ of matter."""
        return growth_factor(redshift, self.cosmology.Omega_m) ** 2 * mean_correlation(self._power, r_edges)

    def cumulative_density(self, redshift: float) -> tuple[Array, Array]:
        """A fine ladder of log m, and log n(> m) on it."""
        fine = self.mass_function(_FINE_LOG_MASS, redshift)
        slices = (fine[1:] - fine[:-1]) / np.log(fine[1:] / fine[:-1]) * _FINE_STEP
        return _FINE_LOG_MASS[:-1], np.log10(np.cumsum(slices[::-1])[::-1])

    def simulated_share(self, r: Array) -> Array:
        """As in the emulator, the simulations' ξ gives way to that of the propagators near 50 Mpc/h."""
        return np.exp(-((r / self._switch) ** 4))

    def propagators(self, redshift: float) -> tuple[Array, Array]:
        """The coefficients of the propagators of the emulator's 13 samples of haloes, (13, 3), and of matter."""
        growth = growth_factor(redshift, self.cosmology.Omega_m)
        return self._propagator(redshift), np.array([[growth, *self._matter_propagator(redshift)]])

    def propagated(self, first: Array, second: Array, r_edges: Array, redshift: float) -> Array:
        """Shell means of ξ at large r between fields with the propagators (A, 3) and (B, 3): (A, B, R)."""
        x = (WAVENUMBERS * self._displacement * growth_factor(redshift, self.cosmology.Omega_m)) ** 2
        terms = mean_correlation(
            self._power * np.exp(-np.minimum(x, 300)) * x ** np.arange(5)[:, None], r_edges
        )
        return second @ np.tensordot(first, terms[np.add.outer(np.arange(3), np.arange(3))], axes=1)

    def cumulative_correlation(self, r_edges: Array, redshift: float) -> Array:
        """Shell means of ξ between the emulator's eight samples of the most massive haloes: (8, 8, R)."""
        weights = np.array(
            [np.interp(redshift, self._redshifts, row) for row in np.eye(len(self._redshifts))]
        )
        r, quadrature, basis = _radial_basis(tuple(r_edges), self._log_r)
        direct = quadrature * self.simulated_share(r)
        simulated = (weights @ self._xi) @ np.einsum("rq,rqn->nr", direct, basis)
        own = self._propagator(redshift)[: len(_LOG_DENSITIES)]
        return simulated + self.propagated(own, own, r_edges, redshift) * (1 - direct.sum(axis=1))

    def bias(self, log_mass: Array, redshift: float) -> Array:
        """That of Tinker et al. 2010, whose ratios carry ξ beyond the emulator's masses."""
        return tinker_bias(COLLAPSE_OVERDENSITY / self.sigma(log_mass, redshift))

    def quadrature(self, lower: Array, upper: Array, redshift: float) -> tuple[Array, Array]:
        """Masses inside each interval of log m, and the density of haloes that each stands for."""
        half = (upper - lower)[:, None] / 2
        log_mass = lower[:, None] + half * (1 + _NODES)
        return log_mass, self.mass_function(log_mass, redshift) * _WEIGHTS * half

    def binned(self, log_mass_edges: Array, r_edges: Array, redshift: float) -> tuple[Array, Array, Array]:
        """The density and the mean log m of each mass bin, and shell means of ξ between the bins.

        The pairs of two bins are the mixed derivative of n₁ n₂ ξ(> n₁, > n₂) in cumulative density. Rarer
        haloes than the emulator's take ξ from its rarest, and commoner ones from the haloes between its
        last two nodes, each times the ratio of Tinker et al. 2010 biases. (The derivative at the last node
        itself rings by 40% near 1 Mpc/h.) Every step is continuous in the cosmology.
        """
        ladder, log_above = self.cumulative_density(redshift)
        last_nodes = _LOG_DENSITIES[:-3:-1]
        lightest, next_node, heaviest = np.interp([*-last_nodes, -_RAREST], -log_above, ladder)

        lower, upper = log_mass_edges[:-1], log_mass_edges[1:]
        split = np.clip(lightest, lower, upper)
        light_mass, light = self.quadrature(lower, split, redshift)
        heavy_mass, heavy = self.quadrature(split, upper, redshift)
        n_halo = (light + heavy).sum(axis=1)
        mean_log_mass = (light * light_mass + heavy * heavy_mass).sum(axis=1) / n_halo

        log_density = np.interp(np.clip(heavy_mass, lightest, heaviest), ladder, log_above)
        derivative = _DENSITY_BASIS(log_density) + _DENSITY_BASIS(log_density, 1) / np.log(10)
        boost = self.bias(heavy_mass, redshift) / self.bias(np.minimum(heavy_mass, heaviest), redshift)
        mixing = np.einsum("mq,mqn->mn", heavy * boost / n_halo[:, None], derivative)

        anchor = (10**last_nodes * [1, -1]) @ _DENSITY_BASIS(last_nodes) / -np.diff(10**last_nodes)
        anchor_mass, anchors = self.quadrature(np.array([lightest]), np.array([next_node]), redshift)
        anchor_bias = np.average(self.bias(anchor_mass, redshift), weights=anchors)
        scale = (light * self.bias(light_mass, redshift)).sum(axis=1) / n_halo / anchor_bias

        cumulative = self.cumulative_correlation(r_edges, redshift)
        radius = halo_radius(10 ** np.append(mean_log_mass, next_node).clip(lightest), self.cosmology.Omega_m)
        with_anchor = np.vstack([mixing, anchor]) @ np.tensordot(anchor, cumulative, axes=1)
        with_anchor = _continued_inwards(with_anchor, r_edges, radius + radius[-1])
        # Half of the pairs, to be added to their mirror image so that the sum is exactly symmetric
        half = mixing @ np.tensordot(mixing / 2, cumulative, axes=1)
        half += scale[:, None, None] * (with_anchor[:-1] + scale[:, None] / 2 * with_anchor[-1])
        return n_halo, mean_log_mass, half + half.transpose(1, 0, 2)
