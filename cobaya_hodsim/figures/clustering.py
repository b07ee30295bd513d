"""w_p, ΔΣ and n_g against the data."""

from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from .._errors import HodsimError
from ..analysis.fit import Fit
from ..analysis.fitting_functions import METHODS
from .style import (
    DASHES,
    GALAXIES,
    GREY,
    RADIUS,
    W_P,
    literal,
    magnitude_colours,
    new_figure,
    plain_log,
    range_label,
    stamp,
    styled,
)

_COLUMNS = 4
_KIND_LABELS = {"all": "all galaxies", "red": "red", "blue": "blue", "cross": "red × blue"}
#: Residuals of different colours are set slightly apart in r_p.
_SHIFTS = {"all": 1, "red": 1.09, "blue": 1 / 1.09, "cross": 1.18}
_STAGGER = 0.25
_AXES = {"w_p": W_P, "delta_sigma": r"$\Delta\Sigma\ [h\,M_\odot\,\mathrm{pc}^{-2}]$"}


def _panels(fit: Fit, statistic: str = "w_p") -> list[dict[str, str]]:
    """The samples of each panel, by colour: those of one luminosity go together."""
    panels: dict[tuple[int, int, int], dict[str, str]] = {}
    for name, item in fit.best.samples.items():
        if item.measurement.sample.statistic != statistic:
            continue
        sample, copy = item.measurement.sample, 0
        place = fit.thresholds.index(sample.faint), (None, *fit.thresholds).index(sample.bright)
        while sample.colour in panels.setdefault(key := (*place, copy), {}):
            copy += 1
        panels[key][sample.colour] = name
    return [panels[key] for key in sorted(panels)]


def _title(fit: Fit, names: list[str]) -> str:
    sample = fit.best.samples[names[0]].measurement.sample
    usual = all(
        name.startswith((*GALAXIES, "bin_", "threshold_", "delta_sigma_")) or name == sample.faint
        for name in names
    )
    return ("" if usual else literal(", ".join(names)[:40]) + "\n") + range_label(
        fit, sample.faint, sample.bright
    )


def _draw_sample(top: Axes, bottom: Axes, fit: Fit, name: str, others: tuple[Fit, ...]) -> None:
    item, (low, _, high) = fit.best.samples[name], fit.bands[name]
    data, errors = item.measurement, item.measurement.errors
    colour, marker = GALAXIES[data.sample.colour]
    top.fill_between(data.r_p, low, high, color=colour, alpha=0.25, lw=0)
    top.plot(data.r_p, item.w_p, color=colour, lw=1.1, marker="_" if len(errors) == 1 else None, ms=12)
    top.errorbar(data.r_p, data.w_p, errors, fmt=marker, color=colour, mfc="white", mew=0.9, elinewidth=0.8)
    bottom.fill_between(
        data.r_p, (low - item.w_p) / errors, (high - item.w_p) / errors, color=colour, alpha=0.15, lw=0
    )
    bottom.plot(
        data.r_p * _SHIFTS[data.sample.colour], (data.w_p - item.w_p) / errors, marker, color=colour, ms=3
    )
    for other, dashes in zip(others, cycle(DASHES), strict=False):
        for theirs in other.best.samples.values():
            if theirs.measurement.sample == data.sample:
                top.plot(data.r_p, theirs.w_p, color=colour, lw=1, dashes=dashes)
                bottom.plot(data.r_p, (theirs.w_p - item.w_p) / errors, color=colour, lw=1, dashes=dashes)


def clustering_figure(fit: Fit, *others: Fit) -> Figure:
    """w_p of all, red and blue galaxies: the data, the best fit, the 68% band and the residuals.

    The best fits of ``others`` are dashed, where they fitted the same samples.
    """
    return _against_data(fit, others, "w_p")


def lensing_figure(fit: Fit, *others: Fit) -> Figure:
    """As `clustering_figure`, for ΔΣ."""
    return _against_data(fit, others, "delta_sigma")


@styled
def _against_data(fit: Fit, others: tuple[Fit, ...], statistic: str) -> Figure:
    items = [item for item in fit.best.samples.values() if item.measurement.sample.statistic == statistic]
    if not (own := [item.measurement.sample for item in items]):
        raise HodsimError(f"{fit.label} fitted no {statistic}.")
    others = tuple(
        other
        for other in others
        if len(other.thresholds) > 1 or other.thresholds == fit.thresholds
        if any(item.measurement.sample in own for item in other.best.samples.values())
    )
    panels = _panels(fit, statistic)
    n_rows = -(-len(panels) // _COLUMNS)
    n_columns = -(-len(panels) // n_rows)
    figure = new_figure(max(2.6 * n_columns + 0.6, 5), 4 * n_rows + 0.5)
    axes = figure.subplots(
        2 * n_rows, n_columns, sharex=True, sharey="row", height_ratios=[3, 1] * n_rows, squeeze=False
    )
    for index in range(n_rows * n_columns):
        row, column = divmod(index, n_columns)
        top, bottom = axes[2 * row : 2 * row + 2, column]
        if index >= len(panels):
            top.set_visible(False)
            bottom.set_visible(False)
            continue
        bottom.axhline(0, color=GREY, lw=0.6)
        for name in panels[index].values():
            _draw_sample(top, bottom, fit, name, others)
        top.set_title(_title(fit, list(panels[index].values())))
        bottom.set_xlabel(RADIUS)
        bottom.tick_params(labelbottom=True)
    shown = np.concatenate([values for item in items for values in (item.w_p, item.measurement.w_p)])
    shown = shown[shown > 0] if shown.max() > 0 else np.ones(1)
    for top, bottom in axes[:, 0].reshape(-1, 2):
        top.set_yscale("log")
        top.set(ylabel=_AXES[statistic], ylim=(max(shown.min(), 1e-5 * shown.max()) / 1.8, shown.max() * 1.8))
        top.set_xscale("log")
        plain_log(top)
        reach = max(2.9, *1.08 * np.abs(bottom.get_ylim()))
        bottom.set(ylabel=r"$(\mathrm{data} - \mathrm{fit}) / \sigma$", ylim=(-reach, reach))
        bottom.yaxis.set_major_locator(MaxNLocator(4, symmetric=True, integer=True))
    handles: list = [
        Line2D([], [], color=colour, marker=marker, mfc="white", ls="", label=_KIND_LABELS[kind])
        for kind, (colour, marker) in GALAXIES.items()
        if any(sample.colour == kind for sample in own)
    ]
    handles += [
        Line2D([], [], color=GREY, label="best fit"),
        Patch(color=GREY, alpha=0.3, lw=0, label="68% band"),
    ]
    for other, dashes in zip(others, cycle(DASHES), strict=False):
        handles.append(Line2D([], [], color=GREY, dashes=dashes, label=literal(other.label)))
    figure.legend(
        handles=handles, loc="outside upper center", ncols=min(len(handles), n_columns + 3), columnspacing=1.2
    )
    stamp(figure, fit, *others)
    return figure


@styled
def threshold_figure(fit: Fit) -> Figure:
    """The chain's fitting functions against the nine SDSS threshold samples and the luminosity function."""
    items = list(fit.threshold_check.values())
    figure = new_figure(10, 5.8)
    axes = figure.subplot_mosaic("ab;ac", height_ratios=[3, 1], width_ratios=[1.25, 1])
    left, right, ratio = axes["a"], axes["b"], axes["c"]
    ratio.sharex(right)
    magnitudes = [float(item.measurement.sample.faint) for item in items]
    right.plot(magnitudes, [item.n_g for item in items], color=GREY)
    ratio.axhline(1, color=GREY)
    for index, (item, colour) in enumerate(zip(items, magnitude_colours(len(items)), strict=True)):
        data, scale = item.measurement, 10 ** (-_STAGGER * index)
        faint = float(data.sample.faint)
        style = {
            "fmt": "o",
            "color": colour,
            "mfc": colour if faint in fit.thresholds else "white",
            "elinewidth": 0.8,
        }
        left.plot(data.r_p, item.w_p * scale, color=colour)
        left.errorbar(data.r_p, data.w_p * scale, data.errors * scale, **style)
        beside = {"xytext": (-7, 0), "textcoords": "offset points", "ha": "right", "va": "center", "size": 9}
        left.annotate(f"${faint:g}$", (data.r_p[0], data.w_p[0] * scale), **beside)  # type: ignore[arg-type]
        if data.n_g and data.n_g_error:
            right.errorbar(faint, data.n_g, data.n_g_error, ms=5, **style)
            ratio.errorbar(faint, data.n_g / item.n_g, data.n_g_error / item.n_g, ms=5, **style)
    left.set(xscale="log", yscale="log", xlabel=RADIUS, ylabel=f"{W_P}, each {_STAGGER} dex below the last")
    left.set_xlim(left=items[0].measurement.r_p[0] / 2)
    left.set_ylim(bottom=abs(items[-1].w_p[-1]) * scale / 3)
    plain_log(left)
    right.set(yscale="log", ylabel=r"$\bar n_g(< M_r)\ [h^3\,\mathrm{Mpc}^{-3}]$")
    right.tick_params(labelbottom=False)
    ratio.set(xlabel="$M_r$", ylabel="data / model")
    handles = [
        Line2D([], [], color=GREY, label=f"functions {METHODS[fit.fitting_functions().method]}"),
        Line2D([], [], color=GREY, marker="o", ls="", label="SDSS, at a threshold of the fit"),
        Line2D([], [], color=GREY, marker="o", mfc="white", ls="", label="SDSS, at another"),
    ]
    right.legend(handles=handles, loc="lower right")
    stamp(figure, fit)
    return figure


@styled
def error_figure(fit: Fit) -> Figure:
    """The relative error of each w_p from the simulations, at the best fit, beside that of the data."""
    if not (errors := fit.best.simulation_errors):
        raise HodsimError(
            f"The table {fit.best.table.name} has no errors: they come from combining several boxes."
        )
    kinds = {fit.best.samples[name].measurement.sample.colour for name in errors}
    figure = new_figure(3.6 * len(kinds) + 1.4, 4.6)
    axes = figure.subplots(1, len(kinds), sharex=True, sharey=True, squeeze=False)[0]
    by_kind = dict(zip((kind for kind in GALAXIES if kind in kinds), axes, strict=True))
    panels, handles = _panels(fit), []
    for panel, colour in zip(panels, magnitude_colours(len(panels)), strict=True):
        for kind, name in panel.items():
            if name in errors:
                data, size = fit.best.samples[name].measurement, np.abs(fit.best.samples[name].w_p)
                by_kind[kind].plot(data.r_p, data.errors / size, "D-", color=colour, ms=3.5)
                by_kind[kind].plot(data.r_p, errors[name] / size, "s:", color=colour, mfc="white", ms=3.5)
        handles.append(Patch(color=colour, label=_title(fit, list(panel.values()))))
    for kind, panel_axes in by_kind.items():
        panel_axes.set(xscale="log", yscale="log", xlabel=RADIUS, title=_KIND_LABELS[kind])
    plain_log(axes[0])
    axes[0].set_ylabel("error / best-fit $w_p$")
    lines = [
        Line2D([], [], color=GREY, marker="D", label="data"),
        Line2D([], [], color=GREY, marker="s", mfc="white", ls=":", label="simulations"),
    ]
    figure.legend(handles=[*lines, *handles], loc="outside upper center", ncols=min(3 * len(kinds), 6))
    stamp(figure, fit)
    return figure
