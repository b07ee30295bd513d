"""The parameters against the threshold."""

from contextlib import suppress
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._errors import HodsimError
from .._types import Array
from ..analysis.estimates import Estimate, paper_trends
from ..analysis.fit import Fit
from ..analysis.fitting_functions import METHODS, FittingFunctions
from .notation import quantity, symbol
from .style import CHAIN_COLOURS, DASHES, GREY, MARKERS, drawn, literal, new_figure, stamp, styled

_Points = list[tuple[float, Estimate]]


def _series(fits: list[Fit]) -> list[tuple[str, dict[str, _Points]]]:
    """A series for each chain, except that fits of different single thresholds make one together."""
    singles = [fit for fit in fits if len(fit.thresholds) == 1]
    if len(singles) < 2 or len({fit.thresholds for fit in singles}) < len(singles):
        singles = []
    groups = [(literal(fit.label), [fit]) for fit in fits if fit not in singles]
    groups += [("one threshold at a time", singles)] * bool(singles)
    fields = dict.fromkeys(field for fit in fits for field in fit.trends)
    return [
        (
            label,
            {field: [pair for fit in own for pair in fit.trends.get(field, {}).items()] for field in fields},
        )
        for label, own in groups
    ]


def _draw_estimates(axes: Axes, points: _Points, shift: float, **style: Any) -> Array:
    places, (best, median, minus, plus) = (
        np.array([edge for edge, _ in points]),
        np.transpose([e for _, e in points]),
    )
    axes.errorbar(places + shift, median, [minus, plus], elinewidth=0.9, ms=4.5, **style)
    return np.array([places + shift, best])


@styled
def parameter_figure(fit: Fit, *others: Fit, paper: bool = True) -> Figure:
    """Each parameter against the threshold, with ``fit``'s fitting function; for SDSS, with the paper's values."""
    if isinstance(first := fit.thresholds[0], str):
        raise HodsimError(f"The thresholds of {fit.label} are names.")
    alike = [
        item for item in (fit, *others) if not isinstance(own := item.thresholds[0], str) and own * first > 0
    ]
    series, paper, functions = _series(alike), paper and any(item.is_sdss for item in alike), None
    with suppress(HodsimError):
        functions = fit.fitting_functions()
    places = [edge for _, trends in series for points in trends.values() for edge, _ in points]
    if len(set(places)) == 1 and not paper:
        raise HodsimError(f"{fit.label} has one threshold.")
    fields, apart = list(series[0][1]), 0.023 * (np.ptp(places) or 3)
    figure = new_figure(10.5, 3 * -(-len(fields) // 3) + 0.4)
    axes, name = (
        figure.subplots(-(-len(fields) // 3), 3).flat,
        drawn(quantity(fit.theory.quantity, fit.thresholds)),
    )
    for panel, field in zip(axes, fields, strict=False):
        if functions and field in functions.functions:
            function = functions[field]
            grid = np.linspace(function.range[0] - 2 * apart, function.range[1] + 2 * apart, 120)
            panel.fill_between(grid, *function.band(grid), color=CHAIN_COLOURS[0], alpha=0.15, lw=0)
            panel.plot(
                grid,
                function.values(grid),
                color=CHAIN_COLOURS[0],
                label=f"its function, {METHODS[functions.method]}",
            )
        for index, ((label, trends), colour, marker) in enumerate(
            zip(series, cycle(CHAIN_COLOURS), cycle(MARKERS), strict=False)
        ):
            if trends[field]:
                best = _draw_estimates(
                    panel, trends[field], apart * index, fmt=marker, color=colour, label=label
                )
                if index == 0:
                    panel.plot(*best, "x", color="black", ms=4, mew=0.8, zorder=5, label="its best fit")
        if paper and field in paper_trends():
            grid = np.linspace(-22.15, -18.85, 120)
            panel.plot(
                grid, FittingFunctions.published()[field].values(grid), color=GREY, lw=1, dashes=DASHES[0]
            )
            points = list(paper_trends()[field].items())
            _draw_estimates(panel, points, -apart, fmt="s", color=GREY, mfc="white", label="Paul et al. 2019")
        panel.set(xlabel=name + " at the bin's faint edge" * (field == "p_rs"), ylabel=drawn(symbol(field)))
    for panel in axes[len(fields) :]:
        panel.set_visible(False)
    found = {
        label: handle
        for panel in figure.axes
        for handle, label in zip(*panel.get_legend_handles_labels(), strict=True)
    }
    order = dict.fromkeys([series[0][0], "its best fit", *found])
    figure.legend(
        [found[label] for label in order], list(order), loc="outside upper center", ncols=min(len(order), 5)
    )
    stamp(figure, fit, *others)
    return figure
