"""Remake the proposal covariances that ``covmat: auto`` finds in data/, from converged ensemble runs."""

import argparse

import numpy as np
from cobaya import run
from cobaya.yaml import yaml_load_file

from cobaya_hodsim._files import atomic_path, shipped

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "runs", nargs="*", default=["global_luminosity", "global_colour", "global_smooth", "global_extended"]
    )
    parser.add_argument("-p", "--packages-path")
    args = parser.parse_args()
    sampler = yaml_load_file(str(shipped("yaml") / "global_colour_fast.yaml"))["sampler"]
    sampler["cobaya_hodsim.Emcee"] |= {"seed": 0, "burn_in": 3000, "steps": 15000}
    for name in args.runs:
        info = yaml_load_file(str(shipped("yaml") / f"{name}.yaml")) | {"sampler": sampler}
        chain = run(info, output=False, packages_path=args.packages_path)[1].samples()
        with atomic_path(shipped("data") / f"{name}.covmat") as path:
            np.savetxt(path, chain.cov(), fmt="%.6e", header=" ".join(chain.sampled_params))
