"""Emulated tables: against the emulator's own calls, other codes and simulations, and the command."""

import runpy
import subprocess
import sys
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from cosmology_helpers import predict
from numpy.testing import assert_allclose
from runs import PAPER

from cobaya_hodsim import Binning, ClusteringModel, Cosmology, Sample, load_table
from cobaya_hodsim.cli.main import main
from cobaya_hodsim.emulator.build import Recipe, build_table, emulate_table
from cobaya_hodsim.emulator.haloes import EmulatedHaloes, sigma_8_from_amplitude
from cobaya_hodsim.emulator.lattice import AXES, lattice_cosmology, lattice_point
from cobaya_hodsim.emulator.loading import dark_emulator
from cobaya_hodsim.model.cosmology import halo_radius
from cobaya_hodsim.model.projection import shell_centres, shell_volumes
from cobaya_hodsim.tables.corrections import halo_biases
from cobaya_hodsim.tables.validity import OutsideRange

# Not importorskip: the package cannot be imported without our work-around.
pytestmark = pytest.mark.skipif(not find_spec("dark_emulator"), reason="needs the emulator extra")
OTHER = Cosmology(Omega_m=0.32, Omega_b=0.05, h=0.67, n_s=0.97, sigma_8=0.76)
COARSE = ["--r-step", "0.1", "--mass-step", "0.35"]


def w_p_at_paper(table):
    samples = [Sample(t, Binning.annuli(np.geomspace(0.13, 52, 14), 60)) for t in (-22, -21, -20, -19)]
    prediction = ClusteringModel(table, [-22, -21, -20, -19], samples).predict(PAPER)
    return [prediction.w_p(sample) for sample in samples]


@pytest.mark.parametrize(
    ("table", "flags", "reach"),
    [("dark_quest", "--r-max 100", 100), ("dark_quest_overlap", "--exclusion none", 140)],
)
def test_the_command_rebuilds_the_shipped_tables(tmp_path, table, flags, reach):
    assert main(["table", "emulate", *flags.split(), "-o", str(tmp_path / "t.h5")]) == 0
    made, shipped = load_table(tmp_path / "t.h5"), load_table(table)
    for name in shipped.DATASETS.values():
        # ξ counts pairs as 1 + ξ. Where it passes through zero, its own digits differ between processors.
        floor = 1e-5 if name.startswith("xi") else 1e-7
        assert_allclose(getattr(made, name), getattr(shipped, name), rtol=3e-4, atol=floor)
    assert_allclose(w_p_at_paper(made), w_p_at_paper(shipped), rtol=1e-4)
    for name, values in shipped.extras.items():
        if name == "xi_linear":  # it is used only at large radii, and integrated
            outer = shipped.r_edges[1:] > 1
            assert_allclose(made.extras[name][outer], values[outer], rtol=1e-4, atol=1e-7)
        else:
            assert_allclose(made.extras[name], values, rtol=3e-4, atol=1e-5)
    assert made.has("matter/") and shipped.has("matter/") == (table == "dark_quest_overlap")
    assert (tmp_path / "t.h5").stat().st_size < 3e6
    assert 0.9999 < shipped.r_edges[-1] / reach < 1.04 and shipped.volume == 2.7e8


@pytest.mark.parametrize("z", [0.0, 0.33, 1.2])
def test_table_agrees_with_the_emulators_own_calls(z):
    table = emulate_table(OTHER, z)
    emulator = dark_emulator()
    emulator.set_cosmology(emulator.cosmo.get_cosmology())
    mass, r = 10**table.mean_log_mass, shell_centres(table.r_edges)
    shells = np.flatnonzero((r > 3) & (r < 70))[::6]
    for i, j in [(18, 18), (20, 29)]:
        assert_allclose(
            table.xi_cc[i, j, shells], emulator.get_xiauto_mass(r[shells], mass[i], mass[j], z), 0.01
        )
    # Through the BAO peak ξ passes zero, so the errors are set against its size there.
    far = r > 60
    for ours, theirs in [
        (table.xi_cc[20, 29], emulator.get_xiauto_mass(r, mass[20], mass[29], z)),
        (table.extras["matter/xi_c"][25], emulator.get_xicross_mass(r, mass[25], z)),
    ]:
        assert_allclose(ours[far], theirs[far], rtol=0.005, atol=0.015 * np.interp(105, r, theirs))
    for i in (14, 25, 38):
        assert table.n_halo[i] == pytest.approx(
            emulator.get_nhalo(*10 ** table.log_mass_edges[i : i + 2], 1, z), rel=1e-3
        )
    light = table.n_halo[:14].sum() / table.n_halo[14]
    tinker = emulator.massfunc.f_TINK(EmulatedHaloes(OTHER).sigma(table.mean_log_mass[:15], z), z)
    slope = np.gradient(np.log(EmulatedHaloes(OTHER).sigma(table.log_mass[:15], z)))
    expected = tinker * slope / mass[:15]
    assert light == pytest.approx(expected[:14].sum() / expected[14], rel=0.015)


def test_amplitude_and_linear_correlation_agree_with_camb():
    camb = pytest.importorskip("camb")
    settings = camb.set_params(
        H0=68, ombh2=0.022, omch2=0.122, mnu=0.06, As=1.9e-9, ns=0.95, redshifts=[0], kmax=5
    )
    results = camb.get_transfer_functions(settings)
    results.calc_power_spectra()
    shape = (settings.omegam, settings.omegab, 0.68, 0.95)
    sigma_8 = sigma_8_from_amplitude(1.9e-9, *shape)
    assert sigma_8 == pytest.approx(results.get_sigma8_0(), rel=2e-3)
    # The variance in a sphere is the mean of ξ over its pairs of points.
    table = emulate_table(Cosmology(*shape, sigma_8))
    x = np.minimum(shell_centres(table.r_edges) / 16, 1)
    pairs = shell_volumes(table.r_edges) * (1 - 1.5 * x + x**3 / 2) / (4 * np.pi / 3 * 8**3)
    assert np.sqrt(table.extras["xi_linear"] @ pairs) == pytest.approx(results.get_sigma8_0(), rel=3e-3)


@pytest.mark.parametrize(("exclusion", "closest"), [("hard-sphere", np.add), ("none", np.maximum)])
def test_pairs_begin_exactly_where_exclusion_ends(exclusion, closest):
    haloes = EmulatedHaloes(Cosmology())
    table, fine = (
        build_table(haloes, 0, Recipe(exclusion=exclusion, r_max=100, r_step=step)) for step in (0.04, 0.01)
    )
    radius = halo_radius(10**table.mean_log_mass, 0.276)
    distance = closest.outer(radius, radius)[..., None]
    assert np.all(table.xi_cc[table.r_edges[1:] <= distance] == -1)
    assert np.all(table.xi_cc[:10, :10][(table.r_edges[1:] > distance)[:10, :10]] > -1)
    # Shell means are true means if thinner shells hold the same pairs.
    pairs = [((1 + t.xi_cc[:12, :12]) * shell_volumes(t.r_edges))[..., 1:] for t in (table, fine)]
    inner = table.r_edges[2:] < 0.5
    merged = pairs[1].reshape(12, 12, -1, 4).sum(axis=-1)
    assert_allclose(pairs[0][..., inner].sum(axis=-1), merged[..., inner].sum(axis=-1), rtol=2e-3)


def test_satellite_terms_put_the_profile_on_the_second_mass():
    table = load_table("dark_quest")
    # A small halo's satellites stay near it, but a cluster's reach the small haloes around it.
    shell = np.searchsorted(table.r_edges, 1.0)
    assert table.xi_cs[42, 2, shell] == pytest.approx(-1)
    assert table.xi_cs[2, 42, shell] > -0.5


def test_the_recipe_is_smooth_in_cosmology():
    # A step, as a mass or an exclusion radius crosses the edge of a bin, would trap a sampler.
    recipe, w_p = Recipe(r_step=0.04, r_min=0.05), []
    for Omega_m in np.linspace(0.27, 0.31, 21):
        w_p.append(
            predict(build_table(EmulatedHaloes(Cosmology(Omega_m=Omega_m), "quadratic"), 0, recipe))[0]
        )
    assert np.abs(np.diff(np.log(w_p), n=2, axis=0)).max() < 5e-4


@pytest.mark.parametrize("z", [0, 1.47])
@pytest.mark.parametrize(
    ("Omega_m", "amplitude"), [(0.18, 1.2e-9), (0.18, 4e-9), (0.45, 1.2e-9), (0.45, 4e-9)]
)
def test_corners_of_the_range_give_sound_tables(Omega_m, amplitude, z):
    h = np.sqrt(0.143 / Omega_m)
    shape = (Omega_m, 0.022 / h**2, h, 0.92)
    haloes = EmulatedHaloes(Cosmology(*shape, sigma_8_from_amplitude(amplitude, *shape)))
    table = build_table(haloes, z, Recipe(log_mass_min=10, log_mass_max=16, mass_step=0.2, r_step=0.05))
    assert np.all(np.diff(table.n_halo) < 0)
    assert np.all(table.xi_cc[..., np.searchsorted(table.r_edges, 20)] > 0)
    lensing = table.project(Binning.points(np.geomspace(0.1, 30, 12)))
    assert np.all(lensing.ds_c > 0) and np.all(np.diff(lensing.ds_c[:, :3], axis=0) > 0)


def test_every_flag_changes_the_table(tmp_path):
    flags = {
        "--omega-m": "0.28", "--omega-b": "0.046", "--h": "0.71", "--n-s": "0.97", "--sigma-8": "0.8",
        "--redshift": "0.1", "--log-mass-min": "10.95", "--log-mass-max": "15.15", "--mass-step": "0.49",
        "--r-min": "0.02", "--r-max": "70", "--r-step": "0.08", "--volume": "1e9", "--exclusion": "none",
        "--interpolation": "quadratic",
    }  # fmt: skip
    prints = set()
    for change in [(), *flags.items()]:
        assert main(["table", "emulate", "-o", str(tmp_path / "t.h5"), "--force", *COARSE, *change]) == 0
        prints.add(load_table(tmp_path / "t.h5").fingerprint())
    assert len(prints) == len(flags) + 1


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--omega-m 0.35", "Omega_c h^2 = 0.148"),
        ("--h 70", "Omega_b h^2"),
        ("--h -0.7", "h = -0.7"),
        ("--sigma-8 1.5", "A_s"),
        ("--sigma-8 0", "A_s"),
        ("--sigma-8 nan", "A_s"),
        ("--redshift 2", "redshifts 0 to 1.47"),
        ("--log-mass-min 9", "within 10 to 16"),
        ("--mass-step 0.3", "do not fill"),
        ("--r-step 0", "must be positive"),
        ("--r-step 1e-4", "too many"),
        ("--r-max 5", "between 10 and 500"),
        ("--volume -1", "positive volume"),
    ],
)
def test_bad_flags_are_refused_by_name(tmp_path, capsys, flags, cause):
    assert main(["table", "emulate", "-o", str(tmp_path / "t.h5"), *flags.split()]) == 1
    assert cause in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_an_existing_file_is_kept(tmp_path, capsys):
    (tmp_path / "t.h5").write_text("mine")
    assert main(["table", "emulate", "--r-max", "100", "-o", str(tmp_path / "t.h5")]) == 1
    assert "--force" in capsys.readouterr().err and (tmp_path / "t.h5").read_text() == "mine"


def test_loading_the_emulator_leaves_scipy_and_logging_alone():
    script = """
import logging, sys, scipy.integrate
from cobaya_hodsim.emulator.loading import dark_emulator
state = lambda: (sorted(vars(scipy.integrate)), sys.modules.get("scipy.misc"), logging.root.handlers[:])
before = state()
dark_emulator()
assert state() == before and not logging.root.manager.disable
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_the_quadratic_is_near_the_emulator_and_predicts_a_left_out_simulation_better():
    script = runpy.run_path(str(Path(__file__).parents[1] / "benchmarks" / "emulator_interpolation.py"))
    errors = script["left_out_errors"]("xi_auto")
    assert np.all(errors["quadratic"] < errors["gaussian-process"])
    assert script["ripple"]("xi_auto", "quadratic") < 0.002
    # Matter keeps the Gaussian process, which there is the better one, and as smooth.
    errors = script["left_out_errors"]("xi_cross")
    assert errors["gaussian-process"].mean() < errors["quadratic"].mean()
    assert script["ripple"]("xi_cross", "gaussian-process") < 0.002
    smooth = predict(emulate_table(Cosmology(), interpolation="quadratic"))[0]
    difference = np.abs(smooth / predict(load_table("dark_quest"))[0] - 1)
    # About twice the Gaussian process's own errors, below r_p = 10 and beyond
    assert difference[:, :9].max() < 0.04 and difference.max() < 0.09


@pytest.mark.parametrize(("baryons", "n_s"), [(0.0222, 0.965), (0.0212, 0.92)])
def test_lattice_points_invert_the_emulators_amplitude(baryons, n_s):
    points = np.random.default_rng(0).uniform(*np.transpose([axis[[0, -1]] for axis in AXES]), (200, 3))
    cosmologies = [lattice_cosmology(point, baryons, n_s) for point in points]
    assert_allclose(list(map(lattice_point, cosmologies)), points, atol=1e-5, rtol=0)


@pytest.mark.parametrize(
    ("Omega_m", "baryons", "h", "sigma_8", "named"),
    [
        (0.3, 0.0222, 0.8, 0.8, "Omega_c"),
        (0.5, 0.0222, 0.535, 0.8, "Omega_m"),
        (0.3, 0.0222, 0.69, 2, "A_s"),
        (0.3, 0.0222, 0.69, 0, "A_s"),
        (0.3, 0.03, 0.69, 0.8, "Omega_b"),
    ],
)
def test_cosmologies_beyond_the_lattice_are_refused(Omega_m, baryons, h, sigma_8, named):
    with pytest.raises(OutsideRange, match=named):
        lattice_point(Cosmology(Omega_m, baryons / h**2, h, 0.965, sigma_8))


def test_biases_follow_tinkers_where_the_lightest_haloes_are_noisy():
    corner = Cosmology(0.326, 0.02242 / 0.635**2, 0.635, 0.9665, 0.681)
    table = emulate_table(corner, 0.57, interpolation="quadratic")
    groups = (table.log_mass > 12.7) & (table.log_mass < 14.5)
    tinker = EmulatedHaloes(corner).bias(table.mean_log_mass, 0.57)
    # At 15-40 Mpc/h the emulator lies 4-8% under Tinker at any cosmology. The noise would add 20%.
    assert_allclose(halo_biases(table)[groups] / tinker[groups], 0.94, atol=0.04)


def test_one_cosmology_does_not_disturb_another():
    haloes, recipe = EmulatedHaloes(OTHER), Recipe(r_step=0.1)
    before = build_table(haloes, 0.1, recipe).fingerprint()
    EmulatedHaloes(replace(OTHER, sigma_8=0.9, Omega_m=0.31))
    assert build_table(haloes, 0.1, recipe).fingerprint() == before


def test_clustering_matches_bolshoi_planck_given_its_kind_of_hosts(external):
    script = runpy.run_path(str(Path(__file__).parents[1] / "benchmarks" / "bolshoi_planck.py"))
    counts = script["Counts"].read(external / "outside" / "tabcorr" / "bolplanck_wp.hdf5")
    for *_, as_shipped, converted, _ in script["comparisons"](counts):
        assert as_shipped.mean() == pytest.approx(1, abs=0.08)
        assert converted.mean() == pytest.approx(1, abs=0.06)
