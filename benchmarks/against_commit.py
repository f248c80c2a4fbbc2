"""Times here and at an earlier commit, in one environment: ./run python benchmarks/against_commit.py COMMIT [JOB ...]

The jobs are dome, head, long, wrinkle and deflate. All but the last run in a process that has already started. The long
cylinder stops at its first point where the commit can. Both sides take turns, and must agree within their errors.
A case file is a job for `buckle` in that process too, and must keep its kind of point.
Any other job is a command line, such as "buckle examples/silo.toml", and is timed as a whole process.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).parents[1]
LONG = {
    "shell": {"shape": "cylinder", "radius": 500.0, "length": 55901.699437494746, "thickness": 1.0},
    "material": {"young": 200000.0, "poisson": 0.3},
    "support": {"start": ["radial", "hoop"], "end": "pinned"},
    "load": {"kind": "axial"},
}
ROUNDS = {"dome": 25, "head": 15, "long": 3, "wrinkle": 5, "deflate": 15}
COMMAND_ROUNDS = 3  # The first may compile, and the median leaves it out.
WORKER = f"""
import inspect, json, subprocess, sys, femshell

def buckle(case, **options):
    points = femshell.buckle(case, **options).points
    return [(point.wrinkles if point.angle is None else point.kind, point.load, point.error) for point in points]

def command(line):
    subprocess.run([sys.executable, "-m", "femshell", *line.split()], stdout=subprocess.DEVNULL, check=True)
    return []

def deflate():
    printed = subprocess.check_output([sys.executable, "-m", "femshell", "deflate", "--json"])
    onset = json.loads(printed)["secondary"]["exact"]
    return [(onset["wrinkles"], onset["volume_loss"], onset["error"])]

first = {{"first": True}} if "first" in inspect.signature(femshell.buckle).parameters else {{}}
jobs = {{
    "dome": lambda: buckle("examples/dome.toml"),
    "head": lambda: buckle("examples/vessel_head.toml"),
    "long": lambda: buckle({LONG}, **first)[:1],
    "wrinkle": lambda: [(at.wrinkles, at.energy, at.error) for at in femshell.wrinkle(at=["5%", "10%"]).states],
    "deflate": deflate,
}}
femshell.compile()
for job in map(str.strip, sys.stdin):
    print(json.dumps(jobs[job]() if job in jobs else command(job) if " " in job else buckle(job)), flush=True)
"""


def worker(package: Path) -> subprocess.Popen:
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    environment = {**os.environ, "PYTHONPATH": package}
    return subprocess.Popen([sys.executable, "-c", WORKER], cwd=package, env=environment, text=True, **pipes)


def timed(process: subprocess.Popen, job: str) -> tuple[float, list]:
    """The seconds that a job takes, and the wrinkles or kind, value and error of each point that it finds."""
    since = time.perf_counter()
    print(job, file=process.stdin, flush=True)
    points = json.loads(process.stdout.readline())
    return time.perf_counter() - since, points


def compare(ours: subprocess.Popen, theirs: subprocess.Popen, job: str) -> str:
    rounds = [(timed(ours, job), timed(theirs, job)) for _ in range(ROUNDS.get(job, COMMAND_ROUNDS))]
    (_, found), (_, found_before) = rounds[-1]
    for (n, value, error), (n_before, before, error_before) in zip(found, found_before, strict=True):
        if n != n_before or abs(value / before - 1) > error + error_before:
            sys.exit(f"{job}: {n} at {value}, but {n_before} at {before} before")
    now, before = ([seconds for seconds, _ in side] for side in zip(*rounds, strict=True))
    ratio = statistics.median(new / old for new, old in zip(now, before, strict=True))
    return f"{job}: {min(now):.3g} s against {min(before):.3g} s at best, and {ratio:.2f} times as long in the median"


def main(commit: str, *jobs: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", commit], cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        with worker(ROOT) as ours, worker(Path(folder)) as theirs:
            for process in (ours, theirs):
                timed(process, "dome")
            for job in jobs or ROUNDS:
                print(compare(ours, theirs, str(Path(job).absolute()) if Path(job).is_file() else job), flush=True)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(*sys.argv[1:])
