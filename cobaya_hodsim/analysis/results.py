"""A chain together with its model: estimates, the best fit and bands."""

import os
import time
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._errors import HodsimError
from .._types import Array
from ..model.clustering import sorted_thresholds
from ..model.occupation import HOD_PARAMETERS, hod_parameter_names
from ..model.sample import magnitude_tag
from ..tables.table import Table
from .best_fit import find_peak
from .chains import read_chain
from .estimates import LEVELS, Estimate, Trends
from .rebuild import clustering_theory, quiet, rebuild
from .runs import SampleFit, clustering_likelihoods, cobaya_messages, evaluate, simulation_errors

#: A Theory that recomputes its table for each point may use this long for the best fit, and for the bands.
_MINIMISER_SECONDS, _BAND_SECONDS = 20, 8
_DRAWS, _LEAST_DRAWS = 600, 30


class _Evaluated(NamedTuple):
    values: dict[str, float]
    chi2: float
    samples: dict[str, SampleFit]


@dataclass(frozen=True)
class BestFit:
    """``values`` holds every parameter, sampled or not; ``chi2`` is that of all the likelihoods."""

    values: dict[str, float]
    chi2: float
    samples: dict[str, SampleFit]
    simulation_errors: dict[str, Array]
    table: Table
    method: str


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
        self._packages_path = packages_path
        self.model, self._incomplete = rebuild(chain, packages_path)
        self.theory = clustering_theory(self.model)
        self.likelihoods = clustering_likelihoods(self.model)
        self.thresholds = sorted_thresholds(self.theory.thresholds)
        samples = [sample for like in self.likelihoods for sample in like.data_set.samples]
        samples.sort(key=lambda item: item.faint)
        self.coloured = {name: item for item in samples if (name := item.red_satellite_parameter)}
        #: The observed red fraction of each bin that has colour data, by its faint edge.
        self.red_fraction = {item.faint: item.red_fraction or 0.0 for item in self.coloured.values()}
        self._own = hod_parameter_names(self.thresholds) + list(self.coloured)
        # Other parameters, such as the cosmology, are slow to change: they go first.
        self.sampled = sorted(chain.sampled, key=self._own.__contains__)
        self.points = np.column_stack([chain[name] for name in self.sampled])

        self.warnings: list[str] = []
        if not self.convergence["converged"]:
            self.warnings.append(
                f"The chain {self.label} has not converged: {'; '.join(self.convergence['reasons'])}. Run it "
                "for longer before you quote these results."
            )
        self._check_model()

    @property
    def convergence(self) -> dict[str, Any]:
        """Whether the chain has converged, and the figures that say so."""
        return self.chain.convergence

    def _point(self, values: Array) -> dict[str, float]:
        """In the model's order: Cobaya would take any other for its own, and then mix up the priors."""
        point = dict(zip(self.sampled, values.tolist(), strict=True))
        return {name: point[name] for name in self.model.prior.params}

    def _inputs(self, row: Array) -> dict[str, float]:
        """The sampled parameters, the fixed ones and those that are functions of them."""
        return {**self._point(row), **self.model.parameterization.to_input(self._point(row))}

    def _evaluate(self, row: Array) -> _Evaluated:
        with quiet():
            chi2, samples = evaluate(self.model, self._point(row))
        values, prediction = self._inputs(row), self.theory.get_clustering()
        for name, sample in self.coloured.items():
            values[name.replace("p_rs", "p_rc")] = float(
                prediction.central_red_fraction(sample, values[name])
            )
        return _Evaluated(values, chi2, samples)

    def _check_model(self) -> None:
        """The model must give the χ² that the chain holds, or it is not the one that was sampled."""
        chain, row = self.chain, int(self.chain["minuslogpost"].argmin())
        columns = [f"chi2__{like.get_name()}" for like in self.likelihoods]
        if not set(columns) <= set(chain.names):
            return
        now = sum(item.chi2 for item in self._evaluate(self.points[row]).samples.values())
        if not abs(now - (then := sum(chain[column][row] for column in columns))) < 0.1 + 1e-3 * then:
            self.warnings.append(
                f"The model gives χ² = {now:.2f} where the chain {self.label} holds {then:.2f}: its options or "
                "the code have changed since the run. Best fits and curves are from the present model."
            )

    def _peak(self) -> tuple[Array, str]:
        costs = self.chain["minuslogpost"]
        if self._incomplete:
            return self.points[costs.argmin()], (
                f"the best sample, since the run's other components cannot be set up here ({self._incomplete})"
            )
        order = [self.sampled.index(name) for name in self.model.prior.params]
        bounds = self.model.prior.bounds()[np.argsort(order)]
        point, finished = find_peak(
            lambda point: -self.model.logpost(point[order]), self.points, costs, bounds, _MINIMISER_SECONDS
        )
        stopped = f"a minimiser that was stopped after {_MINIMISER_SECONDS} s, so perhaps short of the peak"
        return point, "a minimiser" if finished else stopped

    @cached_property
    def best(self) -> BestFit:
        """The peak of the posterior: the least χ², if the priors are flat."""
        with quiet(), cobaya_messages():
            peak, method = self._peak()
            derived: Any = self.model.loglikes(self._point(peak), as_dict=True)[1]
        values, chi2, samples = self._evaluate(peak)
        errors = simulation_errors(self.model, samples)
        if self._incomplete and "chi2" in self.chain.names:
            chi2 = float(self.chain["chi2"][self.chain["minuslogpost"].argmin()])
        if not np.isfinite(chi2):
            raise HodsimError(
                f"The model of {self.chain.prefix} has zero likelihood at the chain's best samples, so it is "
                "not the one that was run. Put the run's options back, or run it again."
            )
        return BestFit({**derived, **values}, chi2, samples, errors, self.theory.halo_table, method)

    def _column(self, name: str) -> Array:
        """A parameter in every row, even if it is fixed or the chain does not store it."""
        if name in self.chain.names:
            return self.chain[name]
        if name in (constants := self.model.parameterization.constant_params()):
            return np.full(len(self.chain), float(constants[name]))
        return np.array([self._inputs(row)[name] for row in self.points])

    def _estimates(self, names: list[str]) -> dict[str, Estimate]:
        weights, best = self.chain["weight"], self.best.values
        return {
            name: Estimate.from_samples(self._column(name), weights, best.get(name, np.nan)) for name in names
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
    def trends(self) -> Trends:
        edges = dict.fromkeys(HOD_PARAMETERS, self.thresholds) | {"p_rs": tuple(sorted(self.red_fraction))}
        return {
            name: {edge: self.parameters[f"{name}_{magnitude_tag(edge)}"] for edge in own}
            for name, own in edges.items()
            if own
        }

    @property
    def n_points(self) -> int:
        """The number of w_p points and densities that were fitted."""
        return sum(like.data_set.n_points for like in self.likelihoods)

    @cached_property
    def draws(self) -> list[_Evaluated]:
        """The model at fair draws from the posterior."""
        deadline, draws = time.monotonic() + _BAND_SECONDS, []
        for row in self.chain.draw(_DRAWS):
            draws.append(self._evaluate(self.points[row]))
            if len(draws) >= _LEAST_DRAWS and time.monotonic() > deadline:
                break
        return draws

    @cached_property
    def bands(self) -> dict[str, Array]:
        """The 16th, 50th and 84th percentiles of each sample's w_p over the posterior: (3, radius)."""
        return {
            name: np.quantile([draw.samples[name].w_p for draw in self.draws], LEVELS, axis=0)
            for name in self.best.samples
        }

    def chi2_with(self, values: Mapping[str, float]) -> float:
        """χ² of the fitted samples at the best fit, with ``values`` in place of those that were sampled."""
        point = {**self.best.values, **values}
        samples = self._evaluate(np.array([point[name] for name in self.sampled])).samples
        return sum(item.chi2 for item in samples.values())
