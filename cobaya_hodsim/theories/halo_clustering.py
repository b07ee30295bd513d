"""The Cobaya Theory that turns a table and the HOD parameters into w_p and n_g."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from operator import itemgetter
from struct import Struct
from typing import Any

import numpy as np
from cobaya.theory import Provider, Theory

from .._component import Recorded, as_logged, borrowed, logged, offered_by_others
from .._errors import HodsimError, check_choice
from .._types import Array
from ..model.galaxies import SLOPES, Galaxies, Role
from ..model.mass_bins import MASS_INTEGRATIONS
from ..model.prediction import PROPERTIES, TOTALS, Place, Prediction
from ..model.predictor import Predictor, colour_parameters
from ..model.projection import Statistics
from ..model.sample import Binning, Sample
from ..model.smooth import Smooth
from ..model.symbols import SYMBOLS
from ..model.thresholds import Threshold, latex, next_rarer, sorted_thresholds, tag
from ..tables.base import Table
from ..tables.corrections import project_sample
from ..tables.storage import load_table
from ._proposals import offer_proposals
from ._table_request import TableRequest

_ALWAYS_DERIVED = ("n_g", "f_sat")
_PRODUCTS = ("w_p", "delta_sigma", "n_g", "clustering")
_PROVIDED = "provided"


class HaloClustering(Recorded, Theory):
    r"""Projected galaxy clustering from threshold HODs and tabulated halo statistics \cite{Paul:2019}.

    The shipped table is derived from the Dark Quest emulator \cite{Nishimichi:2019}. The optional
    corrections follow \cite{vandenBosch:2013} for redshift space and \cite{More:2013} for distances.
    """

    table: str
    thresholds: Any
    occupation: Any
    quantity: str | None
    smooth: Any
    pivot: float | None
    mass_integration: str
    redshift_space: bool
    rescale_distances: bool
    sample_redshifts: bool

    #: The thresholds, their forms and their parameters.
    galaxies: Galaxies
    #: What gives parameters from the coefficients of smooth functions, if any do.
    functions: Smooth | None
    #: The model on the current table.
    predictor: Predictor

    _later_options = ("occupation", "quantity", "smooth", "pivot")
    _hooks = ("get_clustering",)

    @classmethod
    def get_modified_defaults(cls, defaults: dict, input_options: Mapping[str, Any] = {}) -> dict:
        try:
            thresholds = sorted_thresholds(input_options.get("thresholds", defaults["thresholds"]))
        except HodsimError:
            thresholds = ()  # initialize reports it
        smooth = input_options.get("smooth")
        symbols = (
            {name: SYMBOLS.get(name, latex(name)) for name in smooth if isinstance(name, str)}
            if isinstance(smooth, list | tuple)
            else {}
        )
        derived = {
            f"{name}_{tag(threshold)}": {"derived": True, "latex": f"{symbol}^{{{latex(threshold)}}}"}
            for name, symbol in (symbols | {name: SYMBOLS[name] for name in _ALWAYS_DERIVED}).items()
            for threshold in thresholds
        }
        return {**super().get_modified_defaults(defaults, input_options), "params": derived}

    @logged
    def initialize(self) -> None:
        check_choice("mass_integration", self.mass_integration, MASS_INTEGRATIONS)
        if not isinstance(self.quantity, str | None):
            raise HodsimError(f"quantity is {self.quantity!r}, but must be a label such as '\\log M_*'.")
        self.galaxies = Galaxies(self.thresholds, self.occupation)
        self.functions = None if self.smooth is None else Smooth(self.smooth, self.galaxies, self.pivot)
        if self.smooth is None and self.pivot is not None:
            raise HodsimError(
                "pivot belongs to smooth functions. List their parameters in smooth, or remove it."
            )
        self._smoothed = self.functions.outputs if self.functions else {}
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
        self._borrowed: list[str] = []
        self._p_rs: list[str] = []
        self._properties = {
            f"{name}_{tag(threshold)}": (name, threshold)
            for name in PROPERTIES
            for threshold in self.galaxies.thresholds
        }
        self._wanted: dict[str, tuple[str, Threshold]] = {}

    @property
    def supplier(self) -> Any:
        """The Theory that provides the table, or None if that is fixed."""
        return self._request and self._request.supplier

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

    def table_redshift(self, sample: Sample) -> float | None:
        """The redshift at which ``sample`` is modelled."""
        if self._request is None:
            return self._table.redshift
        return sample.redshift if self.sample_redshifts else self._request.supplier.usual_redshift

    def get_requirements(self) -> dict[str, Any]:
        tables = {} if self._request is None else {"halo_tables": {"request": self._request}}
        return {**tables, **dict.fromkeys(self._borrowed)}

    def get_can_provide(self) -> list[str]:
        return ["w_p", "delta_sigma", "n_g"]  # Cobaya does not recognise the getters through their decorator

    def get_can_support_params(self) -> list[str]:
        own = [name for name in self.galaxies.possible if name not in self._smoothed]
        return [*own, *(self.functions.roles if self.functions else ())]

    def get_can_provide_params(self) -> list[str]:
        return [*self._properties, *self._smoothed]

    @logged
    def initialize_with_params(self) -> None:
        self.galaxies = self.galaxies.with_parameters(
            {*self.input_params, *self._smoothed, *offered_by_others(self)}
        )
        #: The parameters that this Theory takes, with what each is.
        self.roles: dict[str, Role] = {
            name: role for name, role in self.galaxies.roles.items() if name not in self._smoothed
        }
        self.roles |= self.functions.roles if self.functions else {}
        self._borrowed = borrowed(self, self.roles)

    @logged
    def must_provide(self, **requirements: Any) -> dict[str, None]:
        """``w_p``, ``delta_sigma``, ``n_g`` and ``clustering`` take ``{"samples": [Sample, ...]}``.

        The list may instead be a function that makes it from this Theory's thresholds.
        """
        super().must_provide(**requirements)
        self._wanted |= {name: self._properties[name] for name in requirements if name in self._properties}
        for product in set(requirements).intersection(_PRODUCTS):
            options = requirements[product]
            wanted = options.get("samples") if isinstance(options, Mapping) else None
            samples = wanted(self.galaxies.thresholds) if callable(wanted) else wanted
            if not isinstance(samples, list | tuple) or not all(isinstance(item, Sample) for item in samples):
                raise HodsimError(f'Request {product} as {{"{product}": {{"samples": [Sample(...), ...]}}}}.')
            self.galaxies.check(samples)
            self._samples += samples
            if self._request is not None:
                self._request.include(samples)
        # The likelihoods take p_rs, but with some extensions the sums rest on it too.
        self._p_rs = [
            name for name in colour_parameters(self.galaxies, self._samples) if name not in self._smoothed
        ]
        return dict.fromkeys(self._p_rs) if not set(requirements).isdisjoint(_PRODUCTS) else {}

    def _bin_of(self, threshold: Threshold) -> Sample:
        """The galaxies between a threshold and the next rarer one, sharing the sums of a requested sample."""
        bright = next_rarer(threshold, self.galaxies.thresholds)

        def distance(item: Sample) -> tuple:
            named = isinstance(threshold, str) or isinstance(item.faint, str)
            apart = item.faint != threshold if named else abs(float(item.faint) - float(threshold))
            return apart, item.bright != bright, item.is_lensing, item.colour

        anywhere = Sample(threshold, Binning.points(1.0, 1.0), redshift=0.0, fiducial_Omega_m=0.3)
        like = min(self._samples, key=distance, default=anywhere)
        return replace(like, faint=threshold, bright=bright, colour="all", red_fraction=None)

    @logged
    def initialize_with_provider(self, provider: Provider) -> None:
        super().initialize_with_provider(provider)
        self._refuse_idle_parameters()
        offer_proposals(provider.model)
        self._bins = {threshold: self._bin_of(threshold) for threshold in self.galaxies.thresholds}
        #: The parameters that `predictor` takes.
        self.inputs = [*self.galaxies.roles, *colour_parameters(self.galaxies, self._samples)]
        self._values = np.empty((1, len(self.inputs)))  # filled so, several times quicker than by np.array
        self._fill = partial(Struct(f"{len(self.inputs)}d").pack_into, self._values.data, 0)
        self._pick: Any = lambda params: map(params.get, self.inputs)
        if len(self.inputs) > 1:
            self._pick = itemgetter(*self.inputs)
        self._layout: object = None
        if self._request is None:
            self.predictor = self._prepare({None: self._table})
            self._follow(self.predictor.layout)
        else:
            self._request.include(self._bins.values())

    def _refuse_idle_parameters(self) -> None:
        coloured = {sample.faint for sample in self._samples if self.galaxies.colours_matter(sample)}
        for name in self.input_params:
            if name not in self.roles:
                raise HodsimError(
                    f"{name} changes nothing, since every threshold has one of its own. Remove it."
                )
            if (
                self.roles[name].field in SLOPES
                and self._samples
                and coloured.isdisjoint(self.roles[name].thresholds)
            ):
                raise HodsimError(
                    f"{name} changes nothing, since none of its samples is selected by colour. Remove it."
                )

    def _prepare(self, tables: Mapping[float | None, Table]) -> Predictor:
        """All that is done once for a cosmology."""

        def project(sample: Sample) -> Statistics:
            return project_sample(
                tables[sample.redshift if self.sample_redshifts else None],
                sample,
                redshift_space=self.redshift_space,
                rescale_distances=self.rescale_distances,
                bias=any(name == "bias" for name, _ in self._wanted.values()),
                **self.galaxies.needs,
            )

        return Predictor(
            self.galaxies, self._samples, project, self.mass_integration, list(self._bins.values())
        )

    def _follow(self, layout: Mapping[Sample, Place]) -> None:
        """Find the derived parameters among a point's totals, flattened."""
        if layout is not self._layout:
            places = [
                layout[self._bins[threshold]].bin * len(TOTALS) + PROPERTIES.index(kind)
                for kind, threshold in self._wanted.values()
            ]
            self._layout, self._places = layout, np.array(places, dtype=int)

    def calculate(self, state: dict, want_derived: bool = True, **params: float) -> bool | None:
        if self._request is not None:
            self.predictor = self._request.supplier.current_state["halo_tables"].predictor
            self._follow(self.predictor.layout)
        if self._p_rs:
            params |= zip(self._p_rs, self.provider.get_param(self._p_rs), strict=True)
        derived = {}
        if self.functions:
            coefficients = np.array([[params[name] for name in self.functions.roles]])
            derived = dict(zip(self._smoothed, self.functions(coefficients)[0].tolist(), strict=True))
            params |= derived
        self._fill(*self._pick(params))
        try:  # rather than @logged, which would pass every parameter on again
            prediction = state["clustering"] = self.predictor(self._values, True)
        except HodsimError as error:
            raise as_logged(self, error) from None
        prediction.params = params
        if want_derived:
            derived.update(zip(self._wanted, prediction.totals.take(self._places).tolist()))  # noqa: B905
            state["derived"] = derived
        return None

    def batch_derived(self, prediction: Prediction) -> dict[str, Array]:
        """The derived parameters of a batch."""
        self._follow(prediction.layout)
        totals = prediction.totals.reshape(len(prediction.totals), -1)
        return dict(zip(self._wanted, totals.T[self._places], strict=True))

    def get_clustering(self) -> Prediction:
        """Everything predicted at the current point, the five terms of w_p included."""
        return self.current_state["clustering"]

    @logged
    def get_w_p(self, sample: Sample, p_rs: float | None = None) -> Array:
        """w_p of a requested sample; a coloured one needs the red fraction of satellites, ``p_rs``."""
        return self.get_clustering().w_p(sample, p_rs)

    @logged
    def get_delta_sigma(self, sample: Sample, p_rs: float | None = None) -> Array:
        """ΔΣ of a requested sample whose statistic is ``delta_sigma``, in h M_sun/pc², comoving."""
        return self.get_clustering().delta_sigma(sample, p_rs)

    @logged
    def get_n_g(self, sample: Sample, p_rs: float | None = None) -> float:
        """The number density of a requested sample; 0 if it is empty or its colours are impossible."""
        return float(self.get_clustering().n_g(sample, p_rs))
