"""A table as its file has it, whatever the format: columns with their names and units, and what is said about them."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import yaml

from .._errors import HodsimError, did_you_mean
from .._types import Array
from .labels import Label, label_of

MAX_DATA_BYTES = 2_000_000
MAX_RADII = 1000


class Note(NamedTuple):
    """A comment, a title, a keyword or an attribute, and where it stands."""

    place: str
    text: str


@dataclass(frozen=True)
class Column:
    """``values`` has NaN where a cell is not a number. ``group`` is the HDF5 group or FITS extension."""

    values: Array
    name: str = ""
    unit: str = ""
    group: str = ""

    @property
    def label(self) -> Label:
        return label_of(self.name, self.unit)


class Pick(NamedTuple):
    column: int
    label: Label


#: The columns that are used, by role.
Choice = dict[str, Pick]


def is_covariance(matrix: Array) -> bool:
    """Whether numbers found among the data are a matrix of 3 × 3 or more: symmetric, with a positive diagonal."""
    if not (
        matrix.shape[0] == matrix.shape[1] >= 3
        and np.all(np.abs(matrix) < 1e100)
        and np.diag(matrix).min() > 0
    ):
        return False
    sigma = np.sqrt(np.diag(matrix))
    return bool(np.all(np.abs(matrix - matrix.T) <= 1e-3 * np.outer(sigma, sigma)))


@dataclass
class FileTable:
    """``header`` is the place of the columns' names, if the file names them; ``lines`` are those of a text's rows."""

    path: str
    columns: list[Column]
    header: str = ""
    notes: list[Note] = field(default_factory=list)
    lines: list[int] | None = None
    matrix_below: Array | None = None
    #: The words of a line that is no header, but has one for each column. ``columns`` may use them.
    words: list[str] = field(default_factory=list)
    #: The number of each column by its number when every ± and & counts as a column too, if there are such.
    literal_numbers: dict[int, int] = field(default_factory=dict)
    #: Refuses the first cell that is not a number, among some columns.
    check_cells: Callable[[list[int]], object] = lambda columns: None

    def __len__(self) -> int:
        named = [column for column in self.columns if column.label.role == "value"]
        return len((named or self.columns)[0].values)

    def place(self, row: int) -> str:
        return f"{self.path}, line {self.lines[row]}" if self.lines else f"{self.path}, row {row + 1}"

    def describe(self, index: int) -> str:
        name = self.columns[index].name
        return f"column {index + 1}" + (f" ({name})" if name else "")

    def find(self, column: object) -> int:
        """The index of a column given by its number from 1, or its name: exact, in any case, or without brackets."""
        names = self.words or [item.name for item in self.columns]
        if type(column) is int and 1 <= column <= len(names):
            return column - 1
        for fold in (
            (str, str.lower, lambda name: re.sub(r"\s*[\[(].*", "", name)) if isinstance(column, str) else ()
        ):
            found = [index for index, name in enumerate(names) if name and fold(name) == fold(str(column))]
            if len(found) > 1:
                raise HodsimError(
                    f"{self.path}: {column!r} could be {' or '.join(map(self.describe, found))}. Give its number."
                )
            if found:
                return found[0]
        hint = did_you_mean(str(column), names)
        raise HodsimError(f"{self.path} has no column {column!r}: its columns are 1 to {len(names)}.{hint}")

    @cached_property
    def matrix_beside(self) -> Array | None:
        """The last columns, if they are a covariance."""
        last = [column.values for column in self.columns[-len(self) :]]
        if len(self.columns) <= len(self) or {len(values) for values in last} != {len(self)}:
            return None
        return np.array(last) if is_covariance(np.array(last)) else None

    @property
    def width(self) -> int:
        """The number of columns that are not a covariance."""
        return len(self.columns) - (0 if self.matrix_beside is None else len(self))


def described_columns(text: str, path: str) -> tuple[dict[str, str], list[Note]]:
    """The units by column, and the remarks, of the YAML that astropy puts in ECSV and HDF5 files."""
    try:
        header = yaml.load(text[:100_000], yaml.BaseLoader)
        entries = [
            {key: value for key, value in entry.items() if isinstance(value, str)}
            for entry in header["datatype"]
        ]
        units = {entry["name"]: entry.get("unit", "") for entry in entries}
    except (yaml.YAMLError, RecursionError, LookupError, TypeError, AttributeError):
        raise HodsimError(
            f"The list of columns at the top of {path} is damaged. Write the file again."
        ) from None
    remarks = [f"{entry['name']}: {entry['description']}" for entry in entries if "description" in entry]
    remarks += text.partition("\nmeta:")[2].partition("__serialized_columns__")[0].splitlines()
    return units, [Note(path, remark) for remark in remarks]
