"""The lines on the loads of a case: where each acts, in which direction, and what carries its resultant."""

import math
from collections.abc import Iterator, Sequence, Set

import numpy as np

from femshell.shell.account.wording import Wording
from femshell.shell.attachments import part_name
from femshell.shell.case import Case
from femshell.shell.keys import listing
from femshell.shell.loads import gravity
from femshell.shell.loads.effect import Effect, Patch, RingForce, Spread, Traction
from femshell.shell.loads.entries import KINDS, Entry
from femshell.shell.loads.on_branch import pressed_parts
from femshell.shell.loads.statics import Walls
from femshell.shell.numbers import shown
from femshell.shell.outline import is_flat
from femshell.shell.support import SIDEWAYS

_NAMES = {
    "liquid": "a liquid of specific weight",
    "table": "a table of loads, times",
    "function": "your function, times",
}
_MOST_NAMED = 4  # More supports than this are counted, and not named.


def load_title(entry: Entry, words: Wording) -> str:
    """The kind and the size, such as "external pressure 2"."""
    if entry.effect.volume:
        return KINDS[entry.kind].name
    name = _NAMES.get(entry.kind) or KINDS[entry.kind].name
    if entry.power == 0:
        name = name.replace("load per length", "force in total")
    size = shown(entry.size) if entry.power is None else words.load(words.size_of(entry), entry.power)
    if entry.effect.curvature:
        size = words.display.amount(words.size_of(entry), KINDS[entry.kind].unit, ".5g")
    if len(entry.sweep) > 1:
        size = f"up to {size}"
    return f"{name} {size}"


def load_lines(case: Case, words: Wording, walls: Walls) -> Iterator[str]:
    load = case.load
    for entry in load.entries:
        opening = f"{'Fixed' if entry.fixed else 'Growing'} load: {load_title(entry, words)}"
        if entry.effect.volume:
            yield f"{opening}. The enclosed volume is reduced, and the pressure inside follows from that."
            if entry.effect.gas:
                yield f"The cavity holds a gas, at a pressure of {words.load(entry.effect.gas, -2)} at rest."
            continue
        effect = Effect().plus(words.size_of(entry), entry.effect)
        actions = listing(_actions(effect, case, words, walls), "and")
        resting = [
            f" The lid on the {words.end(round(end))} rests on its support." for end in entry.effect.resting_lids
        ]
        yield f"{opening}. It {actions}.{''.join(resting)} {_resultant(effect, case, words, walls)}"
    pressed = pressed_parts([entry.effect for entry in load.entries])
    if pressed and len(pressed - {0}) < len(case.attachments.parts):
        yield f"No pressure acts on {'other ' if pressed - {0} else ''}rings or branches."
    if load.is_design:
        yield "Every load is fixed, so the reported load is a factor on all of them."


def press_lines(case: Case, words: Wording) -> Iterator[str]:
    if (press := case.press) is None:
        return
    tool = "A flat plate" if press.radius is None else f"A ball of radius {words.length(press.radius)}"
    carrier = "a plane under the shell carries" if press.has_floor else _carriers(case, words)
    action = f"{tool} pushes {words.sense(1.0)} on the {words.end(0)}, and {carrier} its force."
    if press.tool == "plates":
        action = "Two flat plates squeeze the shell at its poles."
    inside = "is vented" if press.inside == "vented" else "holds a liquid, which keeps its volume"
    if press.gas:
        inside = f"holds a gas, at a pressure of {words.load(press.gas, -2)} at rest"
    if press.pressure:
        excess = f"{words.load(press.pressure, -2)} more than outside"
        if press.inside == "vented":
            inside = f"is held at {excess}, whatever its volume"
        else:
            inside = f"is filled with {press.inside} to {excess}, and sealed before the first touch"
            inside += f". The pressure outside is {words.load(press.gas, -2)}" if press.gas else ""
    yield f"{action} The shell {inside}."


def probe_lines(case: Case, words: Wording, walls: Walls) -> Iterator[str]:
    if (probe := case.probe) is None:
        return
    actions = listing(_actions(probe.effect, case, words, walls), "and")
    yield f"The probe {actions}.{' Its reaction is spread over the whole wall.' if probe.reaction.acts else ''}"


def _actions(effect: Effect, case: Case, words: Wording, walls: Walls) -> Iterator[str]:
    if effect.pressure:
        yield f"pushes {_normal_sense(Effect(pressure=effect.pressure), 0, words, walls)} on the whole shell"
    if effect.curvature:
        yield _curling(effect.curvature, words, walls)
    if effect.swelling:
        change = "stretches" if effect.swelling > 0 else "shrinks"
        yield f"{change} the natural lengths of {_everything(case)} by that share, but not the thickness"
    for spread in effect.spreads:
        yield _spread(spread, case, words, walls)
    for traction in effect.tractions:
        yield _traction(traction, case, words, walls)
    for force in effect.forces:
        yield _on_circle(force, words)
    for patch in effect.patches:
        yield _patch(patch, words)


def _curling(curvature: float, words: Wording, walls: Walls) -> str:
    """A wall curls towards the side to which a pressure of the opposite sign would push it."""
    sense = _normal_sense(Effect(pressure=-curvature), 0, words, walls)
    return f"curls the wall {sense.removesuffix('ward')}ward, along the meridian and around the axis"


def _everything(case: Case) -> str:
    return "every part" if case.attachments.parts else "the whole shell"


def _patch(patch: Patch, words: Wording) -> str:
    spread = f"spread over a width of {words.length(patch.width)}"
    if not patch.radius:
        return f"acts {words.sense(patch.size * patch.axial)}ward on the {words.end(round(patch.position))}, {spread}"
    place = f"{words.point(words.shell, patch.position * words.shell.length)} and the angle {degrees(patch)}"
    return f"pushes {'inward' if patch.size > 0 else 'outward'} along the normal at {place}, {spread}"


def degrees(patch: Patch) -> str:
    return shown(math.degrees(patch.angle) % 360, 360)


def _normal_sense(pressure: Effect, part: int, words: Wording, walls: Walls) -> str:
    """Inward or outward for the shell. A branch or a plate has no plain inside, so it gets a direction in space."""
    if part == 0 and not is_flat(walls.meridians[0]):
        values = walls.pressure(pressure)
        return listing([word for word, sign in (("outward", 1), ("inward", -1)) if np.any(sign * values > 0)], "and")
    radial, axial = walls.traction(pressure) @ walls.area
    if abs(radial) > 3 * abs(axial):  # A wall is upright if its normal is within about 20 degrees of level.
        return "away from the axis" if radial > 0 else "towards the axis"
    return words.sense(axial)


def _spread(spread: Spread, case: Case, words: Wording, walls: Walls) -> str:
    meridian, (fractions, pressures, tractions) = walls.meridians[spread.part], spread.rows.T
    actions = []
    around, spread = spread.around, spread._replace(around=(1.0,))
    if pressures.any():
        sense = _normal_sense(
            Effect(spreads=(spread._replace(rows=spread.rows * [1, 1, 0]),)), spread.part, words, walls
        )
        actions.append(f"pushes {sense}")
    if tractions.any():
        radial, axial = walls.traction(Effect(spreads=(spread._replace(rows=spread.rows * [1, 0, 1]),))) @ walls.area
        is_level = abs(axial) < 1e-9 * abs(radial)
        actions.append(f"drags {('outward' if radial > 0 else 'inward') if is_level else words.sense(axial)}")
    first, last = (words.point(meridian, fraction * meridian.length) for fraction in fractions[[0, -1]])
    action = (
        f"{listing(actions, 'and')} on {part_name(case.attachments.parts, spread.part)}, from ({first}) to ({last})"
    )
    if len(around) == 1:
        return action if around == (1.0,) else f"{action}, times {shown(around[0])}"
    shares = (shown(share, max(map(abs, around))) for share in np.polynomial.chebyshev.chebval([1, 0, -1], around))
    return f"{action}, times {listing(shares, 'and')} at the angles 0, 90 and 180"


def _traction(traction: Traction, case: Case, words: Wording, walls: Walls) -> str:
    alone = Effect(tractions=(traction,))
    if gravity.liquids(alone):
        level = words.length(gravity.level_of(traction, case.meridian))
        part = part_name(case.attachments.parts, traction.part)
        return f"pushes {_normal_sense(alone, traction.part, words, walls)} on {part}, below z = {level}"
    if not walls.traction(alone).any():
        return f"applies no force at rest{', but resists the motion of the wall' if traction.springs else ''}"
    radial, axial = walls.traction(alone) @ walls.area
    sense = words.sense(axial) if abs(axial) >= abs(radial) else "outward" if radial > 0 else "inward"
    return f"pulls {sense} on {_everything(case)}"


def _on_circle(force: RingForce, words: Wording) -> str:
    shell = words.shell
    if force.harmonic or force.component == "hoop":
        place = words.point(shell, force.position * shell.length)
        return f"{_turning(force)}, on the {words.end(round(force.position))} at {place}"
    sense = words.sense(force.size) if force.component == "axial" else "outward" if force.size > 0 else "inward"
    end = round(force.position)
    if force.is_lid:
        return f"acts {sense}ward on a lid at the {words.end(end)}"
    if force.is_point_force:
        return f"acts {sense}ward on the {words.end(end)}"
    circle = f"the {words.end(end)}" if force.position == end and not shell.closed else "the circle"
    return f"acts {sense.removesuffix('ward')}ward on {circle} at {words.point(shell, force.position * shell.length)}"


def _turning(force: RingForce) -> str:
    if not force.harmonic:
        return f"twists {'anticlockwise' if force.size > 0 else 'clockwise'}, as seen from above"
    if force.component == "axial":
        return f"compresses the side at the angle {0 if (force.size > 0) == (force.position == 0) else 180}"
    return f"pushes towards the angle {0 if force.size < 0 else 180}"


def _resultant(effect: Effect, case: Case, words: Wording, walls: Walls) -> str:
    support, sentences = case.support, []
    if force := walls.resultant(effect):
        sentences.append(
            f"Its resultant is {words.load(abs(force), 0)} {words.sense(force)}ward, and {_carriers(case, words)} it."
        )
    if force := walls.sideways_resultant(effect):
        carriers = _carriers(case, words, SIDEWAYS, (support.mode_start, support.mode_end))
        size = f"{words.load(abs(force), 0)} towards the angle {0 if force > 0 else 180}"
        sentences.append(f"Its sideways resultant is {size}, and {carriers} it.")
    if len(effect.patches) == 1 and (force := (patch := effect.patches[0]).size * patch.radial):
        carriers = _carriers(case, words, SIDEWAYS, (support.mode_start, support.mode_end))
        sentences.append(f"Its sideways resultant is {words.load(abs(force), 0)}, and {carriers} it.")
    for each in effect.forces:
        if each.component == "hoop" and not each.harmonic:
            sentences.append(f"It is a couple, and {_carriers(case, words, {'hoop'})} it.")
        if each.component == "axial" and each.harmonic:
            others = (support.mode_start, frozenset[str]()) if each.position else (frozenset[str](), support.mode_end)
            carriers = _carriers(case, words, {"axial", *SIDEWAYS}, others)
            sentences.append(f"It is a couple, and {carriers} it.")
    return " ".join(sentences) or "It has no resultant."


def _carriers(
    case: Case, words: Wording, against: Set[str] = frozenset({"axial"}), held: Sequence[Set[str]] = ()
) -> str:
    """Whatever holds one of the components `against`, with its verb. `held` replaces the edges' supports."""
    held = held or (case.support.start, case.support.end)
    names = [f"the {words.end(index)}" for index, components in enumerate(held) if against & components]
    names += [f"the end of {part.name}" for part in case.attachments.parts if against & part.held]
    if not names:
        return "the springs take" if against & case.load.fixed.springs else "the other loads balance"
    if len(names) > _MOST_NAMED:
        return f"{len(names)} supports share"
    return f"{listing(names, 'and')} {'takes' if len(names) == 1 else 'share'}"
