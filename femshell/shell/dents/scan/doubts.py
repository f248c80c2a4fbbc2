"""The warnings that a scan cannot resolve its dents: for its spacing, its outliers or its noise."""

import math
from collections.abc import Iterator

import numpy as np

from femshell.shell.dents.scan.outliers import dropped_together
from femshell.shell.dents.scan.projection import Projector
from femshell.shell.dents.scan.scan import Findings, Spot
from femshell.shell.dents.scan.surface import USUAL, Fitter, Smoothed, Surface
from femshell.shell.dents.scan.verdict import NOISY

_WIDEST_STEP = 0.6  # In √(Rt). A dimple of this width still takes much off the load, and can hide between such points.
_COARSE = 1.25  # A shortest wave that is this many times the wanted one is worth a warning.
_LOST_TIP = 0.05  # In thicknesses. A tip loses two or three times the mean residual of the points around it.
_LOST_POINT = 0.1  # In thicknesses. Points that are dropped for less cannot have shown much of a dent.
_OUTWEIGHS = 40.0  # Beside a dent of this many times its size, noise took under 2% off a cylinder's load.
_QUIET = 0.003  # In thicknesses. Less noise than this is not told, even on a shell without dents.
_RESIZED = 0.007  # In radii. A mean offset of this size changes a dome's load by 1.4% or more when it is taken off.
_TRADED = 6.0  # Wide dents on domes gave false means of up to five times the offsets' root mean square.
_AT_FACE = 0.02  # In thicknesses. A mean offset this near to half the thickness is that of a face.
_WAVES_PER_SQUARE = 6.0  # The smooth surface has about this many free numbers in a square of the shortest wave.


def doubts(found: Findings, fitter: Fitter, smoothed: Smoothed, typed_wave: float | None) -> Iterator[str]:
    source, shell, spacing, surface = found.source, fitter.shell, fitter.spacing, smoothed.surface
    waves, wanted = surface.smoother.waves, typed_wave or USUAL * fitter.length
    is_sparse = max(spacing.along, spacing.around) > _WIDEST_STEP * max(fitter.length, wanted / USUAL)
    if is_sparse:
        wrinkles = math.ceil(round(2 * np.pi * shell.radius / spacing.around) / 2)
        yield (
            f"{source} has too few points to resolve every dent: it cannot see {wrinkles} or more waves around the "
            f"axis, waves shorter than {float(f'{2 * spacing.along:.2g}'):g} along the meridian, or a dent between "
            "its points. If the shell has any, the load may be too high."
        )
    if found.cause == "size" and max(waves) > _COARSE * wanted:
        loss = f"those below {max(waves):.3g} are lost, so the load may be too high"
        yield f"{source} is of too large a shell to resolve waves of {wanted:.3g}: {loss}."
    if smoothed.missed and abs(smoothed.missed.residual) > _LOST_TIP * shell.thickness:
        yield (
            f"{source} cannot resolve the sharp shape near {_place(smoothed.missed, shell)}, so the load may be off: "
            "if it is a dent, give denser points or a shorter imperfection.shortest_wave, and else remove it."
        )
    yield from _resized(found, shell)
    yield from _dropped(source, fitter, surface, is_sparse)
    free = _WAVES_PER_SQUARE * surface.smoother.areas.sum() * (1 - found.filled) / max(wanted, min(waves)) ** 2
    left = smoothed.noise * math.sqrt(min(free / surface.is_kept.sum(), 1))
    harmless = np.clip(abs(found.greatest) / _OUTWEIGHS, _QUIET * shell.thickness, NOISY * shell.thickness)
    if left > harmless and found.cause != "sparse":
        yield (
            f"{source} cannot resolve dents from its noise, of which about {left:.2g} is left in the offsets and may "
            "lower the load: give more points, all of one face, or a longer imperfection.shortest_wave."
        )


def _resized(found: Findings, shell: Projector) -> Iterator[str]:
    """A dome with a wide dent is much like a shifted dome of another radius, which the fit may prefer."""
    mean = abs(found.placement.mean)
    is_face = abs(mean / shell.thickness - 0.5) < _AT_FACE
    if any(shell.meridian.poles) and not is_face and _RESIZED * shell.radius < mean < _TRADED * found.rms:
        yield (
            f"{found.source} cannot resolve a wide dent from a shift and a change of radius. Its mean offset, "
            f"{mean:.2g}, was taken off: if that is not the scanned face's, the load may be off."
        )


def _dropped(source: str, fitter: Fitter, surface: Surface, is_sparse: bool) -> Iterator[str]:
    """Points that were dropped together may be a dent, and in a sparse scan so may a single one."""
    feet, shell, residuals, is_kept = fitter.feet, fitter.shell, surface.residuals, surface.is_kept
    lost = np.flatnonzero(~is_kept) if is_sparse else dropped_together(feet, residuals, is_kept, shell)
    if len(lost := lost[np.abs(residuals[lost]) > _LOST_POINT * shell.thickness]):
        worst = lost[np.abs(residuals[lost]).argmax()]
        spot = Spot(feet.s[worst], feet.angle[worst], residuals[worst])
        yield (
            f"{source} cannot resolve whether {len(lost)} of its dropped points show a dent. The furthest lies "
            f"{abs(spot.residual):.3g} {'inward' if spot.residual > 0 else 'outward'} at {_place(spot, shell)}: "
            "if the wall is dented there, the load may be too high."
        )


def _place(spot: Spot, shell: Projector) -> str:
    r, z, *_ = shell.meridian.at(np.array(spot.s))
    return f"r = {r:.4g}, z = {shell.meridian.height(z):.4g} and {round(math.degrees(spot.angle)) % 360} degrees"
