"""ΔΣ against closed forms, direct integrals, the emulator's own calls and a simulation."""

import runpy
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad

from cobaya_hodsim import Binning, Cosmology, Sample, load_table
from cobaya_hodsim.emulator.build import Recipe, build_table
from cobaya_hodsim.emulator.haloes import EmulatedHaloes
from cobaya_hodsim.emulator.loading import dark_emulator
from cobaya_hodsim.model.convolution import convolution_matrices
from cobaya_hodsim.model.cosmology import halo_radius
from cobaya_hodsim.model.projection import lensing_matrix, shell_volumes
from cobaya_hodsim.tables.corrections import project_sample

needs_emulator = pytest.mark.skipif(not find_spec("dark_emulator"), reason="needs the emulator extra")
RADII = np.geomspace(0.1, 30, 12)
#: A cluster, whose NFW profile goes on for ever.
MASS, RADIUS, C = 1e14, 1.13, 6.0
SCALE = RADIUS / C
AMPLITUDE = MASS / (np.log(1 + C) - C / (1 + C))  # 4π ρ_s r_s³


def benchmark(name):
    return runpy.run_path(str(Path(__file__).parents[1] / "benchmarks" / f"{name}.py"))


def nfw_surface_densities(R):
    """Σ(< R) and Σ(R) in h M_sun/pc² (Wright & Brainerd 2000)."""
    x = R / SCALE + 0j
    f = 2 * np.arctanh(np.sqrt((1 - x) / (1 + x))) / np.sqrt(1 - x * x)
    unit = 1e-12 * AMPLITUDE / (4 * np.pi * SCALE**2)
    return unit * (4 * (f + np.log(x / 2)) / x**2).real, unit * (2 * (1 - f) / (x * x - 1)).real


def nfw_lensing(R):
    return np.subtract(*nfw_surface_densities(R))


def nfw_shells(step):
    edges = Recipe(r_step=step).r_edges()
    mass = AMPLITUDE * (np.log(1 + edges / SCALE) - edges / (edges + SCALE))
    return edges, np.diff(mass) / shell_volumes(edges) / (0.3 * 2.77536627e11)


@pytest.mark.parametrize("step", [0.02, 0.05])
def test_an_nfw_halo_has_its_closed_form(step):
    edges, xi = nfw_shells(step)
    assert_allclose(lensing_matrix(edges, Binning.points(RADII), 0.3) @ xi, nfw_lensing(RADII), rtol=1e-3)
    annuli = Binning.annuli(RADII)
    means = [
        quad(lambda R: 2 * R * nfw_lensing(R), a, b)[0] / (b * b - a * a)
        for a, b in zip(annuli.lower, annuli.upper, strict=True)
    ]
    assert_allclose(lensing_matrix(edges, annuli, 0.3) @ xi, means, rtol=1e-3)


@pytest.mark.parametrize(("step", "tolerance"), [(0.02, 0.002), (0.05, 0.01)])
def test_satellites_see_the_halo_from_off_its_centre(step, tolerance):
    # Satellites' projected distances from the centre, weighted by the column through NFW cut at its radius
    nodes, weights = np.polynomial.legendre.leggauss(200)
    nodes, angle = (nodes + 1) / 2, np.pi * (np.arange(200) + 0.5) / 200
    offset = RADIUS * nodes**2
    column = [
        quad(
            lambda z, d=d: 1 / np.hypot(d, z) / (SCALE + np.hypot(d, z)) ** 2, 0, np.sqrt(RADIUS**2 - d * d)
        )[0]
        for d in offset
    ]
    share = weights * nodes * offset * column

    def direct(R):
        """The halo's tangential shear, turned to the satellite's frame and averaged around a circle."""
        place = offset[:, None] + R * np.exp(1j * angle)
        turned = nfw_lensing(np.abs(place)) * np.cos(2 * (np.angle(place) - angle))
        return np.average(turned.mean(axis=1), weights=share)

    edges, xi = nfw_shells(step)
    xi_s = xi @ convolution_matrices(edges, np.array([RADIUS]), np.array([C]))[0]
    found = lensing_matrix(edges, Binning.points(RADII), 0.3) @ xi_s
    assert_allclose(found, [direct(R) for R in RADII], rtol=tolerance)


def test_matter_beyond_the_reach_adds_under_half_a_per_cent():
    table = load_table("dark_quest_overlap")
    xi = np.vstack([table.extras["matter/xi_c"], table.extras["matter/xi_s"]])
    for binning in map(Binning.points, RADII):
        size = np.searchsorted(table.r_edges, binning.reach)
        near = xi[:, :size] @ lensing_matrix(table.r_edges[: size + 1], binning, 0.3).T
        assert_allclose(near, xi @ lensing_matrix(table.r_edges, binning, 0.3).T, rtol=0.005)


def test_rescaled_lensing_is_the_same_shear_at_the_same_angle():
    """More 2013: the observer turns an angle into R, and a shear into ΔΣ, with the distances that were assumed."""
    table, lens, source, assumed = load_table("dark_quest_overlap"), 0.55, 1.1, 0.4

    def geometry(Omega_m):
        near, far = (
            quad(lambda z: (Omega_m * (1 + z) ** 3 + 1 - Omega_m) ** -0.5, 0, end)[0]
            for end in (lens, source)
        )
        to_lens, to_source, between = near / (1 + lens), far / (1 + source), (far - near) / (1 + source)
        return near, to_source / (to_lens * between) / (1 + lens) ** 2

    (distance, critical), (their_distance, their_critical) = (
        geometry(table.cosmology.Omega_m),
        geometry(assumed),
    )
    true = table.project(Binning.annuli(RADII / their_distance * distance))
    sample = Sample(
        -20,
        Binning.annuli(RADII),
        statistic="delta_sigma",
        redshift=lens,
        source_redshift=source,
        fiducial_Omega_m=assumed,
    )
    found = project_sample(table, sample, rescale_distances=True)
    assert_allclose(
        [found.ds_c, found.ds_s], np.array([true.ds_c, true.ds_s]) / critical * their_critical, 1e-6
    )


def test_every_halo_holds_its_own_mass_and_neighbouring_bins_are_alike():
    table = load_table("dark_quest_overlap")
    enclosed = np.cumsum((1 + table.extras["matter/xi_c"]) * shell_volumes(table.r_edges), axis=1)
    radius = halo_radius(10**table.mean_log_mass, table.cosmology.Omega_m)
    inside = [np.interp(r, table.r_edges[1:], row) for r, row in zip(radius, enclosed, strict=True)]
    # The emulator's lightest haloes lack 6%, and those that are scaled from them inherit that.
    assert_allclose(inside / (4 * np.pi / 3 * radius**3), 200, rtol=0.07)
    assert np.abs(np.diff(np.log(table.project(Binning.points(RADII)).ds_c), n=2, axis=0)).max() < 0.06


@needs_emulator
@pytest.mark.parametrize("z", [0.0, 0.55, 1.2])
def test_centrals_agree_with_the_emulators_own_call(z):
    haloes = EmulatedHaloes(Cosmology(Omega_m=0.32, Omega_b=0.05, h=0.67, n_s=0.97, sigma_8=0.76))
    table, emulator = build_table(haloes, z, Recipe(r_step=0.05)), dark_emulator()
    emulator.set_cosmology(haloes.parameters)
    found = table.project(Binning.points(RADII)).ds_c
    for i in (17, 26, 36):
        assert_allclose(found[i], emulator.get_DeltaSigma_mass(RADII, 10 ** table.mean_log_mass[i], z), 0.01)


@needs_emulator
def test_a_full_hod_agrees_with_model_hod():
    script = benchmark("lensing_speed")
    assert_allclose(script["ratios"](script["Ours"](), script["Theirs"]()), 1, atol=0.01)


@needs_emulator
def test_lensing_is_smooth_in_cosmology_and_can_be_left_out():
    recipe, found = Recipe(r_step=0.05, r_min=0.05), []
    for Omega_m in np.linspace(0.27, 0.31, 21):
        haloes = EmulatedHaloes(Cosmology(Omega_m=Omega_m), "quadratic")
        found.append(build_table(haloes, 0.3, recipe).project(Binning.points(RADII)).ds_c)
    assert np.abs(np.diff(np.log(found), n=2, axis=0)).max() < 2e-3
    assert not build_table(haloes, 0.3, replace(recipe, matter=False)).has("matter/")


@needs_emulator
def test_lensing_matches_bolshoi_planck_given_its_kind_of_hosts(external):
    script, folder = benchmark("bolshoi_planck"), external / "outside" / "tabcorr"
    counts = script["Counts"].read(folder / "bolplanck_wp.hdf5")
    for *_, within, _, converted in script["lensing_comparisons"](counts, folder / "bolplanck_ds.hdf5"):
        assert within.mean() == pytest.approx(1, abs=0.08)
        assert converted.mean() == pytest.approx(1, abs=0.06)
