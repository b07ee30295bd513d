"""A measured w_p with its covariance, and the data set of several together."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag, solve_triangular

from .._errors import HodsimError
from .._types import Array
from ..model.sample import Sample


def hartlap_factor(n_points: int, n_jackknife: int) -> float:
    """What debiases the inverse of a resampled covariance (Hartlap et al. 2007), counting points after cuts."""
    return 1 - (n_points + 1) / (n_jackknife - 1)


def cholesky(covariance: Array, origin: str) -> Array:
    """The lower Cholesky factor, or an error that names where the matrix came from."""
    variances = np.diag(covariance)
    if np.all(np.isfinite(covariance)) and np.all(variances > 0):
        sigma = np.sqrt(variances)
        lowest = np.linalg.eigvalsh(covariance / sigma / sigma[:, None])[0]
        if lowest > 1e-10:
            return np.linalg.cholesky(covariance)
        cause = f"its correlation matrix has the eigenvalue {lowest:.3g}"
    else:
        cause = "a variance is zero, negative or not finite"
    raise HodsimError(
        f"The covariance from {origin} is not positive definite: {cause}. Check the file, save it with more "
        "digits, or fit fewer points than there are jackknife regions."
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class Measurement:
    """``w_p`` (or ΔΣ) of one sample at the radii of its binning, which ``r_p`` labels, and perhaps its density.

    ``covariance`` is as measured, before any correction; ``origin`` says where it is from. ``volume`` is the
    survey's, in (Mpc/h)³. With ``n_g_lower_limit``, a model with more galaxies than ``n_g`` costs nothing.
    ``calibration`` names a parameter m that scales the model by 1 + m. ``stated_redshift`` is what the file says.
    """

    sample: Sample
    r_p: Array
    w_p: Array
    covariance: Array
    origin: str
    n_g: float | None = None
    n_g_error: float | None = None
    n_g_lower_limit: bool = False
    calibration: str | None = None
    n_jackknife: int | None = None
    volume: float | None = None
    stated_redshift: float | None = None

    @property
    def name(self) -> str:
        return self.sample.name

    @property
    def errors(self) -> Array:
        return np.sqrt(np.diag(self.covariance))

    def within(self, rp_min: float | None, rp_max: float | None) -> np.ndarray:
        """The mask of the points that scale cuts keep."""
        low, high = rp_min or 0, np.inf if rp_max is None else rp_max
        keep = (low <= self.r_p) & (self.r_p <= high)
        if not keep.any():
            raise HodsimError(
                f"No point of {self.name} (r_p from {self.r_p[0]:.3g} to {self.r_p[-1]:.3g}) lies between "
                f"rp_min = {low:g} and rp_max = {high:g}. Widen the cuts, or leave the sample out."
            )
        return keep

    def select(self, keep: np.ndarray) -> "Measurement":
        """The points of a mask."""
        return replace(
            self,
            sample=replace(self.sample, binning=self.sample.binning.select(keep)),
            r_p=self.r_p[keep],
            w_p=self.w_p[keep],
            covariance=self.covariance[np.ix_(keep, keep)],
        )


class DataSet:
    """A Gaussian likelihood of measurements, independent unless one ``joint_covariance`` covers them all.

    Covariances are multiplied by 1 + V_data / ``sim_volume`` and divided by Hartlap's factor, where the
    measurements give a volume and a number of jackknife regions. `covariance` is the result.
    """

    def __init__(
        self,
        measurements: Sequence[Measurement],
        joint_covariance: Array | None = None,
        hartlap: bool = True,
        sim_volume: float = np.inf,
    ) -> None:
        self.measurements = tuple(measurements)
        self.samples = [item.sample for item in measurements]
        names = [
            *(sample.red_satellite_parameter for sample in self.samples),
            *(item.calibration for item in measurements),
        ]
        #: The parameters that χ² takes besides a prediction: the p_rs, then the calibrations.
        self.inputs = list(dict.fromkeys(filter(None, names)))
        self.w_p = np.concatenate([item.w_p for item in measurements])
        sizes = [len(item.w_p) for item in measurements]
        joint = joint_covariance is not None
        raw = joint_covariance if joint else block_diag(*(item.covariance for item in measurements))
        assert raw is not None
        self._raw = raw

        factors = []
        for item, size in zip(measurements, sizes, strict=True):
            cholesky(item.covariance, item.origin)
            factor = 1 + (item.volume or 0) / sim_volume
            if hartlap and item.n_jackknife is not None:
                n_points = sum(sizes) if joint else size
                if item.n_jackknife <= n_points + 2:
                    raise HodsimError(
                        f"n_jackknife = {item.n_jackknife} regions cannot give the inverse covariance of "
                        f"{n_points} points ({item.name}). It takes {n_points + 3}: fit fewer points."
                    )
                factor /= hartlap_factor(n_points, item.n_jackknife)
            factors.append(factor)
        scale = np.repeat(np.sqrt(factors), sizes)
        self.covariance = raw * np.outer(scale, scale)

        lower = cholesky(self.covariance, measurements[0].origin)
        #: The lower triangle that turns residuals into independent ones of unit variance.
        self.whitening = np.ascontiguousarray(solve_triangular(lower, np.eye(len(lower)), lower=True))
        self._ends = np.cumsum([0, *sizes])

    @property
    def n_points(self) -> int:
        """The number of w_p points and densities."""
        return len(self.w_p) + sum(item.n_g is not None for item in self.measurements)

    def split(self, values: Array) -> list[Array]:
        """An array whose last axis runs over all points, as one array for each measurement."""
        return np.split(values, self._ends[1:-1], axis=-1)

    def fingerprint(self) -> str:
        """A hash of the data and their covariance, in single precision so that machines agree on it."""
        digest = hashlib.sha256()
        facts = [
            (item.n_g or 0, item.n_g_error or 0, item.sample.red_fraction or 0) for item in self.measurements
        ]
        radii = [edge for sample in self.samples for edge in sample.binning.lower + sample.binning.upper]
        for values in (self.w_p, self._raw, facts, radii):
            digest.update(np.asarray(values, dtype="<f4").tobytes())
        return digest.hexdigest()[:16]
