"""`table measure`'s pair counts against Corrfunc called once for each pair of mass bins.

Needs `pip install Corrfunc`, which needs GSL. Corrfunc cannot leave out pairs by halo, so exclusion is off and
the counts are compared between different mass bins.
"""

import argparse
import time
from itertools import product

import numpy as np
from Corrfunc.theory import DD
from synthetic_box import make_halos

from cobaya_hodsim.model.nfw import draw_offsets
from cobaya_hodsim.simulations.measure import MeasureOptions
from cobaya_hodsim.simulations.pair_counts import count_pairs
from cobaya_hodsim.simulations.particles import HaloParticles
from cobaya_hodsim.simulations.tasks import Runner

PER_HALO = 50


def with_corrfunc(centrals, satellites, r_edges, box_size, threads, dtype):
    points = {
        kind: [np.ascontiguousarray(p.T, dtype) for p in groups]
        for kind, groups in (("c", centrals), ("s", satellites))
    }
    counts = {kind: np.zeros((len(centrals), len(centrals), len(r_edges) - 1)) for kind in ("cc", "cs", "ss")}
    for kind, i, j in product(counts, range(len(centrals)), range(len(centrals))):
        first, second = points[kind[0]][i], points[kind[1]][j]
        if first.size and second.size and (kind == "cs" or i <= j):
            cross = {} if first is second else dict(zip(("X2", "Y2", "Z2"), second, strict=True))
            result = DD(not cross, threads, r_edges, *first, **cross, periodic=True, boxsize=box_size)
            counts[kind][i, j] = result["npairs"]
    return counts


def timed(function, *arguments, **options):
    start = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--box-size", type=float, default=90.0)
    parser.add_argument("--log-mass-min", type=float, default=11.5)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--precision", choices=("f4", "f8"), default="f8", help="of Corrfunc")
    args = parser.parse_args()
    halos = make_halos(args.box_size, args.log_mass_min)
    options = MeasureOptions(log_mass=(args.log_mass_min, 15.5, 0.1), r_max=args.box_size * 80 / 300)
    r_edges, n_bins = options.r_edges, len(options.log_mass_edges) - 1
    mass_bin = np.digitize(np.log10(halos.mass), options.log_mass_edges) - 1
    count = np.full(len(halos), PER_HALO)
    offsets = draw_offsets(
        halos.radius.repeat(count), halos.scale_radius.repeat(count), np.random.default_rng(1)
    )
    particles = HaloParticles(np.cumsum(count) - PER_HALO, count, count, offsets.astype(np.float32), None)
    position = (halos.position[:, None] + particles.offsets.reshape(-1, PER_HALO, 3)) % args.box_size
    centrals = [halos.position[mass_bin == i] for i in range(n_bins)]
    satellites = [position[mass_bin == i].reshape(-1, 3) for i in range(n_bins)]
    print(
        f"{len(halos):,} haloes, {count.sum():,} satellites, {n_bins} mass bins, r to {options.r_max:g} Mpc/h"
    )

    def ours(tolerance, edges=r_edges):
        settings = {"exclusion": 0, "tolerance": tolerance, "runner": Runner(args.threads)}
        return count_pairs(
            halos, mass_bin, n_bins, particles, edges, satellites_per_halo=PER_HALO, **settings
        )

    ours(0, r_edges[:10])  # compile
    (exact, exact_time), (_, thinned_time) = timed(ours, 0), timed(ours, options.tolerance)
    theirs, their_time = timed(
        with_corrfunc, centrals, satellites, r_edges, args.box_size, args.threads, args.precision
    )
    upper = np.triu_indices(n_bins, 1)
    for power, kind in enumerate(theirs):
        difference = np.round(getattr(exact, kind) * PER_HALO**power - theirs[kind])[upper]
        print(f"{kind}: {theirs[kind][upper].sum():.3g} pairs, of which {abs(difference).sum():g} differ")
    print(f"Corrfunc: {their_time:.2f} s")
    for name, seconds in (("exact", exact_time), ("default tolerance", thinned_time)):
        print(f"{name}: {seconds:.2f} s, {their_time / seconds:.1f} times faster")


if __name__ == "__main__":
    main()
