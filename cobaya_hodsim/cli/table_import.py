"""Convert a TabCorr w_p or lensing file into a table. It stays projected, so it serves only its own radii."""

import argparse
import sys

from ..tables.tabcorr_import import import_tabcorr
from ._simulation import add_fact_arguments
from ._tables import add_output_arguments, check_output, write_table

_FACTS = ("box_size", "Omega_m", "Omega_b", "h", "n_s", "sigma_8")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", help="the HDF5 file that TabCorr wrote")
    add_output_arguments(parser)
    parser.add_argument(
        "--group",
        default="/",
        help="one HDF5 group, if the file holds several tables (default: all, if they are a grid of log_eta)",
    )
    add_fact_arguments(
        parser, _FACTS, "Known for bolplanck, bolshoi and multidark; others need the first two."
    )


def run(args: argparse.Namespace) -> None:
    check_output(args, [args.file])
    table = import_tabcorr(args.file, args.group, **{name: getattr(args, name) for name in _FACTS})
    edges = table.log_mass_edges
    print(
        f"hodsim: read {args.file}: log M{table.mass_definition} from {edges[0]:.5g} to {edges[-1]:.5g}, box "
        f"{table.volume ** (1 / 3):g} Mpc/h, redshift {table.redshift:g}, Omega_m {table.cosmology.Omega_m:g}",
        file=sys.stderr,
    )
    write_table(table, args.output)
