"""Every form, and every kind of threshold, in the model."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest
from model_helpers import FORMS, Cutoff, UsersZheng, literal_pairs, named, plain_terms
from numpy.testing import assert_allclose
from runs import PAPER

from cobaya_hodsim import Binning, ClusteringModel, HodsimError, Sample, ThresholdHOD, load_table

TABLE = load_table("dark_quest")
BINNING = Binning.annuli(np.geomspace(0.1, 30, 9), 60)
ONE = Sample("X", BINNING)


def model_of(occupation, integration="average"):
    return ClusteringModel(TABLE, ["X"], [ONE], integration, occupation=occupation)


def fine_means(function, fields, nodes=400):
    """C, S and H of each bin by a fine sum, with its haloes spread linearly so as to have their mean mass."""
    u, width = (np.arange(nodes) + 0.5) / nodes - 0.5, np.diff(TABLE.log_mass_edges)[:, None]
    weights = 1 + 12 * (TABLE.mean_log_mass - TABLE.log_mass)[:, None] / width * u
    values = np.array([[function(m, **fields) for m in row] for row in TABLE.log_mass[:, None] + width * u])
    return np.mean(values * weights[..., None], axis=1).T


@pytest.mark.parametrize(("integration", "tolerance"), [("centre", 1e-10), ("average", 5e-4)])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_literal_sums(form, integration, tolerance):
    occupation, function, fields = FORMS[form]
    at_centres = np.transpose([function(m, **fields) for m in TABLE.log_mass])
    c, s, hosts = at_centres if integration == "centre" else fine_means(function, fields)
    model, params = model_of(occupation, integration), named(fields, "X")
    prediction = model.predict(params)
    assert_allclose(
        prediction.w_p(ONE), literal_pairs(TABLE.project(BINNING), (c, s), (c, s), hosts), tolerance
    )
    assert prediction.n_g(ONE) == pytest.approx(TABLE.n_halo @ (c + s), rel=tolerance)
    for name, term in plain_terms(model, params, ONE).items():
        assert_allclose(
            prediction.terms(ONE)[name] / prediction.w_p(ONE), term / prediction.w_p(ONE), 0, tolerance
        )


@pytest.mark.parametrize("five", [(11.93, 0.002, 12.21, 13.1, 1.05), (14.1, 0.6, 14.53, 14.2, 0.05)])
def test_steps_in_a_users_form_are_integrated(five):
    fields = dict(zip(FORMS["zheng07"][2], five, strict=True))
    c, s, _ = fine_means(FORMS["zheng07"][1], fields, 1000)
    prediction = model_of(UsersZheng).predict(named(fields, "X"))
    n_s = prediction.n_g(ONE) * prediction.satellite_fraction(ONE)
    assert (prediction.n_g(ONE) - n_s, n_s) == pytest.approx((TABLE.n_halo @ c, TABLE.n_halo @ s), rel=1e-3)


def test_completeness_scales_the_density_and_leaves_w_p():
    params = named(FORMS["incomplete"][2], "X")
    whole, thinned = (model_of(form).predict(params) for form in ("zheng07", "incomplete"))
    assert_allclose(thinned.w_p(ONE), whole.w_p(ONE), rtol=1e-12)
    assert thinned.n_g(ONE) == pytest.approx(0.4 * whole.n_g(ONE), rel=1e-12)
    with pytest.raises(HodsimError, match=r"completeness_X is 1.2.*incomplete"):
        model_of("incomplete").predict(params | {"completeness_X": 1.2})


def test_a_subclass_of_a_shipped_form_is_not_taken_for_it():
    @dataclass(frozen=True)
    class Bare(ThresholdHOD):
        def satellites(self, log_mass):
            return 0 * log_mass

    assert model_of(Bare).predict(named(FORMS["zheng07"][2], "X")).satellite_fraction(ONE) == 0


def test_a_batch_of_mixed_forms_equals_its_points_and_defaults_are_optional():
    forms = {"A": "elg", "B": Cutoff, "C": "zheng07", "D": Cutoff}
    samples = [Sample(name, BINNING) for name in forms]
    model = ClusteringModel(TABLE, list(forms), samples, occupation=forms)
    assert {"logMcut_B", "A_c_A"} <= set(model.parameter_names) and "duty_B" not in model.parameter_names
    own = ("elg", "users", "zheng07", "users")
    point = {
        name: value
        for tag, form in zip(forms, own, strict=True)
        for name, value in named(FORMS[form][2], tag).items()
    }
    shifts = np.linspace(0, 0.3, 300)
    batch = model.predict(point | {"logMcut_D": 12.5 + shifts, "gamma_A": 2 + shifts, "duty_B": 0.3})
    last = model.predict(point | {"logMcut_D": 12.8, "gamma_A": 2.3})
    for sample in samples[0], *samples[2:]:
        assert_allclose(batch.w_p(sample)[-1], last.w_p(sample), rtol=1e-12)
    assert batch.n_g(samples[1])[0] < 0.9 * last.n_g(samples[1])  # its duty is 0.3, not the default


@pytest.mark.parametrize(
    ("method", "body", "message"),
    [
        (
            "centrals",
            lambda self, m: np.sqrt(m - 12) * 0,
            "NaN centrals a halo at log m = 10.60, with logMcut = 12.9",
        ),
        ("satellites", lambda self, m: m - 12, "-1.4 satellites"),
        ("centrals", lambda self, m: 1.5 + 0 * m, "1.5 centrals"),
        ("hosts", lambda self, m: 0 * m, "hosts"),
        ("centrals", lambda self, m: 0.1 if m > self.logMcut else 0.0, "np.where rather than if"),
    ],
)
def test_a_form_that_is_no_occupation_is_refused_by_name(method, body, message):
    methods = {
        "centrals": lambda self, m: 0.1 + 0 * m,
        "satellites": lambda self, m: 0 * m,
        "hosts": lambda self, m: 1 + 0 * m,
    }
    with pytest.raises(HodsimError, match=f"Broken.*{message}"):
        model_of(type("Broken", (Cutoff,), methods | {method: body})).predict(named(FORMS["users"][2], "X"))


@pytest.mark.parametrize(
    ("thresholds", "occupation", "message"),
    [
        (["X"], "zheng7", "Did you mean zheng07"),
        (["X"], "nowhere.Form", "installed or in the working folder"),
        (["X"], "math.pi", "must be a dataclass"),
        (["X"], {"Y": "elg"}, "Give each of them one"),
        ([-20, 10.2], "elg", "just one kind"),
        (["a b"], "elg", "letters, digits"),
        ([10.2, 10.2], "elg", "each once"),
    ],
)
def test_mistaken_forms_and_thresholds_are_named(thresholds, occupation, message):
    with pytest.raises(HodsimError, match=message):
        ClusteringModel(TABLE, thresholds, [ONE], occupation=occupation)


def test_stellar_masses_nest_as_magnitudes_do():
    light = Sample(-20, BINNING, bright=-21, colour="red", red_fraction=0.5)
    mass = replace(light, faint=10.2, bright=10.6)
    model = ClusteringModel(TABLE, [10.2, 10.6], [mass])
    assert model.thresholds == (10.6, 10.2) and model.parameter_names[0] == "logMmin_10p6"
    renamed = {name.replace("_21", "_10p6").replace("_20", "_10p2"): value for name, value in PAPER.items()}
    assert_allclose(
        model.predict(renamed).w_p(mass),
        ClusteringModel(TABLE, [-21, -20], [light]).predict(PAPER).w_p(light),
    )
    for faint, bright in (10.6, 10.2), ("A", "B"):
        with pytest.raises(HodsimError, match="bright edge"):
            Sample(faint, BINNING, bright=bright)


def test_the_form_of_the_docs_gives_its_density():
    page, names = (Path(__file__).parents[1] / "docs/occupations.md").read_text(encoding="utf-8"), {}
    exec(page.split("```python")[1].split("```")[0], names)
    mass = 10**TABLE.log_mass
    prediction = model_of(names["Cutoff"], "centre").predict({"logMcut_X": 12, "logM1_X": 13})
    assert prediction.n_g(ONE) == pytest.approx(TABLE.n_halo @ (np.exp(-1e12 / mass) * (1 + mass / 1e13)))
