"""Halo statistics in mass bins and radial shells."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._errors import HodsimError
from .._types import Array
from ..model.cosmology import halo_radius, overdensity
from ..model.profiles import LOG_ETAS, MIXTURES, Profiles
from ..model.projection import (
    LensingStatistics,
    ProjectedStatistics,
    lensing_matrix,
    projection_matrix,
    shell_volumes,
)
from ..model.sample import Binning
from .base import MATTER, Table

_NORM_TOLERANCE = 0.05


@dataclass(frozen=True, eq=False, kw_only=True)
class HaloTable(Table):
    """Three-dimensional halo statistics, as means over shells; docs/tables.md defines each array."""

    FORMAT = "hodsim-table"
    DATASETS = {
        "log_mass_edges": "log_mass_edges",
        "r_edges": "r_edges",
        "n_halo": "n_halo",
        "rho": "rho",
        "lambda": "lambda_",
        "xi_cc": "xi_cc",
        "xi_cs": "xi_cs",
        "xi_ss": "xi_ss",
    }

    r_edges: Array
    rho: Array
    lambda_: Array
    xi_cc: Array
    xi_cs: Array
    xi_ss: Array

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_edges("r_edges")
        if self.r_edges[0] < 0:
            self._refuse("r_edges starts below 0")
        for group, size in self.groups.items():
            shape = (size, len(self.r_edges) - 1)
            self._check_shapes(shape, f"{group}rho", f"{group}lambda")
            self._check_shapes(
                (size, *shape), *(pairs := [f"{group}xi_{kinds}" for kinds in ("cc", "cs", "ss")])
            )
            self._check_shapes(
                shape, *(matter := [f"{group}{MATTER}xi_{kind}" for kind in "cs" if self.has(MATTER)])
            )
            self._check_symmetric(*pairs[::2])
            for dataset in (*pairs, *matter):
                if (lowest := self.dataset(dataset).min()) < -1.001:
                    self._refuse(
                        f"{dataset} reaches {lowest:.4g}, but a correlation function cannot be below -1"
                    )
            self._check_profile(group, "rho")
            self._check_profile(group, "lambda")

    def _check_profile(self, group: str, name: str) -> None:
        profile = self.dataset(dataset := group + name)
        if profile.min() < -1e-6 * profile.max():
            self._refuse(f"{dataset} is negative in places")
        total = profile @ shell_volumes(self.r_edges)
        # Shells that leave out the centre or the outskirts of a halo hold less than all of it.
        whole = (self.r_edges[0] == 0) & (profile[:, -1] == 0)
        wrong = (total > 1 + _NORM_TOLERANCE) | (whole & (total < 1 - _NORM_TOLERANCE))
        for i in np.flatnonzero(wrong & (self.dataset(f"{group}n_halo") > 0))[:1] % self.n_mass:
            self._refuse(
                f"{dataset} integrates to {total[wrong][0]:.4g}, not 1, at log m = {self.log_mass[i]:.2f}"
            )

    def _check_reach(self, binning: Binning, user: str) -> None:
        if binning.reach > self.r_edges[-1] * (1 + 1e-9):
            depth, lower = (
                ("", "") if binning.pi_max is None else (f", pi_max {binning.pi_max:.3g}", " and pi_max")
            )
            raise HodsimError(
                f"{self.name} reaches r = {self.r_edges[-1]:.3g} Mpc/h, but {user} needs {binning.reach:.3g} "
                f"(r_p up to {max(binning.upper):.3g}{depth}). Make it with --r-max {np.ceil(binning.reach):g}, or "
                f"lower rp_max{lower}."
            )
        if binning.pi_max is None and self.r_edges[0] > 0:
            raise HodsimError(
                f"{user} is lensing, which needs all the mass inside r_p, but {self.name} starts at "
                f"r = {self.r_edges[0]:.3g} Mpc/h. Make a table whose first shell starts at 0."
            )
        if min(binning.lower) < self.r_edges[0] * (1 - 1e-9):
            raise HodsimError(
                f"{self.name} starts at r = {self.r_edges[0]:.3g} Mpc/h, but {user} needs r_p from "
                f"{min(binning.lower):.3g}. Raise rp_min, or make a table that starts further in."
            )

    @cached_property
    def _profiles(self) -> dict[str, Profiles]:
        density = overdensity(self.mass_definition, self.cosmology.Omega_m, self.redshift)
        radius = halo_radius(10**self.mean_log_mass * 200 / density, self.cosmology.Omega_m)
        return {
            group: Profiles(
                self.r_edges,
                self.dataset(f"{group}rho"),
                self.dataset(f"{group}lambda"),
                np.resize(radius, size),
            )
            for group, size in self.groups.items()
        }

    def project(
        self, binning: Binning, user: str = "the request", *, halves: bool = False, profiles: bool = False
    ) -> Any:
        group, classes = self._classes(halves, user)
        if binning.pi_max is None and not self.has(MATTER):
            raise HodsimError(
                f"{user} is lensing, but {self.name} lacks the haloes' correlation with matter. Use "
                "dark_quest_overlap, or run `hodsim table emulate` or `hodsim table measure --matter`."
            )
        self._check_reach(binning, user)
        own, flat = self._profiles[group] if profiles else None, (-1, len(binning))
        if binning.pi_max is None:
            matrix = lensing_matrix(self.r_edges, binning, self.cosmology.Omega_m).T
            xi_c, xi_s = (self.dataset(f"{group}{MATTER}xi_{kind}") for kind in "cs")
            ds_s = xi_s @ matrix + (own.around_satellites(xi_c, matrix) if own else 0)
            return LensingStatistics(
                *classes, xi_c @ matrix, ds_s.reshape(flat), log_eta=LOG_ETAS if own else None
            )
        matrix, xi_cc = projection_matrix(self.r_edges, binning).T, self.dataset(f"{group}xi_cc")
        rho, lambda_, cc, cs, ss = (
            self.dataset(group + name) @ matrix for name in ("rho", "lambda", "xi_cc", "xi_cs", "xi_ss")
        )
        if own is None:
            return ProjectedStatistics(*classes, rho, lambda_, cc, cs, ss)
        rho, lambda_ = (own.rho @ matrix).reshape(flat), (own.lambda_ @ matrix).reshape(flat)
        cs = (cs[:, None] + own.around_satellites(xi_cc, matrix, broad=True)).reshape(len(cc), *flat)
        ss = (ss[:, None] + own.between_satellites(xi_cc, matrix)).reshape(cs.shape[1], *flat)
        return ProjectedStatistics(*classes, rho, lambda_, cc, cs, ss, log_eta=LOG_ETAS, mixtures=MIXTURES)
