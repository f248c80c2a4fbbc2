"""`femshell deflate`: where a deflated sphere buckles and wrinkles."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

from femshell.analyses.deflation.request import Request, read_theories
from femshell.analyses.deflation.script import Script
from femshell.analyses.output import recording
from femshell.io.option_units import sphere_in_si
from femshell.results.deflation import Deflation
from femshell.runtime import stack
from femshell.runtime.team import Team
from femshell.shell import keys, numbers
from femshell.shell.material import Law
from femshell.shell.numbers import Number
from femshell.shell.sphere import Sphere


def deflate(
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
    contact: bool = False,
    gas: Number | None = None,
    at: Number | Iterable[Number] = (),
    to: Number | None = None,
    theory: str | Iterable[str] | None = None,
    wrinkles: int | str | Iterable[int] | None = None,
    method: str = Request.method,
    tolerance: Number = Request.tolerance,
    output: str | os.PathLike[str] | None = None,
    force: bool = False,
    format: str = "png",
    comm: Any = None,
) -> Deflation:
    """Follow a sphere's single dimple, and find its fold, first and classical buckling, and wrinkling.

    Give `bending` (Ẽ_B, by default 1e-5), or `radius` and `thickness` with an optional `young`. `at` are volume
    losses at which to report the dimpled state, and `to` is the one at which the path ends. `theory` picks
    among exact, dmv_energy, dmv, plate and pogorelov, and `wrinkles` are wrinkle numbers to report one by
    one. Meshes are refined until each point's relative error is below `tolerance`. `output` is a folder to
    save to, and `force` allows one that holds other files.

    The wall's `law` is a name, or a function that gets the `parameters`; `share` is Mooney and Rivlin's, and
    `tension` a surface tension. `curvature`, one over a length, adds to both natural curvatures. `contact` keeps the
    faces apart, and `gas` is the pressure at rest of a filling.

    Collective on `comm`, by default all ranks, which share the harmonics and all return the result.
    """
    wall: dict[str, Any] = {"law": law, "tension": tension, "share": share, "parameters": parameters}
    wall |= {"radius": radius, "thickness": thickness, "young": young, "curvature": curvature}
    wall, units = sphere_in_si(wall | {"gas": gas})
    gas = wall.pop("gas")
    request = Request(
        Sphere.of(**wall, bending=bending, poisson=poisson),
        at=numbers.volume_losses(at, "at"),
        to=None if to is None else numbers.volume_loss(to, "to"),
        theories=read_theories(theory),
        wrinkles=numbers.wrinkle_numbers(wrinkles),
        method=method,
        contact=bool(contact),
        gas=None if gas is None else keys.magnitude(gas, "gas"),
        tolerance=numbers.tolerance(tolerance),
    )
    team = Team(comm)
    result = blank(request)
    result.inputs |= units
    with recording(result, output, force, team, format):
        script = compute(request, result, team)
        if output is not None and request.method == "fem":
            from femshell.analyses.reporting import keep_shapes

            keep_shapes(result, script.path)
    return result


def blank(request: Request) -> Deflation:
    """The result before anything is known."""
    secondary = dict.fromkeys(request.theories)
    return Deflation(shell=request.sphere, inputs=request.inputs(), secondary=secondary, warnings=request.warnings())


def compute(request: Request, result: Deflation, team: Team) -> Any:
    """Fill in `result` as the events are found, so that a failure keeps the earlier ones. Collective.

    It returns the method's `Script`, which holds the located states.
    """
    script: Script
    if request.method == "shooting":
        from femshell.analyses.deflation import shooting

        script = shooting.ByShooting(request, result)
    else:
        from femshell.analyses.deflation import elements, in_contact

        method = in_contact.InContact if request.contact else elements.ByElements
        script = method(request, result, team)
    script.run()
    result.versions = stack.versions()
    return script
