"""The MPI ranks that share a job. Without MPI the team has one member.

Ranks meet only in `Team.exchange`. A rank that fails inside `Team.together` goes to the next meeting with its
error in place of a value, so every rank raises it and none is left waiting.
"""

import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from femshell.runtime import launch, progress
from femshell.runtime.errors import FemshellError, Interrupted, SetupError, SolverError

_SHARED = "_femshell_shared"
_interrupt = threading.Event()


def check_interrupt() -> None:
    """Raise if Ctrl-C was pressed during `Team.together`. Long loops call this; it is not collective."""
    if _interrupt.is_set():
        raise Interrupted


def interrupt_pending() -> bool:
    """Whether this rank has seen Ctrl-C, for distributed solves that must agree on when to stop."""
    return _interrupt.is_set()


def abort_if_stranded(comm: Any, error: BaseException | None) -> None:
    """End all ranks of a distributed solve that an unforeseen error has made this one leave.

    The others are inside PETSc or MPI, where no message reaches them. Our own errors are raised by all at once.
    """
    if comm.size > 1 and isinstance(error, Exception) and not isinstance(error, FemshellError):
        progress.note(f"femshell: {_portable(error, comm.rank)} With -o, the same command resumes.")
        # The launcher drops what it has not yet forwarded.
        time.sleep(0.2)
        comm.Abort(1)


class Team:
    """The ranks of `comm`; by default all those that were launched."""

    def __init__(self, comm: Any = None) -> None:
        self.comm = _world() if comm is None else comm
        self.rank: int = self.comm.rank if self.comm else 0
        self.size: int = self.comm.size if self.comm else 1

    @classmethod
    def alone(cls) -> "Team":
        """This rank by itself."""
        team = cls.__new__(cls)
        team.comm, team.rank, team.size = None, 0, 1
        return team

    @property
    def leads(self) -> bool:
        """Whether this is the rank that prints and saves."""
        return self.rank == 0

    def exchange[T](self, value: T) -> list[T]:
        """Every rank's value, by rank. Collective; raises on all ranks if one of them failed."""
        if self.size == 1:
            return [value]
        values, errors = zip(*self._meet(value, None), strict=True)
        for error in errors:
            if error is not None:
                setattr(error, _SHARED, True)
                raise error
        return list(values)

    def map[T, R](self, work: Callable[[T], R], items: Sequence[T]) -> list[R]:
        """`work` on each item, shared evenly, with all results on all ranks. Collective."""
        with self._sharing_errors():
            mine = [work(item) for item in items[self.rank :: self.size]]
        shares = self.exchange(mine)
        return [shares[index % self.size][index // self.size] for index in range(len(items))]

    def lead[R](self, work: Callable[[], R]) -> R:
        """Run `work` on the leading rank and give all ranks its result. Collective."""
        return self.map(lambda _: work(), [None])[0]

    def deal[T, R](self, work: Callable[[T], R], items: Sequence[T], done: dict[int, R]) -> None:
        """Hand each item to the next rank that comes free, and fill `done`, by index, on all ranks.

        Collective. After an error or Ctrl-C no new item is started, and `done` holds what was finished.
        """
        counter = _Counter(self.comm if self.size > 1 else None)
        failure: BaseException | None = None
        try:
            while (index := counter.take(1)) < len(items):
                check_interrupt()
                done[index] = work(items[index])
        except (Exception, KeyboardInterrupt) as error:
            failure = error
            counter.take(len(items))
        for share in self.exchange(done):
            done.update(share)
        counter.free()
        with self.together():
            if failure is not None:
                raise failure

    @contextmanager
    def together(self) -> Iterator[None]:
        """A block that all ranks leave in the same way. Collective.

        Inside it Ctrl-C waits for the next `check_interrupt`, so it never lands within PETSc or a write.
        """
        with _deferred_interrupt():
            with self._sharing_errors():
                yield
            self.exchange(None)

    @contextmanager
    def _sharing_errors(self) -> Iterator[None]:
        try:
            yield
        except (Exception, KeyboardInterrupt) as error:
            if self.size == 1 or getattr(error, _SHARED, False):
                raise
            shared = _portable(error, self.rank)
            self._meet(None, shared)
            setattr(shared, _SHARED, True)
            raise shared from error

    def _meet(self, value: Any, error: BaseException | None) -> list[tuple[Any, BaseException | None]]:
        # MPI waits by spinning, which would take the core from a rank that still works.
        arrived, since = self.comm.Ibarrier(), time.monotonic()
        while not arrived.Test():
            if time.monotonic() - since > 0.02:
                time.sleep(0.002)
        return list(self.comm.allgather((value, error)))


class _Counter:
    """An atomic counter on rank 0, so that no rank has to stand by as a dealer.

    The window stays open throughout: taking a lock for each count would wait until rank 0 next calls MPI.
    """

    def __init__(self, comm: Any) -> None:
        self._count, self._window = 0, None
        if comm is not None:
            mpi = sys.modules["mpi4py.MPI"]
            self._window = mpi.Win.Allocate(8, 8, comm=comm)
            self._window.Lock_all(mpi.MODE_NOCHECK)
            self._window.Put(np.zeros(1, np.int64), comm.rank)
            self._window.Flush(comm.rank)
            comm.Barrier()

    def take(self, count: int) -> int:
        if self._window is None:
            self._count += count
            return self._count - count
        before = np.zeros(1, np.int64)
        self._window.Fetch_and_op(np.array([count], np.int64), before, 0)
        self._window.Flush(0)
        return int(before[0])

    def free(self) -> None:
        if self._window is not None:
            self._window.Unlock_all()
            self._window.Free()


def _world() -> Any:
    if "mpi4py.MPI" not in sys.modules and not launch.launched():
        return None
    try:
        from mpi4py import MPI
    except ImportError as error:
        raise SetupError("running under mpirun needs mpi4py: install it, or run without mpirun.") from error
    return MPI.COMM_WORLD


def _portable(error: BaseException, rank: int) -> BaseException:
    """The error as every rank will raise it."""
    if isinstance(error, KeyboardInterrupt):
        return Interrupted()
    if isinstance(error, FemshellError):
        return pickle.loads(pickle.dumps(error))
    # PETSc wraps what its callbacks raise.
    while error.__cause__ is not None:
        error = error.__cause__
    return SolverError(f"rank {rank} failed ({type(error).__name__}: {error}).")


@contextmanager
def _deferred_interrupt() -> Iterator[None]:
    ours = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not ours or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, lambda *_: _interrupt.set())
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        _interrupt.clear()
