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
from ..model.thresholds import next_rarer
from .structure import Structure, clustering_theory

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
    fewer_c, fewer_s = (0.0, 0.0) if brighter is None else brighter.in_bin(log_mass, None)

    def centrals(trial: ThresholdHOD) -> Any:
        return np.maximum(trial.centrals(log_mass) - fewer_c, 0) @ n_halo

    def satellites(values: Array) -> Any:
        return np.maximum(values - fewer_s, 0) @ n_halo

    wide = replace(hod, sigma_logM=SIGMAS[:, None])
    m_min = _solve(lambda mass: centrals(replace(wide, logMmin=mass)), centrals(hod), hod.logMmin)
    shape = replace(wide, logMmin=m_min).satellites(log_mass)
    m1 = _solve(
        lambda mass: satellites(shape * 10 ** (hod.alpha * (hod.logM1p - mass))),
        satellites(hod.satellites(log_mass)),
        hod.logM1p,
    )
    return np.array([m_min[:, 0] - hod.logMmin, m1[:, 0] - hod.logM1p])


def sigma_ridges(model: Model, names: Sequence[str], structure: Structure, points: Array) -> Array:
    """(parameter, [logMmin, logM1p], `SIGMAS`): offsets from the median of ``points``; 0 but for each sigma_logM."""
    ridges, theory = np.zeros((len(names), 2, len(SIGMAS))), clustering_theory(model)
    if theory is None or not (structure.columns["sigma_logM"] >= 0).any():
        return ridges
    model.loglikes(
        model.parameterization.sampled_params() | dict(zip(names, np.median(points, axis=0), strict=True))
    )
    params, bins, forms = theory.get_clustering().params, theory.predictor.mass_bins, theory.galaxies.forms
    log_mass = (
        bins.edges[:-1, None] + np.diff(bins.edges)[:, None] * (np.arange(_SLICES) + 0.5) / _SLICES
    ).ravel()
    for threshold, column in zip(structure.thresholds, structure.columns["sigma_logM"], strict=True):
        if column >= 0:
            edge = next_rarer(threshold, forms)
            brighter = (
                ThresholdHOD.from_params(params, edge)
                if edge and issubclass(forms[edge], ThresholdHOD)
                else None
            )
            hod = ThresholdHOD.from_params(params, threshold)
            ridges[column] = _ridge(hod, brighter, log_mass, np.repeat(bins.haloes, _SLICES))
    return ridges
