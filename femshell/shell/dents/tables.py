"""The tables of [[imperfection]], read and checked together."""

from typing import Any, Protocol

import numpy as np

from femshell.runtime.arrays import Array
from femshell.runtime.errors import InputError
from femshell.shell import imperfection
from femshell.shell.dents.dent import Dent, Dents, ModeDent, Sum
from femshell.shell.dents.local import Axisymmetric, Dimple
from femshell.shell.dents.random import MOST_SAMPLES, RandomField
from femshell.shell.dents.scan.scan import Cloud
from femshell.shell.dents.series import Fourier, Waves
from femshell.shell.imperfection import Imperfection, read_depth
from femshell.shell.keys import Table, brief, is_list, normalised
from femshell.shell.meridian import Meridian
from femshell.shell.numbers import MOST_WRINKLES, whole, within
from femshell.shell.offset import FOLDED
from femshell.shell.outline import sampled
from femshell.shell.positions import sample_points

KEYS = {
    **{kind: ("depth", *keys) for kind, keys in imperfection.KEYS.items()},
    "mode": ("depth", "wrinkles"),
    "dimple": ("depth", "width", "position", "angle"),
    "waves": ("depth", "wrinkles", "half_waves", "angle"),
    "fourier": ("cosines", "sines", "phases"),
    "scan": ("file", "columns", "outward", "scale", "shortest_wave"),
    "random": ("depth", "correlation", "samples", "seed"),
}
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


def read_imperfections(
    case: Table, meridian: Meridian, poisson: float, files: Files
) -> tuple[Imperfection | None, Dents | None]:
    """A single table of an axisymmetric kind gives an Imperfection, and anything else gives Dents."""
    if "imperfection" not in case:
        return None, None
    tables = case.tables("imperfection")
    if len(tables) > MOST_TABLES:
        raise InputError(f"the case has {len(tables)} imperfections, but may have {MOST_TABLES}: give them as a scan.")
    kinds = [table.choose("kind", KEYS) for table in tables]
    for table, kind in zip(tables, kinds, strict=True):
        table.allow(("kind", *KEYS[kind]), f'the imperfection "{kind}"')
    if len(tables) == 1 and kinds[0] in imperfection.KEYS and "wrinkles" not in tables[0]:
        case.read["imperfection"] = tables[0].read
        return Imperfection.of(tables[0], meridian, poisson), None
    if meridian.closed:
        raise InputError(
            "a torus takes only a single gaussian, weld or mode without wrinkles: change the imperfection."
        )
    return None, _read_dents(dict(zip(tables, kinds, strict=True)), meridian, poisson, files)


def _read_dents(kinds: dict[Table, str], meridian: Meridian, poisson: float, files: Files) -> Dents:
    modes, shapes, fields, counts = [], [], [], set()
    for table, kind in kinds.items():
        if is_list(table.get("depth")):
            only = "only a single gaussian, weld or axisymmetric mode takes one"
            raise InputError(f"{table.path('depth')} is a list, but {only}: give one depth, and a case for each.")
        if kind == "mode":
            wrinkles = table.take("wrinkles", _wrinkles, 0)
            modes.append(ModeDent(read_depth(table, meridian), None if isinstance(wrinkles, str) else wrinkles))
        elif kind == "random":
            fields.append(RandomField.of(table, meridian))
            if "samples" in table:
                counts.add(table.take("samples", lambda value, name: whole(value, name, 1, MOST_SAMPLES)))
        else:
            shapes.append(_read_shape(table, kind, meridian, poisson, files))
    if len(counts) > 1:
        raise InputError(f"the random imperfections ask for {sorted(counts)} samples: give samples in only one.")
    dents = Dents(tuple(modes), max(counts, default=1), bool(counts), tuple(shapes), tuple(fields))
    if (harmonics := dents.shape().harmonics) > MOST_WRINKLES:
        fault = f"the imperfections need {harmonics} harmonics around the axis, but the limit is {MOST_WRINKLES}"
        raise InputError(f"{fault}: make the narrowest of them wider.")
    _check_folding(Sum(dents.shapes), _PEAK * sum(field.depth for field in fields), meridian)
    return dents


def _read_shape(table: Table, kind: str, meridian: Meridian, poisson: float, files: Files) -> Dent:
    match kind:
        case "dimple":
            return Dimple.of(table, meridian)
        case "waves":
            return Waves.of(table, meridian)
        case "fourier":
            return Fourier.of(table, meridian, *files.series(table))
        case "scan":
            # Only a scan needs SciPy, which is slow to import.
            from femshell.shell.dents.scan.fitting import fit_scan

            wave = table.optional("shortest_wave", lambda value, name: _wave(value, name, meridian))
            return fit_scan(files.cloud(table), meridian, wave, table.warn)
    return Axisymmetric(meridian, Imperfection.of(table, meridian, poisson))


def _wave(value: Any, name: str, meridian: Meridian) -> float:
    r, *_, thickness = sampled(meridian)
    return within(value, name, thickness.min(), 2 * r.max())


def _wrinkles(value: Any, name: str) -> int | str:
    if normalised(value) == "critical":
        return "critical"
    try:
        return whole(value, name, 0, MOST_WRINKLES)
    except InputError:
        allowed = f'"critical" or a whole number from 0 to {MOST_WRINKLES}'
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
