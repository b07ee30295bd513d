"""A covariance matrix from a file: square, triangular, wrapped, in one column, or as i, j, value."""

import math
import os
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from .._errors import HodsimError
from .._text import read_text
from .._types import Array
from .array_files import read_arrays
from .file_table import Note
from .text_table import Row, TextTable

MAX_COVARIANCE_BYTES = 32_000_000  # a 1000 × 1000 matrix at full precision has 25 MB

_NAME = re.compile(r"c|cov.*|.*_cov(ariance)?", re.IGNORECASE)
_INVERSE_NAME = re.compile(
    r"(?<![a-z])icov|inv[\w ]{0,6}cov|cov\w{0,8}inv|^c_?inv|^precision$|precision.matrix", re.IGNORECASE
)
_FRACTIONAL = re.compile(r"(?:fractional|relative|normali[sz]ed) cov", re.IGNORECASE)
_DIAGONAL_TOLERANCE = 0.1  # printed errors may have only two digits
_TRIPLET_NAMES = re.compile("i|row"), re.compile("j|col|column"), re.compile("c_?ij|cov.*|val|value")
#: Names the place of the number at an index of the flattened input.
_Locate = Callable[[int], str]


def _is_index(values: Array) -> bool:
    """0, 1, 2 … or 1, 2, 3 …"""
    return (
        len(values) > 0 and values[0] in (0, 1) and np.array_equal(values, values[0] + np.arange(len(values)))
    )


def _from_triplets(rows: Array, path: str, locate: _Locate) -> tuple[Array, np.ndarray] | None:
    """The matrix that rows of i, j, value give, and the flat position of each entry; None if they are not that."""
    pairs = rows[:, :2]
    if not (np.array_equal(pairs, np.round(pairs)) and pairs.min() in (0, 1) and pairs.max() <= len(rows)):
        return None
    i, j = (pairs - pairs.min()).astype(int).T
    size = int(max(i.max(), j.max())) + 1
    if size * (size + 1) // 2 > 2 * len(rows) + 5000 or (len(rows) == 3 and sorted(i + j) != [0, 1, 2]):
        return None
    source = np.full((size, size), -1)
    source[i, j] = np.arange(len(rows))
    for row in np.flatnonzero(source[i, j] != np.arange(len(rows)))[:1]:
        raise HodsimError(
            f"{locate(3 * row)}: the entry {pairs[row, 0]:g}, {pairs[row, 1]:g} is given again further on. Keep one."
        )
    source = np.where(source < 0, source.T, source)
    for missing in np.argwhere(source < 0)[:1] + pairs.min():
        raise HodsimError(
            f"{path} lists i, j, value, but has no entry {missing[0]:g}, {missing[1]:g}. List every pair, or one "
            "whole triangle, zeros included."
        )
    return rows[source, 2], 3 * source + 2


def _arrange(flat: Array, widths: list[int], path: str, locate: _Locate) -> tuple[Array, np.ndarray]:
    """The matrix, and where in ``flat`` each entry came from."""
    n_rows = len(widths)
    if set(widths) == {3} and n_rows >= 3 and (found := _from_triplets(flat.reshape(-1, 3), path, locate)):
        return found
    source: np.ndarray = np.arange(len(flat))
    if n_rows > 1 and widths in (list(range(1, n_rows + 1)), list(range(n_rows, 0, -1))):
        square = np.zeros((n_rows, n_rows), dtype=int)
        square[np.tril_indices(n_rows) if widths[0] == 1 else np.triu_indices(n_rows)] = source
        source = np.maximum(square, square.T)
    elif set(widths) == {n_rows + 1} and _is_index(flat[:: n_rows + 1]):  # a first column of row numbers
        source = source.reshape(n_rows, -1)[:, 1:]
    elif (size := math.isqrt(len(flat))) ** 2 == len(flat):
        source = source.reshape(size, size)
    else:
        usual = max(set(widths), key=widths.count)
        odd = [index for index, width in enumerate(widths) if width != usual]
        where = (
            f"{locate(sum(widths[: odd[0]]))} has {widths[odd[0]]} numbers where most have {usual}, and the file"
            if 0 < len(odd) <= 2
            else path
        )
        raise HodsimError(
            f"{where} holds {len(flat)} numbers on {n_rows} rows, which is not a square matrix. Check that it is "
            "whole and has no column of labels or radii."
        )
    return flat[source], source


def _text_rows(table: TextTable) -> list[Row]:
    """The rows of numbers, without the labels that a spreadsheet or pandas puts above and beside them."""
    start = table.first_data()
    rows = table.body(start)
    names = [cell.lower() for cell in table.rows[start - 1].cells] if start else []
    named = [[k for k, name in enumerate(names) if pattern.fullmatch(name)] for pattern in _TRIPLET_NAMES]
    if all(len(found) == 1 for found in named) and all(len(row.cells) == len(names) for row in rows):
        return [row._replace(cells=[row.cells[found[0]] for found in named]) for row in rows]
    if len(rows) > 1 and rows[0].cells == ["", *map(str, range(len(rows) - 1))]:
        rows = rows[1:]
    elif len(rows) == len(rows[0].cells) + 1 > 2 and rows[0].cells == [str(k) for k in range(len(rows) - 1)]:
        return rows[1:]
    if all(len(row.cells) == len(rows) + 1 for row in rows) and not any(
        table.is_data(row._replace(cells=row.cells[:1])) for row in rows
    ):
        return [row._replace(cells=row.cells[1:]) for row in rows]
    return rows


def _pick(arrays: dict[str, Array], path: str, inverse: bool) -> str:
    square = [name for name, array in arrays.items() if array.ndim == 2 and len(array) == array.shape[1]]
    inverses = [name for name in arrays if _INVERSE_NAME.search(name.rpartition("/")[2])]
    named = [
        name for name in arrays if _NAME.fullmatch(name.rpartition("/")[2]) and "inv" not in name.lower()
    ]
    for names in (list(arrays), inverses if inverse else named, square):
        if len(names) == 1 and arrays[names[0]].ndim <= 2 and arrays[names[0]].size:
            return names[0]
    raise HodsimError(
        f"Cannot tell which array of {path} is the covariance: it has "
        f"{', '.join(f'{name} {array.shape}' for name, array in arrays.items())}. Name it, as in FILE:NAME."
    )


def _read(path: str, inverse: bool) -> tuple[Array, list[Note]]:
    """A finite, symmetric matrix, and what its file says about it."""
    if (arrays := read_arrays(path)) is not None:
        name = _pick(arrays.values, path, inverse)
        array, notes = arrays.values[name], [Note(path, name.rpartition("/")[2])]
        notes += [Note(path, f"units: {arrays.units[name]}"), *arrays.notes * (len(arrays.values) == 1)]
        flat, widths = array.ravel(), [array[0].size] * len(array)
        lines, unit = list(range(1, len(array) + 1)), "row"
    else:
        table = TextTable.parse(read_text(path, MAX_COVARIANCE_BYTES), path)
        rows = _text_rows(table)
        remarks = [row for row in table.rows if row.comment or row.line < rows[0].line][:200]
        notes = [Note(f"{path}, line {row.line}", row.text) for row in remarks]
        flat = np.concatenate(table.values(rows))
        widths, lines, unit = [len(row.cells) for row in rows], [row.line for row in rows], "line"

    def locate(index: int) -> str:
        return f"{path}, {unit} {lines[np.searchsorted(np.cumsum(widths), index, side='right')]}"

    for index in np.flatnonzero(~(np.abs(flat) < 1e150))[:1]:
        raise HodsimError(f"{locate(index)}: {flat[index]} is not a usable number. Correct it.")
    matrix, source = _arrange(flat, widths, path, locate)
    sigma = np.sqrt(np.abs(np.diag(matrix)))
    for i, j in np.argwhere(np.abs(matrix - matrix.T) > 1e-3 * np.outer(sigma, sigma))[:1]:
        raise HodsimError(
            f"{locate(source[i, j])}: the matrix is not symmetric. Entry {i + 1}, {j + 1} is {matrix[i, j]:g} but "
            f"{j + 1}, {i + 1} is {matrix[j, i]:g}. Check for a number that is missing, extra or mistyped."
        )
    return (matrix + matrix.T) / 2, notes


def read_covariance(path: str | os.PathLike[str]) -> Array:
    """A finite, symmetric matrix, as its file has it."""
    return _read(str(path), inverse=False)[0]


def _inverse(matrix: Array) -> Array | None:
    """The inverse, if the matrix is positive definite."""
    try:
        root = np.linalg.inv(np.linalg.cholesky(matrix))
    except np.linalg.LinAlgError:
        return None
    return root.T @ root


def matches(sigma: Array, errors: Array) -> np.ndarray:
    """Where the roots of a diagonal agree with printed errors."""
    return np.abs(sigma - errors) <= _DIAGONAL_TOLERANCE * errors


@dataclass(frozen=True)
class Covariance:
    """The ``rows`` of a file's matrix, in the units of its data file. ``inverted`` if the file had the inverse."""

    path: str
    whole: Array
    rows: range
    notes: list[Note]
    inverted: bool = False

    @classmethod
    def read(cls, path: str, inverse: bool = False) -> "Covariance":
        matrix, notes = _read(path, inverse)
        whole = _inverse(matrix) if inverse else matrix
        if whole is None:
            raise HodsimError(
                f"{path} is not positive definite, so it is not the inverse of a covariance. Check the file, or save "
                "it with more digits."
            )
        return cls(path, whole, range(len(whole)), notes, inverse)

    def part(self, start: int, size: int) -> "Covariance":
        return replace(self, rows=self.rows[start : start + size])

    @property
    def matrix(self) -> Array:
        return self.whole[np.ix_(self.rows, self.rows)]

    @property
    def sigma(self) -> Array:
        return np.sqrt(np.abs(np.diag(self.matrix)))

    def is_tiny(self, scale: Array, values: Array) -> bool:
        """Whether the numbers are as small as those of a fractional covariance, or of a very precise measurement."""
        return bool(self.sigma.max() < 1 and np.median(np.abs(values) - 100 * self.sigma * scale) > 0)

    def fault(self, scale: Array, values: Array, errors: Array | None) -> str | None:
        """What the matrix is instead, if it is not the covariance of ``values`` once multiplied by ``scale``."""
        sigma = self.sigma * scale
        if errors is not None and matches(sigma, errors).all():
            return None
        if np.allclose(self.sigma, 1, atol=5e-4):
            return (
                f"{self.path} has 1 all along its diagonal, so it is a correlation matrix, not a covariance. "
                "Multiply entry i, j by the errors of points i and j."
            )
        if errors is None:
            # Errors fall with the signal. Those that an inverse gives rise instead.
            is_tiny, falls = self.is_tiny(scale, values), abs(values[0]) > 3 * abs(values[-1])
            is_sound = (
                sigma[0] > 3 * sigma[-1] and self.sigma.max() > 1
            )  # so remarks are about something else
            said = [Path(self.path).name, *(note.text.strip() for note in self.notes if not is_sound)]
            is_fractional = any(map(_FRACTIONAL.search, said))
            is_reversed = falls and sigma[-1] > 3 * sigma[0]
            is_reversed |= not self.inverted and any(map(_INVERSE_NAME.search, said))
            proof = " If it is given rightly, add a column of errors to the data, which confirms it."
            if falls and is_tiny and sigma[-1] > 0.7 * sigma[0] and not (is_fractional or is_reversed):
                other = "covariance" if self.inverted else "inverse_covariance"
                return (
                    f"{self.path} gives errors of under 1% that do not fall with the signal. If it is fractional, "
                    f"multiply entry i, j by values i and j; if it is inverted, give it as {other}.{proof}"
                )
        else:
            is_fractional = bool(matches(self.sigma * np.abs(values), errors).all())
            inverse = _inverse(self.whole)
            is_reversed = inverse is not None and bool(
                matches(replace(self, whole=inverse).sigma * scale, errors).all()
            )
            proof = ""
        if is_reversed and not is_fractional:
            kind, option = ("a", "covariance") if self.inverted else ("an inverse", "inverse_covariance")
            return f"{self.path} looks like {kind} covariance. Give it as {option}: {self.path}.{proof}"
        if is_fractional:
            return f"{self.path} is a fractional covariance. Multiply entry i, j by values i and j.{proof}"
        return None
