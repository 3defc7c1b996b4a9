"""The logger that adds nothing to the study folder's CSV files, and the base of those that do."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from mibci.analysis.comparison.grouping import group_by
from mibci.console import warn
from mibci.errors import InputError, describe
from mibci.experiment.job import Job
from mibci.experiment.plan import Plan
from mibci.storage.digest import digest


class Logger:
    """The base of all loggers. By itself it adds nothing to the CSV files of the study folder.

    A subclass overrides ``logging``, and ``check`` if it has settings. It may declare ``argument_kinds``, as a
    ``mibci.parts.Part`` does.
    """

    def check(self) -> None:
        """Raise InputError for bad settings, before any job starts."""

    @contextmanager
    def logging(self, plan: Plan) -> Iterator[Callable[[int], None]]:
        """Lasts for one job. Yields the function that is called with each fold's index once it is stored.

        Parameters
        ----------
        plan : Plan
            The job with its data. ``plan.job.config`` has its settings, and ``plan.run`` its stored results.
        """
        yield lambda index: None

    def after_sweep(self, plans: Sequence[Plan]) -> None:
        """Is called once all jobs of a command have ended, with those that have this logger and study folder."""


def close_loggers(plans: Sequence[Plan]) -> None:
    """Call ``after_sweep`` for these jobs. The results are stored by then, so an error in it is only a warning."""
    for same in group_by(plans, lambda plan: digest(plan.job.config["logger"], str(plan.job.out))).values():
        try:
            logger_of(same[0].job).after_sweep(same)
        except Exception as error:
            if same[0].job.debug:
                raise
            warn(f"The jobs are logged, but their comparison is not. {describe(error)}")


def logger_of(job: Job) -> Logger:
    """The job's logger. One of Lightning's belongs to each fold's training, and the job then has the plain one."""
    logger = job.make_logger() or Logger()
    if not isinstance(logger, Logger):
        raise InputError(
            f"The logger config makes a {type(logger).__name__}.\n"
            "Name a logger of Lightning's, or a subclass of mibci.experiment.loggers.Logger."
        )
    return logger
