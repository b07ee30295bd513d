"""The curves that a table's figures compare it with: Tinker's mass function, and NFW profiles."""

from dataclasses import asdict

import numpy as np

from .._types import Array
from ..model import nfw
from ..model.cosmology import Cosmology, halo_radius
from ..tables.base import Table


def _use_cosmology(table: Table) -> str:
    """Give colossus the table's cosmology; return a line for a legend on what had to be assumed."""
    from colossus.cosmology import cosmology

    known = {name: value for name, value in asdict(table.cosmology).items() if np.isfinite(value)}
    full = asdict(Cosmology()) | known
    names = {"Om0": "Omega_m", "Ob0": "Omega_b", "sigma8": "sigma_8", "ns": "n_s"}
    parameters = {theirs: full[ours] for theirs, ours in names.items()}
    cosmology.setCosmology(
        "table", flat=True, H0=100 * full["h"], relspecies=False, persistence="", **parameters
    )
    assumed = ", ".join(f"{name} = {value:g}" for name, value in full.items() if name not in known)
    return f"\n(assuming {assumed})" if assumed else ""


def _colossus_definition(table: Table) -> str | None:
    definition = table.mass_definition
    if definition[:-1].isdigit() and definition[-1] in "bmc":
        return definition.replace("b", "m")
    return "vir" if definition == "vir" else None


def tinker_mass_function(table: Table) -> tuple[Array | None, str]:
    """Haloes per volume in each of the table's bins according to Tinker et al. 2008, and a legend's label.

    There are none for an overdensity outside the range of their fit.
    """
    from colossus.cosmology import cosmology
    from colossus.halo import mass_so
    from colossus.lss import mass_function

    assumed, definition = _use_cosmology(table), _colossus_definition(table)
    redshift, mdef = max(table.redshift, 0), definition or "200m"
    overdensity = round(mass_so.densityThreshold(redshift, mdef) / cosmology.getCurrent().rho_m(redshift))
    if not 200 <= overdensity <= 3200:
        return None, f"Tinker et al. 2008 do not cover {overdensity} times the mean density"
    nodes, weights = np.polynomial.legendre.leggauss(5)
    width = np.diff(table.log_mass_edges)
    mass = 10 ** (table.log_mass[:, None] + width[:, None] * nodes / 2)
    per_ln = mass_function.massFunction(mass.ravel(), redshift, mdef=mdef, model="tinker08", q_out="dndlnM")
    label = f"Tinker et al. 2008{'' if definition else ', M200b'}{assumed}"
    return per_ln.reshape(mass.shape) @ weights * width / 2 * np.log(10), label


def nfw_shares(radius: float, concentration: float, r_edges: Array) -> tuple[Array, Array]:
    """The share of a cut NFW halo's mass in each shell, and that of its pairs."""
    shells = nfw.radius_enclosing(((np.arange(150) + 0.5) / 150) ** 2, radius, radius / concentration)
    weight = np.diff((np.arange(151) / 150) ** 2)
    a, b = shells[:, None, None], shells[:, None]
    # Between two thin spheres of radii a and b, r² is uniform from (a − b)² to (a + b)².
    closer = np.clip((r_edges**2 - (a - b) ** 2) / (4 * a * b), 0, 1)
    pairs = np.einsum("a,b,abr->r", weight, weight, closer)
    return np.diff(nfw.enclosed_fraction(r_edges, radius, radius / concentration)), np.diff(pairs)


def concentrations(table: Table) -> tuple[Array, Array, str]:
    """Each bin's halo radius and concentration, and where the second is from."""
    from colossus.halo import concentration, mass_so

    assumed, mass, redshift = _use_cosmology(table), 10**table.mean_log_mass, max(table.redshift, 0)
    definition = _colossus_definition(table) or "200m"
    if definition == "200m":
        radius = halo_radius(mass, table.cosmology.Omega_m)
    else:
        radius = mass_so.M_to_R(mass, redshift, definition) * (1 + redshift) / 1000
    stored = table.extras.get("concentration")
    if stored is not None and np.all(stored[table.n_halo > 0] > 0):
        return radius, stored, "NFW, median concentration"
    values = concentration.concentration(mass, definition, redshift, "diemer19", range_warning=False)
    return radius, values, f"NFW, Diemer & Joyce 2019{assumed}"
