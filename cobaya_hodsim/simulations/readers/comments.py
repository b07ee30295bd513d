"""What the lines above a text catalogue's rows state, in sentences or in astropy's YAML."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import yaml

from ..._errors import HodsimError
from .columns import ALL_ROLES, bare_name
from .units import Unit, find_units, parse_unit

_NUMBER = r"(?P<number>[-+]?\d+(?:[.,]\d+)?(?:[eEdD][-+]?\d+)?)"
_QUANTITY = rf"(?P<before> ?[(\[][^\])\n]{{1,30}}[)\]])?\s*[:=]\s*{_NUMBER}(?P<after>[^;,\n=:]{{0,30}})"
#: By the key under which a Header knows each.
_STATEMENTS = {
    "box_size": rf"(?:box[ _]?size|\bL_?box){_QUANTITY}",
    "particle_mass": rf"particle[ _]mass{_QUANTITY}",
    "scale_factor": rf"(?:^[^\w\n]*a\s*=|\bscale[ _]factor\s*[:=])\s*{_NUMBER}",
    "redshift": rf"(?:\bredshift\s*[:=]|(?:^[^\w\n]*|; *)z\s*=)\s*{_NUMBER}",
    "Omega_m": rf"\b(?:Om|Omega_?[m0])\s*[:=]\s*{_NUMBER}",
    "h": r"(?<![/\w])(?:h0?|HubbleParam)\s*[:=]\s*(?P<number>0[.,]\d+|1[.,]0+|(?<=[\s=:])[4-9]\d(?:[.,]\d+)?\b)",
    "number_of_halos": r"\b(?:number of |n_?)haloe?s\s*[:=]\s*(?P<number>\d+)\s*$",
}
_DEFINITION = r"\b(?:mass[ _]definition|mdef)\s*[:=]\s*\"?(\w+)"
#: The words by which a sentence speaks of a role, best first. The last suits a bare list of units.
_BARE = r"^\W*(?:units?\W*(?:are|in)?|and)?\W*$"
_SUBJECTS = {
    **dict.fromkeys("xyz", (r"position|coordinate", r"length|distance", _BARE)),
    **dict.fromkeys(("scale_radius", "virial_radius", "radius"), (r"radi[iu]", r"length|distance")),
    **dict.fromkeys(("mass", "log_mass"), (r"\bmass", _BARE)),
    **dict.fromkeys(("vx", "vy", "vz", "velocity_dispersion"), (r"velocit", _BARE)),
}
_OTHER_SUBJECT = re.compile(
    r"box|particle|resolution|softening|linking|momenta|energy|stellar|[<>]|"
    r"\b(?:rates?|min|max|minimum|maximum|limit|cut|threshold|above|below|over)\b"
)


class _Mention(NamedTuple):
    """A unit in a sentence, and the words that lead up to it, in lower case."""

    subject: str
    kind: str
    unit: str


def _mentions(line: str) -> Iterator[_Mention]:
    start, is_unit = 0, True
    for match in find_units(line):
        subject, start = match.string[start : match.start()].lower().rpartition(";")[2], match.end()
        if re.search(r"\w", subject) or match["number"]:  # otherwise it goes on with a list
            # A number makes a quantity, as in "haloes of 1e12 Msun/h", unless it is called a unit.
            link = r"unit|(?:\bin|[(\[]|^\W*mass\w*\W)\s*$" if match["mass"] else "unit"
            in_list = is_unit and "unit" in line.lower() and re.match(_BARE, subject)
            is_unit = bool(not match["number"] or in_list or re.search(link, subject))
            is_unit &= not _OTHER_SUBJECT.search(subject)
        if is_unit:
            kind = next(kind for kind in ("length", "mass", "velocity") if match[kind])
            yield _Mention(
                subject, kind, match[0] + " physical" * bool(re.search("physical|proper", subject))
            )


def astropy_header(text: str, file: str) -> tuple[dict[str, str], dict[str, Any]]:
    """The units by column, and the meta data, in the YAML that astropy writes into ECSV and HDF5."""
    try:
        header = yaml.load(text, yaml.BaseLoader)  # which makes only text, lists and dictionaries
        units = {column["name"]: column["unit"] for column in header["datatype"] if "unit" in column}
        meta = header.get("meta", [])
        items = [item for part in (meta if isinstance(meta, list) else [meta]) for item in part.items()]
    except (yaml.YAMLError, KeyError, TypeError, AttributeError, RecursionError) as error:
        cause = str(error).partition("\n")[0]
        raise HodsimError(
            f"{file} has a header of astropy's that is not valid ({cause}). Write it again."
        ) from None
    stated = {}
    for key, value in items:
        if isinstance(value, dict) and isinstance(value.get("unit"), dict):  # a Quantity
            value = " ".join(
                part for part in (value.get("value"), value["unit"].get("unit")) if isinstance(part, str)
            )
        if isinstance(value, str):
            stated[key] = value
    return {name: unit for name, unit in units.items() if isinstance(unit, str)}, stated


class Comments:
    """``statements`` are for a Header, and ``column_units`` are ECSV's. ``volume`` is inside ROCKSTAR's bounds."""

    def __init__(self, lines: Sequence[str], file: str) -> None:
        self.is_ecsv = bool(lines) and lines[0].startswith("# %ECSV")
        self.column_units: dict[str, str] = {}
        self.statements: dict[str, Any] = {}
        if self.is_ecsv:
            text = "\n".join(line[2:] for line in lines[1:] if line.startswith("# "))
            self.column_units, self.statements = astropy_header(text, file)
            lines = [line for line in lines if re.match(r"# +- [^{]*$", line)]  # its list of comments
        lines = [" ".join(line[:1000].split()) for line in lines]
        text = "\n".join(lines)
        for key, pattern in _STATEMENTS.items():
            if match := re.search(pattern, text, re.IGNORECASE | re.MULTILINE):
                parts = match.groupdict("")
                value = (
                    f"{parts['number'].replace(',', '.')} {parts.get('before', '')}{parts.get('after', '')}"
                )
                self.statements.setdefault(key, value)
        if "scale_factor" in self.statements and re.search(r"^\W*a\s*=", text, re.MULTILINE):
            self.statements.pop("redshift", None)  # which is often rounded
        if match := re.search(_DEFINITION, text, re.IGNORECASE):
            self.statements.setdefault("mass_definition", match[1])
        self._mentions = [mention for line in lines for mention in _mentions(line)]
        self.volume = None
        if bounds := re.search(r"^#Bounds: *(\(.*\) - \(.*\))", text, re.MULTILINE):
            corners = np.array(re.findall(r"-?\d+\.\d+", bounds[1]), dtype=float)
            self.volume = float(np.prod(corners[3:] - corners[:3])) if len(corners) == 6 else None

    def unit(self, role: str, name: str, names: Sequence[str]) -> Unit | None:
        """The unit in a sentence that names this column; or else in one on its kind that names no other."""
        kind, own = ALL_ROLES[role].kind, bare_name(name).lower()
        others = {bare_name(other).lower() for other in names if len(bare_name(other)) > 1} - {
            "mass",
            "radius",
        }
        words = {m: set(re.findall(r"\w+", m.subject)) for m in self._mentions if m.kind == kind}
        found = [mention for mention in words if own in words[mention]]
        for pattern in _SUBJECTS.get(role, ()):
            found += [m for m in words if re.search(pattern, m.subject) and not others & words[m]]
        return parse_unit(found[0].unit, kind) if found else None
