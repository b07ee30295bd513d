"""Check a table and describe it; with --plot, draw its mass function, profiles and correlations."""

import argparse
from pathlib import Path

from .._errors import HodsimError
from ..tables.description import describe
from ..tables.storage import load_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "table", nargs="?", default="dark_quest", help="a path or a shipped name (default: %(default)s)"
    )
    parser.add_argument(
        "--plot",
        nargs="?",
        const="",
        metavar="DIR",
        help="draw the paper's Figures 1 to 5 for it, and any halves and lensing, into DIR (default: NAME_figures)",
    )
    parser.add_argument("-o", "--output", metavar="DIR", help="the same as --plot DIR")
    parser.add_argument(
        "--format", choices=("png", "pdf", "svg"), default="png", help="of the figures (default: %(default)s)"
    )
    parser.add_argument("--force", action="store_true", help="replace figures that exist")


def run(args: argparse.Namespace) -> None:
    if args.plot and Path(args.plot).is_file():
        raise HodsimError(
            f"--plot takes a folder, and {args.plot} is a file. Put the table first: TABLE --plot."
        )
    table = load_table(args.table)
    print(describe(table))
    if args.plot is None and args.output is None:
        return
    from ..figures.tables import save_table_figures  # matplotlib is slow to import

    folder = Path(args.output or args.plot or f"{Path(args.table).stem}_figures")
    for path in save_table_figures(table, folder, args.format, args.force):
        print(f"Wrote {path}")
