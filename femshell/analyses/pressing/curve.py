"""Pressing in and letting go: the states, the jumps and the first wrinkling, as they are reported."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from femshell.analyses.pressing.setup import BOTTOM, Setup, travel_and_force
from femshell.analyses.reporting import fields_table, keep_shapes, mode_table, point_of, reported
from femshell.fem.meridian import touching
from femshell.fem.meridian.state import MeridianState
from femshell.paths.accuracy import Located
from femshell.paths.events import REACHED
from femshell.paths.harmonics import Search
from femshell.paths.ramp import Ramp
from femshell.results.point import Jump, Pressed, PressedOnset, outline
from femshell.results.pressing import Pressing
from femshell.results.result import table
from femshell.runtime.errors import InputError, SolverError
from femshell.runtime.team import Team

_TURNING_POINT = 1.05  # The way out starts at this multiple of the last jump's travel, where the states are stable.
_SAME_DEPTH = 0.005  # Depths this close at one travel are those of one branch, on two meshes.


class ForceCurve:
    """Fills in a result step by step, so that a failure keeps what came before. Travels are in the model's units."""

    def __init__(self, setup: Setup, result: Pressing) -> None:
        self._setup, self._result = setup, result
        self._model = setup.start.grid.model

    def press(self, at: Sequence[float], to: float | None, team: Team) -> None:
        """Collective."""
        result, length = self._result, self._model.length
        places = {name: getattr(self._model.energies.tool, name) for name in ("first", "radius", "last")}
        result.tool = {name: value * length for name, value in places.items() if value is not None}
        end = to or max(at, default=None)
        ramp = Ramp(self._setup.locator, [self._setup.start], end or self._setup.usual_travel, [BOTTOM])
        try:
            ramp.follow()
        finally:
            self._tabulate("path", ramp)
            keep_shapes(result, ramp.states)
        last = ramp.states[-1].load
        if end and ramp.stopped != REACHED:
            limit = f"must stay below {last * length:.4g}, where {ramp.stopped}"
            raise InputError(f"the travel is {end * length:g}, but {limit}.")
        result.stopped = "the last travel is reached" if ramp.stopped == REACHED else ramp.stopped
        ramp.locate_jumps()
        for number, travel in enumerate(at or [last], 1):
            result.states.append(Pressed(**self._kept(f"state{number}", ramp.at_load(travel))))
        result.jumps = self._jumps(ramp, "in")
        self._find_wrinkling(ramp, team)
        if result.jumps and len(ramp.legs) > 1:
            self._release(ramp)
        result.warnings += result.remarks()

    def _point(self, located: Located[MeridianState]) -> dict[str, Any]:
        travel, force = travel_and_force(located.state)
        radius, radius_error = _contact_radius(located)
        own = self._model.units.restore({"travel": travel, "force": force, "contact_radius": radius})
        return {**asdict(point_of(located)), **own, "contact_radius_error": reported(radius_error)}

    def _kept(self, name: str, located: Located[MeridianState]) -> dict[str, Any]:
        """A point, with its fields stored."""
        self._result.tables[f"fields_{name}"] = fields_table(located.state)
        return self._point(located)

    def _tabulate(self, name: str, ramp: Ramp[MeridianState]) -> None:
        rows = []
        for number, leg in enumerate(ramp.legs):
            for state in leg.branch.states:
                travel, force = travel_and_force(state)
                rows.append({"travel": travel, "force": force, **outline(state), "leg": number})
        if rows:
            self._result.tables[name] = self._model.units.restore(table(rows))

    def _jumps(self, ramp: Ramp[MeridianState], direction: str) -> list[Jump]:
        jumps = []
        for index, leg in enumerate(ramp.legs):
            if leg.jump:
                landed = ramp.landing(index)
                force = self._model.units.of("force") * touching.force(landed.state)
                after = {"force_after": force, "force_after_error": reported(landed.error)}
                jumps.append(Jump(**self._point(leg.jump), direction=direction, **after))
        return jumps

    def _find_wrinkling(self, ramp: Ramp[MeridianState], team: Team) -> None:
        # Between frictionless plates, harmonic 1 only lets a capsule slide or roll.
        fewest = 2 if all(self._model.meridian.poles) else 1
        for number, leg in enumerate(ramp.legs):
            search = Search(leg.branch, team, fewest)
            if (index := search.first_unstable()) is None:
                continue
            if index:
                search.locate_at(index, most=2)
                search.raise_if_lost()
                wrinkles = search.critical
                found = search.found[wrinkles or 0]
                onset = replace(ramp.at_load(found.state.load), error=found.error)
            else:
                # The leg is unstable from its start.
                has_jumped = number and ramp.legs[number - 1].jump
                onset = ramp.landing(number - 1) if has_jumped else ramp.at_load(leg.branch.states[0].load)
                spectrum = onset.state.spectrum()
                wrinkles = spectrum.weakest(spectrum.counted(fewest))
            if wrinkles is not None:
                self._result.secondary = PressedOnset(**self._kept("secondary", onset), wrinkles=wrinkles)
                self._result.tables["mode_secondary"] = mode_table(onset.state, wrinkles)
                return

    def _release(self, pressing: Ramp[MeridianState]) -> None:
        """Draw the tool back, until the shell is on its first leg again. The last leg is known from the way in."""
        first_leg, last_leg = pressing.legs[0].branch.states, pressing.legs[-1].branch.states
        turn = next((state for state in last_leg if state.load > _TURNING_POINT * last_leg[0].load), last_leg[-1])

        def is_back(state: MeridianState) -> bool:
            travel, _ = travel_and_force(state)
            depth = np.interp(travel, [at.load for at in first_leg], [at.depth for at in first_leg])
            return travel < first_leg[-1].load and bool(abs(state.depth / depth - 1) < _SAME_DEPTH)

        # The load parameter goes on rising from the turn, while the travel falls.
        start = touching.with_tool(turn, start=2 * turn.load, rate=-1.0).solved(turn.load)
        ramp = Ramp(pressing.locator, [start], 2 * turn.load - self._setup.start.load)
        try:
            ramp.follow(until=is_back).locate_jumps()
            self._result.jumps += self._jumps(ramp, "out")
        except SolverError as error:
            raise SolverError(f"the tool could not be drawn back: {error}") from error
        finally:
            self._tabulate("release", ramp)


def _contact_radius(located: Located[MeridianState]) -> tuple[float, float]:
    """With its error. The zone in which contact sets in halves with each refinement, so its edge is extrapolated."""
    radii = np.array([touching.contact_radius(state) for state in (*located.coarser[-2:], located.state)])
    estimates = [radii[-1], *np.maximum(2 * radii[1:] - radii[:-1], 0.0)]
    if len(estimates) == 1:
        return float(radii[-1]), located.error
    return float(estimates[-1]), float(abs(estimates[-1] - estimates[-2]) / max(estimates[-1], radii[-1], 1e-300))
