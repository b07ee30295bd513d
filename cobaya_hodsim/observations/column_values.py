"""The chosen columns of a table as radii, values and errors: logarithms, products, bounds and units undone."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .._errors import HodsimError
from .._types import Array
from .conversion import Convention, Converter
from .file_table import Choice, FileTable, Note
from .labels import Label

_BASES = {"log10": 10.0, "ln": math.e}
_ROLES = {
    "radius": "r_p",
    "edge_low": "the lower edge",
    "edge_high": "the upper edge",
    "error": "the error",
    "error_low": "the lower error",
    "error_high": "the upper error",
    "bound_low": "the lower bound",
    "bound_high": "the upper bound",
}


@dataclass(frozen=True)
class Edges:
    """The lower and upper edges of the bins, in the unit of the data's radii unless ``notes`` state another."""

    sides: Array
    notes: tuple[Note, ...] = ()


class ColumnValues:
    """The chosen columns of a table as numbers in internal units, with an account of each."""

    def __init__(self, table: FileTable, choice: Choice, convention: Convention) -> None:
        self.table, self.choice, self.converter = table, choice, Converter(table, choice, convention)
        self.symbol = self.converter.statistic.symbol
        self.account: list[str] = []

    def refuse(self, bad: np.ndarray, cause: str, values: Array) -> None:
        for row in np.flatnonzero(bad)[:1]:
            raise HodsimError(f"{self.table.place(row)}: {cause.replace('{}', f'{values[row]:g}')}")

    def _label(self, role: str) -> Label:
        """A bare "error" has the form of the value."""
        label, value = self.choice[role].label, self.choice["value"].label
        is_bare = label.family == "error" and not label.statistic and label.spread != "relative"
        return replace(label, power=value.power, log=label.log or value.log) if is_bare else label

    def raw(self, role: str) -> Array:
        values = self.table.columns[self.choice[role].column].values
        self.refuse(
            ~(np.abs(values) < 1e50),
            f"{_ROLES.get(role, self.symbol)} is {{}}. Correct it, or remove the row.",
            values,
        )
        return values

    def _base(self, role: str) -> float:
        if (log := self._label(role).log) not in _BASES:
            key = "rp" if self.choice[role].label.family == "radius" else self.converter.statistic.key
            raise HodsimError(
                f"{self.table.header or self.table.path}: {self.table.describe(self.choice[role].column)} is a "
                f"logarithm, of unknown base. Write log10 or ln in its name, or in columns, as in log10_{key}: COLUMN."
            )
        return _BASES[log]

    def _record(self, role: str, how: str) -> None:
        self.account.append(
            f"{_ROLES.get(role, self.symbol)} from {self.table.describe(self.choice[role].column)}{how}"
        )

    def linear(self, role: str, r_p: Array | None = None) -> tuple[Array, Array]:
        """A column's values, and their derivatives by the numbers of the file."""
        label, raw = self._label(role), self.raw(role)
        unit, factor = self.converter.column(label)
        slope = np.full(len(raw), factor) / (r_p**label.power if r_p is not None and label.power else 1)
        target = self.converter.targets["radius" if label.family == "radius" else "value"]
        steps = [f"in {target.text}" if factor == 1 else f"in {unit.text}, × {factor:.6g}"]
        steps += [f"as {label.log}"] * bool(label.log)
        steps += [f"after {'dividing' if label.power > 0 else 'multiplying'} by r_p"] * bool(label.power)
        self._record(role, f", {', '.join(steps)}")
        if not label.log:
            return raw * slope, slope
        self.refuse(np.abs(raw) > 40, "{} is too large for a logarithm. Correct the name of its column.", raw)
        values = self._base(role) ** raw * slope
        return values, values * math.log(self._base(role))

    def error(self, role: str, r_p: Array, values: Array) -> Array:
        """The error that one column gives."""
        label, raw = self._label(role), self.raw(role)
        if role.startswith("bound"):
            errors = (self.linear(role, r_p)[0] - values) * (1 if role == "bound_high" else -1)
            is_small = (
                "bound_high" not in self.choice
                and np.median(errors) > 0
                and np.mean(errors > 0.7 * np.abs(values)) > 0.5
            )
            self.refuse(
                (errors <= 0) | is_small,
                f"{{}} is unlike {_ROLES[role]} of {self.symbol}. If the column is an error, say so in columns, as in "
                f"{role.replace('bound', 'error')}: COLUMN.",
                raw,
            )
            return errors
        if role == "error_low" and np.all(raw < 0):
            raw = -raw
        self.refuse(
            raw <= 0, f"{_ROLES[role]} is {{}}, but must be positive. Correct it, or remove the row.", raw
        )
        spread = np.sqrt(raw) if label.spread == "variance" else raw
        if label.spread != "relative" and not label.log:
            return spread * self.linear(role, r_p)[1]
        self._record(
            role,
            f" as that of the {label.log}" if label.log else f" as a fraction{' in %' * (label.unit == '%')}",
        )
        return (
            spread
            * np.abs(values)
            * (math.log(self._base(role)) if label.log else 0.01 if label.unit == "%" else 1)
        )

    def radii(self, given: Edges | None) -> tuple[Array, Array | None]:
        """The radii, and the edges of the bins if there are any."""
        edges, converter = None, self.converter
        if given is not None:
            if given.sides.shape[1] != len(self.table):
                raise HodsimError(
                    f"rp_edges has {given.sides.shape[1] + 1} edges, but the {len(self.table)} rows of "
                    f"{self.table.path} need {len(self.table) + 1}. Give the edges of all rows, and cut with "
                    "rp_min and rp_max."
                )
            factor, _ = converter.companion(given.notes, "radius") or (
                converter.column(Label("radius"))[1],
                0,
            )
            edges = given.sides * factor
            self.account.append("the edges from rp_edges" + f" × {factor:.6g}" * (factor != 1))
        elif {"edge_low", "edge_high"} <= set(self.choice):
            edges = np.array([self.linear(role)[0] for role in ("edge_low", "edge_high")])
        # Corrfunc leaves the mean radii zero unless it is asked for them.
        if "radius" in self.choice and (edges is None or self.raw("radius").any()):
            r_p = self.linear("radius")[0]
        elif edges is None or converter.power:
            raise HodsimError(
                f"{self.table.path} has no column of radii. "
                + (
                    "Add the r_p that multiplies its values."
                    if converter.power
                    else "Add one, or give rp_edges."
                )
            )
        else:
            r_p = edges.mean(axis=0)
        self.refuse(
            ~(np.diff(r_p, prepend=0) > 0),
            "r_p is {}, but radii must be positive and increase down the file. "
            "Check the order of its rows and columns, and that it holds one sample.",
            r_p,
        )
        if edges is not None:
            for row in np.flatnonzero(~((edges[0] <= r_p) & (r_p <= edges[1])))[:1]:
                raise HodsimError(
                    f"{self.table.place(row)}: r_p = {r_p[row]:g} is outside its bin, {edges[0, row]:.4g} to "
                    f"{edges[1, row]:.4g}. Correct the radius or the edges, which must be in the same unit."
                )
        return r_p, edges
