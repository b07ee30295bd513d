"""What every kind of table of halo statistics holds."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, NoReturn, TypeVar

import numpy as np

from .._errors import HodsimError
from .._types import Array
from ..model.cosmology import Cosmology
from ..model.sample import Binning

#: The groups of ``extras`` that predictions can rest on: each mass bin in halves, a grid of satellite profiles, and
#: the correlation with matter. docs/tables.md defines them.
HALVES, PROFILES, MATTER = "halves/", "profiles/", "matter/"
_Kind = TypeVar("_Kind", bound="Table")


@dataclass(frozen=True, eq=False, kw_only=True)
class Table(ABC):
    """What every kind of table holds. A table is checked when it is made.

    ``volume`` is V_sim in (Mpc/h)³. ``extras`` and ``attrs`` are further datasets and attributes, kept as
    they are; the dataset ``mean_log_mass`` gives the mean log m of each bin's haloes. ``name`` is what
    messages call the table.
    """

    FORMAT: ClassVar[str]
    #: Dataset name in a file → field name.
    DATASETS: ClassVar[Mapping[str, str]]

    log_mass_edges: Array
    n_halo: Array
    cosmology: Cosmology
    redshift: float
    volume: float
    source: str
    mass_definition: str = "200b"
    extras: Mapping[str, np.ndarray] = field(default_factory=dict)
    attrs: Mapping[str, Any] = field(default_factory=dict)
    name: str = "the table"

    def __post_init__(self) -> None:
        for dataset, attribute in self.DATASETS.items():
            values = np.ascontiguousarray(getattr(self, attribute), dtype=float)
            object.__setattr__(self, attribute, values)
            if not np.isfinite(values).all():
                where = np.argwhere(~np.isfinite(values))[0].tolist()
                self._refuse(f"{dataset} is not a finite number at {where}")
        self._check_edges("log_mass_edges")
        self._check_shapes((self.n_mass,), "n_halo")
        if self.n_halo.min() < 0 or not self.n_halo.any():
            self._refuse("n_halo must be zero or positive in every bin, and positive in some")
        if self.has(HALVES):
            self._check_shapes((2 * self.n_mass,), f"{HALVES}n_halo")
            halves = self.dataset(f"{HALVES}n_halo").reshape(2, -1)
            if halves.min() < 0 or not np.allclose(halves.sum(axis=0), self.n_halo, rtol=1e-4, atol=0):
                self._refuse(f"{HALVES}n_halo does not add up to n_halo")
        if self.log_mass_edges[-1] > 20:
            self._refuse("log_mass_edges holds masses, not their logarithms")
        if not self.volume > 0:
            self._refuse(f"volume is {self.volume}, but must be positive")
        if not (0 < self.cosmology.Omega_m <= 1 and self.redshift > -0.01):
            self._refuse(f"Omega_m = {self.cosmology.Omega_m} at redshift {self.redshift} is not a cosmology")
        if "mean_log_mass" in self.extras:
            mean, edges = self.mean_log_mass, self.log_mass_edges
            if mean.shape != (self.n_mass,) or not np.all((edges[:-1] <= mean) & (mean <= edges[1:])):
                self._refuse("mean_log_mass must have one value inside each mass bin")

    @classmethod
    def of(cls: type[_Kind], datasets: Mapping[str, Any], **others: Any) -> _Kind:
        """The table of these ``datasets``, by their names in a file, and of its ``others`` fields."""
        own = {attribute: datasets[name] for name, attribute in cls.DATASETS.items()}
        return cls(
            **own, extras={key: datasets[key] for key in datasets if key not in cls.DATASETS}, **others
        )

    def _refuse(self, cause: str) -> NoReturn:
        raise HodsimError(f"{self.name} is inconsistent: {cause}. Make it again, or see docs/tables.md.")

    def _check_edges(self, dataset: str) -> None:
        edges = self.dataset(dataset)
        if edges.ndim != 1 or len(edges) < 2 or not np.all(np.diff(edges) > 0):
            self._refuse(f"{dataset} must be a list of two or more increasing numbers")

    def dataset(self, name: str) -> Array:
        """A dataset, by its name in a file."""
        return (
            getattr(self, self.DATASETS[name])
            if name in self.DATASETS
            else np.asarray(self.extras[name], dtype=float)
        )

    def _check_shapes(self, shape: tuple[int, ...], *datasets: str) -> None:
        for dataset in datasets:
            if dataset not in self.DATASETS and (
                dataset not in self.extras or self.extras[dataset].dtype.kind not in "fiu"
            ):
                self._refuse(f"it lacks the numbers of {dataset}")
            if (found := self.dataset(dataset).shape) != shape:
                self._refuse(f"{dataset} has shape {found}, but the bin edges call for {shape}")
            if dataset not in self.DATASETS and not np.isfinite(self.dataset(dataset)).all():
                self._refuse(f"{dataset} is not finite everywhere")

    def _check_symmetric(self, *datasets: str) -> None:
        for dataset in datasets:
            values = self.dataset(dataset)
            mirror = values.transpose(1, 0, 2)
            if not (np.array_equal(values, mirror) or np.allclose(values, mirror, rtol=1e-3, atol=1e-4)):
                self._refuse(f"{dataset} is not symmetric in its two masses")

    def has(self, group: str) -> bool:
        """Whether the table holds `HALVES`, `PROFILES` or `MATTER`."""
        return any(key.startswith(group) for key in self.extras)

    @property
    def groups(self) -> dict[str, int]:
        """How the names of datasets begin, and how many classes of halo those have: whole bins, and any halves."""
        return {"": self.n_mass} | ({HALVES: 2 * self.n_mass} if self.has(HALVES) else {})

    def _classes(self, halves: bool, user: str) -> tuple[str, tuple[Array, Array, Array]]:
        """The group of datasets to use, and the first arguments of `Statistics`."""
        if halves and not self.has(HALVES):
            raise HodsimError(
                f"A_cen and A_sat need haloes in halves, but {self.name} has no split (for {user}). Make it with "
                "`hodsim table measure --split concentration`, import a split TabCorr file, or leave them out."
            )
        group = HALVES * halves
        return group, (
            self.log_mass_edges,
            np.tile(self.mean_log_mass, 1 + halves),
            self.dataset(f"{group}n_halo"),
        )

    @property
    def n_mass(self) -> int:
        """The number of mass bins."""
        return len(self.log_mass_edges) - 1

    @property
    def log_mass(self) -> Array:
        """The centres of the mass bins."""
        return (self.log_mass_edges[1:] + self.log_mass_edges[:-1]) / 2

    @property
    def mean_log_mass(self) -> Array:
        """The mean log m in each bin: as stored, or else from the local slope of the mass function."""
        if "mean_log_mass" in self.extras:
            return np.asarray(self.extras["mean_log_mass"], dtype=float)
        width, filled = np.diff(self.log_mass_edges), self.n_halo > 0
        slope = np.zeros(self.n_mass)
        if filled.sum() > 1:
            slope[filled] = np.gradient(np.log(self.n_halo[filled] / width[filled]), self.log_mass[filled])
        return self.log_mass + width * np.clip(slope * width, -2, 2) / 12

    def fingerprint(self) -> str:
        """A hash of the numbers that a fit depends on, however the file was stored."""
        digest = hashlib.sha256()
        scalars = [self.volume, self.redshift, self.cosmology.Omega_m]
        stored = [self.extras[key] for key in ("mean_log_mass", "xi_linear") if key in self.extras]
        stored += [
            self.extras[key] for key in sorted(self.extras) if key.startswith((HALVES, PROFILES, MATTER))
        ]
        for values in (scalars, *stored, *(getattr(self, name) for name in self.DATASETS.values())):
            digest.update(np.asarray(values, dtype="<f8").tobytes())
        return digest.hexdigest()[:16]

    @abstractmethod
    def project(
        self, binning: Binning, user: str = "the request", *, halves: bool = False, profiles: bool = False
    ) -> Any:
        """The `Statistics` on ``binning``: of w_p, or of ΔΣ if it has no π_max. A refusal names ``user``.

        They are of each mass bin's ``halves``, and of several ``profiles`` of satellites, if those are asked for.
        """
