"""Combine measured tables of several realisations and boxes into one, with errors on the mean."""

import argparse
from pathlib import Path

from .._errors import HodsimError
from ..simulations.combine import MASS_FUNCTION_WEIGHTS, combine_tables
from ..simulations.readers.pieces import expand_paths
from ..simulations.recipe import read_recipe
from ..simulations.weighting import Realisation
from ..tables.storage import load_table
from ._tables import add_output_arguments, check_output, write_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs",
        nargs="+",
        metavar="INPUT",
        help="tables, each used at all its masses; or one .yaml recipe that gives each box its mass ranges, "
        "such as yaml/recipes/paul2019_suite.yaml",
    )
    add_output_arguments(parser)
    parser.add_argument(
        "--mass-function-weights",
        choices=MASS_FUNCTION_WEIGHTS,
        help="volume is all haloes over all volume; haloes is the paper's weighting, which biases sparse bins "
        "upward (default: the recipe's, or else volume)",
    )
    parser.add_argument(
        "--allow-gaps",
        action="store_true",
        help="leave masses that no range covers empty, and such pairs unclustered, instead of stopping",
    )


def run(args: argparse.Namespace) -> None:
    paths = expand_paths(args.inputs)
    if not any(path.suffix.lower() in (".yaml", ".yml") for path in paths):
        realisations, weights = [Realisation(load_table(path)) for path in paths], None
    elif len(paths) == 1:
        realisations, weights = read_recipe(paths[0])
    else:
        raise HodsimError("Give either tables or one recipe. A recipe lists its own tables.")
    check_output(args, [*paths, *(Path(item.table.name) for item in realisations)])
    table = combine_tables(realisations, args.mass_function_weights or weights or "volume", args.allow_gaps)
    write_table(table, args.output)
