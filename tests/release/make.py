"""What a release exports, predicts and stores, for test_release.py. Run it with that release installed:

python tests/release/make.py tests/release/COMMIT
"""

import argparse
import inspect
import json
import os
import re
import sys
from dataclasses import is_dataclass, replace
from importlib import import_module
from pathlib import Path

import h5py
import numpy as np
from cobaya import get_model, run
from cobaya.component import CobayaComponent
from cobaya.yaml import yaml_load_file

import cobaya_hodsim
from cobaya_hodsim._files import shipped
from cobaya_hodsim.cli.main import _COMMANDS, main


def _signature(function):
    """Each argument's name, kind and default."""
    return [
        [item.name, item.kind.name, None if item.default is item.empty else repr(item.default)]
        for item in inspect.signature(function).parameters.values()
        if not item.name.startswith("_")
    ]


def _members(kind):
    """The public attributes that this package gives a class; a method has its signature."""
    own = [base for base in kind.__mro__ if base.__module__.startswith("cobaya_hodsim")]
    names = {name for base in own for name in vars(base) if not name.startswith("_")}
    names |= set(kind.__dataclass_fields__) if is_dataclass(kind) else set()
    found = {name: getattr(kind, name, None) for name in sorted(names)}
    return {name: _signature(value) if callable(value) else None for name, value in found.items()}


def _flags(command):
    parser = argparse.ArgumentParser()
    import_module(f"cobaya_hodsim.cli.{command.replace(' ', '_')}").add_arguments(parser)
    return sorted(flag for action in parser._actions for flag in action.option_strings or [action.dest])


def interface():
    """The exported functions and classes, the components' options with their defaults, and the flags."""
    found = {"signatures": {}, "members": {}, "options": {}}
    for name in sorted(set(cobaya_hodsim.__all__) - {"__version__"}):
        item = getattr(cobaya_hodsim, name)
        if inspect.isclass(item) and issubclass(item, CobayaComponent):
            found["options"][name] = item.get_defaults()
        elif inspect.isclass(item) and issubclass(item, Exception):
            found["members"][name] = {}
        else:
            found["signatures"][name] = _signature(item)
            found["members"][name] = _members(item) if inspect.isclass(item) else {}
    found["flags"] = {command: _flags(command) for command in _COMMANDS}
    return json.loads(json.dumps(found))


def _documented(found):
    """Without the attributes that no page describes, which are not promised."""
    pages = "".join(path.read_text(encoding="utf-8") for path in Path(__file__).parents[2].glob("docs/*.md"))
    described = set(re.findall(r"[.`](\w+)", pages))
    members = {
        name: {key: own[key] for key in own if key in described} for name, own in found["members"].items()
    }
    return found | {"members": members}


def shipped_run(name):
    info = yaml_load_file(str(shipped("yaml") / f"{name}.yaml"))
    return {key: info[key] for key in ("theory", "likelihood", "params")}


def at_reference(name, **theory):
    """χ² and the derived parameters of a shipped run, at the centre of its ``ref``."""
    info = shipped_run(name)
    info["theory"]["cobaya_hodsim.HaloClustering"].update(theory)
    model = get_model(info)
    point = {name: info["params"][name]["ref"][0] for name in model.prior.params}
    loglikes, derived = model.loglikes(point, as_dict=True)
    return {"theory": theory, "point": point, "chi2": -2 * sum(loglikes.values()), "derived": derived}


def haloes():
    rng = np.random.default_rng(0)
    mass = 10 ** (11.3 + rng.exponential(0.45, 400))
    columns = dict(zip("xyz", 30 * rng.random((3, len(mass))), strict=True))
    columns |= {"m200b": mass, "rs": 2e-3 * mass ** (1 / 3), "pid": np.full(len(mass), -1)}
    return cobaya_hodsim.read_halos(columns, box_size=30.0, Omega_m=0.276, redshift=0.0)


def _tables():
    coarse = "--r-step 0.2 --mass-step 0.5 --log-mass-min 11 --log-mass-max 15"
    assert main(f"table emulate {coarse} -o table.h5".split()) == 0
    rng, lows = np.random.default_rng(0), np.arange(11.0, 15)
    rows = [(10 ** (9 - low), low, low + 1, kind) for kind in ("centrals", "satellites") for low in lows]
    names = ["n_h", "log_prim_haloprop_min", "log_prim_haloprop_max", "gal_type"]
    with h5py.File("toy.h5", "w") as file:
        file["gal_type"] = np.array(rows, list(zip(names, ["f8", "f8", "f8", "S10"], strict=True)))
        file["tpcf_matrix"] = 100 * rng.random((3, 36))
        file.update({"tpcf_args/arg_0": [0.1, 0.5, 2.0, 10.0], "tpcf_args/arg_1": 40})
        file.attrs.update(tpcf="wp", mode="auto", simname="toy", redshift=0.0, prim_haloprop_key="halo_m200b")
    assert main(["table", "import", "toy.h5", "--box-size=100", "--omega-m=0.3", "-o", "projected.h5"]) == 0
    Path("toy.h5").unlink()
    varied = replace(haloes(), scale_radius=haloes().scale_radius * rng.uniform(0.5, 2, len(haloes())))
    split = {"split": "concentration", "shells_per_dex": 4, "particles_per_halo": 4}
    options = cobaya_hodsim.MeasureOptions(log_mass=(11.3, 14.3, 1), r_max=14, **split)
    cobaya_hodsim.save_table(cobaya_hodsim.measure_table(varied, None, options), "split.h5")


def table_signal(name, pi_max=40, statistic="w_p", **extensions):
    binning = cobaya_hodsim.Binning.annuli([0.1, 0.5, 2.0, 10.0], pi_max)
    sample = cobaya_hodsim.Sample(-21, binning, statistic=statistic)
    model = cobaya_hodsim.ClusteringModel(cobaya_hodsim.load_table(name), [-21], [sample])
    point = dict(zip(model.parameter_names, [12.8, 0.6, 12.5, 13.9, 1.28], strict=True))
    return model.predict(point | extensions).signal(sample).tolist()


def _own_galaxies():
    """A named tracer with another occupation and profile, and its lensing."""
    samples = {}
    for statistic in "w_p", "delta_sigma":
        values = np.array(table_signal("table.h5", statistic=statistic))
        np.savetxt(f"{statistic}.txt", np.transpose([[0.3, 1.2, 6.0], values, 0.1 * values]), "%.4g")
        samples[statistic] = {"data": f"{statistic}.txt", "statistic": statistic}
    samples["w_p"] |= {"pi_max": 40, "n_g": 5e-4, "n_g_error": 5e-5}
    theory = {"table": "table.h5", "thresholds": ["LRG"], "occupation": "incomplete"}
    values = {
        "logMmin": 12.8,
        "sigma_logM": 0.6,
        "logM0": 12.5,
        "logM1p": 13.9,
        "alpha": 1.2,
        "completeness": 0.5,
    }
    params = {f"{name}_LRG": {"prior": [value - 0.2, value + 0.2]} for name, value in values.items()}
    return {
        "theory": {"cobaya_hodsim.HaloClustering": theory},
        "likelihood": {"cobaya_hodsim.ProjectedClustering": {"threshold": "LRG", "samples": samples}},
        "params": params | {"log_eta": {"prior": [-0.5, 0.5]}, "logMh_LRG": None, "bias_LRG": None},
    }


def _chains():
    jumps = 'import_module("cobaya_hodsim").ridge_jumps'
    mcmc = {"max_samples": 60, "seed": 1, "measure_speeds": False, "proposal_scale": 0.7}
    emcee = {"walkers": 16, "steps": 240, "burn_in": 200, "thin": 20, "seed": 1}
    emcee["moves"] = {"de": 0.2, "jump": 0.8}
    mcmc |= {"callback_function": jumps, "callback_every": 70}
    for name, info, sampler in [
        ("mcmc_extended", shipped_run("global_extended"), {"mcmc": mcmc}),
        ("mcmc", shipped_run("global_smooth"), {"mcmc": mcmc}),
        ("emcee", _own_galaxies(), {"cobaya_hodsim.Emcee": emcee}),
    ]:
        run(info | {"sampler": sampler, "output": f"chains/{name}"})
    assert main(["report", "chains/mcmc", "--no-figures", "-o", "."]) == 0
    for name in "report.html", "tables.tex":
        Path(name).unlink()


if __name__ == "__main__":
    Path(sys.argv[1]).mkdir(parents=True)
    os.chdir(sys.argv[1])
    _tables()
    _chains()
    cobaya_hodsim.save_mock(cobaya_hodsim.make_mock(haloes(), faint=-20, seed=3), "mock.h5")
    runs = [
        (path.stem, {})
        for path in sorted(shipped("yaml").glob("*.yaml"))
        if not re.search("emcee|fast", path.stem)
    ]
    runs += [("global_colour", {"mass_integration": "centre"})]
    runs += [("global_colour", {"redshift_space": True, "rescale_distances": True})]
    numbers = {
        "runs": [{"run": name, **at_reference(name, **theory)} for name, theory in runs],
        "tables": {name: table_signal(name) for name in ("table.h5", "projected.h5")},
        "extensions": [
            {"call": call, "signal": table_signal(**call)}
            for call in (
                {"name": "table.h5", "statistic": "delta_sigma", "log_eta": -0.3},
                {"name": "split.h5", "pi_max": 8, "A_cen": 0.5, "A_sat": -0.4},
            )
        ],
        "hashes": {
            name: cobaya_hodsim.load_table(name).fingerprint()
            for name in ("table.h5", "projected.h5", "split.h5", "dark_quest", "dark_quest_overlap")
        },
        "functions": cobaya_hodsim.FittingFunctions.from_summary("summary.json")["logM1p"](
            [-21.5, -19.5]
        ).tolist(),
    }
    Path("numbers.json").write_text(json.dumps(numbers, indent=1) + "\n")
    Path("interface.json").write_text(json.dumps(_documented(interface()), indent=1) + "\n")
