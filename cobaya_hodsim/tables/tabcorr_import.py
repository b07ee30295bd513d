"""TabCorr's w_p and ΔΣ files (Lange et al. 2019), read without TabCorr."""

import os
from dataclasses import fields
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from scipy.interpolate import CubicSpline

from .._errors import HodsimError
from .._types import Array
from .._version import __version__
from ..model.cosmology import Cosmology
from ..model.profiles import LOG_ETAS, profile_weights
from .base import HALVES, PROFILES, Table
from .facts import SIMULATIONS, mass_definition_of, reconcile
from .projected import LensingTable, ProjectedTable
from .storage import MAX_TABLE_VALUES, plain_attribute
from .tabcorr_file import argument, find_tables, label, parameters

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)
_KINDS: dict[tuple[str, str], type[Table]] = {
    ("wp", "auto"): ProjectedTable,
    ("mean_delta_sigma", "cross"): LensingTable,
}


def import_tabcorr(path: str | os.PathLike[str], group: str = "/", **stated: float | None) -> Any:
    """The `ProjectedTable` or `LensingTable` in a TabCorr file, or in one ``group`` of it.

    ``stated`` gives ``box_size``, ``Omega_m``, ``Omega_b``, ``h``, ``n_s`` and ``sigma_8``; the first two are
    needed unless the simulation is bolplanck, bolshoi or multidark. Halves by a secondary halo property are kept,
    and so is an Interpolator's grid of log_eta.
    """
    if not Path(path).is_file():
        raise HodsimError(f"There is no file {Path(path).absolute()}. Check the path.")
    try:
        with h5py.File(path, "r") as file:
            return _convert(*find_tables(file, group, str(path)), str(path), stated)
    except HodsimError:
        raise
    except (OSError, RuntimeError, KeyError, ValueError, IndexError, TypeError) as error:
        raise HodsimError(
            f"{path} is truncated, damaged or not as TabCorr writes it ({error}). Copy it again."
        ) from None


def _convert(
    groups: list[h5py.Group], log_eta: Array | None, name: str, stated: dict[str, float | None]
) -> Table:
    first = groups[0]
    attrs = {key: plain_attribute(value) for key, value in first.attrs.items()}
    if (kind := _KINDS.get((attrs["tpcf"], attrs["mode"]))) is None:
        raise HodsimError(
            f"{name} tabulates {attrs['tpcf']} in mode {attrs['mode']}, but only wp in mode auto and "
            "mean_delta_sigma in mode cross can be imported. Tabulate one of those."
        )
    key = str(attrs["prim_haloprop_key"]).removeprefix("halo_")
    if not key.lower().startswith("m"):
        raise HodsimError(f"{name} bins haloes by {key}, but the HOD needs a mass. Tabulate it by mass.")
    if (
        max(2 * sum(own["tpcf_matrix"].size for own in groups), first["gal_type"].size ** 2)
        > MAX_TABLE_VALUES
    ):
        raise HodsimError(f"{name} passes the limit of {MAX_TABLE_VALUES:,} numbers. Use fewer bins.")
    known = SIMULATIONS.get(str(attrs["simname"]), {})  # a file names its simulation and nothing more
    options = {key: value for key, value in stated.items() if value is not None}
    facts = reconcile(
        {"the options": options, f"{name} ({attrs['simname']})": known}, ("box_size", "Omega_m")
    )

    rows, datasets = first["gal_type"][()], _annuli(first, kind)
    for other in groups[1:]:
        if other["gal_type"][()].tobytes() != rows.tobytes() or not all(
            np.array_equal(datasets[key], values) for key, values in _annuli(other, kind).items()
        ):
            raise HodsimError(
                f"The tables of {name} differ in their haloes or radii. Choose one with --group."
            )
    edges, mass_bin = _mass_bins(rows, name)
    n_bins, upper = len(edges) - 1, _upper_rows(rows)
    classes = {"": mass_bin} | ({} if upper is None else {HALVES: mass_bin + n_bins * upper})
    matrices = np.array([own["tpcf_matrix"][()] for own in groups], dtype=float)
    if log_eta is not None:
        log_eta, matrices = _thinned(log_eta, matrices)
        datasets[f"{PROFILES}log_eta"] = log_eta
    at_zero = np.ones(1) if log_eta is None else profile_weights(log_eta, 0)
    for parts, (group, index) in enumerate(classes.items(), 1):
        datasets[f"{group}n_halo"], centrals, satellites = _shares(rows, index, parts * n_bins, name)
        found = (_w_p if kind is ProjectedTable else _delta_sigma)(matrices, centrals, satellites)
        for dataset, values in found.items():
            datasets[group + dataset] = np.tensordot(at_zero, values, 1)
            if log_eta is not None and dataset.endswith("s"):
                datasets[group + PROFILES + dataset] = values
    if kind is LensingTable and not 1e-2 < (largest := datasets["ds_c"].max()) < 1e6:
        raise HodsimError(
            f"The ΔΣ of {name} reaches {1e12 * largest:.3g}, which cannot be in h M_sun/Mpc². Tabulate it with "
            "particle masses in M_sun/h and lengths in Mpc/h."
        )
    n_halo, centrals, _ = _shares(rows, mass_bin, n_bins, name)
    datasets["mean_log_mass"] = np.where(n_halo > 0, centrals @ _mean_log_mass(rows), edges[:-1])

    notes, secondary = [], str(attrs.get("sec_haloprop_key"))
    if kind is ProjectedTable:
        notes.append(
            "Pairs inside one halo are TabCorr's: centrals and satellites are independent (docs/tables.md)."
        )
    if upper is None and np.count_nonzero(centrals, axis=1).max() > 1:
        notes.append(
            f"The bins of {secondary} are not halves, and were merged: the HOD depends on mass alone."
        )
    if fixed := parameters(first, but="" if log_eta is None else "log_eta"):
        notes.append(
            f"This is one {'table' if log_eta is None else 'grid'} of an Interpolator: it holds only for {fixed}."
        )
    if (definition := mass_definition_of(key) or key[1:]) != "200b":
        notes.append(f"Masses are M{definition}, not M200b, and so are the fitted HOD's.")
    split = {} if upper is None else {"split": "concentration" if secondary == "halo_nfw_conc" else secondary}
    chosen = first if log_eta is None else first.parent
    return kind.of(
        datasets | {"log_mass_edges": edges},
        cosmology=Cosmology(**{field.name: facts[field.name] for field in fields(Cosmology)}),
        redshift=float(attrs["redshift"]),
        volume=facts["box_size"] ** 3,
        mass_definition=definition,
        source=f"Imported from TabCorr's {Path(name).name} ({attrs['simname']})"
        + f", group {label(chosen)}" * (chosen.name != "/"),
        attrs={"notes": "\n".join(notes), "written_by": f"cobaya_hodsim {__version__}", **split},
        name=name,
    )


def _annuli(group: h5py.Group, kind: type[Table]) -> dict[str, Any]:
    if kind is LensingTable:  # the place of its edges among the arguments varies
        return {"rp_edges": argument(group, "rp_bins")}
    return {"rp_edges": argument(group, "rp_bins", 0), "pi_max": argument(group, "pi_max", 1)}


def _upper_rows(rows: np.ndarray) -> np.ndarray | None:
    """Which rows are upper halves, if the secondary property is split at its median and nowhere else."""
    if "sec_haloprop_percentile_min" not in (rows.dtype.names or ()):
        return None
    low, high = (rows[f"sec_haloprop_percentile_{end}"].clip(0, 1).round(6) for end in ("min", "max"))
    return low > 0 if set(zip(low, high, strict=True)) == {(0, 0.5), (0.5, 1)} else None


def _thinned(log_eta: Array, matrices: Array) -> tuple[Array, Array]:
    """The model puts one polynomial through a grid. Through many values that would swing, so they become a few."""
    if len(log_eta) <= len(LOG_ETAS):
        return log_eta, matrices
    nodes = np.interp(np.polynomial.chebyshev.chebpts2(len(LOG_ETAS)), [-1, 1], log_eta[[0, -1]])
    return nodes, CubicSpline(log_eta, matrices)(nodes)


def _shares(rows: np.ndarray, index: np.ndarray, n_classes: int, name: str) -> tuple[Array, Array, Array]:
    """Each class's density, and each row's share of its centrals and of its satellites: (class, row)."""
    shares = []
    for kind in ("centrals", "satellites"):
        density = (
            (index == np.arange(n_classes)[:, None]) * rows["n_h"] * (rows["gal_type"].astype(str) == kind)
        )
        n_halo = density.sum(axis=1)
        shares.append(density / np.where(n_halo > 0, n_halo, 1)[:, None])
    if not np.array_equal(shares[0].any(axis=1), shares[1].any(axis=1)):
        raise HodsimError(
            f"{name} lacks the centrals or the satellites of some mass bins. Tabulate it again."
        )
    return n_halo, shares[0], shares[1]


def _w_p(packed: Array, centrals: Array, satellites: Array) -> dict[str, Array]:
    """(table, class, class, P), from the lower triangles of (table, P, row, row)."""
    size = centrals.shape[1]
    matrix, (i, j) = np.empty((*packed.shape[:2], size, size)), np.tril_indices(size)
    matrix[..., i, j] = matrix[..., j, i] = packed
    kinds = {"c": centrals, "s": satellites}
    return {f"w_{a}{b}": np.moveaxis(kinds[a] @ matrix @ kinds[b].T, 1, 3) for a, b in ("cc", "cs", "ss")}


def _delta_sigma(matrices: Array, centrals: Array, satellites: Array) -> dict[str, Array]:
    """(table, class, P) in h M_sun/pc², from (table, P, row) in h M_sun/Mpc²."""
    by_row = 1e-12 * matrices.swapaxes(1, 2)
    return {"ds_c": centrals @ by_row, "ds_s": satellites @ by_row}


def _mass_bins(rows: np.ndarray, name: str) -> tuple[Array, np.ndarray]:
    """The edges, with a bin for each gap that TabCorr leaves where there are no haloes, and each row's bin."""
    low, high = (rows[f"log_prim_haloprop_{end}"].astype(float).round(9) for end in ("min", "max"))
    edges = np.union1d(low, high)
    index = np.searchsorted(edges, low)
    if not np.array_equal(edges[index + 1], high):
        raise HodsimError(f"The mass bins of {name} overlap. Tabulate it again.")
    return edges, index


def _mean_log_mass(rows: np.ndarray) -> Array:
    """TabCorr takes dn/dm ∝ m^index inside a bin; its older files mean a constant dn/dlog m."""
    low, high = rows["log_prim_haloprop_min"], rows["log_prim_haloprop_max"]
    has_index = "prim_haloprop_dist_index" in (rows.dtype.names or ())
    slope = rows["prim_haloprop_dist_index"] + 1 if has_index else 0
    above = np.outer((1 + _NODES) / 2, high - low)
    weights = _WEIGHTS[:, None] * 10 ** (slope * above)
    return low + (weights * above).sum(axis=0) / weights.sum(axis=0)
