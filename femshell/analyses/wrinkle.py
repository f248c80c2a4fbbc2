"""`femshell wrinkle`: the wrinkled shapes beyond the secondary threshold."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from femshell.analyses.output import recording
from femshell.analyses.wrinkling.request import Meshed, Request, usable
from femshell.io.notice import announce
from femshell.io.option_units import mesh_wall_in_si, sphere_in_si
from femshell.results.journal import Journal
from femshell.results.wrinkling import Wrinkling
from femshell.runtime import stack
from femshell.runtime.errors import InputError
from femshell.runtime.team import Team
from femshell.shell import reach
from femshell.shell.case import Case
from femshell.shell.material import Law
from femshell.shell.numbers import DEFAULT_TOLERANCE, Number
from femshell.shell.sphere import Sphere

type File = str | os.PathLike[str]


def wrinkle(
    case: File | Mapping[str, Any] | None = None,
    *,
    bending: Number | None = None,
    poisson: Number | None = None,
    radius: Number | None = None,
    thickness: Number | None = None,
    young: Number | None = None,
    law: Law | None = None,
    tension: Number | None = None,
    share: Number | None = None,
    parameters: Mapping[str, Number] | None = None,
    curvature: Number | None = None,
    mesh: File | None = None,
    mesh_unit: str | None = None,
    at: Number | Iterable[Number] = (),
    to: Number | None = None,
    wrinkles: int | str | Iterable[int] | None = None,
    whole: bool = False,
    depth: Number | Iterable[Number] = (),
    contact: bool = False,
    tolerance: Number | None = None,
    output: File | None = None,
    force: bool = False,
    format: str = "png",
    comm: Any = None,
) -> Wrinkling:
    """Follow the wrinkled branches of a sphere or a `case`, and find the one of least energy at each volume.

    The sphere is given as in `deflate`, and a case as in `buckle`. `at` are the volume losses to report, `to`
    is the last one, and `wrinkles` picks the branches, by default all that compete. `whole` imposes no
    symmetry: it tests each state, and with `to` deflates the shell through its jumps. `mesh` is a closed
    surface to deflate in that way, with a wall of `thickness` or `bending`, or else a hollow solid. If the wall
    has units, `mesh_unit` is the length of 1 in the mesh, such as "mm". `tolerance` bounds the relative error of each
    energy. With a case's [press] or point load, `depth` asks for states in place of `at`. `contact` keeps the faces of
    the wall apart. `output` is a folder that gets each state as it is found, so the same call resumes.

    Collective on `comm`, by default all ranks, which share the branches or the whole mesh.
    """
    wall: dict[str, Any] = {"law": law, "tension": tension, "share": share, "parameters": parameters}
    wall |= {"bending": bending, "poisson": poisson, "radius": radius, "thickness": thickness, "young": young}
    wall["curvature"] = curvature
    shell, units = _shell(case, mesh, mesh_unit, wall)
    request = Request.of(
        usable(shell) if isinstance(shell, Case) else shell, at, to, wrinkles, whole, tolerance, depth, contact
    )
    team = Team(comm)
    result = Wrinkling(shell=request.description(), inputs=request.inputs() | units, warnings=request.warnings())
    with recording(result, output, force, team, format) as folder:
        announce(shell, result, team)
        stack.load()
        journal = Journal(folder, result.command)
        _fill(request, result, journal, team)
        journal.report_reuse(team)
    return result


def _shell(
    case: Any, mesh: File | None, mesh_unit: str | None, wall: dict[str, Any]
) -> tuple[Sphere | Case | Meshed, dict[str, Any]]:
    """The shell, and what the units of the options add to the result's inputs."""
    if mesh is None and mesh_unit is not None:
        raise InputError("mesh_unit was given without a mesh: give one, or leave it out.")
    if case is not None:
        from femshell.io.case import read_case

        if given := [name for name, value in {**wall, "mesh": mesh}.items() if value is not None]:
            raise InputError(f"{given[0]} was given with a case, which describes the whole shell: leave one out.")
        return reach.require(read_case(case), "wrinkle"), {}
    if mesh is not None:
        from femshell.io.meshes.surface import read_surface

        surface = read_surface(Path(mesh).expanduser())
        wall, units = mesh_wall_in_si(wall, mesh_unit, is_hollow=surface.thickness is not None)
        return Meshed.of(surface, os.fspath(mesh), wall, units.get("mesh_unit")), units
    wall, units = sphere_in_si(wall)
    return Sphere.of(**wall), units


def _fill(request: Request, result: Wrinkling, journal: Journal, team: Team) -> None:
    from femshell.analyses.wrinkling import revolved, whole_shell
    from femshell.analyses.wrinkling.base_path import BasePath
    from femshell.fem.surface import tangent
    from femshell.model.model import Model

    shell = request.shell
    tolerance = min(request.tolerance, DEFAULT_TOLERANCE)
    if isinstance(shell, Case):
        model = Model.of_case(shell)
    else:
        model = Model.of_sphere(shell.sphere if isinstance(shell, Meshed) else shell)
    # A rank that failed to compile inside a distributed solve would leave the others waiting.
    tangent.compile_for(model.energies)
    team.exchange(None)
    if isinstance(shell, Meshed):
        whole_shell.deflate_mesh(request, shell, result, journal, team)
        return
    request = request.by_gauge(model.units.length)
    if isinstance(shell, Sphere):
        base = BasePath.of_sphere(shell, tolerance, request.contact)
    elif shell.press:
        base = BasePath.under_tool(shell, request.at, request.contact)
    else:
        base = BasePath.of_case(shell, request.wrinkles, tolerance, bool(request.depths), request.contact)
    revolved.wrinkle_revolved(request, base, result, journal, team)
