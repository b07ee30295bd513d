"""The columns of a text file, with the names and units that the lines around them give."""

import re
from dataclasses import replace

import numpy as np

from .._errors import HodsimError
from .._text import parse_number, read_text
from .._types import Array
from .file_table import MAX_DATA_BYTES, MAX_RADII, Column, FileTable, Note, described_columns, is_covariance
from .fixed_width import read_fixed_width
from .labels import label_of, words_of
from .text_table import HASH, Row, TextTable, check_brackets, literal_columns
from .units import UNIT_LIKE, plain

_LINKS = re.compile(r"of|for|the|vs|versus|and|in|from|with|my|our|at|by|is|are|to|not|band|w/o?|[=<>≤≥~∝]=?")
#: A word that is spelt as names of columns are, and not as prose.
_SYMBOL = re.compile(
    r"(?![A-Z]{2})[^\W\d]{1,2}\d*|(?![^(\[]*[=:<>]).*[^\W\d].*[_(\[*/^].+|[^\W\d][_(\[*/^].+"
)
_MARK = re.compile(r"±|\+/?-")
_NUMBERED = re.compile(r"\s*(?:col(?:umn)?\.?\s*)?[(\[]?(\d{1,3})[)\]]?\s*[-:.=\s]\s*(\D.*)", re.IGNORECASE)
_ATTACHED = {2: ["error"], 3: ["error_high", "error_low"]}


def _known(names: list[str]) -> int:
    return sum(bool(label.role or label.other) and not label.partial for label in map(label_of, names))


def _splits(row: Row, widths: list[int]) -> list[list[str]]:
    """The ways to cut a line into one entry for each column."""
    if len(row.text) > 20_000:
        return []
    text = re.sub(r"^\s*(?:columns?|cols?|fields|units?)\s*[:=]", "", row.text, flags=re.IGNORECASE)
    ways: tuple[list[str], ...] = (
        row.cells if text == row.text else [],
        words_of(text),
        re.split(r"\s*[,;\t|]\s*|\s{2,}", text.strip()),
    )
    ways += tuple([entry for entry in entries if not _MARK.fullmatch(entry)] for entries in ways)
    return [entries for width in widths for entries in ways if len(entries) == width]


def _units(row: Row, widths: list[int], delimiter: str) -> list[str] | None:
    """A row of units."""
    padded = (
        [row.cells + [""] * (widths[0] - len(row.cells))]
        if delimiter != " " and delimiter in row.text
        else []
    )
    bracketed = re.split(r"(?<=[\])])\s+(?=[\[(])", row.text.strip())
    for entries in [*padded, *_splits(row, widths), bracketed]:
        filled = [entry for entry in entries if entry.strip("-.[]() ")]
        stated = [entry for entry in filled if UNIT_LIKE.search(plain(entry))]
        words = " ".join(filled).split()[:200]
        is_sentence = any(_LINKS.fullmatch(word) or label_of(word).role for word in words)
        if (
            len(entries) in widths
            and stated
            and not is_sentence
            and (2 * len(stated) > len(filled) or not row.comment)
        ):
            return entries
    return None


def _is_title(row: Row, names: list[str]) -> bool:
    """Whether a line that has a word for each column is a sentence all the same."""
    labels, is_known = [label_of(name) for name in names], _known(names) >= 2
    words = [word for name in names for word in ([name] if is_known else name.split())]
    if any(_LINKS.fullmatch(word.lower()) for word in words) or ("" in names[1:] and not is_known):
        return True
    if any(label.family == "radius" and not label.partial for label in labels):
        return False
    is_spaced = len(re.split(r"\s*[,;\t|&]\s*|\s{2,}", row.text.strip())) == len(words)
    symbols = sum(
        bool(_SYMBOL.fullmatch(name) or label.other) for name, label in zip(names, labels, strict=True)
    )
    if is_spaced or 2 * symbols > len(names) or (is_known and (labels[1].statistic or labels[1].other)):
        return False
    return not (len(names) > 2 and labels[-1].role == "error" and not names[-1].endswith("s"))


def _header(above: list[Row], widths: list[int]) -> tuple[list[Row], list[str]]:
    """The lines that name the columns, and the names: from one line, or from a numbered line for each.

    With no such lines, the names are the words of the nearest title that has one for each column.
    """
    fitting = [(row, max(ways, key=_known)) for row in above[::-1] if (ways := _splits(row, widths))]
    headers = [(row, names) for row, names in fitting if not _is_title(row, names)]
    for row, names in headers:
        if _known(names) >= 2:
            return [row], names
    numbered = [(row, match) for row in above if (match := _NUMBERED.fullmatch(row.text[:2000]))]
    numbered.sort(key=lambda entry: int(entry[1][1]))
    names = [match[2].strip() for _, match in numbered]
    if len(names) in widths and any(
        label.statistic or label.other or label.family == "radius" for label in map(label_of, names)
    ):
        return [row for row, _ in numbered], names
    for row, names in headers:
        if row is above[-1] or any(label.role or label.other for label in map(label_of, names)):
            return [row], names
    return [], fitting[0][1] if fitting else []


def _start(table: TextTable) -> int:
    """The first row of data. A title may itself begin with a number; a header below it settles that."""
    start = table.first_data()
    for index, row in enumerate(table.rows[start : start + 20], start):
        if not table.is_data(row):
            later = [k for k in range(index, len(table.rows)) if table.is_data(table.rows[k])]
            if later and {"radius", "value"} <= {
                label_of(word).role for word in [*row.cells, *words_of(row.text)]
            }:
                return later[0]
        elif table.is_numbers(row) and len(row.cells) > 1:
            break
    return start


def _matrix_below(table: TextTable, rows: list[Row]) -> tuple[list[Row], Array | None]:
    """The rows of data, and the matrix that follows them. A line before them may give their number."""
    size = len(rows[-1].cells)
    counted = len(rows) == 2 * size + 1 and str(size) in rows[0].cells
    last = rows[-size:]
    if (len(rows) == 2 * size or counted) and all(
        len(row.cells) == size and table.is_numbers(row) and "±" not in row.text for row in last
    ):
        matrix = np.array(table.values(last))
        if is_covariance(matrix):
            return rows[counted:-size], matrix
    return rows, None


def _even(table: TextTable, rows: list[Row]) -> None:
    widths = [len(row.cells) for row in rows]
    width = max(dict.fromkeys(widths[::-1]), key=widths.count)
    for row in rows:
        if not table.is_data(row):
            table.refuse(
                row, f"{row.text.strip()[:40]!r} is not a row of numbers. Put # before it, or remove it."
            )
        if len(row.cells) != width:
            table.refuse(
                row,
                f"there are {len(row.cells)} values where other rows have {width}, so it is unclear which is which. "
                "Fill in what is missing, or remove the row. Rows that are a covariance belong in a file of their "
                "own, unless they are a square matrix with a row for each radius.",
            )


def _spread(entries: list[str], parts: list[int], names: bool) -> list[str]:
    """Names or units for all columns, if ``entries`` has one for each cell and some cells carry their errors."""
    if len(entries) != len(parts):
        return entries
    return [
        item
        for entry, n in zip(entries, parts, strict=True)
        for item in [
            entry,
            *(f"{error} {entry}".strip() if names else entry for error in _ATTACHED.get(n, [])),
        ]
    ]


def _literal_numbers(lines: list[str], cells: Array) -> dict[int, int]:
    literal = np.array(literal_columns(lines), dtype=float)
    numbers = {
        number: int(same[0]) + 1
        for number, values in enumerate(literal[:200], start=1)
        if len(same := np.flatnonzero(np.equal(cells[:, :200].T, values).all(axis=1)))
    }
    return numbers if len(literal) > cells.shape[1] else {}


def read_text_table(path: str) -> FileTable:
    text = read_text(path, MAX_DATA_BYTES)
    if (fixed := read_fixed_width(text, path)) is not None:
        return fixed
    table = TextTable.parse(text, path)
    start = _start(table)
    rows, below = _matrix_below(table, table.body(start))
    if len(rows) > MAX_RADII:
        raise HodsimError(
            f"{path} has {len(rows):,} rows, and the limit is {MAX_RADII}. Check that it is the right file."
        )
    rows = table.padded(rows)
    _even(table, rows)
    parts = [cell.count("±") + 1 for cell in rows[0].cells]
    if max(parts) > 1:
        rows = [row._replace(cells=[part for cell in row.cells for part in cell.split("±")]) for row in rows]
        _even(table, rows)
    cells = np.array(
        [[parse_number(cell, decimal_comma=True) for cell in row.cells] for row in rows], dtype=float
    )
    lines = text.split("\n")
    written = {row.line: HASH.split(lines[row.line - 1], 1)[0] for row in rows}
    is_attached = [k > 0 for n in parts for k in range(n)]

    def check_cells(columns: list[int]) -> None:
        table.values(rows, columns)
        if any(is_attached[k] for k in columns):
            check_brackets(written, path)

    result = FileTable(
        path,
        [Column(values) for values in cells.T],
        lines=[row.line for row in rows],
        matrix_below=below,
        check_cells=check_cells,
    )
    if (any(is_attached) or table.delimiter == "&") and len(written) == len(rows) and "\\end" not in text:
        result.literal_numbers = _literal_numbers(list(written.values()), cells)

    widths = [len(parts), sum(parts), *[result.width, result.width + 1] * (result.matrix_beside is not None)]
    remarks = [row for index, row in enumerate(table.rows) if index < start or row.comment]
    described: dict[str, str] = {}
    if text.startswith("# %ECSV"):
        described, result.notes = described_columns("\n".join(re.findall(r"(?m)^# ?(.*)", text)[1:]), path)
        remarks = [row for row in remarks if not row.comment]
    above = [row for row in remarks if row.line < rows[0].line][-max(50, 2 * len(parts)) :]
    unit_row, units = next(
        ((row, units) for row in above[::-1] if (units := _units(row, widths, table.delimiter))), (None, [])
    )
    header, names = _header([row for row in above if row is not unit_row], widths)
    if not header:
        result.words, names = _spread(names, parts, names=True), []
    names = _spread(names or [""] * len(parts), parts, names=True)
    units = _spread(units, parts, names=False) or [described.get(name, "") for name in names]
    for index, column in enumerate(result.columns):
        name, unit = (entries[index] if index < len(entries) else "" for entries in (names, units))
        result.columns[index] = replace(column, name=name, unit=unit)
    result.header = f"{path}, line {header[0].line}" if header else ""
    used = {row.line for row in [unit_row, *header * (len(header) == 1)] if row}
    result.notes += [Note(f"{path}, line {row.line}", row.text) for row in remarks if row.line not in used]
    result.notes += [Note(f"{path}, line {line}", remark) for line, remark in table.remarks]
    return result
