"""The HOD parameters and p_rs as smooth functions of the threshold (Paul, Pahwa & Paranjape 2019, Table 3)."""

import json
import os
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._errors import HodsimError, number, numbers
from .._text import read_text
from .._types import Array
from ..model.occupation import HOD_PARAMETERS, ThresholdHOD
from ..model.smooth import coefficient_names, n_coefficients, usual_pivot
from ..model.thresholds import tag
from ..observations.zehavi2011 import published
from .direct_fit import N_DRAWS, fit_directly
from .estimates import paper, paper_trends
from .fitting_function import FittingFunction
from .results import Results

#: How a chain's functions were found.
METHODS = {"direct": "fitted directly to the data", "medians": "fitted to the medians, as in the paper"}


class NoFunctions(HodsimError):
    """A fit of a kind that fitting functions do not describe."""


@contextmanager
def reading_summary(path: str | os.PathLike[str], wanted: str) -> Iterator[dict[str, Any]]:
    """A report's ``summary.json``. Whatever the block finds wrong with it becomes one clear error."""
    text = read_text(path, 50_000_000)
    try:
        yield json.loads(text)
    except NoFunctions:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise HodsimError(
            f"{path} gives no {wanted}: {cause}. Give a summary.json that `hodsim report` wrote."
        ) from None


def why_no_functions(fit: Results) -> str | None:
    """What keeps a chain from giving fitting functions, if anything."""
    smooth = fit.theory.functions
    if isinstance(fit.thresholds[0], str) or set(fit.galaxies.forms.values()) != {ThresholdHOD}:
        return f"Fitting functions take numbered thresholds with the occupation zheng07, which {fit.label} lacks."
    if extra := [name for own in fit.galaxies.extensions.values() for name in own.values()]:
        return f"Fitting functions describe the paper's model, but {fit.label} also has {extra[0]}."
    if len(fit.thresholds) < 3 and not (smooth and set(HOD_PARAMETERS) <= set(smooth.fields)):
        return f"Fitting functions take three or more thresholds, and {fit.label} has {len(fit.thresholds)}."
    return None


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


@dataclass(frozen=True, eq=False)
class FittingFunctions:
    """The HOD, and with colour p_rs, at any threshold. ``functions["alpha"]`` is one `FittingFunction`.

    ``thresholds`` are those of the fit, bright to faint. ``red_fraction`` holds the observed red fraction of
    each luminosity bin, by its faint edge. ``source`` says where the functions are from,
    and ``method`` how they were found.
    """

    functions: Mapping[str, FittingFunction]
    thresholds: tuple[float, ...]
    red_fraction: Mapping[float, float] = field(default_factory=dict)
    mass_definition: str = "200b"
    source: str = ""
    method: str = "medians"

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
        """The functions that best describe a chain's data; the arguments are those of `Fit`."""
        fit = Results(prefix, burn_in=burn_in, packages_path=packages_path)
        functions = choose(fit, chain_functions(fit))
        _warn(fit.warnings, functions.chi2(fit), sum(item.chi2 for item in fit.best.samples.values()))
        return functions

    @classmethod
    def from_summary(cls, path: str | os.PathLike[str]) -> "FittingFunctions":
        """The functions in a report's ``summary.json``."""
        with reading_summary(path, "fitting functions") as summary:
            entries, method = summary["fitting_functions"], summary.get("fitting_functions_used", "medians")
            if not entries:
                raise NoFunctions(
                    f"{path} gives no fitting functions: its chain has fewer than three thresholds, or another "
                    "model than the paper's. Use FixedHOD.from_summary for its galaxies."
                )
            entries = summary["direct_fit"]["functions"] if method == "direct" else entries
            names = [*HOD_PARAMETERS, *(["p_rs"] if "p_rs" in entries else [])]
            functions = cls(
                {name: FittingFunction._from_dict(name, entries[name]) for name in names},
                tuple(sorted(numbers("thresholds", summary["thresholds"]), key=abs, reverse=True)),
                {float(edge): number("red_fraction", red) for edge, red in summary["red_fraction"].items()},
                str(summary["table"]["mass_definition"]),
                f"{path}, {METHODS[method]} (table: {summary['table']['source']})",
                method,
            )
            if not functions.thresholds:
                raise HodsimError("thresholds is empty.")
            chi2 = summary["direct_fit"]["chi2"] if method == "direct" else summary["fitting_functions_chi2"]
            _warn(summary["warnings"], chi2, summary["chi2"])
        return functions

    def parameters(self, thresholds: Iterable[Any]) -> dict[str, float]:
        """``logMmin_21`` and so on, for these thresholds."""
        return {
            f"{name}_{tag(threshold)}": float(function.values(threshold))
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
        """The HOD of galaxies beyond the threshold ``magnitude``."""
        self["logMmin"]._check(magnitude)
        return self.unchecked_hod(magnitude)

    def unchecked_hod(self, magnitude: float) -> ThresholdHOD:
        return ThresholdHOD(*(float(self[name].values(magnitude)) for name in HOD_PARAMETERS))

    def p_rs(self, magnitude: ArrayLike) -> Array:
        """The red fraction of satellites in the bin whose *faint edge* is ``magnitude``."""
        self["p_rs"]._check(magnitude)
        return self["p_rs"].values(magnitude)


def chain_functions(fit: Results) -> dict[str, FittingFunctions]:
    """A chain's functions by each of the `METHODS` that works for it. p_rs is left out unless it has enough bins."""
    if reason := why_no_functions(fit):
        raise NoFunctions(reason)
    thresholds: tuple[Any, ...] = fit.thresholds
    smooth, table, found = fit.theory.functions, fit.best.table, {}
    pivot = smooth.pivot if smooth else usual_pivot(thresholds)
    if smooth and set(fit.trends) <= set(smooth.fields):  # the run itself was the direct fit
        best, draws = fit.best.values, {name: fit.draws.params[name][:N_DRAWS] for name in smooth.roles}
        fields = [name for name in (*HOD_PARAMETERS, "p_rs") if name in fit.trends]
    else:
        fields = [
            name for name, own in fit.trends.items() if name != "p_rs" or len(own) >= n_coefficients(name)
        ]
        found["medians"] = {name: FittingFunction.fit(name, fit.trends[name], pivot) for name in fields}
        try:
            best, draws = fit_directly(fit, found["medians"])
        except HodsimError as error:
            fit.warnings.append(
                f"The fitting functions of {fit.label} could not be fitted to its data: {error}"
            )
            fields = []
    for name in fields:
        own, span = coefficient_names(name), (min(fit.trends[name]), max(fit.trends[name]))
        found.setdefault("direct", {})[name] = FittingFunction.of_posterior(
            name, np.array([best[a] for a in own]), np.column_stack([draws[a] for a in own]), span, pivot
        )
    red_fraction = {float(edge): fraction for edge, fraction in fit.red_fraction.items()}
    return {
        method: FittingFunctions(
            functions,
            thresholds,
            red_fraction,
            table.mass_definition,
            f"the chain {fit.label}, {METHODS[method]} (table: {table.source})",
            method,
        )
        for method, functions in found.items()
    }


def choose(fit: Results, found: Mapping[str, FittingFunctions]) -> FittingFunctions:
    """Those that describe the data best."""
    return min(found.values(), key=lambda functions: functions.chi2(fit))
