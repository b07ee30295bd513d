"""Remarks and marks in a measurement's file: what the first release read still reads, and statements count."""

import sys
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
    E,
    H,
    R,
    W,
    Z,
    check,
    read_in,
    rows,
)

from cobaya_hodsim import HodsimError

MATRIX = {"covariance": rows(COV)}
PHYSICAL, PRODUCT = rows(R / 1.5, W / 1.5, E / 1.5), rows(R, R * W, R * E)


@pytest.fixture
def read(tmp_path):
    return partial(read_in, tmp_path)


IN_PASSING = [
    *(
        "bright red centrals",
        "volume limited",
        "jackknife errors included",
        "log spaced bins",
        "high mass bin",
    ),
    *("r < 17.77", "log(M*/Msun) > 11", "0.1 500.0 30.0", "w/o weights", "1. SDSS\n# 2. DR7\n# 3. Main"),
    *("Landy-Szalay estimator of xi", "angular upweighting with w(theta)", "ratio of randoms to data is 50"),
    *("plot rp*wp to compare with figure 2", "with proper fibre weights", "units are comoving, not physical"),
    *("stellar mass within 30 pkpc", "half-light radii in kpc", "physical: False", "relative errors are 6%"),
    *(
        "not the inverse covariance",
        "K-corrected to z = 0.1",
        "z >= 0.2",
        "z = 0.4-0.6",
        "z_eff = 0.51, h = 0.5",
    ),
]


@pytest.mark.parametrize("remark", IN_PASSING)
def test_remarks_in_passing_change_nothing(read, remark):
    line, options = f"# {remark}\n", {"redshift": Z, "fiducial_h": H}
    check(read(line + CLEAN, **options))
    check(read(line + CLEAN, columns=[1, 2, 3], **options))
    check(read(line + rows(R, W), covariance=line + rows(COV), **options))


@pytest.mark.parametrize(
    ("form", "with_marks", "without"),
    [
        ("{} {} ± {}", [1, 2, 4], [1, 2, 3]),
        ("{},{},+/-,{}", [1, 2, 4], [1, 2, 3]),
        (r"{} & {} $\pm$ {} \\", [1, 3, 5], [1, 2, 3]),
        ("{} & {} & {} & 0.5 & 0.1", [1, 3, 5], [1, 2, 3]),
        ("{} 900.0 ± 1.0 {} ± {} 4.0 ± 0.2", [1, 5, 7], [1, 4, 5]),
        ("{} {} ± {} 3.0 ± 0.1", [1, 2, 4], [1, 2, 3]),
        ("{} {} {} (3) # 3.1 (2)", [1, 2, 3], [1, 2, 3]),
    ],
)
def test_columns_may_count_marks(read, form, with_marks, without):
    for columns in with_marks, without:
        check(read(rows(R, W, E, form=form), columns=columns))
        check(read(rows(R, W, E, form=form), columns=columns[:2], **MATRIX))


READ = {
    "a similar sample": (rows(R, W, E, 1.02 * W, 1.02 * E), MATRIX),
    "counts and errors": (rows(R, W, PAIRS, E), MATRIX),
    "bounds": (rows(R, W, W - E, W + E), MATRIX),
    "edges last": (rows(R, W, LOW, HIGH), MATRIX),
    "tags": ("# rp wp_red err_red\n" + CLEAN, {}),
    "tags in brackets": ("# rp wp[SDSS] err[jackknife]\n" + CLEAN, {}),
    "words as names": ("# size signal noise\n" + CLEAN, {"columns": ["size", "signal", "noise"]}),
    "plain names win": (
        "rp_kpc rp wp_mean wp var err_boot err\n" + rows(R + 1, R, 2 * W, W, E, 2 * E, E),
        {},
    ),
    "a title in a spreadsheet": ("Tabaga report,,\n" + rows(R, W, E, form="{},{},{}"), {}),
    **{
        f"a square as {name}": (f"rp wp {name}\n" + rows(R, W, E**2), {"columns": [1, 2, 3]})
        for name in ("sigma^2", "σ²", "wp_err_sq", "error_squared", r"\sigma^2_{w_p}")
    },
    "a square by key": ("rp wp sigma2\n" + rows(R, W, E**2), {"columns": {"rp": 1, "wp": 2, "variance": 3}}),
    "a second sample": ("rp wp1 err1 wp2 err2\n" + rows(R, 2 * W, 2 * E, W, E), {"columns": [1, 4, 5]}),
    "a root": ("rp wp sqrt(var)\n" + CLEAN, {"columns": [1, 2, 3]}),
    "not comoving": ("# not comoving\n" + PHYSICAL, {"redshift": Z}),
    "comoving is false": ("# comoving: False\n" + PHYSICAL, {"redshift": Z}),
    "h before the unit": ("# h=0.7 Mpc units\n" + IN_MPC, {"units": "Mpc", "fiducial_h": H}),
    "a multiple": ("# rp in Mpc/h, wp in units of 100 Mpc/h\nrp wp err\n" + rows(R, W / 100, E / 100), {}),
    "fractions by key": (
        "# errors are fractional\n" + rows(R, W, E / W),
        {"columns": {"rp": 1, "wp": 2, "frac_err": 3}},
    ),
    "a unit below the matrix": (rows(R, W), {"covariance": rows(COV * 1e6) + "# units: (kpc/h)^2\n"}),
    "the unit of w_p's matrix": (
        "rp rpwp\n" + rows(R, R * W),
        {"covariance": "# units: (Mpc/h)^2\n" + rows(COV)},
    ),
}


@pytest.mark.parametrize("form", READ)
def test_forms_give_the_clean_numbers(read, form):
    check(data := read(READ[form][0], **READ[form][1]))
    assert data.edges is None


def test_ipac_needs_no_extra(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "astropy.table", None)
    head = "|name|rp    |wp     |err    |\n|char|double|double |double |\n|    |Mpc/h |Mpc/h  |       |\n"
    body = rows(R, W, E, form=" a b  {:6} {:7} {:7}")
    check(read(head + body))
    with pytest.raises(HodsimError, match="line 10: w_p is nan"):
        read(head + "|null|null  |12.99  |null   |\n" + body)


REFUSED = [
    ("rp wp sigma2\n" + rows(R, W, E**2), {"columns": [1, 2, 3]}, "may be that of a variance"),
    ("# z_eff = 0.75\n" + CLEAN, {"redshift": 0.1}, "line 1 says that z is 0.75, but redshift is 0.1"),
    ("# H0 = 70\nrp[Mpc] wp err\n" + IN_MPC, {"fiducial_h": 0.6774}, "line 1 says that h is 0.7"),
    ("# h = 0.7\nrp[Mpc] wp err\n" + IN_MPC, {}, "line 1 suggests fiducial_h: 0.7"),
    ("# physical units, z = 0.5\n" + PHYSICAL, {}, "suggests redshift: 0.5"),
    ("# h=0.7 Mpc units\n" + IN_MPC, {}, "says Mpc"),
    ("# rp from 0.4 to 20 Mpc\n" + IN_MPC, {}, "says Mpc"),
    ("# rp from 0.2 to 9 physical Mpc/h\n" + PHYSICAL, {}, "is in physical units"),
    ("# physical quantities throughout\n" + PHYSICAL, {}, "comoving or physical"),
    ("# no factors of h\n" + IN_MPC, {}, "says Mpc"),
    ("# errors are in percent\nrp wp err\n" + rows(R, W, 100 * E / W), {}, "not absolute"),
    ("rp wp ivar\n" + rows(R, W, E**-2), {"columns": [1, 2, 3]}, "nor a 1σ error"),
    ("rp wp wp_plus wp_minus\n" + rows(R, W, W + E, W - E), {}, "look like bounds"),
    (rows(R, W, W - E), {}, "too large .* only a header"),
    ("rp wprp err\n" + PRODUCT, {}, "could be a product"),
    ("# values are rp*wp\nrp wp err\n" + PRODUCT, {}, "speaks of a product"),
    ("# all values are log10\nrp wp err\n" + CLEAN, {}, "or a logarithm"),
    (rows(R, 1.02 * W, 1.02 * E, W, E), MATRIX, "5 columns"),
    (rows(W), {"rp_edges": "# theta [arcmin]\n" + rows(EDGES), **MATRIX}, "edges must be lengths"),
    (rows(R, W), {"covariance": "# in physical units\n" + rows(COV)}, "speaks of physical units"),
    (rows(R, W), {"covariance": "# covariance of rp*wp\n" + rows(COV)}, "which is not what"),
    ("rp log10_wp\n" + rows(R, np.log10(W)), MATRIX, "covariance of the logarithms"),
    (rows(R, W), {"covariance": rows(COV / np.outer(W, W))}, "do not fall with the signal"),
    (
        rows(R, W),
        {"covariance": rows(np.diag(np.linspace(30, 15, 6) ** -2))},
        "give it as inverse_covariance",
    ),
]


@pytest.mark.parametrize(("text", "options", "message"), REFUSED, ids=[case[2] for case in REFUSED])
def test_statements_are_not_skipped(read, text, options, message):
    with pytest.raises(HodsimError, match=message):
        read(text, **options)


def test_a_redshift_that_is_not_used_is_logged(read):
    assert "z = 0.75 in" in read("# z_eff = 0.75\n" + CLEAN).summary()


def test_pi_max_as_a_velocity(read):
    read("# pi_max = 4000 km/s\n" + CLEAN).check_pi_max(40)


def test_padded_remarks_are_read(read):
    check(read(f"# made{' ' * 1900}today\n" * 200 + CLEAN))
