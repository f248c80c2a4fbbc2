"""What an MPI launcher tells a process through its environment, before any MPI library is loaded."""

import os

_RANKS = ("PMI_RANK", "PMIX_RANK", "OMPI_COMM_WORLD_RANK")


def launched() -> bool:
    return any(name in os.environ for name in _RANKS)


def rank() -> int:
    return next((int(os.environ[name]) for name in _RANKS if name in os.environ), 0)
