"""Ranks, kills and Ctrl-C: the same numbers, no hang, and the finished work saved."""

import os
import signal
import subprocess
import time

import pytest
from cases import EXAMPLES
from running import command_line, run_process

import femshell
from femshell.analyses import deflate

SWEEP = ["phase-diagram", "--from", "1e-6", "--to", "1e-4", "--theory", "exact", "--json"]
DOME = EXAMPLES / "dome.toml"
COMPILE_ONE = "from femshell.fem import plate; print(plate.wrinkling(0.0).tension)"


def numbers(stored):
    """A result's JSON without what differs from run to run."""
    if isinstance(stored, dict):
        return {key: numbers(value) for key, value in stored.items() if key not in ("seconds", "versions")}
    return [numbers(value) for value in stored] if isinstance(stored, list) else stored


def accept_ctrl_c():
    """Undo the shell's rule that a background job, and so a suite that runs as one, ignores Ctrl-C."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def start(line, **settings):
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(line, text=True, start_new_session=True, preexec_fn=accept_ctrl_c, **pipes, **settings)


def launcher_is_open_mpi():
    return "Open MPI" in subprocess.run(["mpirun", "--version"], capture_output=True, text=True).stdout


def wait_for(condition, process):
    for _ in range(12_000):
        if condition():
            return
        assert process.poll() is None, process.communicate()
        time.sleep(0.01)
    os.killpg(process.pid, signal.SIGKILL)
    pytest.fail("the process made no progress")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "ranks"),
    [(["deflate", "--json"], 2), (["buckle", DOME, "--json"], 2), ([*SWEEP, "--points", "2"], 3)],
    ids=["deflate", "buckle", "more ranks than shells"],
)
def test_several_ranks_print_the_numbers_of_one_once(cli, words, ranks):
    ran = run_process(*words, ranks=ranks)
    assert ran.status == 0
    several, one = ran.json, cli(*words).json
    if words[0] == "buckle":
        # Koiter's b is a third difference, whose rounding error is about 1e-4 of it.
        for point, other in zip(*([at["critical"], *at["points"]] for at in (several, one)), strict=True):
            assert point.pop("koiter") == pytest.approx(other.pop("koiter"), rel=1e-3)
    assert numbers(several) == numbers(one)


@pytest.mark.skipif(launcher_is_open_mpi(), reason="this option is MPICH's")
def test_ranks_that_reach_their_launcher_by_a_port_have_one_leader():
    line = command_line("check", DOME, "--json", ranks=2)
    done = subprocess.run([line[0], "-pmi-port", *line[1:]], capture_output=True, text=True, check=True)
    assert done.stdout.count('"format"') == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    "variables",
    [
        [{"SLURM_PROCID": rank, "SLURM_STEP_NUM_TASKS": "3"} for rank in "012"],
        [{"OMPI_COMM_WORLD_RANK": rank, "OMPI_COMM_WORLD_SIZE": "2"} for rank in "01"],
        [{"SLURM_PROCID": rank} for rank in "12"],
    ],
    ids=["srun without PMI", "another MPI's launcher", "a launcher that gives no size"],
)
def test_processes_that_mpi_does_not_join_end_with_one_sentence(tmp_path, variables):
    line = command_line("buckle", DOME, "-o", tmp_path / "out")
    processes = [start(line, env=os.environ | each) for each in variables]
    outs, errs = zip(*(process.communicate() for process in processes), strict=True)
    assert {process.returncode for process in processes} == {1}
    (sentence,) = "".join(errs).splitlines()
    assert "launcher" in sentence and next(iter(variables[0])) in sentence
    assert not "".join(outs) and not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "env",
    [{"SLURM_NTASKS": "8"}, {"SLURM_STEP_NUM_TASKS": "8", "SLURM_PTY_PORT": "4000"}],
    ids=["a batch script", "an interactive shell"],
)
def test_a_single_process_within_a_job_runs_alone(env):
    ran = run_process("check", DOME, "--json", env={"SLURM_PROCID": "0", **env})
    assert ran.status == 0 and ran.json["model"]


@pytest.mark.parametrize("env", [{}, {"MPIR_CVAR_NOLOCAL": "1"}], ids=["one node", "as if on two nodes"])
def test_a_free_rank_takes_work_while_the_first_is_busy(tmp_path, env):
    """Rank 0 holds one item, without calling MPI, until the other rank has been through the rest."""
    script = """
import os, time
from femshell.runtime.team import Team

def work(item):
    if item == 9:
        open("last", "w").close()
    for _ in range(2000 if team.leads else 5):
        time.sleep(0.01)
        if os.path.exists("last"):
            break
    return team.rank

team, done = Team(), {}
team.deal(work, range(10), done)
if team.leads:
    print(sum(done.values()), len(done))
"""
    assert run_process(ranks=2, script=script, cwd=tmp_path, env=env).out.split() in (["9", "10"], ["10", "10"])


@pytest.mark.parametrize("threads", ["multiple", "single"])
def test_dealing_needs_neither_one_sided_mpi_nor_threads(threads):
    script = f"""
import mpi4py
mpi4py.rc.thread_level = "{threads}"
from mpi4py import MPI
from femshell.runtime.team import Team

MPI.Win, done = None, dict()
Team().deal(abs, range(5), done)
assert done == dict(enumerate(range(5)))
"""
    assert run_process(ranks=2, script=script).status == 0


@pytest.mark.slow
def test_bad_input_is_reported_once_under_mpi():
    ran = run_process("deflate", "--at", "0.1%", ranks=2)
    assert ran.status == 2
    assert ran.err.count("at is 0.001") == 1


@pytest.mark.slow
def test_a_failure_on_one_rank_of_two_ends_both_and_saves_the_rest(tmp_path):
    script = """
import sys
from femshell.cli.main import main
from femshell.fem.meridian import stability
from femshell.runtime import launch

def broken(self, state, theory, *more, working=stability.MeridianSpectrum.__init__, **named):
    if theory == "dmv" and launch.rank() == 1:
        raise MemoryError("out of memory")
    return working(self, state, theory, *more, **named)

stability.MeridianSpectrum.__init__ = broken
sys.exit(main())
"""
    ran = run_process("deflate", "--theory", "exact,dmv", "-o", tmp_path, ranks=2, script=script)
    assert ran.status == 1
    assert "femshell: rank 1 failed (MemoryError: out of memory)." in ran.err
    assert "Traceback" not in ran.err
    kept = femshell.load(tmp_path)
    assert (kept.complete, kept.secondary["exact"].wrinkles, kept.secondary["dmv"]) == (False, 4, None)


@pytest.mark.slow
@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGTERM], ids=lambda sent: sent.name)
@pytest.mark.parametrize("ranks", [1, 2])
def test_ctrl_c_saves_the_finished_shells(tmp_path, ranks, sent):
    if ranks > 1 and launcher_is_open_mpi():
        pytest.skip("Open MPI kills its ranks a quarter of a second after the signal, so only the journal is sure")
    process = start(command_line(*SWEEP, "--points", "200", "-o", tmp_path, ranks=ranks))
    wait_for(lambda: any(tmp_path.glob("journal/*")), process)
    process.send_signal(sent)
    _, err = process.communicate(timeout=120)
    assert process.returncode == 130
    assert err.count("femshell: interrupted.") == 1
    kept = femshell.load(tmp_path)
    assert not kept.complete
    assert 1 <= len(kept.shells) < 200


@pytest.mark.parametrize("module", ["numpy", "dolfinx"])
@pytest.mark.parametrize("ranks", [1, 2])
def test_sigterm_at_start_up_ends_all_ranks_quietly(ranks, module):
    script = f"""
import os, signal, sys
from femshell.cli.main import main
from femshell.runtime import launch

def stop(event, arguments):
    if event == "import" and arguments[0].startswith("{module}.") and launch.rank() == 0 and not sent:
        sent.append(True)
        os.kill(os.getpid(), signal.SIGTERM)

sent = []
sys.addaudithook(stop)
sys.exit(main())
"""
    ran = run_process("deflate", ranks=ranks, script=script)
    assert (ran.status, ran.err.splitlines()[-1]) == (130, "femshell: interrupted.")
    assert "PETSC" not in ran.err


@pytest.mark.slow
def test_a_sweep_resumes_after_ctrl_c_to_the_launcher(cli, tmp_path):
    words = [*SWEEP, "--points", "16", "-o", tmp_path]
    process = start(command_line(*words, ranks=2))
    wait_for(lambda: any(tmp_path.glob("journal/*")), process)
    process.send_signal(signal.SIGINT)
    process.communicate(timeout=120)
    resumed = cli(*words)
    assert "kept from an earlier run" in resumed.err
    assert resumed.json["complete"]


@pytest.mark.slow
def test_a_killed_sweep_resumes(cli, tmp_path):
    words = [*SWEEP, "--points", "5"]
    process = start(command_line(*words, "-o", tmp_path))
    wait_for(lambda: any(tmp_path.glob("journal/*")), process)
    process.kill()
    process.communicate()
    resumed = cli(*words, "-o", tmp_path)
    assert "kept from an earlier run" in resumed.err
    assert "done in" in resumed.err
    assert numbers(resumed.json) == numbers(cli(*words).json)
    assert resumed.json["fits"]["first_buckling"]["exponent"] == pytest.approx(0.6127, abs=0.002)


def test_one_failed_shell_leaves_the_others(cli, monkeypatch):
    def failing(request, *rest, working=deflate.compute):
        if request.sphere.bending == 1e-5:
            raise femshell.SolverError("it diverged.")
        working(request, *rest)

    monkeypatch.setattr(deflate, "compute", failing)
    ran = cli(*SWEEP, "--points", "3")
    assert ran.status == 1
    assert [shell["complete"] for shell in ran.json["shells"]] == [True, False, True]
    assert ran.json["warnings"] == ["At bending 1e-05: The run did not finish: it diverged."]


@pytest.mark.slow
def test_a_killed_compile_leaves_a_cache_that_two_runs_at_once_can_fill(tmp_path):
    line, environment = command_line(script=COMPILE_ONE), {**os.environ, "FEMSHELL_CACHE": str(tmp_path)}
    killed = start(line, env=environment)
    wait_for(lambda: any(tmp_path.glob("*.part/*.c")), killed)
    os.killpg(killed.pid, signal.SIGKILL)
    killed.communicate()
    outputs = [run.communicate(timeout=120) for run in [start(line, env=environment) for _ in range(2)]]
    assert [float(out) for out, _ in outputs] == pytest.approx([5.393746] * 2)
    assert sum(err.count("Compiling the curved plate") for _, err in outputs) == 1
    assert not list(tmp_path.glob("*.part"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rank", "victim", "raised", "message"),
    [
        (1, "Problem.linearise", "MemoryError('no room')", "rank 1 failed (MemoryError: no room)"),
        (0, "Journal.put", "WriteError('the disk is full.')", "femshell: the disk is full."),
    ],
    ids=["in the solve", "in a write"],
)
def test_a_failure_on_one_rank_of_a_shared_mesh_does_not_hang(tmp_path, rank, victim, raised, message):
    script = f"""
import sys
from femshell.cli.main import main
from femshell.fem.surface.problem import Problem
from femshell.results.journal import Journal
from femshell.runtime import launch
from femshell.runtime.errors import WriteError

shared = []
def watched(self, surface, degree, physics, comm, *more, working=Problem.__init__):
    shared.append(comm.size > 1)
    working(self, surface, degree, physics, comm, *more)

def broken(*arguments, working={victim}):
    if any(shared) and launch.rank() == {rank}:
        raise {raised}
    return working(*arguments)

Problem.__init__, {victim} = watched, broken
sys.exit(main())
"""
    words = ["wrinkle", "--bending", "1e-4", "--tolerance", "1e-2", "--wrinkles", "5", "--at", "42%", "--whole"]
    ran = run_process(*words, "-o", tmp_path, ranks=2, script=script)
    assert ran.status == 1
    assert message in ran.err
    assert any(tmp_path.glob("journal/*"))


@pytest.mark.slow
def test_random_samples_survive_sigterm_and_do_not_depend_on_the_ranks(cli, tmp_path):
    case, folder = tmp_path / "rough.toml", tmp_path / "out"
    case.write_text(
        'shell = { shape = "cylinder", radius = 30, length = 45, thickness = 1 }\n'
        "material = { young = 2e5, poisson = 0.3 }\n"
        'support = { start = "clamped", end = "clamped" }\n'
        'load = { kind = "axial" }\n'
        'imperfection = { kind = "random", depth = 0.25, correlation = 15, samples = 4, seed = 3 }\n'
    )
    process = start(command_line("buckle", case, "-o", folder))
    wait_for(lambda: any(folder.glob("journal/*")), process)
    process.send_signal(signal.SIGTERM)
    process.communicate(timeout=120)
    assert process.returncode == 130
    kept = femshell.load(folder)
    assert not kept.complete
    assert 1 <= len(kept.statistics.known) < 4

    resumed = run_process("buckle", case, "-o", folder, "--json", ranks=2)
    assert resumed.status == 0
    assert "Reused" in resumed.err
    loads = resumed.json["statistics"]["loads"]
    assert len(set(loads)) == 4
    assert loads == pytest.approx(cli("buckle", case, "--json").json["statistics"]["loads"], rel=1e-6)
