"""The posterior, with GetDist's densities and contour levels."""

from itertools import combinations
from typing import Any

import numpy as np
from contourpy import FillType, LineType, contour_generator
from getdist import MCSamples
from getdist.chains import WeightedSampleError
from getdist.densities import DensitiesError
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from .._errors import HodsimError
from .._types import Array
from ..analysis.fit import Fit
from ..analysis.rebuild import quiet
from ..model.symbols import SYMBOLS
from ..model.thresholds import Threshold, latex, tag, text
from ..samplers.structure import moved_by
from .notation import is_mathematics
from .style import CHAIN_COLOURS, literal, range_label, stamp, styled

_MOST_ROWS = 20_000
#: A triangle of more parameters than this has small panels.
_LARGE = 8
#: With fewer independent samples than this, the smoothing widens the contours noticeably.
_ENOUGH_SAMPLES = 1000
_LINES = ("-", "--", "-.", ":")
_BEST: Any = {"color": "#444444", "lw": 0.6, "ls": "--"}


def _label(fit: Fit, name: str, with_threshold: bool) -> str:
    """Mathematics without its dollars: ours, or the run's if Matplotlib can draw it, or else the name."""
    for field, thresholds in fit.trends.items():
        for threshold in thresholds:
            if name == f"{field}_{tag(threshold)}" and field in SYMBOLS:
                return SYMBOLS[field] + rf"\,({latex(threshold)})" * with_threshold
    if is_mathematics(label := str(fit.chain.info["params"][name].get("latex") or "")):
        return label
    letters = (letter if letter.isalnum() else r"\_" for letter in name)
    return SYMBOLS.get(name, rf"\mathrm{{{''.join(letters)}}}")


def _samples(fit: Fit, names: list[str], quick: bool) -> MCSamples:
    """Columns go by their place in ``names``, since GetDist gives some characters in a name a meaning."""
    chain = fit.chain
    varied = _varied(fit)
    own = {f"p{index}": name for index, name in enumerate(names) if name in varied}
    rows, counts = np.unique(chain.draw(_MOST_ROWS // 3 if quick else _MOST_ROWS), return_counts=True)
    bounds = dict(zip(fit.model.prior.params, fit.model.prior.bounds(), strict=True))
    # GetDist would choose a kernel for far more samples than are independent, and draw their noise.
    independent = np.clip(fit.convergence["effective_samples"], 30, _MOST_ROWS)
    kernels = {"smooth_scale_1D": 0.5 * independent**-0.2, "smooth_scale_2D": 0.7 * independent ** (-1 / 6)}
    grids = {"fine_bins": 256, "fine_bins_2D": 32 if quick else 80}
    return MCSamples(
        samples=np.column_stack([chain[name][rows] for name in own.values()]),
        weights=counts.astype(float),
        names=list(own),
        ranges={
            key: [end if np.isfinite(end) else None for end in bounds[name]] for key, name in own.items()
        },
        settings={"ignore_rows": 0, "contours": [0.68, 0.95], **kernels, **grids},
    )


def _varied(fit: Fit) -> list[str]:
    return [name for name, column in zip(fit.sampled, fit.points.T, strict=True) if np.ptp(column) > 0]


def _draw_chain(axes: Axes, samples: MCSamples, limits: Array, index: int) -> None:
    """The panel of parameters i and j is the unit square at (i, size − 1 − j)."""
    colour, style = CHAIN_COLOURS[index % len(CHAIN_COLOURS)], _LINES[index % len(_LINES)]
    size, own = len(limits), [int(name[1:]) for name in samples.index]

    def placed(column: int, row: int, x: Array, y: Array) -> Array:
        return np.column_stack([np.clip(x, 0, 1) + column, np.clip(y, 0, 1) + size - 1 - row])

    def scaled(values: Array, which: int) -> Array:
        return (values - limits[which, 0]) / np.ptp(limits[which])

    lines, fills, shades = [], [], []
    for i in own:
        density = samples.get1DDensityGridData(f"p{i}")
        lines.append(placed(i, i, scaled(density.x, i), density.P / density.P.max() / 1.08))
    for i, j in combinations(own, 2):
        density = samples.get2DDensityGridData(f"p{i}", f"p{j}", num_plot_contours=2)
        kinds: Any = {"line_type": LineType.Separate, "fill_type": FillType.OuterCode}
        contours = contour_generator(scaled(density.x, i), scaled(density.y, j), density.P, **kinds)
        for level, alpha in zip(sorted(density.contours[:2]), (0.3, 0.7), strict=True):
            if index:
                lines += [placed(i, j, *line.T) for line in contours.lines(level)]  # type: ignore[union-attr]
                continue
            for corners, codes in zip(*contours.filled(level, np.inf), strict=True):
                fills.append(Path(placed(i, j, *corners.T), codes))
                shades.append(to_rgba(colour, alpha))
    axes.add_collection(PathCollection(fills, facecolors=shades, linewidths=0), autolim=False)
    axes.add_collection(LineCollection(lines, colors=colour, linestyles=style, linewidths=1.1), autolim=False)


def _limits(everyone: list[MCSamples], key: str, best: float) -> tuple[float, float]:
    """A range that holds the bulk of each chain, and the best fit."""
    ends = [best]
    for samples in everyone:
        if key in samples.index:
            density = samples.get1DDensityGridData(key)
            ends += density.x[0.01 * density.P.max() < density.P][[0, -1]].tolist()
    margin = 0.02 * np.ptp(ends)
    return min(ends) - margin, max(ends) + margin


def _ticks(low: float, high: float, most: int) -> list[float]:
    """Round values, clear of the ends, where they would run into those of the next panel."""
    low, high = low + 0.07 * (high - low), high - 0.07 * (high - low)
    ticks = MaxNLocator(most, steps=[1, 2, 4, 5, 10], min_n_ticks=2).tick_values(low, high)
    return [tick for tick in ticks if low <= tick <= high]


def _draw_triangle(figure: Figure, everyone: list[MCSamples], best: list[float], labels: list[str]) -> None:
    """All panels share one Axes: 300 of their own would take longer than all the rest of a report."""
    size, margin = len(labels), 0.9 / figure.get_figwidth() + 0.008
    axes = figure.add_axes((margin, margin, 0.99 - margin, 0.99 - margin), xlim=(0, size), ylim=(0, size))
    axes.set_axis_off()
    limits = np.array([_limits(everyone, f"p{index}", value) for index, value in enumerate(best)])
    for index, samples in enumerate(everyone):
        _draw_chain(axes, samples, limits, index)
    frame: list[Any] = [[(0, 0), (size, 0)], [(0, 0), (0, size)]]
    dashed, mark = [], 0.035
    for i, (low, high) in enumerate(limits):
        top, words = size - i, {"xycoords": "data", "textcoords": "offset points", "annotation_clip": False}
        frame += [[(i + 1, 0), (i + 1, top)], [(0, top), (i + 1, top)]]
        place = (best[i] - low) / (high - low)
        dashed += [[(i + place, 0), (i + place, top)], [(0, top - 1 + place), (i, top - 1 + place)]]
        label: Any = {"text": f"${labels[i]}$", "size": 10 if size > _LARGE else 13, **words}
        axes.annotate(xy=(i + 0.5, 0), xytext=(0, -36), ha="center", va="top", **label)
        if i:
            axes.annotate(xy=(0, top - 0.5), xytext=(-36, 0), ha="right", va="center", rotation=90, **label)
        for tick in _ticks(low, high, most=3 if size > _LARGE else 4):
            place = (tick - low) / (high - low)
            frame += [[(i + place, row), (i + place, row + mark)] for row in range(top)]
            frame += [[(column, top - 1 + place), (column + mark, top - 1 + place)] for column in range(i)]
            label = {"text": f"{tick:g}".replace("-", "−"), "size": 9, **words}
            axes.annotate(xy=(i + place, 0), xytext=(0, -3), ha="center", va="top", rotation=45, **label)
            if i:
                axes.annotate(xy=(0, top - 1 + place), xytext=(-3, 0), ha="right", va="center", **label)
    axes.add_collection(LineCollection(dashed, **_BEST), autolim=False)
    axes.add_collection(LineCollection(frame, colors="black", linewidths=0.7, clip_on=False), autolim=False)


def parameters_of(fit: Fit, threshold: Threshold | None) -> list[str]:
    """The parameters that vary: all of them, or those that move this threshold alone."""
    moved = moved_by(fit.model, sorted(_varied(fit), key=fit.chain.sampled.index))
    return [name for name, thresholds in moved.items() if threshold is None or thresholds == {threshold}]


@styled
def triangle_figure(fit: Fit, *others: Fit, threshold: Threshold | None = None) -> Figure:
    """The 68% and 95% contours of all sampled parameters, or of one ``threshold``'s; lines mark the best fit."""
    if not (names := parameters_of(fit, threshold)):
        where = "" if threshold is None else f" of the threshold {text(threshold)}"
        raise HodsimError(f"{fit.label} varies no parameter{where}.")
    fits = [fit, *(other for other in others if 2 * len(set(names) & set(_varied(other))) > len(names))]
    labels = [_label(fit, name, threshold is None and len(fit.thresholds) > 1) for name in names]
    large = len(names) > _LARGE
    width = 1 + max((0.85 if large else 1.25) * len(names), 3.5)
    figure = Figure(figsize=(width, width))
    try:
        with quiet(), np.errstate(all="ignore"):
            everyone = [_samples(item, names, quick=large) for item in fits]
            _draw_triangle(figure, everyone, [fit.best.values[name] for name in names], labels)
    except (WeightedSampleError, DensitiesError, ValueError, IndexError) as error:
        raise HodsimError(f"GetDist finds no density in so few distinct samples ({error}).") from error
    handles: list = [Patch(color=CHAIN_COLOURS[0], alpha=0.8, lw=0, label=literal(fit.label))]
    handles.append(Line2D([], [], label="its best fit", **_BEST))
    for index, other in enumerate(fits[1:], start=1):
        colour, style = CHAIN_COLOURS[index % len(CHAIN_COLOURS)], _LINES[index % len(_LINES)]
        handles.append(Line2D([], [], color=colour, ls=style, label=literal(other.label)))
    threshold = fit.thresholds[0] if len(fit.thresholds) == 1 else threshold
    title, size = None if threshold is None else range_label(fit, threshold), max(width * 1.3, 10)
    figure.legend(
        handles=handles, loc="upper right", borderaxespad=1.5, title=title, fontsize=size, title_fontsize=size
    )
    independent = min(item.convergence["effective_samples"] for item in fits)
    few = f"smoothed over {independent:.0f} independent samples: run longer for finer contours"
    stamp(figure, *fits, remark=few * (independent < _ENOUGH_SAMPLES))
    return figure
