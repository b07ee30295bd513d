"""The same haloes, written as each finder does, must come back the same."""

import h5py
import numpy as np
import pytest
from catalogue_helpers import BOX, FACTS, HALOS, PLAIN, A, H, N, check, radius, text
from numpy.testing import assert_allclose
from scipy.optimize import brentq
from simulation_helpers import OMEGA_M, rockstar_text, swift_header, toy_halos, write_hdf5

from cobaya_hodsim import HodsimError, read_halos
from cobaya_hodsim.cli.main import main


def subfind(folder, pieces=(slice(None),), length=1e3, mass=1e-10, **parameters):
    values = {"GroupPos": HALOS.position * length, "GroupVel": HALOS.velocity * A}
    values |= dict.fromkeys(
        ["Group_M_Mean200", "Group_M_Crit200", "Group_M_TopHat200", "GroupMass"], HALOS.mass * mass
    )
    values["Group_R_Crit200"] = radius("200c") * length
    for i, rows in enumerate(pieces):
        n = len(HALOS.id[rows])
        header = {"BoxSize": BOX * length, "Redshift": 1.0, "Ngroups_ThisFile": n, "Ngroups_Total": N}
        write_hdf5(
            folder / f"tab_099.{i}.hdf5",
            {f"Group/{name}": column[rows] for name, column in values.items() if n},
            {"Header": header | {"NumFiles": len(pieces)}, "Parameters": {"Omega0": OMEGA_M} | parameters},
        )
    return folder / "tab_099.*.hdf5"


GADGET4 = {"UnitLength_in_cm": 3.085678e24, "UnitMass_in_g": 1.989e43, "UnitVelocity_in_cm_per_s": 1e5}


@pytest.mark.parametrize(
    "layout",
    [
        {},
        {"length": 1},
        {"pieces": [slice(0, 0), slice(0, 25), slice(25, None)]},
        {"length": 1, "HubbleParam": H, "Hubble": 100.0, **GADGET4},
        {"length": 1 / H, "mass": 1e-10 / H, "HubbleParam": 1.0, "Hubble": 70.0, **GADGET4},
    ],
    ids=["TNG", "Mpc/h", "an empty piece", "GADGET-4", "GADGET-4 without h"],
)
def test_subfind(tmp_path, layout):
    check(read_halos(subfind(tmp_path, **layout)), "velocity")


def test_subfind_masses_by_name(tmp_path):
    path = subfind(tmp_path)
    for name, definition in {"Group_M_Crit200": "200c", "Group_M_TopHat200": "vir"}.items():
        check(
            read_halos(path, columns={"mass": name}, length_unit="kpc/h", mass_unit=1e10),
            definition=definition,
        )
    found = read_halos(path, columns={"mass": "GroupMass"})
    assert found.mass_definition == "fof" and "friends-of-friends" in found.notes[-1]


def test_a_missing_piece_is_counted(tmp_path):
    pattern = subfind(tmp_path, [slice(0, 20), slice(20, 50), slice(50, None)])
    (tmp_path / "tab_099.1.hdf5").unlink()
    with pytest.raises(
        HodsimError, match=r"holds 30 haloes, but its header counts 60 in 3 files.*099\.\*\.hdf5"
    ):
        read_halos(pattern)
    with pytest.raises(HodsimError, match="holds 60 haloes, but its header counts 61"):
        read_halos(
            text(
                tmp_path / "a",
                dict(zip("xyzm", [*HALOS.position.T, HALOS.mass], strict=True)),
                "# N_halos = 61\n",
            ),
            **FACTS,
        )


@pytest.mark.parametrize("sides", [(0.5, 0.5, 0.5), (1, 0.3, 0.3), (1, 1, 0.1)])
def test_an_empty_region_is_refused(sides):
    crowd = toy_halos(3000, 200.0)
    arrays = {"pos": crowd.position, "M200b": crowd.mass, "pid": np.full(3000, -1)}
    assert len(read_halos(arrays, **FACTS | {"box_size": 200})) == 3000
    keep = ((crowd.position / 200 - 0.37) % 1 > sides).any(axis=1)
    with pytest.raises(HodsimError, match=r"no haloes within .* A piece is missing"):
        read_halos({name: values[keep] for name, values in arrays.items()}, **FACTS | {"box_size": 200})


def test_soap(tmp_path):
    values = {"InputHalos/HaloCentre": HALOS.position / H, "InputHalos/IsCentral": np.ones(N, int)}
    attributes = swift_header(BOX, H, 1.0)
    for group, definition in {"SO/200_crit": "200c", "SO/200_mean": "200b"}.items():
        values[f"{group}/TotalMass"] = HALOS.mass / H / 1e10
        values[f"{group}/SORadius"] = radius(definition) / H * A
        values[f"{group}/Concentration"] = radius(definition) / HALOS.scale_radius
        values[f"{group}/CentreOfMassVelocity"] = HALOS.velocity / A
        attributes[f"{group}/SORadius"] = {"a-scale exponent": [1.0], "Value stored as physical": [1]}
        attributes[f"{group}/CentreOfMassVelocity"] = {"a-scale exponent": [1.0], "h-scale exponent": [0.0]}
    satellite = {
        name: np.concatenate([v, v[:1] * (name != "InputHalos/IsCentral")]) for name, v in values.items()
    }
    path = write_hdf5(tmp_path / "soap.hdf5", satellite, attributes)
    check(found := read_halos(path), "velocity", "scale_radius")
    assert found.notes == () and "SORadius agrees" in found.summary
    critical = read_halos(path, columns={"mass": "SO/200_crit/TotalMass"}, mass_unit=1e10, box_size=BOX)
    check(critical, "velocity", "scale_radius", definition="200c")
    with pytest.raises(HodsimError, match=r"says that its positions are in Mpc\. Leave out --length-unit"):
        read_halos(path, length_unit="Mpc/h")


def test_ahf_in_two_pieces(tmp_path):
    values = {
        "ID": HALOS.id + 10**15,
        "hostHalo": 0 * HALOS.id,
        "numSubStruct": 0 * HALOS.id,
        "Mvir": HALOS.mass,
    }
    values |= dict(
        zip(
            ["Xc", "Yc", "Zc", "VXc", "VYc", "VZc"], [*HALOS.position.T * 1e3, *HALOS.velocity.T], strict=True
        )
    )
    values |= {"Rvir": radius("200c") * 1e3, "sigV": HALOS.velocity_dispersion * 3**0.5}
    values["cNFW"] = radius("200c") / HALOS.scale_radius
    for i, rows in enumerate([slice(0, 30), slice(30, None)]):
        part = {f"{name}({k})": column[rows] for k, (name, column) in enumerate(values.items(), 1)}
        text(tmp_path / f"run.000{i}.z1.000.AHF_halos", part, header=not i)
    found = read_halos(tmp_path / "run.*", box_size=BOX, Omega_m=OMEGA_M)
    check(found, "velocity", "velocity_dispersion", "scale_radius", definition="200c")
    with pytest.raises(HodsimError, match=r"as for M200c, but the masses are Mvir .* --mass-definition 200c"):
        read_halos(tmp_path / "run.*", mass_definition="vir", **FACTS)


def test_halotools_and_concentrations(tmp_path):
    c_vir = np.random.default_rng(2).uniform(4, 12, N)
    values = dict(zip("xyz", 2.5 * HALOS.position.T, strict=True)) | {"upid": PLAIN["pid"], "nfw_conc": c_vir}
    values |= {"mvir": HALOS.mass, "m200c": HALOS.mass}
    table = np.rec.fromarrays(list(values.values()), names=[f"halo_{name}" for name in values])
    header = {"simname": np.bytes_("bolshoi"), "redshift": np.bytes_("0.0000"), "Lbox": 250.0}
    path = write_hdf5(tmp_path / "cache.hdf5", {"data": table}, {"/": header})
    found = read_halos(path, columns={"mass": "halo_mvir"}, secondary="concentration")
    assert (found.cosmology.Omega_m, found.redshift) == (0.27, 0)
    assert_allclose(found.secondary, c_vir)

    def density(c):
        return (np.log1p(c) - c / (1 + c)) / c**3

    c_200c = [brentq(lambda c, c_vir=c: density(c) / density(c_vir) - 200 / 97.01, 1, 20) for c in c_vir]
    assert_allclose(
        read_halos(path, columns={"mass": "m200c"}, secondary="concentration").secondary, c_200c, 1e-4
    )
    with pytest.raises(HodsimError, match="--columns concentration=data/halo_nfw_conc"):
        read_halos(path, columns={"mass": "mvir", "scale_radius": "halo_nfw_conc"})
    with pytest.raises(HodsimError, match="holds concentrations, not radii"):
        read_halos(PLAIN | {"M200b": HALOS.mass, "rs": c_vir}, **FACTS)


def test_mass_definitions():
    def read(name, radii=None, **options):
        return read_halos(
            PLAIN | {name: HALOS.mass} | (radii or {}), columns={"mass": name}, **FACTS, **options
        )

    for name, definition in {
        "M_200crit": "200c",
        "m200m": "200b",
        "SO/BN98/mass": "vir",
        "m (200c)": "200c",
    }.items():
        check(read(name), definition=definition)
    for name in ("mass", "M200", "snap_500/mass"):
        assert "taken as M200b" in read(name).notes[0]
        check(read(name, mass_definition="M200c"), definition="200c")
    check(read("M200", {"R200": 1e3 * radius("200c")}), definition="200c")
    assert "does not fit M200b" in read("M200b", {"R200b": 1.2 * radius("200b")}).notes[0]
    with pytest.raises(
        HodsimError, match="are M200c according to the name M200c, but --mass-definition is vir"
    ):
        read("M200c", mass_definition="vir")
    with pytest.raises(HodsimError, match="must be an overdensity such as 200b"):
        read("mass", mass_definition="200")


def test_facts_and_columns_come_from_the_chosen_group(tmp_path):
    values = {
        f"{group}/{name}": column
        for group in "ab"
        for name, column in (PLAIN | {"M200b": HALOS.mass}).items()
    }
    values |= {"a/pos": HALOS.position[::-1], "a/rs": HALOS.scale_radius}
    groups = {"/": {"BoxSize": BOX, "Omega0": OMEGA_M}, "a": {"Redshift": 0.0}, "b/Header": {"Redshift": 1.0}}
    path = write_hdf5(tmp_path / "epochs.h5", values, groups)
    check(found := read_halos(path, columns={"mass": "b/M200b"}))
    assert found.scale_radius is None
    assert read_halos(path, columns={"mass": "a/M200b"}).redshift == 0
    with pytest.raises(HodsimError, match="0 according to a/pos"):
        read_halos(path, columns={"mass": "b/M200b", "position": "a/pos"})
    with pytest.raises(HodsimError, match="no column c/M200b"):
        read_halos(path, columns={"mass": "c/M200b"})


@pytest.mark.parametrize(
    ("name", "start", "cause"),
    [
        ("a", b"PAR1", "Parquet.*read_parquet"),
        ("a", b"#ASDF 1.0.0\n", "Abacus"),
        ("a", (0xFADEDACEC0C0D0D0).to_bytes(8, "little"), "ROCKSTAR's binary output.*out_N.list"),
        ("group_tab_004.0", b"", "FoF.*Pylians"),
        ("a", b"", "binary format that is not read.*npz or HDF5"),
    ],
)
def test_other_formats_are_named(tmp_path, name, start, cause):
    (tmp_path / name).write_bytes(start + np.arange(300).tobytes())
    with pytest.raises(HodsimError, match=cause):
        read_halos(tmp_path / name)


def test_files_that_refer_to_missing_ones_or_are_not_cubic(tmp_path):
    path = write_hdf5(tmp_path / "a.h5", PLAIN, {})
    layout = h5py.VirtualLayout((N,), float)
    layout[:] = h5py.VirtualSource("gone.h5", "mass", (N,))
    with h5py.File(path, "a") as file:
        file.create_virtual_dataset("M200b", layout)
    with pytest.raises(HodsimError, match=r"gone\.h5, which is missing"):
        read_halos(path, **FACTS)
    with pytest.raises(HodsimError, match="Give a cubic"):
        read_halos(write_hdf5(path, PLAIN | {"m": HALOS.mass}, {"/": {"BoxSize": [100, 100, 50]}}), **FACTS)


@pytest.mark.parametrize(
    "odd",
    [
        {"vel": np.full((N, 3), np.nan)},
        {"vel": HALOS.mass},
        {"vx": HALOS.velocity[:, 0]},
        {"vel": HALOS.velocity * 1e5},
    ],
)
def test_odd_velocities_spoil_nothing_else(odd):
    check(found := read_halos(PLAIN | {"M200b": HALOS.mass} | odd, **FACTS))
    assert found.velocity is None and "velocity" in found.notes[0]


def test_a_further_column_follows_the_hosts():
    arrays = {
        "id": HALOS.id[::-1],
        "pos": HALOS.position,
        "M200b": HALOS.mass,
        "pid": np.where(HALOS.id < 5, 7, -1),
    }
    arrays |= {"spin": np.where(HALOS.id < 5, np.nan, HALOS.id), "gaps": np.where(HALOS.id == 9, np.nan, 1)}
    found = read_halos(arrays, secondary="Spin", **FACTS)
    assert found.secondary.tolist() == list(range(N - 1, 4, -1))
    assert found.select([1]).secondary.tolist() == [N - 2]
    assert_allclose(read_halos(arrays, secondary="M200b", **FACTS).secondary, found.mass)
    for name, cause in {
        "gaps": "for 1 hosts",
        "spn": "Did you mean spin",
        "concentration": "neither",
    }.items():
        with pytest.raises(HodsimError, match=cause):
            read_halos(arrays, secondary=name, **FACTS)


def test_the_nearest_epoch_is_taken(tmp_path):
    values = dict(zip("xyz", HALOS.position.T, strict=True)) | {"M200b": HALOS.mass}
    path = text(tmp_path / "hlist", values | {"scale": np.where(HALOS.id < 20, 0.9975, 1.00231)})
    found = read_halos(path, **FACTS | {"redshift": 0})
    assert (len(found), found.redshift) == (40, pytest.approx(1 / 1.00231 - 1))
    with pytest.raises(HodsimError, match=r"at redshift 1: its nearest are at 0\.002506"):
        read_halos(path, **FACTS)


def test_a_command_prints_what_it_took(tmp_path, capsys):
    (tmp_path / "out.list").write_text(rockstar_text(HALOS))
    assert main(f"mock --halos {tmp_path}/out.list -o {tmp_path}/mock.h5".split()) == 0
    said = " ".join(capsys.readouterr().err.split())
    assert f"x X Mpc / h (comoving) {HALOS.position[0, 0]:.7g} {HALOS.position[-1, 0]:.7g}" in said
    assert "scale_radius Rs kpc/h" in said and "masses: M200b (the name M200b)" in said
    assert "box 100 Mpc/h, redshift 0, Omega_m 0.276, h 0.7" in said


def test_rockstars_velocities(external):
    path = external / "sims/big_r1/out_0.parents.list"
    rows, found = np.loadtxt(path), read_halos(path, secondary="Vmax")
    rows = rows[np.argsort(rows[:, 0])]
    rows = rows[rows[:, -1] == -1]
    assert_allclose(
        np.c_[found.secondary, found.velocity_dispersion * 3**0.5, found.velocity],
        rows[:, [3, 4, 11, 12, 13]],
    )
