import itertools
import math
import subprocess
import sys
from dataclasses import replace

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from runs import FIVE, PAPER
from scipy import special

from cobaya_hodsim import Binning, ClusteringModel, HodsimError, Sample, ThresholdHOD, load_table
from cobaya_hodsim.model import _vector_math
from cobaya_hodsim.model.projection import projection_matrix

THRESHOLDS = [-22, -21, -20, -19]
BINNING = Binning.annuli(0.13 * 10 ** (0.2 * np.arange(14)), 60)
RED_FRACTIONS = {-22: 0.825, -21: 0.627, -20: 0.532, -19: 0.426}
SAMPLES = [
    Sample(faint, BINNING, bright=None if faint == -22 else faint - 1, colour=colour, red_fraction=fraction)
    for faint, fraction in RED_FRACTIONS.items()
    for colour in ("all", "red", "blue")
] + [Sample(-20, Binning.points([0.3, 3.0], 40)), Sample(-19, BINNING.select([2, 5]), bright=-21)]
LOW, HIGH = np.tile([[10.65, 0.001, 10.65, 10.65, 0.001], [15.5, 5, 15.5, 15.5, 5]], 4)


@pytest.fixture(scope="module")
def table():
    return load_table("dark_quest")


@pytest.fixture(scope="module")
def models(table):
    return {kind: ClusteringModel(table, THRESHOLDS, SAMPLES, kind) for kind in ("centre", "average")}


def appendix_a(table, sample, params):
    """Appendix A of the paper, bin by bin and in three dimensions; projected only at the end."""

    def threshold(magnitude, log_m):
        if magnitude is None:
            return 0.0, 0.0
        m_min, sigma, m0, m1, alpha = (params[f"{name}_{-magnitude}"] for name in FIVE)
        f_cen = 0.5 * (1 + math.erf((log_m - m_min) / sigma))
        return f_cen, f_cen * ((10**log_m - 10**m0) / 10**m1) ** alpha if log_m > m0 else 0.0

    n, hosts, cen, sat = table.n_halo, [], [], []
    for log_m in table.log_mass:
        faint, bright = threshold(sample.faint, log_m), threshold(sample.bright, log_m)
        hosts.append(faint[0])
        cen.append(max(faint[0] - bright[0], 0))
        sat.append(max(faint[1] - bright[1], 0))
    cen, sat = np.array(cen), np.array(sat)
    p_sat = n @ sat / (n @ (cen + sat))
    p_rc = None
    if sample.colour != "all":
        p_rs = params[f"p_rs_{-sample.faint}"]
        p_rc = (sample.red_fraction - p_rs * p_sat) / (1 - p_sat)
        cen, sat = (
            (cen * p_rc, sat * p_rs) if sample.colour == "red" else (cen * (1 - p_rc), sat * (1 - p_rs))
        )
    n_g = n @ (cen + sat)
    xi = dict.fromkeys(["1h_cs", "1h_ss", "2h_cc", "2h_cs", "2h_ss"], 0.0)
    for i in range(len(n)):
        if hosts[i] > 0:
            xi["1h_cs"] += n[i] / hosts[i] * 2 * cen[i] * sat[i] * table.rho[i]
            xi["1h_ss"] += n[i] / hosts[i] * sat[i] ** 2 * table.lambda_[i]
        for j in range(len(n)):
            xi["2h_cc"] += n[i] * n[j] * cen[i] * cen[j] * table.xi_cc[i, j]
            xi["2h_cs"] += n[i] * n[j] * 2 * cen[i] * sat[j] * table.xi_cs[i, j]
            xi["2h_ss"] += n[i] * n[j] * sat[i] * sat[j] * table.xi_ss[i, j]
    matrix = projection_matrix(table.r_edges, sample.binning)
    return {term: matrix @ value / n_g**2 for term, value in xi.items()}, n_g, n @ sat / n_g, p_rc


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda sample: sample.name)
def test_matches_a_literal_transcription_of_the_paper(table, models, sample):
    terms, n_g, f_sat, p_rc = appendix_a(table, sample, PAPER)
    prediction, total = models["centre"].predict(PAPER), sum(terms.values())
    np.testing.assert_allclose(prediction.w_p(sample), total, rtol=1e-10)
    for name, term in prediction.terms(sample).items():
        np.testing.assert_allclose(term / total, terms[name] / total, rtol=0, atol=1e-10)
    assert prediction.n_g(sample) == pytest.approx(n_g, rel=1e-10)
    assert prediction.satellite_fraction(sample) == pytest.approx(f_sat, rel=1e-10)
    if p_rc is not None:
        assert prediction.central_red_fraction(sample) == pytest.approx(p_rc, rel=1e-10)


@pytest.mark.parametrize(
    "five",
    [(12.85, 0.62, 11.36, 13.93, 1.27), (11.93, 0.004, 12.21, 13.1, 1.05), (14.1, 0.6, 14.53, 14.2, 0.5)],
)
def test_average_is_the_integral_over_each_bin(table, five):
    """Against a fine sum, with the haloes of a bin spread as the power law that has their mean."""
    hod, u = ThresholdHOD(*five), (np.arange(2000) + 0.5) / 2000 - 0.5
    width = np.diff(table.log_mass_edges)[:, None]
    log_m = table.log_mass[:, None] + width * u
    weights = np.exp(12 * (table.mean_log_mass - table.log_mass)[:, None] / width * u)
    weights *= table.n_halo[:, None] / weights.sum(axis=1, keepdims=True)
    sample = Sample(-21, BINNING)
    params = {f"{name}_21": value for name, value in zip(FIVE, five, strict=True)}
    prediction = ClusteringModel(table, [-21], [sample]).predict(params)
    n_s = prediction.n_g(sample) * prediction.satellite_fraction(sample)
    assert prediction.n_g(sample) - n_s == pytest.approx(np.sum(weights * hod.centrals(log_m)), rel=5e-4)
    assert n_s == pytest.approx(np.sum(weights * hod.satellites(log_m)), rel=2e-3)


@pytest.mark.parametrize(("name", "start"), [("logMmin_20", 11.8), ("logM0_20", 12.1)])
def test_average_is_smooth_where_centre_has_steps(models, name, start):
    line = PAPER | {"sigma_logM_20": 0.001, "alpha_20": 0.3, name: start + np.linspace(0, 0.2, 401)}
    steps = {kind: np.abs(np.diff(model.predict(line).n_g(SAMPLES[-2]))) for kind, model in models.items()}
    assert steps["average"].max() < 1.5 * steps["average"].mean()
    assert steps["centre"].max() > 4 * steps["centre"].mean()


@pytest.mark.parametrize("kind", ["centre", "average"])
def test_everything_is_finite_across_the_prior(models, kind):
    rng = np.random.default_rng(0)
    corners = np.array(list(itertools.product([0, 1], repeat=10)))  # every corner of each adjacent pair
    unit = np.vstack([np.tile(corners, 2), rng.integers(2, size=(2000, 20)), rng.random((2000, 20))])
    values = np.hstack([LOW + unit * (HIGH - LOW), rng.choice([0.01, 0.5, 0.99], (len(unit), 4))])
    prediction = models[kind].predict(dict(zip(PAPER, values.T, strict=True)))
    for sample in SAMPLES:
        valid = prediction.valid(sample)
        assert np.isfinite(prediction.w_p(sample)).all()
        assert np.array_equal(prediction.n_g(sample) > 0, valid)
        assert valid.any()
    assert not prediction.valid(SAMPLES[4]).all()


@given(st.integers(1, 11), st.integers(0, 2**32 - 1))
def test_a_batch_equals_its_points(models, size, seed):
    values = np.array([*PAPER.values()]) + 0.005 * np.random.default_rng(seed).normal(size=(size, 24))
    batch = models["average"].predict(dict(zip(PAPER, values.T, strict=True)))
    last = models["average"].predict(dict(zip(PAPER, values[-1], strict=True)))
    for sample in SAMPLES:
        np.testing.assert_allclose(batch.w_p(sample)[-1], last.w_p(sample), rtol=1e-13)


def test_impossible_colours_and_empty_samples_are_not_valid(models):
    model, red = models["average"], SAMPLES[10]
    many_satellites = model.predict(PAPER | {"logM1p_19": 12.0})
    assert many_satellites.central_red_fraction(red, p_rs=0.99) < 0
    assert not many_satellites.valid(red, p_rs=0.99)
    assert many_satellites.valid(red, p_rs=0.426)
    same = PAPER | {f"{name}_19": PAPER[f"{name}_20"] for name in FIVE}
    assert not model.predict(same).valid(SAMPLES[9])
    assert not model.predict(PAPER | {"sigma_logM_22": 0}).valid(SAMPLES[0])


def test_reduced_sums_converge_on_the_exact_ones(models):
    model, rng = models["average"].predictor(()), np.random.default_rng(1)
    examples, others = np.array([*PAPER.values()])[:20] + 0.03 * rng.normal(size=(2, 100, 20))
    exact = model(others).w_p(SAMPLES[6])
    errors = [
        abs(twin(others).w_p(SAMPLES[6]) / exact - 1).max()
        for rank, twin in model.reduced(examples)
        if rank in (10, 16, 30)
    ]
    assert errors[0] > 10 * errors[1] > 10 * errors[2]
    assert errors[2] < 1e-6


def callable_from_python(function):
    return numba.njit(lambda x: function(x))


def test_polynomial_functions_match_the_libraries():
    for ours, theirs, arguments in [
        (_vector_math.exp, np.exp, np.linspace(-140, 140, 501)),
        (_vector_math.log, np.log, np.geomspace(1e-290, 1e290, 500)),
        (_vector_math.erfcx, special.erfcx, np.linspace(0, _vector_math.ERFC_LIMIT, 501)),
    ]:
        np.testing.assert_allclose(
            list(map(callable_from_python(ours), arguments)), theirs(arguments), rtol=5e-14
        )


def test_mistakes_are_named(table, models):
    with pytest.raises(HodsimError, match="needs the threshold -22"):
        ClusteringModel(table, [-21, -20], [SAMPLES[3]])
    with pytest.raises(HodsimError, match=r"reaches r = 100.*far needs 1\d\d"):
        ClusteringModel(table, [-22], [Sample(-22, replace(BINNING, pi_max=100), name="far")])
    with pytest.raises(HodsimError, match="Did you mean centre"):
        ClusteringModel(table, THRESHOLDS, SAMPLES, "center")
    misspelt = {name.replace("logM1p_21", "logM1_21"): value for name, value in PAPER.items()}
    with pytest.raises(HodsimError, match="Is logM1_21 a misspelling of logM1p_21"):
        models["average"].predict(misspelt)
    with pytest.raises(HodsimError, match="p_rs_22"):
        models["average"].predict(dict([*PAPER.items()][:20])).w_p(SAMPLES[1])
    with pytest.raises(HodsimError, match="red_fraction"):
        Sample(-21, BINNING, colour="red")


def test_the_model_does_not_load_cobaya():
    code = (
        "import sys, cobaya_hodsim as h; h.ClusteringModel, h.load_table; sys.exit('cobaya' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
