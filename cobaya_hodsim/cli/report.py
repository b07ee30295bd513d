"""Turn a chain into the paper's tables and figures, summary.json and one HTML page."""

import argparse
import gc
import sys
from pathlib import Path

from .._errors import HodsimError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "chains",
        nargs="+",
        metavar="CHAIN",
        help="a run's output, such as chains/global_colour; any after the first are overlaid on its figures",
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default="report",
        metavar="DIR",
        help="the folder to write (default: report)",
    )
    parser.add_argument("--force", action="store_true", help="replace a report that is in that folder")
    parser.add_argument(
        "--burn-in",
        type=float,
        metavar="SHARE",
        help="the share of each chain to drop (default: 0.3 for mcmc; 0 for Emcee, which has dropped its own)",
    )
    parser.add_argument(
        "--labels", nargs="+", metavar="TEXT", help="what to call each chain (default: its file name)"
    )
    parser.add_argument("--no-figures", action="store_true", help="write only the tables, which is quicker")
    parser.add_argument(
        "-p",
        "--packages-path",
        metavar="DIR",
        help="where cobaya-install put the covariances (default: where the run found them)",
    )


def run(args: argparse.Namespace) -> None:
    print(f"hodsim: reading {', '.join(args.chains)}", file=sys.stderr, flush=True)
    gc.set_threshold(100_000)  # searching Matplotlib's many small objects took a tenth of the time
    # Imported here, so that --help is quick.
    from ..analysis.chains import chain_prefix
    from ..analysis.fit import Fit
    from ..report.write import report_files, write_report

    if report_files(args.output.expanduser()) and not args.force:
        raise HodsimError(
            f"{args.output} already holds a report. Choose another folder, or replace it with --force."
        )
    prefixes = list(dict.fromkeys(map(chain_prefix, args.chains)))
    unique = len({prefix.name for prefix in prefixes}) == len(prefixes)
    labels = args.labels or [prefix.name if unique else str(prefix) for prefix in prefixes]
    if len(labels) != len(prefixes):
        raise HodsimError(f"--labels has {len(labels)} names for {len(prefixes)} chains. Give one for each.")
    fits = [
        Fit(prefix, burn_in=args.burn_in, packages_path=args.packages_path, label=label)
        for prefix, label in zip(prefixes, labels, strict=True)
    ]
    write_report(args.output, *fits, draw=not args.no_figures, progress=True)
    gc.freeze()  # or Python would search them all once more as it exits
    print(f"\nWrote {args.output / 'report.html'}")
