"""Dead forces on circles."""

from femshell.runtime.errors import InputError
from femshell.shell.keys import Table, boolean
from femshell.shell.loads.effect import Effect, RingForce
from femshell.shell.meridian import Meridian
from femshell.shell.outline import end_names, sampled
from femshell.shell.positions import fraction_at, position
from femshell.shell.support import Support
from femshell.shell.wall import SAME_PLACE

_SAME_RADIUS = 1e-3  # Edges whose radii agree to this share carry the same force under the same load per length.


def ring(table: Table, meridian: Meridian, support: Support) -> Effect:
    at = fraction_at(meridian, table.take("position", position, 0.5), table.path("position"))
    sizes = {"inward": -1.0, "outward": 1.0, "down": -meridian.up, "up": meridian.up, "axial": 1.0}
    direction = table.choose("direction", sizes, "inward")
    component = "radial" if direction in ("inward", "outward") else "axial"
    for end, pole, held in zip((0, 1), meridian.poles, (support.start, support.end), strict=True):
        if abs(at - end) < SAME_PLACE and (pole or component in held):
            where = "the axis" if pole else f"an edge whose {component} motion is held"
            raise InputError(f"{table.path('position')} puts the ring on {where}: move it.")
    if direction == "axial" and meridian.up * table.read.get("size", 1.0) > 0:
        table.warn(
            f'The ring load pulls up: with direction = "axial", a positive size points from the meridian\'s start '
            f'towards its end. To press down, set {table.path("direction")} = "down" and a positive size.'
        )
    return _on_circle(table, at, component, sizes[direction])


def axial(table: Table, meridian: Meridian, support: Support) -> Effect:
    """A compressive force on an edge."""
    if meridian.closed or all(meridian.poles):
        raise InputError('load.kind is "axial", which needs an edge, but this shell is closed: use a ring load.')
    if "edge" not in table:
        end = _default_edge(table, meridian, support)
        return _on_circle(table, end, "axial", -1.0 if end else 1.0)
    end = _named_edge(table, meridian, "use a ring load")
    return _on_circle(table, end, "axial", meridian.up if table.read["edge"] == "bottom" else -meridian.up)


def torque(table: Table, meridian: Meridian, _: Support) -> Effect:
    """A moment about the axis, towards rising angles."""
    end, radius = _loaded_edge(table, meridian)
    return Effect(forces=(RingForce(end, "hoop", 1 / radius, total=True),))


def bending(table: Table, meridian: Meridian, _: Support) -> Effect:
    """A moment that compresses the side at the angle 0."""
    end, radius = _loaded_edge(table, meridian)
    return Effect(forces=(RingForce(end, "axial", (-2 if end else 2) / radius, total=True, harmonic=1),))


def shear(table: Table, meridian: Meridian, _: Support) -> Effect:
    """A force towards the angle 0. It enters along the edge, as a beam's shear flow does."""
    return Effect(forces=(RingForce(_loaded_edge(table, meridian)[0], "hoop", -2.0, total=True, harmonic=1),))


def _loaded_edge(table: Table, meridian: Meridian) -> tuple[float, float]:
    """The position and the radius of the edge that is named, or else of the start."""
    if meridian.closed or (meridian.poles[0] and "edge" not in table):
        fault = f'{table.path("kind")} is "{table.read["kind"]}", which acts on the start edge'
        raise InputError(f"{fault}, but this shell has none: give it an opening there.")
    end = _named_edge(table, meridian, "leave it out") if "edge" in table else 0
    return float(end), float(sampled(meridian).r[-end])


def _named_edge(table: Table, meridian: Meridian, cure: str) -> int:
    """0 for the start and 1 for the end."""
    edge, names = table.choose("edge", ("top", "bottom")), end_names(meridian)
    if edge not in names:
        raise InputError(f"{table.path('edge')} is set, but both ends lie at one height: {cure}.")
    if meridian.poles[names.index(edge)]:
        raise InputError(f'{table.path("edge")} is "{edge}", but the shell has its apex there: {cure}.')
    return names.index(edge)


def _default_edge(table: Table, meridian: Meridian, support: Support) -> int:
    """0 for the start and 1 for the end: the edge that is not held axially, or else the start."""
    if meridian.poles[0]:
        if support.by_branch:
            return 1
        raise InputError(
            'load.kind is "axial", which needs two edges, but this shell has an apex: '
            'use point, or ring with direction = "down".'
        )
    start_is_held, end_is_held = ("axial" in held for held in (support.start, support.end))
    if start_is_held != end_is_held:
        return int(start_is_held)
    if not (start_is_held or support.by_branch):
        return 1
    name, radii = end_names(meridian)[0], sampled(meridian).r[[0, -1]]
    # Between two held edges the same force passes through the whole wall, whichever of them is released.
    is_alike = not support.by_branch and (
        table.optional("total", boolean) or abs(radii[0] / radii[1] - 1) < _SAME_RADIUS
    )
    if not is_alike and (start_is_held or name != "top"):
        table.warn(
            f"{'Both edges are' if start_is_held else 'Neither edge is'} held axially, so the axial load was put on "
            f"the start, which is the {name} edge, at r = {radii[0]:.6g}. "
            f'To choose, set {table.path("edge")} = "top" or "bottom".'
        )
    return 0


def _on_circle(table: Table, at: float, component: str, size: float) -> Effect:
    total = bool(table.optional("total", boolean))
    return Effect(forces=(RingForce(float(at), component, size, total),))
