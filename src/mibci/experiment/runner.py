"""Doing one job's missing folds."""

import math
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing

from mibci.experiment.loggers.base import logger_of
from mibci.experiment.plan import Plan
from mibci.experiment.workers.sharing import WORKER_BYTES as WORKER_BYTES
from mibci.experiment.workers.sharing import Sharing
from mibci.parallel import spawned_workers
from mibci.results.run import Run

# Writing the tables may take this share of the fitting time. Only folds of a fraction of a second ever wait for it.
PUBLISHING_SHARE = 0.1


def missing_folds(plan: Plan) -> list[int]:
    """Those that a process is at, or died at, come last: a fold that exhausts the memory must not block the rest."""
    claimed = set(plan.run.claimed())
    return sorted((index for index in plan.share if not plan.run.record(index)), key=claimed.__contains__)


def run_plan(plan: Plan, advance: Callable[[], None] = lambda: None) -> None:
    """Fit each missing fold and store it at once. Processes that run the same job divide its folds between them."""
    publisher = _Publisher(plan.run)
    logger = logger_of(plan.job)
    with plan.job.callbacks.around_job(plan, run_plan), logger.logging(plan) as log_fold, spawned_workers() as workers:
        sharing = Sharing(plan, workers)
        try:
            while missing := missing_folds(plan):
                with closing(_fit_and_store(plan.run, sharing, missing)) as stored:
                    for index in stored:
                        publisher.after_fold(index)
                        log_fold(index)
                        advance()
                for index in missing_folds(plan)[:1]:
                    with plan.run.claim(index, wait=True):  # Another process has it: wait, and see if it succeeded.
                        pass
        finally:
            plan.run.publish()
        plan.run.tidy()


def _fit_and_store(run: Run, sharing: Sharing, indices: list[int]) -> Generator[int, None, None]:
    """Do those of the folds that no other process is doing, and yield each when it is stored."""
    claims: dict[int, ExitStack] = {}

    def unclaimed() -> Iterator[int]:
        for index in indices:
            claims[index] = ExitStack()
            if claims[index].enter_context(run.claim(index)) and run.record(index) is None:
                yield index
            else:
                claims.pop(index).close()

    try:
        with closing(sharing.records(unclaimed())) as records:
            for index, record in records:
                run.store(index, record)
                claims.pop(index).close()
                yield index
    finally:
        for held in claims.values():
            held.close()


class _Publisher:
    def __init__(self, folder: Run) -> None:
        self._folder, self._cost, self._fitting = folder, 0.0, 0.0

    def after_fold(self, index: int) -> None:
        record = self._folder.record(index)
        self._fitting += (record and record.fit_seconds) or math.inf
        if self._fitting * PUBLISHING_SHARE >= self._cost:
            began = time.monotonic()
            self._folder.publish()
            self._cost, self._fitting = time.monotonic() - began, 0.0
