"""The MPI ranks that share a job. Without MPI the team has one member.

Ranks synchronise in `Team.exchange`. A rank that fails inside `Team.together` joins the next exchange with its
error in place of a value. So every rank raises that error, and none is left waiting.
"""

import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from femshell.runtime import launch, progress
from femshell.runtime.errors import FemshellError, Interrupted, SetupError, SolverError, translated

# MPI waits by spinning, which takes the core from a rank that works. We sleep this long between looks for a message.
_POLL_SECONDS = 0.002
# Most waits are shorter than this, and sleeping would only lengthen them.
_SPIN_SECONDS = 0.02
# Ranks that meet the same error in the same call report it within this time of one another.
_FAILURE_TIMEOUT_SECONDS = 2.0
# On an abort the launcher drops any output that it has not forwarded yet, so it is given this long.
_FORWARDING_SECONDS = 0.2
# This is the MPI tag of a rank's report that it failed. Any number that no other message uses would do.
_FAILURE_TAG = 911
# An error gets this attribute once all ranks raise it, so that it is not sent round again.
_ON_ALL_RANKS = "_femshell_shared"

_interrupt = threading.Event()


def check_interrupt() -> None:
    """Raise if Ctrl-C or SIGTERM came during `deferred_interrupt`. Long loops call this; it is not collective."""
    if _interrupt.is_set():
        raise Interrupted


def interrupt_pending() -> bool:
    """Whether this rank has seen Ctrl-C, for distributed solves that must agree on when to stop."""
    return _interrupt.is_set()


def abort_if_stranded(comm: Any, error: BaseException | None) -> None:
    """Abort the job if an unforeseen error made this rank leave a distributed solve that the others are still in.

    They are then inside PETSc or MPI, where no message reaches them. Our own errors need no abort, because all
    ranks raise them at once.
    """
    if comm.size == 1 or not isinstance(error, Exception) or isinstance(error, FemshellError):
        return
    requests = [comm.isend(None, rank, _FAILURE_TAG) for rank in range(comm.size)]
    requests += [comm.irecv(source=rank, tag=_FAILURE_TAG) for rank in range(comm.size)]
    all_failed = _wait_until(lambda: all(request.Test() for request in requests), _FAILURE_TIMEOUT_SECONDS)
    if not all_failed:
        progress.note(f"femshell: {_for_all_ranks(error, comm.rank)} With -o, the same command resumes.")
        time.sleep(_FORWARDING_SECONDS)
        comm.Abort(1)


class Team:
    """The ranks of `comm`, which are by default all those that were launched."""

    def __init__(self, comm: Any = None) -> None:
        self.comm = _world() if comm is None else comm
        self.rank: int = self.comm.rank if self.comm else 0
        self.size: int = self.comm.size if self.comm else 1

    @classmethod
    def alone(cls) -> "Team":
        """This rank by itself."""
        team = cls.__new__(cls)
        team.comm = None
        team.rank = 0
        team.size = 1
        return team

    @property
    def leads(self) -> bool:
        """Whether this is the rank that prints and saves."""
        return self.rank == 0

    def exchange[T](self, value: T) -> list[T]:
        """Every rank's value, in the order of the ranks. It is collective, and raises on all if one has failed."""
        if self.size == 1:
            return [value]
        values = []
        for their_value, their_error in self._allgather(value, error=None):
            if their_error is not None:
                setattr(their_error, _ON_ALL_RANKS, True)
                raise their_error
            values.append(their_value)
        return values

    def map[T, R](self, work: Callable[[T], R], items: Sequence[T]) -> list[R]:
        """Share the items evenly, run `work` on each, and give all results to all ranks. It is collective."""
        with self._sharing_errors():
            mine = [work(item) for item in items[self.rank :: self.size]]
        results: list[Any] = [None] * len(items)
        for rank, share in enumerate(self.exchange(mine)):
            results[rank :: self.size] = share
        return results

    def lead[R](self, work: Callable[[], R]) -> R:
        """Run `work` on the leading rank and give all ranks its result. It is collective."""
        with self._sharing_errors():
            result: Any = work() if self.leads else None
        return self.exchange(result)[0]

    def deal[T, R](
        self, work: Callable[[T], R], items: Sequence[T], done: dict[int, R], light: Callable[[R], R] | None = None
    ) -> None:
        """Hand each item to the next free rank, and put its result into `done`, by index, on all ranks.

        If results are large, give `light`, which makes a small copy of one. Only the leading rank then gets the
        whole results, and the others get the copies.

        It is collective. After an error or Ctrl-C no new item is started, and `done` holds what was finished.
        """
        # An earlier failure of any rank must be raised before the queue's own collective calls.
        self.exchange(None)
        queue = _WorkQueue(self, len(items))
        failure: BaseException | None = None
        try:
            while (index := queue.take()) is not None:
                check_interrupt()
                done[index] = work(items[index])
        except (Exception, KeyboardInterrupt) as error:
            failure = error
            queue.take(cancel=True)
        for share in self._collect(done, light):
            done.update(share)
        queue.close()
        with self.together():
            if failure is not None:
                raise failure

    @contextmanager
    def together(self) -> Iterator[None]:
        """A collective block that all ranks leave in the same way, and in which Ctrl-C is deferred."""
        with deferred_interrupt():
            with self._sharing_errors():
                yield
            self.exchange(None)

    def _collect[R](self, done: dict[int, R], light: Callable[[R], R] | None) -> list[dict[int, R]]:
        """Every rank's results. With `light`, they are whole on the leading rank only."""
        if light is None or self.size == 1:
            return self.exchange(done)
        copies = self.exchange({index: light(result) for index, result in done.items()})
        whole = self.comm.gather(done, root=0)
        return whole if self.leads else copies

    @contextmanager
    def _sharing_errors(self) -> Iterator[None]:
        """A block whose error is sent to the other ranks, which raise it in their next `exchange`."""
        try:
            yield
        except (Exception, KeyboardInterrupt) as error:
            if self.size == 1 or getattr(error, _ON_ALL_RANKS, False):
                raise
            shared = _for_all_ranks(error, self.rank)
            self._allgather(None, error=shared)
            setattr(shared, _ON_ALL_RANKS, True)
            raise shared from error

    def _allgather(self, value: Any, error: BaseException | None) -> list[tuple[Any, BaseException | None]]:
        # A rank that is early sleeps at this barrier. In `allgather` it would spin.
        _wait_until(self.comm.Ibarrier().Test)
        return list(self.comm.allgather((value, error)))


class _WorkQueue:
    """Hands out the indices below `count`. A thread of rank 0 answers the others, so that rank 0 can work too.

    One-sided MPI would need no thread, but between nodes it waits until rank 0 next calls MPI. Where MPI allows
    no threads, each rank keeps an even share.
    """

    def __init__(self, team: Team, count: int) -> None:
        self._comm: Any = None
        self._server: threading.Thread | None = None
        self._closed = threading.Event()
        if team.size == 1 or not _mpi_allows_threads():
            self._indices = iter(range(team.rank, count, team.size))
            return
        self._indices = iter(range(count))
        self._comm = team.comm.Dup()
        if team.leads:
            self._server = threading.Thread(target=self._serve, daemon=True)
            self._server.start()

    def take(self, cancel: bool = False) -> int | None:
        """The next index, or `None` if none is left. With `cancel`, the queue is emptied first."""
        held_by_another_rank = self._comm is not None and self._server is None
        if held_by_another_rank:
            self._comm.send((self._comm.rank, cancel), dest=0)
            _wait_until(self._comm.iprobe)
            return self._comm.recv()
        if cancel:
            self._indices = iter(())
        return next(self._indices, None)

    def close(self) -> None:
        self._closed.set()
        if self._server is not None:
            self._server.join()
        if self._comm is not None:
            self._comm.Free()

    def _serve(self) -> None:
        while not self._closed.wait(_POLL_SECONDS):
            while self._comm.iprobe():
                rank, cancel = self._comm.recv()
                self._comm.send(self.take(cancel), dest=rank)


def _mpi_allows_threads() -> bool:
    from mpi4py import MPI

    return MPI.Query_thread() == MPI.THREAD_MULTIPLE


def _wait_until(ready: Callable[[], bool], timeout: float = float("inf")) -> bool:
    """Wait without holding a core, and return whether `ready` came true within `timeout` seconds."""
    start = time.monotonic()
    while not ready():
        waited = time.monotonic() - start
        if waited > timeout:
            return False
        if waited > _SPIN_SECONDS:
            time.sleep(_POLL_SECONDS)
    return True


def _world() -> Any:
    """`MPI.COMM_WORLD`, or `None` in a serial run that has not loaded MPI."""
    if "mpi4py.MPI" not in sys.modules and not launch.launched():
        return None
    try:
        return launch.world()
    except ImportError as error:
        raise SetupError("running under mpirun needs mpi4py: install it, or run without mpirun.") from error


def _for_all_ranks(error: BaseException, rank: int) -> BaseException:
    """The error of this rank in a form that can be sent, and as every rank will raise it."""
    error = translated(error)
    if isinstance(error, KeyboardInterrupt):
        return Interrupted()
    if isinstance(error, FemshellError):
        # This rank raises a copy like those that the others receive.
        return pickle.loads(pickle.dumps(error))
    return SolverError(f"rank {rank} failed ({type(error).__name__}: {error}).")


@contextmanager
def deferred_interrupt() -> Iterator[None]:
    """A block in which Ctrl-C and SIGTERM wait for the next `check_interrupt`, and never land in PETSc or a write."""
    with handling([signal.SIGINT, signal.SIGTERM], lambda *_: _interrupt.set()) as outermost:
        try:
            yield
        finally:
            if outermost:
                _interrupt.clear()


@contextmanager
def handling(signals: list[int], handler: Callable[..., None]) -> Iterator[bool]:
    """A block in which `handler` takes those signals that neither the user nor an outer block handles.

    It yields whether it took any.
    """
    previous_handlers = {}
    # Python lets only the main thread set a handler.
    if threading.current_thread() is threading.main_thread():
        for number in signals:
            if signal.getsignal(number) in (signal.default_int_handler, signal.SIG_DFL):
                previous_handlers[number] = signal.signal(number, handler)
    try:
        yield bool(previous_handlers)
    finally:
        for number, previous in previous_handlers.items():
            signal.signal(number, previous)
