"""The correlation of halo centres and of satellites with all matter, from a second pass over a snapshot.

The centres and satellites (*tracers*) are held in grids, and the particles stream past them. All particles are
counted at small radii, and a falling share at larger ones, where pairs abound: each has a rank between 0 and 1 that
sets its reach. Rare tracers need more particles than common ones, so they are kept in *tiers*, each with its own grid
and shares. Ranks follow from a particle's place in the files and the counts are integers, so the result does not
depend on how the work is divided.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._types import Array
from ..model.projection import shell_volumes
from ._pair_kernels import Shells, clamped, kernel, shell_of
from .halves import ratio
from .particles import HaloParticles, Integers
from .readers.halos import Halos
from .readers.snapshot import Snapshot
from .tasks import Runner

#: In units of 1 / tolerance², for each mass bin: the satellites, and the pairs that uniform matter gives in a sphere.
_SATELLITES, _PAIRS = 0.25, 10
#: Pairs that share a particle are not independent, so one of these is also kept: particles in all, or in a sphere.
_IN_BOX, _IN_SPHERE = 1, 0.01
#: The numbers of tracers of the mass bins in one tier differ by less than this factor.
_TIER_RATIO = 8
#: The weight of a halo's centre, and of all its satellites together.
_WHOLE = 1 << 24
#: The particle that a tracer sits on, within rounding, is no matter around it.
_SAME_PLACE = 2e-6
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_u = np.uint64


class _Tier(NamedTuple):
    """Tracers in order of the cells of a ``side`` × ``side`` × ``layers`` grid.

    ``row`` is (kind, class) as one index. ``share`` of the particles are counted in each shell: all in ``n_full``.
    """

    x: Array
    y: Array
    z: Array
    row: np.ndarray
    weight: np.ndarray
    cell_start: np.ndarray
    side: int
    layers: int
    box_size: float
    share: Array
    n_full: int


@kernel
def _around(
    tier: _Tier, shells: Shells, x: float, y: float, z: float, reach2: float, counts: Integers
) -> None:
    """Add one particle's pairs with the tracers that are closer than the root of ``reach2``."""
    side, layers, box, reach = tier.side, tier.layers, tier.box_size, np.sqrt(reach2)
    width, per_width, per_layer = box / side, side / box, layers / box
    for i in range(int(np.floor((x - reach) * per_width)), int((x + reach) * per_width) + 1):
        gap_x, image_x = max(i * width - x, x - (i + 1) * width, 0.0), int(i >= side) - int(i < 0)
        for j in range(int(np.floor((y - reach) * per_width)), int((y + reach) * per_width) + 1):
            gap_y, image_y = max(j * width - y, y - (j + 1) * width, 0.0), int(j >= side) - int(j < 0)
            depth2 = reach2 - gap_x * gap_x - gap_y * gap_y
            if depth2 < 0:
                continue
            low = int(np.floor((z - np.sqrt(depth2)) * per_layer))
            high = int((z + np.sqrt(depth2)) * per_layer) + 1
            column = ((i - image_x * side) * side + j - image_y * side) * layers
            for image_z in range(-int(low < 0), 1 + int(high > layers)):
                begin = tier.cell_start[column + max(low - image_z * layers, 0)]
                end = tier.cell_start[column + min(high - image_z * layers, layers)]
                own_x, own_y, own_z = x - image_x * box, y - image_y * box, z - image_z * box
                for b in range(_u(begin), _u(end)):
                    dx, dy, dz = tier.x[b] - own_x, tier.y[b] - own_y, tier.z[b] - own_z
                    r2 = dx * dx + dy * dy + dz * dz
                    if _SAME_PLACE**2 < r2 < reach2:
                        counts[tier.row[b], shell_of(shells, clamped(shells, r2))] += tier.weight[b]


@kernel
def _count(
    tier: _Tier, shells: Shells, position: Array, rank: Array, counts: Integers, ended: Integers
) -> None:
    """Add the particles' pairs to ``counts``, and to ``ended[k]`` those particles that reach k shells."""
    for particle in range(len(position)):
        n = tier.n_full
        while n < len(tier.share) and rank[particle] < tier.share[n]:
            n += 1
        ended[n] += 1
        if n:
            x, y, z = position[particle, 0], position[particle, 1], position[particle, 2]
            _around(tier, shells, x, y, z, shells.outer[n - 1], counts)


def _tier(position: Array, row: Integers, weight: Integers, box: float, share: Array) -> _Tier:
    side = int(np.clip(np.cbrt(len(row)), 2, 256))
    shape = np.array([side, side, 4 * side])
    cells = np.minimum((position * (shape / box)).astype(int), shape - 1)
    cell = np.ravel_multi_index(tuple(cells.T), tuple(shape))
    order = np.argsort(cell, kind="stable")
    x, y, z = np.ascontiguousarray(position[order].T)
    start = np.concatenate([[0], np.cumsum(np.bincount(cell, minlength=shape.prod()))])
    row, weight = row[order].astype(np.uint32), weight[order].astype(np.uint32)
    return _Tier(x, y, z, row, weight, start, side, 4 * side, box, share, int(np.sum(share >= 1)))


def _tracers(
    halos: Halos, mass_bin: Integers, particles: HaloParticles, budget: float
) -> Iterator[tuple[Integers, Integers, Array, Integers, int]]:
    """For each tier: the tracers' haloes, kinds (1 for a satellite), offsets and weights, and a bin's usual number."""
    wanted = np.ceil(_SATELLITES * budget / np.bincount(mass_bin)[mass_bin])
    sizes = np.array(
        [np.ones(len(halos)), np.clip(particles.count, 1, np.minimum(wanted, _WHOLE))], dtype=np.int64
    )
    in_bin = np.array([np.bincount(mass_bin, size)[mass_bin] for size in sizes])
    tier_of = np.searchsorted(_TIER_RATIO ** np.arange(16), in_bin)
    for tier in np.unique(tier_of):
        kind, halo = np.nonzero(tier_of == tier)
        size = sizes[kind, halo]
        index = np.arange(size.sum()) - np.repeat(np.cumsum(size) - size - particles.start[halo], size)
        kind, halo, weight = (np.repeat(each, size) for each in (kind, halo, np.rint(_WHOLE / size)))
        yield halo, kind, particles.offsets[index] * kind[:, None], weight, int(np.median(in_bin[kind, halo]))


def matter_correlations(
    halos: Halos,
    halo_class: Integers,
    n_classes: int,
    mass_bin: Integers,
    particles: HaloParticles,
    snapshot: Snapshot,
    r_edges: Array,
    *,
    tolerance: float,
    seed: int,
    chunk_size: int,
    runner: Runner,
) -> Array:
    """Shell means of ξ between matter and the centres, and the satellites: (2, class, R).

    Haloes weigh the same. With ``tolerance`` 0, all particles are counted around all of ``particles``.
    """
    box, shells, budget = float(halos.box_size), Shells.of(r_edges), max(tolerance, 1e-9) ** -2
    tiers, weights, sphere = [], [], 4 * np.pi / 3 * (r_edges[1:] / box) ** 3
    for halo, kind, offsets, weight, usual in _tracers(halos, mass_bin, particles, budget):
        share = (
            np.maximum(_PAIRS / usual / sphere, np.minimum(_IN_BOX, _IN_SPHERE / sphere))
            * budget
            / len(snapshot)
        )
        row = kind * n_classes + halo_class[halo]
        tiers.append(_tier((halos.position[halo] + offsets) % box, row, weight, box, share))
        weights.append(np.bincount(row, weight, 2 * n_classes))
    pairs = np.zeros((2 * n_classes, len(r_edges) - 1), np.int64)
    ended = np.zeros((len(tiers), len(r_edges)), np.int64)
    key = np.random.SeedSequence(seed).generate_state(2, np.uint64)[1]

    def work(task: int) -> tuple[Integers, Integers]:
        first = task * chunk_size
        position = snapshot.read([(first, first + chunk_size)])
        position[(position < 0) | (position >= box)] %= box
        # Steps of the golden ratio take evenly from files that are ordered in space.
        rank = (np.arange(first, first + len(position), dtype=np.uint64) * _GOLDEN + key) / 2.0**64
        counts, reached = np.zeros_like(pairs), np.zeros_like(ended)
        for tier, own in zip(tiers, reached, strict=True):
            _count(tier, shells, position, rank, counts, own)
        return counts, reached

    def absorb(result: tuple[Integers, Integers]) -> None:
        pairs[...] += result[0]
        ended[...] += result[1]

    n_tasks = -(-len(snapshot) // chunk_size)
    runner.run("matter", n_tasks, work, absorb, {"pairs": pairs, "ended": ended}, most=64)
    counted = np.cumsum(ended[:, :0:-1], axis=1)[:, ::-1]
    uniform = np.transpose(weights) @ counted * shell_volumes(r_edges) / box**3
    return ratio(pairs, uniform, 1).reshape(2, n_classes, -1) - 1
