"""`femshell phase-diagram`: every event of a deflated sphere against its bending stiffness."""

import gc
import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from femshell.analyses import deflate
from femshell.analyses.deflation.request import Request, read_theories
from femshell.analyses.output import recording
from femshell.results.deflation import Deflation
from femshell.results.journal import Journal
from femshell.results.phase_diagram import PhaseDiagram
from femshell.runtime import progress, stack
from femshell.runtime.errors import SolverError
from femshell.runtime.team import Team
from femshell.shell import numbers
from femshell.shell.material import Law
from femshell.shell.numbers import Number
from femshell.shell.sphere import BENDING_RANGE, Sphere

_MOST_POINTS = 10_000  # A larger count is taken for a slip, and refused before so many spheres are built.


def phase_diagram(
    *,
    from_: Number = 1e-9,
    to: Number = 1e-3,
    points: int | str = 25,
    poisson: Number | None = None,
    law: Law | None = None,
    tension: Number | None = None,
    share: Number | None = None,
    parameters: Mapping[str, Number] | None = None,
    contact: bool = False,
    theory: str | Iterable[str] | None = None,
    tolerance: Number = numbers.DEFAULT_TOLERANCE,
    output: str | os.PathLike[str] | None = None,
    force: bool = False,
    format: str = "png",
    comm: Any = None,
) -> PhaseDiagram:
    """Deflate `points` spheres until their poles touch, evenly spaced in log Ẽ_B from `from_` to `to`.

    The wall is given as in `deflate`. With `contact`, shells that reach the touch unwrinkled are followed past it.

    With `output`, each shell is saved as it finishes, and the same call resumes a sweep that was killed.
    A shell that fails leaves the others alone: it and the result then have `complete` false.

    Collective on `comm`, by default all ranks. Shells go to the ranks as they come free.
    """
    theories = read_theories(theory)
    tolerance = numbers.tolerance(tolerance)
    wall: dict[str, Any] = {"law": law, "tension": tension, "share": share, "parameters": parameters}
    spheres = [Sphere.of(**wall, bending=bending, poisson=poisson) for bending in _stiffnesses(from_, to, points)]
    requests = [
        Request(sphere, theories=theories, tolerance=tolerance, to_touch=True, contact=bool(contact))
        for sphere in spheres
    ]
    inputs: dict[str, Any] = {"from": spheres[0].bending, "to": spheres[-1].bending, "points": len(spheres)}
    inputs |= {name: value for name, value in requests[0].inputs().items() if name in ("law", "tension", "contact")}
    inputs |= {"poisson": spheres[0].poisson, "theory": list(theories), "tolerance": tolerance}
    result = PhaseDiagram(inputs=inputs)
    team = Team(comm)
    with recording(result, output, force, team, format) as folder:
        # PETSc starts on all ranks together, even on one that gets no shell.
        stack.load()
        journal = Journal(folder, result.command)
        done: dict[int, Deflation] = {}
        try:
            team.deal(lambda request: _deflated(request, journal), requests, done)
        finally:
            result.collect(list(done.values()))
        journal.report_reuse(team)
        failed = [shell for shell in result.shells if not shell.complete]
        result.warnings += [f"At bending {at.shell.bending:.4g}: {at.warnings[-1]}" for at in failed]
        result.warnings += requests[-1].warnings()
        result.complete = not failed
    return result


def _stiffnesses(start: Number, end: Number, points: int | str) -> list[float]:
    ends = [numbers.within(start, "from", *BENDING_RANGE), numbers.within(end, "to", *BENDING_RANGE)]
    count = numbers.within(points, "points", 1, _MOST_POINTS)
    numbers.checked(count, "points", float.is_integer, "be a whole number")
    # Rounding makes 1e-5 come out as 1e-5, so that sweeps and single runs share their shells.
    return sorted({float(f"{value:.12g}") for value in np.geomspace(min(ends), max(ends), int(count))})


def _deflated(request: Request, journal: Journal) -> Deflation:
    """One shell's events without its tables. They come from the journal if it has them."""
    if piece := journal.get(request):
        stored, _ = piece
        return Deflation.from_json(stored)
    name = f"bending {request.sphere.bending:.4g}"
    result = deflate.blank(request)
    try:
        deflate.compute(request, result, Team.alone())
    except SolverError as error:
        result.complete = False
        result.warnings.append(f"The run did not finish: {error}")
        progress.note(f"{name}: failed")
    else:
        journal.put(request, result.to_json())
        progress.note(f"{name}: done in {sum(result.seconds.values()):.1f} s")
    result.tables.clear()
    # A branch and its generator refer to each other, and Python would let hundreds of them pile up.
    gc.collect()
    return result
