"""How `HaloClustering` asks another Theory for tables."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from .._errors import HodsimError
from ..model.predictor import Predictor
from ..model.sample import Sample
from ..tables.table import HaloTable

#: Rescaled distances stay within this factor for Ω_m from 0.18 to 0.45 against 0.25 to 0.35, up to z = 1.5.
_LARGEST_STRETCH = 1.35


@dataclass(eq=False)
class TableRequest:
    """The option of the requirement ``halo_tables``. It grows with each sample until the provider is given.

    The supplier calls ``prepare`` on each new set of tables and keeps the result with them, so that Cobaya
    counts that work as slow and caches it. A redshift of None stands for the supplier's own.
    """

    prepare: Callable[[Mapping[float | None, HaloTable]], Predictor]
    sample_redshifts: bool
    rescale_distances: bool
    redshifts: set[float | None] = field(default_factory=set)
    r_min: float = 0.3
    r_max: float = 40.0
    #: Whether any sample is lensing.
    matter: bool = False
    #: Set by the supplier.
    supplier: Any = None

    def redshift_of(self, sample: Sample) -> float | None:
        """The key of ``sample``'s table."""
        if self.sample_redshifts and sample.redshift is None:
            raise HodsimError(
                f"sample_redshifts needs the redshift of {sample.name}. Give it with the sample, or turn the "
                "option off."
            )
        return sample.redshift if self.sample_redshifts else None

    def include(self, samples: Iterable[Sample]) -> None:
        """Make sure that the tables will serve ``samples``."""
        for sample in samples:
            self.redshifts.add(self.redshift_of(sample))
            self.matter |= sample.is_lensing
            stretch = (
                min(1.02 + 0.6 * (sample.redshift or 0), _LARGEST_STRETCH) if self.rescale_distances else 1
            )
            self.r_min = min(self.r_min, min(sample.binning.lower) / stretch / 2)
            self.r_max = max(self.r_max, sample.binning.reach * stretch)
