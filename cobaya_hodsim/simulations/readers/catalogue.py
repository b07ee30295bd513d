"""One file of a halo catalogue, whatever its format."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np

from ..._errors import HodsimError
from .columns import ALL_ROLES, Choice, ColumnMap, bracket_in, plain_name
from .formats import PARTICLE_COUNT, VELOCITY_A, Format
from .header import Header
from .units import Unit, find_units, parse_unit

Columns = dict[str, np.ndarray]


class Catalogue(ABC):
    """Making one reads the header only.

    ``names`` has the chosen columns' names by role, and is empty for a piece without haloes or columns.
    ``units`` has the units that the file states for them. ``volume`` is that of the piece of the box, if the
    file says that it is one. A box that is stated without a unit is in that of the positions if
    ``box_like_positions``, and else in Mpc/h.
    """

    header: Header
    format = Format()
    volume: float | None = None
    box_like_positions = True

    def __init__(self, name: str, columns: ColumnMap) -> None:
        self.name, self._asked = name, columns
        self.names: dict[str, str] = {}
        self.units: dict[str, Unit] = {}
        self.notes: list[str] = []
        self._chosen: dict[str, int] = {}

    @property
    def mass_role(self) -> str:
        return "mass" if "mass" in self.names else "log_mass"

    @abstractmethod
    def blocks(self, progress: bool = False) -> Iterator[Columns]:
        """The chosen columns by role, in the file's units, some rows at a time. Vectors come by component."""

    def _choose(self, names: Sequence[str]) -> None:
        choice = Choice(names, self._asked, self.name)
        self._chosen, self.format, self.notes = choice.index, choice.format, choice.notes
        self.names = {role: names[index] for role, index in self._chosen.items()}

    def _unfit(self, role: str, cause: str) -> None:
        """Refuse a column; or go on without it, if it is optional and was only found by its name."""
        if role in self._asked or not ALL_ROLES[role].optional:
            raise HodsimError(
                f"{cause}. Choose another column{f' with --columns {role}=NAME' * (role != 'secondary')}."
            )
        self.notes.append(f"{cause}, so it is not used as {role}.")
        del self._chosen[role], self.names[role]

    def _find_unit(self, role: str, column: Header, in_comments: Unit | None = None) -> None:
        """Keep the unit that is stated nearest to a column: in its name, its attributes or the header."""
        name, kind = self.names[role], ALL_ROLES[role].kind
        if not kind or PARTICLE_COUNT.fullmatch(plain_name(name)):
            return
        bracket = bracket_in(name)
        if (
            find_units(bracket)
            or re.search("unit|sun|pc", bracket.lower())
            or parse_unit(bracket, kind).understood
        ):
            self.units[role] = parse_unit(bracket, kind)
        elif unit := self.header.unit(kind, column, VELOCITY_A.get(plain_name(name), 0)) or in_comments:
            self.units[role] = unit
