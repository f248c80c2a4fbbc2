"""A mesh deflated to 10% at R/t = 25 on one rank and on two, and what that projects to on 64.

./run python benchmarks/shared_mesh.py [MESH]

The default is a sphere of 320 second-order triangles. Each share of the time follows Amdahl's law through its two
measurements. Memory counts from start-up. A later rank's is a part that every rank has, and one that they share.
"""

import json
import resource
import sys
import tempfile
import time
from pathlib import Path

import processes

import femshell
from femshell.results.result import aligned
from femshell.runtime import stack

THICKNESS, LOSS, MANY = 0.04, 0.1, 64


def timed(owner: type, name: str, totals: dict[str, float], share: str) -> None:
    def method(*arguments, **options):
        since = time.perf_counter()
        try:
            return original(*arguments, **options)
        finally:
            totals[share] += time.perf_counter() - since

    original = getattr(owner, name)
    setattr(owner, name, method)


def deflate(mesh: str) -> None:
    """Print the seconds by share, each rank's megabytes, and the energy."""
    stack.load()
    from mpi4py import MPI

    from femshell.analyses.wrinkling import whole_shell
    from femshell.runtime.team import Team
    from femshell.solvers.condensed import Condensed

    seconds = {"MUMPS": 0.0, "first rank alone": 0.0}
    for owner, name in ((Condensed, "_negative_pivots"), (Condensed, "solve")):
        timed(owner, name, seconds, "MUMPS")
    for owner, name in ((Team, "lead"), (whole_shell.Report, "series")):
        timed(owner, name, seconds, "first rank alone")
    femshell.compile()
    start, since = processes.peak_megabytes(resource.getrusage(resource.RUSAGE_SELF)), time.perf_counter()
    (state,) = femshell.wrinkle(mesh=mesh, thickness=THICKNESS, at=LOSS).states
    seconds["cells"] = time.perf_counter() - since - sum(seconds.values())
    sizes = MPI.COMM_WORLD.gather(processes.peak_megabytes(resource.getrusage(resource.RUSAGE_SELF)) - start)
    if sizes:
        print(json.dumps([seconds, sizes, state.energy]))


def projected(one: float, two: float) -> float:
    """a + b/ranks, through the values on one and two ranks, with neither part negative."""
    shared = min(max(2 * (one - two), 0.0), one)
    return one - shared + shared / MANY


def main(mesh: str) -> None:
    processes.femshell("compile")
    runs = [processes.python(__file__, "--run", mesh, ranks=ranks) for ranks in (1, 2)]
    (one, (serial,), _), (two, (first, later), energy) = (json.loads(run.printed) for run in runs)
    times = {share: (one[share], two[share], projected(one[share], two[share])) for share in one}
    times["whole process"] = (
        *(run.seconds for run in runs),
        sum(row[2] for row in times.values()) + runs[0].seconds - sum(one.values()),
    )
    many = projected(serial - (first - later), later)
    sizes = {"first rank": (serial, first, many + first - later), "later rank": (0, later, many)}
    rows = [[share, *(f"{value:.1f} s" for value in row)] for share, row in times.items()]
    rows += [[rank, *(f"{value:.0f} MB" if value else "" for value in row)] for rank, row in sizes.items()]
    print(aligned([["", "one rank", "two ranks", f"{MANY}, projected"], *rows]))
    print(f"A later rank needs {later / serial:.0%} of the serial memory.")
    (exact,) = femshell.deflate(radius=1, thickness=THICKNESS, at=LOSS, theory="none").states
    print(f"The energy differs from that of deflate's unit sphere by {energy / exact.energy - 1:.1e}.")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--run"]:
        deflate(sys.argv[2])
    elif sys.argv[1:]:
        main(sys.argv[1])
    else:
        sys.path.append(str(Path(__file__).parents[1] / "meshes"))
        from make_pebble import icosphere, write

        with tempfile.TemporaryDirectory() as folder:
            write(path := Path(folder) / "sphere.msh", *icosphere(2))
            main(str(path))
