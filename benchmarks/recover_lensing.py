"""Lensing of BOSS CMASS: what its clustering predicts, and whether synthetic data give their cosmology back.

    python benchmarks/recover_lensing.py planck      # fit w_p at Planck's cosmology, and predict ΔΣ
    python benchmarks/recover_lensing.py synthetic   # three cosmologies, then the first without lensing

Run it in the folder of the files of yaml/examples/cmass_lensing.yaml. Synthetic data are noiseless, with the real
covariances, and come from tables built at the true cosmology rather than from the fit's lattice.
"""

import argparse
from dataclasses import replace

import numpy as np
from cobaya import run
from synthetic import fit_to, show

from cobaya_hodsim._files import shipped
from cobaya_hodsim.analysis.rebuild import quiet
from cobaya_hodsim.analysis.runs import build_model, cobaya_messages, evaluate, read_run

PLANCK = {"omegam": 0.3111, "sigma8": 0.8102, "H0": 67.66}
COSMOLOGIES = [
    PLANCK,
    {"omegam": 0.27, "sigma8": 0.7, "H0": 73.0},
    {"omegam": 0.35, "sigma8": 0.72, "H0": 64.0},
]
HOD = {"logMmin": 12.9, "sigma_logM": 0.4, "logM0": 13.0, "logM1p": 13.9, "alpha": 1.0, "completeness": 0.8}
SAMPLER = {"walkers": 96, "moves": {"de": 0.3, "jump": 0.7}, "burn_in": 600, "steps": 1400, "seed": 0}


def example(lattice=True):
    info = read_run(shipped("yaml") / "examples" / "cmass_lensing.yaml")
    info["theory"]["cobaya_hodsim.DarkQuest"]["lattice"] = lattice
    return info


def planck():
    both, info = build_model(example(lattice=False)), example()
    del (
        info["likelihood"]["cobaya_hodsim.ProjectedClustering"]["samples"]["lensing"],
        info["params"]["m_shear"],
    )
    info["params"] |= {name: {"value": value, "drop": name == "omegam"} for name, value in PLANCK.items()}
    with quiet(), cobaya_messages():
        chain = run(info | {"sampler": {"cobaya_hodsim.Emcee": SAMPLER}}, output=False)[1].samples().data
    best, ratios = chain.loc[chain["chi2"].idxmin()], []
    for point in best, *(row for _, row in chain.sample(200, random_state=0).iterrows()):
        fits = evaluate(both, point.to_dict() | PLANCK | {"m_shear": 0})[1]
        data = fits["lensing"].measurement
        ratios.append(fits["lensing"].w_p / data.w_p)
        if point is best:
            print(*(f"{name}: chi2 {fit.chi2:.1f} for {len(fit.w_p)} points." for name, fit in fits.items()))
    print("R, predicted over measured, its error from the fit and from the measurement")
    for row in zip(
        data.r_p, np.median(ratios, axis=0), np.std(ratios, axis=0), data.errors / data.w_p, strict=True
    ):
        print(*(f"{value:6.2f}" for value in row))


def synthetic():
    model, direct = build_model(example()), build_model(example(lattice=False))
    galaxies = {f"{name}_CMASS": value for name, value in HOD.items()} | {"log_eta": 0, "m_shear": 0}
    for truth, lensing in [*((truth, True) for truth in COSMOLOGIES), (PLANCK, False)]:
        exact = evaluate(direct, galaxies | truth)[1]
        if not lensing:  # errors so large that it counts for nothing
            data = exact["lensing"].measurement
            exact["lensing"] = replace(
                exact["lensing"], measurement=replace(data, covariance=1e8 * data.covariance)
            )
        print("With lensing:" if lensing else "Without:", end=" ")
        show(fit_to(model, exact, SAMPLER), truth | {"S8": truth["sigma8"] * (truth["omegam"] / 0.3) ** 0.5})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", choices=["planck", "synthetic"])
    {"planck": planck, "synthetic": synthetic}[parser.parse_args().part]()
