"""One shell's nonlinear path under a growing load, with its limit points and bifurcations."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice

from femshell.analyses.buckling.discretised import FIRST_FOUND, SingularPoint
from femshell.analyses.buckling.plateau import GIVES_WAY, Plateau
from femshell.analyses.reporting import state_measure
from femshell.fem.meridian.fields import SPOT
from femshell.fem.meridian.limits import TORN
from femshell.fem.meridian.linearised import Linearised
from femshell.fem.meridian.state import MeridianState
from femshell.paths.accuracy import Located
from femshell.paths.branch import Branch
from femshell.paths.events import LIMIT, Event
from femshell.paths.harmonics import Search
from femshell.paths.loading import Loading
from femshell.paths.refollow import refollowed
from femshell.runtime.errors import SolverError
from femshell.runtime.team import Team

_MOST_BIFURCATIONS = 10  # So many show which wrinkle numbers compete, and still fit on a screen.
_MOST_PLASTIC_BIFURCATIONS = 3  # A plastic path is slow to follow, so its list is shorter.
_BEYOND = 2.0  # The path goes on to this multiple of the first unstable load, to show how far off a limit point is.
_PLASTIC_BEYOND = 1.05  # A plastic path only goes far enough to see whether the wall gives way there too.
_SNAP_LOAD = 0.5  # Past a limit point the path is only drawn, down to this share of its load.
_SNAP_STEPS = 25  # That takes at most so many steps, since a snap may wind on for long.
_CROWD = 0.01  # A bifurcation that cannot be located is accepted if it is bracketed to this share of the load.
_BLUNTER = 8.0  # A point force that tears the wall acts on a ring this many times wider. Each try repeats the path.
_BOTTOM = Event("the load rises again after the snap", lambda state: state.load_rate)


@dataclass
class Analysis:
    """What `analyse` has found."""

    linearised: Linearised
    loading: Loading[MeridianState]
    search: Search[MeridianState]
    stopped: str
    points: list[SingularPoint[MeridianState]] = field(default_factory=list)
    """They are in their order along the path."""
    ties: list[int] = field(default_factory=list)
    """The other wrinkle numbers that buckle within the error of a first bifurcation."""
    snap: Branch[MeridianState] | None = None
    """The path past a limit point."""
    crowding: float = 0.0
    """How far before the first point a bifurcation could lie that was not located, relative to the load."""

    @property
    def branch(self) -> Branch[MeridianState]:
        return self.loading.branch

    @property
    def is_rounded(self) -> bool:
        """Whether the axisymmetric bifurcation is a plateau, and no sharp point."""
        return self.branch.stopped == GIVES_WAY


def analyse(
    linearised: Linearised, team: Team, to: float = math.inf, asked: Sequence[int] = (), first: bool = False
) -> Analysis:
    """Follow the path up to the load parameter `to`, or only to its `first` point. Collective.

    The bifurcations are the earliest few and those `asked` for. A point force is the sharpest that the wall bears.
    """
    loading = Loading(linearised.locator, [linearised.start()])
    branch, plateau = loading.branch, Plateau.of(loading, linearised)
    for event in plateau.ends(to):
        branch.end_at(event)
    search = Search(branch, team)
    if (index := search.first_unstable()) is not None:
        if first and _is_surely_first(search, index, plateau):
            branch.stop(FIRST_FOUND)
        else:
            _locate_bifurcations(search, index, to, asked)
    branch.last()

    analysis = Analysis(linearised, loading, search, branch.stopped)
    try:
        axisymmetric = _axisymmetric_points(analysis, with_snap=not first)
    except SolverError:
        if not search.found:
            raise
        axisymmetric, analysis.stopped = [], "the solver could go no further"
    if points := _in_order(analysis, axisymmetric, to):
        analysis.ties = _ties(search, points[0])
        # A harmonic that is stable just after a bifurcation has not crossed before it.
        if points[0].wrinkles == 0 or set(analysis.ties) - search.found.keys():
            search.confirm(points[0].located)
        analysis.points = _in_order(analysis, axisymmetric, to)
        if analysis.points[0] != points[0]:
            analysis.ties = _ties(search, analysis.points[0])
    if first and analysis.points:
        analysis.points, analysis.stopped = analysis.points[:1], FIRST_FOUND
    analysis.crowding = _crowding(analysis)

    model = linearised.grid.model
    if analysis.stopped == TORN.name and not analysis.points and _BLUNTER * model.tip <= SPOT * model.span:
        blunter = Linearised.of(model.blunted(_BLUNTER), linearised.locator.tolerance, team)
        return analyse(blunter, team, to, asked, first)
    return analysis


def _is_surely_first(search: Search[MeridianState], index: int, plateau: Plateau) -> bool:
    """Locate the earliest bifurcation, and tell whether the rest of the path could not put another point before it.

    A plateau could, and so could a yielded wall that gives way: both are only recognised some way past their load.
    """
    locator = search.branch.locator
    if locator.path.has_kinks:
        return False
    search.locate_from(index, most=1)
    return any(found.state.load < plateau.load * (1 - locator.tolerance) for found in search.found.values())


def _locate_bifurcations(search: Search[MeridianState], index: int, to: float, asked: Sequence[int]) -> None:
    """Those from the first unstable state on. Without a load `to`, that state also decides where the path ends."""
    branch = search.branch
    is_plastic = branch.states[0].model.energies.formulas.is_plastic
    if to == math.inf:
        factor, words = (_PLASTIC_BEYOND, "well over") if is_plastic else (_BEYOND, "over twice")
        end = max(factor * branch.states[index].load, (1 + _CROWD) * branch.states[-1].load)
        branch.end_at(Event(f"the load is {words} the first bifurcation's", lambda state: state.load - end))
    search.locate_from(index, _MOST_PLASTIC_BIFURCATIONS if is_plastic else _MOST_BIFURCATIONS)
    search.include([n for n in asked if n], index)


def _axisymmetric_points(analysis: Analysis, with_snap: bool) -> list[SingularPoint[MeridianState]]:
    """The point that has ended the rise of the load, if any has, and after a limit point the bottom of the snap."""
    loading, branch = analysis.loading, analysis.branch
    if branch.failure:
        raise branch.failure
    if analysis.is_rounded:
        linear = analysis.linearised.converged(0)
        there = branch.at_load(linear.state, state_measure)
        return [SingularPoint("bifurcation", 0, Located(there.state, linear.error))] if there else []
    if not loading.gives_way or branch.stopped not in ("", LIMIT.name):
        return []
    if not branch.stopped:
        analysis.stopped = "it bifurcates into an axisymmetric mode"
    if branch.states[0].model.energies.formulas.is_plastic:
        # Past its limit a yielded wall unloads, which this theory does not describe.
        return [SingularPoint("limit" if branch.stopped else "bifurcation", 0, refollowed(branch)[0])]
    loss = loading.loss()
    assert loss
    bottom = _follow_snap(analysis, loss.located.state.load) if with_snap and loss.kind == "limit" else None
    return [SingularPoint(loss.kind, 0, located) for located in (loss.located, bottom) if located]


def _follow_snap(analysis: Analysis, limit_load: float) -> Located[MeridianState] | None:
    """Follow the path past its limit point, and return the bottom of the snap if that is reached."""
    branch = analysis.branch
    low = Event("the load is low", lambda state: _SNAP_LOAD * limit_load - state.load)
    ends = [_BOTTOM, low, *branch.locator.path.limits]
    analysis.snap = snap = Branch(branch.locator, branch.states[-1], ends, branch.beyond_end(), keeps_failure=True)
    list(islice(snap.indices(), _SNAP_STEPS))
    # The snap is only shown. A failure on it ends the picture, and leaves the limit point as it is.
    with suppress(SolverError):
        if bottom := snap.located(_BOTTOM):
            analysis.stopped = _BOTTOM.name
            return bottom
    return None


def _in_order(
    analysis: Analysis, axisymmetric: list[SingularPoint[MeridianState]], to: float
) -> list[SingularPoint[MeridianState]]:
    """All points up to the load `to`, in their order along the path."""
    locator = analysis.branch.locator
    top, after_top = axisymmetric[:1], axisymmetric[1:]
    rising = [SingularPoint("bifurcation", n, located) for n, located in analysis.search.found.items()]
    if top and (analysis.is_rounded or locator.path.has_kinks):
        # Where a wall gives way, the lowest harmonics do so with it, and are no points of their own.
        rising = [point for point in rising if point.load < top[0].load * (1 - locator.tolerance)]
    points = sorted(rising + top, key=lambda point: point.load)
    within = [point for point in points if point.load <= to]
    return within + after_top if within == points else within


def _ties(search: Search[MeridianState], point: SingularPoint[MeridianState]) -> list[int]:
    return [n for n in search.ties(point.located) if n != point.wrinkles] if point.kind == "bifurcation" else []


def _crowding(analysis: Analysis) -> float:
    """In a nearly perfect shell dozens of bifurcations crowd together, too closely for Newton's method."""
    first = analysis.points[0].load if analysis.points else math.inf
    crowding = 0.0
    for reason, before in analysis.search.lost.values():
        crowding = max(crowding, 1 - before.load / first)
        if crowding > _CROWD:
            raise SolverError(f"the shell buckles, but the point could not be located: {reason}")
    return crowding
