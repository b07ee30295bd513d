"""The peak of a posterior, by minimising from the best samples of a chain."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import minimize

from .._types import Array

#: The finite-difference step, in posterior widths: large enough to rise above a Boltzmann code's noise.
_STEP = 1e-4
#: What a point of zero posterior costs above the best one: a wall that a line search can back away from.
_WALL = 1e4


class _OutOfTime(Exception):
    pass


def find_peak(
    cost: Callable[[Array], Array],
    points: Array,
    costs: Array,
    bounds: Array,
    seconds: float,
    starts: int = 12,
) -> tuple[Array, bool]:
    """Where ``cost`` is least inside ``bounds`` (parameter, 2), and whether a descent ended within ``seconds``.

    ``cost`` takes a batch. ``points`` are a chain's rows and ``costs`` their costs.
    The posterior has curved ridges and several
    peaks, so SLSQP starts from the best row of each stretch of the chain, in coordinates that whiten it, and
    L-BFGS-B then polishes the winner. A step along the k-th coordinate changes no earlier parameter: put the
    slow ones first.
    """
    deadline = time.monotonic() + seconds
    best, least = points[costs.argmin()], np.inf
    widths = np.maximum(points.std(axis=0), 1e-6 * (np.abs(best) + 1e-12))
    scaled = (points - points.mean(axis=0)) / widths
    mixing = widths[:, None] * np.linalg.cholesky(scaled.T @ scaled / len(points) + 1e-3 * np.eye(len(best)))
    limited = np.isfinite(bounds.T.ravel())
    slopes = np.vstack([mixing, -mixing])[limited]

    def tracked(batch: Array) -> Array:
        nonlocal best, least
        values = np.nan_to_num(
            cost(batch := np.clip(batch, bounds[:, 0], bounds[:, 1])), nan=np.inf, posinf=np.inf
        )
        if values.min() < least:
            best, least = batch[values.argmin()], values.min()
        if time.monotonic() > deadline:
            raise _OutOfTime
        return np.minimum(values, np.nan_to_num(least, posinf=0) + _WALL)

    def descend(start: Array, axes: Array, step: float, **options: Any) -> None:
        def gradient(u: Array) -> Array:
            here = start + axes @ u
            steps = np.where(((here + step * axes.T) > bounds[:, 1]).any(axis=1), -step, step)
            values = tracked(np.vstack([here, here + steps[:, None] * axes.T]))
            return (values[1:] - values[0]) / steps

        minimize(
            lambda u: tracked((start + axes @ u)[None])[0], np.zeros(len(start)), jac=gradient, **options
        )

    def search(start: Array) -> None:
        room = np.concatenate([start - bounds[:, 0], bounds[:, 1] - start])[limited]
        inside = [{"type": "ineq", "fun": lambda u: slopes @ u + room, "jac": lambda _: slopes}] * int(
            limited.any()
        )
        descend(
            start, mixing, _STEP, method="SLSQP", constraints=inside, options={"ftol": 1e-4, "maxiter": 100}
        )

    def polish(start: Array) -> None:
        room, options = (
            (bounds - start[:, None]) / widths[:, None],
            {"maxcor": 50, "ftol": 1e-9, "maxiter": 150},
        )
        descend(start, np.diag(widths), _STEP / 100, method="L-BFGS-B", bounds=room, options=options)

    stretches = np.array_split(np.arange(len(points)), min(starts, len(points)))
    firsts = sorted((rows[costs[rows].argmin()] for rows in stretches), key=lambda row: costs[row])
    finished = False
    try:
        for row in firsts:
            search(points[row])
            finished = True
            if time.monotonic() > deadline - 0.6 * seconds:  # too late to begin another
                break
        else:
            polish(best)
    except _OutOfTime:
        pass
    return best, finished
