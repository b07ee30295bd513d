"""Imported tables against TabCorr's own predictions with halotools' decorated HOD. It needs both packages.

FOLDER is the folder of external test data; docs/development.md gives its layout.
"""

import argparse
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from tabcorr_helpers import CASES, differences, tabcorrs_own


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    folder = parser.parse_args().folder / "outside" / "tabcorr"
    for name, cases in CASES.items():
        for case, offsets in zip(cases, abs(differences(folder / f"{name}.hdf5", tabcorrs_own)), strict=True):
            shown = ", ".join(f"{key} {case[key]}" for key in ("logMmin", *list(case)[5:]))
            print(
                f"{name} at {shown}: n_g differs by {offsets[0]:.3%}, the signal by up to {offsets[1:].max():.3%}"
            )


if __name__ == "__main__":
    main()
