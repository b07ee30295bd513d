"""What `measure_table` is asked for."""

from dataclasses import dataclass

import numpy as np

from .._errors import HodsimError
from .._types import Array
from ..tables.storage import MAX_TABLE_VALUES


@dataclass(frozen=True, kw_only=True)
class MeasureOptions:
    """How to measure; ``hodsim table measure --help`` explains each. ``log_mass`` is (low, high, step)."""

    log_mass: tuple[float, float, float]
    r_max: float
    r_min: float = 0.01
    shells_per_dex: int = 25
    particles_per_halo: int = 50
    exclusion: float = 1.0
    tolerance: float = 0.005
    seed: int = 0
    split: str | None = None
    matter: bool = False

    def __post_init__(self) -> None:
        low, high, step = self.log_mass
        bins = (high - low) / step if step > 0 else 0
        if not (0 < low < high < 20 and 0.5 < bins < 1e9 and abs(bins - round(bins)) < 1e-6):
            raise HodsimError(
                f"--log-mass is {low:g} {high:g} {step:g}, but must be LO HI STEP in log10(M_sun/h), with a "
                "whole number of steps from LO up to HI, as in 10.6 15.5 0.1."
            )
        limits = {
            "r_min": (1e-6, 1e3),
            "r_max": (2 * self.r_min, 1e5),
            "shells_per_dex": (1, 1000),
            "particles_per_halo": (1, 10**6),
            "exclusion": (0, 10),
            "tolerance": (0, 0.1),
            "seed": (0, 2**63 - 1),
        }
        for name, (least, most) in limits.items():
            if not least <= (value := getattr(self, name)) <= most:
                flag = name.replace("_", "-")
                raise HodsimError(f"--{flag} is {value:g}, but must lie between {least:g} and {most:g}.")
        if self.split is not None and not (isinstance(self.split, str) and self.split.strip()):
            raise HodsimError(
                f"--split is {self.split!r}, but must be concentration or the name of a column."
            )
        if (20 if self.split else 4) * round(bins) ** 2 * len(self.r_edges) > MAX_TABLE_VALUES:
            raise HodsimError(
                f"{round(bins):,} mass bins and {len(self.r_edges) - 1} shells pass the limit of "
                f"{MAX_TABLE_VALUES:,} numbers in a table. Use a larger STEP, or fewer --shells-per-dex."
            )

    @property
    def log_mass_edges(self) -> Array:
        low, high, step = self.log_mass
        return np.linspace(low, high, round((high - low) / step) + 1).round(10)

    @property
    def r_edges(self) -> Array:
        """0, then equal steps in log r from ``r_min``, so that boxes share their edges, then ``r_max``."""
        steps = np.arange(max(np.log10(self.r_max / self.r_min) * self.shells_per_dex - 0.5, 1))
        return np.concatenate([[0], self.r_min * 10 ** (steps / self.shells_per_dex), [self.r_max]])
