"""A GADGET snapshot in one file or many, read in chunks."""

import glob
import math
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from ..._errors import HodsimError
from ..._types import Array
from ...model.cosmology import CRITICAL_DENSITY
from ...tables.facts import reconcile
from .gadget import SnapshotFile, open_file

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


def _all_files(path: Path) -> list[SnapshotFile]:
    first = open_file(_any_file(path))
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
        files.append(open_file(piece))
    return files


class Snapshot:
    """The dark-matter particles of one output. Making it checks every file's header and length.

    ``path`` is any file of the snapshot, their common stem, or their folder. ``box_size``, in Mpc/h, settles
    the unit of length where the files do not. ``facts`` is what the headers state, in Mpc/h and M_sun/h.
    """

    def __init__(self, path: str | os.PathLike[str], box_size: float | None = None) -> None:
        self.name = str(path)
        self.files = _all_files(Path(path).expanduser())
        self._starts = np.cumsum([0] + [file.counts[1] for file in self.files])
        stated = reconcile({str(file.path): file.facts for file in self.files})
        self.facts = {name: value for name, value in stated.items() if not math.isnan(value)}
        totals = {file.total % 2**32 for file in self.files}
        if totals != {len(self) % 2**32} and not (totals == {0} and len(self.files) == 1):
            raise HodsimError(
                f"The files of {path} hold {len(self):,} particles, but their headers count "
                f"{self.files[0].total:,}. A file is from another run, or there twice: copy them again."
            )
        if not len(self) or "box_size" not in self.facts:
            raise HodsimError(f"{path} has no periodic box of particles of type 1. Give a dark-matter run.")
        self._unit = self._length_unit(box_size)
        self.facts["box_size"] *= self._unit
        self.box_size = self.facts["box_size"]
        #: Particles of other types, which are left out.
        self.n_ignored = sum(sum(file.counts) for file in self.files) - len(self)

    def _length_unit(self, box_size: float | None) -> float:
        """As stated; or the one of Mpc/h and kpc/h that gives the known box, or the box its mean density."""
        if (unit := self.files[0].length_unit) is not None:
            return unit
        side = self.facts["box_size"]
        mass = len(self) * self.facts.get("particle_mass", math.nan)
        density = self.facts.get("Omega_m", math.nan) * CRITICAL_DENSITY
        for unit in (1.0, 1e-3):
            if 0.7 < mass / (density * (side * unit) ** 3) < 1.02:  # baryons and neutrinos hold the rest
                return unit
        if box_size is None:
            raise HodsimError(
                f"{self.name} has a box of {side:g}, and nothing in it tells whether that is Mpc/h or kpc/h. "
                "Give the size in Mpc/h with --box-size."
            )
        return 1e-3 if side > 30 * box_size else 1.0

    def __len__(self) -> int:
        return int(self._starts[-1])

    def read(self, ranges: Iterable[tuple[int, int]]) -> Array:
        """The positions, in Mpc/h, of the particles in increasing ``(start, stop)`` ranges: (N, 3)."""
        by_file: dict[int, list[tuple[int, int]]] = {}
        for start, stop in ranges:
            first, last = np.searchsorted(self._starts, [start, stop - 1], side="right") - 1
            for index in range(first, min(last + 1, len(self.files))):
                begin, end = self._starts[index : index + 2].tolist()
                if end > begin:
                    by_file.setdefault(index, []).append((max(start, begin) - begin, min(stop, end) - begin))
        parts = []
        for index, pieces in by_file.items():
            part = np.multiply(self.files[index].read(pieces), self._unit, dtype=float)
            if not -self.box_size <= part.min() <= part.max() <= 2 * self.box_size:
                raise HodsimError(
                    f"{self.files[index].path} is damaged: it has positions that are not numbers, or lie far "
                    f"outside its box of {self.box_size:g} Mpc/h. Copy it again."
                )
            parts.append(part)
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def chunks(self, size: int = CHUNK_SIZE) -> Iterator[Array]:
        """All positions, ``size`` at a time."""
        for start in range(0, len(self), size):
            yield self.read([(start, start + size)])
