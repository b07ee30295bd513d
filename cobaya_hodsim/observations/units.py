"""Units of length and surface density as people write them: ``Mpc/h``, ``h^-1 kpc``, ``hMsun_pc2``.

astropy.units cannot stand in: it takes h for the hour, and knows neither LaTeX nor the ends of column names.
"""

import math
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Unit:
    """10^decades Mpc^length M_sun^mass h^h, which was written as ``text``."""

    decades: float = 0
    length: float = 0
    mass: float = 0
    h: float = 0
    text: str = field(default="", compare=False)

    def __mul__(self, other: "Unit") -> "Unit":
        return Unit(
            self.decades + other.decades,
            self.length + other.length,
            self.mass + other.mass,
            self.h + other.h,
            self.text or other.text,
        )

    def __pow__(self, power: float) -> "Unit":
        return Unit(self.decades * power, self.length * power, self.mass * power, self.h * power, self.text)

    @property
    def dimension(self) -> tuple[float, float]:
        return self.length, self.mass


MPC_H = Unit(length=1, h=-1, text="Mpc/h")

#: Finds what is meant as a unit, whether or not `parse_unit` knows it.
UNIT_LIKE = re.compile(
    r"pc|parsec|sun|solmass|%|percent|10\^"
    r"|\b(?:x ?10+|1e\d+|deg(?:rees?)?|arc(?:min|sec)\w*|rad|[kmg]?ly|[ck]m|au|dex)\b",
    re.IGNORECASE,
)
_SPELLINGS = {
    r"\\frac\{([^/]{1,40}?)\}\{((?:[^{}]|\{[^{}]*\}){1,40})\}": r"\1/(\2)",
    r"\\(?:mathrm|mathit|textrm|text|rm|left|right)|[${}]": "",
    r"\\[,;:! ]|~": " ",
    r"\\times|\\cdot|[×·]": "*",
    r"\*\*": "^",
    "−": "-",
    r"M_?\s*(?:\\?odot|[⊙☉]|\\?sun|sol(?:ar)?)|solMass": "Msun",
    "littleh": "h",
    r"h_?inv|invh": "h^-1",
    r"(?<![a-z])(?:per|over)(?![a-z])": "/",
    r"(?:(k)ilo|(m)ega|(g)iga)?parsecs?": r"\1\2\3pc",
}
_FRAMES = {
    "comoving": re.compile(
        r"co-?moving|(?<![a-z])(?:com|comov|c(?=[kmg]pc))(?!(?![kmg]pc)[a-z])", re.IGNORECASE
    ),
    "physical": re.compile(
        r"(?<![a-z])(?:physical|proper|phys|p(?=[kmg]pc))(?!(?![kmg]pc)[a-z])", re.IGNORECASE
    ),
}
_DECADES = {"": -6, "k": -3, "m": 0, "g": 3}
_POWER = r"(?:\^?[+-]?\d\^?(?!\d)|\^\([+-]?\d\))"
_ATOM = r"(?:(?:[cp]?[kmg])?pc|msun|h(?:_?(?:100|[5-9]\d))?(?!_?\d*\s*=|_?0))"
_TOKEN = re.compile(
    r"(?P<over>/)|(?P<open>\()|10(?:\^|(?=[+-]))(?P<decades>[+-]?\d\d?)\^?"
    r"|(?P<number>\d{1,20}(?:\.\d+)?(?:e[+-]?\d\d?)?)|[\s*._,\[\]]|"
    rf"(?:(?P<close>\))|(?P<prefix>[kmg]?)pc|(?P<mass>msun)|h(?:_?(?P<h0>100|[5-9]\d))?)(?:_?(?P<power>{_POWER}))?"
)
_PHRASE = re.compile(
    rf"(?<![\w/^])(?:(?:10\^|1e)[+-]?\d+\s*)?(?:\(?{_ATOM}{_POWER}?(?:\){_POWER}?)?[ /*.]{{0,3}}){{1,6}}(?![a-z])"
    r"|\b(?:deg(?:rees?)?|arc(?:min|sec)\w*)\b",
    re.IGNORECASE,
)


def plain(text: str) -> str:
    """``text`` without LaTeX, and with one spelling for each unit."""
    text = unicodedata.normalize("NFKC", text.replace("²", "^2"))
    for spelling, standard in _SPELLINGS.items():
        text = re.sub(spelling, standard, text, flags=re.IGNORECASE)
    return text


def frames_in(text: str) -> set[str]:
    """Which of ``comoving`` and ``physical`` a name or a unit says."""
    return {frame for frame, spelling in _FRAMES.items() if spelling.search(text)}


def without_frame(text: str) -> str:
    return _FRAMES["physical"].sub("", _FRAMES["comoving"].sub("", text))


def _factor(token: re.Match[str]) -> Unit:
    if token["decades"] or token["number"]:
        return Unit(float(token["decades"] or math.log10(float(token["number"]) or math.nan)))
    if token["prefix"] is not None:
        return Unit(_DECADES[token["prefix"]], length=1)
    return Unit(mass=1) if token["mass"] else Unit(-math.log10(int(token["h0"] or 100) / 100), h=1)


def parse_unit(text: str) -> Unit | None:
    """The unit that ``text`` spells, or None. A slash divides by the next factor only."""
    rest = re.sub(r"\b(?:all|in|units?|of)\b", "", without_frame(plain(text[:100])).lower())
    tokens = list(_TOKEN.finditer(rest))
    if "pc" not in rest or "".join(token[0] for token in tokens) != rest:
        return None
    unit, sign, outer = Unit(), 1, []
    for token in tokens:
        power = int(re.sub(r"[\^()]", "", token["power"] or "1"))
        if token["over"]:
            sign = -1
        elif token["open"]:
            outer.append((unit, sign))
            unit, sign = Unit(), 1
        elif token["close"] and outer:
            before, sign = outer.pop()
            unit, sign = before * unit ** (sign * power), 1
        elif token[0][0].isalnum():
            unit, sign = unit * _factor(token) ** (sign * power), 1
    if outer or not abs(unit.decades) < 40:
        return None
    # A column's name has no room for signs: hMpc is Mpc/h, and hMsun_pc2 is h M_sun/pc².
    if not re.search(r"[/-]", rest):
        if unit.mass and (unit.length, rest.count("pc")) == (2, 1):
            unit = Unit(unit.decades - 4 * _DECADES[re.findall("([kmg]?)pc", rest)[0]], -2, unit.mass, unit.h)
        elif not unit.mass and unit.h == unit.length:
            unit = unit * _factor(next(token for token in tokens if token[0][0] == "h")) ** (-2 * unit.h)
    return Unit(text=re.sub(r"^[(\[]([^()]*)[)\]]$", r"\1", text.strip())) * unit


def units_in(line: str) -> Iterator[tuple[str, str]]:
    """Each unit that a sentence names, after the words that lead up to it. Amounts, as in 40 Mpc/h, are passed over."""
    line, start = plain(line[:2000]), 0
    for match in _PHRASE.finditer(line):
        lead, text = line[start : match.start()], match[0].rstrip(" /*.")
        if not UNIT_LIKE.search(text) or text.strip("()") in ("Msun", "PC"):
            continue
        start = match.end()
        amount = re.search(r"(?<![a-z\d])[\d.]+(?:e[+-]?\d+)?\s*$", without_frame(lead), re.IGNORECASE)
        before = amount.string[: amount.start()] if amount else ""
        if amount and re.search(r"\bunits?\s*(?:of|is|[:=])\s*$", before, re.IGNORECASE):
            yield before, amount[0] + text
        elif text.endswith(")") or not amount or re.search(r"\bh\s*=\s*$", before):
            surplus = text.count("(") - text.count(")")
            text = text[1:] if surplus > 0 else text[:-1] if surplus < 0 else text
            is_list = all("pc" in word and "sun" not in word for word in text.split())  # as in "Mpc kpc"
            yield from ((lead, unit) for unit in (text.split() if is_list else [text]))
