"""Our results beside those of Paul, Pahwa & Paranjape 2019: the figures of docs/results.md.

    python benchmarks/results.py COLOUR SMOOTH LUMINOSITY [--picture docs/fit.png]

The arguments are chains: the colour fit with the jackknife covariances, the same with the smooth one, and the
fit without colour.
"""

import argparse

import numpy as np
from PIL import Image

from cobaya_hodsim import clustering_figure, save_figure
from cobaya_hodsim.analysis.estimates import paper, paper_trends
from cobaya_hodsim.analysis.fit import Fit
from cobaya_hodsim.analysis.fitting_functions import FittingFunction, FittingFunctions
from cobaya_hodsim.model.thresholds import tag

PAPER = {
    f"{name}_{tag(edge)}": estimate for name, row in paper_trends().items() for edge, estimate in row.items()
}
TRIPLE = ("logM0_22", "logM1p_22", "alpha_22")


def shown(estimate, decimals):
    return f"{estimate.median:.{decimals}f} +{estimate.plus:.{decimals}f} −{estimate.minus:.{decimals}f}"


def medians(colour, smooth):
    print(
        "| Parameter | Best fit | Median | The paper's | From the paper, in σ | `smooth` − jackknife, in σ |"
    )
    print("|---|---|---|---|---|---|")
    apart, moved = {}, {}
    for name, theirs in PAPER.items():
        ours, decimals = colour.parameters[name], 2 + name.startswith("p_rs")
        apart[name] = (ours.median - theirs.median) / np.hypot(ours.error, theirs.error)
        moved[name] = (smooth.parameters[name].median - ours.median) / ours.error
        cells = f"{ours.best:.{decimals}f} | {shown(ours, decimals)} | {shown(theirs, 2)}"
        print(f"| `{name}` | {cells} | {apart[name]:+.1f} | {moved[name]:+.2f} |".replace("| -", "| −"))
    sizes = np.abs(list(apart.values()))
    print(
        f"\nFrom the paper: at most {sizes.max():.2f} combined sigma; {np.sum(sizes < 1.5)} of 24 within 1.5."
    )
    p_rs = [
        abs(colour.parameters[name].median - PAPER[name].median) for name in ("p_rs_21", "p_rs_20", "p_rs_19")
    ]
    print(f"The three fainter p_rs: within {max(p_rs):.3f}.")
    worst = max((name for name in moved if name not in TRIPLE), key=lambda name: abs(moved[name]))
    print(f"smooth, without the -22 satellites: at most {abs(moved[worst]):.2f} sigma, in {worst}.")
    for fit in (colour, smooth):
        share = np.average(fit.chain["logM0_22"] > 14, weights=fit.chain["weight"])
        print(f"{fit.label}: {share:.0%} of the posterior has logM0_22 > 14.")


def functions(colour):
    ours, theirs = colour.fitting_functions(), FittingFunctions.published()
    print("\n| Function | Direct fit | The paper's recipe | The paper's |\n|---|---|---|---|")
    worst = 0
    for name, printed in paper()["fitting_functions"].items():
        own, decimals = (
            [each[name] for each in (ours, colour.fitting_functions("medians"))],
            2 + (name == "p_rs"),
        )
        columns = [(each.coefficients, np.sqrt(np.diag(each.covariance))) for each in own]
        cells = [
            ", ".join(
                f"{value:.{decimals}f}({error * 10**decimals:.0f})"
                for value, error in zip(*column, strict=True)
            )
            for column in (*columns, (printed["coefficients"], printed["errors"]))
        ]
        print(f"| `{name}` | {' | '.join(cells).replace('-', '−')} |")
        again = FittingFunction.fit(name, paper_trends()[name])
        off = np.abs(again.coefficients - printed["coefficients"]) / printed["errors"]
        worst = max(worst, off[: len(off) - len(again.unconstrained)].max())
    print(f"\nThe paper's Tables 1 and 2 give its Table 3 within {worst:.2f} of its errors.")
    for label, each in (colour.all_functions | {"the paper's": theirs}).items():
        samples = colour.threshold_samples(each).values()
        print(f"Fitting functions, {label}: chi2 of the fitted samples {each.chi2(colour):.0f}")
        print("  thresholds -22 to -18, chi2:", *(f"{item.chi2:.0f}" for item in samples))
        print("  n_g over the measured:", *(f"{item.n_g / item.measurement.n_g:.2f}" for item in samples))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("chains", nargs=3)
    parser.add_argument("--picture", help="where to put a small picture of the colour fit")
    args = parser.parse_args()
    colour, smooth, _ = fits = list(map(Fit, args.chains))
    for fit in fits:
        kinds = {like.get_version()["covariance"] for like in fit.likelihoods}
        print(
            f"{fit.label} ({', '.join(kinds)}): least chi2 {fit.best.chi2:.2f}, {fit.n_points} points;",
            end=" ",
        )
        print(f"{fit.convergence['effective_samples']:.0f} independent samples.", *fit.warnings)
    at_paper = colour.chi2_with({name: estimate.best for name, estimate in PAPER.items()})
    print(f"chi2 at the paper's best fit: {at_paper:.1f}")
    print(
        "By sample:", ", ".join(f"{name} {item.chi2:.1f}" for name, item in colour.best.samples.items()), "\n"
    )
    medians(colour, smooth)
    functions(colour)
    if args.picture:
        save_figure(clustering_figure(colour), args.picture)
        Image.open(args.picture).convert("RGB").quantize(64, Image.Quantize.MAXCOVERAGE).save(
            args.picture, optimize=True
        )


if __name__ == "__main__":
    main()
