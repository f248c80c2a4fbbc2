"""What PETSc, SLEPc and MUMPS do wrong becomes one sentence, and leaves the process fit for the next call."""

from contextlib import contextmanager

import numpy as np
import pytest
from running import run_process

import femshell
from femshell.runtime import stack

stack.load()

from mpi4py import MPI  # noqa: E402
from petsc4py import PETSc  # noqa: E402
from slepc4py import SLEPc  # noqa: E402

from femshell.solvers import condensed, descent, newton  # noqa: E402
from femshell.solvers.continuation import Diverged  # noqa: E402

WRINKLE = ["wrinkle", "--bending", "1e-4", "--tolerance", "1e-2", "--wrinkles", "5", "--at", "42%"]
GUESS = np.full(2, 0.5)
LIMITS = newton.Limits(tolerance=1e-9, rounding=0.0, most=10, may_grow=3, largest=2.0)


@contextmanager
def option(name, value):
    PETSc.Options()[name] = value
    try:
        yield
    finally:
        del PETSc.Options()[name]


@pytest.mark.parametrize(
    ("bad", "ranks"),
    [("-meridian_snes_type", 1), ("-stability_eps_type", 1), ("-stability_eps_type", 2)],
)
def test_a_petsc_error_is_one_sentence_and_keeps_the_result(tmp_path, bad, ranks):
    ran = run_process("deflate", "--theory", "exact", "-o", tmp_path, "--petsc", f"{bad} nonsense", ranks=ranks)
    lines = [line for line in ran.err.splitlines() if not line.startswith("Compiling")]
    assert (ran.status, len(lines)) == (1, 1), ran.err
    assert lines[0].startswith("femshell: PETSc failed (")
    assert not femshell.load(tmp_path).complete


@pytest.mark.slow
def test_a_petsc_error_on_all_ranks_of_a_shared_mesh_keeps_the_result(tmp_path):
    script = """
import sys
from femshell.cli.main import main
from femshell.fem.surface.problem import Problem
from petsc4py import PETSc

def spoilt(self, surface, degree, physics, comm, *more, working=Problem.__init__):
    if comm.size > 1:
        PETSc.Options()["surface_ksp_type"] = "nonsense"
    working(self, surface, degree, physics, comm, *more)

Problem.__init__ = spoilt
sys.exit(main())
"""
    ran = run_process(*WRINKLE, "--whole", "-o", tmp_path, ranks=2, script=script)
    assert (ran.status, ran.err.count("femshell: PETSc failed (")) == (1, 1)
    assert not femshell.load(tmp_path).complete


def test_a_failed_eigensolver_is_abandoned():
    from femshell.solvers.guard import guarded

    def diagonal(values):
        return PETSc.Mat().createAIJ(40, csr=(range(41), range(40), values), comm=PETSc.COMM_SELF)

    eps = SLEPc.EPS().create(PETSc.COMM_SELF)
    eps.setOperators(diagonal(np.arange(1.0, 41)), diagonal(np.r_[np.ones(38), -1, -1]))
    eps.setProblemType(SLEPc.EPS.ProblemType.GHEP)
    with pytest.raises(femshell.SolverError, match="indefinite matrix"), guarded(eps):
        eps.solve()
    assert not eps
    eps.destroy()


class Root:
    """x = 1 in two unknowns, for Newton and the descent. From call `sound` on, `fault` gives the residual."""

    comm = MPI.COMM_SELF

    def __init__(self, sound=np.inf, fault=lambda: np.full(2, np.nan)):
        self.sound, self.fault, self.calls = sound, fault, 0

    def residual(self, x):
        self.calls += 1
        return x - 1 if self.calls <= self.sound else self.fault()

    def linearise(self, *_):
        return 0

    def solve(self, right):
        return right.copy()

    def moved(self, x, step):
        return x + step

    def dot(self, first, second):
        return first @ second

    def size(self, step):
        return float(np.abs(step).max())


@pytest.fixture
def solver():
    solver = newton.Newton(MPI.COMM_SELF, 2, "test_")
    yield solver
    solver.destroy()


@pytest.mark.parametrize(
    ("raised", "seen"), [(ValueError, femshell.SolverError), (Diverged, Diverged), (MemoryError, MemoryError)]
)
def test_newton_works_again_after_an_exception_in_its_callback(solver, raised, seen):
    def fault():
        raise raised("no good")

    with pytest.raises(seen, match="no good"):
        solver.solve(Root(1, fault), GUESS, LIMITS)
    assert solver.solve(Root(), GUESS, LIMITS).x == pytest.approx([1, 1])


@pytest.mark.parametrize("sound", [0, 1, 2])
def test_no_solver_converges_on_a_residual_that_is_not_a_number(solver, sound):
    with pytest.raises(Diverged):
        solver.solve(Root(sound), GUESS, LIMITS)
    with pytest.raises(Diverged, match="not finite"):
        descent.descend(Root(sound), solver, LIMITS, np.full(2, -1.0), None, 0.0, "test_")


@pytest.mark.parametrize(
    "name", ["stability_st_pc_type", "stability_eps_type", "meridian_snes_max_it", "meridian_pc_type"]
)
def test_an_option_that_is_taken_back_leaves_no_trace_in_the_kept_solvers(name):
    def onset():
        return femshell.deflate(bending=3e-5, theory="exact").secondary["exact"]

    value = {"stability_st_pc_type": "lu", "meridian_snes_max_it": 1}.get(name, "nonsense")
    before = onset()
    with option(name, value), pytest.raises(femshell.SolverError):
        onset()
    assert onset() == before


def unstable_modes(side=40):
    """A grid of cells whose zero diagonals make MUMPS delay its pivots. Half of its eigenvalues are negative."""
    nodes = np.arange(side**2).reshape(side, side)
    pairs = np.r_[np.c_[nodes[1:].ravel(), nodes[:-1].ravel()], np.c_[nodes[:, 1:].ravel(), nodes[:, :-1].ravel()]]
    cells = np.zeros((len(pairs), 2, 2))
    cells[:, 0, 1] = cells[:, 1, 0] = np.random.default_rng(0).uniform(1, 2, len(pairs))
    system = condensed.Condensed(MPI.COMM_SELF, pairs, side**2, 1, 3, "test_")
    try:
        system.add(slice(None), condensed.Eliminated(cells, np.array([0.0, 0.0, 1.0]), np.ones(1)))
        with option("test_mat_mumps_cntl_1", 0.01):
            return system.factorise()
    finally:
        system.destroy()


def test_the_workspace_of_mumps_is_as_asked_or_else_grows(monkeypatch):
    with option("test_mat_mumps_icntl_14", -90), pytest.raises(femshell.SolverError, match="out of memory") as caught:
        unstable_modes()
    assert not isinstance(caught.value, Diverged)
    monkeypatch.setattr(condensed, "_SPARE_WORKSPACE", -90)
    assert unstable_modes() == 800


@pytest.mark.parametrize(("name", "value"), [("pc_type", "lu"), ("pc_factor_mat_solver_type", "petsc")])
def test_a_factorisation_without_inertia_is_refused(name, value):
    with option(f"test_{name}", value), pytest.raises(femshell.InputError, match=f"-test_{name}"):
        unstable_modes()


def test_without_mumps_only_wrinkle_is_refused():
    script = """
import sys, types
from femshell.cli.main import main
from femshell.runtime import stack

stack.load()
sys.modules["petsc4py.PETSc"].Sys = types.SimpleNamespace(hasExternalPackage=lambda name: False)
print(main(["deflate", "--theory", "exact"]), main())
"""
    ran = run_process(*WRINKLE, script=script)
    assert ran.out.split()[-2:] == ["0", "1"]
    assert "need MUMPS" in ran.err.splitlines()[-1]
