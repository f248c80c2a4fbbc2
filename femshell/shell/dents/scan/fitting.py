"""From a scan's points to a dent, with the refusals and the warnings on the way."""

import math
from collections.abc import Callable

import numpy as np

from femshell.shell.dents.scan import verdict
from femshell.shell.dents.scan.doubts import doubts
from femshell.shell.dents.scan.placing import placed
from femshell.shell.dents.scan.projection import Projector
from femshell.shell.dents.scan.scan import Cloud, Findings, Scan, summed
from femshell.shell.dents.scan.surface import Fitter
from femshell.shell.meridian import Meridian

_LONGEST = 0.25  # In radii. On a thick or flat wall this length stands in for √(Rt).


def fit_scan(cloud: Cloud, meridian: Meridian, typed_wave: float | None, warn: Callable[[str], None]) -> Scan:
    shell = Projector(meridian)
    points, placement = placed(cloud, shell)
    feet = shell.feet(points)
    feet = feet._replace(offset=feet.offset - placement.mean)
    is_near, is_beyond = verdict.check_misfit(cloud, feet, placement.mean, shell)
    feet = feet.at(is_near & ~is_beyond)
    feet = feet._replace(s=feet.s.clip(0, meridian.length))
    length = _bending_length(shell)
    fitter = Fitter(feet, shell, length)
    verdict.check_spacing(cloud, fitter.spacing, shell)
    smoothed = fitter.smoothed(typed_wave)
    smoother, coefficients, gaps, is_kept, _ = smoothed.surface
    series = smoother.harmonics(coefficients)
    offsets = summed(smoother.along.knots, series, smoother.along.nodes, smoother.around.nodes)
    findings = Findings(
        cloud.source,
        cloud.legend,
        len(points),
        placement,
        outliers=len(points) - int(is_kept.sum()) - int(is_beyond.sum()),
        beyond=int(is_beyond.sum()),
        margins=(float(feet.s[is_kept].min()), meridian.length - float(feet.s[is_kept].max())),
        cause=smoothed.cause,
        noise=smoothed.surface.noise,
        rms=math.sqrt(np.average(offsets**2, weights=smoother.areas)),
        greatest=float(offsets.flat[np.abs(offsets).argmax()]),
        filled=float(np.average(gaps, weights=smoother.areas)),
    )
    verdict.check_findings(findings, shell)
    for warning in verdict.warnings(findings, shell):
        warn(warning)
    for warning in doubts(findings, fitter, smoothed, typed_wave):
        warn(warning)
    return Scan(smoother.along.knots, series, smoother.waves[0], gaps, findings)


def _bending_length(shell: Projector) -> float:
    """√(Rt), with the hoop radius of curvature. Where that varies, a quarter of the area has a shorter one."""
    r, _, slope, _, thickness = (values[1:-1] for values in shell.shape)
    lengths = np.sqrt(r * thickness / np.maximum(np.abs(np.sin(slope)), 1e-12))
    return min(float(np.quantile(lengths, 0.25, weights=r, method="inverted_cdf")), _LONGEST * shell.radius)
