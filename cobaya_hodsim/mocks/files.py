"""A mock on disk, as HDF5, FITS or CSV."""

import os
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from tqdm import tqdm

from .._errors import HodsimError
from .._files import atomic_path
from .._version import __version__
from .populate import Mock

_SUFFIXES = (".h5", ".hdf5", ".fits", ".csv")
_FORMATS = {"host_mass": "%.6e"}
_UNITS = dict.fromkeys("xyz", "Mpc/h") | dict.fromkeys(("vx", "vy", "vz"), "km/s") | {"host_mass": "Msun/h"}
_ROWS_AT_A_TIME = 100_000


def check_mock_path(path: str | os.PathLike[str]) -> Path:
    """Refuse a name that does not tell the format."""
    path = Path(path).expanduser()
    if path.suffix.lower() not in _SUFFIXES or path.is_dir():
        raise HodsimError(f"{path} must be the name of a file that ends in {', '.join(_SUFFIXES)}.")
    if path.suffix.lower() == ".fits" and not find_spec("astropy"):
        raise HodsimError(f'{path} needs astropy: pip install ".[formats]", or write .h5 or .csv.')
    return path


def _attributes(mock: Mock) -> dict[str, Any]:
    return {
        "format": "hodsim-mock",
        "format_version": 1,
        "cobaya_hodsim": __version__,
        **mock.attrs,
        "notes": "\n".join(mock.notes),
    }


def _write_csv(mock: Mock, path: Path, progress: bool) -> None:
    line = (
        ",".join(
            _FORMATS.get(name, "%.6f" if values.dtype.kind == "f" else "%d")
            for name, values in mock.columns.items()
        )
        + "\n"
    )
    last = mock.attrs["box_size"] - 1e-6  # rounding must not put a galaxy on the far face
    columns = [np.minimum(values, last) if name in "xyz" else values for name, values in mock.columns.items()]
    starts = range(0, len(mock), _ROWS_AT_A_TIME)
    with path.open("w", encoding="ascii") as file:
        file.write(",".join(mock.columns) + "\n")
        for start in tqdm(starts, "writing", disable=None if progress else True, delay=1, leave=False):
            rows = zip(*(values[start : start + _ROWS_AT_A_TIME].tolist() for values in columns), strict=True)
            file.writelines(map(line.__mod__, rows))


def _write_fits(mock: Mock, path: Path) -> None:
    from astropy.io import fits
    from astropy.table import Table

    table = fits.table_to_hdu(Table(mock.columns, meta={"EXTNAME": "GALAXIES"}))
    for name in _UNITS.keys() & mock.columns.keys():  # FITS would read h as hours, so these are only comments
        table.header.comments[f"TTYPE{list(mock.columns).index(name) + 1}"] = _UNITS[name]
    for key, value in _attributes(mock).items():
        table.header[f"HIERARCH {key}"] = ascii(value)[1:-1] if isinstance(value, str) else value
    table.writeto(path)


def save_mock(mock: Mock, path: str | os.PathLike[str], progress: bool = False) -> None:
    """Write ``.h5`` or ``.hdf5``, with a dataset for each column and the attributes, ``.fits`` or ``.csv``."""
    path = check_mock_path(path)
    with atomic_path(path) as temporary:
        if path.suffix.lower() == ".csv":
            _write_csv(mock, temporary, progress)
        elif path.suffix.lower() == ".fits":
            _write_fits(mock, temporary)
        else:
            with h5py.File(temporary, "w", track_order=True) as file:
                file.update(mock.columns)
                file.attrs.update(_attributes(mock))
