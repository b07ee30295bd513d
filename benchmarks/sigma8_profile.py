"""Why the SDSS fits prefer the σ_8 that they do: the least χ² at each σ_8, which no prior's volume affects.

    python benchmarks/sigma8_profile.py [-p PACKAGES]

The first row has the data of global_colour_cosmology.yaml, and the rest those of global_extended_cosmology.yaml,
with Ω_m and H0 held near their posterior means.
"""

import argparse

import numpy as np

from cobaya_hodsim._files import shipped
from cobaya_hodsim.analysis.best_fit import find_peak
from cobaya_hodsim.analysis.rebuild import quiet
from cobaya_hodsim.analysis.runs import build_model, read_run
from cobaya_hodsim.samplers.batch import BatchPosterior
from cobaya_hodsim.samplers.walkers import Walkers

HELD, SIGMA_8 = {"omegam": 0.28, "H0": 73.0}, (0.7, 0.8, 0.9, 1.0, 1.08)
RIGID = {"red_slope_cen": None, "red_slope_sat": None}
LOG_ETA = {"log_eta": {"prior": [-1.5, 1], "ref": [-0.2, 0.05]}}
DOUBLE = "the paper's model and data"
#: Changes to the parameters, to DarkQuest and to HaloClustering.
MODELS = {
    DOUBLE: (RIGID, {"exclusion": "hard-sphere"}, {}),
    "each galaxy once": (RIGID, {"exclusion": "hard-sphere"}, {}),
    "overlapping haloes": (RIGID, {}, {}),
    "and red slopes (as shipped)": ({}, {}, {}),
    "that with log_eta": (LOG_ETA, {}, {}),
    "that with the Gaussian process": ({}, {"interpolation": "gaussian-process"}, {}),
    "that without redshift_space": ({}, {}, {"redshift_space": False}),
}


def profile(label, packages_path):
    params, tables, clustering = MODELS[label]
    info = read_run(shipped("yaml") / f"global_{'colour' if label == DOUBLE else 'extended'}_cosmology.yaml")
    del info["likelihood"]["H0.riess2020"]
    info["theory"]["cobaya_hodsim.DarkQuest"] |= tables | {"lattice": False}
    info["theory"]["cobaya_hodsim.HaloClustering"] |= clustering
    info["params"] = {name: own for name, own in (info["params"] | params).items() if own is not None}
    model, random = build_model(info, packages_path), np.random.default_rng(0)
    starts = np.array([model.prior.reference(random_state=random) for _ in range(1000)])
    own = np.array([name not in (*HELD, "sigma8") for name in model.prior.params])
    names = np.array(model.prior.params)[own].tolist()
    for sigma_8 in SIGMA_8:
        model.loglikes(dict(zip(model.prior.params, starts[0], strict=True)) | HELD | {"sigma8": sigma_8})
        posterior, exact = (BatchPosterior(model, names, dict(model.provider.params)) for _ in range(2))
        walkers = Walkers(posterior, starts[np.argsort(-exact(starts[:, own])[0])[:96]][:, own], "de", 0, 0)
        walkers.start()
        rows = [walkers.state.coords.copy() for _ in walkers.run(600) if walkers.step % 100 == 0][-3:]
        points = np.concatenate(rows)
        cost = lambda batch, exact=exact: -exact(batch)[0]  # noqa: E731
        peak = find_peak(cost, points, cost(points), model.prior.bounds()[own], 20, starts=3)[0]
        yield -2 * model.loglike(dict(zip(names, peak, strict=True)) | HELD | {"sigma8": sigma_8})[0]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("-p", "--packages-path")
    packages = parser.parse_args().packages_path
    print("| σ_8 |", " | ".join(map(str, SIGMA_8)), "|")
    for label in MODELS:
        with quiet():
            least = list(profile(label, packages))
        print(f"| {label} |", " | ".join(f"{chi2:.1f}" for chi2 in least), "|", flush=True)
