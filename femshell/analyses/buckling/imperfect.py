"""The shells of a case, one for each depth of its imperfection, and their knockdown curve."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from femshell.analyses.buckling import overload, report
from femshell.analyses.buckling.analysis import analyse
from femshell.analyses.buckling.linear import NEAR_ZERO, Linear
from femshell.analyses.buckling.linearised import Linearised
from femshell.fem.meridian import fields
from femshell.fem.meridian.grid import NODES
from femshell.fem.meridian.model import Model
from femshell.results.buckling import Buckling, Critical, Knockdown, KnockdownPoint
from femshell.results.journal import Journal, digest
from femshell.results.result import table
from femshell.runtime import progress
from femshell.runtime.arrays import Array
from femshell.runtime.errors import InputError, SolverError
from femshell.runtime.team import Team
from femshell.shell.case import Case
from femshell.shell.design import nasa_bound
from femshell.shell.meridian import Meridian
from femshell.shell.offset import displaced


def shapes(case: Case, tolerance: float, team: Team) -> Callable[[float], Meridian]:
    """The meridian at any depth of the imperfection. Collective."""
    if case.imperfection is None:
        return lambda _: case.meridian
    if case.imperfection.kind != "mode":
        return case.imperfect
    shape = _axisymmetric_mode(Linearised.of(Model.of_case(case, case.meridian), tolerance, team).linear)
    return lambda depth: displaced(case.meridian, lambda s: depth * shape(s))


def model(case: Case, tolerance: float, team: Team) -> Model:
    """The model of a case that has one depth of its imperfection, or none. Collective."""
    depth = case.imperfection.depths[0] if case.imperfection else 0.0
    return Model.of_case(case, shapes(case, tolerance, team)(depth))


def sweep(
    case: Case, shape: Callable[[float], Meridian], tolerance: float, journal: Journal, team: Team, result: Buckling
) -> float:
    """Deal the depths to the ranks, fill in the knockdown curve, and return the weakest depth. Collective."""
    assert case.imperfection is not None
    bound = nasa_bound(case)
    if bound:
        reference: float | None = bound.classical
    else:
        perfect = report.linear_buckling(Linearised.of(Model.of_case(case, case.meridian), tolerance, team))
        reference = perfect.load if perfect else None
    # The other depths are left out of the key, so that a longer list reuses the pieces of a shorter one.
    tables = {**case.description, "imperfection": {**case.description["imperfection"], "depth": None}}
    case_digest = digest(replace(case, description=tables, imperfection=replace(case.imperfection, depths=())))

    def one(depth: float) -> KnockdownPoint:
        key = [case_digest, depth, tolerance]
        if kept := journal.get(key):
            return KnockdownPoint(depth, kept[0] and Critical.from_json(kept[0]))
        try:
            meridian = shape(depth)
            linearised = Linearised.of(Model.of_case(case, meridian), tolerance, Team.alone())
            with overload.explained(case, meridian, tolerance, Team.alone()):
                points = report.critical_points(analyse(linearised, Team.alone(), first=True))
        except SolverError as error:
            return KnockdownPoint(depth, None, str(error))
        critical = points[0] if points else None
        journal.put(key, critical and critical.to_json())
        progress.note(f"depth {case.display.amount(depth, 'm', 'g')}: done")
        return KnockdownPoint(depth, critical)

    done: dict[int, KnockdownPoint] = {}
    try:
        team.deal(one, case.imperfection.depths, done)
    finally:
        points = sorted(done.values(), key=lambda point: point.depth)
        if bound:
            result.knockdown = Knockdown(points, reference, "classical", bound.factor)
        else:
            result.knockdown = Knockdown(points, reference, "linear", None)
        result.tables["knockdown"] = table(result.knockdown.rows())
    journal.report_reuse(team)
    result.warnings += [
        f"At depth {case.display.amount(point.depth, 'm', 'g')}: {point.failure}" for point in points if point.failure
    ]
    result.complete = not any(point.failure for point in points)
    return min(points, key=lambda point: point.critical.load if point.critical else np.inf).depth


def _axisymmetric_mode(linear: Linear) -> Callable[[Array], Array]:
    """The inward amplitude of the perfect shell's lowest axisymmetric linear mode, 1 at its peak.

    An imperfection's curvature counts, so the mode is computed on a finer mesh, and joined by smooth splines.
    """
    from scipy.interpolate import make_interp_spline

    model = linear.grid.model
    near = linear.unstable_load([0])
    if near is None:
        raise InputError('imperfection.kind is "mode", but this shell has no axisymmetric buckling mode: use weld.')
    fine = Linear.on(linear.grid.refined().refined())
    mode = fine.spectrum(fine.load(0, linear.load(0, near)), [0]).mode(0, NEAR_ZERO).nodal
    # The mode is most accurate at the vertices and in the middles of the cells.
    in_cells = fine.grid.points(NODES[[0, 2]])[: fine.grid.main_cells]
    end = fine.grid.points(NODES[-1:])[fine.grid.main_cells - 1]
    amplitudes = fields.amplitudes(fine.unit, "exact", mode, np.append(in_cells, end))
    s = amplitudes["s0"] * model.length
    breaks, splines = model.meridian.breaks, []
    for low, high in pairwise(breaks):
        # A sample beside a break would only repeat it, and the slope there must be that of this piece.
        at = np.union1d(s[(s > low + 1e-9 * high) & (s < high * (1 - 1e-9))], [low, high])
        slope = model.meridian.at(at.clip(low + 1e-12 * high, high * (1 - 1e-12))).slope
        radial, axial = (np.interp(at, s, amplitudes[name]) for name in ("radial", "axial"))
        splines.append(make_interp_spline(at, axial * np.cos(slope) - radial * np.sin(slope), k=min(7, len(at) - 1)))

    def shape(at: Array) -> Array:
        owner = np.searchsorted(breaks[1:-1], at, side="right")
        return np.asarray(np.piecewise(at, [owner == index for index in range(len(splines))], splines))

    return shape
