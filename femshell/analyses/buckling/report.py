"""From what a path has met to the points, tables and warnings of its result, on any discretisation."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from femshell.analyses.buckling.discretised import Discretised, Findings
from femshell.analyses.buckling.peaks import peak
from femshell.analyses.buckling.yielding import on_unloading
from femshell.analyses.reporting import reported
from femshell.model import supports
from femshell.paths.accuracy import NO_ESTIMATE, Located
from femshell.paths.margins import first_dip
from femshell.results.buckling import Buckling, Critical, Place
from femshell.results.point import Loaded, Softest
from femshell.results.record import Upright
from femshell.results.result import table
from femshell.results.unrolled import MECHANISM
from femshell.solvers.continuation import Diverged

_METAL_STRAIN = 0.01  # The strongest steels and titanium alloys yield at about this strain.
_SOFTEST_METAL = 1e10  # In Pa. Lead is stiffer than this, and every unfilled polymer is softer.
_METAL_POISSON = 0.45  # Bare numbers tell a rubber only by its Poisson ratio. Lead's, the highest, is below this.
_LISTED = 5  # Longer lists of wrinkle numbers are given as a range.
_NUDGE = 1e-3  # The deflection's rate is a difference over this distance along the path.
_NIL = 1e-4
"""A free shell swells with no stress, and a closed one curls with no motion. What is below this share of the natural
strain counts as none, and has no relative error."""
_HALVINGS = 3  # The steps beside the softest state are halved so many times, which places it to about 2%.


def critical_points(findings: Findings[Any]) -> list[Critical]:
    found = []
    for kind, wrinkles, located in findings.points:
        rounded = True if findings.is_rounded and not wrinkles else None
        found.append(Critical(**loaded(findings.shell, located), kind=kind, wrinkles=wrinkles, rounded=rounded))
    return found


def fill(result: Buckling, findings: Findings[Any]) -> None:
    """Put the points, the path, and the critical state and mode into a result."""
    shell, model = findings.shell, findings.shell.model
    result.points, result.stopped = critical_points(findings), findings.stopped
    result.warnings += [*_remarks(findings, result), *findings.remarks(result)]
    if model.branches:
        result.parts = ["the shell", *(branch.name for branch in model.branches)]
    if not findings.points:
        result.reached = user_load(shell, findings.branch.states[-1])
    curve = findings.curve()
    rows = [{"load": user_load(shell, at), **shell.outline(at), "deflection": shell.deflection(at)} for at in curve]
    result.tables["path"] = model.units.restore(table(rows))
    if greatest := findings.keep_fields(result, curve):
        place, angle, part = greatest
        result.points[0] = replace(result.points[0], r=place.r, z=place.z, angle=angle)
        result.part = result.parts[part] if result.parts else None


def fill_stressed(result: Buckling, findings: Findings[Any], is_design: bool) -> None:
    """The states by which a design is judged besides: at first yield, at the loads as typed, and at its softest."""
    shell, energies = findings.shell, findings.shell.model.energies

    if energies.material.yields and (located := findings.first_yield()):
        result.first_yield = Loaded(**stressed(shell, located, result.upright))
        if located.error == NO_ESTIMATE:
            result.warnings.append(
                "First yield has no error estimate: its peak stress does not settle on finer meshes."
            )
        if result.yields_first:
            result.warnings.append(
                f"The wall yields at a load of {result._amount(result.first_yield.load, 'load')}. Any higher load "
                "here is that of a wall that stays elastic, and is no resistance."
            )
    if is_design and not (findings.points and findings.points[0].load <= 1 / energies.load_unit):
        thickness, nil = float(shell.model.ends.thickness.max()), _nil(shell) / energies.load_unit

        def measure(state: Any) -> list[float]:
            found = shell.outline(state)["energy"], shell.deflection(state), shell.peak_stress(state)
            return list(map(max, found, (nil**2, nil * thickness, nil / thickness))) if nil else list(found)

        if located := findings.branch.at_load(1 / energies.load_unit, measure):
            result.design = Loaded(**stressed(shell, located, result.upright))
            findings.keep_design(result, located.state)
    if not findings.points:
        located = _softest(findings)
        deflection = shell.model.length * shell.deflection(located.state)
        result.softest = Softest(**stressed(shell, located, result.upright), deflection=deflection)


def fill_limit(result: Buckling, shell: Discretised[Any]) -> None:
    """A shell's plastic limit, with its mechanism."""
    if shell.plastic_limit is None:
        return
    result.plastic_limit, fields = shell.plastic_limit
    assert fields.mode is not None
    motion = np.linalg.norm(fields.mode[:3], axis=0).max(axis=1)
    result.mechanism = Place(*peak(motion, fields.meridian, result.upright)[:2])
    result.arrays |= fields.to_arrays(MECHANISM)
    result.warnings += on_error("The plastic limit load", result.plastic_limit.error, shell.tolerance)


def on_error(name: str, error: float, tolerance: float) -> list[str]:
    """The warning for a load whose reported error is unknown, or beyond the tolerance."""
    if math.isnan(error):
        return [f"{name} has no error estimate: it was not found again on a finer mesh."]
    return [f"{name} is known only to {error:.0e}."] if error > tolerance else []


def user_load(shell: Discretised[Any], state: Any) -> float:
    return float(shell.model.energies.load_unit * state.load)


def loaded(shell: Discretised[Any], located: Located[Any]) -> dict[str, Any]:
    """The fields of a point with its load and its peak stress."""
    values = shell.model.units.restore(shell.outline(located.state) | {"stress": shell.peak_stress(located.state)})
    return values | {"load": user_load(shell, located.state), "error": reported(located.error)}


def stressed(shell: Discretised[Any], located: Located[Any], upright: Upright | None) -> dict[str, Any]:
    """The same with the place of that stress."""
    return loaded(shell, located) | asdict(shell.stress_place(located.state, upright))


def _nil(shell: Discretised[Any]) -> float:
    """The strain that counts as none, for each unit of λ. It is 0 unless the natural shape grows."""
    return _NIL * shell.model.energies.natural_rate(float(shell.model.ends.thickness.max()))


def _softest(findings: Findings[Any]) -> Located[Any]:
    """The state of the path whose deflection grows fastest with the load. Its error is the gap to its neighbours."""
    shell, branch = findings.shell, findings.branch
    rates: dict[Any, float] = {}

    def best() -> int:
        for state in branch.states[1:]:
            if state not in rates:
                rates[state] = (shell.deflection(state.moved(_NUDGE)) - shell.deflection(state)) / state.load_slope
        softest = max(rates, key=lambda state: rates[state], default=branch.states[0])
        # Where the deflection grows evenly or not at all, rounding must not pick a state.
        is_even = rates and rates[softest] < rates[branch.states[-1]] + _nil(shell)
        return len(branch.states) - 1 if is_even else branch.states.index(softest)

    for _ in range(_HALVINGS):
        if (index := best()) in (0, len(branch.states) - 1):
            break
        with suppress(Diverged):
            branch.split(index + 1)
            branch.split(index)
    index = best()
    state, beside = branch.states[index], [at.load for at in branch.states[max(index - 1, 0) : index + 2]]
    is_last = index == len(branch.states) - 1
    return Located(state, shell.tolerance if is_last else float(np.abs(np.divide(beside, state.load) - 1).max()))


def _remarks(findings: Findings[Any], result: Buckling) -> Iterator[str]:
    shell, points = findings.shell, findings.points
    if supports.tips_over(shell.model):
        yield "No support keeps the shell from tipping over under its load, so it was held upright."
    dips = (first_dip(findings.branch.states, margins, findings.faint_margin) for margins in findings.margins)
    if state := next((dip for dip in dips if dip and not (points and dip.load >= points[0].load)), None):
        load = result._amount(user_load(shell, state), "load")
        yield f"At {result.load_name} {load} the shell all but buckles: the slightest imperfection may do it."
    if not points:
        yield (
            f"The shell does not buckle before the path ends: {findings.stopped}. That does not show it to be safe: "
            "judge it by its deflection and its stress."
        )
        return
    yield from _on_mode(findings)
    if shell.model.energies.material.hardening:
        yield from on_unloading(result, shell, findings.until_first(), "the first point")
    for index, point in enumerate(result.points):
        name = f"The point at a load of {result._amount(point.load, 'load')}" if index else "The first point"
        yield from on_error(name, point.error, math.inf if index else shell.tolerance)
    material, strain = shell.model.energies.material, shell.peak_strain(points[0].located.state)
    may_be_metal = material.young > _SOFTEST_METAL if result.units else material.poisson < _METAL_POISSON
    if strain > _METAL_STRAIN and may_be_metal and material.law == "hooke" and not material.yields:
        yield f"The strain at buckling is {strain:.1%}, beyond any metal's elastic range: a metal wall yields first."


def _on_mode(findings: Findings[Any]) -> Iterator[str]:
    if findings.is_rounded and not findings.points[0].wrinkles:
        yield (
            "The axisymmetric bifurcation is rounded off, as a bent column's is: the wall folds at a nearly constant "
            "load, with no sharp point. The load given is that of linear buckling."
        )
    elif ties := findings.ties:
        which = ", ".join(map(str, ties))
        if len(ties) > _LISTED:
            which = f"{ties[0]} to {ties[-1]} ({len(ties)} values)"
        yield f"The critical wrinkle number is not unique: the load for n = {which} lies within its error."
