"""The YAML file that says which box serves which masses; docs/simulations.md has an example."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import yaml

from .._errors import HodsimError, check_choice
from .._text import parse_number, read_text
from ..tables.storage import load_table
from .combine import MASS_FUNCTION_WEIGHTS
from .readers.pieces import expand_paths
from .weighting import TERMS, MassRange, Realisation

_MAX_BYTES = 1_000_000


class _Loader(yaml.BaseLoader):
    """Keeps every value as text, and refuses a key that comes twice."""

    def construct_mapping(self, node: Any, deep: bool = False) -> dict:
        mapping = super().construct_mapping(node, deep)
        if len(mapping) < len(node.value):
            raise yaml.MarkedYAMLError(problem="a key comes twice in the block", problem_mark=node.start_mark)
        return mapping


def _mapping(value: Any, where: str, required: str, optional: Iterable[str]) -> dict[str, Any]:
    if isinstance(value, dict):
        for key in value:
            check_choice(f"A key in {where}", key, (required, *optional))
    if not isinstance(value, dict) or not value.get(required):
        raise HodsimError(f"{where} needs `{required}:`. docs/simulations.md has an example.")
    return value


def _range(value: Any, where: str) -> MassRange:
    if isinstance(value, str) and value.lower() in ("all", "none", "null"):
        return "all" if value.lower() == "all" else None
    if isinstance(value, list) and len(value) == 2 and all(isinstance(end, str) for end in value):
        low, high = map(parse_number, value)
        if low is not None and high is not None:
            return low, high
    raise HodsimError(f"{where} must be a range of log m such as [11.3, 14.7], or all, or none.")


def read_recipe(path: str | os.PathLike[str]) -> tuple[list[Realisation], str | None]:
    """The realisations, and the weighting of the mass function if it is given. Paths start at the recipe."""
    try:
        content = yaml.load(read_text(path, _MAX_BYTES), _Loader)
    except (yaml.YAMLError, RecursionError) as error:
        raise HodsimError(f"{path} is not valid YAML: {' '.join(str(error).split())}") from None
    recipe = _mapping(content, str(path), "boxes", ["mass_function_weights"])
    if (weights := recipe.get("mass_function_weights")) is not None:
        check_choice(f"mass_function_weights in {path}", weights, MASS_FUNCTION_WEIGHTS)
    realisations = []
    for number, entry in enumerate(
        recipe["boxes"] if isinstance(recipe["boxes"], list) else [recipe["boxes"]], 1
    ):
        where = f"box {number} of {path}"
        box = _mapping(entry, where, "tables", TERMS)
        ranges = {term: _range(box.get(term, "all"), f"{term} in {where}") for term in TERMS}
        names = box["tables"] if isinstance(box["tables"], list) else [box["tables"]]
        if not all(isinstance(name, str) for name in names):
            raise HodsimError(
                f"tables in {where} must be a path, a pattern such as box_*.h5, or a list of them."
            )
        tables = expand_paths(Path(path).parent / Path(name).expanduser() for name in names)
        realisations += [Realisation(load_table(table), **ranges) for table in tables]
    return realisations, weights
