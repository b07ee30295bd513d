"""Models between the nodes of a lattice, each node being built when it is first needed.

Packed statistics are linear in the table, so a model in between is a weighted sum of those around it. That
is some thirty times faster than building it.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from .._compiled import compiled
from .._types import Array
from ._kernels import N_HALO
from ._packing import aligned
from .predictor import Predictor
from .projection import Statistics

#: With five redshifts a node holds 1.2 MB.
_MOST_NODES = 400


@compiled(fastmath={"contract"})
def _weighted_sum(weights: Array, arrays: tuple[np.ndarray, ...], total: Array) -> None:
    for start in range(0, len(total), 2048):  # a piece that stays in the cache
        piece = total[start : start + 2048]
        piece[:] = 0
        for k in range(len(weights)):
            weight, values = weights[k], arrays[k][start : start + 2048]
            for i in range(len(piece)):
                piece[i] += weight * values[i]


def simplex(axes: Sequence[Array], point: Sequence[float]) -> tuple[list[tuple[int, ...]], Array]:
    """The D + 1 nodes around ``point`` and their weights, which are continuous from cell to cell."""
    cell = [int(np.searchsorted(axis[1:-1], x)) for axis, x in zip(axes, point, strict=True)]
    inside = np.array([(x - a[i]) / (a[i + 1] - a[i]) for a, x, i in zip(axes, point, cell, strict=True)])
    order, nodes = np.argsort(-inside), [tuple(cell)]
    for dimension in order:
        cell[dimension] += 1
        nodes.append(tuple(cell))
    return nodes, -np.diff([1, *inside[order], 0])


class _Between(Predictor):
    weights: Array
    rebuild: Callable[[], list[Predictor]]

    @cached_property
    def tables(self) -> list[Statistics]:  # type: ignore[override]
        """Wanted only now and then, for reduced sums, so the nodes do not keep theirs."""
        blended = []
        for haloes, *corners in zip(
            self._packed.haloes[0], *(node.tables for node in self.rebuild()), strict=True
        ):
            values = {
                name: np.tensordot(self.weights, [getattr(corner, name) for corner in corners], 1)
                for name, value in vars(corners[0]).items()
                if value is not None and name != "log_eta"
            }
            blended.append(replace(corners[0], **values | {"n_halo": haloes[N_HALO]}))
        return blended


class ModelLattice:
    """Interpolates ``build``, whose predictors must all have the same samples, on the product of ``axes``."""

    def __init__(self, axes: Sequence[Array], build: Callable[[list[float]], Predictor]) -> None:
        self._axes, self._build = axes, build
        self._node = lru_cache(_MOST_NODES)(self._numbers)
        self._template: _Between | None = None

    def _predictor(self, node: tuple[int, ...]) -> Predictor:
        return self._build([axis[index] for axis, index in zip(self._axes, node, strict=True)])

    def _numbers(self, node: tuple[int, ...]) -> tuple[Array, np.ndarray]:
        predictor = self._predictor(node)
        if self._template is None:
            self._template = _Between.__new__(_Between)
            vars(self._template).update(
                {key: value for key, value in vars(predictor).items() if key != "tables"}
            )
        haloes, tiles = predictor._packed.haloes.copy(), predictor._packed.for_sums.tiles
        assert tiles.shape == self._template._packed.for_sums.tiles.shape
        haloes[:, :, N_HALO] = np.log(haloes[:, :, N_HALO])
        return haloes, tiles.astype(np.float32).ravel()

    def __call__(self, point: Sequence[float]) -> Predictor:
        nodes, weights = simplex(self._axes, point)
        corners, tiles = zip(*map(self._node, nodes), strict=True)
        assert self._template is not None
        packed, haloes = self._template._packed, np.tensordot(weights, corners, 1)
        haloes[:, :, N_HALO] = np.exp(haloes[:, :, N_HALO])
        total = aligned(packed.for_sums.tiles)
        _weighted_sum(weights, tiles, total.ravel())
        between = self._template._with(
            packed._replace(haloes=haloes, for_sums=packed.for_sums._replace(tiles=total))
        )
        between.weights, between.rebuild = weights, lambda: [self._predictor(node) for node in nodes]
        return between
