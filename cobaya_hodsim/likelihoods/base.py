"""What every w_p likelihood does once it has its measurements."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from cobaya.likelihood import Likelihood
from cobaya.theory import Provider

from .._component import Recorded, borrowed, logged
from .._errors import HodsimError, positive
from .._types import Array
from ..model.prediction import Prediction
from ..model.sample import Sample
from ..model.thresholds import Threshold, latex, tag
from ..observations.measurement import DataSet, Measurement
from ..observations.scoring import Scorer
from ..theories.halo_clustering import HaloClustering
from .zero_posterior import explain_failed_starts


def central_red_parameters(faint_edges: Sequence[Threshold]) -> dict[str, dict[str, Any]]:
    """The declarations of the derived p_rc of some bins."""
    return {
        f"p_rc_{tag(faint)}": {"derived": True, "latex": rf"p_\mathrm{{rc}}^{{{latex(faint)}}}"}
        for faint in faint_edges
    }


class ClusteringLikelihood(Recorded, Likelihood):
    """A Gaussian likelihood of w_p and n_g. A subclass sets `_measurements` before the provider is given."""

    hartlap: bool
    sim_volume: float | None

    #: The measurements with their corrected covariance.
    data_set: DataSet
    #: The Theory of w_p.
    theory: HaloClustering
    #: What the log and the report should say of this likelihood.
    warnings: list[str]

    _measurements: Sequence[Measurement] = ()
    _joint_covariance: Array | None = None
    #: What the chain's record calls the covariance.
    _covariance_kind: str
    #: How far a sample's redshift may be from its table's without a warning.
    _redshift_tolerance = 0.15
    _borrowed: Sequence[str] = ()
    _hooks = ("logp", "current_logp")

    def _samples(self, thresholds: Sequence[Threshold]) -> list[Sample]:
        return [item.sample for item in self._measurements]

    def get_requirements(self) -> dict[str, Any]:
        return {"clustering": {"samples": self._samples}, **dict.fromkeys(self._borrowed)}

    def _coloured(self) -> dict[str, int]:
        """Each p_rs, with the first measurement that depends on it."""
        found: dict[str, int] = {}
        for index, item in enumerate(self._measurements):
            if name := item.sample.red_satellite_parameter:
                found.setdefault(name, index)
        return found

    def get_can_support_params(self) -> list[str]:
        return [
            *self._coloured(),
            *dict.fromkeys(item.calibration for item in self._measurements if item.calibration),
        ]

    def get_can_provide_params(self) -> list[str]:
        return [name.replace("p_rs", "p_rc") for name in self._coloured()]

    @logged
    def initialize_with_params(self) -> None:
        self._borrowed = borrowed(self, ClusteringLikelihood.get_can_support_params(self))

    @logged
    def initialize_with_provider(self, provider: Provider) -> None:
        super().initialize_with_provider(provider)
        explain_failed_starts(provider.model)
        self.theory = provider.requirement_providers["clustering"]
        if not isinstance(self.hartlap, bool):
            raise HodsimError(f"hartlap is {self.hartlap!r}, but must be true or false.")
        if self.sim_volume is None or self.sim_volume is True:
            volume = self.theory.simulation_volume
        else:
            volume = np.inf if self.sim_volume in (False, np.inf) else positive("sim_volume", self.sim_volume)
        self.data_set = DataSet(self._measurements, self._joint_covariance, self.hartlap, volume)
        self._record(covariance=self._covariance_kind, data_hash=self.data_set.fingerprint())
        #: The parameters that `batch` takes.
        self.inputs = self.data_set.inputs
        # Where each measurement's χ² and each derived p_rc are among a point's scores.
        self._chi2 = slice(1, 1 + len(self._measurements))
        places = (self._chi2.stop + index for index in self._coloured().values())
        self._derived = list(zip(self.get_can_provide_params(), places, strict=True))
        self._scorer: Scorer | None = None
        self.warnings = list(filter(None, map(self._redshift_warning, self._measurements)))
        for warning in self.warnings:
            self.mpi_warning("%s", warning)

    def _redshift_warning(self, item: Measurement) -> str | None:
        own = item.stated_redshift if item.sample.redshift is None else item.sample.redshift
        tables = self.theory.table_redshift(item.sample)
        if own is None or tables is None or abs(own - tables) <= self._redshift_tolerance:
            return None
        way_out = f"Make the right `table` with `hodsim table emulate --redshift {own:.3g} -o FILE`."
        if self.theory.supplier:
            way_out = "Set `sample_redshifts: true` in HaloClustering."
        return (
            f"{item.name} is at redshift {own:.3g}, but its table is at {tables:.3g}, where haloes differ in "
            f"number and clustering: the HOD will be wrong. {way_out}"
        )

    def set_cache_size(self, n: int) -> None:
        super().set_cache_size(0)  # searching for an old result costs about as much as working it out

    def _scorer_of(self, prediction: Prediction) -> Scorer:
        """Made once, or at each change of cosmology."""
        if self._scorer is None or self._scorer.layout is not prediction.layout:
            self._scorer = Scorer(self.data_set, prediction.layout)
        return self._scorer

    def logp(self, **params: Any) -> float:
        """The log-likelihood at the Theory's current point."""
        prediction = self.theory.get_clustering()
        return -0.5 * self._scorer_of(prediction).one(prediction, params)[0]

    def calculate(self, state: dict, want_derived: bool = True, **params: float) -> None:
        prediction = self.theory.get_clustering()
        scores = self._scorer_of(prediction).one(prediction, params)
        state["chi2"] = scores[self._chi2]
        if want_derived and self._derived:
            state["derived"] = {name: scores[index] for name, index in self._derived}
        if getattr(self.logp, "__func__", None) is ClusteringLikelihood.logp:
            state["logp"] = -0.5 * scores[0]  # which is what it would work out again
        else:
            state["logp"] = self.logp(_derived=state.get("derived"), **params)

    def impossible_samples(self) -> list[str]:
        """Why each sample that has zero likelihood at the point last evaluated has that."""
        prediction, params, causes = self.theory.get_clustering(), self.current_state["params"], []
        for sample in self.data_set.samples:
            p_rs = params.get(sample.red_satellite_parameter)
            if prediction.valid(sample, p_rs):
                continue
            if p_rs is None or (p_rc := prediction.central_red_fraction(sample, p_rs)) == -1:
                causes.append(f"{sample.name} has no galaxies")
            else:
                side = "high" if p_rc < 0 or p_rs > 1 else "low"
                causes.append(
                    f"{sample.red_satellite_parameter} is too {side} for the red fraction of {sample.name}"
                )
        return causes

    def batch(self, prediction: Prediction, inputs: Array, derived: dict[str, Array] | None = None) -> Array:
        """χ² of a batch with these `inputs` (point, name); its derived parameters go into ``derived``."""
        scores = self._scorer_of(prediction).batch(prediction, inputs)
        if derived is not None:
            derived |= {name: scores[:, index] for name, index in self._derived}
        return scores[:, 0]
