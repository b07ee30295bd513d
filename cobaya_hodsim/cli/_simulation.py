"""The flags that name a halo catalogue and its snapshot, for every command that reads them."""

import argparse
import sys
from collections.abc import Iterable

from .._errors import HodsimError
from ..simulations.readers.columns import ROLES
from ..simulations.readers.halos import Halos, read_simulation
from ..simulations.readers.snapshot import Snapshot
from ..tables.facts import FACTS


def add_fact_arguments(parser: argparse.ArgumentParser, names: Iterable[str], description: str) -> None:
    """Add flags such as ``--box-size`` for what a file may not state."""
    group = parser.add_argument_group("the simulation", description)
    for name in names:
        fact = FACTS[name]
        group.add_argument(fact.flag, dest=name, type=float, metavar="X", help=f"the {fact.meaning}")


def add_simulation_arguments(parser: argparse.ArgumentParser) -> None:
    """Add ``--halos``, ``--snapshot`` and the flags that say how to read them."""
    group = parser.add_argument_group("input")
    group.add_argument(
        "--halos",
        required=True,
        nargs="+",
        metavar="FILE",
        help="the halo catalogue, or all its pieces: ROCKSTAR, Consistent Trees, AHF, SUBFIND, SOAP, "
        "halotools, or any text, HDF5, FITS, .npy or .npz",
    )
    group.add_argument(
        "--snapshot",
        metavar="PATH",
        help="a file, the stem or the folder of a GADGET, AREPO or SWIFT snapshot (default: none, so "
        "satellites follow NFW)",
    )
    group.add_argument(
        "--columns",
        nargs="+",
        action="extend",
        default=[],
        metavar="ROLE=NAME",
        help=f"which column, by name or by number from 0, holds {', '.join(ROLES)}; none ignores one "
        "(default: the usual names, with M200b as the mass)",
    )
    group.add_argument(
        "--length-unit",
        metavar="UNIT",
        help="the unit of the catalogue's positions, such as kpc/h or Mpc (default: as it says, or else Mpc/h)",
    )
    group.add_argument(
        "--mass-unit",
        type=float,
        metavar="X",
        help="the unit of its masses, in M_sun/h (default: as it says, or else 1)",
    )
    group.add_argument(
        "--mass-definition",
        metavar="NAME",
        help="what its masses are: 200b, 200c, 500c and the like, vir, fof or bound (default: as it says, or "
        "as its radii imply, or else 200b)",
    )
    add_fact_arguments(parser, FACTS, "Each comes from the headers by default, and is checked against them.")


def _column_map(items: list[str]) -> dict[str, str]:
    columns: dict[str, str] = {}
    for item in filter(None, ",".join(items).split(",")):
        role, _, name = item.partition("=")
        if not name or role.strip() in columns:
            raise HodsimError(f"--columns has {item!r}, but takes each ROLE=NAME once, as in mass=M200b x=3.")
        columns[role.strip()] = name.strip()
    return columns


def load_simulation(args: argparse.Namespace, secondary: str | None = None) -> tuple[Halos, Snapshot | None]:
    """Read what the flags name, and tell the user what was taken and what was done to it."""
    halos, snapshot = read_simulation(
        args.halos,
        args.snapshot,
        columns=_column_map(args.columns),
        length_unit=args.length_unit,
        mass_unit=args.mass_unit,
        mass_definition=args.mass_definition,
        secondary=secondary,
        progress=True,
        **{name: getattr(args, name) for name in FACTS},
    )
    print(f"hodsim: read {halos.summary}", file=sys.stderr)
    print_notes(halos.notes)
    return halos, snapshot


def print_notes(notes: Iterable[str]) -> None:
    """Show remarks that are not errors, on stderr."""
    for note in notes:
        print(f"hodsim: note: {note}", file=sys.stderr)
