"""What the comments and the metadata of a file state about its columns, as against what they mention in passing."""

import re
from collections.abc import Iterable, Iterator

from .._errors import HodsimError
from .file_table import Note
from .labels import Label, label_of, words_of
from .units import frames_in, plain

_NUMBER = r"(\d{0,9}\.?\d{1,20}(?:e[+-]?\d\d?)?)(?!\d|\.\d)"
_IS = r"(?:(?<=<z)>)?[\s$'\"]{0,9}[=:][\s'\"]{0,9}"
_ALONE = r"(?!\s{0,9}(?:[-,;]|to|\.\.)\s{0,9}\.?\d|\s{0,9}[<>])"  # no range and no list
#: How each quantity is stated, and what multiplies that number.
_QUANTITIES: dict[str, dict[str, float]] = {
    "pi_max": {
        rf"(?:pi|π)[\s_]{{0,3}}max{_IS}{_NUMBER}(?!\s*km)": 1,
        rf"(?:pi|π)[\s_]{{0,3}}max{_IS}{_NUMBER}\s*km": 0.01,
    },
    "redshift": {
        rf"(?:(?:z|redshift)(?:_?(?:eff|mean|med|median))?|(?:mean|effective)_(?:z|redshift)){_IS}{_NUMBER}{_ALONE}": 1
    },
    "fiducial_h": {
        rf"(?:(?:little_?|fiducial_)?h(?:_?fid)?|hubble_?param){_IS}(?=0?\.|1\b){_NUMBER}{_ALONE}": 1,
        rf"h_?0{_IS}(?=\d\d){_NUMBER}{_ALONE}(?![\s*]*h\b)": 0.01,
    },
}
_SYMBOLS = {
    "pi_max": ("π_max", "the measurement's, in comoving Mpc/h"),
    "redshift": ("z", "the sample's"),
    "fiducial_h": ("h", "the one behind the distances"),
}
_OTHER_REDSHIFT = re.compile(
    r"correct|k\+e|band|magnitude|\bM_?[ugriz]\b|evol|pivot|normali|initial|sigma_?8"
    r"|(?:source|delta|sigma|min|max)\w*\W+(?:z|redshift)|[δσ]",
    re.IGNORECASE,
)

RANGE_OF_RADII = r"\b(?:r_?p|separations|bins)\b[^,;]{0,30}\d ?(?:to|-|and) ?[\d.]+ ?"
_FRAME = r"(?:co-?moving|physical|proper|phys\.)"
_AMOUNT = re.compile(
    rf"(?<![\w^.=-])[\d.]+\s*(?:{_FRAME}\s*)?(?:h\S*\s*)?[cp]?[kM]pc\S*(?:\s*{_FRAME})?", re.IGNORECASE
)
_DENIED = re.compile(
    rf"\b(?:not|non|rather than|instead of)[\s-]+(?:in\s+)?({_FRAME})|({_FRAME})\W+(?:false|no|0)\W*$",
    re.IGNORECASE,
)
_LENGTHS = r"unit|coord|dist|sep|radi|length|scale|frame|proj|trans|bin|edge|value|[kM]pc|(?:[hr]|[rw]_?p|ds)\b|delta"
_OF_LENGTHS = re.compile(
    rf"(?:physical|proper|phys\.)(?!\s+(?!{_LENGTHS}|and|or|with|at|in\b)[a-z])|\bp[kM]pc", re.IGNORECASE
)
_PHYSICAL = re.compile(
    r"(?<![a-z])physical(?![a-z]| (?:review|baryon|matter|cold|model|interpret|meaning|effect|param|propert|origin))"
    rf"|(?<![a-z])proper(?![a-z]|\s+(?!{_LENGTHS}|quantit|and|or|in\b)[a-z])|\bphys\.\s*(?:{_LENGTHS})|\bp[kM]pc",
    re.IGNORECASE,
)
_ABOUT_LENGTHS = re.compile(
    rf"(?<![a-z])p?(?:{_LENGTHS})|^\W*(?:\w*_|in )?\w+\W*(?:true|yes|1)?\W*$", re.IGNORECASE
)

#: Words of a remark on how the measurement was made, or on another file.
_IN_PASSING = re.compile(
    r"\b(?:integra\w+|int|estimator|\w*weight\w*|correct\w*|see|companion|randoms?|regions)\b|\bfrom\s+(?:the\s+)?(?:xi|ξ)"
    r"|/\w+/|\s--\w|\bw/o?\s",
    re.IGNORECASE,
)
_ERRORS = r"(?:errors?|uncertaint(?:y|ies))"
_SPREAD = re.compile(
    rf"(?:fractional|relative|percent(?:age)?) {_ERRORS}\b(?!\D{{0,20}}\d)"
    rf"|\b{_ERRORS}(?:\W+(?:are|is|given|as|in))*[\s:(\[]+(?:fraction|relative(?! to the)|per ?cent|%)"
    r"|\bcol(?:umn)?\b.{0,12}(?<!co)(?<!cosmic )(?<!sample )variance",
    re.IGNORECASE,
)
_COVARIANCE_OF = re.compile(r"cov(?:ariance)?(?: matrix)? (?:of|for) (?:the )?(.*)", re.IGNORECASE)


def stated(notes: Iterable[Note], option: str) -> list[tuple[Note, float]]:
    """The values that remarks give for an option."""
    return [
        (note, float(value) * factor)
        for note in notes
        if re.search("[=:]", note.text) and not (option == "redshift" and _OTHER_REDSHIFT.search(note.text))
        for spelling, factor in _QUANTITIES[option].items()
        for value in re.findall(
            rf"(?<![a-z_/]){spelling}",
            re.sub(r"\\(?:math)?rm\s*|[\\{}]", "", note.text[:2000]),
            re.IGNORECASE,
        )
    ]


def check_stated(
    notes: Iterable[Note], option: str, value: float, tolerance: float, scale: float = 1
) -> None:
    """Refuse an option that is none of the values that remarks give, as they are or times ``scale``."""
    found = stated(notes, option)
    if found and all(abs(said * factor - value) > tolerance for _, said in found for factor in (1, scale)):
        (note, said), (symbol, way_out) = found[0], _SYMBOLS[option]
        raise HodsimError(
            f"{note.place} says that {symbol} is {said:g}, but {option} is {value:g}. Set {option} to {way_out}, or "
            "correct the file."
        )


def frames_stated(notes: Iterable[Note]) -> set[str]:
    """Which of ``comoving`` and ``physical`` remarks say that the lengths are; both if that is unclear."""
    frames = set()
    for note in notes:
        if not re.search(r"moving|phys|proper|[cp][km]pc", note.text, re.IGNORECASE):
            continue
        text = plain(note.text[:2000])
        text = text if re.search(RANGE_OF_RADII, text, re.IGNORECASE) else _AMOUNT.sub("", text)
        if any("comoving" in frames_in(match[0]) for match in _DENIED.finditer(text)):
            frames.add("physical")
        text = _DENIED.sub("", text)
        if re.search(r"co-?moving|\bc[kM]pc", text, re.IGNORECASE):
            frames.add("comoving")
        if _PHYSICAL.search(text):
            frames |= (
                {"physical"}
                if _OF_LENGTHS.search(text) and _ABOUT_LENGTHS.search(text)
                else {"physical", "comoving"}
            )
    return frames


def mentions(notes: list[Note]) -> Iterator[tuple[Note, list[Label]]]:
    """The meaning of each word of the first remarks."""
    return ((note, [label_of(word) for word in words_of(note.text)[:200]]) for note in notes[:200])


def is_in_passing(note: Note) -> bool:
    return bool(_IN_PASSING.search(note.text))


def on_spread(notes: list[Note]) -> Note | None:
    """A remark that the errors are fractions or variances."""
    return next((note for note in notes[:200] if _SPREAD.search(note.text[:2000])), None)


def covariance_subject(notes: list[Note]) -> tuple[Note, Label] | None:
    """What a covariance's file says that it is the covariance of."""
    for note in notes:
        words = words_of(match[1]) if (match := _COVARIANCE_OF.search(note.text[:2000])) else []
        labels = [label for label in map(label_of, words[:6]) if label.statistic or label.other]
        if labels and not is_in_passing(note):
            return note, min(labels, key=lambda label: bool(label.other))  # of w_p and ξ, a block is w_p's
    return None
