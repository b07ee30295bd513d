"""The shipped runs, as a user starts them."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
from cobaya import run
from cobaya.log import LoggedError
from getdist import loadMCSamples
from runs import (
    COLOUR,
    EMCEE,
    LUMINOSITY,
    OWN,
    PAPER,
    THEORY,
    THRESHOLD,
    chi2_at_paper,
    command,
    one_threshold,
    shipped_run,
    write_yaml,
)

from cobaya_hodsim import load_table, save_table
from cobaya_hodsim._files import shipped
from cobaya_hodsim.analysis.runs import read_run
from cobaya_hodsim.cli.main import main
from cobaya_hodsim.observations import zehavi2011_install


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("work")
    assert main(["init", str(folder)]) == 0
    return folder


@pytest.fixture
def packages(external, tmp_path, monkeypatch):
    monkeypatch.setenv(zehavi2011_install.SOURCE_VARIABLE, str(external / "outside/zehavi2011"))
    zehavi2011_install.install(tmp_path / "packages/data/zehavi2011", lambda _: None)
    return str(tmp_path / "packages")


def test_init_keeps_what_the_user_changed(tmp_path, capsys):
    assert main(["init", str(tmp_path)]) == main(["init", str(tmp_path)]) == 0
    (path := tmp_path / "yaml/params/hod.yaml").write_text("mine")
    assert main(["init", str(tmp_path)]) == 1
    assert "hod.yaml" in capsys.readouterr().err
    assert path.read_text() == "mine"
    assert main(["init", str(tmp_path), "--force"]) == 0
    assert path.read_text() == (shipped("yaml") / "params/hod.yaml").read_text()


@pytest.mark.parametrize(
    "name",
    [
        "global_luminosity",
        "global_colour",
        "global_luminosity_emcee",
        "global_colour_emcee",
        "global_colour_fast",
        "global_smooth",
        "global_extended",
    ],
)
def test_every_run_starts_from_any_folder(folder, tmp_path, monkeypatch, caplog, name):
    monkeypatch.chdir(tmp_path)
    run(str(folder / f"yaml/{name}.yaml"), test=True)
    assert (tmp_path / f"chains/{name}.updated.yaml").exists()
    assert "All parameters' covariance loaded" in caplog.text or "Using the batch path" in caplog.text


def test_the_main_job_converges_on_the_papers_result(folder, packages, capsys):
    """The chain is emulator-derived, so it is held to the paper's Tables 1 and 2 only loosely."""
    info = read_run(folder / "yaml/global_colour.yaml")
    info["sampler"]["mcmc"]["seed"] = 1
    path = write_yaml(folder / "seeded.yaml", info)
    assert "The run has converged" in command("cobaya-run", path, "-p", packages, cwd=folder).stdout
    chain = loadMCSamples(str(folder / "chains/global_colour"), settings={"ignore_rows": 0.2})
    for name, published in {"p_rs_21": 0.80, "p_rs_20": 0.75, "p_rs_19": 0.69}.items():
        assert chain.confidence(name, 0.5) == pytest.approx(published, abs=0.025)

    assert command("cobaya-run", path, "-p", packages, "--minimize", cwd=folder).returncode == 0
    for best_fit in "minimum.txt", "minimum":
        point = str(folder / f"chains/global_colour.{best_fit}")
        assert main(["predict", path, "--params", point, "--json", "-p", packages]) == 0
        assert json.loads(capsys.readouterr().out)["chi2"] < min(165, chain["chi2"].min())


def short_mcmc(output, samples, **theory):
    info = one_threshold({THRESHOLD: None}) | {"output": str(output)}
    info["theory"][THEORY].update(theory)
    return info | {"sampler": {"mcmc": {"covmat": "auto", "max_samples": samples, "seed": 1}}}


def test_resume_refuses_a_changed_table(tmp_path):
    table, path = load_table("dark_quest"), tmp_path / "table.h5"
    save_table(table, path)
    run(short_mcmc(tmp_path / "chain", 30, table=str(path)))
    assert len(run(short_mcmc(tmp_path / "chain", 60, table=str(path)), resume=True)[1].samples()) == 60
    save_table(replace(table, n_halo=1.001 * table.n_halo), path)
    for again in short_mcmc(tmp_path / "chain", 90, table=str(path)), str(tmp_path / "chain"):
        with pytest.raises(LoggedError, match=f"table_hash was {table.fingerprint()}"):
            run(again, resume=True)
    assert len(np.loadtxt(tmp_path / "chain.1.txt")) == 60
    run(short_mcmc(tmp_path / "chain", 30, table=str(path)), force=True)


def test_resume_refuses_a_changed_covariance(tmp_path, packages):
    run(short_mcmc(tmp_path / "chain", 30))
    with pytest.raises(LoggedError, match="covariance was smooth and is now jackknife"):
        run(short_mcmc(tmp_path / "chain", 60), resume=True, packages_path=packages)
    info = short_mcmc(tmp_path / "chain", 60) | {"likelihood": {THRESHOLD: {"covariance": "smooth"}}}
    assert len(run(info, resume=True, packages_path=packages)[1].samples()) == 60


def test_post_reweights_an_mcmc_chain(tmp_path):
    info = shipped_run(output=tmp_path / "chain")
    info["sampler"]["mcmc"] |= {"max_samples": 100, "seed": 1}
    before = run(info)[1].samples()
    change = {"remove": {"likelihood": {COLOUR: None}}, "add": {"likelihood": {COLOUR: {"n_jackknife": 140}}}}
    after = run({"output": info["output"], "post": {"suffix": "fewer", **change}})[1].samples()[0]
    ratio = after[f"chi2__{COLOUR}"].to_numpy() / before[f"chi2__{COLOUR}"].to_numpy()
    np.testing.assert_allclose(ratio, (1 - 13 / 139) / (1 - 13 / 143), rtol=2e-4)


def test_predict_prints_json_and_nothing_else(folder, tmp_path):
    point = write_yaml(tmp_path / "point.yaml", PAPER)
    result = command("hodsim", "predict", folder / "yaml/global_colour.yaml", "--params", point, "--json")
    printed = json.loads(result.stdout)
    assert printed["chi2"] == pytest.approx(chi2_at_paper(shipped_run()))
    assert printed["chi2"] == pytest.approx(sum(sample["chi2"] for sample in printed["samples"].values()))
    assert set(printed["samples"]["red_21"]) == {"r_p", "w_p", "n_g", "chi2"}
    assert [len(printed["samples"][name]["w_p"]) for name in ("all_19", "blue_22")] == [12, 9]


def test_predict_for_people_and_its_messages(folder, tmp_path, capsys):
    def predict(point, name="yaml/global_colour.yaml"):
        status = main(["predict", str(folder / name), "--params", write_yaml(tmp_path / "point.yaml", point)])
        return status, *capsys.readouterr()

    assert "for 145 points" in predict(PAPER)[1]
    assert "does not use p_rs_22" in predict(PAPER, "yaml/global_luminosity.yaml")[2]
    assert (
        "likelihood is zero here: red_19, blue_19" in predict(PAPER | {"logM1p_19": 12.0, "p_rs_19": 0.99})[2]
    )
    status, out, err = predict({name.replace("alpha_20", "alfa_20"): value for name, value in PAPER.items()})
    assert (status, out) == (1, "")
    assert "point.yaml: Missing parameters: alpha_20" in err
    assert "no file" in predict(PAPER, "none.yaml")[2]

    fixed = shipped_run()
    fixed["params"]["alpha_22"] = 1.0
    write_yaml(folder / "fixed.yaml", fixed)
    assert predict(PAPER, "fixed.yaml")[1] == predict(PAPER)[1]
    shutil.copy(folder / "yaml/global_colour.yaml", folder / "moved.yaml")
    assert "not a valid Cobaya input" in predict(PAPER, "moved.yaml")[2]


@pytest.mark.parametrize(
    ("component", "option", "cited"),
    [
        (THEORY, "mass_integration", "1902.01566"),
        (LUMINOSITY, "n_g_relative_error", "1005.2413"),
        (COLOUR, "red_fraction", "1005.2413"),
        (THRESHOLD, "radial_binning", "1005.2413"),
        (OWN, "covariance_block", "1902.01566"),
        (EMCEE, "walkers", "1202.3665"),
    ],
)
def test_cobaya_doc_and_bib(component, option, cited, capsys):
    from cobaya.bib import bib_script
    from cobaya.doc import doc_script

    doc_script([component])
    assert f"{option}:" in capsys.readouterr().out
    bib_script([component])
    assert cited in capsys.readouterr().out
