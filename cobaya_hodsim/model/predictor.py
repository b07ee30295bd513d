"""From an array of parameters to a `Prediction`, through the kernels: what samplers and the Theory call."""

import copy
from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

import numpy as np

from .._compiled import typed
from .._errors import check_choice
from .._types import Array
from . import _occupation_kernel
from ._colour_kernel import colour_populations
from ._kernels import PROFILES, bin_populations, mass_sums
from ._layout import Layout, Project, colour_parameters
from ._packing import Bases, Packed, balanced_bases, pack
from .forms import CENTRALS, KINDS, SATELLITES
from .galaxies import Galaxies, check_limits
from .mass_bins import MASS_INTEGRATIONS, MassBins
from .occupation import HOD_PARAMETERS, IncompleteHOD, ThresholdHOD
from .prediction import PROPERTIES, Prediction
from .profiles import polynomials
from .projection import ProjectedStatistics
from .sample import Sample
from .sums import TERMS

__all__ = ["Predictor", "colour_parameters"]

#: Points at a time: more would spill out of the processor's cache.
_BLOCK = 32
_RANKS = (10, 12, 14, 16, 18, 20, 24, 30, 36, 48, 60)
_Kind = TypeVar("_Kind", bound="Predictor")


class Predictor:
    """Predicts ``samples`` from the parameters `names`. All that does not depend on those is done here, once.

    Samples that are only ``counted`` get their densities and other totals, but no sums.
    """

    def __init__(
        self,
        galaxies: Galaxies,
        samples: Sequence[Sample],
        project: Project,
        integration: str,
        counted: Sequence[Sample] = (),
    ) -> None:
        check_choice("mass_integration", integration, MASS_INTEGRATIONS)
        layout = Layout(galaxies, samples, counted, project)
        self.galaxies, self.names, self.tables = galaxies, layout.names, layout.tables
        self._bins, self._populations, self._only_bins = layout.bins, layout.populations, layout.only_bins
        table = self.tables[0]
        edges, self._halves = np.array(table.log_mass_edges, dtype=float), galaxies.needs["halves"]
        self.mass_bins = MassBins(
            edges, table.n_halo.reshape(-1, len(edges) - 1).sum(axis=0), integration == "average"
        )
        self._packed = pack(self.tables, self._populations["table"], self.mass_bins)
        #: Where each sample is in a prediction.
        self.layout, self._crossed = layout.places(self._packed.columns, self._packed.n_columns)
        self._polynomials = np.zeros((0, 0)) if table.log_eta is None else polynomials(table.log_eta)
        self._limits = galaxies.limits()
        if table.log_eta is not None:
            etas = [name for name in self._limits if galaxies.roles[name].field.startswith("log_eta")]
            self._limits |= dict.fromkeys(etas, (table.log_eta[0] - 1e-3, table.log_eta[-1] + 1e-3))
        self._choose_occupations()
        self._bind(len(table.n_halo))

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
        self._groups, bins = list(groups.values()), self.mass_bins
        self._closed = (
            np.array(closed, dtype=_occupation_kernel.COLUMNS),
            bins.edges,
            _occupation_kernel.node_masses(bins),
        )

    def _bind(self, n_classes: int) -> None:
        """Compile what is needed, and work out the shapes of one point's arrays."""
        two, three, four, five = (np.empty((1,) * dimensions) for dimensions in (2, 3, 4, 5))
        kernel = _occupation_kernel.averaged if self.mass_bins.average else _occupation_kernel.at_centres
        self._closed_form = typed(kernel, two, five, *self._closed) if len(self._closed[0]) else None
        self._populate = typed(bin_populations, five, four, three, four, self._bins)
        if not self._only_bins:
            self._colour = typed(colour_populations, two, four, three, four, four, self._populations, two)
        self._sum = typed(mass_sums, four, three, *self._packed.for_sums)
        self._of_moments = len(self.galaxies.thresholds), len(KINDS), 2, len(self.mass_bins)
        self._of_bins, self._of_totals = (
            (len(self._bins), len(KINDS), n_classes),
            (len(self._bins), len(PROPERTIES)),
        )
        self._of_populations = len(self._populations), PROFILES + len(self._polynomials), n_classes
        self._of_sums = len(TERMS), self._packed.n_columns + self._crossed.shape[1]

    def _galaxies(self, values: Array, totals: Array, haloes: Array) -> Array:
        """Steps 1 and 2: (point, population, kind, class)."""
        n = (len(values),)
        moments, bins = np.empty(n + self._of_moments), np.empty(n + self._of_bins)
        if self._closed_form:
            self._closed_form(values, moments, *self._closed)
        if self._groups or self._halves:
            params = dict(zip(self.names, values.T, strict=True))
            for group in self._groups:
                moments[:, group] = self.galaxies.moments(
                    params, [self.galaxies.thresholds[i] for i in group], self.mass_bins
                )
            moments = self.galaxies.in_halves(moments, params, self.mass_bins) if self._halves else moments
        self._populate(moments, bins, totals, haloes, self._bins)
        if self._only_bins:
            return bins
        populations = np.empty(n + self._of_populations)
        self._colour(values, bins, totals, haloes, populations, self._populations, self._polynomials)
        return populations

    def _check(self, values: Array) -> None:
        for name, (low, high) in self._limits.items():
            column = values[:, self.names.index(name)].tolist()
            if min(column) < low or max(column) > high:
                check_limits({name: column}, {name: (low, high)})

    def _finish(self, sums: Array, totals: Array, single: bool = False) -> Prediction:
        if self._crossed.size:
            everyone, red, blue = self._crossed
            sums[..., self._packed.n_columns :] = (sums[..., everyone] - sums[..., red] - sums[..., blue]) / 2
        return Prediction(self.layout, sums, totals, single)

    def __call__(self, values: Array, single: bool = False) -> Prediction:
        """``values`` is (point, name), contiguous float64, and is taken on trust."""
        if self._limits:
            self._check(values)
        n, (haloes, _, _, for_sums) = len(values), self._packed
        totals, sums = np.empty((n, *self._of_totals)), np.empty((n, *self._of_sums))
        size = 8 * _BLOCK if self._groups or self._halves else _BLOCK  # NumPy pays for each call
        if n <= size:
            self._sum(self._galaxies(values, totals, haloes), sums, *for_sums)
        else:
            for block in map(slice, range(0, n, size), range(size, n + size, size)):
                self._sum(self._galaxies(values[block], totals[block], haloes), sums[block], *for_sums)
        return self._finish(sums, totals, single)

    def _with(self: _Kind, packed: Packed) -> _Kind:
        """A twin with other numbers in the same layout."""
        twin = copy.copy(self)
        twin._packed = packed
        return twin

    def _ranks(self, above: int) -> list[int]:
        """Those that would be faster than the exact sums."""
        return [rank for rank in _RANKS if above < rank <= 0.7 * self._packed.for_sums.bases.shape[3]]

    def _bases(self, tables: Sequence[Any], galaxies: Array) -> dict[int, Bases]:
        found = {}
        for index, table in enumerate(tables):
            own = np.concatenate(galaxies[:, np.flatnonzero(self._populations["table"] == index)])
            if isinstance(table, ProjectedStatistics) and len(own):
                satellites = (
                    own[:, PROFILES:].reshape(len(own), -1) if len(self._polynomials) else own[:, SATELLITES]
                )
                found[index] = balanced_bases(table, own[:, CENTRALS], table.mixed(satellites), _RANKS[-1])
        return found

    def reduced(self, examples: Array, above: int = 0) -> Iterator[tuple[int, "Predictor"]]:
        """Twins whose 2-halo sums run over ever more combinations of classes; accurate near ``examples``."""
        examples = np.ascontiguousarray(examples, dtype=float)
        bases = self._bases(
            self.tables,
            self._galaxies(examples, np.empty((len(examples), *self._of_totals)), self._packed.haloes),
        )
        for rank in self._ranks(above):
            yield rank, self._with(pack(self.tables, self._populations["table"], self.mass_bins, rank, bases))
