"""Finding FEniCSx, and saying what to install when it is not there."""

import functools
import importlib
import importlib.util
import os
import platform
import sys
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from femshell.runtime import launch, petsc_options
from femshell.runtime.errors import SetupError, translated
from femshell.runtime.team import Team
from femshell.runtime.version import VERSION

_HOW_TO_INSTALL = (
    "use conda-forge's fenics-dolfinx=0.11 with real scalars, "
    "or on Linux x86-64 install femshell with its 'fenicsx' extra"
)
_OLDEST_DOLFINX = (0, 11)
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


@functools.cache
def single_threaded() -> bool:
    """Ask BLAS for one thread per rank, unless the user chose a number.

    Our matrices are small, and idle threads spin on the cores of other ranks. BLAS reads the request as it loads,
    so the result is true if the request came too late: NumPy has been imported already.
    """
    if any(name in os.environ for name in _THREAD_VARIABLES):
        return False
    for name in _THREAD_VARIABLES:
        os.environ[name] = "1"
    return "numpy" in sys.modules


def one_thread() -> AbstractContextManager[object]:
    """A block in which BLAS uses one thread, even if `single_threaded` came too late."""
    came_too_late = single_threaded()
    if not came_too_late:
        return nullcontext()
    return _thread_pools(len(sys.modules)).limit(limits=1, user_api="blas")


@functools.lru_cache(maxsize=1)
def _thread_pools(module_count: int) -> Any:
    """Finding the pools is slow, and only an import brings new ones. So the count of modules is the cache's key."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@functools.cache
def load() -> None:
    """Import DOLFINx, PETSc and SLEPc in a safe order, and check that they are the right builds."""
    single_threaded()
    try:
        # The third-party wheel must be imported before the libraries that it holds.
        if importlib.util.find_spec("dolfinx_solver"):
            importlib.import_module("dolfinx_solver")
        if "mpi4py.MPI" not in sys.modules:
            launch.check_foreseen(importlib.import_module("mpi4py.MPI").COMM_WORLD)
        if "petsc4py.PETSc" not in sys.modules:
            # All ranks start PETSc together, and only the first one reads its files.
            Team(sys.modules["mpi4py.MPI"].COMM_WORLD).lead(petsc_options.check_files)
        # PETSc's handler would report SIGTERM or a closed pipe as a crash.
        importlib.import_module("petsc4py").init(["femshell", "-no_signal_handler"])
        dolfinx = importlib.import_module("dolfinx")
        importlib.import_module("slepc4py.SLEPc")
    except ImportError as error:
        raise SetupError(f"this needs DOLFINx 0.11 with SLEPc ({error}): {_HOW_TO_INSTALL}.") from error
    except RuntimeError as error:
        raise translated(error) from None
    major, minor = dolfinx.__version__.split(".")[:2]
    if (int(major), int(minor)) < _OLDEST_DOLFINX:
        raise SetupError(f"this needs DOLFINx 0.11, not {dolfinx.__version__}: {_HOW_TO_INSTALL}.")
    if dolfinx.default_scalar_type.__name__ != "float64":
        raise SetupError(f"this DOLFINx is built for {dolfinx.default_scalar_type.__name__}: {_HOW_TO_INSTALL}.")


def require_mumps() -> None:
    """Raise unless PETSc has MUMPS. Call this after `load`."""
    if not sys.modules["petsc4py.PETSc"].Sys.hasExternalPackage("mumps"):
        raise SetupError(f"wrinkled shapes need MUMPS, which this PETSc was built without: {_HOW_TO_INSTALL}.")


def versions() -> dict[str, str]:
    """The versions of the libraries that this process has loaded."""
    found = {"femshell": VERSION, "python": platform.python_version()}
    for name in ("numpy", "scipy", "dolfinx", "ufl", "basix", "ffcx", "petsc4py", "slepc4py", "mpi4py"):
        version = getattr(sys.modules.get(name), "__version__", None)
        if version:
            found[name] = str(version)
    return found
