"""The model behind a chain, and variants of it, from the chain's ``updated.yaml``."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from copy import deepcopy
from typing import Any

from cobaya.model import Model

from .._component import changes
from .._errors import HodsimError
from .chains import Chain
from .runs import build_model

#: What Cobaya adds to a component's block once it has assigned the parameters.
_ASSIGNED = ("input_params", "output_params")


@contextmanager
def quiet() -> Iterator[None]:
    """Hide the libraries' remarks, and undo Cobaya's raising of everyone's verbosity."""
    disabled, level = logging.root.manager.disable, logging.root.level
    logging.disable(logging.WARNING)
    try:
        yield
    finally:
        logging.disable(disabled)
        logging.root.setLevel(level)


def record(block: Any) -> Mapping[str, Any]:
    """What a component of this package noted in its block of ``updated.yaml``; empty for any other."""
    version = block.get("version") if isinstance(block, Mapping) else None
    return version if isinstance(version, Mapping) and "cobaya_hodsim" in version else {}


def _recorded_info(chain: Chain) -> dict[str, Any]:
    info = deepcopy(chain.info)
    for block in info["likelihood"].values():
        if record(block) and block.get("covariance") == "auto":
            block["covariance"] = record(block)["covariance"]
    return info


def _with_likelihoods(info: dict[str, Any], likelihoods: Mapping[str, Any]) -> dict[str, Any]:
    """``info`` with other likelihoods, and without its derived parameters and extra priors."""
    for block in (*info["theory"].values(), *likelihoods.values()):
        for key in _ASSIGNED:
            block.pop(key, None)
    params = {
        name: entry
        for name, entry in info["params"].items()
        if not isinstance(entry, Mapping) or "prior" in entry or "value" in entry
    }
    # `one` takes the parameters that nothing else wants.
    return {**info, "params": params, "likelihood": {**likelihoods, "one": None}, "prior": None}


def _build(info: Mapping[str, Any], packages_path: str | None) -> Model:
    with quiet():
        return build_model(info, packages_path)


def _as_recorded(info: Mapping[str, Any], packages_path: str | None) -> Model:
    model = _build(info, packages_path)
    for kind in ("theory", "likelihood"):
        for name, component in getattr(model, kind).items():
            if (old := record(info[kind].get(name))) and (changed := changes(old, component.get_version())):
                raise HodsimError(f"The chain was made with other inputs: {changed}.")
    return model


def _clustering_blocks(info: Mapping[str, Any]) -> dict[str, Any]:
    return {name: block for name, block in info["likelihood"].items() if "data_hash" in record(block)}


def rebuild(chain: Chain, packages_path: str | None) -> tuple[Model, str | None]:
    """The chain's model; or, with the reason, only its w_p part, if the rest cannot be set up here."""
    info = _recorded_info(chain)
    ours = _clustering_blocks(info)
    if not ours:
        raise HodsimError(
            f"{chain.prefix} was not run with a likelihood of cobaya_hodsim: use GetDist on it."
        )
    try:
        return _as_recorded(info, packages_path), None
    except Exception as error:  # other people's components can raise anything
        reason = " ".join(str(error).split())
        if (
            len(ours) == len(info["likelihood"])
            and not info.get("prior")
            and not isinstance(error, HodsimError)
        ):
            raise
    try:
        return _as_recorded(_with_likelihoods(info, ours), packages_path), reason
    except HodsimError as error:
        cause = str(error).partition(" Run `cobaya-install")[0]
        raise HodsimError(
            f"The model of {chain.prefix} cannot be set up again. {cause} A report needs the table and the "
            "data of the run: start it in the folder where cobaya-run was started, and name the packages "
            "folder with -p if it has moved."
        ) from None


def variant(
    chain: Chain,
    packages_path: str | None,
    theory: tuple[str, Mapping[str, Any]],
    params: Mapping[str, Any],
    likelihoods: Mapping[str, Any] | None = None,
) -> Model:
    """The w_p part of a chain's model, with other options of its ``theory`` (a name and those), other ``params``
    (None removes one), and perhaps other ``likelihoods``."""
    info = _recorded_info(chain)
    info["theory"][theory[0]].pop("params", None)
    info["theory"][theory[0]] |= theory[1]
    info = _with_likelihoods(info, likelihoods or _clustering_blocks(info))
    for name, value in params.items():
        entry = info["params"].pop(name, None)
        kept = (
            {key: entry[key] for key in ("drop", "renames") if key in entry}
            if isinstance(entry, Mapping)
            else {}
        )
        if value is not None:
            info["params"][name] = kept | (dict(value) if isinstance(value, Mapping) else {"value": value})
    return _build(info, packages_path)
