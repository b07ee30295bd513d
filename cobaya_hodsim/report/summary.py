"""The numbers of a report as plain data, which is what ``summary.json`` holds; docs/report.md lists the keys."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.stats import chi2 as chi2_distribution

from .._errors import HodsimError
from .._version import __version__
from ..analysis.fit import Fit
from ..analysis.rebuild import record
from ..analysis.runs import SampleFit
from ..model.forms import form_name
from ..model.smooth import coefficient_names
from ..model.thresholds import tag, text


def _samples(samples: Mapping[str, SampleFit]) -> dict[str, dict[str, Any]]:
    return {
        name: {
            "chi2": float(item.chi2),
            "n_points": len(item.w_p) + (item.measurement.n_g is not None),
            "covariance": item.measurement.origin,
            "r_p": item.measurement.r_p.tolist(),
            item.measurement.sample.statistic: item.w_p.tolist(),
            "n_g": item.n_g,
            "data": {
                item.measurement.sample.statistic: item.measurement.w_p.tolist(),
                "error": item.measurement.errors.tolist(),
                "n_g": item.measurement.n_g,
                "n_g_error": item.measurement.n_g_error,
            },
        }
        for name, item in samples.items()
    }


def _finite(value: Any) -> Any:
    """JSON has no NaN or infinity: they become null."""
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_finite, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _functions(fit: Fit) -> dict[str, Any]:
    """``fitting_functions`` are by the paper's recipe, unless the run sampled their coefficients."""
    found: dict[str, Any] = {"fitting_functions": {}, "fitting_functions_chi2": None, "direct_fit": None}
    found["fitting_functions_used"] = None
    with suppress(HodsimError):
        found["fitting_functions_used"] = fit.fitting_functions().method
        for method, functions in fit.all_functions.items():
            entries = {name: function.to_dict() for name, function in functions.functions.items()}
            if not found["fitting_functions"]:
                found["fitting_functions"] = {
                    name: {**entry, "draws": None} for name, entry in entries.items()
                }
                found["fitting_functions_chi2"] = functions.chi2(fit)
            if method == "direct":
                found["direct_fit"] = {
                    "functions": entries,
                    "chi2": functions.chi2(fit),
                    "names": [a for name in entries for a in coefficient_names(name)],
                    "covariance": np.cov(
                        np.hstack([entry["draws"] for entry in entries.values()]), rowvar=False
                    ).tolist(),
                }
    return found


def summarise(fit: Fit, threshold_check: Mapping[str, SampleFit] | None = None) -> dict[str, Any]:
    """Everything but the figures."""
    best, info = fit.best, fit.chain.info
    functions = _functions(fit)
    dof = fit.n_points - len(fit.sampled)
    samples = _samples(best.samples)
    for name, errors in best.simulation_errors.items():
        samples[name]["simulation_error"] = errors.tolist()
    chi2 = sum(sample["chi2"] for sample in samples.values())
    summary = {
        "format": "hodsim-summary",
        "format_version": 1,
        "cobaya_hodsim": __version__,
        "label": fit.label,
        "chain": str(fit.chain.prefix),
        "warnings": list(fit.warnings),
        "convergence": fit.convergence,
        "table": {
            "name": best.table.name,
            "source": best.table.source,
            "mass_definition": best.table.mass_definition,
            "split": best.table.attrs.get("split"),
            "hash": record(info["theory"][fit.theory.get_name()]).get("table_hash"),
        },
        "covariance": {like.get_name(): like.get_version()["covariance"] for like in fit.likelihoods},
        "other_likelihoods": [
            name for name, block in info["likelihood"].items() if "data_hash" not in record(block)
        ],
        "best_fit_from": best.method,
        "chi2": chi2,
        "chi2_all_likelihoods": best.chi2,
        "n_points": fit.n_points,
        "n_parameters": len(fit.sampled),
        "dof": dof,
        "p_value": float(chi2_distribution.sf(chi2, dof)) if dof > 0 else None,
        "aic": chi2 + 2 * len(fit.sampled),
        "data_hashes": sorted(like.get_version()["data_hash"] for like in fit.likelihoods),
        "thresholds": list(fit.thresholds),
        "quantity": fit.theory.quantity,
        "occupation": {
            tag(edge): {"form": form_name(form), "parameters": fit.galaxies.sources[edge]}
            for edge, form in fit.galaxies.forms.items()
        },
        "red_fraction": {text(edge): value for edge, value in fit.red_fraction.items()},
        "parameters": {name: estimate._asdict() for name, estimate in fit.parameters.items()},
        "derived": {name: estimate._asdict() for name, estimate in fit.derived.items()},
        "flags": fit.flags,
        "ranges": [
            {"faint": faint, "bright": bright, "redshift": sample.redshift}
            | {name: estimate._asdict() for name, estimate in fit.properties(sample).items()}
            for (faint, bright), sample in fit.ranges.items()
        ],
        "samples": samples,
        **functions,
        "threshold_check": _samples(threshold_check or {}),
    }
    return _finite(summary)
