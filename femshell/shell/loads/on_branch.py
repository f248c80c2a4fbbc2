"""Pressures on branches, and the warning for a bulkhead that seems to need one."""

from collections.abc import Callable, Sequence

import numpy as np

from femshell.runtime.arrays import Array
from femshell.runtime.errors import InputError
from femshell.shell.attachments import AttachedPart
from femshell.shell.keys import Table
from femshell.shell.loads import gravity
from femshell.shell.loads.effect import Effect, Spread
from femshell.shell.loads.statics import Walls
from femshell.shell.meridian import Meridian
from femshell.shell.numbers import checked
from femshell.shell.outline import is_flat, sampled, swept_volume
from femshell.shell.support import NAMED, Support

_BESIDE = 0.02  # The pressures on a bulkhead's two sides are the shell's this share of its length from the root.
_STEP = 0.5  # Pressures that differ by this share of the larger one belong to different compartments.


def read(
    table: Table, read_effect: Callable[[Table, Meridian, Support], Effect], parts: Sequence[AttachedPart]
) -> Effect:
    """Read a load as if its `branch` were the shell, and move its effect there."""
    branches = [index for index, part in enumerate(parts, 1) if not part.is_ring]
    if not branches:
        raise InputError(f"{table.path('branch')} is set, but the case has no [[branch]]: remove it.")
    demand = f"be the number of a branch, from 1 to {len(branches)}"
    number = table.take("branch", lambda value, name: int(checked(value, name, _counts_to(len(branches)), demand)))
    index = branches[number - 1]
    meridian = parts[index - 1].meridian
    # The root moves with its parent, so the pressure has no energy, as on a free edge.
    free = NAMED["free"]
    effect = read_effect(table, meridian, Support(free, free, free, free))
    if table.read.get("lids"):
        raise InputError(f"{table.path('lids')} is set, but a branch takes no lid: draw the lid as a segment of it.")
    sign = _inside_sign(table, meridian, number)
    whole = [Spread(np.array([[0, effect.pressure, 0], [1, effect.pressure, 0]]))] if effect.pressure else []
    return Effect(
        tractions=tuple(
            each._replace(size=sign * each.size, part=index, conservative=False) for each in effect.tractions
        ),
        spreads=tuple(
            spread._replace(rows=spread.rows * [1, sign, 1], part=index) for spread in (*whole, *effect.spreads)
        ),
        joints=tuple((index, fraction) for _, fraction in effect.joints),
    )


def _counts_to(last: int) -> Callable[[float], bool]:
    return lambda number: number in range(1, last + 1)


def _inside_sign(table: Table, meridian: Meridian, number: int) -> float:
    """1 if the branch's inside is on its left, as the shell's always is, and −1 if it is on its right."""
    r, z, *_ = sampled(meridian)
    if not is_flat(meridian):
        return 1.0 if swept_volume(r, z) > 0 else -1.0
    # A flat shell has its inside on the left as typed, once any apex has been made its start.
    is_above = meridian.poles[1] or r[-1] > r[0]
    table.warn(
        f"Branch {number} is flat and encloses nothing, so its inside was taken to be "
        f"{'above' if is_above else 'below'} it. For a load on its other face, swap internal and external pressure, "
        "or a liquid's side."
    )
    return -meridian.up if meridian.poles[1] else meridian.up


def pressed_parts(effects: Sequence[Effect]) -> set[int]:
    """The parts on which some pressure acts."""
    parts = {0 for effect in effects if effect.pressure or effect.volume}
    parts |= {liquid.part for effect in effects for liquid in gravity.liquids(effect)}
    return parts | {spread.part for effect in effects for spread in effect.spreads}


def warn_of_bare_bulkheads(
    tables: Table, effects: Sequence[Effect], walls: Walls, parts: Sequence[AttachedPart]
) -> None:
    """Warn of a branch that closes the shell and has no load, though a pressure seems to act on one side of it."""
    loaded = pressed_parts(effects)
    bare = [part for index, part in enumerate(parts, 1) if part.meridian.poles[1] and index not in loaded]
    pressures = [(effect, walls.pressure(effect._replace(tractions=()))) for effect in effects] if bare else []
    for bulkhead in bare:
        root = bulkhead.root
        while root.part:
            root = parts[root.part - 1].root
        at = root.s / walls.meridians[0].length
        if any(_presses_on(bulkhead, at, walls, *each) for each in pressures):
            number = bulkhead.number
            tables.warn(
                f"Branch {number} closes the shell as a bulkhead does, but no pressure acts on it: a pressure or a "
                f"liquid loads only the shell. To load it, add a [[load]] with branch = {number}."
            )


def _presses_on(bulkhead: AttachedPart, at: float, walls: Walls, effect: Effect, pressure: Array) -> bool:
    """Whether the shell's `pressure` steps at the fraction `at`, or a liquid reaches one side of the bulkhead."""
    meridian = bulkhead.meridian
    lowest = meridian.height(sampled(meridian).z).min()
    is_at_edge = min(at, 1 - at) < _BESIDE
    for liquid in gravity.liquids(effect):
        is_inside = liquid.size > 0
        if liquid.part == 0 and gravity.level_of(liquid, meridian) > lowest and (is_inside or is_at_edge):
            return True
    if any(force.is_lid and abs(force.position - at) < _BESIDE for force in effect.forces):
        return False
    on_shell = walls.part == 0
    sides = np.interp([at - _BESIDE, at + _BESIDE], walls.fraction[on_shell], pressure[on_shell], 0.0, 0.0)
    return bool(np.ptp(sides) > _STEP * np.abs(sides).max())
