"""How χ² of the colour fit moves when the shells of the emulated table are halved.

    python benchmarks/radial_step.py [-p PACKAGES]

It uses the jackknife covariances if they are installed there.
"""

import argparse
import logging
import tempfile
from pathlib import Path

from cobaya.model import get_model
from cobaya.yaml import yaml_load_file
from recover_cosmology import HOD

from cobaya_hodsim import Cosmology, save_table
from cobaya_hodsim._files import shipped
from cobaya_hodsim.emulator.build import Recipe, emulate_table


def chi2(table, packages_path):
    """At the medians of Paul, Pahwa & Paranjape 2019."""
    info = yaml_load_file(str(shipped("yaml") / "global_colour.yaml"))
    info = {key: info[key] for key in ("theory", "likelihood", "params")} | {"debug": logging.ERROR}
    info["theory"]["cobaya_hodsim.HaloClustering"]["table"] = str(table)
    return -2 * get_model(info, packages_path=packages_path).loglike(HOD, return_derived=False)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("-p", "--packages-path", help="where cobaya-install put the covariances")
    packages_path = parser.parse_args().packages_path
    print(f"dark_quest (step 0.02): chi2 = {chi2('dark_quest', packages_path):.3f}")
    with tempfile.TemporaryDirectory() as folder:
        for step in (0.04, 0.01):
            path = Path(folder) / f"{step}.h5"
            save_table(emulate_table(Cosmology(), 0, Recipe(r_step=step)), path)
            print(f"step {step}: chi2 = {chi2(path, packages_path):.3f}")


if __name__ == "__main__":
    main()
