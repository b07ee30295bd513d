"""Red fractions by halo mass, satellite profiles and assembly bias, against sums written out by hand."""

from dataclasses import replace

import numpy as np
import pytest
from model_helpers import FORMS, literal_pairs, literal_shares, plain_terms, rich_table
from numpy.testing import assert_allclose
from runs import FIVE, PAPER

from cobaya_hodsim import Binning, ClusteringModel, HodsimError, Sample, load_table
from cobaya_hodsim.model.convolution import convolution_matrices, nfw_shell_means
from cobaya_hodsim.model.cosmology import halo_radius

BINNING = Binning.annuli(np.geomspace(0.13, 32, 10), 60)
ALL, RED, BLUE, CROSS = COLOURED = [
    Sample(-20, BINNING, bright=-21, colour=colour, red_fraction=0.53)
    for colour in ("all", "red", "blue", "cross")
]
LENSES = [replace(sample, statistic="delta_sigma") for sample in COLOURED[:3]]
EXTENSIONS = {
    "slopes": {"red_slope_cen": 2.0, "red_slope_sat_20": 0.6},
    "one profile": {"log_eta": -0.7},
    "two profiles": {"log_eta_red": 0.3, "log_eta_blue": -1.1},
    "assembly": {"A_cen": 0.7, "A_sat_20": -0.4},
}
EXTENSIONS["all"] = {
    name: value for own in EXTENSIONS.values() for name, value in own.items() if name != "log_eta"
}


@pytest.fixture(scope="module")
def models():
    samples = [*COLOURED, *LENSES, Sample(-21, BINNING)]
    return {kind: ClusteringModel(rich_table(), [-21, -20], samples, kind) for kind in ("centre", "average")}


def by_hand(log_mass, A_cen=0.0, A_sat=(0.0, 0.0)):
    """c, s and H of the bin; the A are arrays over the classes, and A_sat is of the bright and the faint threshold."""
    both = []
    for tag, own in zip((21, 20), A_sat, strict=True):
        c, s, _ = np.transpose(
            [FORMS["zheng07"][1](m, *(PAPER[f"{name}_{tag}"] for name in FIVE)) for m in log_mass]
        )
        both.append(np.array([c + A_cen * np.minimum(c, 1 - c), s * (1 + own)]))
    return *np.maximum(both[1] - both[0], 0), np.maximum(both[1][0], c)


def coloured(n, log_mass, c, s, slopes=(0, 0)):
    p_rc = (0.53 * n @ (c + s) - 0.75 * n @ s) / (n @ c)
    p_c, p_s = (
        literal_shares(n * c, log_mass, p_rc, slopes[0]),
        literal_shares(n * s, log_mass, 0.75, slopes[1]),
    )
    return (c * p_c, s * p_s), (c * (1 - p_c), s * (1 - p_s))


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_the_kernels_give_the_plain_steps_and_colours_add_up(models, extension):
    model, params = models["centre"], PAPER | EXTENSIONS[extension]
    prediction = model.predict(params | {"alpha_20": [1.0, PAPER["alpha_20"]]})
    for sample in model.samples:
        total = prediction.signal(sample)[1]
        for name, term in plain_terms(model, params, sample).items():
            assert_allclose(
                prediction.terms(sample)[name][1] / total, term / total, atol=1e-9, err_msg=sample.name
            )
    for kind in models:
        whole, red, blue, cross, *lensing = map(models[kind].predict(params).signal, model.samples[:-1])
        assert_allclose(0.53**2 * red + 2 * 0.53 * 0.47 * cross + 0.47**2 * blue, whole, rtol=1e-9)
        assert_allclose(0.53 * lensing[1] + 0.47 * lensing[2], lensing[0], rtol=1e-9)


@pytest.mark.parametrize(
    "name", ["red_slope_cen", "red_slope_sat", "log_eta", "log_eta_red", "log_eta_blue_20", "A_cen", "A_sat"]
)
def test_each_is_the_papers_model_at_zero_and_changes_it_otherwise(models, name):
    model, sample = models["average"], BLUE if "blue" in name else RED
    paper, neutral, other = (model.predict(PAPER | more) for more in ({}, {name: 0}, {name: 0.5}))
    assert_allclose(neutral.w_p(sample), paper.w_p(sample), rtol=1e-9)
    assert np.abs(other.w_p(sample) / paper.w_p(sample) - 1).max() > 0.005
    assert other.n_g(sample) == pytest.approx(paper.n_g(sample), rel=0.02 if name == "A_cen" else 1e-9)


@pytest.mark.parametrize("slopes", [(2.0, 0.6), (-15, 15)])
def test_red_slopes_give_the_literal_sums(models, slopes):
    table = rich_table()
    c, s, hosts = by_hand(table.log_mass)
    red, blue = coloured(table.n_halo, table.log_mass, c, s, slopes)
    prediction = models["centre"].predict(PAPER | {"red_slope_cen": slopes[0], "red_slope_sat": slopes[1]})
    for sample, pair in (RED, (red, red)), (BLUE, (blue, blue)), (CROSS, (red, blue)):
        assert_allclose(
            prediction.w_p(sample), literal_pairs(table.project(BINNING), *pair, hosts), rtol=1e-8
        )


def test_assembly_bias_gives_the_literal_sums(models):
    table = rich_table()
    side, log_mass = np.repeat([-1, 1], table.n_mass), np.tile(table.log_mass, 2)
    c, s, hosts = by_hand(log_mass, 0.7 * side, (0, -0.4 * side))
    halves, prediction = (
        table.project(BINNING, halves=True),
        models["centre"].predict(PAPER | EXTENSIONS["assembly"]),
    )
    red, _ = coloured(halves.n_halo, log_mass, c, s)
    for sample, own in (ALL, (c, s)), (RED, red):
        assert_allclose(prediction.w_p(sample), literal_pairs(halves, own, own, hosts), rtol=1e-9)


def test_assembly_bias_stays_finite_where_a_half_loses_all_its_centrals(models):
    wide, sample = PAPER | {"sigma_logM_21": 0.8, "logM0_21": 11}, Sample(-21, BINNING)
    nearly, fully = models["average"].predict(wide | {"A_cen": [0.99, 1]}).w_p(sample)
    assert_allclose(fully, nearly, rtol=0.01)


def test_a_sharp_threshold_leaves_no_room_for_assembly_bias(models):
    """Which would not be so if the bins' means were decorated, rather than the occupation."""
    sharp = PAPER | {"sigma_logM_21": 0.001}
    without, decorated = (
        models["average"].predict(sharp | {"A_cen": A}).w_p(Sample(-21, BINNING)) for A in (0, 1)
    )
    assert_allclose(decorated, without, rtol=1e-3)


def nfw_table(eta):
    """The shipped table's haloes, with satellites that follow NFW with ``eta`` times a concentration of our own."""
    table = load_table("dark_quest")
    radius, c = halo_radius(10**table.mean_log_mass, 0.276), eta * 9 * 10 ** (-0.1 * (table.log_mass - 13))
    rho, spread = nfw_shell_means(table.r_edges, radius, c), convolution_matrices(table.r_edges, radius, c)
    xi_cs = (table.xi_cc.transpose(1, 0, 2) @ spread).transpose(1, 0, 2)
    xi_ss = xi_cs @ spread
    lambda_ = np.maximum(rho[:, None] @ spread, 0)[:, 0]
    return replace(table, rho=rho, lambda_=lambda_, xi_cs=xi_cs, xi_ss=(xi_ss + xi_ss.transpose(1, 0, 2)) / 2)


def test_log_eta_gives_the_table_made_with_that_concentration():
    model = ClusteringModel(nfw_table(1), [-21, -20], COLOURED)
    for log_eta in -1.42, -1.07, -0.6, -0.2, 0.3, 0.85:
        made = ClusteringModel(nfw_table(10**log_eta), [-21, -20], COLOURED).predict(PAPER)
        assert_allclose(model.predict(PAPER | {"log_eta": log_eta}).w_p(ALL), made.w_p(ALL), rtol=2e-3)
    by_colour = model.predict(PAPER | {"log_eta_red": log_eta, "log_eta_blue": -1})
    assert_allclose(by_colour.w_p(RED), made.w_p(RED), rtol=2e-3)


def test_reduced_sums_serve_the_extensions(models):
    params = PAPER | EXTENSIONS["all"]
    predictor = models["average"].predictor(params)
    examples, others = [params[name] for name in predictor.names] + 0.01 * np.random.default_rng(0).normal(
        size=(2, 200, len(predictor.names))
    )
    twin = next(predictor.reduced(examples, 29))[1]
    for sample in ALL, LENSES[0]:
        assert_allclose(twin(others).signal(sample), predictor(others).signal(sample), rtol=1e-4)


def test_what_a_table_or_the_model_cannot_do_is_refused(models):
    plain = ClusteringModel(load_table("dark_quest"), [-21, -20], COLOURED)
    with pytest.raises(HodsimError, match=r"A_cen and A_sat.*dark_quest has no split"):
        plain.predict(PAPER | {"A_sat": 0.1})
    with pytest.raises(HodsimError, match="dark_quest lacks the haloes' correlation with matter"):
        ClusteringModel(load_table("dark_quest"), [-21, -20], LENSES)
    for name, value in ("log_eta", -2), ("A_cen", 1.1):
        with pytest.raises(HodsimError, match=f"{name} is {value}"):
            models["average"].predict(PAPER | {name: value})
    with pytest.raises(HodsimError, match="rest on its p_rs_20"):
        plain.predict(PAPER | EXTENSIONS["slopes"]).w_p(RED, p_rs=0.6)
    with pytest.raises(HodsimError, match="statistic of"):
        models["average"].predict(PAPER).w_p(LENSES[0])
