"""Imported tables beside TabCorr's own predictions, and beside literal sums over its files' arrays."""

from dataclasses import dataclass

import h5py
import numpy as np
from model_helpers import UsersZheng, named
from scipy.interpolate import CubicSpline

from cobaya_hodsim import Binning, ClusteringModel, Sample
from cobaya_hodsim.tables.tabcorr_import import import_tabcorr

_NAMES = ("logMmin", "sigma_logM", "logM0", "logM1p", "alpha")
#: Zehavi et al. 2011's thresholds -21 and -20, and one like CMASS's.
BRIGHT, FAINT, CMASS = (
    dict(zip(_NAMES, values, strict=True))
    for values in (
        (12.78, 0.68, 12.71, 13.76, 1.15),
        (11.83, 0.25, 12.35, 12.98, 1.0),
        (13.0, 0.5, 13.1, 14.0, 1.0),
    )
)
_ASSEMBLY = [{}, {"A_cen": 1, "A_sat": 1}, {"A_cen": 0.6, "A_sat": -0.5}, {"A_cen": -1, "A_sat": -1}]
#: The models at which each real file is compared.
CASES = {
    "bolplanck_wp_split": [hod | more for hod in (BRIGHT, FAINT) for more in _ASSEMBLY],
    "bolplanck_ds": [BRIGHT, FAINT],
    "abacus_ds": [
        CMASS | more | {"log_eta": eta} for more in _ASSEMBLY for eta in (-0.47, -0.2, 0, 0.3, 0.47)
    ],
}


@dataclass
class Halotools(UsersZheng):
    """halotools' default: satellites are not multiplied by the centrals, and need none."""

    def satellites(self, log_mass):
        return (np.maximum(10**log_mass - 10**self.logM0, 0) / 10**self.logM1p) ** self.alpha

    def hosts(self, log_mass):
        return np.ones(np.shape(log_mass))


def imported(path, cases):
    """n_g and the signal at each of ``cases``, from the imported table."""
    table = import_tabcorr(path, **({"box_size": 2000, "Omega_m": 0.315} if "abacus" in path.name else {}))
    if hasattr(table, "pi_max"):
        sample = Sample(-20, table.binning)
    else:
        sample = Sample(-20, Binning.annuli(table.rp_edges), statistic="delta_sigma")
    model = ClusteringModel(table, [-20], [sample], occupation=Halotools)
    predictions = (model.predict(named(case, 20)) for case in cases)
    return [(found.n_g(sample), found.signal(sample)) for found in predictions]


def _literal(group, case):
    rows, matrix = group["gal_type"][()], group["tpcf_matrix"][()].astype(float)
    low, high = rows["log_prim_haloprop_min"], rows["log_prim_haloprop_max"]
    log_mass, hod = (
        low + np.outer((np.arange(100) + 0.5) / 100, high - low),
        Halotools(*map(case.get, _NAMES)),
    )
    side, c = np.sign(rows["sec_haloprop_percentile"] - 0.5), hod.centrals(log_mass)
    c = c + side * case.get("A_cen", 0) * np.minimum(c, 1 - c)
    s = hod.satellites(log_mass) * (1 + side * case.get("A_sat", 0))
    weights = 10 ** ((log_mass - low) * (rows["prim_haloprop_dist_index"] + 1))
    n = rows["n_h"] * np.average(np.where(rows["gal_type"] == b"centrals", c, s), axis=0, weights=weights)
    if group.attrs["mode"] == "cross":
        return n.sum(), matrix @ n / n.sum() / 1e12
    i, j = np.tril_indices(len(n))
    return n.sum(), matrix @ (n[i] * n[j] * np.where(i == j, 1, 2)) / n.sum() ** 2


def literal(path, cases):
    """The same from the file's own rows, each with its own distribution of masses."""
    with h5py.File(path) as file:
        if "param_dict_table" not in file:
            return [_literal(file, case) for case in cases]
        grid, found = np.sort(file["param_dict_table"][()], order="log_eta"), []
        for case in cases:
            n_g, signal = zip(
                *(_literal(file[f"tabcorr_{k}"], case) for k in grid["tabcorr_index"]), strict=True
            )
            found.append((n_g[0], CubicSpline(grid["log_eta"], signal)(case["log_eta"])))
        return found


def tabcorrs_own(path, cases):
    """The same from TabCorr, with halotools' decorated Zheng et al. 2007."""
    import tabcorr
    from halotools import empirical_models as models

    gridded = "log_eta" in cases[0]
    theirs = (tabcorr.Interpolator if gridded else tabcorr.TabCorr).read(str(path))
    attrs = (theirs.tabcorr_list[0] if gridded else theirs).attrs
    keys = {key: attrs[key] for key in ("prim_haloprop_key", "sec_haloprop_key", "redshift")}
    model = models.HodModelFactory(
        centrals_occupation=models.AssembiasZheng07Cens(**keys),
        satellites_occupation=models.AssembiasZheng07Sats(**keys),
        redshift=attrs["redshift"],
    )
    found = []
    for case in cases:
        model.param_dict.update(case, logM1=case["logM1p"])
        for kind in "centrals", "satellites":
            model.param_dict[f"mean_occupation_{kind}_assembias_param1"] = case.get(f"A_{kind[:3]}", 0)
        n_g, signal = theirs.predict(model)
        found.append((n_g, signal / (1e12 if attrs["mode"] == "cross" else 1)))
    return found


def differences(path, reference):
    """(case, [n_g, each radius]): the imported table over ``reference``, minus 1."""
    ours, theirs = (
        [np.hstack(each) for each in route(path, CASES[path.stem])] for route in (imported, reference)
    )
    return np.divide(ours, theirs) - 1
