import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from cobaya import run
from cobaya.log import LoggedError
from cobaya.yaml import yaml_load
from runs import (
    COLOUR,
    EMCEE,
    OWN,
    PAPER,
    THRESHOLD,
    chi2_at_paper,
    model_of,
    one_threshold,
    shipped_run,
)
from scipy.linalg import block_diag

from cobaya_hodsim.analysis.runs import evaluate
from cobaya_hodsim.observations.zehavi2011 import load_measurement

EDGES = (0.13 * 10 ** (0.2 * np.arange(14))).tolist()


def as_own(name, folder):
    """A Zehavi et al. sample as a user would give it."""
    item = load_measurement(name)
    np.savetxt(folder / f"{name}.txt", np.column_stack([item.r_p, item.w_p, item.errors]))
    np.savetxt(folder / f"{name}.cov", item.covariance)
    sample = item.sample
    return {
        "data": str(folder / f"{name}.txt"),
        "covariance": str(folder / f"{name}.cov"),
        **({"bin": [sample.bright, sample.faint]} if sample.bright else {"threshold": sample.faint}),
        **({"n_g": item.n_g, "n_g_error": item.n_g_error} if item.n_g else {}),
        **({"colour": sample.colour, "red_fraction": sample.red_fraction} if sample.colour != "all" else {}),
        **{"pi_max": 60, "rp_edges": EDGES, "rp_max": 40, "n_jackknife": 144, "volume": item.volume},
    }


@pytest.fixture
def own(tmp_path):
    return as_own("threshold_21", tmp_path)


def chi2_of(options):
    return chi2_at_paper(one_threshold({OWN: options}))


def test_the_same_data_give_the_same_chi2_as_the_zehavi_likelihood(own):
    assert chi2_of(own) == pytest.approx(chi2_at_paper(one_threshold({THRESHOLD: None})), rel=1e-12)


@pytest.mark.parametrize(
    "change",
    [
        {"pi_max": 40},
        {"rp_edges": None},
        {"rp_min": 1},
        {"rp_max": 10},
        {"covariance": None},
        {"n_g": 1e-3},
        {"n_g_error": 1e-5},
        {"n_jackknife": None},
        {"hartlap": False},
        {"volume": None},
        {"sim_volume": 1e7},
    ],
    ids=str,
)
def test_every_option_changes_chi2(own, change):
    assert abs(chi2_of(own | change) - chi2_of(own)) > 0.05


def test_other_units_and_an_inverse_give_the_same_chi2_and_are_logged(own, caplog):
    expected = chi2_of(own)
    np.savetxt(own["data"], np.loadtxt(own["data"]) / 0.7, header="rp[Mpc] wp[Mpc] err")
    np.savetxt(own["covariance"], np.linalg.inv(np.loadtxt(own["covariance"]) / 0.7**2))
    change = {"covariance": None, "inverse_covariance": own["covariance"], "fiducial_h": 0.7}
    with caplog.at_level("INFO"):
        assert chi2_of(own | change | {"rp_edges": [edge / 0.7 for edge in EDGES]}) == pytest.approx(expected)
    assert "w_p from column 2 (wp[Mpc]), in Mpc, × 0.7" in caplog.text
    assert "first row: 586.2 ± 19.5 at r_p = 0.17" in caplog.text


def colour_run(likelihood):
    info = shipped_run()
    info["likelihood"] = likelihood
    info["params"] = {
        name: entry for name, entry in info["params"].items() if name[:4] != "p_rs" or name == "p_rs_20"
    }
    return info


def test_several_samples_with_and_without_a_joint_covariance(tmp_path):
    names = ["red_20", "blue_20"]
    samples = {name: as_own(name, tmp_path) for name in names}
    expected = chi2_at_paper(colour_run({COLOUR: {"samples": names}}))
    assert chi2_at_paper(colour_run({OWN: {"samples": samples}})) == pytest.approx(expected, rel=1e-12)

    factors = [np.linalg.cholesky(np.loadtxt(options.pop("covariance"))) for options in samples.values()]
    joint = block_diag(*factors) @ np.kron([[1, 0.6], [0.6, 1]], np.eye(13)) @ block_diag(*factors).T
    np.save(tmp_path / "joint.npy", np.pad(joint, (2, 3)))
    options = {"samples": samples, "covariance": str(tmp_path / "joint.npy"), "covariance_block": [3, 28]}
    chi2, fits = evaluate(model_of(colour_run({OWN: options})), PAPER)
    residual = np.concatenate([fit.w_p - fit.measurement.w_p for fit in fits.values()])
    keep = np.arange(26) % 13 < 12
    inverse = np.linalg.inv(joint[keep][:, keep] * (1 + samples["red_20"]["volume"] / 2.7e8)) * (1 - 25 / 143)
    assert chi2 == pytest.approx(residual @ inverse @ residual, rel=1e-9)
    assert list(fits) == names


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"data": None}, "data is None"),
        ({"data": "nowhere.txt"}, "no file .*nowhere.txt"),
        ({"bin": [-22, -21]}, "either threshold"),
        ({"threshold": -20}, "needs the threshold -20"),
        ({"pi_max": None}, "threshold_21.txt: pi_max is None"),
        ({"pi_max": 150}, "dark_quest reaches"),
        ({"colour": "red"}, "red_fraction"),
        ({"n_g_error": None}, "n_g and n_g_error together"),
        ({"rp_edges": EDGES[1:]}, "need 14"),
        ({"rp_edges": [edge * 1.4 for edge in EDGES]}, "txt, line 1: r_p = 0.17 is outside its bin"),
        ({"covariance_block": [0, 12]}, "at least 1"),
        ({"covariance_block": [2, 14]}, "among the 13"),
        ({"samples": {"a": {"pimax": 3}}}, "Did you mean pi_max"),
    ],
)
def test_mistakes_are_named(own, change, message):
    with pytest.raises(LoggedError, match=message):
        chi2_of(own | change)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda c: c / np.sqrt(np.outer(np.diag(c), np.diag(c))), "correlation matrix"),
        (np.linalg.inv, "Give it as inverse_covariance"),
        (lambda c: 2 * c, "txt, line 1: the error is 19.5, but the diagonal"),
        (lambda c: np.pad(c, (0, 2)), r"covariance_block: \[1, 13\]"),
        (lambda c: 2 * c - np.diag(np.diag(c)), r"\.cov is not positive definite"),
    ],
)
def test_wrong_covariances_are_named(own, spoil, message):
    np.savetxt(own["covariance"], spoil(np.loadtxt(own["covariance"])))
    with pytest.raises(LoggedError, match=message):
        chi2_of(own)


def test_the_docs_example_fits_guo_et_al_2015_as_published(external, tmp_path, monkeypatch, caplog):
    page = (Path(__file__).parents[1] / "docs/own-data.md").read_text(encoding="utf-8")
    info = yaml_load(re.search(r"```yaml\n(.*?)```", page, re.DOTALL)[1])
    shutil.copytree(external / "outside/guo2015", tmp_path, dirs_exist_ok=True, copy_function=shutil.copyfile)
    tmp_path.chmod(0o700)
    monkeypatch.chdir(tmp_path)
    info["sampler"][EMCEE]["seed"] = 1
    sampler = run(info)[1]
    assert "Using the batch path" in caplog.text
    assert "Reached 2000 effective samples" in caplog.text

    options, (measured,) = info["likelihood"][OWN], sampler.model.likelihood[OWN].data_set.measurements
    np.testing.assert_array_equal(measured.w_p, np.loadtxt(options["data"])[:, 1])
    np.testing.assert_allclose(measured.covariance, np.loadtxt(options["covariance"])[:12, :12])
    chain = sampler.samples()
    assert chain["chi2"].min() < 26.1  # 99.9% of chi2 with 8 degrees of freedom
    assert chain["n_g_20"].median() == pytest.approx(6.37e-3, abs=2 * 0.75e-3)
