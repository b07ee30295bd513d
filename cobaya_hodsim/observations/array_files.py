"""The arrays in a NumPy, HDF5 or FITS file, with their units. Sizes are checked first; pickles are never loaded."""

import gzip
import importlib
import math
import os
import re
import tokenize
import warnings
import zipfile
import zlib
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import IO, Any

import h5py
import numpy as np
from numpy.lib import format as npy

from .._errors import HodsimError, did_you_mean
from .._types import Array
from .file_table import MAX_RADII, Column, FileTable, Note, described_columns

MAX_ARRAY_BYTES = 200_000_000

_ASTROPY_META = ".__table_column_meta__"
_FITS_LAYOUT = re.compile(r"T(?:TYPE|FORM|UNIT|DISP|DIM)\d+|BUNIT")


def from_extra(module: str, why: str) -> ModuleType:
    """A module that the extra ``formats`` installs."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise HodsimError(
            f"{why}, which needs {module.partition('.')[0]}. In the clone of cobaya_hodsim, run: "
            'pip install ".[formats]"'
        ) from None


def split_member(path: str | os.PathLike[str]) -> tuple[Path, str | None]:
    """``results.h5:red/cov`` → the file, and the array or group in it."""
    whole = Path(path).expanduser()
    file, colon, member = str(whole).rpartition(":")
    if colon and not whole.exists() and Path(file).is_file():
        return Path(file), member.strip("/")
    return whole, None


@dataclass
class Arrays:
    """The wanted ``member`` of a file: arrays and their units by name, a record array's fields among them."""

    path: Path
    member: str | None
    values: dict[str, Array] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)
    names: list[str] = field(default_factory=list)  # wanted or not
    has_pickles: bool = False
    _bytes: int = 0

    def wants(self, name: str) -> bool:
        self.names.append(name)
        return self.member is None or name == self.member or name.startswith(f"{self.member}/")

    def reserve(self, n_bytes: int) -> None:
        self._bytes += n_bytes
        if self._bytes > MAX_ARRAY_BYTES:
            raise HodsimError(
                f"{self.path} declares {self._bytes / 1e6:,.0f} MB of arrays or more, and the limit is "
                f"{MAX_ARRAY_BYTES / 1e6:.0f} MB. Name the one that you need, as in {self.path.name}:cov, or save it "
                "by itself."
            )

    def note(self, key: str, value: object) -> None:
        self.notes.append(Note(str(self.path), f"{key}: {', '.join(_strings(value))}"))

    def add(self, name: str, array: np.ndarray, unit: str = "") -> None:
        for part in array.dtype.names or ():
            self.add(f"{name}/{part}".lstrip("/"), array[part])
        if array.dtype.kind in "fiu" and array.ndim:
            self.values[name] = np.array(array, float)
            self.units[name] = unit
        elif not array.dtype.names:
            self.note(name, array)

    def table(self, path: str) -> FileTable:
        """The vectors as named columns, or else the one array that is a table."""
        vectors = {name: array for name, array in self.values.items() if array.ndim == 1}
        tables = {name: array for name, array in self.values.items() if array.ndim == 2}
        if len(tables) > 1 or vectors:
            tables = {
                name: array for name, array in tables.items() if len(array) != array.shape[1]
            }  # no covariance
        if len(vectors) >= 2 or (vectors and not tables):
            split = [(*name.rpartition("/")[::2], array, self.units[name]) for name, array in vectors.items()]
            columns = [Column(array, name, unit, group) for group, name, array, unit in split]
            return FileTable(path, columns, path if columns[0].name else "", self.notes)
        if len(tables) != 1 or not all(array.size for array in tables.values()):
            shapes = ", ".join(f"{name} {array.shape}" for name, array in self.values.items())
            raise HodsimError(
                f"Cannot tell which array of {path} is the data: it has {shapes}. Name it, as in FILE:NAME."
            )
        ((name, array),) = tables.items()
        stack = array if len(array) <= 3 < array.shape[1] else array.T[: 2 * MAX_RADII]
        notes = [*self.notes, Note(path, f"{name} units: {self.units[name]}")]
        return FileTable(path, [Column(values) for values in stack], "", notes)


def _strings(value: object) -> list[str]:
    items = np.ravel(np.asarray(value))[:MAX_RADII].tolist()
    return [item.decode(errors="replace") if isinstance(item, bytes) else str(item) for item in items]


def _add_npy(arrays: Arrays, name: str, stream: IO[bytes]) -> None:
    header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = header(stream)
    if dtype.hasobject:
        arrays.has_pickles = True
        return
    arrays.reserve(math.prod(shape) * max(dtype.itemsize, 8))
    stream.seek(0)
    arrays.add(name, npy.read_array(stream, allow_pickle=False))


def _read_npy(arrays: Arrays) -> None:
    with arrays.path.open("rb") as stream:
        _add_npy(arrays, arrays.member or "", stream)


def _read_npz(arrays: Arrays) -> None:
    with zipfile.ZipFile(arrays.path) as archive:
        names = [name[:-4] for name in archive.namelist() if name.endswith(".npy")]
        if not names:
            raise HodsimError(
                f"{arrays.path} is a spreadsheet or a zip archive. Save it as CSV or plain text."
            )
        for name in filter(arrays.wants, names):
            with archive.open(f"{name}.npy") as entry:
                _add_npy(arrays, name, entry)


def _add_dataset(arrays: Arrays, name: str, item: h5py.Dataset) -> None:
    """A dataset, with the units and column names of its attributes or of astropy's description."""
    pipeline = item.id.get_create_plist()
    if not all(h5py.h5z.filter_avail(pipeline.get_filter(k)[0]) for k in range(pipeline.get_nfilters())):
        from_extra("hdf5plugin", f"{arrays.path} is compressed")
    attributes = {key.lower(): ",".join(_strings(value)) for key, value in item.attrs.items()}
    unit = attributes.pop("unit", "") or attributes.pop("units", "")
    array, headings = np.asarray(item[()]), re.findall(r"[^,\s]+", attributes.get("columns", ""))
    if array.ndim == 2 and len(headings) == array.shape[1]:
        array = np.rec.fromarrays(array.T, dtype=[(heading, array.dtype) for heading in headings])
    arrays.add(name, array, unit)
    fields = array.dtype.names or ()
    units = dict(zip(fields, unit.split(","), strict=True)) if unit.count(",") + 1 == len(fields) else {}
    if fields and not units:
        attributes["units"] = unit
    if (meta := item.file.get(name + _ASTROPY_META)) is not None:
        arrays.reserve(meta.size * meta.dtype.itemsize)
        units, notes = described_columns("\n".join(_strings(meta[:MAX_RADII])), str(arrays.path))
        arrays.notes += notes
    arrays.units |= {f"{name}/{part}": text for part, text in units.items()}
    for key, value in attributes.items():
        arrays.note(f"{name.rpartition('/')[2]} {key}", value)


def _read_hdf5(arrays: Arrays) -> None:
    with h5py.File(arrays.path, "r") as file:
        items: dict[str, Any] = {"": file}
        file.visititems(lambda name, item: items.update({name: item}))
        datasets = {
            name: item
            for name, item in items.items()
            if isinstance(item, h5py.Dataset)
            and item.size
            and _ASTROPY_META not in name
            and arrays.wants(name)
        }
        arrays.reserve(sum(item.size * max(item.dtype.itemsize, 8) for item in datasets.values()))
        for name, item in items.items():
            if name in datasets:
                _add_dataset(arrays, name, item)
            elif not name or any(inner.startswith(f"{name}/") for inner in datasets):
                for key, value in item.attrs.items():
                    arrays.note(key, value)


def _read_fits(arrays: Arrays) -> None:
    fits = from_extra("astropy.io.fits", f"{arrays.path} is a FITS file")
    with warnings.catch_warnings(), arrays.path.open("rb") as stream:
        warnings.simplefilter("ignore")
        try:
            for number, part in enumerate(fits.open(stream, memmap=False)):
                name = part.name if part.name and part.name not in arrays.names else str(number)
                is_wanted = part.size and arrays.wants(name)
                if is_wanted:
                    shape = getattr(part, "shape", ())
                    arrays.reserve(max(part.size, 8 * math.prod(shape)))
                    arrays.add(
                        name, part.data if shape else _records(part.data), part.header.get("BUNIT", "")
                    )
                    for column in () if shape else part.columns:
                        arrays.units[f"{name}/{column.name}"] = column.unit or ""
                for key, value in part.header.items() if is_wanted or not part.size else ():
                    if not _FITS_LAYOUT.fullmatch(key):
                        arrays.note(key, value)
        except (fits.VerifyError, AttributeError, AssertionError) as error:
            raise ValueError(error) from None


def _records(data: Any) -> np.ndarray:
    """A FITS table with its scalings applied. One row of vectors counts as columns."""
    columns = [np.asarray(data[name]) for name in data.names]
    if len(data) == 1 and all(column.ndim == 2 for column in columns):
        columns = [column[0] for column in columns]
    kinds = [(name, column.dtype, column.shape[1:]) for name, column in zip(data.names, columns, strict=True)]
    return np.rec.fromarrays(columns, dtype=kinds)


_READERS = {
    b"\x93NUMPY": _read_npy,
    b"PK\x03\x04": _read_npz,
    b"\x89HDF": _read_hdf5,
    b"SIMPLE  =": _read_fits,
}


def read_arrays(name: str | os.PathLike[str]) -> Arrays | None:
    """The arrays of ``FILE`` or ``FILE:MEMBER``; None if the file is not of these kinds."""
    path, member = split_member(name)
    try:
        with path.open("rb") as stream:
            start = stream.read(9)
        if start.startswith(b"\x1f\x8b"):
            with gzip.open(path) as packed:
                start = b"SIMPLE  =" * (packed.read(9) == b"SIMPLE  =")
    except (OSError, EOFError, zlib.error):
        return None  # the text reader says why
    reader = next((reader for mark, reader in _READERS.items() if start.startswith(mark)), None)
    if reader is None:
        return None
    arrays = Arrays(path, member)
    try:
        reader(arrays)
    except HodsimError:
        raise
    except (
        *(OSError, ValueError, TypeError, LookupError, EOFError, RuntimeError, SyntaxError),
        *(zipfile.BadZipFile, zlib.error, tokenize.TokenError),
    ) as error:
        raise HodsimError(f"{path} is truncated or damaged ({error}). Copy or save it again.") from None
    if arrays.values:
        return arrays
    if arrays.has_pickles:
        raise HodsimError(
            f"{path} holds Python objects, which are pickles and never loaded. Save plain arrays, as numpy.savez "
            "does; from pycorr, use save_txt(..., mode='wp')."
        )
    if member and member not in arrays.names:
        raise HodsimError(
            f"{path} has no {member}; it has {', '.join(arrays.names)}.{did_you_mean(member, arrays.names)}"
        )
    raise HodsimError(f"{path} holds no array of numbers. Save plain arrays, as numpy.savez does.")
