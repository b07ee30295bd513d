"""What a measurement's file states is honoured or refused by name: units, forms, layouts and covariances."""

from functools import partial

import numpy as np
import pytest
from measurement_helpers import (
    CLEAN,
    COV,
    EDGES,
    HIGH,
    IN_MPC,
    LOW,
    PAIRS,
    ZERO,
    E,
    H,
    R,
    W,
    Z,
    check,
    read_in,
    rows,
)
from numpy.testing import assert_allclose

from cobaya_hodsim import HodsimError
from cobaya_hodsim.observations.own_data import load_own_data
from cobaya_hodsim.observations.units import parse_unit


@pytest.fixture
def read(tmp_path):
    return partial(read_in, tmp_path)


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
    "inverse in its own unit": (
        CLEAN,
        {"inverse_covariance": "# units: Mpc^-2\n" + rows(np.linalg.inv(COV / H**2)), "fiducial_h": H},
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
    ("# box in kpc\n" + CLEAN, {}, "line 1 says kpc"),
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
    ("# physical or comoving\n" + CLEAN, {}, "frame: comoving or frame: physical"),
    ("# rp in Mpc/h\n" * 2001 + CLEAN, {}, "limit, 2000"),
    ("# rp in kpc/h\nrp[Mpc/h] wp err\n" + CLEAN, {}, "says kpc/h; .* says Mpc/h"),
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


def test_a_stated_pi_max_is_checked(tmp_path):
    (tmp_path / "pi.txt").write_text("# z = 0.7, pi_max = 20 Mpc/h\n" + CLEAN)
    options = {"data": tmp_path / "pi.txt", "threshold": -20}
    assert load_own_data(options | {"pi_max": 20}).measurements[0].sample.binning.pi_max == 20
    with pytest.raises(HodsimError, match="line 1 says that π_max is 20"):
        load_own_data(options | {"pi_max": 40})


def test_a_joint_covariance_is_converted_sample_by_sample(tmp_path):
    joint, scale = np.kron([[1, 0.3], [0.3, 1]], COV), np.concatenate([np.full(6, 1 / H), R])
    np.save(tmp_path / "joint.npy", np.linalg.inv(joint * np.outer(scale, scale)))
    (tmp_path / "a.txt").write_text("rp[Mpc] wp err\n" + IN_MPC)
    (tmp_path / "b.txt").write_text("rp rpwp\n" + rows(R, R * W))
    samples = {name: {"data": tmp_path / f"{name}.txt"} for name in "ab"}
    options = {"inverse_covariance": tmp_path / "joint.npy", "fiducial_h": H, "threshold": -20, "pi_max": 40}
    assert_allclose(load_own_data(options | {"samples": samples}).joint_covariance, joint, rtol=1e-10)


def test_a_file_can_be_its_own_covariance(read, tmp_path):
    (path := tmp_path / "both.txt").write_text(rows(R, W, COV))
    assert_allclose(read(path, covariance=path).covariance, COV)
