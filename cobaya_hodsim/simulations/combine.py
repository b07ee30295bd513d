"""One table from several boxes: what must agree, which masses are covered, and what is missing."""

from collections.abc import Sequence
from dataclasses import asdict, fields

import numpy as np

from .._errors import HodsimError, check_choice
from .._types import Array
from .._version import __version__
from ..model.cosmology import Cosmology
from ..tables.base import HALVES, MATTER, Table
from ..tables.description import mass_ranges
from ..tables.facts import reconcile
from ..tables.storage import MAX_TABLE_VALUES
from ..tables.table import HaloTable
from .measure import FEWEST_PARTICLES
from .weighting import (
    TERMS,
    Member,
    Realisation,
    add_correlations,
    add_matter,
    add_profiles,
    mean_mass_function,
    pair_ranges,
    pairs_of,
)

MASS_FUNCTION_WEIGHTS = ("volume", "haloes")


def combine_tables(
    realisations: Sequence[Realisation | Table],
    mass_function_weights: str = "volume",
    allow_gaps: bool = False,
) -> HaloTable:
    """Average measured tables. The attribute ``notes`` of the result lists every bin that nothing measured.

    ``mass_function_weights`` is ``volume`` (all haloes over all volume) or the paper's ``haloes``, which biases
    sparse bins upward. Masses that no range covers are refused, or with ``allow_gaps`` treated as empty.
    """
    check_choice("mass_function_weights", mass_function_weights, MASS_FUNCTION_WEIGHTS)
    inputs = [item if isinstance(item, Realisation) else Realisation(item) for item in realisations]
    cosmology, redshift = _check_alike([item.table for item in inputs])
    edges = _common_edges([item.table for item in inputs])
    members = [Member(item, edges) for item in inputs]
    used = np.array([[member.uses[term] for term in TERMS] for member in members])
    for term, mask in zip(TERMS, np.asarray(used.any(axis=0)), strict=True):
        if not mask.any():
            raise HodsimError(f"No box is used for {term}. Give one of them a {term} range.")
    notes = _notes_on_members(members, edges)
    datasets, first = mean_mass_function(members, edges, mass_function_weights), members[0].table
    n_halo = datasets["n_halo"]
    notes += _gaps(members, edges, n_halo, allow_gaps)

    r_edges = _common_shells(members, n_halo > 0, notes)
    if (
        3 * (len(members) + 2 + 4 * first.has(HALVES)) * len(n_halo) ** 2 * len(r_edges)
        > 0.9 * MAX_TABLE_VALUES
    ):
        raise HodsimError(
            f"{len(members)} realisations would pass the limit of {MAX_TABLE_VALUES:,} numbers in a table. "
            "Measure them with fewer mass bins or shells."
        )
    # Particles a halo, up to a factor that cancels. If one box does not say, none can be preferred.
    resolution = 1 / np.array([member.particle_mass for member in members])
    resolution = resolution / resolution.max() if np.isfinite(resolution).all() else np.ones(len(members))
    add_profiles(members, resolution, r_edges, datasets)
    bare = (n_halo > 0) & ~datasets["rho"].any(axis=1)
    if bare.any():
        notes.append(
            f"No box used for one_halo has haloes with log m in {mass_ranges(edges, bare)}, so those bins are "
            f"left empty, which drops {n_halo[bare].sum():.3g} haloes per (Mpc/h)^3."
        )
        for group, size in first.groups.items():
            datasets[f"{group}n_halo"] *= ~np.tile(bare, size // first.n_mass)
    filled = datasets["n_halo"] > 0
    if not filled.any():
        raise HodsimError("No mass bin has both a mass function and 1-halo terms. Make their ranges overlap.")
    notes += add_correlations(members, resolution, r_edges, edges, datasets)
    if first.has(MATTER):
        notes += add_matter(members, resolution, r_edges, edges, datasets)
    volumes = np.array([member.table.volume for member in members]) @ used[:, TERMS.index("two_halo")]
    if not volumes[filled].any():
        raise HodsimError("No mass bin has both a mass function and 2-halo terms. Make their ranges overlap.")

    sides = [round(member.table.volume ** (1 / 3), 3) for member in members]
    suite = ", ".join(f"{sides.count(side)} x {side:g}" for side in sorted(set(sides)))
    satellites = sorted({str(member.table.attrs.get("satellites")) for member in members})
    return HaloTable.of(
        datasets | {"log_mass_edges": edges, "r_edges": r_edges},
        cosmology=cosmology,
        redshift=redshift,
        volume=float(volumes[filled & (volumes > 0)].min()),
        mass_definition=first.mass_definition,
        source=f"Combined from boxes of {suite} Mpc/h",
        attrs={
            "realisations": len(members),
            "members": "\n".join(_described(member, edges) for member in members),
            "mass_function_weights": mass_function_weights,
            "satellites": " and ".join(satellites),
            "exclusion": first.attrs.get("exclusion", np.nan),
            **({"split": first.attrs.get("split", "")} if first.has(HALVES) else {}),
            "notes": "\n".join(notes),
            "written_by": f"cobaya_hodsim {__version__}",
        },
    )


def _described(member: Member, edges: Array) -> str:
    ranges = (f"{term} {mass_ranges(edges, member.uses[term]) or 'none'}" for term in TERMS)
    return f"{member.table.name}: {', '.join(ranges)}"


def _same_haloes(first: Table, second: Table) -> bool:
    """Whether two tables are of one box, whatever their seeds, satellites and r_max."""
    assert isinstance(first, HaloTable) and isinstance(second, HaloTable)
    shared = np.s_[..., : min(len(first.r_edges), len(second.r_edges)) - 2]
    return np.array_equal(first.mean_log_mass, second.mean_log_mass) and np.array_equal(
        first.xi_cc[shared], second.xi_cc[shared]
    )


def _settings(table: Table) -> list[str]:
    """What must be the same in all tables, in words."""
    return [
        f"mass definition {table.mass_definition}",
        f"--exclusion {float(table.attrs.get('exclusion', np.nan))}",
        f"--split {str(table.attrs.get('split')).lower()}" if table.has(HALVES) else "no --split",
        "--matter" if table.has(MATTER) else "no --matter",
    ]


def _check_alike(tables: list[Table]) -> tuple[Cosmology, float]:
    if not tables:
        raise HodsimError("There are no tables to combine. Give one or more.")
    for index, table in enumerate(tables):
        needed = {"halo_count": (table.n_mass,)}
        if isinstance(table, HaloTable):
            needed |= {"rho_error": table.rho.shape, "lambda_error": table.rho.shape}
        if len(needed) == 1 or any(
            np.shape(table.extras.get(key, 0)) != shape for key, shape in needed.items()
        ):
            raise HodsimError(
                f"{table.name} does not count its haloes, so it has no weights. Combine the tables that "
                "`hodsim table measure` wrote, all in one go."
            )
        if twin := next((other for other in tables[:index] if _same_haloes(table, other)), None):
            raise HodsimError(
                f"{table.name} and {twin.name} are of the same haloes, which would count twice and shrink "
                "the errors. Give each realisation once."
            )
        for own, first in zip(_settings(table), _settings(tables[0]), strict=True):
            if own != first:
                raise HodsimError(
                    f"{table.name} has {own}, but {tables[0].name} has {first}. Measure them alike."
                )
    stated = {
        f"{table.name} (table {number})": {
            key: value
            for key, value in {**asdict(table.cosmology), "redshift": table.redshift}.items()
            if np.isfinite(value)
        }
        for number, table in enumerate(tables, 1)
    }
    facts = reconcile(stated, strict=True)
    return Cosmology(**{field.name: facts[field.name] for field in fields(Cosmology)}), facts["redshift"]


def _common_edges(tables: list[Table]) -> Array:
    """The union of the mass bins, which must lie on one lattice."""
    origin, step = tables[0].log_mass_edges[0], np.diff(tables[0].log_mass_edges).mean()
    places = [(table.log_mass_edges - origin) / step for table in tables]
    for table, place in zip(tables, places, strict=True):
        if not np.allclose(place, np.round(place[0]) + np.arange(len(place)), rtol=0, atol=1e-5):
            raise HodsimError(
                f"The mass bins of {table.name} do not line up with those of {tables[0].name}. Measure both with "
                "the same STEP in --log-mass, and values of LO that differ by whole steps."
            )
    steps = np.round(np.concatenate(places))
    return (origin + step * np.arange(steps.min(), steps.max() + 1)).round(10)


def _notes_on_members(members: list[Member], edges: Array) -> list[str]:
    notes = []
    for member in members:
        coarse = member.uses["mass_function"] & (10 ** edges[:-1] < FEWEST_PARTICLES * member.particle_mass)
        if coarse.any():
            notes.append(
                f"{member.table.name} gives the mass function at log m {mass_ranges(edges, coarse)}, where its "
                f"haloes can have under {FEWEST_PARTICLES} particles and are incomplete. A recipe can limit that."
            )
    if len({member.table.attrs.get("satellites") for member in members}) > 1:
        notes.append("Some boxes have NFW satellites and others particles: they are averaged together.")
    if 0 < sum(np.isnan(member.particle_mass) for member in members) < len(members):
        notes.append("Some boxes state no particle mass, so all are weighted by their haloes alone.")
    return notes


def _gaps(members: list[Member], edges: Array, n_halo: Array, allowed: bool) -> list[str]:
    """Notes on empty bins; and on masses outside every range, if those are allowed."""
    covered = {term: np.any([member.uses[term] for member in members], axis=0) for term in TERMS}
    filled, gaps = n_halo > 0, []
    wanted = np.any(list(covered.values()), axis=0)
    inner = np.maximum.accumulate(wanted) & np.maximum.accumulate(wanted[::-1])[::-1]
    for term, missing in (("mass_function", inner), ("one_halo", filled)):
        if (missing := missing & ~covered[term]).any():
            gaps.append(f"No {term} range covers log m {mass_ranges(edges, missing)}.")
    if (
        pairs := pairs_of([filled])[0]
        & ~pairs_of([member.uses["two_halo"] for member in members]).any(axis=0)
    ).any():
        gaps.append(f"No two_halo range covers the pairs of {pair_ranges(edges, pairs)}.")
    if gaps and not allowed:
        raise HodsimError(
            f"{' '.join(gaps)} Widen a box's range (2-halo terms need both masses in one box), or give "
            "--allow-gaps to leave such bins empty and such pairs unclustered."
        )
    if (empty := covered["mass_function"] & ~filled).any():
        gaps.append(f"No haloes have log m in {mass_ranges(edges, empty)}: those bins are empty.")
    return gaps


def _common_shells(members: list[Member], filled: np.ndarray, notes: list[str]) -> Array:
    """The shells of the table that limits how far every pair of masses is measured."""
    r_max = np.array([member.table.r_edges[-1] for member in members])
    reach = (pairs_of([member.uses["two_halo"] & filled for member in members]) * r_max[:, None, None]).max(
        axis=0
    )
    limit = members[int(np.argmax(r_max == reach[reach > 0].min(initial=r_max.max())))].table
    if limit.r_edges[-1] < reach.max():
        notes.append(
            f"The table stops at r = {limit.r_edges[-1]:g} Mpc/h: that is as far as {limit.name} reaches, and "
            "no box that reaches further covers all its masses for two_halo."
        )
    for table in (member.table for member in members):
        shared = min(len(table.r_edges), len(limit.r_edges)) - 1
        if not np.allclose(table.r_edges[:shared], limit.r_edges[:shared]):
            notes.append(
                f"{table.name} has other shells than {limit.name}, and was spread over those by volume."
            )
    return limit.r_edges
