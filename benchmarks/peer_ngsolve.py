"""The five-fold state at 10% with its energy to 1e-4: femshell beside NGSolve, on one core each.

python3 -m venv .venv-ngsolve && .venv-ngsolve/bin/pip install ngsolve numpy
./run python benchmarks/peer_ngsolve.py .venv-ngsolve/bin/python

The two take turns, and the least time of each counts. Neither side's imports or compilation count.
femshell's time is the whole call: the axisymmetric path, the onset, the mesh, the solve and its error estimate. NGSolve
is handed femshell's starting guess and the place of the ridge, and makes no estimate. Its Koiter energy has other
strain measures, which differ by 0.6% here, so each side's error is taken against its own finer solution.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import femshell
from femshell.analyses.wrinkling.base_path import BasePath
from femshell.fem.meridian import ridge
from femshell.shell.sphere import Sphere

TOLERANCE = 1e-4
# Order, cells around the sector, cell length at the ridge, and the gain of the last step. The first is the fastest of
# those tried that has both the energy to 1e-4 and the pressure to 2e-3.
PEER, PEER_FINER = (4, 2, 0.07, 3e-8), (6, 4, 0.08, 5e-9)
ROUNDS = 7


def write_start(path: Path) -> None:
    base, s = BasePath.of_sphere(Sphere.of(), TOLERANCE), np.linspace(0, np.pi, 20001)
    state = base.state(0.1).state
    mode = state.spectrum([5]).mode(5).nodal
    mode = 0.5 * base.physics.large_rotation * mode / mode[3].flat[np.abs(mode[3]).argmax()]
    radial, axial = state.grid.evaluate(state.nodal[:2], s)
    profiles = [radial, axial - axial[-1], *state.grid.evaluate(mode[:3], s)]
    np.savez(path, s=s, profiles=profiles, ridge=ridge.crest(state), pressure=state.pressure)


def run_peer(python: str, start: Path, settings: tuple[float, ...]) -> dict[str, float]:
    # NGSolve finds its compiler's wrapper on the path.
    python = str(Path(python).absolute())
    path = f"{Path(python).parent}{os.pathsep}{os.environ['PATH']}"
    command = [python, Path(__file__).with_name("ngsolve_shell.py"), start, *map(str, settings)]
    environment = {**os.environ, "PATH": path, "OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(command, env=environment, cwd=start.parent, stdout=subprocess.PIPE, text=True, check=True)
    return json.loads(done.stdout.splitlines()[-1])


def compare(python: str) -> dict[str, float]:
    """Processor seconds and measured relative errors of both sides. `python` must be able to import NGSolve."""
    finer = femshell.wrinkle(wrinkles=5, at=0.1, tolerance=3e-6).states[0]
    seconds, peers = [], []
    with tempfile.TemporaryDirectory() as folder:
        write_start(start := Path(folder) / "start.npz")
        peer_finer = run_peer(python, start, PEER_FINER)
        for _ in range(ROUNDS):
            since = time.process_time()
            ours = femshell.wrinkle(wrinkles=5, at=0.1, tolerance=TOLERANCE).states[0]
            seconds.append(time.process_time() - since)
            peers.append(run_peer(python, start, PEER))
    peer = min(peers, key=lambda found: found["seconds"])
    return {
        "seconds": min(seconds),
        "error": abs(ours.energy / finer.energy - 1),
        "peer_seconds": peer["seconds"],
        "peer_error": abs(peer["energy"] / peer_finer["energy"] - 1),
        "peer_version": peer["version"],
    }


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    found = compare(sys.argv[1])
    print(f"femshell          {found['seconds']:6.2f} s, error {found['error']:.1e}")
    print(f"NGSolve {found['peer_version']:9} {found['peer_seconds']:6.2f} s, error {found['peer_error']:.1e}")
    print(f"femshell is {found['peer_seconds'] / found['seconds']:.1f} times faster")
    sys.exit(max(found["error"], found["peer_error"]) > TOLERANCE)
