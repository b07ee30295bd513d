"""The numbers of a report as plain data, which is what ``summary.json`` holds; docs/report.md lists the keys."""

import math
from collections.abc import Mapping
from typing import Any

from .._version import __version__
from ..analysis.fit import Fit
from ..analysis.rebuild import record
from ..analysis.runs import SampleFit


def _samples(samples: Mapping[str, SampleFit]) -> dict[str, dict[str, Any]]:
    return {
        name: {
            "chi2": float(item.chi2),
            "n_points": len(item.w_p) + (item.measurement.n_g is not None),
            "covariance": item.measurement.origin,
            "r_p": item.measurement.r_p.tolist(),
            "w_p": item.w_p.tolist(),
            "n_g": item.n_g,
            "data": {
                "w_p": item.measurement.w_p.tolist(),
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


def summarise(fit: Fit, threshold_check: Mapping[str, SampleFit] | None = None) -> dict[str, Any]:
    """Everything but the figures."""
    best, info = fit.best, fit.chain.info
    functions = fit.fitting_functions().functions if len(fit.thresholds) >= 3 else {}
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
        "dof": fit.n_points - len(fit.sampled),
        "thresholds": list(fit.thresholds),
        "red_fraction": {f"{edge:g}": value for edge, value in sorted(fit.red_fraction.items())},
        "parameters": {name: estimate._asdict() for name, estimate in fit.parameters.items()},
        "derived": {name: estimate._asdict() for name, estimate in fit.derived.items()},
        "samples": samples,
        "fitting_functions": {name: function.to_dict() for name, function in functions.items()},
        "fitting_functions_chi2": fit.fitting_functions().chi2(fit) if functions else None,
        "threshold_check": _samples(threshold_check or {}),
    }
    return _finite(summary)
