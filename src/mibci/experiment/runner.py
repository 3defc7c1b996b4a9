"""Doing one job's missing folds."""

import math
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing

from mibci.experiment.folder import RunFolder
from mibci.experiment.loggers import Logger
from mibci.experiment.plan import Plan
from mibci.experiment.record import Record
from mibci.parallel import Killed, affordable_workers, can_fork, forked_map, usable_cores

# Writing the tables may take this share of the fitting time. Only folds of a fraction of a second ever wait for it.
PUBLISHING_SHARE = 0.1
# The memory that must be free for each worker that is started unasked.
WORKER_BYTES = 1.5e9


def missing_folds(plan: Plan) -> list[int]:
    """Those that a process is at, or died at, come last: a fold that exhausts the memory must not block the rest."""
    claimed = set(plan.folder.claimed())
    return sorted((index for index in plan.share if not plan.folder.record(index)), key=claimed.__contains__)


def run_plan(plan: Plan, advance: Callable[[], None] = lambda: None) -> None:
    """Fit each missing fold and store it at once. Processes that run the same job divide its folds between them."""
    publisher = _Publisher(plan.folder)
    logger: Logger = plan.job.build("logger", Logger)
    with logger.logging(plan) as log_fold:
        try:
            while missing := missing_folds(plan):
                with closing(_fit_and_store(plan, missing)) as stored:
                    for index in stored:
                        publisher.after_fold(index)
                        log_fold(index)
                        advance()
                for index in missing_folds(plan)[:1]:
                    with plan.folder.claim(index, wait=True):  # Another process has it: wait, and see if it succeeded.
                        pass
        finally:
            plan.folder.publish()
        plan.folder.tidy()


def _fit_and_store(plan: Plan, indices: list[int]) -> Generator[int, None, None]:
    """Do those of the folds that no other process is doing, and yield each when it is stored."""
    folder, folds, fitter = plan.folder, plan.folds, plan.fitter
    digests = [fold["digest"] for fold in folder.info["folds"]]
    claims: dict[int, ExitStack] = {}

    def unclaimed() -> Iterator[int]:
        for index in indices:
            claims[index] = ExitStack()
            if claims[index].enter_context(folder.claim(index)) and folder.record(index) is None:
                yield index
            else:
                claims.pop(index).close()

    def fit(index: int) -> Record:
        return fitter.record(folds[index], digests[index])

    fitter.load()
    count = _worker_count(plan)
    records = forked_map(fit, unclaimed(), count) if count else ((index, fit(index)) for index in unclaimed())
    try:
        for index, record in records:
            folder.store(index, _killed(digests[index], record) if isinstance(record, Killed) else record)
            claims.pop(index).close()
            yield index
    finally:
        records.close()
        for held in claims.values():
            held.close()


def _worker_count(plan: Plan) -> int:
    """How many forked processes fit the folds; 0 fits them in this one.

    It depends on all of the run's folds and not on those that are missing, as a resumed fold must get the number of
    threads, and so the rounding, that it would have had.
    """
    import torch

    job, wanted = plan.job, plan.job.config["workers"]
    # CUDA does not survive a fork, and Lightning touches it wherever there is a GPU, even to train on the CPU.
    if not can_fork() or wanted == 1 or (job.trains and torch.cuda.is_available()):
        return 0
    if wanted is not None:
        return wanted
    count, n_folds = affordable_workers(WORKER_BYTES), len(plan.folds)
    # With few folds for many cores, threads are the better use of them. A notebook's own objects may not fork safely.
    return count if usable_cores() > 1 and n_folds >= max(2, usable_cores() / 4) and "model" not in job.objects else 0


def _killed(digest: str, death: Killed) -> Record:
    if death.status == -9:
        return Record(digest=digest, reason="Killed by the system, most likely out of memory. Try fewer workers.")
    return Record(digest=digest, reason=f"Its process crashed, with exit status {death.status}.")


class _Publisher:
    def __init__(self, folder: RunFolder) -> None:
        self._folder, self._cost, self._fitting = folder, 0.0, 0.0

    def after_fold(self, index: int) -> None:
        record = self._folder.record(index)
        self._fitting += (record and record.fit_seconds) or math.inf
        if self._fitting * PUBLISHING_SHARE >= self._cost:
            began = time.monotonic()
            self._folder.publish()
            self._cost, self._fitting = time.monotonic() - began, 0.0
