"""The tables of docs/performance.md, from one run: ./run python benchmarks/table.py [SECTION ...]

The sections are peers, commands, deep, scaling, dents and ranks. Run it on an idle machine. NGSolve is installed
into .venv-ngsolve for this alone; the other peers come from `apt install auto-07p gfortran calculix-ccx`.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import processes

from femshell.runtime import stack

ROOT = Path(__file__).resolve().parents[1]
NGSOLVE = "ngsolve==6.2.2608"
COMMANDS = [
    "--help",
    "deflate",
    "deflate --contact",
    "buckle examples/dome.toml",
    "buckle examples/pressure_hull.toml",
    "press examples/pressed_dome.toml",
    "fit examples/indented_dome.toml examples/indentation.csv --vary young,thickness",
    "wrinkle --at 5% --at 10%",
    "phase-diagram",
]
DEEP = [
    "wrinkle --bending 1e-6 --wrinkles 6 --at 20%",
    "wrinkle --bending 1e-5 --to 50%",
    "wrinkle --bending 1e-6 --to 50%",
    "wrinkle --bending 1e-8 --to 1.4%",
    "wrinkle --contact --to 95%",
]


def peers() -> Iterator[list[str]]:
    import peer_auto
    import peer_calculix
    import peer_calculix_dents
    import peer_ngsolve

    import femshell

    def row(work: str, peer: str, ours: float, theirs: float) -> list[str]:
        return [work, peer, f"{ours:.3g} s", f"{theirs:.3g} s", f"{theirs / ours:.2f}"]

    yield ["work", "peer", "femshell", "peer", "times faster"]
    for work, name, available, measure in (
        ("path through the fold", "AUTO-07p", peer_auto.available, peer_auto.measure),
        ("dome", "CalculiX", peer_calculix.available, peer_calculix.measure),
        *(
            (f"{race.name} to 1%", "CalculiX", peer_calculix.available, race.measure)
            for race in peer_calculix_dents.RACES
        ),
    ):
        if available():
            ours, theirs, settings = measure()
            yield row(work, f"{name} ({settings})", ours, theirs)
        else:
            yield [work, f"{name} is not installed", "", "", ""]

    onsets = [partial(femshell.deflate, theory="dmv", tolerance=1e-3, method=name) for name in ("fem", "shooting")]
    yield row("DMV onset to 0.1%", "--method shooting", *processes.in_turn(onsets, 8))
    found = peer_ngsolve.compare(_ngsolve())
    if max(found["error"], found["peer_error"]) > peer_ngsolve.TOLERANCE:
        raise RuntimeError(f"the five-fold state is not accurate enough: {found}")
    yield row("five-fold state at 10%", f"NGSolve {found['peer_version']}", found["seconds"], found["peer_seconds"])


def _ngsolve() -> str:
    python = ROOT / ".venv-ngsolve" / "bin" / "python"
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", python.parents[1]], check=True)
    subprocess.run([python, "-m", "pip", "install", "--quiet", NGSOLVE, "numpy"], check=True, stdout=sys.stderr)
    return str(python)


def _cost(name: str, cost: processes.Cost) -> list[str]:
    return [name, f"{cost.seconds:.2f} s", f"{cost.megabytes:.0f} MB"]


def commands() -> Iterator[list[str]]:
    yield ["whole process", "time", "memory"]
    with tempfile.TemporaryDirectory() as cache:
        yield _cost("deflate, first run", processes.femshell("deflate", FEMSHELL_CACHE=cache))
    for line in COMMANDS:
        yield _cost(line, processes.femshell(*line.split(), repeats=2))


def deep() -> Iterator[list[str]]:
    yield ["on two ranks", "time", "memory of a rank"]
    for line in DEEP:
        yield _cost(line, cost := processes.femshell(*line.split(), ranks=2))
        print(line, cost.printed, sep="\n", file=sys.stderr)


def scaling() -> Iterator[list[str]]:
    def job(cells: int, harmonics: int) -> processes.Cost:
        cost = processes.python(ROOT / "benchmarks" / "scaling.py", cells, harmonics)
        return cost._replace(seconds=float(cost.printed))

    yield ["ten times the", "from", "time", "ratio", "memory", "ratio"]
    base, sweeps = (
        job(128, 10),
        [processes.femshell("phase-diagram", "--points", count, ranks=2) for count in (25, 250)],
    )
    for name, size, small, large in (
        ("cells", 128, base, job(1280, 10)),
        ("harmonics", 10, base, job(128, 100)),
        ("shells", 25, *sweeps),
    ):
        times = f"{small.seconds:.3g} to {large.seconds:.3g} s", f"{large.seconds / small.seconds:.1f}"
        sizes = (f"{small.megabytes:.0f} to {large.megabytes:.0f} MB", f"{large.megabytes / small.megabytes:.2f}")
        yield [name, str(size), *times, *sizes]


def dents() -> Iterator[list[str]]:
    yield ["rough tube's length", "unknowns", "time", "memory beyond start-up"]
    for length in (60, 1800):
        unknowns, seconds, megabytes = json.loads(processes.python(ROOT / "benchmarks" / "rough.py", length).printed)
        yield [str(length), str(unknowns), f"{seconds:.3g} s", f"{megabytes:.0f} MB"]
    one, two = (processes.python(ROOT / "benchmarks" / "rough.py", 60, 40, ranks=count) for count in (1, 2))
    yield ["forty samples", "one rank", "two ranks", "same numbers, times faster"]
    same = "yes" if one.printed == two.printed else "NO"
    yield ["", f"{one.seconds:.1f} s", f"{two.seconds:.1f} s", f"{same}, {one.seconds / two.seconds:.2f}"]


def ranks() -> Iterator[list[str]]:
    costs = [processes.femshell("phase-diagram", "--json", ranks=count) for count in (1, 2) * 3]
    one, two = min(costs[::2]), min(costs[1::2])
    shells = [[{**shell, "seconds": 0} for shell in json.loads(cost.printed)["shells"]] for cost in (one, two)]
    same = "yes" if shells[0] == shells[1] else "NO"
    yield ["", "same numbers", "one rank", "two ranks", "times faster"]
    yield ["phase-diagram", same, f"{one.seconds:.1f} s", f"{two.seconds:.1f} s", f"{one.seconds / two.seconds:.2f}"]


if __name__ == "__main__":
    stack.single_threaded()
    from femshell.results.result import aligned

    sections = {section.__name__: section for section in (peers, commands, deep, scaling, dents, ranks)}
    if not set(sys.argv[1:]) <= set(sections):
        sys.exit(__doc__)
    os.chdir(ROOT)
    processes.femshell("compile")
    # Peers run in this process, and come last: a child's peak memory starts at its parent's.
    for name in sorted(sys.argv[1:] or sections, key=lambda name: name == "peers"):
        print(aligned(list(sections[name]()), 2), end="\n\n", flush=True)
