"""What one process does with a fold, and how a process that did not plan the job comes to know it."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from mibci.data.dataset import Dataset
from mibci.data.fold import Fold
from mibci.errors import InputError
from mibci.experiment.job import Job
from mibci.experiment.keeping import MOST_BYTES, Keeper
from mibci.experiment.plan import Plan, dataset_key, open_dataset
from mibci.experiment.workers.gpus import Gauge
from mibci.models.base import FoldOutput
from mibci.parallel import tell_parent
from mibci.results.record import Record

# Writing the history of a fold that is still training may take this share of its time.
HISTORY_SHARE = 0.02
# In a spawned worker, the data set of its latest job, which the next job of a sweep mostly shares.
_opened: dict[str, Dataset] = {}


def fit_fold(plan: Plan, index: int, fold: Fold, after_epoch: Callable[[], None] = lambda: None) -> Record:
    """The record of the fold at this place in the run. It writes the fold's model and history, but not the record."""
    job, run = plan.job, plan.run
    # Nothing tells whether an object from Python is the one that saved a checkpoint.
    resume_every = None if job.objects.keys() & {"model", "trainer"} else job.config.get("resume_every")
    # Most fits of a shipped model end within a second, before anyone could look. The user's own code is being watched.
    least, last, cost = 0.0 if job.code else 1.0, time.monotonic(), 0.0

    def on_epoch(history: list[dict[str, float]]) -> None:
        nonlocal last, cost
        after_epoch()
        if (now := time.monotonic()) - last >= max(cost / HISTORY_SHARE, least):
            run.store_history(index, history)
            last, cost = time.monotonic(), time.monotonic() - now

    output = FoldOutput(
        folder=run.training_folder(index), run=plan.path.name, resume_every=resume_every, on_epoch=on_epoch
    )
    share = MOST_BYTES / len(run.info["folds"]) if job.save_models == "auto" else None
    keeper = Keeper(run.model_file(index), share) if job.save_models else None
    return plan.fitter.record(fold, run.info["folds"][index]["digest"], output, keeper)


@dataclass(frozen=True)
class Assignment:
    """A job for a spawned worker. Calling it there gives the function that fits an ``(index, fold)``.

    Parameters
    ----------
    job : Job
    path : Path
        Where its run must lie.
    listings : list
        Those of its data set; see ``open_dataset``.
    gauge : Gauge, optional
        For a worker on a GPU.
    """

    job: Job
    path: Path
    listings: list[Any]
    gauge: Gauge | None

    def __call__(self) -> Callable[[tuple[int, Fold]], Record]:
        job = replace(self.job)  # A new one, which hashes the user's code as it is now.
        _ = job.code
        if (key := dataset_key(job)) not in _opened or "data" in job.objects:
            _opened.clear()
            _opened[key] = open_dataset(job, quiet=True, listings=self.listings)
        plan = Plan(job, _opened[key], 0 if self.gauge else None)
        if plan.path != self.path:
            raise InputError("It does not find the same data and code as this process.")
        plan.fitter.load()
        return partial(_fit_on_gpu, plan, self.gauge) if self.gauge else lambda task: fit_fold(plan, *task)


def _fit_on_gpu(plan: Plan, gauge: Gauge, task: tuple[int, Fold]) -> Record:
    """The parent hears of the fold's memory after its first epoch, and can then start others beside it."""
    report = cache(lambda: tell_parent(gauge.read()))
    record = fit_fold(plan, *task, after_epoch=report)
    if record.ok:
        report()
        gauge.release()
    return record
