"""How often the truth lies within a fit's standard deviation, over the seeded curves of instruments.py.

./run mpirun -n 2 python benchmarks/fit_coverage.py [COUNT [FIRST]]
./run python benchmarks/fit_coverage.py rows      times one curve at 30 to 30,000 rows
"""

import math
import sys
import tempfile
import time
from pathlib import Path

import instruments
import numpy as np
from mpi4py import MPI
from processes import in_turn

import femshell
from femshell.runtime import progress, stack
from femshell.runtime.team import Team


def fitted(text: str, case: dict, **options: object) -> femshell.Fitting:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "curve.csv").write_text(text)
        return femshell.fit(case, path, comm=MPI.COMM_SELF, **options)


def miss(number: int) -> tuple[float, bool, float]:
    """The modulus's miss in deviations, whether the fit had a warning, and its seconds.

    If the curve fixes only a combination, the miss is that one's.
    """
    text, case, options, truth = instruments.curve(number)
    since = time.process_time()
    try:
        result = fitted(text, case, **options)
    except femshell.FemshellError as error:
        print(f"curve {number}: {error}", flush=True)
        return math.inf, True, 0.0
    found, true = result.parameters["young"], truth["young"]
    for found in result.combinations or ():
        true = math.prod(truth[name] ** power for name, power in found.powers.items())
    deviations = (found.value - true) / found.error
    if abs(deviations) > 2:
        print(
            f"curve {number}: {deviations:.1f} deviations of {found.error / true:.2%}",
            *result.warnings,
            flush=True,
        )
    return abs(deviations), bool(result.warnings), time.process_time() - since


def coverage(count: int = 100, first: int = 0) -> None:
    team, done = Team(), dict[int, tuple[float, bool, float]]()
    team.deal(miss, range(first, first + count), done)
    misses, warned, seconds = np.transpose(list(done.values()))
    if team.leads:
        print(f"Of {count}, {np.sum(misses < 1)} are within one deviation and {np.sum(misses < 2)} within two.")
        print(
            f"{np.sum(misses > 5)} are beyond five, {np.sum((misses > 5) & (warned == 0))} of them without a warning."
        )
        print(
            f"{warned.sum():.0f} have a warning.",
            f"The median fit takes {np.median(seconds):.1f} s, and the slowest {seconds.max():.1f} s.",
        )


def rows() -> None:
    kind = "tip on a dome"
    case = instruments.case_of(kind, 1e9, instruments.THICKNESS)
    for count in (30, 300, 3000, 30000):
        travel = np.linspace(0, instruments.SETUPS[kind][2], count)
        force = instruments.true_force(kind)(travel)
        force += 0.01 * force.max() * np.random.default_rng(count).standard_normal(count)
        text = "travel (m),force (N)\n" + "".join(f"{x:.6g},{y:.6g}\n" for x, y in zip(travel, force, strict=True))
        young = fitted(text, case, vary="young,thickness").parameters["young"]
        (seconds,) = in_turn([lambda text=text: fitted(text, case, vary="young,thickness")], 2)
        print(
            f"{count} rows: {seconds:.2f} s, and the modulus is",
            f"{young.value / instruments.YOUNG:.4f} ± {young.error / instruments.YOUNG:.4f} of the truth",
        )


if __name__ == "__main__":
    stack.load()
    progress.note = lambda _: None
    rows() if sys.argv[1:] == ["rows"] else coverage(*map(int, sys.argv[1:]))
