"""The check that the supports can carry the loads which twist a shell or push it sideways."""

from collections.abc import Sequence

import numpy as np

from femshell.runtime.errors import InputError
from femshell.shell.loads.effect import RingForce
from femshell.shell.loads.entries import Entry
from femshell.shell.meridian import Meridian
from femshell.shell.outline import end_names
from femshell.shell.support import EDGES, SIDEWAYS, Support, motions_stopped


def check(
    entries: Sequence[Entry], meridians: Sequence[Meridian], support: Support, branches: Sequence[frozenset[str]]
) -> None:
    """`branches` has what is held at the end of each branch."""
    tips = [(meridians[0], 0), *((meridian, 1) for meridian in meridians)]
    places = [(part.poles[end], float(part.at(np.array(end * part.length)).z)) for part, end in tips]
    in_mode = [support.mode_start, support.mode_end, *branches]
    for entry in entries:
        for force in entry.effect.forces:
            if force.harmonic or force.component == "hoop":
                _check_edge(entry.kind, force, meridians[0], support, branches)
        pushes = any(force.harmonic for force in entry.effect.forces)
        pushes |= any(spread.around[1:2] not in ((), (0.0,)) for spread in entry.effect.spreads)
        # Where a point force has a second one beside it, that one balances it.
        pushes |= len(entry.effect.patches) == 1 and bool(entry.effect.patches[0].radius)
        if pushes and motions_stopped(places, in_mode, meridians[0].length) < 2:
            raise InputError(
                f'the shell is free to slide or to tip over under the load "{entry.kind}": clamp or pin an edge.'
            )


def _check_edge(
    kind: str, force: RingForce, shell: Meridian, support: Support, branches: Sequence[frozenset[str]]
) -> None:
    """The loaded edge must be free to follow its load, and something else must hold the shell against a torque."""
    end, names = round(force.position), end_names(shell)
    held = (support.mode_start, support.mode_end) if force.harmonic else (support.start, support.end)
    blocking = SIDEWAYS if force.harmonic and force.component == "hoop" else {force.component}
    if blocking & held[end]:
        cure = f'set support.{EDGES[end]} = "rigid", which clamps that edge to a free plate'
        if not (blocking & held[1 - end] or shell.poles[1 - end]) and names[1 - end] in ("top", "bottom"):
            cure = f'set edge = "{names[1 - end]}" to load the other edge'
        raise InputError(
            f'the load "{kind}" acts on the {names[end]} edge, whose support would take it at once: {cure}.'
        )
    if force.component == "hoop" and not any(
        "hoop" in other for other in ((support.end, support.start)[end], *branches)
    ):
        raise InputError(
            f"the shell is free to turn under its load: make support.{EDGES[1 - end]} clamped, pinned or simple."
        )
