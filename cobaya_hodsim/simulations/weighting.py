"""The weighted means and their errors of Paul, Pahwa & Paranjape 2019, Appendix B."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from .._errors import HodsimError
from .._types import Array
from ..model.cosmology import halo_radius, overdensity
from ..model.projection import shell_volumes
from ..tables.base import HALVES, MATTER, Table
from ..tables.description import mass_ranges
from ..tables.table import HaloTable
from .halves import balanced, density_shares, ratio, to_halves

TERMS = ("mass_function", "one_halo", "two_halo")
MassRange = tuple[float, float] | Literal["all"] | None
_SAME = 1e-6


@dataclass(frozen=True)
class Realisation:
    """A measured table, and the range of log m in which each term is taken from it: ``all``, or None for none."""

    table: Table
    mass_function: MassRange = "all"
    one_halo: MassRange = "all"
    two_halo: MassRange = "all"


class Member:
    """A realisation laid on the common mass bins."""

    def __init__(self, realisation: Realisation, edges: Array) -> None:
        assert isinstance(realisation.table, HaloTable)
        self.table = table = realisation.table
        self._edges = edges
        first = int(np.argmin(abs(edges - table.log_mass_edges[0])))
        self._padding = (first, len(edges) - 1 - first - table.n_mass)
        self.count = self.padded(table.extras["halo_count"]).astype(float)
        self.particle_mass = float(table.attrs.get("particle_mass", np.nan))
        self.uses = {term: self._mask(term, getattr(realisation, term)) for term in TERMS}

    def padded(self, values: np.ndarray, mass_axes: int = 1) -> Array:
        """On the common mass bins, or on their halves."""
        for axis in range(mass_axes):
            parts = np.split(values, values.shape[axis] // self.table.n_mass, axis)
            padding = [self._padding if other == axis else (0, 0) for other in range(values.ndim)]
            values = np.concatenate([np.pad(part, padding) for part in parts], axis)
        return values

    def dataset(self, name: str, r_edges: Array) -> Array:
        """A radial dataset on the common mass bins and shells."""
        values = self.table.dataset(name)
        return self.padded(values, values.ndim - 1) @ self.rebinning(r_edges)

    def shares(self, mass_axes: int) -> Array:
        """The `density_shares` of its halves."""
        return density_shares(self.padded(self.table.dataset(f"{HALVES}n_halo")), mass_axes)

    def reaches(self, r_edges: Array) -> np.ndarray:
        """Which shells it has measured."""
        return r_edges[1:] <= self.table.r_edges[-1] * (1 + 1e-9)

    def _mask(self, term: str, wanted: MassRange) -> np.ndarray:
        own = self.table.log_mass_edges
        if wanted is None:
            return np.zeros(len(self._edges) - 1, bool)
        low, high = own[[0, -1]] if isinstance(wanted, str) else wanted
        if not (low < high and all(abs(own - edge).min() < _SAME for edge in (low, high))):
            raise HodsimError(
                f"The {term} range of {self.table.name} is {low:g} to {high:g}, but must run between two of its "
                f"bin edges, which go from {own[0]:g} to {own[-1]:g} in steps of {own[1] - own[0]:.4g}. Change "
                "the range, or measure the table with another --log-mass."
            )
        return (self._edges[:-1] > low - _SAME) & (self._edges[1:] < high + _SAME)

    def rebinning(self, r_edges: Array) -> Array:
        """The matrix that takes means over the table's shells to means over others; exact where they agree."""
        own, new = self.table.r_edges[:, None] ** 3, r_edges**3
        return np.maximum(np.minimum(own[1:], new[1:]) - np.maximum(own[:-1], new[:-1]), 0) / np.diff(new)


def weighted_mean(values: Array, weights: Array) -> tuple[Array, Array, np.ndarray]:
    """Along the first axis: the mean, the deviations, and the number of entries with any weight.

    The squares of the deviations add up to the variance of the mean, Σw² / (1 − Σw²) × Σ w (x − mean)².
    Keeping them apart keeps the correlations between bins and shells.
    """
    total = weights.sum(axis=0)
    share = weights / np.where(total > 0, total, 1)
    mean, squares = (share * values).sum(axis=0), (share**2).sum(axis=0)
    factor = np.divide(squares, 1 - squares, out=np.zeros_like(squares), where=squares < 1)
    return (
        mean,
        np.sqrt(factor * share) * (values - mean),
        np.broadcast_to((weights > 0).sum(axis=0), mean.shape),
    )


def mean_mass_function(members: list[Member], edges: Array, weighting: str) -> dict[str, np.ndarray]:
    """``n_halo``, and the datasets that go with it."""
    uses = np.array([member.uses["mass_function"] for member in members])
    count = np.array([member.count for member in members]) * uses
    volume = np.array([[member.table.volume] for member in members])
    n_halo, deviations, number = weighted_mean(
        count / volume, count if weighting == "haloes" else volume * uses
    )
    poisson = n_halo / np.sqrt(np.maximum(count.sum(axis=0), 1))
    mean = weighted_mean(np.array([member.padded(member.table.mean_log_mass) for member in members]), count)[
        0
    ]
    result = {
        "n_halo": n_halo,
        "n_halo_error": np.where(number > 1, np.linalg.norm(deviations, axis=0), poisson),
        "mean_log_mass": np.where(
            n_halo > 0, np.clip(mean, edges[:-1], edges[1:]), (edges[:-1] + edges[1:]) / 2
        ),
        "members/n_halo": np.where(uses, count / volume, np.nan),
        "members/volume": volume[:, 0],
    }
    if members[0].table.has(HALVES):
        halves = np.array([member.shares(1)[:, 0] for member in members]) * np.tile(count, 2)
        result[f"{HALVES}n_halo"] = np.tile(n_halo, 2) * density_shares(halves.sum(axis=0), 1)[:, 0]
    known = [member for member in members if "concentration" in member.table.extras]
    if known:
        values = np.array([member.padded(member.table.extras["concentration"]) for member in known])
        weights = np.array([member.count * member.uses["one_halo"] for member in known])
        result["concentration"] = weighted_mean(values, weights)[0]
    return result


def pairs_of(masks: Sequence[np.ndarray]) -> np.ndarray:
    """For each mask, the pairs of bins that both lie in it."""
    return np.array([np.outer(mask, mask) for mask in masks])


def pair_ranges(edges: Array, pairs: np.ndarray) -> str:
    lower = np.triu(pairs)
    return f"log m in {mass_ranges(edges, lower.any(axis=1))} with log m in {mass_ranges(edges, lower.any(axis=0))}"


def _add_mean(
    members: list[Member], name: str, weights: Array, r_edges: Array, datasets: dict[str, np.ndarray]
) -> tuple[Array, np.ndarray]:
    """Add a radial dataset's mean, and that of any halves, to ``datasets``; return the rest of `weighted_mean`."""
    values = np.array([member.dataset(name, r_edges) for member in members])
    mean, deviations, number = weighted_mean(values, weights)
    datasets[name] = np.maximum(mean, -1)
    if (n_halo := datasets.get(f"{HALVES}n_halo")) is not None:
        total, weight = np.zeros((2, *to_halves(mean).shape))
        for member, own in zip(members, weights, strict=True):
            own = to_halves(own) * member.shares(mean.ndim - 1)
            total += own * member.dataset(HALVES + name, r_edges)
            weight += own
        datasets[HALVES + name] = balanced(ratio(total, weight), weight, n_halo)
    return deviations, number


def add_profiles(
    members: list[Member], resolution: Array, r_edges: Array, datasets: dict[str, np.ndarray]
) -> None:
    """Add ρ, λ and their errors to ``datasets``. ``resolution`` is proportional to the particles of a halo."""
    for member in members:
        table = member.table
        inside = member.padded(table.lambda_ @ shell_volumes(table.r_edges))
        if table.r_edges[-1] < r_edges[-1] and np.any(
            (inside < 0.999) & (member.count > 0) & member.uses["one_halo"]
        ):
            raise HodsimError(
                f"{table.name} stops at r = {table.r_edges[-1]:g} Mpc/h, inside haloes of its one_halo range. "
                "Measure it with a larger --r-max, or lower that range."
            )
    count = np.array([member.count * member.uses["one_halo"] for member in members])
    for name, power in (("rho", 1), ("lambda", 2)):
        weights = (count * resolution[:, None] ** power)[..., None]
        deviations, number = _add_mean(members, name, weights, r_edges, datasets)
        variances = [
            m.padded(m.table.extras[f"{name}_error"]) ** 2 @ m.rebinning(r_edges) ** 2 for m in members
        ]
        poisson = np.sqrt(weighted_mean(np.array(variances), weights)[0]) * (number == 1)
        datasets[f"{name}_error"] = np.hypot(np.linalg.norm(deviations, axis=0), poisson)
        datasets[f"deviations/{name}"], datasets[f"poisson/{name}"] = deviations, poisson


def add_correlations(
    members: list[Member], resolution: Array, r_edges: Array, edges: Array, datasets: dict[str, np.ndarray]
) -> list[str]:
    """Add the correlations and their errors to ``datasets``, and return notes."""
    chosen = [index for index, member in enumerate(members) if member.uses["two_halo"].any()]
    members, resolution = [members[index] for index in chosen], resolution[chosen]
    reached = np.array([member.reaches(r_edges) for member in members])
    pairs = (
        pairs_of([member.count * member.uses["two_halo"] for member in members])[..., None]
        * reached[:, None, None]
    )
    for name, power in (("xi_cc", 0), ("xi_cs", 1), ("xi_ss", 2)):
        weights = pairs * resolution[:, None, None, None] ** power
        deviations, number = _add_mean(members, name, weights, r_edges, datasets)
        if (number > 1).any():
            error = np.where(number > 1, np.linalg.norm(deviations, axis=0), np.nan)
            datasets[f"deviations/{name}"] = deviations.astype(np.float32)
            datasets[f"{name}_error"] = error.astype(np.float32)
    fewest, both, notes = number.min(axis=2), pairs_of([datasets["n_halo"] > 0])[0], []
    datasets["two_halo_realisations"] = fewest
    for n, consequence in (
        (0, "no box, so their correlations are set to 0"),
        (1, "one box only, so they have no error"),
    ):
        if (cells := both & (fewest == n)).any():
            notes.append(
                f"{np.triu(cells).sum()} of {np.triu(both).sum()} pairs of mass bins are measured in {consequence}: "
                f"some of {pair_ranges(edges, cells)}."
            )
    return notes


def add_matter(
    members: list[Member], resolution: Array, r_edges: Array, edges: Array, datasets: dict[str, np.ndarray]
) -> list[str]:
    """Add the correlations with matter to ``datasets``, and return notes.

    Within a halo's diameter they are weighted as ρ is, and beyond it by the haloes of the two_halo ranges. A shell
    that none of those boxes has measured is taken from any box that has.
    """
    first = members[0].table
    density = overdensity(first.mass_definition, first.cosmology.Omega_m, first.redshift)
    inside = r_edges[:-1] < 2 * halo_radius(10 ** edges[1:, None] * 200 / density, first.cosmology.Omega_m)
    haloes = np.array([np.outer(member.count, member.reaches(r_edges)) for member in members])
    weights = haloes * [
        np.where(inside, own * member.uses["one_halo"][:, None], member.uses["two_halo"][:, None])
        for member, own in zip(members, resolution, strict=True)
    ]
    weights = np.where(weights.any(axis=0), weights, haloes)
    for kind in "cs":
        _add_mean(members, f"{MATTER}xi_{kind}", weights, r_edges, datasets)
    short = (datasets["n_halo"] > 0) & ~np.all(haloes.any(axis=0), axis=1)
    return [
        f"No box with haloes of log m in {mass_ranges(edges, short)} reaches r = {r_edges[-1]:g} Mpc/h, so their "
        "correlation with matter is set to 0 where none does."
    ] * bool(short.any())
