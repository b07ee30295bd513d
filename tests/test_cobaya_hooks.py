"""What users do to a Cobaya run: subclass, tie parameters, add Theories and priors, edit, resume."""

import numpy as np
import pytest
from cobaya import Likelihood, Theory, run
from cobaya.log import LoggedError
from model_helpers import FORMS, named
from numpy.testing import assert_allclose
from runs import (
    COLOUR,
    EMCEE,
    PAPER,
    THEORY,
    THRESHOLD,
    at_paper,
    chi2_at_paper,
    model_of,
    one_threshold,
    shipped_run,
)

from cobaya_hodsim import HaloClustering, Zehavi2011Threshold, load_table
from cobaya_hodsim.likelihoods.zero_posterior import draw_references
from cobaya_hodsim.samplers import mcmc_jumps
from cobaya_hodsim.samplers.batch import BatchPosterior
from cobaya_hodsim.samplers.others import why_not_batched
from cobaya_hodsim.samplers.posterior import PlainPosterior
from cobaya_hodsim.samplers.structure import structure

JUMPS = {
    "callback_function": 'import_module("cobaya_hodsim").ridge_jumps',
    "callback_every": 20,
    "measure_speeds": False,
}
SAMPLERS = {
    "emcee": {
        EMCEE: {
            "walkers": 24,
            "steps": 260,
            "burn_in": 160,
            "thin": 4,
            "moves": {"de": 1, "jump": 1},
            "seed": 1,
        }
    },
    "mcmc": {"mcmc": JUMPS | {"max_samples": 600, "Rminus1_stop": 0, "seed": 1, "burn_in": 60}},
}


@pytest.fixture(autouse=True)
def _short_pilot(monkeypatch):
    monkeypatch.setattr(mcmc_jumps, "_PILOT_STEPS", 200)


def hod(like=None):
    return one_threshold({THRESHOLD: None} if like is None else {"mine": like})


def chain_of(info, sampler):
    return run(info | {"sampler": SAMPLERS[sampler]})[1].samples()


def check_batches_agree(info, size=40):
    model = model_of(info)
    plain = PlainPosterior(model)
    points = draw_references(model, size, np.random.default_rng(0))
    (expected, rows), batch = plain(points), BatchPosterior(model, plain.names)
    assert why_not_batched(model) is None and np.isfinite(expected).sum() > 4
    assert_allclose(batch(points)[0], expected, rtol=1e-10)
    assert_allclose(
        batch.rows(points[np.isfinite(expected)]), rows[np.isfinite(expected)], rtol=1e-9, atol=1e-12
    )
    return expected


class Pulled(Zehavi2011Threshold):
    def logp(self, **params):
        return super().logp(**params) - 0.5 * ((self.provider.get_param("alpha_21") - 1.2) / 0.01) ** 2


class Cut(Zehavi2011Threshold):
    def calculate(self, state, want_derived=True, **params):
        super().calculate(state, want_derived, **params)
        if self.provider.get_param("logM0_21") > 12.0:
            state["logp"] = -np.inf


class CutTheory(HaloClustering):
    def calculate(self, state, want_derived=True, **params):
        return bool(params["logM0_21"] <= 12.0) and super().calculate(state, want_derived, **params)


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_overriding_logp_or_calculate_changes_the_posterior(sampler):
    assert chi2_at_paper(hod(Pulled)) - chi2_at_paper(hod()) == pytest.approx(49)
    pulled = chain_of(hod(Pulled), sampler)
    assert pulled["alpha_21"].median() == pytest.approx(1.2, abs=0.015) and pulled["alpha_21"].std() < 0.02
    theory = {"theory": {"mine": {"external": CutTheory, "thresholds": [-21]}}}
    for info in hod(Cut), hod() | theory:
        assert chain_of(info, sampler)["logM0_21"].max() <= 12
    assert chain_of(hod(), sampler)["logM0_21"].max() > 12.3


def test_runs_of_jumps_sample_the_posterior_that_the_ensemble_does():
    info = hod() | {"prior": {"steep": "lambda alpha_21: -3 * alpha_21"}}
    info["params"]["alpha_21"]["prior"] = [0.5, 5]  # runs this short cannot weigh the funnel below
    one = run(info | {"sampler": {"mcmc": SAMPLERS["mcmc"]["mcmc"] | {"max_samples": 2500}}})[1].samples()
    many = run(
        info | {"sampler": {EMCEE: SAMPLERS["emcee"][EMCEE] | {"walkers": 96, "burn_in": 400, "steps": 1000}}}
    )[1].samples()
    widths = np.sqrt(np.diag(many.cov()))
    assert np.abs((one.mean() - many.mean()) / widths).max() < 0.2
    assert_allclose(np.sqrt(np.diag(one.cov())), widths, rtol=0.25)


def test_a_slow_likelihood_that_the_jumps_leave_out_still_holds_its_parameter():
    slow = {"external": lambda logM0_21: -(((logM0_21 - 12) / 0.05) ** 2) / 2, "speed": 5}
    info = hod() | {"sampler": {"mcmc": SAMPLERS["mcmc"]["mcmc"] | {"max_samples": 1200}}}
    info["likelihood"]["slow"] = slow
    chain = run(info)[1].samples(skip_samples=0.3, to_getdist=True)
    assert (chain.mean("logM0_21"), chain.std("logM0_21")) == pytest.approx((12, 0.05), abs=0.025)


def tied(slope="b", power="c"):
    params = {
        name: value for name, value in PAPER.items() if name.endswith(("_21", "_20")) and "p_rs" not in name
    }
    params |= {
        slope: {"prior": [-2, 2], "ref": [-0.75, 0.02], "drop": True},
        power: {"prior": [-1, 1], "ref": [-0.1, 0.03], "drop": True},
        "logM1p_20": {"value": f"lambda {slope}: 13.93 + {slope}"},
        "alpha_20": {
            "value": f"lambda {power}, logM1p_20: max(1.28 + {power} + 0 * logM1p_20, 0.1)",
            "derived": False,
        },
    }
    likelihood = {"cobaya_hodsim.Zehavi2011Luminosity": {"samples": ["all_20"]}}
    return {"theory": {THEORY: {"thresholds": [-21, -20]}}, "likelihood": likelihood, "params": params}


def test_lambdas_and_priors_keep_the_batch_path_whether_or_not_they_take_arrays():
    priors = {
        "arrays": "lambda b, alpha_20: stats.norm.logpdf(b + alpha_20, 0.4, 0.1)",
        "numbers": "lambda c: 0 if c < -0.09 else -np.inf",
        "reduces": "lambda b, c: -np.sum(np.square([b, c]))",
    }
    info = tied() | {"prior": priors}
    info["params"] |= {
        "logMh_20": None,
        "bias_20": None,
        "twice": {"derived": "lambda bias_20, b: 2 * bias_20 + b"},
    }
    info["likelihood"] |= {"other": "lambda logM1p_20: -logM1p_20", "one": None}
    assert np.isinf(check_batches_agree(info)).any()


def test_jumps_know_parameters_by_what_they_do_not_by_their_spelling():
    chains = [
        chain_of(tied(*names), "emcee").data.to_numpy()
        for names in (("b", "c"), ("logM1p_slope", "alpha_slope"))
    ]
    np.testing.assert_array_equal(*chains)
    model = model_of(tied())
    assert structure(model, ["b", "c"]).blocks == [[0, 1]]


def test_a_disagreement_with_cobaya_during_the_run_stops_it():
    # Arrays and numbers agree at the start, and part once any walker has a high logM0.
    info = hod() | {"prior": {"odd": "lambda logM0_21: 0 * logM0_21 - np.any(logM0_21 > 12.9)"}}
    info["params"]["logM0_21"]["ref"] = [11.5, 0.05]
    with pytest.raises(LoggedError, match="where Cobaya's own evaluation gives"):
        chain_of(info, "emcee")


class Slope(Theory):
    params = {"a0": None}

    def get_can_provide_params(self):
        return ["alpha_21"]

    def calculate(self, state, want_derived=True, **params):
        state["derived"] = {"alpha_21": params["a0"]}


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_an_hod_parameter_may_come_from_another_theory(sampler):
    info = hod()
    info["theory"]["slope"], info["params"]["a0"] = Slope, info["params"].pop("alpha_21")
    model, ordinary = model_of(info), model_of(hod())
    assert model.loglike(at_paper(ordinary))[0] == pytest.approx(ordinary.loglike(at_paper(ordinary))[0])
    assert 1 < chain_of(info, sampler)["a0"].median() < 1.4


@pytest.mark.parametrize("form", FORMS)
def test_every_form_takes_the_batch_path(form):
    occupation, _, fields = FORMS[form]
    params = {name: {"prior": [value - 0.03, value + 0.03]} for name, value in named(fields, 21).items()}
    check_batches_agree(
        hod() | {"params": params, "theory": {THEORY: {"thresholds": [-21], "occupation": occupation}}}
    )


@pytest.mark.parametrize("names", [("red_slope_cen", "red_slope_sat_21"), ("log_eta_red", "log_eta_blue")])
def test_extensions_take_the_batch_path_and_change_chi2(names):
    info = shipped_run()
    plain = check_batches_agree(info)
    info["params"] |= {name: {"prior": [0.2, 0.6]} for name in names}
    assert not np.allclose(check_batches_agree(info), plain, atol=3)


def test_a_parameter_that_would_change_nothing_is_refused():
    for name, message in (
        ("red_slope_cen", "selected by colour"),
        ("log_eta", "one of its own"),
        ("A_cen", "has no split"),
    ):
        info = hod()
        info["params"] |= {name: 0.1} | ({"log_eta_21": 0.0} if name == "log_eta" else {})
        with pytest.raises(LoggedError, match=f"{name}.*{message}"):
            model_of(info)


def test_smooth_functions_are_the_model_and_give_derived_columns():
    info = shipped_run("global_smooth")
    check_batches_agree(info)
    model = model_of(info)
    point = {name: entry["ref"][0] for name, entry in info["params"].items()}
    loglike, derived = model.loglikes(point, as_dict=True)
    assert derived["alpha_19"] == pytest.approx(
        point["alpha_a0"] + 1.5 * point["alpha_a1"] + 2.25 * point["alpha_a2"]
    )
    ordinary = model_of(shipped_run())
    assert loglike == pytest.approx(
        ordinary.loglikes({name: derived[name] for name in PAPER}, as_dict=True)[0]
    )

    info["theory"][THEORY] |= {"thresholds": [-22, -21, -20, -19, -18], "pivot": -19}
    info["likelihood"][COLOUR]["samples"] = ["red_18"]
    assert model_of(info).loglikes(point, as_dict=True)[1]["p_rs_19"] == point["p_rs_a0"]


def test_mean_mass_and_bias_are_derived_on_request():
    info = hod()
    assert "bias_21" not in model_of(info).derived_params
    # A sharp threshold without satellites, so that the galaxies are the haloes above 10^13.
    info["params"] = dict(
        named(FORMS["zheng07"][2], 21),
        logMmin_21=13,
        sigma_logM_21=0.001,
        logM0_21=16,
        logMh_21=None,
        bias_21=None,
    )
    derived, table = model_of(info).loglikes({}, as_dict=True)[1], load_table("dark_quest")
    n = table.n_halo * (table.log_mass > 13)
    assert derived["logMh_21"] == pytest.approx(
        np.log10(np.average(10**table.mean_log_mass, weights=n)), abs=0.002
    )
    shells = (table.r_edges[1:] > 20) & (table.r_edges[1:] < 35)
    squared = np.einsum("i,j,ijr->r", n, n, table.xi_cc) / n.sum() ** 2 / table.extras["xi_linear"]
    assert derived["bias_21"] == pytest.approx(np.sqrt(squared[shells].mean()), rel=0.01)


def test_the_colour_likelihood_can_count_the_densities():
    info = shipped_run() | {"likelihood": {COLOUR: None}}
    both, without = model_of(shipped_run()), chi2_at_paper(info)
    derived = both.logposterior(at_paper(both), as_dict=True)["derived"]
    pulls = [
        (derived[f"n_g_{tag}"] / n_g - 1) / 0.05
        for tag, n_g in ((22, 5e-5), (21, 1.11e-3), (20, 5.3e-3), (19, 1.004e-2))
    ]
    info["likelihood"][COLOUR] = {"n_g_relative_error": 0.05}
    assert chi2_at_paper(info) - without == pytest.approx(np.sum(np.square(pulls)))


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_a_start_of_zero_posterior_names_its_cause(sampler):
    outside, empty, colours = hod(), shipped_run("global_luminosity"), shipped_run()
    outside["params"]["sigma_logM_21"]["prior"] = [0.001, 0.3]
    empty["params"] |= {
        name.replace("_20", "_19"): {"value": f"lambda {name}: {name}"}
        for name in empty["params"]
        if name.endswith("_20")
    }
    colours["params"] |= {"logM1p_19": 12.0, "p_rs_19": 0.99}
    for info, cause in (
        (outside, "sigma_logM_21 starts outside"),
        (empty, "all_19 has no galaxies"),
        (colours, "p_rs_19 is too high"),
    ):
        with pytest.raises(
            LoggedError,
            match=("24 of 24 walkers.*" if info is outside and sampler == "emcee" else "") + cause,
        ):
            run(
                info
                | {
                    "sampler": {
                        name: options | ({} if info is outside or sampler == "mcmc" else {"walkers": 48})
                        for name, options in SAMPLERS[sampler].items()
                    }
                }
            )


def test_the_info_that_a_run_returns_can_be_edited_and_run_again(tmp_path):
    updated, first = run(hod() | {"sampler": {"evaluate": {"seed": 1}}, "output": str(tmp_path / "a")})
    updated["likelihood"][THRESHOLD]["rp_max"] = 20
    assert run(updated, force=True)[1].logposterior.logpost > first.logposterior.logpost
    assert len(model_of(updated).likelihood[THRESHOLD].data_set.w_p) == 11


@pytest.mark.parametrize("batch", [True, False])
def test_walkers_are_evaluated_afresh_after_allowed_changes(tmp_path, caplog, batch):
    options = {
        "walkers": 16,
        "steps": 150,
        "burn_in": 50,
        "thin": 1,
        "moves": "de",
        "batch": batch,
        "seed": 1,
    }
    info = hod() | {"sampler": {EMCEE: options}, "output": str(tmp_path / "c")}
    ceiling = run(info)[1].samples()["logM0_21"][-16:].median()
    info["params"]["alpha_21"]["prior"], info["params"]["logM0_21"]["prior"], options["steps"] = (
        [0.001, 50000],
        [10.65, ceiling],
        250,
    )
    sampler = run(info, resume=True, allow_changes=True)[1]
    later = np.loadtxt(tmp_path / "c.1.txt")[1600:]
    assert "evaluated afresh" in caplog.text and later[:, 4].max() <= ceiling
    assert (np.diff(later[:, 2].reshape(-1, 16), axis=0) != 0).mean() > 0.15
    assert sampler.model.logpost(later[0, 2:7]) == pytest.approx(-later[0, 1], abs=1e-3)


def test_start_from_takes_a_folder_prefix(tmp_path, caplog):
    first = run(hod() | {"sampler": SAMPLERS["emcee"], "output": f"{tmp_path}/first/"})[1].samples()
    later = run(hod() | {"sampler": {EMCEE: {"start_from": f"{tmp_path}/first/"}}}, test=True)[1]
    assert np.isin(later._walkers.state.coords[:, 0], first["logMmin_21"]).all()


class Slow(Theory):
    params = {"s": None}
    speed = 20

    def calculate(self, state, want_derived=True, **params):
        state["S"] = params["s"]

    def get_S(self):
        return self.current_state["S"]


class OfSlow(Likelihood):
    speed = 30000

    def get_requirements(self):
        return {"S": None}

    def logp(self, **_):
        return -0.5 * (self.provider.get_S() / 0.3) ** 2


def test_dragging_works_with_the_jumps():
    info = hod()
    info["theory"]["slow"], info["likelihood"]["own"] = Slow, OfSlow
    info["params"]["s"] = {"prior": [-20, 20], "ref": 0.0, "proposal": 0.3}
    sampler = run(
        info
        | {
            "sampler": {
                "mcmc": SAMPLERS["mcmc"]["mcmc"]
                | {"drag": True, "oversample_power": 0.2, "max_samples": 1500}
            }
        }
    )[1]
    assert sampler.drag and sampler.samples()["s"].std() == pytest.approx(0.3, rel=0.4)


def test_the_shipped_proposal_is_found_whichever_theory_comes_first(caplog):
    class Earlier(Slow):
        def get_auto_covmat(self, *_):
            return None

    info = shipped_run()
    info["theory"], info["likelihood"]["own"] = {"slow": Earlier, **info["theory"]}, OfSlow
    info["params"]["s"] = {"prior": [-20, 20], "ref": 0.0, "proposal": 0.3}
    run(info, test=True)
    assert "global_colour.covmat" in caplog.text
