"""Which tables, bins and populations a set of samples needs, each only once."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from .._errors import HodsimError
from ._colour_kernel import POPULATION
from ._kernels import BIN
from .galaxies import ETAS, SLOPES, Galaxies
from .prediction import Place
from .projection import Statistics
from .sample import Binning, Sample
from .thresholds import tag

Project = Callable[[Sample], Statistics]
#: The shares of the red and of the blue galaxies.
_SHARES = {"all": (1, 1), "red": (1, 0), "blue": (0, 1)}


def _same(first: Statistics, second: Statistics, kind: type) -> bool:
    """Whether both are of a ``kind``, and equal in its fields."""
    return first is second or (
        isinstance(first, kind)
        and isinstance(second, kind)
        and all(
            np.array_equal(getattr(first, field.name), getattr(second, field.name)) for field in fields(kind)
        )
    )


def _project_all(
    project: Project, samples: Iterable[Sample]
) -> tuple[list[Statistics], dict[Sample, tuple[int, list[int]]]]:
    """The distinct tables that ``samples`` need, and each sample's table and radii in it."""
    groups: dict[Sample, list[Sample]] = {}
    for sample in samples:  # those that differ only in colour or radii share their sums
        alike = replace(
            sample, colour="all", red_fraction=None, binning=Binning.points(1, sample.binning.pi_max)
        )
        groups.setdefault(alike, []).append(sample)
    tables: list[Statistics] = []
    found = {}
    for group in groups.values():
        own = [list(zip(sample.binning.lower, sample.binning.upper, strict=True)) for sample in group]
        annuli = sorted(set().union(*own))
        lower, upper = zip(*annuli, strict=True)
        widest = max(group, key=lambda sample: sample.binning.reach)
        statistics = project(replace(widest, binning=Binning(lower, upper, widest.binning.pi_max)))
        index = next(
            (i for i, known in enumerate(tables) if _same(known, statistics, type(known))), len(tables)
        )
        tables[index : index + 1] = [statistics]
        for sample, wanted in zip(group, own, strict=True):
            found[sample] = index, [annuli.index(annulus) for annulus in wanted]
    if any(not np.array_equal(table.log_mass_edges, tables[0].log_mass_edges) for table in tables):
        raise HodsimError("The tables of one model must have the same mass bins.")
    return tables, found


def colour_parameters(galaxies: Galaxies, samples: Iterable[Sample]) -> list[str]:
    """The p_rs on which the sums themselves rest."""
    return list(
        dict.fromkeys(f"p_rs_{tag(sample.faint)}" for sample in samples if galaxies.colours_matter(sample))
    )


class Layout:
    """For the sums of ``samples``, and for the totals alone of those that are only ``counted``."""

    def __init__(
        self, galaxies: Galaxies, samples: Sequence[Sample], counted: Sequence[Sample], project: Project
    ) -> None:
        galaxies.check([*samples, *counted])
        self.names = [*galaxies.roles, *colour_parameters(galaxies, samples)]
        self.tables, self._found = _project_all(project, [*samples, *counted])
        place = {edge: index for index, edge in enumerate(galaxies.thresholds)} | {None: -1}
        # Tables with the same haloes, such as those of w_p and of ΔΣ, share the galaxies of the first.
        first = [
            next(index for index, other in enumerate(self.tables) if _same(other, table, Statistics))
            for table in self.tables
        ]
        bin_of = {
            sample: (first[table], place[sample.faint], place[sample.bright])
            for sample, (table, _) in self._found.items()
        }
        summed = sorted({bin_of[sample] for sample in samples})
        bins = [*summed, *sorted(set(bin_of.values()).difference(summed))]
        self.bins, self._bin = (
            np.array(bins, dtype=BIN),
            {sample: bins.index(key) for sample, key in bin_of.items()},
        )
        self._apart = {sample for sample in samples if galaxies.colours_matter(sample)}

        def population(sample: Sample, colour: str) -> tuple:
            index, own = self._bin[sample], galaxies.extensions[sample.faint]
            wanted = [f"p_rs_{tag(sample.faint)}", *map(own.get, (*SLOPES, *ETAS))]
            if not galaxies.colours_matter(replace(sample, colour=colour)):
                wanted[: 1 + len(SLOPES)] = [None] * (1 + len(SLOPES))
            columns = [self.names.index(name) if name else -1 for name in wanted]
            return (
                bins[index][0],
                index,
                *columns,
                sample.red_fraction if colour != "all" else 0,
                *_SHARES[colour],
            )

        # Twice the red × blue pairs are all pairs, less the red and the blue.
        parts = {
            sample: [population(sample, colour) for colour in colours]
            for sample in samples
            for colours in [
                ["all"]
                if sample not in self._apart
                else _SHARES
                if sample.colour == "cross"
                else [sample.colour]
            ]
        }
        populations = sorted({part for own in parts.values() for part in own})
        pairs = {
            sample: [(self._found[sample][0], populations.index(part)) for part in own]
            for sample, own in parts.items()
        }
        distinct = sorted(set().union(*pairs.values()))
        self._parts = {sample: list(map(distinct.index, own)) for sample, own in pairs.items()}
        #: The (table, population) of each sum.
        self.summed = np.array(distinct, dtype=np.int64).reshape(-1, 2)
        #: Without extensions of colour or profile these are the first bins themselves, and need not be made.
        self.populations = np.array(populations, dtype=POPULATION)
        self.only_bins = not (self._apart or galaxies.needs["profiles"])

    def places(self, starts: Sequence[int], n_columns: int) -> tuple[dict[Sample, Place], Any]:
        """Where each sample is, if the `summed` start at ``starts``; and the (all, red, blue) columns from
        which the red × blue ones, after ``n_columns``, are made."""
        places, crossed = {}, np.zeros((len(_SHARES), 0), dtype=int)
        for sample, (_, radii) in self._found.items():
            columns = np.array(
                [starts[part] + np.array(radii) for part in self._parts.get(sample, ())], dtype=int
            )
            if len(columns) > 1:
                crossed = np.hstack([crossed, columns])
                columns = n_columns + np.arange(crossed.shape[1] - len(radii), crossed.shape[1])
            places[sample] = Place(self._bin[sample], columns.ravel(), sample in self._apart)
        return places, crossed
