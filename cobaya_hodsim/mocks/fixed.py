"""One set of parameters, of any occupation, to populate haloes with."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from .._errors import number, require_parameters
from ..analysis.fitting_functions import reading_summary
from ..analysis.results import Results
from ..model.galaxies import Galaxies, check_limits
from ..model.thresholds import Threshold, tag, text


@dataclass(frozen=True, eq=False)
class FixedHOD:
    """The galaxies of ``thresholds``, with ``params`` and ``occupation`` as for ``ClusteringModel``.

    Galaxies get colours if ``params`` has p_rs; ``red_fraction`` then holds the observed red fraction of each bin,
    by its faint edge. ``source`` says where the parameters are from, and ``split`` which property of the haloes
    ``A_cen`` and ``A_sat`` refer to.
    """

    thresholds: Any
    params: Mapping[str, float]
    occupation: Any = "zheng07"
    red_fraction: Mapping[Threshold, float] = field(default_factory=dict)
    mass_definition: str = "200b"
    source: str = "given parameters"
    split: str = "concentration"

    def __post_init__(self) -> None:
        object.__setattr__(self, "thresholds", self.galaxies.thresholds)
        require_parameters(self.galaxies.roles, self.params, "Add each with its value.")
        for name in self.galaxies.roles:
            number(name, self.params[name])
        check_limits(self.params, self.galaxies.limits())

    @cached_property
    def galaxies(self) -> Galaxies:
        return Galaxies(self.thresholds, self.occupation, self.params)

    @classmethod
    def from_chain(
        cls, prefix: str | os.PathLike[str], burn_in: float | None = None, packages_path: str | None = None
    ) -> "FixedHOD":
        """The best fit of a chain; the arguments are those of `Fit`."""
        fit = Results(prefix, burn_in=burn_in, packages_path=packages_path)
        for warning in fit.warnings:
            warnings.warn(warning, stacklevel=2)
        table, source = fit.best.table, f"the best fit of the chain {fit.label}"
        return cls(
            fit.thresholds,
            fit.best.values,
            fit.galaxies.forms,
            fit.red_fraction,
            table.mass_definition,
            f"{source} (table: {table.source})",
            str(table.attrs.get("split", cls.split)),
        )

    @classmethod
    def from_summary(cls, path: str | os.PathLike[str]) -> "FixedHOD":
        """The best fit in a report's ``summary.json``."""
        with reading_summary(path, "best fit") as summary:
            thresholds, forms, fractions = (
                summary["thresholds"],
                summary.get("occupation"),
                summary["red_fraction"],
            )
            for warning in summary["warnings"]:
                warnings.warn(warning, stacklevel=2)
            return cls(
                thresholds,
                {name: entry["best"] for name, entry in (summary["derived"] | summary["parameters"]).items()},
                {edge: forms[tag(edge)]["form"] for edge in thresholds} if forms else "zheng07",
                {
                    edge: number("red_fraction", fractions[text(edge)])
                    for edge in thresholds
                    if text(edge) in fractions
                },
                str(summary["table"]["mass_definition"]),
                f"the best fit in {path} (table: {summary['table']['source']})",
                str(summary["table"].get("split") or cls.split),
            )
