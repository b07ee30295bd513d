"""Halo catalogues in text: ROCKSTAR, Consistent Trees, AHF, and columns as people save them."""

import csv
import re
from collections.abc import Iterator
from itertools import islice
from operator import itemgetter
from pathlib import Path
from typing import NoReturn

import numpy as np
from tqdm import tqdm

from ..._errors import HodsimError
from ..._text import parse_number, text_blocks
from .catalogue import Catalogue, Columns
from .columns import (
    ALL_ROLES,
    INTEGER_ROLES,
    KNOWN_NAMES,
    MAX_COLUMNS,
    VECTORS,
    ColumnMap,
    check_row_count,
    plain_name,
)
from .comments import Comments
from .header import Header
from .units import find_units

#: The most text, after decompression, in one file of a catalogue.
MAX_CATALOGUE_BYTES = 500 * 10**9
_MAX_HEADER_LINES = 2000
# A row that starts with a spreadsheet's error, such as #N/A, is a damaged halo and not a comment.
_COMMENT = re.compile(r'\s*(?:"?#(?!N/A|DIV/0!|VALUE!|REF!|NUM!|NAME\?|NULL!)|%|!|//)')
_REMARK = re.compile(r'\s#[^#,;|\t"]*$')
_DELIMITERS = (";", "\t", ",", "|", None)


def _split(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        return line.replace('"', "").split() if '"' in line else line.split()
    if '"' not in line:
        return line.split(delimiter)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]


def _count_numbers(fields: list[str]) -> int:
    return sum(parse_number(field, decimal_comma=True) is not None for field in fields[:MAX_COLUMNS])


def _is_blank(line: str) -> bool:
    return not line.strip(' \t,;|"')


def _names(line: str, delimiter: str | None, width: int) -> list[str] | None:
    """The ``width`` names on a line, if it has so many. A commented header may use spaces regardless."""
    line = re.sub(r'^[ ]*("?)[#%!/]+[ ]*', r"\1", line)
    for names in _split(line, delimiter), re.findall(r"[^\s\"]+(?:\s+[(\[][^\s\])]*[)\]])?", line):
        if len(names) == width:
            return [name.strip() for name in names]
    return None


class TextCatalogue(Catalogue):
    """One text file. If it has no names of its own, it takes those of the ``first`` piece of the catalogue."""

    def __init__(self, path: Path, columns: ColumnMap, first: Catalogue | None = None) -> None:
        super().__init__(str(path), columns)
        self.path = path
        self._marks: set[str] = set()
        preamble, row = self._preamble()
        self._first_row = len(preamble)
        self._delimiter, names = self._layout(preamble, row, columns)
        if not preamble and isinstance(first, TextCatalogue) and len(first._all_names) == len(names):
            names = first._all_names
        self._all_names: list[str] = names
        self._choose(names)
        for role in VECTORS.keys() & self._chosen.keys():
            self._unfit(
                role, f"{path} is text, so its {role} needs three columns: {', '.join(VECTORS[role])}"
            )
        self._read_statements(preamble)

    def _read_statements(self, preamble: list[str]) -> None:
        """The facts and units above the rows: in a row of units, in ECSV's header, or in sentences."""
        names, sentences, row_of_units = self._all_names, [], [""] * len(self._all_names)
        named = len(names) - (not names[-1])
        for line in preamble:
            cells = _names(line, self._delimiter, len(names)) or _names(line, self._delimiter, named) or []
            if cells and cells[:named] == names[:named]:
                continue
            if cells and all(
                i < len(cells) and find_units(cells[i]) for i in map(self._chosen.__getitem__, "xyz")
            ):
                row_of_units = [*cells, ""]
            else:
                sentences.append(line)
        comments = Comments(sentences, self.name)
        if self.format.redshift and (match := re.search(self.format.redshift, self.path.name)):
            comments.statements.setdefault("redshift", match[1])
        self.header, self.volume = Header(comments.statements, self.name), comments.volume
        self.box_like_positions = comments.is_ecsv
        for role, index in self._chosen.items():
            unit = comments.column_units.get(names[index]) or row_of_units[index].strip("-\"' ")
            self._find_unit(role, Header({"unit": unit}), comments.unit(role, names[index], names))

    def _preamble(self) -> tuple[list[str], str]:
        """The lines above the first row of numbers, and that row."""
        blocks = text_blocks(self.path, MAX_CATALOGUE_BYTES, 1 << 16)
        preamble: list[str] = []
        for line in islice((line for block in blocks for line in _lines(block)), _MAX_HEADER_LINES):
            if not _COMMENT.match(line):
                row = _REMARK.sub("", line)
                for fields in (_split(row, delimiter) for delimiter in _DELIMITERS):
                    filled = sum(bool(field.strip()) for field in fields)
                    if _count_numbers(fields) >= max(3, filled / 2):
                        return preamble, row
            preamble.append(line)
        if any(line.startswith("#Bounds") for line in preamble) and preamble[0].startswith("#id"):
            return preamble, " 0" * len(preamble[0].split())  # a piece of a ROCKSTAR run with no haloes
        raise HodsimError(
            f"{self.path} has no row of numbers"
            + (f" in its first {_MAX_HEADER_LINES} lines" if len(preamble) == _MAX_HEADER_LINES else "")
            + ". A halo catalogue needs a row for each halo, with x, y, z and the mass."
        )

    def _layout(self, preamble: list[str], row: str, columns: ColumnMap) -> tuple[str | None, list[str]]:
        """The delimiter that makes most numbers of the first row, and the names, which may be empty."""
        numbers = {delimiter: _count_numbers(_split(row, delimiter)) for delimiter in _DELIMITERS}
        known = KNOWN_NAMES | {plain_name(str(name)) for name in columns.values() if not str(name).isdigit()}
        delimiters = [delimiter for delimiter in _DELIMITERS if numbers[delimiter] == max(numbers.values())]
        if len(_split(row, delimiters[0])) > MAX_COLUMNS:
            raise HodsimError(f"{self.path} has over {MAX_COLUMNS:,} columns. It needs one row a halo.")

        def score(names: list[str] | None) -> int:
            return len(known.intersection(map(plain_name, names or [])))

        for delimiter in delimiters:
            width = len(_split(row, delimiter))
            # A delimiter that ends every row, but not the header, adds an empty field.
            spare = bool(delimiter and row.rstrip(" ").endswith(delimiter))
            for extra in range(spare + 1):
                found = [_names(line, delimiter, width - extra) for line in reversed(preamble)]
                names = max(found, key=score, default=None)
                if names and score(names) >= 2:
                    self._check_no_lost_row(preamble, len(preamble) - found.index(names), delimiter)
                    return delimiter, names + [""] * extra
        for number, line in enumerate(preamble, 1):
            words = re.findall(r"(?:/\|\w+\||[^\s,;|#])+", line)[:MAX_COLUMNS]  # T/|U| is one name
            if score(words) >= 4 and not any(str(name).isdigit() for name in columns.values()):
                raise HodsimError(
                    f"{self.path}: line {number} names {len(words)} columns, but line {len(preamble) + 1} "
                    f"has {len(_split(row, delimiters[0]))} values. Mend the one that is wrong, or give the "
                    "columns by their numbers, counted from 0, as in --columns mass=20 x=8 y=9 z=10."
                )
        self._check_no_lost_row(preamble, 0, delimiters[0])
        return delimiters[0], [""] * len(_split(row, delimiters[0]))

    def _check_no_lost_row(self, preamble: list[str], start: int, delimiter: str | None) -> None:
        """A damaged first row must not pass for a title. Consistent Trees puts a lone number there."""
        for number, line in enumerate(preamble[start:], start + 1):
            if not _COMMENT.match(line) and _count_numbers(_split(line, delimiter)) >= 2:
                self._refuse(number, "is neither a comment nor a whole row of numbers")

    def _refuse(self, line: int, cause: str) -> NoReturn:
        raise HodsimError(f"{self.path}, line {line}, {cause}. Mend that line, or copy the file again.")

    def _rows(self, lines: list[str], first: int) -> tuple[list[int], list[tuple[str, ...]]]:
        """The line numbers and the chosen fields of the rows among ``lines``."""
        pick, delimiter, width = itemgetter(*self._chosen.values()), self._delimiter, len(self._all_names)
        numbers, rows = [], []
        for number, line in enumerate(lines, first + 1):
            if number <= self._first_row or _COMMENT.match(line) or _is_blank(line):
                continue
            fields = _split(line, delimiter)
            if len(fields) != width:
                fields = _split(_REMARK.sub("", line), delimiter)
                if len(fields) < width or any(field.strip() for field in fields[width:]):
                    self._refuse(
                        number,
                        f"has {len(fields)} value{'s' * (len(fields) != 1)}, but the first row has {width}",
                    )
            numbers.append(number)
            rows.append(pick(fields))
        return numbers, rows

    def _convert(self, role: str, tokens: tuple[str, ...], numbers: list[int]) -> np.ndarray:
        integer, optional = role in INTEGER_ROLES, ALL_ROLES[role].optional
        joined = "".join(tokens)
        marks = self._marks | {mark for mark in ".," if mark in joined}
        if not optional:
            self._marks = marks
        if len(marks) == 2:
            if optional:
                return np.full(len(tokens), np.nan)
            odd = min((mark for mark in ".," if mark in joined), key=joined.count)
            i = next(i for i, token in enumerate(tokens) if odd in token)
            self._refuse(numbers[i], f"has {tokens[i]!r} in a file that mixes decimal points and commas")
        try:
            if "_" not in joined:
                values = np.fromiter(map(int if integer else float, tokens), np.int64 if integer else float)
                if optional or role == "scale_radius" or np.isfinite(values).all():
                    return values
        except (ValueError, OverflowError):
            pass
        return np.array([self._value(role, *cell) for cell in zip(tokens, numbers, strict=True)])

    def _value(self, role: str, token: str, line: int) -> float:
        value = parse_number(token, decimal_comma=True)
        if ALL_ROLES[role].optional:
            return {"true": 1, "false": 0}.get(token.strip().lower(), np.nan) if value is None else value
        where = f"has {token.strip()[:40]!r} for {self.names[role] or role}"
        if value is None or not (np.isfinite(value) or role == "scale_radius"):
            self._refuse(line, f"{where}, which is not a finite number")
        if role not in INTEGER_ROLES:
            return value
        if re.fullmatch(r"\s*[-+]?\d{1,19}\s*", token) and abs(int(token)) < 2**63:
            return int(token)
        if not value.is_integer() or abs(value) > 2**53:
            self._refuse(line, f"{where}, which is not a whole number that 64 bits hold exactly")
        return int(value)

    def blocks(self, progress: bool = False) -> Iterator[Columns]:
        size, line, count = self.path.stat().st_size, 0, 0
        with tqdm(
            total=size, desc=self.path.name, unit="B", unit_scale=True, delay=2, disable=not progress
        ) as bar:
            for text in text_blocks(self.path, MAX_CATALOGUE_BYTES, 1 << 20, bar.update):
                lines = _lines(text)
                numbers, rows = self._rows(lines, line)
                line, count = line + len(lines), count + len(rows)
                check_row_count(count, self.name)
                if rows:
                    by_role = zip(self._chosen, zip(*rows, strict=True), strict=True)
                    yield {role: self._convert(role, tokens, numbers) for role, tokens in by_role}


def _lines(block: str) -> list[str]:
    return block.removesuffix("\n").split("\n")
