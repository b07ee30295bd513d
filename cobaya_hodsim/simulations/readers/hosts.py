"""Which haloes are hosts and which are subhaloes."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ..._errors import HodsimError
from ..._types import Array
from .catalogue import Columns

_BATCH = 100_000


def find_hosts(position: Array, radius: Array, box_size: float) -> NDArray[np.bool_]:
    """Which haloes have their centre inside no halo of larger radius, as in ROCKSTAR's ``find_parents``."""
    tree = KDTree(position, boxsize=box_size, balanced_tree=False)
    host = np.ones(len(radius), dtype=bool)
    for start in range(0, len(radius), _BATCH):
        batch = tree.indices[start : start + _BATCH]  # neighbours in space, so that the tree stays in cache
        inside = tree.query_ball_point(position[batch], radius[batch], return_sorted=False)
        parent = np.repeat(batch, [len(found) for found in inside])
        child = np.fromiter((index for found in inside for index in found), dtype=int)
        host[child[radius[child] < radius[parent]]] = False
    return host


def stated_hosts(rows: Columns, name: str) -> NDArray[np.bool_] | None:
    """Which haloes are hosts by their parent IDs or by a flag; None if the catalogue has neither."""
    if "pid" not in rows:
        flag = rows.get("is_host")
        return flag == 1 if flag is not None and np.isin(flag, (0, 1)).all() and flag.any() else None
    pid, ids = rows["pid"], rows.get("id")
    host = (pid < 0) | (ids is not None and pid == ids)
    if pid.min() == 0 and (ids is None or ids.all()):  # AHF's mark, where no halo has the ID 0
        host |= pid == 0
    elif pid.min() == 0 and np.mean(pid == 0) > np.mean(host):
        raise HodsimError(
            f"{name} marks hosts with the parent ID 0, which is also the ID of a halo. To find hosts from "
            "positions, give --columns pid=none."
        )
    if not host.any():
        raise HodsimError(
            f"{name} has no hosts: no parent ID is -1, 0 or the halo's own. To find hosts from positions, "
            "give --columns pid=none."
        )
    return host
