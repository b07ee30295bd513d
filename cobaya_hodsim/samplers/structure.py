"""What the model says that each sampled parameter is, and which thresholds it moves."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from cobaya.model import Model

from ..likelihoods.base import ClusteringLikelihood
from ..model.galaxies import Role
from ..model.occupation import HOD_PARAMETERS, paper_fields
from ..model.thresholds import Threshold
from ..theories.halo_clustering import HaloClustering

#: Where a threshold's parameters are among those sampled; −1 for one that is not.
COLUMNS = np.dtype([(field, np.int64) for field in HOD_PARAMETERS])
_BLOCK_SIZE = 5
_LOOSE = ("sigma_logM", "logM0")


class Structure(NamedTuple):
    """``blocks`` list the parameters that jump together, and ``columns`` are the `COLUMNS` of ``thresholds``.

    ``shared`` are the blocks that belong to no single threshold. All other parameters follow the ``loose`` ones in
    those: any but such coefficients of smooth functions as the data hold tightly.
    """

    blocks: list[list[int]]
    thresholds: list[Threshold]
    columns: np.ndarray
    shared: Sequence[int] = ()
    loose: Sequence[int] = ()


def clustering_theory(model: Model) -> HaloClustering | None:
    return next((theory for theory in model.theory.values() if isinstance(theory, HaloClustering)), None)


def roles(model: Model) -> dict[str, Role]:
    """The parameters that the w_p components take, whether or not they are sampled."""
    theory = clustering_theory(model)
    found = dict(theory.roles) if theory else {}
    for like in model.likelihood.values():
        for sample in like.data_set.samples if isinstance(like, ClusteringLikelihood) else ():
            if name := sample.red_satellite_parameter:
                found[name] = Role("p_rs", (sample.faint,))
    return found


def moved_by(model: Model, names: Sequence[str]) -> dict[str, set[Threshold]]:
    """The thresholds that each of the sampled ``names`` moves, by itself or through functions."""
    known, functions = roles(model), model.parameterization.sampled_input_dependence()
    return {
        name: {
            edge for taken in (name, *functions[name]) if taken in known for edge in known[taken].thresholds
        }
        for name in names
    }


def structure(model: Model, names: Sequence[str]) -> Structure:
    """A block for each threshold, one for the parameters that several share, and the others a few at a time."""
    groups: dict[object, list[int]] = {}
    others = []
    for index, edges in enumerate(moved_by(model, names).values()):
        if edges:
            groups.setdefault(edges.pop() if len(edges) == 1 else None, []).append(index)
        else:
            others.append(index)
    blocks = [*groups.values(), *(others[i : i + _BLOCK_SIZE] for i in range(0, len(others), _BLOCK_SIZE))]

    theory, lowest = (
        clustering_theory(model),
        dict(zip(model.prior.params, model.prior.bounds()[:, 0], strict=True)),
    )
    columns = {}
    for threshold, form in theory.galaxies.forms.items() if theory else ():
        assert theory
        block = {names[index]: index for index in groups.get(threshold, ())}
        own = {
            field: block.get(theory.galaxies.sources[threshold].get(field, ""), -1)
            for field in paper_fields(form)
        }
        if own.get("alpha", -1) >= 0 and lowest[names[own["alpha"]]] < 0:
            del own["alpha"]  # a negative slope has no place in the straight coordinates
        columns[threshold] = tuple(own.get(field, -1) for field in HOD_PARAMETERS)
    shared = [
        index for index, block in enumerate(blocks) if block is groups.get(None) or index >= len(groups)
    ]
    smooth = theory.functions.roles if theory and theory.functions else {}
    tight = [name for name, role in smooth.items() if role.field not in _LOOSE]
    loose = [k for index in shared for k in blocks[index] if names[k] not in tight]
    return Structure(blocks, list(columns), np.array(list(columns.values()), dtype=COLUMNS), shared, loose)
