"""What the drawing of a case shows, as arrays that a result can store. Every z in them is as it was typed.

- `setup_wall`: rows of part, r, z, the tangent's r and z, and the thickness. `setup_parts` names each part's owner.
- `setup_joints`: r and z of every point at which a part is welded to another.
- `setup_supports`: r, z and the direction away from the wall. `setup_support_names` says what each holds.
- `setup_arrows`: the load's number; the side, which is 1 at the angle 0 and −1 at 180; r and z; and the force's radial,
  axial and hoop components. A distributed one is at most 1 long, and one on a circle is 2 long.
  `setup_load_names` has the titles of the loads.
- `setup_lids`: r and z of each edge that has a lid. `setup_levels`: the z of each liquid's surface.
- `setup_welds`: r and z of each weld's depression. `setup_name`: that of the case's file.
- `setup_around`: for each pressure that varies around the axis, its number and its factor from −180 to 180 degrees.
- `setup_ribs`: for each table of smeared ribs, rows of its number, r and z of the root, and r and z of the tip.
  `setup_rib_sections`: 0 for stringers or 1 for rings, the skin's thickness, the spacing, the tip's outward distance,
  the web's thickness, the flange's width and thickness, and the count.
- `setup_offsets` and its companions: the map of the imperfection, as `dents.py` describes it.
"""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from femshell.runtime.arrays import Array
from femshell.shell.account import dents
from femshell.shell.account.loading import degrees, load_title
from femshell.shell.account.structure import support_name
from femshell.shell.account.wording import Wording
from femshell.shell.case import Case
from femshell.shell.dents.local import Weld
from femshell.shell.loads import gravity
from femshell.shell.loads.effect import Effect
from femshell.shell.loads.entries import Entry
from femshell.shell.loads.statics import Walls
from femshell.shell.meridian import Meridian
from femshell.shell.outline import sampled

_BRANCH_SAMPLES = 24  # So many points draw an arc smoothly.
_ARROWS = 14  # A load that covers the whole shell gets about so many arrows on each side.
_FEWEST_ARROWS = 4  # One that covers only a short stretch still gets so many.
_SIDES = (1, -1)
_ANGLES = np.linspace(-np.pi, np.pi, 181)
_ON_CIRCLE = 2.0  # A force on a circle is drawn so many times longer than the largest distributed one.


def arrays(case: Case, words: Wording, walls: Walls) -> dict[str, NDArray[Any]]:
    shell, entries = case.meridian, case.load.entries
    parts = case.attachments.parts
    junctions = [junction for part in parts for junction in (part.root, part.joined) if junction]
    supports = list(_supports(case))
    effects = [
        Effect(pressure=-1.0) if entry.effect.volume else Effect().plus(entry.size, entry.effect) for entry in entries
    ]
    names = [_name(entry, words) for entry in entries]
    if case.probe:
        effects, names = [*effects, case.probe.effect], [*names, f"probe{_angle(case.probe.effect)}"]
    arrows = [(number, *arrow) for number, effect in enumerate(effects) for arrow in _arrows(effect, walls)]
    if case.press:
        names = [case.press.tool]
        ends = (0, 1) if case.press.has_floor else (0,)
        arrows = [(0, 1, *_point(shell, end), 0.0, _ON_CIRCLE * shell.up * (1 - 2 * end), 0.0) for end in ends]
    winds = [
        [number, *np.polynomial.chebyshev.chebval(np.cos(_ANGLES), spread.around)]
        for number, effect in enumerate(effects)
        for spread in effect.spreads
        if len(spread.around) > 1
    ]
    lids = {force.position for effect in effects for force in effect.forces if force.is_lid}
    lids |= {end for entry in entries for end in entry.effect.resting_lids}
    return {
        "setup_wall": np.concatenate([_wall(index, meridian, shell) for index, meridian in enumerate(walls.meridians)]),
        "setup_parts": np.array(["shell", *(part.owner for part in parts)]),
        "setup_joints": np.reshape([_place(walls.meridians[part], s, shell) for part, s in junctions], (-1, 2)),
        "setup_supports": np.reshape([row for row, _ in supports], (-1, 4)),
        "setup_support_names": np.array([name for _, name in supports], str),
        "setup_arrows": np.reshape(arrows, (-1, 7)),
        "setup_load_names": np.array(names, str),
        "setup_lids": np.reshape([_point(shell, end) for end in sorted(lids)], (-1, 2)),
        "setup_levels": np.array(
            [gravity.level_of(each, shell) for effect in effects for each in gravity.liquids(effect)]
        ),
        "setup_welds": np.reshape(
            [_place(shell, each.centre, shell) for each in case.dents.shapes if isinstance(each, Weld)], (-1, 2)
        ),
        "setup_around": np.reshape(winds, (-1, 1 + len(_ANGLES))),
        "setup_name": np.array(case.name),
        **_ribs(case),
        **dents.arrays(case.dents, shell),
    }


def _ribs(case: Case) -> dict[str, Array]:
    """The cross-sections are those where the shell is widest."""
    if not case.ribs:
        return {}
    shell, outlines, sections = case.meridian, [], []
    r, z, slope, _, thickness = sampled(shell)
    widest = int(r.argmax())
    for number, (direction, rib, spacing) in enumerate(case.ribs.spaced(r[widest])):
        depths = rib.outward * np.array([thickness / 2, rib.tip(thickness)])
        radii, heights = r + depths * np.sin(slope), shell.height(z - depths * np.cos(slope))
        outlines.append(np.column_stack([np.full_like(r, number), radii[0], heights[0], radii[1], heights[1]]))
        sizes = thickness[widest], spacing, depths[1, widest], rib.web_thickness, rib.flange_width, rib.flange_thickness
        sections.append([direction, *sizes, rib.count])
    return {"setup_ribs": np.concatenate(outlines), "setup_rib_sections": np.array(sections)}


def _name(entry: Entry, words: Wording) -> str:
    return f"{load_title(entry, words)}{_angle(entry.effect)}{', fixed' if entry.fixed else ''}"


def _angle(effect: Effect) -> str:
    """A force off the axis is drawn on the nearer side of the section, so its name gives its true angle."""
    return "".join(f", at {degrees(patch)}°" for patch in effect.patches[:1] if patch.radius)


def _wall(index: int, meridian: Meridian, shell: Meridian) -> Array:
    r, z, slope, _, thickness = sampled(meridian, _BRANCH_SAMPLES) if index else sampled(meridian)
    return np.column_stack(
        [np.full_like(r, index), r, shell.height(z), np.cos(slope), shell.up * np.sin(slope), thickness]
    )


def _place(meridian: Meridian, s: float, shell: Meridian) -> tuple[float, float]:
    r, z, *_ = map(float, meridian.at(np.array(s)))
    return r, shell.height(z)


def _point(shell: Meridian, fraction: float) -> tuple[float, float]:
    return _place(shell, fraction * shell.length, shell)


def _supports(case: Case) -> Iterator[tuple[list[float], str]]:
    shell, support = case.meridian, case.support
    ends = [(shell, 0, support.start, support.mode_start), (shell, 1, support.end, support.mode_end)]
    ends += [(part.meridian, 1, part.held, part.held) for part in case.attachments.parts]
    for meridian, end, before, in_mode in ends:
        if before or in_mode:
            slope = float(meridian.at(np.array(end * meridian.length)).slope)
            away = (1 if end else -1) * np.array([np.cos(slope), shell.up * np.sin(slope)])
            name = support_name(before) + ("" if before == in_mode else f"\nmode: {support_name(in_mode)}")
            yield [*_place(meridian, end * meridian.length, shell), *away], name


def _arrows(effect: Effect, walls: Walls) -> Iterator[tuple[Any, ...]]:
    """The side, the r and z of each arrow's point, and its radial, axial and hoop components."""
    yield from _on_circles(effect, walls.meridians[0])
    shell = walls.meridians[0]
    for patch in effect.patches:
        size, side = _ON_CIRCLE * np.sign(patch.size), 1 if np.cos(patch.angle) >= 0 else -1
        yield side, *_point(shell, patch.position), size * patch.radial, size * shell.up * patch.axial, 0.0
    tractions = np.array([walls.traction(effect, angle) * [[1.0], [shell.up]] for angle in (0.0, np.pi)])
    sizes = np.linalg.norm(tractions, axis=1).max(axis=0)
    loaded = np.flatnonzero(sizes)
    if len(loaded):
        along = np.cumsum((walls.area / (2 * np.pi * walls.shape.r))[loaded])
        count = int(np.clip(_ARROWS * along[-1] / shell.length, _FEWEST_ARROWS, 2 * _ARROWS))
        for index in np.unique(loaded[np.searchsorted(along, along[-1] * (np.arange(count) + 0.5) / count)]):
            for side, traction in zip(_SIDES, tractions[:, :, index] / sizes.max(), strict=True):
                yield side, walls.shape.r[index], shell.height(walls.shape.z[index]), *traction, 0.0


def _on_circles(effect: Effect, shell: Meridian) -> Iterator[tuple[Any, ...]]:
    for force, side in product(effect.forces, _SIDES):
        size = _ON_CIRCLE * np.sign(force.size) * side**force.harmonic
        r, z = _point(shell, force.position)
        if force.component == "axial":
            yield side, 0.0 if force.is_lid or force.is_point_force else r, z, 0.0, shell.up * size, 0.0
        elif force.component == "radial":
            yield side, r, z, size, 0.0, 0.0
        elif force.harmonic:
            # A shear flow is zero in the section, so its resultant is drawn.
            yield side, r, z, -size, 0.0, 0.0
        else:
            yield side, r, z, 0.0, 0.0, size
