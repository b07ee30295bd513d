"""Galaxies placed on the particles of the real boxes and counted pair by pair, to check their tables."""

from dataclasses import astuple

import numpy as np
from scipy.spatial import KDTree
from simulation_helpers import REAL_BOXES

from cobaya_hodsim import Binning, ClusteringModel, Sample, ThresholdHOD
from cobaya_hodsim.model.galaxies import Galaxies
from cobaya_hodsim.simulations.measure import MeasureOptions, measure_table
from cobaya_hodsim.simulations.readers.halos import read_simulation

EDGES, PI_MAX = np.geomspace(0.1, 10, 11), 15.0
P_RS, RED_FRACTION = 0.7, 0.5


class RealBox:
    """A box with a faint and a bright HOD, and each halo's particles found with a tree."""

    def __init__(self, external, name, log_mass_min, exclusion=1.0, even=False, **options):
        """With ``even``, a mass bin with an odd number of haloes loses one."""
        folder = external / "sims" / name
        halos, snapshot = read_simulation(
            folder / "out_0.parents.list", folder / REAL_BOXES[name], secondary="concentration"
        )
        keep = np.log10(halos.mass) >= log_mass_min
        _, first, number = np.unique(
            np.floor(10 * np.log10(halos.mass)), return_index=True, return_counts=True
        )
        keep[first[even & (number % 2 == 1)]] = False
        self.halos = halos = halos.select(keep)
        options = {"r_max": halos.box_size / 2, "exclusion": exclusion} | options
        self.table = measure_table(
            halos, snapshot, MeasureOptions(log_mass=(log_mass_min, 15, 0.1), **options)
        )
        self.snapshot, self.exclusion = snapshot, exclusion
        self.particles = np.vstack(list(snapshot.chunks())) % halos.box_size
        self.members = KDTree(self.particles, boxsize=halos.box_size).query_ball_point(
            halos.position, halos.radius
        )
        self.members = [np.array(each) for each in self.members]

    def populate(self, faint, bright, rng):
        """The position, host, and whether it is a satellite, of each galaxy of a threshold or a bin."""
        log_mass = np.log10(self.halos.mass)
        (c, s), f = faint.in_bin(log_mass, bright), faint.centrals(log_mass)
        draw = rng.random(len(log_mass))
        centrals = np.flatnonzero(draw < c)
        counts = rng.poisson(s / np.maximum(f, 1e-300) * (draw < f))
        chosen = [rng.choice(self.members[h], counts[h], replace=False) for h in np.flatnonzero(counts)]
        position = np.vstack([self.halos.position[centrals], self.particles[np.concatenate(chosen)]])
        host = np.concatenate([centrals, np.repeat(np.arange(len(counts)), counts)])
        return position, host, np.arange(len(host)) >= len(centrals)

    def pairs(self, position, host):
        """The pairs in the cylinder, as two indices and an annulus, without those that exclusion forbids."""
        box, halos = self.halos.box_size, self.halos
        i, j = KDTree(position, boxsize=box).query_pairs(np.hypot(EDGES[-1], PI_MAX), output_type="ndarray").T
        r, d = position[i] - position[j], halos.position[host[i]] - halos.position[host[j]]
        r, d = (np.linalg.norm(x - box * np.round(x / box), axis=1) for x in (r, d))
        allowed = (host[i] == host[j]) | (
            d > self.exclusion * (halos.radius[host[i]] + halos.radius[host[j]])
        )
        return i[allowed], j[allowed], r[allowed]

    def w_p(self, separations, number):
        """w_p, averaged over every line of sight, from pair separations and the mean number of galaxies.

        A pair at r lies within π_max and inside r_p = R for the directions sqrt(1 − R²/r²) < |μ| < π_max / r.
        """
        r = separations[:, None]
        inside = np.maximum(np.minimum(PI_MAX / r, 1) - np.sqrt(np.maximum(1 - (EDGES / r) ** 2, 0)), 0).sum(
            axis=0
        )
        random = number**2 / 2 * np.pi * np.diff(EDGES**2) * 2 * PI_MAX / self.halos.box_size**3
        return 2 * PI_MAX * (np.diff(inside) / random - 1)


def closure(box, faint, bright, n_mocks, seed=0):
    """For a threshold, a bin, red and blue: the table's w_p, and each mock's."""
    binning, rng = Binning.annuli(EDGES, PI_MAX), np.random.default_rng(seed)
    colours = [Sample(-20, binning, bright=-21, colour=c, red_fraction=RED_FRACTION) for c in ("red", "blue")]
    samples = [Sample(-20, binning), Sample(-20, binning, bright=-21), *colours]
    params = dict(zip(Galaxies([-21, -20]).roles, astuple(bright) + astuple(faint), strict=True))
    prediction = ClusteringModel(box.table, [-20, -21], samples).predict(params | {"p_rs_20": P_RS})
    log_mass = np.log10(box.halos.mass)
    n_c, n_s = np.sum(faint.in_bin(log_mass, bright), axis=1)
    p_rc, total = (RED_FRACTION * (n_c + n_s) - P_RS * n_s) / n_c, n_c + n_s
    numbers = [np.sum(faint.in_bin(log_mass, None)), total, RED_FRACTION * total, (1 - RED_FRACTION) * total]
    mocks = []
    for _ in range(n_mocks):
        threshold = box.pairs(*box.populate(faint, None, rng)[:2])[2]
        position, host, satellite = box.populate(faint, bright, rng)
        i, j, r = box.pairs(position, host)
        red = rng.random(len(host)) < np.where(satellite, P_RS, p_rc)
        separations = threshold, r, r[red[i] & red[j]], r[~red[i] & ~red[j]]
        mocks.append([box.w_p(*each) for each in zip(separations, numbers, strict=True)])
    return {sample.name: (prediction.w_p(sample), np.array(mocks)[:, k]) for k, sample in enumerate(samples)}


def hods(log_mass_min):
    """A faint and a bright threshold whose haloes a box with this lower limit resolves."""
    low = log_mass_min
    return ThresholdHOD(low + 0.3, 0.2, low + 0.2, low + 1.0, 1.0), ThresholdHOD(
        low + 0.8, 0.3, low + 0.5, low + 1.7, 1.0
    )
