"""Small tasks on several cores at once, in forked processes of one thread each.

A fit or a file is too small for a thread pool to help with, and idle pool threads spin, which slows a busy machine
many times over. Forked workers start in milliseconds with everything imported, and the death of one harms no other.
"""

import ctypes
import gc
import multiprocessing
import os
import pickle
import signal
import sys
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

Task = TypeVar("Task")
Result = TypeVar("Result")
_PR_SET_PDEATHSIG = 1
_NO_TASK: Any = object()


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


def can_fork() -> bool:
    """Only on Linux do the numerical libraries survive a fork."""
    return sys.platform == "linux" and not multiprocessing.current_process().daemon


def affordable_workers(bytes_each: float) -> int:
    """One for each usable core, or fewer if memory is short."""
    with suppress(OSError, StopIteration):
        lines = Path("/proc/meminfo").read_text().splitlines()
        available = 1024 * int(next(line for line in lines if line.startswith("MemAvailable")).split()[1])
        return max(min(usable_cores(), int(available / max(bytes_each, 1))), 1)
    return usable_cores()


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
    waiting, busy = iter(tasks), dict[Connection, tuple[_Worker, Task]]()
    workers: list[_Worker] = []

    def hand_out(worker: "_Worker | None") -> None:
        if (task := next(waiting, _NO_TASK)) is not _NO_TASK:
            if worker is None:
                workers.append(worker := _Worker(function))
            worker.send(task)
            busy[worker.connection] = worker, task

    try:
        with threads(1):
            for _ in range(count):
                hand_out(None)
            while busy:
                ready: Any = wait(list(busy))[0]
                worker, task = busy.pop(ready)
                result = worker.receive()
                hand_out(None if isinstance(result, Killed) else worker)
                yield task, result
    finally:
        for worker in workers:
            worker.stop()


class _Worker:
    def __init__(self, function: Callable[[Any], Any]) -> None:
        context = multiprocessing.get_context("fork")
        self.connection, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(function, theirs, os.getpid()))
        self._process.start()
        theirs.close()

    def send(self, task: Any) -> None:
        with suppress(BrokenPipeError):  # It has died, which ``receive`` reports.
            self.connection.send(task)

    def receive(self) -> Any:
        try:
            result, error = self.connection.recv()
        except (EOFError, ConnectionResetError):
            self._process.join()
            return Killed(self._process.exitcode)
        if error:
            raise error
        return result

    def stop(self) -> None:
        self._process.kill()  # It is reaped with the next start, or at exit: its memory takes a while to unmap.
        self.connection.close()


def _serve(function: Callable[[Any], Any], connection: Connection, parent: int) -> None:
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    if os.getppid() != parent:
        return
    # Ctrl-C and a scheduler's warnings reach the whole process group. The parent acts on them for all.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1, signal.SIGUSR2):
        signal.signal(number, signal.SIG_IGN)
    # A progress bar may have held the lock of the parent's streams at the moment of the fork.
    sys.stdout, sys.stderr = (os.fdopen(number, "w", buffering=1, closefd=False) for number in (1, 2))
    # Lightning turns the second on. Without a GPU, it has torch search for the driver at every optimizer step.
    os.environ.update(OMP_NUM_THREADS="1", PYTORCH_NVML_BASED_CUDA_CHECK="0")
    with suppress(OSError):  # When memory runs out, the system should take a worker and spare the parent.
        Path("/proc/self/oom_score_adj").write_text("500")
    gc.freeze()  # Collecting the inherited objects would be slow, and would copy their pages.
    while True:
        task = connection.recv()
        try:
            connection.send((function(task), None))
        except BaseException as error:
            connection.send((None, _portable(error)))


def _portable(error: BaseException) -> BaseException:
    try:
        return pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(f"{type(error).__name__}: {error}")
