"""One model among several processes, threads and statistics."""

import copy
import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from model_helpers import UsersZheng
from numpy.testing import assert_allclose, assert_array_equal
from runs import PAPER

from cobaya_hodsim import Binning, ClusteringModel, Sample, load_table

EDGES = [-22, -21, -20]
BINNING = Binning.points([0.3, 2.0, 9.0], 40)
RED = Sample(-21, BINNING, bright=-22, colour="red", red_fraction=0.6)
SAMPLES = [RED, Sample(-20, BINNING), Sample(-20, Binning.points([1.0], 20), bright=-21)]
SLOPED = PAPER | {"red_slope_sat": 0.4}


@pytest.fixture(scope="module")
def table():
    return load_table("dark_quest_overlap")


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda model: pickle.loads(pickle.dumps(model))])
@pytest.mark.parametrize("kind", ["table", "lambda", "user's class"])
def test_a_model_can_be_sent_to_a_pool_of_processes(table, kind, clone):
    source = (lambda sample: table.project(sample.binning)) if kind == "lambda" else table
    model = ClusteringModel(source, EDGES, SAMPLES, occupation=UsersZheng if "user" in kind else "zheng07")
    twin = clone(clone(model))
    for params in PAPER, SLOPED:  # the second needs a predictor that neither has yet
        for sample in SAMPLES:
            assert_allclose(twin.predict(params).w_p(sample), model.predict(params).w_p(sample), rtol=1e-12)
    assert_allclose(twin.populations(PAPER, RED)[0].centrals, model.populations(PAPER, RED)[0].centrals)


def test_threads_and_later_calls_leave_a_prediction_alone(table):
    model, rng = ClusteringModel(table, EDGES, SAMPLES), np.random.default_rng(0)
    batches = [SLOPED | {"alpha_21": rng.uniform(1, 1.5, 500)} for _ in range(40)]
    with ThreadPoolExecutor(4) as pool:
        predictions = list(pool.map(model.predict, batches))
    for params, prediction in zip(batches, predictions, strict=True):
        assert_array_equal(prediction.w_p(RED), model.predict(params).w_p(RED))


@pytest.mark.parametrize("params", [PAPER, SLOPED], ids=["plain", "sloped"])
def test_only_tables_with_the_same_haloes_share_their_galaxies(table, params):
    def project(sample):
        found = table.project(sample.binning)
        return replace(found, n_halo=found.n_halo * (2 if sample.redshift else 1))

    lensing = replace(RED, statistic="delta_sigma")
    denser = replace(lensing, redshift=0.1)
    samples = [lensing, denser, *SAMPLES]
    together = ClusteringModel(project, EDGES, samples).predict(params)
    for sample in samples:
        alone = ClusteringModel(project, EDGES, [sample]).predict(params)
        assert_allclose(together.signal(sample), alone.signal(sample), rtol=1e-12)
        assert together.n_g(sample) == pytest.approx(alone.n_g(sample), rel=1e-12)
    assert together.n_g(denser) == pytest.approx(2 * together.n_g(lensing))
    assert together.layout[lensing].bin == together.layout[RED].bin
