"""A Cobaya input file as a model, and what that model predicts at a point."""

import logging
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from copy import copy
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from cobaya.log import LoggedError
from cobaya.model import Model, get_model
from cobaya.yaml import InputImportError, InputSyntaxError, yaml_load_file

from .._errors import HodsimError
from .._text import read_text
from .._types import Array
from ..likelihoods.base import ClusteringLikelihood
from ..model.prediction import Prediction
from ..observations.measurement import Measurement
from ..tables.errors import simulation_error

_MODEL_BLOCKS = ("theory", "likelihood", "params", "prior", "packages_path")


def read_run(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The contents of a Cobaya input file."""
    text = read_text(path, 10_000_000)
    try:
        info = yaml_load_file(str(Path(path).expanduser()), text or "{}")
    except (InputImportError, InputSyntaxError, OSError) as error:
        raise HodsimError(f"{path} is not a valid Cobaya input: {error}") from None
    if not isinstance(info, Mapping) or not info.get("likelihood"):
        raise HodsimError(
            f"{path} has no likelihood block. Give a Cobaya input such as yaml/global_colour.yaml."
        )
    return dict(info)


@contextmanager
def cobaya_messages() -> Iterator[None]:
    """Send Cobaya's log to standard error, and raise its errors once, as `HodsimError`."""
    handlers, hook = logging.root.handlers[:], sys.excepthook
    handler = logging.StreamHandler(sys.stderr)
    handler.addFilter(lambda record: record.levelno < logging.ERROR)
    logging.root.handlers[:] = [handler]
    try:
        with redirect_stdout(sys.stderr):  # Cobaya then takes our handler for its own
            yield
    except LoggedError as error:
        raise HodsimError(str(error)) from None
    finally:
        logging.root.handlers[:], sys.excepthook = handlers, hook


def build_model(info: Mapping[str, Any], packages_path: str | None = None) -> Model:
    """The model of an input, without its sampler and output."""
    with cobaya_messages():
        blocks: Any = {block: info[block] for block in _MODEL_BLOCKS if info.get(block)}
        return get_model(blocks, packages_path=packages_path)


def clustering_likelihoods(model: Model) -> list[ClusteringLikelihood]:
    """The model's likelihoods of w_p."""
    return [like for like in model.likelihood.values() if isinstance(like, ClusteringLikelihood)]


@dataclass(frozen=True)
class SampleFit:
    """A measurement beside the model, whose ``w_p`` is ΔΣ for lensing.

    ``chi2`` includes the n_g term, and is infinite for an impossible sample.
    """

    measurement: Measurement
    w_p: Array
    n_g: float
    chi2: float


def evaluate(model: Model, point: Mapping[str, float]) -> tuple[float, dict[str, SampleFit]]:
    """The χ² of all likelihoods, and each sample by name, at ``point``, which need not be inside the prior."""
    sampled = np.array([point[name] for name in model.parameterization.sampled_params()])
    with cobaya_messages():
        loglikes, derived = model.loglikes(sampled, cached=False)
        if np.all(np.isinf(loglikes)) and np.all(np.isnan(derived)) and len(derived):
            raise HodsimError(
                "A theory gives no result at this point: it may be outside the range of its table."
            )
    fits: dict[str, SampleFit] = {}
    for like in clustering_likelihoods(model):
        prediction = current_prediction(model)
        for item, chi2 in zip(like.data_set.measurements, like.current_state["chi2"], strict=True):
            key = item.name if item.name not in fits else f"{like.get_name()}.{item.name}"
            fits[key] = SampleFit(
                item, as_measured(prediction, item), float(prediction.n_g(item.sample)), chi2
            )
    return -2 * float(np.sum(loglikes)), fits


def as_measured(prediction: Prediction, item: Measurement) -> Array:
    """The statistic of a measurement's sample, with its calibration."""
    return (
        prediction.signal(item.sample).T
        * (1 + prediction.params[item.calibration] if item.calibration else 1)
    ).T


def current_prediction(model: Model) -> Prediction:
    """The prediction at the point last evaluated, holding all the parameters of its samples."""
    likes = clustering_likelihoods(model)
    prediction = copy(likes[0].theory.get_clustering())
    prediction.params = {
        **prediction.params,
        **{name: model.provider.get_param(name) for like in likes for name in like.inputs},
    }
    return prediction


def simulation_errors(model: Model, fits: Mapping[str, SampleFit]) -> dict[str, Array]:
    """The table's error on each w_p at the point last evaluated; empty if the table has no errors."""
    likes = clustering_likelihoods(model)
    if not likes or all(fit.measurement.sample.is_lensing for fit in fits.values()):
        return {}
    fits = {name: fit for name, fit in fits.items() if not fit.measurement.sample.is_lensing}
    theory, samples = likes[0].theory, [fit.measurement.sample for fit in fits.values()]
    params = current_prediction(model).params
    errors = simulation_error(
        theory.halo_table,
        theory.galaxies.thresholds,
        samples,
        params,
        theory.mass_integration,
        occupation=theory.galaxies.forms,
    )
    return {} if errors is None else dict(zip(fits, errors, strict=True))
