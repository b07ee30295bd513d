"""Guo et al. 2015's w_p and n_g, fitted on the split Bolshoi-Planck table without and with assembly bias.

FOLDER is the folder of external test data; docs/development.md gives its layout. χ² has the jackknife covariance
as published, with no factor for its noise or for the simulation's volume.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from cobaya import run
from scipy.optimize import differential_evolution

from cobaya_hodsim import ClusteringModel, Sample, save_table
from cobaya_hodsim.tables.tabcorr_import import import_tabcorr

#: n_g and its error in (h/Mpc)³.
DENSITIES = {-20: (6.37e-3, 0.75e-3), -20.5: (3.13e-3, 0.30e-3), -21: (1.16e-3, 0.12e-3)}
PLAIN = {
    "logMmin": (11, 14),
    "sigma_logM": (0.01, 1.5),
    "logM0": (10, 14),
    "logM1p": (12, 15),
    "alpha": (0.5, 2),
}
DECORATED = PLAIN | {"A_cen": (-1, 1), "A_sat": (-1, 1)}


def files(folder, threshold):
    return [next(folder.glob(f"{kind}_dr72_bright0_mr{-threshold:.1f}_*")) for kind in ("wpxi", "wpxicov")]


def least_chi2(table, folder, threshold, priors):
    data, covariance = map(np.loadtxt, files(folder, threshold))
    precision, (n_g, error) = np.linalg.inv(covariance[:12, :12]), DENSITIES[threshold]
    model = ClusteringModel(table, ["all"], [sample := Sample("all", table.binning)])

    def chi2(points):
        found = model.predict({f"{name}_all": values for name, values in zip(priors, points, strict=True)})
        residual = found.w_p(sample) - data[:, 1]
        return np.sum(residual @ precision * residual, axis=1) + ((found.n_g(sample) - n_g) / error) ** 2

    options = {"vectorized": True, "updating": "deferred", "polish": False, "tol": 1e-4, "popsize": 25}
    fits = [differential_evolution(chi2, list(priors.values()), seed=seed, **options) for seed in range(3)]
    return min(fits, key=lambda fit: fit.fun), np.ptp([fit.fun for fit in fits])


def chain(table, folder, start):
    """Samples of the decorated model at -20."""
    data, covariance = map(str, files(folder, -20))
    likelihood = {"data": data, "columns": [1, 2], "covariance": covariance, "covariance_block": [1, 12]}
    likelihood |= {"threshold": -20, "pi_max": 40, "rp_edges": table.rp_edges.tolist()}
    likelihood |= dict(zip(("n_g", "n_g_error"), DENSITIES[-20], strict=True))
    sampler = {
        "walkers": 96,
        "moves": {"de": 0.2, "jump": 0.8},
        "steps": 5000,
        "burn_in": 1500,
        "seed": 0,
        "threads": 1,
    }
    with tempfile.TemporaryDirectory() as name:
        save_table(table, path := f"{name}/table.h5")
        info = {
            "theory": {"cobaya_hodsim.HaloClustering": {"table": path, "thresholds": [-20]}},
            "likelihood": {"cobaya_hodsim.ProjectedClustering": likelihood},
            "params": {
                f"{key}_20": {
                    "prior": list(prior),
                    "ref": {"dist": "norm", "loc": float(value), "scale": 0.02},
                }
                for (key, prior), value in zip(DECORATED.items(), start, strict=True)
            },
            "sampler": {"cobaya_hodsim.Emcee": sampler},
        }
        return run(info)[1].products()["sample"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    outside = parser.parse_args().folder / "outside"
    table, folder, best = (
        import_tabcorr(outside / "tabcorr" / "bolplanck_wp_split.hdf5"),
        outside / "guo2015",
        {},
    )
    for threshold in DENSITIES:
        for priors in PLAIN, DECORATED:
            best[threshold], spread = least_chi2(table, folder, threshold, priors)
            values = ", ".join(f"{name} {x:.2f}" for name, x in zip(priors, best[threshold].x, strict=True))
            print(
                f"{threshold}: chi2 {best[threshold].fun:.2f} (three searches within {spread:.2f}) at {values}"
            )
    samples = chain(table, folder, best[-20].x)
    print(f"The chain at -20, whose least chi2 is {samples['chi2'].min():.2f}:")
    for name in "A_cen", "A_sat":
        values = np.repeat(samples[f"{name}_20"].to_numpy(), samples["weight"].to_numpy().astype(int))
        low, median, high = np.percentile(values, [16, 50, 84])
        print(
            f"{name} = {median:.2f} +{high - median:.2f} -{median - low:.2f}; {np.mean(values > 0):.1%} above 0"
        )


if __name__ == "__main__":
    main()
