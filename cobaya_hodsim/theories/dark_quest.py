"""Tables that follow the cosmology, from the Dark Quest emulator."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from importlib.metadata import version

import numpy as np
from cobaya.theory import Provider

from .._component import logged
from .._errors import HodsimError, check_choice, number
from ..emulator.build import Recipe, build_table, check_redshift
from ..emulator.haloes import INTERPOLATIONS, EmulatedHaloes, sigma_8_from_amplitude
from ..emulator.lattice import AXES, lattice_cosmology, lattice_point
from ..emulator.loading import dark_emulator
from ..model.cosmology import Cosmology
from ..model.lattice import ModelLattice
from ..tables.table import HaloTable
from ..tables.validity import OutsideRange
from ._cosmology_parameters import NEUTRINO_MASS, first_given
from .table_theory import KEYS, Supply, TableTheory


class DarkQuest(TableTheory):
    r"""Halo statistics at the current cosmology, from the Dark Quest emulator \cite{Nishimichi:2019}."""

    interpolation: str
    lattice: bool
    exclusion: str
    log_mass_min: float
    r_step: float

    #: What serves a batch of cosmologies, if there is a lattice.
    model_lattice: ModelLattice | None

    _needs = KEYS

    @logged
    def initialize(self) -> None:
        super().initialize()
        check_choice("interpolation", self.interpolation, INTERPOLATIONS)
        if self.lattice and self.interpolation != "quadratic":
            raise HodsimError(
                "The lattice is too coarse for the emulator's ripples: set `interpolation: quadratic`."
            )
        self._recipe = Recipe(
            exclusion=self.exclusion,
            log_mass_min=number("log_mass_min", self.log_mass_min),
            r_step=number("r_step", self.r_step),
        )
        self.volume = self._recipe.volume
        dark_emulator()
        self._record(dark_emulator=version("dark-emulator"))

    def _check_parameters(self, known: set[str]) -> None:
        if self._direct and {"sigma_8", "A_s"} <= known:
            raise HodsimError("The amplitude is given twice, as sigma8 and as As. Keep one of the two.")
        super()._check_parameters(known | {"sigma_8"} if "A_s" in known else known)

    def _check_redshift(self, redshift: float) -> None:
        check_redshift(redshift)

    @logged
    def initialize_with_provider(self, provider: Provider) -> None:
        super().initialize_with_provider(provider)
        assert self._request is not None
        self._recipe = replace(
            self._recipe,
            r_min=max(self._request.r_min, 1e-3),
            r_max=max(self._request.r_max, Recipe.r_max),
            matter=self._request.matter,
        )
        self.model_lattice = None
        if not self.lattice:
            return
        constants = {**self._settings, **provider.model.parameterization.constant_params()}
        baryons, n_s = (first_given(constants, key) for key in ("ombh2", "n_s"))
        if baryons is None or n_s is None:
            self.mpi_info("No lattice, as ombh2 and ns are not both fixed: each cosmology is built in full.")
        else:
            self.model_lattice = ModelLattice(
                AXES, lambda point: self._predictor(self._build(lattice_cosmology(point, baryons, n_s)))
            )

    def _complete(self, cosmology: dict[str, float]) -> Cosmology:
        shape = [cosmology[key] for key in KEYS[:-1]]
        if abs(cosmology.get("mnu", NEUTRINO_MASS) - NEUTRINO_MASS) > 0.005:
            fixed = f"mnu is {cosmology['mnu']:g} eV, but the emulator's is fixed at {NEUTRINO_MASS}"
            if "sigma_8" not in cosmology:
                raise HodsimError(
                    f"{fixed}, so it cannot turn As into sigma8. Give sigma8, or set `cosmology_from: boltzmann`."
                )
            self._warn_once(
                "mnu", f"{fixed}: the difference counts as cold matter, at the same Omega_m and sigma_8."
            )
        sigma_8 = (
            cosmology["sigma_8"]
            if "sigma_8" in cosmology
            else sigma_8_from_amplitude(cosmology["A_s"], *shape)
        )
        return replace(Cosmology(*shape), sigma_8=sigma_8)

    def _build(self, cosmology: Cosmology) -> list[HaloTable]:
        haloes = EmulatedHaloes(cosmology, self.interpolation)
        return [build_table(haloes, redshift, self._recipe) for redshift in self._redshifts.values()]

    def _tables(self, cosmology: dict[str, float]) -> list[HaloTable]:
        return self._build(self._complete(cosmology))

    def place_on_lattice(self, params: Mapping[str, float]) -> Sequence[float]:
        """Where these input parameters are on its axes; NaN outside the emulator's range."""
        try:
            return lattice_point(self._complete(self._cosmology(params)))
        except OutsideRange as error:
            self._warn_once("range", f"{error} The posterior is zero there.")
            return [np.nan] * len(AXES)

    def _supply(self, cosmology: dict[str, float]) -> Supply:
        if self.model_lattice is None:
            return super()._supply(cosmology)
        whole = self._complete(cosmology)
        return Supply(whole, self.model_lattice.at(lattice_point(whole)), lambda: self._build(whole)[0])
