from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from simulation_helpers import brute_force_pairs, toy_halos

from cobaya_hodsim.model.nfw import draw_offsets, enclosed_fraction
from cobaya_hodsim.model.projection import projection_matrix, shell_volumes
from cobaya_hodsim.model.sample import Binning
from cobaya_hodsim.simulations.measure import MeasureOptions
from cobaya_hodsim.simulations.pair_counts import count_pairs
from cobaya_hodsim.simulations.particles import HaloParticles


def satellites(halos, count, seed=0):
    radii = halos.radius.repeat(count), halos.scale_radius.repeat(count)
    offsets = draw_offsets(*radii, np.random.default_rng(seed)).astype(np.float32)
    return HaloParticles(np.cumsum(count) - count, count, count, offsets, None)


def compare(halos, count, r_edges, exclusion, limit):
    mass_bin, particles = np.digitize(np.log10(halos.mass), [12.2, 13.0]), satellites(halos, count)
    found = count_pairs(
        halos, mass_bin, 4, particles, r_edges, satellites_per_halo=limit, exclusion=exclusion
    )
    lists = [part[:limit] for part in np.split(particles.offsets, particles.start[1:])]
    expected = brute_force_pairs(halos, mass_bin, 4, lists, r_edges, exclusion)
    np.testing.assert_array_equal(found.cc, expected[0])
    np.testing.assert_allclose(found[1:], expected[1:], rtol=0, atol=1e-8)  # one pair weighs over 1e-4
    return found


@settings(max_examples=20)
@given(
    n=st.integers(1, 120),
    r_max=st.sampled_from([0.7, 3.0, 11.0, 15.0]),
    shells_per_dex=st.sampled_from([1, 7, 25, 200]),
    exclusion=st.sampled_from([0.0, 1.0, 1.7]),
    seed=st.integers(0, 1000),
)
def test_counts_equal_brute_force(n, r_max, shells_per_dex, exclusion, seed):
    r_edges = MeasureOptions(log_mass=(12, 14, 1), r_max=r_max, shells_per_dex=shells_per_dex).r_edges
    count = np.random.default_rng(seed).integers(1, 12, n)
    compare(toy_halos(n, seed=seed), count, r_edges, exclusion, limit=8)


@pytest.mark.parametrize(("n", "each", "r_max"), [(900, 1, 15.0), (1200, 1, 4.0), (14, 90, 15.0)])
def test_many_columns_and_many_satellites(n, each, r_max):
    assert compare(toy_halos(n), np.full(n, each), np.linspace(0, r_max, 31), 1.0, each).ss.sum() > 50


def test_a_pair_across_the_corner_of_the_box():
    halos = replace(
        toy_halos(2), position=np.array([[0.0, 0.0, 0.0], [29.0, 28.0, 28.0]]), mass=np.full(2, 1e12)
    )
    found = compare(halos, np.array([3, 4]), np.array([0, 2, 2.99, 3.01, 4, 15]), 1.0, 50)
    assert found.cc[0, 0].tolist() == [0, 0, 2, 0, 0]
    assert found.ss[0, 0, 1:4].sum() == pytest.approx(2)


def test_thinning_is_unbiased_and_within_its_tolerance():
    halos, tolerance = toy_halos(5000, 100.0, log_mass=(12.0, 13.2)), 0.02
    mass_bin, particles = (halos.mass > 2e12).astype(int), satellites(halos, np.full(5000, 6))
    r_edges = MeasureOptions(log_mass=(12, 14, 1), r_max=50).r_edges

    def count(**options):
        return np.array(count_pairs(halos, mass_bin, 2, particles, r_edges, satellites_per_halo=6, **options))

    exact, runs = count(), np.array([count(tolerance=tolerance, seed=seed) for seed in range(8)])
    assert np.all(runs[:, 0] == exact[0])
    thinned = runs.std(axis=0) > 1e-6
    errors = (runs / np.maximum(exact, 1) - 1)[:, thinned]
    assert thinned.sum() > 100
    assert 0.05 * tolerance < np.sqrt((errors**2).mean(axis=0)).max() < tolerance
    assert abs(errors.mean()) < 3 * errors.std() / np.sqrt(errors.size)
    # The errors of neighbouring shells cancel: independent ones would leave more in w_p.
    matrix = projection_matrix(r_edges, Binning.annuli([1, 3, 10], 40))
    xi_errors = (runs - exact)[:, 2].sum(axis=(1, 2)) / (5000**2 * shell_volumes(r_edges) / 1e6)
    assert np.all((xi_errors @ matrix.T).std(axis=0) < 0.5 * np.sqrt(xi_errors.var(axis=0) @ matrix.T**2))


def test_nfw_offsets_follow_the_integral_of_the_density():
    offsets = draw_offsets(np.full(40_000, 2.0), 0.25, np.random.default_rng(0))
    r = np.linspace(0, 2, 20_001)
    mass = np.cumsum(r / (1 + r / 0.25) ** 2)
    np.testing.assert_allclose(enclosed_fraction(r, 2.0, 0.25), mass / mass[-1], atol=1e-4)
    drawn = np.sort(np.linalg.norm(offsets, axis=1))
    assert abs(np.searchsorted(drawn, r) / len(drawn) - mass / mass[-1]).max() < 0.01
    assert drawn[-1] <= 2
    np.testing.assert_allclose(np.cov(offsets.T), np.eye(3) * (drawn**2).mean() / 3, atol=0.01)
