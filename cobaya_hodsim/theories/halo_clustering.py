"""The Cobaya Theory that turns a table and the HOD parameters into w_p and n_g."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from operator import itemgetter
from struct import Struct
from typing import Any

import numpy as np
from cobaya.theory import Provider, Theory

from .._component import Recorded, logged
from .._errors import HodsimError, check_choice
from .._files import shipped
from .._types import Array
from ..model.clustering import MASS_INTEGRATIONS, ClusteringModel, sorted_thresholds
from ..model.occupation import hod_parameter_names, require_parameters
from ..model.prediction import Prediction
from ..model.projection import ProjectedStatistics
from ..model.sample import Binning, Sample, magnitude_tag
from ..tables.corrections import project_sample
from ..tables.storage import load_table
from ..tables.table import Table
from ._table_request import TableRequest

_DERIVED = {"n_g": r"\bar n_g", "f_sat": r"f_\mathrm{sat}"}
_PRODUCTS = ("w_p", "n_g", "clustering")
_PROVIDED = "provided"


class HaloClustering(Recorded, Theory):
    r"""Projected galaxy clustering from threshold HODs and tabulated halo statistics \cite{Paul:2019}.

    The shipped table is derived from the Dark Quest emulator \cite{Nishimichi:2019}. The optional
    corrections follow \cite{vandenBosch:2013} for redshift space and \cite{More:2013} for distances.
    """

    table: str
    thresholds: Any
    mass_integration: str
    redshift_space: bool
    rescale_distances: bool
    sample_redshifts: bool

    @classmethod
    def get_modified_defaults(cls, defaults: dict, input_options: Mapping[str, Any] = {}) -> dict:
        try:
            thresholds = sorted_thresholds(input_options.get("thresholds", defaults["thresholds"]))
        except HodsimError:
            return defaults  # initialize reports it
        derived = {
            f"{name}_{magnitude_tag(threshold)}": {"derived": True, "latex": f"{label}^{{{threshold:g}}}"}
            for name, label in _DERIVED.items()
            for threshold in thresholds
        }
        return {**defaults, "params": derived}

    @logged
    def initialize(self) -> None:
        check_choice("mass_integration", self.mass_integration, MASS_INTEGRATIONS)
        self._thresholds = sorted_thresholds(self.thresholds)
        self._names = hod_parameter_names(self._thresholds)
        self._request: TableRequest | None = None
        if self.table == _PROVIDED:
            self._request = TableRequest(self._prepare, self.sample_redshifts, self.rescale_distances)
        elif self.sample_redshifts:
            raise HodsimError(
                f"sample_redshifts needs tables at several redshifts, but {self.table} is at one. Set "
                "`table: provided` and add the Theory cobaya_hodsim.DarkQuest or cobaya_hodsim.TableGrid."
            )
        else:
            self._table = load_table(self.table)
            self._record(table_hash=self._table.fingerprint())
        self._samples: list[Sample] = []
        self._model: ClusteringModel | None = None

    @property
    def halo_table(self) -> Table:
        """The table in use; if it is provided, the current one at the lowest redshift."""
        if self._request is None:
            return self._table
        return self._request.supplier.current_state["halo_tables"].table()

    @property
    def simulation_volume(self) -> float:
        """V_sim, for the likelihoods' covariances."""
        return (self._table if self._request is None else self._request.supplier).volume

    def get_requirements(self) -> dict[str, Any]:
        return {} if self._request is None else {"halo_tables": {"request": self._request}}

    def get_can_provide(self) -> list[str]:
        return ["w_p", "n_g"]  # Cobaya does not recognise the getters through their decorator

    def get_can_support_params(self) -> list[str]:
        return self._names

    def get_can_provide_params(self) -> list[str]:
        return [f"{name}_{magnitude_tag(threshold)}" for name in _DERIVED for threshold in self._thresholds]

    @logged
    def initialize_with_params(self) -> None:
        require_parameters(self._names, self.input_params)

    @logged
    def must_provide(self, **requirements: Any) -> None:
        """``w_p``, ``n_g`` and ``clustering`` take ``{"samples": [Sample, ...]}``.

        The list may instead be a function that makes it from this Theory's thresholds.
        """
        super().must_provide(**requirements)
        for product in set(requirements).intersection(_PRODUCTS):
            options = requirements[product]
            wanted = options.get("samples") if isinstance(options, Mapping) else None
            samples = wanted(self._thresholds) if callable(wanted) else wanted
            if not isinstance(samples, list | tuple) or not all(isinstance(item, Sample) for item in samples):
                raise HodsimError(f'Request {product} as {{"{product}": {{"samples": [Sample(...), ...]}}}}.')
            self._samples += samples
            if self._request is not None:
                self._request.include(samples)

    def _bin_of(self, threshold: float) -> Sample:
        """The galaxies between a threshold and the next brighter one, sharing the sums of a requested sample."""
        bright = max((other for other in self._thresholds if other < threshold), default=None)
        requested = self._samples or [
            Sample(threshold, Binning.points(1.0, 1.0), redshift=0.0, fiducial_Omega_m=0.3)
        ]
        like = min(
            requested, key=lambda item: (abs(item.faint - threshold), item.bright != bright, item.colour)
        )
        return replace(like, faint=threshold, bright=bright, colour="all", red_fraction=None)

    @logged
    def initialize_with_provider(self, provider: Provider) -> None:
        super().initialize_with_provider(provider)
        self._bins = [self._bin_of(threshold) for threshold in self._thresholds]
        self._hod = np.empty(len(self._names))
        self._pick_hod = itemgetter(*self._names)
        self._fill_hod = partial(Struct(f"{len(self._names)}d").pack_into, self._hod.data, 0)
        if self._request is None:
            self._use(self._prepare({None: self._table}))
        else:
            self._request.include(self._bins)

    def _prepare(self, tables: Mapping[float | None, Table]) -> ClusteringModel:
        """All that is done once for a cosmology."""

        def project(sample: Sample) -> ProjectedStatistics:
            table = tables[sample.redshift if self.sample_redshifts else None]
            return project_sample(
                table, sample, redshift_space=self.redshift_space, rescale_distances=self.rescale_distances
            )

        return ClusteringModel(project, self._thresholds, self._samples + self._bins, self.mass_integration)

    def _use(self, model: ClusteringModel) -> None:
        if self._model is None or self._model._places is not model._places:
            self._derived_rows = [
                (f"n_g_{tag}", f"f_sat_{tag}", model._places[sample].population)
                for sample in self._bins
                for tag in [magnitude_tag(sample.faint)]
            ]
        self._model = model

    def _derived(self, densities: Any) -> dict[str, Any]:
        """From each population's n_c and n_s: numbers for one point, or arrays for a batch."""
        derived = {}
        for n_g, f_sat, population in self._derived_rows:
            n_c, n_s = densities[population]
            derived[n_g], derived[f_sat] = n_c + n_s, n_s / (n_c + n_s + 1e-300)
        return derived

    def calculate(self, state: dict, want_derived: bool = True, **params: float) -> bool | None:
        if self._request is not None:
            self._use(self._request.supplier.current_state["halo_tables"].model)
        assert self._model is not None
        self._fill_hod(*self._pick_hod(params))  # several times quicker than np.array
        prediction = state["clustering"] = self._model._predict(self._hod)
        if want_derived:
            state["derived"] = self._derived(prediction._densities.tolist()[0])
        return None

    def batch_model(self) -> ClusteringModel | None:
        """The model that evaluates many points at once, or None if the table changes from point to point."""
        return self._model if self._request is None else None

    def batch_derived(self, prediction: Prediction) -> dict[str, Array]:
        """The derived parameters of a batch."""
        return self._derived(prediction._densities.transpose(1, 2, 0))

    def get_clustering(self) -> Prediction:
        """Everything predicted at the current point, the five terms of w_p included."""
        return self.current_state["clustering"]

    @logged
    def get_w_p(self, sample: Sample, p_rs: float | None = None) -> Array:
        """w_p of a requested sample; a coloured one needs the red fraction of satellites, ``p_rs``."""
        return self.get_clustering().w_p(sample, p_rs)

    @logged
    def get_n_g(self, sample: Sample, p_rs: float | None = None) -> float:
        """The number density of a requested sample; 0 if it is empty or its colours are impossible."""
        return float(self.get_clustering().n_g(sample, p_rs))

    def get_auto_covmat(self, params_info: Mapping[str, Any], *_: Any) -> dict[str, str] | None:
        """Serve ``covmat: auto``: the shipped proposal that best matches the sampled parameters."""
        matches = []
        for path in sorted(shipped("data").glob("*.covmat")):
            names = set(path.read_text(encoding="utf-8").partition("\n")[0].lstrip("#").split())
            if shared := names.intersection(params_info):
                matches.append((len(shared), -len(names), path))
        if not matches:
            return None
        best = max(matches)[2]
        return {"folder": str(best.parent), "name": best.name}
