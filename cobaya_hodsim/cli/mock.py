"""Put galaxies in a halo catalogue, by the paper's or a chain's fitting functions, or by a chain's best fit."""

import argparse
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import HodsimError, number
from ..analysis.fitting_functions import FittingFunctions, NoFunctions
from ..mocks.files import check_mock_path, save_mock
from ..mocks.fixed import FixedHOD
from ..mocks.populate import Mock, make_mock
from ..model.thresholds import Threshold, text
from ._simulation import add_simulation_arguments, load_simulation, print_notes


def _threshold(word: str) -> Threshold:
    return word if word[:1].isalpha() else float(word)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_simulation_arguments(parser)
    parser.add_argument(
        "-o",
        "--output",
        default="mock.h5",
        metavar="FILE",
        help="an .h5, .hdf5, .fits or .csv file (default: mock.h5)",
    )
    parser.add_argument("--force", action="store_true", help="replace that file if it exists")
    group = parser.add_argument_group("the galaxies")
    group.add_argument(
        "--fit",
        default="paper",
        metavar="SOURCE",
        help="whose HOD: paper, a chain, or a report's folder or summary.json (default: paper)",
    )
    group.add_argument(
        "--best-fit",
        action="store_true",
        help="use the best fit of each threshold, as a fit without fitting functions does anyway",
    )
    group.add_argument(
        "--faint",
        type=_threshold,
        metavar="THRESHOLD",
        help="the faint limit (default: the fit's faintest threshold)",
    )
    group.add_argument("--seed", type=int, default=0, metavar="N", help="the random seed (default: 0)")
    group.add_argument("--no-colour", action="store_true", help="leave out the column is_red")
    group.add_argument(
        "--red-fraction",
        nargs=2,
        type=_threshold,
        action="append",
        default=[],
        metavar=("EDGE", "FRACTION"),
        help="the red fraction of the bin with this faint edge; may be repeated (default: the fitted data's)",
    )
    group.add_argument(
        "-p",
        "--packages-path",
        metavar="DIR",
        help="for a chain, where cobaya-install put the covariances (default: where the run found them)",
    )


def _functions(args: argparse.Namespace) -> FittingFunctions | FixedHOD:
    if args.fit == "paper":
        if args.best_fit:
            raise HodsimError("--best-fit needs a chain or a report: name it with --fit.")
        return FittingFunctions.published()
    path = Path(args.fit).expanduser()
    path = path / "summary.json" if (path / "summary.json").is_file() else path

    def read(kind: Any) -> Any:
        is_summary = path.suffix.lower() == ".json"
        return (
            kind.from_summary(path) if is_summary else kind.from_chain(path, packages_path=args.packages_path)
        )

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            functions = read(FixedHOD if args.best_fit else FittingFunctions)
        except NoFunctions:
            functions = read(FixedHOD)
    print_notes(str(warning.message) for warning in caught if warning.category is UserWarning)
    return functions


def _describe(mock: Mock) -> str:
    facts = [f"n_g = {len(mock) / mock.attrs['box_size'] ** 3:.4g} (h/Mpc)^3"]
    if len(mock):
        facts.append(f"{1 - np.mean(mock.columns['is_central']):.1%} satellites")
        facts += [f"{np.mean(mock.columns['is_red']):.1%} red"] if "is_red" in mock.columns else []
    return f"{len(mock):,} galaxies down to the threshold {text(mock.attrs['faint'])} ({', '.join(facts)})"


def run(args: argparse.Namespace) -> None:
    output = check_mock_path(args.output)
    if output.exists() and not args.force:
        raise HodsimError(f"{output} exists. Choose another name, or replace it with --force.")
    if output.exists() and any(
        Path(path).is_file() and output.samefile(path) for path in (*args.halos, args.snapshot or "")
    ):
        raise HodsimError(f"{output} is one of the inputs. Choose another name.")
    functions = _functions(args)
    halved = isinstance(functions, FixedHOD) and functions.galaxies.needs["halves"]
    halos, snapshot = load_simulation(args, getattr(functions, "split", None) if halved else None)
    mock = make_mock(
        halos,
        functions,
        snapshot=snapshot,
        faint=args.faint,
        seed=args.seed,
        colour=not args.no_colour,
        red_fraction={edge: number("--red-fraction", fraction) for edge, fraction in args.red_fraction},
        progress=True,
    )
    print_notes(mock.notes)
    save_mock(mock, output, progress=True)
    print(f"Wrote {_describe(mock)} to {output}.\nHOD: {functions.source}.")
