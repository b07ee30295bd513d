"""What a measurement's file states is honoured or refused by name: units, forms, layouts and covariances."""

import gzip
import sys

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from cobaya_hodsim import HodsimError
from cobaya_hodsim.observations import array_files
from cobaya_hodsim.observations.own_data import load_own_data, read_sample
from cobaya_hodsim.observations.units import parse_unit

EDGES = np.geomspace(0.2, 20, 7)
R = np.array([0.294, 0.632, 1.363, 2.936, 6.325, 13.626])
W = np.array([279.58, 151.57, 81.96, 44.36, 24.01, 12.99])
E = np.array([16.775, 9.094, 4.918, 2.662, 1.441, 0.779])
COV = np.outer(E, E) * 0.5 ** abs(np.subtract.outer(range(6), range(6)))
PAIRS = np.array([720, 2104, 6170, 18068, 52910, 154944])
H, Z = 0.7, 0.5


def rows(*columns, form=None):
    table = np.column_stack(columns).tolist()
    return "".join((form.format(*row) if form else " ".join(map(repr, row))) + "\n" for row in table)


CLEAN, IN_MPC = rows(R, W, E), rows(R / H, W / H, E / H)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("stated")


@pytest.fixture(scope="module")
def read(folder):
    """Reads a sample whose files are given by their text."""

    def read(data, **options):
        options["data"] = data
        for option, text in options.items():
            if isinstance(text, str) and "\n" in text:
                options[option] = folder / f"{option[:4]}.txt"
                options[option].write_text(text, encoding="utf-8")
        return read_sample(options)

    return read


def check(data, rtol=1e-12):
    errors = data.errors if data.covariance is None else np.sqrt(np.diag(data.covariance))
    assert_allclose([data.r_p, data.values, errors], [R, W, E], rtol=rtol)


@pytest.mark.parametrize(
    ("texts", "powers"),
    [
        (
            r"Mpc/h|h^-1 Mpc|h-1.Mpc|hMpc|Mpc_h|cMpc/h|$h^{-1}\,\mathrm{Mpc}$|h⁻¹ Mpc|Mpc / littleh|h^-1^Mpc",
            (0, 1, 0, -1),
        ),
        ("kpc|pkpc|1000 pc|10+3pc|kiloparsec", (-3, 1, 0, 0)),
        ("(Mpc/h)^2|h2Mpc2|Mpc2/h2|h**-2 Mpc**2", (0, 2, 0, -2)),
        ("h70^-1 Mpc|Mpc/h_{70}", (np.log10(0.7), 1, 0, -1)),
        (r"h Msun/pc^2|hMsun_pc2|h M_\odot pc^{-2}|1e12 h solMass/Mpc2|(Msun/h)/(pc/h)^2", (12, -2, 1, 1)),
    ],
)
def test_spellings_of_units(texts, powers):
    for text in texts.split("|"):
        unit = parse_unit(text)
        assert (unit.decades, unit.length, unit.mass, unit.h) == pytest.approx(powers), text


NEED_H = {
    "brackets": "rp[Mpc] wp[Mpc] err\n",
    "radii only": "# r_p (Mpc), w_p, sigma\n",
    "after the names": "# rp wp err [Mpc]\n",
    "ends of names": "rp_Mpc wp_Mpc wp_err_Mpc\n",
    "a row": "rp wp err\nMpc Mpc Mpc\n---- ---- ----\n",
    "a commented row": "# rp wp err\n# (Mpc) (Mpc) (Mpc)\n",
    "too few names": "# rp_Mpc wp_Mpc\n",
    "in a quotient": "rp/(Mpc) wp/Mpc err\n",
    "a short row": "# rp wp err\n# Mpc Mpc\n",
    "a sentence": "# Units: rp in Mpc, wp and wp_err in Mpc; the box is 1 Gpc/h\nrp wp wp_err\n",
    "a sentence and no names": "# All distances are in Mpc (H0 = 70 km/s/Mpc)\n",
    "beside the names": "rp wp err # in Mpc\n",
    "numbered lines": "# Column 1: r_p in Mpc\n# Column 2: w_p in Mpc\n# Column 3: error on w_p\n",
    "ecsv": "# %ECSV 1.0\n# ---\n# datatype:\n# - {name: rp, unit: Mpc}\n# - {name: wp, unit: Mpc}\n# - {name: e_wp}\n"
    "rp wp e_wp\n",
}


@pytest.mark.parametrize("form", NEED_H)
@pytest.mark.parametrize("columns", [None, [1, 2, 3]], ids=str)
def test_mpc_needs_the_users_h(read, form, columns):
    with pytest.raises(HodsimError, match=r"in Mpc, .*fiducial_h"):
        read(NEED_H[form] + IN_MPC, columns=columns)
    check(read(NEED_H[form] + IN_MPC, columns=columns, fiducial_h=H))


LATEX = r"${} $ & ${} \pm {}$ \\"
READ = {
    "kpc": ("rp[kpc/h] wp[Mpc/h] err\n" + rows(1e3 * R, W, E), {}),
    "an unused h": ("rp[Mpc/h] wp err\n" + CLEAN, {"fiducial_h": H}),
    "amounts": ("# r_p from 100 kpc/h to 30 Mpc/h, n = 1e-3 (h/Mpc)^3, M > 1e12 Msun\n" + CLEAN, {}),
    "titles": ("# SDSS DR7 wp\n# wp from xi(rp,pi)\n# projected correlation function\n" + CLEAN, {}),
    "units option": (rows(1e3 * R / H, W, E), {"units": ["kpc", "Mpc/h"], "fiducial_h": H}),
    "units settle a doubt": ("# rp and wp in h^-1 Mpc\nrp[Mpc] wp[Mpc] err\n" + CLEAN, {"units": "Mpc/h"}),
    "physical": ("# physical coordinates\n" + rows(R / 1.5, W / 1.5, E / 1.5), {"redshift": Z}),
    "product": ("rp rp*wp err\n" + rows(R, R * W, R * E), {}),
    "product in words": ("# r_p  r_p w_p(r_p)  error\n" + rows(R, R * W, R * E), {"columns": [1, 2, 3]}),
    "product with a tag": ("rp rpwp_red err_red\n" + rows(R, R * W, R * E), {"columns": [1, 2, 3]}),
    "product and bound": ("rp_hMpc rpwp_h2Mpc2 rpwp_upper\n" + rows(R, R * W, R * (W + E)), {}),
    "product by key": (rows(R, R * W, R * E), {"columns": {"rp": 1, "rp*wp": 2, "error": 3}}),
    "quotient": ("rp wp/rp err\n" + rows(R, W / R, E / R), {}),
    "log10": (
        "log10(rp/kpc/h) log10(wp)[Mpc/h] err\n" + rows(np.log10(1e3 * R), np.log10(W), E / W / np.log(10)),
        {},
    ),
    "log by key": ("log_rp wp err\n" + rows(np.log(R), W, E), {"columns": {"ln_rp": 1, "wp": 2, "error": 3}}),
    "bounds": ("rp wp wp_lo wp_hi\n" + rows(R, W, W - 0.8 * E, W + 1.2 * E), {}),
    "two errors": ("rp wp E_wp e_wp\n" + rows(R, W, 1.2 * E, 0.8 * E), {}),
    "exact case": ("rp wp E_wp e_wp\n" + rows(R, W, 1.3 * E, E), {"columns": ["rp", "wp", "e_wp"]}),
    "two errors by key": (
        rows(R, W, 1.2 * E, 0.8 * E),
        {"columns": {"rp": 1, "wp": 2, "error_high": 3, "error_low": 4}},
    ),
    "per cent": ("rp wp err[%]\n" + rows(R, W, 100 * E / W), {}),
    "fraction": ("rp wp err/wp\n" + rows(R, W, E / W), {"columns": [1, 2, 3]}),
    "variance": ("rp wp wp_var\n" + rows(R, W, E**2), {}),
    "pycorr": ("# mode = rppi\n# rpmid rpavg corr(rp) std(rp)\n" + rows(1.07 * R, R, W, E), {}),
    "value (error)": ("Table 3\nr_p\tw_p\n" + rows(R, W, E, form="{}\t{} ({})"), {}),
    "value ± error": (rows(R, W, E, form="{} {} +/- {}"), {}),
    "latex rows": (rows(R, W, E, form=LATEX), {}),
    "latex, two-sided": (rows(R, W, 1.2 * E, 0.8 * E, form=r"{} & ${}^{{+{}}}_{{-{}}}$ \\"), {}),
    "latex table": (
        "\\begin{tabular}{cc}\n\\hline\n$r_p$ & $w_p(r_p)$ \\\\\n($h^{-1}$\\,kpc) & ($h^{-1}$\\,Mpc) \\\\ \\hline\n"
        + rows(1e3 * R, W, E, form=LATEX)
        + "\\end{tabular}\n",
        {},
    ),
    "wide, by its covariance": (rows(R, 4 * W, 9 * E, W, E), {"covariance": rows(COV)}),
    "inverse": (rows(R, W), {"inverse_covariance": rows(np.linalg.inv(COV))}),
    "covariance in its own unit": (
        CLEAN,
        {"covariance": "# covariance in Mpc^2\n" + rows(COV / H**2), "fiducial_h": H},
    ),
    "covariance of a product": ("rp rpwp\n" + rows(R, R * W), {"covariance": rows(COV * np.outer(R, R))}),
    "beside": ("# rp wp wp_cov [Mpc/h]\n" + rows(R, W, COV), {"columns": [1, 2, 3]}),
    "below": (rows(R, W) + rows(COV), {}),
    "fractional below": ("10.0 10.5 6\n" + CLEAN + rows(COV / np.outer(W, W)), {}),
}


@pytest.mark.parametrize("form", READ)
def test_stated_forms_give_the_clean_numbers(read, form):
    data = read(READ[form][0], **READ[form][1])
    check(data)
    if data.covariance is not None:
        assert_allclose(data.covariance, COV, rtol=1e-12)


LOW, HIGH, ZERO = EDGES[:-1], EDGES[1:], np.zeros(6)
BINNED = {
    "corrfunc": (rows(LOW, HIGH, ZERO, W, PAIRS, ZERO), {}),
    "corrfunc with means": (rows(LOW, HIGH, R, W, PAIRS, ZERO + 0.9), {}),
    "corrfunc, counts first": (rows(LOW, HIGH, ZERO, PAIRS, W), {}),
    "corrfunc, w_p first": (rows(W, R, LOW, HIGH, PAIRS), {}),
    "corrfunc's names": ("rmin rmax rpavg wp npairs\n" + rows(LOW, HIGH, ZERO, W, PAIRS), {}),
    "one edge chosen": (rows(LOW, HIGH, ZERO, W, PAIRS, ZERO), {"columns": [1, 4]}),
    "edges by key": (rows(HIGH, W, LOW), {"columns": {"rp_min": 3, "rp_max": 1, "wp": 2}}),
    "values alone": (rows(W), {"rp_edges": EDGES.tolist()}),
    "pairs of edges": (rows(R, W), {"rp_edges": rows(LOW, HIGH)}),
    "edges in their own unit": (rows(R, W), {"rp_edges": "# edges in kpc/h\n" + rows(1e3 * EDGES)}),
}


@pytest.mark.parametrize("form", BINNED)
def test_bins(read, form):
    data = read(BINNED[form][0], covariance=rows(COV), **BINNED[form][1])
    assert_allclose([*data.edges, data.values], [LOW, HIGH, W], rtol=1e-12)


REFUSED = [
    ("rp[kpc/h] wp err\n" + CLEAN, {}, "no unit for the values"),
    ("rp[arcmin] wp err\n" + CLEAN, {}, "arcmin is no unit of r_p"),
    ("rp wp err\ndeg -- --\n" + CLEAN, {}, "deg is no unit of r_p"),
    ("rp[Mly] wp err\n" + CLEAN, {}, "says Mly"),
    ("rp wp[(Mpc/h)^2] err\n" + CLEAN, {}, "no unit of w_p"),
    ("# rp: in h^-1 Mpc\nrp[Mpc] wp[Mpc] err\n" + CLEAN, {}, "unclear"),
    ("# softening in kpc\n" + CLEAN, {}, "line 1 says kpc"),
    ("rp[Mpc] wp err\n" + CLEAN, {"units": "Mpc/h"}, "Leave units out"),
    (CLEAN, {"units": "km"}, "units is 'km'"),
    (CLEAN, {"units": "Mpc", "fiducial_h": 70}, "as in 0.7"),
    ("rp[pMpc/h] wp err\n" + CLEAN, {}, "redshift"),
    ("# comoving\n" + CLEAN, {"frame": "physical"}, "Leave frame out"),
    ("# log rp  log wp  err\n" + CLEAN, {}, "unknown base"),
    ("r xi sigma_xi\n" + CLEAN, {}, "is ξ"),
    ("meanr xi sigma_xi\n" + CLEAN, {"columns": {"rp": 1, "wp": 2}}, "is ξ"),
    ("# savg corr0(s) std0(s)\n" + CLEAN, {"columns": [1, 2, 3]}, "is ξ"),
    ("# theta w err\n" + CLEAN, {}, "angle"),
    ("rp wp/wp_ref err\n" + CLEAN, {"columns": [1, 2, 3]}, "a ratio"),
    ("rp rp^2*wp err\n" + CLEAN, {"columns": [1, 2, 3]}, "a power"),
    ("rp wp wp_16\n" + rows(R, W, W - E), {"columns": [1, 2, 3]}, "too large"),
    ("# physical, not comoving\n" + CLEAN, {}, "frame: comoving or frame: physical"),
    ("# rp in Mpc/h\n" * 2001 + CLEAN, {}, "limit, 2000"),
    ("R DeltaSigma err\n" + CLEAN, {}, "is ΔΣ"),
    ("# the xi(r) of our sample\n" + CLEAN, {}, "speaks of ξ"),
    ("# shown is r_p x w_p for red galaxies\n" + CLEAN, {}, "speaks of a product"),
    ("# x y dy\n" + CLEAN, {}, r"cannot tell .* set columns: \[1, 2, 3\]"),
    ("# x y dy\n" + rows(R, R * W, R * E), {}, "cannot tell .*rp: COLUMN"),
    (rows(R, np.log10(W), E / W), {"columns": [1, 2, 3]}, "hardly falls"),
    (
        "rpmid rpavg corr(rp) std(rp)\n" + rows(R, R, W, E),
        {"columns": [1, 2, 3]},
        "is r_p, not w_p. Leave columns out",
    ),
    (rows(R, E, W), {"columns": [1, 2, 3]}, "column 3 is too large"),
    ("rp wp wp_lo\n" + CLEAN, {}, "unlike the lower bound"),
    (rows(R, 4 * W, 9 * E, W, E), {}, r"columns: \[1, 2, 3\] or columns: \[1, 4, 5\]"),
    (rows(R, 4 * W, W, 9 * E, E), {"covariance": rows(COV)}, "5 columns .*rp: COLUMN"),
    (rows(R, 4 * W, 9 * E, W, E), {"covariance": rows(COV), "columns": [1, 2]}, "that of column 4"),
    (rows(W), {"covariance": rows(COV)}, "give rp_edges"),
    (rows(R, W, form="{} {}(17)"), {}, "only its last digits"),
    (CLEAN, {"covariance": rows(np.linalg.inv(COV))}, "as inverse_covariance"),
    (rows(R, W), {"covariance": rows(np.linalg.inv(COV))}, "as inverse_covariance"),
    (CLEAN, {"inverse_covariance": rows(COV)}, "as covariance"),
    (CLEAN, {"covariance": rows(COV / np.outer(W, W))}, "fractional"),
    (rows(R, W) + rows(COV / np.outer(W, W)), {}, "6 × 6 matrix below"),
]


@pytest.mark.parametrize(("text", "options", "message"), REFUSED, ids=[case[2] for case in REFUSED])
def test_refusals_name_the_cause(read, text, options, message):
    with pytest.raises(HodsimError, match=message):
        read(text, **options)


def test_a_stated_pi_max_is_checked(folder):
    (folder / "pi.txt").write_text("# z = 0.7, pi_max = 20 Mpc/h\n" + CLEAN)
    options = {"data": folder / "pi.txt", "threshold": -20}
    assert load_own_data(options | {"pi_max": 20}).measurements[0].sample.binning.pi_max == 20
    with pytest.raises(HodsimError, match="line 1 says that π_max is 20"):
        load_own_data(options | {"pi_max": 40})


def test_a_joint_covariance_is_converted_sample_by_sample(folder):
    joint, scale = np.kron([[1, 0.3], [0.3, 1]], COV), np.concatenate([np.full(6, 1 / H), R])
    np.save(folder / "joint.npy", np.linalg.inv(joint * np.outer(scale, scale)))
    (folder / "a.txt").write_text("rp[Mpc] wp err\n" + IN_MPC)
    (folder / "b.txt").write_text("rp rpwp\n" + rows(R, R * W))
    samples = {name: {"data": folder / f"{name}.txt"} for name in "ab"}
    options = {"inverse_covariance": folder / "joint.npy", "fiducial_h": H, "threshold": -20, "pi_max": 40}
    assert_allclose(load_own_data(options | {"samples": samples}).joint_covariance, joint, rtol=1e-10)


def test_a_file_can_be_its_own_covariance(read, folder):
    (path := folder / "both.txt").write_text(rows(R, W, COV))
    assert_allclose(read(path, covariance=path).covariance, COV)


def test_without_the_extra_its_name_is_given(read, folder, monkeypatch):
    (folder / "wp.fits").write_bytes(b"SIMPLE  =")
    for module in "astropy.io.fits", "astropy.table":
        monkeypatch.setitem(sys.modules, module, None)
    for data in folder / "wp.fits", "|rp|wp|\n|double|double|\n 1 2\n":
        with pytest.raises(HodsimError, match=r"cobaya_hodsim\[formats\]"):
            read(data)


def test_hdf5_attributes_name_columns_and_units(read, folder):
    with h5py.File(path := folder / "attributes.h5", "w") as file:
        file.attrs["units"] = "Mpc"
        file.create_dataset("table", data=np.column_stack([W, E, R]) / H).attrs["columns"] = [
            "wp",
            "err",
            "rp",
        ]
    check(read(path, fiducial_h=H))


def test_fits_extensions_gzip_and_limits(read, folder, monkeypatch):
    fits = pytest.importorskip("astropy.io.fits")
    table = fits.BinTableHDU(np.rec.fromarrays([R, W, E], names="RP,WP,WP_ERR"), name="DATA")
    matrix = fits.ImageHDU(COV * 1e6, fits.Header({"BUNIT": "kpc2 h-2"}), name="COV")
    fits.HDUList([fits.PrimaryHDU(), table, matrix]).writeto(path := folder / "two.fits")
    (folder / "two.fits.gz").write_bytes(gzip.compress(path.read_bytes()))
    for data, covariance in (path, f"{path}:COV"), (f"{path}.gz:DATA", f"{path}.gz"):
        assert_allclose(read(data, covariance=covariance).covariance, COV)
    (folder / "cut.fits").write_bytes(path.read_bytes()[:5800])
    with pytest.raises(HodsimError, match="truncated"):
        read(folder / "cut.fits")
    monkeypatch.setattr(array_files, "MAX_ARRAY_BYTES", 100)
    with pytest.raises(HodsimError, match="limit"):
        read(path)


#: Each unit, with the number that one internal unit is in it.
LENGTHS = {"Mpc/h": 1, "h-1.Mpc": 1, "Mpc": 1 / H, "kpc": 1e3 / H, "kpc/h": 1e3}
UNITS = {
    "w_p": ("wp", 1, LENGTHS),
    "delta_sigma": ("DeltaSigma", -2, {"h.solMass/pc2": 1, "h.solMass/Mpc2": 1e12, "solMass/pc2": H}),
}
TEXT_HEADERS = {
    "brackets": lambda names, units: "# " + "  ".join(map("{} [{}]".format, names, units)),
    "row": lambda names, units: " ".join(names) + "\n" + " ".join(units),
    "suffixes": lambda names, units: " ".join(map("{}_{}".format, names, units)),
    "sentences": lambda names, units: "".join(map("# {} in {}\n".format, names, units)) + " ".join(names),
    "silent": lambda names, units: " ".join(names),
}
ASTROPY = ["ascii.ecsv", "ascii.ipac", "ascii.mrt", "ascii.latex", "ascii.aastex", "fits", "hdf5"]


def write(path, kind, names, units, columns):
    if kind in TEXT_HEADERS:
        path.write_text(TEXT_HEADERS[kind](names, units) + "\n" + rows(*columns))
    elif kind == "attributes":
        with h5py.File(path, "w") as file:
            for name, unit, values in zip(names, units, columns, strict=True):
                file.create_dataset(name, data=values).attrs["units"] = unit
    else:
        from astropy import table
        from astropy import units as u

        extra = {"path": "data", "serialize_meta": True} if kind == "hdf5" else {}
        stated = [u.Unit(unit, format="cds") for unit in units]
        table.Table(columns, names=names, units=stated).write(path, format=kind, overwrite=True, **extra)


@pytest.mark.parametrize("kind", [*TEXT_HEADERS, "attributes", *ASTROPY])
@settings(max_examples=10)
@given(st.data())
def test_any_form_and_unit_gives_the_clean_numbers_or_a_refusal(read, folder, kind, data):
    """It is refused only when the options that the conversion needs are withheld."""
    if kind in ASTROPY:
        pytest.importorskip("astropy")
    statistic = data.draw(st.sampled_from(list(UNITS)))
    name, length, known = UNITS[statistic]
    (r_unit, r_scale), (unit, scale) = (
        data.draw(st.sampled_from(list(item.items()))) for item in (LENGTHS, known)
    )
    is_physical, is_product, is_bound, has_h = data.draw(st.tuples(*[st.booleans()] * 4))
    options = {"statistic": statistic, "fiducial_h": H if has_h else None, "redshift": Z}
    options |= {"frame": "physical"} if is_physical else {}
    options |= {"units": [r_unit, unit]} if kind == "silent" else {}
    r_scale, scale = r_scale / (1 + Z) ** is_physical, np.full(6, scale / (1 + Z) ** (length * is_physical))
    if is_product:
        name, scale, unit = f"rp_{name}", scale * R * r_scale, f"{r_unit.replace('/h', '.h-1')}.{unit}"
    order = data.draw(st.permutations(range(3)))
    names, units = ["rp", name, f"{name}_upper" if is_bound else f"e_{name}"], [r_unit, unit, unit]
    columns = [R * r_scale, W * scale, (E + W * is_bound) * scale]
    write(folder / "table", kind, *([side[k] for k in order] for side in (names, units, columns)))
    options |= {"covariance": rows(COV * np.outer(scale, scale)), "rp_edges": (EDGES * r_scale).tolist()}
    try:
        result = read(folder / "table", **options)
    except HodsimError as error:
        assert not has_h and "fiducial_h" in str(error)
    else:
        assert_allclose(
            [result.r_p, result.values, result.errors, *result.edges], [R, W, E, LOW, HIGH], rtol=1e-6
        )
        assert_allclose(result.covariance, COV, rtol=1e-6)


def test_lensing_in_physical_units_without_h(read):
    header = "# R [physical Mpc]  Delta Sigma [Msun/pc^2]  error\n"
    text = header + rows(R / H / (1 + Z), W * H * (1 + Z) ** 2, E * H * (1 + Z) ** 2)
    check(read(text, statistic="delta_sigma", fiducial_h=H, redshift=Z))
    check(read("R R*ds[1e6 Msun/pc] err\n" + rows(R, R * W, R * E), statistic="delta_sigma"))
    with pytest.raises(HodsimError, match="is w_p, and only ΔΣ"):
        read("rp wp err\n" + CLEAN, statistic="delta_sigma")


def test_real_files_equal_numpys_reading(external, monkeypatch):
    monkeypatch.chdir(external / "outside")

    def compare(table, matrix=None, **options):
        data = read_sample(options)
        assert_allclose(
            np.column_stack([data.r_p, data.values, data.errors][: table.shape[1]]), table, rtol=1e-14
        )
        if matrix is not None:
            assert_allclose(data.covariance, matrix, rtol=1e-7)

    r, product, upper = np.loadtxt(path := "desi/wp_lrg1_bwpd.csv", delimiter=",", skiprows=1).T
    data = read_sample({"data": path})
    assert_allclose([data.r_p, data.values, data.errors], [r, product / r, (upper - product) / r], rtol=1e-12)
    triangle = np.zeros((15, 15))
    triangle[np.tril_indices(15)] = (
        (external / "outside" / (cov := "desi/cov_wp_block.dat")).read_text().split()
    )
    path = "desi/wp_QSO_0.8_1.1_cut.dat"
    compare(np.loadtxt(path), triangle + np.tril(triangle, -1).T, data=path, covariance=cov)
    path, cov = "cmass/wpNSdebiasedboss5003.txt", "cmass/icovtotv7corr_b5000000_N200_splitswp7_1_19_wp.sys"
    compare(np.loadtxt(path), np.linalg.inv(np.loadtxt(cov)), data=path, inverse_covariance=cov)
    path, cov = "cmass/cmass_deltasigma_0.43_0.7.txt", "cmass/covar_matrix_smooth_cut_0.43_0.7.txt"
    compare(
        np.loadtxt(path), np.loadtxt(cov).reshape(13, 13), data=path, covariance=cov, statistic="delta_sigma"
    )
    compare(np.loadtxt(path := "eboss/wp_elg_z08.csv", delimiter=",", skiprows=10), data=path)
    for k in range(3):
        path, cov = f"boss_dr11/wp_sig_z00{k}.dat", f"boss_dr11/wp_cov_z00{k}_z00{k}.dat"
        compare(np.loadtxt(path), np.loadtxt(cov), data=path, covariance=cov)
        columns = [1, 2 * k + 2, 2 * k + 3]
        compare(
            np.loadtxt(path := "hearin2014/table_1.dat")[:, np.subtract(columns, 1)],
            data=path,
            columns=columns,
        )
    for path in (external / "outside/guo2015").glob("wpxi_*"):
        cov = str(path).replace("wpxi_", "wpxicov_")
        compare(
            np.loadtxt(path)[:, :2],
            np.loadtxt(cov)[:12, :12],
            data=path,
            covariance=cov,
            covariance_block=[1, 12],
        )
