"""The Cobaya Theories that supply `HaloClustering` with a table for the current cosmology."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, fields, replace
from glob import glob
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from cobaya.theories.cosmo import BoltzmannBase
from cobaya.theory import Provider, Theory

from .._component import Recorded, logged
from .._errors import HodsimError, check_choice, number
from ..emulator.build import Recipe, build_table, check_redshift
from ..emulator.haloes import INTERPOLATIONS, EmulatedHaloes, sigma_8_from_amplitude
from ..emulator.lattice import AXES, lattice_cosmology, lattice_point
from ..emulator.loading import dark_emulator
from ..model.cosmology import Cosmology
from ..model.lattice import ModelLattice
from ..model.predictor import Predictor
from ..tables.grid import InterpolatedTables
from ..tables.storage import load_table
from ..tables.table import HaloTable
from ..tables.validity import OutsideRange
from ._cosmology_parameters import NAMES, NEUTRINO_MASS, first_given, known_from, resolve, ways_to_give
from ._table_request import TableRequest

#: Derived parameters that both CAMB and CLASS give under these names.
_FROM_BOLTZMANN = ("H0", "omegam", "sigma8")
_KEYS = tuple(field.name for field in fields(Cosmology))


class _Supply(NamedTuple):
    """The result at one cosmology. ``table`` gives the table at the lowest redshift."""

    cosmology: Cosmology
    predictor: Predictor
    table: Callable[[], HaloTable]


class _TableTheory(Recorded, Theory):
    cosmology_from: str
    redshift: float | None

    #: V_sim of the tables.
    volume: float
    #: The fields of `Cosmology` that the tables depend on.
    _needs: Sequence[str]

    def _check_redshift(self, redshift: float) -> None:
        raise NotImplementedError

    def _tables(self, cosmology: dict[str, float]) -> list[HaloTable]:
        """One for each of `_redshifts`."""
        raise NotImplementedError

    def _predictor(self, tables: list[HaloTable]) -> Predictor:
        assert self._request is not None
        return self._request.prepare(dict(zip(self._redshifts, tables, strict=True)))

    def _supply(self, cosmology: dict[str, float]) -> _Supply:
        tables = self._tables(cosmology)
        first = tables[0]
        return _Supply(first.cosmology, self._predictor(tables), lambda: first)

    def initialize(self) -> None:
        check_choice("cosmology_from", self.cosmology_from, ("parameters", "boltzmann"))
        self._direct = self.cosmology_from == "parameters"
        #: That of samples which are not taken at their own.
        self.usual_redshift = None if self.redshift is None else number("redshift", self.redshift)
        self._request: TableRequest | None = None
        self._wanted: list[str] = []
        self._said: set[str] = set()

    def _warn_once(self, topic: str, message: str) -> None:
        if topic not in self._said:
            self._said.add(topic)
            self.log.warning("%s This is said only once.", message)

    def get_can_support_params(self) -> list[str]:
        # CLASS takes only the parameters that no other component has claimed.
        return NAMES if self._direct else []

    def get_can_provide_params(self) -> list[str]:
        return [f"table_{key}" for key in _KEYS]

    def must_provide(self, **requirements: Any) -> dict[str, Any] | None:
        super().must_provide(**requirements)
        self._wanted += [key for key in _KEYS if f"table_{key}" in requirements]
        if "halo_tables" in requirements:
            self._request = request = requirements["halo_tables"]["request"]
            request.supplier = self
        # CAMB refuses sigma8 as an input unless something asks for a result of the power spectrum.
        return None if self._direct else {**dict.fromkeys(_FROM_BOLTZMANN), "sigma8_z": {"z": [0.0]}}

    def _check_parameters(self, known: set[str]) -> None:
        if missing := [key for key in self._needs if key not in known]:
            way_out = ", or take them from CAMB or CLASS with `cosmology_from: boltzmann`" * self._direct
            raise HodsimError(f"The cosmology lacks {ways_to_give(missing)}. Add them to params{way_out}.")

    @logged
    def initialize_with_params(self) -> None:
        if self._direct:
            self._check_parameters(known_from(self.input_params))

    def _check_sharing(self, code: BoltzmannBase) -> None:
        """Refuse the two ways in which reading the parameters ourselves would trip a Boltzmann code."""
        lost = [name for name in self.input_params if name not in code.input_params]
        if code.get_allow_agnostic() and lost:
            cause = f"would not receive {', '.join(lost)} if they were taken here too"
        elif "sigma8" in code.input_params and not getattr(code, "needs_perts", True):
            cause = "refuses sigma8 when nothing asks for its power spectrum"
        else:
            return
        raise HodsimError(f"{code.get_name()} {cause}. Set `cosmology_from: boltzmann`.")

    @logged
    def initialize_with_provider(self, provider: Provider) -> None:
        super().initialize_with_provider(provider)
        if self._request is None:
            raise HodsimError("Nothing uses these tables. Set `table: provided` in HaloClustering.")
        self._states.clear()  # `Model.add_requirements` may have added samples
        self._settings: dict[str, Any] = {}
        for code in provider.model.theory.values():
            if isinstance(code, BoltzmannBase):
                self._settings |= code.extra_args
                self._check_sharing(code)
        if not self._direct:
            self._check_parameters(
                known_from([*_FROM_BOLTZMANN, *self._settings, *provider.model.input_params])
            )
        self._redshifts: dict[float | None, float] = {}
        for wanted in self._request.redshifts:
            redshift = self.usual_redshift if wanted is None else wanted
            if redshift is None:
                raise HodsimError("Set `redshift` here, or `sample_redshifts: true` in HaloClustering.")
            self._check_redshift(redshift)
            self._redshifts[wanted] = redshift
        self._redshifts = dict(sorted(self._redshifts.items(), key=lambda item: item[1]))

    def _cosmology(self, params: Mapping[str, float]) -> dict[str, float]:
        if self._direct:
            return resolve({**self._settings, **params})
        H0, Omega_m, sigma_8 = self.provider.get_param(_FROM_BOLTZMANN)
        inputs = {name: self.provider.params[name] for name in self.provider.model.input_params}
        return resolve({**self._settings, **inputs, "H0": H0}) | {"Omega_m": Omega_m, "sigma_8": sigma_8}

    @logged
    def calculate(self, state: dict, want_derived: bool = True, **params: float) -> bool:
        try:
            state["halo_tables"] = supply = self._supply(self._cosmology(params))
        except OutsideRange as error:
            self._warn_once("range", f"{error} The posterior is zero there.")
            return False
        # Always filled, or Cobaya would not reuse this state for a call that wants derived parameters.
        state["derived"] = {f"table_{key}": getattr(supply.cosmology, key) for key in self._wanted}
        return True

    def get_can_provide(self) -> list[str]:
        return ["halo_tables"]


class DarkQuest(_TableTheory):
    r"""Halo statistics at the current cosmology, from the Dark Quest emulator \cite{Nishimichi:2019}."""

    interpolation: str
    lattice: bool
    exclusion: str
    log_mass_min: float
    r_step: float

    _needs = _KEYS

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
        self._lattice: ModelLattice | None = None
        if not self.lattice:
            return
        constants = {**self._settings, **provider.model.parameterization.constant_params()}
        baryons, n_s = (first_given(constants, key) for key in ("ombh2", "n_s"))
        if baryons is None or n_s is None:
            self.mpi_info("No lattice, as ombh2 and ns are not both fixed: each cosmology is built in full.")
        else:
            self._lattice = ModelLattice(
                AXES, lambda point: self._predictor(self._build(lattice_cosmology(point, baryons, n_s)))
            )

    def _complete(self, cosmology: dict[str, float]) -> Cosmology:
        shape = [cosmology[key] for key in _KEYS[:-1]]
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

    def _supply(self, cosmology: dict[str, float]) -> _Supply:
        if self._lattice is None:
            return super()._supply(cosmology)
        whole = self._complete(cosmology)
        return _Supply(whole, self._lattice(lattice_point(whole)), lambda: self._build(whole)[0])


class TableGrid(_TableTheory):
    """Halo statistics at the current cosmology, interpolated between your own tables."""

    tables: Any
    parameters: Any

    @logged
    def initialize(self) -> None:
        super().initialize()
        patterns = [self.tables] if isinstance(self.tables, str) else self.tables
        if not isinstance(patterns, list | tuple):
            raise HodsimError(
                f"tables is {self.tables!r}, but must list table files, or patterns like grid/*.h5."
            )
        paths = []
        for pattern in (str(Path(str(item)).expanduser()) for item in patterns):
            paths += sorted(glob(pattern)) or [pattern]  # noqa: PTH207 (Path.glob refuses absolute patterns)
        names = [self.parameters] if isinstance(self.parameters, str) else self.parameters
        if not isinstance(names, list | tuple | None):
            raise HodsimError(f"parameters is {names!r}, but must be a list such as [Omega_m, sigma_8].")
        self._grid = InterpolatedTables([load_table(path) for path in dict.fromkeys(paths)], names)
        self._needs, self.volume = self._grid.parameters, self._grid.volume
        if self.usual_redshift is None and len(self._grid.redshifts) == 1:
            self.usual_redshift = float(self._grid.redshifts[0])
        self._record(table_hash=self._grid.fingerprint)

    def _check_redshift(self, redshift: float) -> None:
        self._grid.redshift_weights(redshift)

    def _tables(self, cosmology: dict[str, float]) -> list[HaloTable]:
        tables = self._grid.at(cosmology, list(self._redshifts.values()))
        for key, value in asdict(tables[0].cosmology).items():
            if key not in self._needs and abs(cosmology.get(key, value) / value - 1) > 0.01:
                self._warn_once(
                    key,
                    f"{key} is {cosmology[key]:.4g} in the run but {value:.4g} in the tables. It is not a "
                    "parameter of the grid, so the clustering does not follow it.",
                )
        return tables
