"""Whether reported errors can be believed: ./run mpirun -n 2 python benchmarks/error_coverage.py [COUNT [SEED]]

Seeded vessels, of which every second one is plastic, are buckled at the default tolerance and at a twentieth of it.
A number is covered if the finer one lies within twice its error. One that the finer run does not have is not.
"""

import math
import sys
from collections import Counter

from mpi4py import MPI
from random_cases import Draw
from sweep_vessels import vessel

import femshell
from femshell.runtime import stack
from femshell.runtime.team import Team

FINER = 20
WANTED_SHARE = 0.95


def numbers(result: femshell.Buckling) -> dict[tuple[str, int], tuple[float, float]]:
    """Each load with its error, by what it is."""
    found, seen = {}, Counter()
    for point in result.points:
        # A snap has two limit points.
        seen[point.kind] += 1
        found[point.kind, point.wrinkles if point.kind == "bifurcation" else seen[point.kind]] = point.load, point.error
    others = {"linear": result.linear, "first yield": result.first_yield, "plastic limit": result.plastic_limit}
    return found | {(name, 0): (point.load, point.error) for name, point in others.items() if point}


def compare(number: int, seed: int) -> list[tuple[str, str]]:
    """The kind of each number of one vessel, and how it fared."""
    case = vessel(Draw(seed, number), plastic=bool(number % 2))
    try:
        usual = femshell.buckle(case, comm=MPI.COMM_SELF)
        asked = [point.wrinkles for point in usual.points if point.wrinkles]
        finer = femshell.buckle(case, tolerance=usual.inputs["tolerance"] / FINER, wrinkles=asked, comm=MPI.COMM_SELF)
    except femshell.FemshellError as error:
        print(f"case {number}: {error}", flush=True)
        return [("run", "failed")]
    outcomes = []
    for (kind, index), (load, error) in numbers(usual).items():
        better, its_error = numbers(finer).get((kind, index), (math.nan, math.nan))
        off = abs(load / better - 1)
        outcome = "no estimate" if math.isnan(error) else "covered" if off <= 2 * error else "not covered"
        if outcome != "covered":
            print(
                f"case {number}, {kind} {index}: {load:.6g} ± {error:.1e}, off by {off:.1e} ± {its_error:.1e}",
                flush=True,
            )
        outcomes.append((f"{'plastic' if number % 2 else 'elastic'} {kind}", outcome))
    return outcomes


def main(count: int = 100, seed: int = 0) -> int:
    stack.load()
    team, done = Team(), {}
    team.deal(lambda number: compare(number, seed), range(count), done)
    by_kind = Counter(pair for outcomes in done.values() for pair in outcomes)
    total = Counter(outcome for outcomes in done.values() for _, outcome in outcomes)
    share = total["covered"] / total.total()
    if team.leads:
        print(*(f"{kind}, {outcome}: {times}" for (kind, outcome), times in sorted(by_kind.items())), sep="\n")
        print(f"{total['covered']} of {total.total()} numbers are covered, {share:.1%}")
    return int(share < WANTED_SHARE or total["failed"] > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
