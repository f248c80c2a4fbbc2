"""From a scan's points to a dent, with the refusals and the warnings on the way."""

import math
from collections.abc import Callable

import numpy as np

from femshell.runtime.arrays import Array, Mask
from femshell.runtime.errors import InputError
from femshell.shell.dents.scan import verdict
from femshell.shell.dents.scan.coverage import Patches, distances, usual_gap
from femshell.shell.dents.scan.placing import placed
from femshell.shell.dents.scan.pose import DEVIATIONS
from femshell.shell.dents.scan.projection import Feet, Projector
from femshell.shell.dents.scan.scan import Cause, Cloud, Findings, Scan, summed
from femshell.shell.dents.scan.splines import CELLS_PER_WAVE, Smoother
from femshell.shell.meridian import Meridian

MOST_SPLINES = 40_000  # One fit of so many takes about five seconds and 400 MB.
_MOST_CELLS = 1500  # In one direction, whose splines are tabulated densely.
_SHORTEST = 2.0  # In √(Rt). The axisymmetric buckling wave of a cylinder or a sphere is 3.5 long.
_LONGEST = 0.5  # In radii. A thick or flat wall still keeps waves of this length.
_GAPS_PER_WAVE = 10.0  # A wave then has 2.5 lines of a scanner, or 4 points of a square grid.
_FILLED_GAPS = 3.5  # A place is filled in if the nearest point is so many usual gaps away.
_FILLED_WAVES = 1 / 6  # It must also be this many shortest waves away, since the splines bridge less by themselves.


def fit_scan(cloud: Cloud, meridian: Meridian, typed_wave: float | None, warn: Callable[[str], None]) -> Scan:
    shell = Projector(meridian)
    points, placement = placed(cloud, shell)
    feet = shell.feet(points)
    feet = feet._replace(offset=feet.offset - placement.mean)
    is_near, is_beyond = verdict.check_misfit(cloud, feet, placement.mean, shell)
    feet = feet.at(is_near & ~is_beyond)
    feet = feet._replace(s=feet.s.clip(0, meridian.length))
    gap = usual_gap(feet, shell, shell.radius / _GAPS_PER_WAVE)
    if _GAPS_PER_WAVE * gap > shell.radius:
        fault = f"the {len(points)} points of {cloud.source} are too few, or cover too little of the shell"
        raise InputError(f"{fault}: give a fuller scan, or check its unit and imperfection.scale.")
    wave, cause = _shortest_wave(shell, gap, typed_wave)
    smoother = Smoother(shell, wave)
    coefficients, kept, gaps = _smoothed(feet, smoother, shell, wave, gap)
    series = smoother.harmonics(coefficients)
    offsets = summed(smoother.along.knots, series, smoother.along.nodes, smoother.around.nodes)
    findings = Findings(
        cloud.source,
        cloud.legend,
        len(points),
        placement,
        outliers=len(points) - len(kept.s) - int(is_beyond.sum()),
        beyond=int(is_beyond.sum()),
        margins=(float(kept.s.min()), meridian.length - float(kept.s.max())),
        cause=cause,
        noise=DEVIATIONS * float(np.median(np.abs(kept.offset - smoother.at(coefficients, kept)))),
        rms=math.sqrt(np.average(offsets**2, weights=smoother.areas)),
        greatest=float(offsets.flat[np.abs(offsets).argmax()]),
        filled=float(np.average(gaps, weights=smoother.areas)),
    )
    verdict.check_findings(findings, shell)
    for warning in verdict.warnings(findings, shell, wave, typed_wave or _default_wave(shell), smoother.areas.sum()):
        warn(warning)
    return Scan(smoother.along.knots, series, wave, gaps, findings)


def _default_wave(shell: Projector) -> float:
    """2√(Rt), with the hoop radius of curvature. Where that varies, a quarter of the area would take a shorter one."""
    r, _, slope, _, thickness = (values[1:-1] for values in shell.shape)
    waves = _SHORTEST * np.sqrt(r * thickness / np.maximum(np.abs(np.sin(slope)), 1e-12))
    return min(float(np.quantile(waves, 0.25, weights=r, method="inverted_cdf")), _LONGEST * shell.radius)


def _shortest_wave(shell: Projector, gap: float, typed: float | None) -> tuple[float, Cause]:
    spans = CELLS_PER_WAVE * np.array([shell.meridian.length, 2 * np.pi * shell.radius])
    waves: list[tuple[float, Cause]] = [
        (typed, "typed") if typed else (_default_wave(shell), "default"),
        (_GAPS_PER_WAVE * gap, "sparse"),
        (max(math.sqrt(spans.prod() / MOST_SPLINES), float(spans.max()) / _MOST_CELLS), "size"),
    ]
    return max(waves)


def _smoothed(feet: Feet, smoother: Smoother, shell: Projector, wave: float, gap: float) -> tuple[Array, Feet, Mask]:
    """The splines' coefficients, the points that were kept, and the nodes that were filled in.

    A first surface goes through the points that agree with their neighbours, and the second through those near it.
    """
    patches = Patches(feet, shell, wave)
    s, angle = (grid.ravel() for grid in np.meshgrid(smoother.along.nodes, smoother.around.nodes, indexing="ij"))
    reach = max(_FILLED_GAPS * gap, _FILLED_WAVES * wave)
    # A lone point stands for no more than it would in the sparsest scan that can show this wave.
    areas = np.minimum(patches.areas, (wave / CELLS_PER_WAVE) ** 2)

    def through(is_kept: Mask) -> tuple[Array, Mask]:
        kept = patches.order[is_kept[patches.order]]
        gaps = np.isinf(distances(feet.at(kept), s, angle, shell, reach)).reshape(smoother.areas.shape)
        return smoother.fitted(feet.at(kept), areas[kept], gaps), gaps

    first, _ = through(patches.agreeing(feet.offset))
    is_kept = patches.near(feet.offset - smoother.at(first, feet))
    coefficients, gaps = through(is_kept)
    return coefficients, feet.at(is_kept), gaps
