"""Units, wherever a catalogue states them, are converted or refused."""

import sys

import pytest
from catalogue_helpers import BOX, FACTS, HALOS, A, H, check, text
from hypothesis import given
from hypothesis import strategies as st
from simulation_helpers import OMEGA_M, write_hdf5

from cobaya_hodsim import HodsimError, read_halos
from cobaya_hodsim.simulations.readers import columns

LENGTHS = {"Mpc/h": 1, "kpc/h": 1e3, "h^-1Mpc": 1, "ckpc/h": 1e3, "Gpc/h": 1e-3, "$h^{-1}$Mpc": 1}
LENGTHS |= {"Mpc": 1 / H, "kpc": 1e3 / H, "pkpc": 1e3 * A / H, "Mpc/h70": None}
MASSES = {"Msun/h": 1, "1e10Msun/h": 1e-10, "solMass": 1 / H, "10^10M_sun": 1e-10 / H, "Msun/h^2": None}
SPEEDS = {"km/s": 1, "m/s": 1e3, "km/s/a": None}


@given(
    form=st.sampled_from(["brackets", "sentences", "row", "list", "ecsv", "hdf5"]),
    length=st.sampled_from(list(LENGTHS)),
    mass=st.sampled_from(list(MASSES)),
    speed=st.sampled_from(list(SPEEDS)),
    h=st.sampled_from([H, H, None]),
)
def test_stated_units_give_the_clean_numbers_or_a_refusal(tmp_path_factory, form, length, mass, speed, h):
    path = tmp_path_factory.getbasetemp() / "units"
    values = dict(zip("xyz", HALOS.position.T * (LENGTHS[length] or 1), strict=True))
    values |= {"M200b": HALOS.mass * (MASSES[mass] or 1), "rs": HALOS.scale_radius * (LENGTHS[length] or 1)}
    values |= dict(zip(["vx", "vy", "vz"], HALOS.velocity.T * (SPEEDS[speed] or 1), strict=True))
    units = dict(zip(values, [length] * 3 + [mass, length] + [speed] * 3, strict=True))
    if form == "hdf5":
        write_hdf5(path, values, {name: {"units": unit} for name, unit in units.items()})
    elif form == "brackets":
        text(path, {f"{name} [{units[name]}]": column for name, column in values.items()})
    else:
        described = "".join(f"# - {{name: {name}, unit: '{unit}'}}\n" for name, unit in units.items())
        before = {
            "sentences": f"# Lengths in {length}, masses in {mass}\n# Velocities: {speed}\n",
            "row": f"# {' '.join(units.values())}\n",
            "list": f"# Haloes above 1e12 Msun/h in a 143 Mpc box\n# Units: {mass}, {speed}, {length}\n",
            "ecsv": f"# %ECSV 1.0\n# ---\n# datatype:\n{described}{' '.join(values)}\n",
        }
        text(path, values, before[form], header=form != "ecsv")
    if None in (LENGTHS[length], MASSES[mass]) or not (h or ("h" in length and "h" in mass)):
        with pytest.raises(HodsimError, match=r"not understood|--hubble"):
            read_halos(path, h=h, **FACTS)
        return
    found = read_halos(path, h=h, **FACTS)
    check(found, "scale_radius", *["velocity"] * bool(SPEEDS[speed]))
    assert SPEEDS[speed] or (found.velocity is None and "km/s/a, which is not understood" in found.notes[-1])


@pytest.mark.parametrize(
    "comment",
    [
        "100 Mpc/h",
        "Side length: 100 Mpc/h, 1e9 Msun/h",
        "Haloes with masses of 1e12 Msun and more, within 3 Mpc of their positions",
        "Positions in Mpc/h, physical velocities in km/s",
        "Minimum mass: 1e10 Msun; softening length in kpc",
        "Mstar: the mass of stars [Msun]",
    ],
)
def test_other_remarks_are_not_taken_for_units(tmp_path, comment):
    values = dict(zip("xyz", HALOS.position.T, strict=True)) | {"M200b": HALOS.mass, "Mstar": HALOS.mass}
    check(read_halos(text(tmp_path / "a", values, f"# {comment}\n"), h=H, **FACTS))


@pytest.mark.parametrize("suffix", ["fits", "ecsv", "hdf5", "memory"])
def test_astropy_tables(tmp_path, monkeypatch, suffix):
    Table = pytest.importorskip("astropy.table").Table
    values = dict(zip("XYZ", HALOS.position.T * 1e3 / H, strict=True)) | {"M200b": HALOS.mass / H}
    meta = {"BOXSIZE": BOX * 1e3 / H, "REDSHIFT": 1.0, "OMEGA_M": OMEGA_M, "H0": 70.0}
    source = table = Table(values, units=["kpc"] * 3 + ["solMass"], meta=meta)
    if suffix != "memory":
        source = tmp_path / f"halos.{suffix}"
        table.write(source, **{"path": "data", "serialize_meta": True} if suffix == "hdf5" else {})
    check(read_halos(source))
    with monkeypatch.context() as patch, pytest.raises(HodsimError, match="more than 59 haloes"):
        patch.setattr(columns, "MAX_HALOS", 59)
        read_halos(source)
    if suffix == "fits":
        source.write_bytes(source.read_bytes()[:6000])
        with pytest.raises(HodsimError, match="truncated"):
            read_halos(source)
        monkeypatch.setitem(sys.modules, "astropy.io", None)
        with pytest.raises(HodsimError, match=r'needs astropy: pip install "\.\[formats\]"'):
            read_halos(source)
