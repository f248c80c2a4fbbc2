"""The words and units that head the columns of a measured curve."""

import re

from femshell.io.table.cells import TO_ASCII
from femshell.io.table.header import BRACKETS, Heading, Vocabulary
from femshell.io.table.limits import MOST_ROWS
from femshell.runtime.errors import InputError

FEWEST_POINTS = 3  # A fit needs one point for a parameter, one for its error, and one to spare.

_VOLUME_UNITS = r"[fpnuµμm]?L|cc|[uµμmc]?m(?:\^?3|³)|(?:nano|micro|milli)?lit(?:er|re)s?"
# These patterns only recognise a unit in a heading, whatever its capitals. Converting it is left to Pint.
_UNIT_PATTERNS = {
    "travel": r"[nuµμmc]?m|in|inch(?:es)?|mils?|microns?|(?:nano|micro|milli|centi)?met(?:er|re)s?",
    "force": r"[pnuµμmck]?N|k?gf?|grams?|lb[fs]?|(?:nano|micro|milli|kilo)?newtons?",
    "volume_loss": rf"%|per ?cent|pct|{_VOLUME_UNITS}",
    "pressure": r"[hkmG]?Pa|m?bar|[pk]si|atm|(?:[cm]?m|in) ?(?:Hg|H[2₂]O)|torr|N/[mc]?m(?:\^?2|²)",
}
_ANY_UNIT = "|".join(_UNIT_PATTERNS.values())
# These words are needed only where a table has no units, or has several columns with one kind of unit.
_WORDS = {
    "travel": "travel displacement displ disp indentation indent depth deflection deformation extension compression "
    "penetration stroke position distance separation defl vdeflection piezo height zsnsr zsensor ramp crosshead stage "
    "traverse actuator",
    "force": "force load reaction",
    "volume_loss": "volumeloss volume vol dv",
    "pressure": "pressure",
}
_LETTERS = {"travel": "d delta δ u w h x z", "force": "f", "pressure": "p dp δp"}
_MEANINGS = {word: meaning for meaning, words in _WORDS.items() for word in words.split()}
_SYMBOLS = {letter: meaning for meaning, letters in _LETTERS.items() for letter in letters.split()}
# With one of these words, as in "force error", a column is not the measurement itself.
_DERIVED = {"error", "err", "std", "stdev", "sd", "sigma", "uncertainty", "rate", "speed", "setpoint", "lateral"}
_REMARK = re.compile(r"(?i)measured|piezo|smoothed|corrected")  # Such words stand in brackets, as units do.
_VOLUME_LOSS = re.compile(
    r"(?:d|δ|∆|delta)[ _]?v[ _]?(?:/|_|over)[ _]?v(?:_?[0₀])?|1 ?- ?v ?/ ?v_?[0₀]"
    r"|vol(?:ume|\.)?[ _-]*(?:loss|reduction)"
)
_TRAILING_UNIT = re.compile(rf"(?i)(?:[ _]in[ _]|[ _/,]+|(?=%))({_ANY_UNIT})$")
# A unit may also stand inside a name, as in Defl_pN_Ex. There "in" is a word, and only a V is a volt.
_INNER_UNIT = re.compile(rf"[ _](?!in[ _])((?i:{_ANY_UNIT})|m?V)(?=[ _])")


def quantity_of_unit(unit: str) -> str | None:
    """The quantity that a unit measures, or None if the unit is not a usual one."""
    return next((name for name, pattern in _UNIT_PATTERNS.items() if re.fullmatch(pattern, unit, re.IGNORECASE)), None)


def read_heading(text: str) -> Heading:
    """Read `travel`, `Load (mN)`, `depth_um`, `F/N` or `ΔV/V₀ in %`. The unit keeps its capitals."""
    name = text.translate(TO_ASCII).strip()
    unit = ""
    for found in BRACKETS.finditer(name):
        # Brackets may also hold a symbol, as in "load (F) [N]".
        symbol = found[1].lower() in _SYMBOLS or _VOLUME_LOSS.fullmatch(found[1].lower())
        if not symbol and not _REMARK.search(found[1]) and not quantity_of_unit(unit):
            unit = found[1]
    name = BRACKETS.sub(" ", name).strip()
    trailing = _TRAILING_UNIT.search(name)
    if not unit and trailing and trailing.start() > 0:
        name = name[: trailing.start()]
        unit = trailing[1]
    elif not unit and (inner := _INNER_UNIT.search(name)) and not _VOLUME_LOSS.search(name.lower()):
        name, unit = name.replace(inner[0], "", 1), inner[1]
    words = _words(name)
    meanings = {_MEANINGS[word] for word in words if word in _MEANINGS}
    if len(meanings) > 1:
        # The last word is the noun, as in "compression force" or "load displacement".
        meanings = {_MEANINGS[word] for word in words[-1:] if word in _MEANINGS}
    if not meanings and len(words) == 1 and words[0] in _SYMBOLS:
        return Heading(text, _SYMBOLS[words[0]], unit, exact=False)
    if not meanings or _DERIVED.intersection(words):
        return Heading(text, "" if words else "skip", unit)
    exact = all(word in _MEANINGS or word in _SYMBOLS for word in words)
    return Heading(text, meanings.pop(), unit, exact)


def quantity_by_unit(heading: Heading) -> str:
    """What a column holds if only its unit counts. A force's error or setpoint is no force, whatever its unit."""
    return "" if words_of(heading) & _DERIVED else quantity_of_unit(heading.unit) or ""


def words_of(heading: Heading) -> set[str]:
    """Its words in lower case, without its unit."""
    return set(_words(heading.text.translate(TO_ASCII))) - set(_words(heading.unit))


def _words(text: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).lower()  # This splits camelCase into words.
    return re.findall(r"[^\W\d_]+", _VOLUME_LOSS.sub(" volumeloss ", spaced))


def is_volume(unit: str) -> bool:
    return re.fullmatch(_VOLUME_UNITS, unit, re.IGNORECASE) is not None


def check_count(count: int, source: str) -> None:
    if count > MOST_ROWS:
        raise InputError(f"{source} has more than the limit of {MOST_ROWS} points: thin them out.")
    if count < FEWEST_POINTS:
        raise InputError(f"{source} has {count} points, but a curve needs at least {FEWEST_POINTS}: add points.")


CURVE = Vocabulary(
    read_heading=read_heading,
    is_unit=lambda text: quantity_of_unit(text) is not None,
    inner_spaces=rf"(?i)\s+(?:in\s+)?(?=(?:{_ANY_UNIT})(?!\S))|(?<=volume) +(?=loss)",
    check_count=check_count,
    row_contents="travel and force, or volume_loss and pressure,",
    sheet_cure="hide or remove all but one",
    units_suffice=True,
)
