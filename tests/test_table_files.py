from dataclasses import replace

import h5py
import numpy as np
import pytest
from simulation_helpers import toy_halos

from cobaya_hodsim import Binning, HodsimError, load_table, save_table
from cobaya_hodsim.cli.main import main
from cobaya_hodsim.figures import tables as table_figures
from cobaya_hodsim.simulations.combine import combine_tables
from cobaya_hodsim.simulations.measure import MeasureOptions, measure_table

R_EDGES = np.array([0, 1, 2, 5, 20.0])
PROFILE = np.array([[3 / (4 * np.pi), 0, 0, 0]] * 2)
DATASETS = {
    "log_mass_edges": [12.0, 13, 14],
    "r_edges": R_EDGES,
    "n_halo": [1e-3, 1e-4],
    "rho": PROFILE,
    "lambda": PROFILE,
    **{name: np.ones((2, 2, 4)) for name in ("xi_cc", "xi_cs", "xi_ss")},
}
ATTRS = {
    "format": "hodsim-table",
    "format_version": 1,
    "mass_definition": "200b",
    "redshift": 0,
    "Omega_m": 0.3,
    "Omega_b": 0.05,
    "h": 0.7,
    "n_s": 0.96,
    "sigma_8": 0.8,
    "volume": 1e8,
    "source": np.bytes_(b"a test"),
}


def write(path, **changes):
    """The least that the format allows, with changes; None leaves a name out."""
    with h5py.File(path, "w") as file:
        for name, value in (DATASETS | ATTRS | changes).items():
            if value is not None:
                (file.attrs if name in ATTRS else file)[name] = value
    return path


def test_the_minimum_loads_and_projects(tmp_path, capsys):
    table = load_table(write(tmp_path / "a.h5"))
    np.testing.assert_allclose(table.project(Binning.points([3, 5], 10)).w_cc, 20)
    with pytest.raises(HodsimError, match=r"a.h5 reaches r = 20 Mpc/h, but red_21 needs 50"):
        table.project(Binning.points([30], 40), "red_21")
    assert main(["table", "info", str(tmp_path / "a.h5")]) == 0
    assert "2, log M200b from 12 to 14" in capsys.readouterr().out


def test_saving_loses_nothing(tmp_path):
    table = load_table(write(tmp_path / "a.h5"))
    extras = {"group/noise": np.random.default_rng(0).random(5000)}
    save_table(replace(table, extras=extras, attrs={"notes": "ξ"}), tmp_path / "b.h5")
    again = load_table(tmp_path / "b.h5")
    assert (again.fingerprint(), again.attrs, again.cosmology) == (
        table.fingerprint(),
        {"notes": "ξ"},
        table.cosmology,
    )
    np.testing.assert_array_equal(again.extras["group/noise"], extras["group/noise"])


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"format": None}, "not a table"),
        ({"format_version": 2}, "Upgrade"),
        ({"xi_cs": None, "volume": None}, "lacks volume, xi_cs"),
        ({"Omega_m": "high"}, "must be a number"),
        ({"volume": 0}, "volume is 0"),
        ({"n_halo": [1e-3]}, "n_halo has shape"),
        ({"n_halo": [1e-3, np.nan]}, r"n_halo is not a finite number at \[1\]"),
        ({"n_halo": [1e-3, -1]}, "n_halo must be zero or positive"),
        ({"r_edges": R_EDGES[::-1]}, "increasing"),
        ({"log_mass_edges": [1e12, 1e13, 1e14]}, "not their logarithms"),
        ({"rho": 2 * PROFILE}, "rho integrates to 2"),
        ({"xi_cc": np.arange(16.0).reshape(2, 2, 4)}, "not symmetric"),
        ({"xi_cs": np.full((2, 2, 4), -2)}, "below -1"),
        ({"mean_log_mass": [12.5, 12.5]}, "inside each mass bin"),
    ],
)
def test_inconsistent_tables_are_refused(tmp_path, changes, cause):
    with pytest.raises(HodsimError, match=cause) as refusal:
        load_table(write(tmp_path / "a.h5", **changes))
    assert "a.h5" in str(refusal.value)


def test_missing_truncated_and_huge_files(tmp_path):
    with pytest.raises(HodsimError, match="Did you mean dark_quest"):
        load_table("darkquest")
    path = write(tmp_path / "a.h5")
    whole = path.read_bytes()
    for length in (0, 100, len(whole) - 1):
        path.write_bytes(whole[:length])
        with pytest.raises(HodsimError, match="truncated, damaged or not an HDF5 file"):
            load_table(path)
    with h5py.File(write(path), "a") as file:
        file.create_dataset("extra", (10**6, 10**6), "f8", chunks=(10, 10))
    with pytest.raises(HodsimError, match="the limit is 250,000,000"):
        load_table(path)


def test_info_draws_five_figures_and_keeps_what_exists(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    options = MeasureOptions(
        log_mass=(12, 14, 1), r_max=15, shells_per_dex=5, particles_per_halo=4, tolerance=0.1
    )
    table = combine_tables([measure_table(toy_halos(seed=seed), None, options) for seed in (0, 1)])
    save_table(table, "suite.h5")
    assert main(["table", "info", "suite.h5", "--plot", "--format", "svg"]) == 0
    assert [path.suffix for path in (tmp_path / "suite_figures").iterdir()] == [".svg"] * 5
    assert main(["table", "info", "suite.h5", "-o", "suite_figures", "--format", "svg"]) == 1
    assert "--force" in capsys.readouterr().err
    points, _, (bars,) = table_figures.correlation_figure(table, False).axes[0].containers[0].lines
    assert points.get_ydata()[-1] == pytest.approx(table.xi_cs[0, 1, -1])
    assert np.ptp(bars.get_segments()[-1][:, 1]) == pytest.approx(2 * table.extras["xi_cs_error"][0, 1, -1])


def test_the_figures_models_match_the_shipped_table():
    table = load_table("dark_quest")
    np.testing.assert_allclose(table_figures.tinker_mass_function(table)[0], table.n_halo, rtol=0.06)
    rho, pairs = table_figures.nfw_shares(1.0, 5.0, edges := np.linspace(0, 2, 401))
    middle = (edges[1:] + edges[:-1]) / 2
    assert pairs @ middle**2 == pytest.approx(2 * rho @ middle**2, rel=1e-3)  # variances add in a convolution
