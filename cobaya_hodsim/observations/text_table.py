"""Rows and columns of numbers in text, however they were saved. What is ambiguous is refused, by line."""

import csv
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, NoReturn

from .._errors import HodsimError
from .._text import parse_number

#: A # that opens a comment, unlike that of a spreadsheet's #N/A or #DIV/0!.
HASH = re.compile(r"#(?!N/A\b|NV\b|[A-Z/0]{3,10}[!?])")
_COMMENT = re.compile(rf"""\s*["']?(?:{HASH.pattern}|%|!|//)+""")
_STARTS_AS_NUMBER = re.compile(r"[+-]?[.,]?\d")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_HTML = re.compile(r"<\s*(?:!doctype|html|head|body)\b", re.IGNORECASE)
_SEPARATOR_HINT = re.compile(r"\s*sep=.\s*", re.IGNORECASE)
_RULE = re.compile(r"[-=+|:_*\s]{3,}|\s*```\w*\s*")
_LATEX_ROW = re.compile(r"\d[\s$})]*&[^&]*\d")
#: What turns a line of a LaTeX table into plain cells between ampersands, in order.
_LATEX = {
    r"(?<!\\)%.*": "",
    r"^\s*\\(?:table)?(?:caption|comments|notetext)": "#",
    r"\\(?:begin|end|label|tablenum|tablewidth|tablecolumns|tabletypesize|c(?:mid)?(?:line|rule))\b.*": "",
    r"\\(?:hline|(?:top|mid|bottom)rule|tableline|startdata|enddata|centering|tablehead|colhead|ph[nsd])\b": "",
    r"\\pm": "±",
    r"\s?\\times\s*10\^\{?([+-]?\d+)\}?": r"e\1",
    r"\\[,;! ]|~": " ",
    r"\\(?:mathrm|textrm|text|rm)|[${}]": "",
}
_ERROR_MARK = re.compile(r"[(±^]|\+/?-")
_AMOUNT = r"(\d{0,30}[.,]?\d{1,30}\.?(?:[eEdD][+-]?\d+)?)"
_BRACKETED = re.compile(rf"(?<=[\d.])\s{{0,20}}\( ?±? ?{_AMOUNT} ?\)")
#: What joins a value and its errors into one cell: value±error, or value±upper±lower.
_WITH_ERRORS = {
    _BRACKETED.pattern: r"±\1",
    r"(?<=[\d.])\s{0,20}([,;]?) ?(?:±|\+/?-) ?\1\s*(?=[\d.])": "±",
    rf"(?<=[\d.]) ?\^\+{_AMOUNT} ?_-{_AMOUNT}": r"±\1±\2",
    rf"(?<=[\d.]) ?_-{_AMOUNT} ?\^\+{_AMOUNT}": r"±\2±\1",
}


class Row(NamedTuple):
    line: int
    cells: list[str]
    comment: bool = False
    text: str = ""


def _splitter(delimiter: str) -> Callable[[str], list[str]]:
    def split(text: str) -> list[str]:
        if delimiter == " ":
            return [cell.strip("\"'") for cell in text.split()]
        try:
            quoted = '"' in text
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True)) if quoted else None
        except csv.Error:
            cells = None
        cells = [cell.strip().strip("'") for cell in cells or text.split(delimiter)]
        while cells and not cells[-1]:
            cells.pop()
        return cells

    return split


def _rewritten(line: str, rules: dict[str, str]) -> str:
    for pattern, replacement in rules.items():
        line = re.sub(pattern, replacement, line)
    return line


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """The numbered lines, without LaTeX, and with each error joined to its value."""
    is_latex = "&" in text and any(
        _LATEX_ROW.search(line[:2000]) for line in re.findall(r"(?m)^[\s$\d].*", text)
    )
    for number, whole in enumerate(text.split("\n"), start=1):
        for line in re.split(r"\\\\(?:\[\w+\])?", whole) if is_latex else [whole]:
            line = _rewritten(line, _LATEX) if is_latex else line
            if _ERROR_MARK.search(line) and _STARTS_AS_NUMBER.match(line.lstrip(' \t|"')):
                cells, *remark = line.partition("#")
                line = _rewritten(cells, _WITH_ERRORS) + "".join(remark)
            yield number, line


def check_brackets(lines: dict[int, str], path: str) -> None:
    """Refuse errors in brackets that are all whole numbers, as in 279.58(17)."""
    found = [(number, match) for number, line in lines.items() for match in _BRACKETED.finditer(line[:2000])]
    if len(found) > 1 and all(match[1].isdigit() for _, match in found):
        for number, match in found:
            if re.search(r"\.\d+$", match.string[: match.start()][-30:]):
                raise HodsimError(
                    f"{path}, line {number}: ({match[1]}) could be the error, or only its last digits. Write the "
                    "errors in full, each with a decimal point."
                )


def literal_columns(lines: list[str]) -> list[list[float | None]]:
    """The columns of rows as they are written, in which a ± or an & that stands alone is one."""
    rows = list(map(_splitter(_choose_delimiter(lines, ";,\t |")), lines))
    return [[parse_number(cell, decimal_comma=True) for cell in cells] for cells in zip(*rows, strict=False)]


def _numbers(cells: list[str]) -> list[str]:
    return [cell for cell in cells if parse_number(cell.partition("±")[0], decimal_comma=True) is not None]


def _choose_delimiter(lines: list[str], among: str = "&;,\t |") -> str:
    """The delimiter that leaves the most digits inside whole numbers."""
    sample = [line[:2000] for line in lines[:: max(len(lines) // 50, 1)] + lines[-5:]]

    def score(delimiter: str) -> tuple[int, bool]:
        rows = [
            cells for cells in map(_splitter(delimiter), sample) if len(_numbers(cells)) * 2 >= len(cells) > 0
        ]
        digits = sum(character.isdigit() for cells in rows for cell in _numbers(cells) for character in cell)
        if delimiter != " " and not any(len(cells) > 1 for cells in rows):
            digits = -1
        if delimiter == "," and all(len(cells) <= 2 and "." not in "".join(cells) for cells in rows):
            digits -= 1  # more likely one column with decimal commas
        # Tabs that only align columns leave rows of different lengths, or empty cells.
        aligned = delimiter == "\t" and (
            len({len(cells) for cells in rows}) > 1 or any("" in c for c in rows)
        )
        return digits, not aligned

    return max(among, key=score)


@dataclass
class TextTable:
    """The rows of a file that are not blank, split into cells. ``remarks`` are the comments at the ends of lines."""

    path: str
    rows: list[Row]
    delimiter: str
    remarks: list[tuple[int, str]]

    @classmethod
    def parse(cls, text: str, path: str) -> "TextTable":
        if "<VOTABLE" in text[:2000]:
            raise HodsimError(
                f"{path} is a VOTable, which is not read. Save it as FITS, ECSV or tab-separated text."
            )
        if _HTML.search(text[:1000]):
            raise HodsimError(
                f"{path} is an HTML page, not a table of numbers: probably a failed download. Fetch the file itself."
            )
        lines, remarks = [], []
        for number, line in _lines(text):
            if not line.strip(" \t,;\"'") or _RULE.fullmatch(line) or _SEPARATOR_HINT.fullmatch(line):
                continue
            mark = _COMMENT.match(line)
            content, *remark = [line[mark.end() :]] if mark else HASH.split(line, 1)
            lines.append((number, content, bool(mark)))
            remarks += [(number, words) for words in remark]
        delimiter = _choose_delimiter([line for _, line, comment in lines if not comment])
        split = _splitter(delimiter)
        rows = [Row(number, split(line), comment, line) for number, line, comment in lines]
        return cls(path, [row for row in rows if row.cells], delimiter, remarks)

    def refuse(self, row: Row, cause: str) -> NoReturn:
        raise HodsimError(f"{self.path}, line {row.line}: {cause}")

    @staticmethod
    def is_data(row: Row) -> bool:
        """Whether a row is meant as numbers, even if some are mistyped."""
        cells = [cell for cell in row.cells if cell]
        if row.comment or not cells:
            return False
        numeric = sum(bool(_STARTS_AS_NUMBER.match(cell)) or parse_number(cell) is not None for cell in cells)
        return 2 * numeric > len(cells) or bool(_numbers(cells[:1]))

    @staticmethod
    def is_numbers(row: Row) -> bool:
        """Whether every cell of a row is a number."""
        return len(_numbers(row.cells)) == len(row.cells)

    def first_data(self) -> int:
        """The index of the first row of numbers."""
        for index, row in enumerate(self.rows):
            if not self.is_data(row):
                continue
            before = self.rows[index - 1]  # a spoilt first row must not pass for a title
            spoilt = index and not before.comment and len(before.cells) == len(row.cells) > 2
            return index - 1 if spoilt and any("." in cell for cell in _numbers(before.cells)) else index
        raise HodsimError(f"{self.path} has no rows of numbers. Check that it is the right file.")

    def body(self, start: int) -> list[Row]:
        """The rows from ``start`` on, without comments."""
        return [row for row in self.rows[start:] if not row.comment]

    def padded(self, rows: list[Row]) -> list[Row]:
        """``rows`` with their empty last cells back, if delimiters show that all have the same number."""
        if self.delimiter == " " or len({row.text.count(self.delimiter) for row in rows}) > 1:
            return rows
        width = max(len(row.cells) for row in rows)
        return [row._replace(cells=row.cells + [""] * (width - len(row.cells))) for row in rows]

    def values(self, rows: list[Row], columns: list[int] | None = None) -> list[list[float]]:
        """The cells of ``rows`` (all, or those in ``columns``) as numbers."""
        result: list[list[float]] = []
        commas: list[tuple[Row, str]] = []
        point = None
        for row in rows:
            result.append([])
            for column in range(len(row.cells)) if columns is None else columns:
                cell = row.cells[column]
                value = parse_number(cell, decimal_comma=True)
                if value is None:
                    what = f"{cell[:40]!r} is not a number" if cell else "the cell is empty"
                    self.refuse(row, f"in column {column + 1}, {what}. Correct it, or put # before the line.")
                result[-1].append(value)
                if "," in cell:
                    commas.append((row, cell))
                elif "." in cell:
                    point = cell
        if commas and (point or all(_GROUPED.fullmatch(cell) for _, cell in commas)):
            row, cell = commas[0]
            beside = f" beside {point!r}" if point else ""
            self.refuse(
                row,
                f"the comma in {cell!r}{beside} could mark decimals or thousands. Save the file with one kind "
                "of decimal mark and no thousands separators.",
            )
        return result
