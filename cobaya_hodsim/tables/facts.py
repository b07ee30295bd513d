"""What headers and users state about a simulation, and the check that they agree."""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

from .._errors import HodsimError

Facts = dict[str, float]


class Fact(NamedTuple):
    """One property of a simulation. Sources that differ by more than ``tolerance`` are refused."""

    flag: str
    meaning: str
    limits: tuple[float, float]
    tolerance: float
    spellings: tuple[str, ...]


# Omega_b, n_s and sigma_8 do not enter an N-body run, so headers may hold stale ones: the user's word wins.
FACTS = {
    "box_size": Fact("--box-size", "side of the box in Mpc/h", (1e-3, 1e8), 1e-4, ("boxsize", "lbox")),
    "redshift": Fact("--redshift", "redshift", (-0.009, 1e3), 3e-3, ("redshift",)),
    "particle_mass": Fact(
        "--particle-mass", "particle mass in M_sun/h", (1e-3, 1e16), 0.01, ("particlemass",)
    ),
    "Omega_m": Fact("--omega-m", "matter density Omega_m", (1e-3, 1), 5e-3, ("omegam", "omega0", "om0")),
    "h": Fact("--hubble", "Hubble constant over 100 km/s/Mpc", (0.1, 2), 5e-3, ("h", "hubbleparam", "h0")),
    "Omega_b": Fact("--omega-b", "baryon density Omega_b", (1e-4, 1), math.inf, ("omegab", "omegabaryon")),
    "n_s": Fact("--n-s", "spectral index", (0.1, 2), math.inf, ("ns",)),
    "sigma_8": Fact("--sigma-8", "amplitude sigma_8", (0.01, 5), math.inf, ("sigma8",)),
}

#: What halotools' and TabCorr's files mean by ``simname`` (Klypin et al. 2016).
SIMULATIONS: dict[str, Facts] = {
    name: dict(zip(("box_size", "Omega_m", "Omega_b", "h", "n_s", "sigma_8"), values, strict=True))
    for name, values in {
        "bolplanck": (250, 0.307, 0.048, 0.678, 0.96, 0.823),
        "bolshoi": (250, 0.27, 0.0469, 0.7, 0.95, 0.82),
        "multidark": (1000, 0.27, 0.0469, 0.7, 0.95, 0.82),
    }.items()
}


def reconcile(sources: Mapping[str, Facts], required: tuple[str, ...] = (), strict: bool = False) -> Facts:
    """Each fact from the first source that has it, or NaN. Refuse sources that disagree; on any, if ``strict``."""
    if missing := [FACTS[name] for name in required if not any(name in facts for facts in sources.values())]:
        raise HodsimError(
            f"{list(sources)[-1]} does not state the {' or the '.join(fact.meaning for fact in missing)}, which "
            f"is never guessed. Give it with {' and '.join(fact.flag for fact in missing)}."
        )
    agreed = {}
    for name, fact in FACTS.items():
        stated = [(source, facts[name]) for source, facts in sources.items() if name in facts]
        agreed[name] = value = stated[0][1] if stated else math.nan
        if stated and not fact.limits[0] <= value <= fact.limits[1]:
            raise HodsimError(
                f"The {fact.meaning} is {value:g} according to {stated[0][0]}, but must lie between "
                f"{fact.limits[0]:g} and {fact.limits[1]:g}. Correct it."
            )
        for source, other in stated[1:]:
            tolerance = min(fact.tolerance, 0.01) if strict else fact.tolerance
            if not abs(other - value) <= tolerance * (value + (name == "redshift")):
                raise HodsimError(
                    f"The {fact.meaning} is {round(value, 9):g} according to {stated[0][0]}, but "
                    f"{round(other, 9):g} according to {source}. They do not belong together: check "
                    "the paths and the options."
                )
    return agreed


#: How names spell a mass definition, best first. A bare number leaves open which density it multiplies.
_DEFINITIONS = (
    (r"tophat|bn98|vir", "vir"),
    (r"([1-9]\d\d+)[_ ]?(?:c(?![a-z])|crit)", "{}c"),
    (r"([1-9]\d\d+)[_ ]?(?:[bm](?![a-z])|mean|matter)", "{}b"),
    (r"crit\w*?([1-9]\d\d+)", "{}c"),
    (r"mean\w*?([1-9]\d\d+)", "{}b"),
    (r"(?<![a-z])(?:log(?:10)?_?)?(?:m|mass|c)_?([1-9]\d\d+)[^/]*$", "{}"),
    (r"fof(?!_subhalo)|groupmass|grouplen", "fof"),
    (r"boundsubhalo|subhalomass", "bound"),
)


def mass_definition_of(column: str) -> str | None:
    """``200b``, ``vir``, ``500c``, ``fof`` and so on, from a column's name, or else from its group's."""
    for name in (column.lower().rpartition("/")[2], column.lower()):
        for pattern, definition in _DEFINITIONS:
            if match := re.search(pattern, name):
                return definition.format(*match.groups())
    return None
