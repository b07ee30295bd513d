from dataclasses import astuple

import h5py
import numpy as np
import pytest
from simulation_helpers import write_hdf5
from tabcorr_helpers import BRIGHT, CASES, differences, imported, literal, tabcorrs_own

from cobaya_hodsim import Binning, ClusteringModel, HodsimError, Sample, ThresholdHOD, load_table
from cobaya_hodsim.cli.main import main
from cobaya_hodsim.model.galaxies import Galaxies
from cobaya_hodsim.tables.tabcorr_import import import_tabcorr

HODS = {
    -22: ThresholdHOD(14.06, 0.71, 13.72, 14.8, 1.35),
    -21: ThresholdHOD(12.78, 0.68, 12.71, 13.76, 1.15),
    -20: ThresholdHOD(11.83, 0.25, 12.35, 12.98, 1.0),
    -19: ThresholdHOD(11.45, 0.19, 9.77, 12.63, 1.02),
}  # Zehavi et al. 2011
PARAMS = dict(zip(Galaxies(HODS).roles, np.ravel([astuple(hod) for hod in HODS.values()]), strict=True))
EDGES = [0.1, 0.5, 2.0, 10.0]


@pytest.fixture
def toy(tmp_path):
    """A TabCorr file with two bins of concentration, and a gap where a mass bin had no haloes."""
    rng, lows = np.random.default_rng(0), [11.0, 12.0, 14.0, 11.0, 12.0]
    n_h = rng.random(5) * 10.0 ** (8 - np.array(lows))
    rows = [
        (n, low, low + 1, kind)
        for kind in ("centrals", "satellites")
        for n, low in zip(n_h, lows, strict=True)
    ]
    names = ["n_h", "log_prim_haloprop_min", "log_prim_haloprop_max", "gal_type"]
    with h5py.File(tmp_path / "toy.h5", "w") as file:
        file["gal_type"] = np.array(rows, list(zip(names, ["f8", "f8", "f8", "S10"], strict=True)))
        file.update(
            {"tpcf_matrix": 100 * rng.random((3, 55)), "tpcf_args/arg_0": EDGES, "tpcf_args/arg_1": 40}
        )
        file.attrs.update(tpcf="wp", mode="auto", simname="mine", redshift=0.1)
        file.attrs.update(prim_haloprop_key="halo_m200b", sec_haloprop_key="halo_nfw_conc")
    return tmp_path / "toy.h5"


def test_bins_and_colours_equal_the_literal_sum(toy, tmp_path):
    assert main(f"table import {toy} --box-size 100 --omega-m 0.3 -o {tmp_path}/table.h5".split()) == 0
    table = load_table(tmp_path / "table.h5")
    assert (table.volume, table.cosmology.Omega_m, table.n_halo[2]) == (1e6, 0.3, 0)
    assert "were merged" in table.attrs["notes"] and not table.has("halves/")
    red = Sample(-20, Binning.annuli(EDGES[1:], 40), bright=-21, colour="red", red_fraction=0.5)
    found = ClusteringModel(table, HODS, [red], "centre").predict(PARAMS | {"p_rs_20": 0.7})
    with h5py.File(toy) as file:
        rows, matrix = file["gal_type"][:5], file["tpcf_matrix"][1:]
    c, s = rows["n_h"] * HODS[-20].in_bin(rows["log_prim_haloprop_min"] + 0.5, HODS[-21])
    n = np.concatenate([c * (0.5 * (c + s).sum() - 0.7 * s.sum()) / c.sum(), 0.7 * s])
    weights = [n[i] * n[j] * (1 if i == j else 2) for i in range(10) for j in range(i + 1)]
    np.testing.assert_allclose(found.w_p(red), matrix @ weights / n.sum() ** 2, rtol=1e-6)


@pytest.mark.parametrize(
    ("binning", "cause"),
    [
        (Binning.annuli(EDGES, 60), "pi_max = 40 Mpc/h, but mine has pi_max = 60"),
        (
            Binning.annuli([0.1, 0.6], 40),
            "edges 0.1, 0.5, 2, 10 Mpc/h, but mine needs values over r_p = 0.1 to 0.6",
        ),
        (Binning.points([0.5], 40), "mine needs values at r_p = 0.5"),
    ],
)
def test_other_radii_are_refused_by_name(toy, binning, cause):
    with pytest.raises(HodsimError, match=cause):
        ClusteringModel(
            import_tabcorr(toy, box_size=100, Omega_m=0.3), HODS, [Sample(-20, binning, name="mine")]
        )


def test_files_that_cannot_serve(toy):
    with pytest.raises(HodsimError, match=r"never guessed\. Give it with --box-size"):
        import_tabcorr(toy)
    with pytest.raises(HodsimError, match="hodsim table import"):
        load_table(toy)
    with h5py.File(toy.with_name("many.h5"), "w") as many, h5py.File(toy, "a") as file:
        many.copy(file, "tabcorr_0")
        file.attrs["tpcf"] = "mean_delta_sigma"
    with pytest.raises(HodsimError, match="tabulates mean_delta_sigma"):
        import_tabcorr(toy)
    with pytest.raises(HodsimError, match=r"tabcorr_0\. Choose one with --group"):
        import_tabcorr(toy.with_name("many.h5"))
    assert import_tabcorr(toy.with_name("many.h5"), "tabcorr_0", box_size=100, Omega_m=0.3).n_mass == 4
    toy.write_bytes(toy.read_bytes()[:3000])
    with pytest.raises(HodsimError, match="truncated"):
        import_tabcorr(toy)


@pytest.mark.filterwarnings("ignore")
def test_bolshoi_planck_gives_tabcorrs_own_prediction(external):
    tabcorr, models = pytest.importorskip("tabcorr"), pytest.importorskip("halotools.empirical_models")
    path = external / "outside" / "tabcorr" / "bolplanck_wp.hdf5"
    theirs, table = tabcorr.TabCorr.read(path), import_tabcorr(path)
    model = models.PrebuiltHodModelFactory("zheng07", modulate_with_cenocc=True)
    for threshold, hod in HODS.items():
        sample = Sample(threshold, table.binning)
        found = ClusteringModel(table, HODS, [sample]).predict(PARAMS)
        model.param_dict.update(
            zip(("logMmin", "sigma_logM", "logM0", "logM1", "alpha"), astuple(hod), strict=True)
        )
        n_g, w_p = theirs.predict(model)
        print(f"{threshold}: w_p differs by up to {abs(found.w_p(sample) / w_p - 1).max():.3%}")
        np.testing.assert_allclose(found.w_p(sample), w_p, rtol=0.005)
        assert found.n_g(sample) == pytest.approx(n_g, rel=0.005)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("reference", [literal, tabcorrs_own])
@pytest.mark.parametrize("name", CASES)
def test_real_files_with_halves_lensing_and_log_eta(external, name, reference):
    if reference is tabcorrs_own:
        pytest.importorskip("tabcorr")
    assert abs(differences(external / "outside" / "tabcorr" / f"{name}.hdf5", reference)).max() < 0.005


def interpolator(path, grid, lensing=False, cut=0.5, scale=1e13):
    """A file of tables on a ``grid`` of parameters, in which only what involves satellites depends on log_eta."""
    bins = [(low, ends) for ends in ((-0.001, cut), (cut, 1.001)) for low in np.arange(12.4, 14.5, 0.1)][:-1]
    rows = np.rec.fromrecords(
        [
            (10 ** (8 - low) * (1 + ends[0]), low, low + 0.1, *ends, np.mean(ends), -2.0, kind)
            for kind in (b"centrals", b"satellites")
            for low, ends in bins
        ],
        names="n_h,log_prim_haloprop_min,log_prim_haloprop_max,sec_haloprop_percentile_min,"
        "sec_haloprop_percentile_max,sec_haloprop_percentile,prim_haloprop_dist_index,gal_type",
    )
    satellites, size = rows["gal_type"] == b"satellites", len(next(iter(grid.values())))
    moves = satellites if lensing else np.add.outer(satellites, satellites)[np.tril_indices(len(rows))]
    base, change = np.random.default_rng(0).random((2, 3, len(moves))) * (scale if lensing else 100)
    indices = np.arange(size)[::-1]
    datasets = {
        "param_dict_table": np.rec.fromarrays([*grid.values(), indices], names=[*grid, "tabcorr_index"])
    }
    for index, log_eta in zip(indices, grid.get("log_eta", np.zeros(size)), strict=True):
        own = {"gal_type": rows, "tpcf_matrix": base + moves * change * np.exp(3 * log_eta)}
        own |= dict(
            zip(
                ("tpcf_args/arg_0", "tpcf_args/arg_1"), (1e12, EDGES) if lensing else (EDGES, 40), strict=True
            )
        )
        datasets |= {f"tabcorr_{index}/{name}": values for name, values in own.items()}
    attrs = {"tpcf": "mean_delta_sigma", "mode": "cross"} if lensing else {"tpcf": "wp", "mode": "auto"}
    attrs |= {
        "simname": "bolshoi",
        "redshift": 0,
        "prim_haloprop_key": "halo_mvir",
        "sec_haloprop_key": "halo_spin",
    }
    return write_hdf5(path, datasets, {f"tabcorr_{index}": attrs for index in indices})


@pytest.mark.parametrize("lensing", [False, True])
@pytest.mark.parametrize("nodes", [4, 15])
def test_an_interpolator_keeps_its_halves_and_its_grid(tmp_path, capsys, lensing, nodes):
    grid = {"log_eta": np.roll(np.linspace(-0.5, 0.4, nodes), 1), "alpha_s": np.ones(nodes)}
    path = interpolator(tmp_path / "grid.h5", grid, lensing)
    cases = [BRIGHT | {"log_eta": 0}, BRIGHT | {"log_eta": -0.45, "A_cen": 0.8, "A_sat": -0.6}]
    found = imported(path, [*cases, BRIGHT])
    for ours, expected in zip(found, literal(path, [*cases, cases[0]]), strict=True):
        np.testing.assert_allclose(np.hstack(ours), np.hstack(expected), rtol=1e-3)
    np.testing.assert_allclose(found[0][1], found[2][1], rtol=1e-9)
    assert main(f"table import {path} -o {tmp_path}/table.h5".split()) == 0
    assert main(f"table info {tmp_path}/table.h5".split() + ["--plot", str(tmp_path)] * (nodes == 4)) == 0
    shown = capsys.readouterr().out
    assert all(words in shown for words in ("halves by halo_spin", "log_eta", "only for alpha_s = 1."))
    assert (tmp_path / "delta_sigma.png").exists() == (lensing and nodes == 4)


@pytest.mark.parametrize(
    ("grid", "cause"),
    [
        ({"log_eta": [-0.1, 0.1], "alpha_s": [0.8, 1.2]}, "is in log_eta, alpha_s. Choose one with --group"),
        ({"alpha_s": [0.8, 1.2]}, r"tabcorr_0 \(alpha_s = 1.2\)"),
        ({"log_eta": [0.1, 0.2]}, "spans log_eta = 0"),
    ],
)
def test_other_grids_need_a_choice(tmp_path, grid, cause):
    path = interpolator(tmp_path / "grid.h5", grid)
    with pytest.raises(HodsimError, match=cause):
        import_tabcorr(path)
    chosen = import_tabcorr(path, "tabcorr_1")
    assert chosen.has("halves/") and not chosen.has("profiles/")


def test_unequal_parts_are_merged_and_wrong_units_or_haloes_refused(tmp_path):
    grid = {"log_eta": [-0.1, 0.1]}
    unequal = import_tabcorr(path := interpolator(tmp_path / "a.h5", grid, cut=0.25))
    assert not unequal.has("halves/") and "halo_spin are not halves" in unequal.attrs["notes"]
    with pytest.raises(HodsimError, match="cannot be in h M_sun/Mpc²"):
        import_tabcorr(interpolator(tmp_path / "b.h5", grid, lensing=True, scale=1e3))
    with h5py.File(path, "a") as file:
        file["tabcorr_0/tpcf_args/arg_0"][0] = 0.2
    with pytest.raises(HodsimError, match="differ in their haloes or radii"):
        import_tabcorr(path)
