"""Doing one job's missing folds."""

import time
from collections.abc import Callable

from mibci.experiment.folder import RunFolder
from mibci.experiment.loggers import Logger
from mibci.experiment.plan import Plan

# Writing the tables may take at most this share of the time. Only folds of a few milliseconds ever wait for it.
PUBLISHING_SHARE = 0.05


def missing_folds(plan: Plan) -> list[int]:
    """Those that a process is at, or died at, come last: a fold that exhausts the memory must not block the rest."""
    claimed = set(plan.folder.claimed())
    return sorted((index for index in plan.share if not plan.folder.record(index)), key=claimed.__contains__)


def run_plan(plan: Plan, advance: Callable[[], None] = lambda: None) -> None:
    """Fit each missing fold and store it at once. Processes that run the same job divide its folds between them."""
    folder, publisher = plan.folder, _Publisher(plan.folder)
    logger: Logger = plan.job.build("logger", Logger)
    with logger.logging(plan) as log_fold:
        try:
            for wait in (False, True):
                for index in missing_folds(plan):
                    with folder.claim(index, wait) as ours:
                        if not ours:
                            continue
                        if folder.record(index) is None:
                            folder.store(
                                index, plan.fitter.record(plan.folds[index], folder.info["folds"][index]["digest"])
                            )
                    publisher.publish_if_due()
                    log_fold(index)
                    advance()
        finally:
            folder.publish()
        folder.tidy()


class _Publisher:
    def __init__(self, folder: RunFolder) -> None:
        self._folder, self._due = folder, 0.0

    def publish_if_due(self) -> None:
        if (began := time.monotonic()) >= self._due:
            self._folder.publish()
            self._due = began + (time.monotonic() - began) / PUBLISHING_SHARE
