"""How far a state is from buckling, and how far along the path that margin protects."""

import math
from collections.abc import Iterable, Mapping, Sequence

from femshell.paths.spectrum import Spectrum
from femshell.solvers.continuation import Diverged

TWO_LIMITS = "the step may have passed two limit points."
CURVATURE = 16.0
"""A bound on the second derivative, along a path, of an eigenvalue or of the load's rate. Both are of order 1
and change over lengths of order 1, and benchmarks/sweep_cases.py tries the bound against tiny steps."""
CLEAR = 0.15  # The reach of this margin covers half of the longest step.
LEVELS = [0.6, 0.3, *(CLEAR / 1.5**power for power in range(18))]
"""The margins that are told apart. Nearer to 1 the eigenvalues pile up, and the last is below any mesh's error."""


def reach(margin: float) -> float:
    """How far along the path a margin of stability protects.

    A function whose second derivative is below CURVATURE has no zero between two points that are closer than
    the sum of their reaches. That holds for the least of many such functions too.
    """
    return math.sqrt(2 * max(margin, 0.0) / CURVATURE)


def check_protected(size: float, margins: Iterable[float]) -> float:
    """Refuse a step that is longer than the margins at its ends protect, and else return its share of that length."""
    protected = sum(map(reach, margins))
    if size > protected:
        raise Diverged(TWO_LIMITS)
    return size / protected


def first_dip[S](states: Sequence[S], margins: Mapping[S, float], faint: float) -> S | None:
    """The first of some states at which the margin is below a `faint` one, and from which it grows well beyond that."""
    examined = [state for state in states if state in margins]
    for index, state in enumerate(examined[:-1]):
        later = [margins[other] for other in examined[index + 1 :]]
        if 0 < margins[state] < min(faint, later[0]) and max(later) > 2 * faint:
            return state
    return None


def margin(spectrum: Spectrum, among: Sequence[int], most: float = LEVELS[0]) -> float:
    """The highest of the LEVELS, up to `most`, that no eigenvalue lies below. It is 0 for an unstable state."""
    if not spectrum.has_margins:
        return 0.0 if spectrum.below(among) else LEVELS[-1]
    levels = [most, *(level for level in LEVELS if level < most), 0.0]
    index = 0
    # A sample of the harmonics nearly always finds the level, which the others then only have to pass.
    while among:
        sample = among[:: math.ceil(2 * len(among) / spectrum.tests_at_once)]
        index = _first_clear(spectrum, sample, levels, index)
        if index == len(levels):
            return 0.0
        others = [n for n in among if n not in sample]
        among = spectrum.below(others, levels[index]) if others else []
    return max(levels[index], LEVELS[-1] / 2)


def _first_clear(spectrum: Spectrum, among: Sequence[int], levels: list[float], start: int) -> int:
    """The index of the first of the falling `levels`, from `start` on, that has no eigenvalue below it.

    If there is none, it is their count. The search narrows a bracket, with as many levels at once as come for free.
    """
    blocked, clear = start - 1, len(levels)
    at_once = spectrum.tests_at_once if spectrum.is_countable(among) else 1
    while clear - blocked > 1:
        cuts = min(max(at_once // len(among), 1), clear - blocked - 1)
        if blocked < start:
            # Most states have a wide margin, so the highest levels are tried first.
            tried = list(range(start, start + cuts))
        else:
            tried = [blocked + (clear - blocked) * cut // (cuts + 1) for cut in range(1, cuts + 1)]
        for index, below in zip(tried, _below_each(spectrum, among, [levels[at] for at in tried]), strict=True):
            if not below:
                clear = index
                break
            blocked, among = index, below
    return clear


def _below_each(spectrum: Spectrum, among: Sequence[int], levels: list[float]) -> list[list[int]]:
    """For each level, the harmonics that have an eigenvalue below it."""
    if len(levels) == 1:
        return [spectrum.below(among, levels[0])]
    counts = iter(spectrum.counts([(n, level) for level in levels for n in among]))
    return [[n for n in among if next(counts)] for _ in levels]
