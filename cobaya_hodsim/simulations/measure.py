"""A table from the haloes and particles of one periodic box (Paul, Pahwa & Paranjape 2019, section 2.2)."""

import hashlib
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from .._errors import HodsimError
from .._types import Array
from .._version import __version__
from ..model import nfw
from ..model.projection import shell_volumes
from ..tables.description import mass_ranges
from ..tables.storage import MAX_TABLE_VALUES
from ..tables.table import HaloTable
from .pair_counts import check_reach, count_pairs, count_pairs_within
from .particles import HaloParticles, Integers, check_match, sample_particles
from .readers.halos import Halos
from .readers.snapshot import CHUNK_SIZE, Snapshot
from .tasks import Runner

#: The names of the steps, and of their files in a checkpoint.
STEPS = ("particles", "profiles", "pairs")
#: Haloes of fewer particles are incomplete in any catalogue.
FEWEST_PARTICLES = 20
_BATCH = 20_000


@dataclass(frozen=True, kw_only=True)
class MeasureOptions:
    """How to measure; ``hodsim table measure --help`` explains each. ``log_mass`` is (low, high, step)."""

    log_mass: tuple[float, float, float]
    r_max: float
    r_min: float = 0.01
    shells_per_dex: int = 25
    particles_per_halo: int = 50
    exclusion: float = 1.0
    tolerance: float = 0.005
    seed: int = 0

    def __post_init__(self) -> None:
        low, high, step = self.log_mass
        bins = (high - low) / step if step > 0 else 0
        if not (0 < low < high < 20 and 0.5 < bins < 1e9 and abs(bins - round(bins)) < 1e-6):
            raise HodsimError(
                f"--log-mass is {low:g} {high:g} {step:g}, but must be LO HI STEP in log10(M_sun/h), with a "
                "whole number of steps from LO up to HI, as in 10.6 15.5 0.1."
            )
        limits = {
            "r_min": (1e-6, 1e3),
            "r_max": (2 * self.r_min, 1e5),
            "shells_per_dex": (1, 1000),
            "particles_per_halo": (1, 10**6),
            "exclusion": (0, 10),
            "tolerance": (0, 0.1),
            "seed": (0, 2**63 - 1),
        }
        for name, (least, most) in limits.items():
            if not least <= (value := getattr(self, name)) <= most:
                flag = name.replace("_", "-")
                raise HodsimError(f"--{flag} is {value:g}, but must lie between {least:g} and {most:g}.")
        if 4 * round(bins) ** 2 * len(self.r_edges) > MAX_TABLE_VALUES:
            raise HodsimError(
                f"{round(bins):,} mass bins and {len(self.r_edges) - 1} shells pass the limit of "
                f"{MAX_TABLE_VALUES:,} numbers in a table. Use a larger STEP, or fewer --shells-per-dex."
            )

    @property
    def log_mass_edges(self) -> Array:
        low, high, step = self.log_mass
        return np.linspace(low, high, round((high - low) / step) + 1).round(10)

    @property
    def r_edges(self) -> Array:
        """0, then equal steps in log r from ``r_min``, so that boxes share their edges, then ``r_max``."""
        steps = np.arange(max(np.log10(self.r_max / self.r_min) * self.shells_per_dex - 0.5, 1))
        return np.concatenate([[0], self.r_min * 10 ** (steps / self.shells_per_dex), [self.r_max]])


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
    runner = runner or Runner()
    edges, r_edges = options.log_mass_edges, options.r_edges
    n_bins, volume, shell = len(edges) - 1, float(halos.box_size) ** 3, shell_volumes(r_edges)
    hosts, mass_bin = _in_range(halos, edges)
    check_reach(hosts, options.r_max, options.exclusion)
    if snapshot is not None:
        runner.once(lambda: check_match(halos, snapshot))
    number = np.bincount(mass_bin, minlength=n_bins)
    notes = [*halos.notes, *_notes_on_range(halos, edges, number)]
    runner = runner.with_key(runner.once(lambda: _key(hosts, snapshot, options, chunk_size)))
    limit = _sample_sizes(hosts, snapshot, number[mass_bin], options)

    if snapshot is None:
        particles, radial = _nfw_particles(hosts, limit, options.seed), _nfw_profile(hosts, mass_bin, options)
        pair_weight, rho_error = hosts.mass**2, np.zeros_like(radial)
        notes.append("There is no snapshot: satellites follow spherical NFW profiles of each halo's Rs.")
    else:
        particles = sample_particles(
            hosts, snapshot, limit, options.seed, group=mass_bin, r_edges=r_edges, chunk_size=chunk_size, runner=runner
        )  # fmt: skip
        notes += _check_particles(hosts, snapshot, particles, mass_bin, edges)
        counts = np.zeros((n_bins, len(shell)))
        counts[: len(particles.radial_counts)] = particles.radial_counts
        found = np.maximum(np.bincount(mass_bin, particles.found, n_bins), 1)[:, None]
        radial, rho_error = counts / found, np.sqrt(counts) / found
        pair_weight = particles.found * (particles.found - 1.0)
    within, n_within = count_pairs_within(mass_bin, n_bins, particles, pair_weight, r_edges, runner)
    pairs = count_pairs(
        hosts,
        mass_bin,
        n_bins,
        particles,
        r_edges,
        satellites_per_halo=options.particles_per_halo,
        exclusion=options.exclusion,
        tolerance=options.tolerance,
        seed=options.seed,
        runner=runner,
    )
    expected = np.multiply.outer(np.outer(number, number), shell / volume)
    xi_cc, xi_cs, xi_ss = (np.divide(n, expected, out=np.ones_like(n), where=expected > 0) - 1 for n in pairs)

    extras = {
        "halo_count": number,
        "mean_log_mass": _mean_log_mass(hosts, mass_bin, edges),
        "n_halo_error": np.sqrt(number) / volume,
        "rho_error": rho_error / shell,
        "lambda_error": within / np.sqrt(np.maximum(n_within, 1)) / shell,
    }
    if hosts.scale_radius is not None:
        concentration = hosts.radius / hosts.scale_radius
        medians = [np.median(concentration[mass_bin == i]) if number[i] else 0 for i in range(n_bins)]
        extras["concentration"] = np.array(medians, dtype=float)
    satellites = "NFW profiles" if snapshot is None else f"the particles of {Path(snapshot.name).name}"
    return HaloTable(
        log_mass_edges=edges,
        r_edges=r_edges,
        n_halo=number / volume,
        rho=radial / shell,
        lambda_=within / shell,
        xi_cc=xi_cc,
        xi_cs=xi_cs,
        xi_ss=xi_ss,
        cosmology=halos.cosmology,
        redshift=halos.redshift,
        volume=volume,
        mass_definition=halos.mass_definition,
        source=f"Measured in a {halos.box_size:g} Mpc/h box from {Path(halos.name).name} and {satellites}",
        extras=extras,
        attrs={
            "box_size": halos.box_size,
            "particle_mass": _particle_mass(halos, snapshot),
            "satellites": "nfw" if snapshot is None else "particles",
            "notes": "\n".join(notes),
            "written_by": f"cobaya_hodsim {__version__}",
            **{
                name: getattr(options, name)
                for name in ("particles_per_halo", "exclusion", "tolerance", "seed")
            },
        },
    )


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


def _key(halos: Halos, snapshot: Snapshot | None, options: MeasureOptions, chunk_size: int) -> str:
    """Identifies the work, so that a checkpoint of other inputs is never resumed."""
    digest = hashlib.sha256(repr((__version__, asdict(options), chunk_size, halos.box_size)).encode())
    for values in (halos.position, halos.radius):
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


def _nfw_profile(halos: Halos, mass_bin: Integers, options: MeasureOptions) -> Array:
    """The share of each bin's mass in each shell, in closed form."""
    r_edges, n_bins = options.r_edges, len(options.log_mass_edges) - 1
    radial, scale_radius = np.zeros((n_bins, len(r_edges) - 1)), halos.require_scale_radius()
    for i in np.unique(mass_bin):
        chosen = np.flatnonzero(mass_bin == i)
        r = r_edges[: np.searchsorted(r_edges, halos.radius[chosen].max()) + 1]
        for part in np.array_split(chosen, len(chosen) // _BATCH + 1):
            inside = nfw.enclosed_fraction(r, halos.radius[part, None], scale_radius[part, None])
            radial[i, : len(r) - 1] += np.einsum("h,hr->r", halos.mass[part], np.diff(inside))
        radial[i] /= halos.mass[chosen].sum()
    return radial


def _check_particles(
    halos: Halos, snapshot: Snapshot, particles: HaloParticles, mass_bin: Integers, edges: Array
) -> list[str]:
    """Notes on the particles found, or a refusal if they cannot be these haloes'."""
    ratio = particles.found.sum() / len(snapshot) * halos.box_mass / halos.mass.sum()
    finding = (
        f"The particles of {snapshot.name} inside the haloes hold {ratio:.2f} times their catalogue mass"
    )
    if not 0.5 < ratio < 2:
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
    notes = [f"{finding}: check the mass column and its unit."] * int(abs(ratio - 1) > 0.15)
    if empty := np.sum(particles.found == 0):
        notes.append(f"{empty:,} haloes have no particles inside their radius: their satellites are centred.")
    if snapshot.n_ignored:
        notes.append(f"Only particles of type 1 are used: {snapshot.n_ignored:,} others are left out.")
    return notes


def _mean_log_mass(halos: Halos, mass_bin: Integers, edges: Array) -> Array:
    number = np.bincount(mass_bin, minlength=len(edges) - 1)
    mean = np.bincount(mass_bin, np.log10(halos.mass), len(number)) / np.maximum(number, 1)
    return np.where(number > 0, np.clip(mean, edges[:-1], edges[1:]), (edges[:-1] + edges[1:]) / 2)
