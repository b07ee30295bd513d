"""Metropolis-Hastings jumps that redraw one threshold's parameters from a mixture fitted to earlier samples.

(logM0, logM1p, alpha) is a curved ridge, and at the brightest threshold it ends in a funnel, where alpha → 0
and logM1p no longer matters. A random walk takes thousands of steps to cross it; a draw from a mixture laid
along it takes one. The Hastings ratio makes the posterior exact however poor the fit, and the parameters and
their priors stay the paper's.
"""

import math
from bisect import bisect
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._compiled import compiled, inlined
from .._types import Array
from .coordinates import StraightCoordinates
from .structure import Structure

_DEGREES_OF_FREEDOM = 8  # Student's t: tails that find what the fit has missed
_LOCAL_SHARE = 0.2  # of moves are short steps instead, which lead out of places that the mixture lacks
_LOCAL_LENGTH = 0.8  # of a component's size
_SLIDE_SHARE = 0.15  # of moves only slide along the ridge of sigma_logM
_SLIDE_LENGTHS = (0.0, 2.0)  # ln of their length, in standard deviations: long ones leave a far tail at once
_CARRY_SHARE = 0.7  # of the moves of parameters that are not one threshold's are steps of any length
_CARRY_LENGTHS = (-2.5, 0.7)  # ln of their length, in standard deviations
_TAIL_POWER = 0.35  # a row is weighted by its tail probability to minus this power
_MOST_POINTS = 6000
_RIDGE = 100.0  # points' worth of evidence that a slope is 0
_WIDENING = 0.05  # points' worth of the whole block's variance, added to each component
_MOST_COMPONENTS = 10
_POINTS_PER_COMPONENT = 400


_Random = np.random.Generator | np.random.RandomState


class _Mixture(NamedTuple):
    """Components whose centres are linear in the parameters outside the block."""

    block: np.ndarray
    rest: np.ndarray
    weights: Array  # (component)
    regression: Array  # (1 + rest, component × block); the first row is the intercept
    factors: Array  # (component, block, block), lower Cholesky
    inverse_factors: Array


@inlined(fastmath={"contract"})
def _density(x: Array, centres: Array, weights: Array, inverse_factors: Array) -> float:
    total, size = 1e-300, len(x)
    for k in range(len(weights)):
        distance, height = 0.0, weights[k]
        for i in range(size):
            whitened = 0.0
            for j in range(i + 1):
                whitened += inverse_factors[k, i, j] * (x[j] - centres[k * size + j])
            distance += whitened * whitened
            height *= inverse_factors[k, i, i]
        total += height / math.sqrt(1 + distance / _DEGREES_OF_FREEDOM) ** (_DEGREES_OF_FREEDOM + size)
    return total


@compiled(fastmath={"contract"})
def _jump(
    points: Array,
    log_ratio: Array,
    local: bool,
    uniform: Array,
    normal: Array,
    chi2: Array,
    block: np.ndarray,
    rest: np.ndarray,
    weights: Array,
    regression: Array,
    factors: Array,
    inverse_factors: Array,
) -> None:
    size = len(block)
    centres, old, new = np.empty(regression.shape[1]), np.empty(size), np.empty(size)
    for n in range(len(points)):
        k, below = 0, weights[0]
        while below < uniform[n] and k < len(weights) - 1:
            k += 1
            below += weights[k]
        stretch = math.sqrt(_DEGREES_OF_FREEDOM / chi2[n])
        for i in range(size):
            old[i], new[i] = points[n, block[i]], 0.0
            for j in range(i + 1):
                new[i] += stretch * factors[k, i, j] * normal[n, j]
        if local:
            for i in range(size):
                points[n, block[i]] += _LOCAL_LENGTH * new[i]
            continue
        for j in range(len(centres)):
            centres[j] = regression[0, j]
        for i in range(len(rest)):
            value = points[n, rest[i]]
            for j in range(len(centres)):
                centres[j] += value * regression[i + 1, j]
        for i in range(size):
            new[i] += centres[k * size + i]
            points[n, block[i]] = new[i]
        log_ratio[n] = math.log(
            _density(old, centres, weights, inverse_factors)
            / _density(new, centres, weights, inverse_factors)
        )


def _split(y: Array, n_components: int) -> Array:
    """First responsibilities (component, point): halve the most spread-out group until there are enough."""
    labels, spreads = np.zeros(len(y), dtype=int), [0.0]
    for new in range(1, n_components):
        members = np.flatnonzero(labels == (widest := int(np.argmax(spreads))))
        centred = y[members] - y[members].mean(axis=0)
        side = centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1] > 0
        if side.all() or not side.any():
            break
        labels[members[side]] = new
        spreads[widest], moved = (
            len(half) * half.var(axis=0).sum() for half in (centred[~side], centred[side])
        )
        spreads.append(moved)
    return (labels == np.arange(len(spreads))[:, None]).astype(float)


def _em_step(z: Array, n_x: int, responsibility: Array) -> tuple[Array, Array, Array, Array]:
    """One round of expectation-maximisation for a mixture of regressions of y on x.

    ``z`` is (variable, point), standardised: ``n_x`` rows of x, the first all ones, and then y.
    """
    responsibility = responsibility[responsibility.sum(axis=1) > 1e-3]
    products, size = np.array([(z * weight) @ z.T for weight in responsibility]), len(z) - n_x
    counts = products[:, 0, 0]
    # Shrinking the slopes and widening the covariances keeps sparse components from fitting their noise.
    ridge = np.diag([1e-9] + [_RIDGE] * (n_x - 1))
    slopes = np.linalg.solve(products[:, :n_x, :n_x] + ridge, products[:, :n_x, n_x:])
    residual = np.concatenate([-slopes.swapaxes(1, 2), np.tile(np.eye(size), (len(slopes), 1, 1))], axis=2)
    scatter = residual @ products @ residual.swapaxes(1, 2) + _WIDENING * np.eye(size)
    factors = np.linalg.cholesky(scatter / counts[:, None, None])
    density = np.empty_like(responsibility)
    for k, whiten in enumerate(np.linalg.solve(factors, residual)):
        np.einsum("in,in->n", whitened := whiten @ z, whitened, out=density[k])
    density *= -0.5
    density += np.log(counts / factors.diagonal(0, 1, 2).prod(axis=1))[:, None]
    density -= density.max(axis=0)
    np.exp(density.clip(-200, None, out=density), out=density)
    density /= density.sum(axis=0)
    return density, counts, slopes, factors


def _favour_tails(values: Array) -> np.ndarray:
    """Indices that repeat the rows which are extreme in any column: a chain sticks where proposals are too rare."""
    ranks = (values.argsort(axis=0).argsort(axis=0) + 1) / (len(values) + 1)
    weights = np.cumsum(np.minimum(ranks, 1 - ranks).min(axis=1) ** -_TAIL_POWER)
    return np.searchsorted(weights, np.linspace(0, weights[-1], min(len(values), _MOST_POINTS)))


def _fit(points: Array, block: Sequence[int]) -> _Mixture:
    rest = np.setdiff1d(np.arange(points.shape[1]), block)
    mean, scale = points.mean(axis=0), np.maximum(points.std(axis=0), 1e-100)
    standard = (points - mean) / scale
    y, ones = standard[:, block], np.ones((1, len(points)))
    alone, with_rest = np.vstack([ones, y.T]), np.vstack([ones, standard[:, rest].T, y.T])
    responsibility = _split(y, int(np.clip(len(points) // _POINTS_PER_COMPONENT, 1, _MOST_COMPONENTS)))
    for z in [alone] * 12 + [with_rest] * 4:  # the cheap rounds, without slopes, find the shape
        responsibility, counts, slopes, factors = _em_step(z, len(z) - len(block), responsibility)
    # One more component covers everything, loosely.
    _, _, broad_slopes, broad_factor = _em_step(with_rest, 1 + len(rest), ones)
    slopes, factors = np.concatenate([slopes, broad_slopes]), np.concatenate([factors, broad_factor])
    counts = np.append(counts, counts.mean())
    slopes[:, 1:] /= scale[rest, None]
    slopes[:, 0] -= mean[rest] @ slopes[:, 1:]
    slopes *= scale[block]
    slopes[:, 0] += mean[block]
    factors *= scale[block, None]
    weights = counts**0.5  # favour the sparse ends of a ridge, where a chain would otherwise stick
    regression = np.ascontiguousarray(slopes.transpose(1, 0, 2).reshape(1 + len(rest), -1))
    return _Mixture(
        np.array(block), rest, weights / weights.sum(), regression, factors, np.linalg.inv(factors)
    )


class Jumps:
    """Proposals for each block of a `Structure`, learnt from ``points`` and their `sigma_ridges`."""

    def __init__(self, points: Array, structure: Structure, ridges: Array) -> None:
        self._coordinates = StraightCoordinates(points, structure, ridges)
        straight = self._coordinates.forward(points)
        self._mixtures = [
            _fit(straight[_favour_tails(points[:, block])], block) for block in structure.blocks
        ]
        self._columns = [self._coordinates.columns_in(mixture.block) for mixture in self._mixtures]
        self._sigmas = [max(columns["sigma_logM"].tolist(), default=-1) for columns in self._columns]
        self._widths, self._everything = points.std(axis=0), (np.arange(points.shape[1]), structure.columns)
        # Shared blocks and those with a long tail are the slowest to mix, so they get up to three times the turns.
        kurtosis = np.mean(((points - points.mean(axis=0)) / np.maximum(self._widths, 1e-100)) ** 4, axis=0)
        turns = np.cumsum(
            [
                12 if index in structure.shared else np.clip(kurtosis[block].max(), 4, 12)
                for index, block in enumerate(structure.blocks)
            ]
        )
        self._turns = (turns[:-1] / turns[-1]).tolist()
        self._shapes = {
            index: np.linalg.cholesky(
                np.cov(straight[:, block].T) + np.diag(1e-12 * self._widths[block] ** 2 + 1e-200)
            ).T
            / np.sqrt(len(block))
            for index, block in enumerate(structure.blocks)
            if index in structure.shared
        }

    def _step(self, old: Array, random: _Random) -> tuple[Array, Array, tuple[np.ndarray, np.ndarray], bool]:
        """New coordinates, their ln q(old) − ln q(new), the block and columns that moved, and whether it was a walk."""
        index, kind, n = bisect(self._turns, random.random()), random.random(), len(old)
        mixture, sigma, new, log_ratio = self._mixtures[index], self._sigmas[index], old.copy(), np.zeros(n)
        if walk := index in self._shapes and len(self._mixtures) > 1 and random.random() < _CARRY_SHARE:
            lengths = np.exp(random.uniform(*_CARRY_LENGTHS, (n, 1)))
            new[:, mixture.block] += (
                lengths * random.standard_normal((n, len(mixture.block))) @ self._shapes[index]
            )
        elif walk := kind < _SLIDE_SHARE and sigma >= 0:
            new[:, sigma] += (
                np.exp(random.uniform(*_SLIDE_LENGTHS)) * self._widths[sigma] * random.standard_normal(n)
            )
        else:
            draws, walk = (
                (random.random(n), random.standard_normal((n, len(mixture.block)))),
                kind > 1 - _LOCAL_SHARE,
            )
            _jump(new, log_ratio, walk, *draws, random.chisquare(_DEGREES_OF_FREEDOM, n), *mixture)
        moved = self._everything if index in self._shapes else (mixture.block, self._columns[index])
        return new, log_ratio, moved, walk

    def propose(self, points: Array, random: _Random) -> tuple[Array, Array]:
        """``points`` with one block moved, and ln q(old) − ln q(new) for each."""
        new, log_ratio, moved, _ = self._step(old := self._coordinates.forward(points), random)
        return self._coordinates.backward(new, old, points, log_ratio, *moved), log_ratio

    def candidates(self, point: Array, size: int, random: _Random) -> tuple[Array, Array]:
        """As `propose`, but many for one point, so that a lone chain can use a batch.

        They are independent draws from one distribution, so each in turn can be tested against the last that passed.
        For a walk that distribution is about a centre, which is itself a step away (Tjelmeland 2004).
        """
        points = point[None].repeat(size + 1, axis=0)
        new, log_ratio, moved, walk = self._step(old := self._coordinates.forward(points), random)
        if walk:
            new = old + (new - new[0])
        return self._coordinates.backward(new, old, points, log_ratio, *moved)[1:], log_ratio[1:]
