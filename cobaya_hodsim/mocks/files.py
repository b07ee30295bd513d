"""A mock on disk, as HDF5 or CSV."""

import os
from pathlib import Path

import h5py
import numpy as np
from tqdm import tqdm

from .._errors import HodsimError
from .._files import atomic_path
from .._version import __version__
from .populate import Mock

_SUFFIXES = (".h5", ".hdf5", ".csv")
_FORMATS = {"M_r": "%.6f", "host_mass": "%.6e"} | dict.fromkeys("xyz", "%.6f")
_ROWS_AT_A_TIME = 100_000


def check_mock_path(path: str | os.PathLike[str]) -> Path:
    """Refuse a name that does not tell the format."""
    path = Path(path).expanduser()
    if path.suffix.lower() not in _SUFFIXES or path.is_dir():
        raise HodsimError(f"{path} must be the name of a file that ends in {', '.join(_SUFFIXES)}.")
    return path


def _write_csv(mock: Mock, path: Path, progress: bool) -> None:
    line = ",".join(_FORMATS.get(name, "%d") for name in mock.columns) + "\n"
    last = mock.attrs["box_size"] - 1e-6  # rounding must not put a galaxy on the far face
    columns = [np.minimum(values, last) if name in "xyz" else values for name, values in mock.columns.items()]
    starts = range(0, len(mock), _ROWS_AT_A_TIME)
    with path.open("w", encoding="ascii") as file:
        file.write(",".join(mock.columns) + "\n")
        for start in tqdm(starts, "writing", disable=None if progress else True, delay=1, leave=False):
            rows = zip(*(values[start : start + _ROWS_AT_A_TIME].tolist() for values in columns), strict=True)
            file.writelines(map(line.__mod__, rows))


def save_mock(mock: Mock, path: str | os.PathLike[str], progress: bool = False) -> None:
    """Write ``.h5`` or ``.hdf5``, with a dataset for each column and the attributes, or ``.csv``."""
    path = check_mock_path(path)
    with atomic_path(path) as temporary:
        if path.suffix.lower() == ".csv":
            _write_csv(mock, temporary, progress)
            return
        with h5py.File(temporary, "w", track_order=True) as file:
            file.update(mock.columns)
            file.attrs.update(format="hodsim-mock", format_version=1, cobaya_hodsim=__version__, **mock.attrs)
            file.attrs["notes"] = "\n".join(mock.notes)
