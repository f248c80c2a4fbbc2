"""The five-fold state at 10% on the whole sphere: its energy, and the time of one Newton step. Compare

./run mpirun -n 1 python benchmarks/wrinkle_ranks.py
./run mpirun -n 2 python benchmarks/wrinkle_ranks.py
"""

import statistics

from femshell.analyses.wrinkling.request import TOLERANCE
from femshell.analyses.wrinkling.trunk import Dimple
from femshell.fem.surface import branch, settling
from femshell.fem.surface.walker import Walker
from femshell.shell.sphere import Sphere


def main() -> None:
    from mpi4py import MPI

    comm, trunk = MPI.COMM_WORLD, Dimple(Sphere.of(), TOLERANCE)
    with Walker(trunk.physics, TOLERANCE, MPI.COMM_SELF) as walker:
        sector = branch.leap(walker, branch.departure(walker, trunk.model, trunk.state(0.1).state, 5), 0.1, 5, 0.5)
    with Walker(trunk.physics, TOLERANCE, comm) as walker:
        whole, lines = settling.unfolded(walker, sector), []
        for degree in (whole.shape.degree, walker.degree):
            problem, seconds = walker.problem(whole.shape.surface, degree), []
            x = problem.moved(problem.rest, whole.shape.on(problem))
            problem.condition = settling.Volume(0.1)
            for _ in range(7):
                comm.Barrier()
                since = MPI.Wtime()
                residual = problem.residual(x)
                problem.linearise(x, None)
                problem.solve(residual)
                seconds.append(comm.allreduce(MPI.Wtime() - since, MPI.MAX))
            lines.append(f"Newton step at degree {degree}: {statistics.median(seconds):.3f} s (median of 7)")
    if comm.rank == 0:
        print(f"{comm.size} ranks, {len(whole.shape.change)} cells, {whole.unstable} unstable modes")
        print(f"energy {whole.energy:.10e}, on the sector {sector.energy:.10e}", *lines, sep="\n")


if __name__ == "__main__":
    main()
