"""Print what a run's model predicts at one point: w_p or Delta Sigma, n_g and chi2 of every sample."""

import argparse
import json
import math
import sys
from collections.abc import Mapping
from numbers import Real

from cobaya.model import Model

from .._errors import HodsimError, require_parameters
from .._types import Array
from ..analysis.runs import SampleFit, build_model, evaluate, read_run, simulation_errors
from ..observations.parameter_files import read_point


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="RUN.yaml", help="a Cobaya input, such as yaml/global_colour.yaml")
    parser.add_argument(
        "--params",
        required=True,
        metavar="POINT",
        help="a file that maps parameter names to values, or a Cobaya or GetDist best-fit file",
    )
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")
    parser.add_argument(
        "-p",
        "--packages-path",
        metavar="DIR",
        help="where cobaya-install put the covariances (default: Cobaya's)",
    )


def _model_at(args: argparse.Namespace, point: Mapping[str, float]) -> Model:
    info = read_run(args.input)
    for name, declared in (info.get("params") or {}).items():
        if name in point and isinstance(declared, Real):
            info["params"][name] = point[name]
        elif name in point and isinstance(declared, Mapping) and isinstance(declared.get("value"), Real):
            info["params"][name] = {**declared, "value": point[name]}
    model = build_model(info, args.packages_path)
    try:
        require_parameters(model.parameterization.sampled_params(), point, "Add each with its value.")
    except HodsimError as error:
        raise HodsimError(f"{args.params}: {error}") from None
    known = model.parameterization.labels()
    if unused := [
        name for name in point if name not in known and not name.startswith(("chi2", "minuslog", "weight"))
    ]:
        print(f"hodsim: {args.input} does not use {', '.join(unused)}.", file=sys.stderr)
    return model


def _json(chi2: float, fits: Mapping[str, SampleFit], errors: Mapping[str, Array]) -> str:
    def finite(value: float) -> float | None:
        return value if math.isfinite(value) else None

    samples = {
        name: {
            "r_p": fit.measurement.r_p.tolist(),
            fit.measurement.sample.statistic: fit.w_p.tolist(),
            "n_g": fit.n_g,
            "chi2": finite(fit.chi2),
            **({"simulation_error": errors[name].tolist()} if name in errors else {}),
        }
        for name, fit in fits.items()
    }
    return json.dumps({"chi2": finite(chi2), "samples": samples})


def _table(chi2: float, fits: Mapping[str, SampleFit], errors: Mapping[str, Array]) -> str:
    lines, n_points = [], 0
    for name, fit in fits.items():
        data = fit.measurement
        size = len(data.w_p) + (data.n_g is not None)
        n_points += size
        measured = f" (measured {data.n_g:.4g} +- {data.n_g_error:.2g})" if data.n_g is not None else ""
        lines.append(f"{name}: chi2 = {fit.chi2:.2f} for {size} points, n_g = {fit.n_g:.4g}{measured}")
        short = "DS" if data.sample.is_lensing else "w_p"
        columns = {
            "r_p": data.r_p,
            f"model {short}": fit.w_p,
            f"data {short}": data.w_p,
            "data error": data.errors,
        }
        columns |= {"sim. error": errors[name]} if name in errors else {}
        lines.append("".join(f"{heading:>12}" for heading in columns))
        lines += ["".join(f"{value:12.4g}" for value in row) for row in zip(*columns.values(), strict=True)]
        lines.append("")
    own = sum(fit.chi2 for fit in fits.values())
    lines.append(f"chi2 = {own:.2f} for {n_points} points")
    if not math.isclose(own, chi2, abs_tol=1e-6):
        lines.append(f"chi2 = {chi2:.2f} with the other likelihoods")
    return "\n".join(lines)


def run(args: argparse.Namespace) -> None:
    point = read_point(args.params)
    model = _model_at(args, point)
    chi2, fits = evaluate(model, point)
    if not fits:
        raise HodsimError(f"{args.input} has no likelihood of cobaya_hodsim, so there is no w_p to predict.")
    if impossible := [name for name, fit in fits.items() if math.isinf(fit.chi2)]:
        print(
            f"hodsim: the likelihood is zero here: {', '.join(impossible)} would be empty, or need a red "
            "fraction of centrals outside [0, 1].",
            file=sys.stderr,
        )
    print((_json if args.json else _table)(chi2, fits, simulation_errors(model, fits)))
