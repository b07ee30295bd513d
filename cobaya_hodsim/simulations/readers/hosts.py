"""Hosts and subhaloes, for catalogues that do not say which is which."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ..._types import Array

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
