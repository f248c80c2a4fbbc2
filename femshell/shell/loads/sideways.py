"""The check that the supports can carry the loads which twist a shell or push it sideways."""

from collections.abc import Sequence

import numpy as np

from femshell.runtime.errors import InputError
from femshell.shell.loads.entries import Entry
from femshell.shell.meridian import Meridian
from femshell.shell.support import SIDEWAYS, Support, motions_stopped


def check(
    entries: Sequence[Entry], meridians: Sequence[Meridian], support: Support, branches: Sequence[frozenset[str]]
) -> None:
    """`branches` has what is held at the end of each branch."""
    tips = [(meridians[0], 0), *((meridian, 1) for meridian in meridians)]
    places = [(part.poles[end], float(part.at(np.array(end * part.length)).z)) for part, end in tips]
    in_mode = [support.mode_start, support.mode_end, *branches]
    for entry in entries:
        for force in entry.effect.forces:
            start = support.mode_start if force.harmonic else support.start
            is_blocked = force.component in start or (force.harmonic and force.component == "hoop" and SIDEWAYS & start)
            if (force.harmonic or force.component == "hoop") and is_blocked:
                fault = f'the load "{entry.kind}" acts on the start edge, whose support would take it at once'
                raise InputError(f'{fault}: set support.start = "rigid", which clamps that edge to a free plate.')
            if force.component == "hoop" and not any("hoop" in held for held in (support.end, *branches)):
                raise InputError(
                    "the shell is free to turn under its load: make support.end clamped, pinned or simple."
                )
        pushes = any(force.harmonic for force in entry.effect.forces)
        pushes |= any(spread.around[1:2] not in ((), (0.0,)) for spread in entry.effect.spreads)
        if pushes and motions_stopped(places, in_mode, meridians[0].length) < 2:
            raise InputError(
                f'the shell is free to slide or to tip over under the load "{entry.kind}": clamp or pin an edge.'
            )
