"""Compiled pair counting. All of it releases the GIL; pair_counts.py explains the method."""

from typing import Any, NamedTuple

import numpy as np

from .._compiled import compiled
from .._types import Array

_BUFFER = 2048
_FEW_EDGES = 8
_u = np.uint64  # numba checks signed indices for wrap-around
#: Compiles without reference counts, which would triple the time; so kernels cannot allocate.
kernel = compiled(forceinline=True, fastmath={"contract"}, _nrt=False)


class Shells(NamedTuple):
    """Finds the shell of an r² from the leading bits of that number; shell R is all beyond the last edge.

    ``outer[k]`` is the square of shell k's outer edge. No two edges share an entry of ``guess``.
    """

    outer: Array
    guess: np.ndarray
    shift: int
    lowest: float
    highest: float
    base: int

    @classmethod
    def of(cls, r_edges: Array) -> "Shells":
        """For edges that start at 0."""
        outer = r_edges[1:] ** 2
        lowest, highest = outer[:1] / 2, outer[-1:]
        shift = next(s for s in range(51, -1, -1) if np.all(np.diff(outer.view(np.int64) >> s) > 0))
        base, top = (int(value.view(np.int64)[0]) >> shift for value in (lowest, highest))
        starts = (np.arange(base, top + 1) << shift).view(np.float64)
        guess = np.searchsorted(outer, starts, side="right").astype(np.uint16)
        return cls(np.append(outer, np.inf), guess, shift, float(lowest[0]), float(highest[0]), base)


class SortedHalos(NamedTuple):
    """Haloes in order of the cells of a ``side`` × ``side`` × ``layers`` grid, and their satellites.

    ``row`` is the mass bin times (R + 1), and ``extent`` the distance to the furthest satellite.
    """

    x: Array
    y: Array
    z: Array
    row: np.ndarray
    exclusion_radius: Array
    extent: Array
    start: np.ndarray
    size: np.ndarray
    offsets: np.ndarray
    cell_start: np.ndarray
    side: int
    layers: int
    box_size: float


class Scratch(NamedTuple):
    """One thread's working space: two haloes' satellites, their distances, and lists of things to do."""

    own: Array
    other: Array
    r2: Array
    slots: np.ndarray
    counts: np.ndarray
    due: np.ndarray
    runs: np.ndarray

    @classmethod
    def of(cls, shells: Shells, most_satellites: int, columns_in_reach: int = 0) -> "Scratch":
        return cls(
            own=np.empty((3, most_satellites)),
            other=np.empty((3, most_satellites)),
            r2=np.empty(most_satellites + _BUFFER),
            slots=np.empty(most_satellites + _BUFFER, np.uint32),
            counts=np.zeros(len(shells.outer), np.int64),
            due=np.empty((_BUFFER, 2), np.int64),
            runs=np.empty((6 * (columns_in_reach + 3) ** 2, 5), np.int64),
        )


@kernel
def shell_of(shells: Shells, r2: float) -> Any:
    """For an ``r2`` that is already between ``shells.lowest`` and ``shells.highest``."""
    guess = _u(shells.guess[_u((np.float64(r2).view(np.int64) >> shells.shift) - shells.base)])
    return guess + _u(r2 >= shells.outer[guess])


@kernel
def clamped(shells: Shells, r2: float) -> float:
    return min(max(r2, shells.lowest), shells.highest)


@kernel
def _tally(shells: Shells, scratch: Scratch, n: int, low: int, high: int) -> None:
    """Add the first ``n`` of ``r2``, which all lie in shells ``low`` to ``high``, to ``counts``."""
    r2, counts = scratch.r2, scratch.counts
    if high - low > _FEW_EDGES:
        for i in range(_u(n)):
            r2[i] = clamped(shells, r2[i])
        for i in range(_u(n)):
            scratch.slots[i] = shell_of(shells, r2[i])
        for i in range(_u(n)):
            counts[scratch.slots[i]] += 1
        return
    before = 0
    for shell in range(low, high):  # a vectorised pass for each edge beats scattered increments
        edge, below = shells.outer[shell], 0
        for i in range(_u(n)):
            below += r2[i] < edge
        counts[shell] += below - before
        before = below
    counts[high] += n - before


@kernel
def _distances(points: Array, n: int, x: float, y: float, z: float, r2: Array, at: int) -> None:
    for i in range(_u(n)):
        dx, dy, dz = points[0, i] - x, points[1, i] - y, points[2, i] - z
        r2[_u(at) + i] = dx * dx + dy * dy + dz * dz


@kernel
def _load(offsets: np.ndarray, start: int, n: int, points: Array) -> None:
    for i in range(_u(n)):
        for axis in range(3):
            points[axis, i] = offsets[_u(start) + i, axis]


@kernel
def _flush(counts: np.ndarray, low: int, high: int, weight: float, total: Array, row: int) -> None:
    for shell in range(low, high + 1):
        total[row + shell] += weight * counts[shell]
        counts[shell] = 0


@compiled()
def extents(offsets: np.ndarray, start: np.ndarray, count: np.ndarray) -> Array:
    """A hair more than the distance of each halo's furthest satellite."""
    furthest = np.empty(len(start))
    for halo in range(len(start)):
        most = 0.0
        for i in range(start[halo], start[halo] + count[halo]):
            x, y, z = np.float64(offsets[i, 0]), np.float64(offsets[i, 1]), np.float64(offsets[i, 2])
            most = max(most, x * x + y * y + z * z)
        furthest[halo] = np.sqrt(most) + 1e-9
    return furthest


@kernel
def pairs_within(
    shells: Shells,
    scratch: Scratch,
    offsets: np.ndarray,
    start: np.ndarray,
    count: np.ndarray,
    weight: Array,
    total: Array,
) -> None:
    """Add the pairs of satellites of one halo, each once, to the weighted and plain rows of ``total``."""
    first, last, points = np.int64(0), len(shells.outer) - 1, scratch.own
    for halo in range(len(start)):
        _load(offsets, start[halo], count[halo], points)
        n = first
        for i in range(1, count[halo]):
            _distances(points, i, points[0, i], points[1, i], points[2, i], scratch.r2, n)
            n += i
            if n >= _BUFFER or i == count[halo] - 1:
                _tally(shells, scratch, n, first, last)
                n = first
        for shell in range(last + 1):
            total[1, shell] += scratch.counts[shell]
        _flush(scratch.counts, first, last, weight[halo], total[0], first)


@kernel
def _scan(
    halos: SortedHalos,
    shells: Shells,
    scratch: Scratch,
    centre: tuple[float, float, float],
    begin: int,
    end: int,
    stride: np.ndarray,
    countdown: np.ndarray,
) -> int:
    """Count down the (mass bin, shell) of each halo from ``begin`` to ``end``; list those that reach zero."""
    first, n, n_due, r2, slots = _u(begin), _u(end - begin), 0, scratch.r2, scratch.slots
    for i in range(n):  # three loops, so that the first is vectorised and no load waits for a scattered store
        b = first + i
        dx, dy, dz = halos.x[b] - centre[0], halos.y[b] - centre[1], halos.z[b] - centre[2]
        r2[i] = clamped(shells, dx * dx + dy * dy + dz * dz)
    for i in range(n):
        slots[i] = _u(halos.row[first + i]) + shell_of(shells, r2[i])
    for i in range(n):
        slot = slots[i]
        countdown[slot] -= 1
        if countdown[slot] == 0:
            countdown[slot] = stride[slot]
            scratch.due[n_due, 0], scratch.due[n_due, 1] = first + i, slot
            n_due += 1
    return n_due


@kernel
def _neighbours(halos: SortedHalos, a: int, reach: float, runs: np.ndarray) -> int:
    """List the runs of haloes near ``a``, in half of all directions, as (begin, end, periodic image)."""
    side, layers, box = halos.side, halos.layers, halos.box_size
    x, y, z, width, n = halos.x[a], halos.y[a], halos.z[a], box / side, 0
    own_i, own_j = min(int(x / width), side - 1), min(int(y / width), side - 1)
    for i in range(own_i, int((x + reach) / width) + 1):
        gap_x = max(i * width - x, 0.0)
        first_j = own_j if i == own_i else int(np.floor((y - reach) / width))
        for j in range(first_j, int((y + reach) / width) + 1):
            gap_y = max(j * width - y, y - (j + 1) * width, 0.0)
            depth2 = reach * reach - gap_x * gap_x - gap_y * gap_y
            if depth2 < 0:
                continue
            low = int(np.floor((z - np.sqrt(depth2)) / box * layers))
            high = int((z + np.sqrt(depth2)) / box * layers) + 1
            column, own = (i % side * side + j % side) * layers, i == own_i and j == own_j
            for image in range(0 if own else low // layers, (high - 1) // layers + 1):
                begin = halos.cell_start[column + max(low - image * layers, 0)]
                runs[n, 0] = a + 1 if own and image == 0 else begin
                runs[n, 1] = halos.cell_start[column + min(high - image * layers, layers)]
                runs[n, 2], runs[n, 3], runs[n, 4] = i // side, j // side, image
                n += runs[n, 1] > runs[n, 0]
    return n


@kernel
def _visit(
    halos: SortedHalos,
    shells: Shells,
    scratch: Scratch,
    centre: tuple[float, float, float],
    a: int,
    b: int,
    slot: int,
    weight: float,
    total: Array,
) -> None:
    """Add a pair of haloes to the cc row, and to the others how its satellites' pairs differ from it."""
    dx, dy, dz = halos.x[b] - centre[0], halos.y[b] - centre[1], halos.z[b] - centre[2]
    distance, blur = np.sqrt(dx * dx + dy * dy + dz * dz), halos.extent[a] + halos.extent[b]
    if distance <= halos.exclusion_radius[a] + halos.exclusion_radius[b]:
        return
    total[0, slot] += weight
    low = np.int64(shell_of(shells, clamped(shells, max(distance - blur, 0.0) ** 2)))
    high = np.int64(shell_of(shells, clamped(shells, (distance + blur) ** 2)))
    if low == high:
        return
    own, other, r2 = scratch.own, scratch.other, scratch.r2
    n_own, n_other, zero = halos.size[a], halos.size[b], np.int64(0)
    _load(halos.offsets, halos.start[b], n_other, other)
    for kind in range(1, 4):
        n, pairs = zero, zero
        for i in range(n_other if kind == 3 else 1):
            if kind == 1:
                _distances(other, n_other, -dx, -dy, -dz, r2, n)
            elif kind == 2:
                _distances(own, n_own, dx, dy, dz, r2, n)
            else:
                _distances(own, n_own, dx + other[0, i], dy + other[1, i], dz + other[2, i], r2, n)
            n += n_other if kind == 1 else n_own
            if n >= _BUFFER or kind < 3 or i == n_other - 1:
                _tally(shells, scratch, n, low, high)
                n, pairs = zero, pairs + n
        total[kind, slot] -= weight
        _flush(scratch.counts, low, high, weight / pairs, total[kind], np.int64(halos.row[b]))


@kernel
def pairs_between(
    halos: SortedHalos,
    shells: Shells,
    scratch: Scratch,
    chosen: np.ndarray,
    reach: float,
    stride: np.ndarray,
    countdown: np.ndarray,
    total: Array,
) -> None:
    """Visit every ``stride``-th pair, in each (mass bin, shell), of the ``chosen`` haloes with their neighbours.

    ``reach`` is r_max plus the largest extent. ``countdown`` is the number of pairs until the next visit.
    ``total`` has rows for cc, cs, sc and ss.
    """
    box, runs = halos.box_size, scratch.runs
    for a in chosen:
        _load(halos.offsets, halos.start[a], halos.size[a], scratch.own)
        for run in range(_neighbours(halos, a, reach + halos.extent[a], runs)):
            centre = (
                halos.x[a] - runs[run, 2] * box,
                halos.y[a] - runs[run, 3] * box,
                halos.z[a] - runs[run, 4] * box,
            )
            for begin in range(runs[run, 0], runs[run, 1], _BUFFER):
                end = min(begin + _BUFFER, runs[run, 1])
                for visit in range(_scan(halos, shells, scratch, centre, begin, end, stride, countdown)):
                    b, slot = scratch.due[visit, 0], scratch.due[visit, 1]
                    _visit(halos, shells, scratch, centre, a, b, slot, np.float64(stride[slot]), total)
