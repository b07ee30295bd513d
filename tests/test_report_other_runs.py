"""Reports of runs unlike the paper's: one sample, fixed parameters, other likelihoods, awkward names."""

import json
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest
from chain_helpers import example, short_chain
from cobaya import post

from cobaya_hodsim import HodsimError, colour_hod_figure, error_figure, load_table, save_table
from cobaya_hodsim.analysis.fit import Fit
from cobaya_hodsim.analysis.rebuild import quiet
from cobaya_hodsim.analysis.runs import cobaya_messages
from cobaya_hodsim.cli.main import main
from cobaya_hodsim.likelihoods.base import ClusteringLikelihood
from cobaya_hodsim.observations.zehavi2011 import load_measurement

NAME = r"_<b>M&M</b> $\bad{ 5% #1 ~^"
STATISTICS = ("rho", "lambda", "xi_cc", "xi_cs", "xi_ss")


class OddlyNamed(ClusteringLikelihood):
    """Two measurements of one threshold, one without a density."""

    hartlap = True
    sim_volume = None
    _covariance_kind = "<i>mine</i>"

    def initialize(self):
        item = load_measurement("threshold_21")
        self._measurements = [
            item,
            replace(item, sample=replace(item.sample, name=NAME), n_g=None, n_g_error=None),
        ]


def threshold_run(**params):
    info = example("threshold")
    info["params"] |= params
    return info


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return short_chain(threshold_run(), tmp_path_factory.mktemp("chains") / "plain")


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data


def test_a_whole_report_of_one_threshold_with_awkward_names(plain, tmp_path, capsys):
    info = threshold_run(
        alpha_21=1.25, logM0_21={"value": "lambda logMmin_21: logMmin_21 - 1", "derived": False}
    )
    info["likelihood"] = {f"{__name__}.OddlyNamed": None, "extra": "lambda shift: -0.5 * (shift - 3) ** 2"}
    info["params"]["shift"] = {"prior": {"dist": "norm", "loc": 1, "scale": 1}, "latex": r"\nosuchsymbol"}
    prefix, folder = short_chain(info, tmp_path / "own"), tmp_path / "report"
    folder.mkdir()
    for name in ("triangle_22.png", "mine.png"):
        (folder / name).touch()
    assert main(["report", str(prefix), str(plain), "-o", str(folder), "--force", "--labels", NAME, "B"]) == 0
    assert capsys.readouterr().out.startswith("WARNING")

    drawn = {
        f"{name}.{kind}"
        for name in ("clustering", "hod", "parameters", "triangle")
        for kind in ("png", "pdf")
    }
    assert {path.name for path in folder.iterdir()} == drawn | {
        "mine.png",
        "report.html",
        "summary.json",
        "tables.tex",
    }
    summary = json.loads((folder / "summary.json").read_text())
    values = summary["parameters"]
    assert values["alpha_21"] == {"best": 1.25, "median": 1.25, "minus": 0, "plus": 0}
    assert values["logM0_21"]["median"] == pytest.approx(values["logMmin_21"]["median"] - 1)
    assert values["shift"]["best"] == pytest.approx(2, abs=0.01)  # between its prior and its likelihood
    assert summary["chi2_all_likelihoods"] - summary["chi2"] == pytest.approx(1, abs=0.02)
    assert (summary["n_points"], summary["dof"], summary["fitting_functions"]) == (27, 23, {})
    assert [item["label"] for item in summary["overlaid"]] == ["B"]

    page = Page(folder / "report.html")
    assert page.text.count(NAME) >= 3 and "<i>mine</i>" in page.text
    assert not {"b", "script", "link"} & {tag for tag, _ in page.tags}
    assert [attrs["src"][:15] for _, attrs in page.tags if "src" in attrs] == ["data:image/png;"] * 4
    for reason in ("three or more thresholds", "without colour", "has no errors"):
        assert reason in page.text
    latex = "".join(line for line in (folder / "tables.tex").read_text().splitlines() if line[:1] != "%")
    assert (
        r"\_$<$b$>$M\&M$<$/b$>$ \$\textbackslash{}bad\{ 5\% \#1 \textasciitilde{}\textasciicircum{}" in latex
    )
    assert r"\bad" not in latex


def test_a_likelihood_that_was_a_python_function_leaves_the_best_sample(tmp_path):
    info = threshold_run(shift={"prior": [0, 5]})
    info["likelihood"]["extra"] = lambda shift: -0.5 * (shift - 3) ** 2
    fit = Fit(short_chain(info, tmp_path / "c"))
    rows = np.loadtxt(tmp_path / "c.1.txt")[90:]
    assert "the best sample, since" in fit.best.method
    assert fit.best.values["logMmin_21"] == rows[rows[:, 1].argmin(), 2]

    updated = tmp_path / "c.updated.yaml"
    text = updated.read_text()
    assert "external: true" in text
    updated.write_text(text.replace("external: true", "external: !!python/name:__main__.Gone ''"))
    assert "the best sample, since" in Fit(tmp_path / "c").best.method


def test_a_reweighted_chain_has_its_new_likelihood(plain):
    added = {"likelihood": {"tight": "lambda alpha_21: -0.5 * ((alpha_21 - 1.25) / 0.02) ** 2"}}
    with quiet(), cobaya_messages():
        post({"output": str(plain), "post": {"suffix": "tight", "skip": 0.2, "add": added}})
    before, after = Fit(plain), Fit(f"{plain}.post.tight")
    assert after.convergence["burn_in"] == 0 and after.convergence["sampler"]["name"] == "mcmc"
    assert abs(after.best.values["alpha_21"] - 1.25) < abs(before.best.values["alpha_21"] - 1.25) / 2


def test_a_chain_of_other_likelihoods_is_refused(tmp_path):
    info = {"likelihood": {"g": "lambda x: -x * x"}, "params": {"x": {"prior": [-3, 3]}}}
    with pytest.raises(HodsimError, match="not run with a likelihood of cobaya_hodsim"):
        Fit(short_chain(info, tmp_path / "c", 50))


def test_the_flags_change_the_report(plain, tmp_path):
    assert main(["report", str(plain), "-o", str(tmp_path), "--no-figures", "--burn-in", "0.5"]) == 0
    assert json.loads((tmp_path / "summary.json").read_text())["convergence"]["rows"] == 150
    assert not list(tmp_path.glob("*.png"))


def test_a_users_samples_and_a_table_with_errors(tmp_path):
    table = load_table("dark_quest")
    arrays = {name: getattr(table, table.DATASETS[name]) for name in STATISTICS}
    # One realisation that is 1% off in its 2-halo terms alone.
    extras = {
        f"deviations/{name}": 0.01 * values[None] * name.startswith("xi") for name, values in arrays.items()
    }
    extras |= {f"poisson/{name}": 0 * arrays[name] for name in ("rho", "lambda")}
    save_table(replace(table, extras={**table.extras, **extras}, source="my boxes"), tmp_path / "table.h5")
    samples = {}
    for name, options in (("threshold_21", {}), ("red_21", {"colour": "red", "red_fraction": 0.63})):
        item = load_measurement(name)
        np.savetxt(
            tmp_path / name, np.column_stack([item.r_p, item.w_p, item.errors]), header="r_p w_p error"
        )
        samples[f"my {name}"] = {"data": str(tmp_path / name), **options}
    info = threshold_run(p_rs_21={"prior": [0.01, 0.99], "ref": 0.8, "proposal": 0.01})
    info["theory"]["cobaya_hodsim.HaloClustering"]["table"] = str(tmp_path / "table.h5")
    info["likelihood"] = {
        "cobaya_hodsim.ProjectedClustering": {"threshold": -21, "pi_max": 60, "samples": samples}
    }
    fit = Fit(short_chain(info, tmp_path / "c", 100))

    assert fit.red_fraction == {-21: 0.63} and "p_rs_21" in fit.parameters
    figure, red = error_figure(fit), fit.best.samples["my red_21"]
    data, simulations = figure.axes[1].lines
    assert simulations.get_ydata()[-3:] == pytest.approx(0.01, rel=1e-4)
    assert data.get_ydata() == pytest.approx(red.measurement.errors / red.w_p)
    assert [text.get_text() for text in figure.texts] == ["chain not converged"]
    assert len(colour_hod_figure(fit).axes) == 1
