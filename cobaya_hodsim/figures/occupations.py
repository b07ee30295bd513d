"""The occupations against halo mass, and their parameters against M_r."""

from collections.abc import Callable, Mapping
from functools import partial
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .._errors import HodsimError
from .._types import Array
from ..analysis.estimates import LEVELS, Estimate, paper_trends
from ..analysis.fit import Fit
from ..analysis.fitting_functions import FittingFunctions
from ..model.occupation import ThresholdHOD
from ..model.sample import magnitude_tag
from .notation import SYMBOLS
from .style import (
    CHAIN_COLOURS,
    DASHES,
    GALAXIES,
    GREY,
    MARKERS,
    literal,
    magnitude_colours,
    magnitude_label,
    new_figure,
    plain_log,
    stamp,
    styled,
)

_Occupation = Callable[[Mapping[str, float], Array], Array]
_LEAST_OCCUPATION = 0.01


def _occupation(
    faint: float, bright: float | None, kind: str, values: Mapping[str, float], log_mass: Array
) -> Array:
    """Centrals and satellites: (2, mass)."""
    brighter = None if bright is None else ThresholdHOD.from_params(values, bright)
    both = np.array(ThresholdHOD.from_params(values, faint).in_bin(log_mass, brighter))
    if kind == "all":
        return both
    red = np.array([[values[f"{name}_{magnitude_tag(faint)}"]] for name in ("p_rc", "p_rs")])
    return both * (red if kind == "red" else 1 - red)


def _log_masses(fit: Fit) -> Array:
    edges = fit.best.table.log_mass_edges
    return np.linspace(edges[0], edges[-1], 400)


def _draw_occupation(axes: Axes, fit: Fit, occupation: _Occupation, colour: object, label: str) -> None:
    log_mass = _log_masses(fit)
    centrals, satellites = occupation(fit.best.values, log_mass)
    low, _, high = np.quantile(
        [occupation(draw.values, log_mass).sum(0) for draw in fit.draws], LEVELS, axis=0
    )
    axes.fill_between(log_mass, np.maximum(low, 1e-9), np.maximum(high, 1e-9), color=colour, alpha=0.25, lw=0)
    axes.plot(log_mass, centrals + satellites, color=colour, label=label)
    axes.plot(log_mass, satellites, color=colour, lw=0.8, ls=":")
    axes.set(xlim=log_mass[[0, -1]], xlabel=r"$\log\,(m\,/\,h^{-1}M_\odot)$")


def _finish(axes: list[Axes]) -> None:
    """Set the scale that the panels share."""
    top = max(np.max(line.get_ydata()) for panel in axes for line in panel.lines)
    axes[0].set(yscale="log", ylim=(_LEAST_OCCUPATION, np.clip(1.5 * top, 3, 1000)))
    axes[0].set_ylabel(r"$\langle N \mid m \rangle$")
    plain_log(axes[0], "y")


def _key() -> list[Line2D]:
    return [
        Line2D([], [], color=GREY, label="best fit, with the 68% band"),
        Line2D([], [], color=GREY, lw=0.8, ls=":", label="satellites alone"),
    ]


@styled
def hod_figure(fit: Fit, *others: Fit) -> Figure:
    """The mean occupation by threshold and by luminosity bin. The best fits of ``others`` are dashed."""
    others = tuple(
        other
        for other in others
        if set(other.thresholds) & set(fit.thresholds)
        and (len(other.thresholds) > 1 or len(fit.thresholds) == 1)
    )
    n_panels = min(len(fit.thresholds), 2)
    figure = new_figure(4.6 * n_panels + 0.6, 4.6)
    axes = list(figure.subplots(1, n_panels, sharey=True, squeeze=False)[0])
    brighter = [None, *fit.thresholds]
    for index, (faint, colour) in enumerate(
        zip(fit.thresholds, magnitude_colours(len(fit.thresholds)), strict=True)
    ):
        for panel, bright in zip(axes, (None, brighter[index]), strict=False):
            occupation = partial(_occupation, faint, bright, "all")
            _draw_occupation(panel, fit, occupation, colour, magnitude_label(faint, bright))
            for other, dashes in zip(others, cycle(DASHES), strict=False):
                if {faint, bright} <= {None, *other.thresholds}:
                    log_mass = _log_masses(fit)
                    panel.plot(
                        log_mass,
                        occupation(other.best.values, log_mass).sum(0),
                        color=colour,
                        lw=1,
                        dashes=dashes,
                    )
    _finish(axes)
    for panel in axes:
        panel.legend(loc="upper left")
    handles = _key() + [
        Line2D([], [], color=GREY, dashes=dashes, label=literal(other.label))
        for other, dashes in zip(others, cycle(DASHES), strict=False)
    ]
    figure.legend(handles=handles, loc="outside upper center", ncols=2 * n_panels)
    stamp(figure, fit, *others)
    return figure


@styled
def colour_hod_figure(fit: Fit) -> Figure:
    """The mean occupation of red and of blue galaxies in each luminosity bin."""
    if not (samples := list(fit.coloured.values())):
        raise HodsimError(f"{fit.label} was fitted without colour.")
    n_rows = -(-len(samples) // 4)
    n_columns = -(-len(samples) // n_rows)
    figure = new_figure(max(2.6 * n_columns + 0.6, 6), 3.1 * n_rows + 0.6)
    axes = list(figure.subplots(n_rows, n_columns, sharey=True, squeeze=False).flat)
    for panel, sample in zip(axes, samples, strict=False):
        for kind in ("red", "blue"):
            _draw_occupation(
                panel, fit, partial(_occupation, sample.faint, sample.bright, kind), GALAXIES[kind][0], kind
            )
        panel.set_title(magnitude_label(sample.faint, sample.bright))
    for panel in axes[len(samples) :]:
        panel.set_visible(False)
    _finish(axes)
    figure.legend(
        handles=axes[0].get_legend_handles_labels()[0] + _key(), loc="outside upper center", ncols=4
    )
    stamp(figure, fit)
    return figure


def _series(fits: tuple[Fit, ...]) -> list[tuple[str, dict[str, list[tuple[float, Estimate]]]]]:
    """A series for each chain, except that fits of different single thresholds make one together."""
    singles = [fit for fit in fits if len(fit.thresholds) == 1]
    if len(singles) < 2 or len({fit.thresholds for fit in singles}) < len(singles):
        singles = []
    groups = [(literal(fit.label), [fit]) for fit in fits if fit not in singles]
    groups += [("one threshold at a time", singles)] * bool(singles)
    return [
        (
            label,
            {
                name: [pair for fit in own for pair in fit.trends.get(name, {}).items()]
                for name in paper_trends()
            },
        )
        for label, own in groups
    ]


def _draw_estimates(axes: Axes, pairs: list[tuple[float, Estimate]], shift: float, **style: object) -> Array:
    magnitudes, (best, median, minus, plus) = (
        np.array([edge for edge, _ in pairs]),
        np.transpose([e for _, e in pairs]),
    )
    axes.errorbar(magnitudes + shift, median, [minus, plus], elinewidth=0.9, ms=4.5, **style)  # type: ignore[arg-type]
    return np.array([magnitudes + shift, best])


@styled
def parameter_figure(fit: Fit, *others: Fit, paper: bool = True) -> Figure:
    """Each HOD parameter and p_rs against M_r, with ``fit``'s fitting function and the paper's values."""
    series = _series((fit, *others))
    names = [name for name in paper_trends() if any(trends[name] for _, trends in series)]
    functions = fit.fitting_functions().functions if len(fit.thresholds) >= 3 else {}
    figure = new_figure(10.5, 6.4)
    axes = figure.subplots(2, 3).flat
    for panel, name in zip(axes, names, strict=False):
        if name in functions:
            function = functions[name]
            grid = np.linspace(function.range[0] - 0.15, function.range[1] + 0.15, 200)
            values, errors = function.values(grid), function.error(grid)
            panel.fill_between(
                grid, values - errors, values + errors, color=CHAIN_COLOURS[0], alpha=0.15, lw=0
            )
            panel.plot(grid, values, color=CHAIN_COLOURS[0], label="its fitting function")
        styles = zip(series, cycle(CHAIN_COLOURS), cycle(MARKERS), strict=False)
        for index, ((label, trends), colour, marker) in enumerate(styles):
            if trends[name]:
                best = _draw_estimates(
                    panel, trends[name], 0.07 * index, fmt=marker, color=colour, label=label
                )
                if index == 0:
                    panel.plot(*best, "x", color="black", ms=4, mew=0.8, zorder=5, label="its best fit")
        if paper:
            grid = np.linspace(-22.15, -18.85, 200)
            panel.plot(
                grid, FittingFunctions.published()[name].values(grid), color=GREY, lw=1, dashes=DASHES[0]
            )
            pairs = list(paper_trends()[name].items())
            _draw_estimates(panel, pairs, -0.07, fmt="s", color=GREY, mfc="white", label="Paul et al. 2019")
        panel.set(
            xlabel="$M_r$ at the bin's faint edge" if name == "p_rs" else "$M_r$",
            ylabel=f"${SYMBOLS[name][0]}$",
        )
    for panel in axes[len(names) :]:
        panel.set_visible(False)
    found = {
        label: handle
        for panel in figure.axes
        for handle, label in zip(*panel.get_legend_handles_labels(), strict=True)
    }
    order = dict.fromkeys([series[0][0], "its best fit", *found])
    figure.legend(
        [found[label] for label in order], list(order), loc="outside upper center", ncols=min(len(order), 6)
    )
    stamp(figure, fit, *others)
    return figure
