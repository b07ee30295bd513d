"""Time and memory of reading data, covariance and parameter files of the usual size and ten times that."""

import tempfile
import timeit
import tracemalloc
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from cobaya_hodsim.observations.covariance_files import read_covariance
from cobaya_hodsim.observations.data_files import read_data
from cobaya_hodsim.observations.parameter_files import read_point


def write_data(path, scale):
    radii = np.geomspace(0.1, 50, 30 * scale)
    np.savetxt(path, np.column_stack([radii, 100 / radii, 1 / radii]), header="rp wp error")


def write_astropy(kind, path, scale):
    from astropy.table import Table

    write_data(path, scale)
    table = Table(np.loadtxt(path), names=["rp", "wp", "e_wp"], units=["Mpc/h"] * 3)
    table.write(path, format=kind, overwrite=True)


def write_covariance(path, scale):
    np.savetxt(path, np.eye(round(48 * scale**0.5)) + 1)


def write_point(path, scale):
    path.write_text("".join(f"name_{index}: {index}.5\n" for index in range(30 * scale)))


def cost(job):
    job()  # imports and caches
    tracemalloc.start()
    job()
    memory = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return np.array([min(timeit.repeat(job, number=1, repeat=15)), memory])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "file.txt"
        kinds = (
            ("ascii.ecsv", "ascii.ipac", "ascii.mrt", "ascii.latex", "fits") if find_spec("astropy") else ()
        )
        for name, write, read in (
            ("text", write_data, read_data),
            *((kind, partial(write_astropy, kind), read_data) for kind in kinds),
            ("covariance", write_covariance, read_covariance),
            ("point", write_point, read_point),
        ):
            costs = []
            for scale in 1, 10:
                write(path, scale)
                costs.append(cost(partial(read, path)))
            seconds, memory = costs[1] / costs[0]
            print(f"{name:12} {costs[0][0] * 1e3:5.1f} ms; 10 x: time x {seconds:.1f}, memory x {memory:.1f}")
