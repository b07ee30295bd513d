"""What sets a sample apart: an absolute magnitude, a positive number such as log M*, or a name."""

import math
import re
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

from .._errors import HodsimError

#: Of two magnitudes or two positive numbers, that of greater size selects the rarer galaxies.
Threshold = float | str

_KINDS = "absolute magnitudes such as -20, positive numbers such as 10.2, or names such as LRG"


def as_threshold(option: str, value: Any) -> Threshold:
    """``value``, checked."""
    if isinstance(value, str) and re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", value):
        return value
    if isinstance(value, Real) and not isinstance(value, bool) and 0 < abs(float(value)) < math.inf:
        return float(value)
    raise HodsimError(f"{option} is {value!r}, but thresholds are {_KINDS} (of letters, digits and _).")


def text(threshold: Threshold) -> str:
    """A threshold as it is written in messages."""
    return threshold if isinstance(threshold, str) else f"{threshold:g}"


def latex(threshold: Threshold) -> str:
    """A threshold as it is written in mathematics."""
    return (
        r"\mathrm{" + threshold.replace("_", r"\_") + "}" if isinstance(threshold, str) else text(threshold)
    )


def tag(threshold: Threshold) -> str:
    """The suffix of parameter and sample names: ``21`` for −21, ``10p2`` for 10.2, ``LRG`` for LRG."""
    if isinstance(threshold, str):
        return threshold
    return f"{abs(threshold):g}".replace(".", "p").replace("+", "").replace("-", "m")


def is_rarer(first: Threshold, second: Threshold) -> bool:
    """Whether the galaxies of ``first`` are some of those of ``second``. Names have no such order."""
    if isinstance(first, str) or isinstance(second, str):
        return False
    return first * second > 0 and abs(first) > abs(second)


def next_rarer(threshold: Threshold, thresholds: Iterable[Threshold]) -> Threshold | None:
    """The other edge of the bin that ``threshold`` closes, among `sorted_thresholds`."""
    return next((other for other in reversed(list(thresholds)) if is_rarer(other, threshold)), None)


def sorted_thresholds(thresholds: Any) -> tuple[Threshold, ...]:
    """Numbers from rare to common, or names as they are listed; checked."""
    several = isinstance(thresholds, Iterable | Mapping) and not isinstance(thresholds, str)
    values = [as_threshold("One of thresholds", value) for value in (thresholds if several else [thresholds])]
    if len({"name" if isinstance(value, str) else value > 0 for value in values}) != 1:
        raise HodsimError(f"thresholds is {thresholds}, but must list just one kind: {_KINDS}.")
    if len(set(map(tag, values))) < len(values):
        raise HodsimError(f"thresholds is {thresholds}: list each once.")
    return tuple(sorted(values, key=lambda value: 0 if isinstance(value, str) else -abs(value)))
