"""A user's occupation, tables with every group, and the model's sums written out halo class by halo class."""

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.optimize import brentq
from scipy.special import erf, expit

from cobaya_hodsim import load_table
from cobaya_hodsim.model.sums import delta_sigma_terms, w_p_terms


@dataclass
class UsersZheng:
    """The paper's form, as a user would write it."""

    logMmin: float
    sigma_logM: float
    logM0: float
    logM1p: float
    alpha: float

    def centrals(self, log_mass):
        return (1 + erf((log_mass - self.logMmin) / self.sigma_logM)) / 2

    def satellites(self, log_mass):
        excess = np.maximum(10**log_mass - 10**self.logM0, 0)
        return self.centrals(log_mass) * (excess / 10**self.logM1p) ** self.alpha


@dataclass
class Cutoff:
    """A form unlike the shipped ones, with hosts of its own and a field that has a default."""

    logMcut: float
    logM1: float
    duty: float = 0.6

    def hosts(self, log_mass):
        return np.exp(-(10 ** (2 * (self.logMcut - log_mass))))

    def centrals(self, log_mass):
        return self.duty * self.hosts(log_mass)

    def satellites(self, log_mass):
        return self.hosts(log_mass) * 10 ** (log_mass - self.logM1)


def _zheng(m, logMmin, sigma_logM, logM0, logM1p, alpha, completeness=1):
    f = (1 + math.erf((m - logMmin) / sigma_logM)) / 2
    return (
        completeness * f,
        completeness * f * ((10**m - 10**logM0) / 10**logM1p) ** alpha if m > logM0 else 0,
        f,
    )


def _elg(m, A_c, logMc, sigma_M, gamma, logM0, logM1p, alpha, A_s=1):
    gauss = A_c / math.sqrt(2 * math.pi) / sigma_M * math.exp(-((m - logMc) ** 2) / (2 * sigma_M**2))
    satellites = A_s * ((10**m - 10**logM0) / 10**logM1p) ** alpha if m > logM0 else 0
    return gauss * (1 + math.erf(gamma * (m - logMc) / (math.sqrt(2) * sigma_M))), satellites, 1


def _cutoff(m, logMcut, logM1, duty=0.6):
    hosts = math.exp(-((10**logMcut / 10**m) ** 2))
    return duty * hosts, hosts * 10**m / 10**logM1, hosts


_FIVE = {"logMmin": 12.9, "sigma_logM": 0.4, "logM0": 12.73, "logM1p": 13.7, "alpha": 1.1}
#: Each form's option, its C, S and H as a function of numbers, and fields that suit the small real boxes too.
FORMS = {
    "zheng07": ("zheng07", _zheng, _FIVE),
    "incomplete": ("incomplete", _zheng, _FIVE | {"completeness": 0.4}),
    "elg": (
        "elg",
        _elg,
        {
            "A_c": 0.2,
            "logMc": 12.9,
            "sigma_M": 0.25,
            "gamma": 3,
            "logM0": 12.7,
            "logM1p": 13.4,
            "alpha": 0.8,
            "A_s": 0.5,
        },
    ),
    "users": ("model_helpers.Cutoff", _cutoff, {"logMcut": 12.9, "logM1": 13.6}),
}


def named(fields, tag):
    return {f"{field}_{tag}": value for field, value in fields.items()}


def literal_pairs(table, first, second, hosts):
    """w_p between two populations (c, s) on a projected ``table``, one pair of classes at a time."""
    n, (c1, s1), (c2, s2), total = table.n_halo, first, second, 0.0
    for i in range(len(n)):
        if hosts[i] > 0:
            within = (c1[i] * s2[i] + c2[i] * s1[i]) * table.w_rho[i] + s1[i] * s2[i] * table.w_lambda[i]
            total += n[i] * within / hosts[i]
        for j in range(len(n)):
            mixed = (c1[i] * s2[j] + c2[i] * s1[j]) * table.w_cs[i, j]
            total += (
                n[i] * n[j] * (c1[i] * c2[j] * table.w_cc[i, j] + mixed + s1[i] * s2[j] * table.w_ss[i, j])
            )
    return total / (n @ (c1 + s1) * (n @ (c2 + s2)))


def literal_shares(weights, log_mass, mean, slope):
    """logit p = a + slope × log m, with this mean."""
    a = brentq(
        lambda a: np.average(expit(a + slope * (log_mass - 13)), weights=weights) - mean, -60, 60, xtol=1e-13
    )
    return expit(a + slope * (log_mass - 13))


def plain_terms(model, params, sample):
    """Through the package's readable steps, not its kernels."""
    first, second = model.populations(params, sample)
    table = model._project(model.predictor(params).galaxies, sample)
    return delta_sigma_terms(table, first) if sample.is_lensing else w_p_terms(table, first, second)


@cache
def rich_table():
    """The shipped table with made-up halves that average to it, and a made-up correlation with matter."""
    table = load_table("dark_quest")
    boost, size = np.repeat([0.8, 1.2], table.n_mass), (2, 2, 1)
    extras = {f"halves/{name}": np.tile(table.dataset(name), (2, 1)) for name in ("rho", "lambda")}
    extras["halves/n_halo"] = np.tile(table.n_halo / 2, 2)
    for name in "xi_cc", "xi_cs", "xi_ss":
        xi = np.tile(table.dataset(name), size)
        extras[f"halves/{name}"] = np.where(xi > 0, xi * np.outer(boost, boost)[..., None], xi)
    per_density = (10**table.mean_log_mass / (0.276 * 2.775e11))[:, None]
    for kind, profile, pairs in ("c", table.rho, table.xi_cc), ("s", table.lambda_, table.xi_ss):
        extras[f"matter/xi_{kind}"] = xi = per_density * profile + np.maximum(pairs[:, 10], 0)
        extras[f"halves/matter/xi_{kind}"] = np.tile(xi, (2, 1)) * boost[:, None]
    return replace(table, extras={**table.extras, **extras}, attrs={"split": "concentration"})
