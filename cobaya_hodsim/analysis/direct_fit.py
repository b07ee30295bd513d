"""The coefficients of the fitting functions, fitted to a chain's data rather than to its medians.

The parameters of one threshold lie on narrow, curved ridges. Functions through each one's medians leave those.
"""

from collections.abc import Mapping

import numpy as np

from .._errors import HodsimError
from .._types import Array
from ..model.smooth import STEP, coefficient_names, smooth_values
from ..model.thresholds import tag
from ..samplers.batch import BatchPosterior
from ..samplers.walkers import Walkers
from .best_fit import find_peak
from .fitting_function import FittingFunction, step_widths
from .rebuild import quiet, variant
from .results import Results
from .runs import cobaya_messages

N_DRAWS = 384
_WALKERS, _ROUNDS, _STEPS_A_ROUND, _BURN_IN, _STEPS = 128, 8, 40, 400, 700


def _bounds(fit: Results, function: FittingFunction) -> list[tuple[float, float]]:
    """Wide, flat priors, scaled to the range that the chain allowed the parameter."""
    allowed = dict(zip(fit.model.prior.params, fit.model.prior.bounds(0.9999), strict=True))
    names = [f"{function.name}_{tag(threshold)}" for threshold in fit.trends[function.name]]
    values = [fit.parameters[name].median for name in names]
    ends = np.concatenate([allowed.get(name, [min(values) - 1, max(values) + 1]) for name in names])
    size, span = np.ptp(ends), np.ptp(function.range)
    reach = 1 + abs(function.pivot - np.mean(function.range)) / span  # a far pivot mixes the coefficients
    limits = [(ends.min() - size * (reach**2 - 1), ends.max() + size * (reach**2 - 1))]
    limits += [(-k * size * reach / span**k, k * size * reach / span**k) for k in (1, 2)]
    if function.name == STEP:
        limits[1:] = [(-size, size), step_widths(list(fit.trends[STEP]))]
    return limits[: len(function.coefficients)]


def _through_draws(fit: Results, function: FittingFunction) -> Array:
    """(draw, coefficient): the function through each of the chain's draws, with a step of the usual width."""
    estimates = fit.trends[function.name]
    x, errors = (
        np.array(list(estimates)) - function.pivot,
        np.array([max(e.error, 1e-4) for e in estimates.values()]),
    )
    values = np.array([fit.draws.params[f"{function.name}_{tag(threshold)}"] for threshold in estimates])
    units = np.eye(len(function.coefficients))
    if function.name == STEP:
        units = np.array([[1, 0, width := np.sqrt(np.prod(step_widths(x)))], [0, 1, width]])
    design = np.column_stack([smooth_values(function.name, x, unit) for unit in units])
    found = np.linalg.lstsq(design / errors[:, None], values / errors[:, None], rcond=None)[0].T
    if function.name == STEP:
        found = np.column_stack([found, width * np.linspace(0.6, 1.6, len(found))])
    return found


def _sample(posterior: BatchPosterior, starts: Array) -> tuple[Array, Array]:
    """Samples and their costs. Walkers first find the peak: again and again, the worse half joins the better."""
    costs = -posterior(starts)[0]
    if np.isfinite(costs).sum() < 2 * starts.shape[1]:
        raise HodsimError("smooth functions through its parameters leave some sample impossible.")
    points = np.resize(
        starts[np.argsort(costs)[: min(np.isfinite(costs).sum(), _WALKERS)]], (_WALKERS, starts.shape[1])
    )
    for seed in range(_ROUNDS):
        walkers = Walkers(posterior, points, "de", 0, seed)
        walkers.start()
        list(walkers.run(_STEPS_A_ROUND))
        points = np.tile(walkers.state.coords[np.argsort(-walkers.state.log_prob)[: _WALKERS // 2]], (2, 1))
    walkers = Walkers(posterior, points, {"de": 0.5, "jump": 0.5}, _BURN_IN, _ROUNDS)
    walkers.start()
    kept = [
        np.column_stack([walkers.state.coords, -walkers.state.log_prob])
        for _ in walkers.run(_STEPS)
        if walkers.step > _BURN_IN and walkers.step % 100 == 0
    ]
    return np.concatenate(kept)[:, :-1], np.concatenate(kept)[:, -1]


def fit_directly(
    fit: Results, start: Mapping[str, FittingFunction]
) -> tuple[dict[str, float], dict[str, Array]]:
    """The best coefficients and draws from their posterior, with the chain's other parameters at their best.

    ``start`` holds the functions through the medians. Those of parameters that the chain fixed stay as they are.
    """
    free = [function for name, function in start.items() if any(e.error for e in fit.trends[name].values())]
    best = {
        name: float(a)
        for f in start.values()
        for name, a in zip(coefficient_names(f.name), f.coefficients, strict=True)
    }
    names = [name for function in free for name in coefficient_names(function.name)]
    bounds = np.array([limits for function in free for limits in _bounds(fit, function)])
    if not names:
        raise HodsimError("it varies none of their parameters.")
    params: dict = {name: fit.best.values[name] for name in fit.sampled}
    params |= {f"{field}_{tag(threshold)}": None for field in start for threshold in fit.thresholds}
    params |= best | {name: {"prior": limits} for name, limits in zip(names, bounds.tolist(), strict=True)}
    options = {"smooth": list(start), "pivot": start[STEP].pivot}
    model = variant(fit.chain, fit.packages_path, (fit.theory.get_name(), options), params)
    with quiet(), cobaya_messages():
        model.loglikes({name: best[name] for name in names})  # for the table, and what other Theories give
        held = fit.best.values | model.provider.params
        # That tolerance is enough for bands; the peak is found with the exact sums.
        posterior = BatchPosterior(model, names, held, tolerance=1.0)
        points, costs = _sample(posterior, np.hstack([_through_draws(fit, function) for function in free]))
        exact = BatchPosterior(model, names, held)
        peak = find_peak(lambda batch: -exact(batch)[0], points, costs, bounds, 20, starts=3)[0]
    draws = {name: np.full(len(points), value) for name, value in best.items()} | dict(
        zip(names, points.T, strict=True)
    )
    return best | dict(zip(names, peak.tolist(), strict=True)), draws
