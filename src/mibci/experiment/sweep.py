"""Several jobs as one piece of work: all are checked before any starts, and a failure stops no other."""

from collections.abc import Callable, Iterable, Sequence

from mibci.console import progress, say, warn
from mibci.data.cache import Cache
from mibci.data.dataset import Dataset
from mibci.data.piece import Product
from mibci.errors import InputError
from mibci.experiment.job import Job
from mibci.experiment.loggers import Logger
from mibci.experiment.overview import Status
from mibci.experiment.plan import Plan
from mibci.experiment.runner import missing_folds, run_plan
from mibci.storage.atomic import writable_folder
from mibci.storage.digest import digest


def open_dataset(job: Job, quiet: bool = False) -> Dataset:
    cache = job.config["cache"]
    return Dataset(job.make_source(), Cache(None if cache is None else str(cache)), quiet, job.config["workers"])


class Sweep:
    """plans: one for each distinct job. pending: those with folds to fit. errors: why a whole job stopped, by title."""

    def __init__(self, jobs: Sequence[Job], quiet: bool = False) -> None:
        self.quiet = quiet
        datasets: dict[str, Dataset] = {}
        plans: dict[object, Plan] = {}
        for job in jobs:
            job.build("logger", Logger).check()
            key = digest(job.config["data"], job.training_data, job.config["cache"], id(job.objects.get("data")))
            if key not in datasets:
                datasets[key] = open_dataset(job, quiet)
            plan = Plan(job, datasets[key])
            plans.setdefault((plan.path, job.shard.start, job.shard.step), plan)
        self.plans: list[Plan] = list(plans.values())
        self.pending = [plan for plan in self.plans if not plan.finished()]
        self.errors: dict[str, str] = {}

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

    def run(self, launch: Callable[["Sweep"], None] | None = None) -> None:
        """Do the pending jobs, here or through ``launch``. Finished ones only refresh their tables and logs."""
        finished = [plan for plan in self.plans if plan not in self.pending]
        if finished and not self.quiet:
            say(f"{len(finished)} of {len(self.plans)} jobs were already done.")
        for plan in finished if launch else self.plans:
            self._run_here(plan)
        if launch and self.pending:
            launch(self)

    def _run_here(self, plan: Plan) -> None:
        title = f"[{self.plans.index(plan) + 1}/{len(self.plans)}] {plan.job.title}"
        try:
            with progress(title, len(missing_folds(plan)), not self.quiet) as advance:
                run_plan(plan, advance)
        except Exception as error:
            self.errors[plan.job.title] = f"{type(error).__name__}: {error}"

    def failures(self) -> list[str]:
        """A line for each job that stopped, each failed fold, and each job with folds left undone."""
        lines = [f"{title}: {reason}" for title, reason in self.errors.items()]
        for plan in self.plans:
            status = Status.of(plan.folder, plan.share)
            lines += [f"{plan.job.title}, {name}: {reason}" for name, reason in status.failed.items()]
            if status.missing:
                lines.append(f"{plan.job.title}: {len(status.missing)} folds were not done.")
        return lines
