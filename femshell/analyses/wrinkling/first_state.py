"""The first state of a wrinkled branch: its bifurcation, or one that is found by descent further on."""

from functools import cache
from itertools import chain

from femshell.analyses.wrinkling.base_path import BasePath
from femshell.fem.meridian.state import MeridianState
from femshell.fem.surface import starts
from femshell.fem.surface.closeness import touches
from femshell.fem.surface.paths import wrinkled_states
from femshell.fem.surface.solver import SurfaceSolver
from femshell.fem.surface.state import SurfaceState
from femshell.runtime import progress

_NEAREST_DESCENT = 1.3  # Below this multiple of its onset a branch is too shallow for a descent to find.
_FARTHEST_DESCENT = 4.0  # Beyond this multiple its shape is too far from the axisymmetric one.
_SEARCHED = [16 * 2**power for power in range(8)]
"""A detached branch is sought at these multiples of its onset. That of three wrinkles starts between 8 and 16."""
_NEAREST_DETACHED = 4.0  # This is half of that.
_GUESS_TOLERANCE = 1e-2  # The states from which it is sought are only guesses.


def first_state(
    base: BasePath,
    solver: SurfaceSolver,
    onset: MeridianState,
    n: int,
    stations: list[float],
    only_stations: bool,
    is_asked: bool = True,
) -> SurfaceState | None:
    """The branch between the onset and the first station may be skipped if `only_stations` are wanted.

    Where 2n wrinkles set in first, the branch from the bifurcation is a saddle that soon merges with theirs. The
    n-fold states that compete are then on a detached branch, if there are any. Unless that `is_asked` for, it is not
    sought so near the onset that none has ever been found there.
    """
    later = [station for station in stations if station > base.gauge(onset)]
    if is_detached(base, onset, n):
        if not later or (not is_asked and later[-1] < _NEAREST_DETACHED * onset.volume_loss):
            return None
        nearest = {min(later, key=lambda loss: abs(loss - times * onset.volume_loss)) for times in _SEARCHED}
        return _detached(base, solver, n, sorted(nearest.union(later if only_stations else later[-1:])))
    may_skip = only_stations and later and onset.load_rate > 0
    if may_skip and _NEAREST_DESCENT < later[0] / onset.volume_loss < _FARTHEST_DESCENT:
        there = base.state(later[0])
        if there and (found := starts.by_descent(starts.departure(solver, base.model, there.state, n), later[0])):
            return found
    return starts.departure(solver, base.model, onset, n)


def is_detached(base: BasePath, onset: MeridianState, n: int) -> bool:
    return bool(base.sphere and onset.spectrum([2 * n]).below([2 * n]))


def by_descent(
    base: BasePath, solver: SurfaceSolver, n: int, stations: list[float], has_onset: bool = True
) -> SurfaceState | None:
    """The state at the first of the stations at which a descent finds one.

    A contact blurs a bifurcation, and a jump may pass it. Under a plate the lowest branch may even have none. Such a
    branch exists only from some depth on, so the last station is tried first.
    """

    @cache
    def found(gauge: float) -> SurfaceState | None:
        there = base.state(gauge)
        return starts.by_descent(starts.departure(solver, base.model, there.state, n), gauge) if there else None

    return next(filter(None, map(found, stations)), None) if stations and (has_onset or found(stations[-1])) else None


def _detached(base: BasePath, solver: SurfaceSolver, n: int, losses: list[float]) -> SurfaceState | None:
    """The n-fold state at the first of some volume losses at which one lies below the shape with n + 1 wrinkles."""
    if (onset := base.onset(n + 1, losses[-1])) is None:
        return None
    with SurfaceSolver(base.physics, _GUESS_TOLERANCE) as rough:
        if (start := first_state(base, rough, onset.state, n + 1, losses, only_stations=True)) is None:
            return None
        for guess in chain([start], wrinkled_states(start, losses, estimate_all=False)):
            progress.working(f"{n} wrinkles: seeking a state, at a volume loss of {100 * guess.load:.4g}%")
            if guess.load in losses and (found := starts.with_one_fewer(solver, guess)):
                return found
            if guess.load >= losses[-1] or touches(guess.shape):
                break
    return None
