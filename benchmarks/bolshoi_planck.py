"""Emulated halo clustering and lensing over those of the Bolshoi-Planck simulation, for samples of equal density.

    python benchmarks/bolshoi_planck.py bolplanck_wp.hdf5 bolplanck_ds.hdf5

The first file holds TabCorr's pair counts (github.com/johannesulf/TabCorr): redshift space, π_max = 40, hosts by
Rvir. Dark Quest's hosts go by the larger R200b, so it lacks the haloes that lie between the two radii of a
neighbour. The last comparison puts those back, in the numbers that the simulation's close pairs call for.
The second file holds ΔΣ around the same hosts, from the particles.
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
LENSING_RANGES = [(0.1, 0.25), (0.25, 1), (1, 10)]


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


def matched(n, exclusion):
    """An emulated table, and the share that each of its bins has in those of densities ``n``, matched by rank."""
    table = emulate_table(BOLSHOI_PLANCK, 0, Recipe(log_mass_min=10.5, mass_step=0.05, exclusion=exclusion))
    heavier = np.cumsum(table.n_halo[::-1])[::-1] - table.n_halo
    ranks = np.append(np.cumsum(n[::-1])[::-1], 0)
    return table, -np.diff(np.clip(ranks[:, None] - heavier, 0, table.n_halo), axis=0) / n[:, None]


def emulated(counts, exclusion, redshift_space):
    """Emulated w_p between the simulation's bins, and their log M200b."""
    table, share = matched(counts.n, exclusion)
    w = project_sample(table, Sample(-20, counts.binning), redshift_space=redshift_space).w_cc
    return np.einsum("ai,bj,ijp->abp", share, share, w, optimize=True), share @ table.mean_log_mass


def with_rvir_hosts(counts, w, log_mass):
    """``w`` with some haloes moved to just inside the R200b of larger ones, and the shares (from, to) moved.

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
    return result, moved


def comparisons(counts):
    """Rows of: density, least log M200b, three arrays of ratios at r_p = 2-9, and the share of haloes moved."""
    real_space, log_mass = emulated(counts, "hard-sphere", False)
    redshift_space, _ = emulated(counts, "hard-sphere", True)
    converted, moved = with_rvir_hosts(counts, *emulated(counts, "none", True))
    radii = (counts.binning.r_p > 2) & (counts.binning.r_p < 9)
    for first in range(2, 17, 2):
        ratios = [counts.ratio(w, first)[radii] for w in (real_space, redshift_space, converted)]
        share = np.average(moved[first:].sum(axis=1), weights=counts.n[first:])
        yield counts.n[first:].sum(), log_mass[first], *ratios, share


def from_the_gap(table, share, binning):
    """ΔΣ around a point in the gap of each bin's haloes: their shear, averaged around it and over its direction."""
    radii, steps = np.geomspace(0.02, 15, 100), (np.arange(100) + 0.5) / 100
    offsets = GAP_RADIUS * halo_radius(10 ** (share @ table.mean_log_mass), BOLSHOI_PLANCK.Omega_m)
    rows, turn = [], np.exp(1j * np.pi * steps)
    for offset, centred in zip(offsets, share @ table.project(Binning.points(radii)).ds_c, strict=True):
        place = offset * np.sqrt(1 - steps[:, None] ** 2) + binning.r_p[:, None, None] * turn
        shear = np.interp(np.abs(place), radii, centred) * np.cos(2 * np.angle(place / turn))
        rows.append(shear.mean(axis=(1, 2)))
    return np.array(rows)


def lensing_comparisons(counts, path):
    """Rows of: density, least log M200b, ratios of ΔΣ in each of `LENSING_RANGES`, and the last with Rvir hosts."""
    with h5py.File(path, "r") as file:
        hosts, binning = (
            file["gal_type"]["gal_type"] == b"centrals",
            Binning.annuli(file["tpcf_args/arg_2"][:]),
        )
        n, simulated = file["gal_type"]["n_h"][hosts], 1e-12 * file["tpcf_matrix"][:].T[hosts]
    np.testing.assert_allclose(n, counts.n, rtol=1e-3, err_msg="The two files must have the same haloes.")
    table, share = matched(n, "none")
    ours = share @ table.project(binning).ds_c
    _, moved = with_rvir_hosts(counts, *emulated(counts, "none", True))
    converted = ours + moved @ from_the_gap(table, share, binning)
    ranges = [(low < binning.r_p) & (binning.r_p < high) for low, high in LENSING_RANGES]
    for first in range(2, 24, 3):
        plain, rvir = (n[first:] @ ds[first:] / (n[first:] @ simulated[first:]) for ds in (ours, converted))
        yield (
            n[first:].sum(),
            share[first] @ table.mean_log_mass,
            *(plain[r] for r in ranges),
            rvir[ranges[-1]],
        )


def spans(ratios):
    return " | ".join(f"{ratio.mean():.2f} ({ratio.min():.2f}-{ratio.max():.2f})" for ratio in ratios)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("counts", help="TabCorr's bolplanck_wp.hdf5")
    parser.add_argument("lensing", nargs="?", help="TabCorr's bolplanck_ds.hdf5")
    args = parser.parse_args()
    counts = Counts.read(args.counts)
    print(
        "| Density | Lightest bin, log m | Real space | Redshift space | and Rvir hosts | Haloes put back |"
    )
    print("|---|---|---|---|---|---|")
    for density, log_mass, *ratios, share in comparisons(counts):
        print(f"| {density:.1e} | {log_mass:.1f} | {spans(ratios)} | {share:.1%} |")
    if args.lensing:
        columns = (f"ΔΣ, R = {low}-{high} |" for low, high in LENSING_RANGES)
        print("\n| Density | Lightest bin, log m |", *columns, "and Rvir hosts |\n|---|---|---|---|---|---|")
        for density, log_mass, *ratios in lensing_comparisons(counts, args.lensing):
            print(f"| {density:.1e} | {log_mass:.1f} | {spans(ratios)} |")


if __name__ == "__main__":
    main()
