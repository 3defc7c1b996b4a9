"""Several jobs as one piece of work: all are checked before any starts, and a failure stops no other."""

import errno
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from mibci.console import progress, say, warn
from mibci.data.dataset import Dataset
from mibci.data.piece import Product
from mibci.errors import InputError, listing, user_line
from mibci.experiment.job import Job
from mibci.experiment.labels import store_labels
from mibci.experiment.loggers.base import logger_of
from mibci.experiment.plan import Plan, dataset_key, open_dataset
from mibci.experiment.runner import missing_folds, run_plan
from mibci.parallel import spawned_workers
from mibci.storage.atomic import writable_folder

_READ_ONLY = (errno.EROFS, errno.EACCES, errno.EPERM)


class Sweep:
    """Several jobs, which share their data sets.

    Attributes
    ----------
    plans : list of Plan
        One for each distinct job.
    pending : list of Plan
        Those with folds to fit.
    errors : dict
        Why a whole job stopped, by its title.
    """

    def __init__(self, jobs: Sequence[Job], quiet: bool = False) -> None:
        self.quiet, self.is_trial_run = quiet, any(job.is_trial_run for job in jobs)
        if self.is_trial_run and not all(job.is_trial_run for job in jobs):
            raise InputError("trainer.fast_dev_run is on in only some of the jobs.\nGive it one value.")
        datasets: dict[str, Dataset] = {}
        plans: dict[object, Plan] = {}
        for job in jobs:
            _ = job.code  # Edited modules are unloaded before anything is built from them.
            logger_of(job).check()
            if (key := dataset_key(job)) not in datasets:
                datasets[key] = open_dataset(job, quiet)
            try:
                plan = Plan(job, datasets[key])
            except InputError:
                for note in datasets[key].source.notes:  # What was assumed about the files may be the cause.
                    warn(note)
                raise
            plans.setdefault((plan.path, job.shard.start, job.shard.step), plan)
        self.plans: list[Plan] = list(plans.values())
        self.pending = [plan for plan in self.plans if self.is_trial_run or not plan.finished()]
        self.errors: dict[str, str] = {}
        self._unwritten: dict[str, None] = {}

    def check(self, products: Iterable[Product] = (), on_this_machine: bool = True) -> None:
        """Read the data, with any further ``products``, and raise InputError for a mistake in any pending job."""
        for dataset in dict.fromkeys(plan.dataset for plan in self.pending):
            own = [product for plan in self.pending if plan.dataset is dataset for product in plan.products()]
            dataset.prepare([*own, *products])
        for plan in self.pending:
            try:
                plan.check(on_this_machine)
            except InputError as error:
                if len(self.plans) == 1:
                    raise
                raise InputError(f"{error}\n(Found in the job {plan.job.title}. No job was started.)") from error
        for note in dict.fromkeys(note for plan in self.pending for note in (*plan.dataset.notes, *plan.remarks)):
            warn(note)

    def create(self) -> None:
        """Write every pending job's folder, so that ``mibci status`` knows all that is still to do."""
        for plan in self.pending:
            writable_folder("out", plan.job.out)
            plan.create()
        for plan in self.plans:
            with self._if_writable(plan, "new tags and notes"):
                store_labels(plan.run, plan.job.config, plan.job.overrides)

    @contextmanager
    def _if_writable(self, plan: Plan, what: str) -> Iterator[None]:
        """A finished run may lie on a read-only disk, or belong to someone else."""
        try:
            yield
        except OSError as error:
            if plan in self.pending or error.errno not in _READ_ONLY:
                raise
            self._unwritten[what] = None

    def try_out(self) -> None:
        """Fit each job's first fold, and keep nothing. Any error is raised."""
        for plan in self.plans:
            plan.fitter.fit(plan.folds[0])
            say(f"{plan.job.title}: ran without an error.")
        say("trainer.fast_dev_run only tries the code, so nothing was scored or stored.")

    def run(self, launch: Callable[["Sweep"], None] | None = None) -> None:
        """Do the pending jobs, here or through ``launch``. Finished ones only refresh their tables and logs."""
        finished = [plan for plan in self.plans if plan not in self.pending]
        if launch and any(plan.job.debug for plan in self.plans):
            warn("debug=true fits every fold in this process, so the launcher is not used.")
            launch = None
        if finished and not self.quiet:
            say(f"{len(finished)} of {len(self.plans)} jobs were already done.")
        for plan in self.plans:
            with self._if_writable(plan, "the note of which code was run last"):
                plan.record_code()
            lacking = (index for index in plan.run.records() if not plan.run.model_file(index).exists())
            if plan.job.save_models is True and (count := len(list(lacking))):
                warn(
                    f"{plan.job.title}: {count} folds were fitted earlier without keeping their models, and are not "
                    f"fitted again for that. To get them, delete {plan.path} and repeat the command."
                )
        with spawned_workers():  # They serve one job after another.
            for plan in finished if launch else self.plans:
                self._run_here(plan)
            if launch and self.pending:
                launch(self)
        if self._unwritten:
            warn(f"The study folder is read-only, so these were not written: {'; '.join(self._unwritten)}.")
        if held := list(dict.fromkeys(path for plan in self.plans for path in plan.run.outdated_tables())):
            warn(
                f"Another program has {listing(held, 3)} open, so it is out of date. Reports do not depend on it. "
                "To update it, close it and repeat the command, which fits nothing again."
            )

    def _run_here(self, plan: Plan) -> None:
        title = f"[{self.plans.index(plan) + 1}/{len(self.plans)}] {plan.job.title}"
        try:
            with self._if_writable(plan, "refreshed tables, spectra and logs"):
                with progress(title, len(missing_folds(plan)), not (self.quiet or plan.job.debug)) as advance:
                    run_plan(plan, advance)
                if not (plan.path / "spectra.json").exists():
                    plan.write_spectra()
        except Exception as error:
            if plan.job.debug:
                raise
            self.errors[plan.job.title] = f"{type(error).__name__}: {error}{user_line(error)}"
        for note in dict.fromkeys(note for record in plan.run.records().values() for note in record.warnings):
            warn(f"{plan.job.title}: {note}")

    def failures(self) -> list[str]:
        """A line for each job that stopped, each failed fold, and each job with folds left undone."""
        lines = [f"{title}: {reason}" for title, reason in self.errors.items()]
        for plan in self.plans:
            status = plan.run.status(plan.share)
            lines += [f"{plan.job.title}, {name}: {reason}" for name, reason in status.failed.items()]
            if status.missing:
                lines.append(f"{plan.job.title}: {len(status.missing)} folds were not done.")
        return lines
