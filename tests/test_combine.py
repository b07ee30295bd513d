import json
import shutil
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from simulation_helpers import toy_halos

from cobaya_hodsim import Binning, ClusteringModel, Cosmology, HodsimError, Sample, load_table, save_table
from cobaya_hodsim._files import shipped
from cobaya_hodsim.cli.main import main
from cobaya_hodsim.simulations.combine import combine_tables
from cobaya_hodsim.simulations.measure import MeasureOptions, measure_table
from cobaya_hodsim.simulations.weighting import Realisation
from cobaya_hodsim.tables.errors import simulation_error

PARAMS = {
    "logMmin_20": 12.3,
    "sigma_logM_20": 0.3,
    "logM0_20": 12,
    "logM1p_20": 13,
    "alpha_20": 1,
    "p_rs_20": 0.7,
}
BINNING = Binning.annuli([0.1, 0.3, 1, 3, 8], 10)
SAMPLES = [Sample(-20, BINNING), Sample(-20, BINNING, colour="red", red_fraction=0.5)]


@cache
def box(seed, side=30.0, n=150, particle_mass=1e9, log_mass=(12, 14, 1), r_max=15):
    halos = replace(toy_halos(n, side, seed, log_mass[:2]), particle_mass=particle_mass)
    options = MeasureOptions(
        log_mass=log_mass, r_max=r_max, shells_per_dex=8, particles_per_halo=4, tolerance=0.1
    )
    return replace(measure_table(halos, None, options), name=f"box{seed}")


def test_appendix_b_term_by_term():
    tables = [box(0), box(1, n=90), box(2, 60.0, 400, 8e9)]
    combined = combine_tables(tables, "haloes")
    haloes = np.array([table.n_halo * table.volume for table in tables])
    particles = 10 ** tables[0].log_mass / np.array([[1e9], [1e9], [8e9]])
    (h0, h1), (p0, p1) = haloes.T, particles.T
    cases = {
        "n_halo": (1, h1),
        "rho": ((1, 12), h1 * p1),
        "lambda": ((0, 10), h0 * p0**2),
        "xi_cc": ((0, 1, 22), h0 * h1),
        "xi_cs": ((0, 1, 22), h0 * h1 * p1),
        "xi_ss": ((0, 1, 22), h0 * p0 * h1 * p1),
    }
    for name, (index, weights) in cases.items():
        x = np.array([getattr(table, table.DATASETS[name])[index] for table in tables])
        w = weights / weights.sum()
        error = np.sqrt(w @ w / (1 - w @ w) * (w @ (x - w @ x) ** 2))
        assert error > 0
        assert getattr(combined, combined.DATASETS[name])[index] == pytest.approx(w @ x)
        assert combined.extras[f"{name}_error"][index] == pytest.approx(error)
    np.testing.assert_allclose(combine_tables(tables).n_halo, haloes.sum(axis=0) / (2 * 30**3 + 60**3))
    assert combined.volume == 2 * 30**3 + 60**3


def test_each_box_serves_its_own_ranges_and_radii():
    small, large = box(0), box(3, 60.0, 400, 8e9, (13, 15, 1), 30)
    wide = box(4, 60.0, 400, 8e9, (12, 15, 1), 25)
    combined = combine_tables(
        [
            Realisation(small, (12, 13), (12, 14), None),
            Realisation(large, "all", (14, 15), None),
            Realisation(wide, None, None),
        ]
    )
    np.testing.assert_allclose(combined.n_halo, [small.n_halo[0], *large.n_halo])
    np.testing.assert_allclose(combined.rho[:, :20], [*small.rho[:, :20], large.rho[1, :20]])
    np.testing.assert_allclose(combined.xi_cs, wide.xi_cs)
    assert combined.volume == 60**3

    both = combine_tables([small, wide])  # beyond the small box's reach, only the wide one counts
    np.testing.assert_allclose(both.xi_cc[..., -2:], wide.xi_cc[..., -2:])
    assert not np.allclose(both.xi_cc[:2, :2, -5], wide.xi_cc[:2, :2, -5])
    cut = combine_tables([small, Realisation(wide, two_halo=(13, 15))], allow_gaps=True)
    assert cut.r_edges[-1] == 15
    assert "stops at r = 15" in cut.attrs["notes"]


def test_gaps_are_refused_or_reported():
    low, high = box(0), box(3, 60.0, 400, 8e9, (13, 15, 1), 30)
    with pytest.raises(
        HodsimError, match="No two_halo range covers the pairs of log m in 12-13 with log m in 14-15"
    ):
        combine_tables([low, high])
    allowed = combine_tables([low, high], allow_gaps=True)
    assert allowed.extras["two_halo_realisations"][0].tolist() == [1, 1, 0]
    assert "1 of 6 pairs of mass bins are measured in no box" in allowed.attrs["notes"]
    with pytest.raises(HodsimError, match="No one_halo range covers log m 13-14"):
        combine_tables([Realisation(low, one_halo=(12, 13))])
    with pytest.raises(HodsimError, match="No mass_function range covers log m 12-13"):
        combine_tables([Realisation(low, mass_function=(13, 14))])

    options = MeasureOptions(log_mass=(12, 14, 1), r_max=15, tolerance=0.1)
    light = measure_table(toy_halos(50, log_mass=(12, 13)), None, options)
    assert "log m in 13-14: those bins are empty" in combine_tables([light]).attrs["notes"]
    bare = combine_tables([light, Realisation(low, one_halo=None)])
    assert bare.n_halo[1] == 0
    assert "No box used for one_halo has haloes with log m in 13-14" in bare.attrs["notes"]


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (lambda: box(0, r_max=12), "same haloes"),
        (lambda: replace(box(1), cosmology=Cosmology(Omega_m=0.3)), "Omega_m is 0.276"),
        (lambda: replace(box(1), cosmology=Cosmology(sigma_8=0.9)), "sigma_8 is 0.811"),
        (lambda: replace(box(1), redshift=0.5), "redshift is 0"),
        (lambda: replace(box(1), mass_definition="vir"), "mass definition vir"),
        (lambda: box(1, log_mass=(12, 14, 0.5)), "do not line up"),
        (lambda: Realisation(box(1), one_halo=(12.5, 14)), "between two of its bin edges"),
        (lambda: combine_tables([box(1)]), "all in one go"),
    ],
)
def test_tables_that_do_not_belong_together(other, cause):
    with pytest.raises(HodsimError, match=cause):
        combine_tables([box(0), other()])


def terms(table, sample):
    """At the centres: bins of 1 dex are too wide for two ways of averaging over them to agree."""
    return ClusteringModel(table, [-20], SAMPLES, "centre").predict(PARAMS).terms(sample)


def test_simulation_error_is_the_standard_error_of_the_realisations():
    # The same masses in every box, so that the weights are equal and n(m) has no scatter.
    halos = [replace(toy_halos(seed=seed), mass=toy_halos().mass) for seed in range(5)]
    options = MeasureOptions(
        log_mass=(12, 14, 1), r_max=15, shells_per_dex=8, particles_per_halo=4, tolerance=0.1
    )
    tables = [measure_table(each, None, options) for each in halos]
    combined = combine_tables(tables)
    for sample, error in zip(
        SAMPLES, simulation_error(combined, [-20], SAMPLES, PARAMS, "centre"), strict=True
    ):
        each = [terms(table, sample) for table in tables]
        parts = [
            [sum(v for k, v in one.items() if k.startswith(kind)) for one in each] for kind in ("1h", "2h")
        ]
        np.testing.assert_allclose(error, np.sqrt(np.var(parts, axis=1, ddof=1).sum(axis=0) / 5), rtol=1e-4)
    assert simulation_error(tables[0], [-20], SAMPLES, PARAMS) is None


def test_a_lone_box_gives_its_one_halo_terms_poisson_errors():
    lone = replace(box(0), extras={**box(0).extras, "rho_error": 0.1 * box(0).rho})
    combined = combine_tables([lone, Realisation(box(1), one_halo=None)])
    quiet = replace(
        combined, extras={k: v * (not k.startswith("deviations")) for k, v in combined.extras.items()}
    )
    rng, draws = np.random.default_rng(0), []
    for _ in range(200):
        noisy = replace(combined)
        for name in ("rho", "lambda"):
            profile = getattr(combined, combined.DATASETS[name])
            noise = combined.extras[f"{name}_error"] * rng.standard_normal(profile.shape)
            object.__setattr__(noisy, combined.DATASETS[name], profile + noise)
        draws.append(sum(terms(noisy, SAMPLES[0]).values()))
    error = simulation_error(quiet, [-20], SAMPLES, PARAMS, "centre")[0]
    np.testing.assert_allclose(error[:2], np.std(draws, axis=0)[:2], rtol=0.15)


def test_the_shipped_recipe(tmp_path, capsys):
    recipe = shutil.copy(shipped("yaml") / "recipes" / "paul2019_suite.yaml", tmp_path)
    options = MeasureOptions(
        log_mass=(10.6, 15.5, 0.1), r_max=20, shells_per_dex=2, particles_per_halo=2, tolerance=0.1
    )
    for seed, (side, run) in enumerate([(150, 1), (300, 1), (300, 2), (600, 1)]):
        halos = replace(
            toy_halos(490, float(side), seed), mass=10 ** (np.arange(10.6, 15.495, 0.01) + 0.001 * (seed + 1))
        )
        save_table(measure_table(halos, None, options), tmp_path / f"L{side}_r{run}.h5")
    assert main(["table", "combine", recipe, "-o", str(tmp_path / "suite.h5")]) == 0
    suite = load_table(tmp_path / "suite.h5")
    assert suite.volume == 2 * 300**3
    np.testing.assert_allclose(
        suite.n_halo[[0, 10, 48]], [10 / 150**3, 10 / 300**3, (20 / 300**3 + 10 / 600**3) / 3]
    )
    assert (
        main(["table", "combine", recipe, "--mass-function-weights", "volume", "-o", str(tmp_path / "b.h5")])
        == 0
    )
    assert load_table(tmp_path / "b.h5").n_halo[48] == pytest.approx(30 / (2 * 300**3 + 600**3))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "needs `boxes:`"),
        ("boxes: [", "not valid YAML"),
        ("boxes: [{tables: a.h5, tables: b.h5}]", "comes twice"),
        ("boxes: [{tables: a.h5, onehalo: [12, 13]}]", "Did you mean one_halo"),
        ("boxes: [{tables: a.h5, one_halo: 12-13}]", "must be a range"),
        ("boxes: [{tables: {a: b}}]", "must be a path"),
        ("boxes: [{tables: b*.h5}]", "no file"),
        ("boxes: [{tables: a.h5, two_halo: none}]", "No box is used for two_halo"),
    ],
)
def test_bad_recipes(tmp_path, capsys, text, cause):
    save_table(box(0), tmp_path / "a.h5")
    (tmp_path / "recipe.yaml").write_text(text)
    assert main(["table", "combine", str(tmp_path / "recipe.yaml"), "-o", str(tmp_path / "out.h5")]) == 1
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "out.h5").exists()


def test_predict_shows_the_simulation_error(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    save_table(suite := combine_tables([box(0), box(1, n=90)]), "suite.h5")
    np.savetxt(
        "wp.txt", np.column_stack([BINNING.r_p, [400, 200, 50, 10], [40, 20, 5, 1]]), header="rp wp err"
    )
    hod = {name: value for name, value in PARAMS.items() if name != "p_rs_20"}
    sample = {"data": "wp.txt", "threshold": -20, "pi_max": 10, "rp_edges": [0.1, 0.3, 1, 3, 8]}
    run = {
        "theory": {"cobaya_hodsim.HaloClustering": {"table": "suite.h5", "thresholds": [-20]}},
        "likelihood": {"cobaya_hodsim.ProjectedClustering": sample},
        "params": {name: {"prior": [0, 16]} for name in hod},
    }
    (tmp_path / "run.yaml").write_text(json.dumps(run))
    (tmp_path / "point.yaml").write_text(json.dumps(hod))
    assert main(["predict", "run.yaml", "--params", "point.yaml", "--json"]) == 0
    (printed,) = json.loads(capsys.readouterr().out)["samples"].values()
    np.testing.assert_allclose(
        printed["simulation_error"], simulation_error(suite, [-20], SAMPLES, PARAMS)[0]
    )
