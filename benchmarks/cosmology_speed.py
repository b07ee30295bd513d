"""What a change of cosmology and a change of HOD cost, with tables that follow the cosmology.

    python benchmarks/cosmology_speed.py

Times are CPU times of Cobaya's whole log-posterior for the colour fit, or of the model alone.
"""

import logging
import time

import numpy as np
from cobaya.model import get_model
from cobaya.yaml import yaml_load_file

from cobaya_hodsim._files import shipped

CLUSTERING = "cobaya_hodsim.HaloClustering"
COSMOLOGY = {"omegam": 0.276, "ombh2": 0.02205, "H0": 70.0, "ns": 0.961, "sigma8": 0.811}
LATTICE = {"interpolation": "quadratic", "lattice": True}


def set_up(provided, own=None, **options):
    info = yaml_load_file(str(shipped("yaml") / "global_colour.yaml"))
    info = {key: info[key] for key in ("theory", "likelihood", "params")} | {"debug": logging.ERROR}
    info["theory"][CLUSTERING].update(options)
    if provided:
        info["theory"][CLUSTERING]["table"] = "provided"
        info["theory"]["cobaya_hodsim.DarkQuest"] = own
        info["params"] |= COSMOLOGY | {"sigma8": {"prior": [0.5, 1.1], "ref": 0.811}}
    model = get_model(info)
    point, _ = model.get_valid_point(1000, random_state=np.random.default_rng(0))
    return model, point


def step_time(model, point, name, steps):
    point, index = point.copy(), list(model.parameterization.sampled_params()).index(name)
    model.logposterior(point)
    start = time.process_time()
    for _ in range(steps):
        point[index] += 1e-7
        model.logposterior(point)
    return (time.process_time() - start) / steps


def kernel_time(model, steps=500):
    theory = model.theory[CLUSTERING]
    hod = np.array([[theory.current_state["params"][name] for name in theory.inputs]])
    start = time.process_time()
    for _ in range(steps):
        theory.predictor(hod)
    return (time.process_time() - start) / steps


def main():
    corrections = {"redshift_space": True, "rescale_distances": True}
    cases = {
        "fixed table": set_up(False),
        "fixed table, two corrections": set_up(False, **corrections),
        "DarkQuest": set_up(True),
        "DarkQuest, all three options": set_up(True, sample_redshifts=True, **corrections),
        "DarkQuest, all three options, lattice": set_up(True, LATTICE, sample_redshifts=True, **corrections),
    }
    best = {name: np.full(3, np.inf) for name in cases}
    for _ in range(9):  # interleaved, so that other load on the machine falls on all alike
        for name, (model, point) in cases.items():
            slow = step_time(model, point, "sigma8", 3) if name.startswith("Dark") else 0
            times = [slow, step_time(model, point, "logM0_21", 500), kernel_time(model)]
            best[name] = np.minimum(best[name], times)
    print("| Table | Change of cosmology | HOD step | of which the model |\n|---|---|---|---|")
    for name, (slow, step, kernel) in best.items():
        ratios = [step, kernel] / best["fixed table"][1:]
        print(
            f"| {name} | {f'{1e3 * slow:.0f} ms' if slow else ''} | {1e6 * step:.0f} µs (× {ratios[0]:.2f}) "
            f"| {1e6 * kernel:.0f} µs (× {ratios[1]:.2f}) |"
        )


if __name__ == "__main__":
    main()
