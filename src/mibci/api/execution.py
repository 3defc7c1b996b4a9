"""Running jobs from start to end."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from mibci.audit.with_run import RunAudit
from mibci.experiment.job import Job
from mibci.experiment.sweep import Sweep

if TYPE_CHECKING:
    from mibci.experiment.launching import Launcher


def execute(jobs: Sequence[Job], launcher: "Launcher | None" = None, quiet: bool = False) -> Sweep:
    """Check all jobs, then do their missing folds. Raises InputError before anything is fitted or written."""
    sweep = Sweep(jobs, quiet)
    audit = RunAudit(sweep)
    sweep.check(audit.products(), on_this_machine=launcher is None or not launcher.is_remote)
    sweep.create()
    audit.record()
    sweep.run(launcher)
    return sweep
