"""Galaxy catalogues: haloes populated from the fitting functions. docs/mocks.md gives the rules."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from .._errors import HodsimError, count, number
from .._types import Array
from ..analysis.fitting_functions import FittingFunctions
from ..model.nfw import draw_offsets
from ..simulations.particles import draw_particles
from ..simulations.readers.halos import Halos
from ..simulations.readers.snapshot import Snapshot

#: The occupations are tabulated at these steps in log m and in M_r.
_MASS_STEP, _MAGNITUDE_STEP = 0.002, 0.025
#: How far beyond the brightest threshold the functions are followed, to give its galaxies magnitudes.
_BRIGHT_TAIL = 2.0
_FAINTEST = -12.0
_MOST_GALAXIES = 500_000_000


@dataclass(frozen=True, eq=False)
class Mock:
    """``columns`` has an array for each property of the galaxies, ``attrs`` says how they were made, and
    ``notes`` what the user should know."""

    columns: dict[str, np.ndarray]
    attrs: dict[str, Any]
    notes: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.columns["M_r"])


class _Occupations:
    """``centrals`` and ``satellites``, (mass, magnitude): the mean numbers brighter than each magnitude.

    Where the HODs of two thresholds cross, these would fall towards fainter magnitudes. They are held level
    instead, going outwards from the brightest threshold of the fit, whose HOD is so kept exactly.
    """

    def __init__(self, functions: FittingFunctions, mass: Array, edges: list[float]) -> None:
        nodes = np.rint(np.log10(mass) / _MASS_STEP).astype(np.int64)
        counts = np.bincount(nodes - nodes.min())
        self.row = (np.cumsum(counts > 0) - 1)[nodes - nodes.min()]
        self.haloes = counts[counts > 0]
        log_mass = (nodes.min() + np.flatnonzero(counts)) * _MASS_STEP
        anchor = functions.thresholds[0]
        steps = np.arange(anchor - _BRIGHT_TAIL, edges[-1], _MAGNITUDE_STEP)
        self.magnitudes = np.unique(np.round([*steps, *edges, anchor], 6))
        hods = [functions.unchecked_hod(magnitude) for magnitude in self.magnitudes]
        with np.errstate(all="ignore"):  # a far extrapolation may overflow
            raw = np.nan_to_num(
                [[hod.centrals(log_mass), hod.satellites(log_mass)] for hod in hods], posinf=1e30
            )
        level, start = raw.copy(), self.column(anchor)
        level[start:] = np.maximum.accumulate(raw[start:])
        level[start::-1] = np.minimum.accumulate(raw[start::-1])
        self.centrals, self.satellites = np.ascontiguousarray(level.transpose(1, 2, 0))
        self.as_fitted = raw.sum(axis=1) @ self.haloes

    def column(self, magnitude: float) -> int:
        return int(np.searchsorted(self.magnitudes, round(magnitude, 6)))

    def expected(self, faint: float, bright: float | None = None) -> Array:
        """The mean numbers of centrals and of satellites in the whole catalogue."""
        numbers = np.array(
            [self.haloes @ table[:, self.column(faint)] for table in (self.centrals, self.satellites)]
        )
        return numbers if bright is None else numbers - self.expected(bright)

    def magnitude(self, table: Array, halo: np.ndarray, number: Array) -> Array:
        """Where each halo's row of ``table`` reaches ``number``, by bisection."""
        flat, start = table.ravel(), self.row[halo] * table.shape[1]
        low, high = start.copy(), start + table.shape[1] - 1
        for _ in range(table.shape[1].bit_length()):
            middle = (low + high) // 2
            below = flat[middle] < number
            low, high = np.where(below, middle, low), np.where(below, high, middle)
        share = np.clip((number - flat[low]) / np.maximum(flat[high] - flat[low], 1e-300), 0, 1)
        bright, faint = self.magnitudes[low - start], self.magnitudes[high - start]
        return bright + share * (faint - bright)


def _bin_edges(functions: FittingFunctions, faint: float) -> list[float]:
    """The fit's thresholds, continued in steps of one magnitude, as far as the bin that holds ``faint``."""
    edges = list(functions.thresholds)
    while edges[-1] < faint:
        edges.append(edges[-1] + 1)
    return edges[: np.searchsorted(edges, faint) + 1]


def _red_probabilities(
    functions: FittingFunctions,
    occupations: _Occupations,
    edges: list[float],
    red_fraction: Mapping[float, float],
    notes: list[str],
) -> Array:
    """p_rc and p_rs of each bin: (bin, 2)."""
    result = []
    for bright, faint in zip([None, *edges], edges, strict=False):
        if faint not in red_fraction:
            raise HodsimError(
                f"The red fraction of the bin whose faint edge is {faint:g} is not known. Give it, as in "
                f"--red-fraction {faint:g} 0.3, or use --no-colour or a brighter --faint."
            )
        centrals, satellites = occupations.expected(faint, bright)
        p_rs = float(functions["p_rs"].values(faint))
        p_rc = red_fraction[faint] + (red_fraction[faint] - p_rs) * satellites / max(centrals, 1e-30)
        if not 0 <= p_rc <= 1:
            notes.append(
                f"The bin whose faint edge is {faint:g} has too few centrals in these haloes to reach its red "
                f"fraction of {red_fraction[faint]:g}, so they are all {'red' if p_rc > 1 else 'blue'}."
            )
        result.append((np.clip(p_rc, 0, 1), p_rs))
    return np.array(result)


def _cautions(
    functions: FittingFunctions, halos: Halos, occupations: _Occupations, faint: float
) -> list[str]:
    notes, fitted = [], (functions.thresholds[0], functions.thresholds[-1])
    if not fitted[0] <= faint <= fitted[1]:
        notes.append(
            f"M_r = {faint:g} is outside the fitted range, {fitted[0]:g} to {fitted[1]:g}: the fitting functions "
            "are extrapolated."
        )
    if halos.mass_definition != functions.mass_definition:
        notes.append(
            f"The HOD is a function of M{functions.mass_definition}, but these masses are "
            f"M{halos.mass_definition}, so densities and clustering will be off. Pick another column with "
            "--columns mass=NAME."
        )
    # A halo finder's counts rise steeply towards its limit, so most of a catalogue lies close to it.
    lightest = np.quantile(halos.mass, 0.1)
    if (occupied := float(functions.unchecked_hod(faint).centrals(np.log10(lightest)))) > 0.05:
        notes.append(
            f"The catalogue thins out near {lightest:.2g} M_sun/h, where {occupied:.0%} of haloes still have a "
            f"central brighter than {faint:g}, so the mock lacks faint centrals. Use a brighter --faint."
        )
    surplus = (
        occupations.expected(faint).sum() / max(occupations.as_fitted[occupations.column(faint)], 1e-30) - 1
    )
    if surplus > 0.001:
        notes.append(
            f"The HODs of different thresholds cross. Holding the occupation level there gives {surplus:.1%} "
            f"more galaxies than the HOD of {faint:g} alone."
        )
    return notes


def _draw(
    occupations: _Occupations, edges: list[float], rng: np.random.Generator
) -> tuple[np.ndarray, Array, np.ndarray]:
    """Each galaxy's halo, magnitude and whether it is a central; halo after halo, centrals first."""
    row = occupations.row
    # A halo has a central brighter than M wherever F(M) reaches its rank.
    rank = 1 - rng.random(len(row))
    hosts = np.flatnonzero(rank <= occupations.centrals[row, occupations.column(edges[-1])])
    halo, magnitude = [hosts], [occupations.magnitude(occupations.centrals, hosts, rank[hosts])]
    cumulative = [np.zeros(len(occupations.haloes))]
    cumulative += [occupations.satellites[:, occupations.column(edge)] for edge in edges]
    for edge, (before, after) in zip(edges, pairwise(cumulative), strict=True):
        # As in the model, a bin's satellites are in the haloes whose central is brighter than its faint edge.
        share = occupations.centrals[row[hosts], occupations.column(edge)]
        own, share = hosts[rank[hosts] <= share], share[rank[hosts] <= share]
        own = np.repeat(own, rng.poisson((after - before)[row[own]] / share))
        number = after[row[own]] - rng.random(len(own)) * (after - before)[row[own]]
        halo.append(own)
        magnitude.append(np.minimum(occupations.magnitude(occupations.satellites, own, number), edge))
    order = np.argsort(np.concatenate(halo), kind="stable")
    return np.concatenate(halo)[order], np.concatenate(magnitude)[order], order < len(hosts)


def make_mock(
    halos: Halos,
    functions: FittingFunctions | None = None,
    *,
    snapshot: Snapshot | None = None,
    faint: float | None = None,
    seed: int = 0,
    colour: bool = True,
    red_fraction: Mapping[float, float] | None = None,
    progress: bool = False,
) -> Mock:
    """Galaxies brighter than M_r = ``faint``, by default the faintest threshold of ``functions``.

    ``functions`` are by default the paper's. Satellites sit on the particles of ``snapshot``, or else follow
    NFW profiles. ``red_fraction`` adds to or replaces the observed red fractions, by each bin's faint edge.
    """
    functions = functions or FittingFunctions.published()
    faint = functions.thresholds[-1] if faint is None else number("The faint limit", faint)
    if not functions.thresholds[0] - _BRIGHT_TAIL < faint <= max(_FAINTEST, functions.thresholds[-1]):
        raise HodsimError(
            f"The faint limit is {faint:g}, but must be an absolute magnitude near the fitted range, "
            f"{functions.thresholds[0]:g} to {functions.thresholds[-1]:g}."
        )
    scale_radius = None if snapshot is not None else halos.require_scale_radius()
    bins = _bin_edges(functions, faint)
    for edge, fraction in (red_fraction or {}).items():
        if edge not in bins or not 0 <= fraction <= 1:
            raise HodsimError(
                f"The red fraction {fraction:g} at {edge:g} must be between 0 and 1, and belong to the faint "
                f"edge of a bin: {', '.join(f'{known:g}' for known in bins)}."
            )
    occupations = _Occupations(functions, halos.mass, sorted({*bins, faint}))
    notes = _cautions(functions, halos, occupations, faint)
    if (expected := occupations.expected(faint).sum()) > _MOST_GALAXIES:
        raise HodsimError(
            f"This mock would have {expected:.2g} galaxies, over the limit of {_MOST_GALAXIES:.0g}. Check the "
            "unit of the masses, or use a brighter --faint."
        )
    p_red = None
    if colour and "p_rs" in functions.functions:
        fractions = {**functions.red_fraction, **(red_fraction or {})}
        p_red = _red_probabilities(functions, occupations, bins, fractions, notes)
    elif colour:
        notes.append("The fitting functions have no p_rs, so the galaxies have no colour.")

    streams = np.random.SeedSequence(count("The seed", seed, least=0)).spawn(3)
    galaxies, places, colours = map(np.random.default_rng, streams)
    halo, magnitude, central = _draw(occupations, [*bins[:-1], faint], galaxies)
    position, hosts = halos.position[halo].astype(float), halo[~central]
    if scale_radius is not None:
        position[~central] += draw_offsets(halos.radius[hosts], scale_radius[hosts], places)
    elif snapshot is not None:
        position[~central] += draw_particles(
            halos, snapshot, np.bincount(hosts, minlength=len(halos)), seed, progress
        )
    position %= halos.box_size
    position[position == halos.box_size] = 0  # what a tiny negative number rounds to

    columns = dict(zip("xyz", np.ascontiguousarray(position.T), strict=True)) | {"M_r": magnitude}
    if p_red is not None:
        columns["is_red"] = (
            colours.random(len(halo)) < p_red[np.searchsorted(bins[:-1], magnitude), 1 - central]
        )
    columns |= {"is_central": central, "host_id": halos.id[halo], "host_mass": halos.mass[halo]}
    attrs = {
        "box_size": halos.box_size,
        "redshift": halos.redshift,
        "mass_definition": halos.mass_definition,
        "faint": faint,
        "seed": seed,
        "halos": halos.name,
        "satellites": "NFW" if snapshot is None else f"particles of {snapshot.name}",
        "fitting_functions": functions.source,
    }
    return Mock(columns, attrs, tuple(notes))
