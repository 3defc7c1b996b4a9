"""Sharing one job's folds between processes."""

import time
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import replace
from functools import cached_property
from typing import Any

from mibci.console import warn
from mibci.errors import describe
from mibci.experiment.plan import Plan, listings_of
from mibci.experiment.workers.assignment import Assignment, fit_fold
from mibci.experiment.workers.gpus import MOST_PER_GPU, Gauge, Memory, Seating, gpus_for, lacked_room, visible_name
from mibci.parallel import (
    Killed,
    Seat,
    SpawnedWorkers,
    SpawnError,
    affordable_workers,
    can_fork_fits,
    can_spawn,
    forked_map,
    threads,
    usable_cores,
)
from mibci.results.record import Record

# The memory that must be free for each worker that is started unasked. CUDA's libraries double it.
WORKER_BYTES = 1.5e9
# Quick fits are done here until they have taken about as long as spawning workers would.
SPAWN_SECONDS = 3.0

Records = Generator[tuple[int, Record], None, None]


class Sharing:
    """Decides where a job's folds are fitted, and has that done.

    Parameters
    ----------
    plan : Plan
    workers : SpawnedWorkers
        For a GPU, and wherever a fork is unsafe.
    """

    def __init__(self, plan: Plan, workers: SpawnedWorkers) -> None:
        self._plan, self._workers, self._spawning_failed = plan, workers, False

    def records(self, indices: Iterator[int]) -> Records:
        """Each fold's record, as they finish. An index is taken only when a process is free for it.

        A fold that is taken but gets no record is to be offered again: its GPU was crowded, or no worker could start.
        """
        plan = self._plan
        plan.fitter.load()
        if not self._count or self._spawning_failed:
            yield from ((index, self._fit(index)) for index in indices)
        elif not self._gpus and can_fork_fits(own_code=bool(plan.job.code)):
            _ = plan.folds, plan.hardware  # Once, for all workers.
            with closing(forked_map(self._fit, indices, self._count)) as results:
                yield from ((index, self._record(index, result)) for index, result in results)
        else:
            try:
                yield from self._on_gpus(indices) if self._gpus else self._on_cores(indices)
            except SpawnError as error:
                self._spawning_failed = True
                self._workers.stop()
                warn(f"{plan.job.title}: its folds are fitted one at a time, as no worker could be started. {error}")

    @cached_property
    def _gpus(self) -> dict[str, int]:
        """The job's devices, by the names under which workers are given them."""
        devices = gpus_for(self._plan.job) if self._plan.device is None else [self._plan.device]
        return {visible_name(device): device for device in devices}

    @cached_property
    def _count(self) -> int:
        """How many workers fit the folds; 0 fits them in this process.

        It depends on all of the run's folds and not on those that are missing, as a resumed fold must get the number of
        threads, and so the rounding, that it would have had.
        """
        job, n_folds = self._plan.job, len(self._plan.run.info["folds"])
        if not can_spawn() or job.workers == 1:
            return 0
        if job.workers is not None:
            return job.workers
        # A notebook's own objects may not work in another process.
        if usable_cores() == 1 or n_folds < 2 or job.objects.keys() & {"model", "trainer"}:
            return 0
        if self._gpus:
            return affordable_workers(2 * WORKER_BYTES, self._workers.running)
        # Apple's GPU shares the machine's memory. With few folds for many cores, threads are the better use of them.
        if self._plan.hardware.get("gpus") or n_folds < usable_cores() / 4:
            return 0
        return affordable_workers(WORKER_BYTES, self._workers.running)

    def _fit(self, index: int) -> Record:
        return self._record(index, fit_fold(self._plan, index, self._plan.folds[index]))

    def _record(self, index: int, result: Record | Killed, gpu: str | None = None) -> Record:
        """The record as it is stored, with the machine that made it."""
        if isinstance(result, Killed):
            result = Record(digest=self._plan.run.info["folds"][index]["digest"], reason=_cause_of(result))
        hardware = self._plan.hardware
        if self._gpus and hardware.get("gpus"):
            hardware = hardware | {"gpus": [hardware["gpus"][self._gpus[gpu or next(iter(self._gpus))]]]}
        return replace(result, hardware=hardware)

    def _setup(self, gauge: Gauge | None) -> bytes:
        import cloudpickle

        plan = self._plan
        try:
            return cloudpickle.dumps(Assignment(plan.job, plan.path, listings_of(plan.dataset), gauge))
        except Exception as error:
            raise SpawnError(f"Its objects cannot be sent to another process. {describe(error)}") from error

    def _tasks(self, indices: Iterator[int]) -> Iterator[tuple[int, Any]]:
        return ((index, self._plan.folds[index]) for index in indices)

    def _on_cores(self, indices: Iterator[int]) -> Records:
        job, workers, count = self._plan.job, self._workers, self._count
        if job.workers is None and not (job.trains or job.config.get("tune") or workers.running):
            while workers.seconds_without < SPAWN_SECONDS:
                if (index := next(indices, None)) is None:
                    return
                with threads(1):  # The rounding of a worker.
                    began, record = time.monotonic(), self._fit(index)
                workers.seconds_without += time.monotonic() - began
                yield index, record
        setup = self._setup(None)
        if job.workers is None:  # Data from Python is copied to each.
            count = min(count, affordable_workers(WORKER_BYTES + 2 * len(setup), workers.running))
        seats = [Seat(number) for number in range(count)]
        with closing(workers.map(setup, self._tasks(indices), lambda: seats)) as results:
            yield from ((index, self._record(index, result)) for (index, _), result in results)

    @cached_property
    def _seating(self) -> Seating:
        return Seating(list(self._gpus), self._count, self._plan.job.workers or MOST_PER_GPU)

    def _on_gpus(self, indices: Iterator[int]) -> Records:
        seating, workers = self._seating, self._workers
        can_retry, crowded, gpu, retry = seating.can_shrink, set[str](), "", False

        def observe(seat: Seat, value: Memory | Record | Killed) -> None:
            nonlocal gpu, retry
            gpu, reason = str(seat.gpu), value.reason if isinstance(value, Record) else ""
            retry = can_retry and lacked_room(reason)
            if isinstance(value, Memory):
                seating.measure(gpu, value)
            if retry:
                if gpu not in crowded:  # The folds that ran beside it may fail for the same cause.
                    seating.shrink(gpu)
                crowded.add(gpu)
            if retry or "CUDA" in reason:  # After an error of CUDA's, a process cannot use its GPU again.
                workers.stop([seat])

        def seats() -> list[Seat]:
            """Once a GPU is crowded, the running folds finish, and the next call starts afresh with fewer."""
            return [] if crowded else seating.seats()

        with closing(workers.map(self._setup(Gauge()), self._tasks(indices), seats, observe)) as results:
            for (index, _), result in results:
                if not retry:
                    yield index, self._record(index, result, gpu)
        if crowded:
            workers.stop()


def _cause_of(death: Killed) -> str:
    if death.status == -9:
        return "Killed by the system, most likely out of memory. Try fewer workers."
    return f"Its process crashed, with exit status {death.status}."
