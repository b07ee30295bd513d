"""Tables built from the Dark Quest emulator; docs/emulator.md gives the recipe and its accuracy."""

from dataclasses import dataclass, replace

import numpy as np

from .._errors import HodsimError, check_choice
from .._types import Array
from ..model.convolution import convolution_matrices, nfw_shell_means
from ..model.cosmology import Cosmology, halo_radius
from ..model.projection import shell_centres, shell_volumes
from ..tables.base import MATTER
from ..tables.table import HaloTable
from .concentration import concentration
from .haloes import INTERPOLATIONS, LOG_MASS_RANGE, MAX_REDSHIFT, EmulatedHaloes
from .matter import matter_correlation

EXCLUSIONS = ("hard-sphere", "none")
SOURCE = "emulator-derived: Dark Quest (Nishimichi et al. 2019), NFW satellites"
_MAX_VALUES = 60_000_000
_MANTISSA_BITS = 14


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """The grids of an emulated table, and its treatment of neighbouring haloes.

    Steps are in dex. One shell runs from 0 to ``r_min``, and the others up to ``r_max`` or just beyond.
    ``exclusion`` is ``hard-sphere`` (no two haloes overlap) or ``none`` (only the emulator's own rule, that
    no centre lies inside another halo). ``volume`` is the V_sim that likelihoods take the table to have.
    ``matter`` adds the correlation with matter, which only lensing needs.
    """

    log_mass_min: float = 10.6
    log_mass_max: float = 15.5
    mass_step: float = 0.1
    r_min: float = 0.01
    r_max: float = 140.0
    r_step: float = 0.02
    exclusion: str = "hard-sphere"
    volume: float = 2.7e8
    matter: bool = True

    def __post_init__(self) -> None:
        check_choice("exclusion", self.exclusion, EXCLUSIONS)
        low, high = LOG_MASS_RANGE
        if not low <= self.log_mass_min < self.log_mass_max <= high:
            raise HodsimError(
                f"log m runs from {self.log_mass_min:g} to {self.log_mass_max:g}, but must increase and stay "
                f"within {low:g} to {high:g}."
            )
        if not (1e-3 <= self.r_min <= 1 and 10 <= self.r_max <= 500):
            raise HodsimError(
                f"r runs from {self.r_min:g} to {self.r_max:g} Mpc/h, but must start between 0.001 and 1 and "
                "end between 10 and 500."
            )
        if not (0 < self.mass_step <= 0.5 and 0 < self.r_step <= 0.2):
            raise HodsimError(
                f"The steps are {self.mass_step:g} dex in mass and {self.r_step:g} in radius, but must be "
                "positive and at most 0.5 and 0.2."
            )
        if not 0 < self.volume < np.inf:
            raise HodsimError(f"volume is {self.volume:g}, but must be a positive volume in (Mpc/h)^3.")
        bins, shells = self._mass_bins, np.log10(self.r_max / self.r_min) / self.r_step
        if bins * shells * max(bins, shells) > _MAX_VALUES:
            raise HodsimError(f"{bins:.0f} mass bins and {shells:.0f} shells are too many. Use wider steps.")
        if abs(bins - round(bins)) > 1e-6:
            raise HodsimError(
                f"Mass steps of {self.mass_step:g} dex do not fill log m = {self.log_mass_min:g} to "
                f"{self.log_mass_max:g}. Change the step or one end."
            )

    @property
    def _mass_bins(self) -> float:
        return (self.log_mass_max - self.log_mass_min) / self.mass_step

    @property
    def log_mass_edges(self) -> Array:
        """The edges of the mass bins."""
        return np.linspace(self.log_mass_min, self.log_mass_max, round(self._mass_bins) + 1)

    def r_edges(self, margin: float = 0) -> Array:
        """The edges of the shells, carried on to ``margin`` beyond the last one."""

        def ladder(end: float) -> Array:
            steps = np.ceil(np.log10(end / self.r_min) / self.r_step - 1e-6)
            return self.r_min * 10 ** (self.r_step * np.arange(steps + 1))

        return np.append(0, ladder(ladder(self.r_max)[-1] + margin))


def _exclude(xi: Array, r_edges: Array, closest: Array) -> None:
    """Make ξ −1 inside the (M, M) distances ``closest``, keeping the true mean of the shell that is cut."""
    np.maximum(xi, -1, out=xi)
    i, j = np.indices(closest.shape)
    cut = np.searchsorted(r_edges, closest) - 1
    outer, centres = r_edges[cut + 1], shell_centres(r_edges)
    left = 4 * np.pi / 3 * (outer**3 - closest**3)
    shift = ((closest - r_edges[cut]) / 2) / np.diff(centres)[cut]  # of the centre, in shells
    outside = (1 - shift) * xi[i, j, cut] + shift * xi[i, j, cut + 1]
    xi[np.arange(xi.shape[2]) < cut[..., None]] = -1
    xi[i, j, cut] = (1 + outside) * left / shell_volumes(r_edges)[cut] - 1


def _symmetric(values: Array) -> Array:
    total = values + values.transpose(1, 0, 2)
    total /= 2
    return total


def check_redshift(redshift: float) -> None:
    """Refuse a redshift outside the emulator's range."""
    if not 0 <= redshift <= MAX_REDSHIFT:
        raise HodsimError(f"The Dark Quest emulator covers redshifts 0 to {MAX_REDSHIFT}, not {redshift:g}.")


def build_table(haloes: EmulatedHaloes, redshift: float, recipe: Recipe) -> HaloTable:
    """The table of ``haloes`` at one redshift."""
    check_redshift(redshift)
    Omega_m = haloes.cosmology.Omega_m
    # Two convolutions draw on ξ up to two halo radii beyond the last shell.
    r_edges = recipe.r_edges(margin=2 * float(halo_radius(10**recipe.log_mass_max, 0.17)))
    kept = slice(len(recipe.r_edges()) - 1)
    n_halo, log_mass, xi_cc = haloes.binned(recipe.log_mass_edges, r_edges, redshift)
    radius = halo_radius(10**log_mass, Omega_m)
    closest = np.add if recipe.exclusion == "hard-sphere" else np.maximum
    _exclude(xi_cc, r_edges, closest.outer(radius, radius))

    c = concentration(log_mass, lambda values: haloes.sigma(values, redshift), Omega_m, redshift)
    rho = nfw_shell_means(r_edges, radius, c)
    spread = convolution_matrices(r_edges, radius, c)
    xi_cs = np.empty_like(xi_cc)
    np.matmul(xi_cc, spread, out=xi_cs.transpose(1, 0, 2))
    xi_ss = xi_cs @ spread[..., kept]
    extras = {"mean_log_mass": log_mass, "xi_linear": haloes.linear_correlation(recipe.r_edges(), redshift)}
    if recipe.matter:
        xi_c = matter_correlation(haloes, recipe.log_mass_edges, r_edges, redshift, c)
        extras |= {f"{MATTER}xi_c": xi_c[:, kept], f"{MATTER}xi_s": (xi_c[:, None] @ spread)[:, 0, kept]}
    return HaloTable(
        log_mass_edges=recipe.log_mass_edges,
        r_edges=recipe.r_edges(),
        n_halo=n_halo,
        rho=rho[:, kept],
        lambda_=np.maximum(rho[:, None] @ spread, 0)[:, 0, kept],
        xi_cc=xi_cc[..., kept],
        xi_cs=xi_cs[..., kept],
        xi_ss=_symmetric(xi_ss),
        cosmology=haloes.cosmology,
        redshift=redshift,
        volume=recipe.volume,
        source=SOURCE + (", quadratic in cosmology" if haloes.interpolation == "quadratic" else ""),
        extras=extras,
        attrs={"exclusion": recipe.exclusion},
        name="DarkQuest",
    )


def _rounded(values: Array) -> Array:
    mantissa, exponent = np.frexp(values)
    return np.ldexp(np.round(np.ldexp(mantissa, _MANTISSA_BITS)), exponent - _MANTISSA_BITS)


def emulate_table(
    cosmology: Cosmology,
    redshift: float = 0.0,
    recipe: Recipe | None = None,
    interpolation: str = INTERPOLATIONS[0],
) -> HaloTable:
    """A table to be saved: its three ξ are rounded to 6 parts in 10⁵, which makes the file far smaller."""
    table = build_table(EmulatedHaloes(cosmology, interpolation), redshift, recipe or Recipe())
    return replace(
        table, xi_cc=_rounded(table.xi_cc), xi_cs=_rounded(table.xi_cs), xi_ss=_rounded(table.xi_ss)
    )
