"""A table from the haloes and particles of one periodic box (Paul, Pahwa & Paranjape 2019, section 2.2)."""

import hashlib
from dataclasses import asdict
from pathlib import Path

import numpy as np

from .._errors import HodsimError
from .._types import Array
from .._version import __version__
from ..model import nfw
from ..model.projection import shell_volumes
from ..tables.base import HALVES, MATTER
from ..tables.description import mass_ranges
from ..tables.table import HaloTable
from .halves import balanced, joined, ratio, upper_half
from .matter import matter_correlations
from .options import MeasureOptions
from .pair_counts import check_reach, count_pairs, count_pairs_within
from .particles import HaloParticles, Integers, check_match, sample_particles
from .readers.halos import Halos
from .readers.snapshot import CHUNK_SIZE, Snapshot
from .tasks import Runner

#: The names of the steps, and of their files in a checkpoint.
STEPS = ("particles", "profiles", "pairs", "matter")
#: Haloes of fewer particles are incomplete in any catalogue.
FEWEST_PARTICLES = 20
_BATCH = 20_000


def measure_table(
    halos: Halos,
    snapshot: Snapshot | None,
    options: MeasureOptions,
    *,
    chunk_size: int = CHUNK_SIZE,
    runner: Runner | None = None,
) -> HaloTable:
    """Measure n(m), the profiles and the correlations. Without a ``snapshot``, satellites follow NFW.

    Everything that can be checked is checked before the long steps. The table depends on ``options.seed``, but
    not on ``chunk_size`` or the ``runner``. Its attribute ``notes`` lists what its user should know.
    """
    if chunk_size < 1:
        raise HodsimError(f"--chunk-size is {chunk_size}, but must be 1 or more.")
    if options.matter and snapshot is None:
        raise HodsimError(
            f"--matter needs the particles that go with {halos.name}. Give them with --snapshot."
        )
    runner = runner or Runner()
    edges, r_edges = options.log_mass_edges, options.r_edges
    n_bins, volume, shell = len(edges) - 1, float(halos.box_size) ** 3, shell_volumes(r_edges)
    hosts, mass_bin = _in_range(halos, edges)
    # All is measured in classes of halo: the mass bins, or their lower halves and then their upper ones.
    parts = 2 if options.split else 1
    halo_class, n_classes = mass_bin + n_bins * _upper(hosts, mass_bin, options.split), parts * n_bins
    check_reach(hosts, options.r_max, options.exclusion)
    if snapshot is not None:
        runner.once(lambda: check_match(halos, snapshot))
    number, in_class = np.bincount(mass_bin, minlength=n_bins), np.bincount(halo_class, minlength=n_classes)
    notes = [*halos.notes, *_notes_on_range(halos, edges, number)]
    runner = runner.with_key(runner.once(lambda: _key(hosts, halo_class, snapshot, options, chunk_size)))
    limit = _sample_sizes(hosts, snapshot, number[mass_bin], options)

    if snapshot is None:
        particles, pair_weight = _nfw_particles(hosts, limit, options.seed), hosts.mass**2
        radial, content = _nfw_profiles(hosts, halo_class, n_classes, r_edges)
        notes.append("There is no snapshot: satellites follow spherical NFW profiles of each halo's Rs.")
    else:
        particles = sample_particles(
            hosts, snapshot, limit, options.seed, group=halo_class, r_edges=r_edges, chunk_size=chunk_size,
            runner=runner,
        )  # fmt: skip
        notes += _check_particles(hosts, snapshot, particles, mass_bin, edges)
        radial = np.zeros((n_classes, len(shell)))
        content = np.bincount(halo_class, particles.found, n_classes).astype(float)
        radial[: len(particles.radial_counts)] = particles.radial_counts
        pair_weight = particles.found * (particles.found - 1.0)
    within, all_within, n_within = count_pairs_within(
        halo_class, n_classes, particles, pair_weight, r_edges, runner
    )
    pairs = count_pairs(
        hosts,
        halo_class,
        n_classes,
        particles,
        r_edges,
        satellites_per_halo=options.particles_per_halo,
        exclusion=options.exclusion,
        tolerance=parts * options.tolerance,  # the four pairs of halves together meet the tolerance
        seed=options.seed,
        runner=runner,
    )
    uniform = np.multiply.outer(np.outer(in_class, in_class), shell / volume)
    # Each statistic is a sum over a weight, which `_finished` then turns into a density or a ξ.
    sums = {
        "rho": (radial, content[:, None]),
        "lambda": (within, all_within),
        **{f"xi_{kinds}": (found, uniform) for kinds, found in pairs._asdict().items()},
    }
    if options.matter and snapshot is not None:
        xi = matter_correlations(
            hosts, halo_class, n_classes, mass_bin, particles, snapshot, r_edges,
            tolerance=options.tolerance, seed=options.seed, chunk_size=chunk_size, runner=runner,
        )  # fmt: skip
        each = in_class[:, None].astype(float)
        sums |= {f"{MATTER}xi_{kind}": ((1 + own) * each, each) for kind, own in zip("cs", xi, strict=True)}

    arrays = {
        name: _finished(name, joined(total, n_bins), joined(weight, n_bins), shell)
        for name, (total, weight) in sums.items()
    }
    extras = {
        "halo_count": number,
        "mean_log_mass": _mean_log_mass(hosts, mass_bin, edges),
        "n_halo_error": np.sqrt(number) / volume,
        "rho_error": ratio(arrays["rho"], np.sqrt(joined(radial, n_bins))) * (snapshot is not None),
        "lambda_error": ratio(arrays["lambda"], np.sqrt(joined(n_within, n_bins))),
    }
    if options.split:
        extras[f"{HALVES}n_halo"] = n_halo = in_class / volume
        for name, (total, weight) in sums.items():
            extras[HALVES + name] = balanced(_finished(name, total, weight, shell), weight, n_halo)
    if hosts.scale_radius is not None:
        concentration = hosts.radius / hosts.scale_radius
        medians = [np.median(concentration[mass_bin == i]) if number[i] else 0 for i in range(n_bins)]
        extras["concentration"] = np.array(medians, dtype=float)
    satellites = "NFW profiles" if snapshot is None else f"the particles of {Path(snapshot.name).name}"
    return HaloTable.of(
        arrays | extras | {"log_mass_edges": edges, "r_edges": r_edges, "n_halo": number / volume},
        cosmology=halos.cosmology,
        redshift=halos.redshift,
        volume=volume,
        mass_definition=halos.mass_definition,
        source=f"Measured in a {halos.box_size:g} Mpc/h box from {Path(halos.name).name} and {satellites}",
        attrs={
            "box_size": halos.box_size,
            "particle_mass": _particle_mass(halos, snapshot),
            "satellites": "nfw" if snapshot is None else "particles",
            "notes": "\n".join(notes),
            "written_by": f"cobaya_hodsim {__version__}",
            **({"split": options.split} if options.split else {}),
            **{
                name: getattr(options, name)
                for name in ("particles_per_halo", "exclusion", "tolerance", "seed")
            },
        },
    )


def _finished(name: str, total: Array, weight: Array, shell: Array) -> Array:
    return ratio(total, weight, 1) - 1 if "xi_" in name else ratio(total, weight) / shell


def _in_range(halos: Halos, edges: Array) -> tuple[Halos, Integers]:
    log_mass = np.log10(halos.mass)
    mass_bin = np.searchsorted(edges, log_mass, side="right") - 1
    inside = (mass_bin >= 0) & (mass_bin < len(edges) - 1)
    if not inside.any():
        raise HodsimError(
            f"{halos.name} has no hosts with log m from {edges[0]:g} to {edges[-1]:g}: theirs run from "
            f"{log_mass.min():.2f} to {log_mass.max():.2f}. Change --log-mass."
        )
    return halos.select(inside), mass_bin[inside]


def _upper(halos: Halos, mass_bin: Integers, split: str | None) -> np.ndarray:
    """Which haloes are in the upper half of their bin: none, without a ``split``."""
    if split is None:
        return np.zeros(len(halos), bool)
    values = halos.secondary
    if split == "concentration" and halos.scale_radius is not None:
        values = halos.radius / halos.scale_radius
    if values is None:
        raise HodsimError(
            f"{halos.name} was read without {split} to split by. Read it with secondary={split!r}."
        )
    if len(values) > 1 and np.ptp(values) <= 1e-12 * abs(values[0]):
        raise HodsimError(
            f"{split} is {values[0]:g} for every host of {halos.name}, so it makes no halves. Give --split "
            "another column."
        )
    return upper_half(mass_bin, values)


def _particle_mass(halos: Halos, snapshot: Snapshot | None) -> float:
    if snapshot is not None and np.isnan(halos.particle_mass):
        return halos.box_mass / len(snapshot)
    return halos.particle_mass


def _notes_on_range(halos: Halos, edges: Array, number: Integers) -> list[str]:
    notes = []
    if not number.all():
        notes.append(f"No haloes have log m in {mass_ranges(edges, number == 0)}: those bins are empty.")
    if above := np.sum(np.log10(halos.mass) >= edges[-1]):
        notes.append(
            f"Hosts above log m = {edges[-1]:g} are left out: {above:,}, up to {np.log10(halos.mass.max()):.2f}."
        )
    if (coarse := (10 ** edges[:-1] < FEWEST_PARTICLES * halos.particle_mass) & (number > 0)).any():
        notes.append(
            f"Haloes with log m in {mass_ranges(edges, coarse)} can have under {FEWEST_PARTICLES} particles, so "
            "those bins are incomplete."
        )
    return notes


def _key(
    halos: Halos, halo_class: Integers, snapshot: Snapshot | None, options: MeasureOptions, chunk_size: int
) -> str:
    """Identifies the work, so that a checkpoint of other inputs is never resumed."""
    digest = hashlib.sha256(repr((__version__, asdict(options), chunk_size, halos.box_size)).encode())
    for values in (halos.position, halos.radius, halo_class):
        digest.update(np.ascontiguousarray(values).data)
    if snapshot is None:
        digest.update(halos.require_scale_radius().tobytes())
    else:
        starts = range(0, len(snapshot), len(snapshot) // 100 + 1)
        digest.update(repr([file.counts for file in snapshot.files]).encode())
        digest.update(snapshot.read((start, start + 1) for start in starts).tobytes())
    return digest.hexdigest()


def _sample_sizes(
    halos: Halos, snapshot: Snapshot | None, in_bin: Integers, options: MeasureOptions
) -> Integers:
    """Particles to keep of each halo: enough for the 2-halo terms, and for 1000 / tolerance² pairs in λ."""
    tolerance = options.tolerance or (MeasureOptions.tolerance if snapshot is None else 1e-9)
    size = np.maximum(np.sqrt(2000 / in_bin) / tolerance, max(options.particles_per_halo, 2))
    if snapshot is not None:  # no room is set aside for particles that a halo cannot have
        size = np.minimum(size, 3 * halos.mass / halos.box_mass * len(snapshot) + 30)
    return size.astype(np.int64)


def _nfw_particles(halos: Halos, count: Integers, seed: int) -> HaloParticles:
    rng, start = np.random.default_rng(seed), np.concatenate([[0], np.cumsum(count)])
    scale_radius, offsets = halos.require_scale_radius(), np.empty((start[-1], 3), np.float32)
    for first in range(0, start[-1], 5 * _BATCH):
        index = np.arange(first, min(first + 5 * _BATCH, start[-1]))
        halo = np.searchsorted(start, index, side="right") - 1
        offsets[index] = nfw.draw_offsets(halos.radius[halo], scale_radius[halo], rng)
    return HaloParticles(start[:-1], count, count, offsets, np.zeros((0, 0), np.int64))


def _nfw_profiles(halos: Halos, halo_class: Integers, n_classes: int, r_edges: Array) -> tuple[Array, Array]:
    """Each class's mass in each shell, in closed form, and in all."""
    radial, mass = np.zeros((n_classes, len(r_edges) - 1)), np.zeros(n_classes)
    scale_radius = halos.require_scale_radius()
    for i in np.unique(halo_class):
        chosen = np.flatnonzero(halo_class == i)
        r = r_edges[: np.searchsorted(r_edges, halos.radius[chosen].max()) + 1]
        for part in np.array_split(chosen, len(chosen) // _BATCH + 1):
            inside = nfw.enclosed_fraction(r, halos.radius[part, None], scale_radius[part, None])
            radial[i, : len(r) - 1] += np.einsum("h,hr->r", halos.mass[part], np.diff(inside))
        mass[i] = halos.mass[chosen].sum()
    return radial, mass


def _check_particles(
    halos: Halos, snapshot: Snapshot, particles: HaloParticles, mass_bin: Integers, edges: Array
) -> list[str]:
    """Notes on the particles found, or a refusal if they cannot be these haloes'."""
    held = particles.found.sum() / len(snapshot) * halos.box_mass / halos.mass.sum()
    finding = f"The particles of {snapshot.name} inside the haloes hold {held:.2f} times their catalogue mass"
    if not 0.5 < held < 2:
        raise HodsimError(f"{finding}. Check that {halos.name} is of this output, and its --mass-unit.")
    n_bins = len(edges) - 1
    bare = np.bincount(mass_bin, particles.found > 1, n_bins) < np.minimum(
        np.bincount(mass_bin, None, n_bins), 1
    )
    if bare.any():
        raise HodsimError(
            f"No halo with log m in {mass_ranges(edges, bare)} has two particles of {snapshot.name} inside "
            "its radius. Raise the lower end of --log-mass, or give the full snapshot."
        )
    notes = [f"{finding}: check the mass column and its unit."] * int(abs(held - 1) > 0.15)
    if empty := np.sum(particles.found == 0):
        notes.append(f"{empty:,} haloes have no particles inside their radius: their satellites are centred.")
    if snapshot.n_ignored:
        notes.append(f"Only particles of type 1 are used: {snapshot.n_ignored:,} others are left out.")
    return notes


def _mean_log_mass(halos: Halos, mass_bin: Integers, edges: Array) -> Array:
    number = np.bincount(mass_bin, minlength=len(edges) - 1)
    mean = np.bincount(mass_bin, np.log10(halos.mass), len(number)) / np.maximum(number, 1)
    return np.where(number > 0, np.clip(mean, edges[:-1], edges[1:]), (edges[:-1] + edges[1:]) / 2)
