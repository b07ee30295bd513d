"""The one exception that bad input raises, and checks of options that raise it."""

import math
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from numbers import Real


class HodsimError(ValueError):
    """Bad input. The message names the file, the cause and the way out, and is shown without a traceback."""


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A sentence, with a leading space, that offers the nearest of ``known``; empty if none is near."""
    near = get_close_matches(word, list(known), n=1)
    return f" Did you mean {near[0]}?" if near else ""


def check_choice(option: str, value: object, choices: Iterable[str]) -> None:
    """Refuse a ``value`` of ``option`` that is not one of ``choices``."""
    choices = list(choices)
    if value not in choices:
        raise HodsimError(
            f"{option} is {value!r}, but must be one of {', '.join(choices)}.{did_you_mean(str(value), choices)}"
        )


def number(option: str, value: object) -> float:
    """``value`` as a finite number."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise HodsimError(f"{option} is {value!r}, but must be a number.")
    return float(value)


def positive(option: str, value: object) -> float:
    """``value`` as a finite number above 0."""
    if (result := number(option, value)) <= 0:
        raise HodsimError(f"{option} is {value!r}, but must be positive.")
    return result


def count(option: str, value: object, least: int = 1) -> int:
    """``value`` as a whole number, at least ``least``."""
    if (result := number(option, value)) < least or not result.is_integer():
        raise HodsimError(f"{option} is {value!r}, but must be a whole number, at least {least}.")
    return int(result)


def numbers(option: str, values: object, length: int | None = None) -> list[float]:
    """``values`` as a list of finite numbers."""
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise HodsimError(f"{option} is {values!r}, but must be a list of numbers.")
    result = [number(f"An entry of {option}", value) for value in values]
    if length not in (None, len(result)):
        raise HodsimError(f"{option} has {len(result)} numbers, but must have {length}.")
    return result


def require_parameters(
    names: Iterable[str],
    given: Iterable[str],
    way_out: str = "Check their spelling, and give each a prior or a value.",
) -> None:
    """Refuse ``given`` if it lacks any of ``names``, pointing out likely misspellings."""
    names, given = list(names), list(given)
    missing = [name for name in names if name not in given]
    if not missing:
        return
    spare = {name.lower(): name for name in given if name not in names}
    hints = [
        f" Is {spare[near]} a misspelling of {name}?"
        for name in missing[:3]
        for near in get_close_matches(name.lower(), list(spare), n=1, cutoff=0.8)
    ]
    raise HodsimError(f"Missing parameters: {', '.join(missing)}.{''.join(hints)} {way_out}")
