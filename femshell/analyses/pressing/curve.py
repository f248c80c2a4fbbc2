"""Pressing in and letting go: the states, the jumps and the first wrinkling, as they are reported."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from femshell.analyses.pressing import two_states
from femshell.analyses.pressing.peak import LOSES_TOOL, losing_tool, peak
from femshell.analyses.pressing.release import Release
from femshell.analyses.pressing.setup import BOTTOM, Setup, travel_and_force
from femshell.analyses.reporting import fields_table, keep_shapes, mode_table, point_of, reported
from femshell.fem.meridian import touching
from femshell.fem.meridian.state import MeridianState
from femshell.paths.accuracy import Located
from femshell.paths.events import REACHED
from femshell.paths.harmonics import Search
from femshell.paths.ramp import Ramp
from femshell.paths.refollow import UNSETTLED
from femshell.results.point import Jump, Pressed, PressedOnset, outline
from femshell.results.pressing import Pressing
from femshell.results.result import table
from femshell.runtime.errors import InputError, SolverError
from femshell.runtime.team import Team

_RUNGS = 5  # The flat state is sought at so many travels after a jump, to tell about how far it lasts.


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
        is_compressed = self._setup.start.pressure < 0
        ends = [BOTTOM, losing_tool()] if is_compressed else [BOTTOM]
        ramp = Ramp(self._setup.locator, [self._setup.start], end or self._setup.usual_travel, ends)
        try:
            ramp.follow()
        finally:
            self._tabulate("path", ramp)
            keep_shapes(result, ramp.states)
        last = ramp.states[-1].load
        # Losing the tool is an answer, which only a state that was asked for beyond it makes an error.
        if end and ramp.stopped != REACHED and (ramp.stopped != LOSES_TOOL or max(at, default=0.0) > last):
            limit = f"must stay below {result._amount(last * length, 'length')}, where {ramp.stopped}"
            raise InputError(f"the travel is {result._amount(end * length, 'length', 'g')}, but {limit}.")
        result.stopped = "the last travel is reached" if ramp.stopped == REACHED else ramp.stopped
        if is_compressed and (highest := peak(ramp)):
            result.peak = Pressed(**self._kept("peak", highest))
        travels = list(at or [last])
        # A shell that loses its tool has no dimple to rest in, and no second state.
        is_lost = ramp.stopped == LOSES_TOOL
        flat = {} if is_lost else self._flat_states(ramp, [*travels, last])
        ripples = self._ripples(ramp, min(travels))
        # A jump that a harder contact puts off has no place to be refined to.
        ramp.locate_jumps(beyond=max(ripples, max(flat, default=0.0) / (1 + UNSETTLED)))
        # So small a force changes fast with the travel, so that last state is refined at its force.
        lost = ramp.legs[-1].branch.located(ends[-1]) if is_lost and not at else None
        states = [lost] if lost else [ramp.at_load(travel) for travel in travels]
        result.states = [Pressed(**self._kept(f"state{number}", state)) for number, state in enumerate(states, 1)]
        result.jumps = self._jumps(ramp, "in", beyond=ripples)
        self._find_wrinkling(ramp, team)
        release = self._release(ramp) if result.jumps or not (ripples or is_lost) else None
        for index, (travel, located) in enumerate(zip(travels, states, strict=True)):
            self._add_other(index, located.state, flat.get(travel), release)
        if (outward := [jump.travel for jump in result.jumps if jump.direction == "out"]) and self._setup.lies_flat:
            flat_end = max([*flat, *(leg.end for leg in ramp.legs if leg.jump)], default=last)
            result.two_states = [min(outward), flat_end * length]
        result.warnings += result.remarks()

    def _ripples(self, ramp: Ramp[MeridianState], least: float) -> float:
        """The travel of the last jump of a slack wall, if that is far before the `least` travel asked for, or 0."""
        ripples = [leg.end for leg in ramp.legs if leg.jump and leg.end < min(self._setup.ripples_until, least / 2)]
        if ripples:
            travel = self._result._amount(ripples[-1] * self._model.length, "length", ".2g")
            self._result.warnings.append(
                f"Up to a travel of {travel} the wall is still slack, and folds against the plate in small jumps. "
                "They are on the path, but are listed only if you ask for a travel near them."
            )
        return max(ripples, default=0.0)

    def _flat_states(self, ramp: Ramp[MeridianState], travels: Sequence[float]) -> dict[float, MeridianState]:
        """At some travels, the flat states that a harder contact would keep where the path has a dimple."""
        if not (self._setup.lies_flat and two_states.has_lifted(ramp.states[-1])):
            return {}
        on_the_way = np.geomspace(ramp.legs[0].end, ramp.states[-1].load, _RUNGS + 1)[1:-1].tolist()
        try:
            found = two_states.flat(self._setup, sorted({*travels, *on_the_way}))
        except SolverError as error:
            self._result.warnings.append(f"A flat state may be stable too, but the search for it failed: {error}")
            return {}
        depths = [state.load for state in ramp.states], [state.depth for state in ramp.states]
        return {at: state for at, state in found.items() if two_states.differ(state.depth, np.interp(at, *depths))}

    def _add_other(self, index: int, state: MeridianState, flat: MeridianState | None, release: Release | None) -> None:
        """Give a reported state the force of a second stable one at its travel, if there is any."""
        other = release.at(state.load) if release else None
        if not (other and two_states.differ(other.state.depth, state.depth)):
            other = two_states.located(self._setup, flat) if flat else None
        if other:
            force = self._model.units.of("force") * touching.force(other.state)
            states = self._result.states
            states[index] = replace(states[index], other_force=force, other_force_error=reported(other.error))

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

    def _jumps(self, ramp: Ramp[MeridianState], direction: str, beyond: float = 0.0) -> list[Jump]:
        jumps = []
        for index, leg in enumerate(ramp.legs):
            if leg.jump and leg.end > beyond:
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

    def _release(self, pressing: Ramp[MeridianState]) -> Release | None:
        """Draw the tool back from a dimple, if the shell has jumped into one or could rest in one."""
        try:
            release = Release.after(self._setup, pressing)
        except SolverError as error:
            self._result.warnings.append(f"A dimple may be stable too, but the search for it failed: {error}")
            return None
        if release is None:
            return None
        try:
            release.follow().locate_jumps()
            self._result.jumps += self._jumps(release.ramp, "out")
        except SolverError as error:
            raise SolverError(f"the tool could not be drawn back: {error}") from error
        finally:
            self._tabulate("release", release.ramp)
        return release


def _contact_radius(located: Located[MeridianState]) -> tuple[float, float]:
    """With its error. The zone in which contact sets in halves with each refinement, so its edge is extrapolated."""
    radii = np.array([touching.contact_radius(state) for state in (*located.coarser[-2:], located.state)])
    estimates = [radii[-1], *np.maximum(2 * radii[1:] - radii[:-1], 0.0)]
    if len(estimates) == 1:
        return float(radii[-1]), located.error
    return float(estimates[-1]), float(abs(estimates[-1] - estimates[-2]) / max(estimates[-1], radii[-1], 1e-300))
