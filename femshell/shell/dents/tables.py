"""The tables of [[imperfection]], read and checked together."""

from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from femshell.runtime.arrays import Array
from femshell.runtime.errors import InputError
from femshell.shell.dents.dent import Dent, ModeDent, Sum
from femshell.shell.dents.imperfect import Dents, Imperfect
from femshell.shell.dents.local import Dimple, Gaussian, Weld
from femshell.shell.dents.random import MOST_SAMPLES, RandomField
from femshell.shell.dents.scan.scan import Cloud
from femshell.shell.dents.series import Fourier, Waves
from femshell.shell.keys import Table, brief, is_list, normalised, one_or_list, signed
from femshell.shell.meridian import Meridian
from femshell.shell.numbers import MOST_WRINKLES, whole, within
from femshell.shell.offset import FOLDED
from femshell.shell.outline import sampled
from femshell.shell.positions import sample_points

KEYS = {
    "gaussian": ("depth", "width"),
    "weld": ("depth", "position", "half_wavelength"),
    "mode": ("depth", "wrinkles"),
    "dimple": ("depth", "width", "position", "angle"),
    "waves": ("depth", "wrinkles", "half_waves", "angle"),
    "fourier": ("cosines", "sines", "phases"),
    "scan": ("file", "columns", "outward", "scale", "shortest_wave"),
    "random": ("depth", "correlation", "samples", "seed"),
}
_ON_TORUS = ("weld", "mode")  # The other kinds would tear its wall where the meridian closes.
MOST_DEPTHS = 1000
MOST_TABLES = 200  # Each is evaluated at every point of the solver's grid.
_CHECKED_ANGLES = 96  # The sum is checked on so many meridians. A dent between them has its own depth checked.
_CHECKED_CIRCLES = 400  # It is checked on so many circles, and on three more for each segment.
_PEAK = 5.0  # A random field exceeds so many times its root mean square at one place in two million.
_NEAR_TIP = 0.2  # In radii. A cone's hoop curvature grows without bound, so it counts only down to this radius.


class Files(Protocol):
    """Reads the files that a table names."""

    def series(self, table: Table) -> tuple[Array, Array]:
        """The cosines and the sines of a Fourier series, as two tables of one size."""

    def cloud(self, table: Table) -> Cloud:
        """The points of a scan."""


def read_imperfections(case: Table, meridian: Meridian, poisson: float, files: Files) -> Dents:
    tables = case.tables("imperfection") if "imperfection" in case else []
    if len(tables) > MOST_TABLES:
        raise InputError(f"the case has {len(tables)} imperfections, but may have {MOST_TABLES}: give them as a scan.")
    kinds = [table.choose("kind", KEYS) for table in tables]
    for table, kind in zip(tables, kinds, strict=True):
        table.allow(("kind", *KEYS[kind]), f'the imperfection "{kind}"')
        if meridian.closed and kind not in _ON_TORUS:
            raise InputError("a torus takes only a weld or a mode without wrinkles: change the imperfection.")
    dents = Dents()
    for table, kind in zip(tables, kinds, strict=True):
        dents = _with_table(dents, table, kind, meridian, poisson, files)
    if len(tables) == 1 and kinds[0] in ("gaussian", "weld", "mode") and "wrinkles" not in tables[0]:
        dents = replace(dents, is_plain=True)
        case.read["imperfection"] = tables[0].read
    if dents.depths and dents.is_sampled:
        raise InputError("the imperfections have a list of depths and random samples: ask for one of the two.")
    for each in (
        [dents.at_depth(depth) for depth in {min(dents.depths), max(dents.depths)}] if dents.depths else [dents]
    ):
        _check(each, meridian)
    return dents


def _with_table(dents: Dents, table: Table, kind: str, meridian: Meridian, poisson: float, files: Files) -> Dents:
    if kind == "random":
        dents = replace(dents, ensembles=(*dents.ensembles, RandomField.of(table, meridian)))
        if "samples" not in table:
            return dents
        count = table.take("samples", lambda value, name: whole(value, name, 1, MOST_SAMPLES))
        if dents.is_sampled and count != dents.samples:
            counts = sorted([dents.samples, count])
            raise InputError(f"the random imperfections ask for {counts} samples: give samples in only one.")
        return replace(dents, samples=count, is_sampled=True)
    depths = _read_depths(table, meridian) if "depth" in KEYS[kind] else (0.0,)
    term = _read_term(table, kind, meridian, max(depths, key=abs), poisson, files)
    if is_list(table.get("depth")):
        if dents.depths:
            raise InputError(f"{table.path('depth')} is a list, but only one imperfection may have a list of depths.")
        dents = replace(dents, swept=term, depths=depths)
    if isinstance(term, ModeDent):
        return replace(dents, modes=(*dents.modes, term))
    return replace(dents, shapes=(*dents.shapes, term))


def _read_term(
    table: Table, kind: str, meridian: Meridian, depth: float, poisson: float, files: Files
) -> Dent | ModeDent:
    match kind:
        case "gaussian":
            return Gaussian.of(table, meridian, depth)
        case "weld":
            return Weld.of(table, meridian, depth, poisson)
        case "dimple":
            return Dimple.of(table, meridian, depth)
        case "waves":
            return Waves.of(table, meridian, depth)
        case "fourier":
            return Fourier.of(table, meridian, *files.series(table))
        case "mode":
            wrinkles = table.optional("wrinkles", lambda value, name: _wrinkles(value, name, meridian)) or 0
            return ModeDent(depth, None if isinstance(wrinkles, str) else wrinkles)
    # Only a scan needs SciPy, which is slow to import.
    from femshell.shell.dents.scan.fitting import fit_scan

    wave = table.optional("shortest_wave", lambda value, name: _wave(value, name, meridian))
    return fit_scan(files.cloud(table), meridian, wave, table.warn)


def _read_depths(table: Table, meridian: Meridian) -> tuple[float, ...]:
    typed = table.take("depth", one_or_list(signed, "depths", MOST_DEPTHS))
    depths = typed if isinstance(typed, tuple) else (typed,)
    deepest, size = max(depths, key=abs), sampled(meridian).r.max()
    if abs(deepest) > size / 2:
        fault = f"{table.path('depth')} is {deepest:g}"
        raise InputError(f"{fault}, but must be a length below half the shell's radius, {size:g}.")
    return depths


def _check(dents: Dents, meridian: Meridian) -> None:
    """Refuse a shell that cannot be built now, and not in the middle of a sweep."""
    if (harmonics := dents.shape().harmonics) > MOST_WRINKLES:
        fault = f"the imperfections need {harmonics} harmonics around the axis, but the limit is {MOST_WRINKLES}"
        raise InputError(f"{fault}: make the narrowest of them wider.")
    if harmonics:
        _check_folding(Sum(dents.shapes), _PEAK * sum(field.depth for field in dents.ensembles), meridian)
    _ = Imperfect(meridian, Sum(dents.shapes)).meridian


def _wave(value: Any, name: str, meridian: Meridian) -> float:
    r, *_, thickness = sampled(meridian)
    return within(value, name, thickness.min(), 2 * r.max())


def _wrinkles(value: Any, name: str, meridian: Meridian) -> int | str:
    """Shell theory knows no half-wave that is shorter than the thickness."""
    if normalised(value) == "critical":
        return "critical"
    r, *_, thickness = sampled(meridian)
    most = min(int(np.pi * (r / thickness).max()), MOST_WRINKLES)
    try:
        return whole(value, name, 0, most)
    except InputError:
        allowed = f'"critical" or a whole number from 0 to {most}, on this shell'
        raise InputError(f"{name} is {brief(value)}, but must be {allowed}.") from None


def _check_folding(dent: Dent, spread: float, meridian: Meridian) -> None:
    """Refuse offsets that reach a centre of curvature. Random fields may add `spread` to them either way."""
    s = sample_points(meridian, _CHECKED_CIRCLES)
    r, z, slope, curvature, _ = meridian.at(s)
    offsets = dent.offset(s, np.linspace(0, 2 * np.pi, _CHECKED_ANGLES, endpoint=False))
    extremes = np.array([offsets.min(axis=1) - spread, offsets.max(axis=1) + spread])
    hoop = np.sin(slope) / np.maximum(r, _NEAR_TIP * r.max())
    shortening = np.maximum(extremes * curvature, extremes * hoop).max(axis=0)
    deepest = np.abs(extremes).max(axis=0)
    if len(folded := np.flatnonzero((shortening > FOLDED) | (deepest > r.max() / 2))):
        worst = folded[deepest[folded].argmax()]
        place = f"r = {r[worst]:.4g}, z = {meridian.height(z[worst]):.4g}"
        cure = "reduce their depths, which are lengths"
        raise InputError(f"the imperfections reach {deepest[worst]:.4g} near {place}, which folds the wall: {cure}.")
