"""Pairs of centrals and satellites between all mass bins of a periodic box, in one pass.

The pass runs over pairs of haloes, and counts every one, so ξ_cc is exact. Satellites can only move a pair
into nearby shells. Where two haloes are small enough for all their pairs to fall into one shell, nothing
more is done; otherwise all pairs of their satellites are counted.

Where a shell of two mass bins holds very many pairs of haloes, only every n-th is visited to find how many
pairs the satellites move. That is unbiased, and it keeps the number of pairs, so the errors of neighbouring
shells cancel in w_p. n is chosen to keep the r.m.s. error of each 1 + ξ below a tolerance.

A "mass bin" here is any class of haloes, such as half of a bin.
"""

from typing import NamedTuple

import numpy as np

from .._errors import HodsimError
from .._types import Array
from ..model.projection import shell_volumes
from ._pair_kernels import Scratch, Shells, SortedHalos, extents, pairs_between, pairs_within
from .particles import HaloParticles, Integers
from .readers.halos import Halos
from .tasks import Runner

_FEWEST_VISITS = 300
#: The work in one task, and that of one pair of satellites, in units of one pair of haloes.
_TASK_COST = 1e8
_SATELLITE_COST = 0.5


class PairCounts(NamedTuple):
    """Ordered pairs, (M, M, R). A halo's satellites weigh 1 together; ``cs[i, j]`` has the central in i."""

    cc: Array
    cs: Array
    ss: Array


def check_reach(halos: Halos, r_max: float, exclusion: float) -> None:
    """Refuse separations at which a pair could be counted through two periodic images."""
    box, radius = halos.box_size, halos.radius.max(initial=0)
    if r_max > box / 2 * (1 + 1e-6):
        raise HodsimError(
            f"--r-max is {r_max:g} Mpc/h, which is beyond half the box of {halos.name} ({box:g} Mpc/h). "
            f"Use at most {box / 2:g}, or a larger box."
        )
    if r_max + 2 * (1 + max(exclusion, 1)) * radius > box:
        raise HodsimError(
            f"{halos.name} has a halo of radius {radius:.3g} Mpc/h, which is too large for a box of {box:g} "
            f"with --r-max {r_max:g} and --exclusion {exclusion:g}. Lower one of them, or check the masses."
        )


def _sorted(
    halos: Halos, mass_bin: Integers, particles: HaloParticles, limit: int, r_edges: Array, exclusion: float
) -> tuple[SortedHalos, Integers]:
    box = float(halos.box_size)
    # Narrow columns waste few pairs beyond r_max, but each must hold enough haloes to repay its set-up.
    in_reach = len(halos) * r_edges[-1] / box
    side = int(np.clip(min(10 * box / r_edges[-1], np.sqrt(in_reach / 40)), 1, 512))
    layers = int(np.clip(len(halos) / side**2 / 2, 1, 2048))
    cells = np.minimum(
        (halos.position / (box / np.array([side, side, layers]))).astype(int),
        [side - 1, side - 1, layers - 1],
    )
    cell = np.ravel_multi_index(tuple(cells.T), (side, side, layers))
    order = np.argsort(cell, kind="stable")
    # A halo in which no particle was found has one zero offset: its satellites sit at its centre.
    start, count = particles.start[order], np.clip(particles.count[order], 1, limit)
    x, y, z = np.ascontiguousarray(halos.position[order].T)
    return SortedHalos(
        x=x,
        y=y,
        z=z,
        row=(mass_bin[order] * len(r_edges)).astype(np.uint32),
        exclusion_radius=halos.radius[order] * exclusion if exclusion else np.full(len(halos), -1.0),
        extent=extents(particles.offsets, start, count),
        start=start,
        size=count,
        offsets=particles.offsets,
        cell_start=np.concatenate([[0], np.cumsum(np.bincount(cell, minlength=side**2 * layers))]),
        side=side,
        layers=layers,
        box_size=box,
    ), mass_bin[order]


def _plan(
    halos: Halos, mass_bin: Integers, n_bins: int, r_edges: Array, exclusion: float, tolerance: float
) -> tuple[Integers, Array, Array]:
    """For each (bin, bin, shell): the stride, the pairs of haloes, and how many have satellites to count.

    The last shell stands for the haloes just beyond r_max. Numbers are those of unclustered haloes, so they
    are too low, and the error is smaller than planned.
    """
    number, radius = np.bincount(mass_bin, minlength=n_bins), np.zeros(n_bins)
    np.maximum.at(radius, mass_bin, halos.radius)
    blur = np.add.outer(radius, radius)[..., None]
    pairs = np.multiply.outer(np.outer(number, number), shell_volumes(r_edges)) / halos.box_size**3 / 2
    pairs = np.concatenate([pairs, pairs[..., -1:]], axis=2)
    width = np.diff(r_edges)
    near_edge = np.minimum(blur / np.append(width, width[-1]), 1)
    stride = np.ones(pairs.shape, np.int64)
    if tolerance:
        # A visit moves at most one pair, and only from near an edge: its variance is below `near_edge`.
        visits = np.maximum(near_edge / tolerance**2, _FEWEST_VISITS)
        apart = r_edges >= 2 * max(exclusion, 1) * blur
        stride = np.where(apart, np.clip(pairs / visits, 1, 2**30), 1).astype(np.int64)
    return stride, pairs, pairs * np.minimum(2 * near_edge, 1) / stride


def count_pairs(
    halos: Halos,
    mass_bin: Integers,
    n_bins: int,
    particles: HaloParticles,
    r_edges: Array,
    *,
    satellites_per_halo: int,
    exclusion: float = 1.0,
    tolerance: float = 0.0,
    seed: int = 0,
    runner: Runner | None = None,
) -> PairCounts:
    """Pairs from different haloes whose centres are further apart than ``exclusion`` times their radii's sum.

    ``r_edges`` start at 0. With ``tolerance`` 0 every pair is counted.
    """
    check_reach(halos, r_edges[-1], exclusion)
    grid, sorted_bin = _sorted(halos, mass_bin, particles, satellites_per_halo, r_edges, exclusion)
    stride, pairs, visited = _plan(halos, mass_bin, n_bins, r_edges, exclusion, tolerance)
    shells, reach = Shells.of(r_edges), r_edges[-1] + grid.extent.max()
    members = [np.flatnonzero(sorted_bin == i) for i in range(n_bins)]
    size = np.array([grid.size[chosen].sum() / max(len(chosen), 1) for chosen in members])
    cost = pairs.sum(axis=(1, 2)) + _SATELLITE_COST * size * (visited.sum(axis=2) @ size)
    tasks = [
        (i, part)
        for i, chosen in enumerate(members)
        if len(chosen)
        for part in np.array_split(chosen, min(int(cost[i] / _TASK_COST) + 1, len(chosen)))
    ]
    total = np.zeros((4, *stride.shape))
    room = grid.size.max(), int((reach + grid.extent.max()) / grid.box_size * grid.side)

    def work(task: int) -> tuple[int, Array]:
        i, chosen = tasks[task]
        steps = stride[i].ravel().astype(np.int32)
        first_visit = np.random.default_rng([seed, task]).integers(1, steps, dtype=np.int32, endpoint=True)
        countdown, counts = first_visit.copy(), np.zeros((4, len(steps)))
        pairs_between(grid, shells, Scratch.of(shells, *room), chosen, reach, steps, countdown, counts)
        counts[0] += first_visit - countdown  # a visit stands for `steps` pairs; this makes the count exact
        counts[1:] += counts[0]
        return i, counts

    def absorb(result: tuple[int, Array]) -> None:
        total[:, result[0]] += result[1].reshape(4, n_bins, -1)

    (runner or Runner()).run("pairs", len(tasks), work, absorb, {"total": total}, batch=16)
    cc, cs, sc, ss = total[..., :-1]
    counts = cc + cc.swapaxes(0, 1), cs + sc.swapaxes(0, 1), ss + ss.swapaxes(0, 1)
    return PairCounts(*(np.maximum(values, 0) for values in counts))


def count_pairs_within(
    mass_bin: Integers, n_bins: int, particles: HaloParticles, weight: Array, r_edges: Array, runner: Runner
) -> tuple[Array, Array, Array]:
    """The weight of pairs inside one halo in each shell, (M, R), and at any r, (M, 1); and their number, (M, R).

    Each halo's pairs together have the given ``weight``.
    """
    shells, count = Shells.of(r_edges), particles.count
    total = np.zeros((2, n_bins, len(r_edges)))

    def work(i: int) -> tuple[int, Array]:
        chosen = np.flatnonzero((mass_bin == i) & (count > 1))
        scratch, counts = Scratch.of(shells, count[chosen].max(initial=1)), np.zeros((2, len(r_edges)))
        each = weight[chosen] / (count[chosen] * (count[chosen] - 1))
        pairs_within(shells, scratch, particles.offsets, particles.start[chosen], count[chosen], each, counts)
        return i, counts

    def absorb(result: tuple[int, Array]) -> None:
        total[:, result[0]] = result[1]

    runner.run("profiles", n_bins, work, absorb, {"total": total}, batch=8)
    return total[0, :, :-1], total[0].sum(axis=1, keepdims=True), total[1, :, :-1]
