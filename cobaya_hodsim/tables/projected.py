"""Halo statistics that are already projected on fixed annuli, as TabCorr's are."""

from dataclasses import dataclass

import numpy as np

from .._errors import HodsimError
from .._types import Array
from ..model.projection import LensingStatistics, ProjectedStatistics
from ..model.sample import Binning
from .base import PROFILES, Table

#: Edges typed with three digits still match.
_SAME_RADIUS = 5e-3
_LOG_ETA = f"{PROFILES}log_eta"


@dataclass(frozen=True, eq=False, kw_only=True)
class _OnAnnuli(Table):
    rp_edges: Array

    def _check_arrays(self, mass_axes: int, of_centrals: str, *of_satellites: str) -> None:
        self._check_edges("rp_edges")
        if self.rp_edges[0] < 0:
            self._refuse("rp_edges is negative")
        if self.has(PROFILES):
            self._check_shapes((np.size(self.extras.get(_LOG_ETA, 0)),), _LOG_ETA)
            self._check_edges(_LOG_ETA)
        for group, size in self.groups.items():
            shape = (*[size] * mass_axes, len(self.rp_edges) - 1)
            self._check_shapes(shape, *(group + name for name in (of_centrals, *of_satellites)))
            if self.has(PROFILES):
                self._check_shapes(
                    (len(self.extras[_LOG_ETA]), *shape), *(group + PROFILES + name for name in of_satellites)
                )

    def _log_eta(self, profiles: bool) -> Array | None:
        if profiles and not self.has(PROFILES):
            raise HodsimError(
                f"log_eta needs satellites of several concentrations, but {self.name} is already projected with one. "
                "Import a TabCorr file that has a grid of log_eta, use a three-dimensional table, or leave it out."
            )
        return self.dataset(_LOG_ETA) if profiles else None

    def _pick(self, binning: Binning, user: str) -> list[int]:
        picked = []
        for lower, upper in zip(binning.lower, binning.upper, strict=True):
            i = int(np.argmin(abs(self.rp_edges[1:] - upper)))
            if not np.allclose([lower, upper], self.rp_edges[i : i + 2], rtol=_SAME_RADIUS, atol=0):
                wanted = (
                    f"at r_p = {lower:.4g}" if lower == upper else f"over r_p = {lower:.4g} to {upper:.4g}"
                )
                raise HodsimError(
                    f"{self.name} is already projected on annuli with edges "
                    f"{', '.join(f'{edge:.4g}' for edge in self.rp_edges)} Mpc/h, but {user} needs values {wanted}. "
                    "Use data in those annuli (rp_edges, with radial_binning: average), cut the other points "
                    "with rp_min and rp_max, or tabulate it again with the data's edges."
                )
            picked.append(i)
        return picked


@dataclass(frozen=True, eq=False, kw_only=True)
class ProjectedTable(_OnAnnuli):
    """w_p between mass bins, (M, M, P), with pairs inside one halo included on the diagonal."""

    FORMAT = "hodsim-projected-table"
    DATASETS = {
        name: name for name in ("log_mass_edges", "n_halo", "rp_edges", "pi_max", "w_cc", "w_cs", "w_ss")
    }

    pi_max: Array
    w_cc: Array
    w_cs: Array
    w_ss: Array

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_shapes((1,), "pi_max")
        if self.pi_max[0] <= 0:
            self._refuse("pi_max is negative")
        self._check_arrays(2, "w_cc", "w_cs", "w_ss")
        self._check_symmetric(*(group + name for group in self.groups for name in ("w_cc", "w_ss")))

    @property
    def binning(self) -> Binning:
        """All the annuli that the table has."""
        return Binning.annuli(self.rp_edges, float(self.pi_max[0]))

    def project(
        self, binning: Binning, user: str = "the request", *, halves: bool = False, profiles: bool = False
    ) -> ProjectedStatistics:
        if binning.pi_max is None:
            raise HodsimError(
                f"{user} is lensing, but {self.name} holds w_p alone. Use a table with the correlation with matter."
            )
        if not np.isclose(binning.pi_max, self.pi_max[0], rtol=1e-4):
            raise HodsimError(
                f"{self.name} is already projected, with pi_max = {self.pi_max[0]:g} Mpc/h, but {user} has "
                f"pi_max = {binning.pi_max:g}. Tabulate it again with that pi_max, or use a table that is not "
                "projected, such as dark_quest."
            )
        (group, classes), log_eta, picked = (
            self._classes(halves, user),
            self._log_eta(profiles),
            self._pick(binning, user),
        )
        cc = self.dataset(f"{group}w_cc")[..., picked]
        cs, ss = (
            self.dataset(group + PROFILES * profiles + name)[..., picked].reshape(-1, *cc.shape)
            for name in ("w_cs", "w_ss")
        )
        size = len(cs) * len(cc)
        # A grid has no pairs of satellites with different profiles: they get the mean of the two.
        ss = ((ss[:, :, None] + ss.transpose(1, 0, 2, 3)) / 2).reshape(size, size, -1)
        rho, lambda_ = np.zeros((size, len(picked))), np.zeros((len(cs) * size, len(picked)))
        return ProjectedStatistics(
            *classes, rho, lambda_, cc, np.concatenate(cs, axis=1), ss, log_eta=log_eta
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class LensingTable(_OnAnnuli):
    """ΔΣ around the centrals and the satellites of each mass bin, (M, P), in h M_sun/pc², comoving."""

    FORMAT = "hodsim-lensing-table"
    DATASETS = {name: name for name in ("log_mass_edges", "n_halo", "rp_edges", "ds_c", "ds_s")}

    ds_c: Array
    ds_s: Array

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_arrays(1, "ds_c", "ds_s")

    def project(
        self, binning: Binning, user: str = "the request", *, halves: bool = False, profiles: bool = False
    ) -> LensingStatistics:
        if binning.pi_max is not None:
            raise HodsimError(
                f"{user} is w_p, but {self.name} holds lensing alone. Use a three-dimensional table, which has both."
            )
        (group, classes), log_eta, picked = (
            self._classes(halves, user),
            self._log_eta(profiles),
            self._pick(binning, user),
        )
        ds_s = self.dataset(f"{group}{PROFILES * profiles}ds_s")[..., picked].reshape(-1, len(picked))
        return LensingStatistics(*classes, self.dataset(f"{group}ds_c")[:, picked], ds_s, log_eta=log_eta)
