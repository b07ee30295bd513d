"""Why a run cannot start: the parameter, prior or sample that makes its posterior zero."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
from cobaya.log import LoggedError
from cobaya.model import Model

from .._component import logged
from .._errors import HodsimError
from .._types import Array


def draw_references(model: Model, n_points: int, rng: np.random.Generator) -> Array:
    """Points from each ``ref``, else from the prior. A single value is spread, or walkers could never leave it."""
    prior, proposals = model.prior, model.parameterization.get_sampled_params_proposals()
    columns = []
    for name, pdf, reference in zip(prior.params, prior.pdf, prior.ref_pdf, strict=True):
        if not isinstance(reference, Real):
            columns.append(reference.rvs(size=n_points, random_state=rng))
        elif np.isnan(float(reference)):
            columns.append(pdf.rvs(size=n_points, random_state=rng))
        else:
            columns.append(rng.normal(float(reference), proposals[name] or pdf.std() / 100, n_points))
    return np.column_stack(columns)


def _causes(model: Model, point: Array) -> list[str]:
    outside = [
        f"{name} starts outside its prior, {low:g} to {high:g}"
        for name, value, (low, high) in zip(model.prior.params, point, model.prior.bounds(), strict=True)
        if not low <= value <= high
    ]
    if outside:
        return outside
    result = model.logposterior(point, cached=False)
    if result.logprior == -np.inf:
        return [
            f"the prior {name} is zero"
            for name, value in zip(model.prior, result.logpriors, strict=True)
            if value == -np.inf
        ]
    if len(result.derived) and np.isnan(result.derived).all():
        return ["a theory gives no result there"]
    causes: list[str] = []
    for (name, like), value in zip(model.likelihood.items(), result.loglikes, strict=True):
        if not value > -np.inf:
            own = like.impossible_samples() if hasattr(like, "impossible_samples") else []
            causes += own or [f"the likelihood {name} is zero"]
    return causes


def why_zero(model: Model, points: Array) -> str:
    """The commonest causes of a zero posterior at ``points``, and the way out."""
    counts = Counter(cause for point in points[:50] for cause in _causes(model, point))
    usual = [cause for cause, count in counts.most_common(4) if 2 * count >= max(counts.values())]
    return f"{'; '.join(usual)}. Move the parameters' ref inside their priors, and to where every sample has galaxies."


@logged
def _valid_point(model: Model, search: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
    try:
        return search(*args, **kwargs)
    except LoggedError as error:
        if "null" not in str(error) and "finite posterior" not in str(error):
            raise
        points = draw_references(model, 20, np.random.default_rng(0))
        raise HodsimError(f"The posterior is zero at the start: {why_zero(model, points)}") from None


def explain_failed_starts(model: Model) -> None:
    """Have the search for a first point, with which Cobaya's samplers begin, say why it fails."""
    if "get_valid_point" not in vars(model):
        vars(model)["get_valid_point"] = partial(_valid_point, model, model.get_valid_point)
