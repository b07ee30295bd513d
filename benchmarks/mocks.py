"""How long mocks take, and whether they hold what the model predicts from the same haloes.

    python benchmarks/mocks.py [CATALOGUE ...]

Times are for made-up haloes, with n(> m) ∝ m^−0.9 from 1e11 to 1e15 M_sun/h. Each catalogue that is named is
populated 100 times to M_r = −19 and compared with `ClusteringModel` on its mass function.
"""

import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from cobaya_hodsim import Binning, ClusteringModel, Cosmology, Sample
from cobaya_hodsim.analysis.fitting_functions import FittingFunctions
from cobaya_hodsim.mocks.files import save_mock
from cobaya_hodsim.mocks.populate import make_mock
from cobaya_hodsim.model.galaxies import Galaxies
from cobaya_hodsim.model.projection import ProjectedStatistics
from cobaya_hodsim.simulations.readers.halos import Halos, read_halos

PAPER = FittingFunctions.published()


def timed(call, *arguments):
    start = time.process_time()
    return call(*arguments), time.process_time() - start


def speed(size):
    rng, side = np.random.default_rng(0), (size / 0.03) ** (1 / 3)
    halos = Halos(
        id=np.arange(size),
        position=rng.uniform(0, side, (size, 3)),
        mass=1e11 * rng.uniform(10**-3.6, 1, size) ** (-1 / 0.9),
        scale_radius=None,
        box_size=side,
        cosmology=Cosmology(),
        redshift=0.0,
    )
    mock, making = timed(make_mock, replace(halos, scale_radius=halos.radius / 7))
    with tempfile.TemporaryDirectory() as folder:
        hdf5, csv = (timed(save_mock, mock, Path(folder) / name)[1] for name in ("mock.h5", "mock.csv"))
    print(f"{size:.0e} haloes, {len(mock):,} galaxies: {making:.2f} s; HDF5 {hdf5:.2f} s, CSV {csv:.2f} s")


def predicted(halos):
    """The number of galaxies, of satellites and of red ones; p_rc is kept within [0, 1], as in a mock."""
    counts, edges = np.histogram(np.log10(halos.mass), 600)
    one, two = np.zeros((600, 1)), np.zeros((600, 600, 1))
    statistics = ProjectedStatistics(
        edges, (edges[1:] + edges[:-1]) / 2, counts * 1.0, one, one, two, two, two
    )
    limits = zip((None, *PAPER.thresholds), PAPER.thresholds, strict=False)
    bins = [Sample(faint, Binning.points(1, 1), bright=bright) for bright, faint in limits]
    values = [value for faint in PAPER.thresholds for value in vars(PAPER.hod(faint)).values()]
    params = dict(zip(Galaxies(PAPER.thresholds).roles, values, strict=True))
    prediction = ClusteringModel(lambda _: statistics, PAPER.thresholds, bins).predict(params)
    total = np.array([prediction.n_g(sample) for sample in bins])
    satellites = total * [prediction.satellite_fraction(sample) for sample in bins]
    least = satellites * PAPER.p_rs(PAPER.thresholds)
    red = np.clip(
        total * [PAPER.red_fraction[faint] for faint in PAPER.thresholds], least, least + total - satellites
    )
    return total.sum(), satellites.sum(), red.sum()


def closure(path, n_mocks=100):
    halos = read_halos(path)
    mocks = (make_mock(halos, seed=seed).columns for seed in range(n_mocks))
    found = np.array(
        [(len(mock["M_r"]), np.sum(~mock["is_central"]), mock["is_red"].sum()) for mock in mocks]
    )
    total, satellites, red = predicted(halos)
    print(path)
    for name, model, values in (
        ("n_g", total / halos.box_size**3, found[:, 0] / halos.box_size**3),
        ("satellite fraction", satellites / total, found[:, 1] / found[:, 0]),
        ("red fraction", red / total, found[:, 2] / found[:, 0]),
    ):
        mean, error = values.mean(), values.std(ddof=1) / n_mocks**0.5
        print(
            f"  {name:20} model {model:.4g}, mocks {mean:.4g} +- {error:.2g} ({(mean - model) / error:+.1f} sigma)"
        )


if __name__ == "__main__":
    for size in (10**6, 10**7):
        speed(size)
    for path in sys.argv[1:]:
        closure(path)
