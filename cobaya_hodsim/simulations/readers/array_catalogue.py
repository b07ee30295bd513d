"""Halo catalogues as arrays: in HDF5, FITS, ``.npy`` and ``.npz`` files, or in memory."""

import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from ..._errors import HodsimError
from ...tables.facts import reconcile
from .catalogue import Catalogue, Columns
from .columns import ALL_ROLES, INTEGER_ROLES, VECTORS, ColumnMap, check_row_count, other_groups
from .comments import astropy_header
from .hdf5 import INSTALL_FORMATS, attributes, readable
from .header import Header, is_fact

_FAULTS = (OSError, ValueError, EOFError, KeyError, RuntimeError, TypeError, zipfile.BadZipFile, zlib.error)


class _Column(NamedTuple):
    name: str
    shape: tuple[int, ...]
    dtype: np.dtype
    load: Callable[[], Any]
    attributes: Callable[[], Mapping[str, Any]]


class _Contents(NamedTuple):
    """The columns of a file, and the attributes of its groups by path, which is empty for the file's own."""

    columns: list[_Column]
    groups: dict[str, dict[str, Any]]

    def add(self, name: str, array: Any, get: Callable[[Any], Any], stated: Callable[[], Any] = dict) -> None:
        """An array as columns: its fields, the columns of a matrix of four or more, or itself."""
        shape, dtype = array.shape, array.dtype
        if dtype.names:
            for key in dtype.names:
                path, field = f"{name}/{key}".lstrip("/"), dtype[key]
                self.columns.append(_Column(path, shape + field.shape, field.base, partial(get, key), dict))
        elif len(shape) == 2 and 3 < shape[1] <= 1000:
            self.columns.extend(
                _Column("", shape[:1], dtype, partial(get, np.s_[:, i]), dict) for i in range(shape[1])
            )
        elif shape:
            self.columns.append(_Column(name, shape, dtype, partial(get, ...), stated))
        # A lone number is also a statement, such as Redshift, and so are the three sides of the box.
        group, _, key = name.rpartition("/")
        stating = (
            not shape or (shape in ((1,), (3,)) and is_fact(key)) or (shape == (1,) and "num" in key.lower())
        )
        if stating and dtype.kind in "fiuSU":
            self.groups.setdefault(group, {})[key] = get(...)

    def state_units(self, table: str, units: Mapping[str, Any]) -> None:
        for i, column in enumerate(self.columns):
            if unit := units.get(column.name.removeprefix(f"{table}/")):
                self.columns[i] = column._replace(attributes=partial(dict, unit=str(unit)))


def _in_memory(source: Any, stack: ExitStack, found: _Contents) -> None:
    """A mapping, a structured array, a data frame or an astropy table, with any units that it carries."""
    meta = getattr(source, "meta", None)
    found.groups[""] = (
        {key: _with_unit(value) for key, value in meta.items()} if isinstance(meta, Mapping) else {}
    )
    for name, values in (dict(source) if hasattr(source, "keys") else {"": source}).items():
        array = np.asarray(values)
        if np.ma.is_masked(values) and array.dtype.kind in "fiu":
            array = np.where(np.ma.getmaskarray(values), np.nan, array)
        unit = getattr(values, "unit", None) or getattr(values, "units", None) or ""
        found.add(str(name), array, array.__getitem__, partial(dict, unit=str(unit)))


def _with_unit(value: Any) -> Any:
    return str(value) if hasattr(value, "unit") else value


def _npy(path: Path, stack: ExitStack, found: _Contents) -> None:
    array = np.load(path, mmap_mode="r", allow_pickle=False)
    found.add("", array, array.__getitem__)


def _npz(path: Path, stack: ExitStack, found: _Contents) -> None:
    archive = stack.enter_context(zipfile.ZipFile(path))

    def get(member: str, key: Any) -> Any:
        with archive.open(member) as file:
            return np.lib.format.read_array(file, allow_pickle=False)[key]

    for member in archive.namelist():
        with archive.open(member) as file:  # the header only: sizes are checked before anything is read
            first = np.lib.format.read_magic(file) == (1, 0)
            read = np.lib.format.read_array_header_1_0 if first else np.lib.format.read_array_header_2_0
            shape, _, dtype = read(file)
        found.add(
            member.removesuffix(".npy"), np.broadcast_to(np.zeros((), dtype), shape), partial(get, member)
        )


def _hdf5(path: Path, stack: ExitStack, found: _Contents) -> None:
    file = stack.enter_context(h5py.File(path, "r"))
    items: dict[str, Any] = {"": file}
    file.visititems(items.__setitem__)
    for name, item in items.items():
        is_array = isinstance(item, h5py.Dataset) and item.shape is not None
        own_only = is_array and not item.dtype.names  # of what a column states, only facts hold for others
        found.groups.setdefault(name, {}).update(attributes(item, is_fact if own_only else None))
        if is_array:
            found.add(
                name, item, partial(lambda item, key: readable(item)[key], item), partial(attributes, item)
            )
    for name in items:
        if (lines := items.get(f"{name}.__table_column_meta__")) is not None:
            units, meta = astropy_header(b"\n".join(lines[:50_000]).decode(errors="replace"), str(path))
            found.state_units(name, units)
            found.groups[name] |= meta


def _fits(path: Path, stack: ExitStack, found: _Contents) -> None:
    try:
        from astropy.io import fits
    except ImportError:
        raise HodsimError(f"{path} is a FITS file, which needs astropy: {INSTALL_FORMATS}.") from None
    stack.enter_context(warnings.catch_warnings())
    warnings.simplefilter("ignore")  # of cards that are not standard; a truncated table is an error later
    parts = stack.enter_context(fits.open(path))
    tables = [part for part in parts if isinstance(part, fits.BinTableHDU | fits.TableHDU)]
    if not tables:
        raise HodsimError(f"{path} is a FITS file with no whole table. Save the haloes as a binary table.")
    for number, part in enumerate([parts[0], *tables]):
        name = f"{part.name or number}" if number and len(tables) > 1 else ""
        for key, value, comment in part.header.cards:
            found.groups.setdefault(name, {})[key] = (
                f"{value} {comment}" if type(value) in (int, float) else value
            )
        if number:
            check_row_count(part.header["NAXIS2"], str(path))
            found.add(name, part.data, part.data.__getitem__)
            found.state_units(name, {column.name: column.unit for column in part.columns})


def array_reader(path: Path, start: bytes) -> Callable[[Any, ExitStack, _Contents], None] | None:
    """The reader for a file that begins with ``start``, whatever its name; None if it holds no arrays."""
    if start.startswith(b"\x89HDF") or h5py.is_hdf5(path):
        return _hdf5
    if start.startswith(b"PK") and path.suffix == ".npz":
        return _npz
    return _npy if start.startswith(b"\x93NUMPY") else _fits if start.startswith(b"SIMPLE  =") else None


def _statements(groups: dict[str, dict[str, Any]], column: str, others: tuple[str, ...]) -> dict[str, Any]:
    """What holds for a column: the attributes that are nearest to it, and none from ``others``.

    At each step from the file down to the column come the groups beside the way, then a Header, then the
    step itself. What the groups beside the way disagree on is not stated.
    """
    parts, stated = column.split("/"), dict[str, Any]()
    way = ["/".join(parts[:depth]) for depth in range(len(parts) + 1)]
    aside = {
        name: values
        for name, values in groups.items()
        if name not in way and not f"{name}/".startswith(others)
    }
    for step, following in zip(way, [*way[1:], column], strict=True):
        beside: dict[str, list[Any]] = {}
        for name, values in aside.items():
            if name.startswith(f"{step}/".lstrip("/")) and not name.startswith(f"{following}/"):
                for key, value in values.items():
                    beside.setdefault(key, []).append(value)
        stated |= {
            key: values[0]
            for key, values in beside.items()
            if all(np.array_equal(np.ravel(v), np.ravel(values[0])) for v in values[1:])
        }
        stated |= groups.get(f"{step}/Header".lstrip("/"), {}) | groups.get(step, {})
    return stated


class ArrayCatalogue(Catalogue):
    """A file that ``reader`` opens, or arrays in memory."""

    def __init__(self, source: Any, columns: ColumnMap, reader: Callable[..., None] = _in_memory) -> None:
        super().__init__(str(source) if isinstance(source, Path) else "the catalogue", columns)
        self._source, self._reader = source, reader
        with self._open() as (found, groups):
            self.header = Header(groups.get("", {}) | groups.get("Header", {}), self.name)
            if self.header.counts[0] == 0:
                return  # a piece with no haloes may have no columns either
            names = [column.name for column in found]
            self._choose(names)
            self._check_shapes(found)
            main = [self.names[role] for role in ("x", "position", "log_mass", "mass") if role in self.names]
            others = tuple(group for name in main if name for group in other_groups(names, name))
            own = [_statements(groups, name, others) for name in main]
            epochs = [
                {"redshift": z} if (z := Header(stated).number("redshift")) is not None else {}
                for stated in own
            ]
            reconcile({f"{name} in {self.name}": epoch for name, epoch in zip(main, epochs, strict=True)})
            mass = found[self._chosen[self.mass_role]].attributes()
            definition = {key: value for key, value in mass.items() if "def" in key.lower()}
            self.header = Header(own[0] | own[-1] | definition, self.name)
            for role, index in self._chosen.items():
                self._find_unit(role, Header(found[index].attributes()))

    def _check_shapes(self, found: list[_Column]) -> None:
        rows = found[self._chosen[self.mass_role]].shape[0]
        check_row_count(rows, self.name)
        for role, index in list(self._chosen.items()):
            what, column = f"{self.names[role] or role} in {self.name}", found[index]
            if column.shape != (wanted := (rows, 3) if role in VECTORS else (rows,)):
                self._unfit(role, f"{what} has shape {column.shape}, but {rows} haloes call for {wanted}")
            elif column.dtype.kind not in "fiu" + "b" * ALL_ROLES[role].optional:
                self._unfit(role, f"{what} holds something other than numbers ({column.dtype})")

    @contextmanager
    def _open(self) -> Iterator[_Contents]:
        try:
            with ExitStack() as stack:
                self._reader(self._source, stack, found := _Contents([], {}))
                yield found
        except HodsimError:
            raise
        except _FAULTS as error:
            raise HodsimError(
                f"{self.name} is truncated, damaged or holds something other than numbers ({error}). "
                "Copy it again, or save it as plain arrays."
            ) from None

    def blocks(self, progress: bool = False) -> Iterator[Columns]:
        if not self._chosen:
            return
        with self._open() as (found, _):
            block = {role: self._checked(role, found[index].load()) for role, index in self._chosen.items()}
        for role in VECTORS.keys() & block.keys():
            block.update(zip(VECTORS[role], block.pop(role).T, strict=True))
        yield block

    def _checked(self, role: str, values: np.ndarray) -> np.ndarray:
        bad = ~np.isfinite(values) & (role != "scale_radius" and not ALL_ROLES[role].optional)
        if role in INTEGER_ROLES and values.dtype.kind == "f":
            bad |= (values != np.round(values)) | (abs(values) > 2**53)
        if bad.any():
            row = np.argwhere(bad)[0, 0]
            raise HodsimError(
                f"{self.names[role] or role} in {self.name} is {values[row]} in row {row}, counted from 0. "
                "Mend or drop that row."
            )
        return np.array(values, dtype=np.int64 if role in INTEGER_ROLES else float)
