"""The words and units that head a profile's columns."""

import re

from femshell.io.table.header import BRACKETS, Heading, Vocabulary
from femshell.io.unit_names import PIXELS
from femshell.shell.profile.points import check_count

# The lengths that a heading may name, in metres. Pint cannot stand in for this list: it takes "t", "h" and "pt" for
# units too, and a case of bare numbers would have to wait for its import.
_UNITS = {
    "m meter metre meters metres": 1.0,
    "cm": 1e-2,
    "mm millimeter millimetre millimeters millimetres": 1e-3,
    "um µm μm micron microns": 1e-6,
    "nm": 1e-9,
    'in inch inches "': 0.0254,
    "mil mils thou": 2.54e-5,
    "ft feet": 0.3048,
}
METRES = {name: size for names, size in _UNITS.items() for name in names.split()}
_WORDS = {
    "r": "r radius radial rho rayon radio raggio",
    "z": "z height axial elevation altitude höhe hoehe hauteur altura",
    "thickness": "t thickness thick thk wt dicke wanddicke wandstärke épaisseur epaisseur espesor",
    "diameter": "diameter diam dia ø durchmesser diamètre",
    "x": "x",
    "y": "y",
    "h": "h",
    "skip": "i n no nr id idx index point pt node row number unnamed",
}
_MEANINGS = {word: meaning for meaning, words in _WORDS.items() for word in words.split()}


def read_heading(text: str) -> Heading:
    """Read `r`, `Radius (mm)`, `z_mm`, `t/mm` or `wall thickness in mm`."""
    bracketed = BRACKETS.search(text.lower())
    unit = bracketed[1].rstrip(".") if bracketed else ""
    # Split camelCase into words, and a symbol from a unit that is joined to it, as in "rmm".
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=^[rztRZT])(?=[mcuµ]m$)", " ", text).lower()
    words = re.findall(r"[^\W\d_]+", BRACKETS.sub(" ", spaced))
    if unit in ("r", "z", "t", "x", "y"):  # The brackets hold a symbol, as in "radius (r)".
        words.append(unit)
        unit = ""
    if not unit and len(words) > 1 and words[-1] in (*METRES, *PIXELS):
        unit = words.pop()
    if words == ["wall"]:
        return Heading(text, "thickness", unit)
    words = [word for word in words if word not in ("in", "wall", "coord", "coordinate", "pos", "position")]
    meanings = [_MEANINGS[word] for word in words if word in _MEANINGS]
    if not words:
        return Heading(text, "skip", unit)
    # A letter is weaker evidence than a word, as in "thickness h" or "radius x".
    meanings.sort(key=lambda meaning: meaning in ("x", "y", "h", "skip"))
    return Heading(text, meanings[0] if meanings else "", unit, exact=len(words) == 1)


PROFILE = Vocabulary(
    read_heading=read_heading,
    is_unit=lambda text: text.lower() in METRES or text.lower() in PIXELS,
    inner_spaces=r"\s+(?:in\s+)?(?=(?:mm|cm|m|µm|inch|px)\b)|(?i:(?<=\bwall) +(?=thick))",
    check_count=check_count,
    row_contents="r and z",
    sheet_cure="name one of them as shell.sheet",
)
