import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from simulation_helpers import (
    REAL_BOXES,
    rockstar_text,
    separations,
    toy_halos,
    toy_particles,
    write_snapshot,
)

from cobaya_hodsim import HodsimError
from cobaya_hodsim.simulations.particles import check_match, draw_particles, sample_particles
from cobaya_hodsim.simulations.readers.halos import read_simulation
from cobaya_hodsim.simulations.readers.snapshot import Snapshot

HALOS = toy_halos(60)
PARTICLES = toy_particles(HALOS, 20_000)


@given(
    kind=st.sampled_from([1, 2, "hdf5"]),
    n_files=st.integers(1, 12),
    unit=st.sampled_from([1.0, 1e-3]),
    order=st.sampled_from("<>"),
    precision=st.sampled_from(["f4", "f8"]),
    gas=st.integers(0, 2),
    n=st.sampled_from([7, 500]),
    chunk=st.integers(40, 600),
)
def test_round_trip(tmp_path_factory, n, chunk, **layout):
    folder = tmp_path_factory.mktemp("snapshot")
    paths = write_snapshot(folder / "snap_007", PARTICLES[:n], 30.0, **layout)
    snapshot = Snapshot([paths[-1], folder, folder / "snap_007"][chunk % 3])
    assert (len(snapshot), snapshot.box_size) == (n, pytest.approx(30))
    chunks = list(snapshot.chunks(chunk))
    assert max(map(len, chunks)) <= chunk
    np.testing.assert_allclose(np.vstack(chunks), PARTICLES[:n], rtol=0 if layout["unit"] == 1 else 1e-7)


@pytest.mark.parametrize("kind", [1, 2, "hdf5"])
def test_truncated_and_missing_files(tmp_path, kind):
    paths = write_snapshot(tmp_path / "snap", PARTICLES, 30.0, kind, n_files=3)
    whole = paths[1].read_bytes()
    for length in (100, len(whole) // 3, len(whole) - 5):
        paths[1].write_bytes(whole[:length])
        with pytest.raises(HodsimError, match=r"snap\.1\S* is truncated"):
            Snapshot(paths[0])
    paths[1].unlink()
    with pytest.raises(HodsimError, match=r"one of 3 files.*snap\.1\S* is missing"):
        Snapshot(paths[0])
    paths[1].write_bytes(paths[2].read_bytes())
    with pytest.raises(HodsimError, match="another run, or there twice"):
        Snapshot(paths[0])


@given(st.sampled_from([1, 2]), st.integers(0, 320), st.binary(min_size=1, max_size=8))
def test_damaged_headers_give_particles_or_a_message(tmp_path_factory, kind, start, junk):
    (path,) = write_snapshot(tmp_path_factory.getbasetemp() / "damaged", PARTICLES[:50], 30.0, kind)
    whole = path.read_bytes()
    path.write_bytes(whole[:start] + junk + whole[start + len(junk) :])
    with contextlib.suppress(HodsimError):
        assert np.isfinite(next(Snapshot(path).chunks())).all()


def test_headers_must_match_the_catalogue(tmp_path):
    (tmp_path / "halos").write_text(rockstar_text(HALOS))
    write_snapshot(tmp_path / "snap", PARTICLES * 2, 60.0, unit=1e-3)
    with pytest.raises(HodsimError, match=r"is 60 according to .*snap, but 30 according to .*halos"):
        read_simulation(tmp_path / "halos", tmp_path / "snap")


def test_samples_are_uniform_and_from_inside_each_halo(tmp_path):
    snapshot = Snapshot(write_snapshot(tmp_path / "snap", PARTICLES, 30.0)[0])
    offsets = separations(HALOS.position, PARTICLES.astype(float), 30)
    inside = np.linalg.norm(offsets, axis=2) < HALOS.radius[:, None]
    sample = sample_particles(HALOS, snapshot, 10, seed=1)
    np.testing.assert_array_equal(sample.found, inside.sum(axis=1))
    np.testing.assert_array_equal(
        sample.offsets, sample_particles(HALOS, snapshot, 10, 1, chunk_size=777).offsets
    )

    h = int(np.argmin(abs(sample.found - 20)))
    own, places = offsets[h, inside[h], 0].astype(np.float32).tolist(), []
    for seed in range(150):
        drawn = sample_particles(HALOS.select([h]), snapshot, 3, seed).offsets[:, 0].tolist()
        places.append([own.index(x) for x in drawn])
    assert all(len(set(drawn)) == 3 for drawn in places)
    for slot in np.transpose(places):  # each slot holds any particle equally often
        expected = 150 / len(own)
        assert np.sum((np.bincount(slot, minlength=len(own)) - expected) ** 2 / expected) < 2.2 * len(own)

    counts = (HALOS.id == h) * (len(own) + 2)
    assert sorted(set(draw_particles(HALOS, snapshot, counts, seed=0)[:, 0])) == sorted(own)


@pytest.mark.parametrize("box", REAL_BOXES)
def test_real_particles_add_up_to_rockstars_masses(external, box):
    halos, snapshot = read_simulation(
        external / "sims" / box / "out_0.list", external / "sims" / box / REAL_BOXES[box]
    )
    check_match(halos, snapshot)
    ratio = sample_particles(halos, snapshot, 1, 0).found * halos.particle_mass / halos.mass
    assert np.mean(abs(ratio - 1) < 0.02) > 0.95


def test_another_realisation_is_noticed(external):
    halos, snapshot = read_simulation(
        external / "sims/big_r1/out_0.list", external / "sims/big_r2/snapshot_000"
    )
    with pytest.raises(HodsimError, match="another box or realisation"):
        check_match(halos, snapshot)
