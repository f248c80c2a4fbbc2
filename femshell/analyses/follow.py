"""`femshell.follow`: the states along a path, for a program of one's own."""

import math
import os
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

from femshell.io.case import read_case
from femshell.io.option_units import load_in_si, option_in_si
from femshell.results.record import Upright
from femshell.results.revolved import roll_up
from femshell.runtime import stack
from femshell.runtime.errors import translated
from femshell.runtime.team import Team
from femshell.shell import keys, numbers, reach
from femshell.shell.case import Case
from femshell.shell.numbers import Number
from femshell.shell.parameter import Parameter


def follow(
    case: str | os.PathLike[str] | Mapping[str, Any], *, parameter: str | None = None, to: Number | None = None
) -> Iterator["State"]:
    """The states along the path of a case, from rest, through its limit points and past its bifurcations.

    `parameter` names a number of your own law or load, which then grows from 0 in place of the load. The path ends at
    the load or the parameter `to`, or where the model does. Each state is computed when it is asked for.

    It is not collective: every rank that calls it follows the whole path.
    """
    checked, growing = read_case(case, needs_load=parameter is None), None
    if parameter is None:
        to = load_in_si(checked, to, "to")
        end = None if to is None else numbers.positive(to, "to")
    else:
        to = option_in_si(checked, to, None, "to")
        end = None if to is None else keys.signed(to, "to")
        checked, growing = Parameter.of(checked, parameter, end)
    reach.require(checked, "follow")
    stack.load()
    return _guarded(_states(checked, growing, end))


class State:
    """An equilibrium. `load` is the case's load, or else the parameter that grows.

    `event` is "limit" or "bifurcation" at such a point, whose mode has so many `wrinkles`. Elsewhere both are None.
    """

    def __init__(self, load: float, met: Any, shell: Any, upright: Upright) -> None:
        self.load, self.stable, self.event = load, bool(met.stable), met.event
        self.wrinkles = shell.wrinkles(met) if met.event else None
        self._state, self._shell, self._upright = met.state, shell, upright

    def function(self, name: str) -> Any:
        """A `dolfinx.fem.Function` on the undeformed middle surface, which stands as it was typed.

        The vectors "displacement" and "mode" have their components along x, y and z. The mode is the least stable one.
        """
        from femshell.fem.functions import Surface

        with stack.one_thread():
            points, triangles, values = self._with_mode if name == "mode" else self._without_mode
        name = keys.word(name, "the field", dict.fromkeys([*values, "mode"]))
        return Surface(points - values["displacement"], triangles).function(name, values[name])

    @cached_property
    def _without_mode(self) -> Any:
        fields, columns = self._shell.unrolled(self._state)
        return roll_up(fields, columns, self._upright)

    @cached_property
    def _with_mode(self) -> Any:
        fields, columns = self._shell.unrolled(self._state, with_mode=True, wrinkles=self.wrinkles)
        return roll_up(fields, columns, self._upright)

    def __repr__(self) -> str:
        return f"State(load={self.load:.6g}, stable={self.stable}, event={self.event!r})"


def _states(case: Case, growing: Parameter | None, to: float | None) -> Iterator[State]:
    from femshell.analyses.buckling.shells import Shells, discretised
    from femshell.paths.events import reaching
    from femshell.paths.follow import passing

    shells = Shells(case, reach.usual_tolerance(reach.features(case)), Team.alone())
    shell = (
        discretised(shells.model().growing(growing), shells.tolerance, shells.team) if growing else shells.imperfect()
    )
    first, unit = growing.start if growing else 0.0, shell.model.energies.load_unit
    upright = Upright(case.meridian.up, case.meridian.datum)
    with shells.explaining_overload(shell):
        locator, start = shell.start()
    end = math.inf if to is None else (to - first) / unit
    for met in passing(locator, start, [reaching(end)], shells.team):
        # An event is located only to the path's precision, but the last state must be the one asked for.
        if not met.event and abs(met.state.load / end - 1) < 2 * locator.precision:
            yield State(first + unit * end, met._replace(state=met.state.solved(end)), shell, upright)
            return
        yield State(first + unit * met.state.load, met, shell, upright)


def _guarded(states: Iterator[State]) -> Iterator[State]:
    """The user's own code runs between the states, and keeps its threads."""
    while True:
        try:
            with stack.one_thread():
                state = next(states, None)
        except Exception as error:
            raise translated(error) from error.__cause__
        if state is None:
            return
        yield state
