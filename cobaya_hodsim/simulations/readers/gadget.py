"""One binary file of a GADGET snapshot: format 1 or 2, with the classic header or GADGET-4's own."""

from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from ..._errors import HodsimError
from .header import Header
from .snapshot_files import Ranges, SnapshotFile
from .units import named_unit

#: The header by its length. GADGET-4's own goes with its number of particle types, and may end in two counts.
_HEADERS = {
    256: np.dtype(
        {
            "names": ["count", "mass", "redshift", "total", "files", "box_size", "Omega_m", "h", "Hubble"],
            "formats": ["6u4", "6f8", "f8", "6u4", "i4", "f8", "f8", "f8", "f8"],
            "offsets": [0, 24, 80, 96, 124, 128, 136, 152, 160],
        }
    )
} | {
    24 * n + rest: np.dtype(
        {
            "names": ["count", "total", "mass", "time", "redshift", "box_size", "files"],
            "formats": [f"{n}u8", f"{n}u8", f"{n}f8", "f8", "f8", "f8", "i4"],
        }
    )
    for n in range(2, 13)
    for rest in (32, 48)
}
#: The labels of format 2, in the order of format 1.
_LABELS = {
    b"POS ": "positions",
    b"VEL ": "velocities",
    b"ID  ": "ids",
    b"MASS": "masses",
    b"IPOS": "positions",
}


class _Block(NamedTuple):
    """Where the particles of type 1 start, and what each has."""

    start: int
    dtype: np.dtype
    shape: tuple[int, ...]


class BinaryFile(SnapshotFile):
    """Fortran records in either byte order, in any precision."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._size = path.stat().st_size
        self.blocks: dict[str, _Block] = {}
        with path.open("rb") as file:
            start = file.read(4).ljust(4, b"\xff")
            orders = [order for order in "<>" if np.frombuffer(start, f"{order}u4")[0] in (8, *_HEADERS)]
            if not orders:
                raise HodsimError(
                    f"{path} is not a snapshot in GADGET's binary formats or in HDF5. Check the path; convert "
                    "another format, such as Tipsy, RAMSES or Abacus, to HDF5 with a Header and "
                    "PartType1/Coordinates."
                )
            self._order = orders[0]
            self._labelled = self._marker(file, 0) == 8
            header, offset = self._header(file)
            if self.counts[1]:
                self._find_blocks(file, offset, header["mass"])
        self._find_mass(header["mass"][1])
        if self.counts[1] and not self._labelled:
            # Nothing marks GADGET-4's integer coordinates, but as floats most have absurd exponents.
            with np.errstate(invalid="ignore"):
                values = abs(self._probe("positions", 2))
            if np.mean(np.isfinite(values) & (values > 0) & ((values < 1e-10) | (values > 1e10))) > 0.4:
                self._as_integers()

    def _as_integers(self) -> None:
        block = self.blocks["positions"]
        self.blocks["positions"] = block._replace(dtype=np.dtype(block.dtype.str.replace("f", "u")))

    def _marker(self, file: BinaryIO, offset: int) -> int:
        if offset + 4 > self._size:
            self._damaged(f"it has {self._size:,} bytes, and its records call for at least {offset + 4:,}")
        file.seek(offset)
        return int(np.frombuffer(file.read(4), f"{self._order}u4")[0])

    def _skip(self, file: BinaryIO, offset: int, length: int | None = None) -> int:
        """The offset after the record at ``offset``. Markers hold lengths modulo 2³²."""
        marker = self._marker(file, offset)
        end = offset + 4 + (marker if length is None else length)
        if self._marker(file, end) != marker:
            self._damaged(f"the record at byte {offset:,} does not end as it starts")
        return end + 4

    def _variant(self, cause: str) -> HodsimError:
        return HodsimError(
            f"{self.path} is a variant of GADGET's format that is not read, or else damaged: {cause}. Have the "
            "code write HDF5, or copy the file again."
        )

    def _header(self, file: BinaryIO) -> tuple[np.void, int]:
        """Take what the header states; return it, and the offset after it."""
        offset = self._skip(file, 0) if self._labelled else 0
        if (length := self._marker(file, offset)) not in _HEADERS:
            raise self._variant(f"its header has {length} bytes")
        after = self._skip(file, offset)
        file.seek(offset + 4)
        header = np.frombuffer(file.read(length), _HEADERS[length].newbyteorder(self._order), 1)[0]  # type: ignore[arg-type]
        self.counts, self.total = header["count"].tolist(), int(header["total"][1])
        self.n_files = max(int(header["files"]), 1)
        stated = {key: header[key] for key in header.dtype.names if key not in ("count", "total", "mass")}
        self.facts = Header(stated).facts
        for scale in (1.0, 1e-3):  # GADGET-4 without h has 1 in its place, and H_0 in Hubble
            if stated.get("h") == 1 and 40 * scale < stated["Hubble"] < 99 * scale:
                self.facts["h"] = float(stated["Hubble"] / scale / 100)
                self.length_unit = named_unit("length", scale, 1)
        return header, after

    def _records(
        self, file: BinaryIO, offset: int, sizes: dict[str, int]
    ) -> Iterator[tuple[bytes, int, int]]:
        """The label, offset and bytes a number of each record. Those are 0 if it is not as long as ``sizes`` say."""
        order = iter(list(_LABELS)[:4])
        if not self._labelled and self._marker(file, offset) == 256:
            offset = self._skip(file, offset)  # a second header, as GEAR writes
        while offset < self._size and self._marker(file, offset):  # zeros are padding
            label = file.read(4) if self._labelled else next(order, b"")
            offset = self._skip(file, offset) if self._labelled else offset
            size, marker = sizes.get(_LABELS.get(label, ""), 0), self._marker(file, offset)
            width = next((width for width in (4, 8, 2) if size and size * width % 2**32 == marker), 0)
            yield label, offset + 4, width
            if not width and 8 * sizes["positions"] >= 2**32:
                return  # beyond that, markers do not give lengths
            offset = self._skip(file, offset, size * width or None)

    def _find_blocks(self, file: BinaryIO, offset: int, masses: np.ndarray) -> None:
        n, listed = (
            sum(self.counts),
            [count * int(mass == 0) for count, mass in zip(self.counts, masses, strict=True)],
        )
        sizes = {"positions": 3 * n, "velocities": 3 * n, "ids": n, "masses": sum(listed)}
        for label, start, width in self._records(file, offset, sizes):
            if width and (name := _LABELS[label]) != "ids":
                before, shape = (listed[0], ()) if name == "masses" else (3 * self.counts[0], (3,))
                self.blocks[name] = _Block(start + before * width, np.dtype(f"{self._order}f{width}"), shape)
                if label == b"IPOS":
                    self._as_integers()
            if not (self._labelled or self.blocks):
                break
        if "positions" not in self.blocks:
            if offset >= self._size:
                self._damaged("it ends after its header")
            raise self._variant(f"its first block does not hold the positions of {n:,} particles")

    def _read(self, block: str, ranges: Ranges) -> list[np.ndarray]:
        first, dtype, shape = self.blocks[block]
        each, parts = int(np.prod(shape)), []
        with self.path.open("rb") as file:
            for start, stop in ranges:
                file.seek(first + each * dtype.itemsize * start)
                parts.append(np.fromfile(file, dtype, each * (stop - start)).reshape(stop - start, *shape))
        return parts
