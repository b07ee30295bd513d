from contextlib import suppress

import numpy as np
import pytest
from chain_helpers import made_up_chain, normal_rows
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter
from scipy.stats import expon

from cobaya_hodsim import HodsimError
from cobaya_hodsim.analysis.best_fit import find_peak
from cobaya_hodsim.analysis.chains import read_chain
from cobaya_hodsim.analysis.convergence import effective_samples
from cobaya_hodsim.analysis.estimates import Estimate, cautions


def test_weighted_intervals_of_a_skewed_distribution():
    values = np.random.default_rng(0).uniform(0, 15, 400_000)
    low, median, high = expon.ppf([0.158655, 0.5, 0.841345])
    estimate = Estimate.from_samples(values, np.exp(-values))
    assert estimate[1:] == pytest.approx((median, median - low, high - median), abs=0.02)


@pytest.mark.parametrize("walkers, files", [(1, 1), (1, 4), (32, 1), (256, 1)])
def test_effective_samples_of_a_process_with_known_correlation(walkers, files):
    rho = 0.95 if walkers < 100 else 0.7
    noise = np.random.default_rng(2).normal(size=(files, 192_000 // walkers // files, walkers, 8))
    rows = list(lfilter([1], [1, -rho], noise, axis=1).reshape(files, -1, 8))
    sizes = effective_samples(rows, [np.ones(len(part)) for part in rows], walkers)
    assert np.median(sizes) == pytest.approx(192_000 * (1 - rho) / (1 + rho), rel=0.15)


def test_burn_in_goes_by_the_sampler(tmp_path):
    files = [normal_rows(1000), normal_rows(500)]
    assert len(read_chain(made_up_chain(tmp_path / "m", files))) == 1050
    assert np.array_equal(
        read_chain(tmp_path / "m", 0.5)["a"], np.append(files[0][500:, 2], files[1][250:, 2])
    )
    assert len(read_chain(made_up_chain(tmp_path / "e", files, "cobaya_hodsim.Emcee"))) == 1500
    with pytest.raises(HodsimError, match="share of the chain"):
        read_chain(tmp_path / "m", 300)


def test_a_hot_chain_is_cooled(tmp_path):
    chain = read_chain(
        made_up_chain(tmp_path / "c", [normal_rows(20_000, width=2)], options={"temperature": 4})
    )
    assert Estimate.from_samples(chain["a"], chain["weight"]).error == pytest.approx(1, abs=0.04)


def test_any_file_of_a_chain_names_it(tmp_path):
    made_up_chain(tmp_path / "run_20.5", [normal_rows(100)])
    for path in ("run_20.5", "run_20.5.1.txt", "run_20.5.updated.yaml", "run_20.5.", ""):
        assert read_chain(tmp_path / path).prefix == tmp_path / "run_20.5"


def test_each_sign_of_trouble_counts_against_convergence(tmp_path):
    def reasons(name, files, **options):
        return " ".join(read_chain(made_up_chain(tmp_path / name, files, **options)).convergence["reasons"])

    good = normal_rows(3000)
    assert reasons("good", [good], checkpoint={"converged": True}) == ""
    assert "its own test" in reasons("stopped", [good], checkpoint={"converged": False})
    assert "for b" in reasons("apart", [good, good + np.array([0, 0, 0, 1])], checkpoint={"converged": True})
    assert "independent samples" in reasons("sticky", [np.repeat(good[:60], 50, axis=0)])
    assert "a has about 1 " in reasons("stuck", [good * [1, 1, 0, 1]])


@pytest.mark.parametrize(
    "damage, message",
    [
        (lambda text: text[:-5], r"c\.1\.txt is cut off in line 101"),
        (lambda text: text[:-40] + "\n", "line 101 has 3 columns, not 4"),
        (lambda text: text + "1 2 x 4\n", "line 102 has 'x'"),
        (lambda text: text + "1 2 nan 4\n", "not a valid number"),
        (lambda text: text.partition("\n")[2], "Cobaya's header"),
        (lambda text: text.replace(" b\n", " c\n"), "from another run"),
        (lambda text: text.partition("\n")[0] + "\n", "0 rows"),
        (lambda text: "", "0 rows"),
    ],
)
def test_damaged_chains_are_refused(tmp_path, damage, message):
    made_up_chain(tmp_path / "c", [normal_rows(100)])
    (tmp_path / "c.1.txt").write_text(damage((tmp_path / "c.1.txt").read_text()))
    with pytest.raises(HodsimError, match=message):
        read_chain(tmp_path / "c")


def test_a_whole_last_line_needs_no_line_end(tmp_path):
    made_up_chain(tmp_path / "c", [np.abs(normal_rows(100))])
    (tmp_path / "c.1.txt").write_text((tmp_path / "c.1.txt").read_text().rstrip())
    assert len(read_chain(tmp_path / "c", 0)) == 100


def test_missing_pieces_are_named(tmp_path):
    finished = {"converged": True, "burn_in": 0, "mpi_size": 2}
    prefix = made_up_chain(tmp_path / "colour", [normal_rows(100)] * 2, checkpoint=finished)
    with pytest.raises(HodsimError, match=r"no chain .*color\. Did you mean .*colour\?"):
        read_chain(tmp_path / "color")
    (tmp_path / "colour.progress").write_text("#  N timestamp\n5000.0 2026-01-01\n")
    with pytest.raises(HodsimError, match=r"cut off: it has 200 rows, but .* counts 5,000"):
        read_chain(prefix)
    (tmp_path / "colour.2.txt").unlink()
    with pytest.raises(HodsimError, match="written in 2 files, but has 1"):
        read_chain(prefix)
    (tmp_path / "colour.updated.yaml").unlink()
    with pytest.raises(HodsimError, match=r"updated\.yaml is missing"):
        read_chain(prefix)


@given(
    st.sampled_from(["1.txt", "updated.yaml", "checkpoint"]),
    st.floats(0, 1),
    st.binary(max_size=6),
    st.booleans(),
)
def test_no_damage_gives_a_traceback(tmp_path_factory, suffix, place, junk, keep_rest):
    folder = tmp_path_factory.mktemp("damaged")
    made_up_chain(folder / "c", [normal_rows(40)], options={"temperature": 1}, checkpoint={"converged": True})
    content = (folder / f"c.{suffix}").read_bytes()
    cut = int(place * len(content))
    (folder / f"c.{suffix}").write_bytes(content[:cut] + junk + content[cut:] * keep_rest)
    with suppress(HodsimError):
        assert 20 <= read_chain(folder / "c").convergence["rows"] <= 29


def test_the_peak_is_found_on_a_bound_beside_a_forbidden_region():
    def cost(points):
        x, y = points.T
        return np.where(y > 0.7, np.inf, (1 - x) ** 2 + 100 * (y - x * x) ** 2)

    points = np.random.default_rng(0).uniform([-1, -0.5], [0.5, 0.6], (200, 2))
    bounds = np.array([[-np.inf, 0.8], [-1, np.inf]])
    peak, finished = find_peak(cost, points, cost(points), bounds, 60)
    assert finished and peak == pytest.approx([0.8, 0.64], abs=1e-4)
    assert not find_peak(cost, points, cost(points), bounds, 0)[1]


def test_piling_up_and_modes_are_flagged_and_nothing_else():
    normal, ones = np.random.default_rng(0).normal(size=4000), np.ones(4000)
    assert cautions(normal, ones, (-6, 6), 4000) == cautions(normal[:200], ones[:200], (-6, 6), 200) == []
    assert cautions(np.abs(normal), ones, (0, 6), 4000) == ["piles up against its prior's lower limit, 0"]
    (phrase,) = cautions(normal + 8 * (np.arange(4000) < 1000), ones, (-20, 20), 4000)
    assert phrase.startswith("has 2 modes: 75% near") and ", 25% near 8." in phrase.replace("7.9", "8.0")
