"""Table cells in three notations. Whatever comes from a user's files passes through `text`, and stays text."""

import html
import math
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from matplotlib.mathtext import MathTextParser

from ..analysis.estimates import Estimate
from ..model.symbols import SYMBOLS
from ..model.thresholds import Threshold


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

#: The HTML of each parameter that has a symbol.
_HTML = {
    "logMmin": "log <i>M</i><sub>min</sub>",
    "sigma_logM": "<i>σ</i><sub>log <i>M</i></sub>",
    "logM0": "log <i>M</i><sub>0</sub>",
    "logM1p": "log <i>M</i><sub>1</sub>′",
    "alpha": "<i>α</i>",
    "p_rs": "<i>p</i><sub>rs</sub>",
    "p_rc": "<i>p</i><sub>rc</sub>",
    "f_sat": "<i>f</i><sub>sat</sub>",
    "n_g": "<i>n</i><sub>g</sub>",
    "logMh": "log ⟨<i>M</i><sub>h</sub>⟩",
    "M_r": "<i>M</i><sub>r</sub>",
    "chi2": "<i>χ</i>²",
    **{f"a{k}": f"<i>a</i><sub>{k}</sub>" for k in range(3)},
}
_SYMBOLS = SYMBOLS | {"M_r": "M_r", "chi2": r"\chi^2", **{f"a{k}": f"a_{k}" for k in range(3)}}


def printable(words: str) -> str:
    """``words`` on one line, without control characters."""
    return "".join(character if character.isprintable() else " " for character in words)


def text(words: str) -> Cell:
    words = printable(words)
    return Cell(words, "".join(_LATEX.get(character, character) for character in words), html.escape(words))


def symbol(name: str) -> Cell:
    """A parameter's symbol, or else its name."""
    return Cell(name, f"${_SYMBOLS[name]}$", _HTML.get(name, name)) if name in _SYMBOLS else text(name)


def is_mathematics(label: str) -> bool:
    """Whether ``label`` is LaTeX, without its dollars, that Matplotlib can draw."""
    with suppress(ValueError):
        return "$" not in label and bool(label.strip()) and bool(MathTextParser("path").parse(f"${label}$"))
    return False


def quantity(label: str | None, thresholds: Sequence[Threshold]) -> Cell:
    """What the thresholds are values of: the Theory's option, be it words or mathematics."""
    if label is None:
        return (
            text("sample")
            if isinstance(thresholds[0], str)
            else symbol("M_r")
            if thresholds[0] < 0
            else text("threshold")
        )
    inner = printable(label).strip("$")
    if inner in _SYMBOLS or re.fullmatch(r"[A-Za-z ]{4,}", inner) or not is_mathematics(inner):
        return symbol(inner)
    plain = re.sub(r"\\(mathrm|rm)|[\\{}]", "", inner)
    return Cell(plain, f"${inner}$", html.escape(plain))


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
    if error == 0:
        return join(figure(round(value, 10) + 0.0), " (fixed)")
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
