"""HaloClustering with tables that follow the cosmology, through Cobaya."""

import logging
from dataclasses import replace
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from cobaya import run
from cobaya.log import LoggedError
from cobaya.model import get_model
from cobaya.yaml import yaml_load_file
from cosmology_helpers import BEST_FIT, BINNING, SAMPLES, predict
from numpy.testing import assert_allclose
from scipy.stats import norm

from cobaya_hodsim import Cosmology, Sample, load_table, save_table
from cobaya_hodsim._files import shipped
from cobaya_hodsim.emulator.build import Recipe, build_table, emulate_table
from cobaya_hodsim.emulator.haloes import EmulatedHaloes
from cobaya_hodsim.model.lattice import simplex
from cobaya_hodsim.samplers.batch import BatchPosterior
from cobaya_hodsim.samplers.others import why_not_batched
from cobaya_hodsim.samplers.posterior import PlainPosterior
from cobaya_hodsim.tables.corrections import project_sample
from cobaya_hodsim.theories import dark_quest

needs_emulator = pytest.mark.skipif(not find_spec("dark_emulator"), reason="needs the emulator extra")
CLUSTERING, DARK_QUEST, GRID = (
    f"cobaya_hodsim.{name}" for name in ("HaloClustering", "DarkQuest", "TableGrid")
)
SDSS = {f"cobaya_hodsim.Zehavi2011{name}": {"covariance": "smooth"} for name in ("Luminosity", "Colour")}
OPTIONS = ("redshift_space", "rescale_distances", "sample_redshifts")
PAPER = {"omegam": 0.276, "omegab": 0.045, "H0": 70.0, "ns": 0.961, "sigma8": 0.811}
LATTICE = {"interpolation": "quadratic", "lattice": True}
PLANCK = {"ombh2": 0.02237, "omch2": 0.12, "H0": 67.36, "ns": 0.9649, "As": 2.1e-9}


def model_of(cosmology, theories=None, likelihoods=SDSS, derived=(), fixed=(), **options):
    """A model in which every number of ``cosmology`` and of the HOD is sampled."""
    theories = {DARK_QUEST: None} if theories is None else theories
    params = (
        {name: {"prior": [-1e3, 1e3]} for name in BEST_FIT | cosmology} | dict.fromkeys(derived) | dict(fixed)
    )
    clustering = {"table": "provided" if theories else "dark_quest", **options}
    return get_model(
        {"theory": {CLUSTERING: clustering, **theories}, "likelihood": likelihoods, "params": params}
    )


def w_p_of(model, cosmology, samples=SAMPLES):
    """w_p as another likelihood would get it."""
    if not any(request.name == "w_p" for requests in model.requested().values() for request in requests):
        model.add_requirements({"w_p": {"samples": samples}})
    assert np.isfinite(model.logpost(BEST_FIT | cosmology))
    return np.array([model.provider.get_w_p(s, BEST_FIT.get(s.red_satellite_parameter)) for s in samples])


def cosmology_of(model, cosmology):
    assert np.isfinite(model.logpost(BEST_FIT | cosmology))
    return vars(model.theory[CLUSTERING].halo_table.cosmology)


def test_a_fixed_table_beside_an_unrelated_likelihood_gives_the_sum():
    both = model_of({"H0": 70.0}, {}, SDSS | {"H0.riess2020": None}).loglike(BEST_FIT | {"H0": 70.0})[0]
    alone = model_of({}, {}).loglike(BEST_FIT)[0]
    riess = norm(73.2, 1.3).logpdf(70) - norm(73.2, 1.3).logpdf(73.2)
    assert both == pytest.approx(alone + riess, abs=1e-9)


@pytest.mark.parametrize("option", OPTIONS[:2])
def test_corrections_work_with_a_fixed_table(option):
    model, table = model_of({}, {}, **{option: True}), load_table("dark_quest")
    found = w_p_of(model, {})
    assert_allclose(found, predict(partial(project_sample, table, **{option: True}))[0], rtol=1e-10)
    assert np.abs(found / predict(table)[0] - 1).max() > 0.003
    assert why_not_batched(model) is None


def test_other_likelihoods_can_ask_for_the_cross_correlation():
    samples = [
        Sample(-20, BINNING, bright=-21, colour=c, red_fraction=0.5) for c in ("red", "cross", "blue", "all")
    ]
    red, cross, blue, whole = w_p_of(model_of({}, {}, redshift_space=True), {}, samples)
    assert_allclose((red + 2 * cross + blue) / 4, whole, rtol=1e-12)


@needs_emulator
def test_the_papers_cosmology_gives_the_shipped_table():
    model, fixed = model_of(PAPER), model_of({}, {})
    model.logpost(BEST_FIT | PAPER)  # a result cached before the samples are asked for must not be reused
    assert_allclose(w_p_of(model, PAPER), w_p_of(fixed, {}), rtol=2e-3)
    assert "one cosmology at a time" in why_not_batched(model)
    same_shells = model_of(PAPER, {DARK_QUEST: {"r_step": 0.02}})
    assert same_shells.loglike(BEST_FIT | PAPER)[0] == pytest.approx(fixed.loglike(BEST_FIT)[0], abs=0.1)


@needs_emulator
def test_twenty_cosmologies_match_tables_built_directly():
    model, rng = model_of(PAPER, **dict.fromkeys(OPTIONS, True)), np.random.default_rng(0)
    for Omega_m, matter, baryons, n_s, sigma_8 in rng.uniform(
        (0.22, 0.132, 0.0212, 0.92, 0.7), (0.4, 0.153, 0.0233, 1.01, 0.95), (20, 5)
    ):
        h = np.sqrt(matter / Omega_m)
        values = (Omega_m, baryons / h**2, h, n_s, sigma_8)
        sample = SAMPLES[rng.integers(3)]
        found = w_p_of(model, dict(zip(PAPER, values, strict=True)) | {"H0": 100 * h})[SAMPLES.index(sample)]
        table = emulate_table(Cosmology(*values), sample.redshift)
        direct = predict(
            partial(project_sample, table, redshift_space=True, rescale_distances=True), [sample]
        )
        assert_allclose(found, direct[0][0], rtol=0.01)


@needs_emulator
def test_twenty_cosmologies_between_the_nodes_of_the_lattice_match_tables_built_directly():
    names, fixed = {"omegam": 0.3, "H0": 70.0, "As": 2e-9}, {"ombh2": 0.022, "ns": 0.97}
    model, direct = (
        model_of(names, {DARK_QUEST: own}, {"one": None}, fixed=fixed, **dict.fromkeys(OPTIONS, True))
        for own in (LATTICE, {"interpolation": "quadratic"})
    )
    samples = [replace(sample, colour="all", red_fraction=None) for sample in SAMPLES[::2]]
    low, high = (0.18, 0.1305, 2.48), (0.45, 0.1544, 3.71)  # the whole of the emulator's range
    for Omega_m, matter, log_amplitude in np.random.default_rng(0).uniform(low, high, (20, 3)):
        point = {
            "omegam": Omega_m,
            "H0": 100 * np.sqrt(matter / Omega_m),
            "As": 1e-10 * np.exp(log_amplitude),
        }
        found, expected = w_p_of(model, point, samples), w_p_of(direct, point, samples)
        assert 1e-6 < np.abs(found / expected - 1).max() < 0.01
        assert model.theory[CLUSTERING].get_n_g(SAMPLES[0]) == pytest.approx(
            direct.theory[CLUSTERING].get_n_g(SAMPLES[0]), rel=0.01
        )
    assert cosmology_of(model, point) == cosmology_of(direct, point)
    assert model.logpost(BEST_FIT | point | {"As": 5e-9}) == -np.inf


@needs_emulator
def test_the_lattice_gives_the_same_statistics_packed_or_not():
    names = {"omegam": 0.28, "H0": 71.0, "sigma8": 0.9}
    model = model_of(names, {DARK_QUEST: LATTICE}, fixed={"ombh2": 0.022, "ns": 0.97})
    found, between = w_p_of(model, names), model.theory[CLUSTERING].predictor
    assert_allclose(predict(lambda sample: between.tables[0])[0], found, rtol=1e-6)


@needs_emulator
def test_a_batch_of_cosmologies_gives_cobayas_own_rows():
    names = {"omegam": 0.28, "H0": 71.0, "sigma8": 0.9}
    fixed = {
        "ombh2": 0.022,
        "ns": 0.97,
        "S8": {"derived": "lambda omegam, sigma8: sigma8 * (omegam / 0.3)**0.5"},
    }
    model = model_of(
        names, {DARK_QUEST: LATTICE}, SDSS | {"H0.riess2020": None}, fixed=fixed, rescale_distances=True
    )
    plain = PlainPosterior(model)
    batch, centre = (
        BatchPosterior(model, plain.names, threads=2),
        [(BEST_FIT | names)[name] for name in plain.names],
    )
    points = centre * (1 + 5e-4 * np.random.default_rng(0).normal(size=(120, len(centre))))
    points[:, -3:] *= 1 + 0.005 * np.random.default_rng(1).normal(size=(120, 3))
    exact = plain(points)
    assert_allclose(batch.rows(points), exact[1], rtol=1e-9)
    batch.tune(points)
    assert (
        batch.tuning[0]
        and 0 < np.abs(batch(points)[0] - exact[0])[exact[0] > exact[0].max() - 50].max() < 0.005
    )
    points[0, -1] = 1.5
    assert batch(points[:2])[0][0] == -np.inf


@needs_emulator
def test_the_lattice_stands_aside_when_more_parameters_vary():
    found, expected = (
        model_of(PAPER, {DARK_QUEST: LATTICE | {"lattice": on}}).logpost(BEST_FIT | PAPER)
        for on in (True, False)
    )
    assert found == expected


def test_simplex_weights_are_positive_and_reproduce_the_point():
    axes = [np.array([0.0, 1, 3]), np.linspace(-1, 1, 5), np.array([2.0, 4])]
    for point in [(0, -1, 2), (3, 1, 4), *np.random.default_rng(0).uniform((0, -1, 2), (3, 1, 4), (50, 3))]:
        (flat,), (weights,) = simplex(tuple(axes), np.array([point], float))
        nodes = np.transpose(np.unravel_index(flat, (3, 5, 2)))
        corners = [[axis[i] for axis, i in zip(axes, node, strict=True)] for node in nodes]
        assert_allclose(weights @ corners, point, atol=1e-12)
        assert weights.min() >= 0 and weights.sum() == pytest.approx(1)


@needs_emulator
def test_every_option_and_parameter_changes_the_likelihood():
    models = [model_of(PAPER), *(model_of(PAPER, **{option: True}) for option in OPTIONS)]
    for own in (
        {"redshift": 0.1},
        {"exclusion": "none"},
        {"log_mass_min": 11.5},
        {"r_step": 0.1},
        {"interpolation": "quadratic"},
    ):
        models.append(model_of(PAPER, {DARK_QUEST: own}))
    values = [model.loglike(BEST_FIT | PAPER)[0] for model in models]
    values += [models[0].loglike(BEST_FIT | PAPER | {name: 1.01 * PAPER[name]})[0] for name in PAPER]
    assert np.isfinite(values).all() and np.diff(np.sort(values)).min() > 1e-3


@needs_emulator
def test_cosmology_is_the_slow_block_and_is_computed_once(monkeypatch):
    built = []
    monkeypatch.setattr(dark_quest, "build_table", lambda *args: built.append(1) or build_table(*args))
    model, other = model_of(PAPER), PAPER | {"sigma8": 0.85}
    blocks, factors = model.get_param_blocking_for_sampler(oversample_power=0.5)
    assert set(blocks[0]) == set(PAPER) and factors[1] > factors[0]
    steps = [PAPER, other, PAPER | {"alpha_21": 1.3}, other | {"p_rs_20": 0.7}, PAPER | {"logM0_19": 11.0}]
    values = [model.logpost(BEST_FIT | step) for step in steps]
    assert len(built) == 2
    assert values == [model.logpost(BEST_FIT | step, cached=False) for step in steps]


@needs_emulator
def test_outside_the_range_the_posterior_is_zero_and_the_log_says_so_once(caplog):
    model = model_of(PAPER)
    before = model.logpost(BEST_FIT | PAPER)
    with caplog.at_level(logging.WARNING):
        for change in ({"omegam": 0.4}, {"sigma8": 2.0}, {"sigma8": -1.0}, {"ns": 0.8}, {"H0": 0.0}):
            assert model.logpost(BEST_FIT | PAPER | change) == -np.inf
    assert caplog.text.count("posterior is zero") == 1 and "Omega_c h^2" in caplog.text
    assert model.logpost(BEST_FIT | PAPER) == before


@needs_emulator
def test_the_names_of_camb_and_class_give_plancks_cosmology():
    spellings = [
        PLANCK | {"mnu": 0.06, "w": -1.0},
        {"omega_b": 0.02237, "omega_cdm": 0.12, "h": 0.6736, "n_s": 0.9649, "ln_A_s_1e10": 3.0445},
    ]
    for names in spellings:
        model = model_of(names, derived=["table_Omega_m", "table_sigma_8"])
        found = model.logposterior(BEST_FIT | names, as_dict=True)["derived"]
        # Planck Collaboration 2020, A&A 641, A6, Table 2
        assert found["table_Omega_m"] == pytest.approx(0.3153, abs=3e-4)
        assert found["table_sigma_8"] == pytest.approx(0.8111, abs=2e-3)


@needs_emulator
def test_cosmology_from_camb(caplog):
    pytest.importorskip("camb")
    theories = {DARK_QUEST: {"cosmology_from": "boltzmann"}, "camb": None}
    names = PLANCK | {"mnu": 0.06}
    model = model_of(names, theories, SDSS | {"H0.riess2020": None}, derived=["sigma8", "omegam"])
    assert cosmology_of(model, names) == pytest.approx(cosmology_of(model_of(names), names), rel=2e-3)
    with caplog.at_level(logging.WARNING):
        derived = model.logposterior(BEST_FIT | names | {"mnu": 0.3}, as_dict=True)["derived"]
    found = model.theory[CLUSTERING].halo_table.cosmology
    assert (found.Omega_m, found.sigma_8) == (derived["omegam"], derived["sigma8"]) and found.sigma_8 < 0.77
    assert "counts as cold matter" in caplog.text
    with pytest.raises(LoggedError, match="cosmology_from: boltzmann"):
        model_of(
            {"ombh2": 0.022, "omch2": 0.12, "H0": 68.0, "ns": 0.96, "sigma8": 0.8},
            theories | {DARK_QUEST: None},
        )


@needs_emulator
@pytest.mark.parametrize(("amplitude", "source"), [("sigma8", "boltzmann"), ("sigma_8", "parameters")])
def test_a_bao_likelihood_shares_the_cosmology(amplitude, source):
    pytest.importorskip("camb")

    def bao(_self):
        ruler = _self.provider.get_param("rdrag") / _self.provider.get_angular_diameter_distance(0.1)[0]
        return norm(0.37, 0.02).logpdf(ruler)

    needs = {"rdrag": None, "angular_diameter_distance": {"z": [0.1]}}
    names = {"ombh2": 0.022, "omch2": 0.12, "H0": 68.0, "ns": 0.96, amplitude: 0.8}
    theories = {DARK_QUEST: {"cosmology_from": source}, "camb": None}
    model = model_of(names, theories, SDSS | {"bao": {"external": bao, "requires": needs}})
    first, second = (model.loglikes(BEST_FIT | names | {"omch2": cold})[0] for cold in (0.12, 0.125))
    assert np.all(np.abs(first - second) > 0.01)
    assert model.theory[CLUSTERING].halo_table.cosmology.sigma_8 == 0.8


@needs_emulator
def test_cosmology_from_class():
    pytest.importorskip("classy")
    names = {"omega_b": 0.02237, "omega_cdm": 0.12, "H0": 67.36, "n_s": 0.9649, "A_s": 2.1e-9}
    code = {"classy": {"stop_at_error": True, "extra_args": {"N_ncdm": 1, "m_ncdm": 0.06, "N_ur": 2.0328}}}
    model = model_of(names, {DARK_QUEST: {"cosmology_from": "boltzmann"}, **code})
    assert cosmology_of(model, names) == pytest.approx(cosmology_of(model_of(names), names), rel=2e-3)
    with pytest.raises(LoggedError, match="would not receive omega_b"):
        model_of(names, {DARK_QUEST: None, **code})


@needs_emulator
@pytest.mark.parametrize(
    ("cosmology", "theories", "options", "cause"),
    [
        ({"omegam": 0.3, "sigma8": 0.8}, None, {}, r"lacks ombh2 \(or omegab\), H0, ns"),
        (PAPER | {"As": 2e-9}, None, {}, "amplitude is given twice"),
        (PAPER | {"omch2": 0.12}, None, {}, "omegam gives Omega_m = 0.276, but omch2"),
        (PAPER | {"w": -0.9}, None, {}, "flat LCDM"),
        (PLANCK | {"mnu": 0.3}, None, {}, "cannot turn As into sigma8"),
        (PAPER, None, {"table": "dark_quest"}, "table: provided"),
        ({}, {}, {"table": "provided"}, "halo_tables"),
        ({}, {}, {"sample_redshifts": True}, "cobaya_hodsim.DarkQuest"),
        (PAPER, {DARK_QUEST: {"redshift": 3}}, {}, "redshifts 0 to 1.47"),
        (PAPER, {DARK_QUEST: {"cosmology_from": "camb"}}, {}, "one of parameters, boltzmann"),
        (PAPER, {DARK_QUEST: {"lattice": True}}, {}, "interpolation: quadratic"),
        (PAPER, {GRID: None}, {}, "must list table files"),
        (PAPER, {GRID: {"tables": "nowhere/*.h5"}}, {}, "no table at"),
    ],
)
def test_mistakes_are_refused_by_name(cosmology, theories, options, cause):
    with pytest.raises(LoggedError, match=cause):
        model_of(cosmology, theories, **options).logpost(BEST_FIT | cosmology)


@needs_emulator
def test_a_grid_of_files_serves_through_the_same_interface(tmp_path, caplog):
    def table(Omega_m, sigma_8):
        haloes = EmulatedHaloes(Cosmology(Omega_m=Omega_m, sigma_8=sigma_8), "quadratic")
        return build_table(haloes, 0.1, Recipe(r_min=0.05, r_max=75, r_step=0.08, volume=1e6))

    for point in product((0.27, 0.29), (0.78, 0.82)):
        save_table(table(*point), tmp_path / f"{point}.h5")
    names, theories = (
        {"omegam": 0.283, "sigma8": 0.79, "H0": 73.0},
        {GRID: {"tables": str(tmp_path / "*.h5")}},
    )
    model = model_of(names, theories, redshift_space=True, rescale_distances=True)
    direct = partial(project_sample, table(0.283, 0.79), redshift_space=True, rescale_distances=True)
    with caplog.at_level(logging.WARNING):
        assert_allclose(w_p_of(model, names), predict(direct)[0], rtol=0.01)
        assert model.logpost(BEST_FIT | names | {"sigma8": 0.83}) == -np.inf
    assert "h is 0.73 in the run but 0.7 in the tables" in caplog.text and "outside the grid" in caplog.text
    assert model.theory[CLUSTERING].simulation_volume == 1e6
    with pytest.raises(LoggedError, match="Add tables on both sides"):
        model_of(names, theories, sample_redshifts=True)


@needs_emulator
def test_synthetic_data_give_their_cosmology_back(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "benchmarks")
    script = import_module("recover_cosmology")
    found, chi2 = script.least_squares_fit()
    # The tolerances are under half of the posterior's widths.
    for name, tolerance in {"omegam": 0.005, "sigma8": 0.015, "H0": 0.3}.items():
        assert found[name] == pytest.approx(script.TRUTH[name], abs=tolerance)
    assert chi2 < 0.1


@needs_emulator
def test_the_shipped_run_samples_with_every_correction_on(tmp_path):
    info = yaml_load_file(str(shipped("yaml") / "global_colour_cosmology.yaml"))
    assert all(info["theory"][CLUSTERING][option] for option in OPTIONS)
    info["sampler"]["mcmc"] |= {"max_samples": 60, "seed": 1}
    chain = run(info, output=str(tmp_path / "chain"))[1].samples()
    assert (
        len(chain) == 60 and chain["sigma8"].nunique() > 1 and np.isfinite(chain["chi2__H0.riess2020"]).all()
    )
