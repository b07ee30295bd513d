"""What was taken from a simulation's files, in words."""

import math
from collections.abc import Mapping

from ...tables.facts import Facts
from .catalogue import Catalogue, Columns
from .columns import ALL_ROLES, VECTORS


def end_rows(rows: Columns) -> dict[str, list[str]]:
    """The first and the last value of each column, as the file has them."""
    return {
        role: [
            f"{value:.7g}" if isinstance(value, float) else str(value)
            for value in rows[role][[0, -1]].tolist()
        ]
        for role in ALL_ROLES
        if role in rows
    }


def column_table(file: Catalogue, ends: Mapping[str, list[str]], units: Mapping[str, str]) -> list[str]:
    """A line for each column that was read, under one of headings."""
    names = {part: name for role, name in file.names.items() for part in VECTORS.get(role, (role,))}
    table = [["role", "column", "unit", "first row", "last row"]]
    for role, values in ends.items():
        unit = units.get(role, "(not used)" if ALL_ROLES[role].kind else "")
        table.append([role, names[role] or "(by number)", unit, *values])
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in table]


def facts_line(facts: Facts) -> str:
    """The box, the redshift and the cosmology."""
    known = [
        f"{name} {round(facts[name], 9) + 0:.6g}"
        for name in ("redshift", "Omega_m", "h")
        if not math.isnan(facts[name])
    ]
    return ", ".join([f"box {facts['box_size']:g} Mpc/h", *known])
