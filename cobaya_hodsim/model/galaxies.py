"""The galaxies of a model: which thresholds there are, the form of each, and what their parameters are called."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import MISSING
from typing import Any, NamedTuple

import numpy as np

from .._errors import HodsimError, require_parameters
from .._types import Array
from .forms import CENTRALS, HOSTS, SATELLITES, find_forms, occupy, parameter_fields
from .mass_bins import MassBins
from .occupation import IncompleteHOD
from .populations import Population, between, decorated, red_shares, room_to_shift, with_profile
from .profiles import LOG_ETAS, profile_weights
from .sample import Sample
from .thresholds import Threshold, sorted_thresholds, tag, text

#: Optional parameters of every form, with the range in which each has a meaning. Without a suffix, one applies to all
#: thresholds that have none of their own.
EXTENSIONS = {
    **dict.fromkeys(("red_slope_cen", "red_slope_sat"), (-20.0, 20.0)),
    **dict.fromkeys(("log_eta", "log_eta_red", "log_eta_blue"), (LOG_ETAS[0], LOG_ETAS[-1])),
    **dict.fromkeys(("A_cen", "A_sat"), (-1.0, 1.0)),
}
SLOPES, ETAS, ASSEMBLY = (
    ("red_slope_cen", "red_slope_sat"),
    ("log_eta_red", "log_eta_blue"),
    ("A_cen", "A_sat"),
)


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
        #: The parameter behind each of the `SLOPES`, `ETAS` and `ASSEMBLY` that a threshold has.
        self.extensions = {threshold: self._extend(threshold, given) for threshold in self.thresholds}
        used = {stem for own in self.extensions.values() for stem in own}
        #: What the model needs of a table: see its ``project``.
        self.needs = {"halves": bool(used & {*ASSEMBLY}), "profiles": bool(used & {*ETAS})}

    def _extend(self, threshold: Threshold, given: Collection[str]) -> dict[str, str]:
        taken = {
            f"{stem}_{tag(other)}" for stem in EXTENSIONS for other in self.thresholds
        }  # as by one named red
        found = {}
        for stem in (*SLOPES, *ETAS, *ASSEMBLY):
            stems = [stem, "log_eta"] if stem in ETAS else [stem]
            names = {f"{own}_{tag(threshold)}": own for own in stems} | {
                own: own for own in stems if own not in taken
            }
            names = {name: own for name, own in names.items() if name not in self.sources[threshold].values()}
            self.possible += [name for name in names if name not in self.possible]
            self.offered[threshold] += [own for own in stems if own not in self.offered[threshold]]
            if name := next((name for name in names if name in given), None):
                moved = self.roles[name].thresholds if name in self.roles else ()
                found[stem], self.roles[name] = (
                    name,
                    Role(names[name], tuple(dict.fromkeys((*moved, threshold)))),
                )
        return found

    def extension(self, threshold: Threshold, stem: str, params: Mapping[str, Any]) -> Any:
        """The value of one of a threshold's `extensions`; 0 if it has none."""
        return params[name] if (name := self.extensions[threshold].get(stem)) else 0.0

    def colours_matter(self, sample: Sample) -> bool:
        """Whether a sample's sums depend on p_rs, and so are not shared with the other colours."""
        own = self.extensions[sample.faint]
        return own.get(ETAS[0]) != own.get(ETAS[1]) or (
            sample.colour != "all" and not own.keys().isdisjoint(SLOPES)
        )

    def limits(self) -> dict[str, tuple[float, float]]:
        """The parameters that have a meaning only within a range, beyond what the forms' own checks find."""
        found = {
            name: EXTENSIONS[self.roles[name].field]
            for own in self.extensions.values()
            for name in own.values()
        }
        thinned = [threshold for threshold, form in self.forms.items() if form is IncompleteHOD]
        return found | {self.sources[threshold]["completeness"]: (0.0, 1.0) for threshold in thinned}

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

    def beyond(
        self, params: Mapping[str, Any], threshold: Threshold, log_mass: Array, side: Any = 0
    ) -> Population:
        """A threshold's galaxies in haloes of these masses: of the upper half (``side`` 1), lower (−1), or all."""
        galaxies = Population(*occupy(self.forms[threshold], self.fields(threshold, params), log_mass))
        if not np.any(side):
            return galaxies
        return decorated(galaxies, *(side * self.extension(threshold, stem, params) for stem in ASSEMBLY))

    def at_masses(
        self, params: Mapping[str, Any], faint: Threshold, bright: Threshold | None, log_mass: Array
    ) -> Population:
        """The galaxies of a threshold or a bin, in haloes of these masses."""
        return between(
            self.beyond(params, faint, log_mass),
            None if bright is None else self.beyond(params, bright, log_mass),
        )

    def of_colour(
        self,
        everyone: Population,
        params: Mapping[str, Any],
        sample: Sample,
        n_halo: Array,
        log_mass: Array,
        log_eta: Array | None = None,
    ) -> tuple[Population, Population]:
        """The two populations whose pairs ``sample`` counts, out of ``everyone``, in a table's ``log_eta`` if given."""
        p_c: Array = np.ones(len(n_halo))
        p_s = p_c
        if sample.colour != "all" or (log_eta is not None and self.colours_matter(sample)):
            require_parameters([name := f"p_rs_{tag(sample.faint)}"], params)
            slopes = [self.extension(sample.faint, stem, params) for stem in SLOPES]
            p_c, p_s = red_shares(everyone, n_halo, log_mass, sample.red_fraction or 0, params[name], slopes)
        red, blue = everyone.share(p_c, p_s), everyone.share(1 - p_c, 1 - p_s)
        if log_eta is not None:
            etas = (np.atleast_1d(self.extension(sample.faint, stem, params))[..., 0] for stem in ETAS)
            red, blue = (
                with_profile(own, profile_weights(log_eta, eta))
                for own, eta in zip((red, blue), etas, strict=True)
            )
        both = everyone._replace(satellites=red.satellites + blue.satellites)
        return {"all": (both, both), "red": (red, red), "blue": (blue, blue), "cross": (red, blue)}[
            sample.colour
        ]

    def moments(
        self,
        params: Mapping[str, Array],
        thresholds: Sequence[Threshold],
        bins: MassBins,
        of_room: bool = False,
    ) -> Array:
        """(point, threshold, kind, moment, bin) for a batch, of ``thresholds`` that have the same form and fields.

        With ``of_room``, those of C and H are of their `room_to_shift`.
        """
        each = [self.fields(threshold, params) for threshold in thresholds]
        stacked = {field: np.stack([own[field] for own in each], axis=1).reshape(-1, 1) for field in each[0]}

        def occupations(rows: np.ndarray | slice, log_mass: Array) -> list[Array]:
            c, s, hosts = occupy(
                self.forms[thresholds[0]], {name: own[rows] for name, own in stacked.items()}, log_mass
            )
            return [room_to_shift(c), 0 * s, room_to_shift(hosts)] if of_room else [c, s, hosts]

        moments = bins.moments(occupations)
        return moments.reshape(len(moments), -1, len(thresholds), *moments.shape[2:]).transpose(1, 2, 0, 3, 4)

    def in_halves(self, moments: Array, params: Mapping[str, Array], bins: MassBins) -> Array:
        """The `moments` of all thresholds, `decorated`: the lower halves of the bins, then the upper."""
        shift, side = np.zeros((2, *moments.shape)), np.reshape([-1, 1], (2, 1, 1, 1))
        for index, threshold in enumerate(self.thresholds):
            A_cen, A_sat = (
                side * np.reshape(self.extension(threshold, stem, params), (-1, 1, 1)) for stem in ASSEMBLY
            )
            if np.any(A_cen):
                room = self.moments(params, [threshold], bins, of_room=True)[:, 0]
                shift[:, :, index, CENTRALS] = A_cen * room[:, CENTRALS]
                shift[:, :, index, HOSTS] = np.maximum(A_cen, 0) * room[:, HOSTS]
            shift[:, :, index, SATELLITES] = A_sat * moments[:, index, SATELLITES]
        return np.concatenate(moments + shift, axis=-1)


def check_limits(values: Mapping[str, Any], limits: Mapping[str, tuple[float, float]]) -> None:
    """Refuse a parameter outside its `limits`."""
    for name, (low, high) in limits.items():
        if not low <= np.min(values[name]) <= np.max(values[name]) <= high:
            worst = np.min(values[name]) if np.min(values[name]) < low else np.max(values[name])
            owner = "the occupation incomplete" if name.startswith("completeness") else "the model"
            raise HodsimError(
                f"{name} is {worst:g}, but {owner} needs it between {low:g} and {high:g}. Keep it there with its prior."
            )
