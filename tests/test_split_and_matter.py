"""Measuring and combining the halves of mass bins and the correlation with matter."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from simulation_helpers import (
    brute_force_pairs,
    interrupted_once,
    rockstar_text,
    separations,
    toy_halos,
    toy_particles,
    write_snapshot,
)

from cobaya_hodsim import (
    Binning,
    ClusteringModel,
    HodsimError,
    MeasureOptions,
    Realisation,
    Sample,
    combine_tables,
    load_table,
    measure_table,
    save_table,
)
from cobaya_hodsim.cli.main import main
from cobaya_hodsim.model.projection import shell_volumes
from cobaya_hodsim.simulations import matter
from cobaya_hodsim.simulations.readers.snapshot import Snapshot
from cobaya_hodsim.simulations.tasks import Runner

OPTIONS = MeasureOptions(
    log_mass=(12, 14, 1), r_max=15, shells_per_dex=8, tolerance=0, split="concentration", matter=True
)
RADIAL = ("rho", "lambda", "xi_cc", "xi_cs", "xi_ss", "matter/xi_c", "matter/xi_s")
HOD = {"logMmin_20": 12.5, "sigma_logM_20": 0.6, "logM0_20": 12, "logM1p_20": 13, "alpha_20": 1}
BINNING = Binning.annuli([0.1, 0.3, 1, 2], 10)
SAMPLES = [Sample(-20, BINNING), Sample(-20, BINNING, statistic="delta_sigma")]


@pytest.fixture(scope="module")
def box(tmp_path_factory):
    """Makes a toy box's haloes, particles and snapshot."""

    @cache
    def make(seed=0, n=61, side=30.0, n_particles=6000, log_mass=(12.0, 14.0)):
        halos = toy_halos(n, side, seed, log_mass)
        particles = toy_particles(halos, n_particles)
        (path,) = write_snapshot(tmp_path_factory.mktemp("box") / "snap", particles, side)
        return halos, particles.astype(float), Snapshot(path)

    return make


def measured(made, **options):
    return measure_table(made[0], made[2], replace(OPTIONS, **options))


def check_halves_give(table, whole):
    """The main datasets are those of ``whole``, and so is every prediction from the halves without assembly bias."""
    for name in ("n_halo", *RADIAL):
        tolerance = 1e-4 if name == "matter/xi_s" else 1e-9  # its satellites' weights are whole numbers
        assert_allclose(
            table.dataset(name), whole.dataset(name), rtol=tolerance, atol=tolerance, err_msg=name
        )
    expected = ClusteringModel(table, [-20], SAMPLES).predict(HOD)
    neutral, biased = (ClusteringModel(table, [-20], SAMPLES).predict(HOD | {"A_cen": A}) for A in (0, 1))
    for sample in SAMPLES:
        assert_allclose(neutral.signal(sample), expected.signal(sample), rtol=1e-8)
        assert abs(biased.signal(sample) / expected.signal(sample) - 1).max() > 0.005


def test_halves_and_matter_equal_literal_counts(box):
    halos, particles, _ = made = box(n=60)
    table = measured(made, particles_per_halo=10**4)
    mass_bin, concentration = (halos.mass >= 1e13).astype(int), halos.radius / halos.scale_radius
    number = (table.dataset("halves/n_halo") * 30**3).round().astype(int)
    assert abs(number[:2] - number[2:]).max() <= 1
    least_upper = [np.sort(concentration[mass_bin == i])[number[i]] for i in range(2)]
    half = mass_bin + 2 * (concentration >= np.take(least_upper, mass_bin))
    r_edges, volumes = table.r_edges, shell_volumes(table.r_edges)
    offsets = separations(halos.position, particles, 30)
    inside = np.linalg.norm(offsets, axis=2) < halos.radius[:, None]

    own = [each[chosen] for each, chosen in zip(offsets, inside, strict=True)]
    uniform = np.multiply.outer(np.outer(number, number), volumes) / 30**3
    for name, pairs in zip(RADIAL[2:5], brute_force_pairs(halos, half, 4, own, r_edges, 1), strict=True):
        assert_allclose((1 + table.dataset(f"halves/{name}")) * uniform, pairs, atol=1e-8)

    def xi(points):
        r = np.linalg.norm(separations(points, particles, 30), axis=2)
        return np.histogram(r[r > 0], r_edges)[0] / (len(points) * len(particles) * volumes / 30**3) - 1

    around_satellites = np.array([xi(particles[chosen]) for chosen in inside])
    for i in range(4):
        assert_allclose(table.dataset("halves/matter/xi_c")[i], xi(halos.position[half == i]), atol=1e-8)
        assert_allclose(
            1 + table.dataset("halves/matter/xi_s")[i],
            1 + around_satellites[half == i].mean(axis=0),
            rtol=1e-4,
        )


def test_the_upper_half_has_the_more_concentrated_profile():
    halos = toy_halos(40)
    halos = replace(halos, mass=np.full(40, 2e13), scale_radius=np.tile([0.05, 0.2], 20))
    options = replace(OPTIONS, matter=False, tolerance=0.1)
    table = measure_table(halos, None, options)
    for row, scale_radius in (1, 0.2), (3, 0.05):
        alone = measure_table(
            halos.select(halos.scale_radius == scale_radius), None, replace(options, split=None)
        )
        assert_allclose(table.dataset("halves/rho")[row], alone.rho[1], rtol=1e-9)
    flipped = measure_table(replace(halos, secondary=halos.scale_radius), None, replace(options, split="Rs"))
    assert_allclose(flipped.dataset("halves/rho")[1], table.dataset("halves/rho")[3], rtol=1e-9)
    assert (table.attrs["split"], flipped.attrs["split"]) == ("concentration", "Rs")


def test_without_assembly_bias_a_split_table_is_the_unsplit_one(box):
    fine = {"log_mass": (12, 14, 0.1)}  # with empty bins, and bins of one halo
    check_halves_give(measured(box(), **fine), measured(box(), split=None, **fine))


def test_thinned_matter_is_unbiased_and_keeps_small_radii(box):
    made = box(n=300, n_particles=40_000, log_mass=(12.0, 13.0))
    exact = measured(made, split=None, tolerance=1e-3, log_mass=(12, 13, 1)).extras
    runs = [measured(made, split=None, tolerance=0.04, log_mass=(12, 13, 1), seed=k).extras for k in range(8)]
    for name, least, most in ("matter/xi_c", 0, 0.04), ("matter/xi_s", 12, 0.08):
        errors = np.array([(1 + run[name][0, least:]) / (1 + exact[name][0, least:]) - 1 for run in runs])
        assert 1e-3 < np.sqrt(np.mean(errors**2, axis=0)).max() < most
        assert abs(errors.mean()) < 0.01
    assert_allclose(runs[0]["matter/xi_c"][:, :12], exact["matter/xi_c"][:, :12], rtol=1e-12)


def test_matter_resumes_exactly(box, tmp_path, monkeypatch):
    (halos, _, snapshot), options = box(), replace(OPTIONS, tolerance=0.1)
    monkeypatch.setattr(matter, "_count", interrupted_once(matter._count, 10))
    run = {"chunk_size": 500, "runner": Runner(1, checkpoint=tmp_path, checkpoint_interval=0)}
    with pytest.raises(KeyboardInterrupt):
        measure_table(halos, snapshot, options, **run)
    with np.load(tmp_path / "matter.npz") as saved:
        assert 0 < saved["done"] < 12
    resumed = measure_table(halos, snapshot, options, **run)
    assert resumed.fingerprint() == measure_table(halos, snapshot, options).fingerprint()


def test_combined_halves_give_the_combined_whole(box):
    def suite(**options):
        options |= {"tolerance": 0, "particles_per_halo": 4}
        return combine_tables(
            [
                measured(box(), log_mass=(12, 14, 0.25), **options),
                measured(box(1, 45, log_mass=(12.5, 14.0)), log_mass=(12.5, 14, 0.25), r_max=12, **options),
                Realisation(measured(box(2, 90, 40.0, 12_000), log_mass=(12, 14.5, 0.25), **options), None),
            ],
            allow_gaps=True,
        )

    split = suite()
    check_halves_give(split, suite(split=None))
    assert split.attrs["split"] == "concentration"


def test_combined_halves_weight_each_box_by_its_haloes(box):
    tables = [
        measured(box(seed, n, log_mass=(12.0, 13.0)), log_mass=(12, 13, 1)) for seed, n in ((0, 60), (1, 20))
    ]
    combined = combine_tables(tables)
    for name, weights in ("matter/xi_c", (3, 1)), ("xi_cc", (9, 1)), ("rho", (3, 1)):
        expected = np.average([table.dataset(f"halves/{name}") for table in tables], axis=0, weights=weights)
        assert_allclose(combined.dataset(f"halves/{name}"), expected, rtol=1e-9, atol=1e-9)


def test_each_box_gives_matter_at_its_own_radii(box):
    small, large = measured(box()), measured(box(2, 90, 40.0, 12_000), r_max=20)
    ranged = combine_tables([Realisation(small, two_halo=None), Realisation(large, one_halo=None)])
    both, inner = combine_tables([small, large]), small.r_edges[1:] < 0.5
    for name in RADIAL[-2:]:
        assert_allclose(ranged.dataset(name)[:, :14], small.dataset(name)[:, inner])
        assert_allclose(ranged.dataset(name)[:, -5:], large.dataset(name)[:, -5:])
        assert_allclose(both.dataset(name)[:, -1], large.dataset(name)[:, -1])  # beyond the small box's reach
        counts = [np.broadcast_to(table.extras["halo_count"], 2) for table in (small, large)]
        mean = np.average([table.dataset(name)[:, 22] for table in (small, large)], axis=0, weights=counts)
        assert_allclose(both.dataset(name)[:, 22], mean)


@pytest.mark.parametrize(
    ("option", "cause"), [({"split": None}, "no --split"), ({"matter": False}, "no --matter")]
)
def test_tables_measured_otherwise_are_not_combined(box, option, cause):
    with pytest.raises(HodsimError, match=f"has {cause}, but"):
        combine_tables([measured(box()), measured(box(1), **option)])


def test_what_the_options_need_is_named(box):
    halos, _, snapshot = box()
    with pytest.raises(HodsimError, match="--matter needs the particles"):
        measure_table(halos, None, OPTIONS)
    with pytest.raises(HodsimError, match="secondary='Spin'"):
        measure_table(halos, snapshot, replace(OPTIONS, split="Spin"))
    with pytest.raises(HodsimError, match="--split is True"):
        replace(OPTIONS, split=True)


def test_the_commands_take_any_column_and_show_it(box, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    halos, _, snapshot = box()
    (tmp_path / "halos.list").write_text(rockstar_text(halos))
    command = f"table measure --halos halos.list --snapshot {snapshot.name} --log-mass 12 14 1 --r-max 15"
    assert main(f"{command} --shells-per-dex 8 --split Rs --matter -o a.h5".split()) == 0
    save_table(replace(other := measured(box(1)), attrs={**other.attrs, "split": "Rs"}), "b.h5")
    assert main(["table", "combine", "a.h5", "b.h5", "-o", "suite.h5"]) == 0
    assert load_table("suite.h5").attrs["split"] == "Rs"
    assert main(["table", "info", "suite.h5", "--plot", "--format", "svg"]) == 0
    shown = capsys.readouterr().out
    assert all(
        words in shown for words in ("halves by Rs", "w_p, delta_sigma", "halves.svg", "delta_sigma.svg")
    )
