"""A parameter's best fit, median and 68% interval: of a chain, or as the paper prints them."""

from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import yaml
from scipy.ndimage import gaussian_filter1d
from scipy.signal import find_peaks
from scipy.special import ndtr

from .._files import shipped
from .._types import Array

#: The median and the ends of the central 68.3% interval.
LEVELS = ndtr([-1.0, 0.0, 1.0])
#: The share of its peak that a density must have at a prior's limit, and that it must lose between two modes.
_AT_LIMIT, _DIP = 0.3, 0.4
_LEAST_MODE = 0.05


class Estimate(NamedTuple):
    """``minus`` and ``plus`` are the distances from the median to the interval's ends; both 0 if fixed."""

    best: float
    median: float
    minus: float
    plus: float

    @property
    def error(self) -> float:
        """The symmetrised error."""
        return (self.minus + self.plus) / 2

    @classmethod
    def from_samples(cls, values: Array, weights: Array, best: float = np.nan) -> "Estimate":
        order = np.argsort(values)
        cumulative = np.cumsum(weights[order])
        low, median, high = values[order[np.searchsorted(cumulative, LEVELS * cumulative[-1])]].tolist()
        return cls(float(best), median, median - low, high - median)


def cautions(values: Array, weights: Array, bounds: tuple[float, float], n_independent: float) -> list[str]:
    """Why a median and an interval do not tell the whole story: a prior that cuts the density off, or several modes."""
    counts, edges = np.histogram(values, 200, weights=weights)
    spread, width = np.sqrt(np.cov(values, aweights=weights)), edges[1] - edges[0]
    if not np.ptp(values):
        return []
    kernel = 0.7 * spread * n_independent**-0.2
    density = gaussian_filter1d(counts.astype(float), kernel / width, mode="reflect")
    found = [
        f"piles up against its prior's {side} limit, {bound:g}"
        for side, bound, end in zip(("lower", "upper"), bounds, (0, -1), strict=True)
        if abs(edges[end] - bound) < kernel and density[end] > _AT_LIMIT * density.max()
    ]
    # A mode must stand clear of the valley beside it, by more than the noise of the density there.
    peaks, shape = find_peaks(np.pad(density, 1), prominence=0)
    heights, shares = density[peaks - 1], density[peaks - 1] / counts.sum() * 3.5 * kernel / width
    peaks = peaks[shape["prominences"] > heights * np.maximum(_DIP, 4 / np.sqrt(n_independent * shares))] - 1
    valleys = [low + density[low:high].argmin() for low, high in pairwise(peaks)]
    decimals = max(1 - int(np.floor(np.log10(spread))), 0)
    modes = [
        f"{part.sum() / counts.sum():.0%} near {edges[peak] + width / 2:.{decimals}f}"
        for part, peak in zip(np.split(counts, valleys), peaks, strict=False)
        if part.sum() > _LEAST_MODE * counts.sum()
    ]
    return found + [f"has {len(modes)} modes: {', '.join(modes)}"] * (len(modes) > 1)


#: By parameter (``logMmin`` … ``p_rs``), then by threshold.
Trends = dict[str, dict[Any, Estimate]]


@cache
def paper() -> dict[str, Any]:
    """The contents of data/paul2019.yaml."""
    return yaml.safe_load((shipped("data") / "paul2019.yaml").read_text(encoding="utf-8"))


def paper_trends() -> Trends:
    """Tables 1 and 2 of Paul, Pahwa & Paranjape 2019."""
    return {
        name: {float(threshold): Estimate(*row) for threshold, row in rows.items()}
        for name, rows in paper()["parameters"].items()
    }
