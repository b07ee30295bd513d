"""A catalogue's columns in our units, with the checks that catch others."""

import math
import re
from typing import NoReturn

import numpy as np

from ..._errors import HodsimError, positive
from ..._types import Array
from ...tables.facts import Facts
from .catalogue import Catalogue, Columns
from .columns import ALL_ROLES, ROLES, VECTORS, bare_name, plain_name
from .formats import THREE_DIMENSIONAL, VELOCITY_A
from .holes import check_no_hole
from .units import Unit, named_unit, parse_unit

_FLAGS = {"length": "--length-unit", "mass": "--mass-unit"}
_PLURAL = {"length": "positions", "mass": "masses"}


class Converter:
    """Converts the columns of ``file``, and of the pieces like it, by what it and the options state.

    ``facts`` must hold h and the redshift by the time that a unit needs them. ``used`` has the name of the unit
    that each role was taken in, and ``notes`` what the user should know.
    """

    def __init__(
        self, file: Catalogue, name: str, facts: Facts, length_unit: str | None, mass_unit: float | None
    ) -> None:
        self.file, self.name, self.facts = file, name, facts
        self.used: dict[str, str] = {}
        self.notes: list[str] = []
        self._mass_option = (
            None if mass_unit is None else named_unit("mass", positive("--mass-unit", mass_unit))
        )
        length, mass = self._length_unit(length_unit), self._stated(self.file.mass_role, self._mass_option)
        # Units without h are not mixed with defaults that have it.
        known = {"length": length, "mass": self._mass_option or mass}
        without_h = [
            unit
            for unit in (*known.values(), file.header.unit_of_fact("box_size", "length"))
            if unit and unit.h
        ]
        for kind in (kind for kind in known if without_h and known[kind] is None):
            raise HodsimError(
                f"{name} has the unit {without_h[0].name}, without h, but does not state that of its "
                f"{_PLURAL[kind]}. Give it with {_FLAGS[kind]}: "
                + (
                    "Mpc or Mpc/h, say."
                    if kind == "length"
                    else "1 for M_sun/h, or the value of h for M_sun."
                )
            )
        self._length, self._mass = length or Unit("Mpc/h (assumed)"), mass or Unit("M_sun/h (assumed)")

    def _usual(self, role: str) -> Unit | None:
        """The unit at the end of a name such as ``x_kpc_h``, or else that of the format."""
        kind = ALL_ROLES[role].kind
        ending = re.search(
            r"_((?:1e\d+_?)?(?:[cp]?[kmg]pc|msun|kms))_?(h)?$", bare_name(self.file.names[role]), re.I
        )
        if ending:
            return parse_unit(
                ending[1].replace("_", "").replace("kms", "km/s") + "/h" * bool(ending[2]), kind
            )
        if (usual := self.file.format.units.get(kind)) == "kpc/h" and self.file.box_like_positions:
            # SUBFIND is also run in Mpc/h. A wrong choice would put the mass of the box off by 1e9.
            usual = "Mpc/h" if self.file.header.facts.get("box_size", math.inf) < 5000 else usual
        return parse_unit(usual, kind) if usual else None

    def _stated(self, role: str, option: Unit | None) -> Unit | None:
        """The file's unit; where it has none that is understood, the option or the usual one."""
        unit, kind = self.file.units.get(role), ALL_ROLES[role].kind
        if unit is None or unit.understood:
            return unit or option or self._usual(role)
        if option is None:
            raise HodsimError(
                f"{self.name} has {_PLURAL[kind]} in {unit.name}, which is not understood. Give that unit with "
                f"{_FLAGS[kind]}" + (", in M_sun/h." if kind == "mass" else ", as in kpc/h or Mpc.")
            )
        return option

    def _contradicted(self, kind: str, unit: Unit) -> NoReturn:
        raise HodsimError(
            f"{self.name} says that its {_PLURAL[kind]} are in {unit.name}. Leave out {_FLAGS[kind]}, or correct "
            "the file if it is wrong."
        )

    def _length_unit(self, text: str | None) -> Unit | None:
        option = None if text is None else parse_unit(str(text), "length")
        if option and not option.understood:
            raise HodsimError(
                f"--length-unit is {text!r}, but must be a length such as Mpc/h, kpc/h, Mpc or kpc."
            )
        unit, *others = (
            self._stated(role, option) for role in ("x", "y", "z", "position") if role in self.file.names
        )
        for role, other in zip("yz", others, strict=False):
            if other and role in self.file.units and other[1:] != (unit or Unit(""))[1:]:
                raise HodsimError(
                    f"{self.name} has {role} in {other.name}, but not x. Give all three one unit."
                )
        if unit and option and option[1:3] != unit[1:3]:
            self._contradicted("length", unit)
        return option if option and option.a else unit

    def stated_facts(self, file: Catalogue) -> Facts:
        """What the header of one piece states, with the box and the particle mass converted."""
        facts = file.header.facts
        box = self._length if file.box_like_positions or self._length.h else Unit("Mpc/h")
        for name, kind, unit in (
            ("box_size", "length", box),
            ("particle_mass", "mass", named_unit("mass", 1, self._mass.h)),
        ):
            if name in facts:
                facts[name] *= (file.header.unit_of_fact(name, kind) or unit).factor(self.facts, file.name)
        return facts

    def positions(self, rows: Columns) -> Array:
        """(N, 3), inside the box."""
        self.used |= dict.fromkeys("xyz", self._length.name)
        position = np.column_stack([rows.pop(axis) for axis in "xyz"]) * self._length.factor(
            self.facts, self.name
        )
        low, high, box_size = position.min(axis=0), position.max(axis=0), self.facts["box_size"]
        if low.min() < -0.51 * box_size or high.max() > 1.01 * box_size or max(high - low) > 1.02 * box_size:
            raise HodsimError(
                f"{self.name} has positions from {low.min():.6g} to {high.max():.6g} Mpc/h, in a box of "
                f"{box_size:g}, if they are in {self._length.name}. Check that it belongs to this box; if they "
                "are in another unit, give it, as in --length-unit kpc/h or --length-unit Mpc."
            )
        if len(position) >= 200 and (span := min(high - low)) < 0.75 * box_size:
            raise HodsimError(
                f"The haloes of {self.name} span only {span:.4g} Mpc/h of a box of {box_size:g}, if they are in "
                f"{self._length.name}. Give the whole catalogue of this box, with comoving positions, and check "
                "--box-size and --length-unit."
            )
        position %= box_size
        position[position >= box_size] = 0  # the remainder of a tiny negative number rounds up
        check_no_hole(position, box_size, self.name)
        return position

    def _mass_unit(self, largest: float) -> Unit:
        """The file's unit, unless the option supplies its h or mends one that cannot be right."""
        unit, option = self._mass, self._mass_option
        if option is None or unit is option or not 1e7 < largest * unit.scale < 1e17:
            return option or unit
        ratio, h = option.scale / unit.scale, self.facts["h"] ** unit.h
        if math.isclose(ratio, 1):
            self.notes += [f"The masses are in {unit.name}, without h, as the file says."] * bool(unit.h)
            return unit
        if not (abs(ratio / h - 1) < 0.01 or (math.isnan(h) and 0.4 < ratio < 1)):
            self._contradicted("mass", unit)
        return option

    def masses(self, rows: Columns) -> Array:
        with np.errstate(over="ignore"):
            mass = rows.pop("mass") if self.file.mass_role == "mass" else 10 ** rows.pop("log_mass")
            unit = self._mass_unit(float(mass.max()))
            mass = mass * unit.factor(self.facts, self.name)
        self.used[self.file.mass_role] = unit.name
        if mass.min() < 0 or not 1e7 < mass.max() < 1e17:
            raise HodsimError(
                f"The masses of {self.name} run from {mass.min():.4g} to {mass.max():.4g} M_sun/h, if they are in "
                f"{unit.name}, which cannot be. Give their unit with --mass-unit, or use --columns log_mass=NAME "
                "for logarithms."
            )
        return mass

    def radii(self, role: str, values: Array, halo_radius: Array, typical: float) -> Array:
        """Radii in Mpc/h, or 0 where there is none. They are about ``typical`` times the ``halo_radius``.

        Against that a factor of 1000 is unmistakable. Unless the file says more, h and a are as in the positions.
        """
        unit = self.file.units.get(role) or self._usual(role) or self._length
        factor = (
            unit._replace(scale=1.0).factor(self.facts, self.name)
            if unit.understood
            else unit.factor({}, self.name)
        )
        usable = (values > 0) & np.isfinite(values) & (halo_radius > 0)
        ratio = np.median(values[usable] / halo_radius[usable]) if usable.any() else np.nan
        for scale in (unit.scale, 1.0, 1e-3):
            if 0.05 < ratio * scale * factor / typical < 20:
                self.used[role] = named_unit("length", scale, unit.h, unit.a).name
                return np.where(usable, values * (scale * factor), 0)
        raise HodsimError(
            f"The column for {role} in {self.name} is typically {ratio:.3g} times the halo radius in Mpc/h, which "
            f"fits neither Mpc/h nor kpc/h. Check the masses, or give --columns {role}=NAME or {role}=none."
        )

    def scale_radii(self, values: Array, halo_radius: Array) -> Array:
        """As :meth:`radii`, but concentrations, which can pass for kpc/h, are refused."""
        name, usable = self.file.names["scale_radius"], (values > 0) & np.isfinite(values)
        suspect = "conc" in plain_name(name) or plain_name(name) in ROLES["concentration"].names.split()
        x, y = np.log(halo_radius[usable]), np.log(values[usable])
        if len(x) >= 50 and np.ptp(x) > 0.01 and np.ptp(y) and "scale_radius" not in self.file.units:
            # Scale radii grow as fast as haloes do, and concentrations fall.
            (slope, _), covariance = np.polyfit(x, y, 1, cov=True)
            suspect |= 2 < np.exp(np.median(y)) < 15 and slope + 3 * np.sqrt(covariance[0, 0]) < 0.5
        if suspect:
            raise HodsimError(
                f"{name or 'The column for scale_radius'} in {self.name} holds concentrations, not radii, to judge "
                f"by its name or values. Give it as --columns concentration={bare_name(name) or 'NUMBER'}."
            )
        return self.radii("scale_radius", values, halo_radius, 0.15)

    def velocities(self, rows: Columns, role: str) -> Array | None:
        """``velocity`` (N, 3) or ``velocity_dispersion`` in km/s; None, with a note, if they make no sense."""
        parts = VECTORS.get(role, (role,))
        if not any(part in rows for part in parts):
            return None
        try:
            if missing := [part for part in parts if part not in rows]:
                raise HodsimError(
                    f"{self.name} has no column for {missing[0]}. Give --columns {missing[0]}=NAME."
                )
            values = np.column_stack([rows.pop(part) * self._velocity_factor(part) for part in parts])
            typical = np.median(abs(values))
            if (
                not np.isfinite(values).all()
                or not 1 < typical < 5000
                or (role != "velocity" and values.min() < 0)
            ):
                cause = (
                    f"is typically {typical:.3g} km/s"
                    if np.isfinite(values).all()
                    else "is not always a number"
                )
                raise HodsimError(f"In {self.name} it {cause}. Check that column and its unit.")
        except HodsimError as error:
            self.notes.append(f"The haloes have no {role.replace('_', ' ')}. {error}")
            self.used |= dict.fromkeys(parts, "(not used)")
            return None
        return values if role in VECTORS else values[:, 0]

    def _velocity_factor(self, part: str) -> float:
        role = part if part in self.file.names else "velocity"
        name = plain_name(self.file.names[role])
        assumed = named_unit("velocity", a=VELOCITY_A.get(name, 0))
        unit = (
            self.file.units.get(role)
            or self._usual(role)
            or assumed._replace(name=f"{assumed.name} (assumed)")
        )
        summed = role == "velocity_dispersion" and bool(THREE_DIMENSIONAL.fullmatch(name))
        self.used[part] = unit.name + ", 3D" * summed
        return unit.factor(self.facts, self.name) / (math.sqrt(3) if summed else 1)
