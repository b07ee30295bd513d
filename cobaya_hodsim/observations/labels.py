"""What the name of a column says that it holds."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache

from .units import MPC_H, UNIT_LIKE, Unit, parse_unit, plain, without_frame


@dataclass(frozen=True)
class Statistic:
    """A measured function of r_p: what messages and ``columns`` call it, its comoving unit, and its names in files."""

    symbol: str
    key: str
    unit: Unit
    spelling: str


STATISTICS = {
    "w_p": Statistic("w_p", "wp", MPC_H, "wp(?:gg)?|wgg|w|projectedcorrelation(?:function)?"),
    "delta_sigma": Statistic(
        "ΔΣ",
        "delta_sigma",
        Unit(decades=12, length=-2, mass=1, h=1, text="h Msun/pc^2"),
        "(?:delta|del|d|δ)(?:sigma|sig|σ)t?|ds|esd",
    ),
}


@dataclass(frozen=True)
class Label:
    """A column's meaning. It holds ``log`` (r_p^``power`` × the quantity), or an error or a bound of that.

    ``role`` is one of `FAMILIES`, or empty if the name is unknown or says that it is something ``other``.
    """

    role: str = ""
    other: str = ""
    statistic: str = ""  # empty for a bare "error", which has the form of the value beside it
    power: int = 0
    log: str = ""  # log10, ln, or log if the base is not said
    spread: str = ""  # of an error: relative or variance
    unit: str = ""
    rank: int = 0  # among rivals: a plain name is best, and the mean radius of a bin's pairs beats its middle
    partial: bool = False  # some words are unknown, as in wp_red

    @property
    def family(self) -> str:
        return FAMILIES.get(self.role, "")

    @property
    def precedence(self) -> tuple[int, bool]:
        """Among columns of one role; last, the one that needs no conversion."""
        return self.rank, not self.unit or parse_unit(self.unit) == MPC_H

    @property
    def transformed(self) -> bool:
        return bool(self.power or self.log)


FAMILIES = (
    dict.fromkeys(("radius", "edge_low", "edge_high"), "radius")
    | {"value": "value"}
    | dict.fromkeys(("error", "error_low", "error_high", "bound_low", "bound_high"), "error")
)

COUNTS = "a count of pairs"
NO_ERROR = "neither a value nor a 1σ error"

_RADIUS = "(?:projected)?(?:rperp|rproj|radius|separation|sep|rp|r)"
_LOG = "log10|log|lg|ln"
_QUALIFIERS = {
    "relative": "fractional|frac|relative|rel|percent|pct",
    "variance": "variance|var",
    "filler": "jackknife|jack|jk|bootstrap|boot|resampling|diagonal|diag|from|data|obs|of|on|bin",
    "mean": "mean|avg|eff",
    "middle": "mid|centre|center|cen|nom",
    "error": "errors?|errs?|1?sigma|sig|σ|stddev|std|sd|standarddeviation|uncertainty|unc|delta|δ",
    "low": "lower(?:bound)?|low|lo|minus|min|left|down",
    "high": "upper(?:bound)?|up|high|hi|plus|max|right",
}
_QUALIFIER = re.compile("|".join(f"(?P<{kind}>{words})" for kind, words in _QUALIFIERS.items()))
_SOME = f"(?:{'|'.join(_QUALIFIERS.values())}){{0,5}}?"
_VALUE = "|".join(f"(?P<{name}>{statistic.spelling})" for name, statistic in STATISTICS.items())
_NAME = re.compile(
    rf"(?P<before>{_SOME})(?P<log>{_LOG})?"
    rf"(?:(?P<times>{_RADIUS}[*x]?)?(?:{_VALUE})(?:{_RADIUS})??(?:(?P<by>[*x/]){_RADIUS})?|(?P<radius>{_RADIUS}))"
    rf"(?P<after>{_SOME})"
)
_BARE = re.compile(rf"(?P<before>{_SOME})(?P<log>{_LOG})?(?P<after>{_SOME})")
_OTHER = {
    "ξ": r"(?<![a-z])(?:[xk]s?i|ξ)(?![a-z])|(?<![a-z])xi(?:r|s|gg)\b|corr\d*\((?:s|rp,)",
    "an angle or a function of one": r"theta|θ",
    "a ratio": r"(?<![a-z])(?:ratio|norm|normali[sz]ed|(?:re)?scaled|divided)(?![a-z])"
    r"|w_?p?(?:\(r_?p\))?[\s_]*/(?![\s_]*r|o\b)",
    "a power or a multiple": r"\b(?:[rw]p?|wp\(rp\))\^[\d(.-]|sqrt\W*w|^(?:rp?)?[\d.]+\*?wp|wp\*[\dh]|wp_?sq",
    NO_ERROR: r"(?<![a-z])(?:i|inv\w{0,5})var|^(?:weights?|s/n|snr)$|(?<![\d.])[2-5][ _]?(?:sig|σ)|err\w{0,3}9[059]\b",
    COUNTS: r"^(?:n_?pairs|w?counts|dd|dr|rr|weightavg)$",
}
_BRACKETS = re.compile(r"\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)")
#: What stands in square brackets and is no unit.
_TAG = re.compile(r"(?i:\b[rw]_?p\b|^[^a-z]*$|jack|jk|boot|stat|obs|data|red|blue)|^(?!LOG|DEX)[A-Z]{3,}\d*$")
_SQUARED = re.compile(r"\^2(?!\d)|(?:squared?|sq)(?![a-z])|^(?:squared|sq(?!rt))")
_LOG_UNIT = re.compile(rf"(?<![a-z])(dex|{_LOG})(?![a-z])", re.IGNORECASE)


def _split_unit(name: str) -> tuple[str, str]:
    """``rp [Mpc/h]``, ``log10(rp/kpc)`` or ``rp_hMpc`` → the name alone, and the unit."""
    for match in _BRACKETS.finditer(name):
        inside = match[1] or match[2] or ""
        is_unit = UNIT_LIKE.search(inside) and not re.match(r"\s*[rw](?:_?p)?\s*/", inside, re.IGNORECASE)
        if is_unit or (match[1] and not _TAG.search(inside)):
            return name[: match.start()] + name[match.end() :], inside
    for match in re.finditer(r"[\s_/]+(?:in[\s_]+)?", name):
        rest = name[match.end() :]
        if parse_unit(rest) or UNIT_LIKE.fullmatch(rest):
            return name[: match.start()], rest.rstrip(")") if "(" not in rest else rest
    glued = re.search(r"h?[kmg]pc.*", name, re.IGNORECASE)
    return (name[: glued.start()], glued[0]) if glued else (name, "")


def _parse(words: list[str]) -> Label | None:
    text = "".join(words)
    if (match := _NAME.fullmatch(text) or _BARE.fullmatch(text)) is None:
        return None
    parts = match.groupdict()
    kinds = {word.lastgroup for side in ("before", "after") for word in _QUALIFIER.finditer(parts[side])}
    side = "_low" if "low" in kinds else "_high" if "high" in kinds else ""
    spread = next((kind for kind in ("relative", "variance") if kind in kinds), "")
    statistic = next((name for name in STATISTICS if parts.get(name)), "")
    is_error = bool(kinds & {"error", "variance"}) or (
        bool(statistic) and bool(re.search("plus|minus", text))
    )
    log = "log10" if parts["log"] == "lg" else parts["log"] or ""
    if parts.get("radius"):
        rank = ("mean" in kinds) - ("middle" in kinds) - 3 * bool(log)
        return Label() if is_error else Label(f"edge{side}" if side else "radius", log=log, rank=rank)
    if spread == "relative" and not is_error:
        return Label(other="a ratio") if statistic else None
    role = f"error{side}" if is_error else f"bound{side}" if side else "value" if statistic else ""
    power = bool(parts.get("times")) + {"*": 1, "x": 1, "/": -1, None: 0}[parts.get("by")]
    is_variant = bool(re.search("boot|resampling|diag|mean|avg" + "|jack|jk" * (not is_error), text))
    rank = -2 * bool(power or log) - bool(spread or is_variant)
    return Label(role, "", statistic, power, log, spread, rank=rank) if role else None


def _meaning(name: str) -> Label:
    text = without_frame(name).casefold()
    text = re.sub(r"^corr\(rp\)$", "wp", re.sub(r"^std\(rp\)$", "std", text))  # pycorr's names
    text = re.sub(r"(?<![a-z])([rw])_(?=p(?![a-z]))", r"\1", text).replace("times", "*")
    text = re.sub(r"^(?:c(?:ov)?_?(?:ii|diag)|diag[_(]c(?:ov)?\)?)$", "var", text)
    text = re.sub(r"^sqrt\W*(?:var|diag|c).*", "error", text)
    if ratio := re.fullmatch(r"(.*)/[\s_]*(?:wp?|ds)(?:\(rp\))?", text):
        above = _meaning(ratio[1])
        if above.family == "error":
            return replace(above, spread="relative")
    if (
        (root := _SQUARED.sub("", text)) != text
        and (error := _meaning(root)).role == "error"
        and not error.spread
    ):
        return replace(error, spread="variance", rank=error.rank - 1)
    for other, spelling in _OTHER.items():
        if re.search(spelling, text):
            return Label(other=other)
    words = re.findall(r"[*/]|[^\W_]+", text)
    spelt_out = [
        re.sub(r"^[ed](?=$|w|r|ds|delta|log|ln)(?!rr|rror)", "err", word) for word in words
    ]  # e_wp, dwp
    if label := _parse(words) or (len(text) > 1 and _parse(spelt_out)):
        return label
    # Brackets that add nothing, as in "wp (red)", do not count as unknown words.
    known = [
        word
        for word in (re.sub(r"(?<=[a-z])(?<!log)\d\d+$", "", word) for word in spelt_out)  # wp40
        if len(text) > 1 and (word in "*/" or _NAME.fullmatch(word) or _BARE.fullmatch(word))
    ]
    outside = re.findall(r"[*/]|[^\W_]+", _BRACKETS.sub("", text))
    label = _parse(known) or _parse(outside) or Label(log=next(iter(re.findall(rf"^(?:{_LOG})", text)), ""))
    return replace(label, partial=not _parse(outside))


@lru_cache(maxsize=4096)
def label_of(name: str, unit: str = "") -> Label:
    """The meaning of a column's name, and of the unit that its file gives it apart from the name."""
    name, own_unit = _split_unit(plain(name[:120]).strip())
    label = _meaning(name.strip(" /"))
    unit = unit if re.search(r"[^\W\d_]|%", unit) and unit.lower() not in ("none", "null") else own_unit
    if log := _LOG_UNIT.search(unit):
        base = {"dex": "log10", "lg": "log10"}.get(log[1].lower(), log[1].lower())
        label, unit = (
            replace(label, log=label.log if base == "log" and label.log else base),
            _LOG_UNIT.sub("", unit),
        )
    if re.search("%|percent|pct", f"{name} {unit}") and label.family == "error":
        label, unit = replace(label, spread="relative"), "%"
    if (
        name.startswith("E_") and label.role == "error"
    ):  # the CDS writes e_ for the lower error and E_ for the upper
        label = replace(label, role="error_high")
    return replace(label, unit=unit.strip() if without_frame(unit).strip(" ()") else "")


def words_of(line: str) -> list[str]:
    """A line's words, with brackets, products and logarithms kept whole: ``log rp``, ``rp * wp (Mpc/h)``."""
    line = " ".join(line[:20_000].split())  # long runs of spaces would make the patterns slow
    line = re.sub(r"\s*([*/])\s*", r"\1", re.sub(r"\s(?:x|times)\s", "*", plain(line)))
    line = re.sub(rf"(?i)\b({_LOG}|delta(?=\s+\\?sigma))\s+(?:of\s+)?", r"\1_", line)
    return re.findall(r"(?:\[[^\[\]]{0,60}\]|\([^()]{0,60}\)|\s+(?=[\[(])|[^\s,;|&])+", line)
