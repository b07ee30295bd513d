"""What a catalogue's masses are, and the radii and concentrations that go with them."""

import re

import numpy as np

from ..._errors import HodsimError
from ..._types import Array
from ...model.cosmology import halo_radius, overdensity
from ...tables.facts import Facts, mass_definition_of
from .catalogue import Catalogue
from .columns import definition_in

_STANDARD = ("200b", "vir", "200c", "500c", "2500c", "500b", "100c", "180b")
#: Masses that are not inside a sphere. Their haloes are given the radius that an equal M200b has.
NOT_SPHERICAL = {"fof": "friends-of-friends", "bound": "bound"}


def convert_concentration(concentration: Array, old: float, new: float) -> Array:
    """That of the same NFW haloes within a radius of overdensity ``new`` in place of ``old``."""
    if old == new:
        return concentration
    log_c = np.linspace(-5, 10, 3000)
    log_volume = 3 * log_c - np.log(
        np.log1p(np.exp(log_c)) - 1 / (1 + np.exp(-log_c))
    )  # c³ over the mass inside
    wanted = np.interp(np.log(concentration), log_c, log_volume) + np.log(old / new)
    return np.exp(np.interp(wanted, log_volume, log_c))


def parse_definition(text: str) -> str:
    """A definition as a user spells it, such as ``200m`` or ``M200c``, in our spelling."""
    definition = "bound" if text == "bound" else mass_definition_of(str(text))
    if definition is None or definition.isdigit() or not re.fullmatch(r"\w{3,12}", str(text)):
        raise HodsimError(
            f"--mass-definition is {text!r}, but must be an overdensity such as 200b (mean) or 200c (critical), "
            "vir, fof or bound."
        )
    return definition


def _implied_overdensity(mass: Array, radius: Array, Omega_m: float) -> float | None:
    """The one overdensity of the heavier haloes, if the radii were made from these masses."""
    usable = (mass > 0) & (radius > 0)
    if usable.sum() < 5:
        return None
    heavy = usable & (mass >= np.percentile(mass[usable], 60))
    low, middle, high = np.percentile(
        200 * (halo_radius(mass[heavy], Omega_m) / radius[heavy]) ** 3, [25, 50, 75]
    )
    return float(middle) if high - low < 0.03 * middle else None


def _stated(file: Catalogue, column: str, option: str | None) -> tuple[str | None, str]:
    """The definition that the option or the file states, and who does."""
    in_header = file.header.text("massdefinition", "mdef", "massdef")
    named, by = definition_in(column), f"the name {column}"
    if named is None or named.isdigit() or (named == "vir" and file.format.any_overdensity):
        named, by = mass_definition_of(in_header), "the header"
    if option is None:
        return (None, "") if named is None or named.isdigit() else (named, by)
    if named not in (None, option, "vir") and not str(named).isdigit():  # Mvir is often a loose name
        raise HodsimError(
            f"The masses of {file.name} are M{named} according to {by}, but --mass-definition is {option}. "
            "Leave that out, or choose another column with --columns mass=NAME."
        )
    return option, "--mass-definition"


def find_definition(
    file: Catalogue, option: str | None, mass: Array, radius: Array | None, facts: Facts, notes: list[str]
) -> tuple[str, str]:
    """The mass definition and the reason for it: as stated, checked against any radii; or as they imply."""
    column, radii = file.names[file.mass_role], file.names.get("radius")
    definition, reason = _stated(file, column, option)
    Omega_m, redshift = facts["Omega_m"], facts["redshift"]
    implied = None if radius is None else _implied_overdensity(mass, radius, Omega_m)

    def misfit(candidate: str, physical: bool = False) -> float:
        expected = overdensity(candidate, Omega_m, redshift) * (1 + redshift) ** (3 * physical)
        return abs((implied or np.inf) / expected - 1)

    if implied and definition not in NOT_SPHERICAL:
        if definition and min(misfit(definition), misfit(definition, physical=True)) < 0.02:
            return definition, f"{reason}, and {radii} agrees"
        finding = f"{radii or 'The radius'} in {file.name} encloses {implied:.0f} times the mean density"
        if misfit(nearest := min(_STANDARD, key=misfit)) < 0.02:
            if definition is None:
                return nearest, f"implied by {radii}"
            raise HodsimError(
                f"{finding}, as for M{nearest}, but the masses are M{definition} according to {reason}. Give "
                f"--mass-definition {nearest} if the radii are right, or else --columns radius=none."
            )
        if definition is None and file.format.any_overdensity:
            return f"{implied:.0f}b", f"implied by {radii}"
        notes.append(
            f"{finding}, which does not fit M{definition or '200b'} at redshift {redshift:.3g}. Check the "
            "redshift, Omega_m, the units and --mass-definition."
        )
    if definition is None:
        hint = definition_in(column) or "200"
        definition, reason = hint + "b" * hint.isdigit(), "assumed"
        notes.append(
            f"{file.name} does not state how its masses are defined, so they are taken as M{definition}. If "
            "they are not, give --mass-definition, as in --mass-definition 200c."
        )
    return definition, reason
