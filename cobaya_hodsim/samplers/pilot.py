"""How a lone chain comes by its jumps: from a short ensemble run, and later from its own rows too."""

import time
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from cobaya.model import Model
from cobaya.samplers.mcmc import MCMC

from .._types import Array
from .batch import BatchPosterior
from .jumps import Jumps
from .others import OtherComponents, is_ours, why_not_batched
from .structure import clustering_theory, moved_by
from .walkers import Walkers

_WALKERS = 192
#: Evaluations a second, from which another likelihood joins the pilot and the jumps.
_QUICK = 2000
_TOLERANCE = 1.0  # of the batch path, in χ²: its errors cost only a few rejections
_LESSON_POINTS = 4000


class Scope(NamedTuple):
    """What the jumps move, and how much of the posterior the batch path gives them."""

    names: list[str]
    #: Which of the sampled parameters those are.
    own: np.ndarray
    #: Whether other likelihoods count, and whether nothing is held fixed.
    with_others: bool
    is_whole: bool
    #: Whether every likelihood that those parameters affect counts.
    is_complete: bool


def scope_of(model: Model) -> Scope:
    theory, users = clustering_theory(model), model.sampled_dependence
    sampled = list(model.parameterization.sampled_params())

    def are_theories(components: Iterable[Any]) -> bool:
        return any(other is not theory and other in model.theory.values() for other in components)

    others = OtherComponents(model).components
    with_others = not are_theories(others) and all(other.get_speed() >= _QUICK for other in others)
    is_whole = why_not_batched(model) is None and (
        with_others or all(any(map(is_ours, users[name])) for name in sampled)
    )
    # Otherwise what other Theories give is held at fixed values, so their parameters must stay put.
    names = [
        name
        for name, thresholds in moved_by(model, sampled).items()
        if is_whole or (thresholds and not are_theories(users[name]))
    ]
    is_complete = (is_whole and with_others) or all(is_ours(user) for name in names for user in users[name])
    return Scope(names, np.isin(sampled, names), with_others, is_whole, is_complete)


class Pilot:
    """A run of an ensemble on the batch path's `posterior`, from the chain's current point. It leaves `jumps`.

    The parameters outside the ``scope`` are held. The jumps follow them through the sampler's proposal covariance.
    """

    jumps: Jumps | None

    def __init__(self, sampler: MCMC, scope: Scope, steps: int) -> None:
        self._sampler, self._own, own = sampler, scope.own, scope.own
        here, fixed = sampler.current_point.values, self._parameters_here()
        self._anchor = here[~own]
        self.posterior = BatchPosterior(
            sampler.model,
            scope.names,
            None if scope.is_whole else fixed,
            with_others=scope.with_others,
            tolerance=_TOLERANCE,
        )
        covariance = self.take_covariance()
        start = self._scatter(
            here[own], covariance[np.ix_(own, own)] - covariance[np.ix_(own, ~own)] @ self._shear
        )
        walkers = Walkers(
            self.posterior, start, {"de": 0.1, "jump": 0.9}, steps, sampler.random_state.integers(2**32)
        )
        walkers.start()
        next_line = 0.0
        for _ in walkers.run(steps):
            if time.monotonic() > next_line:
                sampler.mpi_info(
                    "Mapping the HOD's ridges with a short ensemble run: step %d of %d.", walkers.step, steps
                )
                next_line = time.monotonic() + 3
        self._walkers, self.jumps = walkers, walkers.jumps
        self._held = np.full_like(self._anchor, np.nan)  # the pilot has left the Theory elsewhere

    def _parameters_here(self) -> dict[str, float]:
        """All those of the current point, at which this also leaves the Theory's table."""
        model = self._sampler.model
        model.logposterior(self._sampler.current_point.values)
        components = (clustering_theory(model), *model.likelihood.values())
        borrowed = [name for component in components if component for name in component.input_params_extra]
        return model.provider.params | dict(zip(borrowed, model.provider.get_param(borrowed), strict=True))

    def _scatter(self, centre: Array, covariance: Array) -> Array:
        """Walkers around a good point, each drawn in until it is not much worse."""
        offsets = self._sampler.random_state.multivariate_normal(0 * centre, covariance, _WALKERS)
        least = self.posterior(centre[None])[0][0] - len(centre)
        for _ in range(30):
            offsets[self.posterior(centre + offsets)[0] < least] *= -0.5
        return centre + offsets

    def take_covariance(self) -> Array:
        """Follow the held parameters as the sampler's present proposal says, and return that."""
        covariance, own = self._sampler.proposer.get_covariance(), self._own
        self._shear = np.linalg.solve(covariance[np.ix_(~own, ~own)], covariance[np.ix_(~own, own)])
        return covariance

    def follow(self) -> Array | float:
        """Bring the `posterior` to the current point's held parameters, and say how far they carry the others."""
        if not len(self._anchor):
            return 0.0
        held = self._sampler.current_point.values[~self._own]
        if not np.array_equal(held, self._held):
            self.posterior.hold(self._parameters_here())
            self._held = held
        return (held - self._anchor) @ self._shear

    def learn_from_chain(self) -> None:
        """The chain lingers in any tail that the pilot missed, so its own rows are what the jumps lack."""
        chain, own = self._sampler.collection, self._own
        rows = chain.data.iloc[len(chain) // 5 : len(chain)]
        weights = rows["weight"].to_numpy(float).cumsum()
        chosen = np.searchsorted(weights, np.linspace(0, weights[-1], _LESSON_POINTS))
        points = rows[chain.sampled_params].to_numpy(float)[chosen]
        self.jumps = self._walkers.jumps_with(points[:, own] - (points[:, ~own] - self._anchor) @ self._shear)
