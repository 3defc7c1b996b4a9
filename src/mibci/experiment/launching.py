"""Sending a sweep's jobs to other processes or machines, through Hydra's launcher plugins.

Jobs are composed and checked here. A worker gets the finished ``Job``, so users' text is never parsed a second time.
"""

import itertools
import os
import tempfile
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydra._internal.callbacks import Callbacks
from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.core.utils import JobStatus
from hydra.types import HydraContext
from omegaconf import DictConfig, OmegaConf, read_write

from mibci.console import progress, say
from mibci.errors import InputError, check_integer
from mibci.experiment.config.catalog import Catalog
from mibci.experiment.config.objects import literal
from mibci.experiment.job import Job
from mibci.experiment.plan import Plan
from mibci.experiment.record import Record
from mibci.experiment.runner import missing_folds, run_plan
from mibci.experiment.sweep import Sweep, open_dataset
from mibci.parallel import threads, usable_cores
from mibci.storage.claims import claim

KILLED = (
    "Its process was killed, or one beside it was. The machine may have run out of memory; try fewer parallel jobs."
)
_QUIET = {"hydra/hydra_logging": "none", "hydra/job_logging": "none"}


@dataclass(frozen=True)
class Worker:
    """The task that a launcher runs in each process.

    paths: where each job's run must lie. cores: its share of this machine; ``None`` takes what a scheduler allots.
    slots: a folder in which workers on one machine number themselves, to choose a GPU.
    """

    jobs: Sequence[Job]
    paths: Sequence[Path]
    cores: int | None
    slots: Path | None

    def __call__(self, config: DictConfig) -> None:
        index = HydraConfig.get().job.num
        job = self.jobs[index]
        if self.cores:
            os.environ["OMP_NUM_THREADS"] = str(self.cores)
        with self._gpu(job) as device:
            plan = Plan(job, open_dataset(job, quiet=True), device)
            if plan.path != self.paths[index]:
                raise InputError("The data changed after the job was submitted. Run the command again.")
            _ = plan.fitter  # The thread limit reaches only libraries that are loaded.
            with threads(usable_cores()):
                run_plan(plan)

    @contextmanager
    def _gpu(self, job: Job) -> Iterator[int | None]:
        trainer = job.config["trainer"]
        if not (self.slots and job.trains and trainer.get("accelerator") in ("gpu", "cuda")) or "devices" in trainer:
            yield None
            return
        import torch

        with free_slot(self.slots) as slot:
            yield slot % max(torch.cuda.device_count(), 1)


@contextmanager
def free_slot(folder: Path) -> Iterator[int]:
    """The lowest number that no other process holds."""
    for slot in itertools.count():
        with claim(folder / str(slot)) as held:
            if held:
                yield slot
                return


class Launcher:
    """choices, overrides: Hydra's ``hydra/launcher=`` with the other group choices, and any ``hydra.*`` settings."""

    def __init__(self, catalog: Catalog, choices: Mapping[str, Any], overrides: Sequence[str]) -> None:
        self._catalog = catalog
        self._config = catalog.load({**choices, **_QUIET}, overrides)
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
            plan.folder.publish()

    def _launch(self, sweep: Sweep, plans: Sequence[Plan]) -> None:
        config, folder = self._config.copy(), plans[0].job.out.resolve() / "launcher"
        neighbours = len(plans)
        with read_write(config), ExitStack() as stack:
            if self._n_jobs is not None:
                wanted = self._n_jobs if self._n_jobs > 0 else usable_cores() + 1 + self._n_jobs
                neighbours = config.hydra.launcher.n_jobs = min(wanted, len(plans))
            # Each worker composes the config again from this list, and must not write outside the study folder.
            escaped = literal(str(folder)).replace("'", "\\'")
            config.hydra.overrides.hydra.append(f"hydra.sweep.dir='{escaped}'")
            config.hydra.overrides.hydra.append("hydra.sweep.subdir=.")
            OmegaConf.update(config, "hydra.sweep.dir", literal(str(folder)))
            slots = None if self.is_remote else Path(stack.enter_context(tempfile.TemporaryDirectory()))
            cores = None if self.is_remote else max(usable_cores() // neighbours, 1)
            worker = Worker([plan.job for plan in plans], [plan.path for plan in plans], cores, slots)
            context = HydraContext(config_loader=self._catalog.loader, callbacks=Callbacks(config))
            launcher = Plugins.instance().instantiate_launcher(context, worker, config)
            if self.is_remote:
                say(f"Submitting {len(plans)} jobs. They go on if this command is stopped; their logs are in {folder}.")
            outcomes = launcher.launch([list(config.hydra.overrides.task)] * len(plans), initial_job_idx=0)
        for plan, outcome in zip(plans, outcomes, strict=True):
            if outcome.status != JobStatus.COMPLETED:
                sweep.errors[plan.job.title] = f"{type(outcome._return_value).__name__}: {outcome._return_value}"


def _fail_abandoned(plan: Plan) -> int:
    count = 0
    for index in set(plan.folder.claimed()) & set(plan.share):
        with plan.folder.claim(index) as abandoned:
            if abandoned and plan.folder.record(index) is None:
                plan.folder.store(index, Record(digest=plan.folder.info["folds"][index]["digest"], reason=KILLED))
                count += 1
    return count


@contextmanager
def _watching(plans: Sequence[Plan], shown: bool) -> Iterator[None]:
    """A progress bar for folds that other processes fit, from the files that they store."""
    waiting = {plan.folder.record_file(index) for plan in plans for index in missing_folds(plan)}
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
