import os
import signal
import subprocess
import time
from importlib.util import find_spec

import emcee
import numpy as np
import pytest
from cobaya import Likelihood, load_samples, run
from cobaya.log import LoggedError
from getdist import loadMCSamples
from runs import (
    EMCEE,
    LUMINOSITY,
    THRESHOLD,
    command,
    model_of,
    one_threshold,
    script,
    shipped_run,
    write_yaml,
)

from cobaya_hodsim import Zehavi2011Threshold
from cobaya_hodsim.likelihoods.zero_posterior import draw_references
from cobaya_hodsim.samplers.batch import BatchPosterior
from cobaya_hodsim.samplers.diagnostics import Trace, gelman_rubin
from cobaya_hodsim.samplers.moves import Stretch
from cobaya_hodsim.samplers.posterior import PlainPosterior

GAUSSIAN = {
    "likelihood": {"gauss": "lambda x, y: -((x - 1)**2 - 1.8 * (x - 1) * y / 3 + y**2 / 9) / (2 * 0.19)"},
    "params": {"x": {"prior": [-20, 20], "ref": 0}, "y": {"prior": [-30, 30], "ref": [0, 1]}},
}
# x is flat between its bounds, and y follows a parabola.
CURVED = {
    "likelihood": {"curved": "lambda x, y: -(y - x**2)**2 / (2 * 0.2**2)"},
    "params": {
        "x": {"prior": [-1, 2]},
        "y": {"prior": [-5, 10], "ref": [1, 1]},
        "z": {"derived": "lambda x, y: y - x**2"},
    },
}
MIXED = {"stretch": 1, "de": 1, "jump": 2}


def sampled(info, output=None, resume=None, **options):
    return run(
        info | {"sampler": {EMCEE: {"seed": 1, **options}}, "output": output and str(output)}, resume=resume
    )[1]


def hod():
    return one_threshold({THRESHOLD: None})


def mean_is(values, expected, sampler):
    """Within four standard errors, by the sampler's own effective sample size."""
    return abs(np.mean(values) - expected) < 4 * np.std(values) / np.sqrt(sampler.products()["ess_min"])


@pytest.mark.parametrize("moves", ["stretch", "de", MIXED], ids=str)
def test_recovers_a_correlated_gaussian(moves):
    sampler = sampled(GAUSSIAN, moves=moves, walkers=32, steps=1100, burn_in=200, thin=2)
    x, y = sampler.samples()["x"] - 1, sampler.samples()["y"]
    assert sampler.products()["ess_min"] > 500
    for values, expected in (x, 0), (y, 0), (x * x, 1), (y * y, 9), (x * y, 2.7):
        assert mean_is(values, expected, sampler)


@pytest.mark.parametrize("moves", ["stretch", "jump"])
def test_recovers_a_bounded_curved_distribution(moves):
    sampler = sampled(CURVED, moves=moves, walkers=48, steps=1800, burn_in=400, thin=2)
    chain = sampler.samples()
    assert sampler.products()["ess_min"] > 250
    for values, expected in (
        (chain["x"], 0.5),
        (chain["x"] < -0.7, 0.1),
        (chain["y"], 1),
        (chain["z"] ** 2, 0.04),
    ):
        assert mean_is(values, expected, sampler)


def test_the_stretch_move_gives_emcees_own_chain():
    chains = []
    for move in emcee.moves.StretchMove(), Stretch():
        sampler = emcee.EnsembleSampler(12, 3, lambda x: -(x**2).sum(axis=1) / 2, moves=move, vectorize=True)
        random = np.random.RandomState(0)
        sampler.run_mcmc(emcee.State(random.normal(size=(12, 3)), random_state=random.get_state()), 30)
        chains.append(sampler.get_chain())
    np.testing.assert_array_equal(*chains)


@pytest.mark.parametrize("steps", [120, 5000])
def test_tau_of_an_autoregressive_process(steps):
    rng, rho = np.random.default_rng(0), np.array([0.0, 0.5 if steps < 1000 else 0.98])
    trace, x = Trace(400, 2), rng.normal(size=(400, 2))
    size = trace._sums.nbytes
    for _ in range(steps):
        x = rho * x + np.sqrt(1 - rho**2) * rng.normal(size=x.shape)
        trace.add(1e6 + x, np.arange(400) > 2)
    np.testing.assert_allclose(trace.autocorrelation_times(), (1 + rho) / (1 - rho), rtol=0.1)
    assert trace.stuck_walkers().tolist() == [0, 1, 2]
    assert trace._sums.nbytes == size


def test_r_minus_1_is_the_variance_of_means_in_the_worst_direction():
    assert gelman_rubin([(np.array([0, side]), np.diag([1, 4])) for side in (-1, 1)]) == pytest.approx(0.5)


def test_batch_and_plain_rows_agree_and_low_rank_keeps_chi2():
    info = shipped_run()
    info["params"]["alpha_22"] = 2.0
    info["params"]["p_rs_20"]["prior"] = {"dist": "norm", "loc": 0.75, "scale": 0.1}
    model = model_of(info)
    plain = PlainPosterior(model)
    batch = BatchPosterior(model, plain.names, threads=2)
    points = draw_references(model, 600, np.random.default_rng(0))
    exact = plain(points)[0]
    best = points[np.argsort(-exact)[:100]]
    np.testing.assert_allclose(batch(points)[0], exact, rtol=1e-11)
    np.testing.assert_allclose(batch.rows(best), plain.rows(best), rtol=1e-11)
    assert np.isinf(exact).any()
    batch.tune(points)
    assert batch.tuning[0] > 0
    assert 0 < 2 * np.abs(batch(best[:20])[0] - plain(best[:20])[0]).max() < 0.01


class Asks(Likelihood):
    def get_requirements(self):
        return {"n_g_21": None}

    def logp(self, n_g_21, **_):
        return -1e3 * n_g_21


class Doubled(Zehavi2011Threshold):
    def calculate(self, state, want_derived=True, **params):
        super().calculate(state, want_derived, **params)
        state["logp"] *= 2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"likelihood": {THRESHOLD: None, "other": "lambda alpha_21: -alpha_21"}},
            "the likelihood other takes one point",
        ),
        ({"likelihood": {THRESHOLD: None, "asks": Asks}}, "asks rests on cobaya_hodsim.HaloClustering"),
        ({"likelihood": {"doubled": Doubled}}, "doubled is a subclass with its own way"),
    ],
)
def test_falls_back_to_cobayas_evaluation_and_says_so(change, message, caplog):
    sampler = sampled(hod() | change, steps=12, thin=5)
    assert message in caplog.text
    last = sampler.samples().data.iloc[-1]
    assert sampler.model.logpost(last[sampler.model.prior.params].to_numpy()) == pytest.approx(
        -last["minuslogpost"]
    )


def test_a_derived_parameter_of_the_users_keeps_the_batch_path(caplog):
    info = hod()
    info["params"]["ratio"] = {"derived": "lambda logM1p_21, logMmin_21: logM1p_21 - logMmin_21"}
    chain = sampled(info, steps=12, thin=5).samples()
    assert "Using the batch path" in caplog.text
    np.testing.assert_allclose(chain["ratio"], chain["logM1p_21"] - chain["logMmin_21"])


def test_options_change_the_chain_and_threads_do_not():
    base = {"walkers": 200, "steps": 30, "burn_in": 10, "thin": 5, "threads": 1}
    chain = sampled(hod(), **base).samples().data.to_numpy()
    assert len(chain) == 200 * 4
    np.testing.assert_array_equal(sampled(hod(), **base | {"threads": 2}).samples().data.to_numpy(), chain)
    for change in {"walkers": 20}, {"steps": 35}, {"burn_in": 5}, {"thin": 2}, {"moves": "de"}, {"seed": 2}:
        assert not np.array_equal(sampled(hod(), **base | change).samples().data.to_numpy(), chain)


def test_stops_on_effective_samples_and_warns_when_too_short(caplog):
    products = sampled(
        GAUSSIAN, moves="de", steps=10**5, burn_in=100, thin=2, effective_samples=600
    ).products()
    assert 600 <= products["ess_min"] < 1500
    assert "too short" not in caplog.text
    sampled(GAUSSIAN, steps=60, effective_samples=600)
    assert "too short for its autocorrelation time" in caplog.text
    assert "steps ran out" in caplog.text


def test_warns_of_stuck_walkers(caplog):
    sampler = run(GAUSSIAN | {"sampler": {EMCEE: {"seed": 1, "steps": 100, "burn_in": 0}}}, test=True)[1]
    sampler._walkers.state.log_prob[0] = 1e30  # as if on a spike that no proposal can match
    sampler.run()
    assert "1 of 32 walkers are stuck" in caplog.text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"walkers": 3}, "walkers is 3"),
        ({"steps": 100, "burn_in": 100}, "includes burn_in"),
        ({"moves": "strech"}, "Did you mean stretch"),
        ({"moves": {"de": -1}}, "weight of de"),
        ({"output_every": "often"}, "seconds"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(LoggedError, match=message):
        sampled(GAUSSIAN, **options)


def test_chains_serve_getdist_post_minimize_and_a_later_start(tmp_path, caplog):
    prefix, info = tmp_path / "first", shipped_run("global_luminosity")
    sampler = sampled(info, prefix, walkers=64, steps=400, burn_in=300, thin=10, moves="de")
    chain = loadMCSamples(str(prefix))
    assert chain.numrows == 640
    assert chain.paramNames.parWithName("alpha_21").label == r"\alpha^{-21}"
    assert chain.mean("n_g_21") == pytest.approx(sampler.samples()["n_g_21"].mean())

    again = {"remove": {"likelihood": {LUMINOSITY: None}}, "add": {"likelihood": {LUMINOSITY: None}}}
    run({"output": str(prefix), "post": {"suffix": "again", **again}})
    np.testing.assert_allclose(load_samples(f"{prefix}.post.again")[0]["chi2"], chain["chi2"], atol=0.01)
    best = run(info | {"output": str(prefix), "sampler": {"minimize": {"seed": 1, "method": "scipy"}}})[1]
    assert best.products()["minimum"]["chi2"] < chain["chi2"].min()

    later = run(shipped_run() | {"sampler": {EMCEE: {"walkers": 48, "start_from": str(prefix)}}}, test=True)[
        1
    ]._walkers.state.coords
    assert np.isin(later[:, 5], chain["logMmin_21"]).all()
    assert len(np.unique(later, axis=0)) == 48
    assert later[:, -1].mean() == pytest.approx(0.69, abs=0.01)
    sampled(GAUSSIAN, steps=20, start_from=str(tmp_path / "none"))
    assert "no chain" in caplog.text


@pytest.mark.parametrize("info", [hod(), CURVED], ids=["batch", "plain"])
def test_a_finished_run_goes_on_as_if_it_had_not_stopped(tmp_path, info):
    options = {"burn_in": 130, "thin": 7, "moves": MIXED, "walkers": 20}
    sampled(info, tmp_path / "whole", steps=300, **options)
    sampled(info, tmp_path / "parts", steps=201, **options)
    for _ in range(2):
        sampled(info, tmp_path / "parts", resume=True, steps=300, **options)
        assert (tmp_path / "parts.1.txt").read_bytes() == (tmp_path / "whole.1.txt").read_bytes()
    (tmp_path / "parts.1.emcee.npz").write_bytes(b"PK")
    with pytest.raises(LoggedError, match="damaged"):
        sampled(info, tmp_path / "parts", resume=True, steps=300, **options)


def kill_when(arguments, ready):
    """Start a job, and kill -9 it and its ranks as soon as ``ready()``."""
    with subprocess.Popen(
        arguments, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, start_new_session=True
    ) as job:
        while not ready() and job.poll() is None:
            time.sleep(0.002)
        assert job.poll() is None, "the job ended before it could be killed"
        os.killpg(job.pid, signal.SIGKILL)


def longer_than(path, size):
    return lambda: path.exists() and path.stat().st_size > size


def test_resume_after_kill_gives_the_same_chain(tmp_path):
    options = {
        "seed": 3,
        "walkers": 64,
        "steps": 1500,
        "burn_in": 500,
        "thin": 3,
        "moves": MIXED,
        "output_every": 0.05,
    }
    sampled(hod(), tmp_path / "whole", **options)
    whole = (tmp_path / "whole.1.txt").read_bytes()
    path = write_yaml(
        tmp_path / "run.yaml", hod() | {"sampler": {EMCEE: options}, "output": str(tmp_path / "cut")}
    )
    chain = tmp_path / "cut.1.txt"
    for ready in (tmp_path / "cut.1.emcee.npz").exists, longer_than(chain, len(whole) // 3):
        kill_when([script("cobaya-run"), path, "--resume"], ready)
    with chain.open("a") as file:
        file.write("   1  half a ro")
    assert command("cobaya-run", path, "--resume").returncode == 0
    assert chain.read_bytes() == whole


FAILING = """
from cobaya import Likelihood, mpi

class Failing(Likelihood):
    params = {"x": None}
    _calls = 0

    def logp(self, x, **_):
        self._calls += 1
        if self._calls > 500 and mpi.rank() == 1:
            raise RuntimeError(f"rank {mpi.rank()} gives up")
        return -x * x
"""


@pytest.mark.skipif(not find_spec("mpi4py"), reason="needs the mpi extra")
class TestTwoRanks:
    @staticmethod
    def launch(folder, info, name, *flags):
        path = write_yaml(folder / f"{name}.yaml", info | {"output": str(folder / name)})
        return command("mpirun", "-n", 2, script("cobaya-run"), path, *flags)

    def test_ensembles_are_independent_and_resume_from_different_steps(self, tmp_path):
        def info(steps):
            return hod() | {"sampler": {EMCEE: {"seed": 1, "steps": steps, "burn_in": 150, "moves": MIXED}}}

        assert self.launch(tmp_path, info(400), "run").returncode == 0
        behind = (tmp_path / "run.2.emcee.npz").read_bytes()
        assert "between ranks" in self.launch(tmp_path, info(900), "run", "--resume").stdout
        chains = [(tmp_path / f"run.{rank}.txt").read_bytes() for rank in (1, 2)]
        assert chains[0] != chains[1]
        (tmp_path / "run.2.emcee.npz").write_bytes(behind)
        assert self.launch(tmp_path, info(900), "run", "--resume").returncode == 0
        assert [(tmp_path / f"run.{rank}.txt").read_bytes() for rank in (1, 2)] == chains
        with pytest.raises(LoggedError, match=r"2 rank.*cannot be resumed with 1 rank"):
            run(info(900) | {"output": str(tmp_path / "run")}, resume=True)

    def test_mcmc_runs(self, tmp_path):
        info = hod() | {"sampler": shipped_run()["sampler"]}
        result = self.launch(tmp_path, info, "run")
        assert "The run has converged" in result.stdout
        assert len(load_samples(str(tmp_path / "run"))) == 2

    @pytest.mark.parametrize(
        "sampler", [{EMCEE: {"steps": 10**6}}, {"mcmc": {"Rminus1_stop": 0}}], ids=["emcee", "mcmc"]
    )
    def test_one_failing_rank_ends_the_job(self, tmp_path, sampler):
        (tmp_path / "failing.py").write_text(FAILING)
        like = {"failing.Failing": {"python_path": str(tmp_path), "stop_at_error": True}}
        info = {"likelihood": like, "params": {"x": {"prior": [-5, 5]}}, "sampler": sampler}
        result = self.launch(tmp_path, info, "run")
        assert result.returncode != 0
        assert "Sampling" in result.stdout
        assert "rank 1 gives up" in result.stdout
