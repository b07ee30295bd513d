"""Time and peak memory of reading a text halo catalogue, at a usual size and at ten times that."""

import argparse
import gzip
import shutil
import tempfile
import time
import tracemalloc
from pathlib import Path

from synthetic_box import make_halos, write_catalogue

from cobaya_hodsim.simulations.readers.halos import read_halos

# Real catalogues have velocities, which are read too.
VELOCITIES = {role: f"other{i}" for i, role in enumerate(("vx", "vy", "vz", "velocity_dispersion"))}


def cost(path, **columns):
    start = time.process_time()
    read_halos(path, columns=VELOCITIES | columns)
    return time.process_time() - start


def peak_memory(path):
    tracemalloc.start()
    read_halos(path, columns=VELOCITIES)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--box-size", type=float, default=112.0, help="of the smaller; 112 gives 100,000 haloes"
    )
    args, results = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as folder:
        path, packed = Path(folder) / "halos.list", Path(folder) / "halos.list.gz"
        for factor in (1, 10):
            halos = make_halos(args.box_size * factor ** (1 / 3))
            write_catalogue(path, halos)
            with path.open("rb") as source, gzip.open(packed, "wb", 1) as target:
                shutil.copyfileobj(source, target)
            row = cost(path), cost(packed), cost(path, pid="none"), peak_memory(path) / 1e6
            print(f"{len(halos):,} haloes, {path.stat().st_size / 1e6:.0f} MB:", end=" ")
            print("{:.2f} s, gzip {:.2f} s, finding hosts too {:.2f} s, {:.0f} MB".format(*row))
            results.append(row)
    print("ratios:", ", ".join(f"{large / small:.1f}" for small, large in zip(*results, strict=True)))


if __name__ == "__main__":
    main()
