"""A Cobaya model's posterior in compiled batches, for the components that are known to give the same that way."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, partial
from inspect import getfullargspec
from typing import Any

import numpy as np
from cobaya.conventions import OutPar, get_chi2_name
from cobaya.model import Model
from cobaya.tools import get_external_function

from .._errors import HodsimError
from .._types import Array
from ..likelihoods.base import ClusteringLikelihood
from ..model.lattice import ModelLattice
from ..model.predictor import Predictor
from .others import OnColumns, OtherComponents, remembered
from .posterior import PlainPosterior

_TUNING_MARGIN = 0.1  # the share of the tolerance that tuning allows
_LATTICE_TOLERANCE = 0.2  # its walkers differ far more, and the lattice's own error is larger still
_RELEVANT_CHI2 = 100  # points this far above the best are on their way in, and need no accuracy
_LATTICE = ("axis 0", "axis 1", "axis 2")
_LEAST_PER_THREAD = 48
_MOST_PER_CALL = 256  # more would spill out of the processor's cache


class BatchPosterior:
    """The posterior of ``model`` as a function of ``names``.

    Without ``fixed`` those are all that it samples. With it, they are some, the others and the Theory's table are
    held. Then, or if not ``with_others``, only the priors and our likelihoods count. `tune` swaps the exact
    mass sums for ones of low rank, within a ``tolerance`` in χ²; `rows` always uses the exact ones.
    """

    def __init__(
        self,
        model: Model,
        names: Sequence[str],
        fixed: Mapping[str, float] | None = None,
        threads: int = 1,
        *,
        with_others: bool = True,
        tolerance: float | None = None,
    ) -> None:
        self.model, self.names = model, list(names)
        self._plain = PlainPosterior(model)
        self.columns = self._plain.columns
        likes = {
            name: like for name, like in model.likelihood.items() if isinstance(like, ClusteringLikelihood)
        }
        self._theory = next(iter(likes.values())).theory
        supplier = self._theory.supplier if fixed is None else None
        others = OtherComponents(model) if fixed is None and with_others else None
        fixed = model.parameterization.constant_params() if fixed is None else fixed

        place = self._lay_out(fixed, _LATTICE if supplier else ())
        self._fixed = np.array([fixed[name] for name in self._fixed_names], dtype=float)
        self._hod_columns = np.array(
            [place[name] for name in (*self._theory.inputs, *_LATTICE * bool(supplier))]
        )
        self._likes = [
            (name, like, np.array([place[p] for p in like.inputs], int)) for name, like in likes.items()
        ]
        self._exact: Predictor | ModelLattice = supplier.model_lattice if supplier else self._theory.predictor
        self._predictor = self._exact
        self.tolerance = tolerance or (_LATTICE_TOLERANCE if supplier else self._plain.tolerance)
        #: What `use` needs to make the present sums again: a rank (0 for exact), and HODs to tune it on.
        self.tuning: tuple[int, Array] = 0, np.zeros((0, 0))

        # Logs of other factors of the posterior, each (point, column). They are not asked once an earlier one is zero.
        self._factors: list[tuple[list[str], Callable[[Array], Array]]] = [
            ([f"{OutPar.minuslogprior}__{name}"], OnColumns(prior.logp, {p: place[p] for p in prior.params}))
            for name, prior in model.prior.external.items()
        ]
        if supplier:
            axes, own = [place[name] for name in _LATTICE], {p: place[p] for p in supplier.input_params}
            self._functions.append((axes, remembered(supplier.place_on_lattice, own)))
            self._factors.append(([], lambda table: np.where(np.isnan(table[:, axes[0]]), -np.inf, 0)))
        if others and others.likelihoods:
            evaluate = remembered(others, {name: place[name] for name in others.inputs})
            self._factors.append((list(map(get_chi2_name, others.likelihoods)), evaluate))

        indices = [self._plain.names.index(name) for name in self.names]
        self._lower, self._upper = model.prior.bounds()[indices].T
        pdfs = [model.prior.pdf[index] for index in indices]
        self._shaped = [(column, pdf) for column, pdf in enumerate(pdfs) if pdf.dist.name != "uniform"]
        flat = [pdf.dist.name == "uniform" for pdf in pdfs]
        self._flat_prior = -np.log(self._upper - self._lower)[flat].sum()
        self._threads = threads
        self._pool = ThreadPoolExecutor(threads - 1) if threads > 1 else None

    def _lay_out(self, fixed: Mapping[str, float], more: Sequence[str]) -> dict[str, int]:
        """The columns of a table, which holds each point's parameters: those sampled, functions of those, the rest."""
        parameters, smooth = self.model.parameterization, self._theory.functions
        needs = parameters.input_dependencies
        tied = [name for name in needs if needs[name].intersection(self.names)]
        varied = [*self.names, *tied, *(smooth.outputs if smooth else ()), *more]
        self._fixed_names = [name for name in fixed if name not in varied]
        self._held = [*varied, *self._fixed_names]
        place = {name: column for column, name in enumerate(self._held)}
        self._functions: list[tuple[Any, Callable[[Array], Array]]] = [
            (
                place[name],
                OnColumns(partial(parameters.get_input_func, name), {p: place[p] for p in needs[name]}),
            )
            for name in tied
        ]
        if smooth:
            coefficients, first = (
                np.array([place[name] for name in smooth.roles]),
                len(self.names) + len(tied),
            )
            self._functions.append(
                (
                    slice(first, first + len(smooth.outputs)),
                    lambda table: smooth(table.take(coefficients, axis=1)),
                )
            )
        return place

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

    def _chi2(
        self, predictor: Predictor | ModelLattice, table: Array, derived: dict[str, Array] | None = None
    ) -> Array:
        """The total χ². Each likelihood's, and the derived parameters, go into ``derived``."""
        prediction = predictor(table.take(self._hod_columns, axis=1))
        total: Any = None
        for name, like, columns in self._likes:
            chi2 = like.batch(prediction, table.take(columns, axis=1), derived)
            total = chi2 if total is None else total + chi2
            if derived is not None:
                derived[get_chi2_name(name)] = chi2
        if derived is not None:
            derived |= self._theory.batch_derived(prediction)
        return total

    def _spread(self, table: Array) -> Array:
        """The total χ², a share on each thread: the kernels release the interpreter's lock."""
        n_shares = min(self._threads, len(table) // _LEAST_PER_THREAD)
        if self._pool is None or n_shares < 2:
            return self._total(table)
        first, *rest = np.array_split(table, n_shares)
        others = [self._pool.submit(self._total, share) for share in rest]
        return np.concatenate([self._total(first), *(future.result() for future in others)])

    def _total(self, table: Array) -> Array:
        if len(table) <= _MOST_PER_CALL:
            return self._chi2(self._predictor, table)
        return np.concatenate(list(map(self._total, np.array_split(table, -(-len(table) // _MOST_PER_CALL)))))

    def _log_factors(self, table: Array) -> Array:
        total = np.zeros(len(table))
        for _, factor in self._factors:
            if (allowed := total > -np.inf).any():
                total[allowed] += factor(table[allowed]).reshape(allowed.sum(), -1).sum(axis=1)
        return np.where(total > -np.inf, total, -np.inf)

    def _inside(self, points: Array) -> Array:
        """The log-posterior of points inside their bounds."""
        table, log_prior = self._table(points), self._own_priors(points)
        if not self._factors:
            return log_prior - self._spread(table) / 2
        log_posterior = log_prior + self._log_factors(table)
        if (allowed := log_posterior > -np.inf).any():
            log_posterior[allowed] -= self._spread(table[allowed]) / 2
        return log_posterior

    def __call__(self, points: Array) -> tuple[Array, None]:
        """The log-posterior."""
        points = np.asarray(points, dtype=float)
        within = (self._lower <= points) & (points <= self._upper)
        if np.count_nonzero(within) == within.size:  # quicker than `all`
            return self._inside(points), None
        log_posterior, inside = np.full(len(points), -np.inf), within.all(axis=1)
        if len(points := points[inside]):
            log_posterior[inside] = self._inside(points)
        return log_posterior, None

    def rows(self, points: Array) -> Array:
        """Rows of the chain, with weight 1, for points of non-zero posterior."""
        table = self._table(points)
        values: dict[str, Any] = {**dict(zip(self._held, table.T, strict=True)), OutPar.weight: 1}
        values[f"{OutPar.minuslogprior}__0"] = -self._own_priors(points)
        self._chi2(self._exact, table, values)
        for names, factor in self._factors:
            for name, column in zip(names, factor(table).reshape(len(table), -1).T, strict=False):
                values[name] = -column * (2 if name.startswith(OutPar.chi2) else 1)
        for total in (OutPar.minuslogprior, OutPar.chi2):
            values[total] = sum(values[name] for name in list(values) if name.startswith(f"{total}__"))
        values[OutPar.minuslogpost] = values[OutPar.minuslogprior] + values[OutPar.chi2] / 2
        for name, function, arguments in self._derived:
            if values.keys() >= set(arguments):
                values[name] = function(
                    np.column_stack([np.broadcast_to(values[p], len(table)) for p in arguments])
                )
        values |= {
            get_chi2_name(name): 0 for name in self.model.likelihood if get_chi2_name(name) not in values
        }  # `one`
        # What other components derive is left to Cobaya.
        rows = (
            np.empty((len(table), len(self.columns)))
            if values.keys() >= set(self.columns)
            else self._plain.rows(points)
        )
        for index, name in enumerate(self.columns):
            rows[:, index] = values.get(name, rows[:, index])
        return rows

    @cached_property
    def _derived(self) -> list[tuple[str, OnColumns, list[str]]]:
        """The derived parameters that the user defined, with their arguments."""
        found = []
        for name, info in self.model.parameterization.derived_params_info().items():
            if info["derived"] is not True:
                arguments = getfullargspec(function := get_external_function(info["derived"])).args
                found.append(
                    (name, OnColumns(function, {p: column for column, p in enumerate(arguments)}), arguments)
                )
        return found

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
        self._predictor = next(self._exact.reduced(hods, rank - 1))[1] if rank else self._exact
        self.tuning = rank, hods

    def tune(self, points: Array, above: int = 0, keep: bool = False) -> None:
        """Use the lowest rank ``above`` that is accurate at and around ``points``, or else the exact sums.

        With ``keep``, the present sums stay if they are still accurate, which is quicker to find out.
        """
        # Evenly spaced rows, the last ones, and each parameter's extremes, where the sums are least accurate.
        order, n = points.argsort(axis=0), len(points)
        rows = np.arange(0, n, max(n // 400, 1)), np.arange(max(n - 200, 0), n), order[:3], order[-3:]
        points = points[np.unique(np.concatenate(rows, axis=None))]
        table = self._table(points[((self._lower <= points) & (points <= self._upper)).all(axis=1)])
        table = table[np.isfinite(table[:, self._hod_columns]).all(axis=1)]
        exact = self._chi2(self._exact, table)
        relevant = exact < exact.min() + _RELEVANT_CHI2
        table, exact = table[relevant], exact[relevant]

        def is_accurate(twin: Any, tolerance: float) -> bool:
            parts = slice(0, 16), slice(16, None)  # a few points are enough to reject most
            return all(
                np.all(np.abs(self._chi2(twin, table[part]) - exact[part]) < tolerance) for part in parts
            )

        if keep and len(table) > 16 and (rank := self.tuning[0]):
            if is_accurate(self._predictor, 2 * _TUNING_MARGIN * self.tolerance):
                return
            above = max(above, rank - 1)
        self.use(0, np.zeros((0, 0)))
        if len(table) <= 16:
            return
        hods = table[::2].take(
            self._hod_columns, axis=1
        )  # half of the points choose the basis, and all must pass
        for rank, twin in self._exact.reduced(hods, above):
            if is_accurate(twin, _TUNING_MARGIN * self.tolerance):
                self._predictor, self.tuning = twin, (rank, hods)
                return


def chi2_error(log_posterior: Array, rows: Array) -> float:
    """The largest difference in χ² between a sampler's values and exact ``rows``, where it matters."""
    relevant = rows[:, 1] < rows[:, 1].min() + _RELEVANT_CHI2 / 2
    return float(2 * np.abs(log_posterior[relevant] + rows[relevant, 1]).max(initial=0))
