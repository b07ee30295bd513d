"""A Cobaya model's posterior in compiled batches, for the components that are known to give the same that way."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from cobaya.conventions import OutPar, get_chi2_name
from cobaya.likelihood import AbsorbUnusedParamsLikelihood
from cobaya.model import Model

from .._errors import HodsimError
from .._types import Array
from ..likelihoods.base import ClusteringLikelihood
from ..model.predictor import Predictor
from ..theories.halo_clustering import HaloClustering
from .posterior import PlainPosterior

#: How far the batch path's χ² may be from the exact one, and the margin that tuning leaves.
CHI2_TOLERANCE = 0.01
_TUNING_TOLERANCE = 0.001
_RELEVANT_CHI2 = 100  # points this far above the best are on their way in, and need no accuracy
_LEAST_PER_THREAD = 48
_MOST_PER_CALL = 256  # more would spill out of the processor's cache


def is_ours(component: Any) -> bool:
    """Whether a component is one that batches can stand in for."""
    return isinstance(component, ClusteringLikelihood | HaloClustering) and component.is_as_shipped()


def why_not_batched(model: Model) -> str | None:
    """What keeps a model off the batch path, if anything."""
    for kind, components in (("likelihood", model.likelihood), ("theory", model.theory)):
        for name, component in components.items():
            if isinstance(component, ClusteringLikelihood | HaloClustering) and not is_ours(component):
                return f"the {kind} {name} is a subclass with its own way of evaluating"
            if not is_ours(component) and type(component) is not AbsorbUnusedParamsLikelihood:
                return f"the {kind} {name} takes one point at a time"
    return None if any(map(is_ours, model.likelihood.values())) else "there is no likelihood of w_p"


class _OnColumns:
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


class BatchPosterior:
    """The priors and w_p likelihoods of ``model`` as a function of ``names``, the rest being ``fixed``.

    `tune` swaps the exact mass sums for ones of low rank; `rows` always uses the exact ones.
    """

    def __init__(
        self, model: Model, names: Sequence[str], fixed: Mapping[str, float], threads: int = 1
    ) -> None:
        self.model, self.names = model, list(names)
        self._plain = PlainPosterior(model)
        self.columns = self._plain.columns
        likes = {
            name: like for name, like in model.likelihood.items() if isinstance(like, ClusteringLikelihood)
        }
        self._theory = next(iter(likes.values())).theory

        # A table holds each point's parameters: those sampled, the functions of those, and the rest.
        needs = model.parameterization.input_dependencies
        tied = [name for name in needs if needs[name].intersection(names)]
        smooth = self._theory.functions
        varied = [*names, *tied, *(smooth.outputs if smooth else ())]
        self._fixed_names = [name for name in fixed if name not in varied]
        self._held = [*varied, *self._fixed_names]
        place = {name: column for column, name in enumerate(self._held)}
        self._functions: list[tuple[Any, Callable[[Array], Array]]] = [
            (
                place[name],
                _OnColumns(
                    partial(model.parameterization.get_input_func, name), {p: place[p] for p in needs[name]}
                ),
            )
            for name in tied
        ]
        if smooth:
            coefficients = np.array([place[name] for name in smooth.roles])
            outputs = slice(len(varied) - len(smooth.outputs), len(varied))
            self._functions.append((outputs, lambda table: smooth(table.take(coefficients, axis=1))))
        self._priors = {
            name: _OnColumns(prior.logp, {p: place[p] for p in prior.params})
            for name, prior in model.prior.external.items()
        }
        self._hod_columns = np.array([place[name] for name in self._theory.inputs])
        self._likes = [
            (name, like, np.array([place[p] for p in like.inputs], int)) for name, like in likes.items()
        ]
        self._exact = self._predictor = self._theory.predictor
        #: What `use` needs to make the present sums again: a rank (0 for exact), and HODs to tune it on.
        self.tuning: tuple[int, Array] = 0, np.zeros((0, 0))
        self.hold(fixed)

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

    def hold(self, fixed: Mapping[str, float]) -> None:
        """Take up other values of the fixed parameters, and the Theory's present table."""
        self._fixed = np.array([fixed[name] for name in self._fixed_names], dtype=float)
        if self._theory.predictor is not self._exact:
            self._exact = self._theory.predictor
            self.use(0, np.zeros((0, 0)))

    def _table(self, points: Array) -> Array:
        if len(self._held) == len(self.names):
            return points
        table = np.empty((len(points), len(self._held)))
        table[:, : len(self.names)], table[:, len(self._held) - len(self._fixed) :] = points, self._fixed
        for column, function in self._functions:
            table[:, column] = function(table)
        return table

    def _own_priors(self, points: Array) -> Any:
        """The sum of the parameters' own log-priors, at points inside their bounds."""
        return sum((pdf.logpdf(points[:, column]) for column, pdf in self._shaped), self._flat_prior)

    def _chi2(self, predictor: Predictor, table: Array, derived: dict[str, Array] | None = None) -> Array:
        """The total χ². Each likelihood's, and the derived parameters, go into ``derived``."""
        prediction = predictor(table.take(self._hod_columns, axis=1))
        total: Any = 0.0
        for name, like, columns in self._likes:
            chi2 = like.batch(prediction, table.take(columns, axis=1), derived)
            total = total + chi2
            if derived is not None:
                derived[get_chi2_name(name)] = chi2
        if derived is not None:
            derived |= self._theory.batch_derived(prediction)
        return total

    def _spread(self, function: Callable[[Array], Array], table: Array) -> Array:
        """``function(table)``, a share on each thread: the kernels release the interpreter's lock."""

        def work(share: Array) -> Array:
            if len(share) <= _MOST_PER_CALL:
                return function(share)
            return np.concatenate(
                [function(part) for part in np.array_split(share, -(-len(share) // _MOST_PER_CALL))]
            )

        n_shares = min(self._threads, len(table) // _LEAST_PER_THREAD)
        if self._pool is None or n_shares < 2:
            return work(table)
        size = -(-len(table) // n_shares)
        others = [
            self._pool.submit(work, table[start : start + size]) for start in range(size, len(table), size)
        ]
        return np.concatenate([work(table[:size]), *(future.result() for future in others)])

    def _inside(self, points: Array) -> Array:
        """The log-posterior of points inside their bounds."""
        table, log_prior = self._table(points), self._own_priors(points)
        if not self._priors:
            return log_prior - self._spread(partial(self._chi2, self._predictor), table) / 2
        log_posterior = log_prior + sum(prior(table) for prior in self._priors.values())
        if (allowed := log_posterior > -np.inf).any():
            log_posterior[allowed] -= self._spread(partial(self._chi2, self._predictor), table[allowed]) / 2
        return np.where(allowed, log_posterior, -np.inf)

    def __call__(self, points: Array) -> tuple[Array, None]:
        """The log-posterior."""
        points = np.asarray(points, dtype=float)
        within = (self._lower <= points) & (points <= self._upper)
        if within.all():
            return self._inside(points), None
        log_posterior, inside = np.full(len(points), -np.inf), within.all(axis=1)
        if inside.any():
            log_posterior[inside] = self._inside(points[inside])
        return log_posterior, None

    def _likelihood_columns(self, table: Array) -> Array:
        values: dict[str, Any] = dict(zip(self._held, table.T, strict=True))
        values[OutPar.chi2] = self._chi2(self._exact, table, values)
        return np.column_stack([values.get(name, np.full(len(table), np.nan)) for name in self.columns])

    def rows(self, points: Array) -> Array:
        """Rows of the chain, with weight 1, for points of non-zero posterior."""
        table = self._table(points)
        rows = self._spread(self._likelihood_columns, table)
        priors = {
            "0": self._own_priors(points),
            **{name: prior(table) for name, prior in self._priors.items()},
        }
        values = {f"{OutPar.minuslogprior}__{name}": -prior for name, prior in priors.items()}
        values[OutPar.minuslogprior] = total = sum(values.values())
        values |= {
            OutPar.weight: 1,
            OutPar.minuslogpost: total + rows[:, self.columns.index(OutPar.chi2)] / 2,
        }
        for name, value in values.items():
            rows[:, self.columns.index(name)] = value
        if (
            unknown := np.isnan(rows[0])
        ).any():  # derived parameters that the user defined are left to Cobaya
            rows[:, unknown] = self._plain.rows(points)[:, unknown]
        return rows

    def check(self, rows: Array) -> None:
        """Stop unless Cobaya's own evaluation gives the same posterior as these `rows`."""
        points = rows[:, 2 : 2 + len(self.names)]
        for point, ours, theirs in zip(points, rows[:, 1], self._plain.rows(points)[:, 1], strict=True):
            if not abs(ours - theirs) < 1e-6 + 1e-8 * abs(ours):
                where = ", ".join(
                    f"{name} = {value:.6g}" for name, value in zip(self.names, point, strict=True)
                )
                raise HodsimError(
                    f"The batch path gives -log(posterior) = {ours:.8g} where Cobaya's own evaluation gives "
                    f"{theirs:.8g}, at {where}. A function or an occupation may give other results for arrays than "
                    "for numbers. Mend it, or set `batch: false`, and start afresh with --force."
                )

    def use(self, rank: int, hods: Array) -> None:
        """Take up a `tuning`."""
        rank *= hods.shape[1] == len(self._hod_columns)  # a resume with --allow-changes can add parameters
        self._predictor = next(self._exact.reduced(hods, [rank])) if rank else self._exact
        self.tuning = rank, hods

    def tune(self, points: Array, above: int = 0) -> None:
        """Use the lowest rank ``above`` that is accurate at and around ``points``, or else the exact sums."""
        # Evenly spaced rows, the last ones, and each parameter's extremes, where the sums are least accurate.
        order, n = points.argsort(axis=0), len(points)
        rows = np.arange(0, n, max(n // 400, 1)), np.arange(max(n - 200, 0), n), order[:3], order[-3:]
        points = points[np.unique(np.concatenate(rows, axis=None))]
        table = self._table(points[((self._lower <= points) & (points <= self._upper)).all(axis=1)])
        exact = self._spread(partial(self._chi2, self._exact), table)
        keep = exact < exact.min() + _RELEVANT_CHI2
        table, exact = table[keep], exact[keep]
        self.use(0, np.zeros((0, 0)))
        if len(table) < 16:
            return
        hods = table[::2].take(
            self._hod_columns, axis=1
        )  # half of the points choose the basis, and all must pass
        ranks = [rank for rank in self._exact.ranks if rank > above]
        for rank, twin in zip(ranks, self._exact.reduced(hods, ranks), strict=True):
            if np.abs(self._spread(partial(self._chi2, twin), table) - exact).max() < _TUNING_TOLERANCE:
                self._predictor, self.tuning = twin, (rank, hods)
                return


def chi2_error(log_posterior: Array, rows: Array) -> float:
    """The largest difference in χ² between a sampler's values and exact ``rows``, where it matters."""
    relevant = rows[:, 1] < rows[:, 1].min() + _RELEVANT_CHI2 / 2
    return float(2 * np.abs(log_posterior[relevant] + rows[relevant, 1]).max(initial=0))
