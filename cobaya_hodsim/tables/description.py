"""A table in words."""

from dataclasses import asdict

import numpy as np
from numpy.typing import ArrayLike

from .._types import Array
from .base import HALVES, MATTER, PROFILES, Table
from .projected import LensingTable, ProjectedTable
from .table import HaloTable

_SETTINGS = (
    "satellites",
    "particles_per_halo",
    "exclusion",
    "tolerance",
    "seed",
    "mass_function_weights",
    "members",
)


def mass_ranges(log_mass_edges: Array, chosen: ArrayLike) -> str:
    """The runs of chosen bins, as in ``12.1-12.3, 14.8-15``."""
    steps = np.flatnonzero(np.diff(chosen, prepend=False, append=False))
    return ", ".join(f"{low:.5g}-{high:.5g}" for low, high in log_mass_edges[steps].reshape(-1, 2))


def notes_of(table: Table) -> list[str]:
    """What whoever made the table wants its user to know."""
    return str(table.attrs.get("notes", "")).splitlines()


def describe(table: Table) -> str:
    """What ``hodsim table info`` prints."""
    edges = table.log_mass_edges
    known = {name: value for name, value in asdict(table.cosmology).items() if np.isfinite(value)}
    rows = {
        "table": f"{table.name} (valid; fingerprint {table.fingerprint()})",
        "source": table.source,
        "cosmology": ", ".join(f"{name} = {value:g}" for name, value in known.items()),
        "redshift": f"{round(table.redshift, 4) + 0:g}",
        "volume": f"{table.volume:.4g} (Mpc/h)^3",
        "mass bins": f"{table.n_mass}, log M{table.mass_definition} from {edges[0]:.5g} to {edges[-1]:.5g}",
        "host haloes": f"{table.n_halo.sum():.4g} (h/Mpc)^3",
        "empty bins": mass_ranges(edges, table.n_halo == 0) or "none",
    }
    if isinstance(table, HaloTable):
        r = table.r_edges
        rows["shells"] = f"{len(r) - 1}, r from {r[0]:.3g} to {r[-1]:.4g} Mpc/h"
    elif isinstance(table, ProjectedTable | LensingTable):
        rows["r_p edges"] = f"{', '.join(f'{edge:.4g}' for edge in table.rp_edges)} Mpc/h (already projected)"
    if isinstance(table, ProjectedTable):
        rows["pi_max"] = f"{table.pi_max[0]:g} Mpc/h"
    rows["statistics"] = (
        "delta_sigma" if isinstance(table, LensingTable) else "w_p" + ", delta_sigma" * table.has(MATTER)
    )
    rows["split"] = (
        f"halves by {table.attrs.get('split', 'a second property')}" if table.has(HALVES) else "none"
    )
    if table.has(PROFILES):
        rows["log_eta"] = ", ".join(f"{value:.3g}" for value in table.dataset(f"{PROFILES}log_eta"))
    if "halo_count" in table.extras:
        rows["host haloes"] += f", {table.extras['halo_count'].sum():,} in all"
    rows["errors"] = (
        "from the scatter between realisations"
        if "deviations/xi_cc" in table.extras
        else "Poisson, on n(m) and the profiles; none on w_p without a second realisation"
        if "rho_error" in table.extras
        else "none"
    )
    rows |= {name.replace("_", " "): str(table.attrs[name]) for name in _SETTINGS if name in table.attrs}
    rows["notes"] = "\n".join(notes_of(table))
    width = max(map(len, rows)) + 2
    return "\n".join(
        f"{name:<{width}}" + value.replace("\n", "\n" + " " * width) for name, value in rows.items() if value
    )
