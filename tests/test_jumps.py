"""Jumps must leave the target unchanged, whatever they were taught."""

import numpy as np
import pytest
from runs import FIVE
from scipy import stats

from cobaya_hodsim.samplers.jumps import Jumps
from cobaya_hodsim.samplers.ridges import SIGMAS
from cobaya_hodsim.samplers.structure import COLUMNS, Structure

LOW, HIGH = np.array([[10.65, 0.001, 10.65, 10.65, 0.001], [15.5, 5, 15.5, 15.5, 5]])


@pytest.mark.parametrize("columns", [[0, 1, 2, 3, 4], [0, 2, 4]], ids=["all five", "two fixed"])
@pytest.mark.parametrize("shared", [[], [1]], ids=["apart", "one carries the other"])
def test_the_flat_prior_stays_flat(columns, shared):
    """Which fails for a wrong Jacobian or Hastings ratio. The lesson is lopsided on purpose."""
    rng, low, high = np.random.default_rng(0), np.tile(LOW[columns], 2), np.tile(HIGH[columns], 2)
    names = [f"{FIVE[column]}_{tag}" for tag in ("21", "20p5") for column in columns]
    size = len(columns)
    places = [tuple(size * k + columns.index(i) if i in columns else -1 for i in range(5)) for k in range(2)]
    structure = Structure(
        [[*range(size)], [*range(size, 2 * size)]],
        [-21, -20.5],
        np.array(places, COLUMNS),
        shared,
        [size] * len(shared),
    )
    ridges = np.broadcast_to([0.05 * SIGMAS**2, -0.2 * SIGMAS], (len(names), 2, len(SIGMAS))).copy()
    jumps = Jumps(low + (high - low) * rng.beta(1.2, 2, (2000, len(names))), structure, ridges)
    points = rng.uniform(low, high, (10_000, len(names)))
    moves = np.zeros(len(points))
    for _ in range(60):
        proposals, log_ratio = jumps.propose(points, rng)
        accept = ((low <= proposals) & (proposals <= high)).all(axis=1) & (
            np.log(rng.random(len(points))) < log_ratio
        )
        points[accept] = proposals[accept]
        moves += accept
    assert moves.mean() > 8
    assert min(stats.kstest(column, "uniform").pvalue for column in ((points - low) / (high - low)).T) > 1e-3


def test_a_lone_chain_of_candidates_keeps_the_flat_prior():
    rng = np.random.default_rng(0)
    structure = Structure([[0, 1, 2, 3, 4], [5]], [-21], np.array([(0, 1, 2, 3, 4)], COLUMNS), [1], [5])
    low, high = np.append(LOW, 0), np.append(HIGH, 1)
    ridges = np.broadcast_to([0.05 * SIGMAS**2, -0.2 * SIGMAS], (6, 2, len(SIGMAS))).copy()
    jumps = Jumps(low + (high - low) * rng.beta(1.2, 2, (2000, 6)), structure, ridges)
    points = rng.uniform(low, high, (3000, 6))
    start = points.copy()
    for point in np.repeat(np.arange(len(points)), 4):
        weight = 0
        for candidate, own in zip(*jumps.candidates(points[point], 8, rng), strict=True):
            if ((low <= candidate) & (candidate <= high)).all() and own - weight > np.log(rng.random()):
                points[point], weight = candidate, own
    assert (points != start).mean() > 0.7
    assert min(stats.kstest(column, "uniform").pvalue for column in ((points - low) / (high - low)).T) > 1e-3


def test_a_curved_ridge_along_a_loose_parameter_is_straightened_and_kept():
    rng = np.random.default_rng(0)

    def draw(size):
        loose, across = rng.standard_normal((2, size))
        return np.column_stack([loose, loose**2 + 0.05 * across])

    def whitened(points):
        return points[:, 0], (points[:, 1] - points[:, 0] ** 2) / 0.05

    structure = Structure([[0, 1]], [], np.array([], COLUMNS), [0], loose=[0])
    jumps, points, shares = Jumps(draw(2000), structure, np.zeros((2, 2, len(SIGMAS)))), draw(10_000), []
    for _ in range(20):
        proposals, log_ratio = jumps.propose(points, rng)
        log_ratio += np.sum(np.square(whitened(points)) - np.square(whitened(proposals)), axis=0) / 2
        accept = np.log(rng.random(len(points))) < log_ratio
        points[accept] = proposals[accept]
        shares.append(accept.mean())
    assert np.mean(shares) > 0.6
    assert min(stats.kstest(column, "norm").pvalue for column in whitened(points)) > 1e-3
