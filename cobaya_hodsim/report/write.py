"""Everything that a chain gives, written to one folder."""

import json
import os
import re
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from .._errors import HodsimError
from .._files import write_text
from ..analysis.fit import Fit
from ..figures.clustering import clustering_figure, error_figure, lensing_figure, threshold_figure
from ..figures.notation import printable
from ..figures.occupations import colour_hod_figure, hod_figure
from ..figures.style import fix_layout, save_figure
from ..figures.trends import parameter_figure
from ..figures.triangles import parameters_of, triangle_figure
from ..model.thresholds import tag, text
from .page import html_page
from .result_tables import Summary, provenance, result_tables
from .summary import summarise

#: The names of the files that a report may write.
_OWN_FILE = re.compile(
    r"report\.html|summary\.json|tables\.tex|"
    r"(clustering|lensing|hod|hod_colour|parameters|thresholds|errors|triangle(_\w+)?)\.(pdf|png)"
)
_LARGEST_TRIANGLE = 32


def report_files(folder: Path) -> list[Path]:
    """The files of an earlier report in ``folder``."""
    if folder.exists() and not folder.is_dir():
        raise HodsimError(f"{folder} is a file, but a report is a folder. Choose another name.")
    return sorted(path for path in folder.glob("*") if _OWN_FILE.fullmatch(path.name))


def _whole_triangle(fit: Fit, *others: Fit) -> Figure:
    if len(fit.sampled) > _LARGEST_TRIANGLE:
        raise HodsimError(
            f"{len(fit.sampled)} parameters are too many to read; triangle_figure(fit) draws them."
        )
    return triangle_figure(fit, *others)


def _plan(fit: Fit, others: tuple[Fit, ...]) -> Iterator[tuple[str, str, Callable[[], Figure]]]:
    """Each figure's file name, caption and maker."""
    kinds = {sample.is_lensing for like in fit.likelihoods for sample in like.data_set.samples}
    if False in kinds:
        yield "clustering", "Projected clustering against the data", partial(clustering_figure, fit, *others)
    if True in kinds:
        yield "lensing", "Lensing against the data", partial(lensing_figure, fit, *others)
    yield "hod", "The mean occupation of haloes", partial(hod_figure, fit, *others)
    yield "hod_colour", "The occupation of red and blue galaxies", partial(colour_hod_figure, fit)
    yield "parameters", "The parameters against the threshold", partial(parameter_figure, fit, *others)
    caption = "The fitting functions against the threshold samples and the luminosity function"
    if fit.is_sdss:
        yield "thresholds", caption, partial(threshold_figure, fit)
    yield "errors", "Simulation errors against data errors", partial(error_figure, fit)
    for threshold in fit.thresholds if len(fit.thresholds) > 1 else ():
        if parameters_of(fit, threshold):
            draw = partial(triangle_figure, fit, *others, threshold=threshold)
            yield f"triangle_{tag(threshold)}", f"The posterior of the threshold {text(threshold)}", draw
    yield (
        "triangle",
        "The whole posterior, with the best fit as dashed lines",
        partial(_whole_triangle, fit, *others),
    )


def summarise_all(fit: Fit, *others: Fit) -> dict[str, Any]:
    """The contents of ``summary.json``, before any figure is drawn."""
    left_out, check = [], None
    try:
        if "p_rs" not in fit.fitting_functions().functions and fit.coloured:
            left_out.append("The fitting function of p_rs: it takes colour data in three or more bins.")
    except HodsimError as error:
        left_out.append(str(error))
    with suppress(HodsimError):  # its figure gives the reason
        check = fit.threshold_check
    return {**summarise(fit, check), "overlaid": [summarise(other) for other in others], "left_out": left_out}


def _warnings(summary: Summary) -> list[str]:
    return [printable(warning) for item in (summary, *summary["overlaid"]) for warning in item["warnings"]]


def terminal_text(summary: Summary) -> str:
    """The warnings, the provenance, the tables and what was left out."""
    blocks = [f"WARNING: {warning}" for warning in _warnings(summary)]
    blocks.append("\n".join(printable(f"{heading}: {fact}") for heading, fact in provenance(summary).items()))
    blocks += [table.plain() for table in result_tables(summary)]
    blocks.append("\n".join(printable(f"Left out. {line}") for line in summary["left_out"]))
    return "\n\n".join(filter(None, blocks))


def _latex(summary: Summary) -> str:
    comments = [f"WARNING: {warning}" for warning in _warnings(summary)]
    comments += [printable(f"{heading}: {fact}") for heading, fact in provenance(summary).items()]
    header = "".join(
        f"% {comment.replace('^', ' ')}\n" for comment in comments
    )  # TeX reads ^^M as a line end
    return "\n".join([header, *(table.latex() + "\n" for table in result_tables(summary))])


def write_report(
    folder: str | os.PathLike[str], fit: Fit, *others: Fit, draw: bool = True, progress: bool = False
) -> dict[str, Any]:
    """Write the tables, figures and page of ``fit``, with ``others`` overlaid, and return the summary.

    An earlier report in ``folder`` is replaced; other files there are left alone. ``progress`` prints the
    tables, and each step as it comes.
    """
    folder = Path(folder).expanduser()
    stale = report_files(folder)
    plan = list(_plan(fit, others)) if draw else []
    captions: dict[Path, str] = {}

    def say(words: str) -> None:
        if progress:
            print(f"hodsim: {words}", file=sys.stderr, flush=True)

    for item in (fit, *others):
        say(f"finding the best fit of {printable(item.label)}")
        say(f"the least chi2 is {item.best.chi2:.2f}")
    say("making the tables")
    summary = summarise_all(fit, *others)
    if progress:
        print(terminal_text(summary), flush=True)
    for name, caption, make in plan:
        try:
            figure = make()
        except HodsimError as error:
            summary["left_out"].append(f"{caption}: {error}")
            say(f"left out {name}: {printable(str(error))}")
            continue
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")  # in a user's names
            fix_layout(figure)
            save_figure(figure, folder / f"{name}.png")
            save_figure(figure, folder / f"{name}.pdf")
        captions[folder / f"{name}.png"] = f"{caption}."
        say(f"drew {name}")
    latex = _latex(summary)
    write_text(folder / "tables.tex", latex)
    write_text(folder / "summary.json", json.dumps(summary, indent=1, allow_nan=False) + "\n")
    write_text(folder / "report.html", html_page(summary, result_tables(summary), latex, captions))
    for path in stale:
        if path.suffix in (".png", ".pdf") and path.with_suffix(".png") not in captions:
            path.unlink()
    return summary
