"""A catalogue's columns in Mpc/h and M_sun/h, with the checks that catch other units."""

import re

import numpy as np

from ..._errors import HodsimError, check_choice
from ..._types import Array
from .array_catalogue import ArrayCatalogue
from .columns import unit_in
from .text_catalogue import TextCatalogue

LENGTH_UNITS = {"Mpc/h": 1.0, "kpc/h": 1e-3}
Catalogue = TextCatalogue | ArrayCatalogue
Columns = dict[str, np.ndarray]


def position_unit(file: Catalogue, option: str | None) -> float:
    in_name = unit_in(file.names.get("x") or file.names.get("position", ""))
    stated = file.length_unit or ("kpc/h" if "kpc" in in_name else "Mpc/h" if "mpc" in in_name else None)
    if "pc" in in_name and "h" not in in_name:
        raise HodsimError(f"{file.name} has positions in {in_name}. Convert them to Mpc/h or kpc/h.")
    if option is not None:
        check_choice("--length-unit", option, LENGTH_UNITS)
        if stated not in (None, option):
            raise HodsimError(
                f"{file.name} says that its positions are in {stated}. Leave out --length-unit."
            )
    return LENGTH_UNITS[option or stated or "Mpc/h"]


def positions_in_box(rows: Columns, unit: float, box_size: float, name: str) -> Array:
    position = np.column_stack([rows.pop(axis) for axis in "xyz"]) * unit
    low, high = position.min(axis=0), position.max(axis=0)
    if low.min() < -0.51 * box_size or high.max() > 1.01 * box_size or max(high - low) > 1.02 * box_size:
        raise HodsimError(
            f"{name} has positions from {low.min():.6g} to {high.max():.6g} Mpc/h, in a box of {box_size:g}. "
            "Check that it belongs to this box; if its positions are in kpc/h, give --length-unit kpc/h."
        )
    if len(position) >= 200 and (span := min(high - low)) < 0.75 * box_size:
        raise HodsimError(
            f"The haloes of {name} span only {span:.4g} Mpc/h of a box of {box_size:g}. Give the whole "
            "catalogue of this box, with comoving positions, and check --box-size and --length-unit."
        )
    position %= box_size
    position[position >= box_size] = 0  # the remainder of a tiny negative number rounds up
    return position


def masses(rows: Columns, file: Catalogue, unit: float | None) -> Array:
    role = "mass" if "mass" in rows else "log_mass"
    in_name = unit_in(file.names[role]).replace(" ", "")
    if (
        unit is None
        and re.search("sun|sol|⊙", in_name)
        and ("h" not in in_name or re.search("10|e1", in_name))
    ):
        raise HodsimError(
            f"{file.name} has masses in {in_name}. Give that unit, in M_sun/h, with --mass-unit."
        )
    with np.errstate(over="ignore"):
        mass = (rows.pop(role) if role == "mass" else 10 ** rows.pop(role)) * (1 if unit is None else unit)
    if mass.min() < 0 or not 1e7 < mass.max() < 1e17:
        raise HodsimError(
            f"The masses of {file.name} run from {mass.min():.4g} to {mass.max():.4g}, which cannot be in "
            "M_sun/h. Give their unit with --mass-unit, or use --columns log_mass=NAME for logarithms."
        )
    return mass


def radii_in_mpc(radii: Array, halo_radius: Array, what: str, typical: float, name: str) -> Array:
    """Radii in Mpc/h. Against the radius that the mass implies, a factor of 1000 is unmistakable."""
    usable = (radii > 0) & np.isfinite(radii) & (halo_radius > 0)
    ratio = np.median(radii[usable] / halo_radius[usable]) if usable.any() else np.nan
    for unit in LENGTH_UNITS.values():
        if 0.05 < ratio * unit / typical < 20:
            return np.where(usable, radii * unit, 0)
    raise HodsimError(
        f"The column for {what} in {name} is typically {ratio:.3g} times the halo radius in Mpc/h, which "
        f"fits neither Mpc/h nor kpc/h. Check the masses, or give --columns {what}=NAME or {what}=none."
    )
