"""What is known of each halo finder's catalogue, beyond what its files state."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from ..._errors import HodsimError


@dataclass(frozen=True)
class Format:
    """A catalogue that has all the columns in ``marks``.

    ``columns`` are its names for each role, tried before the usual ones. ``units`` hold, by kind, where the
    file states none. With ``any_overdensity``, its mass has the same name for every definition. ``twins``
    explains two columns of one name, and ``redshift`` finds that in the name of a file.
    """

    name: str = ""
    marks: tuple[str, ...] = ()
    columns: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    any_overdensity: bool = False
    twins: str = ""
    redshift: str | None = None


_ROCKSTAR_TWINS = (
    "The first is ROCKSTAR's bound mass. The second is its auxiliary one, which is the strict "
    "spherical-overdensity mass if STRICT_SO_MASSES was on. "
)
FORMATS = (
    Format("Consistent Trees", ("desc_scale", "mmp?"), twins=_ROCKSTAR_TWINS),
    Format("ROCKSTAR", ("DescID", "Vrms"), twins=_ROCKSTAR_TWINS),
    Format("ROCKSTAR", ("num_p", "vrms"), twins=_ROCKSTAR_TWINS),
    Format(
        "AHF",
        ("hostHalo", "numSubStruct", "Xc"),
        {
            **{axis: f"{axis}c" for axis in ("x", "y", "z", "vx", "vy", "vz")},
            "mass": "Mvir Mhalo",
            "pid": "hostHalo",
            "concentration": "cNFW",
            "velocity_dispersion": "sigV",
        },
        {"length": "kpc/h", "mass": "M_sun/h"},
        any_overdensity=True,
        redshift=r"\.z(\d+\.\d+)\.AHF_halos",
    ),
    Format(
        "SUBFIND",
        ("Group/GroupPos",),
        {"position": "GroupPos", "mass": "Group_M_Mean200", "velocity": "GroupVel"},
        {"length": "kpc/h", "mass": "1e10 M_sun/h"},
    ),
    Format(
        "SOAP",
        ("InputHalos/HaloCentre",),
        {
            "position": "InputHalos/HaloCentre",
            "mass": "SO/200_mean/TotalMass",
            "radius": "SORadius",
            "velocity": "CentreOfMassVelocity",
        },
        {"length": "Mpc", "mass": "1e10 M_sun"},
    ),
)

# Conventions that go with a column's plain name, in whatever file.
#: Dispersions that are summed over three dimensions.
THREE_DIMENSIONAL = re.compile("vrms|sigv|.*3d")
#: The power of a that makes a velocity peculiar.
VELOCITY_A = {"groupvel": -1}
#: Numbers of particles, which have no unit of mass even if they serve as one.
PARTICLE_COUNT = re.compile("n|np|nump|n(um)?part.*|(group|subhalo)?len")
#: Concentrations within a certain radius, whatever the mass column is.
CONCENTRATION_OF = {"nfwconc": "vir"}

_SAVE = "and save its positions and masses as .npz or HDF5"
#: Formats that are not read: a pattern for the first bytes or for the name, what it is, and the way out.
_UNREAD = (
    (rb"PAR1", "a Parquet file", f"Load it with pandas.read_parquet, {_SAVE}"),
    (rb"ARROW1", "an Arrow file", f"Load it with pandas.read_feather, {_SAVE}"),
    (rb"#ASDF", "an ASDF file, as of Abacus", f"Load it with abacusutils' CompaSOHaloCatalog, {_SAVE}"),
    (rb"HACC01", "a GenericIO file of HACC", f"Load it with pygio, {_SAVE}"),
    (rb"SQLite format", "an SQLite database", "Export the haloes as CSV"),
    (rb"\xd0\xd0\xc0\xc0\xce\xda\xde\xfa", "ROCKSTAR's binary output", "Give out_N.list or halos_N.*.ascii"),
    (rb"\x80[\x02-\x05]", "a Python pickle", f"Load it yourself if you trust it, {_SAVE}"),
    (
        r"(group|subhalo)_tab_\d+(\.\d+)?$",
        "a binary FoF or SUBFIND catalogue",
        f"Load it with Pylians, {_SAVE}",
    ),
    (r"AHF_halos_bin$", "AHF's binary output", "Give its AHF_halos text file"),
    (r"\.fits?\.gz$", "a compressed FITS file", "Unpack it with gunzip"),
)
#: Archives, documents and Unicode, which the text reader opens or names.
_FOR_TEXT_READER = (b"\x1f\x8b", b"PK", b"BZh", b"\xfd7z", b"\xd0\xcf", b"%PDF", b"\xff\xfe", b"\xfe\xff")


def refuse_unread_format(path: Path, start: bytes) -> None:
    """Name a binary format that is not read, from the ``start`` of a file that is not HDF5, FITS or NumPy's."""
    binary = len(re.findall(rb"[\x01-\x08\x0e-\x19]", start)) > len(start) / 100 and b"\0" in start
    for pattern, kind, way_out in _UNREAD:
        if (
            re.match(pattern, start)
            if isinstance(pattern, bytes)
            else b"\0" in start and re.search(pattern, path.name)
        ):
            raise HodsimError(f"{path} is {kind}, which is not read as a halo catalogue. {way_out}.")
    if binary and not start.startswith(_FOR_TEXT_READER):
        raise HodsimError(
            f"{path} is in a binary format that is not read as a halo catalogue. Load it with the reader of "
            f"the code that wrote it, {_SAVE}."
        )
