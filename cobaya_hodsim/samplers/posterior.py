"""A Cobaya model's posterior at many points, one by one."""

import numpy as np
from cobaya.collection import BaseCollection
from cobaya.conventions import OutPar
from cobaya.model import Model

from .._types import Array


class PlainPosterior:
    """Any model, through Cobaya's own evaluation."""

    #: How far χ² may be from another evaluation of the same posterior.
    tolerance = 0.01

    def __init__(self, model: Model) -> None:
        self.model = model
        self.names = list(model.parameterization.sampled_params())
        #: The names of the columns of the chain.
        self.columns: list[str] = BaseCollection(model, "columns").columns

    def rows(self, points: Array) -> Array:
        """Rows of the chain, with weight 1."""
        rows = np.full((len(points), len(self.columns)), np.nan)
        derived = [
            name in self.columns[: self.columns.index(OutPar.minuslogprior)]
            for name in self.model.derived_params
        ]
        for row, point in zip(rows, points, strict=True):
            result = self.model.logposterior(point)
            row[1] = np.inf
            if result.logpost > -np.inf:
                values = [value for value, kept in zip(result.derived, derived, strict=True) if kept]
                priors = -np.array([result.logprior, *result.logpriors])
                chi2 = -2 * np.array([result.loglike, *result.loglikes])
                row[:] = [1, -result.logpost, *point, *values, *priors, *chi2]
        return rows

    def __call__(self, points: Array) -> tuple[Array, Array | None]:
        """The log-posterior, and the rows, since they would be as costly again."""
        rows = self.rows(points)
        return -rows[:, 1], rows
