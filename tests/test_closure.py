import numpy as np
import pytest
from closure_helpers import RealBox, closure, hods
from mock_closure_helpers import CASES, lensing_closure, split_box, w_p_closure


@pytest.mark.parametrize(("name", "log_mass_min", "exclusion"), [("big_r1", 12.6, 1), ("small_r1", 12.1, 0)])
def test_tables_predict_their_mocks(external, name, log_mass_min, exclusion):
    box = RealBox(external, name, log_mass_min, exclusion)
    for sample, (predicted, mocks) in closure(box, *hods(log_mass_min), n_mocks=60).items():
        mean, error = mocks.mean(axis=0), mocks.std(axis=0) / np.sqrt(len(mocks))
        assert np.all(abs(predicted - mean) < 0.02 * abs(mean) + 3 * error), sample


@pytest.fixture(scope="module")
def box(external):
    return split_box(external, "big_r1", 12.6, r_max=20, matter=True, tolerance=0.02)


def check(found, tolerance):
    for colour, own in found.items():
        assert np.all(abs(own.predicted - own.mean) < tolerance * abs(own.mean) + 3 * own.error), colour


@pytest.mark.parametrize("case", CASES)
def test_each_form_and_extension_predicts_the_w_p_of_its_mocks(box, case):
    # A_sat leaves most satellites in one of the two haloes of the heaviest bins, which have only their mean mass.
    check(found := w_p_closure(box, case, 100), 0.05 if case == "A_sat" else 0.025)
    if CASES[case][1]:  # and the mocks can tell
        assert max(np.max(abs(own.neutral - own.mean) / own.error) for own in found.values()) > 4


def test_the_table_predicts_lensing_counted_from_the_particles(box):
    check(lensing_closure(box, "log_eta by colour", 20), 0.02)
