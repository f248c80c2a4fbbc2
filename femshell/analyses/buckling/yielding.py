"""What a design check needs of a wall that yields: where it first does so, and where it unloads again."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from femshell.fem.meridian import fields
from femshell.fem.meridian.linearised import Linearised
from femshell.fem.meridian.state import MeridianState
from femshell.paths.accuracy import Located
from femshell.paths.events import Event, reaching
from femshell.paths.loading import Loading

_UNLOADED = 0.1  # Losing less than this share of the largest plastic strain is only a hinge that wanders a little.


def first_yield(linearised: Linearised, yielded: Event, to: float) -> Located[MeridianState] | None:
    """Where the peak von Mises stress on the elastic path reaches the yield stress, unless that path ends before."""
    locator, start = linearised.locator, linearised.start(elastic=True)
    if yielded.test(start) >= 0:
        return Located(start, locator.precision)
    smooth = replace(locator, path=replace(locator.path, has_kinks=False))
    branch = Loading(smooth, [start], [yielded, reaching(to)]).branch
    branch.last()
    if branch.failure:
        raise branch.failure
    if yielded.name not in branch.met:
        return None
    # At a cone's tip or a load's edge the peak stress settles as slowly as a point on a path with kinks.
    kinked = replace(locator, path=replace(locator.path, has_kinks=True))
    return kinked.refined(branch.met[yielded.name], yielded.test)


def unloading(states: Sequence[MeridianState]) -> tuple[MeridianState, float] | None:
    """The first state in which a face of the wall has lost much of its plastic strain, and the arc length there."""
    s = fields.samples(states[-1].grid)
    rest = states[-1].grid.model.at(s)
    fibres = [fields.fibres_at_faces(state, s, rest) for state in states]
    plastic_strains = np.array([each.phi * fields.mises(*each.stresses) for each in fibres])
    losses = (np.maximum.accumulate(plastic_strains) - plastic_strains).max(axis=1)
    # They count in yield strains, and plastic strains below one change no stiffness enough to matter.
    noticeable = _UNLOADED * max(plastic_strains[-1].max(), 1.0)
    for state, lost in zip(states, losses, strict=True):
        if lost.max() > noticeable:
            return state, float(s[lost.argmax()])
    return None
