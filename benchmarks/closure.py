"""Tables of three small N-body boxes against many mocks on their particles, counted pair by pair.

FOLDER is the folder of external test data; docs/development.md gives its layout. The check `paper` has the paper's
model in mocks that share no code with the package. `w_p` and `delta_sigma` have every form and extension, by make_mock.
`functions` has mocks from the fitting functions of a report, whose summary.json is given as --fit.
"""

import argparse
import sys
from pathlib import Path

import numpy as np

from cobaya_hodsim import FittingFunctions

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from closure_helpers import EDGES, RealBox, closure, hods
from mock_closure_helpers import (
    CASES,
    LENSING_EDGES,
    Comparison,
    functions_closure,
    lensing_closure,
    split_box,
    w_p_closure,
)

BOXES = {"big_r1": 12.6, "big_r2": 12.6, "small_r1": 11.7}
MOCKS = {"paper": 2000, "w_p": 600, "delta_sigma": 20, "functions": 1000}


def show(name, found, edges):
    offset, error = found.predicted / found.mean - 1, found.error / abs(found.mean)
    worst, effect = np.argmax(abs(offset)), abs(found.predicted / found.neutral - 1).max()
    print(
        f"{name}: {offset[worst]:+.1%} ± {error[worst]:.1%} at r_p {edges[worst]:.2g}-{edges[worst + 1]:.2g}; "
        f"r.m.s. over r_p {np.sqrt(np.mean(offset**2)):.1%}, of which noise {np.sqrt(np.mean(error**2)):.1%}"
        + f"; the extension makes up to {effect:.0%}"
        * bool(effect > 1e-6),
        flush=True,
    )


def comparisons(args, name):
    n_mocks = args.mocks or MOCKS[args.check]
    if args.check == "paper":
        box = RealBox(args.folder, name, BOXES[name])
        for sample, (w_p, mocks) in closure(box, *hods(BOXES[name]), n_mocks).items():
            yield sample, Comparison(w_p, w_p, mocks.mean(axis=0), mocks.std(axis=0) / np.sqrt(n_mocks))
        return
    if args.check == "functions":
        box = RealBox(args.folder, name, BOXES[name])
        for colour, own in functions_closure(box, FittingFunctions.from_summary(args.fit), n_mocks).items():
            print(
                f"{name} {colour}: n_g {own.predicted[0] / own.mean[0] - 1:+.1%} ± {own.error[0] / own.mean[0]:.1%}"
            )
            yield colour, Comparison(*(values[1:] for values in own))
        return
    box = split_box(args.folder, name, BOXES[name], matter=args.check == "delta_sigma")
    for case in args.cases:
        found = (
            w_p_closure(box, case, n_mocks)
            if args.check == "w_p"
            else lensing_closure(box, case, n_mocks, args.axis)
        )
        yield from ((f"{case}, {colour}", own) for colour, own in found.items())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("--check", choices=MOCKS, default="paper")
    parser.add_argument("--fit", metavar="SUMMARY")
    parser.add_argument("--mocks", type=int)
    parser.add_argument("--boxes", nargs="+", choices=BOXES, default=list(BOXES))
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument(
        "--axis", type=int, choices=range(3), help="count ΔΣ along it (default: in all directions)"
    )
    args = parser.parse_args()
    print("The largest |table / mean of the mocks - 1|, with the error of that mean:")
    for name in args.boxes:
        for sample, found in comparisons(args, name):
            show(f"{name} {sample}", found, LENSING_EDGES if args.check == "delta_sigma" else EDGES)


if __name__ == "__main__":
    main()
