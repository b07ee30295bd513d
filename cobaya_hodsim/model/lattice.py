"""Models between the nodes of a lattice, each node being built when it is first needed.

The sums are linear in a table, so a model in between is a weighted sum of those around it. One point blends the
tables, which is some thirty times faster than building them. A batch sums over each node and blends the results.
"""

import copy
import math
from collections import OrderedDict
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import groupby
from threading import RLock
from typing import Any

import numpy as np

from .._compiled import compiled, lean
from .._types import Array
from ._kernels import N_HALO
from ._packing import Bases, ForSums, Packed, aligned_empty, pack, unpack
from .prediction import Prediction
from .predictor import Predictor

#: For the nodes' exact tiles, and again for their reduced ones. With five redshifts a node has 1.2 MB of the
#: first, or 3.4 MB with profiles.
_MOST_BYTES = 2_000_000_000


@lean(fastmath={"contract"})
def _weighted_sum(weights: Array, arrays: tuple[np.ndarray, ...], total: Array) -> None:
    for start in range(0, len(total), 2048):  # a piece that stays in the cache
        piece = total[start : start + 2048]
        for k in range(len(weights)):
            weight, values = weights[k], arrays[k][start : start + 2048]
            for i in range(len(piece)):
                piece[i] = weight * values[i] + (piece[i] if k else 0.0)


@lean(fastmath={"contract"})
def _blend(weights: Array, rows: np.ndarray, stack: Array, out: Array) -> None:
    """out[n] = Σ_k weights[n, k] stack[rows[n, k]]"""
    for n in range(len(out)):
        total = out[n]
        for k in range(weights.shape[1]):
            weight, values = weights[n, k], stack[rows[n, k]]
            for i in range(len(total)):
                total[i] = weight * values[i] + (total[i] if k else 0.0)


def _blended(weights: Array, rows: np.ndarray, stack: Array) -> Array:
    out = np.empty((len(rows), *stack.shape[1:]))
    _blend(weights, rows, stack.reshape(len(stack), -1), out.reshape(len(out), -1))
    return out


@compiled()
def simplex(axes: tuple[Array, ...], points: Array) -> tuple[np.ndarray, Array]:
    """The D + 1 nodes around each of ``points``, as flat indices, and weights that are continuous from cell to cell."""
    size = len(axes)
    nodes, weights = np.zeros((len(points), size + 1), np.int64), np.empty((len(points), size + 1))
    inside, strides = np.empty(size), np.empty(size, np.int64)
    for n in range(len(points)):
        stride, last = 1, 1.0
        for d in range(size - 1, -1, -1):
            axis, cell = axes[d], 0
            while cell < len(axis) - 2 and axis[cell + 1] < points[n, d]:
                cell += 1
            inside[d], strides[d] = (points[n, d] - axis[cell]) / (axis[cell + 1] - axis[cell]), stride
            nodes[n, 0] += cell * stride
            stride *= len(axis)
        for k in range(size):  # a step along each axis, from that on which the point is furthest
            d = int(inside.argmax())
            nodes[n, k + 1], weights[n, k] = nodes[n, k] + strides[d], last - inside[d]
            last, inside[d] = inside[d], -np.inf
        weights[n, size] = last
    return nodes, weights


class _Store:
    """What ``make`` gives for each node, and its size. Those longest unused are forgotten first."""

    def __init__(self, make: Callable[[int], tuple[Any, int]], lock: Any) -> None:
        self._make, self._lock = make, lock
        self._kept: OrderedDict[int, Any] = OrderedDict()

    def __call__(self, node: int) -> Any:
        with self._lock:
            if node not in self._kept:
                self._kept[node], size = self._make(node)
                while len(self._kept) > max(_MOST_BYTES // size, 8):
                    self._kept.popitem(last=False)
            self._kept.move_to_end(node)
            return self._kept[node]


class _Between(Predictor):
    like: list[Any]

    @cached_property
    def tables(self) -> list[Any]:  # type: ignore[override]
        return unpack(self.like, self._packed)


class ModelLattice:
    """Interpolates ``build``, whose predictors must all have the same samples, on the product of ``axes``.

    It takes batches as a `Predictor` does, with each point's place on the axes after its other values.
    """

    def __init__(self, axes: Sequence[Array], build: Callable[[list[float]], Predictor]) -> None:
        self._axes, self._build, self._lock = tuple(axes), build, RLock()
        self._exact = _Store(self._make, self._lock)
        self._template: Any = None
        self._is_built = np.zeros(math.prod(map(len, axes)), dtype=bool)
        self._for_sums: Callable[[int], ForSums] = self._in_full

    def _make(self, node: int) -> tuple[np.ndarray, int]:
        indices = np.unravel_index(node, list(map(len, self._axes)))
        predictor = self._build([axis[index] for axis, index in zip(self._axes, indices, strict=True)])
        if self._template is None:
            self._template = _Between.__new__(_Between)
            vars(self._template).update(vars(predictor))
            self._template.like = vars(self._template).pop("tables")
            self._at_nodes = np.empty((len(self._is_built), *predictor._packed.haloes.shape[1:]))
        haloes, tiles = (
            predictor._packed.haloes[0].copy(),
            predictor._packed.for_sums.tiles.astype(np.float32),
        )
        assert tiles.shape == self._template._packed.for_sums.tiles.shape
        haloes[:, N_HALO] = np.log(haloes[:, N_HALO])
        self._at_nodes[node], self._is_built[node] = haloes, True
        return tiles, tiles.nbytes

    def _haloes(self, nodes: np.ndarray, weights: Array) -> Array:
        for node in nodes[~self._is_built[nodes]].tolist():
            self._exact(node)
        haloes = _blended(weights, nodes, self._at_nodes)
        np.exp(haloes[:, :, N_HALO], out=haloes[:, :, N_HALO])
        return haloes

    def _in_full(self, node: int) -> ForSums:
        return self._template._packed.for_sums._replace(tiles=self._exact(node).astype(float))

    def at(self, point: Sequence[float] | Array) -> Predictor:
        """The model at one place."""
        nodes, weights = simplex(self._axes, np.array([point]))
        haloes, packed = self._haloes(nodes, weights), self._template._packed
        tiles = aligned_empty(packed.for_sums.tiles.shape)
        _weighted_sum(
            weights[0].copy(),
            tuple(self._exact(node).ravel() for node in nodes[0].tolist()),
            tiles.ravel(),
        )
        return self._template._with(
            packed._replace(haloes=haloes, for_sums=packed.for_sums._replace(tiles=tiles))
        )

    def _galaxies(self, values: Array) -> tuple[Array, Array, np.ndarray, Array]:
        nodes, weights = simplex(self._axes, np.ascontiguousarray(values[:, -len(self._axes) :]))
        model = self._template
        model._check(values)
        hods = np.ascontiguousarray(values[:, : len(model.names)])
        return *model._galaxies(hods, self._haloes(nodes, weights)), nodes, weights

    def __call__(self, values: Array) -> Prediction:
        galaxies, totals, nodes, weights = self._galaxies(values)
        model, order = self._template, np.argsort(nodes, axis=None, kind="stable")
        galaxies, sums = (
            galaxies.take(order // nodes.shape[1], axis=0),
            np.zeros((nodes.size, *model._of_sums)),
        )
        end, add_up = 0, model._steps.own.sums
        for node, run in groupby(nodes.ravel()[order].tolist()):
            start, end = end, end + len(list(run))
            add_up(galaxies[start:end], sums[start:end], *self._for_sums(node))
        return model._finish(_blended(weights, order.argsort().reshape(nodes.shape), sums), totals)

    def reduced(self, examples: Array, above: int = 0) -> Iterator[tuple[int, "ModelLattice"]]:
        """As `Predictor.reduced`. All nodes share the combinations that suit the middle of ``examples``."""
        middle = self.at(np.median(examples[:, -len(self._axes) :], axis=0))
        bases = middle._bases(middle.tables, self._galaxies(examples)[0])
        return ((rank, self._twin(rank, bases)) for rank in middle._ranks(above))

    def _twin(self, rank: int, bases: dict[int, Bases]) -> "ModelLattice":
        model = self._template
        shared: list[ForSums] = []  # all nodes have the same bases

        def make(node: int) -> tuple[ForSums, int]:
            exact: Packed = model._packed._replace(for_sums=self._in_full(node))
            own = pack(unpack(model.like, exact), model._summed, model.mass_bins, rank, bases).for_sums
            shared[:] = shared or [own]
            return shared[0]._replace(tiles=own.tiles), own.tiles.nbytes

        twin = copy.copy(self)
        twin._for_sums = _Store(make, self._lock)
        return twin
