"""From the names that CAMB and CLASS runs use in Cobaya to the five numbers of a table's cosmology."""

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

from .._errors import HodsimError

#: Σ m_ν in eV when a run does not say: CAMB's default, and that of every Dark Quest simulation.
NEUTRINO_MASS = 0.06
_NEUTRINO_MASS_PER_DENSITY = 93.14

_SYNONYMS = {
    "H0": ("H0",),
    "h": ("h",),
    "ombh2": ("ombh2", "omegabh2", "omega_b"),
    "omch2": ("omch2", "omegach2", "omega_cdm"),
    "ommh2": ("omegamh2", "omega_m"),
    "Omega_b": ("omegab", "Omega_b"),
    "Omega_m": ("omegam", "Omega_m"),
    "n_s": ("ns", "n_s"),
    "sigma_8": ("sigma8", "sigma_8"),
    "A_s": ("As", "A_s"),
    "logA": ("logA", "ln_A_s_1e10"),
    "mnu": ("mnu", "m_ncdm"),
}
#: Parameters that would leave flat ΛCDM with a power-law spectrum, and their only allowed values.
_FIXED = {
    **dict.fromkeys(("w", "w0_fld"), -1.0),
    **dict.fromkeys(("wa", "wa_fld", "omk", "omegak", "Omega_k", "nrun", "alpha_s"), 0.0),
}
NAMES = [*(name for names in _SYNONYMS.values() for name in names), *_FIXED]
_WAYS = {
    "h": "H0",
    "Omega_b": "ombh2 (or omegab)",
    "Omega_m": "omegam (or omch2, with ombh2 and H0)",
    "n_s": "ns",
    "sigma_8": "sigma8",
}


def _routes(given: Mapping[str, float]) -> dict[str, list[tuple[str, float]]]:
    """For each quantity, the parameters that fix it and the value that each implies."""
    routes = {
        key: [(name, given[name]) for name in names if name in given] for key, names in _SYNONYMS.items()
    }
    routes["h"] += [(name, value / 100) for name, value in routes["H0"]]
    routes["A_s"] += [(name, 1e-10 * math.exp(min(value, 99))) for name, value in routes["logA"]]
    if routes["h"]:
        squared = routes["h"][0][1] ** 2 or math.nan
        routes["Omega_b"] += [(name, value / squared) for name, value in routes["ombh2"]]
        routes["Omega_m"] += [(name, value / squared) for name, value in routes["ommh2"]]
        if routes["Omega_b"]:
            neutrinos = (routes["mnu"][0][1] if routes["mnu"] else NEUTRINO_MASS) / _NEUTRINO_MASS_PER_DENSITY
            baryons = routes["Omega_b"][0][1]
            routes["Omega_m"] += [
                (name, baryons + (cold + neutrinos) / squared) for name, cold in routes["omch2"]
            ]
    return {key: routes[key] for key in (*_WAYS, "A_s", "mnu") if routes[key]}


def known_from(names: Iterable[str]) -> set[str]:
    """The keys that :func:`resolve` would give for parameters of these names."""
    return set(_routes(dict.fromkeys(names, 1.0)))


def first_given(params: Mapping[str, Any], key: str) -> float | None:
    """The value of ``ombh2`` or ``n_s``, say, under any of its names."""
    return next((float(params[name]) for name in _SYNONYMS[key] if name in params), None)


def ways_to_give(keys: Iterable[str]) -> str:
    """The usual names of the parameters that would fix ``keys``, for a message."""
    return ", ".join(_WAYS[key] for key in keys)


def resolve(params: Mapping[str, Any]) -> dict[str, float]:
    """As many as ``params`` fix of Omega_m (neutrinos included), Omega_b, h, n_s, sigma_8, A_s and mnu."""
    given = {name: float(params[name]) for name in NAMES if name in params and isinstance(params[name], Real)}
    for name, allowed in _FIXED.items():
        if given.get(name, allowed) != allowed:
            raise HodsimError(
                f"{name} is {given[name]:g}, but tables are for flat LCDM with a power-law spectrum. "
                f"Fix it at {allowed:g}."
            )
    found = {}
    for key, ((name, value), *others) in _routes(given).items():
        for other, implied in others:
            if abs(implied - value) > 1e-3 * abs(value):
                raise HodsimError(
                    f"{name} gives {key} = {value:.5g}, but {other} gives {implied:.5g}. Keep one of the two."
                )
        found[key] = value
    return found
