"""A Cobaya model's posterior at many points: in compiled batches where that is possible, else one by one."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from cobaya.collection import BaseCollection
from cobaya.conventions import OutPar, get_chi2_name
from cobaya.model import Model

from .._types import Array
from ..likelihoods.base import ClusteringLikelihood
from ..model.clustering import ClusteringModel
from ..theories.halo_clustering import HaloClustering

#: How far the batch path's χ² may be from the exact one, and the margin that tuning leaves.
CHI2_TOLERANCE = 0.01
_TUNING_TOLERANCE = 0.001
_RELEVANT_CHI2 = 100  # points this far above the best are on their way in, and need no accuracy
_RANKS = (10, 12, 14, 16, 20, 24, 30)
_LEAST_PER_THREAD = 48
_MOST_PER_CALL = 256  # more would spill out of the processor's cache


class PlainPosterior:
    """Any model, through Cobaya's own evaluation."""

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


def why_not_batched(model: Model) -> str | None:
    """What keeps a model off the batch path, if anything."""
    for name, like in model.likelihood.items():
        if not isinstance(like, ClusteringLikelihood):
            return f"the likelihood {name} takes one point at a time"
    for name, theory in model.theory.items():
        if not isinstance(theory, HaloClustering) or theory.batch_model() is None:
            return f"the theory {name} takes one point at a time"
    if model.prior.external:
        return f"the prior {next(iter(model.prior.external))} takes one point at a time"
    if functions := [name for name, needs in model.parameterization.input_dependencies.items() if needs]:
        return f"the parameter {functions[0]} is a function of others"
    return None


class BatchPosterior:
    """The priors and w_p likelihoods of ``model`` as a function of ``names``, the rest being ``fixed``.

    `tune` swaps the exact mass sums for ones of low rank; `rows` always uses the exact ones.
    """

    def __init__(
        self, model: Model, names: Sequence[str], fixed: Mapping[str, float], threads: int = 1
    ) -> None:
        self.model, self.names, self._fixed = model, list(names), dict(fixed)
        self._plain = PlainPosterior(model)
        self.columns = self._plain.columns
        self._likes = {
            name: like for name, like in model.likelihood.items() if isinstance(like, ClusteringLikelihood)
        }
        self._theory = next(iter(self._likes.values()))._theory
        self._exact: ClusteringModel = self._theory._model
        self._model = self._exact
        #: What `use` needs to make the present sums again: a rank (0 for exact), and HODs to tune it on.
        self.tuning: tuple[int, Array] = 0, np.zeros((0, 0))

        hod_names = self._exact._hod_names
        self._hod_columns = np.array(
            [self.names.index(name) if name in self.names else 0 for name in hod_names]
        )
        self._fixed_hod = [(i, fixed[name]) for i, name in enumerate(hod_names) if name not in self.names]
        indices = [self._plain.names.index(name) for name in self.names]
        self._lower, self._upper = model.prior.bounds()[indices].T
        pdfs = [model.prior.pdf[index] for index in indices]
        self._shaped = [(column, pdf) for column, pdf in enumerate(pdfs) if pdf.dist.name != "uniform"]
        flat = [pdf.dist.name == "uniform" for pdf in pdfs]
        self._flat_prior = -np.log(self._upper - self._lower)[flat].sum()
        self._threads = threads
        self._pool = ThreadPoolExecutor(threads - 1) if threads > 1 else None

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown()

    def _log_prior(self, points: Array) -> Array:
        inside = ((self._lower <= points) & (points <= self._upper)).all(axis=1)
        log_prior = np.where(inside, self._flat_prior, -np.inf)
        for column, pdf in self._shaped:
            log_prior += pdf.logpdf(points[:, column])
        return log_prior

    def _hods(self, points: Array) -> Array:
        hods = points.take(self._hod_columns, axis=1).astype(float, copy=False)
        for column, value in self._fixed_hod:
            hods[:, column] = value
        return hods

    def _evaluate(self, points: Array, model: ClusteringModel, derive: bool = False) -> dict[str, Array]:
        """Each likelihood's χ², under its column's name, and with ``derive`` the derived parameters too."""
        prediction = model._predict(self._hods(points))
        params = self._fixed | dict(zip(self.names, points.T, strict=True))
        results = self._theory.batch_derived(prediction) if derive else {}
        for name, like in self._likes.items():
            chi2, derived = like.batch(prediction, params)
            results |= {get_chi2_name(name): chi2.sum(axis=1), **(derived if derive else {})}
        return results

    def _spread(self, function: Callable[[Array], Array], points: Array) -> Array:
        """``function(points)``, a share on each thread: the kernels release the interpreter's lock."""

        def work(share: Array) -> Array:
            if len(share) <= _MOST_PER_CALL:
                return function(share)
            return np.concatenate(
                [function(part) for part in np.array_split(share, -(-len(share) // _MOST_PER_CALL))]
            )

        n_shares = min(self._threads, len(points) // _LEAST_PER_THREAD)
        if self._pool is None or n_shares < 2:
            return work(points)
        size = -(-len(points) // n_shares)
        others = [
            self._pool.submit(work, points[start : start + size]) for start in range(size, len(points), size)
        ]
        return np.concatenate([work(points[:size]), *(future.result() for future in others)])

    def _chi2(self, points: Array, model: ClusteringModel) -> Array:
        return self._spread(lambda share: np.add.reduce(list(self._evaluate(share, model).values())), points)

    def __call__(self, points: Array) -> tuple[Array, Array | None]:
        """The log-posterior."""
        log_posterior = self._log_prior(points)
        inside = log_posterior > -np.inf
        if inside.any():
            log_posterior[inside] -= self._chi2(points[inside], self._model) / 2
        return log_posterior, None

    def _rows(self, points: Array) -> Array:
        values = self._evaluate(points, self._exact, derive=True) | dict(
            zip(self.names, points.T, strict=True)
        )
        chi2 = np.add.reduce([values[get_chi2_name(name)] for name in self._likes])
        log_prior = self._log_prior(points)
        values |= dict.fromkeys((OutPar.minuslogprior, f"{OutPar.minuslogprior}__0"), -log_prior)
        values |= {
            OutPar.weight: np.ones(len(points)),
            OutPar.chi2: chi2,
            OutPar.minuslogpost: chi2 / 2 - log_prior,
        }
        if not all(name in values for name in self.columns):  # derived parameters that the user defined
            return np.empty((len(points), 0))
        return np.column_stack([values[name] for name in self.columns])

    def rows(self, points: Array) -> Array:
        """Rows of the chain, with weight 1."""
        rows = self._spread(self._rows, points)
        return rows if rows.size else self._plain.rows(points)

    def use(self, rank: int, hods: Array) -> None:
        """Take up a `tuning`."""
        self._model = next(self._exact._reductions(hods, [rank])) if rank else self._exact
        self.tuning = rank, hods

    def tune(self, points: Array, above: int = 0) -> None:
        """Use the lowest rank ``above`` that is accurate at and around ``points``, or else the exact sums."""
        # Evenly spaced rows, the last ones, and each parameter's extremes, where the sums are least accurate.
        order, n = points.argsort(axis=0), len(points)
        rows = np.arange(0, n, max(n // 400, 1)), np.arange(max(n - 200, 0), n), order[:3], order[-3:]
        points = points[np.unique(np.concatenate(rows, axis=None))]
        exact = self._chi2(points, self._exact)
        keep = exact < exact.min() + _RELEVANT_CHI2
        relevant, exact = points[keep], exact[keep]
        self.use(0, np.zeros((0, 0)))
        if len(relevant) < 16:
            return
        hods = self._hods(relevant[::2])  # half of the points choose the basis, and all must pass
        ranks = [rank for rank in _RANKS if above < rank <= 0.7 * self._exact._packed.n_halo.shape[1]]
        for rank, model in zip(ranks, self._exact._reductions(hods, ranks), strict=True):
            if np.abs(self._chi2(relevant, model) - exact).max() < _TUNING_TOLERANCE:
                self._model, self.tuning = model, (rank, hods)
                return


def chi2_error(log_posterior: Array, rows: Array) -> float:
    """The largest difference in χ² between a sampler's values and exact ``rows``, where it matters."""
    relevant = rows[:, 1] < rows[:, 1].min() + _RELEVANT_CHI2 / 2
    return float(2 * np.abs(log_posterior[relevant] + rows[relevant, 1]).max(initial=0))
