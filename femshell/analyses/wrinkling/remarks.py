"""What a reader of the ranked branches must be told."""

from femshell.analyses.wrinkling.competition import Competition, has_left
from femshell.fem.surface.state import SurfaceState
from femshell.results.wrinkling import Change

_VAGUE = 0.1  # A transition with a larger relative error is no longer a place.


def why_stopped(competition: Competition) -> str:
    paths = [branch.path for branch in competition.followed.values()]
    end = competition.end
    if competition.contact() < 1:
        return "the shell touches itself"
    if end and any(state.volume_loss >= end for path in paths for state in path.states):
        return f"the volume loss {end:g} is reached"
    if any(path.failure for path in paths):
        return "a branch could not be continued"
    if not any(path.states for path in paths):
        return "there is no wrinkled branch in this range"
    return "each branch is well past its onset"


def on_branches(competition: Competition, transitions: list[Change]) -> list[str]:
    asked = competition.request.wrinkles
    paths = {n: branch.path for n, branch in competition.followed.items()}
    remarks = [remark for path in paths.values() if (remark := path.remark())]
    remarks += [_on_jump(state, n) for n, path in paths.items() for state in path.states if state.jumped]
    for loss, before, after, error in transitions:
        if error > _VAGUE:
            tied = f"{before} and {after} wrinkles"
            remarks.append(f"{tied} have the same energy, within its error, all around {loss:.3g}.")
    for n, path in paths.items():
        if n in asked and not (path.states or path.remark()):
            reason = f"{2 * n} set in first, and every descent ends on those"
            remarks.append(f"No state with {n} wrinkles was found: {reason}.")
    if absent := " or ".join(str(n) for n in asked if n not in paths):
        remarks.append(f"The axisymmetric path has no bifurcation to {absent} wrinkles in this range.")
    elif not paths:
        remarks.append("The axisymmetric path has no bifurcation to wrinkles in this range.")
    return remarks


def _on_jump(state: SurfaceState, n: int) -> str:
    if has_left(state, n):
        where = f"to {state.outline.wrinkles} wrinkles, and ends"
    else:
        where = "to another shape of its symmetry"
    share = (state.released or 0.0) / state.energy
    return f"At {state.load:.3g} the branch with {n} wrinkles gives up {share:.1e} of its energy in a jump {where}."
