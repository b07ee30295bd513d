"""What the commands that write a table share."""

import argparse
import os
import sys
from collections.abc import Iterable
from pathlib import Path

from .._errors import HodsimError
from ..tables.base import Table
from ..tables.description import notes_of
from ..tables.storage import save_table


def add_output_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", type=Path, required=True, help="the table to write")
    parser.add_argument("--force", action="store_true", help="replace the output if it exists")


def check_output(args: argparse.Namespace, inputs: Iterable[str | Path]) -> None:
    """Refuse, before the work, an output that could not be written or would destroy something."""
    path = args.output
    if path.is_dir():
        raise HodsimError(f"{path} is a folder. Give the name of a file, such as {path / 'table.h5'}.")
    if any(path.resolve() == Path(name).resolve() for name in inputs):
        raise HodsimError(f"{path} is also an input. Choose another name for the output.")
    if path.exists() and not args.force:
        raise HodsimError(f"{path} exists. Choose another name, or replace it with --force.")
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise HodsimError(f"Cannot write {path}: {folder} is not a writable folder. Choose another place.")


def write_table(table: Table, path: Path, said: Iterable[str] = ()) -> None:
    """Save the table, and show those of its notes that have not been ``said``."""
    save_table(table, path)
    for note in notes_of(table):
        if note not in said:
            print(f"hodsim: note: {note}", file=sys.stderr)
    print(f"Wrote {path}: {table.n_mass} mass bins, {path.stat().st_size / 1e6:.1f} MB. {table.source}.")
