"""Time and memory of `hodsim table measure` on synthetic boxes with the paper's density of haloes and particles.

Two boxes, with 1 and 10 times the points and the same r_max, give the cost of all that grows with the points. To
project the cost of one of the paper's boxes (300 Mpc/h, 1024³ particles, r to 80), that is scaled up, and the
pair counts are timed on a sample of their tasks in a box of the full size.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from synthetic_box import make_halos, write_catalogue, write_snapshot

from cobaya_hodsim.simulations.measure import MeasureOptions, measure_table
from cobaya_hodsim.simulations.tasks import Runner

PAPER_BOX, PAPER_PARTICLES, PAPER_R_MAX = 300.0, 1024**3, 80.0
LOG_MASS = (10.6, 15.5, 0.1)


def write_box(folder, box_size):
    halos, n_particles = make_halos(box_size), round(PAPER_PARTICLES * (box_size / PAPER_BOX) ** 3)
    write_catalogue(folder / "halos.list", halos)
    write_snapshot(folder / "snapshot.hdf5", halos, n_particles)
    return len(halos), n_particles


def measure(folder, box_size, r_max, threads):
    """Write a box and measure it in a process of its own: seconds and peak GB."""
    with ProcessPoolExecutor(
        1
    ) as pool:  # a child's peak memory starts from its parent's, so that stays small
        n_halos, n_particles = pool.submit(write_box, folder, box_size).result()
    command = [
        "table",
        "measure",
        "--halos",
        "halos.list",
        "--snapshot",
        "snapshot.hdf5",
        "-o",
        "table.h5",
        "--force",
    ]
    command += ["--log-mass", *LOG_MASS, "--r-max", r_max, "--threads", threads]
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "cobaya_hodsim", *map(str, command)], cwd=folder, stdout=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    seconds, memory = time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e9
    assert status == 0
    print(
        f"{box_size:.0f} Mpc/h, {n_halos:,} haloes, {n_particles:,} particles, r to {r_max:g}: {seconds:.1f} s "
        f"({usage.ru_utime + usage.ru_stime:.1f} s of CPU), {memory:.2f} GB",
        flush=True,
    )
    return seconds, memory


class SamplingRunner(Runner):
    """Times a random sample of the pair counts' tasks, and skips all other work."""

    def run(self, step, n_tasks, work, absorb, state, **sizes):
        if step == "pairs":
            sample = np.random.default_rng(0).choice(n_tasks, min(n_tasks, 128), replace=False)
            start = time.perf_counter()
            super().run(step, len(sample), lambda index: work(sample[index]), absorb, state, **sizes)
            raise StopIteration((time.perf_counter() - start) * n_tasks / len(sample))


def pair_seconds(threads):
    """The pair counts of the paper's box, with 50 satellites in every halo, from a sample of their tasks."""
    options = MeasureOptions(log_mass=LOG_MASS, r_max=PAPER_R_MAX)
    try:
        measure_table(make_halos(PAPER_BOX), None, options, runner=SamplingRunner(threads))
    except StopIteration as stop:
        return stop.value


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--threads", type=int, default=2)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        measure(folder, 20.0, 2, args.threads)  # compile
        small, large = 45.0, 45 * 10 ** (1 / 3)
        (time_1, memory_1), (time_10, memory_10) = (
            measure(folder, box, 5, args.threads) for box in (small, large)
        )
    print(
        f"10 times the points: {time_10 / time_1:.1f} times the time, {memory_10 / memory_1:.1f} times the memory"
    )
    growth = (PAPER_BOX**3 - large**3) / (large**3 - small**3)
    rest, pairs = time_10 + growth * (time_10 - time_1), pair_seconds(args.threads)
    print(
        f"The paper's box, projected: {rest / 60:.1f} min for all that grows with the points, "
        f"{pairs / 60:.1f} min more for pairs to {PAPER_R_MAX:g} Mpc/h, "
        f"{memory_10 + growth * (memory_10 - memory_1):.1f} GB"
    )


if __name__ == "__main__":
    main()
