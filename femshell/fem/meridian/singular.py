"""Zeros at which the path itself bifurcates, so that Newton's method cannot be trusted there.

The path is extrapolated along its tangent, from an equilibrium that lies a small gap before the zero.
"""

import math

from femshell.fem.meridian import events
from femshell.fem.meridian.equilibrium import State
from femshell.fem.meridian.events import Event, Measure, Test
from femshell.fem.meridian.path import Path
from femshell.solvers.continuation import Root, nearby_root

GAP = 4e-3


def locate(path: Path, anchor: State, test: Test, measure: Measure, tolerance: float, gap: float = GAP) -> Event:
    """The zero of an eigenvalue after `anchor`. Each finer mesh halves the gap too, so the error covers both."""
    precision = events.precision(tolerance)

    def closer(root: Root[State], gap: float) -> Root[State]:
        return _beyond(path.correct(root.state.moved(-gap))[0], test, root.slope, precision)

    def again(last: Root[State], level: int) -> Root[State]:
        return closer(Root(last.state.on(last.state.grid.refined()), 0.0, last.slope), gap / 2**level)

    root = _beyond(anchor, test, -1.0, precision)
    for _ in range(8):
        if abs(root.position) <= 2 * gap:
            break
        root = closer(root, max(gap, abs(root.position) / 8))
    return events.converge(root, again, measure, tolerance)


def rounding(path: Path, zero: State, test: Test, measure: Measure, gap: float) -> float:
    """How far before a located zero a tiny imperfection puts a limit point, relative to the load, or 0.

    With the limit point at a distance d, the zero extrapolated over a gap g is off by about d²/2g. A perfect
    shell's is off by a multiple of g², so the two are told apart by how the error changes with the gap.
    """
    gaps = (2 * gap, gap, gap / 2)
    first, second, third = (
        measure(_beyond(path.correct(zero.moved(-each))[0], test, -1.0, 1e-9).state)[0] for each in gaps
    )
    change = abs(third / second - 1)
    return math.sqrt(2 * change * gap) if change > max(abs(second / first - 1), 1e-8) else 0.0


def _beyond(start: State, test: Test, slope: float, precision: float) -> Root[State]:
    def evaluate(position: float) -> tuple[State, float]:
        return (state := start.moved(position)), test(state)

    return nearby_root(evaluate, slope, 0.3, precision)
