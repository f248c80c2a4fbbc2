"""Finding a profile's columns of r, z and thickness: by their headings if they have any, or else by their values."""

import numpy as np

from femshell.io.profile.headings import METRES
from femshell.io.table.header import Heading
from femshell.io.unit_names import PIXELS
from femshell.runtime.arrays import Array
from femshell.runtime.errors import InputError
from femshell.shell.keys import brief, listing
from femshell.shell.profile.polyline import start_slope

MEANINGS = ("r", "z", "thickness", "diameter", "skip")
CURE = 'name the columns in a header, or in the case as columns = ["r", "z", "thickness"]'
_NEAR_AXIS = 0.01  # An r within this fraction of the largest may be a noisy zero.
_VERTICAL = 1.4  # A curve that leaves the axis at more than this slope, in radians, is a dome with r and z swapped.
_LEVEL = 0.3  # A rounded apex leaves the axis at less than this slope.

type Roles = dict[str, int]
"""The column that holds each of "r" or "diameter", "z" and perhaps "thickness"."""


def roles_by_heading(headings: list[Heading], all_zero: set[int], source: str) -> Roles:
    """`all_zero` holds the columns that are zero throughout, as the third coordinate of a plane drawing is."""
    roles: Roles = {}
    for meaning in ("r", "diameter", "z", "thickness", "x", "y", "h"):
        found = [index for index, item in enumerate(headings) if item.meaning == meaning]
        found = [index for index in found if headings[index].exact] or found
        if meaning == "thickness":  # If another column is called "thickness", one called "t" is something else.
            found = [index for index in found if headings[index].text.lower() != "t"] or found
        if len(found) > 1:
            texts = listing([brief(headings[index].text) for index in found], "and")
            raise InputError(f"{source} has the columns {texts}, which could each be {meaning}: {CURE}.")
        if found:
            roles[meaning] = found[0]
    if {"x", "y", "z"} <= roles.keys() and not {"r", "diameter"} & roles.keys():
        out_of_plane = [axis for axis in "xyz" if roles[axis] in all_zero]
        if not out_of_plane:
            raise InputError(f"{source} has x, y and z, but must be a plane section: give r and z instead.")
        del roles[out_of_plane[-1]]
    if "r" in roles:
        roles.pop("diameter", None)
    # A role that is still open goes to the first unused column with one of these letters.
    for meaning, letters in (("r", "xy"), ("z", "yxh"), ("thickness", "h")):
        spare = [letter for letter in letters if letter in roles]
        if spare and meaning not in roles and not (meaning == "r" and "diameter" in roles):
            roles[meaning] = roles.pop(spare[0])
    if "z" not in roles or not {"r", "diameter"} & roles.keys():
        texts = brief([item.text for item in headings])
        raise InputError(f"the header of {source}, {texts}, does not name both r and z: {CURE}.")
    return {meaning: index for meaning, index in roles.items() if meaning in MEANINGS}


def unit_factors(roles: Roles, headings: list[Heading], source: str) -> tuple[dict[str, float], list[str]]:
    """The factor that brings each column to the unit of r, or else of the first, and a warning if any needs one."""
    units = {meaning: headings[index].unit.lower() if index < len(headings) else "" for meaning, index in roles.items()}
    given = sorted(set(units.values()) - {""})
    factors = dict.fromkeys(roles, 1.0)
    if len({"px" if unit in PIXELS else METRES.get(unit, unit) for unit in given}) < 2:
        if given and "" in units.values():
            return factors, [f"Only some columns of {source} have a unit: all were taken to be in {given[0]}."]
        return factors, []
    if not set(units.values()) <= METRES.keys():
        raise InputError(
            f"the columns of {source} are in {listing(map(brief, units.values()), 'and')}, which cannot be "
            "converted: give them all in one unit, or each in m, cm, mm, um, in or ft."
        )
    first = next(meaning for meaning in ("r", "diameter", *units) if meaning in units)
    base = units[first]
    factors = {meaning: METRES[unit] / METRES[base] for meaning, unit in units.items()}
    return factors, [
        f"The columns of {source} were converted to {base}, the unit of {first}: the case must use it too."
    ]


def roles_by_values(numbers: dict[int, Array], source: str, may_swap: bool) -> tuple[Roles, list[str]]:
    """Guess the roles of unnamed columns, with a warning if the guess is not obvious.

    The order is r, then z. With `may_swap` it is z, then r, if only that order gives a shell.
    """
    candidates = [index for index, column in numbers.items() if np.any(column)]
    if len(candidates) < 2:
        candidates = list(numbers)[:2]
    has_row_numbers = len(candidates) > 2 and is_row_numbers(numbers[candidates[0]])
    lengths = candidates[1:] if has_row_numbers else candidates
    size = max(np.abs(numbers[index]).max() for index in lengths)
    small = [index for index in lengths if numbers[index].min() > 0 and numbers[index].max() < 0.1 * size]
    # A slender tube's radius is small too, so a small column is the thickness only if two others remain.
    wall = min(small, key=lambda index: numbers[index].max()) if small and len(lengths) > 2 else None
    pair = [index for index in lengths if index != wall]
    # If only a small column and one other follow the numbers 0, 1, 2, …, then those may be a coordinate.
    if len(pair) != 2 or (has_row_numbers and small and wall is None):
        raise InputError(f"{source} has {len(numbers)} columns of numbers whose meaning is unclear: {CURE}.")
    first, second = (numbers[index] for index in pair)
    swap = may_swap and _is_swapped(first, second)
    roles = {"z": pair[0], "r": pair[1]} if swap else {"r": pair[0], "z": pair[1]}
    if wall is not None:
        roles["thickness"] = wall
    if not swap and list(roles.values()) == list(numbers) and not _could_be_radius(second, first):
        return roles, []
    meanings = {index: meaning for meaning, index in roles.items()}
    order = ", ".join(meanings.get(index, "skip") for index in numbers)
    return roles, [f"{source} does not name its columns, which were read as {order}: if not, {CURE}."]


def is_row_numbers(column: Array) -> bool:
    """Whether a column numbers the rows, some of which may be repeated or missing."""
    steps = np.abs(np.diff(column))
    return bool(np.all(column == np.round(column)) and np.sum(steps == 1) > 0.8 * np.sum(steps > 0))


def _could_be_radius(r: Array, z: Array) -> bool:
    """A radius is not negative, and its curve does not leave the axis vertically."""
    positive = r.min() >= -_NEAR_AXIS * np.abs(r).max() and r.max() > 0
    return bool(positive) and all(slope <= _VERTICAL for slope in _slopes_at_axis(r, z))


def _is_swapped(first: Array, second: Array) -> bool:
    """Whether the columns are z, then r. That takes a rounded apex, so that a negative r alone never causes a swap."""
    if _could_be_radius(first, second) or not _could_be_radius(second, first):
        return False
    rounded = [slope < _LEVEL for slope in _slopes_at_axis(second, first)]
    # A whole outline in the usual order would look like a closed shell when swapped.
    both_sides = len(rounded) == 2 and first.min() < -0.1 * np.ptp(first) and first.max() > 0.1 * np.ptp(first)
    monotonic = np.abs(np.diff(first[:: 1 + len(first) // 30])).sum() < 1.05 * np.ptp(first)
    return any(rounded) and not both_sides and bool(monotonic)


def _slopes_at_axis(r: Array, z: Array) -> list[float]:
    """The angle from the horizontal at which the curve leaves the axis, for each end that is on it."""
    line = r + 1j * z
    from_axis = [way for way in (line, line[::-1]) if abs(way[0].real) <= _NEAR_AXIS * np.abs(r).max()]
    return [start_slope(way, share=0.02) for way in from_axis]
