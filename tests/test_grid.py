"""Interpolation in a grid of tables, against tables built where the grid has none."""

from dataclasses import asdict, replace
from importlib.util import find_spec
from itertools import product

import numpy as np
import pytest
from cosmology_helpers import SAMPLES, predict
from model_helpers import rich_table
from numpy.testing import assert_allclose

from cobaya_hodsim import Binning, Cosmology, HodsimError
from cobaya_hodsim.emulator.build import Recipe, build_table
from cobaya_hodsim.emulator.haloes import EmulatedHaloes
from cobaya_hodsim.tables.corrections import project_sample
from cobaya_hodsim.tables.grid import InterpolatedTables
from cobaya_hodsim.tables.validity import OutsideRange

pytestmark = pytest.mark.skipif(not find_spec("dark_emulator"), reason="needs the emulator extra")


def table(Omega_m, sigma_8, z=0.0, **others):
    haloes = EmulatedHaloes(Cosmology(Omega_m=Omega_m, sigma_8=sigma_8, **others), "quadratic")
    return build_table(haloes, z, Recipe(r_min=0.05, r_max=70, r_step=0.05))


@pytest.fixture(scope="module")
def tables():
    return [table(*point) for point in product((0.27, 0.29, 0.31), (0.7, 0.8, 0.9))]


def error(grid, Omega_m, sigma_8, z=0.0):
    (found,) = grid.at({"Omega_m": Omega_m, "sigma_8": sigma_8}, [z])
    direct = table(Omega_m, sigma_8, z)
    assert asdict(found.cosmology) == pytest.approx(asdict(direct.cosmology))
    return max(np.abs(a / b - 1).max() for a, b in zip(predict(found), predict(direct), strict=True))


def test_twenty_cosmologies_off_the_grid_are_within_one_percent(tables):
    grid = InterpolatedTables(tables[::-1])
    points = np.random.default_rng(0).uniform((0.27, 0.7), (0.31, 0.9), (20, 2))
    assert max(error(grid, *point) for point in points) < 0.01
    assert error(grid, 0.31, 0.7) < 1e-10


def test_lensing_is_interpolated_if_every_table_has_it(tables):
    point, binning = {"Omega_m": 0.28, "sigma_8": 0.76}, Binning.points(np.geomspace(0.1, 20, 9))
    found, direct = (t.project(binning) for t in (*InterpolatedTables(tables).at(point, [0]), table(**point)))
    assert_allclose([found.ds_c, found.ds_s], [direct.ds_c, direct.ds_s], rtol=0.015)
    (without,) = InterpolatedTables([replace(tables[0], extras={}), *tables[1:]]).at(point, [0])
    assert not without.has("matter/")


def test_halves_are_interpolated_and_keep_their_split():
    low = rich_table()
    # The other table's halves are unequal, and it has no upper half of the last bin.
    lower = np.append(np.full(48, 0.4), 1)
    changed = {"halves/n_halo": 4 * np.tile(low.n_halo, 2) * np.append(lower, 1 - lower)}
    changed["halves/matter/xi_c"] = (
        3 * low.extras["halves/matter/xi_c"] * (changed["halves/n_halo"] > 0)[:, None]
    )
    high = replace(
        low, cosmology=Cosmology(sigma_8=0.911), n_halo=4 * low.n_halo, extras={**low.extras, **changed}
    )
    (found,) = InterpolatedTables([low, high]).at({"sigma_8": 0.861}, [0])
    assert found.attrs == {"split": "concentration"} and found.extras.keys() == low.extras.keys()
    assert_allclose(found.extras["halves/n_halo"][:48], 0.45 * 2 * low.n_halo[:48])
    assert_allclose(found.extras["halves/xi_cs"][:-1, :-1], low.extras["halves/xi_cs"][:-1, :-1])
    before, after = (t.extras["halves/matter/xi_c"] for t in (low, found))
    assert_allclose(after[:-1], 2 * before[:-1])
    assert_allclose(after[-1], (before[-1] + 3 * before[48]) / 2)
    with pytest.raises(HodsimError, match="split by spin"):
        InterpolatedTables([low, replace(high, attrs={"split": "spin"})])
    (whole,) = InterpolatedTables([low, replace(high, extras={})]).at({"sigma_8": 0.861}, [0])
    assert not whole.has("halves/") and not whole.attrs


def test_scattered_cosmologies_are_interpolated_inside_their_hull(tables):
    grid = InterpolatedTables(tables[:-1])
    assert error(grid, 0.28, 0.76) < 0.02
    with pytest.raises(OutsideRange, match="outside the grid"):
        grid.at({"Omega_m": 0.309, "sigma_8": 0.89}, [0])


def test_redshift_is_interpolated_and_never_extrapolated():
    grid = InterpolatedTables([table(0.29, s, z) for s, z in product((0.78, 0.82), (0, 0.1, 0.2))])
    assert grid.parameters == ("sigma_8",)
    assert error(grid, 0.29, 0.79, 0.14) < 0.01
    with pytest.raises(HodsimError, match=r"redshift 0\.3"):
        grid.at({"sigma_8": 0.8}, [0.3])
    with pytest.raises(OutsideRange, match=r"sigma_8 0\.78 to 0\.82"):
        grid.at({"sigma_8": 0.83}, [0])


def test_a_bin_that_is_empty_in_one_table_keeps_the_others_haloes(tables):
    has = np.arange(49) < 48
    pairs = np.outer(has, has)[..., None]
    sparse = replace(
        tables[0],
        n_halo=tables[0].n_halo * has,
        rho=tables[0].rho * has[:, None],
        xi_cc=tables[0].xi_cc * pairs,
    )
    (found,) = InterpolatedTables([sparse, tables[1]]).at({"sigma_8": 0.75}, [0])
    assert found.n_halo[-1] == pytest.approx(tables[1].n_halo[-1] / 2)
    assert_allclose(found.xi_cc[-1, 0, -10], tables[1].xi_cc[-1, 0, -10], rtol=0.15)


def test_tables_that_do_not_state_their_whole_cosmology_still_interpolate(tables):
    bare = [replace(t, extras={}, cosmology=replace(t.cosmology, n_s=np.nan)) for t in tables[:3]]
    found, expected = (InterpolatedTables(own).at({"sigma_8": 0.75}, [0])[0] for own in (bare, tables[:3]))
    assert_allclose(predict(found)[0], predict(expected)[0], rtol=2e-3)
    with pytest.raises(HodsimError, match="does not state all of"):
        project_sample(found, SAMPLES[0], redshift_space=True)


def test_parameters_that_move_together_need_naming():
    line = [table(0.14 / h**2, 0.8, h=h, Omega_b=0.022 / h**2) for h in (0.68, 0.7, 0.72)]
    with pytest.raises(HodsimError, match="do not vary independently"):
        InterpolatedTables(line)
    (found,) = InterpolatedTables(line, ["Omega_m"]).at({"Omega_m": 0.14 / 0.69**2}, [0])
    assert found.cosmology.h == pytest.approx(0.69, abs=1e-4)


def test_unusable_grids_are_refused(tables):
    first, second, third = tables[:3]
    for grid, cause in [
        ([first], "two or more"),
        ([first, first], "one cosmology"),
        ([first, second, second], "table combine"),
        ([first, second, replace(third, redshift=0.1)], "not at every cosmology"),
        ([first, replace(second, log_mass_edges=second.log_mass_edges + 0.01)], "different log_mass_edges"),
        ([first, replace(second, mass_definition="vir")], "mass definitions"),
    ]:
        with pytest.raises(HodsimError, match=cause):
            InterpolatedTables(grid)
    with pytest.raises(HodsimError, match="Did you mean sigma_8"):
        InterpolatedTables(tables, ["Omega_m", "sigma8"])
