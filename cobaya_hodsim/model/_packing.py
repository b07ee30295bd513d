"""Projected statistics in the layout of the compiled kernel, exact or in a reduced basis of mass."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._types import Array
from ._kernels import TABLE
from ._tiles import WIDTH
from .mass_bins import MassBins
from .projection import ProjectedStatistics


class ForSums(NamedTuple):
    tables: np.ndarray  # of `TABLE`
    bases: Array  # (table, [centrals, satellites], tiles of the rank, class, WIDTH)
    tiles: Array  # (tile, rows of rho, lambda, cc, cs and ss, WIDTH radii)
    rank: int  # 0 when exact


class Packed(NamedTuple):
    """The arguments of the kernels that do not change from call to call."""

    haloes: Array  # (table, [N_HALO, TILT, MASS, BIAS], class)
    columns: list[int]  # where each population's sums start
    n_columns: int
    for_sums: ForSums


def _tiles(matrix: Array) -> Array:
    """(n, P) → (ceil(P / WIDTH), n, WIDTH), padded with zeros."""
    padded = np.pad(matrix, ((0, 0), (0, -matrix.shape[1] % WIDTH)))
    return padded.reshape(len(matrix), -1, WIDTH).transpose(1, 0, 2)


def aligned(values: Array) -> Array:
    """A copy that starts on a cache line, so that no vector load straddles two."""
    buffer = np.empty(values.size + 8)
    start = -buffer.ctypes.data % 64 // 8
    copy = buffer[start : start + values.size].reshape(values.shape)
    copy[...] = values
    return copy


def _triangle(w: Array) -> Array:
    i, j = np.triu_indices(len(w))
    return (w[i, j] + w[j, i]) * np.where(i == j, 0.5, 1.0)[:, None]


def balanced_bases(statistics: ProjectedStatistics, c: Array, s: Array) -> Array:
    """Combinations of classes, most important first: ([analyse, synthesise], [centrals, satellites], class, class).

    ``c`` and ``s`` (example, class) are typical values of n c and n s. The combinations are the directions that
    both vary among the examples and matter to w_p, as in balanced model reduction.
    """
    cc, cs, ss = statistics.w_cc, statistics.w_cs, statistics.w_ss
    density = np.maximum(c.sum(axis=1) + s.sum(axis=1), 1e-300)[:, None]
    c, s = c / density, s / density
    gradients = (
        np.tensordot(c, cc, 1) + np.tensordot(s, cs, (1, 1)),
        np.tensordot(c, cs, 1) + np.tensordot(s, ss, 1),
    )
    w_p = np.einsum("ni,nip->np", c, gradients[0]) + np.einsum("ni,nip->np", s, gradients[1])
    scale, n_mass = np.maximum(np.abs(w_p).mean(axis=0), 1e-300), c.shape[1]
    bases = np.zeros((2, 2, n_mass, n_mass))
    for kind, (examples, gradient) in enumerate(zip((c, s), gradients, strict=True)):
        effects = (gradient / scale).transpose(0, 2, 1).reshape(-1, n_mass)
        seen, felt = (np.asarray(np.linalg.qr(rows, mode="r")) for rows in (examples, effects))
        left, values, right = np.linalg.svd(felt @ seen.T, full_matrices=False)
        keep = np.flatnonzero(values > 1e-13 * values[0])
        bases[0, kind, :, : len(keep)] = felt.T @ left[:, keep] / np.sqrt(values[keep])
        bases[1, kind, :, : len(keep)] = seen.T @ right[keep].T / np.sqrt(values[keep])
    return bases


def _between(first: Array, w: Array, second: Array) -> Array:
    return np.einsum("ia,ijp,jb->abp", first, w, second, optimize=True)


def pack(
    tables: Sequence[ProjectedStatistics],
    table_of: np.ndarray,
    bins: MassBins,
    rank: int = 0,
    reductions: Sequence[Array] = (),
) -> Packed:
    """Lay out ``tables`` for populations that are each in the ``table_of`` them, which is sorted.

    With a ``rank`` and, for each table, its `balanced_bases` in ``reductions``, the 2-halo sums run over that many
    combinations of classes instead of the classes themselves.
    """
    bases = np.zeros((len(tables), 2, -(-rank // WIDTH), len(bins), WIDTH))
    tiles: list[Array] = []
    records, columns = [], [0]
    for index, table in enumerate(tables):
        cc, cs, ss = table.w_cc, table.w_cs, table.w_ss
        if rank:
            analyse, (c, s) = reductions[index][..., :rank]
            cc, cs, ss = _between(c, cc, c), _between(c, cs, s), _between(s, ss, s)
            bases[index] = [_tiles(basis) for basis in analyse]
        cs = 2 * cs.transpose(1, 0, 2).reshape(-1, cs.shape[2])
        own = _tiles(np.concatenate([table.w_rho, table.w_lambda, _triangle(cc), cs, _triangle(ss)]))
        first, end = np.searchsorted(table_of, [index, index + 1])
        records.append((first, end, len(tiles), len(tiles) + len(own), columns[-1]))
        tiles.extend(own)
        columns += [columns[-1] + len(own) * WIDTH * (k + 1) for k in range(end - first)]
    spread = 1 + (np.log(10) * np.diff(bins.edges)) ** 2 / 24  # the mean of m over 10^(the mean of log m)
    haloes = [
        [
            t.n_halo,
            bins.tilt(t.mean_log_mass),
            spread * 10**t.mean_log_mass,
            0 * spread if t.bias is None else t.bias,
        ]
        for t in tables
    ]
    for_sums = ForSums(np.array(records, dtype=TABLE), aligned(bases), aligned(np.array(tiles)), rank)
    return Packed(np.array(haloes, dtype=float), columns[:-1], columns[-1], for_sums)
