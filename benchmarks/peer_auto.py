"""The path from a volume loss of 5% through the fold to 90% of the classical pressure, here and in AUTO-07p.

Both start from the converged state at 5% and must give the fold to five digits. AUTO gets exact derivatives,
a restart file with an adapted mesh, and the fastest of a grid of meshes and step sizes that is accurate enough.
Its time to start and to read that file is subtracted. It needs Debian's auto-07p and gfortran.
"""

import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from processes import in_turn

import femshell
from femshell.analyses.deflation import dimple
from femshell.paths.branch import Branch
from femshell.paths.events import Event
from femshell.shell.sphere import NEAR_CLASSICAL, Sphere

LIBRARY = Path(os.environ.get("AUTO_DIR", "/usr/lib/auto-07p")) / "lib"
ACCURACY = 1e-5
COMMON = "NDIM=5, IPS=4, ICP=[1,2], NBC=5, NINT=1, NPAR=2, JAC=1, ISP=0, ISW=1, IAD=1, IADS=1, IID=0, NPR=9999"


def available() -> bool:
    return LIBRARY.is_dir() and shutil.which("gfortran") is not None


def ours(classical_pressure: float, fold: float) -> Callable[[], None]:
    branch = dimple.branch(Sphere.of(), classical_pressure, ACCURACY, [Event("5%", lambda state: state.load - 0.05)])
    start, locator = branch.last().reversed(), branch.locator

    def run():
        back = Branch(locator, start, [dimple.FOLD])
        next(at for at in back.indices() if back.states[at].pressure / classical_pressure >= NEAR_CLASSICAL)
        found = locator.refined(back.met["fold"], dimple.FOLD.test, lambda at: (at.volume_loss,)).state.volume_loss
        assert abs(found / fold - 1) < ACCURACY

    return run


def auto(folder: Path, constants: str) -> str:
    (folder / "fort.2").write_text(f"{COMMON}\n{constants}\n")
    environment = {**os.environ, "OMP_NUM_THREADS": "1"}
    return subprocess.run(["./auto"], cwd=folder, env=environment, capture_output=True, text=True, timeout=60).stdout


def write_start(folder: Path, reference: femshell.Result) -> None:
    at = reference.tables["fields_state1"]
    s, r, slope, lift = at["s0"], at["r"], at["slope"], reference.states[0].pressure * at["r"] ** 2 / 2
    # Where the meridian is upright its tension says nothing about the radial force.
    flat = np.abs(np.cos(slope)) > 0.3
    force = np.interp(s, s[flat], (r * at["meridional_tension"] - lift * np.sin(slope))[flat] / np.cos(slope[flat]))
    columns = [s / np.pi, (r - at["r0"]) / 0.05, slope - s, force / 1e-3, r * at["meridional_moment"] / 2e-5, s / np.pi]
    np.savetxt(folder / "start.dat", np.transpose(columns))


def theirs(folder: Path, reference: femshell.Result) -> tuple[str, Callable[[], str], Callable[[], str]]:
    """AUTO's fastest settings, a run with them, and a run that stops at once."""
    end, load = -100 * NEAR_CLASSICAL * reference.classical.pressure, -100 * reference.states[0].pressure
    source, timings = Path(__file__).with_name("shape_equations.f90").resolve(), []
    subprocess.run(["gfortran", "-O3", "-fopenmp", source, *LIBRARY.glob("*.o"), "-o", "auto"], cwd=folder, check=True)
    write_start(folder, reference)

    def restart(mesh: str) -> None:
        auto(folder, f"{mesh}, IRS=0, dat='start', PAR={{1:5, 2:{load}}}, ILP=0, DS=1e-4, DSMAX=1e-4, NMX=5")
        shutil.copy(folder / "fort.8", folder / "fort.3")

    for points, cells in [*((4, n) for n in (15, 20, 25, 30, 40)), *((6, n) for n in (8, 10, 12, 15))]:
        mesh = f"NTST={cells}, NCOL={points}, EPSL=1e-6, EPSU=1e-6, EPSS=1e-4, DSMIN=1e-7, ITNW=7, NWTN=3, ITMX=8"
        restart(mesh)
        for step in (0.2, 0.4, 0.8):
            run = f"{mesh}, IRS=2, ILP=1, DS=-0.05, DSMAX={step}, UZSTOP={{2:{end}}}"
            runs = [partial(auto, folder, f"{run}, NMX={most}") for most in (500, 1)]
            fold = re.search(r"LP +\d+ +(\S+)", printed := runs[0]())
            if fold and "UZ" in printed and abs(float(fold[1]) / 100 / reference.fold.volume_loss - 1) < ACCURACY:
                timings.append((in_turn(runs[:1], 7)[0], f"NTST={cells}, NCOL={points}, DSMAX={step}", mesh, runs))
    _, settings, mesh, runs = min(timings)
    restart(mesh)
    return settings, *runs


def measure() -> tuple[float, float, str]:
    """Our seconds, AUTO's, and its best settings."""
    reference = femshell.deflate(theory="none", at=0.05, tolerance=1e-7)
    with tempfile.TemporaryDirectory() as folder:
        settings, *runs = theirs(Path(folder), reference)
        here, whole, idle = in_turn([ours(reference.classical.pressure, reference.fold.volume_loss), *runs], 40)
    return here, whole - idle, settings


if __name__ == "__main__":
    print("femshell {:.4f} s, AUTO-07p {:.4f} s ({})".format(*measure()))
