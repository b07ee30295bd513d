"""What a release exports, predicts and stores, for test_release.py. Run it with that release installed:

python tests/release/make.py tests/release/COMMIT
"""

import argparse
import inspect
import json
import os
import sys
from dataclasses import is_dataclass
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


def table_w_p(name):
    sample = cobaya_hodsim.Sample(-21, cobaya_hodsim.Binning.annuli([0.1, 0.5, 2.0, 10.0], 40))
    model = cobaya_hodsim.ClusteringModel(cobaya_hodsim.load_table(name), [-21], [sample])
    point = dict(zip(model.parameter_names, [12.8, 0.6, 12.5, 13.9, 1.28], strict=True))
    return model.predict(point).w_p(sample).tolist()


def _chains():
    jumps = 'import_module("cobaya_hodsim").ridge_jumps'
    mcmc = {"max_samples": 60, "seed": 1, "measure_speeds": False, "proposal_scale": 0.7}
    emcee = {"walkers": 16, "steps": 240, "burn_in": 200, "thin": 20, "seed": 1}
    emcee["moves"] = {"de": 0.2, "jump": 0.8}
    for name, base, sampler in [
        ("mcmc", "global_colour", {"mcmc": mcmc | {"callback_function": jumps, "callback_every": 70}}),
        ("emcee", "threshold", {"cobaya_hodsim.Emcee": emcee}),
        ("emcee_plain", "threshold", {"cobaya_hodsim.Emcee": emcee | {"batch": False}}),
    ]:
        run(shipped_run(base) | {"sampler": sampler, "output": f"chains/{name}"})
    tied = shipped_run("threshold")  # which this release could not batch
    tied["params"]["logM0_21"] = {"value": "lambda logMmin_21: logMmin_21 - 0.5"}
    run(tied | {"sampler": {"cobaya_hodsim.Emcee": emcee}, "output": "chains/emcee_tied"})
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
        (name, {}) for name in ("global_colour", "global_luminosity", "threshold", "global_colour_cosmology")
    ]
    runs += [("global_colour", {"mass_integration": "centre"})]
    runs += [("global_colour", {"redshift_space": True, "rescale_distances": True})]
    numbers = {
        "runs": [{"run": name, **at_reference(name, **theory)} for name, theory in runs],
        "tables": {name: table_w_p(name) for name in ("table.h5", "projected.h5")},
        "hashes": {
            name: cobaya_hodsim.load_table(name).fingerprint()
            for name in ("table.h5", "projected.h5", "dark_quest")
        },
        "functions": cobaya_hodsim.FittingFunctions.from_summary("summary.json")["logM1p"](
            [-21.5, -19.5]
        ).tolist(),
    }
    Path("numbers.json").write_text(json.dumps(numbers, indent=1) + "\n")
    Path("interface.json").write_text(json.dumps(interface(), indent=1) + "\n")
