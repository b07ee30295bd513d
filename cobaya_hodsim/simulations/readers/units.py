"""Units as files spell them, and the factors that give comoving Mpc/h, M_sun/h and peculiar km/s."""

import math
import re
from typing import NamedTuple

from ..._errors import HodsimError
from ...tables.facts import Facts

#: Our unit of each kind of quantity, and its size in cgs, leaving h aside.
OURS = {"length": "Mpc/h", "mass": "M_sun/h", "velocity": "km/s"}
CGS = {"length": 3.085678e24, "mass": 1.989e33, "velocity": 1e5}
_BASES = {
    "length": {"pc": 1e-6, "kpc": 1e-3, "mpc": 1.0, "gpc": 1e3, "cm": 1 / CGS["length"], "m": 100 / CGS["length"]},
    "mass": {"msun": 1.0, "g": 1 / CGS["mass"], "kg": 1e3 / CGS["mass"]},
    "velocity": {"km/s": 1.0, "m/s": 1e-3, "cm/s": 1e-5},
}  # fmt: skip
_SUN = r"m_?(?:\\odot|sun|solar|sol|⊙|☉)|sol(?:ar)?[ _]?mass(?:es)?"
_POWER = r"10(?:\^|\*\*|(?=\+))\(?([+-]?\d{1,2})\)?"
_NUMBER = rf"(?:{_POWER}|(\d{{1,30}}\.?\d{{0,30}}(?:e[+-]?\d{{1,2}})?))"
_INVERSE = r"(?:\^|\*\*)?\(?(?:-1|⁻¹)\)?"
_FRAME = r"co-?moving|physical|proper|peculiar"
# It takes in any h or divisor beside a unit, so that one that is not understood is not left out.
_MENTION = re.compile(
    rf"(?<![\w.^])(?P<number>{_NUMBER}[ *x×]{{0,3}})?(?:(?:{_FRAME}) )?(?:(?:1/)?h[-^*()\d⁻¹_]{{0,9}}[ *.]{{0,3}})?"
    rf"(?:(?P<length>[cp]?[kmg]?pc(?:cm)?)|(?P<mass>{_SUN})|"
    rf"(?P<velocity>[kc]?m[ *]?(?:sqrt\(a\))? ?/ ?s|km[ *.]?s{_INVERSE}))(?![a-gi-z])"
    rf"(?: ?/ ?\(?[a-z]\w*(?:\^\S+)?|[ *.(]{{0,3}}(?:h(?![a-z=:]| [=a-z])[-^*(\d⁻¹]*|sqrt\(a\)))*"
    rf"(?:[ ,(]{{1,3}}(?:{_FRAME})\b(?! (?!unit|and|{_FRAME})[a-z]))*",
    re.IGNORECASE,
)


def _without_markup(text: str) -> str:
    """Without LaTeX, and with h for its other spellings."""
    text = re.sub(r"\\(?:math|text)?rm ?|[${}]|little(?=h)", "", text).replace(" per h", "/h")
    return re.sub(r"\\[,; ]|~", " ", text)


def find_units(text: str) -> list[re.Match[str]]:
    """The units in a sentence. The groups ``length``, ``mass`` and ``velocity`` tell their kinds."""
    return list(_MENTION.finditer(_without_markup(text[:1000])))


class Unit(NamedTuple):
    """A value times ``scale`` × h^``h`` × a^``a`` is in our unit. ``scale`` is NaN if it is not understood."""

    name: str
    scale: float = 1.0
    h: float = 0
    a: float = 0

    @property
    def understood(self) -> bool:
        return 0 < self.scale < math.inf

    def factor(self, facts: Facts, file: str) -> float:
        """The factor for a simulation with these facts, or a refusal if one that it needs is not known."""
        if not self.understood:
            raise HodsimError(
                f"{file} states the unit {self.name}, which is not understood. Spell it like kpc/h, Mpc, "
                "1e10 Msun/h or km/s."
            )
        h, a = facts.get("h", math.nan), 1 / (1 + facts.get("redshift", math.nan))
        for value, power, lack, flag in (
            (h, self.h, "h", "--hubble"),
            (a, self.a, "the redshift", "--redshift"),
        ):
            if power and math.isnan(value):
                raise HodsimError(
                    f"{file} has the unit {self.name}, but does not state {lack}, which is needed to convert "
                    f"to comoving units with h. Give it with {flag}."
                )
        return self.scale * h**self.h * a**self.a


def parse_unit(text: str, kind: str) -> Unit:
    """The unit of a ``length``, ``mass`` or ``velocity`` in ``ckpc/h``, ``10^10 h^-1 Msun`` or ``km s-1``."""
    name = text.strip()[:80]
    name += ")" * (name.count("(") - name.count(")"))
    plain = re.sub(_SUN, "msun", _without_markup(name).lower()).replace("pccm", "pc")
    physical = re.search("physical|proper|(?<![a-z])p[kmg]pc", plain)
    if kind == "velocity" and re.search("co-?moving", plain):  # which may mean dx/dt, or a times that
        return Unit(name, math.nan)
    plain = re.sub(rf"{_FRAME}|log(?:10)?|dex|[\s\[\],]", "", plain).strip("()")
    scale = 1.0
    if number := re.match(_NUMBER + "(?!/h)x?", plain):
        scale, plain = float(f"1e{number[1]}" if number[1] else number[2]), plain[number.end() :]
    plain = re.sub(rf"^[*(]?(?:h{_INVERSE}|1/h)(.*)", r"\1/h", plain)
    plain = re.sub(r"[()*×·.]", "", re.sub(rf"([hs]){_INVERSE}", r"/\1", plain))
    base, root_a = re.subn("sqrta", "", re.sub("^[cp](?=[kmg]pc)", "", plain))
    scale *= _BASES[kind].get(base if kind == "velocity" else base.removesuffix("/h"), math.nan)
    if kind == "velocity":
        return Unit(name, scale, 0, root_a / 2)
    return Unit(name, scale, int(not base.endswith("/h")), -1 if physical and kind == "length" else 0)


def unit_from_cgs(kind: str, cgs: float, h: float, a: float) -> Unit:
    """The unit of which one is ``cgs`` × h^``h`` × a^``a`` in physical cgs, as simulation codes state theirs."""
    scale = cgs / CGS[kind]
    if 0 < scale < math.inf and abs(scale / (nearest := float(f"{scale:.0e}")) - 1) < 1e-3:
        scale = nearest  # codes differ in the last digits of a parsec and a solar mass
    return named_unit(kind, scale, h + (kind != "velocity"), a - (kind == "length"))


def named_unit(kind: str, scale: float = 1.0, h: float = 0, a: float = 0) -> Unit:
    """A unit with a name such as ``kpc/h``, ``1e+10 M_sun`` or ``km/s x a^0.5``."""
    name = OURS[kind].removesuffix("/h") if h == 1 else OURS[kind] + f" x h^{h:g}" * bool(h)
    if kind == "length" and scale == 1e-3:
        name = name.replace("Mpc", "kpc")
    elif scale != 1:
        name = f"{scale:g} {name}"
    return Unit(name + f" x a^{a:g}" * bool(a), scale, h, a)
