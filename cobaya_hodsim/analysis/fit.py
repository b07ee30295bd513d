"""Every number that a report shows."""

from functools import cached_property

from .._errors import HodsimError, check_choice
from ..likelihoods.zehavi2011 import is_sdss
from ..observations.zehavi2011 import published
from .fitting_functions import FittingFunctions, chain_functions, choose
from .rebuild import quiet, variant
from .results import Results
from .runs import SampleFit, evaluate

#: The options that the threshold samples take over from the fitted ones.
_SHARED = ("radial_binning", "rp_min", "rp_max", "hartlap", "sim_volume", "n_jackknife", "rp_edges")


class Fit(Results):
    """The results of the Cobaya run whose ``output`` was ``prefix``. Each is worked out when first asked for.

    ``burn_in`` is the share of each file to drop: by default 0.3 for ``mcmc`` and 0 for ``Emcee``, which has
    dropped its own. ``packages_path`` is where the covariances are, if not where the run found them.
    ``warnings`` lists what makes the results doubtful.
    """

    @cached_property
    def all_functions(self) -> dict[str, FittingFunctions]:
        """The fitting functions by each method that works."""
        return chain_functions(self)

    @cached_property
    def _chosen(self) -> FittingFunctions:
        return choose(self, self.all_functions)

    def fitting_functions(self, method: str | None = None) -> FittingFunctions:
        """Those that describe the data best; or by the ``method`` ``direct``, or ``medians`` as in the paper."""
        if method is None:
            return self._chosen
        check_choice("method", method, self.all_functions)
        return self.all_functions[method]

    def threshold_samples(self, functions: FittingFunctions) -> dict[str, SampleFit]:
        """The nine SDSS threshold samples beside what ``functions`` predict with this run's table."""
        fitted = next(filter(is_sdss, self.likelihoods))
        options = {key: getattr(fitted, key) for key in _SHARED} | {
            "covariance": fitted.get_version()["covariance"]
        }
        thresholds = [float(entry["threshold"]) for entry in published().values() if "threshold" in entry]
        model = variant(
            self.chain,
            self.packages_path,
            (
                self.theory.get_name(),
                {"thresholds": thresholds, "occupation": "zheng07", "smooth": None, "pivot": None},
            ),
            {name: self.best.values[name] for name in self.sampled} | functions.parameters(thresholds),
            {"cobaya_hodsim.Zehavi2011Threshold": options},
        )
        with quiet():
            return evaluate(model, {})[1]

    @cached_property
    def threshold_check(self) -> dict[str, SampleFit]:
        """The nine SDSS threshold samples beside what the chain's fitting functions predict."""
        if not self.is_sdss:
            raise HodsimError(f"The threshold samples are SDSS's, which {self.label} did not fit.")
        return self.threshold_samples(self.fitting_functions())
