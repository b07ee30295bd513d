"""From the units and the frame that a file or its user states, to comoving units with h."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from .._errors import HodsimError, check_choice, number, positive
from .file_table import Choice, FileTable, Note, Pick
from .labels import STATISTICS, Label, label_of, words_of
from .remarks import RANGE_OF_RADII, check_stated, frames_stated, stated
from .units import MPC_H, UNIT_LIKE, Unit, frames_in, parse_unit, units_in

#: Words of a remark that is about the whole file.
_GENERAL = re.compile(
    r"\b(?:(?:b|length_)?units?|all|everything|distances|lengths|radii|separations|scales|edges|bins|cov\w*|matrix|correlation)\b"
    r"|^\W*(?:in|comoving|physical|proper|\W)*$",
    re.IGNORECASE,
)
#: Lengths whose unit says nothing about the columns, and those whose unit is a hint at most.
_FOREIGN = re.compile(r"(?:softening|half.(?:light|mass)|aperture|virial|smoothing)[^,;.]*$", re.IGNORECASE)
_RELATED = re.compile(r"box|volume|(?<![a-z])pi(?:max)?(?![a-z])|π", re.IGNORECASE)
#: Hints that the lengths are in Mpc.
_WITHOUT_H = re.compile(
    rf"\b(?:no|without) (?:factors? of |little )h\b|little_?h\W+(?:false|no)\b|{RANGE_OF_RADII}Mpc(?!\W{{0,3}}h|\w)",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Convention:
    """What the user says of a file. ``units`` is that of its lengths, or a list: of its radii and of its values."""

    statistic: str = "w_p"
    units: str | Sequence[str] | None = None
    frame: str | None = None
    fiducial_h: float | None = None
    redshift: float | None = None

    def __post_init__(self) -> None:
        check_choice("statistic", self.statistic, STATISTICS)
        check_choice("frame", self.frame or "comoving", ("comoving", "physical"))
        if self.fiducial_h is not None and positive("fiducial_h", self.fiducial_h) > 2:
            raise HodsimError(f"fiducial_h is {self.fiducial_h}, but must be H0 / (100 km/s/Mpc), as in 0.7.")

    def given_units(self) -> dict[str, Unit]:
        """By family of columns."""
        targets = {"radius": MPC_H, "value": STATISTICS[self.statistic].unit}
        is_list = isinstance(self.units, list | tuple)
        texts = list(self.units or ()) if is_list else [self.units] * 2
        given = {
            family: unit
            for family, unit in zip(targets, map(parse_unit, map(str, texts)), strict=False)
            if unit and unit.dimension == targets[family].dimension
        }
        if self.units is not None and not (len(given) == len(texts) == 2 if is_list else given):
            raise HodsimError(
                f"units is {self.units!r}, but must be one unit, as in Mpc, or those of the radii and of the values, "
                f"as in [kpc/h, {targets['value'].text}]."
            )
        return given


def _is_subject(label: Label) -> bool:
    """Whether a word of a sentence stands for a column, unlike "high" or "pi_max"."""
    return bool(label.statistic) or (
        label.role in ("radius", "edge_low", "edge_high", "error") and not label.partial
    )


class _Statement(NamedTuple):
    place: str
    text: str
    is_sure: bool = True  # that it is about the columns


class Converter:
    """The factors that take the chosen columns of a table, and the files that go with it, to internal units."""

    def __init__(self, table: FileTable, choice: Choice, convention: Convention) -> None:
        self.table, self.choice, self.convention = table, choice, convention
        self.statistic = STATISTICS[convention.statistic]
        self.targets = {"radius": MPC_H, "value": self.statistic.unit}
        self.power = choice["value"].label.power
        self._given = convention.given_units()
        radius, value = self._stated("radius"), self._stated("value")
        self.is_assumed = radius is None and value is None
        radius = radius or self._implied("radius", value)
        value = value or self._implied("value", radius)
        is_product = value.dimension != self.statistic.unit.dimension
        #: Those of r_p and of the statistic itself.
        self.units = {"radius": radius, "value": value * radius ** (-self.power * is_product)}
        self.frames = {family: self._frame(family) for family in self.targets}

    def _target(self, family: str, power: int = 0) -> Unit:
        return self.targets[family] * MPC_H**power

    def _labels(self, family: str) -> list[Pick]:
        """The columns that are in the unit of the radii or of the values."""
        picks = [
            pick for pick in self.choice.values() if (pick.label.family == "radius") == (family == "radius")
        ]
        return sorted(picks, key=lambda pick: pick.label.role != family)

    def _remarks(
        self, notes: Iterable[Note], family: str, dimensions: set[tuple[float, float]]
    ) -> list[_Statement]:
        """The units that sentences give for a family of columns or, failing that, for the whole file."""
        own, general = [], []
        for note in notes:
            if _WITHOUT_H.search(note.text):
                general.append(_Statement(note.place, "Mpc", is_sure=False))
            if not UNIT_LIKE.search(note.text):
                continue
            suffixes = [
                (word, label_of(word).unit) for word in words_of(note.text)[:200] if label_of(word).role
            ]
            for lead, text in [*units_in(note.text), *(item for item in suffixes if parse_unit(item[1]))]:
                if _FOREIGN.search(lead[-200:]):
                    continue
                labels = [label_of(re.sub(r"_?units?\b|[:=]", "", word)) for word in words_of(lead)]
                families = {label.family.replace("error", "value") for label in labels if _is_subject(label)}
                unit = parse_unit(text)
                if family in families and (unit.dimension in dimensions if unit else family == "radius"):
                    own.append(_Statement(note.place, text))
                elif not families and unit and unit.dimension in dimensions:
                    is_general = _GENERAL.search(lead) and not _RELATED.search(lead)
                    general.append(_Statement(note.place, text, bool(is_general)))
                elif not unit and "pc" in text:
                    general.append(_Statement(note.place, text, is_sure=False))
        return own or [item for item in general if item.is_sure] or general

    def _stated(self, family: str) -> Unit | None:
        """The unit that the columns, the remarks or the user give for a family."""
        powers = {0, self.power} if family == "value" else {0}
        dimensions = {self._target(family, power).dimension for power in powers}
        remarks = self._remarks(self.table.notes, family, dimensions)
        statements = [
            _Statement(f"{self.table.header or self.table.path}, {self.table.describe(column)}", label.unit)
            for column, label in self._labels(family)
            if label.unit and not label.spread and (label.power in powers)
        ][:1]
        if statements and (unit := parse_unit(statements[0].text)):
            # A remark may contradict it: formats that have no unit for h leave that to the description.
            remarks = [
                item
                for item in remarks
                if item.is_sure and (other := parse_unit(item.text)) and other.dimension == unit.dimension
            ]
        units = {parse_unit(item.text): item for item in [*remarks, *statements]}
        for unit, item in units.items():
            if re.search("deg|arc|rad", item.text) or (unit and unit.dimension not in dimensions):
                name = "r_p" if family == "radius" else self.statistic.symbol
                raise HodsimError(
                    f"{item.place}: {item.text} is no unit of {name}. Check that it is the right column, and convert "
                    f"it to {self.targets[family].text}."
                )
        sure = [unit for unit, item in units.items() if item.is_sure]
        if given := self._given.get(family):
            rivals = [units[unit] for unit in sure if unit and unit.dimension == given.dimension]
            if rivals and given not in sure:
                raise HodsimError(
                    f"{rivals[0].place} says {rivals[0].text}, but units says {given.text}. "
                    "Leave units out or make it agree. A unit without h that assumes H0 = 100 needs only fiducial_h: 1."
                )
            return given
        if None in sure or len(sure) > 1 or (not sure and set(units) - {self.targets[family]}):
            said = "; ".join(f"{item.place} says {item.text}" for item in units.values())
            raise HodsimError(
                f"{said}, which leaves the unit of the columns unclear. Give it, as in units: [RADII, VALUES], with "
                f"units such as Mpc/h or {self.statistic.unit.text.replace('Mpc/h', 'kpc')}."
            )
        return sure[0] if sure else None

    def _implied(self, family: str, other: Unit | None) -> Unit:
        """The unit of a silent family, from that of the other."""
        defaults = (
            [MPC_H] if family == "value" else [self._target("value"), self._target("value", self.power)]
        )
        if other is None or other in defaults:
            return self.targets[family]
        if self.statistic.unit == MPC_H and abs(other.decades) < 0.5 and other.length:
            return other ** (1 / other.length)  # Mpc, with or without h
        raise HodsimError(
            f"{self.table.path} has a column in {other.text}, and gives no unit for the "
            f"{'radii' if family == 'radius' else 'values'}. Give both, as in units: [RADII, VALUES]."
        )

    def _frame(self, family: str) -> str:
        """What a family's own columns say, or else the other's, or else the remarks."""
        said = {name: frames_in(unit.text) for name, unit in self.units.items()}
        for name in said:
            for column, label in self._labels(name):
                said[name] |= frames_in(f"{self.table.columns[column].name} {label.unit}")
        frames = said[family] or frames_stated(self.table.notes) or said["radius"] | said["value"]
        given = self.convention.frame
        if given and frames and given not in frames:
            raise HodsimError(
                f"{self.table.path} is in {min(frames)} units, but frame is {given}. Leave frame out."
            )
        if len(frames) > 1 and not given:
            raise HodsimError(
                f"{self.table.path} leaves it unclear whether it is comoving or physical. Say which, with "
                "frame: comoving or frame: physical."
            )
        return given or min(frames, default="comoving")

    def _needed(self, option: str, why: str, example: str) -> float:
        """An option that a conversion needs. The file's own value is only suggested: it may be a simulation's."""
        if (value := getattr(self.convention, option)) is not None:
            return number(option, value)
        for note, said in stated(self.table.notes, option)[:1]:
            example = f". {note.place} suggests {option}: {said:g}"
        raise HodsimError(f"{self.table.path} {why}{example}.")

    def factor(self, family: str, unit: Unit, power: int = 0) -> float:
        """What multiplies r_p^``power`` × a radius or a value that is in ``unit``."""
        target = self._target(family, power)
        factor = 10.0 ** (unit.decades - target.decades)
        if unit.h != target.h:
            h = self._needed(
                "fiducial_h",
                f"has numbers in {unit.text}, and the model works in {target.text}. Give the h that its distances "
                "were computed with",
                ", as in fiducial_h: 0.7 (1 if they were for H0 = 100)",
            )
            check_stated(self.table.notes, "fiducial_h", h, 0.01 * h)
            factor *= h ** (unit.h - target.h)
        is_physical = {name: frame == "physical" for name, frame in self.frames.items()}
        if lengths := self.targets[family].length * is_physical[family] + power * is_physical["radius"]:
            why = "is in physical units, and the model's are comoving. Give the sample's redshift"
            factor *= (1 + self._needed("redshift", why, "")) ** lengths
        return factor

    def column(self, label: Label) -> tuple[Unit, float]:
        """The unit of a column, and its `factor`."""
        family = "radius" if label.family == "radius" else "value"
        own = parse_unit(label.unit) if label.unit else None
        if own and label.spread == "variance" and own.dimension != self.targets[family].dimension:
            own **= 0.5
        firsts = [parse_unit(other.unit) for _, other in self._labels(family) if other.unit][:1]
        if own is None or (own in firsts and own.dimension == self.targets[family].dimension):
            own = self.units[family]  # as `_stated` settled it
        if own.dimension == self.targets[family].dimension:
            own *= self.units["radius"] ** label.power
        is_unknown = label.unit and not parse_unit(label.unit) and family not in self._given
        if is_unknown or own.dimension != self._target(family, label.power).dimension:
            raise HodsimError(
                f"{self.table.path}: {label.unit} does not suit the {label.family}. Correct the unit."
            )
        return own, self.factor(family, own, label.power)

    def companion(self, notes: Sequence[Note], family: str, degree: int = 1) -> tuple[float, int] | None:
        """The factor and the power of r_p for another file, if it states a unit of its own.

        Its numbers go as the family's to the power ``degree``: 2 for a covariance, −2 for its inverse.
        """
        for note in notes:
            if (frames := frames_stated([note])) and self.frames[family] not in frames:
                raise HodsimError(
                    f"{note.place} speaks of {min(frames)} units, but {self.table.path} is taken as "
                    f"{self.frames[family]}. Write both in one frame; if they are, say which with frame."
                )
        roots = {
            (self._target(family, power) ** n).dimension: (1 / n, power)
            for n in (1, degree)
            for power in ((0, 1) if family == "value" else (0,))
            if n == degree or not power
        }
        statements = self._remarks(notes, family, set(roots))
        units = {unit: item for item in statements if (unit := parse_unit(item.text))}
        found = {(unit ** roots[unit.dimension][0], roots[unit.dimension][1]) for unit in units}
        if not statements or (found == {(self.units[family], 0)} and not (family == "value" and self.power)):
            return None
        if len(found) != 1 or not statements[0].is_sure:
            raise HodsimError(
                f"{statements[0].place} says {statements[0].text}, and it is unclear whether the numbers are in that. "
                "Keep one remark on units, as in '# units: Mpc/h', or none if they are those of the data."
            )
        ((unit, power),) = found
        return self.factor(family, unit, power), power
