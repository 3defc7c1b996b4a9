"""Sending a sweep's jobs to other processes or machines, through Hydra's launcher plugins.

Jobs are composed and checked here. A worker gets the finished ``Job``, so users' text is never parsed a second time.
"""

import itertools
import os
import tempfile
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from hydra._internal.callbacks import Callbacks
from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.core.utils import JobStatus
from hydra.types import HydraContext
from omegaconf import DictConfig, OmegaConf, read_write

from mibci.console import progress, say, warn
from mibci.errors import InputError, check_integer
from mibci.experiment.config.catalog import Catalog
from mibci.experiment.config.objects import literal
from mibci.experiment.job import Job
from mibci.experiment.plan import Plan, listings_of, open_dataset
from mibci.experiment.runner import missing_folds, run_plan
from mibci.experiment.sweep import Sweep
from mibci.experiment.workers.gpus import gpus_for
from mibci.parallel import threads, usable_cores
from mibci.results.record import Record
from mibci.storage.claims import claim

KILLED = (
    "Its process was killed, or one beside it was. The machine may have run out of memory; try fewer parallel jobs."
)
_QUIET = {"hydra/hydra_logging": "none", "hydra/job_logging": "none"}
# Hydra's launchers would act on these, with a config that is not the job's.
_NEUTRAL = ("hydra.job.chdir=false", "hydra.output_subdir=null", "hydra.verbose=false")


@dataclass(frozen=True)
class Worker:
    """The task that a launcher runs in each process.

    Parameters
    ----------
    jobs : list of Job
    paths : list of Path
        Where each job's run must lie.
    cores : int, optional
        Its share of this machine; ``None`` takes what a scheduler allots.
    slots : Path, optional
        A folder in which the workers on one machine claim its GPUs.
    listings : list, optional
        Those of each job's data set; see ``open_dataset``.
    """

    jobs: Sequence[Job]
    paths: Sequence[Path]
    cores: int | None
    slots: Path | None
    listings: Sequence[Sequence[Any]] = ()

    def __call__(self, config: DictConfig) -> None:
        index = HydraConfig.get().job.num
        job = replace(self.jobs[index])  # A new one, which hashes the user's code as it is now.
        _ = job.code
        if self.cores:
            os.environ["OMP_NUM_THREADS"] = str(self.cores)
        with self._gpu(job) as device:
            plan = Plan(job, open_dataset(job, True, self.listings[index] if self.listings else ()), device)
            if plan.path != self.paths[index]:
                raise InputError("The data or your code changed after the job was submitted. Run the command again.")
            job.make_estimator()  # This imports the model's libraries: the thread limit reaches no others.
            with threads(usable_cores()):
                run_plan(plan)

    @contextmanager
    def _gpu(self, job: Job) -> Iterator[int | None]:
        """A GPU that no other job has. The job fits as many folds at a time on it as its memory allows."""
        if not (self.slots and (gpus := gpus_for(job))):
            yield None
            return
        with free_slot(self.slots, gpus) as slot:
            yield slot


@contextmanager
def free_slot(folder: Path, among: Sequence[int] | None = None) -> Iterator[int]:
    """The lowest number that no other process holds. If it must be ``among`` some, this waits for one of them."""
    while True:
        for slot in among or itertools.count():
            with claim(folder / str(slot)) as held:
                if held:
                    yield slot
                    return
        time.sleep(0.5)


@contextmanager
def _own_wandb_service() -> Iterator[None]:
    """Jobs inherit the environment, and cannot reach the socket of a W&B service that this process has started."""
    service = os.environ.pop("WANDB_SERVICE", None)
    try:
        yield
    finally:
        if service is not None:
            os.environ["WANDB_SERVICE"] = service


class Launcher:
    """Runs a sweep's pending jobs through one of Hydra's launchers.

    Parameters
    ----------
    catalog : Catalog
    choices : mapping
        ``hydra/launcher``, with the other groups' choices.
    overrides : list of str
        The ``hydra.*`` settings that concern the launcher.
    """

    def __init__(self, catalog: Catalog, choices: Mapping[str, Any], overrides: Sequence[str]) -> None:
        self._catalog = catalog
        self._config = catalog.load({**choices, **_QUIET}, [*overrides, *_NEUTRAL])
        self._kind = self._config.hydra.launcher._target_.rsplit(".", 1)[-1]
        self.is_remote = self._kind not in ("BasicLauncher", "JoblibLauncher", "LocalLauncher")
        self._n_jobs = self._config.hydra.launcher.get("n_jobs")
        if self._n_jobs is not None and (check_integer("hydra.launcher.n_jobs", self._n_jobs, -usable_cores()) == 0):
            raise InputError("hydra.launcher.n_jobs=0 would run nothing.\nSet it to -1 for one job on each core.")

    def __call__(self, sweep: Sweep) -> None:
        """Run the pending jobs. When a worker is killed, its fold is recorded as failed and the rest go on."""
        plans = sweep.pending
        with _watching(plans, not sweep.quiet):
            while plans:
                try:
                    self._launch(sweep, plans)
                    break
                except Exception as error:
                    if not sum(map(_fail_abandoned, plans)):
                        sweep.errors["The launcher"] = f"{type(error).__name__}: {str(error).strip()[:600]}"
                        break
                    plans = [plan for plan in plans if missing_folds(plan)]
        for plan in sweep.pending:
            plan.run.publish()

    def _neighbours(self, plans: Sequence[Plan]) -> int:
        """How many of the jobs work at a time on this machine."""
        count = len(plans)
        if self._n_jobs is not None:
            count = min(self._n_jobs if self._n_jobs > 0 else usable_cores() + 1 + self._n_jobs, count)
        n_gpus = 0 if self.is_remote else len({gpu for plan in plans for gpu in gpus_for(plan.job)})
        if n_gpus and min(self._n_jobs or 0, count) > n_gpus:
            warn(
                f"hydra.launcher.n_jobs={self._n_jobs} is lowered to {n_gpus}. A GPU takes one job at a time, "
                "and fits as many of its folds at once as its memory allows."
            )
        return min(count, n_gpus or count)

    def _launch(self, sweep: Sweep, plans: Sequence[Plan]) -> None:
        config, folder = self._config.copy(), plans[0].job.out.resolve() / "launcher"
        neighbours = self._neighbours(plans)
        with read_write(config), _own_wandb_service(), ExitStack() as stack:
            if self._n_jobs is not None:
                config.hydra.launcher.n_jobs = neighbours
            # Each worker composes the config again from this list, and must not write outside the study folder.
            escaped = literal(str(folder)).replace("'", "\\'")
            config.hydra.overrides.hydra.append(f"hydra.sweep.dir='{escaped}'")
            config.hydra.overrides.hydra.append("hydra.sweep.subdir=.")
            OmegaConf.update(config, "hydra.sweep.dir", literal(str(folder)))
            slots = None if self.is_remote else Path(stack.enter_context(tempfile.TemporaryDirectory()))
            cores = None if self.is_remote else max(usable_cores() // neighbours, 1)
            listings = [listings_of(plan.dataset) for plan in plans]
            worker = Worker([plan.job for plan in plans], [plan.path for plan in plans], cores, slots, listings)
            context = HydraContext(config_loader=self._catalog.loader, callbacks=Callbacks())
            launcher = Plugins.instance().instantiate_launcher(context, worker, config)
            if self.is_remote:
                say(f"Submitting {len(plans)} jobs. They go on if this command is stopped; their logs are in {folder}.")
            outcomes = launcher.launch([list(config.hydra.overrides.task)] * len(plans), initial_job_idx=0)
        for plan, outcome in zip(plans, outcomes, strict=True):
            if outcome.status != JobStatus.COMPLETED:
                sweep.errors[plan.job.title] = f"{type(outcome._return_value).__name__}: {outcome._return_value}"


def _fail_abandoned(plan: Plan) -> int:
    count = 0
    for index in set(plan.run.claimed()) & set(plan.share):
        with plan.run.claim(index) as abandoned:
            if abandoned and plan.run.record(index) is None:
                plan.run.store(index, Record(digest=plan.run.info["folds"][index]["digest"], reason=KILLED))
                count += 1
    return count


@contextmanager
def _watching(plans: Sequence[Plan], shown: bool) -> Iterator[None]:
    """A progress bar for folds that other processes fit, from the files that they store."""
    waiting = {plan.run.record_file(index) for plan in plans for index in missing_folds(plan)}
    stop = threading.Event()
    with progress(f"{len(plans)} jobs", len(waiting), shown) as advance:

        def watch() -> None:
            stopped = False
            while not stopped:
                stopped = stop.wait(2)
                for path in [path for path in waiting if path.exists()]:
                    waiting.remove(path)
                    advance()

        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        try:
            yield
        finally:
            stop.set()
            watcher.join()
