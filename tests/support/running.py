"""Running the command in a process of its own, as a user does."""

import json
import os
import re
import subprocess
import sys
from dataclasses import dataclass

import pytest

# When a rank's exit status is not 0, Open MPI's launcher says so between two lines of dashes. It may also complain,
# as it shuts down, that it cannot reach the rank.
LAUNCHER_NOTICE = re.compile(r"^-{70,}\n.*?^-{70,}\n\0?", re.MULTILINE | re.DOTALL)
LAUNCHER_COMPLAINT = re.compile(r"^\[.*\] PMIX ERROR: .*\n", re.MULTILINE)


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


WITHOUT_FENICSX = """
import sys
sys.modules.update(dict.fromkeys(["dolfinx", "dolfinx_solver", "ufl", "basix", "petsc4py", "slepc4py", "mpi4py"]))
from femshell.cli.main import main
sys.exit(main())
"""
