"""What --split and --matter add to `table measure`, in CPU time on one thread.

The box is synthetic, with haloes above 2e11 M_sun/h and, by default, an eighth of the paper's density of particles.
"""

import argparse
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from synthetic_box import make_halos, write_snapshot

from cobaya_hodsim import Binning, ClusteringModel, MeasureOptions, Sample, measure_table
from cobaya_hodsim.simulations.readers.snapshot import Snapshot
from cobaya_hodsim.simulations.tasks import Runner

HOD = {"logMmin_20": 12.0, "sigma_logM_20": 0.2, "logM0_20": 12.0, "logM1p_20": 13.2, "alpha_20": 1.0}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--box-size", type=float, default=70.0)
    parser.add_argument("--density", type=float, default=5.0, help="particles per (Mpc/h)^3")
    args = parser.parse_args()
    halos = make_halos(args.box_size, 11.3)
    plain = MeasureOptions(log_mass=(11.3, 15.5, 0.1), r_max=args.box_size / 2)
    sample = Sample(-20, Binning.annuli(np.geomspace(0.1, plain.r_max / 2.6, 10)), statistic="delta_sigma")
    with tempfile.TemporaryDirectory() as folder:
        write_snapshot(path := Path(folder) / "snapshot.hdf5", halos, round(args.density * args.box_size**3))
        snapshot, signals = Snapshot(path), []
        print(f"{len(halos):,} haloes, {len(snapshot):,} particles, r to {plain.r_max:g} Mpc/h")
        measure_table(halos, snapshot, replace(plain, r_max=0.1, tolerance=0.1, matter=True))  # compile
        for more in (
            {},
            {"split": "concentration"},
            {"matter": True},
            {"matter": True, "split": "concentration", "seed": 1},
        ):
            start = time.process_time()
            table = measure_table(halos, snapshot, replace(plain, **more), runner=Runner(1))
            print(f"{more or 'plain'}: {time.process_time() - start:.1f} s", flush=True)
            if "matter" in more:
                signals.append(ClusteringModel(table, [-20], [sample]).predict(HOD).delta_sigma(sample))
    print(
        "ΔΣ of the two seeds differs, from 0.1 Mpc/h outwards, by",
        *(f"{x:+.2%}" for x in np.divide(*signals) - 1),
    )


if __name__ == "__main__":
    main()
