"""The [[branch]] tables: skirts, bulkheads and stiffeners of any section."""

from collections.abc import Sequence

import numpy as np

from femshell.runtime.arrays import Array
from femshell.runtime.errors import InputError
from femshell.shell import chain, support
from femshell.shell.attachments import Anchor, Plan, Structure, WallPoint, part_name
from femshell.shell.keys import Table, normalised
from femshell.shell.meridian import Meridian

MOST_BRANCHES = 1000


def attach_branches(tables: Sequence[Table], structure: Structure) -> None:
    if len(tables) > MOST_BRANCHES:
        raise InputError(f"the case has {len(tables)} branches, but may have at most {MOST_BRANCHES}.")
    first = len(structure.meridians)
    for number, table in enumerate(tables, 1):
        _attach_branch(table, structure, number)
    for index, table in enumerate(tables, first):
        _warn_of_loose_points(table, structure, index)


def _attach_branch(table: Table, structure: Structure, number: int) -> None:
    table.allow(("start", "segments", "thickness", "end"), "a branch")
    shell, name = structure.meridians[0], f"branch {number}"
    start = table.take("start", chain.point, hint="its first point, as start = [r, z],")
    root = _anchor(structure, start, table.path("start"))

    def build(first: WallPoint, last: WallPoint | None) -> Meridian:
        end = (last.r, shell.height(last.z)) if last else None
        arcs, wall = chain.read_arcs(table, (first.r, shell.height(first.z)), end)
        return chain.join_arcs(arcs, wall, table, shell.up, shell.datum)

    if normalised(table.get("end")) == "joined":
        table.read["end"] = "joined"
        chain.read_arcs(table, start)
        joined = _anchor(structure, table.read["segments"][-1]["to"], f"the joined end of {table.name}")
        structure.attach(Plan(name, False, number, build, root, joined))
        return
    held = support.read_held(table, "end", "free", also=("joined",))
    if structure.attach(Plan(name, False, number, build, root, held=held)).meridian.poles[1] and held:
        raise InputError(f"{table.path('end')} is set, but that end lies on the axis, which cannot be held: remove it.")


def _anchor(structure: Structure, point: Sequence[float], name: str) -> Anchor:
    """The anchor at a point as typed. Of several parts that meet there, it is on the first."""
    shell = structure.meridians[0]
    r, z = point[0], shell.up * (point[1] - shell.datum)
    if junction := next(structure.touched(r, z), None):
        return structure.anchor(junction, name)
    gap = min(structure.distance(index, r, z)[1] for index in range(len(structure.meridians)))
    raise InputError(
        f"{name} is {list(point)}, which is {gap:.4g} off the shell: put it on the wall of the shell, a ring or an "
        "earlier branch."
    )


def _warn_of_loose_points(table: Table, structure: Structure, index: int) -> None:
    """Warn if a branch comes back to a wall, at its end or at a corner, without being joined to it there."""
    branch, meridian = structure.parts[index - 1], structure.meridians[index]
    r, z, *_, thickness = meridian.at(meridian.breaks)
    for number in range(1, len(r)):
        is_end = number == len(r) - 1
        point = np.array([r[number], z[number]])
        if (is_end and "end" in table) or np.hypot(*(point - [r[0], z[0]])) < thickness[0]:
            continue
        for touched in structure.touched(r[number], z[number], but=index):
            if not _is_joined(structure, index, touched.part, point, thickness[number]):
                cure = 'set end = "joined", and to keep it loose set end = "free"'
                if not is_end:
                    cure = 'end this branch there with end = "joined", and start another'
                elif touched.part > index:
                    cure = f"list that branch first and {cure}"
                table.warn(
                    f"The point [{r[number]:.6g}, {meridian.height(z[number]):.6g}] of {branch.name} lies on "
                    f"{part_name(structure.parts, touched.part)}, but is not joined to it. To weld it there, {cure}."
                )
                return


def _is_joined(structure: Structure, index: int, other: int, point: Array, thickness: float) -> bool:
    """Whether one of two parts starts at a point, or has its joined end there."""
    for part in (structure.parts[each - 1] for each in (index, other) if each):
        for junction in filter(None, (part.root, part.joined)):
            shape = structure.meridians[junction.part].at(np.array(junction.s))
            if np.hypot(*(point - [shape.r, shape.z])) <= max(thickness, shape.thickness):
                return True
    return False
