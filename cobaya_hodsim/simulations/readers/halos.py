"""Host haloes from a catalogue, checked against its header, the snapshot and what the user states."""

import os
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._errors import HodsimError, check_choice
from ..._types import Array
from ...model.cosmology import CRITICAL_DENSITY, Cosmology, halo_radius, overdensity
from ...tables.facts import FACTS, Facts, reconcile
from .catalogue import Catalogue, Columns
from .columns import ROLES, ColumnMap, definition_in, plain_name
from .conversion import Converter
from .formats import CONCENTRATION_OF
from .hosts import find_hosts, stated_hosts
from .mass_definitions import (
    NOT_SPHERICAL,
    convert_concentration,
    find_definition,
    parse_definition,
)
from .pieces import open_pieces, read_rows
from .snapshot import Snapshot, first_header
from .summary import column_table, end_rows, facts_line

_ARRAYS = ("id", "position", "mass", "scale_radius", "velocity", "velocity_dispersion", "secondary")


@dataclass(frozen=True, eq=False, kw_only=True)
class Halos:
    """The host haloes of a periodic box, in order of ``id``. Lengths are comoving Mpc/h, masses M_sun/h.

    What no header states is NaN: that may be ``particle_mass`` and all of ``cosmology`` but Omega_m.
    ``velocity`` is peculiar, (N, 3), and ``velocity_dispersion`` one-dimensional, both in km/s. ``secondary`` is
    the further column that was asked for. ``summary`` tells what was taken from the files, and ``notes`` are
    sentences for the user on what was done to it.
    """

    id: NDArray[np.int64]
    position: Array
    mass: Array
    scale_radius: Array | None
    box_size: float
    cosmology: Cosmology
    redshift: float
    particle_mass: float = np.nan
    mass_definition: str = "200b"
    name: str = "the catalogue"
    notes: tuple[str, ...] = ()
    velocity: Array | None = None
    velocity_dispersion: Array | None = None
    secondary: Array | None = None
    summary: str = ""

    def __len__(self) -> int:
        return len(self.mass)

    @cached_property
    def radius(self) -> Array:
        """R200b, or the radius that goes with another ``mass_definition``."""
        Omega_m = self.cosmology.Omega_m
        return halo_radius(
            self.mass * (200 / overdensity(self.mass_definition, Omega_m, self.redshift)), Omega_m
        )

    @property
    def box_mass(self) -> float:
        """The mass of all matter in the box."""
        return self.cosmology.Omega_m * CRITICAL_DENSITY * self.box_size**3

    def select(self, keep: np.ndarray) -> "Halos":
        """The haloes that a mask or a list of indices picks."""
        arrays = {name: getattr(self, name) for name in _ARRAYS}
        return replace(self, **{name: values[keep] for name, values in arrays.items() if values is not None})

    def require_scale_radius(self) -> Array:
        """The NFW scale radii, or a refusal if the catalogue has none."""
        if self.scale_radius is None:
            raise HodsimError(
                f"{self.name} has no scale radii, which NFW satellites need. Name their column with "
                "--columns scale_radius=NAME or concentration=NAME, or give --snapshot."
            )
        return self.scale_radius


def read_halos(source: Any, **options: Any) -> Halos:
    """The host haloes of a catalogue; the options are those of :func:`read_simulation`."""
    return read_simulation(source, **options)[0]


def read_simulation(
    halos: Any,
    snapshot: str | os.PathLike[str] | None = None,
    *,
    columns: ColumnMap | None = None,
    length_unit: str | None = None,
    mass_unit: float | None = None,
    mass_definition: str | None = None,
    secondary: str | None = None,
    progress: bool = False,
    **stated: float | None,
) -> tuple[Halos, Snapshot | None]:
    """Read the host haloes of a catalogue, and check the headers of its snapshot against it.

    ``halos`` is a path, a pattern or a list of them, or arrays by name. ``columns`` maps roles (``position``,
    ``mass`` and the others of docs/simulations.md) to names or numbers. ``length_unit`` is that of the positions,
    ``mass_unit`` that of the masses in M_sun/h, and ``mass_definition`` is ``200b``, ``200c``, ``vir`` or the
    like. ``secondary`` fills ``Halos.secondary`` with any column, as it stands, or with ``concentration``, the
    halo radius over the scale radius. ``stated`` gives what no header does: ``box_size``, ``redshift``,
    ``particle_mass``, ``Omega_m``, ``Omega_b``, ``h``, ``n_s`` and ``sigma_8``.
    """
    for key in stated:
        check_choice("An option of the catalogue", key, FACTS)
    for role in (columns := dict(columns or {})):
        check_choice("A key of --columns", role, ROLES)
    if secondary not in (None, "concentration"):
        columns["secondary"] = str(secondary)
    definition = None if mass_definition is None else parse_definition(mass_definition)
    files = open_pieces(halos, columns)
    name = files[0].name if len(files) == 1 else f"{files[0].name} (and {len(files) - 1} more)"
    facts: Facts = {}
    convert = Converter(files[0], name, facts, length_unit, mass_unit)
    particles = _agree(
        facts, {key: value for key, value in stated.items() if value is not None}, files, snapshot, convert
    )

    rows = read_rows(files, facts, name, progress)
    ends, notes = end_rows(rows), convert.notes
    notes += files[0].notes
    position, mass, radius = convert.positions(rows), convert.masses(rows), None
    if "radius" in rows:
        with suppress(HodsimError):  # radii that make no sense tell nothing
            radius = convert.radii("radius", rows.pop("radius"), halo_radius(mass, facts["Omega_m"]), 1)
    definition, reason = find_definition(files[0], definition, mass, radius, facts, notes)
    everything = Halos(
        id=rows.get("id", np.arange(len(mass))),
        position=position,
        mass=mass,
        scale_radius=None,
        cosmology=Cosmology(**{field.name: facts[field.name] for field in fields(Cosmology)}),
        mass_definition=definition,
        name=name,
        box_size=facts["box_size"],
        redshift=round(facts["redshift"], 9) + 0.0,
        particle_mass=facts["particle_mass"],
    )
    keep = _hosts(everything, rows, convert)
    hosts, rows = everything.select(keep), {role: rows.pop(role)[keep] for role in list(rows)}
    hosts = replace(hosts, scale_radius=_scale_radii(hosts, rows, convert, "concentration" in columns))
    if definition in NOT_SPHERICAL:
        notes.append(
            f"Masses are {NOT_SPHERICAL[definition]} masses, not M200b. Radii are those of an equal M200b."
        )
    elif definition != "200b":
        notes.append(f"Masses and halo radii are M{definition} and R{definition}, not 200b.")
    motion = {role: convert.velocities(rows, role) for role in ("velocity", "velocity_dispersion")}
    lines = [
        name
        + f" as {files[0].format.name}" * bool(files[0].format.name)
        + f": {len(hosts):,} hosts in {len(mass):,} rows",
        *column_table(files[0], ends, convert.used),
        f"masses: M{definition} ({reason}), from {hosts.mass.min():.3g} to {hosts.mass.max():.3g} M_sun/h",
        facts_line(facts),
        *([particles.summary] if particles else []),
    ]
    return replace(
        hosts,
        velocity=motion["velocity"],
        velocity_dispersion=motion["velocity_dispersion"],
        secondary=_secondary(hosts, rows, secondary),
        summary="\n  ".join(lines),
        notes=tuple(notes),
    ), particles


def _agree(
    facts: Facts,
    options: Facts,
    files: list[Catalogue],
    snapshot: str | os.PathLike[str] | None,
    convert: Converter,
) -> Snapshot | None:
    """Fill ``facts`` with what the options and all headers agree on, and open the snapshot."""
    sources, particles = {"the options": options}, None
    # First what is needed to convert the boxes, of which the catalogue's may settle the snapshot's unit.
    raw = ({} if snapshot is None else {str(snapshot): first_header(snapshot)}) | {
        f.name: f.header.facts for f in files
    }
    unitless: dict[str, Facts] = {
        name: {key: values[key] for key in ("h", "redshift") if key in values} for name, values in raw.items()
    }
    facts |= reconcile(sources | unitless)
    headers = {file.name: convert.stated_facts(file) for file in files}
    if snapshot is not None:
        particles = Snapshot(snapshot, reconcile(sources | headers))
        sources[particles.name] = particles.facts
    facts |= reconcile(
        sources | headers, ("box_size", "Omega_m") + ("redshift",) * ("scale_factor" not in files[0].names)
    )
    return particles


def _hosts(halos: Halos, rows: Columns, convert: Converter) -> NDArray[np.int64]:
    """The rows of the hosts that have a mass, in order of ID."""
    name, notes = halos.name, convert.notes
    order = np.argsort(halos.id, kind="stable")
    if (twice := np.flatnonzero(np.diff(halos.id[order]) == 0)).size:
        raise HodsimError(
            f"{name} has the ID {halos.id[order[twice[0]]]} more than once. Remove the repeated rows, or, if "
            "they are different haloes, give --columns id=none."
        )
    if not 1e-8 < halos.mass.sum() / halos.box_mass < 10:
        raise HodsimError(
            f"The haloes of {name} hold {halos.mass.sum() / halos.box_mass:.2g} times the mass of a box of "
            f"{halos.box_size:g} Mpc/h. Check --box-size, which is in Mpc/h, --length-unit and --mass-unit."
        )
    if (host := stated_hosts(rows, name)) is None:
        virial = "virial_radius" in rows
        radius = (
            convert.radii("virial_radius", rows["virial_radius"], halos.radius, 1) if virial else halos.radius
        )
        host = find_hosts(halos.position, radius, halos.box_size)
        notes.append(
            f"{name} has no PID column, so hosts were found here: {np.sum(~host):,} of {len(host):,} haloes "
            f"lie inside {'Rvir' if virial else 'the radius'} of a larger one and were dropped."
        )
    if massless := np.sum(host & (halos.mass == 0)):
        notes.append(f"{massless:,} hosts have no mass and were dropped.")
    keep = order[(host & (halos.mass > 0))[order]]
    if not keep.size:
        raise HodsimError(f"No host halo of {name} has a mass. Choose the column with --columns mass=NAME.")
    return keep


def _scale_radii(hosts: Halos, rows: Columns, convert: Converter, chosen: bool) -> Array | None:
    """From their own column, or from concentrations, which must make sense if the user has ``chosen`` them."""
    if "scale_radius" in rows:
        scale_radius = convert.scale_radii(rows["scale_radius"], hosts.radius)
    elif "concentration" in rows:
        values, name = rows["concentration"], convert.file.names["concentration"]
        usable = (values > 0) & np.isfinite(values)
        if not 1 < (typical := np.median(values[usable]) if usable.any() else 0) < 100:
            finding = f"{name or 'The column'} in {hosts.name} is typically {typical:.3g}, which is no concentration."
            if chosen:
                raise HodsimError(f"{finding} Choose another column with --columns concentration=NAME.")
            convert.notes.append(f"{finding} It is not used.")
            return None
        own = CONCENTRATION_OF.get(plain_name(name)) or definition_in(name) or "200"
        within = (hosts.mass_definition if own.isdigit() else own, hosts.mass_definition)
        old, new = (overdensity(each, hosts.cosmology.Omega_m, hosts.redshift) for each in within)
        convert.used["concentration"] = f"R{within[0]} / Rs"
        scale_radius = usable * hosts.radius / convert_concentration(np.where(usable, values, 1), old, new)
    else:
        return None
    if (lacking := scale_radius == 0).any():
        scale_radius[lacking] = np.median((scale_radius / hosts.radius)[~lacking]) * hosts.radius[lacking]
        convert.notes.append(
            f"{lacking.sum():,} hosts have no scale radius and got the median concentration."
        )
    return scale_radius


def _secondary(hosts: Halos, rows: Columns, wanted: str | None) -> Array | None:
    if wanted == "concentration":
        if hosts.scale_radius is None:
            raise HodsimError(
                f"{hosts.name} has neither concentrations nor scale radii. Name their column with --columns "
                "concentration=NAME or scale_radius=NAME."
            )
        return hosts.radius / hosts.scale_radius
    if (values := rows.get("secondary")) is not None and (bad := ~np.isfinite(values)).any():
        raise HodsimError(
            f"{wanted} in {hosts.name} is not a finite number for {bad.sum():,} hosts, the first with the ID "
            f"{hosts.id[bad][0]}. Mend those rows, or choose another column."
        )
    return values
