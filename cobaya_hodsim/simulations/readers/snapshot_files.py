"""One file of a snapshot, and its layout in HDF5. Only type 1, the dark matter, is read."""

from abc import ABC, abstractmethod
from pathlib import Path
from typing import NoReturn

import h5py
import numpy as np

from ..._errors import HodsimError
from ...tables.facts import Facts
from .hdf5 import attributes, readable
from .header import Header
from .units import Unit, named_unit

Ranges = list[tuple[int, int]]


class SnapshotFile(ABC):
    """A file's header, checked against its length.

    The box in ``facts`` and ``particle_mass``, which is 0 if it is not known, are in the file's own units; those
    are None if it does not state them. ``total`` counts the particles of all ``n_files`` files, and is right
    only modulo 2³². ``blocks`` has those of positions, velocities and masses that it holds.
    """

    counts: list[int]
    total: int
    n_files: int
    facts: Facts
    blocks: dict
    particle_mass = 0.0
    length_unit: Unit | None = None
    mass_unit: Unit | None = None
    velocity_unit = named_unit("velocity", a=0.5)  # GADGET's

    def __init__(self, path: Path) -> None:
        self.path = path

    def _damaged(self, cause: object) -> NoReturn:
        raise HodsimError(f"{self.path} is truncated or damaged: {cause}. Copy it again.") from None

    @abstractmethod
    def _read(self, block: str, ranges: Ranges) -> list[np.ndarray]: ...

    def read(self, block: str, ranges: Ranges) -> np.ndarray:
        """One of ``blocks``, for the particles in each ``(start, stop)``, as the file has it."""
        if block not in self.blocks:
            raise HodsimError(
                f"{self.path} holds no {block} of its particles. Give a snapshot that has them."
            )
        try:
            parts = self._read(block, ranges)
        except HodsimError:
            raise
        except (OSError, KeyError, RuntimeError, ValueError) as error:
            self._damaged(error)
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def positions(self, ranges: Ranges) -> np.ndarray:
        """(N, 3), in the unit of the box. A pass over the file, one range at a time, checks every mass too."""
        if "masses" in self.blocks and len(ranges) == 1:
            self.check_equal(np.append(self.read("masses", ranges), self.particle_mass))
        values = self.read("positions", ranges)
        if values.dtype.kind == "u":  # GADGET-4's integers span the box
            return values * (self.facts["box_size"] / 2.0 ** (8 * values.dtype.itemsize))
        return values

    def _probe(self, block: str, length: int) -> np.ndarray:
        """A few slices from all through a block."""
        starts = range(0, self.counts[1], max(self.counts[1] // 32, length))
        return self.read(block, [(start, min(start + length, self.counts[1])) for start in starts])

    def _find_mass(self, in_header: float) -> None:
        self.particle_mass = float(in_header) if in_header > 0 else 0.0
        if self.particle_mass:
            self.blocks.pop("masses", None)
        elif "masses" in self.blocks:
            self.check_equal(masses := self._probe("masses", 1000))
            self.particle_mass = float(masses.mean(dtype=float))

    def check_equal(self, masses: np.ndarray) -> None:
        """Refuse unequal masses. Some initial conditions perturb them by a few per cent, which does no harm."""
        if masses.size and not masses.max() <= 1.1 * masses.min():
            raise HodsimError(
                f"The particles of type 1 in {self.path} have unequal masses, from {masses.min():.4g} to "
                f"{masses.max():.4g} in its unit, but all are counted alike. Give a box of one resolution, or "
                "leave out --snapshot for NFW satellites."
            )


class Hdf5File(SnapshotFile):
    """The layout of GADGET-2, -3 and -4, AREPO and SWIFT."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        try:
            with h5py.File(path, "r") as file:
                self._parse(file)
        except (OSError, RuntimeError) as error:
            self._damaged(error)
        except (KeyError, IndexError, TypeError) as error:
            raise HodsimError(
                f"{path} is HDF5, but not a snapshot of GADGET, AREPO or SWIFT ({error}). It needs a Header "
                "group and PartType1/Coordinates."
            ) from None

    def _parse(self, file: h5py.File) -> None:
        groups = [file[name] for name in ("Parameters", "Units", "Cosmology") if name in file] + [
            file["Header"]
        ]
        attrs = {key: value for group in groups for key, value in attributes(group).items()}
        header = Header(attrs, str(self.path))
        self.counts, self.total = attrs["NumPart_ThisFile"].tolist(), int(attrs["NumPart_Total"][1])
        self.n_files, self.facts = max(int(header.number("numfilespersnapshot") or 1), 1), header.facts
        if header.number("renormalizeinputspectrum") == 0:
            self.facts.pop("sigma_8", None)
        self.blocks, stated = {}, {block: Header({}) for block in ("positions", "velocities", "masses")}
        if self.counts[1]:
            particles = file["PartType1"]
            integers = "Coordinates" not in particles and "IntCoordinates" in particles
            self.blocks["positions"] = "IntCoordinates" if integers else "Coordinates"
            names = {
                "Velocity": "velocities",
                "Velocities": "velocities",
                "Mass": "masses",
                "Masses": "masses",
            }
            self.blocks |= {block: name for name, block in names.items() if name in particles}
            if (shape := readable(particles[self.blocks["positions"]]).shape) != (self.counts[1], 3):
                self._damaged(f"its header counts {self.counts[1]:,} particles, but it holds {shape}")
            self._find_mass(attrs["MassTable"][1] if "MassTable" in attrs else 0)
            for block in self.blocks.keys() - ({"positions"} if integers else set()):
                stated[block] = Header(attributes(particles[self.blocks[block]]))
        a = 0 if header.is_swift else 0.5
        units = header.unit("length", stated["positions"]), header.unit("mass", stated["masses"])
        # The mean density and the catalogue settle these two, if they are not understood.
        self.length_unit, self.mass_unit = (unit if unit and unit.understood else None for unit in units)
        self.velocity_unit = header.unit("velocity", stated["velocities"], a) or named_unit("velocity", a=a)

    def _read(self, block: str, ranges: Ranges) -> list[np.ndarray]:
        with h5py.File(self.path, "r") as file:
            dataset = readable(file["PartType1"][self.blocks[block]])
            if len(dataset) != self.counts[1]:
                self._damaged(
                    f"its header counts {self.counts[1]:,} particles, but it holds {len(dataset):,} {block}"
                )
            parts = [dataset[start:stop] for start, stop in ranges]
        if self.blocks[block] == "IntCoordinates":
            return [part.astype(f"u{part.itemsize}", copy=False) for part in parts]
        return [part if part.dtype.kind == "f" else part.astype(float) for part in parts]
