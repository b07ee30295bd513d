"""What the Theories share that supply `HaloClustering` with a table for the current cosmology."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from typing import Any, NamedTuple

from cobaya.theories.cosmo import BoltzmannBase
from cobaya.theory import Provider, Theory

from .._component import Recorded, logged
from .._errors import HodsimError, check_choice, number
from ..model.cosmology import Cosmology
from ..model.predictor import Predictor
from ..tables.table import HaloTable
from ..tables.validity import OutsideRange
from ._cosmology_parameters import NAMES, known_from, resolve, ways_to_give
from ._table_request import TableRequest

#: Derived parameters that both CAMB and CLASS give under these names.
_FROM_BOLTZMANN = ("H0", "omegam", "sigma8")
KEYS = tuple(field.name for field in fields(Cosmology))


class Supply(NamedTuple):
    """The result at one cosmology. ``table`` gives the table at the lowest redshift."""

    cosmology: Cosmology
    predictor: Predictor
    table: Callable[[], HaloTable]


class TableTheory(Recorded, Theory):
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

    def _supply(self, cosmology: dict[str, float]) -> Supply:
        tables = self._tables(cosmology)
        first = tables[0]
        return Supply(first.cosmology, self._predictor(tables), lambda: first)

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
        return [f"table_{key}" for key in KEYS]

    def must_provide(self, **requirements: Any) -> dict[str, Any] | None:
        super().must_provide(**requirements)
        self._wanted += [key for key in KEYS if f"table_{key}" in requirements]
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
