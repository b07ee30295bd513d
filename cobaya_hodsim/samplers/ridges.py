"""How logMmin and logM1p must follow sigma_logM to keep the numbers of centrals and satellites.

The data fix those numbers far better than sigma_logM, so the posterior runs along these curves; for the faintest
threshold, sometimes to the end of the prior. Knowing them lets a sampler go there in a few steps.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from cobaya.model import Model

from .._types import Array
from ..model.occupation import ThresholdHOD
from ..model.sample import magnitude_tag
from ..theories.halo_clustering import HaloClustering

#: Where the curves are tabulated.
SIGMAS = 0.02 + 6 * np.linspace(0, 1, 41) ** 2
_SLICES = 5  # of a mass bin


def _solve(falling: Callable[[Array], Array], target: float, start: float) -> Array:
    """For each of `SIGMAS`, the log mass at which a falling function equals ``target``; by bisection."""
    mass = np.full((len(SIGMAS), 1), start)
    for step in 4 * 0.5 ** np.arange(14):
        mass = mass + np.where(falling(mass) > target, step, -step)[:, None]
    return mass


def _ridge(hod: Any, brighter: ThresholdHOD | None, log_mass: Array, n_halo: Array) -> Array:
    def density(trial: ThresholdHOD, kind: int) -> Any:
        return trial.in_bin(log_mass, brighter)[kind] @ n_halo

    wide = replace(hod, sigma_logM=SIGMAS[:, None])
    m_min = _solve(lambda mass: density(replace(wide, logMmin=mass), 0), density(hod, 0), hod.logMmin)
    m1 = _solve(
        lambda mass: density(replace(wide, logMmin=m_min, logM1p=mass), 1), density(hod, 1), hod.logM1p
    )
    return np.array([m_min[:, 0] - hod.logMmin, m1[:, 0] - hod.logM1p])


def sigma_ridges(model: Model, names: Sequence[str], points: Array) -> Array:
    """(parameter, [logMmin, logM1p], `SIGMAS`): offsets from the median of ``points``; 0 but for each sigma_logM."""
    ridges = np.zeros((len(names), 2, len(SIGMAS)))
    params = model.parameterization.input_params() | dict(zip(names, np.median(points, axis=0), strict=True))
    for theory in model.theory.values():
        if not isinstance(theory, HaloClustering) or theory._model is None:
            continue
        edges, n_halo = theory._model._packed.edges, theory._model._packed.n_halo[0]
        log_mass = (edges[:-1, None] + np.diff(edges)[:, None] * (np.arange(_SLICES) + 0.5) / _SLICES).ravel()
        brighter = None
        for threshold in theory._model.thresholds:
            hod = ThresholdHOD.from_params(params, threshold)
            if (name := f"sigma_logM_{magnitude_tag(threshold)}") in names:
                ridges[names.index(name)] = _ridge(hod, brighter, log_mass, np.repeat(n_halo, _SLICES))
            brighter = hod
    return ridges
