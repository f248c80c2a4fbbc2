"""What each discretisation and each command can take. Every refusal of a combination comes from these tables."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from femshell.runtime.errors import InputError
from femshell.shell.case import Case
from femshell.shell.loads.entries import Entry
from femshell.shell.numbers import DEFAULT_TOLERANCE
from femshell.shell.outline import sampled

type Features = Mapping[str, str]
"""The name of each feature that a case has, with the words by which a refusal points to it."""

MOST_POINTS = 330_000  # A quadrature point of the Fourier series takes about 4 kB, so these fit in 1.5 GB.
POINTS_PER_CELL = 4
ANGLES_PER_HARMONIC = 2.5  # Two would alias the products of the highest harmonics onto the lowest, which matter most.
LONG_SHELL_CELLS = 120  # A long shell gets at least so many, for the long waves that need no meridional compression.
CELLS_PER_WAVE = 1.7  # A quartic follows a dent's shortest wave, which is a weak one, with so many cells.
_WIDEST_CELL = 3.0  # In √(r t). No wall's cells are wider, unless the shell is long.
_PLASTIC_TOLERANCE = 1e-3  # A yielded zone ends within a cell, so refining gains less than a digit.
UNEVEN_TOLERANCE = 5e-3  # Around the axis each further digit costs twice the time, and no dent is known so well.

_NOT_ROUND = ("dent", "varying load", "torque", "rigid", "angle ply")
LACKS = {
    "meridian": _NOT_ROUND,
    "Fourier series": ("volume", "torus", "joined", "press", "size"),
    "surface": (*_NOT_ROUND, "plastic", "branch", "torus", "no energy", "function", "wide force"),
}
"""The features that each discretisation lacks. The cheapest comes first."""


class Command(NamedTuple):
    """It solves on the first of some `discretisations` that can hold a case, and itself `lacks` some features."""

    discretisations: tuple[str, ...]
    lacks: tuple[str, ...]


_SWEEPS = ("depths", "sizes", "grades", "samples")
COMMANDS = {
    "buckle": Command(("meridian", "Fourier series"), ("press", "gas")),
    "buckle --collapse": Command(("Fourier series",), ("gas", "growth")),
    "follow": Command(("meridian", "Fourier series"), ("press", "gas", *_SWEEPS)),
    "probe": Command(("meridian", "Fourier series"), ("press", "gas", *_SWEEPS)),
    "wrinkle": Command(("surface",), ("gas", "mode under a tool", *_SWEEPS)),
    "press": Command(("meridian",), ("load", "branch", "plastic", "mode under a tool", *_SWEEPS)),
    "fit": Command(("meridian",), ("other load", "branch", "plastic", "orthotropic", "mode under a tool", *_SWEEPS)),
}
_CLASHES = {
    ("ribs", "plastic"): "smeared ribs stay elastic, so use an elastic law with a yield stress, or real rings",
    ("curvature", "branch"): "those have no inside to curl towards, so leave one out",
}
"""The features that nothing can take together, with the reason."""
_SMEARED = (
    "The ribs are smeared, so they touch nothing, and the skin between them cannot buckle: buckle says when it would."
)
_CURES = {
    "growth": "it works on no displacement that could be held, so fix it, or use buckle alone",
    "press": "run it with femshell press",
    "load": 'put a [press] table, with tool = "plate", in its place',
    "gas": "it only says what fit's measured pressure includes, so remove it, or use deflate --gas",
    "other load": 'a curve of pressures needs a case whose only load is of the kind "volume", or a pressure',
    "orthotropic": "one curve cannot give its moduli, so fit another law",
    "mode under a tool": "a tool gives no linear mode, so use gaussian or weld",
    "depths": "give a single depth",
    "sizes": "give a single size",
    "grades": "give a single yield stress",
    "wide force": "leave its width out, or use buckle",
    "samples": "leave samples out",
    "size": "widen the narrowest dent, or shorten the shell",
}


def require(case: Case, command: str) -> Case:
    """Return the case, or refuse it with the reason why the command cannot run it."""
    found, (discretisations, own) = features(case, probed=command == "probe"), COMMANDS[command]
    for (first, second), reason in _CLASHES.items():
        if first in found and second in found:
            raise _clash(found[first], found[second], reason)
    has_choice = len(discretisations) > 1
    obstacles = [*([] if has_choice else lacks(discretisations[0], found)), *(name for name in own if name in found)]
    if obstacles:
        cure = _CURES.get(obstacles[0], "use buckle alone" if command.startswith("buckle") else "use buckle")
        raise InputError(f"the case has {found[obstacles[0]]}, which {command} cannot take: {cure}.")
    if has_choice:
        choose(found)
    if "ribs" in found and not command.startswith("buckle"):
        return replace(case, warnings=(*case.warnings, _SMEARED))
    return case


def usual_tolerance(found: Features) -> float:
    if "dent" in found or "varying load" in found:
        return UNEVEN_TOLERANCE
    return _PLASTIC_TOLERANCE if "plastic" in found else DEFAULT_TOLERANCE


def lacks(discretisation: str, found: Features) -> list[str]:
    return [name for name in LACKS[discretisation] if name in found]


def choose(found: Features) -> str:
    """The cheapest discretisation that can follow a shell to its first loss of stability."""
    reasons, obstacles = lacks("meridian", found), lacks("Fourier series", found)
    if reasons and obstacles:
        raise _clash(found[reasons[0]], found[obstacles[0]], _CURES.get(obstacles[0], "change one"))
    return "Fourier series" if reasons else "meridian"


def features(case: Case, probed: bool = False) -> Features:
    """They tell what the shell is, and not how it was typed. Its probe counts only if it is `probed`."""
    load, dents, material, parts = case.load, case.dents, case.material, case.attachments.parts
    has_others = load.effect.forces or load.effect.patches or load.effect.is_natural or load.preloaded
    is_pressure_alone = (load.effect.volume or load.effect.pressure) and not has_others
    supports = [*case.support.of_ends, *(part.held for part in parts)]
    found = {
        "dent": not dents.is_round and "an imperfection that varies around the axis",
        "varying load": next((_varying(entry) for entry in load.entries if not entry.effect.is_round), ""),
        "wide force": any(entry.effect.patches for entry in load.entries) and 'a load "point" with a width',
        "torque": any(entry.kind == "torque" for entry in load.entries) and 'the load "torque"',
        "rigid": any("rigid" in held for held in supports) and 'the support "rigid"',
        "angle ply": material.has_angle_plies and "a ply at an angle",
        "orthotropic": material.law == "orthotropic" and 'material.law = "orthotropic"',
        "plastic": material.hardening and 'material.law = "plastic"',
        "volume": load.effect.volume and 'a load of the kind "volume"',
        "curvature": any(entry.effect.curvature for entry in load.entries) and 'the load "curvature"',
        "growth": load.effect.is_natural and f'a growing load "{"curvature" if load.effect.curvature else "swelling"}"',
        "gas": load.effect.gas and "load.gas",
        "function": any(entry.kind == "function" for entry in load.entries) and "a function as a load",
        "no energy": _without_energy(case),
        "torus": case.meridian.closed and "a torus",
        "ribs": case.ribs and ("stringers" if case.ribs.stringers else "smeared rings"),
        "branch": parts and "a ring or a branch",
        "joined": any(part.joined for part in parts) and 'a branch whose end is "joined"',
        "press": case.press and "[press] in place of [load]",
        "load": not case.press and "a [load] and no [press]",
        "other load": not (case.press or is_pressure_alone) and "a load that is no single pressure",
        "mode under a tool": case.press and dents.modes and 'the imperfection "mode" under a tool',
        "depths": dents.depths and "a list of imperfection depths",
        "sizes": load.sweep and "a list of sizes",
        "grades": material.grades and "a list of yield stresses",
        "samples": dents.is_sampled and "random samples",
        "size": _least_points(case) > MOST_POINTS and f"a wall so thin that it would need over {MOST_POINTS} points",
    }
    if probed and not (case.press or case.given_probe().effect.is_round):
        found["varying load"] = found["varying load"] or "a probe off the axis"
    return {name: str(words) for name, words in found.items() if words}


def _clash(first: str, second: str, cure: str) -> InputError:
    return InputError(f"the case has {first}, which cannot be solved together with {second}: {cure}.")


def _varying(entry: Entry) -> str:
    return f'the load "{entry.kind}"{" off the axis" if entry.effect.patches else ""}'


def _without_energy(case: Case) -> str:
    """Names a load that is not conservative, or is ""."""
    effects = case.load.effect, case.load.fixed
    if any(effect.pressure for effect in effects) and any(case.support.free_edges(case.meridian)):
        return "a pressure with no energy, since it acts on an edge that is held neither radially nor axially"
    if any(effect.spreads for effect in effects):
        return 'a pressure "between" two positions or from a "table", with no energy'
    lacking = (entry for entry in case.load.entries if not all(each.conservative for each in entry.effect.tractions))
    return next((f'the load "{entry.kind}", with no energy' for entry in lacking), "")


def _least_points(case: Case) -> float:
    """A lower bound on the quadrature points of the Fourier series, from the geometry and the dents alone."""
    meridian, dent = case.meridian, case.dents.shape()
    if not dent.harmonics:
        return 0.0
    r, *_, thickness = sampled(meridian)
    for_wall = max(_WIDEST_CELL * math.sqrt(r.max() * thickness.max()), meridian.length / LONG_SHELL_CELLS)
    s = np.linspace(0, meridian.length, 10 * LONG_SHELL_CELLS)
    cells = meridian.length * np.mean(1 / np.minimum(for_wall, dent.wavelength(s) / CELLS_PER_WAVE))
    return float(POINTS_PER_CELL * cells * ANGLES_PER_HARMONIC * dent.harmonics)
