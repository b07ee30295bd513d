"""Interpolation between tables measured at several cosmologies or redshifts."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import asdict, fields
from typing import Any

import numpy as np
from scipy.interpolate import LinearNDInterpolator, make_interp_spline

from .._errors import HodsimError, check_choice
from .._types import Array
from ..model.cosmology import Cosmology
from .base import HALVES, MATTER, Table
from .corrections import has_linear_correlation, linear_correlation
from .table import HaloTable
from .validity import OutsideRange

_PARAMETERS = tuple(field.name for field in fields(Cosmology))
_DIGITS = 5  # snapshots state a cosmology or a redshift only to single precision


class _Weights:
    """Interpolation weights of distinct points: splines on a full rectangular grid, else linear in simplices."""

    def __init__(self, points: Array) -> None:
        self._axes = [np.unique(column) for column in points.T]
        self._scattered = None
        if np.prod([len(axis) for axis in self._axes]) == len(points):
            self._splines = [
                make_interp_spline(
                    axis, np.eye(len(axis))[np.searchsorted(axis, column)].T, min(3, len(axis) - 1)
                )
                for axis, column in zip(self._axes, points.T, strict=True)
            ]
        else:
            self._scattered = LinearNDInterpolator(points, np.eye(len(points)), rescale=True)

    def __call__(self, point: Sequence[float]) -> Array | None:
        """One weight for each of the points, or None outside them."""
        if self._scattered is not None:
            weights = self._scattered(*point)
            return weights if np.isfinite(weights).all() else None
        margin = 10.0**-_DIGITS
        if not all(a[0] - margin <= x <= a[-1] + margin for a, x in zip(self._axes, point, strict=True)):
            return None
        return np.prod([spline(x) for spline, x in zip(self._splines, point, strict=True)], axis=0)


def _checked(tables: Sequence[Table]) -> list[HaloTable]:
    if len(tables) < 2:
        raise HodsimError("A grid needs two or more tables. Give a single one to HaloClustering as `table`.")
    kept: list[HaloTable] = []
    for table in tables:
        if not isinstance(table, HaloTable):
            raise HodsimError(
                f"{table.name} is already projected, but a grid needs three-dimensional tables."
            )
        kept.append(table)
        for name in ("log_mass_edges", "r_edges"):
            own, first = getattr(table, name), getattr(kept[0], name)
            if own.shape != first.shape or not np.allclose(own, first, rtol=1e-6, atol=0):
                raise HodsimError(
                    f"{table.name} and {kept[0].name} have different {name}. Measure them with the same bins."
                )
        if table.mass_definition != kept[0].mass_definition:
            raise HodsimError(f"{table.name} and {kept[0].name} have different mass definitions. Use one.")
    return kept


def _shared_datasets(tables: Sequence[HaloTable]) -> dict[str, list[str]]:
    """For whole bins, and for halves if all the tables have them: the functions of r that all the tables have."""
    names = ["rho", "lambda", "xi_cc", "xi_cs", "xi_ss"]
    if all(table.has(MATTER) for table in tables):
        names += [f"{MATTER}xi_c", f"{MATTER}xi_s"]
    if not all(table.has(HALVES) for table in tables):
        return {"": names}
    for table in tables:
        if (split := table.attrs.get("split")) != (first := tables[0].attrs.get("split")):
            raise HodsimError(
                f"{table.name} is split by {split}, but {tables[0].name} by {first}. Measure them with one --split."
            )
    return {"": names, HALVES: names}


def _linear_fields(
    table: HaloTable, datasets: Mapping[str, list[str]], with_linear: bool
) -> dict[str, Array]:
    """What is interpolated linearly. An empty class borrows from the nearest one that has haloes."""
    found = {
        "n_halo": table.n_halo,
        "mean_log_mass": table.mean_log_mass,
        "cosmology": np.array([getattr(table.cosmology, name) for name in _PARAMETERS]),
    }
    if with_linear:
        found["xi_linear"] = linear_correlation(table)
    if HALVES in datasets:  # as shares of their bin, so that they still add up to it
        halves = table.dataset(f"{HALVES}n_halo").reshape(2, -1)
        shares = np.divide(
            halves, halves.sum(axis=0), out=np.full(halves.shape, 0.5), where=halves.any(axis=0)
        )
        found[f"{HALVES}n_halo"] = shares.ravel()
    for group, names in datasets.items():
        n_halo = table.dataset(f"{group}n_halo")
        half, mass = np.divmod(np.arange(len(n_halo)), table.n_mass)
        distance = np.abs(mass[:, None] - mass) + (half[:, None] != half) / 2
        near = np.where(n_halo > 0, distance, np.inf).argmin(axis=1)
        for name in names:
            values = table.dataset(group + name)
            found[group + name] = values[np.ix_(*[near] * (values.ndim - 1))]
    return found


class InterpolatedTables:
    """Tables at any cosmology inside those of ``tables``, each of which has the same redshifts.

    ``parameters`` are the grid's axes; by default, all that differ between the tables.
    """

    def __init__(self, tables: Sequence[Table], parameters: Sequence[str] | None = None) -> None:
        own = _checked(tables)
        values = np.round([[*asdict(table.cosmology).values(), table.redshift] for table in own], _DIGITS)
        varying = [name for name, column in zip(_PARAMETERS, values.T, strict=False) if np.ptp(column) > 0]
        if not varying:
            raise HodsimError("The tables of the grid all have one cosmology. Add tables at others.")
        self.parameters = tuple(parameters or varying)
        for name in self.parameters:
            check_choice("A parameter of the grid", name, varying)
        columns = [_PARAMETERS.index(name) for name in self.parameters]
        points, self._point_of = np.unique(values[:, columns], axis=0, return_inverse=True)
        self.redshifts, self._redshift_of = np.unique(values[:, -1], return_inverse=True)
        self._point_of = self._point_of.ravel()
        self._check_layout(own, points)
        self._cosmology_weights = _Weights(points)
        self._redshift_weights = _Weights(self.redshifts[:, None])
        self._bounds = ", ".join(
            f"{name} {column.min():g} to {column.max():g}"
            for name, column in zip(self.parameters, points.T, strict=True)
        )
        #: The smallest of the tables' volumes.
        self.volume = min(table.volume for table in own)
        self.fingerprint = hashlib.sha256(repr(sorted(t.fingerprint() for t in own)).encode()).hexdigest()[
            :16
        ]
        self._first = own[0]
        self._stacks: dict[str, Array] = {}
        with_linear = all(map(has_linear_correlation, own))
        self._datasets = _shared_datasets(own)
        for index, table in enumerate(own):
            for name, array in _linear_fields(table, self._datasets, with_linear).items():
                if not index:
                    self._stacks[name] = np.empty((len(own), *array.shape))
                self._stacks[name][index] = array

    def _check_layout(self, tables: Sequence[HaloTable], points: Array) -> None:
        seen: dict[tuple[int, int], str] = {}
        for table, place in zip(tables, zip(self._point_of, self._redshift_of, strict=True), strict=True):
            if place in seen:
                raise HodsimError(
                    f"{table.name} and {seen[place]} have the same {', '.join(self.parameters)} and redshift. "
                    "Join boxes of one cosmology with `hodsim table combine`."
                )
            seen[place] = table.name
        if len(seen) < len(points) * len(self.redshifts):
            raise HodsimError(
                f"The grid has redshifts {self.redshifts.tolist()}, but not at every cosmology. Add the missing "
                "tables, or keep only the redshifts that all cosmologies have."
            )
        scaled = (points - points.mean(axis=0)) / np.ptp(points, axis=0)
        if np.linalg.matrix_rank(scaled, tol=0.02) < len(self.parameters):
            raise HodsimError(
                f"{', '.join(self.parameters)} do not vary independently in the grid. Name the ones that do "
                "in the option `parameters`."
            )

    def redshift_weights(self, redshift: float) -> Array:
        """The weight of each of :attr:`redshifts`."""
        weights = self._redshift_weights([redshift])
        if weights is None:
            raise HodsimError(
                f"A table is needed at redshift {redshift:.4g}, but the grid has only {self.redshifts.tolist()}. "
                "Add tables on both sides of it, or turn sample_redshifts off."
            )
        return weights

    def at(self, cosmology: Mapping[str, float], redshifts: Sequence[float]) -> list[HaloTable]:
        """The table at each of ``redshifts``; ``cosmology`` must hold the grid's parameters."""
        point = [cosmology[name] for name in self.parameters]
        across = self._cosmology_weights(point)
        if across is None:
            where = ", ".join(f"{name} = {x:.5g}" for name, x in zip(self.parameters, point, strict=True))
            raise OutsideRange(f"{where} is outside the grid of tables ({self._bounds}).")
        weights = np.array(
            [across[self._point_of] * self.redshift_weights(z)[self._redshift_of] for z in redshifts]
        )
        mixed = {name: np.tensordot(weights, stack, axes=1) for name, stack in self._stacks.items()}
        # The mass function is close to exponential in the parameters.
        counts = self._stacks["n_halo"]
        filled = (counts > 0).all(axis=0)
        mixed["n_halo"][:, filled] = np.exp(weights @ np.log(counts[:, filled]))
        return [
            self._table({name: rows[i] for name, rows in mixed.items()}, z) for i, z in enumerate(redshifts)
        ]

    def _table(self, arrays: dict[str, Array], redshift: float) -> HaloTable:
        edges, cosmology = self._first.log_mass_edges, Cosmology(*arrays.pop("cosmology").tolist())
        # Splines may overshoot at sharp edges.
        arrays["mean_log_mass"] = np.clip(arrays["mean_log_mass"], edges[:-1], edges[1:])
        arrays["n_halo"] = np.maximum(arrays["n_halo"], 0)
        for group, names in self._datasets.items():
            for name in names:
                np.maximum(arrays[group + name], -1 if "xi_" in name else 0, out=arrays[group + name])
        if halves := HALVES in self._datasets:
            arrays[f"{HALVES}n_halo"] = arrays[f"{HALVES}n_halo"].clip(0, 1) * np.tile(arrays["n_halo"], 2)
        arrays |= {"log_mass_edges": edges, "r_edges": self._first.r_edges}
        own: dict[str, Any] = {field: arrays.pop(name) for name, field in HaloTable.DATASETS.items()}
        return HaloTable(
            **own,
            cosmology=cosmology,
            redshift=redshift,
            volume=self.volume,
            source="interpolated in a grid of tables",
            mass_definition=self._first.mass_definition,
            extras=arrays,
            attrs={key: value for key, value in self._first.attrs.items() if halves and key == "split"},
            name="TableGrid",
        )
