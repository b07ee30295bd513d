"""One file of a GADGET snapshot: binary format 1 or 2, or HDF5. Only type 1, the dark matter, is read."""

from abc import ABC, abstractmethod
from pathlib import Path
from typing import BinaryIO, NoReturn

import h5py
import numpy as np

from ..._errors import HodsimError
from ...tables.facts import Facts, facts_in

_MPC_IN_CM = 3.085678e24
_SUN_IN_G = 1.989e33
_HEADER = np.dtype(
    {
        "names": ["count", "mass", "redshift", "total", "files", "box_size", "Omega_m", "h"],
        "formats": ["6u4", "6f8", "f8", "6u4", "i4", "f8", "f8", "f8"],
        "offsets": [0, 24, 80, 96, 124, 128, 136, 152],
        "itemsize": 256,
    }
)


class SnapshotFile(ABC):
    """A file's header, checked against its length.

    ``facts`` has the box in the file's own unit, which is ``length_unit`` Mpc/h if the file says so.
    ``total`` counts the particles of all ``n_files`` files, and is right only modulo 2³².
    """

    counts: list[int]
    total: int
    n_files: int
    facts: Facts
    length_unit: float | None = None

    def __init__(self, path: Path) -> None:
        self.path = path

    def _damaged(self, cause: object) -> NoReturn:
        raise HodsimError(f"{self.path} is truncated or damaged: {cause}. Copy it again.") from None

    @abstractmethod
    def read(self, ranges: list[tuple[int, int]]) -> np.ndarray:
        """The positions of the particles in each ``(start, stop)``, in the file's unit: (N, 3)."""


class BinaryFile(SnapshotFile):
    """Fortran records in either byte order, with positions in single or double precision."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        with path.open("rb") as file:
            start = file.read(4)
            orders = [order for order in ("little", "big") if int.from_bytes(start, order) in (8, 256)]  # type: ignore[arg-type]
            if len(start) < 4 or not orders:
                raise HodsimError(
                    f"{path} is not a GADGET snapshot with the classic 256-byte header, nor HDF5. Check the "
                    "path; GADGET-4 must write HDF5 or be built with GADGET2_HEADER."
                )
            self._order = np.dtype("<u4" if orders[0] == "little" else ">u4")
            labelled = np.frombuffer(start, self._order)[0] == 8
            self._size = path.stat().st_size
            self._parse(file, bool(labelled))

    def _marker(self, file: BinaryIO, offset: int) -> int:
        if offset + 4 > self._size:
            self._damaged(f"it has {self._size:,} bytes, and its records call for at least {offset + 4:,}")
        file.seek(offset)
        return int(np.frombuffer(file.read(4), self._order)[0])

    def _skip(self, file: BinaryIO, offset: int, length: int | None = None) -> int:
        """The offset after the record at ``offset``. Markers hold lengths modulo 2³²."""
        marker = self._marker(file, offset)
        end = offset + 4 + (marker if length is None else length)
        if self._marker(file, end) != marker:
            self._damaged(f"the record at byte {offset:,} does not end as it starts")
        return end + 4

    def _parse(self, file: BinaryIO, labelled: bool) -> None:
        offset = self._skip(file, 0) if labelled else 0
        if (length := self._marker(file, offset)) != 256:
            raise HodsimError(
                f"{self.path} has a header of {length} bytes, not the classic 256. GADGET-4 must write HDF5 "
                "or be built with GADGET2_HEADER."
            )
        after = self._skip(file, offset)
        file.seek(offset + 4)
        header = np.frombuffer(file.read(256), _HEADER.newbyteorder(self._order.str[0]))[0]  # type: ignore[arg-type]
        self.counts, self.total = header["count"].tolist(), int(header["total"][1])
        self.n_files = max(int(header["files"]), 1)
        self.facts = facts_in({key: header[key] for key in ("box_size", "redshift", "Omega_m", "h")})
        if header["mass"][1] > 0:
            self.facts["particle_mass"] = float(header["mass"][1]) * 1e10
        if not (n := sum(self.counts)):
            return
        offset = self._skip(file, after) if labelled else after
        widths = [width for width in (4, 8) if 3 * n * width % 2**32 == self._marker(file, offset)]
        if not widths:
            self._damaged(f"its first block does not hold the positions of {n:,} particles")
        self._dtype = np.dtype(f"{self._order.str[0]}f{widths[0]}")
        self._start = offset + 4 + 3 * widths[0] * self.counts[0]
        offset = self._skip(file, offset, 3 * n * widths[0])
        while offset < self._size and 3 * n * 8 < 2**32:  # beyond that, markers do not give lengths
            if self._marker(file, offset) == 0:
                break  # padding
            offset = self._skip(file, offset)

    def read(self, ranges: list[tuple[int, int]]) -> np.ndarray:
        parts = []
        try:
            with self.path.open("rb") as file:
                for start, stop in ranges:
                    file.seek(self._start + 3 * self._dtype.itemsize * start)
                    parts.append(np.fromfile(file, self._dtype, 3 * (stop - start)).reshape(stop - start, 3))
        except (OSError, ValueError) as error:
            self._damaged(error)
        return parts[0] if len(parts) == 1 else np.concatenate(parts)


class Hdf5File(SnapshotFile):
    """The layout of GADGET-2, -3 and -4 and AREPO."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        try:
            with h5py.File(path, "r") as file:
                self._parse(file)
        except (OSError, RuntimeError) as error:
            self._damaged(error)
        except (KeyError, IndexError, TypeError) as error:
            raise HodsimError(
                f"{path} is HDF5, but not a GADGET snapshot ({error}). It needs a Header group and "
                "PartType1/Coordinates."
            ) from None

    def _parse(self, file: h5py.File) -> None:
        header = file["Header"].attrs
        attrs = {**(file["Parameters"].attrs if "Parameters" in file else {}), **header}
        self.counts, self.total = header["NumPart_ThisFile"].tolist(), int(header["NumPart_Total"][1])
        self.n_files = max(int(np.ravel(header.get("NumFilesPerSnapshot", 1))[0]), 1)
        self.facts = facts_in(attrs)
        if not attrs.get("ReNormalizeInputSpectrum", 1):
            self.facts.pop("sigma_8", None)
        if "UnitLength_in_cm" in attrs:
            unit = float(np.ravel(attrs["UnitLength_in_cm"])[0]) / _MPC_IN_CM
            self.length_unit = float(f"{unit:.3g}")
        mass = header["MassTable"][1] if "MassTable" in header else 0
        if self.counts[1]:
            particles = file["PartType1"]
            if (shape := particles["Coordinates"].shape) != (self.counts[1], 3):
                self._damaged(f"its header counts {self.counts[1]:,} particles, but it holds {shape}")
            if not mass and "Masses" in particles:
                mass = particles["Masses"][0]
        if mass > 0:
            unit = float(np.ravel(attrs.get("UnitMass_in_g", 1e10 * _SUN_IN_G))[0]) / _SUN_IN_G
            self.facts["particle_mass"] = float(mass) * unit

    def read(self, ranges: list[tuple[int, int]]) -> np.ndarray:
        try:
            with h5py.File(self.path, "r") as file:
                coordinates = file["PartType1/Coordinates"]
                parts = [coordinates[start:stop] for start, stop in ranges]
        except (OSError, KeyError, RuntimeError) as error:
            self._damaged(error)
        return parts[0] if len(parts) == 1 else np.concatenate(parts)


def open_file(path: Path) -> SnapshotFile:
    """Read and check one file's header, whatever its name."""
    try:
        return Hdf5File(path) if h5py.is_hdf5(path) else BinaryFile(path)
    except OSError as error:
        raise HodsimError(f"Cannot read {path}: {error.strerror or error}. Check the path.") from None
