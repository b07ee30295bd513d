"""Where an ensemble starts: at the parameters' ``ref``, or at samples of an earlier chain."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from cobaya.model import Model

from .._errors import HodsimError
from .._types import Array
from ..likelihoods.zero_posterior import draw_references, why_zero

_MOST_ROUNDS = 200


def read_late_samples(prefix: str, names: list[str]) -> pd.DataFrame | None:
    """The weights and the columns among ``names`` of the second half of a chain; None if there is no chain."""
    whole = Path(prefix).expanduser()
    # With `output: chains/fit/`, the chain is chains/fit/1.txt.
    places = [(whole.parent, rf"{re.escape(whole.name)}\.\d+")] * (not prefix.endswith("/")) + [
        (whole, r"\d+")
    ]
    found = (
        [path for path in folder.glob("*.txt") if re.fullmatch(stem, path.stem)] for folder, stem in places
    )
    files = next(filter(None, found), [])
    frames = []
    for path in sorted(files):
        try:
            with path.open(encoding="utf-8-sig") as file:
                header = file.readline().lstrip("#").split()
                if not set(names).intersection(header):
                    raise HodsimError(f"{path} has none of this run's parameters. Give another start_from.")
                wanted = ["weight", *(name for name in names if name in header)]
                frame = pd.read_csv(file, sep=r"\s+", names=header, usecols=wanted, dtype=float)
        except HodsimError:
            raise
        except (OSError, ValueError) as error:
            raise HodsimError(
                f"{path} cannot be read as a chain ({error}). Give another start_from."
            ) from None
        frames.append(frame.iloc[len(frame) // 2 : -1].dropna())  # the last line may be cut short
    return pd.concat(frames) if frames else None


def starting_points(
    model: Model,
    log_posterior: Callable[[Array], Array],
    n_walkers: int,
    rng: np.random.Generator,
    earlier: pd.DataFrame | None,
) -> Array:
    """Distinct points of non-zero posterior. Parameters that ``earlier`` lacks come from their ``ref``."""
    names = list(model.parameterization.sampled_params())
    points, missing = np.empty((n_walkers, len(names))), np.arange(n_walkers)
    if earlier is not None:
        shared = [name for name in names if name in earlier]
        weights = earlier.groupby(shared, sort=False, as_index=False)["weight"].sum()
        if len(weights) < n_walkers:
            raise HodsimError(
                f"The second half of the start_from chain has {len(weights)} different samples, too few for "
                f"{n_walkers} walkers. Run that chain for longer, use fewer walkers, or remove start_from."
            )
        queue = weights[shared].to_numpy()[
            np.argsort(rng.exponential(size=len(weights)) / weights["weight"].to_numpy())
        ]
    drawn = 0
    for _ in range(_MOST_ROUNDS):
        points[missing] = draw_references(model, len(missing), rng)
        if earlier is not None:
            rows = np.arange(drawn, drawn + len(missing)) % len(queue)
            points[missing[:, None], [names.index(name) for name in shared]] = queue[rows]
            drawn += len(missing)
        missing = missing[~np.isfinite(log_posterior(points[missing]))]
        if not len(missing):
            return points
    raise HodsimError(
        f"After {_MOST_ROUNDS} tries, {len(missing)} of {n_walkers} walkers still start where the posterior is zero: "
        f"{why_zero(model, points[missing])}"
    )
