"""Shared by all tests: one BLAS thread, the number of workers, and a way to run the command as a user does."""

import json
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

from femshell.runtime import stack

stack.single_threaded()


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
    return Ran(done.returncode, done.stdout, done.stderr)


@pytest.fixture
def cli(capfd):
    """Run the command in this process."""
    from femshell.cli.main import main

    def run(*words):
        capfd.readouterr()
        status = main([str(word) for word in words])
        return Ran(status, *capfd.readouterr())

    return run
