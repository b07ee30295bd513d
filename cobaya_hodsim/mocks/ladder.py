"""Nested thresholds, from rare to common, and the galaxies beyond each in a catalogue's haloes.

A *rung* is a threshold as a number that grows towards the common galaxies: M_r itself, or minus log M*.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .._errors import HodsimError, number
from .._types import Array
from ..analysis.fitting_functions import FittingFunctions
from ..model.populations import Population
from ..model.thresholds import Threshold, tag, text
from .fixed import FixedHOD

#: The occupations are tabulated at these steps in log m and in magnitude.
_MASS_STEP, _MAGNITUDE_STEP = 0.002, 0.025
#: How many magnitudes beyond the brightest threshold the functions are followed, and how far short of the faintest.
_BRIGHT_TAIL, _FAINT_TAIL = 2.0, 10.0


@dataclass(frozen=True)
class Ladder:
    """``bins`` maps each bin's faint edge to its rung. The galaxies end at the last of ``rungs``, in the last bin."""

    bins: Mapping[Threshold, float]
    rungs: Array
    #: Of a rung, in haloes of some masses and of the upper (1) or lower (−1) half, or of both (0).
    occupation: Callable[[float, Array, Array], Population]
    p_rs: Mapping[Threshold, float]
    #: The value of one of a bin's extensions.
    extension: Callable[[Threshold, str], float] = lambda edge, stem: 0.0

    @property
    def edges(self) -> list[float]:
        return [*list(self.bins.values())[:-1], float(self.rungs[-1])]


def of_functions(functions: FittingFunctions, faint: float | None) -> Ladder:
    """Bins run between the fit's thresholds, and on in steps of one magnitude (or of 0.4 in a positive threshold)."""
    sign = -np.sign(functions.thresholds[0])
    edges, unit = [sign * edge for edge in functions.thresholds], 1 if sign > 0 else 0.4
    last = edges[-1] if faint is None else sign * number("The faint limit", faint)
    if not edges[0] - _BRIGHT_TAIL * unit < last <= min(edges[-1] + _FAINT_TAIL * unit, 0):
        raise HodsimError(
            f"The faint limit is {faint:g}, but must be {'an absolute magnitude' if sign > 0 else 'a threshold'} near "
            f"the fitted range, {functions.thresholds[0]:g} to {functions.thresholds[-1]:g}."
        )
    anchor = edges[0]
    while edges[-1] < last:
        edges.append(round(edges[-1] + unit, 6))
    edges = edges[: np.searchsorted(edges, last) + 1]
    steps = np.arange(anchor - _BRIGHT_TAIL * unit, last, _MAGNITUDE_STEP * unit)

    def occupation(rung: float, log_mass: Array, _: Array) -> Population:
        hod = functions.unchecked_hod(sign * rung)
        return Population(centrals := hod.centrals(log_mass), hod.satellites(log_mass), centrals)

    bins: dict[Threshold, float] = {float(sign * edge): edge for edge in edges}
    p_rs = (
        {edge: float(functions["p_rs"].values(edge)) for edge in bins}
        if "p_rs" in functions.functions
        else {}
    )
    return Ladder(bins, np.unique(np.round([*steps, *edges[:-1], last], 6)), occupation, p_rs)


def of_fixed(hod: FixedHOD, faint: Threshold | None) -> list[Ladder]:
    """One ladder for numbered thresholds, and one for each name."""
    if faint is not None and faint not in hod.thresholds:
        raise HodsimError(
            f"The faint limit is {faint}, but must be one of {', '.join(map(text, hod.thresholds))}."
        )
    place = {threshold: float(index) for index, threshold in enumerate(hod.thresholds)}
    if isinstance(hod.thresholds[0], str):
        groups = [[name] for name in hod.thresholds if faint in (None, name)]
    else:
        groups = [[edge for edge in hod.thresholds if faint is None or place[edge] <= place[faint]]]

    def occupation(rung: float, log_mass: Array, side: Array) -> Population:
        return hod.galaxies.beyond(hod.params, hod.thresholds[int(rung)], log_mass, side)

    def extension(edge: Threshold, stem: str) -> float:
        return hod.galaxies.extension(edge, stem, hod.params)

    p_rs = {edge: hod.params[name] for edge in hod.thresholds if (name := f"p_rs_{tag(edge)}") in hod.params}
    return [
        Ladder(
            bins := {edge: place[edge] for edge in own},
            np.array(list(bins.values())),
            occupation,
            p_rs,
            extension,
        )
        for own in groups
    ]


class Occupations:
    """``centrals``, ``satellites`` and ``hosts`` (row, rung): the means beyond each rung, in the haloes of a row.

    Where the HODs of two thresholds cross, these would fall towards commoner galaxies. They are held level instead,
    going outwards from the rarest threshold of the fit, whose HOD is so kept exactly.
    """

    def __init__(self, ladder: Ladder, mass: Array, upper: np.ndarray | None) -> None:
        nodes = 2 * np.rint(np.log10(mass) / _MASS_STEP).astype(np.int64) + (0 if upper is None else upper)
        counts = np.bincount(nodes - nodes.min())
        used = nodes.min() + np.flatnonzero(counts)
        #: Each halo's row, and each row's number of haloes and mass.
        self.row = (np.cumsum(counts > 0) - 1)[nodes - nodes.min()]
        self.haloes, self.log_mass = counts[counts > 0], used // 2 * _MASS_STEP
        side = (2 * (used % 2) - 1) * float(upper is not None)
        self.rungs, self.edges = ladder.rungs, ladder.edges
        with np.errstate(all="ignore"):  # a far extrapolation may overflow
            raw = np.nan_to_num(
                [ladder.occupation(rung, self.log_mass, side) for rung in self.rungs], posinf=1e30
            )
        level, start = raw.copy(), self.column(self.edges[0])
        level[start:] = np.maximum.accumulate(raw[start:])
        level[start::-1] = np.minimum.accumulate(raw[start::-1])
        self.centrals, self.satellites, self.hosts = np.ascontiguousarray(level.transpose(1, 2, 0))
        #: The galaxies that the whole catalogue should have: by the last rung's HOD alone, and when held level.
        self.as_fitted, self.expected = (
            float(table[-1, :2].sum(axis=0) @ self.haloes) for table in (raw, level)
        )

    def column(self, rung: float) -> int:
        return int(np.searchsorted(self.rungs, round(rung, 6)))

    def in_bins(self) -> list[Population]:
        """The galaxies of each bin."""
        columns, tables = list(map(self.column, self.edges)), (self.centrals, self.satellites)
        centrals, satellites = (np.diff(table[:, columns], prepend=0).T for table in tables)
        return list(map(Population, centrals, satellites, self.hosts[:, columns].T))

    def rung(self, table: Array, halo: np.ndarray, number: Array) -> Array:
        """Where each halo's row of ``table`` reaches ``number``, by bisection."""
        flat, start = table.ravel(), self.row[halo] * table.shape[1]
        low, high = start.copy(), start + table.shape[1] - 1
        for _ in range(table.shape[1].bit_length()):
            middle = (low + high) // 2
            below = flat[middle] < number
            low, high = np.where(below, middle, low), np.where(below, high, middle)
        share = np.clip((number - flat[low]) / np.maximum(flat[high] - flat[low], 1e-300), 0, 1)
        bright, faint = self.rungs[low - start], self.rungs[high - start]
        return bright + share * (faint - bright)

    def draw(self, rng: np.random.Generator) -> tuple[np.ndarray, Array, np.ndarray]:
        """Each galaxy's halo, rung and whether it is a central; halo after halo, centrals first."""
        # A halo has a central beyond a threshold wherever C reaches its rank, and can hold satellites where H does.
        row, rank = self.row, 1 - rng.random(len(self.row))
        with_central = np.flatnonzero(rank <= self.centrals[row, -1])
        halo, rungs = [with_central], [self.rung(self.centrals, with_central, rank[with_central])]
        hosts = np.flatnonzero(rank <= self.hosts[row, -1])
        cumulative = [
            np.zeros(len(self.haloes)),
            *(self.satellites[:, self.column(edge)] for edge in self.edges),
        ]
        for edge, (before, after) in zip(self.edges, pairwise(cumulative), strict=True):
            share = self.hosts[row[hosts], self.column(edge)]
            own, share = hosts[rank[hosts] <= share], share[rank[hosts] <= share]
            own = np.repeat(own, rng.poisson((after - before)[row[own]] / share))
            number = after[row[own]] - rng.random(len(own)) * (after - before)[row[own]]
            halo.append(own)
            rungs.append(np.minimum(self.rung(self.satellites, own, number), edge))
        order = np.argsort(np.concatenate(halo), kind="stable")
        return np.concatenate(halo)[order], np.concatenate(rungs)[order], order < len(with_central)
