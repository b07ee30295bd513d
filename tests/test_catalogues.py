import gzip
import re
from dataclasses import replace

import h5py
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from simulation_helpers import OMEGA_M, rockstar_text, separations, toy_halos

from cobaya_hodsim import HodsimError
from cobaya_hodsim.simulations.readers import columns, text_catalogue
from cobaya_hodsim.simulations.readers.halos import read_halos

HALOS = toy_halos(12)
CLEAN = rockstar_text(HALOS)
FACTS = {"box_size": 30, "Omega_m": OMEGA_M, "redshift": 0}
ARRAYS = {
    "id": HALOS.id,
    "M200b": HALOS.mass,
    "rs": HALOS.scale_radius,
    **dict(zip("xyz", HALOS.position.T, strict=True)),
    "pid": np.full(12, -1),
}
CSV = pd.DataFrame(ARRAYS).to_csv(index=False, lineterminator="\n")
ROWS = CSV.partition("\n")[2]


def read(tmp_path, content, **options):
    path = tmp_path / "halos.txt"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_halos(path, **FACTS | options)


def assert_same(found, expected=HALOS):
    np.testing.assert_array_equal(found.id, expected.id)
    for name in ("mass", "position", "scale_radius"):
        np.testing.assert_allclose(getattr(found, name), getattr(expected, name), rtol=1e-12)


VARIANTS = {
    "rockstar": CLEAN,
    "csv": CSV,
    "gzip": gzip.compress(CLEAN.encode()),
    "utf-16 from a spreadsheet": CSV.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "semicolons and decimal commas": CSV.replace(",", ";").replace(".", ","),
    "spaces and decimal commas": CLEAN.replace(".", ","),
    "quoted decimal commas": re.sub(r"[^,\n]+", lambda cell: f'"{cell[0].replace(".", ",")}"', CSV),
    "title in a code page": ("Halos für Lauf 3, 2024\n\n" + CSV).encode("cp1252"),
    "empty rows": CSV.replace("\n", "\n,,,,,,\n\n"),
    "trailing delimiter": CSV.replace("\n", ",\n"),
    "trailing delimiter on rows only": "id,M200b,rs,x,y,z,pid\n" + ROWS.replace("\n", ",\n"),
    "aligned with tabs": CLEAN.replace(" ", "\t\t").replace("Box\t\tsize", "Box size"),
    "comma and space": CSV.replace(",", ", "),
    "fortran": re.sub(r"(\d\.\d+)(?=,)", r"\1D+00", CSV),
    "unicode minus": CSV.replace("-1", "\u22121"),
    "units in names": "ID  M200b [Msun/h]  Rs [Mpc/h]  X [Mpc/h]  Y [Mpc/h]  Z [Mpc/h]  PID\n"
    + ROWS.replace(",", " "),
    "halotools names": "halo_id,halo_m200b,halo_rs,halo_x,halo_y,halo_z,halo_upid\n" + ROWS,
    "spaced header over commas": "# id m200b rs x y z pid\n" + ROWS,
    "index and text columns": pd.DataFrame(ARRAYS).assign(note="a, b").to_csv(),
    "ids as floats": pd.DataFrame(ARRAYS).astype(float).to_csv(index=False),
    "rows in another order": pd.DataFrame(ARRAYS)[::-1].to_csv(index=False),
    "comments after rows": CLEAN.replace(" -1\n", " -1 # checked\n") + "# end",
    "terminal colours": CSV.replace("pid", "\x1b[1mpid\x1b[0m"),
    "no final newline": CSV.rstrip(),
    "separator line for excel": "sep=;\n" + CSV.replace(",", ";"),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_variants_give_the_clean_result(tmp_path, variant):
    assert_same(read(tmp_path, VARIANTS[variant]))


def edited(line, column, value):
    rows = [row.split(",") for row in CSV.splitlines()]
    rows[line - 1][column : column + 1] = value
    return "\n".join(map(",".join, rows))


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (edited(5, 3, ["525.5.9"]), {}, r"line 5, has '525.5.9' for x"),
        (edited(2, 3, ["abc"]), {}, r"line 2, has 'abc' for x"),
        (edited(4, 1, ["nan"]), {}, "line 4.*not a finite number"),
        (edited(4, 0, ["#N/A"]), {}, "line 4, has '#N/A' for id"),
        (edited(4, 1, [""]), {}, "line 4.*not a finite number"),
        (edited(4, 3, ["1_0"]), {}, "line 4.*not a finite number"),
        (edited(4, 3, ['"1,234"']), {}, "line 4.*mixes decimal points and commas"),
        (edited(4, 0, ["2.5"]), {}, "line 4.*whole number"),
        (edited(6, 2, []), {}, "line 6, has 6 values"),
        (edited(6, 2, ["1", "2"]), {}, "line 6, has 8 values"),
        (edited(2, 2, []), {}, "line 1 names 7 columns, but line 2 has 6"),
        (CSV.replace("pid\n", "pid\n7,1e12\n"), {}, "line 2, is neither"),
        (CLEAN[:-30], {}, "line 17"),
        (edited(4, 0, ["0"]), {}, "ID 0 more than once"),
        (CSV.replace("M200b", "Mvir"), {}, "no mass column.*Mvir.*--columns mass="),
        (CSV, {"columns": {"mass": "M200c"}}, "no column M200c for mass. Did you mean M200b"),
        (CSV, {"columns": {"mas": "M200b"}}, "Did you mean mass"),
        (CSV, {"columns": {"x": "y", "y": "y"}}, "two roles"),
        (CSV.replace("rs", "X"), {}, "several columns for x"),
        (ROWS, {}, "no line that names them"),
        ("", {}, "no row of numbers"),
        (CSV, {"box_size": None}, "never guessed.*--box-size"),
        (CSV, {"redshift": None}, "never guessed.*--redshift"),
        (CSV, {"box_size": 20}, "in a box of 20"),
        (CSV, {"box_size": 30_000}, "times the mass of a box"),
        (CLEAN, {"Omega_m": 0.31}, "0.31 according to the options, but 0.276"),
        (CLEAN, {"length_unit": "kpc/h"}, "says that its positions are in Mpc / h"),
        (CSV, {"h": 70}, "must lie between"),
        (CSV, {"mass_unit": 1e-10}, "--mass-unit"),
        (CSV.replace("M200b", "M200b [Msun]"), {}, "unit Msun, without h.*--length-unit"),
        (CSV.replace(",x,", ",x [Mpc],"), {}, "unit Mpc, without h.*--mass-unit"),
        (CSV.replace(",-1", ",99"), {}, "no hosts"),
    ],
    ids=lambda value: "" if not isinstance(value, str) or "\n" in value else value[:25],
)
def test_doubtful_files_are_refused_by_name(tmp_path, content, options, cause):
    with pytest.raises(HodsimError, match=cause):
        read(tmp_path, content, **options)


def test_column_maps_and_units(tmp_path):
    numbers = {"id": 0, "mass": 1, "scale_radius": "2", "x": 3, "y": 4, "z": 5, "pid": 6}
    assert_same(read(tmp_path, ROWS, columns=numbers))
    other = {"p": 1000 * HALOS.position, "w": np.log10(HALOS.mass) - 10, "rs": 1000 * HALOS.scale_radius}
    options = {"columns": {"position": "p", "log_mass": "w"}, "length_unit": "kpc/h", "mass_unit": 1e10}
    assert_same(read_halos(other | {"pid": ARRAYS["pid"]}, **options, **FACTS))
    virial = read(tmp_path, CSV.replace("M200b", "Mvir"), columns={"mass": "mvir"})
    assert virial.mass_definition == "vir"
    assert virial.radius == pytest.approx(
        HALOS.radius * np.cbrt(200 / 355), rel=0.005
    )  # Δ = 355 at Ω_m 0.276


@pytest.mark.parametrize("kind", ["hdf5", "compound", "npz", "npy", "frame"])
def test_arrays(tmp_path, kind):
    path, records = tmp_path / f"halos.{kind}", pd.DataFrame(ARRAYS).to_records(index=False)
    if kind in ("hdf5", "compound"):
        with h5py.File(path, "w") as file:
            file.create_group("Header").attrs.update(BoxSize=[30.0] * 3, Omega0=OMEGA_M, Redshift=0)
            file.update(
                {"halos": records} if kind == "compound" else {f"halos/{k}": v for k, v in ARRAYS.items()}
            )
    elif kind == "npz":
        np.savez_compressed(path, **ARRAYS, **FACTS)
    elif kind == "npy":
        np.save(path, records)
    source = pd.DataFrame(ARRAYS) if kind == "frame" else path
    assert_same(read_halos(source, **FACTS if kind in ("npy", "frame") else {}))
    if kind != "frame":
        path.write_bytes(path.read_bytes()[:-200])
        with pytest.raises(HodsimError, match="truncated"):
            read_halos(path, **FACTS)


def test_pickles_are_not_loaded(tmp_path):
    np.savez(tmp_path / "a.npz", **ARRAYS | {"x": ARRAYS["x"].astype(object)})
    with pytest.raises(HodsimError, match="other than numbers"):
        read_halos(tmp_path / "a.npz", **FACTS)


def test_size_limits(tmp_path, monkeypatch):
    with h5py.File(tmp_path / "huge.h5", "w") as file:
        for name in ("x", "y", "z", "mass"):
            file.create_dataset(name, (10**11,), "f4", chunks=(1000,))
    with pytest.raises(HodsimError, match="more than 500,000,000 haloes"):
        read_halos(tmp_path / "huge.h5", **FACTS)
    monkeypatch.setattr(columns, "MAX_HALOS", 11)
    with pytest.raises(HodsimError, match="more than 11 haloes"):
        read(tmp_path, CSV)
    monkeypatch.setattr(text_catalogue, "MAX_CATALOGUE_BYTES", 100)
    with pytest.raises(HodsimError, match="more than 100 bytes"):
        read(tmp_path, CSV)


def test_subhaloes_are_dropped_or_found(tmp_path):
    assert read(tmp_path, rockstar_text(HALOS, np.array([-1, 0, 1] + [-1] * 9))).id.tolist() == [
        0,
        *range(3, 12),
    ]
    crowd = toy_halos(1500)
    inside = np.linalg.norm(separations(crowd.position, crowd.position, 30), axis=2) < crowd.radius
    host = ~np.any(inside & (crowd.radius > crowd.radius[:, None]), axis=1)
    found = read(tmp_path, rockstar_text(crowd), columns={"pid": "none"})
    assert_same(found, crowd.select(host))
    assert f"hosts were found here: {np.sum(~host)} of 1,500" in found.notes[0]
    with pytest.raises(HodsimError, match="span only"):
        read(tmp_path, rockstar_text(crowd.select(crowd.position[:, 0] < 15)))


def test_one_epoch_of_merger_trees(tmp_path):
    names = "#scale(0) id(1) M200b(2) rs(3) x(4) y(5) z(6) pid(7)\n12\n"
    rows = ROWS.replace(",", " ").splitlines()
    trees = names + "".join(f"#tree {i}\n1.0000 {row}\n0.5000 9{row}\n" for i, row in enumerate(rows))
    assert_same(read(tmp_path, trees))
    assert read(tmp_path, trees, redshift=1).id[0] == 90
    with pytest.raises(HodsimError, match="Choose one epoch with --redshift"):
        read(tmp_path, trees, redshift=None)


@given(
    values=st.lists(st.tuples(st.floats(1e11, 1e14), *[st.floats(0, 29.999)] * 3), min_size=1, max_size=8),
    first_id=st.integers(0, 2**62),
    order=st.permutations(range(6)),
    delimiter=st.sampled_from([" ", "   ", "\t", ",", ";", "|"]),
    comma=st.booleans(),
    mark=st.sampled_from(["", "#", "# ", "% "]),
)
def test_round_trips_are_exact(tmp_path_factory, values, first_id, order, delimiter, comma, mark):
    rows = [("ID", "Mass", "X", "y", "Z", "PID")] + [(first_id + i, *row, -1) for i, row in enumerate(values)]
    text = mark + "\n".join(delimiter.join(str(row[k]) for k in order) for row in rows)
    found = read(
        tmp_path_factory.getbasetemp(), text.replace(".", ",") if comma and delimiter != "," else text
    )
    assert np.column_stack([found.mass, found.position]).tolist() == list(map(list, values))
    assert found.id.tolist() == [row[0] for row in rows[1:]]


@given(
    st.sampled_from([CLEAN, CSV, VARIANTS["quoted decimal commas"]]),
    st.lists(
        st.tuples(st.integers(0, 400), st.integers(0, 30), st.text('019.,;e-#" \n\t\0xé', max_size=5)),
        max_size=4,
    ),
)
def test_damage_gives_haloes_or_a_message(tmp_path_factory, text, edits):
    for start, length, insert in edits:
        text = text[:start] + insert + text[start + length :]
    try:
        halos = read(tmp_path_factory.getbasetemp(), text)
    except HodsimError as error:
        assert "halos.txt" in str(error)
    else:
        assert np.all((halos.position >= 0) & (halos.position < 30))
        assert np.all(np.isfinite(halos.radius) & (halos.radius > 0))


def test_missing_scale_radii_are_said(tmp_path):
    found = read(tmp_path, rockstar_text(replace(HALOS, scale_radius=HALOS.scale_radius * (HALOS.id > 0))))
    assert found.notes == ("1 hosts have no scale radius and got the median concentration.",)
    assert 4 < found.radius[0] / found.scale_radius[0] < 12


@pytest.mark.parametrize(("box", "hosts"), [("big_r1", 959), ("big_r2", 1006), ("small_r1", 819)])
def test_rockstar_files_agree_on_the_hosts(external, box, hosts):
    folder = external / "sims" / box
    parents = read_halos(folder / "out_0.parents.list")
    assert len(parents) == hosts
    for name in ("out_0.list", "halos_0.*.ascii"):
        found = read_halos(folder / name)
        np.testing.assert_array_equal(found.id, parents.id)
        np.testing.assert_allclose(found.mass, parents.mass, rtol=1e-4)
        np.testing.assert_allclose(found.scale_radius, parents.scale_radius, atol=1e-6)
    with pytest.raises(HodsimError, match=r"covers 1\d.\d% of the box|covers \d.\d% of the box"):
        read_halos(folder / "halos_0.0.ascii")


def test_consistent_trees(external):
    path = external / "outside" / "consistent_trees" / "out_9.trees"
    rows, halos = np.loadtxt(path), read_halos(path)
    rows = rows[rows[:, 5] == -1]
    rows = rows[np.argsort(rows[:, 1])]
    np.testing.assert_array_equal(halos.mass, rows[:, 39])
    np.testing.assert_array_equal(halos.position, rows[:, 17:20])
    np.testing.assert_allclose(halos.scale_radius, rows[:, 12] / 1000)
    assert (halos.box_size, halos.redshift, halos.cosmology.Omega_m, halos.cosmology.h) == (
        500,
        0,
        0.306338,
        0.6781,
    )
