"""From an analysis to the points, tables and warnings of its result."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from itertools import pairwise

import numpy as np

from femshell.analyses.buckling import sensitivity, yielding
from femshell.analyses.buckling.analysis import Analysis, SingularPoint
from femshell.analyses.buckling.limit_load import limit_load
from femshell.analyses.buckling.linearised import Linearised
from femshell.analyses.buckling.peaks import peak
from femshell.analyses.reporting import keep_shapes, mode_table, point_of, reported, state_measure
from femshell.fem.meridian import fields, supports
from femshell.fem.meridian.equilibrium import hasty
from femshell.fem.meridian.preload import preload_name
from femshell.fem.meridian.stability import SHIFT
from femshell.fem.meridian.state import MeridianState
from femshell.paths.accuracy import NO_ESTIMATE, Located
from femshell.paths.margins import first_dip
from femshell.paths.refollow import UNSETTLED
from femshell.results.buckling import Buckling, Critical, LinearBuckling, Place, PlasticLimit
from femshell.results.point import Loaded, outline
from femshell.results.result import table
from femshell.solvers.continuation import Diverged

_METAL_STRAIN = 0.01  # The strongest steels and titanium alloys yield at about this strain.
_SOFTEST_METAL = 1e10  # In Pa. Lead is stiffer than this, and every unfilled polymer is softer.
_METAL_POISSON = 0.45  # Bare numbers tell a rubber only by its Poisson ratio. Lead's, the highest, is below this.
_NEAR_MISS = 1e-3  # A margin this small is within what the slightest imperfection, or the path's mesh, can change.
_LISTED = 5  # Longer lists of wrinkle numbers are given as a range.
_PLOTTED_STEP = 3e-3  # This bound on Newton's last step leaves five digits, which is enough for a plot.


def user_load(state: MeridianState) -> float:
    return state.grid.model.energies.load_unit * state.load


def linear_buckling(linearised: Linearised) -> LinearBuckling | None:
    if (first := linearised.first()) is None:
        return None
    wrinkles, located = first
    return LinearBuckling(user_load(located.state), wrinkles, reported(located.error))


def critical_points(analysis: Analysis) -> list[Critical]:
    found = []
    for index, (kind, wrinkles, located) in enumerate(analysis.points):
        state = located.state
        error = max(located.error, analysis.crowding) if index == 0 else located.error
        stress = state.grid.model.units.of("stress") * fields.peak_stress(state)
        point = asdict(point_of(Located(state, error)))
        rounded = True if analysis.is_rounded and not wrinkles else None
        found.append(
            Critical(**point, kind=kind, load=user_load(state), wrinkles=wrinkles, stress=stress, rounded=rounded)
        )
    return found


def fill(result: Buckling, analysis: Analysis, asked: Sequence[int]) -> None:
    """Put the points, the path, and the critical state and mode into a result."""
    model, loads, tables = analysis.linearised.grid.model, analysis.linearised.loads, result.tables
    result.points = critical_points(analysis)
    result.stopped = analysis.stopped
    result.warnings += _remarks(analysis, asked, result)
    curve = _curve(analysis)
    tables["path"] = model.units.restore(table([{"load": user_load(state), **outline(state)} for state in curve]))
    keep_shapes(result, curve)
    if loads:
        tables["linear"] = table([{"wrinkles": n, "load": model.energies.load_unit * loads[n]} for n in loads])
    if model.branches:
        result.parts = ["the shell", *(branch.name for branch in model.branches)]
    if not analysis.points:
        last = analysis.branch.states[-1]
        tables["fields_last"] = model.units.restore(fields.with_stress(last))
        result.reached = user_load(last)
        return
    _, wrinkles, first = analysis.points[0]
    tables["fields_critical"] = model.units.restore(fields.with_stress(first.state))
    tables["mode_critical"] = mode_table(first.state, wrinkles, shift=min(first.error + _NEAR_MISS / 10, SHIFT))
    if not tables["mode_critical"]["normal"].any():
        result.warnings.append("No mode that bends the wall was found at the first point, so that point is doubtful.")
        return
    r, z, row = peak(np.abs(tables["mode_critical"]["normal"]), tables["fields_critical"], result.upright)
    result.points[0] = replace(result.points[0], r=r, z=z)
    if result.parts:
        result.part = result.parts[tables["fields_critical"]["part"][row]]
    # Koiter's b needs only three digits, which the point's first mesh gives.
    sensitivity.fill(result, (*first.coarser, first.state)[0], has_ties=bool(analysis.ties))


def fill_design(result: Buckling, analysis: Analysis) -> None:
    """The state at a load factor of 1, unless the shell buckles before or the path ends."""
    units = analysis.linearised.grid.model.units
    load = 1 / analysis.linearised.grid.model.energies.load_unit
    if analysis.points and analysis.points[0].load <= load:
        return
    if located := analysis.branch.at_load(load, lambda state: (*state_measure(state), fields.peak_stress(state))):
        result.design = _stressed_point(result, located)
        result.tables["fields_design"] = units.restore(fields.with_stress(located.state))


def _stressed_point(result: Buckling, located: Located[MeridianState]) -> Loaded:
    """A point with its load, its peak stress, and the place of that."""
    columns = located.state.grid.model.units.restore(fields.finely_sampled(located.state))
    r, z, _ = peak(columns["stress"], columns, result.upright)
    stress = float(columns["stress"].max())
    return Loaded(**asdict(point_of(located)), load=user_load(located.state), stress=stress, r=r, z=z)


def fill_yielding(result: Buckling, linearised: Linearised, to: float) -> None:
    """First yield, and a plastic wall's limit load. Under a given volume there is no such load."""
    model, tolerance = linearised.grid.model, linearised.locator.tolerance
    if model.energies.material.yields and (first := yielding.first_yield(linearised, to)):
        result.first_yield = _stressed_point(result, first)
        if first.error == NO_ESTIMATE:
            result.warnings.append(
                "First yield has no error estimate: its peak stress does not settle on finer meshes."
            )
    if model.energies.material.hardening and not model.inside.depends_on_volume:
        limit = limit_load(linearised)
        s = fields.samples(limit.state.grid)
        rest, motion = model.at(s), np.hypot(*limit.state.grid.evaluate(limit.state.nodal[:2], s))
        r, z, _ = peak(motion, model.units.restore({"s0": s, "r0": rest.r, "z0": rest.z}), result.upright)
        result.plastic_limit = PlasticLimit(user_load(limit.state), reported(limit.error))
        result.mechanism = Place(r, z)
        if limit.error == NO_ESTIMATE:
            result.warnings.append("The plastic limit load has no error estimate: it was not found on a finer mesh.")
        elif limit.error > tolerance:
            result.warnings.append(f"The plastic limit load is known only to {limit.error:.0e}.")


def _curve(analysis: Analysis) -> list[MeridianState]:
    """The whole path, with a state in the middle of each long step so that it plots smoothly."""
    states = analysis.branch.states + (analysis.snap.states[1:] if analysis.snap else [])
    path = analysis.branch.locator.path
    curve = states[:1]
    for before, after in pairwise(states):
        length, guess = path.interpolant([before, after])
        if length > path.steps.largest / 2:
            middle = guess(length / 2)
            with suppress(Diverged):
                curve.append(middle.solved_on(middle.plane(), hasty(_PLOTTED_STEP))[0])
        curve.append(after)
    return curve


def _remarks(analysis: Analysis, asked: Sequence[int], result: Buckling) -> Iterator[str]:
    points, linear, search = analysis.points, analysis.linearised.linear, analysis.search
    model = linear.grid.model
    if not analysis.linearised.loads and linear.buckled_already():
        yield f"There is no linear buckling load: in linear theory {preload_name(model)} alone buckles it."
    if supports.tips_over(model):
        yield "No support keeps the shell from tipping over under its load, so n = 1 is left out."
    if model.tip > model.ends.thickness[0]:
        radius = result._amount(model.tip * model.length, "length", ".3g")
        yield f"A sharp point would tear the wall first, so the force acts on a ring of radius {radius}."
    if state := _near_miss(analysis):
        yield all_but_buckles(result, user_load(state))
    if points:
        yield from _on_mode(analysis, points[0])
        yield from _on_errors(analysis, result)
        yield from _on_material(analysis, points[0], result)
    else:
        yield f"The shell does not buckle before the path ends: {analysis.stopped}."
    if lost := ", ".join(str(n) for n in asked if n in search.lost):
        yield f"The bifurcation with n = {lost} comes later, but could not be located."
    seen = {*search.lost, *(point.wrinkles for point in points)}
    if absent := ", ".join(str(n) for n in asked if n not in seen):
        yield f"There is no bifurcation with n = {absent} while the load rises."


def all_but_buckles(result: Buckling, load: float) -> str:
    amount = result._amount(load, "load")
    return f"At {result.load_name} {amount} the shell all but buckles: the slightest imperfection may do it."


def _load(result: Buckling, state: MeridianState) -> str:
    return result._amount(user_load(state), "load")


def _on_mode(analysis: Analysis, first: SingularPoint) -> Iterator[str]:
    if analysis.is_rounded and not first.wrinkles:
        yield (
            "The axisymmetric bifurcation is rounded off, as a bent column's is: the wall folds at a nearly constant "
            "load, with no sharp point. The load given is that of linear buckling."
        )
    elif ties := analysis.ties:
        which = ", ".join(map(str, ties))
        if len(ties) > _LISTED:
            which = f"{ties[0]} to {ties[-1]} ({len(ties)} values)"
        yield f"The critical wrinkle number is not unique: the load for n = {which} lies within its error."


def _on_errors(analysis: Analysis, result: Buckling) -> Iterator[str]:
    error = analysis.points[0].located.error
    if analysis.crowding > error:
        yield f"Many bifurcations crowd together, so the first is known only to {analysis.crowding:.0e}."
    elif analysis.branch.locator.tolerance < error < NO_ESTIMATE:
        yield f"The first point is known only to {error:.0e}: no finer mesh does better."
    for point in analysis.points:
        if point.located.error == NO_ESTIMATE:
            yield (
                f"The point at a load of {_load(result, point.located.state)} has no error estimate: "
                f"a finer mesh does not find it again within {UNSETTLED:.0%} of that load."
            )


def _on_material(analysis: Analysis, first: SingularPoint, result: Buckling) -> Iterator[str]:
    state = first.located.state
    model, material = state.grid.model, state.grid.model.energies.material
    before = [earlier for earlier in analysis.branch.states if earlier.load < first.load]
    if material.hardening and (found := yielding.unloading([*before, state])):
        unloaded, s = found
        part = int(model.part_of(np.array(s)))
        where = model.branches[part - 1].name if part else f"the position {s / model.main:.2f}"
        yield (
            f"From a load of {_load(result, unloaded)} the yielded wall unloads at {where}. "
            "Deformation theory makes it too soft there, so the first point is less sure than its error says."
        )
    strain = fields.largest_strain(state, at_faces=True)
    may_be_metal = material.young > _SOFTEST_METAL if result.units else material.poisson < _METAL_POISSON
    if strain > _METAL_STRAIN and may_be_metal and material.law == "hooke" and not material.yields:
        yield f"The strain at buckling is {strain:.1%}, beyond any metal's elastic range: a metal wall yields first."


def _near_miss(analysis: Analysis) -> MeridianState | None:
    """A state before the first point whose margin is tiny, and then grows again."""
    first = analysis.points[0].load if analysis.points else math.inf
    for margins in (analysis.search.margins, analysis.loading.margins):
        if (state := first_dip(analysis.branch.states, margins, _NEAR_MISS)) and state.load < first:
            return state
    return None
