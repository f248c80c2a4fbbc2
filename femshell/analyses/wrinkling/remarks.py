"""What a reader of the ranked branches must be told."""

from femshell.analyses.wrinkling.base_path import EMPTY, TOUCHES
from femshell.analyses.wrinkling.competition import Competition
from femshell.analyses.wrinkling.report import Report
from femshell.analyses.wrinkling.sector import has_left
from femshell.fem.surface.state import SurfaceState
from femshell.results.ranking import Crossing

_VAGUE = 0.1  # A transition with a larger relative error is no longer a place.


def reached(report: Report, end: float) -> str:
    return f"{report.place(end, 'the {}')} is reached"


def why_stopped(competition: Competition) -> str:
    paths = [branch.path for branch in competition.followed.values()]
    end, base = competition.end, competition.base
    if end and any(state.load >= end for path in paths for state in path.states):
        return reached(base.report, end)
    if competition.contact():
        return TOUCHES
    if any(base.physics.is_empty(state.pressure) for path in paths for state in path.states):
        return EMPTY
    if any(path.failure for path in paths):
        return "a branch could not be continued"
    if not any(path.states for path in paths):
        return "there is no wrinkled branch in this range"
    return "each branch is well past its onset"


def on_branches(competition: Competition, crossings: list[Crossing]) -> list[str]:
    asked, report = competition.request.wrinkles, competition.base.report
    paths = {n: branch.path for n, branch in competition.followed.items()}
    remarks = [remark for path in paths.values() if (remark := path.remark())]
    remarks += [_on_jump(state, n, report) for n, path in paths.items() for state in path.states if state.jumped]
    for gauge, before, after, error, _ in crossings:
        if error > _VAGUE * abs(gauge):
            tied = f"{before} and {after} wrinkles"
            remarks.append(f"{tied} have the same energy, within its error, all around {report.place(gauge)}.")
    for n, path in paths.items():
        if n in asked and not (path.states or path.remark()):
            reason = f"{2 * n} set in first, and every descent ends on those"
            reason = "every descent ends on another shape" if competition.base.physics.tool else reason
            remarks.append(f"No state with {n} wrinkles was found: {reason}.")
    if absent := " or ".join(str(n) for n in asked if n not in paths):
        remarks.append(f"The axisymmetric path has no bifurcation to {absent} wrinkles in this range.")
    elif not paths:
        remarks.append("The axisymmetric path has no bifurcation to wrinkles in this range.")
    return remarks


def _on_jump(state: SurfaceState, n: int, report: Report) -> str:
    if has_left(state, n):
        where = f"to {state.outline.wrinkles} wrinkles, and ends"
    else:
        where = "to another shape of its symmetry"
    share = (state.released or 0.0) / abs(state.work.excess)
    branch = f"At {report.place(state.load)} the branch with {n} wrinkles"
    return f"{branch} gives up {share:.1e} of its energy in a jump {where}."
