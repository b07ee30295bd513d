"""How often the 68% intervals of the colour fit hold the truth, over synthetic data sets.

    python benchmarks/calibration.py [--sets 100] [--cache FOLDER] [-p PACKAGES]

The truth is the paper's medians. Each data set is the model there, plus Gaussian noise on w_p and n_g from the
likelihood's own covariance, and is fitted with the usual priors by a short run of global_colour_fast.yaml.
A parameter counts as well constrained if its 68% interval is on average under 0.1 to either side.
"""

import argparse
import json
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from synthetic import fit_to
from tqdm import tqdm

from cobaya_hodsim._files import shipped, write_text
from cobaya_hodsim.analysis.estimates import paper_trends
from cobaya_hodsim.analysis.runs import (
    build_model,
    clustering_likelihoods,
    evaluate,
    read_run,
)
from cobaya_hodsim.model.thresholds import tag

TRUTH = {
    f"{name}_{tag(edge)}": estimate.median
    for name, row in paper_trends().items()
    for edge, estimate in row.items()
}
SHORT = {"walkers": 80, "burn_in": 500, "steps": 750, "thin": 10, "effective_samples": None, "threads": 1}
WELL_CONSTRAINED = 0.1
NOMINAL = 0.6827


def with_noise(data_set, exact, rng):
    """The measurements of ``data_set`` with other values."""
    noise = np.linalg.cholesky(data_set.covariance) @ rng.standard_normal(len(data_set.w_p))
    return {
        item.name: replace(
            item,
            w_p=exact[item.name].w_p + own,
            n_g=item.n_g and rng.normal(exact[item.name].n_g, item.n_g_error),
        )
        for item, own in zip(data_set.measurements, data_set.split(noise), strict=True)
    }


def fit_one(info, model, real, exact, seed):
    rng = np.random.default_rng(seed)
    data = {name: item for data_set in real for name, item in with_noise(data_set, exact, rng).items()}
    found = fit_to(model, data, info["sampler"]["cobaya_hodsim.Emcee"] | SHORT | {"seed": seed})
    return {"chi2": evaluate(model, TRUTH)[0], **{name: found[name][1:] for name in TRUTH}}


def print_coverage(results, n_points):
    chi2 = [result["chi2"] for result in results]
    print(f"{len(results)} data sets; mean chi2 at the truth {np.mean(chi2):.1f} for {n_points} points")
    median, minus, plus = np.transpose([[result[name] for name in TRUTH] for result in results], (2, 0, 1))
    truth, width = np.array(list(TRUTH.values())), (minus + plus).mean(axis=0) / 2
    covered, well = (median - minus <= truth) & (truth <= median + plus), width < WELL_CONSTRAINED
    print(f"Each rate has an error of {np.sqrt(NOMINAL * (1 - NOMINAL) / len(results)):.1%}.")
    print(f"{'parameter':14} {'error':>6} {'bias/error':>11} {'covered':>8}")
    for index, name in enumerate(TRUTH):
        bias = (median[:, index].mean() - truth[index]) / width[index]
        print(
            f"{name:14} {width[index]:6.3f} {bias:+11.2f} {covered[:, index].mean():8.1%}",
            "*" * int(well[index]),
        )
    for label, chosen in (("well-constrained (*)", well), ("other", ~well)):
        rates = covered[:, chosen].mean(axis=1)  # parameters are correlated, but data sets are not
        print(
            f"{chosen.sum()} {label} parameters: {rates.mean():.1%} +- {rates.std(ddof=1) / len(rates) ** 0.5:.1%}"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", type=int, default=100)
    parser.add_argument(
        "--cache", help="a folder that keeps each result, so that a run can be taken up again"
    )
    parser.add_argument("-p", "--packages-path")
    args = parser.parse_args()
    info = read_run(shipped("yaml") / "global_colour_fast.yaml")
    model = build_model(info, args.packages_path)
    real, exact = [like.data_set for like in clustering_likelihoods(model)], evaluate(model, TRUTH)[1]
    with tempfile.TemporaryDirectory() as scratch:
        paths = [Path(args.cache or scratch) / f"{seed}.json" for seed in range(args.sets)]
        for seed, path in enumerate(tqdm(paths, disable=None)):
            if not path.exists():
                write_text(path, json.dumps(fit_one(info, model, real, exact, seed)))
        print_coverage([json.loads(path.read_text()) for path in paths], sum(item.n_points for item in real))


if __name__ == "__main__":
    main()
