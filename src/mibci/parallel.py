"""Small tasks on several cores at once, in processes of one thread each.

A fit or a file is too small for a thread pool to help with, and idle pool threads spin, which slows a busy machine
many times over. Forked workers start in milliseconds with everything imported. Where a fork is unsafe, workers are
spawned, which takes seconds, and are then kept for later work. The death of one harms no other.
"""

import ctypes
import gc
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from functools import lru_cache
from multiprocessing.connection import wait
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import psutil
from threadpoolctl import ThreadpoolController

from mibci.errors import check_choice, describe

Task = TypeVar("Task")
Result = TypeVar("Result")
_PR_SET_PDEATHSIG = 1
_SPAWNED_ENVIRONMENT = {
    **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"),
    # Otherwise glibc hands each step's tensors back to the system, and faults them in again.
    "MALLOC_MMAP_THRESHOLD_": str(32 * 2**20),
    "MALLOC_TRIM_THRESHOLD_": str(256 * 2**20),
}
_kept: "ContextVar[SpawnedWorkers | None]" = ContextVar("spawned workers", default=None)
_to_parent: ContextVar[Any] = ContextVar("connection to the parent")


class Seat(NamedTuple):
    """The place of one worker: its ``number`` on a ``gpu``, which is named as in ``CUDA_VISIBLE_DEVICES``."""

    number: int
    gpu: str | None = None


class SpawnError(RuntimeError):
    """A spawned worker could not be made ready for its tasks."""


@dataclass(frozen=True)
class Killed:
    """Stands for the result of a task whose process died. A negative ``status`` is the number of a signal."""

    status: int | None


def usable_cores() -> int:
    """The cores that this process may use, which Slurm, taskset or OMP_NUM_THREADS can make fewer than there are."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    limits = (os.environ.get(name, "") for name in ("SLURM_CPUS_PER_TASK", "OMP_NUM_THREADS"))
    with suppress(OSError, ValueError):  # A container's quota; it reads "max" when there is none.
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        cores = min(cores, max(round(int(quota) / int(period)), 1))
    return min([cores, *(int(limit) for limit in limits if limit.isdigit() and int(limit))])


def can_spawn() -> bool:
    """Whether this process may have workers at all."""
    return not multiprocessing.current_process().daemon


def can_fork() -> bool:
    """Only on Linux do the numerical libraries survive a fork. ``MIBCI_START_METHOD=spawn`` forbids it there too."""
    method = check_choice("MIBCI_START_METHOD", os.environ.get("MIBCI_START_METHOD") or "fork", ("fork", "spawn"))
    return sys.platform == "linux" and method == "fork" and can_spawn()


def can_fork_fits(own_code: bool = False) -> bool:
    """Whether forked workers can fit models, which CUDA does not survive once it has started.

    Lightning starts it wherever there is a GPU, even to train on the CPU, and the user's ``own_code`` may have.
    """
    if not can_fork() or (torch := sys.modules.get("torch")) is None:
        return can_fork()
    has_lightning = not {"lightning", "pytorch_lightning"}.isdisjoint(sys.modules)
    return not ((own_code or has_lightning or torch.cuda.is_initialized()) and torch.cuda.is_available())


def affordable_workers(bytes_each: float, running: int = 0) -> int:
    """One for each usable core, or fewer if memory is short. Those that are ``running`` have theirs already."""
    count = running + int(psutil.virtual_memory().available / max(bytes_each, 1))
    if (allotted := os.environ.get("SLURM_MEM_PER_NODE", "")).isdigit() and int(allotted):
        count = min(count, int(int(allotted) * 2**20 / max(bytes_each, 1)) - 1)  # One share is this process's own.
    return max(min(usable_cores(), count), 1)


@lru_cache(maxsize=1)
def _thread_pools(n_modules: int) -> ThreadpoolController:
    """Finding the loaded libraries is slow, so it is done again only after an import."""
    return ThreadpoolController()


@contextmanager
def threads(count: int) -> Iterator[None]:
    """Hold the numerical libraries that are loaded to ``count`` threads."""
    torch = sys.modules.get("torch")
    before = torch.get_num_threads() if torch else 0
    with _thread_pools(len(sys.modules)).limit(limits=count):
        try:
            if torch:
                torch.set_num_threads(count)
            yield
        finally:
            if torch:
                torch.set_num_threads(before)


def forked_map(
    function: Callable[[Task], Result], tasks: Iterable[Task], count: int
) -> Generator[tuple[Task, Result | Killed], None, None]:
    """Each task with its result, as they finish. A task is taken from ``tasks`` only when a worker is free for it.

    Tasks and results must be picklable; ``function`` need not be. An exception in it is raised again here.
    """
    workers: dict[Seat, _Worker] = {}
    seats = [Seat(number) for number in range(count)]

    def worker_at(seat: Seat) -> _Worker:
        if seat not in workers or workers[seat].stopped:
            workers[seat] = _Worker(multiprocessing.get_context("fork").Process, _serve_forked, function)
        return workers[seat]

    try:
        with threads(1):
            yield from _share_out(worker_at, tasks, lambda: seats, lambda *_: None)
    finally:
        for worker in workers.values():
            worker.stop()


class SpawnedWorkers:
    """Fresh interpreters, which wait for more work once they have imported their libraries. See ``spawned_workers``.

    Attributes
    ----------
    seconds_without : float
        The time spent on work that they could have shared, by which their user tells when starting them will pay.
    """

    def __init__(self) -> None:
        self._workers: dict[Seat, _Worker] = {}
        self.seconds_without = 0.0

    @property
    def running(self) -> int:
        return sum(not worker.stopped for worker in self._workers.values())

    def map(
        self,
        setup: bytes,
        tasks: Iterable[Task],
        seats: Callable[[], Sequence[Seat]],
        observe: Callable[[Seat, Any], None] = lambda *_: None,
    ) -> Generator[tuple[Task, Any], None, None]:
        """Each task with its result or ``Killed``, as ``forked_map`` gives them.

        Parameters
        ----------
        setup : bytes
            A pickled callable. Each worker calls it once, and it returns the function for the tasks.
        tasks : iterable
        seats : callable
            Gives the seats that may have a task now. It is asked again after each call of ``observe``.
        observe : callable, optional
            Is given a worker's seat with each result, and with whatever the function passes to ``tell_parent``.

        Raises
        ------
        SpawnError
            If a worker fails or dies in ``setup``.
        """
        # Unlike the standard library's spawn, loky's does not run the user's script again, and takes an environment.
        from joblib.externals.loky.backend.process import LokyProcess

        def worker_at(seat: Seat) -> _Worker:
            if seat not in self._workers or self._workers[seat].stopped:
                own = {} if seat.gpu is None else {"CUDA_VISIBLE_DEVICES": seat.gpu}
                self._workers[seat] = _Worker(LokyProcess, _serve_spawned, env=_SPAWNED_ENVIRONMENT | own)
                self._workers[seat].setup = setup
            return self._workers[seat]

        gpus = {seat.gpu for seat in seats()}
        self.stop(seat for seat, worker in self._workers.items() if seat.gpu not in gpus or worker.has_died)
        for worker in self._workers.values():
            worker.setup = setup
        yield from _share_out(worker_at, tasks, seats, observe)

    def stop(self, seats: Iterable[Seat] | None = None) -> None:
        """End the workers at these seats, or all, and wait until their memory is free."""
        stopping = [self._workers.pop(seat) for seat in list(self._workers if seats is None else seats)]
        for worker in stopping:
            worker.stop()
        for worker in stopping:
            worker.join()


@contextmanager
def spawned_workers() -> Iterator[SpawnedWorkers]:
    """Workers that last until the outermost such block ends. None starts before it has a task."""
    if workers := _kept.get():
        yield workers
        return
    token = _kept.set(workers := SpawnedWorkers())
    try:
        yield workers
    finally:
        _kept.reset(token)
        workers.stop()


def tell_parent(value: Any) -> None:
    """From within a spawned worker's task, pass a value to the ``observe`` of ``SpawnedWorkers.map``."""
    _to_parent.get().send(("note", value))


def _share_out(
    worker_at: "Callable[[Seat], _Worker]",
    tasks: Iterable[Task],
    seats: Callable[[], Sequence[Seat]],
    observe: Callable[[Seat, Any], None],
) -> Generator[tuple[Task, Any], None, None]:
    waiting, busy = iter(tasks), dict[Seat, tuple[_Worker, Task]]()

    def hand_out() -> None:
        free = [seat for seat in seats() if seat not in busy]
        # All are started before the first is sent its task, which may have to wait for it.
        started = {seat: (worker_at(seat), task) for seat, task in zip(free, waiting, strict=False)}
        busy.update(started)
        for worker, task in started.values():
            worker.send(task)

    try:
        hand_out()
        while busy:
            ready = wait([worker.connection for worker, _ in busy.values()], timeout=1)  # Windows holds Ctrl-C back.
            for seat, (worker, task) in [item for item in busy.items() if item[1][0].connection in ready]:
                kind, value = worker.receive()
                if kind == "result":
                    del busy[seat]
                if kind != "ready":
                    observe(seat, value)
                    hand_out()
                if kind == "result":
                    yield task, value
    finally:
        for worker, _ in busy.values():
            worker.stop()


class _Worker:
    def __init__(self, process: Callable[..., Any], target: Callable[..., None], *given: Any, **options: Any) -> None:
        self.connection, theirs = multiprocessing.Pipe()
        self.setup: bytes | None = None  # It goes with the next task.
        self._is_ready = True
        self._process = process(target=target, args=(theirs, os.getpid(), *given), **options)
        self._process.start()
        theirs.close()

    @property
    def stopped(self) -> bool:
        return self.connection.closed

    @property
    def has_died(self) -> bool:
        return self._process.exitcode is not None

    def send(self, task: Any) -> None:
        self._is_ready = self.setup is None
        with suppress(ConnectionError):  # It has died, which ``receive`` reports.
            self.connection.send((self.setup, task))
        self.setup = None

    def receive(self) -> tuple[str, Any]:
        """A ``result``, a ``note``, or the word that it is ``ready``."""
        try:
            kind, value = self.connection.recv()
        except (EOFError, ConnectionError):
            self.join()
            self.connection.close()
            kind, value = "result", Killed(self._process.exitcode)
        if kind != "ready" and not self._is_ready:
            cause = describe(value) if kind == "error" else f"It ended with exit status {value.status}."
            raise SpawnError(cause)
        if kind == "error":
            raise value
        self._is_ready = True
        return kind, value

    def stop(self) -> None:
        """It is reaped by ``join``, with the next start, or at exit: its memory takes a while to unmap."""
        if not self.has_died:
            with suppress(psutil.NoSuchProcess):
                psutil.Process(self._process.pid).kill()
        self.connection.close()

    def join(self) -> None:
        self._process.join()


def _serve_forked(connection: Any, parent: int, function: Callable[[Any], Any]) -> None:
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    if os.getppid() != parent:
        return
    # A progress bar may have held the lock of the parent's streams at the moment of the fork.
    sys.stdout, sys.stderr = (os.fdopen(number, "w", buffering=1, closefd=False) for number in (1, 2))
    os.environ["OMP_NUM_THREADS"] = "1"
    gc.freeze()  # Collecting the inherited objects would be slow, and would copy their pages.
    _serve(connection, function)


def _serve_spawned(connection: Any, parent: int) -> None:
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    gc.set_threshold(100_000, 50, 10)  # The libraries make a million objects that never die.
    for stream in filter(None, (sys.stdout, sys.stderr)):
        stream.reconfigure(line_buffering=True)  # type: ignore[union-attr]
    _to_parent.set(connection)
    _serve(connection, None)


def _end_with(parent: int) -> None:
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        # Windows gives an orphan no other parent.
        while os.getppid() == parent and process.is_running():
            time.sleep(0.2)
    os._exit(1)


def _serve(connection: Any, function: Any) -> None:
    # Ctrl-C and a scheduler's warnings reach the whole process group. The parent acts on them for all.
    for name in ("SIGINT", "SIGTERM", "SIGUSR1", "SIGUSR2"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    with suppress(OSError):  # When memory runs out, Linux should take a worker and spare the parent.
        Path("/proc/self/oom_score_adj").write_text("500")
    with suppress(EOFError, ConnectionError):  # The parent has gone.
        while True:
            setup, task = connection.recv()
            try:
                if setup is not None:
                    function = pickle.loads(setup)()
                    connection.send(("ready", None))
                # Lightning turns this on. Without a GPU, it has torch search for the driver at every optimizer step.
                os.environ["PYTORCH_NVML_BASED_CUDA_CHECK"] = "0"
                connection.send(("result", function(task)))
            except BaseException as error:
                portable = _portable(error)
                portable.add_note("In a worker:\n" + "".join(traceback.format_tb(error.__traceback__)))
                connection.send(("error", portable))


def _portable(error: BaseException) -> BaseException:
    try:
        return pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(f"{type(error).__name__}: {error}")
