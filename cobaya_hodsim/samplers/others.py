"""What a batch cannot take through the kernels: users' functions, and other people's components."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np
from cobaya.likelihood import AbsorbUnusedParamsLikelihood
from cobaya.model import Model

from .._types import Array
from ..likelihoods.base import ClusteringLikelihood
from ..theories.dark_quest import DarkQuest
from ..theories.halo_clustering import HaloClustering
from ..theories.table_theory import TableTheory

#: Results that are kept, since most moves leave their parameters alone: a few for each walker.
_REMEMBERED = 8192
_OURS = ClusteringLikelihood | HaloClustering | TableTheory


def is_ours(component: Any) -> bool:
    """Whether a component is one that batches can stand in for."""
    if isinstance(component, TableTheory):
        on_lattice = isinstance(component, DarkQuest) and component.model_lattice is not None
        return on_lattice and component.cosmology_from == "parameters" and component.is_as_shipped()
    return isinstance(component, _OURS) and component.is_as_shipped()


def _needs(model: Model) -> dict[Any, tuple[set[Any], list[str]]]:
    """In the order of evaluation, the components and other parameters that each component rests on.

    Cobaya has no public way to ask.
    """
    pairs = zip(model._component_order, model._params_of_dependencies, strict=True)
    return {component: (model._dependencies[component], list(params)) for component, params in pairs}


def why_not_batched(model: Model) -> str | None:
    """What keeps a model off the batch path, if anything."""
    if not any(isinstance(like, ClusteringLikelihood) for like in model.likelihood.values()):
        return "there is no likelihood of w_p"
    for component, (others, _) in _needs(model).items():
        name = f"the {component.get_kind()} {component.get_name()}"
        if isinstance(component, _OURS) and not component.is_as_shipped():
            return f"{name} is a subclass with its own way of evaluating"
        if isinstance(component, _OURS) and not is_ours(component):
            return f"{name} takes one cosmology at a time, unless it is DarkQuest on a lattice, with its own parameters"
        for other in others:
            if is_ours(other) != is_ours(component):
                return f"{name} rests on {other.get_name()}, and only one of the two takes batches"
    return None


class OnColumns:
    """A user's function of parameters: called with arrays if that gives what its points do, else point by point."""

    def __init__(self, function: Callable[..., float], columns: Mapping[str, int]) -> None:
        self._function, self._columns = function, columns
        self._takes_arrays: bool | None = None

    def _one_by_one(self, table: Array) -> Array:
        return np.array(
            [self._function(**{name: row[i] for name, i in self._columns.items()}) for row in table], float
        )

    def __call__(self, table: Array) -> Array:
        if self._takes_arrays is not False and len(table) > 3:
            with (
                suppress(Exception),
                np.errstate(all="ignore"),
            ):  # whatever goes wrong, it does not take arrays
                result = np.asarray(
                    self._function(**{name: table[:, i].copy() for name, i in self._columns.items()})
                )
                if result.shape == (len(table),) and (
                    self._takes_arrays
                    or np.allclose(result, self._one_by_one(table), 1e-10, 0, equal_nan=True)
                ):
                    self._takes_arrays = True
                    return result
            self._takes_arrays = False
        return self._one_by_one(table)


def remembered(
    function: Callable[[dict[str, float]], Sequence[float]], columns: Mapping[str, int]
) -> Callable[[Array], Array]:
    """A slow ``function`` of some parameters, as one of a table that has them in these ``columns``."""
    names, places = list(columns), list(columns.values())
    cached = lru_cache(_REMEMBERED)(lambda *values: function(dict(zip(names, values, strict=True))))
    return lambda table: np.array([cached(*row) for row in table[:, places].tolist()], dtype=float)


class OtherComponents:
    """Those of a model that have nothing to do with ours but their parameters, evaluated as Cobaya does."""

    def __init__(self, model: Model) -> None:
        self._provider = model.provider
        self._needs = {
            component: params
            for component, (_, params) in _needs(model).items()
            if not is_ours(component) and type(component) is not AbsorbUnusedParamsLikelihood
        }
        self.components = list(self._needs)
        self.likelihoods = {name: like for name, like in model.likelihood.items() if like in self._needs}
        self.inputs = list(
            {name: None for own, more in self._needs.items() for name in (*own.input_params, *more)}
        )

    def __call__(self, params: dict[str, float]) -> list[float]:
        """The log of each of the `likelihoods`."""
        self._provider.set_current_input_params(params)
        for component, more in self._needs.items():
            own, others = (
                {name: params[name] for name in component.input_params},
                [params[name] for name in more],
            )
            if not component.check_cache_and_compute(own, dependency_params=others, want_derived=True):
                return [-np.inf] * len(self.likelihoods)
        return [like.current_logp for like in self.likelihoods.values()]
