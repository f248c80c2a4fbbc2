"""The slider's steps for a shell that varies around its axis. All of them have its buckle towards the viewer."""

import numpy as np

from femshell.results.facing import facing
from femshell.results.film import Film
from femshell.results.point import Critical
from femshell.results.record import Table, Upright
from femshell.results.report.scene import Step, packed, undeformed
from femshell.results.revolved import drawn_factor
from femshell.results.unrolled import Unrolled
from femshell.runtime.arrays import Array

_MOST_POINTS = 36_000  # A point takes 80 bytes over three steps, so they leave the maps 2 MB of the page.
_MOST_FILM_POINTS = 8_000  # Sixteen frames of so many points take as much.


def steps(fields: Unrolled, critical: Critical | None, upright: Upright | None) -> list[Step]:
    """The perfect shell, its imperfection if it has one, its critical or last state, and its mode if it buckles."""
    (points, triangles, values), elevation = facing(fields, critical, upright, _MOST_POINTS)
    offsets = values["imperfection_normal"]
    moved = values["imperfection"] + values["displacement"]
    perfect = points - moved
    shown = [undeformed(fields.meridian, upright or Upright()) | {"caption": "perfect shell", "shows": "stress"}]
    if offsets.any():
        scale, note = _magnification(fields, fields.imperfection, "offsets")
        step = _step(f"imperfection{note}", perfect + scale * values["imperfection"], offsets, "imperfection")
        shown.append(step | {"largest": float(np.abs(offsets).max())})
    name = "offsets and displacement" if offsets.any() else "displacement"
    scale, note = _magnification(fields, fields.imperfection + fields.displacement, name)
    state = f"critical state, at load {critical.load:.4g}" if critical else "last state"
    shown.append(_step(state + note, perfect + scale * moved, values["stress"], "stress"))
    if fields.mode is not None:
        buckled = points + drawn_factor(fields, fields.mode) * values["mode"]
        shown.append(_step("buckling mode, at an arbitrary amplitude", buckled, values["mode_normal"], "mode"))
    # The steps share their facets, which the page takes from the last one.
    shown[-1] |= {"facets": packed(triangles, "<u2"), "elevation": elevation}
    return shown


def collapsing(film: Film, curve: Table, upright: Upright | None) -> list[Step]:
    """The perfect shell, and then each frame of its collapse."""
    last = film.frames[-1]
    scale, note = _magnification(last, last.imperfection + last.displacement, "motion")
    shown = [undeformed(last.meridian, upright or Upright()) | {"caption": "perfect shell", "shows": "stress"}]
    for row, frame in zip(film.rows, film.frames, strict=True):
        (points, triangles, values), elevation = facing(frame, None, upright, _MOST_FILM_POINTS, film.towards)
        points = points + (scale - 1) * (values["imperfection"] + values["displacement"])
        caption = f"{'stable' if curve['stable'][row] else 'in a jump'}, at load {curve['load'][row]:.4g}{note}"
        shown.append(_step(caption, points, values["stress"], "stress"))
    shown[-1] |= {"facets": packed(triangles, "<u2"), "elevation": elevation}
    return shown


def _magnification(fields: Unrolled, vector: Array, name: str) -> tuple[float, str]:
    """A round factor of at least 1, and what a caption says of it."""
    scale = max(1.0, float(f"{drawn_factor(fields, vector):.1g}"))
    return scale, f" ({name} × {scale:g})" if scale > 1 else ""


def _step(caption: str, points: Array, colour: Array, shows: str) -> Step:
    return {"caption": caption, "points": packed(points), "colour": packed(colour), "mirrors": 0, "shows": shows}
