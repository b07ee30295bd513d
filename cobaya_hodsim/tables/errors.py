"""The error that finite simulations leave on w_p (Paul, Pahwa & Paranjape 2019, section 2.4).

At fixed n(m) and HOD, w_p is linear in the halo statistics. So each realisation's weighted deviation from the
mean, which `combine` stores, goes through the model like a table of its own, and the results add in
quadrature. As in the paper, the 1-halo and 2-halo terms are independent, n(m) has no error, and a 1-halo term
from a single realisation has Poisson errors.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._errors import HodsimError
from .._types import Array
from ..model.clustering import ClusteringModel
from ..model.projection import projection_matrix
from ..model.sample import Sample
from ..model.sums import w_p_terms
from ..model.thresholds import Threshold
from .base import Table
from .table import HaloTable

_ONE_HALO = {"rho": "w_rho", "lambda": "w_lambda"}
_TWO_HALO = {"xi_cc": "w_cc", "xi_cs": "w_cs", "xi_ss": "w_ss"}


def has_simulation_error(table: Table) -> bool:
    """Whether the table was combined from enough realisations to give an error on w_p."""
    return isinstance(table, HaloTable) and "deviations/xi_cc" in table.extras


def _stored(table: HaloTable, group: str, names: Mapping[str, str]) -> dict[str, np.ndarray]:
    """A group's datasets, by the statistic that each projects to."""
    found = {}
    for name, projected in names.items():
        values, shape = table.extras.get(f"{group}/{name}"), getattr(table, table.DATASETS[name]).shape
        if values is None or values.shape[group == "deviations" :] != shape or not np.isfinite(values).all():
            raise HodsimError(
                f"{group}/{name} of {table.name} is missing or damaged. Combine the table again."
            )
        found[projected] = values
    return found


def _independent_parts(table: HaloTable) -> Iterator[tuple[dict[str, np.ndarray], bool]]:
    """Each independent change of the statistics, and whether its shells are independent too."""
    for names in (_ONE_HALO, _TWO_HALO):
        deviations = _stored(table, "deviations", names)
        for part in zip(*deviations.values(), strict=False):
            if any(values.any() for values in part):
                yield dict(zip(deviations, part, strict=True)), False
    for name, errors in _stored(table, "poisson", _ONE_HALO).items():
        for i in np.flatnonzero(errors.any(axis=1)):
            yield {name: errors * (np.arange(len(errors)) == i)[:, None]}, True


def simulation_error(
    table: Table,
    thresholds: Iterable[Threshold],
    samples: Iterable[Sample],
    params: Mapping[str, ArrayLike],
    mass_integration: str = "average",
    *,
    occupation: Any = "zheng07",
) -> list[Array] | None:
    """The standard error of each sample's w_p, in Mpc/h, or None if the table has no errors.

    Errors come from the scatter between realisations, so only a combined table has them. ``params`` is as for
    ``ClusteringModel.predict``: arrays give a batch of HODs at little more than the cost of one.
    """
    if not has_simulation_error(table):
        return None
    assert isinstance(table, HaloTable)
    model, errors = ClusteringModel(table, thresholds, samples, mass_integration, occupation=occupation), []
    parts = list(_independent_parts(table))
    # The deviations are those of whole mass bins, with the table's own satellites.
    params = {
        name: value for name, value in params.items() if not name.startswith(("A_cen", "A_sat", "log_eta"))
    }
    for sample in model.samples:
        if sample.is_lensing:
            raise HodsimError(f"{sample.name} is lensing, for which tables hold no errors.")
        pair, mean = model.populations(params, sample), table.project(sample.binning)
        matrix = projection_matrix(table.r_edges, sample.binning).T
        blank = {name: 0 * getattr(mean, name) for name in (*_ONE_HALO.values(), *_TWO_HALO.values())}
        variance = 0 * sum(w_p_terms(mean, *pair).values())
        for part, in_quadrature in parts:
            change = {
                name: np.sqrt(x**2 @ matrix**2) if in_quadrature else x @ matrix for name, x in part.items()
            }
            variance += sum(w_p_terms(replace(mean, **blank | change), *pair).values()) ** 2
        errors.append(np.sqrt(variance))
    return errors
