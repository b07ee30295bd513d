"""Tables as HDF5 files."""

import os
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from .._errors import HodsimError, did_you_mean
from .._files import atomic_path, shipped
from ..model.cosmology import Cosmology
from .base import Table
from .projected import LensingTable, ProjectedTable
from .table import HaloTable

FORMAT_VERSION = 1
#: The most numbers that a table file may declare: 2 GB in memory, 250 times the shipped table.
MAX_TABLE_VALUES = 250_000_000

_KINDS: dict[str, type[Table]] = {kind.FORMAT: kind for kind in (HaloTable, ProjectedTable, LensingTable)}
_COSMOLOGY = tuple(field.name for field in fields(Cosmology))
_NUMBERS = ("redshift", "volume")
_TEXTS = ("source", "mass_definition")


def find_table(name: str | os.PathLike[str]) -> Path:
    """The file of a shipped table's name, or of a path."""
    known = {path.stem: path for path in shipped("data").glob("*.h5")}
    path = known.get(str(name), Path(str(name)).expanduser())
    if not path.is_file():
        raise HodsimError(
            f"There is no table at {path.absolute()}. Give the path of an HDF5 table, or a shipped name "
            f"({', '.join(sorted(known))}).{did_you_mean(str(name), known)}"
        )
    return path


def load_table(name: str | os.PathLike[str]) -> Table:
    """Read and check a table, given its path or a shipped name such as ``dark_quest``."""
    path = find_table(name)
    try:
        with h5py.File(path, "r") as file:
            return _read(file, str(name))
    except (OSError, KeyError, RuntimeError) as error:
        raise HodsimError(
            f"{path} is truncated, damaged or not an HDF5 file ({error}). Copy it again, or make it again."
        ) from None


def plain_attribute(value: Any) -> Any:
    """An HDF5 attribute as a Python number or string, if it is one."""
    if isinstance(value, np.ndarray) and value.size == 1 or isinstance(value, np.generic):  # noqa: RUF021
        value = value.item()
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def _read(file: h5py.File, name: str) -> Table:
    attrs = {key: plain_attribute(value) for key, value in file.attrs.items()}
    kind = _KINDS.get(str(attrs.pop("format", None)))
    if kind is None:
        way_out = (
            "It looks like a TabCorr file: convert it with `hodsim table import`."
            if "tpcf_matrix" in file
            else "Make one with `hodsim table emulate` or `hodsim table measure`."
        )
        raise HodsimError(f"{name} is not a table: its format attribute is not 'hodsim-table'. {way_out}")
    version = attrs.pop("format_version", None)
    if not np.array_equal(version, FORMAT_VERSION):
        raise HodsimError(
            f"{name} has format_version {version}, but this release reads {FORMAT_VERSION}. "
            "Upgrade cobaya_hodsim."
        )
    datasets = _read_datasets(file, name)
    missing = [key for key in (*_COSMOLOGY, *_NUMBERS, *_TEXTS) if key not in attrs]
    missing += [key for key in kind.DATASETS if key not in datasets or datasets[key].dtype.kind not in "fiu"]
    if missing:
        raise HodsimError(f"{name} lacks {', '.join(missing)}. Make it again, or see docs/tables.md.")

    def number(key: str) -> float:
        value = attrs.pop(key)
        if not isinstance(value, int | float):
            raise HodsimError(f"The attribute {key} of {name} is {value!r}, but must be a number.")
        return float(value)

    values: dict[str, Any] = {attribute: datasets.pop(key) for key, attribute in kind.DATASETS.items()}
    values |= {key: number(key) for key in _NUMBERS} | {key: str(attrs.pop(key)) for key in _TEXTS}
    cosmology = Cosmology(*map(number, _COSMOLOGY))
    return kind(**values, cosmology=cosmology, extras=datasets, attrs=attrs, name=name)


def _read_datasets(file: h5py.File, name: str) -> dict[str, np.ndarray]:
    found: dict[str, h5py.Dataset] = {}
    file.visititems(lambda key, item: found.update({key: item}) if isinstance(item, h5py.Dataset) else None)
    total = sum((item.size or 0) * max(item.dtype.itemsize // 8, 1) for item in found.values())
    if total > MAX_TABLE_VALUES:
        raise HodsimError(
            f"{name} declares {total:,} numbers, and the limit is {MAX_TABLE_VALUES:,}. "
            "Make it with fewer mass bins or shells."
        )
    return {key: np.asarray(item[()]) for key, item in found.items() if item.shape is not None}


def save_table(table: Table, path: str | os.PathLike[str]) -> None:
    """Write a table atomically and without loss."""
    datasets = {key: getattr(table, attribute) for key, attribute in table.DATASETS.items()}
    with atomic_path(path) as temporary, h5py.File(temporary, "w") as file:
        file.attrs.update(table.attrs)
        file.attrs.update(asdict(table.cosmology), format=table.FORMAT, format_version=FORMAT_VERSION)
        file.attrs.update({key: getattr(table, key) for key in (*_NUMBERS, *_TEXTS)})
        for key, values in {**table.extras, **datasets}.items():
            values = np.asarray(values)
            if values.dtype.kind not in "fiu" or values.size < 1000:
                file[key] = values
                continue
            if values.dtype.kind == "f" and np.array_equal(values, single := values.astype(np.float32)):
                values = single
            file.create_dataset(key, data=values, compression="gzip", shuffle=True, fletcher32=True)
