"""Tables whose format says where each column stands: IPAC, and the journals' machine-readable tables."""

import re
import warnings
from itertools import pairwise

import numpy as np

from .._errors import HodsimError
from .._text import parse_number
from .array_files import from_extra
from .file_table import Column, FileTable, Note

_MRT = re.compile(r"^\s*Byte-by-byte Description", re.IGNORECASE | re.MULTILINE)
_IPAC = re.compile(r"^\|(?:[ -]*(?:double|real|float|int|long|char|date|[dfrilc])[ -]*\|)+ *$", re.MULTILINE)


def _ipac(lines: list[str], path: str) -> FileTable:
    """Lines between bars give names, types, units and the marks of missing values."""
    bars = [line.rstrip() for line in lines if line.startswith("|")]
    heads = [[cell.strip(" -") for cell in line.split("|")[1:-1]] for line in bars]
    names, _, units, *_ = *heads, *[[""] * len(heads[0])] * 2
    nulls = [cell.strip() for cell in bars[3].split("|")[1:-1]] if len(bars) > 3 else [""] * len(names)
    limits = list(pairwise(match.start() for match in re.finditer(r"\|", bars[0])))
    rows, notes = {}, []
    for number, line in enumerate(lines, start=1):
        if line.lstrip().startswith(("\\", "#")):
            notes.append(Note(f"{path}, line {number}", line.lstrip(" \\#")))
        elif line.strip() and not line.startswith("|"):
            cells = line.replace("|", " ").split()
            if len(cells) != len(names) and not any(line[end : end + 1].strip() for _, end in limits):
                cells = [line[start:end].strip() for start, end in limits]
            rows[number] = cells
    if any(len(cells) != len(names) for cells in [*heads, *rows.values()]):
        raise HodsimError(
            f"{path} is an IPAC table whose rows do not fit its header. Fetch or save it again."
        )
    numbers = [
        [None if cell == null else parse_number(cell) for cell, null in zip(cells, nulls, strict=True)]
        for cells in rows.values()
    ]
    values = np.array(numbers, dtype=float).reshape(-1, len(names)).T
    return FileTable(path, list(map(Column, values, names, units)), path, notes, list(rows))


def _machine_readable(lines: list[str], path: str) -> FileTable:
    tables = from_extra("astropy.table", f"{path} is a machine-readable table")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            table = tables.Table.read(lines, format="ascii.mrt", guess=False)
    except Exception as error:  # astropy's readers have no exception of their own for a malformed header
        raise HodsimError(
            f"{path} is not a whole machine-readable table ({error}). Fetch or save it again."
        ) from None
    columns, notes = [], []
    for item in table.itercols():
        values = np.full(len(item), np.nan)
        if item.dtype.kind in "fiu":
            values = np.ma.filled(np.ma.array(item.data, dtype=float), np.nan)
        columns.append(Column(values, item.name, str(item.unit or "")))
        notes.append(Note(path, f"{item.name}: {item.description or ''}"))
    notes += [
        Note(f"{path}, line {number}", line)
        for number, line in enumerate(lines, start=1)
        if not re.match(r"\s*\d", line)
    ]
    return FileTable(path, columns, path, notes)


def read_fixed_width(text: str, path: str) -> FileTable | None:
    """None if the text is of neither kind."""
    if _MRT.search(text):
        return _machine_readable(text.splitlines(), path)
    return _ipac(text.split("\n"), path) if _IPAC.search(text) else None
