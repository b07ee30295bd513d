"""The likelihood of a user's own measurements."""

from collections.abc import Mapping
from typing import Any

from .._component import logged
from .._errors import HodsimError
from ..observations.own_data import (
    LATER_OPTIONS,
    SAMPLE_OPTIONS,
    load_own_data,
    luminosity_range,
    sample_options,
)
from .base import ClusteringLikelihood, central_red_parameters


class ProjectedClustering(ClusteringLikelihood):
    r"""w_p or ΔΣ, and optionally n_g, of samples from your own files, modelled as in \cite{Paul:2019}."""

    _later_options = LATER_OPTIONS

    @classmethod
    def get_modified_defaults(cls, defaults: dict, input_options: Mapping[str, Any] = {}) -> dict:
        defaults = super().get_modified_defaults(defaults, input_options)
        try:
            coloured = [
                own for own in sample_options(input_options) if own["colour"] in ("red", "blue", "cross")
            ]
            return {
                **defaults,
                "params": central_red_parameters([luminosity_range(own)[0] for own in coloured]),
            }
        except HodsimError:
            return defaults  # initialize reports it

    @logged
    def initialize(self) -> None:
        options = {key: getattr(self, key) for key in (*SAMPLE_OPTIONS, "samples")}
        self._measurements, self._joint_covariance, files = load_own_data(options)
        has_matrix = any(data.covariance is not None for data in files)
        self._covariance_kind = "file" if has_matrix else "diagonal"
        for item, data in zip(self._measurements, files, strict=True):
            self.mpi_info("%s", data.summary())
            binning = item.sample.binning
            self.mpi_info(
                "%s: %d points from r_p = %.3g to %.3g, %s, with the covariance from %s.",
                *(item.name, len(item.r_p), item.r_p[0], item.r_p[-1]),
                "at those radii" if binning.lower == binning.upper else "averaged over their bins",
                item.origin,
            )
