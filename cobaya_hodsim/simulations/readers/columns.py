"""Which column of a halo catalogue is which."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from ..._errors import HodsimError, did_you_mean
from ...tables.facts import mass_definition_of
from .formats import FORMATS, Format

#: The most rows that a catalogue may have, which take about 200 bytes each while they are read, and columns.
MAX_HALOS = 500_000_000
MAX_COLUMNS = 10_000


class Role(NamedTuple):
    """What a column can be for.

    ``names`` are its usual ones, best first, and ``kind`` is that of its unit. It is not looked for once one
    of its ``rivals`` is found. A catalogue serves without an ``optional`` column that cannot be understood.
    """

    names: str
    kind: str = ""
    rivals: str = ""
    optional: bool = False


ROLES = {
    "mass": Role("m200b m200m m200mean mass m", "mass", "log_mass"),
    "log_mass": Role("logm200b log10m200b logm200m logmass log10mass logm log10m", "mass", "mass"),
    **{x: Role(f"{x} pos{x} {x}pos position{x}", "length", "position") for x in "xyz"},
    "position": Role("position positions pos coordinates", "length", "x y z"),
    "id": Role("id"),
    "pid": Role("pid upid parentid hostid", rivals="is_host"),
    "is_host": Role("ishost iscentral", rivals="pid", optional=True),
    "scale_radius": Role("rs scaleradius", "length", "concentration"),
    "concentration": Role("concentration conc nfwconc cnfw c200b c200m cvir c200c", "", "scale_radius", True),
    "virial_radius": Role("rvir virialradius", "length"),
    "radius": Role("radius rvir r200b r200m r200c r200 r500c", "length", optional=True),
    **{f"v{x}": Role(f"v{x} vel{x} {x}vel velocity{x}", "velocity", "velocity", True) for x in "xyz"},
    "velocity": Role("velocity velocities vel", "velocity", "vx vy vz", True),
    "velocity_dispersion": Role("velocitydispersion sigma1d sigmav1d vrms sigmav3d", "velocity", "", True),
    "scale_factor": Role("scale scalefactor"),
}
#: With the further column that ``read_simulation`` gives on request.
ALL_ROLES = ROLES | {"secondary": Role("", optional=True)}
#: Roles of shape (N, 3), and those of their components.
VECTORS = {"position": ("x", "y", "z"), "velocity": ("vx", "vy", "vz")}
INTEGER_ROLES = ("id", "pid")
_MAY_SHARE = ("radius", "secondary")
_BRACKET = re.compile(r"\s*[(\[](.*)[)\]]$")

ColumnMap = Mapping[str, str | int]


def bare_name(name: str) -> str:
    """A column's name without a bracketed number or unit."""
    return _BRACKET.sub("", name.strip()[:200])


def bracket_in(name: str) -> str:
    """The bracketed end of a column's name, as in ``x [kpc/h]``."""
    return match[1] if (match := _BRACKET.search(name.strip()[:200])) else ""


def _plain_path(name: str) -> str:
    parts = re.sub(r"[\s_\-\"']", "", bare_name(name).lower()).strip("/").split("/")
    return "".join("/" + part.removeprefix("halo") for part in parts)


def plain_name(name: str) -> str:
    """A column's name without its group, case, punctuation, a ``halo_`` prefix, or a bracketed end."""
    return _plain_path(name).rpartition("/")[2]


def definition_in(name: str) -> str | None:
    """The mass definition that a column's name states, in itself or in brackets."""
    bracket = bracket_in(name)
    return mass_definition_of(bare_name(name)) or (None if bracket.isdigit() else mass_definition_of(bracket))


#: The plain names by which a line of text is known to be the header.
KNOWN_NAMES = {name for role in ROLES.values() for name in role.names.split()} | {
    plain_name(name) for known in FORMATS for name in known.marks
}


def other_groups(names: Iterable[str], chosen: str) -> tuple[str, ...]:
    """The groups, such as ``snap_002/``, that hold namesakes of the ``chosen`` column: other catalogues."""
    own, groups = chosen.split("/"), []
    for parts in (name.split("/") for name in names):
        if parts[-1] == own[-1] and parts != own:
            shared = next((i for i, (a, b) in enumerate(zip(parts, own, strict=False)) if a != b), 0)
            groups.append("/".join(parts[: shared + 1]) + "/")
    return tuple(groups)


class Choice:
    """``index`` has the place among ``names`` of each role's column, and ``notes`` tell of those passed over.

    ``columns`` gives names, numbers from 0, or ``none``. The other roles are found by their usual names, in
    the group of the columns that are chosen already.
    """

    def __init__(self, names: Sequence[str], columns: ColumnMap, file: str) -> None:
        if sum(map(bool, names)) > MAX_COLUMNS:
            raise HodsimError(f"{file} has over {MAX_COLUMNS:,} columns. Save only those that are needed.")
        self._names, self._paths, self._file = names, [_plain_path(name) for name in names], file
        self.format = next((known for known in FORMATS if all(map(self._called, known.marks))), Format())
        self.index: dict[str, int] = {}
        self.notes: list[str] = []
        unwanted = {role for role in columns if str(columns[role]).lower() == "none"}
        for role in (*columns, *(role for role in ROLES if role not in columns)):
            rivals = set(ALL_ROLES[role].rivals.split())
            implied = role not in columns and ALL_ROLES[role].optional and rivals & unwanted
            if not (role in unwanted or implied or rivals & set(self.index)):
                self._choose(role, columns.get(role))
        self._require()

    def _called(self, wanted: str) -> list[int]:
        end = _plain_path(wanted)
        return [i for i, path in enumerate(self._paths) if self._names[i] and path.endswith(end)]

    def _near(self, found: list[int]) -> list[int]:
        """Those that are not in another catalogue of the file; of several, those beside a chosen column."""
        for role, index in self.index.items() if found else ():
            if role in ("mass", "log_mass", "position", "x") and "/" in bare_name(self._names[index]):
                others, group = (
                    other_groups(self._names, self._names[index]),
                    self._paths[index].rpartition("/")[0],
                )
                found = [i for i in found if not self._names[i].startswith(others)]
                found = [i for i in found if self._paths[i].rpartition("/")[0] == group] or found
        return found

    def _usual_names(self, role: str) -> list[str]:
        own, usual = self.format.columns.get(role, "").split(), ROLES[role].names.split()
        if role != "radius":
            return own + usual
        # The radius that is named like the mass; or any, for a mass whose name does not tell its definition.
        mass = (
            self._names[index]
            if (index := self.index.get("mass", self.index.get("log_mass"))) is not None
            else ""
        )
        twin, found = re.subn("^(?:log(?:10)?)?(group)?m(?:ass)?(?=.)", r"\1r", plain_name(mass))
        return own + [twin] * found + usual * (definition_in(mass) is None)

    def _choose(self, role: str, wanted: str | int | None) -> None:
        if wanted is None:
            found = next(
                filter(None, (self._near(self._called(name)) for name in self._usual_names(role))), []
            )
        elif re.fullmatch(r"[0-9]{1,9}", str(wanted)):
            found = [int(wanted)] if int(wanted) < len(self._names) else []
        else:
            found = [i for i, name in enumerate(self._names) if name.strip() == wanted] or self._called(
                str(wanted)
            )
            found = self._near(found) or found
        if len(found) > 1:
            several = (
                f"{self._file} has several columns for {role}: "
                f"{', '.join(f'{self._names[i]} (number {i})' for i in found[:20])}. "
                f"{self.format.twins * (role == 'mass')}Choose one "
                + (f"with --columns {role}=NUMBER." if role in ROLES else "by its number.")
            )
            if wanted is not None or not ALL_ROLES[role].optional:
                raise HodsimError(several)
            self.notes.append(several)
        elif not found and wanted is not None:
            raise HodsimError(
                f"{self._file} has no column {wanted} for {role}.{did_you_mean(str(wanted), self._names)} "
                f"{self._listing()}."
            )
        elif found:
            taken = [other for other, i in self.index.items() if i == found[0] and other not in _MAY_SHARE]
            if not taken or role in _MAY_SHARE:
                self.index[role] = found[0]
            elif wanted is not None:
                raise HodsimError(f"--columns gives column {wanted} of {self._file} two roles. Give it one.")

    def _listing(self) -> str:
        if not (names := [name[:50] for name in self._names if name]):
            return f"It has {len(self._names)} columns and no line that names them all"
        return f"Its columns are {', '.join(names[:60])}{', ...' * (len(names) > 60)}"

    def _require(self) -> None:
        if "mass" not in self.index and "log_mass" not in self.index:
            raise HodsimError(
                f"{self._file} has no mass column (M200b). {self._listing()}. Name one with --columns "
                "mass=NAME, or by its number, counted from 0."
            )
        if "position" not in self.index and (missing := [axis for axis in "xyz" if axis not in self.index]):
            raise HodsimError(
                f"{self._file} has no column for {', '.join(missing)}. {self._listing()}. Name them with "
                f"--columns {' '.join(f'{axis}=NAME' for axis in missing)}, or by their numbers, counted from 0."
            )


def check_row_count(rows: int, file: str) -> None:
    """Refuse a catalogue with too many rows."""
    if rows > MAX_HALOS:
        raise HodsimError(
            f"{file} has more than {MAX_HALOS:,} haloes, which is the limit. Leave out the lightest ones."
        )
