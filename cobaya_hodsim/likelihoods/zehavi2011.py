"""Likelihoods of the SDSS DR7 measurements of Zehavi et al. 2011."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

from cobaya.log import get_logger

from .._component import logged
from .._errors import HodsimError, check_choice, count, number, numbers, positive
from ..model.sample import Sample
from ..model.thresholds import Threshold, tag
from ..observations import zehavi2011_install
from ..observations.zehavi2011 import (
    COVARIANCES,
    UNCORRELATED,
    Assumptions,
    load_measurement,
    published,
    published_name,
)
from .base import ClusteringLikelihood, central_red_parameters


class _Zehavi2011(ClusteringLikelihood):
    samples: Any
    covariance: str
    radial_binning: str
    rp_min: float | None
    rp_max: float | None
    n_jackknife: int | None
    rp_edges: Any
    cz_range: Any

    #: How the names of this likelihood's samples begin.
    _kinds: ClassVar[tuple[str, ...]]
    _redshift_tolerance = 0.25  # the paper takes all its samples at redshift 0, and the farthest is at 0.2
    # The record of the covariance that was used guards a resume, so `auto` may be replaced by what it chose.
    _at_resume_prefer_new = [*ClusteringLikelihood._at_resume_prefer_new, "covariance"]

    @classmethod
    def get_bibtex(cls) -> str | None:
        return cls.get_text_file_content("Zehavi2011.bibtex")

    @classmethod
    def get_path(cls, path: str) -> str:
        return str(Path(path).resolve() / "data" / "zehavi2011")

    @classmethod
    def is_installed(cls, path: str, data: bool = True, **_: Any) -> bool:
        return not data or zehavi2011_install.is_installed(Path(path))

    @classmethod
    def install(cls, path: str, data: bool = True, **_: Any) -> bool:
        log = get_logger("zehavi2011")
        try:
            if data:
                zehavi2011_install.install(Path(cls.get_path(path)), lambda message: log.info("%s", message))
        except HodsimError as error:
            log.error("%s", error)
            return False
        return True

    @logged
    def initialize(self) -> None:
        check_choice("covariance", self.covariance, ("auto", *COVARIANCES))
        self._folder = Path(self.get_path(self.packages_path)) if self.packages_path else None
        installed = self._folder is not None and self._folder.is_dir() and any(self._folder.iterdir())
        how = "cobaya-install YOUR_RUN.yaml -p PACKAGES_FOLDER"
        self._covariance_kind = self.covariance
        if self.covariance == "auto":
            self._covariance_kind = "jackknife" if installed else "smooth"
            if installed:
                self.mpi_info("Using the jackknife covariances in %s.", self._folder)
            else:
                self.mpi_info("Using the smooth covariance: the published errors with modelled correlations.")
                self.mpi_info("For the published jackknife matrices, first run: %s", how)
        elif self.covariance == "jackknife" and not installed:
            where = f"in {self._folder}" if self._folder else "(no packages path is set)"
            raise HodsimError(
                f"The jackknife covariances are not installed {where}. Run `{how}`, or set covariance: smooth."
            )
        if self.samples is not None:
            self._load([self.samples] if isinstance(self.samples, str) else self.samples)

    def _overrides(self, option: str, allowed: Iterable[Any]) -> Mapping[Any, Any]:
        values, allowed = getattr(self, option, None) or {}, list(dict.fromkeys(allowed))
        if not isinstance(values, Mapping) or not set(values) <= set(allowed):
            raise HodsimError(f"{option} is {values!r}, but must map some of {allowed} to their values.")
        return values

    def _assumptions(self, names: Sequence[str]) -> Assumptions:
        entries = [published()[published_name(name)] for name in names]
        ranges = {name: numbers("cz_range", cz, 2) for name, cz in self._overrides("cz_range", names).items()}
        if not all(0 <= low < high for low, high in ranges.values()):
            raise HodsimError(f"cz_range is {self.cz_range}, but each range must run upward from 0 or more.")
        error = getattr(self, "n_g_relative_error", None)
        fractions = self._overrides("red_fraction", (entry["bin"][1] for entry in entries if "bin" in entry))
        return Assumptions(
            n_g={name: positive("n_g", value) for name, value in self._overrides("n_g", names).items()},
            n_g_relative_error=None if error is None else positive("n_g_relative_error", error),
            with_red_densities=True,
            red_fraction={faint: number("red_fraction", value) for faint, value in fractions.items()},
            cz_range=ranges,
            n_jackknife=None if self.n_jackknife is None else count("n_jackknife", self.n_jackknife),
            rp_edges=None if self.rp_edges is None else numbers("rp_edges", self.rp_edges),
        )

    def _load(self, names: Sequence[str]) -> None:
        if not isinstance(names, list | tuple) or not names:
            raise HodsimError(f"samples is {names!r}, but must be a list of sample names.")
        if len({published_name(name) for name in names}) < len(names):
            raise HodsimError(f"samples is {names}: list each sample once.")
        for name in names:
            if not name.startswith(self._kinds):
                raise HodsimError(
                    f"{name} belongs to another Zehavi2011 likelihood: the samples of this one begin with "
                    f"{' or '.join(self._kinds)}."
                )
        assumptions = self._assumptions(names)
        cuts = [
            None if cut is None else number("rp_min or rp_max", cut) for cut in (self.rp_min, self.rp_max)
        ]
        whole = [
            load_measurement(name, self._covariance_kind, self._folder, self.radial_binning, assumptions)
            for name in names
        ]
        self._measurements = [item.select(item.within(*cuts)) for item in whole]
        uncorrelated = [item.name for item in whole if item.origin == UNCORRELATED]
        if uncorrelated and self._covariance_kind != "diagonal":
            self.mpi_info(
                "No jackknife matrix is available for %s: using the published errors, uncorrelated.",
                " and ".join(uncorrelated),
            )


class Zehavi2011Luminosity(_Zehavi2011):
    r"""w_p and n_g of SDSS DR7 luminosity bins \cite{Zehavi:2011}, fitted jointly as in \cite{Paul:2019}."""

    _kinds = ("all_", "bin_")


class Zehavi2011Colour(_Zehavi2011):
    r"""w_p of red and blue SDSS DR7 galaxies in luminosity bins \cite{Zehavi:2011}, as in \cite{Paul:2019}."""

    _kinds = ("red_", "blue_")
    _later_options = ("n_g_relative_error",)

    @classmethod
    def get_modified_defaults(cls, defaults: dict, input_options: Mapping[str, Any] = {}) -> dict:
        defaults = super().get_modified_defaults(defaults, input_options)
        names = input_options.get("samples", defaults["samples"])
        names = names if isinstance(names, list | tuple) else [names]
        edges = [
            entry["bin"][1]
            for key, entry in published().items()
            if key in names and key.startswith(cls._kinds)
        ]
        return {**defaults, "params": central_red_parameters(edges)}


class Zehavi2011Threshold(_Zehavi2011):
    r"""w_p and n_g of SDSS DR7 galaxies brighter than a threshold \cite{Zehavi:2011}."""

    _kinds = ("threshold_",)

    def _samples(self, thresholds: Sequence[Threshold]) -> list[Sample]:
        if not self._measurements:
            if isinstance(thresholds[0], str) or thresholds[0] > 0:
                raise HodsimError(
                    f"The SDSS thresholds are absolute magnitudes, such as -20, not {thresholds[0]}."
                )
            self._load([f"threshold_{tag(threshold)}" for threshold in thresholds])
        if len(self._measurements) > 1:
            self.mpi_warning("Threshold samples share galaxies, but are treated as independent here.")
        return super()._samples(thresholds)


def is_sdss(likelihood: object) -> bool:
    """Whether a likelihood is one of these."""
    return isinstance(likelihood, _Zehavi2011)
