"""Every form and extension: a measured table's w_p and ΔΣ against `make_mock`'s galaxies, counted directly."""

from dataclasses import replace
from typing import NamedTuple

import numba
import numpy as np
from closure_helpers import EDGES, P_RS, PI_MAX, RED_FRACTION, RealBox
from model_helpers import FORMS, named

from cobaya_hodsim import Binning, ClusteringModel, FixedHOD, Sample, make_mock

#: Each case's form, extensions and the colours that it is checked in.
CASES = {
    **{form: (form, {}, ["all"]) for form in FORMS},
    "slopes": ("zheng07", {"red_slope_cen": 2.5, "red_slope_sat": 1.5, "p_rs": P_RS}, ["red", "blue"]),
    "log_eta": ("zheng07", {"log_eta": -0.7}, ["all"]),
    "log_eta by colour": (
        "zheng07",
        {"log_eta_red": 0.3, "log_eta_blue": -1, "p_rs": P_RS},
        ["all", "red", "blue"],
    ),
    "A_cen": ("zheng07", {"A_cen": 1}, ["all"]),
    "A_sat": ("zheng07", {"A_sat": -0.8}, ["all"]),
}
LENSING_EDGES = np.geomspace(0.1, 4, 7)
#: Particles are counted in steps of log r out to _REACH, beyond which they add little.
_REACH, _STEPS, _PER_DEX = 16.0, 700, 200
_RADII = _REACH * 10 ** (np.arange(-_STEPS, 1) / _PER_DEX)
_COPIES = 20


class Comparison(NamedTuple):
    """The table's prediction, that without the extension, and the mean of the mocks with its error."""

    predicted: np.ndarray
    neutral: np.ndarray
    mean: np.ndarray
    error: np.ndarray


def split_box(external, name, log_mass_min, **options):
    """Its bins are even, so that every copy of a halo falls in the same half."""
    return RealBox(external, name, log_mass_min, even=True, split="concentration", **options)


def hod_of(case):
    form, extensions, _ = CASES[case]
    return FixedHOD([-20], named(FORMS[form][2] | extensions, 20), FORMS[form][0], {-20: RED_FRACTION})


def mocks(box, hod, n_mocks, faint=None):
    """The positions, hosts and colours of each mock. One call populates many copies of the haloes."""
    n = len(box.halos)
    copies = replace(box.halos.select(np.tile(np.arange(n), _COPIES)), id=np.arange(n * _COPIES))
    for seed in range(n_mocks // _COPIES):
        columns = make_mock(copies, hod, snapshot=box.snapshot, seed=seed, faint=faint).columns
        position, (copy, host) = (
            np.column_stack([columns[x] for x in "xyz"]),
            np.divmod(columns["host_id"], n),
        )
        red = columns.get("is_red", host < 0)
        if faint:  # its bin alone
            copy = np.where(columns["M_r"] > faint - 1, copy, -1)
        for own in copy == np.arange(_COPIES)[:, None]:
            yield position[own], host[own], {"all": host[own] >= 0, "red": red[own], "blue": ~red[own]}


def _compared(box, case, binning, statistic, sums, numbers, power):
    """``sums`` (mock, colour, radius) are over the mean of ``numbers`` (mock, colour) to this ``power``."""
    form, extensions, colours = CASES[case]
    samples = [
        Sample(-20, binning, colour=c, red_fraction=RED_FRACTION, statistic=statistic) for c in colours
    ]
    model = ClusteringModel(box.table, [-20], samples, occupation=FORMS[form][0])
    full, neutral = (model.predict(named(FORMS[form][2] | more, 20)) for more in (extensions, {"p_rs": P_RS}))
    numbers = np.array(numbers)[..., None]
    each = sums / numbers.mean(axis=0) ** power
    each -= (
        power * each.mean(axis=0) * (numbers / numbers.mean(axis=0) - 1)
    )  # so that the error includes n_g's
    mean, error = each.mean(axis=0) - 2 * (binning.pi_max or 0), each.std(axis=0) / np.sqrt(len(each))
    return {
        sample.colour: Comparison(full.signal(sample), neutral.signal(sample), mean[k], error[k])
        for k, sample in enumerate(samples)
    }


def w_p_closure(box, case, n_mocks):
    """A `Comparison` for each colour."""
    sums, numbers = [], []
    for position, host, chosen in mocks(box, hod_of(case), n_mocks):
        (i, j, r), chosen = box.pairs(position, host), [chosen[colour] for colour in CASES[case][2]]
        sums.append([box.w_p(r[own[i] & own[j]], 1) + 2 * PI_MAX for own in chosen])
        numbers.append(np.sum(chosen, axis=1))
    return _compared(box, case, Binning.annuli(EDGES, PI_MAX), "w_p", np.array(sums), numbers, 2)


def functions_closure(box, functions, n_mocks):
    """For all, red and blue galaxies from −22 to −21: a `Comparison` of their n_g, followed by their w_p."""
    colours, volume = ("all", "red", "blue"), box.halos.box_size**3
    binning, red_fraction = Binning.annuli(EDGES, PI_MAX), functions.red_fraction[-21]
    samples = [Sample(-21, binning, bright=-22, colour=c, red_fraction=red_fraction) for c in colours]
    model = ClusteringModel(box.table, [-22, -21], samples).predict(functions.parameters([-22, -21]))
    found = {sample: [] for sample in samples}
    for position, host, chosen in mocks(box, functions, n_mocks, faint=-21):
        i, j, r = box.pairs(position, host)
        for sample, own in zip(samples, map(chosen.get, colours), strict=True):
            found[sample].append(
                [own.sum() / volume, *box.w_p(r[own[i] & own[j]], model.n_g(sample) * volume)]
            )
    return {
        sample.colour: Comparison(
            *2 * [np.append(model.n_g(sample), model.w_p(sample))],
            np.mean(own, axis=0),
            np.std(own, axis=0) / np.sqrt(n_mocks),
        )
        for sample, own in found.items()
    }


@numba.njit(fastmath=True)
def _neighbours(points, particles, side, axes):
    """Each point's particles in steps of distance, which is measured along the chosen ``axes``; not its own."""
    counts, r2 = np.zeros((len(points), _STEPS)), np.empty(particles.shape[1], np.float32)
    for k, point in enumerate(points):
        r2[:] = 0
        for axis in axes:
            for i in range(len(r2)):
                d = abs(particles[axis, i] - point[axis])
                r2[i] += min(d, side - d) ** 2
        for own in r2:
            if 1e-9 < own < _REACH**2:
                counts[k, max(_STEPS - 1 - int(_PER_DEX / 2 * np.log10(_REACH**2 / own)), 0)] += 1
    return counts


def _point_mass(d):
    """ΔΣ of a unit mass at the projected distance d, averaged over each annulus, which is a last axis."""
    a, b, d = LENSING_EDGES[:-1], LENSING_EDGES[1:], d[..., None]
    return (2 * np.log(b / np.clip(d, a, b)) - ((a <= d) & (d < b))) / (np.pi * (b**2 - a**2))


def _delta_sigma(box, points, line_of_sight):
    """Around each point: in a cylinder along one axis through the box, or averaged over all directions."""
    side, axes = box.halos.box_size, np.array([axis for axis in range(3) if axis != line_of_sight])
    counts = _neighbours(
        points.astype("f4"), np.ascontiguousarray(box.particles.T, "f4"), np.float32(side), axes
    )
    middle, edges = np.sqrt(_RADII[1:] * _RADII[:-1]), np.append(0, _RADII[1:])
    if line_of_sight is None:
        counts -= len(box.particles) * 4 * np.pi / 3 * np.diff(edges**3) / side**3
        angle = (np.arange(2000) + 0.5) * np.pi / 4000
        kernel = np.average(_point_mass(np.outer(middle, np.sin(angle))), axis=1, weights=np.sin(angle))
    else:
        kernel = _point_mass(edges[:-1, None] + np.outer(np.diff(edges), np.linspace(0.05, 0.95, 10))).mean(
            axis=1
        )
    return counts @ kernel * box.halos.box_mass / len(box.particles) / 1e12


def lensing_closure(box, case, n_mocks, line_of_sight=None):
    """A `Comparison` for each colour."""
    galaxies = list(mocks(box, hod_of(case), n_mocks))
    points, index = np.unique(np.vstack([each[0] for each in galaxies]), axis=0, return_inverse=True)
    signals = np.split(
        _delta_sigma(box, points, line_of_sight)[index], np.cumsum([len(g[0]) for g in galaxies[:-1]])
    )
    masks = [np.array([chosen[colour] for colour in CASES[case][2]]) for *_, chosen in galaxies]
    sums = np.array([own @ signal for own, signal in zip(masks, signals, strict=True)])
    numbers = [own.sum(axis=1) for own in masks]
    return _compared(box, case, Binning.annuli(LENSING_EDGES), "delta_sigma", sums, numbers, 1)
