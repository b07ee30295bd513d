"""Step 1, the occupation: how many galaxies beyond a threshold a halo of mass m holds on average.

A form is a dataclass whose fields are its parameters. It has ``centrals(log_mass)``, ``satellites(log_mass)`` and,
unless that is the centrals, ``hosts(log_mass)``: the chance H that a halo can hold satellites. Fields are numbers,
or arrays that broadcast against ``log_mass``. Masses are in M_sun/h, and log is log10.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erfc

from .._errors import require_parameters
from .._types import Array
from .thresholds import Threshold, tag


def _power_law(log_mass: ArrayLike, logM0: float, logM1p: float, alpha: float) -> Array:
    """((m − M0) / M1')^alpha above M0, and 0 below."""
    excess = (10 ** np.asarray(log_mass, dtype=float) - 10**logM0) / 10**logM1p
    return np.where(excess > 0, excess, 1.0) ** alpha * (excess > 0)


@dataclass(frozen=True)
class ThresholdHOD:
    """``zheng07``: the form of Zheng et al. 2007, as in Paul, Pahwa & Paranjape 2019, section 3.1."""

    logMmin: float
    sigma_logM: float
    logM0: float
    logM1p: float
    alpha: float

    @classmethod
    def from_params(cls, params: Mapping[str, float], threshold: Threshold) -> "ThresholdHOD":
        """The HOD that ``logMmin_21`` and so on give for a threshold such as −21."""
        names = [f"{field.name}_{tag(threshold)}" for field in fields(cls)]
        require_parameters(names, params)
        return cls(*(params[name] for name in names))

    def centrals(self, log_mass: ArrayLike) -> Array:
        """F = [1 + erf((log m − logMmin) / sigma_logM)] / 2."""
        return erfc((self.logMmin - np.asarray(log_mass, dtype=float)) / self.sigma_logM) / 2

    def satellites(self, log_mass: ArrayLike) -> Array:
        """S = F ((m − M0) / M1')^alpha above M0. The factor F is included, unlike halotools' default."""
        return self.centrals(log_mass) * _power_law(log_mass, self.logM0, self.logM1p, self.alpha)

    def in_bin(self, log_mass: ArrayLike, brighter: "ThresholdHOD | None") -> tuple[Array, Array]:
        """Centrals and satellites between this threshold and a ``brighter`` one; 0 where the two cross."""
        centrals, satellites = self.centrals(log_mass), self.satellites(log_mass)
        if brighter is None:
            return centrals, satellites
        return (
            np.maximum(centrals - brighter.centrals(log_mass), 0),
            np.maximum(satellites - brighter.satellites(log_mass), 0),
        )


@dataclass(frozen=True)
class IncompleteHOD(ThresholdHOD):
    """``incomplete``: a random share of ``zheng07``'s galaxies. It has the same w_p, and that share of n_g."""

    completeness: float

    def hosts(self, log_mass: ArrayLike) -> Array:
        return super().centrals(log_mass)

    def centrals(self, log_mass: ArrayLike) -> Array:
        return self.completeness * super().centrals(log_mass)


@dataclass(frozen=True)
class EmissionLineHOD:
    """``elg``: the mHMQ form of Rocher et al. 2023 (arXiv:2306.06319), whose satellites need no central."""

    A_c: float
    logMc: float
    sigma_M: float
    gamma: float
    logM0: float
    logM1p: float
    alpha: float
    A_s: float = 1.0

    def centrals(self, log_mass: ArrayLike) -> Array:
        """A_c exp(−z²) [1 + erf(gamma z)] / (√(2π) sigma_M), with z = (log m − logMc) / (√2 sigma_M)."""
        z = (np.asarray(log_mass, dtype=float) - self.logMc) / (np.sqrt(2) * self.sigma_M)
        return self.A_c / (np.sqrt(2 * np.pi) * self.sigma_M) * np.exp(-z * z) * erfc(-self.gamma * z)

    def satellites(self, log_mass: ArrayLike) -> Array:
        """A_s ((m − M0) / M1')^alpha above M0. Fit one of A_s and logM1p, and fix the other."""
        return self.A_s * _power_law(log_mass, self.logM0, self.logM1p, self.alpha)

    def hosts(self, log_mass: ArrayLike) -> Array:
        return np.ones(np.shape(log_mass))


FORMS: dict[str, type] = {"zheng07": ThresholdHOD, "incomplete": IncompleteHOD, "elg": EmissionLineHOD}
HOD_PARAMETERS = tuple(field.name for field in fields(ThresholdHOD))


def paper_fields(form: Any) -> tuple[str, ...]:
    """Those fields of a form that are known to mean what they do in the paper."""
    if issubclass(form, ThresholdHOD):
        return HOD_PARAMETERS
    return ("logM0", "logM1p", "alpha") if issubclass(form, EmissionLineHOD) else ()
