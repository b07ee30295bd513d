"""A report of the global fit, from a chain far too short to have converged."""

import io
import json
import shutil
from contextlib import redirect_stdout

import numpy as np
import pytest
from chain_helpers import example, short_chain
from closure_helpers import RealBox
from getdist import loadMCSamples
from matplotlib import rcParams
from mock_closure_helpers import functions_closure

from cobaya_hodsim import HodsimError, clustering_figure, colour_hod_figure, hod_figure, parameter_figure
from cobaya_hodsim.analysis.estimates import Estimate
from cobaya_hodsim.analysis.fit import Fit
from cobaya_hodsim.analysis.fitting_functions import FittingFunctions
from cobaya_hodsim.analysis.rebuild import quiet
from cobaya_hodsim.cli.main import main
from cobaya_hodsim.figures.notation import interval
from cobaya_hodsim.report.write import write_report


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    return short_chain(
        example("global_colour"), tmp_path_factory.mktemp("chains") / "colour", 600, covmat="auto"
    )


@pytest.fixture(scope="module")
def fit(prefix):
    return Fit(prefix)


@pytest.fixture(scope="module")
def folder(fit, tmp_path_factory):
    write_report(path := tmp_path_factory.mktemp("report"), fit, draw=False)
    return path


@pytest.fixture(scope="module")
def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def test_intervals_are_getdists(prefix, summary):
    with quiet():
        samples = loadMCSamples(str(prefix), no_cache=True, settings={"ignore_rows": 0.3})
    assert len(summary["parameters"]) == 24
    for name, entry in (summary["parameters"] | summary["derived"]).items():
        theirs = samples.confidence(name, np.array([0.158655, 0.5, 0.841345]))
        ours = [entry["median"] - entry["minus"], entry["median"], entry["median"] + entry["plus"]]
        assert ours == pytest.approx(theirs, rel=1e-6)


def test_the_best_fit_beats_every_sample_and_predict_agrees(prefix, summary, tmp_path):
    assert (summary["n_points"], summary["dof"]) == (145, 121)
    with quiet():
        assert summary["chi2"] < loadMCSamples(str(prefix), no_cache=True)["chi2"].min() - 2
    point = tmp_path / "best.json"
    point.write_text(json.dumps({name: entry["best"] for name, entry in summary["parameters"].items()}))
    with redirect_stdout(io.StringIO()) as output:
        assert main(["predict", f"{prefix}.input.yaml", "--params", str(point), "--json"]) == 0
    for name, sample in json.loads(output.getvalue())["samples"].items():
        assert summary["samples"][name]["chi2"] == pytest.approx(sample["chi2"])
        assert summary["samples"][name]["w_p"] == pytest.approx(sample["w_p"])


def test_the_warning_comes_first_and_the_inputs_are_named(folder, summary):
    assert not summary["convergence"]["converged"]
    page, latex = (folder / "report.html").read_text(), (folder / "tables.tex").read_text()
    assert page.index("has not converged") < page.index("<h1>")
    assert latex.startswith("% WARNING: The chain colour has not converged")
    for text in (page, latex):
        assert "dark_quest, emulator-derived" in text and "smooth (the published errors" in text
    assert latex.count("{") == latex.count("}") and latex.count("$") % 2 == 0
    assert all(line.isascii() for line in latex.splitlines() if not line.startswith("%"))


def test_fitting_functions_are_a_weighted_fit_and_survive_the_summary(fit, summary, tmp_path):
    entries = [summary["parameters"][f"alpha_{tag}"] for tag in (22, 21, 20, 19)]
    weights = [2 / (entry["minus"] + entry["plus"]) for entry in entries]
    medians = [entry["median"] for entry in entries]
    coefficients, covariance = np.polyfit([-1.5, -0.5, 0.5, 1.5], medians, 2, w=weights, cov="unscaled")
    assert summary["fitting_functions"]["alpha"]["coefficients"] == pytest.approx(coefficients[::-1])
    assert np.array(summary["fitting_functions"]["alpha"]["covariance"]) == pytest.approx(
        covariance[::-1, ::-1]
    )
    for factor, n_warnings in ((1.5, 1), (6, 2)):
        path = tmp_path / "summary.json"
        path.write_text(
            json.dumps({**summary, "direct_fit": {**summary["direct_fit"], "chi2": factor * summary["chi2"]}})
        )
        with pytest.warns(UserWarning) as caught:
            read = FittingFunctions.from_summary(path)
        assert len(caught) == n_warnings and "not converged" in str(caught[0].message)
    assert read.hod(-20.3) == fit.fitting_functions().hod(-20.3)
    assert read.red_fraction == {-22: 0.825, -21: 0.627, -20: 0.532, -19: 0.426}
    assert summary["fitting_functions_chi2"] > summary["direct_fit"]["chi2"] > summary["chi2"]
    assert "fitted directly" in read.source and "medians" in fit.fitting_functions("medians").source
    assert read["alpha"].error(-20.3) == pytest.approx(
        fit.fitting_functions()["alpha"].error(-20.3), rel=1e-3
    )


def test_the_direct_fit_describes_the_data_even_from_a_short_chain(fit, summary):
    direct = summary["direct_fit"]
    assert direct["chi2"] < summary["chi2"] + 25  # for seven parameters fewer
    assert np.linalg.eigvalsh(direct["covariance"]).min() > 0 and len(direct["names"]) == 17
    for name, item in list(fit.threshold_check.items())[:7]:
        assert item.n_g == pytest.approx(item.measurement.n_g, rel=0.15), name


def test_a_chain_and_its_report_give_the_same_mock(prefix, folder, tmp_path, capsys):
    rng = np.random.default_rng(0)
    mass = 10 ** rng.uniform(11, 14, 500)
    np.savez(tmp_path / "h.npz", position=rng.uniform(0, 200, (500, 3)), M200b=mass, rs=np.full(500, 0.03))
    common = f"mock --halos {tmp_path / 'h.npz'} --box-size 200 --omega-m 0.276 --redshift 0 --force"
    mocks = []
    for source in (prefix, folder, "paper"):
        assert main(f"{common} --fit {source} -o {tmp_path / 'mock.csv'}".split()) == 0
        assert ("has not converged" in capsys.readouterr().err) == (source != "paper")
        mocks.append((tmp_path / "mock.csv").read_text())
    assert mocks[0] == mocks[1] != mocks[2]
    assert main(f"{common} --fit {folder} --best-fit -o {tmp_path / 'mock.csv'}".split()) == 0
    assert "threshold" in (tmp_path / "mock.csv").read_text() and "best fit" in capsys.readouterr().out


def test_mocks_from_the_direct_fit_have_the_models_density_and_clustering(fit, external):
    box = RealBox(external, "big_r1", 12.6, r_max=20, tolerance=0.02)
    for colour, own in functions_closure(box, fit.fitting_functions("direct"), 100).items():
        assert np.all(abs(own.predicted - own.mean) < 0.025 * abs(own.mean) + 3 * own.error), colour


def test_the_threshold_check_sums_the_functions_over_the_table(fit):
    table, hod = fit.best.table, fit.fitting_functions().hod(-20.5)
    n_g = table.n_halo @ (hod.centrals(table.mean_log_mass) + hod.satellites(table.mean_log_mass))
    assert len(fit.threshold_check) == 9
    assert fit.threshold_check["threshold_20p5"].n_g == pytest.approx(n_g, rel=0.01)


def test_figures_show_the_results_and_leave_the_style_alone(fit):
    before = dict(rcParams)
    top, residuals = np.reshape(clustering_figure(fit).axes, (2, 4))[:, 1]
    red = fit.best.samples["red_21"]
    pulls = (red.measurement.w_p - red.w_p) / red.measurement.errors
    for axes, values in ((top, red.w_p), (top, red.measurement.w_p), (residuals, pulls)):
        assert any(np.array_equal(line.get_ydata(), values) for line in axes.lines)
    low, median, high = fit.bands["red_21"]
    assert np.all((low < median) & (median < high))
    with_paper, without = (parameter_figure(fit, paper=paper).axes[0] for paper in (True, False))
    assert len(with_paper.containers) == len(without.containers) + 1
    total = [line.get_ydata() for line in hod_figure(fit).axes[1].lines]
    red_and_blue = colour_hod_figure(fit).axes[2].lines
    assert red_and_blue[0].get_ydata() + red_and_blue[2].get_ydata() == pytest.approx(total[4])
    assert dict(rcParams) == before


def copy_with(prefix, folder, old, new):
    for path in prefix.parent.glob(f"{prefix.name}.*"):
        shutil.copy(path, folder)
    updated = folder / f"{prefix.name}.updated.yaml"
    assert old in updated.read_text()
    updated.write_text(updated.read_text().replace(old, new))
    return folder / prefix.name


def test_a_model_that_is_not_the_chains_is_noticed(prefix, tmp_path):
    with pytest.raises(HodsimError, match=r"cannot be set up again.*table_hash was x"):
        Fit(copy_with(prefix, tmp_path, "table_hash: ", "table_hash: x"))
    with pytest.raises(HodsimError, match=r"not installed.* -p"):
        Fit(copy_with(prefix, tmp_path, "covariance: smooth", "covariance: jackknife"))
    changed = Fit(copy_with(prefix, tmp_path, "hartlap: true", "hartlap: false"))
    assert "where the chain colour holds" in changed.warnings[1]


def test_the_recorded_covariance_is_used_after_others_are_installed(prefix, tmp_path):
    (tmp_path / "data" / "zehavi2011" / "table7").mkdir(parents=True)
    assert len(Fit(prefix, packages_path=str(tmp_path)).warnings) == 1


def test_bad_commands_get_one_line(prefix, folder, tmp_path, capsys):
    for arguments, message in [
        (f"{prefix} -o {folder}", "--force"),
        (f"{prefix} -o {folder / 'summary.json'}", "is a file"),
        (f"{prefix}x -o {tmp_path / 'r'}", "There is no chain"),
        (f"{prefix} -o {tmp_path / 'r'} --labels a b", "2 names for 1 chains"),
    ]:
        assert main(["report", *arguments.split()]) == 1
        assert message in capsys.readouterr().err
    assert not (tmp_path / "r").exists()


@pytest.mark.parametrize(
    "estimate, plain, latex",
    [
        (
            (14.021, 14.0, 0.05, 0.061),
            "14.021 (14.000 +0.061 -0.050)",
            r"$14.021$ ($14.000^{+0.061}_{-0.050}$)",
        ),
        ((5e-5, 4.9e-5, 2e-6, 3e-6), "[5.00 (4.90 +0.30 -0.20)] e-5", r"$\times10^{-5}$"),
        ((1.5, 1.5, 0, 0), "1.5 (fixed)", "$1.5$ (fixed)"),
    ],
)
def test_cells_give_errors_two_digits(estimate, plain, latex):
    cell = interval(Estimate(*estimate))
    assert cell.plain == plain and latex in cell.latex
