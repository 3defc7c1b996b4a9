"""Hydra's callbacks, from ``hydra.callbacks``, around a command and each of its jobs."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hydra._internal.callbacks import Callbacks
from hydra.core.utils import JobReturn, JobStatus
from omegaconf import DictConfig, OmegaConf

from mibci.errors import InputError
from mibci.experiment.config.objects import instantiate, literal, resolve

# The ``Job`` and its ``Plan``. A job holds its callbacks, and so neither is imported here.
Job = Any
Plan = Any


class HydraCallbacks:
    """The user's subclasses of ``hydra.experimental.callback.Callback``. They are given a job's resolved config.

    Parameters
    ----------
    settings : mapping, optional
        Each callback's ``_target_`` and arguments, by its name.
    multirun : bool, default=False
    """

    def __init__(self, settings: Mapping[str, Any] | None = None, multirun: bool = False) -> None:
        self._settings, self._multirun = dict(settings or {}), multirun
        self._built: Callbacks | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        """A launcher's worker builds its own, since it may not yet be able to import their classes."""
        return HydraCallbacks, (self._settings, self._multirun)

    @contextmanager
    def around_command(self, jobs: Sequence[Job]) -> Iterator[None]:
        """Call the hooks of a run or of a multirun, with the first job's config."""
        if not self._settings:
            yield
            return
        callbacks, config = self._build(jobs[0]), self._config(jobs[0], jobs[0].out)
        (callbacks.on_multirun_start if self._multirun else callbacks.on_run_start)(config)
        try:
            yield
        finally:
            (callbacks.on_multirun_end if self._multirun else callbacks.on_run_end)(config)

    @contextmanager
    def around_job(self, plan: Plan, task: Callable[..., Any]) -> Iterator[None]:
        """Call a job's hooks. Its return value is its run's folder, or the error if it or a fold failed."""
        if not self._settings:
            yield
            return
        job = plan.job
        callbacks, config = self._build(job), self._config(job, plan.path)
        outcome = JobReturn(
            overrides=list(job.overrides),
            cfg=OmegaConf.create(literal(job.config)),
            hydra_cfg=OmegaConf.masked_copy(config, "hydra"),
            working_dir=str(Path.cwd()),
            task_name="mibci",
            status=JobStatus.FAILED,
        )
        callbacks.on_job_start(config, task_function=task)
        try:
            yield
            failed = plan.run.status(plan.share).failed
            outcome.status = JobStatus.FAILED if failed else JobStatus.COMPLETED
            outcome.return_value = RuntimeError(next(iter(failed.values()))) if failed else plan.path
        except BaseException as error:
            outcome.return_value = error
            raise
        finally:
            callbacks.on_job_end(config, outcome)

    def _build(self, job: Job) -> Callbacks:
        if self._built is None:
            built = Callbacks()
            resolved = resolve({**literal(job.config), "hydra": {"callbacks": self._settings}})
            for name, node in resolved["hydra"]["callbacks"].items():
                if not isinstance(node, dict) or "_target_" not in node:
                    raise InputError(f"hydra.callbacks.{name} has no _target_.\nName the callback's class there.")
                built.callbacks.append(instantiate(f"hydra.callbacks.{name}", node))
            self._built = built
        return self._built

    def _config(self, job: Job, folder: Path) -> DictConfig:
        choices = {"model": job.model, "protocol": job.protocol}
        hydra = {
            "mode": "MULTIRUN" if self._multirun else "RUN",
            "run": {"dir": str(job.out)},
            "sweep": {"dir": str(job.out)},
            "job": {"name": "mibci"},
            "output_subdir": ".hydra",
            "overrides": {"task": list(job.overrides)},
            "runtime": {"cwd": str(Path.cwd()), "output_dir": str(folder.resolve()), "choices": choices},
        }
        return DictConfig(literal({**job.config, "hydra": hydra}))
