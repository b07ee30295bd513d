import os
import shutil
import signal
import subprocess
import sys
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import pdist
from simulation_helpers import (
    brute_force_pairs,
    interrupted_once,
    rockstar_text,
    separations,
    toy_halos,
    toy_particles,
    write_snapshot,
)

from cobaya_hodsim import load_table
from cobaya_hodsim.cli.main import main
from cobaya_hodsim.figures.table_references import nfw_shares
from cobaya_hodsim.model.projection import shell_volumes
from cobaya_hodsim.simulations import pair_counts
from cobaya_hodsim.simulations.measure import MeasureOptions, measure_table
from cobaya_hodsim.simulations.readers.snapshot import Snapshot
from cobaya_hodsim.simulations.tasks import Runner

HALOS = toy_halos(100)
PARTICLES = toy_particles(HALOS, 40_000)
OPTIONS = MeasureOptions(log_mass=(12, 14.5, 0.5), r_max=15, shells_per_dex=10)
COMMAND = (
    "table measure --halos halos.list --snapshot snap --log-mass 12 14.5 0.5 --r-max 15 --shells-per-dex 10"
)
EVERYTHING = "--split concentration --matter --tolerance 0.03"


@pytest.fixture
def snapshot(tmp_path, monkeypatch):
    """The toy box as files in the working directory."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "halos.list").write_text(rockstar_text(HALOS))
    return Snapshot(write_snapshot(tmp_path / "snap", PARTICLES, 30.0, n_files=2)[0])


def test_table_equals_literal_counts(tmp_path):
    particles = toy_particles(HALOS, 6000)
    snapshot = Snapshot(write_snapshot(tmp_path / "snap", particles, 30.0)[0])
    options = replace(OPTIONS, log_mass=(12, 14, 1), particles_per_halo=10**4, tolerance=0)
    table, r_edges = measure_table(HALOS, snapshot, options), options.r_edges
    offsets = separations(HALOS.position, particles.astype(float), 30)
    own = [
        each[np.linalg.norm(each, axis=1) < radius]
        for each, radius in zip(offsets, HALOS.radius, strict=True)
    ]
    mass_bin, volumes = (HALOS.mass >= 1e13).astype(int), shell_volumes(r_edges)
    number = np.bincount(mass_bin)
    np.testing.assert_allclose(table.n_halo, number / 30**3)
    for i in range(2):
        members = [own[h] for h in np.flatnonzero(mass_bin == i)]
        radii, pairs = (
            np.linalg.norm(np.vstack(members), axis=1),
            np.concatenate([pdist(each) for each in members]),
        )
        np.testing.assert_allclose(table.rho[i] * volumes, np.histogram(radii, r_edges)[0] / len(radii))
        np.testing.assert_allclose(table.lambda_[i] * volumes, np.histogram(pairs, r_edges)[0] / len(pairs))
        assert table.mean_log_mass[i] == pytest.approx(np.log10(HALOS.mass[mass_bin == i]).mean())
    random = np.multiply.outer(np.outer(number, number), volumes) / 30**3
    for xi, pairs in zip(
        (table.xi_cc, table.xi_cs, table.xi_ss),
        brute_force_pairs(HALOS, mass_bin, 2, own, r_edges, 1),
        strict=True,
    ):
        np.testing.assert_allclose((1 + xi) * random, pairs, atol=1e-8)


def test_nfw_satellites_without_a_snapshot():
    alike = replace(HALOS, mass=np.full(100, 2e13), scale_radius=np.full(100, 0.1))
    table = measure_table(alike, None, replace(OPTIONS, tolerance=0.02))
    rho, pairs = nfw_shares(alike.radius[0], alike.radius[0] / 0.1, table.r_edges)
    np.testing.assert_allclose(table.rho[2] * shell_volumes(table.r_edges), rho, atol=1e-12)
    np.testing.assert_allclose(
        np.cumsum(table.lambda_[2] * shell_volumes(table.r_edges)), np.cumsum(pairs), atol=0.01
    )
    assert table.attrs["satellites"] == "nfw"
    assert "log m in 12-13, 13.5-14.5: those bins are empty" in table.attrs["notes"]


@pytest.mark.parametrize(
    "flag",
    [
        "--seed 1",
        "--exclusion 0",
        "--particles-per-halo 9",
        "--tolerance 0.1",
        "--r-min 0.02",
        "--shells-per-dex 5",
        "--split concentration",
        "--matter",
    ],
)
def test_each_option_changes_the_table(snapshot, flag):
    assert main(f"{COMMAND} -o a.h5".split()) == main(f"{COMMAND} {flag} -o b.h5".split()) == 0
    assert load_table("a.h5").fingerprint() != load_table("b.h5").fingerprint()


def test_threads_and_chunks_do_not(snapshot, tmp_path):
    assert main(f"{COMMAND} {EVERYTHING} --threads 1 -o a.h5".split()) == 0
    assert main(f"{COMMAND} {EVERYTHING} --threads 3 --chunk-size 999 -o b.h5".split()) == 0
    assert load_table("a.h5").fingerprint() == load_table("b.h5").fingerprint()
    assert not list(tmp_path.glob("*checkpoint*"))


def test_memory_goes_with_the_chunk_not_the_snapshot(tmp_path):
    peaks, options = [], replace(OPTIONS, tolerance=0.1, matter=True)
    for copies in (1, 30, 60):  # the first compiles
        snapshot = Snapshot(write_snapshot(tmp_path / "snap", np.tile(PARTICLES, (copies, 1)), 30.0)[0])
        tracemalloc.start()
        measure_table(HALOS, snapshot, options, chunk_size=10_000, runner=Runner(1))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.1 * peaks[1]


# The command, but killed without warning just after it has saved so many checkpoints.
KILLED = """
import os, signal, sys
from cobaya_hodsim.cli.main import main
from cobaya_hodsim.simulations.tasks import Runner
save, left = Runner._save, [int(sys.argv[1])]
def save_and_die(*arguments):
    save(*arguments)
    left[0] -= 1
    if not left[0]:
        os.kill(os.getpid(), signal.SIGKILL)
Runner._save = save_and_die
main(sys.argv[2:])
"""


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
def test_it_goes_on_after_a_kill(snapshot, tmp_path, capsys):
    command = f"{COMMAND} --threads 1 --chunk-size 4000 --checkpoint-interval 0 -o a.h5".split()
    assert subprocess.run([sys.executable, "-c", KILLED, "4", *command]).returncode == -signal.SIGKILL
    assert not (tmp_path / "a.h5").exists()
    shutil.copytree("a.h5.checkpoint", "b.h5.checkpoint")
    assert main(command) == 0
    assert "4 of 10 tasks are done" in capsys.readouterr().err
    assert main([*command, "-o", "c.h5"]) == 0
    assert load_table("a.h5").fingerprint() == load_table("c.h5").fingerprint()
    assert main([*command, "--seed", "1", "-o", "b.h5"]) == 0
    assert "is of other inputs or options" in capsys.readouterr().err


def test_thinned_pair_counts_resume_exactly(tmp_path, monkeypatch):
    halos, options = toy_halos(1500, 60.0), replace(OPTIONS, r_max=30, tolerance=0.1, particles_per_halo=3)
    monkeypatch.setattr(pair_counts, "_TASK_COST", 1e4)
    whole = measure_table(halos, None, options)
    monkeypatch.setattr(pair_counts, "pairs_between", interrupted_once(pair_counts.pairs_between, 20))
    with pytest.raises(KeyboardInterrupt):
        measure_table(halos, None, options, runner=Runner(1, checkpoint=tmp_path, checkpoint_interval=0))
    with np.load(tmp_path / "pairs.npz") as saved:
        assert saved["done"] == 16
    assert (
        measure_table(halos, None, options, runner=Runner(2, checkpoint=tmp_path)).fingerprint()
        == whole.fingerprint()
    )


def test_mpi_gives_the_same_table_and_one_error(snapshot):
    pytest.importorskip("mpi4py")
    if not (launcher := shutil.which("mpiexec")):
        pytest.skip("needs mpiexec")
    command = f"{COMMAND} {EVERYTHING} --chunk-size 5000 -o a.h5".split()
    assert main([*command, "-o", "serial.h5"]) == 0

    def launch(ranks):
        arguments = [launcher, "-n", str(ranks), sys.executable, "-m", "cobaya_hodsim", *command]
        return subprocess.run(arguments, capture_output=True, text=True, timeout=120)

    assert launch(3).stdout.count("Wrote") == 1
    assert load_table("a.h5").fingerprint() == load_table("serial.h5").fingerprint()
    again = launch(2)
    assert again.returncode != 0
    assert again.stderr.count("a.h5 exists") == 1


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--r-max 15.1", "beyond half the box"),
        ("--columns mass=Mvir", "no column Mvir"),
        ("--columns mass", "ROLE=NAME"),
        ("--snapshot short/snap", "truncated"),
        ("--snapshot lone/snap", "is missing"),
        ("--snapshot other/snap", "another box or realisation"),
        ("--snapshot nothing", "no snapshot at"),
        ("--box-size 40", "40 according to the options"),
        ("--log-mass 12 14 0.3", "whole number of steps"),
        ("--log-mass 1e12 1e14 1e13", "log10"),
        ("--log-mass 12 15 0.0001", "pass the limit"),
        ("--log-mass 15 16 0.5", "no hosts with log m"),
        ("--particles-per-halo 0", "--particles-per-halo is 0"),
        ("--exclusion 9", "too large for a box"),
        ("--split Spin", "no column Spin"),
        ("--split Vmax", "makes no halves"),
        ("--threads 0", "--threads is 0"),
        ("-o halos.list --force", "also an input"),
        ("-o snap.1 --force", "also an input"),
        ("-o halos.list/a.h5", "not a writable folder"),
    ],
)
def test_bad_input_is_refused_before_the_long_step(snapshot, tmp_path, monkeypatch, capsys, flags, cause):
    for name in ("short", "lone", "other"):
        (tmp_path / name).mkdir()
        particles = np.roll(PARTICLES, name == "other", axis=1)
        write_snapshot(tmp_path / name / "snap", particles, 30.0, n_files=2)
    os.truncate("short/snap.1", 5000)
    (tmp_path / "lone/snap.1").unlink()
    before = set(tmp_path.rglob("*"))
    monkeypatch.setattr(Runner, "run", lambda *arguments: pytest.fail("a long step started"))
    assert main(f"{COMMAND} -o a.h5 {flags}".split()) == 1
    assert cause in capsys.readouterr().err
    assert set(tmp_path.rglob("*")) == before
