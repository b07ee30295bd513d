"""Finding an occupation form, be it shipped or a user's, and calling it with checks."""

import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import fields, is_dataclass
from importlib import import_module, invalidate_caches
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from .._errors import HodsimError, did_you_mean
from .._types import Array
from .occupation import FORMS
from .thresholds import Threshold, tag, text

#: The first axis of what `occupy` gives.
KINDS = ("centrals", "satellites", "hosts")
CENTRALS, SATELLITES, HOSTS = range(3)
_ROUNDING = 1e-9


def form_name(form: type) -> str:
    """What the option ``occupation`` calls a form."""
    return next((name for name in FORMS if FORMS[name] is form), f"{form.__module__}.{form.__qualname__}")


def _imported(name: str) -> Any:
    module, _, attribute = name.rpartition(".")
    if not module:
        raise HodsimError(
            f"occupation is {name!r}, but must be one of {', '.join(FORMS)}, or module.Class for your own."
            + did_you_mean(name, FORMS)
        )
    sys.path.append(folder := str(Path.cwd()))
    try:
        invalidate_caches()
        return getattr(import_module(module), attribute)
    except Exception as error:  # a user's module can raise anything
        raise HodsimError(
            f"The occupation {name} cannot be imported ({type(error).__name__}: {error}). Its module must be "
            f"installed or in the working folder, {folder}."
        ) from None
    finally:
        sys.path.remove(folder)


def find_form(occupation: Any) -> type:
    """The class that a name stands for; or a class itself, checked."""
    form = (FORMS.get(occupation) or _imported(occupation)) if isinstance(occupation, str) else occupation
    if not (isinstance(form, type) and is_dataclass(form) and all(hasattr(form, kind) for kind in KINDS[:2])):
        raise HodsimError(
            f"The occupation {occupation} must be a dataclass with the methods centrals(log_mass) and "
            "satellites(log_mass). docs/occupations.md has an example."
        )
    return form


def find_forms(occupation: Any, thresholds: Sequence[Threshold]) -> dict[Threshold, type]:
    """Each threshold's form, from one for all or a mapping."""
    if not isinstance(occupation, Mapping):
        return dict.fromkeys(thresholds, find_form(occupation))
    if set(occupation) != set(thresholds):
        raise HodsimError(
            f"occupation has forms for {', '.join(map(str, occupation))}, but the thresholds are "
            f"{', '.join(map(text, thresholds))}. Give each of them one."
        )
    return {threshold: find_form(occupation[threshold]) for threshold in thresholds}


def parameter_fields(form: type, threshold: Threshold) -> dict[str, Any]:
    """A form's fields, by their names as parameters of a threshold."""
    return {f"{field.name}_{tag(threshold)}": field for field in fields(form) if field.init}


def _refuse(form: type, values: Mapping[str, Any], log_mass: Array, wrong: np.ndarray, what: str) -> NoReturn:
    def there(array: Any) -> float:
        return float(np.broadcast_to(array, wrong.shape)[wrong][0])

    point = ", ".join(f"{name} = {there(value):.6g}" for name, value in values.items())
    raise HodsimError(
        f"The occupation {form_name(form)} gives {what} at log m = {there(log_mass):.2f}, with {point}. Mend the "
        "form, or keep its parameters from there with their priors."
    )


def occupy(form: type, values: Mapping[str, Any], log_mass: Array) -> list[Array]:
    """C, S and H of a form with these fields, in the shape that they and ``log_mass`` broadcast to."""
    shape = np.broadcast_shapes(log_mass.shape, *map(np.shape, values.values()))
    log_mass = log_mass.view()
    log_mass.flags.writeable = False
    try:
        with np.errstate(all="ignore"):
            hod = form(**values)
            centrals, own = hod.centrals(log_mass), hod.centrals
            with suppress(TypeError):  # satellites often ask for the centrals, which are a third of the cost
                vars(hod)["centrals"] = lambda m, *more: (
                    np.copy(centrals) if m is log_mass and not more else own(m, *more)
                )
            found = [
                centrals,
                hod.satellites(log_mass),
                hod.hosts(log_mass) if hasattr(hod, "hosts") else centrals,
            ]
        found = [np.broadcast_to(np.asarray(numbers, dtype=float), shape) for numbers in found]
    except Exception as error:  # a user's code can raise anything
        raise HodsimError(
            f"The occupation {form_name(form)} fails ({type(error).__name__}: {error}). Its fields and log_mass "
            "are arrays that broadcast: use np.where rather than if, and NumPy's functions rather than math's."
        ) from None
    for kind, numbers, most in zip(KINDS, found, (1, 1e100, 1), strict=True):
        if not (numbers.min() >= -_ROUNDING and numbers.max() <= most + _ROUNDING):
            wrong = ~((numbers >= -_ROUNDING) & (numbers <= most + _ROUNDING))
            _refuse(
                form, values, log_mass, wrong, f"{numbers[wrong][0]:.4g} {kind} a halo".replace("nan", "NaN")
            )
    if hasattr(form, "hosts") and (wrong := found[HOSTS] < found[CENTRALS] - _ROUNDING).any():
        _refuse(form, values, log_mass, wrong, "fewer hosts than centrals")
    if found[HOSTS].min() <= 0 and (wrong := (found[HOSTS] <= 0) & (found[SATELLITES] > 1e-3)).any():
        _refuse(form, values, log_mass, wrong, "satellites, but no hosts (by default, the centrals)")
    return found
