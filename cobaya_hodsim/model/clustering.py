"""The model as Python users see it: four steps from parameters to w_p. docs/model.md has the equations."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from .._errors import HodsimError, require_parameters
from .._types import Array
from .galaxies import Galaxies
from .populations import Population, between, bin_means
from .prediction import Prediction
from .predictor import Predictor
from .projection import Statistics
from .sample import Binning, Sample
from .thresholds import Threshold


class Projectable(Protocol):
    """A table, as far as the model is concerned."""

    def project(
        self, binning: Binning, user: str = ..., *, halves: bool = ..., profiles: bool = ...
    ) -> Any: ...


class _Remembered:
    """A function that gives statistics. It is pickled as its results, since it may be a lambda."""

    def __init__(self, function: Callable[[Sample], Statistics], samples: Iterable[Sample]) -> None:
        self._function, self._samples = function, tuple(samples)
        self._results: dict[Sample, Statistics] = {}

    def __call__(self, sample: Sample) -> Statistics:
        if sample not in self._results:
            self._results[sample] = self._function(sample)
        return self._results[sample]

    def __reduce__(self) -> tuple:
        results = {sample: self(sample) for sample in (*self._results, *self._samples)}
        return type(self), (results.__getitem__, list(results))


class ClusteringModel:
    """Predicts ``samples`` from the HODs of ``thresholds``: absolute magnitudes, positive numbers or names.

    ``table`` is a table, or a function that gives the projected statistics for a sample. ``mass_integration`` is
    ``average``, which is smooth in every parameter, or the paper's ``centre``. ``occupation`` is ``zheng07``,
    ``incomplete``, ``elg``, a class of your own or its ``module.Class``, or a mapping from thresholds to those.
    """

    def __init__(
        self,
        table: Projectable | Callable[[Sample], Statistics],
        thresholds: Iterable[Threshold],
        samples: Iterable[Sample],
        mass_integration: str = "average",
        *,
        occupation: Any = "zheng07",
    ) -> None:
        self._galaxies, self._integration = Galaxies(thresholds, occupation), mass_integration
        self.thresholds, self.samples = self._galaxies.thresholds, tuple(samples)
        if not self.samples:
            raise HodsimError("A model needs at least one sample to predict.")
        self._table = _Remembered(table, self.samples) if callable(table) else table
        self._predictors: dict[frozenset[str], Predictor] = {}
        self.predictor(())

    @property
    def parameter_names(self) -> list[str]:
        """What :meth:`predict` needs: each threshold's parameters, then the p_rs of the coloured samples."""
        colours = (sample.red_satellite_parameter for sample in self.samples)
        return [*self._galaxies.roles, *dict.fromkeys(filter(None, colours))]

    def _project(self, galaxies: Galaxies, sample: Sample) -> Statistics:
        if not callable(self._table):
            return self._table.project(sample.binning, sample.name, **galaxies.needs)
        if any(galaxies.needs.values()):
            raise HodsimError(
                "A_cen, A_sat and log_eta need a table, not a function that gives its statistics."
            )
        return self._table(sample)

    def predictor(self, given: Iterable[str]) -> Predictor:
        """The compiled model with the optional parameters among ``given``."""
        optional = frozenset(given).intersection(self._galaxies.possible).difference(self._galaxies.roles)
        if optional not in self._predictors:
            galaxies = self._galaxies.with_parameters(optional)
            self._predictors[optional] = Predictor(
                galaxies, self.samples, partial(self._project, galaxies), self._integration
            )
        return self._predictors[optional]

    def _batch(self, params: Mapping[str, ArrayLike]) -> tuple[Predictor, dict[str, Array], bool]:
        """The parameters as 1-D arrays, and whether they were all numbers."""
        predictor = self.predictor(params)
        require_parameters(predictor.names, params.keys())
        given = [name for name in dict.fromkeys(predictor.names + self.parameter_names) if name in params]
        try:
            values = np.array(np.broadcast_arrays(*(params[name] for name in given)), dtype=float)
        except (TypeError, ValueError):
            raise HodsimError("Parameters must be numbers, or 1-D arrays of one length.") from None
        if values.ndim > 2 or not np.isfinite(values).all():
            raise HodsimError("Parameters must be finite numbers, or 1-D arrays of them.")
        return predictor, dict(zip(given, values.reshape(len(given), -1), strict=True)), values.ndim == 1

    def predict(self, params: Mapping[str, ArrayLike]) -> Prediction:
        """The prediction at one point, or at a batch of points if the values are 1-D arrays.

        Optional parameters, such as ``log_eta``, take part if they are among ``params``.
        """
        predictor, batch, single = self._batch(params)
        prediction = predictor(np.column_stack([batch[name] for name in predictor.names]), single)
        prediction.params = batch
        return prediction

    def populations(self, params: Mapping[str, ArrayLike], sample: Sample) -> tuple[Population, Population]:
        """Steps 1 and 2 in plain NumPy: the two populations whose pairs ``sample`` counts, for `sums`."""
        predictor, batch, single = self._batch(params)
        galaxies, bins = predictor.galaxies, predictor.mass_bins
        table = self._project(galaxies, sample)
        moments = np.concatenate([galaxies.moments(batch, [edge], bins) for edge in self.thresholds], axis=1)
        moments = galaxies.in_halves(moments, batch, bins) if galaxies.needs["halves"] else moments

        def beyond(threshold: Threshold) -> Population:
            own = moments[0 if single else slice(None), self.thresholds.index(threshold)]
            return bin_means(own, bins.tilt(table.mean_log_mass))

        everyone = between(beyond(sample.faint), None if sample.bright is None else beyond(sample.bright))
        columns = {name: values[0] if single else values[:, None] for name, values in batch.items()}
        return galaxies.of_colour(
            everyone, columns, sample, table.n_halo, bins.masses(table.mean_log_mass), table.log_eta
        )
