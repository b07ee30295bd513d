"""Galaxy catalogues: haloes populated from fitting functions or one set of parameters. docs/mocks.md has the rules."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._errors import HodsimError, count
from .._types import Array
from ..analysis.fitting_functions import FittingFunctions
from ..model.cosmology import virial_dispersion
from ..model.galaxies import ETAS, SLOPES
from ..model.nfw import draw_offsets, with_concentration
from ..model.populations import red_shares
from ..model.thresholds import Threshold, text
from ..simulations.halves import upper_half
from ..simulations.particles import draw_particles
from ..simulations.readers.halos import Halos
from ..simulations.readers.snapshot import Snapshot
from .fixed import FixedHOD
from .ladder import Ladder, Occupations, of_fixed, of_functions

_MOST_GALAXIES = 500_000_000
#: The width of the mass bins, in dex, that assembly bias halves.
_HALVING_STEP = 0.1


@dataclass(frozen=True, eq=False)
class Mock:
    """``columns`` has an array for each property of the galaxies, ``attrs`` says how they were made, and
    ``notes`` what the user should know."""

    columns: dict[str, np.ndarray]
    attrs: dict[str, Any]
    notes: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.columns["x"])


def _red_chances(
    ladder: Ladder, occupations: Occupations, red_fraction: Mapping[Any, float], notes: list[str]
) -> Array:
    """(bin, [central, satellite], row)."""
    chances = []
    for edge, galaxies in zip(ladder.bins, occupations.in_bins(), strict=True):
        if edge not in red_fraction or edge not in ladder.p_rs:
            way_out = (
                f"Give it, as in --red-fraction {text(edge)} 0.3, or use" if edge in ladder.p_rs else "Use"
            )
            raise HodsimError(
                f"The red fraction of the bin whose faint edge is {text(edge)} is not known. {way_out} --no-colour or "
                "a brighter --faint."
            )
        slopes = [ladder.extension(edge, stem) for stem in SLOPES]
        p_c, p_s = red_shares(
            galaxies, occupations.haloes, occupations.log_mass, red_fraction[edge], ladder.p_rs[edge], slopes
        )
        if not 0 <= p_c.min() <= p_c.max() <= 1:
            notes.append(
                f"The bin whose faint edge is {text(edge)} has too few centrals in these haloes to reach its red "
                f"fraction of {red_fraction[edge]:g}, so they are all {'red' if p_c.max() > 1 else 'blue'}."
            )
        chances.append((p_c, p_s))
    return np.array(chances)


def _cautions(halos: Halos, occupations: Occupations, faint: Threshold) -> Iterator[str]:
    # A halo finder's counts rise steeply towards its limit, so most of a catalogue lies close to it.
    lightest, centrals = np.quantile(halos.mass, 0.1), occupations.centrals[:, -1]
    occupied = np.interp(np.log10(lightest), occupations.log_mass, centrals)
    if occupied > 0.05 * max(centrals.max(), 1e-6):
        yield (
            f"The catalogue thins out near {lightest:.2g} M_sun/h, where {100 * occupied:.3g}% of haloes still have a "
            f"central of the threshold {text(faint)}, so the mock lacks faint centrals. Use a brighter --faint."
        )
    if (surplus := occupations.expected / max(occupations.as_fitted, 1e-30) - 1) > 0.001:
        yield (
            f"The HODs of different thresholds cross. Holding the occupation level there gives {surplus:.1%} "
            f"more galaxies than the HOD of {text(faint)} alone."
        )
    if occupations.expected > _MOST_GALAXIES:
        raise HodsimError(
            f"This mock would have {occupations.expected:.2g} galaxies, over the limit of {_MOST_GALAXIES:.0g}. Check "
            "the unit of the masses, or use a brighter --faint."
        )


def _place(
    halos: Halos,
    snapshot: Snapshot | None,
    galaxies: Mapping[str, np.ndarray],
    seed: int,
    rngs: Any,
    progress: bool,
) -> tuple[dict[str, Array], list[str]]:
    """The columns of positions and, if they can be had, velocities; and any notes."""
    halo, satellite = galaxies["halo"], ~galaxies["is_central"]
    position, hosts, notes = halos.position[halo].astype(float), halo[satellite], []
    velocity = None if halos.velocity is None else halos.velocity[halo].astype(float)
    if snapshot is None:
        offsets = draw_offsets(halos.radius[hosts], halos.require_scale_radius()[hosts], rngs[0])
        if velocity is not None:
            if (dispersion := halos.velocity_dispersion) is None:
                dispersion = virial_dispersion(halos.mass, halos.radius, halos.redshift)
                notes.append("The catalogue has no velocity dispersions, so satellites have sqrt(GM / 2R).")
            velocity[satellite] += dispersion[hosts, None] * rngs[1].standard_normal((len(hosts), 3))
    else:
        counts = np.bincount(hosts, minlength=len(halos))
        drawn = draw_particles(halos, snapshot, counts, seed, progress, velocities=velocity is not None)
        offsets = drawn[:, :3]
        if velocity is not None:
            velocity[satellite] = drawn[:, 3:]
    if (log_eta := galaxies["log_eta"][satellite]).any():
        if halos.scale_radius is None:
            raise HodsimError(
                f"log_eta needs scale radii, which {halos.name} lacks. Name them with --columns scale_radius=NAME."
            )
        offsets = with_concentration(offsets, halos.radius[hosts], halos.scale_radius[hosts], 10**log_eta)
    position[satellite] += offsets
    position %= halos.box_size
    position[position == halos.box_size] = 0  # what a tiny negative number rounds to
    columns = dict(zip("xyz", np.ascontiguousarray(position.T), strict=True))
    if velocity is not None:
        columns |= dict(zip(("vx", "vy", "vz"), np.ascontiguousarray(velocity.T), strict=True))
    return columns, notes


def _selection(hod: FittingFunctions | FixedHOD, rung: Array) -> dict[str, np.ndarray]:
    """The column that says which galaxies are which."""
    if isinstance(hod, FittingFunctions):
        return {"M_r": rung} if hod.thresholds[0] < 0 else {"quantity": -rung}
    index = np.ceil(rung).astype(int)
    return (
        {"sample": index}
        if isinstance(hod.thresholds[0], str)
        else {"threshold": np.array(hod.thresholds)[index]}
    )


def make_mock(
    halos: Halos,
    functions: FittingFunctions | FixedHOD | None = None,
    *,
    snapshot: Snapshot | None = None,
    faint: Any = None,
    seed: int = 0,
    colour: bool = True,
    red_fraction: Mapping[Any, float] | None = None,
    progress: bool = False,
) -> Mock:
    """Galaxies beyond the threshold ``faint``, by default the commonest of ``functions``.

    ``functions`` are by default the paper's. Satellites sit on the particles of ``snapshot``, or else follow
    NFW profiles. ``red_fraction`` adds to or replaces the observed red fractions, by each bin's faint edge.
    """
    hod, notes = functions or FittingFunctions.published(), []
    ladders = [of_functions(hod, faint)] if isinstance(hod, FittingFunctions) else of_fixed(hod, faint)
    bins = [edge for ladder in ladders for edge in ladder.bins]
    for edge, fraction in (red_fraction or {}).items():
        if edge not in bins or not 0 <= fraction <= 1:
            raise HodsimError(
                f"The red fraction {fraction:g} at {text(edge)} must be between 0 and 1, and belong to the faint "
                f"edge of a bin: {', '.join(map(text, bins))}."
            )
    if (
        isinstance(hod, FittingFunctions)
        and faint is not None
        and not min(hod.thresholds) <= faint <= max(hod.thresholds)
    ):
        notes.append(
            f"The threshold {faint:g} is outside the fitted range, {hod.thresholds[0]:g} to {hod.thresholds[-1]:g}: "
            "the fitting functions are extrapolated."
        )
    if halos.mass_definition != hod.mass_definition:
        notes.append(
            f"The HOD is a function of M{hod.mass_definition}, but these masses are M{halos.mass_definition}, so "
            "densities and clustering will be off. Pick another column with --columns mass=NAME."
        )

    streams = np.random.SeedSequence(count("The seed", seed, least=0)).spawn(4)
    numbers, places, colours, motions = map(np.random.default_rng, streams)
    parts, upper = [], None
    if isinstance(hod, FixedHOD) and hod.galaxies.needs["halves"]:
        if halos.secondary is None:
            raise HodsimError(
                f"A_cen and A_sat need haloes in halves. Read them with secondary={hod.split!r}."
            )
        upper = upper_half(np.floor(np.log10(halos.mass) / _HALVING_STEP), halos.secondary)
    for ladder in ladders:
        occupations = Occupations(ladder, halos.mass, upper)
        notes += _cautions(halos, occupations, list(ladder.bins)[-1] if faint is None else faint)
        part = dict(zip(("halo", "rung", "is_central"), occupations.draw(numbers), strict=True))
        etas = np.array([[ladder.extension(edge, stem) for stem in ETAS] for edge in ladder.bins])
        in_bin, red = np.searchsorted(ladder.edges[:-1], part["rung"]), np.ones(len(part["halo"]), dtype=bool)
        if (colour and ladder.p_rs) or np.ptp(etas, axis=1).any():
            chances = _red_chances(ladder, occupations, {**hod.red_fraction, **(red_fraction or {})}, notes)
            red = (
                colours.random(len(red))
                < chances[in_bin, 1 - part["is_central"], occupations.row[part["halo"]]]
            )
            part |= {"is_red": red} if colour else {}
        parts.append(part | {"log_eta": etas[in_bin, 1 - red]})
    if colour and not ladders[0].p_rs and isinstance(hod, FittingFunctions):
        notes.append("The fitting functions have no p_rs, so the galaxies have no colour.")
    order = np.argsort(np.concatenate([part["halo"] for part in parts]), kind="stable")
    galaxies = {name: np.concatenate([part[name] for part in parts])[order] for name in parts[0]}

    columns, more = _place(halos, snapshot, galaxies, seed, (places, motions), progress)
    velocities = {name: columns.pop(name) for name in list(columns)[3:]}
    columns |= _selection(hod, galaxies["rung"]) | {
        name: galaxies[name] for name in ("is_red", "is_central") if name in galaxies
    }
    columns |= {
        "host_id": halos.id[galaxies["halo"]],
        "host_mass": halos.mass[galaxies["halo"]],
        **velocities,
    }
    attrs = {
        "box_size": halos.box_size,
        "redshift": halos.redshift,
        "Omega_m": halos.cosmology.Omega_m,
        "mass_definition": halos.mass_definition,
        "faint": bins[-1] if faint is None else faint,
        "thresholds": " ".join(map(text, hod.thresholds)),
        "seed": seed,
        "halos": halos.name,
        "satellites": "NFW" if snapshot is None else f"particles of {snapshot.name}",
        "fitting_functions": hod.source,
    }
    return Mock(columns, attrs, (*notes, *more))
