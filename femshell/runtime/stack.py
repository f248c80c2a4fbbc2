"""Finding FEniCSx, and saying what to install when it is not there."""

import functools
import importlib
import importlib.util
import os
import platform
import sys
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from femshell.runtime import petsc_options
from femshell.runtime.errors import SetupError, explained
from femshell.runtime.team import Team
from femshell.runtime.version import VERSION

_CURE = (
    "install femshell with its 'fenicsx' extra (Linux x86-64), or use conda-forge's fenics-dolfinx=0.11 "
    "with real scalars"
)
_THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


@functools.cache
def single_threaded() -> bool:
    """Ask for one BLAS thread a rank, unless the user chose, and say whether NumPy had started its own already."""
    if any(name in os.environ for name in _THREAD_SETTINGS):
        return False
    os.environ.update(dict.fromkeys(_THREAD_SETTINGS, "1"))
    return "numpy" in sys.modules


def one_thread() -> AbstractContextManager[object]:
    """A block in which that holds even so. The matrices are small, and idle threads spin on other ranks' cores."""
    if not single_threaded():
        return nullcontext()
    return _thread_pools(len(sys.modules)).limit(limits=1, user_api="blas")


@functools.lru_cache(maxsize=1)
def _thread_pools(modules: int) -> Any:
    """Looking for them is slow, and only an import brings new ones."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@functools.cache
def load() -> None:
    """Import DOLFINx, PETSc and SLEPc in a safe order, and check that they are the right builds."""
    single_threaded()
    try:
        if importlib.util.find_spec("dolfinx_solver"):
            importlib.import_module("dolfinx_solver")
        importlib.import_module("mpi4py.MPI")
        if "petsc4py.PETSc" not in sys.modules:
            # All ranks start PETSc together, and only the first one reads its files.
            Team().lead(petsc_options.check_files)
        # PETSc's handler would report SIGTERM or a closed pipe as a crash.
        importlib.import_module("petsc4py").init(["femshell", "-no_signal_handler"])
        dolfinx = importlib.import_module("dolfinx")
        importlib.import_module("slepc4py.SLEPc")
    except ImportError as error:
        raise SetupError(f"this needs DOLFINx 0.11 with SLEPc ({error}): {_CURE}.") from error
    except RuntimeError as error:
        raise explained(error) from None
    if tuple(int(part) for part in dolfinx.__version__.split(".")[:2]) < (0, 11):
        raise SetupError(f"this needs DOLFINx 0.11, not {dolfinx.__version__}: {_CURE}.")
    if dolfinx.default_scalar_type.__name__ != "float64":
        raise SetupError(f"this DOLFINx is built for {dolfinx.default_scalar_type.__name__}: {_CURE}.")


def require_mumps() -> None:
    if not sys.modules["petsc4py.PETSc"].Sys.hasExternalPackage("mumps"):
        raise SetupError(f"wrinkled shapes need MUMPS, which this PETSc was built without: {_CURE}.")


def versions() -> dict[str, str]:
    """The versions of the libraries that this process has loaded."""
    names = ("numpy", "scipy", "dolfinx", "ufl", "basix", "ffcx", "petsc4py", "slepc4py", "mpi4py")
    loaded = {name: getattr(sys.modules.get(name), "__version__", None) for name in names}
    found = {name: str(version) for name, version in loaded.items() if version}
    return {"femshell": VERSION, "python": platform.python_version(), **found}
