"""What the figures of a fit share. Colours are Okabe and Ito's, and series also differ in marker or dash."""

import os
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec

import numpy as np
from matplotlib import colormaps, rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from .._files import atomic_path
from ..analysis.fit import Fit
from ..analysis.rebuild import quiet
from ..model.thresholds import Threshold
from .notation import Cell, is_mathematics, printable, quantity

_Arguments = ParamSpec("_Arguments")

#: The colour and marker of each kind of galaxy.
GALAXIES = {
    "all": ("#222222", "o"),
    "red": ("#d55e00", "s"),
    "blue": ("#0072b2", "^"),
    "cross": ("#009e73", "D"),
}
CHAIN_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9")
MARKERS = "o^vDPX"
DASHES = ((4, 2), (1, 1.5), (5, 1.5, 1, 1.5), (8, 2))
GREY = "#777777"
RADIUS = r"$r_p\ [h^{-1}\,\mathrm{Mpc}]$"
W_P = r"$w_p\ [h^{-1}\,\mathrm{Mpc}]$"

_RC: Any = {
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "font.size": 11,
    "axes.titlesize": 11,
    "axes.linewidth": 0.7,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "legend.frameon": False,
    "legend.fontsize": 10,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "text.usetex": False,
    **{f"{axis}tick.direction": "in" for axis in "xy"},
    "xtick.top": True,
    "ytick.right": True,
}


def styled(draw: Callable[_Arguments, Figure]) -> Callable[_Arguments, Figure]:
    """Draw in the report's style, leaving the user's settings as they were."""

    @wraps(draw)
    def wrapper(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> Figure:
        with rc_context(_RC):
            return draw(*args, **kwargs)

    return wrapper


def _dpi(figure: Figure) -> float:
    return min(180, 2800 / figure.get_figwidth())


def fix_layout(figure: Figure) -> None:
    """Lay a figure out for good. Otherwise it is drawn twice each time that it is saved."""
    if engine := figure.get_layout_engine():
        figure.set_dpi(_dpi(figure))
        FigureCanvasAgg(figure)
        with rc_context(_RC), quiet():
            engine.execute(figure)
            figure.set_layout_engine(None)


def save_figure(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Write a figure in the format of ``path``'s suffix."""
    options: Any = {
        ".pdf": {"metadata": {"CreationDate": None}},
        ".png": {"pil_kwargs": {"compress_level": 2}},
    }
    with rc_context(_RC), quiet(), atomic_path(path) as temporary:
        figure.savefig(temporary, dpi=_dpi(figure), **options.get(temporary.suffix, {}))


def literal(words: str) -> str:
    """A name from a user's file, in a form that Matplotlib does not read as mathematics or hide."""
    words = printable(words).replace("\\", "/").replace("$", r"\$")
    return f" {words}" if words.startswith("_") else words


def drawn(cell: Cell) -> str:
    """A symbol as mathematics, or a name as it is."""
    return (
        cell.latex if cell.latex.startswith("$") and is_mathematics(cell.latex[1:-1]) else literal(cell.plain)
    )


def range_label(fit: Fit, faint: Threshold, bright: Threshold | None = None) -> str:
    """Which galaxies a threshold or a bin holds."""
    if isinstance(faint, str):
        return literal(faint)
    name = drawn(quantity(fit.theory.quantity, fit.thresholds))
    if bright is None:
        return f"{name} ${'<' if faint < 0 else '>'} {faint:g}$"
    low, high = sorted([faint, float(bright)])
    return f"${low:g} <$ {name} $< {high:g}$"


def magnitude_colours(number: int) -> np.ndarray:
    """Dark for the brightest, light for the faintest: the order survives any kind of colour vision."""
    return colormaps["viridis"](np.linspace(0.05, 0.85, number))


def plain_log(axes: Axes, which: str = "xy") -> None:
    """Logarithmic axes labelled 0.1, 1, 10."""
    for name in which:
        getattr(axes, f"set_{name}scale")("log")
        axis = getattr(axes, f"{name}axis")
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        low, high = getattr(axes, f"get_{name}lim")()
        few = FuncFormatter(lambda value, _: f"{value:g}" if f"{value:e}"[0] in "25" else "")
        axis.set_minor_formatter(NullFormatter() if high > 30 * low else few)


def stamp(figure: Figure, *fits: Fit, remark: str = "") -> None:
    """Say in the corner what a figure must not be shown without, since figures travel alone."""
    remarks = [remark] * bool(remark)
    remarks += ["emulator-derived table"] * any("emulator" in fit.best.table.source for fit in fits)
    remarks += ["chain not converged"] * (not all(fit.convergence["converged"] for fit in fits))
    if remarks:
        size = max(8, figure.get_figwidth() * 0.75)
        figure.text(0.995, 0.002, "; ".join(remarks), ha="right", va="bottom", color=GREY, size=size)


def new_figure(width: float, height: float) -> Figure:
    """A figure that keeps a strip free for `stamp`."""
    figure = Figure(figsize=(width, height))
    strip = 0.12 / height
    figure.set_layout_engine("constrained", rect=(0, strip, 1, 1 - strip))
    return figure
