"""Host haloes from a catalogue, checked against its header, the snapshot and what the user states."""

import glob
import os
from dataclasses import dataclass, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._errors import HodsimError, check_choice
from ..._types import Array
from ...model.cosmology import CRITICAL_DENSITY, Cosmology, expansion_rate, halo_radius
from ...tables.facts import FACTS, Facts, mass_definition_of, reconcile
from .array_catalogue import ArrayCatalogue, is_array_file
from .columns import ColumnMap, check_row_count, plain_name
from .hosts import find_hosts
from .snapshot import Snapshot
from .text_catalogue import TextCatalogue
from .units import (
    Catalogue,
    Columns,
    masses,
    position_unit,
    positions_in_box,
    radii_in_mpc,
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Halos:
    """The host haloes of a periodic box, in order of ``id``. Lengths are comoving Mpc/h, masses M_sun/h.

    What no header states is NaN: that may be ``particle_mass`` and all of ``cosmology`` but Omega_m.
    ``notes`` are sentences for the user on what was done to the catalogue.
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

    def __len__(self) -> int:
        return len(self.mass)

    @cached_property
    def radius(self) -> Array:
        """R200b, or the radius that goes with another ``mass_definition``."""
        Omega_m = self.cosmology.Omega_m
        Omega_z = Omega_m * (1 + self.redshift) ** 3 / float(expansion_rate(self.redshift, Omega_m)) ** 2
        if self.mass_definition == "vir":  # Bryan & Norman 1998
            overdensity = (18 * np.pi**2 + 82 * (Omega_z - 1) - 39 * (Omega_z - 1) ** 2) / Omega_z
        else:
            overdensity = float(self.mass_definition[:-1]) / (
                Omega_z if self.mass_definition[-1] == "c" else 1
            )
        return halo_radius(self.mass * (200 / overdensity), Omega_m)

    @property
    def box_mass(self) -> float:
        """The mass of all matter in the box."""
        return self.cosmology.Omega_m * CRITICAL_DENSITY * self.box_size**3

    def select(self, keep: np.ndarray) -> "Halos":
        """The haloes that a mask or a list of indices picks."""
        arrays = {name: getattr(self, name) for name in ("id", "position", "mass", "scale_radius")}
        return replace(self, **{name: values[keep] for name, values in arrays.items() if values is not None})

    def require_scale_radius(self) -> Array:
        """The NFW scale radii, or a refusal if the catalogue has none."""
        if self.scale_radius is None:
            raise HodsimError(
                f"{self.name} has no scale radii, which NFW satellites need. Name their column with "
                "--columns scale_radius=NAME, or give --snapshot."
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
    progress: bool = False,
    **stated: float | None,
) -> tuple[Halos, Snapshot | None]:
    """Read the host haloes of a catalogue, and check the headers of its snapshot against it.

    ``halos`` is a path, a pattern or a list of them, or arrays by name. ``columns`` maps roles (``x``, ``y``,
    ``z``, ``position``, ``mass``, ``log_mass``, ``id``, ``pid``, ``scale_radius``, ``virial_radius``) to names
    or numbers. ``length_unit`` is that of the positions, and ``mass_unit`` that of the masses in M_sun/h.
    ``stated`` gives what no header does: ``box_size``, ``redshift``, ``particle_mass``, ``Omega_m``,
    ``Omega_b``, ``h``, ``n_s`` and ``sigma_8``.
    """
    for key in stated:
        check_choice("An option of the catalogue", key, FACTS)
    files = _open(halos, columns or {})
    name = files[0].name if len(files) == 1 else f"{files[0].name} (and {len(files) - 1} more)"
    unit = position_unit(files[0], length_unit)
    for file in files:
        if isinstance(file, ArrayCatalogue) and "box_size" in file.facts:
            file.facts["box_size"] *= unit
    options = {"the options": {key: value for key, value in stated.items() if value is not None}}
    headers = {file.name: file.facts for file in files}
    particles = None
    if snapshot is not None:
        box_size = reconcile(options | headers)["box_size"]
        particles = Snapshot(snapshot, None if np.isnan(box_size) else box_size)
        options[particles.name] = particles.facts
    by_row = "scale_factor" in files[0].names
    facts = reconcile(options | headers, ("box_size", "Omega_m") + ("redshift",) * (not by_row))
    _check_pieces(files, facts["box_size"], name)
    rows = _read_rows(files, facts, name, progress)
    everything = Halos(
        id=rows.get("id", np.arange(len(rows["x"]))),
        position=positions_in_box(rows, unit, facts["box_size"], name),
        mass=masses(rows, files[0], mass_unit),
        scale_radius=None,
        cosmology=Cosmology(**{field.name: facts[field.name] for field in fields(Cosmology)}),
        mass_definition=mass_definition_of(
            plain_name(files[0].names.get("mass") or files[0].names.get("log_mass", ""))
        ),
        name=name,
        box_size=facts["box_size"],
        redshift=round(facts["redshift"], 9) + 0.0,
        particle_mass=facts["particle_mass"],
    )
    return _hosts(everything, rows), particles


def _open(source: Any, columns: ColumnMap) -> list[Catalogue]:
    patterns = [source] if isinstance(source, str | os.PathLike) else source
    if not (isinstance(patterns, list | tuple) and patterns and isinstance(patterns[0], str | os.PathLike)):
        return [ArrayCatalogue(source, columns)]
    paths = expand_paths(patterns)
    files = [(ArrayCatalogue if is_array_file(path) else TextCatalogue)(path, columns) for path in paths]
    for file in files:
        if list(map(plain_name, file.names.values())) != list(map(plain_name, files[0].names.values())):
            raise HodsimError(
                f"{file.name} and {files[0].name} have different columns, so they are not pieces of one "
                "catalogue. Give one catalogue."
            )
    return files


def expand_paths(patterns: Any) -> list[Path]:
    """The files that paths or patterns such as ``halos_0.*.ascii`` name; none may come twice."""
    paths: dict[Path, Path] = {}
    for pattern in map(Path, patterns):
        pattern = pattern.expanduser()
        matches = [] if pattern.exists() else sorted(map(Path, glob.glob(str(pattern))))  # noqa: PTH207
        for path in matches or [pattern]:
            if not path.exists():
                raise HodsimError(f"There is no file {path.absolute()}. Check the path.")
            if path.resolve() in paths:
                raise HodsimError(f"{path} is given twice. Give each file once.")
            paths[path.resolve()] = path
    return list(paths.values())


def _check_pieces(files: list[Catalogue], box_size: float, name: str) -> None:
    volumes = [file.volume for file in files if file.volume is not None]
    if volumes and abs((share := sum(volumes) / box_size**3) - 1) > 1e-4:
        raise HodsimError(
            f"{name} covers {share:.1%} of the box. ROCKSTAR writes one halos_N.*.ascii for each part: give "
            "all of them, once each, or give out_N.list."
        )


def _read_rows(files: list[Catalogue], facts: Facts, name: str, progress: bool) -> Columns:
    """Join the files. Of merger trees keep one epoch, and put its redshift into ``facts``."""
    blocks, count, epochs = [], 0, set()
    for block in (block for file in files for block in file.blocks(progress)):
        if (scale := block.pop("scale_factor", None)) is not None:
            keep = ~(abs(scale * (1 + facts["redshift"]) - 1) > FACTS["redshift"].tolerance)
            block = {role: values[keep] for role, values in block.items()}
            epochs.update(np.unique(scale[keep]).tolist())
            if len(epochs) > 1 or min(epochs, default=1) <= 0:
                raise HodsimError(
                    f"{name} has haloes at scale factors from {min(epochs):g} to {max(epochs):g}. Choose "
                    "one epoch with --redshift, or give --columns scale_factor=none to ignore that column."
                )
        blocks.append(block)
        check_row_count(count := count + len(block["x"]), name)
    if not count:
        when = f" at redshift {facts['redshift']:.4g}" if "scale_factor" in files[0].names else ""
        raise HodsimError(f"{name} has no haloes{when}. Check that it is the right file.")
    if epochs:
        facts["redshift"] = 1 / epochs.pop() - 1
    return {role: np.concatenate([block.pop(role) for block in blocks]) for role in list(blocks[0])}


def _hosts(halos: Halos, rows: Columns) -> Halos:
    """Drop subhaloes and massless haloes, and attach the scale radii."""
    name, notes = halos.name, []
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
    if "pid" in rows:
        host = (rows["pid"] < 0) | ((rows["pid"] == halos.id) & ("id" in rows))
        if not host.any():
            raise HodsimError(
                f"{name} has no hosts: no parent ID is -1 or the halo's own. To find hosts from positions, "
                "give --columns pid=none."
            )
    else:
        virial = "virial_radius" in rows
        radius = (
            radii_in_mpc(rows["virial_radius"], halos.radius, "virial_radius", 1, name)
            if virial
            else halos.radius
        )
        host = find_hosts(halos.position, radius, halos.box_size)
        notes.append(
            f"{name} has no PID column, so hosts were found here: {np.sum(~host):,} of {len(host):,} haloes "
            f"lie inside {'Rvir' if virial else 'R' + halos.mass_definition} of a larger one and were dropped."
        )
    if massless := np.sum(host & (halos.mass == 0)):
        notes.append(f"{massless:,} hosts have no mass and were dropped.")
    keep = order[(host & (halos.mass > 0))[order]]
    if not keep.size:
        raise HodsimError(f"No host halo of {name} has a mass. Choose the column with --columns mass=NAME.")
    hosts, scale_radius = halos.select(keep), None
    if "scale_radius" in rows:
        scale_radius = radii_in_mpc(rows["scale_radius"][keep], hosts.radius, "scale_radius", 0.15, name)
        if (lacking := scale_radius == 0).any():
            typical = np.median((scale_radius / hosts.radius)[~lacking])
            scale_radius[lacking] = typical * hosts.radius[lacking]
            notes.append(f"{lacking.sum():,} hosts have no scale radius and got the median concentration.")
    if hosts.mass_definition != "200b":
        notes.append(
            f"Masses and halo radii are M{hosts.mass_definition} and R{hosts.mass_definition}, not 200b."
        )
    return replace(hosts, scale_radius=scale_radius, notes=tuple(notes))
