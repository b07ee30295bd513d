"""From an array of parameters to a `Prediction`, through the kernels: what samplers and the Theory call."""

import copy
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np

from .._compiled import PerThread
from .._errors import check_choice
from .._types import Array
from ._kernels import PROFILES, TOTALS
from ._layout import Layout, Project, colour_parameters
from ._packing import Bases, Packed, balanced_bases, pack
from ._steps import Steps
from .forms import CENTRALS, SATELLITES
from .galaxies import Galaxies, check_limits
from .mass_bins import MASS_INTEGRATIONS, MassBins
from .prediction import Prediction
from .projection import ProjectedStatistics
from .sample import Sample
from .sums import TERMS

__all__ = ["Predictor", "colour_parameters"]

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
        self._summed = layout.summed
        table = self.tables[0]
        edges = np.array(table.log_mass_edges, dtype=float)
        self.mass_bins = MassBins(
            edges, table.n_halo.reshape(-1, len(edges) - 1).sum(axis=0), integration == "average"
        )
        self._packed = pack(self.tables, self._summed, self.mass_bins)
        #: Where each sample is in a prediction.
        self.layout, self._crossed = layout.places(self._packed.columns, self._packed.n_columns)
        self._limits = galaxies.limits()
        if table.log_eta is not None:
            etas = [name for name in self._limits if galaxies.roles[name].field.startswith("log_eta")]
            self._limits |= dict.fromkeys(etas, (table.log_eta[0] - 1e-3, table.log_eta[-1] + 1e-3))
        self._steps = PerThread(partial(Steps, galaxies, layout, self.mass_bins, self._packed.for_sums))
        self._of_totals = len(layout.bins), len(TOTALS)
        self._of_sums = len(TERMS), self._packed.n_columns + self._crossed.shape[1]

    def _galaxies(self, values: Array, haloes: Array) -> tuple[Array, Array]:
        """The populations, which hold until the next call, and the totals of any number of points."""
        n, own = len(values), self._steps.own
        steps, totals = own if n <= own.size else self._steps.make(n), np.empty((n, *self._of_totals))
        return steps.populations(values, totals, haloes)[:n], totals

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
        n, steps, haloes, for_sums = len(values), self._steps.own, self._packed.haloes, self._packed.for_sums
        totals, sums = np.empty((n, *self._of_totals)), np.empty((n, *self._of_sums))
        if n <= steps.size:
            steps.sums(steps.populations(values, totals, haloes), sums, *for_sums)
        else:
            for block in (slice(start, start + steps.size) for start in range(0, n, steps.size)):
                steps.sums(steps.populations(values[block], totals[block], haloes), sums[block], *for_sums)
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
            own = np.concatenate(galaxies[:, self._summed[self._summed[:, 0] == index, 1]])
            if isinstance(table, ProjectedStatistics) and len(own):
                satellites = (
                    own[:, PROFILES:].reshape(len(own), -1)
                    if table.log_eta is not None
                    else own[:, SATELLITES]
                )
                found[index] = balanced_bases(table, own[:, CENTRALS], table.mixed(satellites), _RANKS[-1])
        return found

    def reduced(self, examples: Array, above: int = 0) -> Iterator[tuple[int, "Predictor"]]:
        """Twins whose 2-halo sums run over ever more combinations of classes; accurate near ``examples``."""
        examples = np.ascontiguousarray(examples, dtype=float)
        bases = self._bases(self.tables, self._galaxies(examples, self._packed.haloes)[0])
        for rank in self._ranks(above):
            yield rank, self._with(pack(self.tables, self._summed, self.mass_bins, rank, bases))
