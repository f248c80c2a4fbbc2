"""The error of a point where stability ends, on a path that has kinks: its end is followed again on finer meshes."""

from collections.abc import Iterator
from dataclasses import replace

from femshell.paths import accuracy
from femshell.paths.accuracy import NO_ESTIMATE, Located
from femshell.paths.branch import Branch
from femshell.paths.events import REACHED, reaching
from femshell.paths.loading import Loading
from femshell.paths.locator import Locator
from femshell.paths.state import State
from femshell.runtime.errors import SolverError

UNSETTLED = 0.03  # A point that a finer mesh moves by more than this share of its load has no limit within reach.
_MOST_REFINEMENTS = 2  # Each follows the path again, at twice the cost.
_STATES_BACK = (3, 6, 12, 24, 48)  # The path starts again from the nearest of these that is stable on the finer mesh.


class _Unsettled(Exception):
    """On a finer mesh the path ends far from where it did."""


def refollowed[S: State](branch: Branch[S]) -> tuple[Located[S], Branch[S] | None]:
    """The branch's last point, and the finer branch that leads to it. One that does not settle has no estimate."""
    locator, left = branch.locator, branch.states[-1]
    finer: dict[S, Branch[S]] = {}

    def ends() -> Iterator[S]:
        yield left
        for level in range(1, _MOST_REFINEMENTS + 1):
            if (loading := _from_before(branch, level)) is None:
                return
            end = loading.branch.last()
            # In a hinge, a finer mesh may reach the limit of strain just before the limit of the load.
            has_ended = loading.gives_way or loading.branch.stopped not in ("", REACHED)
            if not has_ended or abs(end.load / left.load - 1) > UNSETTLED:
                raise loading.branch.failure or _Unsettled
            finer[end] = loading.branch
            yield end

    try:
        found = accuracy.converged(ends(), locator.measure, locator.tolerance, accuracy.KINKED)
    except _Unsettled:
        return Located(left, NO_ESTIMATE), None
    return found, finer.get(found.state)


def _from_before[S: State](branch: Branch[S], level: int) -> Loading[S] | None:
    """The loading from a stable state shortly before the branch's end, on its last mesh refined so many times."""
    left, path = branch.states[-1], branch.locator.path
    locator: Locator[S] = replace(branch.locator, path=replace(path, rules=replace(path.rules, remeshes=False)))
    for index in dict.fromkeys(max(len(branch.states) - 1 - back, 0) for back in _STATES_BACK):
        start = branch.states[index].on(left)
        try:
            for _ in range(level):
                if (finer := start.refined()) is None:
                    return None
                start = finer.solved()
        except SolverError:
            continue
        loading = Loading(locator, [start], [reaching((1 + UNSETTLED) * left.load)])
        if start.load_rate > 0 and loading.margin(start) > 0:
            return loading
    return None
