"""Other tracers and lensing, from files to the report: names, stellar masses, limits on n_g and calibration."""

import json
import shutil
from importlib.util import find_spec

import numpy as np
import pytest
from chain_helpers import example, short_chain
from cobaya import run
from cobaya.log import LoggedError
from model_helpers import FORMS, named
from runs import EMCEE, OWN, THEORY, model_of, write_yaml

from cobaya_hodsim import Binning, ClusteringModel, Fit, Sample, hod_figure, load_table
from cobaya_hodsim.cli.main import main
from cobaya_hodsim.samplers.batch import BatchPosterior

RADII = np.geomspace(0.2, 20, 9)
TRUTH = named(FORMS["incomplete"][2] | {"completeness": 0.01}, "QSO")
W_P, LENSING = (
    Sample("QSO", Binning.points(RADII, 80)),
    Sample("QSO", Binning.points(RADII, None), statistic="delta_sigma"),
)


@pytest.fixture(scope="module")
def truth():
    table = load_table("dark_quest_overlap")
    return ClusteringModel(table, ["QSO"], [W_P, LENSING], occupation="incomplete").predict(TRUTH)


@pytest.fixture
def info(truth, tmp_path):
    """Noiseless data with errors of 10%."""
    for sample in W_P, LENSING:
        values = truth.signal(sample)
        np.savetxt(tmp_path / sample.statistic, np.column_stack([RADII, values, values / 10]))
    n_g = float(truth.n_g(W_P))
    samples = {
        "clustering": {"data": str(tmp_path / "w_p"), "pi_max": 80, "n_g": n_g, "n_g_error": n_g / 10},
        "lensing": {"data": str(tmp_path / "delta_sigma"), "statistic": "delta_sigma", "calibration": "m"},
    }
    params = {
        name: {"prior": [0.5 * value, 1.2 * value], "ref": value, "proposal": 0.002 * value}
        for name, value in TRUTH.items()
    }
    return {
        "theory": {
            THEORY: {"table": "dark_quest_overlap", "thresholds": ["QSO"], "occupation": "incomplete"}
        },
        "likelihood": {OWN: {"threshold": "QSO", "samples": samples}},
        "params": params | {"m": {"prior": [-0.3, 0.3], "ref": 0, "proposal": 0.01}},
    }


def chi2(info, **changes):
    """By Cobaya's own evaluation, which the batch path must equal."""
    model, point = model_of(info), TRUTH | {"m": 0} | changes
    result = model.logposterior(point)
    assert BatchPosterior(model, list(point))(np.array([list(point.values())]))[0] == pytest.approx(
        result.logpost
    )
    return -2 * result.loglike


def test_calibration_scales_the_lensing_alone(info):
    assert chi2(info) == pytest.approx(0, abs=1e-8)
    assert chi2(info, m=0.2) == pytest.approx(len(RADII) * 2**2)


def test_a_lower_limit_on_the_density_costs_only_below_it(info):
    assert [chi2(info, completeness_QSO=share) for share in (0.008, 0.012)] == pytest.approx([4, 4])
    info["likelihood"][OWN]["samples"]["clustering"]["n_g_lower_limit"] = True
    assert [chi2(info, completeness_QSO=share) for share in (0.008, 0.012)] == pytest.approx([4, 0], abs=1e-8)


def test_a_joint_covariance_ties_lensing_to_clustering(info, truth, tmp_path):
    errors, size = np.concatenate([truth.signal(W_P), truth.signal(LENSING)]) / 10, len(RADII)
    correlation = np.kron([[1, 0.6], [0.6, 1]], np.eye(size))
    np.savetxt(tmp_path / "joint", correlation * np.outer(errors, errors))
    info["likelihood"][OWN]["covariance"] = str(tmp_path / "joint")
    assert chi2(info, m=0.1) == pytest.approx(size / (1 - 0.6**2))


def test_a_table_without_matter_is_refused_by_name(info):
    info["theory"][THEORY]["table"] = "dark_quest"
    info["likelihood"][OWN]["samples"]["clustering"]["pi_max"] = 40
    with pytest.raises(LoggedError, match="lensing is lensing, but dark_quest lacks"):
        model_of(info)


@pytest.mark.parametrize("in_file", [False, True])
def test_a_sample_far_from_its_tables_redshift_is_warned_of(info, tmp_path, in_file):
    assert not model_of(info).likelihood[OWN].warnings
    if in_file:
        (tmp_path / "w_p").write_text("# z_eff = 0.51\n" + (tmp_path / "w_p").read_text())
    else:
        info["likelihood"][OWN]["samples"]["clustering"]["redshift"] = 0.51
    warnings = Fit(short_chain(info, tmp_path / "c", 30)).warnings
    assert sum("hodsim table emulate --redshift 0.51" in warning for warning in warnings) == 1


def test_predict_shows_lensing(info, truth, tmp_path, capsys):
    params = write_yaml(tmp_path / "params.yaml", TRUTH | {"m": 0})
    assert main(["predict", write_yaml(tmp_path / "run.yaml", info), "--params", params, "--json"]) == 0
    samples = json.loads(capsys.readouterr().out)["samples"]
    assert samples["lensing"]["delta_sigma"] == pytest.approx(truth.delta_sigma(LENSING))


def test_the_report_of_a_rare_tracer_with_lensing(info, truth, tmp_path):
    prefix, folder = short_chain(info, tmp_path / "c", 200), tmp_path / "report"
    info["params"]["log_eta"] = {"prior": [-1, 1], "ref": 0, "proposal": 0.05}
    freer = short_chain(info, tmp_path / "freer", 200)
    assert main(["report", str(prefix), str(freer), "-o", str(folder)]) == 0
    assert {path.stem for path in folder.glob("*.png")} >= {"clustering", "lensing", "hod", "triangle"}
    summary, latex = json.loads((folder / "summary.json").read_text()), (folder / "tables.tex").read_text()
    assert summary["chi2"] < 0.01 and summary["p_value"] == pytest.approx(1)
    assert summary["overlaid"][0]["aic"] - summary["aic"] == pytest.approx(2, abs=0.02) and "AIC" in latex
    assert summary["ranges"][0]["n_g"]["best"] == pytest.approx(truth.n_g(W_P), rel=0.02)
    assert 1 < summary["ranges"][0]["bias"]["best"] < 2 and "M_r" not in latex and "Paul" not in latex
    assert hod_figure(Fit(prefix)).axes[0].get_ylim()[0] < 0.01 * TRUTH["completeness_QSO"] * 10


@pytest.mark.parametrize(
    ("name", "folder", "least"),
    [
        ("desi_qso", "desi", 5.8),
        ("boss_cmass1", "boss_dr11", 35.3),
        ("eboss_elg", "eboss", 29.1),
        ("stellar_mass", "hearin2014", 3.9),
    ],
)
def test_the_examples_fit_their_files_as_they_are(external, tmp_path, monkeypatch, name, folder, least):
    """A short run comes close to the least χ² of docs/occupations.md."""
    shutil.copytree(
        external / "outside" / folder, tmp_path, dirs_exist_ok=True, copy_function=shutil.copyfile
    )
    tmp_path.chmod(0o700)
    monkeypatch.chdir(tmp_path)
    info = example(f"examples/{name}")
    if (table := info["theory"][THEORY]["table"]).endswith(".h5"):
        if not find_spec("dark_emulator"):
            pytest.skip("needs the emulator extra")
        planck = "--omega-m 0.3111 --omega-b 0.049 --h 0.6766 --n-s 0.9665 --sigma-8 0.8102"
        assert main(f"table emulate -o {table} --redshift {table[8:-3]} {planck}".split()) == 0
    info["sampler"] = {EMCEE: {"moves": "de", "steps": 400, "burn_in": 300, "seed": 0, "walkers": 48}}
    assert least - 0.2 < run(info, output=False)[1].samples()["chi2"].min() < least + 6
