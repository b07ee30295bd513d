"""One HOD parameter as a smooth function of the threshold, with its errors."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar
from scipy.special import erf

from .._errors import HodsimError, number, numbers
from .._types import Array
from ..model.smooth import PAPERS_PIVOT, STEP, n_coefficients, smooth_values
from .estimates import LEVELS, Estimate

#: Where a function is cut off, should it leave the values that have a meaning.
_MEANINGFUL = {"sigma_logM": (0.001, np.inf), "alpha": (0.001, np.inf), "p_rs": (0.0, 1.0)}
#: Stands for the error of a fixed parameter, so that the function goes through its value.
_LEAST_ERROR = 1e-4


class ExtrapolationWarning(UserWarning):
    """A fitting function was used outside the thresholds that it was fitted to."""


def step_widths(thresholds: ArrayLike) -> tuple[float, float]:
    """The range of sigma_logM's a2: thresholds cannot tell a sharper step from the first, or a wider from a line."""
    return float(np.abs(np.diff(thresholds)).min() / 4), float(np.ptp(thresholds))


def _jacobian(name: str, x: Array, coefficients: Array) -> Array:
    """The derivatives with respect to a0, a1 …, along a last axis."""
    if name != STEP:
        return x[..., None] ** np.arange(len(coefficients))
    _, step, width = coefficients
    z = x / width
    return np.stack([np.ones_like(z), erf(z), -2 / np.sqrt(np.pi) * step * z / width * np.exp(-z * z)], -1)


@dataclass(frozen=True, eq=False)
class FittingFunction:
    """One parameter against x = threshold − ``pivot``: a0 + a1 erf(x / a2) for sigma_logM, else a0 + a1 x + ….

    ``range`` holds the least and greatest thresholds fitted; ``unconstrained`` names the coefficients
    that they do not determine. ``draws`` (draw, coefficient) are from the posterior, if there is one.
    """

    name: str
    coefficients: Array
    covariance: Array
    range: tuple[float, float]
    unconstrained: tuple[str, ...] = ()
    pivot: float = PAPERS_PIVOT
    draws: Array | None = None

    @classmethod
    def fit(
        cls, name: str, estimates: Mapping[float, Estimate], pivot: float = PAPERS_PIVOT
    ) -> "FittingFunction":
        """Least squares on the medians, with symmetrised errors taken as independent, as in the paper."""
        magnitudes = np.array(sorted(estimates))
        x, size = magnitudes - pivot, n_coefficients(name)
        if len(x) < size:
            raise HodsimError(f"The fitting function of {name} takes {size} thresholds, not {len(x)}.")
        errors = np.array([max(estimates[magnitude].error, _LEAST_ERROR) for magnitude in magnitudes])
        scaled = np.array([estimates[magnitude].median for magnitude in magnitudes]) / errors

        def linear_fit(design: Array) -> tuple[Array, float]:
            solution = np.linalg.lstsq(design / errors[:, None], scaled, rcond=None)[0]
            return solution, float(np.sum((design @ solution / errors - scaled) ** 2))

        def step_fit(width: float) -> tuple[Array, float]:
            return linear_fit(np.column_stack([np.ones_like(x), erf(x / width)]))

        at_limit = False
        if name == STEP:
            widths = np.geomspace(*step_widths(x), 40)
            best = int(np.argmin([round(step_fit(width)[1], 9) for width in widths]))
            width, at_limit = widths[best], best in (0, len(widths) - 1)
            if not at_limit:
                around = widths[[best - 1, best + 1]]
                width = minimize_scalar(lambda width: step_fit(width)[1], bounds=around).x
            coefficients = np.append(step_fit(width)[0], width)
        else:
            coefficients = linear_fit(_jacobian(name, x, np.zeros(size)))[0]
        inverse = np.linalg.pinv(_jacobian(name, x, coefficients) / errors[:, None], 1e-12)
        covariance = inverse @ inverse.T
        loose = name == STEP and (at_limit or not 0 < covariance[2, 2] < coefficients[2] ** 2)
        span = (float(magnitudes[0]), float(magnitudes[-1]))
        return cls(name, coefficients, covariance, span, ("a2",) if loose else (), pivot)

    @classmethod
    def of_posterior(
        cls, name: str, best: Array, draws: Array, span: tuple[float, float], pivot: float
    ) -> "FittingFunction":
        """The function with the ``best`` coefficients, and the errors of ``draws``."""
        covariance = np.cov(draws - draws[0], rowvar=False)  # exactly 0 where they are fixed
        loose = name == STEP and covariance[2, 2] > (draws[:, 2].mean() / 2) ** 2
        return cls(name, best, covariance, span, ("a2",) if loose else (), pivot, draws)

    def _at(self, magnitude: ArrayLike, coefficients: Array) -> Array:
        values = smooth_values(self.name, np.asarray(magnitude, dtype=float) - self.pivot, coefficients)
        return np.clip(values, *_MEANINGFUL.get(self.name, (-np.inf, np.inf)))

    def values(self, magnitude: ArrayLike) -> Array:
        """The function, without a check of its range."""
        return self._at(magnitude, self.coefficients)

    def _check(self, magnitude: ArrayLike) -> None:
        values, of_light = np.atleast_1d(np.asarray(magnitude, dtype=float)), self.range[0] < 0
        if not np.all((values * self.range[0] > 0) & np.isfinite(values)):
            kind = "an absolute magnitude" if of_light else "positive"
            raise HodsimError(f"The threshold is {magnitude!r}, but must be {kind}, such as {self.pivot:g}.")
        outside = values[(values < self.range[0]) | (values > self.range[1])]
        if outside.size:
            warnings.warn(
                f"The threshold {outside[0]:g} is outside the fitted range, {self.range[0]:g} to {self.range[1]:g}: "
                "the fitting functions are extrapolated.",
                ExtrapolationWarning,
                stacklevel=3,
            )

    def __call__(self, magnitude: ArrayLike) -> Array:
        """The parameter at one threshold or many."""
        self._check(magnitude)
        return self.values(magnitude)

    def band(self, magnitude: ArrayLike) -> tuple[Array, Array]:
        """The ends of the function's 68% interval."""
        if self.draws is None:
            return self.values(magnitude) - self.error(magnitude), self.values(magnitude) + self.error(
                magnitude
            )
        low, _, high = np.quantile(self._at(np.asarray(magnitude)[..., None], self.draws.T), LEVELS, axis=-1)
        return low, high

    def error(self, magnitude: ArrayLike) -> Array:
        """The 1σ error: half the posterior's `band`, or from the covariance with an unconstrained coefficient held."""
        if self.draws is not None:
            return np.diff(self.band(magnitude), axis=0)[0] / 2
        jacobian = _jacobian(self.name, np.asarray(magnitude, dtype=float) - self.pivot, self.coefficients)
        covariance = self.covariance
        if self.unconstrained and covariance[2, 2] > 0:
            covariance = covariance - np.outer(covariance[2], covariance[2]) / covariance[2, 2]
        return np.sqrt(np.maximum(np.einsum("...i,ij,...j->...", jacobian, covariance, jacobian), 0))

    def to_dict(self) -> dict[str, Any]:
        """Its entry in ``summary.json``."""
        return {
            "coefficients": self.coefficients.tolist(),
            "covariance": self.covariance.tolist(),
            "range": list(self.range),
            "unconstrained": list(self.unconstrained),
            "pivot": self.pivot,
            "draws": None if self.draws is None else self.draws.round(6).tolist(),
        }

    @classmethod
    def _from_dict(cls, name: str, entry: Mapping[str, Any]) -> "FittingFunction":
        size = n_coefficients(name)
        coefficients = numbers(f"coefficients of {name}", entry["coefficients"], size)
        rows = [numbers(f"covariance of {name}", row, size) for row in entry["covariance"]]
        bright, faint = sorted(numbers(f"range of {name}", entry["range"], 2))
        if name == STEP and coefficients[2] == 0:
            raise HodsimError("a2 of sigma_logM is 0, but it divides x.")
        loose = tuple(entry.get("unconstrained", ()))
        pivot = number("pivot", entry.get("pivot", PAPERS_PIVOT))
        draws = (
            np.array([numbers(f"draws of {name}", row, size) for row in entry["draws"]])
            if entry.get("draws")
            else None
        )
        return cls(
            name, np.array(coefficients), np.reshape(rows, (size, size)), (bright, faint), loose, pivot, draws
        )
