"""Mocks of any occupation, their velocities, and FITS."""

from dataclasses import replace

import numpy as np
import pytest
from model_helpers import FORMS, named
from scipy.spatial import KDTree
from test_mocks import made_up_halos

from cobaya_hodsim import FixedHOD, HodsimError
from cobaya_hodsim.mocks.files import save_mock
from cobaya_hodsim.mocks.populate import make_mock
from cobaya_hodsim.simulations.readers.halos import read_simulation

RICH = FixedHOD([-20], named(FORMS["zheng07"][2] | {"logM1p": 12.3, "alpha": 0.8}, 20))


def velocities(mock):
    return np.column_stack([mock[axis] for axis in ("vx", "vy", "vz")])


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_its_mean_numbers(form):
    occupation, literal, fields = FORMS[form]
    halos = made_up_halos(10 ** np.repeat([12.8, 13.3], 20_000))
    mock = make_mock(halos, FixedHOD(["X"], named(fields, "X"), occupation)).columns
    for log_mass in 12.8, 13.3:
        own = mock["is_central"][np.isclose(mock["host_mass"], 10**log_mass)]
        for found, mean in zip((own.sum(), (~own).sum()), literal(log_mass, **fields), strict=False):
            assert abs(found - 20_000 * mean) < 5 * np.sqrt(20_000 * mean)


def test_centrals_move_with_their_hosts_and_satellites_with_the_dispersion():
    halos = made_up_halos(np.full(300, 1e14))
    assert "vx" not in make_mock(halos, RICH).columns
    halos = replace(halos, velocity=np.random.default_rng(1).normal(0, 300, (300, 3)))
    virial = np.sqrt(4.301e-9 * 1e14 / halos.radius[0] / 2)
    for dispersion, expected in (np.full(300, 250.0), 250), (None, virial):
        mock = make_mock(replace(halos, velocity_dispersion=dispersion), RICH).columns
        relative = velocities(mock) - halos.velocity[mock["host_id"] // 3]
        assert np.abs(relative[mock["is_central"]]).max() < 1e-3
        assert relative[~mock["is_central"]].std() == pytest.approx(expected, rel=0.02)


def test_satellites_have_the_dispersion_of_their_hosts_particles(external):
    box = external / "sims" / "big_r2"
    halos, snapshot = read_simulation(box / "out_0.parents.list", box / "snapshot_000.hdf5")
    halos = halos.select(halos.mass > 3e13)
    particles = snapshot.read_velocities([(0, len(snapshot))])
    members = KDTree(np.concatenate(list(snapshot.chunks())) % 80, boxsize=80).query_ball_point(
        halos.position, halos.radius
    )
    squares = np.array(
        [np.mean((particles[own] - centre) ** 2) for own, centre in zip(members, halos.velocity, strict=True)]
    )
    for source, tolerance in (snapshot, 0.04), (None, 0.08):
        mock = make_mock(halos, RICH, snapshot=source).columns
        satellite, order = ~mock["is_central"], np.argsort(halos.id)
        host = order[np.searchsorted(halos.id[order], mock["host_id"][satellite])]
        found = np.mean((velocities(mock)[satellite] - halos.velocity[host]) ** 2)
        assert np.sqrt(found / squares[host].mean()) == pytest.approx(1, abs=tolerance)


def test_fits_holds_the_same_galaxies(tmp_path):
    table = pytest.importorskip("astropy.table")
    mock = make_mock(made_up_halos(np.full(30, 1e14)))
    save_mock(mock, tmp_path / "mock.fits")
    read = table.Table.read(tmp_path / "mock.fits")
    assert read.colnames == list(mock.columns) and 300 in read.meta.values()
    assert all(np.array_equal(read[name], values) for name, values in mock.columns.items())


def test_assembly_bias_needs_a_second_property():
    with pytest.raises(HodsimError, match="secondary='concentration'"):
        make_mock(made_up_halos(np.full(30, 1e14)), replace(RICH, params=RICH.params | {"A_cen": 0.5}))
