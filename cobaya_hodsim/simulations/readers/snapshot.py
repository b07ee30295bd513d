"""A snapshot in one file or many, read in chunks."""

import glob
import math
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import h5py
import numpy as np

from ..._errors import HodsimError
from ..._types import Array
from ...model.cosmology import CRITICAL_DENSITY
from ...tables.facts import Facts, reconcile
from .gadget import BinaryFile
from .snapshot_files import Hdf5File, Ranges, SnapshotFile
from .units import Unit, named_unit

#: Particles read at a time, by default.
CHUNK_SIZE = 1 << 21
_PIECE = re.compile(r"(.*?)(?:\.(\d+))?(\.hdf5|\.h5)?", re.DOTALL)


def _parts(path: Path) -> tuple[str, str | None, str]:
    """The stem, the number of the piece, if any, and the suffix of a file's name."""
    match = _PIECE.fullmatch(path.name)
    assert match
    return match[1], match[2], match[3] or ""


def _any_file(path: Path) -> Path:
    """A file of the snapshot that ``path`` means: a file, the stem of its files, or their folder."""
    if path.is_file():
        return path
    if path.is_dir():
        found = [file for file in path.iterdir() if file.is_file() and not file.name.startswith(".")]
        found = [file for file in found if file.name.startswith("snap")] or found
    else:
        found = [
            file for file in path.parent.glob(f"{glob.escape(path.name)}.*") if _parts(file)[0] == path.name
        ]
    stems = sorted({_parts(file)[0] for file in found})
    if len(stems) > 1:
        raise HodsimError(
            f"{path} holds more than one snapshot, or other files ({', '.join(stems[:5])}). Give a file of "
            "the one that you mean."
        )
    if not found:
        raise HodsimError(f"There is no snapshot at {path.absolute()}. Give a file of it, or its folder.")
    return min(found)


def _open(path: Path) -> SnapshotFile:
    """Read and check one file's header, whatever its name."""
    try:
        return Hdf5File(path) if h5py.is_hdf5(path) else BinaryFile(path)
    except OSError as error:
        raise HodsimError(f"Cannot read {path}: {error.strerror or error}. Check the path.") from None


def first_header(path: str | os.PathLike[str]) -> Facts:
    """What one file of a snapshot states, in its own units."""
    return _open(_any_file(Path(path).expanduser())).facts


def _all_files(path: Path) -> list[SnapshotFile]:
    first = _open(_any_file(path))
    if first.n_files == 1:
        return [first]
    stem, number, suffix = _parts(first.path)
    files = []
    for index in range(first.n_files):
        piece = first.path.with_name(f"{stem}.{index}{suffix}")
        if number is None or not piece.is_file():
            raise HodsimError(
                f"{first.path} is one of {first.n_files} files of a snapshot, but {piece} is missing. "
                "Put all of them in one folder."
            )
        files.append(_open(piece))
    return files


class Snapshot:
    """The dark-matter particles of one output. Making it checks every file's header and length.

    ``path`` is any file of the snapshot, their common stem, or their folder. What is ``known`` from elsewhere,
    such as the box in Mpc/h, settles the units where the files do not. ``facts`` is what the headers state, in
    Mpc/h and M_sun/h, and ``summary`` says in a line what was taken.
    """

    def __init__(self, path: str | os.PathLike[str], known: Facts | None = None) -> None:
        self.name = str(path)
        self.files = _all_files(Path(path).expanduser())
        self._starts = np.cumsum([0] + [file.counts[1] for file in self.files])
        totals = {file.total % 2**32 for file in self.files}
        if totals != {len(self) % 2**32} and not (totals == {0} and len(self.files) == 1):
            raise HodsimError(
                f"The files of {path} hold {len(self):,} particles, but their headers count "
                f"{self.files[0].total:,}. A file is from another run, or there twice: copy them again."
            )
        stated = reconcile({str(file.path): file.facts for file in self.files})
        self.facts = {name: value for name, value in stated.items() if not math.isnan(value)}
        if not len(self) or "box_size" not in self.facts:
            raise HodsimError(f"{path} has no periodic box of particles of type 1. Give a dark-matter run.")
        known, first = known or {}, next(file for file in self.files if file.counts[1])
        self._known = known | self.facts
        length = first.length_unit or self._length_unit(first, known.get("box_size", math.nan))
        self._unit, self._velocity_unit = length.factor(self._known, self.name), first.velocity_unit
        self.box_size = self.facts["box_size"] = self.facts["box_size"] * self._unit
        if first.particle_mass:
            first.check_equal(np.array([file.particle_mass for file in self.files if file.particle_mass]))
            mass = first.mass_unit or named_unit("mass", 1e10, length.h)
            self.facts["particle_mass"] = first.particle_mass * mass.factor(self._known, self.name)
        #: Particles of other types, which are left out.
        self.n_ignored = sum(sum(file.counts) for file in self.files) - len(self)
        self.summary = (
            f"snapshot {path}: {len(self):,} particles of type 1, with positions in {length.name}"
            + " (inferred)" * (first.length_unit is None)
        )

    def _length_unit(self, file: SnapshotFile, box_size: float) -> Unit:
        """The one of Mpc/h and kpc/h that gives the box its mean density; or the unit that gives the known box."""
        side, h = self._known["box_size"], self._known.get("h", math.nan)
        mass = len(self) * file.particle_mass * (file.mass_unit.scale if file.mass_unit else 1e10)
        density = self._known.get("Omega_m", math.nan) * CRITICAL_DENSITY
        for scale in (1.0, 1e-3):
            if 0.7 < mass / (density * (side * scale) ** 3) < 1.02:  # baryons and neutrinos hold the rest
                return named_unit("length", scale)
        if math.isnan(box_size):
            raise HodsimError(
                f"{self.name} has a box of {side:g}, and nothing in it tells whether that is Mpc/h or kpc/h. "
                "Give the size in Mpc/h with --box-size."
            )
        scale = 1e-3 if side > 30 * box_size else 1.0
        return named_unit("length", scale, int(h != 1 and abs(side * scale * h / box_size - 1) < 1e-4))

    def __len__(self) -> int:
        return int(self._starts[-1])

    def _by_file(self, ranges: Iterable[tuple[int, int]]) -> Iterator[tuple[SnapshotFile, Ranges]]:
        by_file: dict[int, Ranges] = {}
        for start, stop in ranges:
            first, last = np.searchsorted(self._starts, [start, stop - 1], side="right") - 1
            for index in range(first, min(last + 1, len(self.files))):
                begin, end = self._starts[index : index + 2].tolist()
                if end > begin:
                    by_file.setdefault(index, []).append((max(start, begin) - begin, min(stop, end) - begin))
        return ((self.files[index], pieces) for index, pieces in by_file.items())

    def read(self, ranges: Iterable[tuple[int, int]]) -> Array:
        """The positions, in Mpc/h, of the particles in increasing ``(start, stop)`` ranges: (N, 3)."""
        parts = []
        for file, pieces in self._by_file(ranges):
            part = np.multiply(file.positions(pieces), self._unit, dtype=float)
            if not -self.box_size <= part.min() <= part.max() <= 2 * self.box_size:
                raise HodsimError(
                    f"{file.path} has positions that are not numbers, or lie far outside its box of "
                    f"{self.box_size:g} Mpc/h. Copy it again; if it is sound, its header must state the box in "
                    "the unit of the positions."
                )
            parts.append(part)
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def read_velocities(self, ranges: Iterable[tuple[int, int]]) -> Array:
        """The peculiar velocities, in km/s, of the same particles as :meth:`read` gives: (N, 3)."""
        factor = self._velocity_unit.factor(self._known, self.name)
        parts = [
            np.multiply(file.read("velocities", pieces), factor, dtype=float)
            for file, pieces in self._by_file(ranges)
        ]
        if not all(abs(part).max() < 3e5 for part in parts):
            raise HodsimError(
                f"{self.name} has velocities that are not numbers, or pass that of light, if they are in "
                f"{self._velocity_unit.name}. State their unit in the file, or copy it again."
            )
        return np.concatenate(parts)

    def chunks(self, size: int = CHUNK_SIZE) -> Iterator[Array]:
        """All positions, ``size`` at a time."""
        for start in range(0, len(self), size):
            yield self.read([(start, start + size)])
