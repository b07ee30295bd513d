"""Fit yaml/global_colour_cosmology.yaml to synthetic data made at another cosmology.

    python benchmarks/recover_cosmology.py                 # least squares: seconds
    python benchmarks/recover_cosmology.py --chain PREFIX  # the run's own sampler

The data are the SDSS samples with their errors, but with the noiseless w_p and n_g of the paper's HOD on tables
built as `hodsim table emulate` builds them. The measurement of H0 is moved to the true value.
"""

import argparse
import logging
from dataclasses import replace
from functools import cache

import numpy as np
from cobaya import run
from cobaya.model import get_model
from cobaya.yaml import yaml_load_file
from scipy.optimize import least_squares

import cobaya_hodsim
from cobaya_hodsim import ClusteringModel, Cosmology
from cobaya_hodsim._files import shipped
from cobaya_hodsim.analysis.estimates import paper_trends
from cobaya_hodsim.emulator.build import emulate_table
from cobaya_hodsim.model.thresholds import tag
from cobaya_hodsim.tables.corrections import project_sample

TRUTH = {"omegam": 0.31, "sigma8": 0.74, "H0": 68.0}
_COSMOLOGY = Cosmology(0.31, 0.02205 / 0.68**2, 0.68, 0.961, 0.74)
HOD = {
    f"{name}_{tag(edge)}": item.median for name, row in paper_trends().items() for edge, item in row.items()
}


@cache
def _table(redshift):
    return emulate_table(_COSMOLOGY, redshift, interpolation="quadratic")


def _project(sample):
    return project_sample(_table(sample.redshift), sample, redshift_space=True, rescale_distances=True)


class _Synthetic:
    def initialize(self):
        super().initialize()
        samples = [item.sample for item in self._measurements]
        truth = ClusteringModel(_project, [-22, -21, -20, -19], samples).predict(HOD)
        for index, item in enumerate(self._measurements):
            n_g = truth.n_g(item.sample)
            density = {"n_g": n_g, "n_g_error": n_g * item.n_g_error / item.n_g} if item.n_g else {}
            self._measurements[index] = replace(item, w_p=truth.w_p(item.sample), **density)


class Luminosity(_Synthetic, cobaya_hodsim.Zehavi2011Luminosity):
    pass


class Colour(_Synthetic, cobaya_hodsim.Zehavi2011Colour):
    pass


def synthetic_run():
    info = yaml_load_file(str(shipped("yaml") / "global_colour_cosmology.yaml"))
    info["likelihood"] = {
        "luminosity": {"external": Luminosity, "covariance": "smooth"},
        "colour": {"external": Colour, "covariance": "smooth"},
        "H0.riess2020": {"H0_mean": TRUTH["H0"]},
    }
    return info


def least_squares_fit():
    """Ω_m, σ_8 and H0 at the least χ², and that χ², starting far from them."""
    info = synthetic_run()
    model = get_model(
        {key: info[key] for key in ("theory", "likelihood", "params")} | {"debug": logging.ERROR}
    )
    likes = [model.likelihood[name] for name in ("luminosity", "colour")]
    whitening = [np.linalg.inv(np.linalg.cholesky(like.data_set.covariance)) for like in likes]

    # In terms of Ω_m h², the emulator's range is a box.
    def point(x):
        return dict(zip(HOD, x[3:], strict=True), omegam=x[0] / (x[2] / 100) ** 2, sigma8=x[1], H0=x[2])

    def residuals(x):
        params = point(x)
        model.loglike(params)
        prediction, parts = model.provider.get_clustering(), [[(x[2] - TRUTH["H0"]) / 1.3]]
        for like, matrix in zip(likes, whitening, strict=True):
            data = like.data_set
            w_p = [prediction.w_p(s, params.get(s.red_satellite_parameter)) for s in data.samples]
            parts.append(matrix @ (np.concatenate(w_p) - data.w_p))
            parts += [[(prediction.n_g(m.sample) - m.n_g) / m.n_g_error] for m in data.measurements if m.n_g]
        return np.concatenate(parts)

    priors = dict(zip(model.parameterization.sampled_params(), model.prior.bounds(), strict=True))
    bounds = np.array([(0.131, 0.154), (0.65, 1.0), (60, 80), *(priors[name] for name in HOD)])
    scales = [0.01, 0.05, 2.0, *(0.01 if name.startswith("p_rs") else 0.05 for name in HOD)]
    start = [0.28 * 0.73**2, 0.95, 73.0, *HOD.values()]
    fit = least_squares(
        residuals, start, bounds=bounds.T, x_scale=scales, diff_step=1e-4, gtol=0.3, max_nfev=30
    )
    return {name: point(fit.x)[name] for name in TRUTH}, 2 * fit.cost


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--chain", metavar="PREFIX", help="sample the posterior, and write the chain here")
    prefix = parser.parse_args().chain
    if prefix is None:
        found, chi2 = least_squares_fit()
        print(
            f"chi2 = {chi2:.3f}",
            *(f"{name} = {found[name]:.4f} (true {TRUTH[name]})" for name in TRUTH),
            sep="\n",
        )
        return
    samples = run(synthetic_run(), output=prefix, force=True)[1].samples(skip_samples=0.3, to_getdist=True)
    for name, true in TRUTH.items():
        print(f"{name} = {samples.mean(name):.4f} +- {samples.std(name):.4f} (true {true})")


if __name__ == "__main__":
    main()
