"""A deflation whose faces are kept apart: the dimple's branch ends at their touch, and the bowl's goes on."""

from collections.abc import Iterator

from femshell.analyses.deflation import bowl, dimple
from femshell.analyses.deflation.elements import ByElements
from femshell.fem.meridian.state import MeridianState
from femshell.paths.accuracy import NO_ESTIMATE
from femshell.paths.branch import Branch
from femshell.paths.events import REACHED, Event, reaching
from femshell.results.deflation import Onset

_FAR = 2.0  # Unless more is asked for, the bowl is followed to this multiple of the classical pressure.


class InContact(ByElements):
    """Whatever the dimple's branch does not hold is sought on the bowl's."""

    _bowl: Branch[MeridianState] | None = None

    @property
    def path(self) -> list[MeridianState]:
        return self.branch.states + (self._bowl.states[1:] if self._bowl else [])

    def _branches(self) -> Iterator[tuple[Branch[MeridianState], int]]:
        yield from super()._branches()
        if in_bowl := self._opened_bowl():
            yield in_bowl, 0

    def _opened_bowl(self) -> Branch[MeridianState] | None:
        """The bowl's branch, unless the path ends before the touch."""
        request, touching = self.request, self.branch.last()
        # A phase diagram leaves out the bowls that have wrinkled before, which in a thin shell are slow to follow.
        is_left_out = request.to_touch and ("exact" in self.events or "exact" not in request.theories)
        if self._bowl is None and self.branch.stopped == bowl.TOUCH.name and not is_left_out:
            far = Event("the pressure reaches twice the classical one", self._is_far)
            self._bowl = bowl.branch(self.branch.locator, touching, reaching(request.to) if request.to else far)
        return self._bowl

    def _is_far(self, state: MeridianState) -> float:
        return min(state.pressure / self.classical_pressure - _FAR, state.load - max(self.request.at, default=0.0))

    def _ending(self) -> str:
        stopped = (self._bowl or self.branch).stopped
        return super()._ending() if stopped in ("", REACHED) else stopped

    def _onset(self, theory: str) -> Onset | str:
        """Only the exact theory knows of contact."""
        onset = super()._onset(theory)
        touching = self.branch.met.get(bowl.TOUCH.name)
        if onset != self.missed() or touching is None:
            return onset
        if theory != "exact" or not (in_bowl := self._opened_bowl()):
            return f"{bowl.TOUCH.name} first, at a volume loss of {touching.state.volume_loss:.4g}"
        search = self._search(in_bowl, theory)
        if (index := search.first_unstable()) is not None:
            search.locate_at(index)
            search.include(self.request.wrinkles, index)
            search.raise_if_lost()
        if search.never_stable:
            return "it coincides with the touch"
        return self._earliest(theory, search, search.found)

    def _collapse(self) -> None:
        if self._opened_bowl() or not self.request.to_touch:
            super()._collapse()

    def _end(self) -> None:
        result, to = self.result, self.request.to
        super()._end()
        if self._bowl and not to and "exact" in self.events:
            result.stopped = "every state is found"
        elif in_bowl := self._opened_bowl():
            in_bowl.last()
            result.stopped = f"the volume loss {to:g} is reached" if in_bowl.stopped == REACHED else in_bowl.stopped
            if to and in_bowl.stopped != REACHED:
                result.warnings.append(f"The volume loss {to:g} is not reached: {self.missed()}.")
        for name, event in self.events.items():
            if event.error == NO_ESTIMATE:
                result.warnings.append(f"The point {name} has no error estimate: a harder contact does not find it.")
            elif event.error > self.request.tolerance:
                result.warnings.append(f"The point {name} is known only to {event.error:.0e}.")

    def _faces_touch(self) -> None:
        super()._faces_touch()
        result, branch = self.result, self.branch
        if result.touch is None:
            result.warnings.append(f"The faces do not touch: {self.missed()}.")
        if self.request.to_touch and not self.poles_touch:
            if not self._bowl:
                result.stopped = branch.stopped
            passing_through = Branch(branch.locator, branch.states[-1], coming=branch.beyond_end())
            result.contact = self._keep("contact", passing_through.find(dimple.TOUCH.test))
