"""Halo catalogues as arrays: in HDF5, ``.npy`` and ``.npz`` files, or in memory."""

import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from ..._errors import HodsimError
from ...tables.facts import Facts, facts_in
from .columns import INTEGER_ROLES, ColumnMap, check_row_count, choose_columns


class _Column(NamedTuple):
    name: str
    shape: tuple[int, ...]
    load: Callable[[], Any]


def is_array_file(path: Path) -> bool:
    """Whether the file is HDF5 or NumPy's, whatever its name."""
    if not path.is_file():
        return False
    try:
        with path.open("rb") as file:
            start = file.read(6)
    except OSError:
        return False  # the text reader says why
    return start.startswith((b"\x89HDF", b"\x93NUMPY")) or (start[:2] == b"PK" and path.suffix == ".npz")


def _columns_of(
    name: str, shape: tuple[int, ...], dtype: np.dtype, get: Callable[[Any], Any]
) -> list[_Column]:
    """An array as columns: its fields, the columns of a matrix of four or more, or itself."""
    if dtype.names:
        prefix = f"{name}/" if name else ""
        return [_Column(prefix + key, shape + dtype[key].shape, partial(get, key)) for key in dtype.names]
    if len(shape) == 2 and 3 < shape[1] <= 1000:
        return [_Column("", shape[:1], partial(get, np.s_[:, i])) for i in range(shape[1])]
    return [_Column(name, shape, partial(get, ...))] if shape else []


class ArrayCatalogue:
    """A file of arrays, a mapping of them, a structured array or a data frame; used like a TextCatalogue."""

    length_unit = None
    volume = None

    def __init__(self, source: Any, columns: ColumnMap) -> None:
        self._source = source
        self.name = str(source) if isinstance(source, Path) else "the catalogue"
        self.facts: Facts = {}
        with self._open() as found:
            self._chosen = choose_columns([column.name for column in found], columns, self.name)
            self.names = {role: found[index].name for role, index in self._chosen.items()}
            rows = found[next(iter(self._chosen.values()))].shape[0]
            for role, index in self._chosen.items():
                wanted = (rows, 3) if role == "position" else (rows,)
                if found[index].shape != wanted:
                    raise HodsimError(
                        f"{self.names[role] or role} in {self.name} has shape {found[index].shape}, but "
                        f"{rows} haloes call for {wanted}. Choose another column with --columns {role}=NAME."
                    )
            check_row_count(rows, self.name)

    @contextmanager
    def _open(self) -> Iterator[list[_Column]]:
        try:
            with ExitStack() as stack:
                yield self._find_columns(stack)
        except HodsimError:
            raise
        except (
            OSError,
            ValueError,
            EOFError,
            KeyError,
            RuntimeError,
            zipfile.BadZipFile,
            zlib.error,
        ) as error:
            raise HodsimError(
                f"{self.name} is truncated, damaged or holds something other than numbers ({error}). "
                "Copy it again, or save it as plain arrays."
            ) from None

    def _find_columns(self, stack: ExitStack) -> list[_Column]:
        source, arrays = self._source, {}
        if not isinstance(source, Path):
            named = dict(source) if hasattr(source, "keys") else {"": source}
            arrays = {str(name): np.asarray(values) for name, values in named.items()}
        elif source.suffix == ".npz":
            return self._npz_columns(stack.enter_context(zipfile.ZipFile(source)))
        elif h5py.is_hdf5(source):
            file = stack.enter_context(h5py.File(source, "r"))
            items: dict[str, Any] = {"": file}
            file.visititems(items.__setitem__)
            for key, item in items.items():
                self.facts = facts_in(item.attrs) | self.facts
                if isinstance(item, h5py.Dataset) and item.shape:
                    arrays[key] = item
        else:
            arrays = {"": np.load(source, mmap_mode="r", allow_pickle=False)}
        return [
            column
            for name, array in arrays.items()
            for column in _columns_of(name, array.shape, array.dtype, array.__getitem__)
        ]

    def _npz_columns(self, archive: zipfile.ZipFile) -> list[_Column]:
        def get(member: str, key: Any) -> Any:
            with archive.open(member) as file:
                return np.lib.format.read_array(file, allow_pickle=False)[key]

        found = []
        for member in archive.namelist():
            with archive.open(member) as file:  # the header only: sizes are checked before anything is read
                first = np.lib.format.read_magic(file) == (1, 0)
                read = np.lib.format.read_array_header_1_0 if first else np.lib.format.read_array_header_2_0
                shape, _, dtype = read(file)
            name = member.removesuffix(".npy")
            if not shape and dtype.kind in "fiu":
                self.facts |= facts_in({name: get(member, ...)})
            found += _columns_of(name, shape, dtype, partial(get, member))
        return found

    def blocks(self, progress: bool = False) -> Iterator[dict[str, np.ndarray]]:
        """The chosen columns by role, all at once."""
        with self._open() as found:
            block = {role: self._checked(role, found[index].load()) for role, index in self._chosen.items()}
        if "position" in block:
            block.update(zip("xyz", block.pop("position").T, strict=True))
        yield block

    def _checked(self, role: str, values: np.ndarray) -> np.ndarray:
        what = f"{self.names[role] or role} in {self.name}"
        if values.dtype.kind not in "fiu":
            raise HodsimError(f"{what} holds {values.dtype}, not numbers. Use --columns {role}=NAME.")
        bad = ~np.isfinite(values) & (role != "scale_radius")
        if role in INTEGER_ROLES and values.dtype.kind == "f":
            bad |= (values != np.round(values)) | (abs(values) > 2**53)
        if bad.any():
            row = np.argwhere(bad)[0, 0]
            raise HodsimError(f"{what} is {values[row]} in row {row}, counted from 0. Mend or drop that row.")
        return np.array(values, dtype=np.int64 if role in INTEGER_ROLES else float)
