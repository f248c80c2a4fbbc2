"""Whether a scan is of this shell at all, and what is doubtful about it."""

from collections.abc import Iterator

import numpy as np

from femshell.runtime.arrays import Mask
from femshell.runtime.errors import InputError
from femshell.shell.dents.scan.coverage import Spacing
from femshell.shell.dents.scan.pose import DEVIATIONS
from femshell.shell.dents.scan.projection import Feet, Projector
from femshell.shell.dents.scan.scan import Cloud, Findings

# The next three are in radii, and each allows a thickness besides.
_MOST_MISFIT = 0.01  # Even a poorly built tank is round to this, as a root mean square.
_MOST_MEAN = 0.02  # A radius that differs by more belongs to another shell.
_FAR = 0.08  # A point this far from the wall is not on it, however many others lie beside it.
_NEARLY = 0.8  # A dent that reaches this share of that distance may have been cut off by it.
_ODD_MEAN = 0.002  # In radii. A mean offset that exceeds half a thickness by more is no face of the typed wall.
_MOST_LOST = 0.25  # A scan is refused if this share of its points lies off the wall or past its edges.
_MANY_LOST = 0.05  # Above this share, the user is warned.
_MOST_FILLED = 0.75  # A scan with more of its area filled in is refused.
_MUCH_FILLED = 0.15  # Above this share, the user is warned.
NOISY = 0.02  # In thicknesses. Random offsets of this size take a tenth or so off a cylinder's load.
_FEWEST_ANGLES = 5.5  # Fewer than six cannot show a triangle.
_CURE = "check [shell], and the file's unit against imperfection.scale"


def check_misfit(cloud: Cloud, feet: Feet, mean: float, shell: Projector) -> tuple[Mask, Mask]:
    """Refuse a scan of another shell. Return which points are near the wall, and which of those lie past an edge."""
    misfit = DEVIATIONS * float(np.median(np.abs(feet.offset)))
    allowed, most_mean, far = shell.thickness + shell.radius * np.array([_MOST_MISFIT, _MOST_MEAN, _FAR])
    is_near = np.abs(feet.offset) <= far
    is_beyond = is_near & (np.abs(shell.overhang(feet.s)) > shell.thickness)
    lost = 1 - float(np.mean(is_near & ~is_beyond))
    if abs(mean) > most_mean:
        side = "inside" if mean > 0 else "outside"
        fault = f"its points lie {abs(mean):.3g} {side} the wall on average, where the limit is {most_mean:.3g}"
    elif misfit > allowed:
        fault = f"its points miss the wall by {misfit:.3g} (rms), where the limit is {allowed:.3g}"
    elif lost > _MOST_LOST:
        fault = f"{lost:.0%} of its points lie past the edges, or miss the wall by more than {far:.3g}"
    else:
        return is_near, is_beyond
    raise InputError(
        f"{cloud.source}, read as {cloud.legend}, is no scan of this shell, since at best {fault}: {_CURE}."
    )


def check_spacing(cloud: Cloud, spacing: Spacing, shell: Projector) -> None:
    if not 0 < spacing.around < 2 * np.pi * shell.radius / _FEWEST_ANGLES:
        fault = f"the {len(cloud.points)} points of {cloud.source} are too few, or cover too little of the shell"
        raise InputError(f"{fault}: measure at six angles or more, or check their unit and imperfection.scale.")


def check_findings(found: Findings, shell: Projector) -> None:
    """Refuse a scan of which too little was left."""
    lost = (found.outliers + found.beyond) / found.points
    if lost > _MOST_LOST:
        fault = f"{lost:.0%} of the points of {found.source} lie on no smooth surface between the shell's edges"
        raise InputError(f"{fault}: remove all but one face of the wall.")
    if found.filled > _MOST_FILLED:
        fault = f"{found.source} covers {1 - found.filled:.0%} of the shell, but must cover {1 - _MOST_FILLED:.0%}"
        raise InputError(f"{fault}: {_CURE}.")


def warnings(found: Findings, shell: Projector) -> Iterator[str]:
    source, wall = found.source, shell.shape.thickness
    if found.filled > _MUCH_FILLED:
        yield (
            f"{found.filled:.0%} of the shell has no points in {source}, and was filled in smoothly: "
            "any dents there are missing, so the load may be too high."
        )
    kept = found.points - found.outliers - found.beyond
    if kept < (1 - _MANY_LOST) * found.points:
        yield f"{1 - kept / found.points:.0%} of the points of {source} were dropped: check the map of offsets."
    if abs(found.placement.mean) > wall.max() / 2 + _ODD_MEAN * shell.radius:
        yield (
            f"The points of {source} lie {abs(found.placement.mean):.3g} from the wall's middle on average, which is "
            "more than a face does. That was taken off: check the shell's radius."
        )
    far = shell.thickness + _FAR * shell.radius
    if abs(found.greatest) > _NEARLY * far:
        yield f"Any points of {source} further than {far:.3g} from the wall were dropped: a dent may have lost its tip."
    if np.ptp(wall) > 2 * NOISY * shell.thickness:
        yield f"The wall's thickness varies: if {source} shows one face, half of that variation counts as an offset."
