"""Projected statistics in the layout of the compiled kernel, exact or in a reduced basis of mass."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._types import Array
from ._kernels import LOG_MASS, N_HALO, TABLE
from ._tiles import WIDTH
from .mass_bins import MassBins
from .projection import LensingStatistics, ProjectedStatistics


class ForSums(NamedTuple):
    tables: np.ndarray  # of `TABLE`
    populations: np.ndarray  # those of each table in turn
    bases: Array  # (table, [centrals, satellites], tiles of the rank, satellites' class, WIDTH)
    tiles: (
        Array  # (line, WIDTH radii); a tile has the lines of rho, lambda, cc, cs and ss, or of ds_c and ds_s
    )
    mixtures: Array  # (profile, profile of the 2-halo terms)
    rank: int  # 0 when exact


class Packed(NamedTuple):
    """The arguments of the kernels that do not change from call to call."""

    haloes: Array  # (1, table, [N_HALO, TILT, MASS, BIAS, LOG_MASS], class)
    columns: list[int]  # where the sums of each pair start
    n_columns: int
    for_sums: ForSums


def _tiles(matrix: Array) -> Array:
    """(n, P) → (ceil(P / WIDTH), n, WIDTH), padded with zeros."""
    padded = np.pad(matrix, ((0, 0), (0, -matrix.shape[1] % WIDTH)))
    return padded.reshape(len(matrix), -1, WIDTH).transpose(1, 0, 2)


def aligned_empty(shape: tuple[int, ...]) -> Array:
    """An array that starts on a cache line, so that no vector load straddles two."""
    buffer = np.empty(math.prod(shape) + 8)
    start = -buffer.ctypes.data % 64 // 8
    return buffer[start : start - 8].reshape(shape)


def _aligned(values: Array) -> Array:
    copy = aligned_empty(values.shape)
    copy[...] = values
    return copy


def _triangle(w: Array) -> Array:
    i, j = np.triu_indices(len(w))
    return (w[i, j] + w[j, i]) * np.where(i == j, 0.5, 1.0)[:, None]


#: For centrals and for satellites: the combinations of classes that analyse, and those that synthesise.
Bases = list[tuple[Array, Array]]


def balanced_bases(statistics: ProjectedStatistics, c: Array, s: Array, size: int) -> Bases:
    """The ``size`` most important combinations of classes, each (class, combination).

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
    scale, bases = np.maximum(np.abs(w_p).mean(axis=0), 1e-300), []
    for examples, gradient in zip((c, s), gradients, strict=True):
        effects = (gradient / scale).transpose(0, 2, 1).reshape(-1, examples.shape[1])
        seen, felt = (np.asarray(np.linalg.qr(rows, mode="r")) for rows in (examples, effects))
        left, values, right = np.linalg.svd(felt @ seen.T, full_matrices=False)
        keep = np.flatnonzero(values > 1e-13 * values[0])[:size]
        weights = np.eye(len(keep), size) / np.sqrt(values[keep])[:, None]
        bases.append((felt.T @ left[:, keep] @ weights, seen.T @ right[keep].T @ weights))
    return bases


def _between(first: Array, w: Array, second: Array) -> Array:
    return np.tensordot(first, second.T @ w, (0, 0))


def _lines(table: Any, rank: int, bases: Bases | None) -> Array:
    """(line, radius), in the kernel's order."""
    if isinstance(table, LensingStatistics):
        return np.concatenate([table.ds_c, table.ds_s])
    cc, cs, ss, size = table.w_cc, table.w_cs, table.w_ss, table.n_profiles
    if bases:
        c, s = (synthesise[:, :rank] for _, synthesise in bases)
        cc, cs, ss = _between(c, cc, c), _between(c, cs, s), _between(s, ss, s)
    within = _triangle(table.w_lambda.reshape(size, size, -1)).reshape(-1, cc.shape[2])
    return np.concatenate(
        [table.w_rho, within, _triangle(cc), 2 * np.concatenate(cs.transpose(1, 0, 2)), _triangle(ss)]
    )


def pack(
    tables: Sequence[Any],
    summed: np.ndarray,
    bins: MassBins,
    rank: int = 0,
    reductions: Mapping[int, Bases] = {},
) -> Packed:
    """Lay out ``tables`` for the sorted (table, population) pairs that are ``summed``.

    With a ``rank`` and each w_p table's `balanced_bases` in ``reductions``, the 2-halo sums run over that many
    combinations of classes instead of the classes themselves.
    """
    n_classes = len(tables[0].n_halo)
    stated = (table.mixtures for table in tables if getattr(table, "mixtures", None) is not None)
    mixtures = next(stated, np.eye(tables[0].n_profiles))
    bases = np.zeros((len(tables), 2, -(-rank // WIDTH), mixtures.shape[1] * n_classes, WIDTH))
    lines, records, columns = [np.zeros((0, WIDTH))], [], [0]
    for index, table in enumerate(tables):
        first, end = np.searchsorted(summed[:, 0], [index, index + 1])
        own = _tiles(_lines(table, rank, reductions.get(index))) if end > first else np.zeros((0, 0, WIDTH))
        for kind, (analyse, _) in enumerate(reductions.get(index, ())):
            bases[index, kind, :, : len(analyse)] = _tiles(analyse[:, :rank])
        lensing = isinstance(table, LensingStatistics)
        records.append((first, end, sum(map(len, lines)), own.shape[1], len(own), columns[-1], lensing))
        lines.extend(own)
        columns += [columns[-1] + len(own) * WIDTH * (k + 1) for k in range(end - first)]
    # The mean of m over 10^(the mean of log m)
    spread = np.resize(1 + (np.log(10) * np.diff(bins.edges)) ** 2 / 24, n_classes)
    haloes = [
        [
            t.n_halo,
            bins.tilt(mean),
            spread * 10**mean,
            0 * mean if t.bias is None else t.bias,
            bins.masses(mean),
        ]
        for t in tables
        for mean in [t.mean_log_mass]
    ]
    for_sums = ForSums(
        np.array(records, dtype=TABLE),
        summed[:, 1].copy(),
        _aligned(bases),
        _aligned(np.concatenate(lines)),
        mixtures,
        rank,
    )
    return Packed(np.array([haloes], dtype=float), columns[:-1], columns[-1], for_sums)


def _square(triangle: Array, size: int) -> Array:
    """The inverse of `_triangle`."""
    (i, j), line = np.triu_indices(size), np.empty((size, size), dtype=int)
    line[i, j] = line[j, i] = np.arange(len(i))
    return (triangle * np.where(i == j, 1.0, 0.5)[:, None]).take(line, axis=0)


def unpack(like: Sequence[Any], exact: Packed) -> list[Any]:
    """The tables in ``exact``, which have the shapes of those ``like`` them."""
    tables = []
    for table, record, haloes in zip(like, exact.for_sums.tables, exact.haloes[0], strict=True):
        own = exact.for_sums.tiles[record["first_line"] :][: record["n_tiles"] * record["n_lines"]]
        n_c, size, found = len(table.n_halo), table.n_profiles, {}
        if len(own):
            lines = np.hstack(np.split(own, record["n_tiles"]))[
                :, : (table.ds_c if record["lensing"] else table.w_rho).shape[1]
            ]
            n_s, n_radii = exact.for_sums.bases.shape[3], lines.shape[1]
        if len(own) and record["lensing"]:
            found = {"ds_c": lines[:n_c], "ds_s": lines[n_c:]}
        elif len(own):
            ends = np.cumsum([size * n_c, size * (size + 1) // 2 * n_c, n_c * (n_c + 1) // 2, n_c * n_s])
            rho, within, cc, cs, ss = np.split(lines, ends)
            found = {
                "w_rho": rho,
                "w_lambda": _square(within.reshape(-1, n_c * n_radii), size).reshape(-1, n_radii),
            }
            found |= {
                "w_cc": _square(cc, n_c),
                "w_cs": cs.reshape(n_s, n_c, -1).transpose(1, 0, 2) / 2,
                "w_ss": _square(ss, n_s),
            }
        tables.append(replace(table, n_halo=haloes[N_HALO], mean_log_mass=haloes[LOG_MASS], **found))
    return tables
