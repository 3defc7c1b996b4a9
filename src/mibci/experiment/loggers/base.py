"""The logger that adds nothing to the study folder's CSV files, and the base of those that do."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from mibci.experiment.plan import Plan


class Logger:
    def check(self) -> None:
        """Raise InputError for bad settings, before any job starts."""

    @contextmanager
    def logging(self, plan: Plan) -> Iterator[Callable[[int], None]]:
        """Lasts for one job. Yields the function that is called with each fold's index once it is stored."""
        yield lambda index: None
