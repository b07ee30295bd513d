"""The error that `table measure`'s default tolerance adds, against exact counts of the same satellites."""

import time
from dataclasses import replace

import numpy as np
from synthetic_box import make_halos

from cobaya_hodsim import Binning, ClusteringModel, Sample
from cobaya_hodsim.simulations.measure import MeasureOptions, measure_table

# Few satellites keep the exact count short, and make each visit noisier than 50 would.
OPTIONS = MeasureOptions(log_mass=(10.6, 15.5, 0.1), r_max=35, particles_per_halo=8)
PARAMS = {"logMmin_17": 11.0, "sigma_logM_17": 0.2, "logM0_17": 10.7, "logM1p_17": 12.2, "alpha_17": 1.0}
SAMPLE = Sample(-17, Binning.annuli(np.geomspace(0.1, 16, 12), 30))


def main():
    halos, tables = make_halos(70.0), []
    for options in (OPTIONS, replace(OPTIONS, tolerance=0)):
        start = time.process_time()
        tables.append(measure_table(halos, None, options))
        print(
            f"tolerance {options.tolerance}: {time.process_time() - start:.0f} s of CPU for {len(halos):,} haloes"
        )
    thinned, exact = tables
    for name in ("xi_cs", "xi_ss"):
        error = (getattr(thinned, name) - getattr(exact, name)) / np.maximum(1 + getattr(exact, name), 1e-9)
        error = error[abs(error) > 1e-9]
        print(
            f"1 + {name}: {error.size:,} values change, by {np.std(error):.2%} r.m.s. "
            f"and {abs(error).max():.2%} at most"
        )
    w_p = [ClusteringModel(table, [-17], [SAMPLE]).predict(PARAMS).w_p(SAMPLE) for table in tables]
    print(f"w_p changes by {abs(w_p[0] / w_p[1] - 1).max():.3%} at most")


if __name__ == "__main__":
    main()
