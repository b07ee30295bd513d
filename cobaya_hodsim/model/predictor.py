"""From an array of parameters to a `Prediction`, through the kernels: what samplers and the Theory call."""

import copy
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import fields, replace
from functools import partial
from typing import TypeVar

import numpy as np

from .._compiled import typed
from .._errors import HodsimError, check_choice
from .._types import Array
from . import _occupation_kernel
from ._kernels import BIN, bin_populations, mass_sums
from ._packing import Packed, balanced_bases, pack
from .forms import CENTRALS, KINDS, SATELLITES, occupy
from .galaxies import Galaxies
from .mass_bins import MASS_INTEGRATIONS, MassBins
from .occupation import HOD_PARAMETERS, IncompleteHOD, ThresholdHOD
from .prediction import Place, Prediction
from .projection import ProjectedStatistics
from .sample import Binning, Sample
from .sums import TERMS

#: Points at a time: more would spill out of the processor's cache.
_BLOCK = 32
_RANKS = (10, 12, 14, 16, 20, 24, 30)

_Kind = TypeVar("_Kind", bound="Predictor")
Project = Callable[[Sample], ProjectedStatistics]


def _same(first: ProjectedStatistics, second: ProjectedStatistics) -> bool:
    return first is second or all(
        np.array_equal(getattr(first, field.name), getattr(second, field.name)) for field in fields(first)
    )


def _project_all(
    project: Project, samples: Iterable[Sample]
) -> tuple[list[ProjectedStatistics], dict[Sample, tuple[int, list[int]]]]:
    """The distinct tables that ``samples`` need, and each sample's table and radii in it."""
    groups: dict[Sample, list[Sample]] = {}
    for sample in samples:  # those that differ only in colour or radii share their sums
        alike = replace(
            sample, colour="all", red_fraction=None, binning=Binning.points(1, sample.binning.pi_max)
        )
        groups.setdefault(alike, []).append(sample)
    tables: list[ProjectedStatistics] = []
    found = {}
    for group in groups.values():
        own = [list(zip(sample.binning.lower, sample.binning.upper, strict=True)) for sample in group]
        annuli = sorted(set().union(*own))
        lower, upper = zip(*annuli, strict=True)
        widest = max(group, key=lambda sample: sample.binning.reach)
        statistics = project(replace(widest, binning=Binning(lower, upper, widest.binning.pi_max)))
        index = next((i for i, known in enumerate(tables) if _same(known, statistics)), len(tables))
        tables[index : index + 1] = [statistics]
        for sample, wanted in zip(group, own, strict=True):
            found[sample] = index, [annuli.index(annulus) for annulus in wanted]
    if any(not np.array_equal(table.log_mass_edges, tables[0].log_mass_edges) for table in tables):
        raise HodsimError("The tables of one model must have the same mass bins.")
    return tables, found


class Predictor:
    """Predicts ``samples`` from the parameters `names`. All that does not depend on those is done here, once."""

    def __init__(
        self, galaxies: Galaxies, samples: Sequence[Sample], project: Project, integration: str
    ) -> None:
        check_choice("mass_integration", integration, MASS_INTEGRATIONS)
        galaxies.check(samples)
        self.galaxies, self.names = galaxies, list(galaxies.roles)
        self.tables, found = _project_all(project, samples)
        edges = np.array(self.tables[0].log_mass_edges, dtype=float)
        self.mass_bins = MassBins(edges, self.tables[0].n_halo, integration == "average")

        place = {edge: index for index, edge in enumerate(galaxies.thresholds)} | {None: -1}
        bin_of = {sample: (found[sample][0], place[sample.faint], place[sample.bright]) for sample in samples}
        bins = sorted(set(bin_of.values()))
        self._bins = np.array(bins, dtype=BIN)
        self._packed = pack(self.tables, self._bins["table"], self.mass_bins)
        #: Where each sample is in a prediction.
        self.layout = {
            sample: Place(row, self._packed.columns[row] + np.array(found[sample][1]))
            for sample in samples
            for row in [bins.index(bin_of[sample])]
        }
        self._choose_occupations()
        self._bind(self._packed)

    def _choose_occupations(self) -> None:
        """Sort the thresholds into those that the closed form serves, and groups that NumPy takes together."""
        closed = []
        groups: dict[tuple, list[int]] = {}
        for index, (threshold, form) in enumerate(self.galaxies.forms.items()):
            columns = {
                field: self.names.index(name) for field, name in self.galaxies.sources[threshold].items()
            }
            if form in (ThresholdHOD, IncompleteHOD):
                closed.append((index, *map(columns.get, HOD_PARAMETERS), columns.get("completeness", -1)))
            else:
                groups.setdefault((form, *columns), []).append(index)
        self._closed, self._groups = np.array(closed, dtype=_occupation_kernel.COLUMNS), list(groups.values())
        self._shares = [int(column) for column in self._closed["completeness"] if column >= 0]

    def _bind(self, packed: Packed) -> None:
        self._packed, bins = packed, self.mass_bins
        values, three, four, five = (np.empty((1,) * dimensions) for dimensions in (2, 3, 4, 5))
        self._fixed = self._closed, bins.edges, _occupation_kernel.node_masses(bins)
        if len(self._closed):
            kernel = _occupation_kernel.averaged if bins.average else _occupation_kernel.at_centres
            self._closed_form = typed(kernel, values, five, *self._fixed)
        self._populate = typed(bin_populations, five, four, three, packed.haloes, self._bins)
        self._sum = typed(mass_sums, four, three, *packed.for_sums)
        self._shapes = (
            (len(self.galaxies.thresholds), len(KINDS), 2, len(bins)),
            (len(self._bins), len(KINDS), len(bins)),
            (len(self._bins), 4),
            (len(TERMS), packed.n_columns),
        )

    def _populations(self, values: Array, totals: Array) -> Array:
        n = (len(values),)
        moments, galaxies = np.empty(n + self._shapes[0]), np.empty(n + self._shapes[1])
        if self._shares and not 0 <= values[:, self._shares].min() <= values[:, self._shares].max() <= 1:
            self._refuse_shares(values)
        if len(self._closed):
            self._closed_form(values, moments, *self._fixed)
        for group in self._groups:
            thresholds = [self.galaxies.thresholds[index] for index in group]
            params = dict(zip(self.names, values.T, strict=True))
            moments[:, group] = self.galaxies.moments(params, thresholds, self.mass_bins)
        self._populate(moments, galaxies, totals, self._packed.haloes, self._bins)
        return galaxies

    def _refuse_shares(self, values: Array) -> None:
        params = dict(zip(self.names, values.T[..., None], strict=True))
        for threshold, form in self.galaxies.forms.items():
            occupy(form, self.galaxies.fields(threshold, params), self.mass_bins.edges)

    def __call__(self, values: Array, single: bool = False) -> Prediction:
        """``values`` is (point, name), contiguous float64, and is taken on trust."""
        n = len(values)
        totals, sums = np.empty((n, *self._shapes[2])), np.empty((n, *self._shapes[3]))
        if n <= _BLOCK or self._groups:  # NumPy pays for each call, so it takes all points at once
            self._sum(self._populations(values, totals), sums, *self._packed.for_sums)
        else:
            for block in map(slice, range(0, n, _BLOCK), range(_BLOCK, n + _BLOCK, _BLOCK)):
                self._sum(
                    self._populations(values[block], totals[block]), sums[block], *self._packed.for_sums
                )
        return Prediction(self.layout, sums, totals, single)

    def with_tables(self: _Kind, packed: Packed) -> _Kind:
        """A twin with other numbers in the same layout."""
        twin = copy.copy(self)
        twin._packed = packed
        return twin

    @property
    def ranks(self) -> list[int]:
        """The ranks of `reduced` that would be faster than the exact sums."""
        return [rank for rank in _RANKS if rank <= 0.7 * len(self.mass_bins)]

    def reduced(self, examples: Array, ranks: Iterable[int]) -> Iterator["Predictor"]:
        """Approximate twins whose 2-halo sums run over so many combinations of classes; accurate near ``examples``."""
        examples = np.ascontiguousarray(examples, dtype=float)
        galaxies = self._populations(examples, np.empty((len(examples), *self._shapes[2])))
        bases = [
            balanced_bases(
                table,
                *(
                    np.concatenate(galaxies[:, self._bins["table"] == index, kind])
                    for kind in (CENTRALS, SATELLITES)
                ),
            )
            for index, table in enumerate(self.tables)
        ]
        repack = partial(pack, self.tables, self._bins["table"], self.mass_bins, reductions=bases)
        return (self.with_tables(repack(rank)) for rank in ranks)
