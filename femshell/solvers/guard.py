"""Reusing PETSc's and SLEPc's solvers safely: after an error, and after their options have changed."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from petsc4py import PETSc

from femshell.runtime import team
from femshell.runtime.errors import translated

_OPTIONS = PETSc.Options()


class Reusable(ABC):
    """Owns one SNES, KSP or EPS, the `solver`, which is costly to create and so serves many solves."""

    def __init__(self) -> None:
        self.solver = PETSc.Object()
        self._objects: list[Any] = []
        self._options: dict[str, str] = {}

    @abstractmethod
    def _create(self) -> list[Any]:
        """Create the solver, and return it followed by the PETSc objects that are to be destroyed with it."""

    def prepare(self) -> None:
        """Create the solver on first use, after an error has ruined it, and when PETSc's options have changed."""
        options = _OPTIONS.getAll()
        if self.solver and options == self._options:
            return
        self.destroy()
        self._options = options
        self._objects = self._create()
        self.solver = self._objects[0]
        with guarded(self.solver):
            self.solver.setFromOptions()

    def destroy(self) -> None:
        """Free PETSc's objects now, since the garbage collector would do so at different times on different ranks."""
        if self.solver:
            for item in self._objects:
                item.destroy()


@contextmanager
def guarded(solver: Any) -> Iterator[None]:
    """A block in which an error of this solver, or of its callbacks, is raised as `translated`.

    PETSc does not unwind: the solver keeps its work space locked, and can be neither used again nor freed. So it is
    abandoned. Its handle is then empty and false, and the owner must create another.
    """
    try:
        yield
    except Exception as error:
        if (plain := translated(error)) is error:
            raise
        team.abort_if_stranded(solver.comm.tompi4py(), error)
        solver.incRef()
        solver.destroy()
        raise plain from error
