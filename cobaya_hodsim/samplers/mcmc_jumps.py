"""Jumps along the HOD's ridges for Cobaya's own ``mcmc``, through its callback."""

import numpy as np
from cobaya.samplers.mcmc import MCMC

from .._component import logged
from .._types import Array
from ..likelihoods.base import ClusteringLikelihood
from .jumps import Jumps
from .pilot import Pilot, scope_of
from .structure import structure

#: Of all steps, if the jumps move every parameter and if not. The rest are Cobaya's.
_SHARES = 0.9, 0.7
_JUMPS_A_STEP, _CANDIDATES_A_STEP = 4, 32
_PILOT_STEPS = 1400
_GROWTH = 4  # of the chain between pilots
#: Rows after a pilot until the jumps learn from the chain too, and its growth until they do again.
_FIRST_LESSON, _LESSON_GROWTH = 1400, 1.7


class _StepOrJumps:
    """Stands in for the sampler's step, as Cobaya's dragging does.

    A step is a run of jumps on the batch path's posterior q, which is cheap. Cobaya's own posterior p then accepts
    their end with the probability (p / q)(end) over (p / q)(start), so the chain samples p whatever q leaves out
    (Liu 2001, Monte Carlo Strategies in Scientific Computing, section 9.4).
    """

    def __init__(self, sampler: MCMC) -> None:
        self._sampler, self._step, self.log = sampler, sampler.get_new_sample, sampler.log
        model, self._scope = sampler.model, scope_of(sampler.model)
        self._share = _SHARES[not self._scope.own.all()]
        # Where a likelihood that q lacks has a say, a long run would often end where it objects.
        blocks = structure(model, self._scope.names).blocks
        self._length = min(_JUMPS_A_STEP, len(blocks) + 1) if self._scope.is_complete else 1
        self._pilot: Pilot | None = None
        self._next_pilot = self._next_lesson = 0.0
        if blocks and any(isinstance(like, ClusteringLikelihood) for like in model.likelihood.values()):
            sampler.max_tries.value /= 1 - self._share  # Cobaya counts our steps among its failed attempts
        else:
            sampler.mpi_warning("No ridge jumps: no sampled parameter goes straight to a likelihood of w_p.")
            self._next_pilot = np.inf

    @logged
    def learn(self) -> None:
        n, pilot = self._sampler.n(), self._pilot
        if n >= self._next_pilot:
            self._pilot = Pilot(self._sampler, self._scope, _PILOT_STEPS * (3 if pilot else 1))
            # The parameters that a pilot holds may since have moved far.
            self._next_pilot = np.inf if self._scope.own.all() else _GROWTH * max(n, 500)
            self._next_lesson = n + _FIRST_LESSON
            self._last_end = b"", 0.0  # where the last run of jumps ended, and q there
        elif pilot:
            pilot.take_covariance()
            if pilot.jumps and n >= self._next_lesson:
                pilot.learn_from_chain()
                self._next_lesson = _LESSON_GROWTH * n

    def _run(self, pilot: Pilot, jumps: Jumps, start: Array) -> tuple[Array, float]:
        """Where a run of jumps from ``start`` ends, and what ln q gains."""
        random, temperature, own = self._sampler.random_state, self._sampler.temperature, self._scope.own
        shift, point, (known, first) = pilot.follow(), start[own], self._last_end
        first = last = first if start.tobytes() == known else pilot.posterior(point[None])[0][0]
        # Only a subclass allows a point where q is zero. Jumps never enter one, so they must not leave it.
        if first == -np.inf:
            return start, 0.0
        for _ in range(self._length):
            candidates, log_ratio = jumps.candidates(
                point - shift, _CANDIDATES_A_STEP // self._length, random
            )
            candidates += shift
            values = pilot.posterior(candidates)[0]
            weight, weights = last / temperature, (values / temperature + log_ratio).tolist()
            for index, slack in enumerate(random.standard_exponential(len(values)).tolist()):
                if weights[index] > weight - slack:
                    point, last, weight = candidates[index], values[index], weights[index]
        end = start.copy()
        end[own] = point
        self._last_end = end.tobytes(), last
        return end, last - first

    @logged
    def __call__(self) -> bool:
        sampler, pilot = self._sampler, self._pilot
        if not (pilot and pilot.jumps) or sampler.random_state.random() > self._share:
            return self._step()
        end, gain = self._run(pilot, pilot.jumps, sampler.current_point.values)
        if not gain:
            sampler.current_point.weight += 1
            return False
        result = sampler.model.logposterior(end)
        accept = sampler.metropolis_accept(result.logpost - gain, sampler.current_point.logpost)
        sampler.process_accept_or_reject(accept, end, result)
        return accept


def ridge_jumps(sampler: MCMC) -> None:
    """A ``callback_function`` for ``mcmc`` that mixes learnt jumps into its steps; see docs/sampling.md."""
    if not isinstance(sampler.get_new_sample, _StepOrJumps):
        sampler.get_new_sample = _StepOrJumps(sampler)
    sampler.get_new_sample.learn()
