"""Emulated halo clustering over that of the Bolshoi-Planck simulation, for samples of equal density.

    python benchmarks/bolshoi_planck.py bolplanck_wp.hdf5

The file holds TabCorr's pair counts (github.com/johannesulf/TabCorr): redshift space, π_max = 40, hosts by
Rvir. Dark Quest's hosts go by the larger R200b, so it lacks the haloes that lie between the two radii of a
neighbour. The last comparison puts those back, in the numbers that the simulation's close pairs call for.
"""

import argparse
from dataclasses import dataclass

import h5py
import numpy as np

from cobaya_hodsim import Binning, Cosmology, Sample
from cobaya_hodsim.emulator.build import Recipe, emulate_table
from cobaya_hodsim.model.cosmology import halo_radius
from cobaya_hodsim.tables.corrections import project_sample

BOLSHOI_PLANCK = Cosmology(Omega_m=0.307, Omega_b=0.048, h=0.678, n_s=0.96, sigma_8=0.823)
#: The middle of the gap between Rvir and R200b, in units of R200b.
GAP_RADIUS = 0.9


@dataclass
class Counts:
    """w_p between the simulation's bins of host mass, and their densities."""

    binning: Binning
    n: np.ndarray
    w: np.ndarray

    @classmethod
    def read(cls, path):
        with h5py.File(path, "r") as file:
            kinds, packed = file["gal_type"][:], file["tpcf_matrix"][:]
            binning = Binning.annuli(file["tpcf_args/arg_0"][:], float(file["tpcf_kwargs/pi_max"][()]))
        w = np.empty((len(kinds), len(kinds), len(binning)))
        i, j = np.tril_indices(len(kinds))
        w[i, j] = w[j, i] = packed.T
        hosts = kinds["gal_type"] == b"centrals"
        return cls(binning, kinds["n_h"][hosts], w[np.ix_(hosts, hosts)])

    def ratio(self, w, first):
        """w_p of the bins from ``first`` up, according to ``w``, over the simulation's."""
        n = self.n * (np.arange(len(self.n)) >= first)
        return np.einsum("i,j,ijp", n, n, w) / np.einsum("i,j,ijp", n, n, self.w)


def emulated(counts, exclusion, redshift_space):
    """Emulated w_p between haloes matched by rank to the simulation's bins, and their log M200b."""
    table = emulate_table(BOLSHOI_PLANCK, 0, Recipe(log_mass_min=10.5, mass_step=0.05, exclusion=exclusion))
    w = project_sample(table, Sample(-20, counts.binning), redshift_space=redshift_space).w_cc
    heavier = np.cumsum(table.n_halo[::-1])[::-1] - table.n_halo
    ranks = np.append(np.cumsum(counts.n[::-1])[::-1], 0)
    share = -np.diff(np.clip(ranks[:, None] - heavier, 0, table.n_halo), axis=0) / counts.n[:, None]
    return np.einsum("ai,bj,ijp->abp", share, share, w, optimize=True), share @ table.mean_log_mass


def with_rvir_hosts(counts, w, log_mass):
    """``w`` with some haloes moved to just inside the R200b of larger ones, and the share of each bin moved.

    How many is set only by the simulation's pairs at r_p below that radius, for neighbours above 1e12.
    """
    lower, upper = np.array(counts.binning.lower), np.array(counts.binning.upper)
    area, radius = np.pi * (upper**2 - lower**2), halo_radius(10**log_mass, BOLSHOI_PLANCK.Omega_m)[:, None]

    def projected(size, power):
        outside = [np.maximum(1 - (r_p / size) ** 2, 0) ** power for r_p in (lower, upper)]
        return (outside[0] - outside[1]) / area

    around, across = projected(GAP_RADIUS * radius, 0.5), projected(2 * GAP_RADIUS * radius, 1.5)
    close = area * (lower < radius)
    allowed = (log_mass[:, None] < log_mass) & (log_mass > 12)
    per_host = np.zeros(allowed.shape)  # bin i's haloes around one of bin j, over their mean density
    for _ in range(30):
        moved = per_host * counts.n
        stay = 1 - moved.sum(axis=1)
        sites = np.diag(stay) + moved
        with_host = per_host[..., None] * around * stay[:, None]
        result = np.einsum("ai,bj,ijp->abp", sites, sites, w, optimize=True)
        result += (
            with_host + with_host.transpose(1, 0, 2) + np.einsum("aj,bj,jp->abp", moved, per_host, across)
        )
        missing = np.einsum("ijp,jp->ij", counts.w - result, close)
        per_host += 0.7 * allowed * missing / np.maximum((around * close).sum(axis=1), 1e-9)
    return result, 1 - stay


def comparisons(counts):
    """Rows of: density, least log M200b, three arrays of ratios at r_p = 2-9, and the share of haloes moved."""
    real_space, log_mass = emulated(counts, "hard-sphere", False)
    redshift_space, _ = emulated(counts, "hard-sphere", True)
    converted, moved = with_rvir_hosts(counts, *emulated(counts, "none", True))
    radii = (counts.binning.r_p > 2) & (counts.binning.r_p < 9)
    for first in range(2, 17, 2):
        ratios = [counts.ratio(w, first)[radii] for w in (real_space, redshift_space, converted)]
        share = np.average(moved[first:], weights=counts.n[first:])
        yield counts.n[first:].sum(), log_mass[first], *ratios, share


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("counts", help="TabCorr's bolplanck_wp.hdf5")
    rows = comparisons(Counts.read(parser.parse_args().counts))
    print(
        "| Density | Lightest bin, log m | Real space | Redshift space | and Rvir hosts | Haloes put back |"
    )
    print("|---|---|---|---|---|---|")
    for density, log_mass, *ratios, share in rows:
        spans = " | ".join(f"{ratio.mean():.2f} ({ratio.min():.2f}-{ratio.max():.2f})" for ratio in ratios)
        print(f"| {density:.1e} | {log_mass:.1f} | {spans} | {share:.1%} |")


if __name__ == "__main__":
    main()
