import json
import warnings
from math import erf

import numpy as np
import pytest

from cobaya_hodsim import HodsimError
from cobaya_hodsim.analysis.estimates import Estimate, paper, paper_trends
from cobaya_hodsim.analysis.fitting_function import ExtrapolationWarning, FittingFunction
from cobaya_hodsim.analysis.fitting_functions import FittingFunctions


def estimates(magnitudes, values, error=0.01):
    return {m: Estimate(v, v, error, error) for m, v in zip(magnitudes, values, strict=True)}


@pytest.mark.parametrize("name", list(paper_trends()))
def test_the_papers_tables_1_and_2_give_its_table_3(name):
    printed, ours = paper()["fitting_functions"][name], FittingFunction.fit(name, paper_trends()[name])
    known = slice(2 if name == "sigma_logM" else None)
    assert np.all((np.abs(ours.coefficients - printed["coefficients"]) / printed["errors"])[known] < 0.25)
    assert ours.unconstrained == (("a2",) if name == "sigma_logM" else ())
    covariance = np.array(printed["covariance"])[known, known] / 100
    scale = np.sqrt(np.outer(np.diag(covariance), np.diag(covariance)))
    assert np.abs((ours.covariance[known, known] - covariance) / scale).max() < 0.3  # one digit is printed


def test_a_resolved_step_is_recovered():
    magnitudes = np.arange(-22, -17.9, 0.5)
    values = [0.5 - 0.2 * erf((m + 20.5) / 0.9) for m in magnitudes]
    function = FittingFunction.fit("sigma_logM", estimates(magnitudes, values))
    assert function.coefficients == pytest.approx([0.5, -0.2, 0.9], abs=1e-4)
    assert not function.unconstrained


@pytest.mark.parametrize("name", ["alpha", "sigma_logM"])
def test_errors_are_the_scatter_of_repeated_fits(name):
    magnitudes, rng = np.arange(-22, -18.9, 0.5), np.random.default_rng(1)
    truth = FittingFunction(name, np.array([1.0, -0.3, 0.8]), np.zeros((3, 3)), (-22, -19))
    fits = [
        FittingFunction.fit(name, estimates(magnitudes, truth(magnitudes) + rng.normal(0, 0.01, 7)))
        for _ in range(200)
    ]
    assert np.std([fit.coefficients for fit in fits], 0) == pytest.approx(
        np.diag(fits[0].covariance) ** 0.5, 0.2
    )
    assert np.std([fit(-21.2) for fit in fits]) == pytest.approx(fits[0].error(-21.2), 0.2)


@pytest.mark.parametrize("magnitudes", [[-22, -21, -20, -19], [-19, -18, -17]])
def test_a_parameter_fixed_everywhere_stays_at_its_value(magnitudes):
    function = FittingFunction.fit("sigma_logM", estimates(magnitudes, [0.3] * len(magnitudes), error=0))
    assert function(-19) == pytest.approx(0.3)
    assert function.unconstrained == ("a2",)
    json.dumps(function.to_dict(), allow_nan=False)


def test_published_functions_are_the_printed_formulae():
    functions = FittingFunctions.published()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        hod, p_rs = functions.hod(-19), functions.p_rs([-22, -20.5])
    assert hod.logMmin == pytest.approx(12.33 - 0.85 * 1.5 + 0.19 * 1.5**2)
    assert hod.sigma_logM == pytest.approx(0.44 - 0.16 * erf(1.5 / 0.3))
    assert hod.logM0 == pytest.approx(12.24 - 0.54 * 1.5)
    assert p_rs == pytest.approx([0.773 + 0.065 * 1.5 + 0.008 * 1.5**2, 0.773])


def test_extrapolation_warns_and_nonsense_is_refused():
    functions = FittingFunctions.published()
    for call in (functions.hod, functions.p_rs, functions["alpha"]):
        with pytest.warns(
            ExtrapolationWarning, match="-18.5 is outside the fitted range, -22 to -19"
        ) as caught:
            call(-18.5)
        assert [warning.filename for warning in caught] == [__file__]
        with pytest.raises(HodsimError, match="absolute magnitude"):
            call(20.5)
    with pytest.warns(ExtrapolationWarning):
        assert functions.p_rs(-24) == 1


@pytest.mark.parametrize(
    "text, cause",
    [
        ('{"fitting_functions": {"logMmin": {"coeff', "Unterminated"),
        ("[1]", "indices"),
        ("{}", "lacks 'fitting_functions'"),
        ('{"fitting_functions": {}}', "fewer than three"),
        ('{"fitting_functions": {"logMmin": {"coefficients": [1, 2]}}}', "must have 3"),
    ],
)
def test_a_bad_summary_is_refused(tmp_path, text, cause):
    (tmp_path / "summary.json").write_text(text)
    with pytest.raises(HodsimError, match=f"summary.json gives no fitting functions.*{cause}"):
        FittingFunctions.from_summary(tmp_path / "summary.json")
