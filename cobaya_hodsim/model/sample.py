"""What a prediction is for: which galaxies, at which radii."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from .._errors import HodsimError, check_choice
from .._types import Array
from .thresholds import Threshold, is_rarer, tag, text

COLOURS = ("all", "red", "blue", "cross")
STATISTICS = ("w_p", "delta_sigma")
#: ΔΣ at R takes in matter out to this many times R, and this many Mpc/h more. What lies beyond adds under 0.5%.
_LENSING_REACH, _LENSING_MARGIN = 2.5, 6.0


def largest_lensing_radius(r_max: float) -> float:
    """Just short of the largest R at which a table that reaches ``r_max`` gives ΔΣ."""
    if r_max <= _LENSING_MARGIN:
        raise HodsimError(
            f"ΔΣ needs a table that reaches beyond {_LENSING_MARGIN:g} Mpc/h. Raise its --r-max."
        )
    return 0.99 * (r_max - _LENSING_MARGIN) / _LENSING_REACH


@dataclass(frozen=True)
class Binning:
    """Where a statistic is wanted: averaged over annuli ``lower`` to ``upper``, or at a radius where the two are equal.

    Lengths are comoving Mpc/h. Make one with :meth:`annuli` or :meth:`points`. ΔΣ has no ``pi_max``.
    """

    lower: tuple[float, ...]
    upper: tuple[float, ...]
    pi_max: float | None

    def __post_init__(self) -> None:
        lower, upper = (np.asarray(side, dtype=float) for side in (self.lower, self.upper))
        if lower.ndim != 1 or lower.shape != upper.shape or not lower.size:
            raise HodsimError("A binning needs one or more radii, or two or more edges, in a flat list.")
        if not np.all((lower >= 0) & (upper >= lower) & (upper > 0) & np.isfinite(upper)):
            raise HodsimError(
                f"Radii must be positive and edges increasing, but they run from {lower} to {upper}."
            )
        if self.pi_max is not None and not 0 < self.pi_max < np.inf:
            raise HodsimError(f"pi_max is {self.pi_max}, but must be a positive length in Mpc/h.")
        object.__setattr__(self, "lower", tuple(lower.tolist()))
        object.__setattr__(self, "upper", tuple(upper.tolist()))

    @classmethod
    def annuli(cls, edges: ArrayLike, pi_max: float | None = None) -> "Binning":
        """Averages over the annuli between consecutive ``edges``, weighted by area as pair counts are."""
        edges = np.atleast_1d(edges)
        return cls(tuple(edges[:-1]), tuple(edges[1:]), pi_max)

    @classmethod
    def points(cls, r_p: ArrayLike, pi_max: float | None = None) -> "Binning":
        """Values at the radii ``r_p``."""
        radii = tuple(np.atleast_1d(r_p))
        return cls(radii, radii, pi_max)

    def __len__(self) -> int:
        return len(self.lower)

    def select(self, keep: ArrayLike) -> "Binning":
        """The bins that a mask or a list of indices picks."""
        keep = np.asarray(keep)
        return Binning(tuple(np.array(self.lower)[keep]), tuple(np.array(self.upper)[keep]), self.pi_max)

    @property
    def r_p(self) -> Array:
        """The mean radius of each annulus, weighted by area."""
        a, b = np.array(self.lower), np.array(self.upper)
        return np.where(a == b, a, 2 / 3 * (a * a + a * b + b * b) / (a + b))

    @property
    def reach(self) -> float:
        """The largest three-dimensional separation that enters."""
        if self.pi_max is None:
            return _LENSING_REACH * max(self.upper) + _LENSING_MARGIN
        return float(np.hypot(max(self.upper), self.pi_max))


@dataclass(frozen=True)
class Sample:
    """Galaxies beyond the threshold ``faint`` and, in a bin, short of the rarer threshold ``bright``.

    ``colour`` is ``all``, ``red``, ``blue``, or ``cross`` for the red × blue cross-correlation; all but the
    first need the observed ``red_fraction``. ``redshift`` is the sample's mean and ``fiducial_Omega_m`` the
    density that turned its redshifts into distances; they matter only to the cosmological corrections.
    ``statistic`` is ``w_p``, or ``delta_sigma`` for lensing of sources at the effective ``source_redshift``.
    ``name`` appears in messages and takes no part in comparisons.
    """

    faint: Threshold
    binning: Binning
    bright: Threshold | None = field(default=None, kw_only=True)
    colour: str = field(default="all", kw_only=True)
    red_fraction: float | None = field(default=None, kw_only=True)
    redshift: float | None = field(default=None, kw_only=True)
    fiducial_Omega_m: float | None = field(default=None, kw_only=True)
    statistic: str = field(default="w_p", kw_only=True)
    source_redshift: float | None = field(default=None, kw_only=True)
    name: str = field(default="", compare=False, kw_only=True)

    def __post_init__(self) -> None:
        if not self.name:
            kind = "threshold" if self.colour == "all" and self.bright is None else self.colour
            object.__setattr__(self, "name", f"{'delta_sigma_' * self.is_lensing}{kind}_{tag(self.faint)}")
        check_choice(f"The statistic of {self.name}", self.statistic, STATISTICS)
        if self.is_lensing:
            object.__setattr__(self, "binning", replace(self.binning, pi_max=None))
            check_choice(f"The colour of the lenses {self.name}", self.colour, COLOURS[:3])
        elif self.binning.pi_max is None:
            raise HodsimError(f"The w_p of {self.name} needs a pi_max.")
        check_choice(f"The colour of {self.name}", self.colour, COLOURS)
        if self.bright is not None and not is_rarer(self.bright, self.faint):
            raise HodsimError(
                f"The bright edge of {self.name} ({text(self.bright)}) must be more negative than its faint edge "
                f"({text(self.faint)}), or larger if they are positive. Names make no bins."
            )
        if self.colour != "all" and not (self.red_fraction is not None and 0 < self.red_fraction < 1):
            raise HodsimError(
                f"{self.name} is selected by colour, so it needs a red_fraction between 0 and 1, "
                f"not {self.red_fraction}."
            )

    @property
    def is_lensing(self) -> bool:
        return self.statistic == "delta_sigma"

    @property
    def red_satellite_parameter(self) -> str | None:
        """The name of the p_rs that this sample depends on, if any."""
        return None if self.colour == "all" else f"p_rs_{tag(self.faint)}"
