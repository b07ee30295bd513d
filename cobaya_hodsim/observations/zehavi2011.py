"""The SDSS DR7 measurements of Zehavi et al. 2011; data/zehavi2011.yaml holds the figures and their status."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from .._errors import HodsimError, check_choice
from .._files import shipped
from .._types import Array
from ..model.cosmology import SPEED_OF_LIGHT, comoving_distance
from ..model.sample import Binning, Sample
from ..model.thresholds import tag
from .covariance_files import read_covariance
from .measurement import Measurement, cholesky
from .smooth import smooth_correlation

COVARIANCES = ("jackknife", "smooth", "diagonal")
RADIAL_BINNINGS = ("average", "centre", "printed")

#: How far the root of a matrix's diagonal may be from the printed errors, which have two or three digits.
_DIAGONAL_TOLERANCE = 0.06
_SQUARE_DEGREE = (np.pi / 180) ** 2


@cache
def _shipped(name: str) -> dict[str, Any]:
    text = (shipped("data") / f"{name}.yaml").read_text(encoding="utf-8")
    return yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))


def published() -> dict[str, dict[str, Any]]:
    """The published figures of each sample: ``bin_21``, ``red_21``, ``blue_21``, ``threshold_20p5`` and so on."""
    return _shipped("zehavi2011")["samples"]


def published_name(name: str) -> str:
    """The entry behind a sample's name. ``all_22`` is the threshold −22, as in the paper; ``bin_22`` the bin."""
    key = "threshold_22" if name == "all_22" else str(name).replace("all_", "bin_")
    if key not in published():
        bins = [key.replace("bin_", "all_") for key in published() if key.startswith("bin_")]
        check_choice("A sample's name", name, [*bins, *published()])
    return key


def positions(key: str) -> Array:
    """Where a sample's points lie, from −1 to 1 in log r_p."""
    return np.linspace(-1, 1, len(_shipped("zehavi2011")["r_p"]))[-len(published()[key]["w_p"]) :]


def read_jackknife(path: Path, key: str) -> Array:
    """A sample's jackknife matrix, checked against its printed errors and, where known, its SHA-256."""
    entry = published()[key]
    errors, matrix = np.array(entry["error"]), read_covariance(path)
    if len(matrix) not in (len(errors), len(_shipped("zehavi2011")["r_p"])):
        raise HodsimError(f"{path} is {len(matrix)} × {len(matrix)}, but {key} has {len(errors)} points.")
    matrix = matrix[-len(errors) :, -len(errors) :]
    cholesky(matrix, str(path))
    if (off := np.abs(np.sqrt(np.diag(matrix)) / errors - 1).max()) > _DIAGONAL_TOLERANCE:
        raise HodsimError(f"The diagonal of {path} is {off:.0%} away from the published errors of {key}.")
    if "sha256" in entry and hashlib.sha256(path.read_bytes()).hexdigest() != entry["sha256"]:
        raise HodsimError(f"{path} does not have the SHA-256 checksum of the published matrix.")
    return matrix


def _covariance(key: str, kind: str, folder: Path | None) -> tuple[Array, str]:
    entry = published()[key]
    errors = np.array(entry["error"], dtype=float)
    if kind == "jackknife":
        assert folder is not None
        path = folder / entry["covariance_file"]
        if "sha256" in entry or path.exists():
            try:
                return read_jackknife(path, key), str(path)
            except HodsimError as error:
                raise HodsimError(
                    f"{error} To mend the installation, run cobaya-install on this input again."
                ) from None
    if kind == "smooth" and (coefficients := _shipped("zehavi2011_smooth").get(key)):
        return smooth_correlation(coefficients, positions(key)) * np.outer(errors, errors), "the smooth model"
    return np.diag(errors**2), UNCORRELATED


#: The ``origin`` of a covariance that is only the printed errors.
UNCORRELATED = "the published errors"


@dataclass(frozen=True, kw_only=True)
class Assumptions:
    """Replacements for the figures that are recalled, inferred or a matter of choice.

    ``n_g`` and ``cz_range`` go by sample name, ``red_fraction`` by the bin's faint edge.
    """

    n_g: Mapping[str, float] = field(default_factory=dict)
    n_g_relative_error: float | None = 0.05
    with_red_densities: bool = False
    red_fraction: Mapping[float, float] = field(default_factory=dict)
    cz_range: Mapping[str, Sequence[float]] = field(default_factory=dict)
    n_jackknife: int | None = None
    rp_edges: Sequence[float] | None = None


def _binning(radial_binning: str, edges: Sequence[float] | None, pi_max: float) -> Binning:
    survey = _shipped("zehavi2011")
    printed = np.array(survey["r_p"])
    if edges is None:
        edges = survey["first_edge"] * 10 ** (survey["edge_step"] * np.arange(len(printed) + 1))
    annuli = Binning.annuli(edges, pi_max)
    if len(annuli) != len(printed) or not np.all((annuli.lower < printed) & (printed < annuli.upper)):
        raise HodsimError(
            f"rp_edges must be {len(printed) + 1} edges around the published radii, {survey['r_p']}."
        )
    if radial_binning == "average":
        return annuli
    return Binning.points(annuli.r_p if radial_binning == "centre" else printed, pi_max)


def load_measurement(
    name: str,
    covariance: str = "smooth",
    folder: Path | None = None,
    radial_binning: str = "average",
    assumptions: Assumptions = Assumptions(),
) -> Measurement:
    """One sample at all its radii; ``folder`` holds the jackknife matrices.

    The bin −23..−22 is modelled with the HOD of the threshold −22: very few galaxies are brighter.
    """
    check_choice("covariance", covariance, COVARIANCES)
    check_choice("radial_binning", radial_binning, RADIAL_BINNINGS)
    key, survey = published_name(name), _shipped("zehavi2011")
    entry = published()[key]
    bright, faint = entry.get("bin") or (None, entry["threshold"])
    colour = key.partition("_")[0] if key.startswith(("red", "blue")) else "all"
    red_fraction = None
    if colour != "all":
        red_fraction = assumptions.red_fraction.get(faint, published()[f"bin_{tag(faint)}"]["red_fraction"])

    nearest, furthest = assumptions.cz_range.get(name, entry["cz_range"])
    redshifts = np.linspace(nearest, furthest, 65) / SPEED_OF_LIGHT
    volumes = np.diff([comoving_distance(z, survey["fiducial_Omega_m"]) ** 3 for z in redshifts])
    volumes *= survey["sky_area"] * _SQUARE_DEGREE / 3
    kept = np.arange(len(survey["r_p"]))[-len(entry["w_p"]) :]
    binning = _binning(radial_binning, assumptions.rp_edges, entry["pi_max"]).select(kept)
    matrix, origin = _covariance(key, covariance, folder)
    relative_error = assumptions.n_g_relative_error or 0
    n_g = assumptions.n_g.get(name, entry.get("n_g")) if relative_error else None
    if relative_error and assumptions.with_red_densities and colour == "red":
        # The red fraction is imposed, so the blue density would say the same.
        n_g = red_fraction * published()[published_name(f"all_{tag(faint)}")]["n_g"]
    return Measurement(
        sample=Sample(
            faint,
            binning,
            bright=None if bright == -23 else bright,
            colour=colour,
            red_fraction=red_fraction,
            redshift=round(float(np.average((redshifts[1:] + redshifts[:-1]) / 2, weights=volumes)), 4),
            fiducial_Omega_m=survey["fiducial_Omega_m"],
            name=name,
        ),
        r_p=binning.r_p if radial_binning == "centre" else np.array(survey["r_p"])[kept],
        w_p=np.array(entry["w_p"], dtype=float),
        covariance=matrix,
        origin=origin,
        n_g=n_g,
        n_g_error=n_g and n_g * relative_error,
        n_jackknife=assumptions.n_jackknife or survey["n_jackknife"],
        volume=float(volumes.sum()),
    )
