"""The occupations against halo mass."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .._errors import HodsimError
from .._types import Array
from ..analysis.estimates import LEVELS
from ..analysis.fit import Fit
from ..model.populations import Population
from ..model.sample import Sample
from ..model.thresholds import Threshold, next_rarer
from .style import (
    DASHES,
    GALAXIES,
    GREY,
    literal,
    magnitude_colours,
    new_figure,
    plain_log,
    range_label,
    stamp,
    styled,
)

_SLICES, _DRAWS = 5, 400
_Range = tuple[Threshold, Threshold | None]


def _haloes(fit: Fit) -> tuple[Array, Array]:
    """Masses across the table, and the density of haloes that each stands for."""
    table = fit.best.table
    width = np.diff(table.log_mass_edges)[:, None] * ((np.arange(_SLICES) + 0.5) / _SLICES - 0.5)
    tilt = 12 * (table.mean_log_mass - table.log_mass) / np.diff(table.log_mass_edges) ** 2
    return (table.log_mass[:, None] + width).ravel(), (
        table.n_halo[:, None] * np.exp(tilt[:, None] * width)
    ).ravel()


def _galaxies(
    fit: Fit, params: Mapping[str, Any], edges: _Range, coloured: Sample | None = None
) -> Population:
    log_mass, n_halo = _haloes(fit)
    everyone = fit.galaxies.at_masses(params, *edges, log_mass)
    return (
        everyone
        if coloured is None
        else fit.galaxies.of_colour(everyone, params, coloured, n_halo, log_mass)[0]
    )


def _draw(
    axes: Axes, fit: Fit, edges: _Range, colour: object, label: str, coloured: Sample | None = None
) -> float:
    """Returns the occupation of the haloes that hold the typical galaxy."""
    log_mass, n_halo = _haloes(fit)
    centrals, satellites, _ = _galaxies(fit, fit.best.values, edges, coloured)
    draws = _galaxies(
        fit, {name: values[:_DRAWS, None] for name, values in fit.draws.params.items()}, edges, coloured
    )
    low, _, high = np.quantile(draws.centrals + draws.satellites, LEVELS, axis=0)
    axes.fill_between(
        log_mass, np.maximum(low, 1e-12), np.maximum(high, 1e-12), color=colour, alpha=0.25, lw=0
    )
    axes.plot(log_mass, total := centrals + satellites, color=colour, label=label)
    axes.plot(log_mass, satellites, color=colour, lw=0.8, ls=":")
    axes.set(xlim=fit.best.table.log_mass_edges[[0, -1]], xlabel=r"$\log\,(m\,/\,h^{-1}M_\odot)$")
    cumulative = np.cumsum(n_halo * total)
    return float(total[np.searchsorted(cumulative, cumulative[-1] / 2)]) or 1.0


def _finish(axes: list[Axes], typical: list[float]) -> None:
    """Set the scale that the panels share."""
    top = max(np.max(line.get_ydata()) for panel in axes for line in panel.lines)
    bottom = min(0.01, min(typical) / 20)
    axes[0].set(yscale="log", ylim=(bottom, np.clip(1.5 * top, 300 * bottom, 1000)))
    axes[0].set_ylabel(r"$\langle N \mid m \rangle$")
    plain_log(axes[0], "y")


def _key() -> list[Line2D]:
    return [
        Line2D([], [], color=GREY, label="best fit, with the 68% band"),
        Line2D([], [], color=GREY, lw=0.8, ls=":", label="satellites alone"),
    ]


@styled
def hod_figure(fit: Fit, *others: Fit) -> Figure:
    """The mean occupation by threshold and, if bins were fitted, by bin. The best fits of ``others`` are dashed."""
    others = tuple(
        other
        for other in others
        if set(other.thresholds) & set(fit.thresholds)
        and (len(other.thresholds) > 1 or len(fit.thresholds) == 1)
    )
    n_panels = 1 + any(bright is not None for _, bright in fit.ranges)
    figure = new_figure(4.6 * n_panels + 0.6, 4.6)
    axes, typical = list(figure.subplots(1, n_panels, sharey=True, squeeze=False)[0]), []
    for faint, colour in zip(fit.thresholds, magnitude_colours(len(fit.thresholds)), strict=True):
        for panel, bright in zip(axes, (None, next_rarer(faint, fit.thresholds)), strict=False):
            typical.append(_draw(panel, fit, (faint, bright), colour, range_label(fit, faint, bright)))
            for other, dashes in zip(others, cycle(DASHES), strict=False):
                if {faint, bright} <= {None, *other.thresholds}:
                    total = np.sum(_galaxies(other, other.best.values, (faint, bright))[:2], axis=0)
                    panel.plot(_haloes(other)[0], total, color=colour, lw=1, dashes=dashes)
    _finish(axes, typical)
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
    """The mean occupation of red and of blue galaxies in each bin."""
    if not (samples := list(fit.coloured.values())):
        raise HodsimError(f"{fit.label} was fitted without colour.")
    n_rows = -(-len(samples) // 4)
    n_columns = -(-len(samples) // n_rows)
    figure = new_figure(max(2.6 * n_columns + 0.6, 6), 3.1 * n_rows + 0.6)
    axes, typical = list(figure.subplots(n_rows, n_columns, sharey=True, squeeze=False).flat), []
    for panel, sample in zip(axes, samples, strict=False):
        for kind in ("red", "blue"):
            edges = sample.faint, sample.bright
            typical.append(_draw(panel, fit, edges, GALAXIES[kind][0], kind, replace(sample, colour=kind)))
        panel.set_title(range_label(fit, sample.faint, sample.bright))
    for panel in axes[len(samples) :]:
        panel.set_visible(False)
    _finish(axes, typical)
    figure.legend(
        handles=axes[0].get_legend_handles_labels()[0] + _key(), loc="outside upper center", ncols=4
    )
    stamp(figure, fit)
    return figure
