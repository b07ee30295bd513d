"""Occupations in a table's mass bins: at their centres, or integrated across them.

With u running from −1/2 to 1/2 across a bin, the *moments* of an occupation f are ∫f du and ∫f u du. A bin whose
haloes lie as 1 + tilt × u has the mean occupation ∫f du + tilt × ∫f u du, so the moments serve any table.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._compiled import compiled
from .._types import Array

MASS_INTEGRATIONS = ("average", "centre")
#: The axis of moments.
MEAN, SLOPE = range(2)

#: Occupations of some ``rows`` of a batch at ``log_mass``, which is (node) or (row, node): a (row, node) array each.
Occupations = Callable[[np.ndarray | slice, Array], Sequence[Array]]

#: A cell is split if a fourth difference there is this share of all the galaxies. Its error is ten times less
#: at a step, and 180 times less where the occupation is smooth.
_ROUGH = 4e-3
_PARTS, _MOST_SPLITS = 4, 4
_NODES = np.linspace(0, 1, 2 * _PARTS + 1)
_CENTRES = _NODES[1::2] - 0.5


@compiled(fastmath={"contract", "reassoc"})
def _simpson(f: Array, haloes: Array, totals: Array, moments: Array, rough: np.ndarray) -> None:
    """The moments of cells whose edges and centres have the values ``f``, and which of them are `_ROUGH`.

    ``totals`` are the numbers of galaxies in each row; they are worked out where they are negative.
    """
    n_cells = moments.shape[2]
    for row in range(len(f)):
        weights, total = haloes[min(row, len(haloes) - 1)], 0.0
        for i in range(n_cells):
            low, centre, high = f[row, 2 * i], f[row, 2 * i + 1], f[row, 2 * i + 2]
            moments[row, MEAN, i], moments[row, SLOPE, i] = (low + 4 * centre + high) / 6, (high - low) / 12
            total += weights[i] * moments[row, MEAN, i]
        if totals[row] < 0:
            totals[row] = total
        for i in range(n_cells):
            j = min(max(2 * i + 1, 2), 2 * n_cells - 2)
            fourth = f[row, j - 2] + f[row, j + 2] - 4 * (f[row, j - 1] + f[row, j + 1]) + 6 * f[row, j]
            rough[row, i] |= weights[i] * abs(fourth) > _ROUGH * totals[row] + 1e-40


@dataclass(frozen=True, eq=False)
class MassBins:
    """Bins with these ``edges`` in log m. Their ``haloes`` say where an integral must be accurate."""

    edges: Array
    haloes: Array
    average: bool

    def __len__(self) -> int:
        return len(self.edges) - 1

    @cached_property
    def centres(self) -> Array:
        return (self.edges[1:] + self.edges[:-1]) / 2

    def tilt(self, mean_log_mass: Array) -> Array:
        """The tilt that gives the haloes of each class their mean log m."""
        return (
            12 * (mean_log_mass.reshape(-1, len(self)) - self.centres) / np.diff(self.edges)
        ).ravel() * self.average

    def masses(self, mean_log_mass: Array) -> Array:
        """The log m that stands for each class."""
        return mean_log_mass if self.average else np.resize(self.centres, len(mean_log_mass))

    def moments(self, occupations: Occupations) -> Array:
        """(kind, row, [MEAN, SLOPE], bin), by Simpson's rule on cells that are split until they are smooth."""
        if not self.average:
            values = np.array(occupations(slice(None), self.centres))
            return np.stack([values, np.zeros_like(values)], axis=2)
        if len(self) == 1:  # too few nodes for a fourth difference
            parts = MassBins(
                np.linspace(self.edges[0], self.edges[1], _PARTS + 1), self.haloes.repeat(_PARTS), True
            )
            return _joined(parts.moments(occupations))[..., None]
        nodes = np.insert(self.edges, range(1, len(self.edges)), self.centres)
        return _integrate(
            occupations, slice(None), nodes, self.haloes[None].astype(float), None, _MOST_SPLITS
        )


def _joined(parts: Array) -> Array:
    """The moments of a cell from those of its `_PARTS`, along the last axis."""
    mean, slope = parts[..., MEAN, :], parts[..., SLOPE, :]
    return np.stack([mean.mean(axis=-1), (mean * _CENTRES + slope / _PARTS).mean(axis=-1)], axis=-1)


def _integrate(
    occupations: Occupations,
    rows: np.ndarray | slice,
    nodes: Array,
    haloes: Array,
    totals: Array | None,
    splits: int,
) -> Array:
    values = occupations(rows, nodes)
    n_rows, n_cells = len(values[0]), haloes.shape[1]
    moments, rough = np.empty((len(values), n_rows, 2, n_cells)), np.zeros((n_rows, n_cells), dtype=bool)
    totals = np.full((len(values), n_rows), -1.0) if totals is None else totals
    for kind, f in enumerate(values):
        _simpson(np.array(f, order="C"), haloes, totals[kind], moments[kind], rough)
    row, cell = np.nonzero(rough)
    if splits and len(row):
        nodes = np.broadcast_to(nodes, values[0].shape)
        low, high = nodes[row, 2 * cell, None], nodes[row, 2 * cell + 2, None]
        parts = _integrate(
            occupations,
            np.arange(n_rows)[row] if isinstance(rows, slice) else rows[row],
            low + (high - low) * _NODES,
            np.broadcast_to(haloes, rough.shape)[row, cell, None].repeat(_PARTS, axis=1) / _PARTS,
            np.ascontiguousarray(totals[:, row]),
            splits - 1,
        )
        moments[:, row, :, cell] = _joined(parts).swapaxes(0, 1)
    return moments
