"""Linear theory and NFW convolutions, none of which needs the emulator itself."""

import numpy as np
import pytest
from colossus.cosmology import cosmology as colossus
from colossus.halo import concentration as colossus_concentration
from colossus.lss import bias, peaks
from numpy.testing import assert_allclose
from scipy.special import erf

from cobaya_hodsim.emulator.concentration import concentration
from cobaya_hodsim.emulator.haloes import tinker_bias
from cobaya_hodsim.model.convolution import convolution_matrices, nfw_shell_means
from cobaya_hodsim.model.linear import WAVENUMBERS, growth_factor, growth_rate, mean_correlation
from cobaya_hodsim.model.nfw import draw_offsets
from cobaya_hodsim.model.projection import shell_volumes

EDGES = np.append(0, np.geomspace(0.01, 10, 151))
RADIUS, C = np.array([1.0]), np.array([7.0])


@pytest.fixture(scope="module")
def universe():
    before = colossus.current_cosmo
    yield colossus.setCosmology(
        "paper", Om0=0.276, Ob0=0.045, H0=70, sigma8=0.811, ns=0.961, relspecies=False, persistence=""
    )
    colossus.setCurrent(before)


@pytest.mark.parametrize("z", [0.0, 0.2, 1.4])
def test_growth_concentration_and_bias_agree_with_colossus(universe, z):
    assert growth_factor(z, 0.276) == pytest.approx(universe.growthFactor(z), rel=3e-4)
    rate = -(1 + z) * universe.growthFactor(z, derivative=1) / universe.growthFactor(z)
    assert growth_rate(z, 0.276) == pytest.approx(rate, rel=2e-3)
    log_mass = np.linspace(10.6, 15.4, 7)
    ours = concentration(log_mass, lambda m: universe.sigma(peaks.lagrangianR(10**m), z), 0.276, z)
    assert_allclose(
        ours, colossus_concentration.concentration(10**log_mass, "200m", z, "diemer19"), rtol=0.01
    )
    nu = np.linspace(0.4, 5, 7)
    assert_allclose(tinker_bias(nu), bias.haloBiasFromNu(nu, z, "200m", "tinker10"), rtol=2e-3)


def test_a_gaussian_power_spectrum_has_gaussian_shell_means():
    edges = np.append(0, np.geomspace(0.3, 12, 12))
    x = edges / 3
    enclosed = erf(x / np.sqrt(2)) - np.sqrt(2 / np.pi) * x * np.exp(-x * x / 2)
    found = mean_correlation(np.exp(-((3 * WAVENUMBERS) ** 2) / 2), edges)
    assert_allclose(found, np.diff(enclosed) / shell_volumes(edges), rtol=1e-4)


def coarse(shell_means):
    return (shell_means * shell_volumes(EDGES))[1:].reshape(-1, 10).sum(axis=1)


def test_profile_and_its_self_convolution_match_drawn_satellites():
    rng, size = np.random.default_rng(0), 400_000
    first, second = (draw_offsets(np.ones(size), 1 / C[0], rng) for _ in range(2))
    rho = nfw_shell_means(EDGES, RADIUS, C)[0]
    for means, offsets in ((rho, first), (rho @ convolution_matrices(EDGES, RADIUS, C)[0], first - second)):
        counts = np.histogram(np.linalg.norm(offsets, axis=1), EDGES[1::10])[0]
        assert np.all(np.abs(coarse(means) * size - counts) < 4 * np.sqrt(counts + 1) + 0.003 * counts)
        assert means @ shell_volumes(EDGES) == pytest.approx(1, rel=1e-9)


def test_convolving_a_sharp_sphere_matches_drawn_points_and_does_not_ring():
    rng, size, edge = np.random.default_rng(1), 400_000, 100
    direction = rng.standard_normal((size, 3))
    inside = (
        direction * (EDGES[edge] * np.cbrt(rng.random(size)) / np.linalg.norm(direction, axis=1))[:, None]
    )
    moved = np.linalg.norm(inside + draw_offsets(np.ones(size), 1 / C[0], rng), axis=1)
    counts = np.histogram(moved, EDGES[1::10])[0]
    result = (np.arange(len(EDGES) - 1) < edge) @ convolution_matrices(EDGES, RADIUS, C)[0]
    expected = coarse(result) / (4 * np.pi / 3 * EDGES[edge] ** 3) * size
    assert np.all(np.abs(expected - counts) < 4 * np.sqrt(counts + 1))
    assert np.all(np.diff(result) < 1e-7) and result.min() > -1e-9
