"""Tables that follow the cosmology, interpolated between a user's own."""

from dataclasses import asdict
from glob import glob
from pathlib import Path
from typing import Any

from .._component import logged
from .._errors import HodsimError
from ..tables.grid import InterpolatedTables
from ..tables.storage import load_table
from ..tables.table import HaloTable
from .table_theory import TableTheory


class TableGrid(TableTheory):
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
