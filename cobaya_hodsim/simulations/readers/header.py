"""What a file states beside its numbers: the facts of the simulation, its units, and its counts."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._errors import HodsimError
from ..._text import parse_number
from ...tables.facts import FACTS, SIMULATIONS, Facts
from .units import CGS, Unit, find_units, parse_unit, unit_from_cgs

# Keys are compared in lower case and without punctuation. Of each quantity, the spellings of SWIFT, of
# GADGET and AREPO, and of EAGLE.
_TO_CGS = ("conversionfactortocgsnotincludingcosmologicalcorrections", "tocgs", "cgsconversionfactor")
_H_POWER = ("hscaleexponent", "hscaling")
_A_POWER = ("ascaleexponent", "ascaling", "aexpscaleexponent")
_SWIFT_UNITS = {"length": "unitlengthincgsul", "mass": "unitmassincgsum", "time": "unittimeincgsut"}
_GADGET_UNITS = {"length": "unitlengthincm", "mass": "unitmassing", "velocity": "unitvelocityincmpers"}
_SUBJECTS = {"length": "length|pos|coord|distance", "mass": "mass", "velocity": "vel"}
#: The haloes in this file and in all of them, according to SUBFIND, SOAP, EAGLE and VELOCIraptor.
_HERE = ("ngroupsthisfile", "numsubhalosthisfile", "numberofgroups", "numofgroups")
_TOTAL = ("ngroupstotal", "numsubhalostotal", "totalnumberofgroups", "totalnumofgroups", "numberofhalos")


def _plain_key(key: str) -> str:
    return re.sub("[^a-z0-9]", "", str(key).lower())


def is_fact(key: str) -> bool:
    """Whether an attribute of this name states a fact of the simulation."""
    return any(_plain_key(key) in fact.spellings for fact in FACTS.values())


class Header:
    """The attributes of an HDF5 group or dataset, the cards of a FITS table, or statements in comments.

    Values are numbers, arrays of equal numbers, or text such as ``80 Mpc/h``.
    """

    def __init__(self, attributes: Mapping[str, Any], file: str = "") -> None:
        self._file = file
        self._names = {_plain_key(key): key for key in attributes}
        self._values = {key: attributes[name] for key, name in self._names.items()}

    def text(self, *keys: str) -> str:
        """The first of these keys that holds text, or nothing."""
        for key in keys:
            value = self._values.get(key)
            value = value.item() if isinstance(value, np.ndarray) and value.size == 1 else value
            if isinstance(value, str | bytes):
                return (value if isinstance(value, str) else value.decode(errors="replace")).strip()
        return ""

    def number(self, *keys: str) -> float | None:
        """The first of these keys that holds one number."""
        for key in (key for key in keys if key in self._values):
            if text := self.text(key):
                return parse_number(text.split()[0])
            values = np.ravel(self._values[key])
            if values.size and values.dtype.kind in "fiub":
                if np.allclose(values, values[0], rtol=1e-6, atol=0):
                    return float(values[0])
                if key in FACTS["box_size"].spellings and values.size == 3:
                    raise HodsimError(
                        f"{self._file} has a box of sides {values}. Give a cubic, periodic box."
                    )
        return None

    @property
    def facts(self) -> Facts:
        """The facts that are stated, with the box and the particle mass in the file's own units."""
        values = {name: self.number(*fact.spellings) for name, fact in FACTS.items()}
        if values["redshift"] is None and (a := self.number("scalefactor", "expansionfactor")):
            values["redshift"] = 1 / a - 1
        if not values["Omega_m"] and (cdm := self.number("omegacdm")) and values["Omega_b"]:
            values["Omega_m"] = cdm + values["Omega_b"]
        if h := values["h"]:
            values["h"] = h / 100 if 10 < h < 200 else h * self._hubble_ratio()
        stated = {
            name: value for name, value in values.items() if value or (value == 0 and name == "redshift")
        }
        return SIMULATIONS.get(self.text("simname"), {}) | stated

    def unit_of_fact(self, name: str, kind: str) -> Unit | None:
        """The unit that follows the number, as in ``80 Mpc/h``."""
        rest = self.text(*FACTS[name].spellings).partition(" ")[2]
        return next((parse_unit(match[0], kind) for match in find_units(rest)), None)

    @property
    def counts(self) -> tuple[float | None, float | None, float | None]:
        """The haloes in this file, those in the whole catalogue, and its number of files."""
        return self.number(*_HERE), self.number(*_TOTAL), self.number("numfiles", "numoffiles")

    @property
    def is_swift(self) -> bool:
        return _SWIFT_UNITS["length"] in self._values or self.text("code") in ("SWIFT", "SOAP")

    def _hubble_ratio(self) -> float:
        """The true h over HubbleParam. A GADGET-4 run without h has HubbleParam = 1, and H_0 in Hubble."""
        hubble, length = self.number("hubble"), self.number(_GADGET_UNITS["length"])
        if not (hubble and length and self.number("hubbleparam") == 1):
            return 1.0
        velocity = self.number(_GADGET_UNITS["velocity"]) or CGS["velocity"]
        ratio = hubble / 100 * velocity / CGS["velocity"] * CGS["length"] / length
        return float(f"{ratio:.6g}") if abs(ratio - 1) > 1e-3 else 1.0

    def _code_unit(self, kind: str) -> float | None:
        if not self.is_swift:
            return self.number(
                _GADGET_UNITS[kind], *["unitvelocityincgs"] * (kind == "velocity")
            )  # and GIZMO's
        if kind != "velocity":
            return self.number(_SWIFT_UNITS[kind])
        length, time = self.number(_SWIFT_UNITS["length"]), self.number(_SWIFT_UNITS["time"])
        return length / time if length and time else None

    def unit(self, kind: str, column: "Header", velocity_a: float = 0) -> Unit | None:
        """The unit of a column of this file: by its own attributes, or else by the file's.

        ``velocity_a`` is the power of a that makes velocities peculiar, where the column does not say.
        """
        if (text := column.text("unit", "units")) and text.lower() != "dimensionless":
            return parse_unit(text, kind)
        if cgs := column.number(*_TO_CGS) or self._code_unit(kind):
            h, a = column.number(*_H_POWER), column.number(*_A_POWER)
            if column.number(*_TO_CGS) == 0:  # AREPO's way to say nothing
                h = a = None
            if self._hubble_ratio() != 1 or h is None:
                h = 0 if self.is_swift or kind == "velocity" or self._hubble_ratio() != 1 else -1
            a = {"length": 1, "mass": 0, "velocity": velocity_a}[kind] if a is None else a
            return unit_from_cgs(kind, cgs, h, 0 if column.number("valuestoredasphysical") else a)
        for key, name in self._names.items():
            if re.match(rf"({_SUBJECTS[kind]})[a-z]*unit|units?({_SUBJECTS[kind]})", key):
                text = self.text(key)
                return parse_unit(text, kind) if text else Unit(f"{name} = {self.number(key)}", math.nan)
        mentions = (match[0] for match in find_units(self.text("units", "unit")) if match[kind])
        return next((parse_unit(text, kind) for text in mentions), None)
