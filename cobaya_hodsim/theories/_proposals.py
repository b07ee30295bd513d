"""The shipped proposal covariances, for ``covmat: auto``."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from cobaya.model import Model

from .._files import shipped


def shipped_proposal(params_info: Iterable[str]) -> dict[str, str] | None:
    """The one that best matches these parameters."""
    matches = []
    for path in sorted(shipped("data").glob("*.covmat")):
        names = set(path.read_text(encoding="utf-8").partition("\n")[0].lstrip("#").split())
        if shared := names.intersection(params_info):
            matches.append((len(shared), -len(names), path))
    if not matches:
        return None
    best = max(matches)[2]
    return {"folder": str(best.parent), "name": best.name}


def _ours_first(model: Model, theirs: Callable[..., Any], params_info: Any = None) -> Any:
    return shipped_proposal(params_info or model.parameterization.sampled_params()) or theirs(params_info)


def offer_proposals(model: Model) -> None:
    """Have ``covmat: auto`` try ours first.

    Cobaya asks only the first Theory that has proposals, and a Boltzmann code's know nothing of the HOD.
    """
    if "get_auto_covmat" not in vars(model):
        vars(model)["get_auto_covmat"] = partial(_ours_first, model, model.get_auto_covmat)
