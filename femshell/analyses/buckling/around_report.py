"""From a path of Fourier states to the points, tables, arrays and warnings of its result."""

import math
from dataclasses import asdict

import numpy as np

from femshell.analyses.buckling import sensitivity
from femshell.analyses.buckling.around import DESIGN, YIELDS
from femshell.analyses.buckling.peaks import peak
from femshell.analyses.buckling.report import all_but_buckles
from femshell.analyses.reporting import reported
from femshell.fem.fourier import fields
from femshell.fem.fourier.state import FourierState
from femshell.fem.meridian import supports
from femshell.fem.meridian.fields import samples
from femshell.paths.accuracy import NO_ESTIMATE, Located
from femshell.paths.first_loss import FirstLoss, Loss
from femshell.paths.margins import first_dip
from femshell.results.buckling import Buckling
from femshell.results.point import Critical, Loaded, Point
from femshell.results.record import Table, Upright
from femshell.results.result import table
from femshell.results.unrolled import Unrolled
from femshell.runtime.arrays import Array

_FEWEST_ANGLES = 180  # A picture needs no more than a point every two degrees.
_ANGLES_PER_WAVE = 6  # With so many the strongest wave of a mode looks smooth.
_EQUAL = 0.02  # A mode is known to about this share, so of peaks around the axis that agree to it the first is named.


def user_load(state: FourierState) -> float:
    return state.level.problem.model.energies.load_unit * state.load


def critical_point(loss: Loss[FourierState], upright: Upright | None) -> tuple[Critical, Unrolled, int]:
    """The point, its fields, and the part in which its mode is greatest."""
    state = loss.located.state
    wrinkles, mode = fields.mode(state)
    unrolled = _unrolled(state, mode, wrinkles)
    assert unrolled.mode is not None
    r, z, angle, row = _place(np.abs(unrolled.mode[3]), unrolled, upright)
    error = loss.located.error
    if error != NO_ESTIMATE:
        error += state.skew_error() * abs(state.load_rate / loss.slope)
    critical = Critical(
        **asdict(_point(Located(state, error))),
        kind=loss.kind,
        load=user_load(state),
        wrinkles=wrinkles,
        stress=_peak_stress(state),
        r=r,
        z=z,
        angle=angle if state.level.problem.space.angles > 1 else None,
    )
    return critical, unrolled, int(unrolled.part[row])


def fill(result: Buckling, path: FirstLoss[FourierState]) -> None:
    branch, loss = path.branch, path.loss()
    last = branch.states[-1]
    model = last.level.problem.model
    result.stopped = "the first point is found" if loss else branch.stopped
    if model.branches:
        result.parts = ["the shell", *(part.name for part in model.branches)]
    if supports.tips_over(model):
        result.warnings.append("No support keeps the shell from tipping over under its load, so it was held upright.")
    rows = [
        {"load": user_load(state), **fields.outline(state), "deflection": fields.deflection(state)}
        for state in branch.states
    ]
    result.tables["path"] = model.units.restore(table(rows))
    # The path's first mesh may be wrong about a margin by the tolerance.
    if dip := first_dip(branch.states, path.margins, path.locator.tolerance):
        result.warnings.append(all_but_buckles(result, user_load(dip)))
    if loss is None:
        result.reached = user_load(last)
        result.arrays |= _unrolled(last, None, 0).to_arrays()
        result.warnings.append(f"The shell does not buckle before the path ends: {branch.stopped}.")
    else:
        critical, unrolled, part = critical_point(loss, result.upright)
        result.points, result.part = [critical], result.parts[part] if result.parts else None
        result.arrays |= unrolled.to_arrays()
        _remark(result, loss, path.locator.tolerance)
    for name, key in ((YIELDS, "first_yield"), (DESIGN, "design")):
        if located := path.located(name, lambda state: (state.load, fields.peak_stress(state))):
            setattr(result, key, _stressed_point(located, result.upright))


def _remark(result: Buckling, loss: Loss[FourierState], tolerance: float) -> None:
    first, state = result.points[0], loss.located.state
    if math.isnan(first.error):
        result.warnings.append(
            "The first point has no error estimate: it was not found again with more cells and harmonics."
        )
    elif first.error > tolerance:
        result.warnings.append(f"The first point is known only to {first.error:.0e}.")
    if state.level.problem.space.angles == 1:
        spectrum = state.moved(3 * max(first.error, tolerance / 10) if first.error > 0 else tolerance).spectrum()
        ties = [n for n in spectrum.below(spectrum.counted()) if n != first.wrinkles]
        sensitivity.fill(result, state, has_ties=bool(ties))


def _point(located: Located[FourierState]) -> Point:
    units = located.state.level.problem.model.units
    return Point(**units.restore(fields.outline(located.state)), error=reported(located.error))


def _stressed_point(located: Located[FourierState], upright: Upright | None) -> Loaded:
    unrolled = _unrolled(located.state, None, 0)
    r, z, *_ = _place(unrolled.stress, unrolled, upright)
    return Loaded(
        **asdict(_point(located)), load=user_load(located.state), stress=_peak_stress(located.state), r=r, z=z
    )


def _peak_stress(state: FourierState) -> float:
    return state.level.problem.model.units.of("stress") * fields.peak_stress(state)


def _place(values: Array, unrolled: Unrolled, upright: Upright | None) -> tuple[float, float, float, int]:
    """The r, z and angle in degrees at which values by row and angle are greatest, and that row."""
    columns: Table = {name: getattr(unrolled, name) for name in ("s0", "r0", "z0")}
    r, z, row = peak(values.max(axis=1), columns, upright)
    around = values[row]
    column = np.argmax(
        (around >= (1 - _EQUAL) * around.max()) & (around >= np.roll(around, 1)) & (around >= np.roll(around, -1))
    )
    return r, z, math.degrees(unrolled.angle[column]), row


def _unrolled(state: FourierState, mode: fields.Waves | None, wrinkles: int) -> Unrolled:
    problem = state.level.problem
    space, model = problem.space, problem.model
    s = samples(space.grid)
    rest, length = model.at(s), model.length
    count = _FEWEST_ANGLES * math.ceil(max(1, space.angles, _ANGLES_PER_WAVE * wrinkles) / _FEWEST_ANGLES)
    angle = np.linspace(0, math.tau, count, endpoint=False)
    shapes = fields.Waves(space, problem.rest.offset, space.harmonics), fields.displacement(state)
    imperfection, displacement = (length * fields.around(waves, s, angle) for waves in shapes)
    motion = None
    if mode:
        radial, hoop, axial = fields.around(mode, s, angle)
        normal = axial * np.cos(rest.slope)[:, None] - radial * np.sin(rest.slope)[:, None]
        motion = np.array([radial, hoop, axial, normal]) / (normal.flat[np.abs(normal).argmax()] or 1.0)
    stress = model.units.of("stress") * fields.stress(state, s, angle)
    geometry = length * s, length * rest.r, length * rest.z, rest.slope, model.part_of(s)
    return Unrolled(*geometry, angle, imperfection, displacement, motion, stress)
