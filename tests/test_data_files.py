"""Data, covariance and parameter files as people save them."""

import contextlib
import io
import zipfile

import h5py
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cobaya_hodsim import HodsimError
from cobaya_hodsim.observations import array_files
from cobaya_hodsim.observations.covariance_files import MAX_COVARIANCE_BYTES, read_covariance
from cobaya_hodsim.observations.data_files import read_data, read_edges
from cobaya_hodsim.observations.parameter_files import read_point

TABLE = np.array([[0.17, 2307.0, 51.5], [1.1, 274.1, 25.6], [6.7, 56.1, 3.8], [26.8, -0.93, 1.71]])
MATRIX = np.outer(TABLE[:, 2], TABLE[:, 2]) * (-0.4) ** abs(np.subtract.outer(range(4), range(4)))


def lines(rows, delimiter=" ", form="{!r}", end="\n"):
    return "".join(delimiter.join(form.format(float(value)) for value in row) + end for row in rows)


def commas(text):
    return text.replace(".", ",")


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("files") / "wp.txt"

    def save(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


def as_table(data):
    return np.column_stack([data.r_p, data.values, data.errors])


DATA = {
    "bare": lines(TABLE),
    "tabs that align": "r_p\tw_p\t\terror\n" + lines(TABLE, "\t").replace("274.1\t", "274.1\t\t"),
    "csv with spaces": "rp, wp, sigma\n" + lines(TABLE, ", "),
    "quoted csv with decimal commas": '"rp","wp","err"\n'
    + lines(TABLE, ";", '"{!r}"').replace(".", ",").replace(";", ","),
    "semicolons and decimal commas": "sep=;\nRP;WP;ERROR;\n" + commas(lines(TABLE, ";", end=";\n")) + ";;;\n",
    "spaces and decimal commas": commas(lines(TABLE)),
    "commented header, reordered": "# my data\n# w_p err_wp r_p\n# made today\n" + lines(TABLE[:, [1, 2, 0]]),
    "units": "r_p [Mpc/h]  w_p(r_p) [h^-1 Mpc]  sigma(w_p) (Mpc/h)\n" + lines(TABLE),
    "latex": "$r_p$,$\\sigma_{w_p}$,$w_\\mathrm{p}$\n" + lines(TABLE[:, [0, 2, 1]], ","),
    "title that starts with a number": "2011 SDSS DR7\n\nColumns: rp wp wp_err\n--- --- ---\n"
    + lines(TABLE, end="\n\n"),
    "title alone": "Table 7\n" + lines(TABLE),
    "extra columns": "sample,rp,pairs,wp,error,note\n"
    + "".join(f"a b,{r},12,{w},{e},fine\n" for r, w, e in TABLE),
    "a note on some rows": "rp,wp,error,note\n" + lines(TABLE, ",", end=",\n").replace("25.6,", "25.6,odd"),
    "pandas": pd.DataFrame(TABLE, columns=["rp", "wp", "std"]).to_csv(),
    "pipes": "| rp | wp | err |\n|---|---|---|\n" + "".join(f"| {r} | {w} | {e} |\n" for r, w, e in TABLE),
    "fortran": lines(TABLE, form="{:.8E}").replace("E", "D"),
    "unicode minus": lines(TABLE).replace("-", "−"),
    "trailing comments": lines(TABLE, end=" # ok\n"),
    "old mac": lines(TABLE, end="\r"),
    "utf-16": ("rp\twp\tσ\r\n" + lines(TABLE, "\t", end="\r\n")).encode("utf-16"),
    "utf-8 mark": ("rp,wp,err\n" + lines(TABLE, ",")).encode("utf-8-sig"),
    "latin-1": ("# mesuré à Paris\n" + lines(TABLE)).encode("latin-1"),
}


@pytest.mark.parametrize("form", DATA)
def test_data_as_people_save_it(saved, form):
    np.testing.assert_array_equal(as_table(read_data(saved(DATA[form]))), TABLE)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lines(TABLE).replace(" 25.6", ""), "line 2: there are 2 values where other rows have 3"),
        (lines(TABLE).replace("274.1", "525.5.9"), "line 2: in column 2, '525.5.9' is not a number"),
        (lines(TABLE).replace("0.17", "O.17"), "line 1: in column 1, 'O.17'"),
        (lines(TABLE, ",").replace("274.1", ""), "line 2: in column 2, the cell is empty"),
        (lines(TABLE).replace("2307.0", "2,307"), "line 1: the comma in '2,307'"),
        (lines(TABLE).replace("56.1", "nan"), "line 3: w_p is nan"),
        (lines(TABLE[[0, 2, 1, 3]]), "line 3: r_p is 1.1"),
        (lines(TABLE) + "Total of four rows\n", "line 5: .* not a row of numbers"),
        (lines(TABLE[:, [0, 1, 2, 2]]), "4 column.* no header"),
        (lines(abs(TABLE[:, [0, 2, 1]])), "column 3 is too large"),
        (lines([[1, 0.1, 9], [2, 0.2, 5], [3, 0.4, 3], [4, 0.8, 2]]), "row numbers"),
        ("rp wp wp\n" + lines(TABLE), "line 1: both"),
        ("rp err wp pairs\n" + lines(TABLE), "line 1: the names do not match"),
        ("# nothing\n", "no rows of numbers"),
        ("rp,wp,err\n" + lines(TABLE, ",").replace("0.17", "#DIV/0!"), "line 2: in column 1, '#DIV/0!'"),
        ("rp wp err\n? ? 2.5\n" + lines(TABLE), "line 2: .* not a row of numbers"),
        (lines([[k, 1, 1] for k in range(1, 1500)]), "limit is 1000"),
    ],
    ids=lambda value: value[:20],
)
def test_ambiguous_data_is_refused_by_line(saved, text, message):
    with pytest.raises(HodsimError, match=f"wp.txt.*{message}"):
        read_data(saved(text))


def test_columns_can_be_named_or_numbered(saved):
    path = saved("a b c d\n" + lines(TABLE[:, [2, 2, 0, 1]]))
    for columns in [3, 4, 1], ["c", "D", "b"]:
        np.testing.assert_array_equal(as_table(read_data(path, columns)), TABLE)
    with pytest.raises(HodsimError, match="no column 0"):
        read_data(path, [0, 1, 2])


def test_bin_edges(saved):
    data = read_data(saved("rp_min rp_max wp err\n1 2 9 1\n2 4 5 1\n"))
    np.testing.assert_array_equal(data.edges, [[1, 2], [2, 4]])
    for text in "1 2 4\n", "# edges\n1\n2\n4\n", "1 2\n2 4\n":
        assert read_edges(saved(text)).sides.tolist() == [[1, 2], [2, 4]]


def test_array_files(tmp_path):
    named = {"error": TABLE[:, 2], "r_p": TABLE[:, 0], "WP": TABLE[:, 1]}
    np.save(tmp_path / "plain.npy", TABLE)
    np.save(tmp_path / "transposed.npy", TABLE.T)
    np.save(tmp_path / "records.npy", pd.DataFrame(named).to_records(index=False))
    np.savez_compressed(tmp_path / "named.npz", cov=MATRIX, inv_cov=np.eye(4), **named)
    with h5py.File(tmp_path / "groups.h5", "w") as file:
        for name, values in {**named, "covariance": MATRIX}.items():
            file[f"red/{name}"], file[f"blue/{name}"] = values, 2 * values
    for name in "plain.npy", "transposed.npy", "records.npy", "named.npz", "groups.h5:red":
        np.testing.assert_array_equal(as_table(read_data(tmp_path / name)), TABLE)
    for name in "named.npz", "groups.h5:red", "groups.h5:/red/covariance":
        np.testing.assert_allclose(read_covariance(tmp_path / name), MATRIX)
    for reader in read_data, read_covariance:
        with pytest.raises(HodsimError, match=r"groups.h5:blue or|Cannot tell"):
            reader(tmp_path / "groups.h5")


class Trap:
    def __reduce__(self):
        return pytest.fail, ("a pickle was loaded",)


def test_pickles_are_never_loaded(tmp_path):
    np.save(tmp_path / "objects.npy", np.array([Trap()]))
    np.savez(tmp_path / "mixed.npz", cov=MATRIX, notes=np.array([Trap()]))
    with pytest.raises(HodsimError, match="never loaded"):
        read_covariance(tmp_path / "objects.npy")
    np.testing.assert_allclose(read_covariance(tmp_path / "mixed.npz"), MATRIX)


def test_oversized_files_are_refused_before_they_are_read(tmp_path):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"shape": (10**6, 10**6), "fortran_order": False, "descr": "<f8"}
    )
    (tmp_path / "big.npy").write_bytes(header.getvalue())
    with zipfile.ZipFile(tmp_path / "big.npz", "w") as archive:
        archive.writestr("cov.npy", header.getvalue())
    with h5py.File(tmp_path / "big.h5", "w") as file:
        file.create_dataset("cov", (array_files.MAX_ARRAY_BYTES,), float, chunks=True)
    with (tmp_path / "big.txt").open("wb") as file:
        file.truncate(MAX_COVARIANCE_BYTES + 1)
    for path in tmp_path.iterdir():
        with pytest.raises(HodsimError, match="limit"):
            read_covariance(path)


PAIRS = [(i, j) for i in range(4) for j in range(4)]
COVARIANCES = {
    "square": "# covariance\n" + lines(MATRIX),
    "wrapped by row": "".join(lines([row[:3], row[3:]]) for row in MATRIX),
    "wrapped freely": lines(np.array_split(MATRIX.ravel(), range(5, 16, 5))),
    "one column": "cov\n" + lines(MATRIX.reshape(-1, 1)),
    "one column, decimal commas": commas(lines(MATRIX.reshape(-1, 1))),
    "one row": lines([MATRIX.ravel()], ","),
    "i j value": "i j cov\n" + "".join(f"{i} {j} {MATRIX[i, j]}\n" for i, j in PAIRS),
    "i j value from 1, a triangle": lines([i + 1, j + 1, MATRIX[i, j]] for i, j in PAIRS[::-1] if i <= j),
    "i j value, reordered, with a note": "cov,note,j,i\n"
    + "".join(f"{MATRIX[i, j]},ok,{j},{i}\n" for i, j in PAIRS),
    "lower triangle": lines(row[: i + 1] for i, row in enumerate(MATRIX)),
    "semicolons": commas(lines(MATRIX, ";")),
    "pandas": pd.DataFrame(MATRIX).to_csv(),
    "pandas without index": pd.DataFrame(MATRIX).to_csv(index=False),
    "labelled": pd.DataFrame(MATRIX, list("abcd"), list("abcd")).to_csv(),
}


@pytest.mark.parametrize("form", COVARIANCES)
def test_covariances_as_people_save_them(saved, form):
    np.testing.assert_allclose(read_covariance(saved(COVARIANCES[form])), MATRIX, rtol=1e-15)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("4 1 0\n1 4\n0 1 4\n", "line 2 has 2 numbers where most have 3"),
        ("4 1 0\n1 4 1\n0 2 4\n", "line 2: the matrix is not symmetric"),
        ("4 1 0\n1 inf 1\n0 1 4\n", "line 2: inf"),
        ("0 0 4\n0 1 1\n1 1 4\n2 2 4\n", "has no entry 0, 2"),
        ("0 0 4\n0 1 1\n0 1 2\n1 1 4\n", "line 2: .* given again"),
    ],
)
def test_ambiguous_covariances_are_refused(saved, text, message):
    with pytest.raises(HodsimError, match=f"wp.txt.*{message}"):
        read_covariance(saved(text))


def test_one_users_copy_of_the_zehavi_tables(external):
    folder = external / "outside/zehavi2011"
    assert read_data(folder / "table7/table7.dat", [1, 4, 5]).values[0] == 536.1
    with pytest.raises(HodsimError, match="13 column"):
        read_data(folder / "table7/table7.dat")
    with pytest.raises(HodsimError, match="line 2: there are 11 values where other rows have 13"):
        read_data(folder / "table9/table9.dat", [1, 4, 5])
    with pytest.raises(HodsimError, match="HTML page"):
        read_covariance(folder / "table9/wp_covar_23.0_23.0_mblue.dat")


POINT = {"logMmin_21": 12.85, "sigma_logM_21": 0.001, "alpha_21": -1.5}
POINTS = {
    "yaml": "---\nlogMmin_21: 12.85  # best\nsigma_logM_21: 1e-3\nalpha_21: −1.5\n",
    "nested": "params:\n  logMmin_21: 12.85\n  sigma_logM_21: 1.0D-03\n  alpha_21: '-1.5'\n",
    "json": '{"logMmin_21": 12.85,\n\t"sigma_logM_21": 1e-3, "alpha_21": -1.5}',
    "ini": "My best fit\nlogMmin_21 = 12.85\nsigma_logM_21=0.001\nalpha_21 = -1.5\n",
    "csv": "name;value\nlogMmin_21;12,85\nsigma_logM_21;0,001\nalpha_21;-1,5\n".encode("utf-16"),
    "columns": "Value,error,Name\n12.85,1,logMmin_21\n0.001,1,sigma_logM_21\n-1.5,1,alpha_21\n",
    "one row": "# logMmin_21 sigma_logM_21 alpha_21\n 12.85 0.001 -1.5\n",
    "getdist": " -log(Like) = 8\n  chi-sq    = 16\n\n"
    " 1  1.285e+01 logMmin_21 \\log M\n 2 1e-3 sigma_logM_21 s\n\n 3 -1.5 alpha_21 a\n",
}


@pytest.mark.parametrize("form", POINTS)
def test_parameter_files(saved, form):
    assert read_point(saved(POINTS[form])) == POINT


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a_1: 1\na_1: 2\n", "line 2: a_1 is given twice"),
        ("a_1: 1.2.3\n", "line 1: a_1 is '1.2.3'"),
        ("a_1: {prior: [0, 1]}\n", "line 1: a_1 is .* not a number"),
        ("a_1: 1\nand so on\n", "line 2: expected a name"),
        ("# a b c\n1 2 3\n4 5 6\n", "more than one point"),
        ("{a_1: 1", "not valid YAML"),
        ("", "no parameters"),
        ("name,value\na_1,#N/A\n", "line 2: a_1 is '#N/A'"),
    ],
)
def test_bad_parameter_files(saved, text, message):
    with pytest.raises(HodsimError, match=message):
        read_point(saved(text))


NUMBERS = st.floats(-1e30, 1e30)
STYLES = st.tuples(
    st.sampled_from([(" ", "."), ("\t", "."), (",", "."), (";", "."), (";", ","), ("\t", ","), ("   ", ",")]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
)


def styled(rows, style, header=()):
    (delimiter, mark), end, encoding = style
    text = delimiter.join(header) + end + lines(rows, delimiter, "{:.17e}", end).replace(".", mark)
    return text.encode(encoding)


@given(
    st.lists(
        st.tuples(st.floats(1e-3, 1e3), NUMBERS, st.floats(1e-9, 1e9)),
        min_size=1,
        max_size=9,
        unique_by=lambda row: row[0],
    ),
    STYLES,
    st.permutations(range(3)),
)
def test_data_round_trips_exactly(saved, rows, style, order):
    table = np.array(sorted(rows))
    path = saved(styled(table[:, order], style, [("rp", "wp", "error")[column] for column in order]))
    np.testing.assert_array_equal(as_table(read_data(path)), table)


@given(st.integers(2, 7), st.integers(1, 9), STYLES, st.integers(0, 999))
def test_covariances_round_trip_exactly(saved, size, width, style, seed):
    matrix = np.random.default_rng(seed).normal(size=(size, size))
    matrix += matrix.T
    rows = np.array_split(matrix.ravel(), range(width, size * size, width))
    np.testing.assert_array_equal(read_covariance(saved(styled(rows, style))), matrix)


@given(
    st.dictionaries(st.from_regex(r"[a-z]{1,5}_[0-9]{2}", fullmatch=True), NUMBERS, min_size=1),
    st.sampled_from([": ", " = ", " ", ",", "\t"]),
)
def test_points_round_trip_exactly(saved, point, mark):
    assert read_point(saved("".join(f"{name}{mark}{value!r}\n" for name, value in point.items()))) == point


PIECES = st.sampled_from(
    [
        *'0123.,;-e \t\n\n\n#"{}:[|]()&±*/^',
        "Mpc",
        "h",
        "log",
        "1 ",
        "2 ",
        "0 ",
        "rp",
        "wp",
        "err",
        "nan",
        "1e999",
        "a_1",
    ]
)


@given(
    st.one_of(
        st.lists(PIECES, max_size=60).map("".join),
        st.text(),
        st.binary(),
        st.binary().map(b"\x93NUMPY\x01\0".__add__),
    )
)
def test_no_input_gives_a_traceback(saved, content):
    for reader in read_data, read_covariance, read_edges, read_point:
        with contextlib.suppress(HodsimError):
            assert reader(saved(content)) is not None
