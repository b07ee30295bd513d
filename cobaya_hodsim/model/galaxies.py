"""The galaxies of a model: which thresholds there are, the form of each, and what their parameters are called."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import MISSING
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._errors import HodsimError, require_parameters
from .._types import Array
from .forms import find_forms, occupy, parameter_fields
from .mass_bins import MassBins
from .populations import Population, between, red_shares
from .sample import Sample
from .thresholds import Threshold, sorted_thresholds, tag, text


class Role(NamedTuple):
    """What a parameter is: ``logMmin`` of the threshold −21, say."""

    field: str
    thresholds: tuple[Threshold, ...]


class Galaxies:
    """``occupation`` is a form or its name, or a mapping from thresholds to those.

    An optional parameter, such as a field with a default, is part of the model if it is among those ``given``.
    """

    def __init__(self, thresholds: Any, occupation: Any = "zheng07", given: Collection[str] = ()) -> None:
        self.thresholds = sorted_thresholds(thresholds)
        self.forms = find_forms(occupation, self.thresholds)
        #: The fields that each threshold could be given.
        self.offered: dict[Threshold, list[str]] = {threshold: [] for threshold in self.thresholds}
        #: Every parameter that the model could take.
        self.possible: list[str] = []
        #: Those that it does take, in order.
        self.roles: dict[str, Role] = {}
        #: The parameter behind each field of each threshold.
        self.sources: dict[Threshold, dict[str, str]] = {threshold: {} for threshold in self.thresholds}
        for threshold, form in self.forms.items():
            for name, field in parameter_fields(form, threshold).items():
                if name in self.possible:
                    raise HodsimError(f"Two thresholds would share the parameter {name}. Rename one of them.")
                self.possible.append(name)
                self.offered[threshold].append(field.name)
                if name in given or (field.default is MISSING and field.default_factory is MISSING):
                    self.roles[name], self.sources[threshold][field.name] = (
                        Role(field.name, (threshold,)),
                        name,
                    )

    def with_parameters(self, given: Collection[str]) -> "Galaxies":
        """The same, with the optional parameters among ``given``."""
        return Galaxies(self.thresholds, self.forms, given)

    def check(self, samples: Iterable[Sample]) -> None:
        """Refuse a sample that needs another threshold."""
        for sample in samples:
            for edge in (sample.faint, sample.bright):
                if edge is not None and edge not in self.thresholds:
                    raise HodsimError(
                        f"{sample.name} needs the threshold {text(edge)}, but thresholds has only "
                        f"{', '.join(map(text, self.thresholds))}. Add {text(edge)} and its parameters, or leave "
                        "the sample out."
                        + " Mind that absolute magnitudes are negative."
                        * (tag(edge) in map(tag, self.thresholds))
                    )

    def fields(self, threshold: Threshold, params: Mapping[str, Any]) -> dict[str, Any]:
        """The arguments of a threshold's form."""
        return {field: params[name] for field, name in self.sources[threshold].items()}

    def at_masses(
        self, params: Mapping[str, Any], faint: Threshold, bright: Threshold | None, log_mass: Array
    ) -> Population:
        """The galaxies of a threshold or a bin, in haloes of these masses."""
        faint_edge, bright_edge = (
            None
            if edge is None
            else Population(*occupy(self.forms[edge], self.fields(edge, params), log_mass))
            for edge in (faint, bright)
        )
        assert faint_edge is not None
        return between(faint_edge, bright_edge)

    def of_colour(
        self, everyone: Population, params: Mapping[str, Any], sample: Sample, n_halo: Array, log_mass: Array
    ) -> tuple[Population, Population]:
        """The two populations whose pairs ``sample`` counts, out of ``everyone`` in these haloes."""
        if (name := sample.red_satellite_parameter) is None:
            return everyone, everyone
        require_parameters([name], params)
        p_c, p_s = red_shares(everyone, n_halo, sample.red_fraction or 0, params[name])
        red, blue = everyone.share(p_c, p_s), everyone.share(1 - p_c, 1 - p_s)
        return {"red": (red, red), "blue": (blue, blue), "cross": (red, blue)}[sample.colour]

    def moments(self, params: Mapping[str, Array], thresholds: Sequence[Threshold], bins: MassBins) -> Array:
        """(point, threshold, kind, moment, bin) for a batch, of ``thresholds`` that have the same form and fields."""
        each = [self.fields(threshold, params) for threshold in thresholds]
        stacked = {field: np.stack([own[field] for own in each], axis=1).reshape(-1, 1) for field in each[0]}
        moments = bins.moments(partial(_rows, self.forms[thresholds[0]], stacked))
        return moments.reshape(len(moments), -1, len(thresholds), *moments.shape[2:]).transpose(1, 2, 0, 3, 4)


def _rows(form: type, fields: Mapping[str, Array], rows: np.ndarray | slice, log_mass: Array) -> list[Array]:
    return occupy(form, {name: values[rows] for name, values in fields.items()}, log_mass)
