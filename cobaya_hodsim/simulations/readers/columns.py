"""Which column of a halo catalogue is which."""

import re
from collections.abc import Mapping, Sequence

from ..._errors import HodsimError, check_choice, did_you_mean

#: The most rows that a catalogue may have. They take about 100 bytes each while they are read.
MAX_HALOS = 500_000_000

#: What a column can be for, and its usual names, best first.
ROLES = {
    **{axis: (axis, f"pos{axis}", f"{axis}pos", f"position{axis}") for axis in "xyz"},
    "position": ("position", "positions", "pos", "coordinates"),
    "mass": ("m200b", "m200m", "m200mean", "mass", "m"),
    "log_mass": ("logm200b", "log10m200b", "logm200m", "logmass", "log10mass", "logm", "log10m"),
    "id": ("id",),
    "pid": ("pid", "upid", "parentid", "hostid"),
    "scale_radius": ("rs", "scaleradius"),
    "virial_radius": ("rvir", "virialradius"),
    "scale_factor": ("scale", "scalefactor"),
}
INTEGER_ROLES = ("id", "pid")
_BRACKET = re.compile(r"\s*[(\[](.*)[)\]]$")

ColumnMap = Mapping[str, str | int]


def plain_name(name: str) -> str:
    """A column's name without case, punctuation, a ``halo_`` prefix, or a bracketed number or unit."""
    name = _BRACKET.sub("", name.strip()[:200]).lower().rpartition("/")[2]
    return re.sub(r"[\s_\-\"']", "", name).removeprefix("halo")


def unit_in(name: str) -> str:
    """The bracketed end of a column's name, as in ``x [kpc/h]``, in lower case."""
    match = _BRACKET.search(name.strip()[:200])
    return match[1].lower() if match else ""


def _matches(wanted: str, names: Sequence[str]) -> list[int]:
    return [i for i, name in enumerate(names) if name.strip() == wanted] or [
        i for i, name in enumerate(names) if name and plain_name(name) == plain_name(wanted)
    ]


def _listing(names: Sequence[str]) -> str:
    if not any(names):
        return f"It has {len(names)} columns and no line that names them all"
    return f"Its columns are {', '.join(name[:30] for name in names[:60])}{', ...' * (len(names) > 60)}"


def _locate(role: str, wanted: str | int | None, names: Sequence[str], file: str) -> int | None:
    if wanted is None:
        plain = [plain_name(name) for name in names]
        usual = next((name for name in ROLES[role] if name in plain), None)
        found = [i for i, name in enumerate(plain) if name == usual]
    elif re.fullmatch(r"[0-9]{1,9}", str(wanted)):
        found = [int(wanted)] if int(wanted) < len(names) else []
    else:
        found = _matches(str(wanted), names)
    if len(found) > 1:
        raise HodsimError(
            f"{file} has several columns for {role}: {', '.join(f'{names[i]} (number {i})' for i in found)}. "
            f"Choose one with --columns {role}=NUMBER."
        )
    if not found and wanted is not None:
        raise HodsimError(
            f"{file} has no column {wanted} for {role}.{did_you_mean(str(wanted), names)} {_listing(names)}."
        )
    return found[0] if found else None


def choose_columns(names: Sequence[str], columns: ColumnMap, file: str) -> dict[str, int]:
    """The index in ``names`` for each role. ``columns`` gives names, numbers from 0, or ``none``."""
    for role in columns:
        check_choice("A key of --columns", role, ROLES)
    chosen: dict[str, int] = {}
    for role in (*columns, *(role for role in ROLES if role not in columns)):
        rivals = {"mass": ["log_mass"], "log_mass": ["mass"], "position": ["x", "y", "z"]}.get(role, [])
        rivals += ["position"] * (role in "xyz")
        if any(rival in chosen for rival in rivals) or str(columns.get(role, "")).lower() == "none":
            continue
        index = _locate(role, columns.get(role), names, file)
        if index is not None and role in columns and index in chosen.values():
            raise HodsimError(f"--columns gives column {columns[role]} of {file} two roles. Give it one.")
        if index is not None and index not in chosen.values():
            chosen[role] = index
    if "mass" not in chosen and "log_mass" not in chosen:
        raise HodsimError(
            f"{file} has no mass column (M200b). {_listing(names)}. Name one with --columns mass=NAME, or "
            "by its number, counted from 0."
        )
    if "position" not in chosen and (missing := [axis for axis in "xyz" if axis not in chosen]):
        raise HodsimError(
            f"{file} has no column for {', '.join(missing)}. {_listing(names)}. Name them with --columns "
            f"{' '.join(f'{axis}=NAME' for axis in missing)}, or by their numbers, counted from 0."
        )
    return chosen


def check_row_count(rows: int, file: str) -> None:
    """Refuse a catalogue with too many rows."""
    if rows > MAX_HALOS:
        raise HodsimError(
            f"{file} has more than {MAX_HALOS:,} haloes, which is the limit. Leave out the lightest ones."
        )
