"""Shared by all tests: one BLAS thread, the number of workers, and a way to run the command as a user does."""

import json
import os
import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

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

# When a rank's exit status is not 0, Open MPI's launcher says so between two lines of dashes. It may also complain,
# as it shuts down, that it cannot reach the rank.
LAUNCHER_NOTICE = re.compile(r"^-{70,}\n.*?^-{70,}\n\0?", re.MULTILINE | re.DOTALL)
LAUNCHER_COMPLAINT = re.compile(r"^\[.*\] PMIX ERROR: .*\n", re.MULTILINE)


@pytest.hookimpl(tryfirst=True, optionalhook=True)
def pytest_xdist_auto_num_workers(config):
    """The tests of a single file run in this process, which starts sooner. Any more get a worker for each core."""
    paths = {Path(argument.partition("::")[0]) for argument in config.args}
    if len(paths) == 1 and paths.pop().is_file():
        return 0
    return None


@dataclass
class Ran:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda name: pytest.fail(f"{name} is not strict JSON"))


def command_line(*words, ranks=1, script=None):
    launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
    return [*launcher, sys.executable, *(["-c", script] if script else ["-m", "femshell"]), *map(str, words)]


def run_process(*words, ranks=1, script=None, env=None, cwd=None):
    line, environment = command_line(*words, ranks=ranks, script=script), {**os.environ, **(env or {})}
    done = subprocess.run(
        line, capture_output=True, text=True, timeout=150, env=environment, cwd=cwd, stdin=subprocess.DEVNULL
    )
    err = LAUNCHER_NOTICE.sub("", done.stderr)
    err = LAUNCHER_COMPLAINT.sub("", err)
    return Ran(done.returncode, done.stdout, err)


@pytest.fixture
def cli(capfd):
    """Run the command in this process."""
    from femshell.cli.main import main

    def run(*words):
        capfd.readouterr()
        status = main([str(word) for word in words])
        return Ran(status, *capfd.readouterr())

    return run
