"""Make data/global_colour_cosmology.covmat from a chain of that run.

    python benchmarks/cosmology_proposal.py chains/global_colour_cosmology -o data/global_colour_cosmology.covmat

The chain's own covariance is a poor proposal: a step in cosmology would carry the HOD along the mean direction
of its ridges, and so off them wherever they curve. Here the HOD follows by the one shift that changes χ² least,
on average over the chain, and the step in cosmology is as long as that allows.
"""

import argparse
import logging

import numpy as np
from cobaya import load_samples
from cobaya.model import get_model
from cobaya.yaml import yaml_load_file

from cobaya_hodsim._files import shipped

STEPS = {"omegam": 0.004, "sigma8": 0.03, "H0": 0.7}
H0_ERROR = 1.3


def residuals(model, cosmology, hods):
    """(point, datum), whitened, for the HODs in the table ``hods`` at one cosmology."""
    model.loglike(cosmology | dict(hods.iloc[0]))
    theory = model.theory["cobaya_hodsim.HaloClustering"]
    prediction = theory.predictor(np.ascontiguousarray(hods[theory.inputs]))
    prediction.params = dict(hods.items())
    columns = [np.full(len(hods), cosmology["H0"] / H0_ERROR)]
    for data in (like.data_set for like in model.likelihood.values() if hasattr(like, "data_set")):
        w_p = np.hstack([prediction.w_p(sample) for sample in data.samples])
        columns += list(np.linalg.solve(np.linalg.cholesky(data.covariance), w_p.T))
        columns += [prediction.n_g(item.sample) / item.n_g_error for item in data.measurements if item.n_g]
    return np.transpose(columns)


def mean_fisher(model, centre, hods):
    slopes = []
    for name, step in STEPS.items():
        up, down = (residuals(model, centre | {name: centre[name] + s}, hods) for s in (step, -step))
        slopes.append((up - down) / (2 * step))
    here = residuals(model, centre, hods)
    slopes += [(residuals(model, centre, hods.assign(**{p: hods[p] + 1e-3})) - here) / 1e-3 for p in hods]
    fisher = np.einsum("and,bnd->nab", slopes, slopes)
    size = np.trace(fisher, axis1=1, axis2=2)
    return fisher[size < np.quantile(size, 0.95)].mean(axis=0)  # not the few that step over an edge


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("chain", help="the prefix of a chain; it need not have converged")
    parser.add_argument("-o", "--output", required=True, help="the file to write")
    parser.add_argument("-p", "--packages-path", help="where cobaya-install put the covariances")
    args = parser.parse_args()
    info = yaml_load_file(str(shipped("yaml") / "global_colour_cosmology.yaml"))
    info = {key: info[key] for key in ("theory", "likelihood", "params")} | {"debug": logging.ERROR}
    model = get_model(info, packages_path=args.packages_path)
    names = [name for name in model.parameterization.sampled_params() if name not in STEPS]
    chain = load_samples(args.chain, skip=0.2, combined=True).data
    points = chain.sample(2000, weights="weight", replace=True, random_state=0)
    fisher = mean_fisher(model, dict(points[list(STEPS)].median()), points[names])

    n = len(STEPS)
    shift = -np.linalg.solve(fisher[n:, n:], fisher[n:, :n])
    # The second term knows of the emulator's limits, which χ² does not.
    spread = np.cov(points[list(STEPS)].to_numpy().T)
    slow = np.linalg.inv(fisher[:n, :n] + fisher[:n, n:] @ shift + np.linalg.inv(4 * spread))
    fast = np.cov((points[names].to_numpy() - points[list(STEPS)].to_numpy() @ shift.T).T)
    matrix = np.block([[slow, slow @ shift.T], [shift @ slow, fast + shift @ slow @ shift.T]])
    np.savetxt(args.output, (matrix + matrix.T) / 2, fmt="%.8e", header=" ".join([*STEPS, *names]))
    print("steps:", dict(zip(STEPS, np.sqrt(np.diag(slow)).round(4).tolist(), strict=True)))


if __name__ == "__main__":
    main()
