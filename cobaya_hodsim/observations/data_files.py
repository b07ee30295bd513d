"""Radii, values, errors and covariance from a user's files, in comoving units with h."""

import os
from dataclasses import dataclass, replace
from typing import NoReturn

import numpy as np

from .._errors import HodsimError, number
from .._types import Array
from .array_files import read_arrays
from .column_choice import Chooser
from .column_values import ColumnValues, Edges
from .conversion import Convention, Converter
from .covariance_files import Covariance, matches
from .file_table import MAX_RADII, FileTable, Note
from .labels import Label
from .remarks import check_stated, covariance_subject, stated
from .text_columns import read_text_table
from .units import UNIT_LIKE, parse_unit

_MAX_REMARKS = 2 * MAX_RADII
_REDSHIFT_TOLERANCE = 0.05  # a nominal redshift and an effective one differ by about this


@dataclass(frozen=True)
class Columns:
    """What a data file holds, converted."""

    table: FileTable
    r_p: Array
    values: Array
    errors: Array | None
    edges: Array | None
    #: The covariance that was given, or that the file has beside or below the data.
    covariance: Array | None
    #: What multiplied the rows and the columns of that matrix.
    scale: Array
    #: What multiplied the radii.
    length_factor: float
    #: What was taken, and how, as lines for the log.
    account: list[str]

    def refuse(self, row: int, cause: str) -> NoReturn:
        raise HodsimError(f"{self.table.place(row)}: {cause}")

    def summary(self) -> str:
        """The `account`, and the first and last rows as they are fitted."""
        errors = self.errors if self.covariance is None else np.sqrt(np.abs(np.diag(self.covariance)))
        rows = [
            f"{which} row: {self.values[row]:.6g}"
            + ("" if errors is None else f" ± {errors[row]:.5g}")
            + f" at r_p = {self.r_p[row]:.5g}"
            + ("" if self.edges is None else " ({:.5g} to {:.5g})".format(*self.edges[:, row]))
            for which, row in (("first", 0), ("last", -1))
        ]
        return "\n  ".join([f"From {self.table.path}, {len(self.r_p)} rows:", *self.account, *rows])

    def check_pi_max(self, pi_max: float) -> None:
        """Refuse a π_max that is not one that the file states."""
        check_stated(self.table.notes, "pi_max", pi_max, 0.02 * pi_max, self.length_factor)


def read_table(path: str | os.PathLike[str]) -> FileTable:
    """The columns of a file of any kind, before it is known which are wanted."""
    arrays = read_arrays(path)
    table = read_text_table(str(path)) if arrays is None else arrays.table(str(path))
    if not table.columns or not 0 < len(table) <= MAX_RADII:
        size = len(table) if table.columns else 0
        raise HodsimError(
            f"{path} has {size:,} rows, and the limit is 1 to {MAX_RADII}. Check that it is the right file."
        )
    if sum(bool(UNIT_LIKE.search(note.text)) for note in table.notes) > _MAX_REMARKS:
        raise HodsimError(
            f"{path} has more remarks on units than the limit, {_MAX_REMARKS}. Cut its comments down."
        )
    return table


def read_edges(path: str | os.PathLike[str]) -> Edges:
    """Bins from a file that holds nothing else: edges in one row or one column, or a row for each bin."""
    if (arrays := read_arrays(path)) is not None and len(arrays.values) == 1:
        ((name, array),) = arrays.values.items()
        notes = [Note(str(path), f"units: {arrays.units[name]}")]
    else:
        table = read_table(path)
        table.check_cells(list(range(len(table.columns))))
        for label in (column.label for column in table.columns):
            if label.other or label.log or (label.unit and not parse_unit(label.unit)):
                what = label.other or ("a logarithm" if label.log else f"in {label.unit}")
                raise HodsimError(f"{path}: the column is {what}, but edges must be lengths. Convert them.")
        is_even = len({len(column.values) for column in table.columns}) == 1
        array = np.column_stack([column.values for column in table.columns]) if is_even else np.empty(0)
        notes = [*table.notes, *(Note(str(path), f"units: {column.label.unit}") for column in table.columns)]
    if array.size > 1 and array.size in array.shape:
        return Edges(np.array([array.ravel()[:-1], array.ravel()[1:]]), tuple(notes))
    if array.ndim == 2 and array.shape[1] == 2:
        return Edges(array.T, tuple(notes))
    raise HodsimError(f"{path} must hold the bin edges alone: in one row or one column, or two to a row.")


def _own_matrix(data: Columns, matrix: Array, where: str) -> Columns:
    """``data`` with the matrix in its own file: a covariance, or one that its errors show to be scaled."""
    own = Covariance(data.table.path, matrix, range(len(matrix)), data.table.notes)
    if data.errors is not None:
        scales = {
            "covariance": data.scale,
            "fractional covariance": np.abs(data.values),
            "correlation matrix": data.errors,
        }
        scales = {
            kind: scale for kind, scale in scales.items() if matches(own.sigma * scale, data.errors).all()
        }
    else:  # a fractional matrix would pass for a very precise measurement
        is_precise = own.is_tiny(data.scale, data.values)
        scales = {} if is_precise or own.fault(data.scale, data.values, None) else {"covariance": data.scale}
    for kind, scale in scales.items():
        account = [*data.account, f"the {len(matrix)} × {len(matrix)} {kind} {where} the data"]
        return replace(data, covariance=matrix * np.outer(scale, scale), scale=scale, account=account)
    raise HodsimError(
        f"{data.table.path} has a {len(matrix)} × {len(matrix)} matrix {where} the data, but no column of errors that "
        "shows it to be their covariance. Save it by itself, and give it as covariance or inverse_covariance."
    )


def _with_covariance(data: Columns, covariance: Covariance, converter: Converter) -> Columns:
    scale, form = data.scale, converter.choice["value"].label
    if data.errors is None and (subject := covariance_subject(covariance.notes)):
        note, label = subject
        if (label.statistic, label.power, bool(label.log)) != (
            converter.convention.statistic,
            form.power,
            bool(form.log),
        ):
            raise HodsimError(
                f"{note.place} says '{note.text.strip()[:60]}', which is not what {data.table.path} has. Give the "
                "covariance of the values as they are written, or write the values in the covariance's form."
            )
    if form.log and np.median(covariance.sigma) > 1:
        raise HodsimError(
            f"{covariance.path} is too large to be the covariance of the logarithms in {data.table.path}. Write the "
            "values themselves, or give the covariance of their logarithms."
        )
    if own := converter.companion(covariance.notes, "value", -2 if covariance.inverted else 2):
        scale = own[0] / data.r_p ** own[1]
    if fault := covariance.fault(scale, data.values, data.errors):
        raise HodsimError(fault)
    sigma = covariance.sigma * scale
    if data.errors is not None:
        for row in np.flatnonzero(~matches(sigma, data.errors))[:1]:
            data.refuse(
                row,
                f"the error is {data.errors[row]:.4g}, but the diagonal of {covariance.path} gives {sigma[row]:.4g}. "
                "Check that the files belong together, that they have the same units and that the block is right. If "
                "that column is not the error, name only the radii and the values in columns.",
            )
    taken = f"the covariance from rows {covariance.rows[0] + 1} to {covariance.rows[-1] + 1} of "
    taken += "the inverse of " * covariance.inverted + covariance.path
    taken += ", converted as the values are" if scale is data.scale and np.any(scale != 1) else ""
    taken += "" if scale is data.scale else ", converted from the unit that it states"
    return replace(
        data,
        covariance=covariance.matrix * np.outer(scale, scale),
        scale=scale,
        account=[*data.account, taken],
    )


def read_data(
    source: str | os.PathLike[str] | FileTable,
    columns: object = None,
    convention: Convention = Convention(),  # noqa: B008 (it is frozen)
    edges: Edges | None = None,
    covariance: Covariance | None = None,
) -> Columns:
    """The measurement in a file: its columns by their names, by their numbers, or as ``columns`` says.

    ``covariance`` has a row for each of the file's, and is that of its values as they are written.
    """
    table = source if isinstance(source, FileTable) else read_table(source)
    choice = Chooser(table, convention.statistic, covariance).choose(columns)
    reading = ColumnValues(table, choice, convention)
    converter = reading.converter
    r_p, bins = reading.radii(edges)
    values, scale = reading.linear("value", r_p)
    sides = [
        reading.error(role, r_p, values) for role, pick in choice.items() if pick.label.family == "error"
    ]
    errors = np.mean(sides, axis=0) if sides else None

    account = reading.account + ["the mean of the two as the error"] * (len(sides) > 1)
    account += ["columns are numbered here without ± and &"] * bool(table.literal_numbers)
    frames = " and ".join(dict.fromkeys(converter.frames.values()))
    conversion = f", made comoving at z = {convention.redshift}" * ("physical" in frames)
    account.append(f"{frames} units{conversion}" + ", assumed since none are stated" * converter.is_assumed)
    if convention.redshift is not None:
        check_stated(table.notes, "redshift", number("redshift", convention.redshift), _REDSHIFT_TOLERANCE)
    else:
        said = stated(table.notes, "redshift")[:1]
        account += [f"z = {z:g} in {note.place} is not used: give it as redshift" for note, z in said]
    data = Columns(
        table, r_p, values, errors, bins, None, scale, converter.column(Label("radius"))[1], account
    )
    if covariance is not None:
        return _with_covariance(data, covariance, converter)
    for matrix, where in (table.matrix_beside, "beside"), (table.matrix_below, "below"):
        if matrix is not None:
            return _own_matrix(data, matrix, where)
    return data
