"""The kernels of steps 1 to 3 in their order, with the arrays that pass between them."""

from functools import partial

import numpy as np

from .._compiled import typed
from .._types import Array
from . import _kernels, _occupation_kernel
from ._colour_kernel import colour_populations
from ._kernels import PROFILES, bin_populations, mass_sums
from ._layout import Layout
from ._packing import ForSums
from .forms import KINDS
from .galaxies import Galaxies
from .mass_bins import MassBins
from .occupation import HOD_PARAMETERS, IncompleteHOD, ThresholdHOD
from .profiles import polynomials

#: Points at a time: more would spill out of the processor's cache.
_BLOCK = 32
_TWO, _THREE, _FOUR, _FIVE = (np.empty((1,) * dimensions) for dimensions in (2, 3, 4, 5))


def _sort_thresholds(galaxies: Galaxies, names: list[str]) -> tuple[np.ndarray, list[list[int]]]:
    """The `COLUMNS` of those that the closed form serves, and groups of the others that NumPy takes together."""
    closed = []
    groups: dict[tuple, list[int]] = {}
    for index, (threshold, form) in enumerate(galaxies.forms.items()):
        columns = {field: names.index(name) for field, name in galaxies.sources[threshold].items()}
        if form in (ThresholdHOD, IncompleteHOD):
            closed.append((index, *map(columns.get, HOD_PARAMETERS), columns.get("completeness", -1)))
        else:
            groups.setdefault((form, *columns), []).append(index)
    return np.array(closed, dtype=_occupation_kernel.COLUMNS), list(groups.values())


class Steps:
    """For one thread, and up to `size` points at a time: the fastest number, unless it is given."""

    def __init__(
        self, galaxies: Galaxies, layout: Layout, bins: MassBins, like: ForSums, size: int = 0
    ) -> None:
        self._galaxies, self._names, self._mass_bins = galaxies, layout.names, bins
        closed, self._groups = _sort_thresholds(galaxies, layout.names)
        self._halves, table = galaxies.needs["halves"], layout.tables[0]
        # NumPy pays for each call.
        self.size = n = size or _BLOCK * (8 if self._groups or self._halves else 1)
        self._moments: Array = np.empty((n, len(galaxies.thresholds), len(KINDS), 2, len(bins)))
        self._populations = self._bins = np.empty((n, len(layout.bins), len(KINDS), len(table.n_halo)))
        self._closed_form = self._colour = None
        if len(closed):
            kernel = _occupation_kernel.averaged if bins.average else _occupation_kernel.at_centres
            fixed = closed, *_occupation_kernel.arguments(bins)
            self._closed_form = partial(typed(kernel, *fixed, _TWO, _FIVE), *fixed)
        self._populate = partial(
            typed(bin_populations, layout.bins, _FIVE, _FOUR, _THREE, _FOUR), layout.bins
        )
        if not layout.only_bins:
            weights = np.zeros((0, 0)) if table.log_eta is None else polynomials(table.log_eta)
            self._populations = np.empty(
                (n, len(layout.populations), PROFILES + len(weights), len(table.n_halo))
            )
            fixed = (
                layout.populations,
                weights,
                np.empty((2, len(table.n_halo))),
                self._bins,
                self._populations,
            )
            self._colour = partial(typed(colour_populations, *fixed, _TWO, _THREE, _FOUR), *fixed)
        work = np.empty(_kernels.work_shape(len(table.n_halo), table.n_profiles))
        #: Step 3, for any number of points. Takes `populations`, the sums to fill, and a `ForSums` unpacked.
        self.sums = partial(typed(mass_sums, work, _FOUR, _THREE, *like), work)

    def populations(self, values: Array, totals: Array, haloes: Array) -> Array:
        """Steps 1 and 2, which also fill ``totals``. The first rows of the result hold until the next call."""
        moments = self._moments
        if self._closed_form:
            self._closed_form(values, moments)
        if self._groups or self._halves:
            galaxies, bins = self._galaxies, self._mass_bins
            params, moments = dict(zip(self._names, values.T, strict=True)), moments[: len(values)]
            for group in self._groups:
                moments[:, group] = galaxies.moments(params, [galaxies.thresholds[i] for i in group], bins)
            moments = galaxies.in_halves(moments, params, bins) if self._halves else moments
        self._populate(moments, self._bins, totals, haloes)
        if self._colour:
            self._colour(values, totals, haloes)
        return self._populations
