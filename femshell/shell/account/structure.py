"""The lines on the parts of a case, its wall and its supports."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from femshell.shell.account.wording import Wording
from femshell.shell.attachments import AttachedPart, part_name
from femshell.shell.case import Case
from femshell.shell.keys import listing
from femshell.shell.numbers import shown
from femshell.shell.outline import sampled
from femshell.shell.support import COMPONENTS, EDGES, NAMED

_SHAPES = {"segments": "chain of segments", "profile": "fitted profile", "head": "half-ellipsoidal head"}
_MOTIONS = {"radial": "radially", "axial": "axially", "hoop": "around the axis", "rotation": "against rotation"}


def shell_line(case: Case, words: Wording) -> str:
    meridian = case.meridian
    shape = _SHAPES.get(case.shape, case.shape)
    opening = f"The shell is {'an' if shape[0] in 'aeiou' else 'a'} {shape}, {words.thickness(meridian)}."
    start, end = words.point(meridian, 0.0), words.point(meridian, meridian.length)
    if meridian.closed:
        return f"{opening} It starts and ends at {start}, and runs outward from there."
    return f"{opening} It starts at its {words.end(0)} ({start}) and ends at its {words.end(1)} ({end})."


def material_line(case: Case, words: Wording) -> str:
    material = case.material
    young = words.load(material.young, -2, "young")
    moduli = [f"Young's modulus {young}", f"Poisson's ratio {shown(material.poisson)}"]
    if not material.isotropic:
        moduli = [f"a modulus of {young} in its stiffer direction"]
    if layers := case.description["material"].get("layers"):
        angles = ", ".join(shown(layer["angle"]) for layer in (layers if isinstance(layers, list) else [layers]))
        turn = "rising" if case.meridian.up < 0 else "falling"
        moduli.append(
            f"plies, from the inside, at {angles} degrees from the meridian's direction towards {turn} angles"
        )
    if material.tension:
        moduli.append(f"a surface tension of {words.load(material.tension, -1)}")
    line = f"The wall's law is {material.name}, with {listing(moduli, 'and')}."
    if not material.yields:
        return line
    stress = listing([words.load(each.yields or 0.0, -2) for each in material.grades or [material]])
    return (
        f"{line} It yields at {stress}."
        if material.hardening
        else f"{line} It stays elastic past its yield stress, {stress}."
    )


def part_lines(case: Case, words: Wording) -> Iterator[str]:
    """One line for each ring or branch. Successive ones that differ only in their height share a line."""
    parts = case.attachments.parts

    def apart_from_height(members: list[AttachedPart]) -> tuple[str, str, str]:
        first = members[0]
        radius = words.length(float(first.meridian.at(np.array(0.0)).r))
        return part_name(parts, first.root.part), radius, _section(members, parts, _reach(first, words), words)

    owners = [list(members) for _, members in groupby(parts, lambda part: part.owner)]
    for (parent, radius, section), alike in groupby(owners, apart_from_height):
        group = list(alike)
        first, last = group[0][0], group[-1][0]
        heights = words.heights([float(members[0].meridian.at(np.array(0.0)).z) for members in group])
        where = f"joined to {parent} at r = {radius}, {heights}"
        if first is last:
            tip = words.point(first.meridian, first.meridian.length)
            yield f"{first.owner.capitalize()} is {where}. It {_section(group[0], parts, tip, words)}."
        else:
            plural = "Rings" if first.is_ring else "Branches"
            numbers = f"{first.number} {'and' if len(group) == 2 else 'to'} {last.number}"
            yield f"{plural} {numbers} are {where}. Each {section}."


def rib_lines(case: Case, words: Wording) -> Iterator[str]:
    r, *_, thickness = sampled(case.meridian)
    for direction, rib, spacing in case.ribs.spaced(r):
        apart = " to ".join(dict.fromkeys(words.length(each) for each in (np.min(spacing), np.max(spacing))))
        height = " to ".join(
            dict.fromkeys(words.length(rib.tip(t) - t / 2) for t in (thickness.max(), thickness.min()))
        )
        section = f"a web {words.length(rib.web_thickness)} thick, which stands {height} off the wall's face"
        if rib.flange_width:
            width, depth = words.length(rib.flange_width), words.length(rib.flange_thickness)
            section += f", and there a flange {width} wide and {depth} thick"
        name, side = ("stringer", "ring")[direction], "outside" if rib.outward > 0 else "inside"
        ribs = f"{rib.count} {name}{'s' * (rib.count > 1)} on its {side}"
        yield f"The wall has {ribs}, smeared over a spacing of {apart}. Each has {section}."


def _reach(part: AttachedPart, words: Wording) -> str:
    """Where a part ends, with its height counted from its root."""
    r, z, *_ = part.meridian.at(np.array([0.0, part.meridian.length]))
    rise = words.length(abs(z[1] - z[0]))
    if rise == words.length(0):
        return f"r = {words.length(r[1])}"
    return f"r = {words.length(r[1])} and {rise} further {words.sense(z[1] - z[0])}"


def _section(members: Sequence[AttachedPart], parts: Sequence[AttachedPart], tip: str, words: Wording) -> str:
    """What a ring or a branch is, from its verb on."""
    first, *flange = members
    thickness = words.thickness(first.meridian)
    if not first.is_ring:
        count = len(first.meridian.segments)
        pieces = f" in {count} pieces" if count > 1 else ""
        return f"is {thickness} and runs{pieces} to {tip}, {_branch_end(first, parts)}"
    lean = math.degrees(abs(math.remainder(float(first.meridian.at(np.array(0.0)).slope), math.pi)))
    web = "flat web" if round(lean, 1) == 0 else f"web tilted by {lean:.1f} degrees"
    section = f"has a {web}, {thickness}, which reaches to {tip}"
    if flange:
        width = words.length(sum(half.meridian.length for half in flange))
        section += f", and there a flange {width} wide and {words.thickness(flange[0].meridian)}"
    return section


def _branch_end(branch: AttachedPart, parts: Sequence[AttachedPart]) -> str:
    if branch.joined:
        return f"where it is joined to {part_name(parts, branch.joined.part)}"
    if branch.meridian.poles[1]:
        return "where it closes on the axis"
    return f"where it is {held_words(branch.held)}{' before buckling and in the mode' if branch.held else ''}"


def support_lines(case: Case, words: Wording) -> Iterator[str]:
    support, meridian = case.support, case.meridian
    ends = zip(EDGES, (support.start, support.end), (support.mode_start, support.mode_end), strict=True)
    for index, (edge, before, in_mode) in enumerate(ends):
        if meridian.poles[index] or meridian.closed:
            continue
        opening = f"The {words.end(index)} (support.{edge}) is {held_words(before)}"
        warping = (
            f", so it {'cannot' if {'axial', 'rigid'} & in_mode else 'may'} warp along the axis" if in_mode else ""
        )
        if before != in_mode:
            reason = ", since its axial load releases it" if support.released[index] else ""
            yield f"{opening} before buckling{reason}. In the mode it is {held_words(in_mode)}{warping}."
        else:
            yield f"{opening} before buckling and in the mode{warping}." if before else f"{opening}."


def support_name(held: frozenset[str]) -> str:
    """The support's name if it has one, and else its components."""
    names = [name for name, components in NAMED.items() if components == held]
    return names[0] if names else ", ".join(name for name in COMPONENTS if name in held)


def held_words(held: frozenset[str]) -> str:
    if not held:
        return "free"
    if "rigid" in held:
        return "clamped to a plate that is free to move (rigid)"
    motions = f"held {listing([_MOTIONS[name] for name in COMPONENTS if name in held], 'and')}"
    return f"{motions} ({support_name(held)})" if held in NAMED.values() else motions
