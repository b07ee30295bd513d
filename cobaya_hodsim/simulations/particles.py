"""The particles inside each halo, from one pass over a snapshot."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._compiled import compiled
from .._errors import HodsimError
from .._types import Array
from .readers.halos import Halos
from .readers.snapshot import CHUNK_SIZE, Snapshot
from .tasks import Runner

Integers = NDArray[np.int64]
Offsets = NDArray[np.float32]
_PROBE_PARTICLES = 500_000


@dataclass(frozen=True, eq=False)
class HaloParticles:
    """A random sample, in random order, of each halo's particles, as offsets from its centre.

    Halo ``h`` has ``offsets[start[h] : start[h] + count[h]]``, out of the ``found[h]`` inside its radius.
    ``radial_counts[g, k]`` counts all particles of the haloes in group g that lie in shell k.
    ``velocities``, if they were asked for, are those of the same particles, in peculiar km/s.
    """

    start: Integers
    count: Integers
    found: Integers
    offsets: Offsets
    radial_counts: Integers
    velocities: Offsets | None = None


class _Grid(NamedTuple):
    """For each cell of a cubic grid, the haloes that may reach into it."""

    side: int
    box_size: float
    spheres: Array
    start: Integers
    members: NDArray[np.int32]


@compiled()
def _list_members(spheres: Array, box_size: float, side: int) -> tuple[Integers, NDArray[np.int32]]:
    start = np.zeros(side**3 + 2, np.int64)
    members = np.empty(0, np.int32)
    low, high = np.empty(3, np.int64), np.empty(3, np.int64)
    for fill in (False, True):
        for halo in range(len(spheres)):
            for axis in range(3):
                centre, radius = spheres[halo, axis], spheres[halo, 3] * (1 + 1e-9)
                low[axis] = np.floor((centre - radius) * side / box_size)
                high[axis] = min(np.floor((centre + radius) * side / box_size) + 1, low[axis] + side)
            for i in range(low[0], high[0]):
                for j in range(low[1], high[1]):
                    for k in range(low[2], high[2]):
                        cell = (i % side * side + j % side) * side + k % side
                        if fill:
                            members[start[cell + 1]] = halo
                        start[cell + 2 - fill] += 1
        if not fill:
            for cell in range(1, len(start)):
                start[cell] += start[cell - 1]
            members = np.empty(start[-1], np.int32)
    return start, members


def _grid(halos: Halos) -> _Grid:
    side = int(np.clip(2 * np.cbrt(len(halos)), 32, 512))
    spheres = np.column_stack([halos.position, halos.radius])
    return _Grid(side, float(halos.box_size), spheres, *_list_members(spheres, float(halos.box_size), side))


@compiled()
def _find(grid: _Grid, position: Array, halo_of: NDArray[np.int32], index: Integers, offsets: Offsets) -> int:
    """List each (halo, particle) with the particle inside the halo, as far as there is room; count them all."""
    side, box, spheres, start, members = grid
    scale, inverse, n = side / box, 1 / box, 0
    for particle in range(len(position)):
        x, y, z = position[particle, 0], position[particle, 1], position[particle, 2]
        if not (0 <= x < box and 0 <= y < box and 0 <= z < box):
            x, y, z = x % box, y % box, z % box
        i, j, k = min(int(x * scale), side - 1), min(int(y * scale), side - 1), min(int(z * scale), side - 1)
        cell = (i * side + j) * side + k
        for member in range(start[cell], start[cell + 1]):
            halo = members[member]
            dx, dy, dz = x - spheres[halo, 0], y - spheres[halo, 1], z - spheres[halo, 2]
            dx -= box * np.rint(dx * inverse)
            dy -= box * np.rint(dy * inverse)
            dz -= box * np.rint(dz * inverse)
            if dx * dx + dy * dy + dz * dz < spheres[halo, 3] ** 2:
                if n < len(halo_of):
                    halo_of[n], index[n] = halo, particle
                    offsets[n, 0], offsets[n, 1], offsets[n, 2] = dx, dy, dz
                n += 1
    return n


def _inside(grid: _Grid, position: Array) -> tuple[NDArray[np.int32], Integers, Offsets]:
    """The halo, the index in ``position`` and the offset of each particle that is inside a halo."""
    room = len(position)
    while True:  # twice at most: where haloes overlap, a particle belongs to each
        halo_of, offsets = np.empty(room, np.int32), np.empty((room, 3), np.float32)
        index = np.empty(room, np.int64)
        if (n := _find(grid, position, halo_of, index, offsets)) <= room:
            return halo_of[:n], index[:n], offsets[:n]
        room = n


@compiled()
def _count_radii(
    halo_of: NDArray[np.int32], offsets: Offsets, group: Integers, edges: Array, counts: Integers
) -> None:
    squares = edges * edges
    for n in range(len(halo_of)):
        x, y, z = np.float64(offsets[n, 0]), np.float64(offsets[n, 1]), np.float64(offsets[n, 2])
        shell = np.searchsorted(squares, x * x + y * y + z * z, side="right") - 1
        if 0 <= shell < counts.shape[1]:
            counts[group[halo_of[n]], shell] += 1


@compiled()
def _keep(
    halo_of: NDArray[np.int32], new: Offsets, start: Integers, found: Integers, kept: Offsets, seed: np.uint64
) -> None:
    """Reservoir sampling. The random numbers are hashes (splitmix64), so no generator has to be saved."""
    for n in range(len(halo_of)):
        halo = halo_of[n]
        seen, first = found[halo], start[halo]
        room = start[halo + 1] - first
        found[halo] += 1
        bits = seed + ((np.uint64(halo) << np.uint64(32)) + np.uint64(seen)) * np.uint64(0x9E3779B97F4A7C15)
        bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        slot = np.int64((bits >> np.uint64(32)) * np.uint64(seen + 1) >> np.uint64(32))
        if slot < room:
            for axis in range(kept.shape[1]):
                if seen < room:
                    kept[first + seen, axis] = kept[first + slot, axis]
                kept[first + slot, axis] = new[n, axis]


def check_match(halos: Halos, snapshot: Snapshot) -> None:
    """Refuse, from a few slices of the snapshot, haloes that do not sit on its particles.

    Realisations of one box have the same headers, so only the particles can tell them apart.
    """
    share = min(halos.mass.sum() / halos.box_mass, 1)
    # Files are ordered in space, so a slice is inside a halo or not as a whole: take many.
    n_slices = int(np.clip(100 / share, 1000, 50_000))
    step = max(len(snapshot) // n_slices, 1)
    length = min(max(_PROBE_PARTICLES // n_slices, 1), step)
    position = snapshot.read((start, start + length) for start in range(0, len(snapshot), step))
    found, expected = len(_inside(_grid(halos), position)[0]), share * len(position)
    if share * len(snapshot) / step > 30 and found < 0.2 * expected:
        raise HodsimError(
            f"The haloes of {halos.name} do not sit on the particles of {snapshot.name}: they hold "
            f"{found / len(position):.2%} of a sample, where their masses call for {share:.2%}. The catalogue "
            "is from another box or realisation: check the two paths."
        )


def sample_particles(
    halos: Halos,
    snapshot: Snapshot,
    limit: ArrayLike,
    seed: int,
    *,
    group: Integers | None = None,
    r_edges: Array | None = None,
    chunk_size: int = CHUNK_SIZE,
    runner: Runner | None = None,
    velocities: bool = False,
) -> HaloParticles:
    """Up to ``limit`` particles (a number, or one for each halo) from inside each halo's radius.

    Memory goes with the chunk and the sample. The result depends on the seed, but not on the chunk, the
    runner or ``velocities``. With ``group`` and ``r_edges``, all particles are also counted in shells.
    """
    limits = np.broadcast_to(np.asarray(limit, dtype=np.int64), len(halos))
    start = np.concatenate([[0], np.cumsum(limits)])
    groups = np.zeros(len(halos), np.int64) if group is None else group
    edges = np.array([0, np.inf]) if r_edges is None else r_edges
    found, kept = np.zeros(len(halos), np.int64), np.zeros((start[-1], 6 if velocities else 3), np.float32)
    radial = np.zeros((groups.max(initial=0) + 1, len(edges) - 1), np.int64)
    grid, key = _grid(halos), np.random.SeedSequence(seed).generate_state(1, np.uint64)[0]

    def work(task: int) -> tuple[NDArray[np.int32], Offsets, Integers]:
        chunk = [(task * chunk_size, (task + 1) * chunk_size)]
        halo_of, index, offsets = _inside(grid, snapshot.read(chunk))
        counts = np.zeros_like(radial)
        _count_radii(halo_of, offsets, groups, edges, counts)
        if velocities:
            offsets = np.hstack([offsets, snapshot.read_velocities(chunk)[index]], dtype=np.float32)
        return halo_of, offsets, counts

    def absorb(result: tuple[NDArray[np.int32], Offsets, Integers]) -> None:
        _keep(result[0], result[1], start, found, kept, key)
        radial[...] += result[2]

    state = {"found": found, "kept": kept, "radial": radial}
    (runner or Runner()).run("particles", -(-len(snapshot) // chunk_size), work, absorb, state, most=64)
    count = np.minimum(found, limits)
    return HaloParticles(start[:-1], count, found, kept[:, :3], radial, kept[:, 3:] if velocities else None)


def draw_particles(
    halos: Halos,
    snapshot: Snapshot,
    counts: ArrayLike,
    seed: int,
    progress: bool = False,
    *,
    velocities: bool = False,
) -> Array:
    """Offsets from the centre of exactly ``counts[h]`` random particles of each halo, halo after halo: (N, 3).

    A halo's particles are all different until they run out, and then repeat. A halo with none gives its centre.
    With ``velocities`` the result is (N, 6): the same offsets, then those particles' peculiar velocities in
    km/s, in the frame of the box. A halo with no particles gives its own velocity, or NaN if it has none.
    """
    check_match(halos, snapshot)
    counts = np.asarray(counts, dtype=np.int64)
    used = np.flatnonzero(counts)
    if not used.size:
        return np.zeros((0, 6 if velocities else 3))
    hosts, runner = halos.select(used), Runner(progress=progress)
    sample = sample_particles(hosts, snapshot, counts[used], seed, runner=runner, velocities=velocities)
    halo = np.repeat(np.arange(len(used)), counts[used])
    first = sample.start[halo]
    picked = first + (np.arange(len(halo)) - first) % np.maximum(sample.count[halo], 1)
    if sample.velocities is None:
        return sample.offsets[picked].astype(float)
    drawn, bare = (
        np.hstack([sample.offsets[picked], sample.velocities[picked]], dtype=float),
        sample.count[halo] == 0,
    )
    drawn[bare, 3:] = np.nan if hosts.velocity is None else hosts.velocity[halo[bare]]
    return drawn
