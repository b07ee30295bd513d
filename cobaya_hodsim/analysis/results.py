"""A chain together with its model: estimates, the best fit and bands."""

import os
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._errors import HodsimError
from .._types import Array
from ..likelihoods.zehavi2011 import is_sdss
from ..model.prediction import PROPERTIES, Prediction
from ..model.sample import Sample
from ..model.thresholds import Threshold, tag
from ..samplers.batch import BatchPosterior
from ..samplers.others import why_not_batched
from ..tables.base import Table
from ..tables.corrections import halo_biases
from .best_fit import find_peak
from .chains import read_chain
from .estimates import LEVELS, Estimate, Trends, cautions
from .rebuild import quiet, rebuild
from .runs import (
    SampleFit,
    as_measured,
    clustering_likelihoods,
    cobaya_messages,
    current_prediction,
    evaluate,
    simulation_errors,
)

#: A Theory that recomputes its table for each point may use this long for the best fit, and for the bands.
_MINIMISER_SECONDS, _BAND_SECONDS = 20, 8
_DRAWS, _LEAST_DRAWS = 2000, 30


@dataclass(frozen=True)
class BestFit:
    """``values`` holds every parameter, sampled or not; ``chi2`` is that of all the likelihoods."""

    values: dict[str, float]
    chi2: float
    samples: dict[str, SampleFit]
    simulation_errors: dict[str, Array]
    table: Table
    method: str
    prediction: Prediction


class Results:
    """A chain and the model that made it. `Fit` describes the arguments."""

    def __init__(
        self,
        prefix: str | os.PathLike[str],
        *,
        burn_in: float | None = None,
        packages_path: str | None = None,
        label: str | None = None,
    ) -> None:
        self.chain = chain = read_chain(prefix, burn_in)
        self.label = chain.prefix.name if label is None else label
        self.packages_path = packages_path
        self.model, self._incomplete = rebuild(chain, packages_path)
        self.likelihoods = clustering_likelihoods(self.model)
        self.theory = self.likelihoods[0].theory
        self.galaxies, self.thresholds = self.theory.galaxies, self.theory.galaxies.thresholds
        samples = [sample for like in self.likelihoods for sample in like.data_set.samples]
        samples.sort(
            key=lambda item: (
                self.thresholds.index(item.faint),
                item.bright is not None,
                item.colour == "all",
            )
        )
        #: A sample of each threshold or bin that was fitted: a coloured one, if there is any.
        self.ranges: dict[tuple[Threshold, Threshold | None], Sample] = {}
        for sample in samples:
            self.ranges.setdefault((sample.faint, sample.bright), sample)
        self.coloured = {name: item for item in samples if (name := item.red_satellite_parameter)}
        #: The observed red fraction of each bin that has colour data, by its faint edge.
        self.red_fraction = {item.faint: item.red_fraction or 0.0 for item in self.coloured.values()}
        self._own = list(dict.fromkeys([*self.galaxies.roles, *self.coloured]))
        # Other parameters, such as the cosmology, are slow to change: they go first.
        self.sampled = sorted(chain.sampled, key={*self._own, *self.theory.roles}.__contains__)
        self.points = np.column_stack([chain[name] for name in self.sampled])
        self._order = [self.sampled.index(name) for name in self.model.prior.params]

        self.warnings: list[str] = []
        if not self.convergence["converged"]:
            self.warnings.append(
                f"The chain {self.label} has not converged: {'; '.join(self.convergence['reasons'])}. Run it "
                "for longer before you quote these results."
            )
        self._check_model()
        self.warnings += [warning for like in self.likelihoods for warning in like.warnings]
        self._properties = [name for name in PROPERTIES if name != "bias"]
        with suppress(HodsimError), quiet(), cobaya_messages():  # not every table gives it
            halo_biases(self.theory.halo_table)
            self.model.add_requirements({f"bias_{tag(self.thresholds[0])}": None})
            self._properties.append("bias")

    @property
    def convergence(self) -> dict[str, Any]:
        """Whether the chain has converged, and the figures that say so."""
        return self.chain.convergence

    @property
    def is_sdss(self) -> bool:
        """Whether the thresholds are the paper's M_r."""
        return any(map(is_sdss, self.likelihoods))

    @property
    def n_points(self) -> int:
        """The number of data points and densities that were fitted."""
        return sum(like.data_set.n_points for like in self.likelihoods)

    def _evaluate(self, row: Array) -> tuple[float, dict[str, SampleFit]]:
        with quiet():
            return evaluate(self.model, dict(zip(self.sampled, row.tolist(), strict=True)))

    def _check_model(self) -> None:
        """The model must give the χ² that the chain holds, or it is not the one that was sampled."""
        chain, row = self.chain, int(self.chain["minuslogpost"].argmin())
        self._evaluate(self.points[row])
        now = -2 * sum(like.current_logp for like in self.likelihoods)
        columns = [f"chi2__{like.get_name()}" for like in self.likelihoods]
        then = sum(chain[column][row] for column in columns) if set(columns) <= set(chain.names) else now
        if not abs(now - then) < 0.1 + 1e-3 * abs(then):
            self.warnings.append(
                f"The model gives χ² = {now:.2f} where the chain {self.label} holds {then:.2f}: its options or "
                "the code have changed since the run. Best fits and curves are from the present model."
            )

    def _peak(self) -> tuple[Array, str]:
        costs, model = self.chain["minuslogpost"], self.model
        if self._incomplete:
            return self.points[costs.argmin()], (
                f"the best sample, since the run's other components cannot be set up here ({self._incomplete})"
            )
        batch = None if why_not_batched(model) else BatchPosterior(model, self.sampled)

        def cost(points: Array) -> Array:
            return -(
                batch(points)[0]
                if batch
                else np.array([model.logpost(point[self._order]) for point in points])
            )

        bounds = model.prior.bounds()[np.argsort(self._order)]
        point, finished = find_peak(cost, self.points, costs, bounds, _MINIMISER_SECONDS)
        stopped = f"a minimiser that was stopped after {_MINIMISER_SECONDS} s, so perhaps short of the peak"
        return point, "a minimiser" if finished else stopped

    @cached_property
    def best(self) -> BestFit:
        """The peak of the posterior: the least χ², if the priors are flat."""
        with quiet(), cobaya_messages():
            peak, method = self._peak()
            derived: Any = self.model.loglikes(peak[self._order], as_dict=True)[1]
        chi2, samples = self._evaluate(peak)
        if self._incomplete and "chi2" in self.chain.names:
            chi2 = float(self.chain["chi2"][self.chain["minuslogpost"].argmin()])
        if not np.isfinite(chi2):
            raise HodsimError(
                f"The model of {self.chain.prefix} has zero likelihood at the chain's best samples, so it is "
                "not the one that was run. Put the run's options back, or run it again."
            )
        prediction = current_prediction(self.model)
        values = {
            name: float(value)
            for name, value in {**derived, **self.model.provider.params, **prediction.params}.items()
        }
        for name, sample in self.coloured.items():
            values[name.replace("p_rs", "p_rc")] = float(prediction.central_red_fraction(sample))
        errors = simulation_errors(self.model, samples)
        return BestFit(values, chi2, samples, errors, self.theory.halo_table, method, prediction)

    @cached_property
    def draws(self) -> Prediction:
        """The model at fair draws from the posterior."""
        deadline, points = time.monotonic() + _BAND_SECONDS, []
        with quiet(), cobaya_messages():
            for row in self.chain.draw(_DRAWS):
                self.model.loglikes(self.points[row, self._order], return_derived=False)
                points.append(current_prediction(self.model))
                if len(points) >= _LEAST_DRAWS and time.monotonic() > deadline:
                    break
        return Prediction.of_points(points)

    @cached_property
    def bands(self) -> dict[str, Array]:
        """The 16th, 50th and 84th percentiles of each sample's w_p over the posterior: (3, radius)."""
        return {
            name: np.quantile(as_measured(self.draws, item.measurement), LEVELS, axis=0)
            for name, item in self.best.samples.items()
        }

    def _samples(self, name: str) -> tuple[Array, Array]:
        """A parameter's values and their weights, even if it is fixed or the chain does not store it."""
        if name in self.chain.names:
            return self.chain[name], self.chain["weight"]
        constants = self.model.parameterization.constant_params()
        values = np.array([constants[name]]) if name in constants else self.draws.params[name]
        return values, np.ones(len(values))

    def _estimates(self, names: list[str]) -> dict[str, Estimate]:
        return {
            name: Estimate.from_samples(*self._samples(name), self.best.values.get(name, np.nan))
            for name in names
        }

    @cached_property
    def parameters(self) -> dict[str, Estimate]:
        """The HOD parameters and p_rs, sampled or not, then the other sampled parameters."""
        return self._estimates(list(dict.fromkeys(self._own + self.chain.sampled)))

    @cached_property
    def derived(self) -> dict[str, Estimate]:
        """The chain's other parameters, such as ``n_g_21``."""
        names = [name for name in self.chain.names if name in self.chain.info["params"]]
        return self._estimates([name for name in names if name not in self.parameters and "chi2" not in name])

    @cached_property
    def flags(self) -> dict[str, list[str]]:
        """For the parameters that pile up against their prior or have several modes, phrases that say so."""
        bounds = dict(zip(self.model.prior.params, self.model.prior.bounds().tolist(), strict=True))
        n_independent = max(self.convergence["effective_samples"], 2)
        found = {
            name: cautions(*self._samples(name), bounds.get(name, (-np.inf, np.inf)), n_independent)
            for name, estimate in self.parameters.items()
            if estimate.error > 0
        }
        return {name: phrases for name, phrases in found.items() if phrases}

    def properties(self, sample: Sample) -> dict[str, Estimate]:
        """n_g, f_sat, logMh and, if the table gives it, the bias of a sample's galaxies of all colours; and p_rc."""
        found = {
            name: [point.of_all_colours(name, sample) for point in (self.draws, self.best.prediction)]
            for name in self._properties
        }
        if sample.colour != "all":
            found["p_rc"] = [
                point.central_red_fraction(sample) for point in (self.draws, self.best.prediction)
            ]
        return {
            name: Estimate.from_samples(draws, np.ones(len(draws)), best)
            for name, (draws, best) in found.items()
        }

    @cached_property
    def trends(self) -> Trends:
        """The estimates of each field of the forms, and of p_rs, by threshold."""
        trends: Trends = {}
        for threshold, sources in self.galaxies.sources.items():
            for field, name in sources.items():
                trends.setdefault(field, {})[threshold] = self.parameters[name]
        for name, sample in self.coloured.items():
            trends.setdefault("p_rs", {})[sample.faint] = self.parameters[name]
        return trends

    def chi2_with(self, params: Mapping[str, float]) -> float:
        """χ² of the fitted samples at the best fit, with ``params`` in place of the thresholds' own."""
        self._evaluate(np.array([self.best.values[name] for name in self.sampled]))  # for its table
        values = {**self.best.values, **params}
        prediction = self.theory.predictor(np.array([[values[name] for name in self.theory.inputs]]))
        return float(
            sum(
                like.batch(prediction, np.array([[values[name] for name in like.inputs]]))[0]
                for like in self.likelihoods
            )
        )
