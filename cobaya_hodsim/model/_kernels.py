"""`populations` and `sums` for a batch of points, compiled. `_packing` lays out the arguments.

Populations are held as (point, population, kind, class), already multiplied by the density of haloes. If a table has
several profiles, the satellites with each follow the three kinds.
"""

import math

import numpy as np

from .._compiled import inlined, lean
from .._types import Array
from ._tiles import ROWS, WIDTH, bilinear, linear
from .forms import CENTRALS, HOSTS, KINDS, SATELLITES
from .mass_bins import MEAN, SLOPE
from .populations import LEAST_HOSTS
from .sums import LENSING_TERMS, TERMS

#: The galaxies between two thresholds (−1 for no bright edge) in the haloes of a table, which others may share.
BIN = np.dtype([("table", np.int64), ("faint", np.int64), ("bright", np.int64)])
#: A table's tiles, and the part of ``populations`` to sum over it, whose results start at ``column``.
TABLE = np.dtype(
    [(name, np.int64) for name in ("first", "end", "first_line", "n_lines", "n_tiles", "column", "lensing")]
)
#: The axis of what is known of a table's haloes.
N_HALO, TILT, MASS, BIAS, LOG_MASS = range(5)
#: What can be derived for a bin: its density, satellite fraction, log of the mean halo mass, and mean bias.
PROPERTIES = ("n_g", "f_sat", "logMh", "bias")
#: The axis of a bin's totals: those, then the densities of centrals and satellites.
N_G, F_SAT, LOG_MH, MEAN_BIAS, N_C, N_S = TOTALS = range(len(PROPERTIES) + 2)
ONE_CS, ONE_SS, TWO_CC, TWO_CS, TWO_SS = range(len(TERMS))
AROUND_C, AROUND_S = range(len(LENSING_TERMS))
PROFILES = len(KINDS)

_FAST = {"contract", "reassoc", "nsz"}


@lean(fastmath=_FAST)
def bin_populations(bins: np.ndarray, moments: Array, galaxies: Array, totals: Array, haloes: Array) -> None:
    """Fill ``galaxies`` and ``totals`` (point, bin, total) from the thresholds' ``moments``.

    ``haloes`` is (point, table, property, class), with one point if it is the same for all.
    """
    for point in range(len(totals)):
        for index, own in enumerate(bins):
            faint, bright = moments[point, own.faint], moments[point, max(own.bright, 0)]
            table, out, subtracts = (
                haloes[min(point, len(haloes) - 1), own.table],
                galaxies[point, index],
                1.0 * (own.bright >= 0),
            )
            n, tilt, found = table[N_HALO], table[TILT], totals[point, index]
            for kind in (CENTRALS, SATELLITES):
                total = 0.0
                for i in range(len(n)):
                    more = max(faint[kind, MEAN, i] + tilt[i] * faint[kind, SLOPE, i], 0.0)
                    fewer = max(bright[kind, MEAN, i] + tilt[i] * bright[kind, SLOPE, i], 0.0)
                    out[kind, i] = n[i] * max(more - subtracts * fewer, 0.0)
                    total += out[kind, i]
                found[N_C if kind == CENTRALS else N_S] = total
            for i in range(len(n)):
                mean = faint[HOSTS, MEAN, i]
                out[HOSTS, i] = n[i] * max(mean + tilt[i] * faint[HOSTS, SLOPE, i], LEAST_HOSTS * mean)
            mass = bias = 0.0
            for i in range(len(n)):
                mass += (out[CENTRALS, i] + out[SATELLITES, i]) * table[MASS, i]
                bias += (out[CENTRALS, i] + out[SATELLITES, i]) * table[BIAS, i]
            found[N_G] = found[N_C] + found[N_S]
            n_g = max(found[N_G], 1e-300)
            found[F_SAT], found[LOG_MH], found[MEAN_BIAS] = (
                found[N_S] / n_g,
                math.log10(mass / n_g + 1),
                bias / n_g,
            )


@inlined()
def _all_zero(values: Array, n_rows: int, column: int) -> bool:
    total = 0.0
    for row in range(n_rows):
        total += abs(values[row, column])
    return total == 0


@inlined()
def _mix(mixed: Array, satellites: Array, mixtures: Array, n_classes: int) -> None:
    for m in range(mixtures.shape[1]):
        out = mixed[m * n_classes :]
        for k in range(len(mixtures)):
            share, each = mixtures[k, m], satellites[k * n_classes :]
            for i in range(n_classes):
                out[i] = share * each[i] + (out[i] if k else 0.0)


def work_shape(n_classes: int, n_profiles: int) -> tuple[int, ...]:
    """That of the ``work`` of `mass_sums`."""
    return 9, ROWS, n_profiles * (n_profiles + 1) // 2 * n_classes + len(TERMS) * WIDTH


@lean(fastmath=_FAST)
def mass_sums(
    work: Array,
    galaxies: Array,
    sums: Array,
    tables: np.ndarray,
    populations: np.ndarray,
    bases: Array,
    tiles: Array,
    mixtures: Array,
    rank: int,
) -> None:
    """Fill ``sums`` (point, term, column) with n_g² times the terms of w_p, or n_g times those of ΔΣ."""
    n_c, n_mixed, n_profiles = galaxies.shape[3], bases.shape[3], len(mixtures)
    first_profile = PROFILES if n_profiles > 1 else SATELLITES
    n_s, n_pairs = n_profiles * n_c, n_profiles * (n_profiles + 1) // 2 * n_c
    size_c, size_s = (rank, rank) if rank else (n_c, n_mixed)
    with_central, with_satellite, c, s, out, per_host = (
        work[0],
        work[1],
        work[2],
        work[3],
        work[4],
        work[7, 0],
    )
    mixed = work[8] if n_mixed < n_s else s
    centrals, satellites = (work[5], work[6]) if rank else (c, mixed)
    cc_start = n_s + n_pairs
    cs_start = cc_start + size_c * (size_c + 1) // 2
    ss_start = cs_start + size_c * size_s

    for index, table in enumerate(tables):
        n_populations, n_terms = table.end - table.first, len(LENSING_TERMS) if table.lensing else len(TERMS)
        n_rows = len(sums) * n_populations
        for first in range(0, n_rows, ROWS):  # so many populations at a time
            filled = min(ROWS, n_rows - first)
            for row in range(ROWS):  # spare rows repeat the last
                point, population = divmod(first + min(row, filled - 1), n_populations)
                own, pair = galaxies[point, populations[table.first + population]], 0
                for i in range(n_c):
                    c[row, i] = own[CENTRALS, i]
                for k in range(n_profiles):
                    each, copy, with_c = (
                        own[first_profile + k],
                        s[row, k * n_c :],
                        with_central[row, k * n_c :],
                    )
                    for i in range(n_c):
                        copy[i] = each[i]
                    if table.lensing:
                        continue
                    for i in range(n_c):
                        per_host[i] = each[i] / max(own[HOSTS, i], 1e-200) * (own[HOSTS, i] > 1e-200)
                        with_c[i] = 2 * own[CENTRALS, i] * per_host[i]
                    for other in range(k, n_profiles):
                        partner, with_s = own[first_profile + other], with_satellite[row, pair * n_c :]
                        for i in range(n_c):
                            with_s[i] = partner[i] * per_host[i]
                        pair += 1
                if n_mixed < n_s:
                    _mix(mixed[row], s[row], mixtures, n_c)

            for part in range(0 if table.lensing else bases.shape[2]):
                linear(centrals[:, part * WIDTH :], c, bases[index, CENTRALS, part], n_c)
                linear(satellites[:, part * WIDTH :], mixed, bases[index, SATELLITES, part], n_mixed)
            low = 0  # the classes under every M0 have no satellites
            while not rank and low < size_s and _all_zero(mixed, filled, low):
                low += 1
            cs_low, ss_low = cs_start + low * size_c, ss_start + low * size_s - low * (low - 1) // 2
            for tile in range(table.n_tiles):
                w = tiles[table.first_line + tile * table.n_lines :]
                if table.lensing:
                    linear(out[:, AROUND_C * WIDTH :], c, w, n_c)
                    linear(out[:, AROUND_S * WIDTH :], s, w[n_c:], n_s)
                else:
                    linear(out[:, ONE_CS * WIDTH :], with_central, w, n_s)
                    linear(out[:, ONE_SS * WIDTH :], with_satellite, w[n_s:], n_pairs)
                    bilinear(
                        out[:, TWO_CC * WIDTH :], centrals, centrals, w[cc_start:], 0, size_c, size_c, True
                    )
                    bilinear(
                        out[:, TWO_CS * WIDTH :], satellites, centrals, w[cs_low:], low, size_s, size_c, False
                    )
                    bilinear(
                        out[:, TWO_SS * WIDTH :],
                        satellites,
                        satellites,
                        w[ss_low:],
                        low,
                        size_s,
                        size_s,
                        True,
                    )
                for row in range(filled):
                    point, population = divmod(first + row, n_populations)
                    column = np.uint64(table.column + (population * table.n_tiles + tile) * WIDTH)
                    for term in range(len(TERMS)):
                        for p in range(WIDTH):
                            sums[point, term, column + np.uint64(p)] = (
                                out[row, term * WIDTH + p] if term < n_terms else 0.0
                            )
