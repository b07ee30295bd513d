"""Put galaxies, with magnitudes and colours, in a halo catalogue, using the paper's or a chain's fitting functions."""

import argparse
import warnings
from pathlib import Path

import numpy as np

from .._errors import HodsimError
from ..analysis.fitting_functions import FittingFunctions
from ..mocks.files import check_mock_path, save_mock
from ..mocks.populate import Mock, make_mock
from ._simulation import add_simulation_arguments, load_simulation, print_notes


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_simulation_arguments(parser)
    parser.add_argument(
        "-o",
        "--output",
        default="mock.h5",
        metavar="FILE",
        help="an .h5, .hdf5 or .csv file (default: mock.h5)",
    )
    parser.add_argument("--force", action="store_true", help="replace that file if it exists")
    group = parser.add_argument_group("the galaxies")
    group.add_argument(
        "--fit",
        default="paper",
        metavar="SOURCE",
        help="whose fitting functions: paper, a chain, or a report's folder or summary.json (default: paper)",
    )
    group.add_argument(
        "--faint", type=float, metavar="M_R", help="the faint limit (default: the fit's faintest threshold)"
    )
    group.add_argument("--seed", type=int, default=0, metavar="N", help="the random seed (default: 0)")
    group.add_argument("--no-colour", action="store_true", help="leave out the column is_red")
    group.add_argument(
        "--red-fraction",
        nargs=2,
        type=float,
        action="append",
        default=[],
        metavar=("M_R", "FRACTION"),
        help="the red fraction of the bin with this faint edge; may be repeated (default: the fitted data's)",
    )
    group.add_argument(
        "-p",
        "--packages-path",
        metavar="DIR",
        help="for a chain, where cobaya-install put the covariances (default: where the run found them)",
    )


def _functions(args: argparse.Namespace) -> FittingFunctions:
    if args.fit == "paper":
        return FittingFunctions.published()
    path = Path(args.fit).expanduser()
    path = path / "summary.json" if (path / "summary.json").is_file() else path
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        if path.suffix.lower() == ".json":
            functions = FittingFunctions.from_summary(path)
        else:
            functions = FittingFunctions.from_chain(path, packages_path=args.packages_path)
    print_notes(str(warning.message) for warning in caught if warning.category is UserWarning)
    return functions


def _describe(mock: Mock) -> str:
    facts = [f"n_g = {len(mock) / mock.attrs['box_size'] ** 3:.4g} (h/Mpc)^3"]
    if len(mock):
        facts.append(f"{1 - np.mean(mock.columns['is_central']):.1%} satellites")
        facts += [f"{np.mean(mock.columns['is_red']):.1%} red"] if "is_red" in mock.columns else []
    return f"{len(mock):,} galaxies brighter than {mock.attrs['faint']:g} ({', '.join(facts)})"


def run(args: argparse.Namespace) -> None:
    output = check_mock_path(args.output)
    if output.exists() and not args.force:
        raise HodsimError(f"{output} exists. Choose another name, or replace it with --force.")
    if output.exists() and any(
        Path(path).is_file() and output.samefile(path) for path in (*args.halos, args.snapshot or "")
    ):
        raise HodsimError(f"{output} is one of the inputs. Choose another name.")
    functions = _functions(args)
    halos, snapshot = load_simulation(args)
    mock = make_mock(
        halos,
        functions,
        snapshot=snapshot,
        faint=args.faint,
        seed=args.seed,
        colour=not args.no_colour,
        red_fraction=dict(args.red_fraction),
        progress=True,
    )
    print_notes(mock.notes)
    save_mock(mock, output, progress=True)
    print(f"Wrote {_describe(mock)} to {output}.\nFitting functions: {functions.source}.")
