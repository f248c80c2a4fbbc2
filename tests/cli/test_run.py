"""`./run` takes the right environment and recovers from a broken one. A short script stands in for conda."""

import os
import re
import shutil
import signal
import subprocess
import sys
import time
import tomllib

import pytest
from cases import ROOT

# The clone sees only these. As on macOS, flock is not among them.
PROGRAMS = ["bash", "cat", "chmod", "cksum", "cut", "dirname", "mkdir", "mv", "rm", "sed", "sleep", "tail", "touch"]
CONDA = r"""#!/bin/sh
[ "$1" = --version ] && exit
while [ "$1" != --prefix ]; do shift; done
mkdir -p "$2/bin" "$2/etc/conda/activate.d"
printf '#!/bin/sh\n' >"$2/bin/python"
chmod +x "$2/bin/python"
echo 'export COMPILER="conda$UNSET"; echo noise' >"$2/etc/conda/activate.d/compiler.sh"
echo "${0##*/}" >>"$HOME/installs"
while [ -e "$HOME/hold" ]; do sleep 0.05; done
[ ! -e "$HOME/offline" ] || { echo "no network"; exit 1; }
"""


class Machine:
    """A home folder with a clone, a few programs, and a Python that has no packages."""

    def __init__(self, home):
        self.home = home
        self.clone = home / "clone"
        self.clone.mkdir()
        for name in ("run", "environment.yml", "constraints.txt", "pyproject.toml"):
            shutil.copy(ROOT / name, self.clone)
        (home / "bin").mkdir()
        for name in PROGRAMS:
            (home / "bin" / name).symlink_to(shutil.which(name))
        self.add_program("python3", f'#!/bin/sh\nexec "{sys.executable}" -S "$@"\n')
        self.add_program("micromamba", CONDA)

    def add_program(self, name, text):
        program = self.home / "bin" / name
        program.write_text(text)
        program.chmod(0o755)

    def start(self, **variables):
        line = [self.clone / "run", "bash", "-c", 'echo "$COMPILER" "${PATH%%:*}"']
        environment = {"HOME": str(self.home), "PATH": str(self.home / "bin"), **variables}
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        return subprocess.Popen(line, env=environment, text=True, start_new_session=True, **pipes)

    def run(self, **variables):
        return self.start(**variables).communicate(timeout=60)

    def start_and_hold_the_install(self):
        (self.home / "hold").touch()
        process = self.start()
        while not self.installs:
            assert process.poll() is None, process.communicate()
            time.sleep(0.01)
        return process

    @property
    def installs(self):
        record = self.home / "installs"
        return record.read_text().split() if record.exists() else []

    @property
    def activated(self):
        """What the command prints in the clone's own conda environment."""
        return f"conda {self.clone}/.environment/conda/bin\n"


@pytest.fixture
def machine(tmp_path):
    return Machine(tmp_path.resolve())


def test_it_installs_once_and_leaves_the_users_venv_alone(machine):
    venv = machine.clone / ".venv"
    venv.mkdir()
    (venv / "mine").touch()
    assert machine.run(VIRTUAL_ENV=str(venv))[0] == machine.activated
    assert machine.run() == (machine.activated, "")
    assert machine.installs == ["micromamba"]
    assert [file.name for file in venv.iterdir()] == ["mine"]


@pytest.mark.parametrize(("version", "installs"), [("0.11.0", []), ("0.9.0", ["micromamba"])])
def test_an_active_environment_is_taken_if_it_has_the_right_dolfinx(machine, version, installs):
    packages = machine.home / "packages"
    packages.mkdir()
    for name in ("dolfinx", "scipy", "matplotlib", "meshio", "pint", "plotly", "threadpoolctl"):
        (packages / f"{name}.py").write_text(f"__version__ = {version!r}")
    out, _ = machine.run(PYTHONPATH=str(packages))
    assert out.endswith("/bin\n" if installs else "/active\n")
    assert machine.installs == installs


def test_a_conda_that_does_not_start_is_passed_over(machine):
    machine.add_program("micromamba", "#!/bin/sh\nexit 127\n")
    machine.add_program("conda", CONDA)
    assert machine.run()[0] == machine.activated
    assert machine.installs == ["conda"]


def test_without_conda_another_platform_is_told_to_get_it(machine):
    (machine.home / "bin" / "micromamba").unlink()
    machine.add_program("uname", "#!/bin/sh\necho Darwin arm64\n")
    out, err = machine.run()
    assert (out, len(err.splitlines())) == ("", 1)
    assert "install micromamba" in err


def test_two_first_runs_share_one_install(machine):
    first = machine.start_and_hold_the_install()
    second = machine.start()
    # Without a lock the second run would start its own install in this time. With one, any time will do.
    time.sleep(1)
    (machine.home / "hold").unlink()
    assert [process.communicate(timeout=60)[0] for process in (first, second)] == [machine.activated] * 2
    assert len(machine.installs) == 1


def test_a_killed_install_is_made_anew(machine):
    killed = machine.start_and_hold_the_install()
    os.killpg(killed.pid, signal.SIGKILL)
    killed.communicate()
    (machine.home / "hold").unlink()
    assert machine.run()[0] == machine.activated
    assert len(machine.installs) == 2


def test_a_failed_install_shows_why_and_is_tried_again(machine):
    (machine.home / "offline").touch()
    out, err = machine.run()
    assert out == ""
    assert "no network" in err
    (machine.home / "offline").unlink()
    assert machine.run()[0] == machine.activated


def test_a_moved_clone_installs_again(machine):
    machine.run()
    machine.clone = machine.clone.rename(machine.home / "moved")
    assert machine.run()[0] == machine.activated
    assert len(machine.installs) == 2


def test_a_path_with_a_space_gets_an_environment_without_one(machine):
    machine.clone = machine.clone.rename(machine.home / "my clone")
    assert machine.run()[0].startswith(f"conda {machine.home}/.local/share/femshell/")


def test_the_conda_environment_has_every_dependency_with_its_bound():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    listed = re.findall(r"^  - (\S+)", (ROOT / "environment.yml").read_text(), re.MULTILINE)
    assert set(project["dependencies"]) <= {name.replace("matplotlib-base", "matplotlib") for name in listed}
