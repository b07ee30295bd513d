"""Table cells in three notations. Whatever comes from a user's files passes through `text`, and stays text."""

import html
import math
import re
from typing import NamedTuple

from ..analysis.estimates import Estimate


class Cell(NamedTuple):
    plain: str
    latex: str
    html: str


_LATEX = {character: "\\" + character for character in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    "[": "{[}",  # these two would be read as options of the \\ before them
    "*": "{*}",
    "−": "$-$",
    "±": r"$\pm$",
    "²": "$^2$",
    "³": "$^3$",
    "χ": r"$\chi$",
    "σ": r"$\sigma$",
}

#: The LaTeX, without dollars, and the HTML of each parameter.
SYMBOLS = {
    "logMmin": (r"\log M_\mathrm{min}", "log <i>M</i><sub>min</sub>"),
    "sigma_logM": (r"\sigma_{\log M}", "<i>σ</i><sub>log <i>M</i></sub>"),
    "logM0": (r"\log M_0", "log <i>M</i><sub>0</sub>"),
    "logM1p": (r"\log M_1^{\prime}", "log <i>M</i><sub>1</sub>′"),
    "alpha": (r"\alpha", "<i>α</i>"),
    "p_rs": (r"p_\mathrm{rs}", "<i>p</i><sub>rs</sub>"),
    "p_rc": (r"p_\mathrm{rc}", "<i>p</i><sub>rc</sub>"),
    "f_sat": (r"f_\mathrm{sat}", "<i>f</i><sub>sat</sub>"),
    "n_g": (r"\bar n_g", "<i>n</i><sub>g</sub>"),
    "M_r": ("M_r", "<i>M</i><sub>r</sub>"),
    "chi2": (r"\chi^2", "<i>χ</i>²"),
    **{f"a{k}": (f"a_{k}", f"<i>a</i><sub>{k}</sub>") for k in range(3)},
}


def printable(words: str) -> str:
    """``words`` on one line, without control characters."""
    return "".join(character if character.isprintable() else " " for character in words)


def text(words: str) -> Cell:
    words = printable(words)
    return Cell(words, "".join(_LATEX.get(character, character) for character in words), html.escape(words))


def symbol(name: str) -> Cell:
    latex, markup = SYMBOLS[name]
    return Cell(name, f"${latex}$", markup)


def join(*parts: Cell | str) -> Cell:
    cells = [part if isinstance(part, Cell) else text(part) for part in parts]
    return Cell(*("".join(notation) for notation in zip(*cells, strict=True)))


def figure(value: float | None, form: str = "g") -> Cell:
    """A number; None is a dash."""
    if value is None:
        return Cell("-", "--", "–")
    plain = format(value, form)
    latex = re.sub(r"e\+?(-?)0*(\d+)", r"\\times10^{\1\2}", plain)
    return Cell(plain, f"${latex}$", plain.replace("-", "−"))


def _precision(value: float, error: float) -> tuple[int, int]:
    """The power of ten to take out, and the decimals that then give ``error`` two digits."""
    size = max(abs(value), error)
    power = math.floor(math.log10(size)) if size > 0 and not 0.01 <= size < 1e5 else 0
    return power, int(min(max(1 - math.floor(math.log10(error / 10**power)), 0), 8)) if error > 0 else 3


def _times(cell: Cell, power: int) -> Cell:
    if not power:
        return cell
    return join(
        "[",
        cell,
        "]",
        Cell(f" e{power}", rf"$\times10^{{{power}}}$", f" × 10<sup>{figure(power).html}</sup>"),
    )


def with_error(value: float, error: float) -> Cell:
    decimals = _precision(1.0, error)[1]
    return join(figure(value, f".{decimals}f"), " ± ", figure(error, f".{decimals}f"))


def interval(estimate: Estimate) -> Cell:
    """As in the paper: the best fit, then in brackets the median with its errors."""
    if estimate.median is None or estimate.minus is None or estimate.plus is None:
        return figure(None)
    if estimate.error == 0:
        return join(figure(estimate.median), " (fixed)")
    power, decimals = _precision(estimate.median, estimate.error)
    best, median, minus, plus = (
        figure(None if value is None else value / 10**power, f".{decimals}f") for value in estimate
    )
    errors = Cell(
        f" +{plus.plain} -{minus.plain}",
        f"$^{{+{plus.plain}}}_{{-{minus.plain}}}$",
        f'<span class="errors"><span>+{plus.plain}</span><span>−{minus.plain}</span></span>',
    )
    cell = _times(join(best, " (", median, errors, ")"), power)
    return cell._replace(latex=cell.latex.replace("$$", ""))
