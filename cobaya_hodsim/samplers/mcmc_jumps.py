"""Jumps along the HOD's ridges for Cobaya's own ``mcmc``, through its callback."""

import time

import numpy as np
from cobaya.samplers.mcmc import MCMC

from .._component import logged
from .._types import Array
from ..likelihoods.base import ClusteringLikelihood
from .batch import BatchPosterior
from .jumps import Jumps
from .others import OtherComponents, is_ours, why_not_batched
from .structure import clustering_theory, moved_by, structure
from .walkers import Walkers

#: Of all steps, if the jumps move every parameter and if not. The rest are Cobaya's.
_SHARES = 0.9, 0.7
_JUMPS_A_STEP, _CANDIDATES_A_STEP = 4, 16
_PILOT_WALKERS, _PILOT_STEPS = 192, 1400
#: Evaluations a second, from which another likelihood joins the pilot and the jumps.
_QUICK = 2000
_TOLERANCE = 1.0  # of the batch path, in χ²: its errors cost only a few rejections
_GROWTH = 4  # of the chain between pilots
#: Rows after a pilot until the jumps learn from the chain too, its growth until they do again, and the rows they take.
_FIRST_LESSON, _LESSON_GROWTH, _LESSON_POINTS = 1400, 1.7, 4000


class _StepOrJumps:
    """Stands in for the sampler's step, as Cobaya's dragging does.

    A lone chain explores too slowly to learn the jumps from, so a short batched ensemble does, with the parameters
    of slow components held fixed. The jumps then follow those through the proposal covariance.

    A step is a run of jumps on the batch path's posterior q, which is cheap. Cobaya's own posterior p then accepts
    their end with the probability (p / q)(end) over (p / q)(start), so the chain samples p whatever q leaves out
    (Liu 2001, Monte Carlo Strategies in Scientific Computing, section 9.4).
    """

    def __init__(self, sampler: MCMC) -> None:
        self._sampler, self._step, self.log = sampler, sampler.get_new_sample, sampler.log
        model, theory = sampler.model, clustering_theory(sampler.model)
        sampled, users = list(model.parameterization.sampled_params()), model.sampled_dependence
        self._with_others = all(
            other not in model.theory.values() and other.get_speed() >= _QUICK
            for other in OtherComponents(model).components
        )
        self._is_whole = why_not_batched(model) is None and (
            self._with_others or all(any(map(is_ours, users[name])) for name in sampled)
        )
        # Otherwise q holds what other Theories give at fixed values, so their parameters must stay put.
        self._names = [
            name
            for name, thresholds in moved_by(model, sampled).items()
            if self._is_whole
            or (
                thresholds
                and all(user is theory or user not in model.theory.values() for user in users[name])
            )
        ]
        self._is_own = np.array([name in self._names for name in sampled])
        self._share = _SHARES[not self._is_own.all()]
        # Where another likelihood has a say, a long run would often end where it objects.
        self._length = (
            min(_JUMPS_A_STEP, len(structure(model, self._names).blocks) + 1)
            if (self._is_whole and self._with_others)
            or all(is_ours(user) for name in self._names for user in users[name])
            else 1
        )
        self._jumps: Jumps | None = None
        self._next_pilot = self._next_lesson = 0.0
        if not self._names or not any(
            isinstance(like, ClusteringLikelihood) for like in model.likelihood.values()
        ):
            sampler.mpi_warning("No ridge jumps: no sampled parameter goes straight to a likelihood of w_p.")
            self._next_pilot = np.inf
        else:  # Cobaya counts our steps among its failed attempts
            sampler.max_tries.value /= 1 - self._share

    def _parameters_here(self) -> dict[str, float]:
        """All those of the current point, at which this also leaves the Theory's table."""
        model, self._here = self._sampler.model, self._sampler.current_point.values
        model.logposterior(self._here)
        components = (clustering_theory(model), *model.likelihood.values())
        borrowed = [name for component in components if component for name in component.input_params_extra]
        return model.provider.params | dict(zip(borrowed, model.provider.get_param(borrowed), strict=True))

    @logged
    def learn(self) -> None:
        sampler, own, others = self._sampler, self._is_own, ~self._is_own
        covariance = sampler.proposer.get_covariance()
        self._shear = np.linalg.solve(covariance[np.ix_(others, others)], covariance[np.ix_(others, own)])
        if sampler.n() >= self._next_pilot:
            self._run_pilot(covariance)
        elif self._jumps and sampler.n() >= self._next_lesson:
            self._learn_from_chain()

    def _learn_from_chain(self) -> None:
        """The chain lingers in any tail that the pilot missed, so its own rows are what the jumps lack."""
        chain, own = self._sampler.collection, self._is_own
        rows = chain.data.iloc[len(chain) // 5 : len(chain)]
        weights = rows["weight"].to_numpy(float).cumsum()
        chosen = np.searchsorted(weights, np.linspace(0, weights[-1], _LESSON_POINTS))
        points = rows[chain.sampled_params].to_numpy(float)[chosen]
        self._jumps = self._walkers.jumps_with(
            points[:, own] - (points[:, ~own] - self._anchor) @ self._shear
        )
        self._next_lesson = _LESSON_GROWTH * self._sampler.n()

    def _run_pilot(self, covariance: Array) -> None:
        sampler, own, others = self._sampler, self._is_own, ~self._is_own
        self._next_lesson = sampler.n() + _FIRST_LESSON
        # The parameters that a pilot holds fixed may since have moved far.
        self._next_pilot = _GROWTH * max(sampler.n(), 500) if others.any() else np.inf
        fixed = self._parameters_here()
        self._posterior = BatchPosterior(
            sampler.model,
            self._names,
            None if self._is_whole else fixed,
            with_others=self._with_others,
            tolerance=_TOLERANCE,
        )
        self._anchor = self._here[others]
        conditional = covariance[np.ix_(own, own)] - covariance[np.ix_(own, others)] @ self._shear
        steps = _PILOT_STEPS if self._jumps is None else 3 * _PILOT_STEPS
        start = self._scatter(self._here[own], conditional)
        walkers = self._walkers = Walkers(
            self._posterior, start, {"de": 0.1, "jump": 0.9}, steps, sampler.random_state.integers(2**32)
        )
        walkers.start()
        next_line = 0.0
        for _ in walkers.run(steps):
            if time.monotonic() > next_line:
                sampler.mpi_info(
                    "Mapping the HOD's ridges with a short ensemble run: step %d of %d.", walkers.step, steps
                )
                next_line = time.monotonic() + 3
        self._last_end = b"", 0.0  # where the last run of jumps ended, and q there
        self._jumps, self._here = walkers.jumps, np.full(len(own), np.nan)

    def _scatter(self, centre: Array, covariance: Array) -> Array:
        """Walkers around a good point, each drawn in until it is not much worse."""
        offsets = self._sampler.random_state.multivariate_normal(0 * centre, covariance, _PILOT_WALKERS)
        least = self._posterior(centre[None])[0][0] - len(centre)
        for _ in range(30):
            offsets[self._posterior(centre + offsets)[0] < least] *= -0.5
        return centre + offsets

    @logged
    def __call__(self) -> bool:
        sampler, own, random = self._sampler, self._is_own, self._sampler.random_state
        if self._jumps is None or random.random() > self._share:
            return self._step()
        trial = sampler.current_point.values.copy()
        if not np.array_equal(trial[~own], self._here[~own]):
            self._posterior.hold(self._parameters_here())
        shift = (trial[~own] - self._anchor) @ self._shear
        point = trial[own]
        known, first = self._last_end
        first = last = first if trial.tobytes() == known else self._posterior(point[None])[0][0]
        # Only a subclass allows a point where q is zero. Jumps never enter one, so they must not leave it.
        for _ in range(self._length * (first > -np.inf)):
            candidates, log_ratio = self._jumps.candidates(
                point - shift, _CANDIDATES_A_STEP // self._length, random
            )
            candidates += shift
            values = self._posterior(candidates)[0]
            weight, weights = last / sampler.temperature, (values / sampler.temperature + log_ratio).tolist()
            for index, slack in enumerate(random.standard_exponential(len(values)).tolist()):
                if weights[index] > weight - slack:
                    point, last, weight = candidates[index], values[index], weights[index]
        if last == first:
            sampler.current_point.weight += 1
            return False
        trial[own] = point
        self._last_end = trial.tobytes(), last
        result = sampler.model.logposterior(trial)
        accept = sampler.metropolis_accept(result.logpost - (last - first), sampler.current_point.logpost)
        sampler.process_accept_or_reject(accept, trial, result)
        return accept


def ridge_jumps(sampler: MCMC) -> None:
    """A ``callback_function`` for ``mcmc`` that mixes learnt jumps into its steps; see docs/sampling.md."""
    if not isinstance(sampler.get_new_sample, _StepOrJumps):
        sampler.get_new_sample = _StepOrJumps(sampler)
    sampler.get_new_sample.learn()
