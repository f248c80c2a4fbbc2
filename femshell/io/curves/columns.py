"""Which columns of a table are the curve: by their headings, or as the user names them."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from femshell.io.curves.headings import is_volume, quantity_by_unit, quantity_of_unit, read_heading, words_of
from femshell.io.table.header import BRACKETS, Heading, Vocabulary
from femshell.runtime.arrays import Array
from femshell.runtime.errors import InputError
from femshell.shell import keys
from femshell.shell.keys import brief, listing

type Pair = tuple[str, str]
type Names = str | Iterable[str] | Mapping[str, str | int] | None

PAIRS: tuple[Pair, ...] = (("travel", "force"), ("volume_loss", "pressure"))
_SCANNERS = {"piezo", "height", "z", "zsnsr", "zsensor", "scanner", "ramp"}
"""These move a cantilever's base."""
_STAGES = {"crosshead", "stage", "traverse", "traversenweg", "actuator"}
_BENDS = {"deflection", "defl", "vdeflection"}
_CANTILEVERS = {"cantilever", "lever", "vertical", "vdeflection", "defl"}
_OF_SAMPLE = {"travel", "indentation", "indent", "depth", "separation", "penetration", "deformation", "tip"}
_MEASURED = {"measured", "sensor", "zsnsr", "zsensor"}  # A sensor's height is better than the one that was asked for.
_LAST_BRACKETS = re.compile(rf"{BRACKETS.pattern}\s*$")
_PROPORTIONAL = 0.9995  # A cantilever's deflection and the force are one signal, so they correlate at least so well.
_SAME_SPAN = 0.02  # Two lengths whose spans differ by less than this share are one motion.


class Named(NamedTuple):
    """A column as the user names it. `sign` is 1 or −1 if the name had a sign before it, and else 0."""

    name: str
    sign: int

    def matches(self, text: str) -> bool:
        """With or without its unit, and whatever its capitals."""
        forms = text, BRACKETS.sub("", text), _LAST_BRACKETS.sub("", text)
        return keys.normalised(self.name) in map(keys.normalised, forms)


class Chosen(NamedTuple):
    """The indices of the curve's columns. If `y` is also the `deflection`, the table has no force."""

    pair: Pair
    x: int
    y: int
    deflection: int | None = None


def read_names(value: Names) -> dict[str, Named]:
    """Read `"travel=Height,force=Load"`, a list of such texts, or a dictionary."""
    if isinstance(value, Mapping):
        entries = [(key, str(name)) for key, name in value.items()]
    else:
        texts = [value] if isinstance(value, str) else value or ()
        parts = [part for text in texts for part in re.split(r",(?=\s*[\w -]+=)", str(text))]
        entries = [(key, name) for key, _, name in (part.partition("=") for part in parts)]
    named = {}
    for key, name in entries:
        if not name.strip(" +-"):
            raise InputError(f"columns has {brief(key)}, but must pair each quantity with a column, as travel=Height.")
        quantity = keys.word(key, "a quantity in columns", (*PAIRS[0], "deflection", *PAIRS[1]))
        sign = {"+": 1, "-": -1}.get(name.strip()[0], 0)
        named[quantity] = Named(name.strip()[abs(sign) :].strip(), sign)
    return named


def with_names(vocabulary: Vocabulary, named: Mapping[str, Named]) -> Vocabulary:
    """A vocabulary that also knows the headings which the user has named, and so finds their row."""

    def read(text: str) -> Heading:
        heading = read_heading(text)
        quantity = next((quantity for quantity, column in named.items() if column.matches(text)), None)
        return heading._replace(meaning=quantity, exact=True) if quantity else heading

    return vocabulary._replace(read_heading=read)


def cure(pairs: tuple[Pair, ...]) -> str:
    heads = ", or ".join(" and ".join(pair) for pair in pairs)
    return f"head two columns {heads}, or name them with --columns {'=NAME,'.join(pairs[0])}=NAME"


def includes_instrument(heading: Heading) -> bool:
    """Whether a column is surely the motion of the whole instrument, and not that of the sample alone."""
    words = words_of(heading)
    return bool(words & (_SCANNERS | _STAGES)) and words != {"z"} and not words & {"tip", "corrected", "separation"}


def is_of_sample(heading: Heading) -> bool:
    """Whether a column says that it is the motion of the sample alone, as an indentation is."""
    return bool(words_of(heading) & (_OF_SAMPLE | {"corrected"})) and not includes_instrument(heading)


def is_tip_position(heading: Heading) -> bool:
    """Whether a column says that a cantilever's deflection has been taken off it."""
    return "separation" in words_of(heading) or {"tip", "position"} <= words_of(heading)


def choose(
    headings: list[Heading],
    pairs: tuple[Pair, ...],
    named: Mapping[str, Named],
    source: str,
    values: Callable[[list[int]], list[Array]],
    has_stiffness: bool,
) -> Chosen:
    """`values` reads some columns, where only their numbers can tell what they are."""
    given = {quantity: _index(column, headings, source) for quantity, column in named.items()}
    meanings = _meanings(headings, pairs, given)

    def found(quantity: str) -> list[int]:
        if quantity in given:
            return [given[quantity]]
        return [index for index, meaning in enumerate(meanings) if meaning == quantity]

    def best(quantity: str, indices: list[int]) -> int:
        return _best(quantity, indices, headings, source)

    bends = [index for index, item in enumerate(headings) if meanings[index] == "travel" and words_of(item) & _BENDS]
    bends = [given["deflection"]] if "deflection" in given else bends
    moves = [index for index in found("travel") if index not in bends]
    bends = [index for index in bends if not _is_voltage(headings[index])]
    forces = found("force") or (bends if moves else [])
    complete = [pair for pair in pairs if found(pair[0]) and (forces if pair[1] == "force" else found(pair[1]))]
    complete = [pair for pair in complete if set(pair) & set(given)] or complete
    if not complete:
        texts = brief([item.text for item in headings])
        raise InputError(f"the header of {source}, {texts}, does not name a curve: {cure(pairs)}.")
    if len(complete) > 1:
        raise InputError(f"{source} has both travel and force, and volume_loss and pressure: keep only one pair.")
    pair = complete[0]
    if stray := [quantity for quantity in given if quantity not in (*pair, "deflection" * (pair == PAIRS[0]))]:
        raise InputError(f"columns names a {stray[0]}, but this case is fitted to {listing(pair, 'and')}.")
    if pair == PAIRS[1]:
        return Chosen(pair, *(best(quantity, found(quantity)) for quantity in pair))

    force = best("force", forces)
    if not moves and all(words_of(headings[index]) & {"cantilever", "lever"} for index in found("travel")):
        raise InputError(f"{source} has a cantilever's deflection, but not its position: give --columns travel=NAME.")
    if not (bends and moves):
        return Chosen(pair, best("travel", moves or found("travel")), force)
    both = Chosen(pair, best("travel", moves), force, best("deflection", bends))
    if "deflection" in given:
        return both
    is_settled = "travel" in given or has_stiffness
    return _with_deflection(both, headings, values, is_settled, source) or Chosen(
        pair, best("travel", found("travel")), force
    )


def _with_deflection(
    both: Chosen, headings: list[Heading], values: Callable[[list[int]], list[Array]], is_settled: bool, source: str
) -> Chosen | None:
    """What to use of a motion and a deflection. It is `None` if that is the shell's own, and so may be the travel.

    The choice `is_settled` if the user has named the travel, or has given a stiffness.
    """
    assert both.deflection is not None
    move, bend = headings[both.x], headings[both.deflection]
    is_scanner, is_force = bool(words_of(move) & _SCANNERS), both.y == both.deflection
    is_cantilever = is_force or bool(words_of(bend) & _CANTILEVERS) or "piezo" in words_of(move)
    if not is_cantilever:
        moved, bent, pushed = values([both.x, both.deflection, both.y])
        is_motion = abs(np.ptp(bent) - np.ptp(moved)) <= _SAME_SPAN * np.ptp(moved)
        is_signal = not is_motion and bool(abs(np.corrcoef(bent, pushed)[0, 1]) > _PROPORTIONAL)
        if is_motion or not (is_signal or is_scanner):
            return None
        is_cantilever = is_signal and is_scanner
    if is_cantilever and (is_scanner or includes_instrument(move)):
        return both
    if not (is_settled or words_of(move) & _OF_SAMPLE):
        raise InputError(
            f"in {source}, {brief(move.text)} may or may not include the {brief(bend.text)}: to take that off, give "
            "--columns deflection=NAME, and to fit either column as it is, --columns travel=NAME."
        )
    return both if is_force else both._replace(deflection=None)


def _is_voltage(item: Heading) -> bool:
    return re.fullmatch(r"[mµu]?V(olts?)?", item.unit, re.IGNORECASE) is not None


def _meanings(headings: list[Heading], pairs: tuple[Pair, ...], given: Mapping[str, int]) -> list[str]:
    """The quantity in each column that the user has not named. Units supply whichever the words leave missing."""
    free = [Heading("") if index in given.values() else item for index, item in enumerate(headings)]
    by_words = [_meaning(item) for item in free]
    found = {*by_words, *given}
    if any(set(pair) <= found for pair in pairs):
        return by_words
    by_units = [quantity_by_unit(item) for item in free]
    if len(headings) > 2:  # Among other columns, one in per cent may be anything.
        by_units = [
            "" if meaning == "volume_loss" and not is_volume(item.unit) else meaning
            for meaning, item in zip(by_units, free, strict=True)
        ]
    # A cantilever's deflection is no travel, so its position is still missing.
    if "travel" not in given and all(words_of(item) & _BENDS for item in free if _meaning(item) == "travel"):
        found.discard("travel")
    return [word or (unit if unit not in found else "") for word, unit in zip(by_words, by_units, strict=True)]


def _meaning(item: Heading) -> str:
    """The quantity in a column, or "" if its name and its unit disagree.

    The unit decides between force and pressure, because a "load" may be a pressure and "P" a force. It also does for a
    cantilever's deflection, which an AFM may give in newtons.
    """
    by_unit = quantity_of_unit(item.unit) or item.meaning
    if by_unit == "force" and words_of(item) & _BENDS:
        return by_unit
    return by_unit if by_unit == item.meaning or {by_unit, item.meaning} == {"force", "pressure"} else ""


def _best(quantity: str, indices: list[int], headings: list[Heading], source: str) -> int:
    """The one column that has the best claim to a quantity."""
    preferences: tuple[Callable[[Heading], object], ...] = (
        lambda item: not _is_voltage(item),
        lambda item: quantity != "force" or not words_of(item) & _BENDS,
        lambda item: not includes_instrument(item),
        lambda item: includes_instrument(item) and words_of(item) & _MEASURED,
        lambda item: "smoothed" not in words_of(item),
        lambda item: item.exact,
        lambda item: item.text.lower().startswith(quantity),
        lambda item: quantity == "volume_loss" and "volumeloss" in words_of(item),
    )
    for is_preferred in preferences:
        indices = [index for index in indices if is_preferred(headings[index])] or indices
    if len(indices) > 1:
        texts = listing([brief(headings[index].text) for index in indices], "and")
        cure = f"choose one, with --columns {quantity}=NAME"
        raise InputError(f"{source} has the columns {texts}, which could each be the {quantity}: {cure}.")
    return indices[0]


def _index(column: Named, headings: list[Heading], source: str) -> int:
    """A name is a whole heading, or one without its unit, or a column's number, counted from 1."""
    texts = [item.text for item in headings]
    found = [index for index, text in enumerate(texts) if keys.normalised(text) == keys.normalised(column.name)]
    found = found or [index for index, text in enumerate(texts) if column.matches(text)]
    if not found and column.name.isdecimal() and 0 < int(column.name[:9]) <= len(texts):
        return int(column.name) - 1
    if len(found) != 1:
        fault = "several columns" if found else "no column"
        raise InputError(f"{source} has {fault} {brief(column.name)}: give one of {brief(texts)}, or its number.")
    return found[0]
