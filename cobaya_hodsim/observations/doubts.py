"""Reasons to doubt a choice of columns, from the remarks around them and from their numbers."""

import re
from collections.abc import Iterator

import numpy as np

from . import layouts, remarks
from .covariance_files import Covariance, matches
from .file_table import Choice, FileTable
from .labels import COUNTS, NO_ERROR, STATISTICS, Label

#: A cause, and its place if that is not the header.
_Doubts = Iterator[tuple[str, str]]

_MAYBE_A_PRODUCT = re.compile(r"w_?p[_.]?r_?p", re.IGNORECASE)  # or w_p(r_p)
#: A 2 may also number a second sample.
_MAYBE_A_SQUARE = re.compile(r"(?:sig|σ|err|std)[a-z_]*2(?!\d)|^(?:wp_?)?cov(?:ariance)?$", re.IGNORECASE)
_TRANSFORMED = re.compile(
    r"multiplied (?:by|with) r|\b(?:values|columns) (?:are|in)(?: in)? (?:log|ln\b)(?!.{0,12}(?:spac|bin))"
    r"|^\W*logarithms",
    re.IGNORECASE,
)
#: Words of a remark on how the values may be shown or modelled.
_ASIDE = re.compile(r"\b(?:fig(?:ure)?|plot\w*|fit\w*|compare|model)\b", re.IGNORECASE)
_ONLY_A_HEADER = "If it is that all the same, only a header that names it can say so."


class Doubts:
    """About the columns of a ``choice``, which have one length."""

    def __init__(
        self, table: FileTable, choice: Choice, statistic: str, covariance: Covariance | None
    ) -> None:
        self.table, self.choice, self.statistic = table, choice, statistic
        self.symbol = STATISTICS[statistic].symbol
        self.sigma = covariance.sigma if covariance else None
        self.numbers = {role: table.columns[pick.column].values for role, pick in choice.items()}
        self.radii, self.values = (
            self.numbers.get("radius", self.numbers.get("edge_high")),
            self.numbers["value"],
        )
        self.value = table.columns[choice["value"].column]
        self.is_named = self.value.label.role == "value"
        self.is_plain = not choice["value"].label.transformed
        self.unlike = None
        if self.radii is not None and self.is_plain:
            self.unlike = layouts.unlike_a_signal(self.radii, self.values)

    def _describe(self, role: str) -> str:
        return self.table.describe(self.choice[role].column)

    def _are_errors(self, role: str) -> bool:
        return self.sigma is not None and bool(matches(self.sigma, self.numbers[role]).all())

    def _other(self, label: Label) -> str:
        """What a word names, if that is another function that falls as the values do."""
        if label.statistic not in ("", self.statistic):
            return STATISTICS[label.statistic].symbol
        return "" if label.other in (COUNTS, NO_ERROR) else label.other

    def from_remarks(self) -> _Doubts:
        """Lines that speak of other things than the columns are taken for, or of another order."""
        speaks = f"this speaks of {{}}, and does not say which column is {self.symbol}."
        error, product = self.choice.get("error"), speaks.format("a product or a logarithm")
        if error and not (error.label.spread or self._are_errors("error")):
            unsaid = (
                f"{self._describe('error')} does not say what it is. Its key in columns can be error, frac_err, "
                "percent_err or variance."
            )
            if note := remarks.on_spread(self.table.notes):
                yield f"this speaks of errors that are not absolute, and {unsaid}", note.place
            if _MAYBE_A_SQUARE.search(self.table.columns[error.column].name) and "2" not in self.value.name:
                yield f"the name may be that of a variance, and {unsaid}", ""
        for note in self.table.notes[:200] if self.is_plain else ():
            if _TRANSFORMED.search(note.text):
                yield product, note.place
        if self.is_named and not self.unlike:
            return
        if _MAYBE_A_PRODUCT.search(self.value.name):
            yield f"{self._describe('value')} {self.unlike}, and its name could be a product.", ""
        lines = list(remarks.mentions(self.table.notes))
        is_mentioned = self.is_named or any(
            label.role == "value" and label.statistic == self.statistic
            for _, labels in lines
            for label in labels
        )
        falls = self.radii is not None and layouts.falls_as_a_signal(self.radii, self.values)
        for note, labels in lines:
            known = [label for label in labels if not label.partial and (label.role or label.other)]
            if not is_mentioned and not remarks.is_in_passing(note):
                yield from ((speaks.format(other), note.place) for other in map(self._other, known) if other)
            if any(k.transformed and k.statistic for k in known) and not (falls and _ASIDE.search(note.text)):
                yield product, note.place
            roles = [label.role for label in known if label.role in ("radius", "value", "error")][:3]
            is_list = (
                {"radius", "value"} <= set(roles) and len(known) > 0.7 * len(labels) and not self.is_named
            )
            if (
                is_list
                and self.choice["value"].column == 1
                and roles != ["radius", "value", "error"][: len(roles)]
            ):
                yield f"the names do not match the {self.table.width} columns below them.", note.place

    def from_numbers(self) -> _Doubts:
        """Columns that the file does not name, and whose numbers are unlike what they are taken for."""
        if len(self.values) <= 3:
            return
        value, first_row, is_silent = self._describe("value"), self.table.place(0), not self.value.label.role
        if is_silent and self._are_errors("value"):
            yield f"{value} has the errors of the covariance, so it is not {self.symbol}.", ""
        if is_silent and self.unlike:
            yield f"{value} {self.unlike} and unlike {self.symbol}. {_ONLY_A_HEADER}", first_row
        low, high = self.numbers.get("error_low"), self.numbers.get("error_high")
        if (
            low is not None
            and high is not None
            and np.all((low > self.values / 2) & (low < self.values) & (self.values < high))
        ):
            yield (
                f"{self._describe('error_low')} and {self._describe('error_high')} look like bounds. "
                "Call them lower and upper.",
                "",
            )
        error = self.choice.get("error")
        if not error or error.label.spread or not self.is_plain or self._are_errors("error"):
            return
        own, errors, sizes = (
            self.table.columns[error.column].label,
            self.numbers["error"],
            np.abs(self.values),
        )
        limit = 0.5 if own.role == "value" else 1  # wp_16 may be a bound
        if own.family != "error" and (np.mean(errors > limit * sizes) > 0.7 or np.all(errors > 0.7 * sizes)):
            yield (
                f"{self._describe('error')} is too large to be taken for the error of {value}. {_ONLY_A_HEADER}",
                first_row,
            )
