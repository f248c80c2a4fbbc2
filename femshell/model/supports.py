"""What is held in each harmonic: by the supports, by regularity at a pole, and to remove neutral rigid motions."""

from femshell.model.model import Held, Model
from femshell.shell.support import COMPONENTS, SIDEWAYS, motions_stopped

# In harmonic 1 a pole may shift sideways and tilt. The energy itself ties its radial to its hoop amplitude.
_AT_POLE = {0: {"radial", "rotation"}, 1: {"axial"}}
_START, _END = 0, 1


def has_free_edge(model: Model, wrinkles: int) -> bool:
    """Whether an edge can move both ways in its meridian's plane. A pressure then has no potential."""
    edges = zip(model.meridian.poles, held_at_tips(model, model.held_in_mode, wrinkles), strict=False)
    return not model.closed and any(not pole and not {"radial", "axial"} & held for pole, held in edges)


def has_moving_lid(model: Model) -> bool:
    """Whether the mode may widen or shift an edge with a lid. On any other edge, the thrust acts as a dead force."""
    lids = (force for force in model.forces if force.is_lid)
    return any(not model.held_in_mode[_END if lid.position else _START] >= SIDEWAYS for lid in lids)


def tips_over(model: Model) -> bool:
    """Whether the shell is free to tilt while dead forces act on it, so that tilting is not neutral."""
    has_reactions = any("radial" in support for support in _at_tips(model, model.held))
    has_dead_forces = any(not force.is_lid for force in model.forces) or model.patches
    has_dead_loads = has_dead_forces or model.energies.tractions or any(model.spreads)
    held = [set(support) for support in _at_tips(model, model.held_in_mode)]
    if not any(SIDEWAYS & support for support in held):
        held[_END].add("hoop")
    return bool(has_dead_loads or has_reactions) and _motions_stopped(model, held) < 2


def floats(model: Model, supports: Held) -> bool:
    """Whether nothing holds the shell along its axis, so that a point must be pinned."""
    is_carried = model.energies.tool or "axial" in model.springs
    return not is_carried and not any("axial" in support for support in _at_tips(model, supports))


def floats_sideways(model: Model) -> bool:
    """Whether nothing keeps the shell from shifting sideways, nor from tilting."""
    return not _motions_stopped(model, [set(support) for support in _at_tips(model, model.held_in_mode)])


def _at_tips(model: Model, supports: Held) -> list[frozenset[str]]:
    """The supports of the meridian's two ends, and then those of each branch's end."""
    return [*supports, *(branch.held for branch in model.branches)]


def held_at_tips(model: Model, supports: Held, wrinkles: int) -> list[set[str]]:
    """The components that are held at each tip in one harmonic."""
    poles = [pole for pole, _ in model.tips]
    regular = _AT_POLE.get(wrinkles, set(COMPONENTS))
    held = [set(regular if pole else support) for pole, support in zip(poles, _at_tips(model, supports), strict=True)]
    if wrinkles == 0:
        if floats(model, supports):
            held[_END].add("axial")
        # An edge that carries a dead axial load cannot also be held against it.
        loaded = {force.position for force in model.forces if force.component == "axial" and not force.harmonic}
        for edge, position in ((_START, 0.0), (_END, model.main)):
            if position in loaded and sum("axial" in tip for tip in held) > 1:
                held[edge].discard("axial")
    if wrinkles == 1:
        # Pins at one end carry no force in a mode that could do without them, so they are tried first.
        for tip, component in ((_END, "hoop"), (_END, "axial"), (_START, "hoop")):
            pinned = [set(components) for components in held]
            pinned[tip] |= SIDEWAYS if poles[tip] and component == "hoop" else {component}
            if _motions_stopped(model, pinned) > _motions_stopped(model, held):
                held = pinned
    return held


def _motions_stopped(model: Model, held: list[set[str]]) -> int:
    """How many of harmonic 1's two rigid motions, a sideways shift and a tilt, these components stop."""
    return motions_stopped(model.tips, held, model.main, model.springs)
