"""Our w_p and ΔΣ beside those of dark-emulator's `model_hod`: their ratio, and how much longer it takes.

    python benchmarks/lensing_speed.py

Both have the same conventions: M200b above 1e12, haloes that may overlap, centrals at the centre, NFW satellites
of Diemer & Joyce 2019 that need a central, real space, and values at points.
"""

import time
from dataclasses import replace
from itertools import count
from unittest import mock

import numpy as np
import scipy.integrate

from cobaya_hodsim import Binning, ClusteringModel, Cosmology, Sample
from cobaya_hodsim.emulator.build import Recipe, build_table
from cobaya_hodsim.emulator.haloes import EmulatedHaloes, emulator_parameters
from cobaya_hodsim.emulator.loading import dark_emulator

PLANCK = Cosmology(Omega_m=0.3156, Omega_b=0.0492, h=0.6727, n_s=0.9645, sigma_8=0.81)
REDSHIFT, PI_MAX, RADII = 0.55, 100.0, np.geomspace(0.1, 30, 15)
#: Like that of BOSS's CMASS galaxies
HOD = {"logMmin": 13.1, "sigma_logM": 0.45, "logM0": 13.1, "logM1p": 14.1, "alpha": 1.1}
SAMPLES = [
    Sample("LRG", Binning.points(RADII, PI_MAX)),
    Sample("LRG", Binning.points(RADII), statistic="delta_sigma"),
]


class Ours:
    def set_cosmology(self, cosmology):
        recipe = Recipe(log_mass_min=12, log_mass_max=15.9, r_min=0.05, r_step=0.05, exclusion="none")
        self.model = ClusteringModel(
            build_table(EmulatedHaloes(cosmology), REDSHIFT, recipe), ["LRG"], SAMPLES
        )

    def predict(self, hod):
        prediction = self.model.predict({f"{name}_LRG": value for name, value in hod.items()})
        return prediction.w_p(SAMPLES[0]), prediction.delta_sigma(SAMPLES[1])


class Theirs:
    def __init__(self, **config):
        dark_emulator()  # imports the package
        from dark_emulator import model_hod

        self.model = model_hod.darkemu_x_hod({"c-M_relation": "diemer19", **config})

    def set_cosmology(self, cosmology):
        self.model.set_cosmology(emulator_parameters(cosmology))

    def predict(self, hod):
        self.model.set_galaxy(
            {
                "logMmin": hod["logMmin"],
                "sigma_sq": hod["sigma_logM"] ** 2,
                "logM1": hod["logM1p"],
                "alpha": hod["alpha"],
                "kappa": 10 ** (hod["logM0"] - hod["logMmin"]),
                "sat_dist_type": "NFW",
                **dict.fromkeys(("poff", "Roff", "alpha_inc", "logM_inc"), 0),
            }
        )
        with mock.patch.object(scipy.integrate, "trapz", scipy.integrate.trapezoid, create=True):
            return self.model.get_wp(RADII, REDSHIFT, PI_MAX), self.model.get_ds(RADII, REDSHIFT)


def ratios(ours, theirs):
    """Our w_p over theirs, and our ΔΣ over theirs, at `RADII`."""
    for code in (ours, theirs):
        code.set_cosmology(PLANCK)
    return np.divide(ours.predict(HOD), theirs.predict(HOD))


def seconds(code, new_cosmology):
    """The median processor time of a step, over about two seconds."""
    times = []
    for step in count(1):
        start = time.process_time()
        if new_cosmology:
            code.set_cosmology(replace(PLANCK, sigma_8=0.8 + 1e-4 * step))
        code.predict(HOD | {"alpha": 1 + 1e-6 * step})
        times.append(time.process_time() - start)
        if step >= 3 and sum(times) > 2:
            return np.median(times)


def main():
    ours, theirs = Ours(), Theirs()
    print("R", *(f"{r:.3g}" for r in RADII))
    for name, ratio in zip(("w_p", "ΔΣ"), ratios(ours, theirs), strict=True):
        print(f"{name}, ours over model_hod's:", *(f"{x:.3f}" for x in ratio))
    for name, new_cosmology in (("HOD", False), ("cosmology", True)):
        own, other = (seconds(code, new_cosmology) for code in (ours, theirs))
        print(
            f"A new {name}: {1e3 * own:.3g} ms against {1e3 * other:.4g} ms, {other / own:.0f} times faster"
        )


if __name__ == "__main__":
    main()
