"""Measurements in every format and unit, and other people's real files."""

import gzip
import sys

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from measurement_helpers import (
    CLEAN,
    COV,
    EDGES,
    HIGH,
    LOW,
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
from cobaya_hodsim.observations import array_files
from cobaya_hodsim.observations.own_data import read_sample


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("stated")


def test_without_the_extra_its_name_is_given(folder, monkeypatch):
    (folder / "wp.fits").write_bytes(b"SIMPLE  =")
    for module in "astropy.io.fits", "astropy.table":
        monkeypatch.setitem(sys.modules, module, None)
    for data in folder / "wp.fits", "Byte-by-byte Description\n":
        with pytest.raises(HodsimError, match=r'pip install "\.\[formats\]"'):
            read_in(folder, data)


def test_hdf5_attributes_name_columns_and_units(folder):
    with h5py.File(path := folder / "attributes.h5", "w") as file:
        file.attrs["units"] = "Mpc"
        file.create_dataset("table", data=np.column_stack([W, E, R]) / H).attrs["columns"] = [
            "wp",
            "err",
            "rp",
        ]
    check(read_in(folder, path, fiducial_h=H))


def test_fits_extensions_gzip_and_limits(folder, monkeypatch):
    fits = pytest.importorskip("astropy.io.fits")
    table = fits.BinTableHDU(np.rec.fromarrays([R, W, E], names="RP,WP,WP_ERR"), name="DATA")
    matrix = fits.ImageHDU(COV * 1e6, fits.Header({"BUNIT": "kpc2 h-2"}), name="COV")
    fits.HDUList([fits.PrimaryHDU(), table, matrix]).writeto(path := folder / "two.fits")
    (folder / "two.fits.gz").write_bytes(gzip.compress(path.read_bytes()))
    for data, covariance in (path, f"{path}:COV"), (f"{path}.gz:DATA", f"{path}.gz"):
        assert_allclose(read_in(folder, data, covariance=covariance).covariance, COV)
    (folder / "cut.fits").write_bytes(path.read_bytes()[:5800])
    with pytest.raises(HodsimError, match="truncated"):
        read_in(folder, folder / "cut.fits")
    monkeypatch.setattr(array_files, "MAX_ARRAY_BYTES", 100)
    with pytest.raises(HodsimError, match="limit"):
        read_in(folder, path)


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
def test_any_form_and_unit_gives_the_clean_numbers_or_a_refusal(folder, kind, data):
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
        result = read_in(folder, folder / "table", **options)
    except HodsimError as error:
        assert not has_h and "fiducial_h" in str(error)
    else:
        assert_allclose(
            [result.r_p, result.values, result.errors, *result.edges], [R, W, E, LOW, HIGH], rtol=1e-6
        )
        assert_allclose(result.covariance, COV, rtol=1e-6)


def test_lensing_in_physical_units_without_h(folder):
    header = "# R [physical Mpc]  Delta Sigma [Msun/pc^2]  error\n"
    text = header + rows(R / H / (1 + Z), W * H * (1 + Z) ** 2, E * H * (1 + Z) ** 2)
    check(read_in(folder, text, statistic="delta_sigma", fiducial_h=H, redshift=Z))
    check(read_in(folder, "R R*ds[1e6 Msun/pc] err\n" + rows(R, R * W, R * E), statistic="delta_sigma"))
    with pytest.raises(HodsimError, match="is w_p, and only ΔΣ"):
        read_in(folder, "rp wp err\n" + CLEAN, statistic="delta_sigma")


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
