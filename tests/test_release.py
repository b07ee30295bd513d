"""What each release promised still holds. The folders of tests/release were written by that release."""

import json
import shutil
import warnings
from pathlib import Path

import h5py
import numpy as np
import pytest
from cobaya import run
from cobaya.input import get_default_info
from cobaya.yaml import yaml_load_file
from numpy.testing import assert_allclose
from release import make

import cobaya_hodsim
from cobaya_hodsim import Fit, FittingFunctions, load_table, make_mock

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("release/*/interface.json"))
CHAINS = [
    path.with_suffix("").with_suffix("")
    for release in RELEASES
    for path in sorted(release.glob("chains/*.1.txt"))
]


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def release(request):
    return request.param


def stored(release, name):
    return json.loads((release / f"{name}.json").read_text(encoding="utf-8"))


def check_calls_still_work(name, old, new):
    by_place = [[item for item in side if item[1] == "POSITIONAL_OR_KEYWORD"] for side in (old, new)]
    assert [item[0] for item in by_place[1][: len(by_place[0])]] == [item[0] for item in by_place[0]], name
    now = {argument: (kind, default) for argument, kind, default in new}
    for argument, kind, default in old:
        assert now[argument][0] == kind and default in (None, now[argument][1]), f"{name}({argument})"
    for argument in now.keys() - {item[0] for item in old}:
        assert now[argument][1] is not None or now[argument][0].startswith("VAR"), f"{name}({argument})"


def test_names_signatures_options_and_flags(release):
    old, new = stored(release, "interface"), make.interface()
    for name, signature in old["signatures"].items():
        check_calls_still_work(name, signature, new["signatures"][name])
    for name, members in old["members"].items():
        assert members.keys() <= new["members"][name].keys(), name
        for member in filter(members.get, members):
            check_calls_still_work(f"{name}.{member}", members[member], new["members"][name][member])
    for name, options in old["options"].items():
        assert options.items() <= new["options"][name].items(), name
    for command, flags in old["flags"].items():
        assert set(flags) <= set(new["flags"][command]), command


def test_new_options_stay_out_of_a_chains_record_unless_given(release):
    """Cobaya refuses to resume a chain whose record lacks an option."""
    for name, options in stored(release, "interface")["options"].items():
        component = getattr(cobaya_hodsim, name)
        recorded = options.keys() - set(getattr(component, "_later_options", ()))
        assert get_default_info(component).keys() - {"params"} == recorded, name


def test_the_shipped_runs_give_the_same_numbers(release):
    for old in stored(release, "numbers")["runs"]:
        new = make.at_reference(old["run"], **old["theory"])
        # The emulator's own linear algebra differs between processors.
        tolerance = 1e-4 if "cosmology" in old["run"] else 1e-9
        assert new["point"] == old["point"]
        assert new["chi2"] == pytest.approx(old["chi2"], rel=tolerance)
        assert list(new["derived"]) == list(old["derived"])
        assert new["derived"] == pytest.approx(old["derived"], rel=tolerance)


def test_tables_open_with_their_numbers_and_hashes(release, monkeypatch):
    monkeypatch.chdir(release)
    numbers = stored(release, "numbers")
    for name, w_p in numbers["tables"].items():
        assert_allclose(make.table_signal(name), w_p, rtol=1e-10)
    for old in numbers.get("extensions", ()):
        assert_allclose(make.table_signal(**old["call"]), old["signal"], rtol=1e-7)
    assert {name: load_table(name).fingerprint() for name in numbers["hashes"]} == numbers["hashes"]


@pytest.mark.parametrize("chain", CHAINS, ids=lambda path: f"{path.parts[-3]}-{path.name}")
@pytest.mark.parametrize("source", ["input", "updated"])
def test_chains_resume(chain, source, tmp_path, monkeypatch):
    release, name = chain.parents[1], chain.name
    shutil.copytree(release, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    info = yaml_load_file(f"chains/{name}.{source}.yaml") | {"output": f"chains/{name}"}
    next(iter(info["sampler"].values())).update({"max_samples": 90} if "mcmc" in name else {"steps": 300})
    model = run(info, resume=True)[1].model
    old, new = (np.loadtxt(folder / f"chains/{name}.1.txt") for folder in (release, tmp_path))
    assert len(new) > len(old)
    assert_allclose(new[: len(old), 1:], old[:, 1:], rtol=1e-7)
    assert (new[-1, 2:7] != old[-1, 2:7]).any()
    for row in new[[0, len(old) - 1, -1]]:
        assert model.logpost(row[2 : 2 + model.prior.d()]) == pytest.approx(-row[1], abs=1e-3)


def test_a_summary_and_its_chain_open(release):
    summary = stored(release, "summary")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the chain is far too short
        functions = FittingFunctions.from_summary(release / "summary.json")
    assert_allclose(functions["logM1p"]([-21.5, -19.5]), stored(release, "numbers")["functions"], rtol=1e-12)
    fit = Fit(release / "chains/mcmc")
    assert fit.best.chi2 == pytest.approx(summary["chi2"], abs=0.5)
    for name, old in summary["parameters"].items():
        assert fit.parameters[name][1:] == pytest.approx((old["median"], old["minus"], old["plus"]))


def test_a_seed_gives_the_same_mock(release):
    columns = make_mock(make.haloes(), faint=-20, seed=3).columns
    with h5py.File(release / "mock.h5") as file:
        for name, values in file.items():
            assert_allclose(columns[name].astype(float), values[()], rtol=1e-9)
