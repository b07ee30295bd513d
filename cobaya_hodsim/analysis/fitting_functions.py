"""The HOD parameters and p_rs as smooth functions of M_r (Paul, Pahwa & Paranjape 2019, Table 3)."""

import json
import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar
from scipy.special import erf

from .._errors import HodsimError, number, numbers
from .._text import read_text
from .._types import Array
from ..model.occupation import HOD_PARAMETERS, ThresholdHOD
from ..model.sample import magnitude_tag
from ..observations.zehavi2011 import published
from .estimates import Estimate, paper, paper_trends
from .results import Results

PIVOT = -20.5
N_COEFFICIENTS = {"logMmin": 3, "sigma_logM": 3, "logM0": 2, "logM1p": 3, "alpha": 3, "p_rs": 3}
#: Where a function is cut off, should it leave the values that have a meaning.
_MEANINGFUL = {"sigma_logM": (0.001, np.inf), "alpha": (0.001, np.inf), "p_rs": (0.0, 1.0)}
#: Stands for the error of a fixed parameter, so that the function goes through its value.
_LEAST_ERROR = 1e-4


class ExtrapolationWarning(UserWarning):
    """A fitting function was used outside the magnitudes that it was fitted to."""


def _warn(problems: Iterable[str], chi2: float | None, least_chi2: float) -> None:
    """Pass on a fit's warnings, and add one if its functions' ``chi2`` (None: infinite) is far above the least."""
    if chi2 is None or chi2 > 3 * least_chi2 + 10:
        problems = [
            *problems,
            f"These fitting functions describe the data poorly: χ² = {np.inf if chi2 is None else chi2:.0f}, "
            f"against the best fit's {least_chi2:.0f}. Look at the report's figures before you rely on them.",
        ]
    for problem in problems:
        warnings.warn(problem, stacklevel=3)


def _jacobian(name: str, x: Array, coefficients: Array) -> Array:
    """The derivatives with respect to a0, a1 …, along a last axis."""
    if name != "sigma_logM":
        return x[..., None] ** np.arange(len(coefficients))
    _, step, width = coefficients
    z = x / width
    return np.stack([np.ones_like(z), erf(z), -2 / np.sqrt(np.pi) * step * z / width * np.exp(-z * z)], -1)


@dataclass(frozen=True, eq=False)
class FittingFunction:
    """One parameter against x = M_r + 20.5: a0 + a1 erf(x / a2) for sigma_logM, else a0 + a1 x + ….

    ``range`` holds the brightest and faintest magnitudes fitted; ``unconstrained`` names the coefficients
    that they do not determine.
    """

    name: str
    coefficients: Array
    covariance: Array
    range: tuple[float, float]
    unconstrained: tuple[str, ...] = ()

    @classmethod
    def fit(cls, name: str, estimates: Mapping[float, Estimate]) -> "FittingFunction":
        """Least squares on the medians, with symmetrised errors taken as independent, as in the paper."""
        magnitudes = np.array(sorted(estimates))
        x, size = magnitudes - PIVOT, N_COEFFICIENTS[name]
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
        if name == "sigma_logM":
            # The thresholds cannot tell a sharper step from the first width, or a wider one from a line.
            widths = np.geomspace(np.diff(x).min() / 4, np.ptp(x), 40)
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
        loose = name == "sigma_logM" and (at_limit or not 0 < covariance[2, 2] < coefficients[2] ** 2)
        span = (float(magnitudes[0]), float(magnitudes[-1]))
        return cls(name, coefficients, covariance, span, ("a2",) if loose else ())

    def values(self, magnitude: ArrayLike) -> Array:
        x, a = np.asarray(magnitude, dtype=float) - PIVOT, self.coefficients
        values = a[0] + a[1] * erf(x / a[2]) if self.name == "sigma_logM" else np.polyval(a[::-1], x)
        return np.clip(values, *_MEANINGFUL.get(self.name, (-np.inf, np.inf)))

    def _check(self, magnitude: ArrayLike) -> None:
        values = np.atleast_1d(np.asarray(magnitude, dtype=float))
        if not np.all((values < 0) & np.isfinite(values)):
            raise HodsimError(f"M_r is {magnitude!r}, but must be an absolute magnitude, such as -20.5.")
        outside = values[(values < self.range[0]) | (values > self.range[1])]
        if outside.size:
            warnings.warn(
                f"M_r = {outside[0]:g} is outside the fitted range, {self.range[0]:g} to {self.range[1]:g}: "
                "the fitting functions are extrapolated.",
                ExtrapolationWarning,
                stacklevel=3,
            )

    def __call__(self, magnitude: ArrayLike) -> Array:
        """The parameter at one M_r or many."""
        self._check(magnitude)
        return self.values(magnitude)

    def error(self, magnitude: ArrayLike) -> Array:
        """The 1σ error of the function, with an unconstrained coefficient held at its value."""
        jacobian = _jacobian(self.name, np.asarray(magnitude, dtype=float) - PIVOT, self.coefficients)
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
        }

    @classmethod
    def _from_dict(cls, name: str, entry: Mapping[str, Any]) -> "FittingFunction":
        size = N_COEFFICIENTS[name]
        coefficients = numbers(f"coefficients of {name}", entry["coefficients"], size)
        rows = [numbers(f"covariance of {name}", row, size) for row in entry["covariance"]]
        bright, faint = sorted(numbers(f"range of {name}", entry["range"], 2))
        if name == "sigma_logM" and coefficients[2] == 0:
            raise HodsimError("a2 of sigma_logM is 0, but it divides x.")
        loose = tuple(entry.get("unconstrained", ()))
        return cls(name, np.array(coefficients), np.reshape(rows, (size, size)), (bright, faint), loose)


@dataclass(frozen=True, eq=False)
class FittingFunctions:
    """The HOD, and with colour p_rs, at any M_r. ``functions["alpha"]`` is one `FittingFunction`.

    ``thresholds`` are those of the fit, bright to faint. ``red_fraction`` holds the observed red fraction of
    each luminosity bin, by its faint edge. ``source`` says where the functions are from.
    """

    functions: Mapping[str, FittingFunction]
    thresholds: tuple[float, ...]
    red_fraction: Mapping[float, float] = field(default_factory=dict)
    mass_definition: str = "200b"
    source: str = ""

    @classmethod
    def published(cls) -> "FittingFunctions":
        """Table 3 of Paul, Pahwa & Paranjape 2019, with the red fractions of Zehavi et al. 2011."""
        thresholds = tuple(paper_trends()["logMmin"])
        functions = {
            name: FittingFunction(
                name,
                np.array(entry["coefficients"]),
                np.array(entry["covariance"]) / 100,
                (thresholds[0], thresholds[-1]),
                ("a2",) if name == "sigma_logM" else (),
            )
            for name, entry in paper()["fitting_functions"].items()
        }
        bins = [entry for name, entry in published().items() if name.startswith("bin_")]
        red_fraction = {float(entry["bin"][1]): entry["red_fraction"] for entry in bins}
        return cls(functions, thresholds, red_fraction, source="Paul, Pahwa & Paranjape 2019, Table 3")

    @classmethod
    def from_chain(
        cls, prefix: str | os.PathLike[str], burn_in: float | None = None, packages_path: str | None = None
    ) -> "FittingFunctions":
        """The functions of a chain with three or more thresholds; the arguments are those of `Fit`."""
        fit = Results(prefix, burn_in=burn_in, packages_path=packages_path)
        functions = cls.of_medians(fit)
        _warn(fit.warnings, functions.chi2(fit), sum(item.chi2 for item in fit.best.samples.values()))
        return functions

    @classmethod
    def from_summary(cls, path: str | os.PathLike[str]) -> "FittingFunctions":
        """The functions in a report's ``summary.json``."""
        text = read_text(path, 50_000_000)
        try:
            summary = json.loads(text)
            entries = summary["fitting_functions"]
            if not entries:
                raise HodsimError("its chain has fewer than three thresholds.")
            names = [*HOD_PARAMETERS, *(["p_rs"] if "p_rs" in entries else [])]
            functions = cls(
                {name: FittingFunction._from_dict(name, entries[name]) for name in names},
                tuple(sorted(numbers("thresholds", summary["thresholds"]))),
                {float(edge): number("red_fraction", red) for edge, red in summary["red_fraction"].items()},
                str(summary["table"]["mass_definition"]),
                f"{path} (table: {summary['table']['source']})",
            )
            if not functions.thresholds:
                raise HodsimError("thresholds is empty.")
            _warn(summary["warnings"], summary["fitting_functions_chi2"], summary["chi2"])
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
            raise HodsimError(
                f"{path} gives no fitting functions: {cause}. Give the summary.json that `hodsim report` "
                "wrote for a global fit."
            ) from None
        return functions

    @classmethod
    def of_medians(cls, fit: Results) -> "FittingFunctions":
        """The paper's recipe. p_rs is left out unless it has enough bins."""
        if len(fit.thresholds) < 3:
            raise HodsimError(
                f"Fitting functions take three or more thresholds, and {fit.label} has {len(fit.thresholds)}."
            )
        trends, table = fit.trends, fit.best.table
        names = [*HOD_PARAMETERS, *["p_rs"] * (len(trends.get("p_rs", ())) >= N_COEFFICIENTS["p_rs"])]
        return cls(
            {name: FittingFunction.fit(name, trends[name]) for name in names},
            fit.thresholds,
            fit.red_fraction,
            table.mass_definition,
            f"the chain {fit.label} (table: {table.source})",
        )

    def parameters(self, thresholds: Iterable[float]) -> dict[str, float]:
        """``logMmin_21`` and so on, for these thresholds."""
        return {
            f"{name}_{magnitude_tag(threshold)}": float(function.values(threshold))
            for threshold in thresholds
            for name, function in self.functions.items()
        }

    def chi2(self, fit: Results) -> float:
        """What χ² the samples of ``fit`` have if these functions give its parameters."""
        return fit.chi2_with(self.parameters(fit.thresholds))

    def __getitem__(self, name: str) -> FittingFunction:
        if name not in self.functions:
            raise HodsimError(
                f"{self.source} has fitting functions for {', '.join(self.functions)}, but not for {name}."
                + " That takes a fit with colour in three or more bins." * (name == "p_rs")
            )
        return self.functions[name]

    def hod(self, magnitude: float) -> ThresholdHOD:
        """The HOD of galaxies brighter than M_r = ``magnitude``."""
        self["logMmin"]._check(magnitude)
        return self.unchecked_hod(magnitude)

    def unchecked_hod(self, magnitude: float) -> ThresholdHOD:
        return ThresholdHOD(*(float(self[name].values(magnitude)) for name in HOD_PARAMETERS))

    def p_rs(self, magnitude: ArrayLike) -> Array:
        """The red fraction of satellites in the luminosity bin whose *faint edge* is ``magnitude``."""
        self["p_rs"]._check(magnitude)
        return self["p_rs"].values(magnitude)
