"""A unit as people type it, checked before Pint converts with it.

Pint evaluates arithmetic without a bound, and knows so many units that a stray word is often one of them: to Pint,
`px` is 1/96 inch and `au` is the distance to the Sun.
"""

import math
import re
import unicodedata
from functools import cache
from typing import Any

from femshell.runtime.errors import InputError
from femshell.shell.keys import brief

PIXELS = ("px", "pxl", "pix", "pixel", "pixels", "dot", "dots", "vox", "voxel", "voxels")
MOST_CHARACTERS = 50  # The longest units in use, such as "pound_force_per_square_inch", have half as many.

_NAME = r"(?:(?:H2O|[^\W\d])++|°)"
_FACTOR = rf"{_NAME}(?:\^-?[1-9])?"
_UNIT = re.compile(rf"{_FACTOR}(?:(?: ?[*/·] ?| ){_FACTOR})*")
# These patterns are replaced in this order. They leave only names with powers, which is all that Pint gets.
_REWRITINGS = (
    (r"\*\*", "^"),
    (r"−", "-"),
    (r"(?:°|\bdeg(?:rees?)?) ?(?:C|[Cc]elsius)\b|\bCelsius\b", "degC"),
    (r"(?:°|\bdeg(?:rees?)?) ?(?:F|[Ff]ahrenheit)\b|\bFahrenheit\b", "degF"),
    (r"(?:°|\bdeg(?:rees?)?) ?(?:K|[Kk]elvin)\b", "K"),
    (r"\b([cm]?m|in|ft) (?=H2O|Hg)", r"\1"),
    (r"\bmils?\b", "thou"),  # To Pint a mil is an angle.
    # A moment's force and length are often run together, as in kNm. After a slash that would need brackets.
    (r"^([µμumkM]?N|lbf|kgf)[.-]?([cm]?m|in|ft)(?![^\W\d])", r"\1*\2"),
    (r"Torr\b", "torr"),
    (r"(?:^| )per ", "/"),
    (rf"^1? ?/ ?({_NAME})$", r"\1^-1"),
    (r"\b(?:sq|square) (\w+)", r"\1^2"),
    (r"\bcubic (\w+)", r"\1^3"),
    (r" squared\b", "^2"),
    (r" cubed\b", "^3"),
    (r"(?<=[^\W\d])(?=-?\d)(?!2O)", "^"),  # This turns m2 into m^2.
)
_AMBIGUOUS = {"C": "degC or coulomb", "F": "degF or farad", "grad": "deg or gon"}
# Pint's names of the lengths that are accepted, with their prefixes. Mm is left out, as a slip for mm.
_LENGTHS = {
    "meter": ("", "pico", "nano", "micro", "milli", "centi", "deci", "kilo"),
    "inch": ("", "micro", "milli"),
    **dict.fromkeys(("micron", "angstrom", "thou", "foot", "survey_foot", "yard", "fathom", "mile"), ("",)),
}


def parse_unit(typed: str, blame: str) -> Any:
    """The `pint.Unit` that is meant. `blame` starts any error message."""
    if len(typed) > MOST_CHARACTERS:
        raise InputError(f"{blame}, but the limit for a unit is {MOST_CHARACTERS} characters: use its symbol.")
    text = unicodedata.normalize("NFKC", typed.replace("º", "°"))
    for pattern, replacement in _REWRITINGS:
        text = re.sub(pattern, replacement, text)
    names = re.findall(_NAME, text)
    if any(name.lower() in PIXELS for name in names):
        cure = 'use a unit such as mm, and for a profile in pixels give the length of one, as shell.scale = "0.1 mm"'
        raise InputError(f"{blame}, but a pixel has no fixed length: {cure}.")
    if text in _AMBIGUOUS:
        raise InputError(f"{blame}, but {brief(typed)} has two meanings: write {_AMBIGUOUS[text]}.")
    if not _UNIT.fullmatch(text):
        cure = "write names with one power each, from -9 to 9, as in N/mm^2"
        raise InputError(f"{blame}, but {brief(typed)} is no known unit: {cure}.")
    for name in names:
        _check_name("degree" if name == "°" else name, blame)
    return registry().Unit(text)


def _check_name(name: str, blame: str) -> None:
    """Refuse a name that is unknown, logarithmic, or a length that nobody would mean."""
    import pint

    try:
        prefix, stem, _ = registry().parse_unit_name(name)[0]
        zero, one, two = (registry().Quantity(size, name).to_root_units() for size in (0.0, 1.0, 2.0))
    except (pint.PintError, LookupError, ValueError):
        cure = "mind the capitals, as in mm, kN or MPa"
        raise InputError(f"{blame}, but {brief(name)} is no known unit: {cure}.") from None
    if not math.isclose(zero.magnitude + two.magnitude, 2 * one.magnitude):
        raise InputError(f"{blame}, but {brief(name)} is logarithmic: give the value in a linear unit.")
    full_name = f"{prefix}{stem}"
    is_usual = any(full_name == f"{start}{end}" for end, starts in _LENGTHS.items() for start in starts)
    if one.check("[length]") and not is_usual:
        meaning = full_name.replace("_", " ")
        raise InputError(f"{blame}, but {brief(name)} would mean the {meaning}: use a length such as um, mm, m or in.")


@cache
def registry() -> Any:
    import pint

    units = pint.UnitRegistry()
    units.formatter.default_sort_func = None  # A product keeps its typed order, or N·m would print as m·N.
    for length in ("mm", "in"):
        if f"{length}H2O" not in units:  # Pint 0.24 lacks these columns of water.
            units.define(f"{length}H2O = {length} * water * g_0")
    return units
