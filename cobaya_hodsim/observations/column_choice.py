"""Which columns of a table are the radii, the values and the errors: by name, by ``columns``, or by their numbers."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from typing import NoReturn

import numpy as np

from .._errors import HodsimError
from . import layouts
from .covariance_files import Covariance, matches
from .doubts import Doubts
from .file_table import Choice, FileTable, Pick
from .labels import COUNTS, NO_ERROR, STATISTICS, Label, label_of

_EDGES = ("edge_low", "edge_high")
_ADVICE = {
    "ξ": "If it is averaged over |π| < π_max, as with TreeCorr's Rperp metric, save 2 π_max ξ as wp.",
    "a ratio": "Multiply it by what it was divided by, and save that.",
}


class _Unclear(HodsimError):
    """A refusal that another ``columns`` may mend. `Chooser.choose` adds which."""


class Chooser:
    """The choice of columns of one table, for a statistic of `STATISTICS`."""

    def __init__(self, table: FileTable, statistic: str, covariance: Covariance | None) -> None:
        self.table, self.statistic, self.covariance = table, statistic, covariance
        self.symbol, self.key = STATISTICS[statistic].symbol, STATISTICS[statistic].key
        self.numbers = [column.values for column in table.columns[: table.width]]
        self.labels = [self._own(column.label) for column in table.columns[: table.width]]
        self.samples = layouts.sample_columns(self.numbers)
        if any(note.text.strip() == "mode = rp" for note in table.notes):  # pycorr, with no sum along π
            self.labels = [Label(other="ξ") if label.role == "value" else label for label in self.labels]

    def choose(self, columns: object) -> Choice:
        # The first release counted each ± and & as a column. Numbers that make sense that way still do.
        literal = self.table.literal_numbers
        if isinstance(columns, list | tuple) and all(type(k) is int and k in literal for k in columns):
            with suppress(HodsimError):
                return self._checked([literal[k] for k in columns])
        try:
            return self._checked(columns)
        except _Unclear as error:
            raise HodsimError(f"{error} {self._way_out(columns)}") from None

    def _way_out(self, columns: object) -> str:
        """Columns are suggested by number only if they pass every check."""
        if columns is not None and self._passes(None):
            return "Leave columns out: the file shows which is which."
        roles = {label.role: index + 1 for index, label in enumerate(self.labels)}
        if self.samples:
            options = [[1, index + 1, index + 2] for index in self.samples[:12]]
        elif len(self.labels) <= 3:
            named = [roles[role] for role in ("radius", "value", "error") if role in roles]
            options = [named if len(named) == len(self.labels) else list(range(1, len(self.labels) + 1))]
        else:
            options = []
        literal = self.table.literal_numbers  # a suggestion must not be taken the other way
        options = [option for option in options if not self._passes([literal.get(k) for k in option])]
        if options := list(filter(self._passes, options)):
            what = f"r_p, {self.symbol} and its error" if len(options[0]) == 3 else f"r_p and {self.symbol}"
            each = ", sample after sample" * bool(self.samples)
            return f"If they are {what}{each}, set {' or '.join(f'columns: {option}' for option in options)}."
        return (
            f"Name them in a header, or as in columns: {{rp: COLUMN, {self.key}: COLUMN, error: COLUMN}}, by name or "
            f"counted from 1. Other keys include rp_min, rp_max, rp*{self.key} and log10_{self.key}."
        )

    def _passes(self, columns: object) -> bool:
        try:
            return bool(self._checked(columns))
        except HodsimError:
            return False

    def _refuse(self, cause: str, place: str = "", kind: type[HodsimError] = _Unclear) -> NoReturn:
        raise kind(f"{place or self.table.header or self.table.path}: {cause}")

    def _refuse_other(self, index: int) -> NoReturn:
        other = self.labels[index].other
        cause = f"{self.table.describe(index)} is {other}, and only {self.symbol} against r_p can be fitted."
        if other == NO_ERROR:
            self._refuse(
                f"{self.table.describe(index)} is {other}. Convert it to one, or leave it out.",
                kind=HodsimError,
            )
        if any(label.role == "value" for label in self.labels):
            self._refuse(cause)
        self._refuse(f"{cause} {_ADVICE.get(other, 'Check that it is the right file.')}", kind=HodsimError)

    def _own(self, label: Label) -> Label:
        """A column of another statistic is something other."""
        if label.statistic in ("", self.statistic):
            return label
        return Label(other=STATISTICS[label.statistic].symbol)

    def _merge(self, index: int, wanted: Label) -> Pick:
        """A column in the role that is ``wanted`` of it, and in the form that its name gives."""
        own = self.labels[index]
        if own.other:
            self._refuse_other(index)
        if own.family != wanted.family:
            if own.role and not own.partial:
                words = {"radius": "r_p", "value": self.symbol, "error": "an error"}
                self._refuse(
                    f"{self.table.describe(index)} is {words[own.family]}, not {words[wanted.family]}."
                )
            own = Label(wanted.role, log=own.log, unit=own.unit)
        label = replace(
            own,
            role=own.role if wanted.role == wanted.family else wanted.role,
            statistic=own.statistic or wanted.statistic,
            power=own.power or wanted.power,
            log=wanted.log if own.log in ("", "log") and wanted.log else own.log,
            spread=own.spread or wanted.spread,
            unit=own.unit or wanted.unit,
        )
        return Pick(index, label)

    def _edges(self) -> Choice:
        named = {label.role: index for index, label in enumerate(self.labels) if label.role in _EDGES}
        if len(named) < 2:
            first = layouts.edge_columns(self.numbers)
            named = {} if first is None else dict(zip(_EDGES, (first, first + 1), strict=True))
        return {role: Pick(index, replace(self.labels[index], role=role)) for role, index in named.items()}

    def _confirmed(self) -> int | None:
        """The column of values whose errors, in the next column, are those of the covariance.

        Of several it is the first, unless another agrees better.
        """
        if self.covariance is None or len(self.numbers) < 4:
            return None
        sigma, errors = self.covariance.sigma, {k: self.numbers[k + 1] for k in self.samples or [1]}
        found = [k for k in errors if len(errors[k]) == len(sigma) and matches(sigma, errors[k]).all()]
        best = min(found, key=lambda k: np.abs(1 - sigma / errors[k]).sum(), default=None)
        return best if len(found) == 1 or best == 1 else None

    def _vouched_for(self, rest: list[int]) -> list[int]:
        """Among too many columns, the values (and errors) that the covariance shows to be its own."""
        if (matrix := self.covariance) is None:
            return []
        if (confirmed := self._confirmed()) in rest:
            return [confirmed, confirmed + 1]
        # A matrix that covers every column says which by its block.
        is_first = matrix.rows[0] == 0 and len(matrix.whole) == len(rest) * len(self.table)
        values, *others = (self.numbers[k] for k in rest)
        is_alone = len(values) > 3 and all(
            layouts.is_auxiliary(other, values, matrix.sigma) for other in others
        )
        return rest[:1] if is_first or is_alone else []

    def _by_name(self) -> Choice:
        choice: Choice = {}
        known = [Pick(k, label) for k, label in enumerate(self.labels) if label.role and not label.partial]
        for pick in sorted(known, key=lambda pick: pick.label.precedence, reverse=True):
            best = choice.setdefault(pick.label.role, pick)
            if best is pick or best.label.precedence > pick.label.precedence:
                continue
            first, second = (self.table.columns[item.column] for item in (best, pick))
            if first.group != second.group:
                groups = dict.fromkeys(
                    self.table.columns[k].group for k, label in known if label.role == "value"
                )
                listed = " or ".join(f"data: {self.table.path}:{group}" for group in groups)
                self._refuse(f"there are several tables. Name one, as in {listed}.", kind=HodsimError)
            self._refuse(f"both {first.name!r} and {second.name!r} look like the {pick.label.family}.")
        if "error" in choice:  # with E_wp it is the lower error; otherwise it is enough
            is_lower = "error_high" in choice and "error_low" not in choice
            spare = {"bound_low", "bound_high"} | (set() if is_lower else {"error_low", "error_high"})
            choice = {role: pick for role, pick in choice.items() if role not in spare}
        has_radii = "radius" in choice or set(_EDGES) <= set(choice)
        if "value" in choice and (has_radii or len(known) == len(self.labels)):
            return choice
        roles = [label.role for label in self.labels]
        if roles == ["radius", "value", "error"][: len(roles)] and len(known) == 1:  # rp wp_red err_red
            return self._by_numbers()
        for index in (k for k, label in enumerate(self.labels) if label.other not in ("", COUNTS, NO_ERROR)):
            self._refuse_other(index)
        names = ", ".join(column.name for column in self.table.columns[:30])
        self._refuse(f"cannot tell r_p and {self.symbol} among {names}.")

    def _by_numbers(self) -> Choice:
        """The radii or the edges, the values, and then any errors."""
        choice, rest = self._edges(), list(range(len(self.numbers)))
        if choice:
            radius, rest = layouts.beside_edges(self.numbers, choice["edge_low"].column)
            if radius == 0 and rest[:1] == [1]:  # r_p and the values, and the edges only for information
                choice = {}
        else:
            radius = rest.pop(0) if len(rest) > 1 and self.labels[1].family != "error" else None
            if len(self.table) > 3 and np.array_equal(self.numbers[0], np.arange(len(self.table)) + 1):
                self._refuse("the first column looks like row numbers, not r_p.", self.table.place(0))
        if len(rest) > 2 and [self.labels[k].role for k in rest[1:]] != ["error_high", "error_low"]:
            rest = self._vouched_for(rest)
        if not rest:
            cause = f"the table has {len(self.numbers)} columns and no header that names them."
            self._refuse(cause, self.table.place(0))
        picks = [self._merge(k, Label("value" if k == rest[0] else "error")) for k in rest]
        picks += [] if radius is None else [self._merge(radius, Label("radius"))]
        return choice | {pick.label.role: pick for pick in picks}

    def _given(self, columns: object) -> Choice:
        if isinstance(columns, list | tuple) and len(columns) in (2, 3):
            columns = dict(zip(("rp", self.key, "error"), columns, strict=False))
        if not isinstance(columns, Mapping) or len({*map(str, columns.values())}) < len(columns):
            self._refuse(f"columns is {columns!r}, but must list two or three different columns.")
        choice: Choice = {}
        for key, column in columns.items():
            wanted, index = self._own(label_of(str(key))), self.table.find(column)
            if not wanted.role or wanted.partial:
                self._refuse(f"columns has the unknown key {key}.")
            if index < self.table.width:
                pick = self._merge(index, wanted)
                if choice.setdefault(pick.label.role, pick) is not pick:
                    self._refuse(f"columns names the {pick.label.family} twice.")
            elif wanted.family != "error":  # the matrix gives the errors
                self._refuse(f"{self.table.describe(index)} is part of the covariance.")
        if "value" not in choice:
            self._refuse(f"columns does not say which is {self.symbol}.")
        edges, radii = self._edges(), [role for role, pick in choice.items() if pick.label.family == "radius"]
        if len(radii) == 1 and choice[radii[0]].column in [pick.column for pick in edges.values()]:
            del choice[radii[0]]  # one edge is no radius, but stands for its bin
            choice |= edges
        return choice

    def _checked(self, columns: object) -> Choice:
        if columns is not None:
            choice = self._given(columns)
        else:
            choice = self._by_name() if self.table.header else self._by_numbers()
        self.table.check_cells([pick.column for pick in choice.values()])
        if len(lengths := {len(self.numbers[pick.column]) for pick in choice.values()}) > 1:
            self._refuse(f"the arrays have {sorted(lengths)} values, but need one length.")
        column, describe = choice["value"].column, self.table.describe
        if self.samples and not self.table.header and (confirmed := self._confirmed() or column) != column:
            self._refuse(f"the covariance is that of {describe(confirmed)}, not {describe(column)}.")
        doubts = Doubts(self.table, choice, self.statistic, self.covariance)
        for cause, place in chain(
            () if isinstance(columns, Mapping) else doubts.from_remarks(), doubts.from_numbers()
        ):
            self._refuse(cause, place)
        return choice
