"""TabCorr's w_p files (Lange et al. 2019), read without TabCorr."""

import os
from dataclasses import fields
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from .._errors import HodsimError
from .._types import Array
from .._version import __version__
from ..model.cosmology import Cosmology
from .facts import SIMULATIONS, mass_definition_of, reconcile
from .projected import ProjectedTable
from .storage import MAX_TABLE_VALUES, plain_attribute

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)


def import_tabcorr(path: str | os.PathLike[str], group: str = "/", **stated: float | None) -> ProjectedTable:
    """The table in a TabCorr file, or in one ``group`` of it.

    ``stated`` gives ``box_size``, ``Omega_m``, ``Omega_b``, ``h``, ``n_s`` and ``sigma_8``; the first two are
    needed unless the simulation is bolplanck, bolshoi or multidark. Bins of a secondary halo property are merged.
    """
    if not Path(path).is_file():
        raise HodsimError(f"There is no file {Path(path).absolute()}. Check the path.")
    try:
        with h5py.File(path, "r") as file:
            return _convert(_find(file, group, str(path)), str(path), stated)
    except HodsimError:
        raise
    except (OSError, RuntimeError, KeyError, ValueError, IndexError, TypeError) as error:
        raise HodsimError(
            f"{path} is truncated, damaged or not as TabCorr writes it ({error}). Copy it again."
        ) from None


def _find(file: h5py.File, group: str, name: str) -> h5py.Group:
    if f"{group}/tpcf_matrix" in file:
        return file[group]
    if groups := [file[key] for key in file if f"{key}/tpcf_matrix" in file]:
        labels = ", ".join(map(_label, groups[:100])) + ", ..." * (len(groups) > 100)
        raise HodsimError(f"{name} holds the tables {labels}. Choose one with --group.")
    raise HodsimError(f"{name} is not a TabCorr file: {group} has no tpcf_matrix. Check the path.")


def _parameters(group: h5py.Group) -> str:
    """The values at which an Interpolator tabulated this one of its tables, as in ``log_eta = -0.477``."""
    index = group.name.rpartition("/tabcorr_")[2]
    if not index.isdigit() or "param_dict_table" not in group.parent:
        return ""
    rows = group.parent["param_dict_table"][:100_000]
    names = [name for name in rows.dtype.names if name != "tabcorr_index"]
    own = rows[rows["tabcorr_index"] == int(index)]
    return ", ".join(f"{name} = {row[name]:.4g}" for row in own for name in names)


def _label(group: h5py.Group) -> str:
    return group.name[1:] + (f" ({parameters})" if (parameters := _parameters(group)) else "")


def _convert(group: h5py.Group, name: str, stated: dict[str, float | None]) -> ProjectedTable:
    attrs = {key: plain_attribute(value) for key, value in group.attrs.items()}
    if (attrs["tpcf"], attrs["mode"]) != ("wp", "auto"):
        raise HodsimError(
            f"{name} tabulates {attrs['tpcf']} in mode {attrs['mode']}, but only wp in mode auto can be "
            "imported. Tabulate halotools' wp."
        )
    key = str(attrs["prim_haloprop_key"]).removeprefix("halo_")
    if not key.lower().startswith("m"):
        raise HodsimError(f"{name} bins haloes by {key}, but the HOD needs a mass. Tabulate it by mass.")
    if max(2 * group["tpcf_matrix"].size, group["gal_type"].size ** 2) > MAX_TABLE_VALUES:
        raise HodsimError(f"{name} passes the limit of {MAX_TABLE_VALUES:,} numbers. Use fewer bins.")
    known = SIMULATIONS.get(str(attrs["simname"]), {})  # a file names its simulation and nothing more
    options = {key: value for key, value in stated.items() if value is not None}
    facts = reconcile(
        {"the options": options, f"{name} ({attrs['simname']})": known}, ("box_size", "Omega_m")
    )

    rows = group["gal_type"][()]
    edges, index = _mass_bins(rows, name)
    shares = {}
    for kind in ("centrals", "satellites"):  # each row's share of its mass bin
        density = (index == np.arange(len(edges) - 1)[:, None]) * rows["n_h"]
        density *= rows["gal_type"].astype(str) == kind
        n_halo = density.sum(axis=1)
        shares[kind] = density / np.where(n_halo > 0, n_halo, 1)[:, None]
    centrals, satellites = shares.values()
    if not np.array_equal(centrals.any(axis=1), satellites.any(axis=1)):
        raise HodsimError(
            f"{name} lacks the centrals or the satellites of some mass bins. Tabulate it again."
        )
    packed = group["tpcf_matrix"][()]
    matrix, (i, j) = np.empty((len(packed), len(rows), len(rows))), np.tril_indices(len(rows))
    matrix[:, i, j] = matrix[:, j, i] = packed
    w_cc, w_cs, w_ss = (
        np.moveaxis(first @ matrix @ second.T, 0, 2)
        for first, second in ((centrals, centrals), (centrals, satellites), (satellites, satellites))
    )

    notes = ["Pairs inside one halo are TabCorr's: centrals and satellites are independent (docs/tables.md)."]
    if np.count_nonzero(centrals, axis=1).max() > 1:
        notes.append(f"The bins of {attrs['sec_haloprop_key']} were merged: the HOD depends on mass alone.")
    if parameters := _parameters(group):
        notes.append(f"This is one table of an Interpolator: it holds only for {parameters}.")
    if (definition := mass_definition_of(key) or key[1:]) != "200b":
        notes.append(f"Masses are M{definition}, not M200b, and so are the fitted HOD's.")
    return ProjectedTable(
        log_mass_edges=edges,
        n_halo=n_halo,
        rp_edges=_argument(group, 0, "rp_bins"),
        pi_max=_argument(group, 1, "pi_max"),
        w_cc=w_cc,
        w_cs=w_cs,
        w_ss=w_ss,
        cosmology=Cosmology(**{field.name: facts[field.name] for field in fields(Cosmology)}),
        redshift=float(attrs["redshift"]),
        volume=facts["box_size"] ** 3,
        mass_definition=definition,
        source=f"Imported from TabCorr's {Path(name).name} ({attrs['simname']})"
        + f", group {_label(group)}" * (group.name != "/"),
        extras={"mean_log_mass": np.where(n_halo > 0, centrals @ _mean_log_mass(rows), edges[:-1])},
        attrs={"notes": "\n".join(notes), "written_by": f"cobaya_hodsim {__version__}"},
        name=name,
    )


def _argument(group: h5py.Group, position: int, keyword: str) -> Any:
    """An argument of halotools' ``wp``, however it was passed."""
    by_keyword = f"tpcf_kwargs/{keyword}"
    return group[by_keyword if by_keyword in group else f"tpcf_args/arg_{position}"][()]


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
