"""What an MPI launcher tells a process through its environment, before any MPI library is loaded."""

import os

_RANK_VARIABLES = (
    "PMI_RANK",  # MPICH and its relatives set this one.
    "PMIX_RANK",  # Launchers built on PMIx set this one.
    "OMPI_COMM_WORLD_RANK",  # Open MPI sets this one.
)


def launched() -> bool:
    """Whether a launcher such as `mpirun` started this process."""
    return any(name in os.environ for name in _RANK_VARIABLES)


def rank() -> int:
    """This process's rank, which is 0 without a launcher."""
    for name in _RANK_VARIABLES:
        if name in os.environ:
            return int(os.environ[name])
    return 0
