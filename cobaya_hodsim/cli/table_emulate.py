"""Build a table for clustering and lensing from the Dark Quest emulator (Nishimichi et al. 2019)."""

import argparse
from dataclasses import asdict
from pathlib import Path

from .._errors import HodsimError
from ..emulator.build import EXCLUSIONS, Recipe, emulate_table
from ..emulator.haloes import INTERPOLATIONS
from ..model.cosmology import Cosmology
from ..tables.storage import save_table

_COSMOLOGY = {
    "Omega_m": "matter density, neutrinos included",
    "Omega_b": "baryon density",
    "h": "H0 in units of 100 km/s/Mpc",
    "n_s": "spectral index",
    "sigma_8": "linear fluctuation of all matter in 8 Mpc/h, today",
}
_GRIDS = {
    "log_mass_min": "lowest log10 M200b, in Msun/h",
    "log_mass_max": "highest log10 M200b, in Msun/h",
    "mass_step": "width of a mass bin, in dex",
    "r_min": "radius of the innermost shell, in Mpc/h",
    "r_max": "largest separation, in Mpc/h",
    "r_step": "width of a shell, in dex",
    "volume": "simulated volume that likelihoods assume, in (Mpc/h)^3",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", type=Path, required=True, help="the table to write")
    parser.add_argument("--force", action="store_true", help="replace the output if it exists")
    defaults = asdict(Cosmology()) | asdict(Recipe()) | {"redshift": 0.0}
    for title, flags in (("flat LCDM cosmology", _COSMOLOGY | {"redshift": "redshift"}), ("grids", _GRIDS)):
        group = parser.add_argument_group(title)
        for name, text in flags.items():
            group.add_argument(
                "--" + name.lower().replace("_", "-"),
                dest=name,
                type=float,
                default=defaults[name],
                metavar="X",
                help=f"{text} (default: %(default)g)",
            )
    parser.add_argument(
        "--exclusion",
        choices=EXCLUSIONS,
        default=defaults["exclusion"],
        help="hard-sphere keeps haloes from overlapping; none only keeps a centre out of another halo "
        "(default: %(default)s)",
    )
    parser.add_argument(
        "--interpolation",
        choices=INTERPOLATIONS,
        default=INTERPOLATIONS[0],
        help="how halo clustering is interpolated between the simulated cosmologies: as the emulator does, or "
        "smoothly (default: %(default)s)",
    )


def run(args: argparse.Namespace) -> None:
    if args.output.exists() and not args.force:
        raise HodsimError(f"{args.output} exists. Choose another name, or replace it with --force.")
    cosmology = Cosmology(**{name: getattr(args, name) for name in _COSMOLOGY})
    recipe = Recipe(exclusion=args.exclusion, **{name: getattr(args, name) for name in _GRIDS})
    table = emulate_table(cosmology, args.redshift, recipe, args.interpolation)
    save_table(table, args.output)
    print(
        f"Wrote {args.output}: {table.n_mass} mass bins, {len(table.r_edges) - 1} shells up to "
        f"{table.r_edges[-1]:.4g} Mpc/h, {args.output.stat().st_size / 1e6:.1f} MB."
    )
