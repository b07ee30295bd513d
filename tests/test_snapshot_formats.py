"""One set of particles at z = 1, written as each code does, must come back the same."""

import struct
import subprocess
import sys
from dataclasses import replace

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from simulation_helpers import OMEGA_M, swift_header, toy_halos, toy_particles, write_hdf5, write_records

from cobaya_hodsim import HodsimError, read_simulation
from cobaya_hodsim.simulations.particles import draw_particles
from cobaya_hodsim.simulations.readers.snapshot import Snapshot

N, BOX, H, A = 5000, 30.0, 0.7, 0.5
HALOS = toy_halos(20)
POSITION = toy_particles(HALOS, N).astype(float)
VELOCITY = 300 * np.sin(2 * np.pi * POSITION[:, ::-1] * 10 / BOX)  # so that a position tells its velocity
MASS = HALOS.box_mass / N
COUNTS = {"NumPart_ThisFile": [0, N], "NumPart_Total": [0, N]}
INTEGERS = (POSITION / BOX * 2**32).astype("u4")


def check(path):
    arrays = {"pos": HALOS.position, "M200b": HALOS.mass}
    halos, snapshot = read_simulation(arrays, path, box_size=BOX, Omega_m=OMEGA_M, h=H)
    assert (snapshot.box_size, halos.redshift, halos.particle_mass) == pytest.approx((BOX, 1, MASS))
    ranges = [(3, 10), (100, N)]
    assert_allclose(snapshot.read(ranges), np.r_[POSITION[3:10], POSITION[100:]], atol=1e-5)
    assert_allclose(snapshot.read_velocities(ranges), np.r_[VELOCITY[3:10], VELOCITY[100:]], atol=1e-3)


def gadget_hdf5(path, length=1.0, datasets=None, attributes=None, **parameters):
    values = {"Coordinates": POSITION * length, "Velocities": VELOCITY / A**0.5} | (datasets or {})
    mass = 0 if "Masses" in values else MASS / 1e10 * (length if length < 2 else 1)
    header = COUNTS | {"BoxSize": BOX * length, "Redshift": 1.0, "MassTable": [0, mass]}
    datasets = {f"PartType1/{name}": array for name, array in values.items() if array is not None}
    return write_hdf5(path, datasets, {"Header": header, "Parameters": parameters} | (attributes or {}))


def stated(a, h, cgs):
    return {"a_scaling": a, "h_scaling": h, "to_cgs": cgs}


@pytest.mark.parametrize(
    "layout",
    [
        {"length": 1e3},
        {"datasets": {"Coordinates": None, "IntCoordinates": INTEGERS}},
        {"datasets": {"Masses": np.full(N, MASS / 1e10)}},
        {
            "length": 1 / H,
            "UnitLength_in_cm": 3.085678e24,
            "UnitMass_in_g": 1.989e43,
            "HubbleParam": 1,
            "Hubble": 70,
        },
        {
            "length": 1e3,
            "datasets": {"Velocities": VELOCITY * 1e3},
            "attributes": {
                "PartType1/Coordinates": stated(1, -1, 3.085678e21),
                "PartType1/Velocities": stated(0, 0, 100),
            },
        },
    ],
    ids=["kpc/h", "integers", "masses", "without h", "units of its own"],
)
def test_gadget_hdf5(tmp_path, layout):
    check(gadget_hdf5(tmp_path / "snap.hdf5", **layout))


def test_swift(tmp_path):
    groups = swift_header(BOX, H, 1.0)
    groups["Header"] |= COUNTS
    values = {"Coordinates": POSITION / H, "Velocities": VELOCITY, "Masses": np.full(N, MASS / H / 1e10)}
    check(write_hdf5(tmp_path / "snap.hdf5", {f"PartType1/{name}": v for name, v in values.items()}, groups))


def classic_header(mass=MASS / 1e10, box_size=BOX, h=H, Hubble=0):
    counts = [0, N, 0, 0, 0, 0]
    fields = (*counts, 0, mass, 0, 0, 0, 0, A, 1, 0, 0, *counts, 0, 1, box_size, OMEGA_M, 0.724, h, Hubble)
    return struct.pack("<6I6d2d2i6I2i5d", *fields).ljust(256, b"\0")


def own_header(types):
    counts, masses = ([0, value] + [0] * (types - 2) for value in (N, MASS / 1e10))
    return struct.pack(f"<{2 * types}q{types + 3}di4x2q", *counts, *counts, *masses, A, 1, BOX, 1, 0, 0)


def binary(path, labelled, header, positions=POSITION, masses=None, extra=None):
    blocks = (
        {b"HEAD": header}
        | (extra or {})
        | {b"IPOS" if positions is INTEGERS else b"POS ": positions.tobytes()}
    )
    blocks |= {b"VEL ": (VELOCITY / A**0.5).astype("f4").tobytes(), b"ID  ": np.arange(N).tobytes()}
    write_records(path, blocks | ({} if masses is None else {b"MASS": masses.tobytes()}), labelled)
    return path


@pytest.mark.parametrize("labelled", [False, True])
@pytest.mark.parametrize(
    "layout",
    [
        {"header": own_header(2)},
        {"header": own_header(6), "positions": INTEGERS},
        {"header": classic_header(mass=0), "masses": np.full(N, MASS / 1e10)},
        {"header": classic_header(), "extra": {b"CHEM": bytes(256)}},
        {"header": classic_header(MASS / 1e10 / H, BOX / H, 1, 70), "positions": POSITION / H},
    ],
    ids=["GADGET-4", "integers", "masses", "second header", "without h"],
)
def test_gadget_binary(tmp_path, labelled, layout):
    check(binary(tmp_path / "snap", labelled, **layout))


def test_what_cannot_serve_is_named(tmp_path):
    path, masses = tmp_path / "snap", np.where(np.arange(N) > N / 2, 8.0, 1.0)
    for write in (
        lambda: gadget_hdf5(path, datasets={"Masses": masses}),
        lambda: binary(path, False, classic_header(0), masses=masses),
    ):
        with pytest.raises(HodsimError, match="unequal masses, from 1 to 8"):
            Snapshot(write())
    with pytest.raises(HodsimError, match="a variant of GADGET's format"):
        Snapshot(binary(path, False, classic_header(), extra={b"MORE": bytes(100)}))
    snapshot = Snapshot(gadget_hdf5(path, datasets={"Velocities": None}, Omega0=OMEGA_M))
    with pytest.raises(HodsimError, match="holds no velocities"):
        snapshot.read_velocities([(0, 5)])


def test_compressed_hdf5(tmp_path):
    plugin = pytest.importorskip("hdf5plugin")
    path = gadget_hdf5(tmp_path / "snap.hdf5", datasets={"Coordinates": None}, Omega0=OMEGA_M)
    with h5py.File(path, "a") as file:
        file.create_dataset("PartType1/Coordinates", data=POSITION, **plugin.Blosc())
    script = """
import sys
from cobaya_hodsim.simulations.readers.snapshot import HodsimError, Snapshot
sys.modules["hdf5plugin"] = None
try:
    Snapshot(sys.argv[1])
except HodsimError as error:
    print(error)
del sys.modules["hdf5plugin"]
print(Snapshot(sys.argv[1]).read([(7, 8)])[0, 1])
"""  # in a process that has not loaded the filters
    refusal, value = subprocess.check_output([sys.executable, "-c", script, path], text=True).splitlines()
    assert "filter 32001 (blosc)" in refusal and ".[formats]" in refusal
    assert float(value) == POSITION[7, 1]


def test_drawn_particles_bring_their_own_velocities(tmp_path):
    snapshot = Snapshot(gadget_hdf5(tmp_path / "snap.hdf5", Omega0=OMEGA_M))
    halos = replace(
        HALOS, mass=np.r_[HALOS.mass[:-1], 1.0], velocity=np.full((20, 3), 42.0)
    )  # the last is bare
    counts = np.arange(20) % 6
    drawn = draw_particles(halos, snapshot, counts, 3, velocities=True)
    assert_array_equal(drawn[:, :3], draw_particles(halos, snapshot, counts, 3))
    position = np.repeat(halos.position, counts, axis=0) + drawn[:, :3]
    assert_allclose(drawn[:-1, 3:], 300 * np.sin(2 * np.pi * position[:-1, ::-1] * 10 / BOX), atol=1e-3)
    assert drawn[-1].tolist() == [0, 0, 0, 42, 42, 42]
