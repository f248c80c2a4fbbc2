"""Shared by all tests: one BLAS thread, the number of workers, and a way to run the command as a user does."""

import os
from pathlib import Path

import pytest
from running import Ran

from femshell.runtime import stack

stack.single_threaded()

# MPICH needs none of this. Open MPI refuses to run as root or with more ranks than cores, and warns of a machine
# that has no network.
OPEN_MPI_SETTINGS = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "OMPI_MCA_btl": "^tcp",
}
for name, value in OPEN_MPI_SETTINGS.items():
    os.environ.setdefault(name, value)


@pytest.hookimpl(tryfirst=True, optionalhook=True)
def pytest_xdist_auto_num_workers(config):
    """The tests of a single file run in this process, which starts sooner. Any more get a worker for each core."""
    paths = {Path(argument.partition("::")[0]) for argument in config.args}
    if len(paths) == 1 and paths.pop().is_file():
        return 0
    return None


@pytest.fixture
def cli(capfd):
    """Run the command in this process."""
    from femshell.cli.main import main

    def run(*words):
        capfd.readouterr()
        status = main([str(word) for word in words])
        return Ran(status, *capfd.readouterr())

    return run
