"""Parameters as smooth functions of the threshold (Paul, Pahwa & Paranjape 2019, Table 3).

With x = threshold − pivot, sigma_logM is a0 + a1 erf(x / a2), logM0 is a0 + a1 x, and any other a0 + a1 x + a2 x².
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import erf

from .._errors import HodsimError, check_choice, number
from .._types import Array
from .galaxies import Galaxies, Role
from .thresholds import Threshold, tag

PAPERS_PIVOT = -20.5
STEP = "sigma_logM"


def n_coefficients(field: str) -> int:
    return 2 if field == "logM0" else 3


def coefficient_names(field: str) -> list[str]:
    return [f"{field}_a{k}" for k in range(n_coefficients(field))]


def smooth_values(field: str, x: Any, a: Any) -> Any:
    """A field at ``x``, with the coefficients ``a[0]``, ``a[1]`` … which broadcast against it."""
    if field == STEP:
        return a[0] + a[1] * erf(x / a[2])
    return sum(a[k] * x**k for k in range(n_coefficients(field)))


def usual_pivot(thresholds: Sequence[Any]) -> float:
    """The paper's for magnitudes, and else the middle of their range."""
    return PAPERS_PIVOT if thresholds[0] < 0 else (thresholds[0] + thresholds[-1]) / 2


class Smooth:
    """The ``fields`` of every threshold of ``galaxies``, from their coefficients."""

    def __init__(self, fields: Any, galaxies: Galaxies, pivot: Any) -> None:
        thresholds: tuple[Any, ...] = galaxies.thresholds
        if not isinstance(fields, list | tuple) or not fields or len(set(map(str, fields))) < len(fields):
            raise HodsimError(
                f"smooth is {fields!r}, but must list parameters, as in [logMmin, logM1p, p_rs]."
            )
        if isinstance(thresholds[0], str):
            raise HodsimError("smooth needs thresholds that are numbers, but these are names.")
        shared = [
            field
            for field in galaxies.offered[thresholds[0]]
            if all(field in own for own in galaxies.offered.values())
        ]
        for field in fields:
            check_choice("A name in smooth", field, [*shared, "p_rs"])
        self.fields, self.pivot = (
            list(fields),
            usual_pivot(thresholds) if pivot is None else number("pivot", pivot),
        )
        #: The coefficients, in order.
        self.roles = {name: Role(field, thresholds) for field in fields for name in coefficient_names(field)}
        #: The parameters that they give, in order.
        self.outputs: dict[str, tuple[str, Threshold]] = {
            f"{field}_{tag(threshold)}": (field, threshold) for threshold in thresholds for field in fields
        }
        # All but the step are linear in the coefficients: one matrix.
        self._x, unit = (
            np.array(thresholds) - self.pivot,
            dict(zip(self.roles, np.eye(len(self.roles)), strict=True)),
        )
        self._linear = np.column_stack(
            [
                smooth_values(
                    field, float(threshold) - self.pivot, [unit[name] for name in coefficient_names(field)]
                )
                if field != STEP
                else 0 * unit[f"{STEP}_a0"]
                for field, threshold in self.outputs.values()
            ]
        )
        self._step = list(self.roles).index(f"{STEP}_a0") if STEP in fields else None

    def __call__(self, coefficients: Array) -> Array:
        """(point, coefficient) → (point, output)."""
        values = coefficients @ self._linear
        if self._step is not None:
            step = [coefficients[:, self._step + k, None] for k in range(3)]
            values[:, self.fields.index(STEP) :: len(self.fields)] = smooth_values(STEP, self._x, step)
        return values
