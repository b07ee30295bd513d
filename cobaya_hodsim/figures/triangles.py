"""The posterior, with GetDist's densities and contour levels."""

from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from getdist import MCSamples
from getdist.chains import WeightedSampleError
from getdist.densities import DensitiesError
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.mathtext import MathTextParser
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from .._errors import HodsimError
from ..analysis.fit import Fit
from ..analysis.rebuild import quiet
from ..model.occupation import HOD_PARAMETERS
from ..model.sample import magnitude_tag
from .notation import SYMBOLS
from .style import CHAIN_COLOURS, literal, magnitude_label, stamp, styled

_MOST_ROWS = 20_000
#: A triangle of more parameters than this has small panels.
_LARGE = 8
_LINES = ("-", "--", "-.", ":")
_BEST: Any = {"color": "#444444", "lw": 0.6, "ls": "--"}
_OWN = (*HOD_PARAMETERS, "p_rs")


def _label(fit: Fit, name: str, with_threshold: bool) -> str:
    """Mathematics without its dollars: ours, or the run's if Matplotlib can draw it, or else the name."""
    for threshold in fit.thresholds:
        if (stem := name.removesuffix(f"_{magnitude_tag(threshold)}")) in _OWN:
            return SYMBOLS[stem][0] + rf"\,({threshold:g})" * with_threshold
    label = str(fit.chain.info["params"][name].get("latex") or "$")
    try:
        if "$" not in label:
            MathTextParser("path").parse(f"${label}$")
            return label
    except ValueError:
        pass
    letters = (letter if letter.isalnum() else r"\_" for letter in name)
    return rf"\mathrm{{{''.join(letters)}}}"


def _samples(fit: Fit, names: list[str], quick: bool) -> MCSamples:
    """Columns go by their place in ``names``, since GetDist gives some characters in a name a meaning."""
    chain = fit.chain
    varied = _varied(fit)
    own = {f"p{index}": name for index, name in enumerate(names) if name in varied}
    rows, counts = np.unique(chain.draw(_MOST_ROWS), return_counts=True)
    bounds = dict(zip(fit.model.prior.params, fit.model.prior.bounds(), strict=True))
    # Choosing a kernel for each of hundreds of panels would take longer than all the rest of a report.
    kernel = {"fine_bins_2D": 48, "smooth_scale_2D": 0.25, "mult_bias_correction_order": 1}
    return MCSamples(
        samples=np.column_stack([chain[name][rows] for name in own.values()]),
        weights=counts.astype(float),
        names=list(own),
        ranges={
            key: [end if np.isfinite(end) else None for end in bounds[name]] for key, name in own.items()
        },
        settings={"ignore_rows": 0, "contours": [0.68, 0.95], **(kernel if quick else {"fine_bins_2D": 128})},
    )


def _varied(fit: Fit) -> list[str]:
    return [name for name, column in zip(fit.sampled, fit.points.T, strict=True) if np.ptp(column) > 0]


def _draw_panel(axes: Axes, samples: MCSamples, x: str, y: str, index: int) -> None:
    colour, style = CHAIN_COLOURS[index % len(CHAIN_COLOURS)], _LINES[index % len(_LINES)]
    if x == y:
        density = samples.get1DDensityGridData(x)
        axes.plot(density.x, density.P / density.P.max(), color=colour, ls=style, lw=1.1)
        return
    density = samples.get2DDensityGridData(x, y, num_plot_contours=2)
    levels = np.unique(density.contours[:2])
    if index == 0:
        shades = [to_rgba(colour, alpha) for alpha in (0.3, 0.8)]
        axes.contourf(density.x, density.y, density.P, [*levels, density.P.max() * 2], colors=shades)
    else:
        axes.contour(density.x, density.y, density.P, levels, colors=colour, linestyles=style, linewidths=1)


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
    """GetDist's plotter shares the axes, which takes half a minute for 24 parameters; these are not shared."""
    size, margin = len(labels), 0.9 / figure.get_figwidth() + 0.008
    side, large = (0.99 - margin) / size, size > _LARGE
    limits = [_limits(everyone, f"p{index}", value) for index, value in enumerate(best)]
    for column, row in combinations_with_replacement(range(size), 2):
        axes = figure.add_axes((margin + column * side, margin + (size - 1 - row) * side, side, side))
        axes.set(xlim=limits[column], ylim=(0, 1.08) if row == column else limits[row])
        for index, samples in enumerate(everyone):
            if {f"p{column}", f"p{row}"} <= samples.index.keys():
                _draw_panel(axes, samples, f"p{column}", f"p{row}", index)
        axes.axvline(best[column], **_BEST)
        if row != column:
            axes.axhline(best[row], **_BEST)
        for axis, place, outer in (
            (axes.xaxis, column, row == size - 1),
            (axes.yaxis, row, column == 0 and row > 0),
        ):
            if not outer and (large or (axis is axes.yaxis and row == column)):
                axis.set_visible(False)
                continue
            ticks = _ticks(*limits[place], most=3 if large else 4)
            axis.set_tick_params(tick2On=not large)
            axis.set_ticks(ticks, [f"{tick:g}".replace("-", "−") if outer else "" for tick in ticks], size=9)
            if outer:
                axis.set_label_text(f"${labels[place]}$", size=10 if large else 13)
                offset = -0.5 / (side * figure.get_figwidth())
                axis.set_label_coords(*((0.5, offset) if axis is axes.xaxis else (offset, 0.5)))
        if row == size - 1:
            axes.tick_params("x", labelrotation=45)


@styled
def triangle_figure(fit: Fit, *others: Fit, threshold: float | None = None) -> Figure:
    """The 68% and 95% contours of all sampled parameters, or of one ``threshold``'s; lines mark the best fit."""
    names = sorted(_varied(fit), key=fit.chain.sampled.index)
    if threshold is not None:
        names = [name for stem in _OWN if (name := f"{stem}_{magnitude_tag(threshold)}") in names]
    if not names:
        where = "" if threshold is None else f" of the threshold {threshold:g}"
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
    title, size = None if threshold is None else magnitude_label(threshold), max(width * 1.3, 10)
    figure.legend(
        handles=handles, loc="upper right", borderaxespad=1.5, title=title, fontsize=size, title_fontsize=size
    )
    stamp(figure, *fits)
    return figure
