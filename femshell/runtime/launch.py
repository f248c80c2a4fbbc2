"""What an MPI launcher tells a process through its environment, and whether the MPI library agrees."""

import os
import sys
from typing import Any, NamedTuple

from femshell.runtime.errors import SetupError

_ANY_LAUNCHER = "FEMSHELL_MPI"  # The user sets this variable under a launcher that sets none of the following.
_VARIABLES = (
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),  # Open MPI.
    ("PMI_RANK", "PMI_SIZE"),  # MPICH and its relatives.
    ("PMI_ID", "MPI_LOCALNRANKS"),  # The same with -pmi-port. This size counts only the ranks of one node.
    ("PMIX_RANK", "SLURM_STEP_NUM_TASKS"),  # Launchers built on PMIx, of which only Slurm gives a size.
    ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),  # srun. A batch script has the rank 0 too, but not this size.
)
"""Each launcher's names for the rank and the size. Slurm comes last, since mpirun within a job inherits its names."""


class Launch(NamedTuple):
    """The `variable` that gave the rank. A `size` of 0 is not known."""

    variable: str
    rank: int
    size: int


class WrongLauncher(SetupError):
    """The launcher and the MPI library do not work together. The one process that `speaks` says so for all."""

    speaks = True


def launched() -> bool:
    """Whether a launcher such as `mpirun` started this process."""
    return _launch() is not None or _ANY_LAUNCHER in os.environ


def rank() -> int:
    """This process's rank, which is 0 without a launcher."""
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi and mpi.Is_initialized() and mpi.COMM_WORLD.size > 1:
        return int(mpi.COMM_WORLD.rank)
    launch = _launch()
    return launch.rank if launch else 0


def world() -> Any:
    """Start MPI and return its world, unless it cannot join the launched processes. Each would then do all the work."""
    import mpi4py

    launch = _launch()
    may_abort = launch is not None and launch.variable.startswith("OMPI")
    if may_abort:
        # Under Open MPI's launcher an MPICH without PMIx aborts as it starts, so the library is looked at first.
        mpi4py.rc(initialize=False, finalize=True)
    from mpi4py import MPI

    vendor = MPI.get_vendor()[0]
    if launch and may_abort and not MPI.Is_initialized():
        if vendor == "MPICH" and "pmix" not in MPI.Get_library_version().lower():
            raise _not_joined(launch, vendor)
        MPI.Init_thread()
    if launch and MPI.COMM_WORLD.size < max(launch.size, launch.rank + 1):
        raise _not_joined(launch, vendor)
    return MPI.COMM_WORLD


def check_foreseen(world: Any) -> None:
    """Refuse to run if MPI, loaded only now, has ranks that no variable told of. Each has acted as the first."""
    if world.size > 1 and not launched():
        raise SetupError(f"an unknown launcher started {world.size} ranks: set {_ANY_LAUNCHER}=1 to use them.")


def _launch() -> Launch | None:
    for rank_name, size_name in _VARIABLES:
        rank, size = (os.environ.get(name, "") for name in (rank_name, size_name))
        # An interactive shell of Slurm has the variables of all its tasks, though only one runs.
        if rank.isdecimal() and not (rank_name == "SLURM_PROCID" and "SLURM_PTY_PORT" in os.environ):
            return Launch(rank_name, int(rank), int(size) if size.isdecimal() else 0)
    return None


def _not_joined(launch: Launch, vendor: str) -> WrongLauncher:
    error = WrongLauncher(
        f"the launcher that set {launch.variable} does not work with {vendor}: use the mpirun that came with that, "
        "or srun with an --mpi that it knows, or unset the launcher's variables to run each process by itself."
    )
    # Without a size the first process cannot tell that it has company.
    error.speaks = launch.rank == (0 if launch.size else 1)
    return error
