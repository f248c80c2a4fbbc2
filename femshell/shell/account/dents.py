"""The lines on the imperfections, and the arrays of their map.

- `setup_offsets`: the first sample's inward offsets, with a row for each place along the meridian.
- `setup_offsets_angles`: its columns' angles in degrees. `setup_offsets_along`: its rows' places.
- `setup_offsets_labels`: what those places are, "z" or "arc length", and the map's title.
- `setup_offsets_filled`: where a scan was filled in.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from femshell.shell.account.wording import Wording
from femshell.shell.dents.dent import Dent, ModeDent
from femshell.shell.dents.imperfect import Dents
from femshell.shell.dents.local import Dimple, Gaussian, Weld
from femshell.shell.dents.random import RandomField
from femshell.shell.dents.scan.scan import Scan
from femshell.shell.dents.series import FADE, Fourier, Waves
from femshell.shell.keys import listing
from femshell.shell.meridian import Meridian
from femshell.shell.numbers import shown
from femshell.shell.positions import steady_heights

_POINTS_PER_WAVE = 6  # So many points draw the shortest wave.
_FEWEST_POINTS = 181  # In each direction, so many draw the outline of a gap.
_MOST_POINTS = 601  # A figure shows no more.
_MEASURED_DIGITS = 3  # A measured offset has no more.
_CAUSES = {
    "default": "",
    "typed": ", as typed",
    "sharp": ", as a sharp dent needs",
    "sparse": ", as the points are too sparse for less",
    "size": ", as the shell is too large for less",
}


def lines(dents: Dents, words: Wording) -> Iterator[str]:
    """A line for each table, and some more for each scan."""

    def phrase_of(term: Dent | ModeDent) -> str:
        if term is not dents.swept:
            return _term(term, words)
        depths = f"{len(dents.depths)} depths from {' to '.join(words.length(end(dents.depths)) for end in (min, max))}"
        return f"{_term(term, words)}, which is the greatest of {depths} inward"

    phrases = [*map(phrase_of, dents.shapes), *(_random(field, dents.samples, words) for field in dents.ensembles)]
    phrases += map(phrase_of, dents.modes)
    for phrase in phrases:
        yield f"{'The' if len(phrases) == 1 else 'One'} imperfection is {phrase}."
    for scan in _scans(dents):
        yield from _scan_lines(scan, words)


def arrays(dents: Dents, meridian: Meridian) -> dict[str, NDArray[Any]]:
    """A round shell needs no map, and a mode has none, since only an analysis finds its shape."""
    shape = dents.shape()
    if not shape.harmonics:
        return {}
    waves = meridian.length / shape.wavelength(np.linspace(0, meridian.length, _MOST_POINTS)).min(), shape.harmonics
    rows, columns = np.clip(_POINTS_PER_WAVE * np.ceil(waves).astype(int) + 1, _FEWEST_POINTS, _MOST_POINTS)
    s, angles = np.linspace(0, meridian.length, rows), np.linspace(-np.pi, np.pi, columns)
    heights = steady_heights(meridian, s)
    filled = [scan.is_filled(s, angles) for scan in _scans(dents)]
    title = "The imperfection" + (" of the first sample" if dents.samples > 1 else "")
    title += ", without its buckling mode" if dents.modes else ""
    return {
        "setup_offsets": shape.offset(s, angles).astype(np.float32),
        "setup_offsets_angles": np.degrees(angles),
        "setup_offsets_along": s if heights is None else heights,
        "setup_offsets_labels": np.array(["arc length" if heights is None else "z", title]),
        "setup_offsets_filled": np.any([np.zeros((rows, columns), bool), *filled], axis=0),
    }


def _scans(dents: Dents) -> list[Scan]:
    return [shape for shape in dents.shapes if isinstance(shape, Scan)]


def _depth(depth: float, words: Wording) -> str:
    return f"{words.length(abs(depth))} {'outward' if depth < 0 else 'inward'}"


def _term(shape: Dent | ModeDent, words: Wording) -> str:
    fading = f", fading out over the last {FADE:.0%} of the meridian at a pole" if any(words.shell.poles) else ""
    match shape:
        case ModeDent():
            return _mode(shape, words)
        case Gaussian():
            width = f"{shown(shape.degrees)} degrees wide"
            return f"a dimple at its {words.end(0)}, {width}, with a depth of {_depth(shape.depth, words)}"
        case Weld():
            place = words.point(words.shell, shape.centre)
            return f"a weld's depression at {place}, with a depth of {_depth(shape.depth, words)}"
        case Dimple():
            place = f"{words.point(words.shell, shape.centre)} and {shown(math.degrees(shape.angle))} degrees"
            return (
                f"a dimple at {place}, {words.length(shape.width)} wide, with a depth of {_depth(shape.depth, words)}"
            )
        case Waves():
            counts = f"{_count(shape.wrinkles, 'wave')} around the axis and {_count(shape.half_waves, 'half-wave')}"
            crest = f"{_depth(shape.depth, words)} at {shown(math.degrees(shape.angle))} degrees"
            return f"{counts} from its {words.end(0)} on, with a first crest of {crest}{fading}"
        case Fourier():
            rows, columns = shape.cosines.shape
            size = f"the largest term is {shown(float(shape.sizes.max()), digits=_MEASURED_DIGITS)} thicknesses"
            terms = f"k = 0 to {rows - 1} from its {words.end(0)} and l = 0 to {columns - 1} around the axis"
            return f"a Fourier series with {terms}{fading if shape.harmonics else ''}: {size}"
    assert isinstance(shape, Scan)
    return f"the scan {shape.findings.source}, with {shape.findings.points} points of {shape.findings.legend}"


def _random(field: RandomField, samples: int, words: Wording) -> str:
    depth, correlation = words.length(field.depth), words.length(field.correlation)
    sizes = f"a root mean square of {depth} and a correlation length of {correlation}"
    return f"a random field with {sizes}: {_count(samples, 'sample')} of seed {field.seed}"


def _mode(mode: ModeDent, words: Wording) -> str:
    name = {None: "critical buckling mode", 0: "axisymmetric buckling mode"}.get(mode.wrinkles)
    name = name or f"buckling mode with {_count(mode.wrinkles or 0, 'wrinkle')}"
    return f"the shape of its {name}, with a depth of {_depth(mode.depth, words)}"


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _scan_lines(scan: Scan, words: Wording) -> Iterator[str]:
    def rounded(length: float) -> float:
        return float(f"{length:.{_MEASURED_DIGITS}g}")

    found, placement = scan.findings, scan.findings.placement
    decimals = _MEASURED_DIGITS + 1 - math.floor(math.log10(words.size))
    origin = ", ".join(words.length(round(value, decimals)) for value in placement.origin)
    yield (
        f"The fitted shell's axis leans {placement.tilt:.2f} degrees from the scanner's z, and its r = 0, z = 0 is at "
        f"({origin}). The mean offset, {_depth(rounded(placement.mean), words)}, was taken off, since it only tells "
        "which face was scanned."
    )
    if placement.choices:
        yield f"What the points cannot fix was chosen: {listing(placement.choices, 'and')}."
    yield (
        f"The offsets keep waves longer than {words.length(rounded(scan.shortest_wave))}{_CAUSES[found.cause]}. "
        f"Their root mean square is {words.length(rounded(found.rms))}, and the greatest is "
        f"{_depth(rounded(found.greatest), words)}. The points scatter about them by "
        f"{words.length(rounded(found.noise))}."
    )
    start, end = (words.length(rounded(margin)) for margin in found.margins)
    yield (
        f"The points stop {start} short of the shell's start and {end} short of its end, and {found.filled:.1%} of the "
        f"area was filled in. {_count(found.outliers, 'outlier')} and {_count(found.beyond, 'point')} past the edges "
        "were dropped."
    )
