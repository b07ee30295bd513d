"""The SDSS colour fit under each model, and whether synthetic data give each extension back.

    python benchmarks/extensions.py models [-p PACKAGES]   # the table of docs/extensions.md
    python benchmarks/extensions.py recover

All fits have the data of global_extended.yaml. Synthetic data are noiseless, at the paper's medians, with its errors.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from cobaya import run
from synthetic import fit_to, show

from cobaya_hodsim import Fit, save_table
from cobaya_hodsim._files import shipped
from cobaya_hodsim.analysis.estimates import paper_trends
from cobaya_hodsim.analysis.rebuild import quiet
from cobaya_hodsim.analysis.runs import (
    build_model,
    cobaya_messages,
    evaluate,
    read_run,
)
from cobaya_hodsim.model.thresholds import tag

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from model_helpers import rich_table

SLOPES = ("red_slope_cen", "red_slope_sat")
MODELS = [
    ("dark_quest", ()),
    *(("dark_quest_overlap", names) for names in [(), ("log_eta",), ("log_eta_red", "log_eta_blue"), SLOPES]),
    ("dark_quest_overlap", (*SLOPES, "log_eta")),
]
TRUTHS = [
    {"red_slope_cen": 1.5, "red_slope_sat": 0.5},
    {"log_eta_red": 0.2, "log_eta_blue": -0.6},
    {"A_cen": 0.5, "A_sat": -0.3},
]
SAMPLER = {
    "walkers": 96,
    "moves": {"de": 0.1, "jump": 0.9},
    "burn_in": 2000,
    "steps": 6000,
    "thin": 20,
    "seed": 0,
}


def run_with(table, names):
    info = read_run(shipped("yaml") / "global_extended.yaml")
    info["theory"]["cobaya_hodsim.HaloClustering"]["table"] = table
    own = {name: info["params"].pop(name) for name in SLOPES}
    info["params"] |= {name: own.get(name, {"prior": [-1, 1], "ref": [-0.2, 0.05]}) for name in names}
    return info | {"sampler": {"cobaya_hodsim.Emcee": SAMPLER}}


def models(folder, packages_path):
    print("| Table | Extensions | Least χ² | p_rs_22 | p_rs_21 | p_rs_20 | p_rs_19 | Independent samples |")
    for table, names in MODELS:
        with quiet(), cobaya_messages():
            run(run_with(table, names), output=f"{folder}/c", force=True, packages_path=packages_path)
        fit = Fit(f"{folder}/c")
        shown = {
            name: f"{value.median:.2f}({100 * value.error:.0f})" for name, value in fit.parameters.items()
        }
        cells = [table, ", ".join(f"{name} {shown[name]}" for name in names), f"{fit.best.chi2:.1f}"]
        cells += [
            *(shown[f"p_rs_{edge}"] for edge in (22, 21, 20, 19)),
            f"{fit.convergence['effective_samples']:.0f}",
        ]
        print("|", " | ".join(cells), "|", flush=True)


def recover(folder, packages_path):
    save_table(rich_table(), f"{folder}/table.h5")  # its halves are made up
    medians = {
        f"{name}_{tag(edge)}": own.median for name, row in paper_trends().items() for edge, own in row.items()
    }
    for truth in TRUTHS:
        model = build_model(run_with(f"{folder}/table.h5", truth), packages_path)
        exact = evaluate(model, medians | truth)[1]
        show(fit_to(model, exact, SAMPLER | {"burn_in": 600, "steps": 1000}), truth)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", choices=["models", "recover"])
    parser.add_argument("-p", "--packages-path")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        {"models": models, "recover": recover}[args.part](scratch, args.packages_path)
