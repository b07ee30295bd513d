"""What the numbers of a table show about its columns, when no name says it."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from .._types import Array
from .covariance_files import matches


def edge_columns(columns: Sequence[Array]) -> int | None:
    """The first of two neighbours that are edges of bins, each bin starting where the one before ends."""
    for index, (low, high) in enumerate(pairwise(columns[:20])):
        if len(low) == len(high) > 1 and np.all(low < high) and np.allclose(low[1:], high[:-1], 1e-3, 0):
            return index
    return None


def beside_edges(columns: Sequence[Array], edges: int) -> tuple[int | None, list[int]]:
    """The column of mean radii, and those of the measurement, in a table with `edge_columns`.

    Corrfunc's versions write w_p, the mean radius, the pair count and the mean weight in different orders. The means
    are zero unless they were asked for, and the weight follows the count.
    """
    low, high = columns[edges : edges + 2]
    rest = [k for k, values in enumerate(columns) if k not in (edges, edges + 1) and values.any()]
    radii = [k for k in rest if np.all((low <= columns[k]) & (columns[k] <= high))]
    rest = [k for k in rest if k not in radii]
    counts = [
        k for k in rest if np.array_equal(columns[k], columns[k].round()) and columns[k][-1] > columns[k][0]
    ]
    if counts:
        rest = [k for k in rest if k < counts[0]] or rest[1:]
    return radii[-1] if radii else None, rest


def sample_columns(columns: Sequence[Array]) -> list[int]:
    """The columns of values, if the radii are followed by several samples, each with its errors."""
    rest = columns[1:]
    if len(rest) < 4 or len(rest) % 2 or len({len(values) for values in rest}) > 1:
        return []
    values, errors = np.abs(rest[::2]), np.array(rest[1::2])
    are_smaller = (
        np.mean(errors < values / 2, axis=1).min() >= 0.5 and np.mean(errors[:-1] < values[1:]) > 0.7
    )
    return list(range(1, len(rest), 2)) if are_smaller and errors.min() > 0 else []


def falls_as_a_signal(radii: Array, values: Array) -> bool:
    """Whether the slope is that of w_p, which its logarithm, its ratios and its products with r_p do not have."""
    usable = (radii > 0) & (values > 0) & np.isfinite(radii) & np.isfinite(values)
    if usable.sum() < 3 or np.ptp(np.log(radii[usable])) < 1:
        return False
    return bool(-1.4 < np.polyfit(np.log(radii[usable]), np.log(values[usable]), 1)[0] < -0.5)


def is_auxiliary(column: Array, values: Array, sigma: Array) -> bool:
    """Whether a column cannot be a rival of ``values``: it is a radius, a count, or their error, variance or bound."""
    if np.all(np.diff(column) >= 0) or np.isnan(column).all():
        return True
    spreads = column, np.sqrt(np.abs(column)), np.abs(column - values), column * np.abs(values)
    return any(matches(sigma, spread).all() for spread in spreads)


def unlike_a_signal(radii: Array, values: Array) -> str | None:
    """Why ``values`` are neither w_p nor ΔΣ, which fall about as 1/r_p."""
    if len(values) <= 3 or radii[0] <= 0 or np.any(np.diff(radii) <= 0):
        return None
    if np.all(np.diff(values) > 0):
        return "rises all the way, like a radius or a count"
    span = radii[-1] / radii[0]
    if span > 10 and np.ptp(values) and values.min() > values.max() * span**-0.25 > 0:
        return "hardly falls, like a logarithm or a product with r_p"
    return None
