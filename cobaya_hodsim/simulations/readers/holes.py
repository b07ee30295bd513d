"""Regions of a box that are emptier than any void, as when a piece of a catalogue is missing."""

from itertools import combinations

import numpy as np
from scipy.ndimage import maximum_filter, uniform_filter

from ..._errors import HodsimError
from ..._types import Array

_SIDE = 64
#: The widths of the slabs, rods and cubes that are searched, in cells.
_WIDTHS = (31, 27, 23, 19, 15, 11, 7, 5, 3, 1)


def _is_unnatural(counts: np.ndarray, empty: np.ndarray, window: np.ndarray) -> bool:
    """Whether the rest of the box makes the ``empty`` windows less likely than 1e-7.

    Counts in a window are taken as negative binomial, with the scatter that they have once the hole is filled.
    That underrates true voids, which in a box of 40 Mpc/h reach 2e-7 where 50 haloes are due.
    """
    hole = maximum_filter(empty, window, mode="wrap")
    filled = np.where(hole, counts[~hole].mean(), counts)
    inside = uniform_filter(filled, window, mode="wrap") * window.prod()
    mean = inside.mean()
    clustering = max(inside.var() / mean**2 - 1 / mean, 0.01)
    return bool((1 + mean * clustering) ** (-1 / clustering) * counts.size / window.prod() < 1e-7)


def check_no_hole(position: Array, box_size: float, name: str) -> None:
    """Refuse haloes that leave a slab, a rod or a cube of the box empty where 60 or more are due."""
    if len(position) < 200 or len(np.unique(position[:10_000, 0])) ** 2 < len(position[:10_000]):
        return  # too few to tell, or on a lattice
    cells = tuple((axis * (_SIDE / box_size)).astype(np.int32) for axis in position.T)
    cube = np.bincount(np.ravel_multi_index(cells, (_SIDE,) * 3, "wrap"), minlength=_SIDE**3)
    for across in (axes for n in (1, 2, 3) for axes in combinations(range(3), n)):
        counts = cube.reshape((_SIDE,) * 3).sum(axis=tuple({0, 1, 2} - set(across)), dtype=float)
        for width in _WIDTHS:
            window = np.full(len(across), width)
            if (due := len(position) * window.prod() / counts.size) < 60:
                break
            empty = uniform_filter(counts, window, mode="wrap") * window.prod() < 0.5
            if empty.any() and _is_unnatural(counts, empty, window):
                centre = (np.argwhere(empty)[0] + 0.5) * box_size / _SIDE
                place = ", ".join(f"{'xyz'[axis]} = {x:.3g}" for axis, x in zip(across, centre, strict=True))
                raise HodsimError(
                    f"{name} has no haloes within {width / _SIDE * box_size / 2:.3g} Mpc/h of {place}, where "
                    f"about {due:,.0f} are due. A piece is missing: give all the files of the catalogue, and "
                    "check --box-size."
                )
