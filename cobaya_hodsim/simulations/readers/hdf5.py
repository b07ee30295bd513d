"""What catalogues and snapshots in HDF5 share."""

from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import h5py

from ..._errors import HodsimError

#: How to get astropy and hdf5plugin.
INSTALL_FORMATS = 'pip install ".[formats]"'


def attributes(item: h5py.HLObject, wanted: Callable[[str], bool] | None = None) -> dict[str, Any]:
    """The ``wanted`` attributes of a group or a dataset, without those of types that NumPy lacks."""
    found = {}
    for key in filter(wanted, item.attrs):
        with suppress(OSError, TypeError):
            found[key] = item.attrs[key]
    return found


def readable(dataset: h5py.Dataset) -> h5py.Dataset:
    """The dataset, with its compression filters loaded, or a refusal that names what it lacks."""
    path, layout = Path(dataset.file.filename), dataset.id.get_create_plist()
    for code, _, _, label in map(layout.get_filter, range(layout.get_nfilters())):
        if not h5py.h5z.filter_avail(code):
            with suppress(ImportError):
                import_module("hdf5plugin")  # which registers its filters
        if not h5py.h5z.filter_avail(code):
            raise HodsimError(
                f"{path} is compressed with the HDF5 filter {code} ({label.decode(errors='replace')[:30]}), "
                f"which is not installed. hdf5plugin has the usual ones: {INSTALL_FORMATS}. For others, set "
                "HDF5_PLUGIN_PATH."
            )
    for source in dataset.virtual_sources() if dataset.is_virtual else ():  # HDF5 would fill in zeros
        places = (path.parent / source.file_name, path.parent / Path(source.file_name).name)
        if source.file_name != "." and not any(place.is_file() for place in places):
            raise HodsimError(
                f"{path} takes its numbers from {source.file_name}, which is missing. Put it beside that file."
            )
    return dataset
