"""Measure a table from the haloes and particles of one periodic box.

It runs under mpirun too. After a kill, the same command goes on from its checkpoint.
"""

import argparse
import traceback
from dataclasses import fields

from .._errors import HodsimError
from ..simulations.measure import STEPS, measure_table
from ..simulations.options import MeasureOptions
from ..simulations.readers.pieces import expand_paths
from ..simulations.readers.snapshot import CHUNK_SIZE
from ..simulations.tasks import Runner, launched_communicator
from ._simulation import add_simulation_arguments, load_simulation
from ._tables import add_output_arguments, check_output, write_table

_OPTIONS = {
    "r_min": "radius of the innermost shell, in Mpc/h",
    "shells_per_dex": "shells for each factor of ten in r",
    "particles_per_halo": "particles of each halo that stand for its satellites in the 2-halo terms",
    "exclusion": "count only haloes further apart than this times the sum of their radii; 0 counts all",
    "tolerance": "r.m.s. error that thinning may add to 1 + xi of one shell and pair of bins; 0 is exact",
    "seed": "seed of the random choices",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_output_arguments(parser)
    add_simulation_arguments(parser)
    group = parser.add_argument_group("what to measure")
    group.add_argument(
        "--log-mass",
        required=True,
        nargs=3,
        type=float,
        metavar=("LO", "HI", "STEP"),
        help="mass bins, in log10(M_sun/h); the paper's are 10.6 15.5 0.1",
    )
    group.add_argument(
        "--r-max",
        required=True,
        type=float,
        metavar="R",
        help="largest separation, in Mpc/h and at most half the box; the SDSS fits need 69",
    )
    group.add_argument(
        "--split",
        metavar="COLUMN",
        help="also tabulate the halves of each mass bin, by concentration or any column, for A_cen and A_sat",
    )
    group.add_argument(
        "--matter", action="store_true", help="also tabulate the correlation with matter, for lensing"
    )
    for name, text in _OPTIONS.items():
        default = getattr(MeasureOptions, name)
        group.add_argument(
            f"--{name.replace('_', '-')}",
            type=type(default),
            default=default,
            metavar="N" if isinstance(default, int) else "X",
            help=f"{text} (default: %(default)s)",
        )
    group = parser.add_argument_group("how to run", "None of these changes the table.")
    group.add_argument(
        "--threads", type=int, metavar="N", help="threads of each process (default: its share of the cores)"
    )
    group.add_argument(
        "--chunk-size",
        type=int,
        default=CHUNK_SIZE,
        metavar="N",
        help="particles that a thread reads at a time (default: %(default)s)",
    )
    group.add_argument(
        "--checkpoint-interval",
        type=float,
        default=Runner.checkpoint_interval,
        metavar="SECONDS",
        help="time between saves to the folder OUTPUT.checkpoint (default: %(default)g)",
    )


def run(args: argparse.Namespace) -> None:
    communicator = launched_communicator()
    try:
        _measure(args, communicator)
    except HodsimError:
        if communicator is not None and communicator.rank:
            raise SystemExit(1) from None  # every rank has this error, and the first reports it
        raise
    except Exception:
        if communicator is not None:  # the other ranks would wait for this one for ever
            traceback.print_exc()
            communicator.Abort(1)
        raise


def _measure(args: argparse.Namespace, communicator: object) -> None:
    options = MeasureOptions(**{field.name: getattr(args, field.name) for field in fields(MeasureOptions)})
    runner = Runner(args.threads, communicator, True, f"{args.output}.checkpoint", args.checkpoint_interval)
    runner.once(lambda: check_output(args, expand_paths(args.halos)))
    halos, snapshot = runner.once(lambda: load_simulation(args, options.split))
    runner.once(lambda: check_output(args, [file.path for file in snapshot.files] if snapshot else []))
    try:
        table = measure_table(halos, snapshot, options, chunk_size=args.chunk_size, runner=runner)
    except MemoryError as error:
        if communicator is not None:
            raise
        raise HodsimError(
            f"There is not enough memory ({error}). Lower --particles-per-halo, or raise --tolerance or the "
            "lower end of --log-mass."
        ) from None
    runner.once(lambda: write_table(table, args.output, halos.notes))
    runner.remove_checkpoint(STEPS)
