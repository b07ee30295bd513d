import itertools
from dataclasses import replace

import numpy as np
import pytest
from cobaya.likelihood import Likelihood
from cobaya.log import LoggedError
from runs import (
    COLOUR,
    FIVE,
    LUMINOSITY,
    PAPER,
    THEORY,
    THRESHOLD,
    at_paper,
    chi2_at_paper,
    command,
    model_of,
    one_threshold,
    shipped_run,
    write_yaml,
)
from scipy.integrate import quad

from cobaya_hodsim import Binning, ClusteringModel, Sample, load_table, save_table
from cobaya_hodsim.observations.measurement import DataSet
from cobaya_hodsim.observations.zehavi2011 import load_measurement, published


@pytest.fixture(scope="module")
def model():
    return model_of(shipped_run())


def test_the_default_selection_is_the_papers(model):
    luminosity, colour = (model.likelihood[name].data_set for name in (LUMINOSITY, COLOUR))
    assert (luminosity.n_points, luminosity.n_points + colour.n_points, model.prior.d()) == (52, 145, 24)
    assert luminosity.w_p[0] == 2615  # the threshold -22, not the bin


def test_chi2_is_the_papers_formula(model):
    """Equations 8 and 9 with the corrections of section 3.3, written out."""
    result = model.logposterior(at_paper(model))
    for like, loglike in zip(model.likelihood.values(), result.loglikes, strict=True):
        total = 0
        for name in like.samples:
            data = load_measurement(name)
            keep = data.r_p < 40
            prediction = ClusteringModel(
                load_table("dark_quest"), [-22, -21, -20, -19], [data.sample]
            ).predict(PAPER)
            residual = (prediction.w_p(data.sample) - data.w_p)[keep]
            inverse = np.linalg.inv(data.covariance[keep][:, keep] * (1 + data.volume / 2.7e8))
            total += residual @ inverse @ residual * (1 - (keep.sum() + 1) / 143)
            if name.startswith("all"):
                total += ((prediction.n_g(data.sample) - data.n_g) / (0.05 * data.n_g)) ** 2
        assert -2 * loglike == pytest.approx(total, rel=1e-9)


def test_the_survey_volume():
    def distance(cz):
        return 2997.92458 * quad(lambda z: (0.3 * (1 + z) ** 3 + 0.7) ** -0.5, 0, cz / 299792.458)[0]

    expected = 7700 / 41252.96 * 4 * np.pi / 3 * (distance(31900) ** 3 - distance(12600) ** 3)
    assert load_measurement("all_20").volume == pytest.approx(expected, rel=1e-6)


def test_derived_parameters(model):
    derived = model.logposterior(at_paper(model), as_dict=True)["derived"]
    red = load_measurement("red_21").sample
    everyone = replace(red, colour="all")
    prediction = ClusteringModel(load_table("dark_quest"), [-22, -21], [red, everyone]).predict(PAPER)
    assert derived["n_g_21"] == pytest.approx(prediction.n_g(everyone))
    assert derived["f_sat_21"] == pytest.approx(prediction.satellite_fraction(everyone))
    assert derived["p_rc_21"] * (1 - derived["f_sat_21"]) + 0.81 * derived["f_sat_21"] == pytest.approx(0.627)


def test_the_priors_are_flat_on_the_papers_parameters(model):
    bounds = [[10.65, 15.5], [0.001, 5], [10.65, 15.5], [10.65, 15.5], [0.001, 5]] * 4 + [[0.01, 0.99]] * 4
    assert list(model.parameterization.sampled_params()) == list(PAPER)
    np.testing.assert_allclose(model.prior.bounds(), bounds)
    for point in model.prior.sample(20, random_state=0):
        assert model.logprior(point) == pytest.approx(-np.log(np.diff(bounds)).sum())


def test_no_nan_or_exception_anywhere_in_the_prior(model):
    rng, (low, high) = np.random.default_rng(0), model.prior.bounds().T
    units = np.vstack([rng.integers(2, size=(1500, 24)), rng.random((1500, 24))])
    results = [model.logposterior(np.clip(low + unit * (high - low), low, high)) for unit in units]
    assert not any(np.isnan([result.logpost, *result.derived]).any() for result in results)
    assert {np.isfinite(result.logpost) for result in results} == {True, False}


OPTIONS = [
    (THEORY, "mass_integration", "centre"),
    *(
        (LUMINOSITY, *item)
        for item in {
            "samples": ["bin_22", "all_21", "all_20", "all_19"],
            "covariance": "diagonal",
            "radial_binning": "centre",
            "rp_min": 0.3,
            "rp_max": 50,
            "hartlap": False,
            "sim_volume": 1e8,
            "n_jackknife": 50,
            "rp_edges": (0.133 * 10 ** (0.2 * np.arange(14))).tolist(),
            "cz_range": {"all_20": [12600, 19250]},
            "n_g": {"all_21": 1e-3},
            "n_g_relative_error": None,
        }.items()
    ),
    (COLOUR, "radial_binning", "printed"),
    (COLOUR, "sim_volume", False),
    (COLOUR, "red_fraction", {-21: 0.6}),
]


@pytest.mark.parametrize(("component", "option", "value"), OPTIONS)
def test_every_option_changes_chi2(model, component, option, value):
    info = shipped_run()
    info["theory" if component == THEORY else "likelihood"][component][option] = value
    assert 0.05 < abs(chi2_at_paper(info) + 2 * model.loglike(at_paper(model), return_derived=False)) < np.inf


def test_every_published_sample_can_be_fitted():
    """With the paper's fitting functions, stretched to -17, at all 13 radii."""
    thresholds = [-22, -21.5, -21, -20.5, -20, -19.5, -19, -18.5, -18, -17]
    params = {f"p_rs_{tag}": published()[f"bin_{tag}"]["red_fraction"] for tag in range(17, 23)}
    for x, threshold in zip(np.add(thresholds, 20.5), thresholds, strict=True):
        five = 12.33 - 0.85 * x + 0.1 * x * x, 0.4, 11, 13.52 - 0.72 * x + 0.06 * x * x, 1.1
        tag = f"{-threshold:g}".replace(".", "p")
        params |= {f"{name}_{tag}": float(value) for name, value in zip(FIVE, five, strict=True)}
    likelihood = {
        name: {"samples": [key for key in published() if key.startswith(kinds)], "rp_max": None}
        for name, kinds in [(LUMINOSITY, "bin"), (COLOUR, ("red", "blue")), (THRESHOLD, "threshold")]
    }
    model = model_of(
        {"theory": {THEORY: {"thresholds": thresholds}}, "likelihood": likelihood, "params": params}
    )
    assert np.isfinite(model.loglikes({})[0]).all()
    assert [len(like.data_set.w_p) for like in model.likelihood.values()] == [6 * 13, 12 * 13 - 3, 9 * 13]


def test_the_threshold_likelihood_follows_the_theory():
    model = model_of(one_threshold({THRESHOLD: None}, 20))
    assert [item.name for item in model.likelihood[THRESHOLD].data_set.measurements] == ["threshold_20"]


def test_published_figures_agree_with_an_independent_copy(external):
    text = (external / "outside/zehavi2011/table7/table7.dat").read_text()
    columns = np.array([line.split() for line in text.splitlines()[1:]], dtype=float).T
    for index, tag in enumerate(range(22, 16, -1)):
        entry = published()[f"bin_{tag}"]
        np.testing.assert_array_equal([entry["w_p"], entry["error"]], columns[1 + 2 * index : 3 + 2 * index])


class Outsider(Likelihood):
    sample = Sample(-21, Binning.points([1.0, 5.0], 40), bright=-22, colour="red", red_fraction=0.6)

    def get_requirements(self):
        return {"w_p": {"samples": [self.sample]}, "n_g": {"samples": [self.sample]}}

    def logp(self, **_):
        return -self.provider.get_w_p(self.sample, p_rs=0.8)[1] * self.provider.get_n_g(self.sample, p_rs=0.8)


def test_other_likelihoods_can_ask_for_w_p_and_n_g():
    info = shipped_run()
    info["likelihood"]["outsider"] = Outsider
    model, sample = model_of(info), Outsider.sample
    prediction = ClusteringModel(load_table("dark_quest"), [-22, -21], [sample]).predict(PAPER)
    expected = -prediction.w_p(sample, 0.8)[1] * prediction.n_g(sample, 0.8)
    assert model.loglikes(at_paper(model), as_dict=True)[0]["outsider"] == pytest.approx(expected)


def test_cached_states_are_not_overwritten(model):
    first, second = at_paper(model), at_paper(model) + 0.005
    values = [model.logpost(point) for point in itertools.islice(itertools.cycle([first, second]), 4)]
    assert values[0] == values[2] == model.logpost(first, cached=False) != values[1]


@pytest.mark.parametrize(
    ("block", "component", "options", "message"),
    [
        ("theory", THEORY, {"table": "darkquest"}, "no table.*Did you mean dark_quest"),
        (
            "theory",
            THEORY,
            {"thresholds": [-21, -20, -19]},
            "all_22 needs the threshold -22|Could not find anything",
        ),
        ("theory", THEORY, {"thresholds": [22, 21]}, "absolute magnitudes"),
        ("likelihood", LUMINOSITY, {"samples": ["all_18"]}, "all_18 needs the threshold -18"),
        ("likelihood", LUMINOSITY, {"samples": ["all21"]}, "Did you mean all_21"),
        ("likelihood", LUMINOSITY, {"samples": ["red_21"]}, "another Zehavi2011 likelihood"),
        ("likelihood", LUMINOSITY, {"samples": ["all_21", "bin_21"]}, "each sample once"),
        ("likelihood", LUMINOSITY, {"covariance": "jacknife"}, "Did you mean jackknife"),
        ("likelihood", LUMINOSITY, {"covariance": "jackknife"}, "not installed.*cobaya-install"),
        ("likelihood", LUMINOSITY, {"rp_min": 30}, "No point of all_22"),
        ("likelihood", LUMINOSITY, {"n_jackknife": 12}, "12 regions cannot"),
        ("likelihood", LUMINOSITY, {"n_g": {"all_12": 1}}, "must map some of"),
        ("likelihood", COLOUR, {"red_fraction": {-21: 62}}, "between 0 and 1"),
        ("likelihood", COLOUR, {"sim_volume": "large"}, "must be a number"),
    ],
)
def test_mistakes_stop_at_start_up(block, component, options, message):
    info = shipped_run()
    info[block][component].update(options)
    with pytest.raises(LoggedError, match=message):
        model_of(info)


@pytest.mark.parametrize("name", ["logM1p_21", "p_rs_20"])
def test_a_misspelt_parameter_is_named(name):
    info = shipped_run()
    info["params"][name.lower() + "x"] = info["params"].pop(name)
    with pytest.raises(LoggedError, match=f"Missing parameters: {name}.*spelling"):
        model_of(info)


def test_a_truncated_table_gives_a_message_and_no_traceback(tmp_path):
    save_table(load_table("dark_quest"), path := tmp_path / "cut.h5")
    path.write_bytes(path.read_bytes()[:100_000])
    info = shipped_run()
    info["theory"][THEORY]["table"] = str(path)
    result = command("cobaya-run", write_yaml(tmp_path / "run.yaml", info), "--test")
    assert result.returncode != 0
    assert "cut.h5 is truncated" in result.stdout
    assert "Traceback" not in result.stdout + result.stderr


def test_auto_says_what_it_uses(caplog):
    model_of(shipped_run("global_luminosity"))
    assert "smooth covariance" in caplog.text
    assert "cobaya-install" in caplog.text


@pytest.mark.parametrize("name", [LUMINOSITY, COLOUR, THRESHOLD])
def test_the_hash_of_the_data_does_not_rest_on_a_processors_last_bits(name):
    """The smooth covariance is computed, and a chain must resume on another machine."""
    info = shipped_run() | {"likelihood": {name: None, "one": None}}
    data = model_of(info).likelihood[name].data_set

    def nudged(factor):
        items = [replace(item, covariance=item.covariance * factor) for item in data.measurements]
        return DataSet(items).fingerprint()

    assert nudged(1 - 1e-14) == data.fingerprint() == nudged(1 + 1e-14)
