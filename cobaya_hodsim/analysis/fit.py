"""Every number that a report shows."""

from functools import cached_property

from .._errors import HodsimError
from ..observations.zehavi2011 import published
from .fitting_functions import FittingFunctions
from .rebuild import quiet, threshold_model
from .results import Results
from .runs import SampleFit, evaluate


class Fit(Results):
    """The results of the Cobaya run whose ``output`` was ``prefix``. Each is worked out when first asked for.

    ``burn_in`` is the share of each file to drop: by default 0.3 for ``mcmc`` and 0 for ``Emcee``, which has
    dropped its own. ``packages_path`` is where the covariances are, if not where the run found them.
    ``warnings`` lists what makes the results doubtful.
    """

    @property
    def is_sdss(self) -> bool:
        return any("Zehavi2011" in name for name in self.chain.info["likelihood"])

    def fitting_functions(self) -> FittingFunctions:
        """The paper's fitting functions, fitted to this chain's medians."""
        return FittingFunctions.of_medians(self)

    def _threshold_samples(self, functions: FittingFunctions) -> dict[str, SampleFit]:
        """The nine SDSS threshold samples beside what ``functions`` predict with this run's table."""
        if not self.is_sdss:
            raise HodsimError(f"The threshold samples are SDSS's, which {self.label} did not fit.")
        thresholds = [float(entry["threshold"]) for entry in published().values() if "threshold" in entry]
        values = {name: self.best.values[name] for name in self.sampled} | functions.parameters(thresholds)
        model = threshold_model(self.chain, self.theory.get_name(), thresholds, values, self._packages_path)
        with quiet():
            return evaluate(model, {})[1]

    @cached_property
    def threshold_check(self) -> dict[str, SampleFit]:
        """The nine SDSS threshold samples beside what the chain's fitting functions predict."""
        return self._threshold_samples(self.fitting_functions())
