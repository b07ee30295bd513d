"""χ² of a data set at one point or a batch, in one compiled call."""

import threading
from collections.abc import Mapping
from functools import partial

import numpy as np

from .._compiled import inlined, lean, typed
from .._types import Array
from ..model.prediction import Place, Prediction, Readout, observe
from ..model.sample import Sample
from .measurement import DataSet

#: A measurement's rows, the column of its calibration or −1, and its density.
#: ``above`` is the inverse error of a model above that.
_MEASUREMENT = np.dtype(
    [(name, np.int64) for name in ("start", "end", "m")]
    + [(name, float) for name in ("n_g", "below", "above")]
)
_BLOCK = 64  # points at a time
_FAST = {"contract", "nsz"}


@inlined(fastmath=_FAST)
def _add_square(weights: Array, first: int, last: int, residuals: Array) -> None:
    """Add one whitened residual, squared, to the last row of ``residuals``."""
    n_points, whitened, total = residuals.shape[1], residuals[-2], residuals[-1]
    if n_points == 1:
        value = 0.0
        for j in range(np.uint64(first), np.uint64(last + 1)):
            value += weights[j] * residuals[j, 0]
        total[0] += value * value
        return
    for point in range(n_points):
        whitened[point] = weights[first] * residuals[first, point]
    for j in range(np.uint64(first + 1), np.uint64(last + 1)):
        weight = weights[j]
        for point in range(n_points):
            whitened[point] += weight * residuals[j, point]
    for point in range(n_points):
        total[point] += whitened[point] * whitened[point]


@lean(fastmath=_FAST)
def _score(
    samples: np.ndarray,
    columns: np.ndarray,
    model: Array,
    facts: np.ndarray,
    work: Array,
    measurements: np.ndarray,
    data: Array,
    whitening: Array,
    first: np.ndarray,
    inputs: Array,
    scores: Array,
    sums: Array,
    totals: Array,
) -> None:
    for start in range(0, len(sums), _BLOCK):
        block, n_points = slice(start, start + _BLOCK), min(_BLOCK, len(sums) - start)
        given, out = inputs[block], scores[block]
        observe(samples, columns, given, model, facts, sums[block], totals[block])
        # Points run along the last axis here, so that each step below handles several at once.
        residuals = work[: (len(data) + 2) * n_points].reshape((len(data) + 2, n_points))
        total = residuals[-1]
        for k, own in enumerate(measurements):
            for point in range(n_points):
                scale = 1 + given[point, own.m] if own.m >= 0 else 1.0
                for j in range(np.uint64(own.start), np.uint64(own.end)):
                    residuals[j, point] = scale * model[point, j] - data[j]
                excess = facts[point, k].n_g - own.n_g
                total[point] = (excess * (own.above if excess > 0 else own.below)) ** 2
            for i in range(own.start, own.end):
                _add_square(whitening[i], first[i], i, residuals)
            for point in range(n_points):
                chi2 = total[point] if facts[point, k].valid and total[point] < np.inf else np.inf
                out[point, 0] = chi2 + (out[point, 0] if k else 0.0)
                out[point, 1 + k], out[point, 1 + len(measurements) + k] = chi2, facts[point, k].p_rc


class Scorer(threading.local):
    """Scores predictions that have one ``layout``: the total χ², each measurement's χ², then each one's p_rc.

    χ² includes n_g, and is infinite where a sample is not valid. With a joint covariance, a measurement's is what it
    adds to those before it. Each thread gets arrays of its own to work in.
    """

    def __init__(self, data: DataSet, layout: Mapping[Sample, Place]) -> None:
        readout, size, end, rows = Readout(layout, data.samples), len(data.samples), 0, []
        for item in data.measurements:
            start, end = end, end + len(item.w_p)
            column = data.inputs.index(item.calibration) if item.calibration else -1
            inverse = 1 / item.n_g_error if item.n_g_error else 0.0
            rows.append((start, end, column, item.n_g or 0, inverse, inverse * (not item.n_g_lower_limit)))
        room = *readout.buffers(_BLOCK), np.empty((end + 2) * _BLOCK)
        measured = (
            np.array(rows, _MEASUREMENT),
            data.w_p,
            data.whitening,
            np.argmax(data.whitening != 0, axis=1),
        )
        fixed, three = (*readout.arguments, *room, *measured), np.empty((1, 1, 1))
        # At a single point the calls cost more than the arithmetic, so it has buffers of its own.
        inputs, scores = np.empty((1, len(data.inputs))), np.empty((1, 1 + 2 * size))
        self._score = partial(typed(_score, *fixed, inputs, scores, three, three), *fixed)
        self._one = (
            list(enumerate(data.inputs)),
            memoryview(inputs[0]),
            partial(self._score, inputs, scores),
            scores[0],
        )
        self.layout, self._width = layout, scores.size

    def one(self, prediction: Prediction, params: Mapping[str, float]) -> list[float]:
        """At one point, whose `inputs` are in ``params``."""
        names, inputs, score, scores = self._one
        for column, name in names:
            inputs[column] = params[name]  # type: ignore[call-overload]
        score(prediction.sums, prediction.totals)
        return scores.tolist()

    def batch(self, prediction: Prediction, inputs: Array) -> Array:
        """(point, score), for contiguous ``inputs`` (point, parameter)."""
        scores = np.empty((len(inputs), self._width))
        self._score(inputs, scores, prediction.sums, prediction.totals)
        return scores
