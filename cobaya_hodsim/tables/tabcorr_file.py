"""Finding one's way in the files of TabCorr (Lange et al. 2019) and of its Interpolator."""

from typing import Any

import h5py
import numpy as np

from .._errors import HodsimError
from .._types import Array

_GRID = "param_dict_table"


def find_tables(file: h5py.File, group: str, name: str) -> tuple[list[h5py.Group], Array | None]:
    """The table in ``group``; or, if that is an Interpolator in log_eta alone, its tables and their log_eta."""
    if f"{group}/tpcf_matrix" in file:
        return [file[group]], None
    parent, cause = file[group] if isinstance(file.get(group), h5py.Group) else file, ""
    if _GRID in parent and group in file:
        grid = _grid(parent)
        axes = [key for key in grid.dtype.names or () if key != "tabcorr_index" and len(set(grid[key])) > 1]
        if axes != ["log_eta"]:
            cause = f"Only a grid in log_eta alone is kept whole, and this one is in {', '.join(axes) or 'nothing'}. "
        elif not grid["log_eta"].min() <= 0 <= grid["log_eta"].max():
            cause = "A grid is kept whole only if it spans log_eta = 0. "
        else:
            grid = np.sort(grid, order="log_eta")
            return [parent[f"tabcorr_{index}"] for index in grid["tabcorr_index"]], grid["log_eta"]
    if groups := [parent[key] for key in parent if f"{key}/tpcf_matrix" in parent]:
        labels = ", ".join(map(label, groups[:100])) + ", ..." * (len(groups) > 100)
        raise HodsimError(f"{name} holds the tables {labels}. {cause}Choose one with --group.")
    raise HodsimError(f"{name} is not a TabCorr file: {group} has no tpcf_matrix. Check the path.")


def _grid(group: h5py.Group) -> np.ndarray:
    return group[_GRID][:100_000]


def parameters(group: h5py.Group, but: str = "") -> str:
    """The values at which an Interpolator tabulated this one of its tables, as in ``log_eta = -0.477``."""
    index = group.name.rpartition("/tabcorr_")[2]
    if not index.isdigit() or _GRID not in group.parent:
        return ""
    rows = _grid(group.parent)
    names = [name for name in rows.dtype.names or () if name not in ("tabcorr_index", but)]
    own = rows[rows["tabcorr_index"] == int(index)]
    return ", ".join(f"{name} = {row[name]:.4g}" for row in own for name in names)


def label(group: h5py.Group) -> str:
    """A group's name and its `parameters`."""
    return group.name[1:] + (f" ({values})" if (values := parameters(group)) else "")


def argument(group: h5py.Group, keyword: str, position: int | None = None) -> Any:
    """An argument of halotools' function, however it was passed. Without a ``position``, the one that holds edges."""
    if (by_keyword := f"tpcf_kwargs/{keyword}") in group:
        return group[by_keyword][()]
    if position is not None:
        return group[f"tpcf_args/arg_{position}"][()]
    shape = (len(group["tpcf_matrix"]) + 1,)
    return [item for item in group["tpcf_args"].values() if item.shape == shape][-1][()]
