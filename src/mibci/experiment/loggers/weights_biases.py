"""Weights & Biases: one run for each job. Settings, scores and predictions are sent; EEG and its spectra are not."""

import json
import netrc
import os
import secrets
import shlex
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from mibci.console import say, warn
from mibci.errors import InputError, check_choice
from mibci.experiment.loggers.base import Logger
from mibci.experiment.loggers.wandb_content import curve_points, flat_config, summary_items
from mibci.experiment.overview import Status
from mibci.experiment.plan import Plan
from mibci.storage.atomic import write_json
from mibci.storage.digest import digest

# The run's files that are kept in W&B, under this folder, so that a report can be built from there.
STORED_FOLDER = "mibci"
_TABLES = ("results.csv", "predictions.csv", "history.csv", "tuning.csv", "failures.csv")
STORED_FILES = ("run.json", "config.yaml", "maps.json", "audit.json", *_TABLES)


def logged_in() -> bool:
    """Whether W&B has credentials here. Asking the client could prompt, or go to the network."""
    if os.environ.get("WANDB_API_KEY") or os.environ.get("WANDB_IDENTITY_TOKEN_FILE"):
        return True
    import wandb

    host = urlsplit(wandb.setup().settings.base_url).netloc
    for path in filter(None, (os.environ.get("NETRC"), "~/.netrc", "~/_netrc")):
        with suppress(OSError, netrc.NetrcParseError):
            return host in netrc.netrc(Path(path).expanduser()).hosts
    return False


@dataclass(frozen=True, kw_only=True)
class WandbLogger(Logger):
    """group: defaults to the study folder's name. mode: defaults to WANDB_MODE, else to online if there is a login."""

    project: str = "mibci"
    entity: str | None = None
    group: str | None = None
    tags: Sequence[str] = ()
    mode: str | None = None

    def check(self) -> None:
        if self.mode is not None:
            check_choice("logger.mode", self.mode, ("online", "offline", "disabled"))
        if not self.project or set(str(self.project)) & set("/\\#?%:"):
            raise InputError(
                f"logger.project={self.project} is not a name that W&B allows.\nLeave out / \\ # ? % and :."
            )
        if not isinstance(self.tags, list | tuple):
            raise InputError("logger.tags must be a list.\nWrite it as 'logger.tags=[pilot,eyes_open]'.")

    @contextmanager
    def logging(self, plan: Plan) -> Iterator[Callable[[int], None]]:
        group = str(self.group or plan.job.out.resolve().name)
        # This note lets a resumed job continue its W&B run, and keeps a repeated one from making another.
        note = plan.path / f"wandb-{digest(self.entity, self.project, group, plan.job.config['shard'])[:8]}.json"
        before = {"id": secrets.token_hex(6), "complete": False}
        with suppress(OSError, ValueError):
            before = json.loads(note.read_bytes())
        if before["complete"] and not Status.of(plan.folder, plan.share).missing:
            yield lambda index: None
            return
        write_json(note, {**before, "complete": False})
        run, logged, complete = self._start(plan, group, str(before["id"])), set[int](), False

        def log_fold(index: int) -> None:
            if index not in logged:
                logged.add(index)
                _log_curves(run, plan, index)

        try:
            yield log_fold
            complete = len(Status.of(plan.folder, plan.share).done) == len(plan.share)
        finally:
            try:
                for index in plan.share:
                    log_fold(index)
                _log_results(run, plan)
            finally:
                offline, folder = run.offline, Path(run.dir).parent
                run.finish(exit_code=0 if complete else 1)
        write_json(note, {**before, "complete": complete and not run.disabled})
        if offline and not run.disabled:
            say(f"W&B logged offline. To upload, log in and run: wandb sync {shlex.quote(str(folder))}")

    def _start(self, plan: Plan, group: str, run_id: str) -> Any:
        os.environ.setdefault("WANDB_ERROR_REPORTING", "false")
        import wandb

        def start(mode: Any) -> Any:
            return wandb.init(
                id=run_id,
                resume="allow" if mode == "online" else None,
                name=plan.job.title,
                project=str(self.project),
                entity=self.entity,
                group=group,
                job_type=plan.job.protocol,
                tags=[*map(str, self.tags), *["simulated"] * plan.folder.info["simulated"]],
                config=flat_config(plan),
                dir=str(plan.job.out),
                mode=mode,
                reinit="create_new",
                settings=wandb.Settings(silent=True, console="off", save_code=False, disable_git=True),
            )

        mode = self.mode or os.environ.get("WANDB_MODE") or "online"
        if mode == "online" and not logged_in():
            mode = "offline"
        try:
            return start(mode)
        except wandb.Error as error:
            warn(f"W&B could not start ({error}), so this job logs offline.")
            return start("offline")


def _log_curves(run: Any, plan: Plan, index: int) -> None:
    if (record := plan.folder.record(index)) and record.history:
        prefix = plan.folder.info["folds"][index]["name"].replace("*", "_")
        run.define_metric(f"{prefix}/*", step_metric="epoch", summary="none")
        for point in curve_points(prefix, record):
            run.log(point)


def _log_results(run: Any, plan: Plan) -> None:
    scores, charts = summary_items(plan)
    run.log(charts)
    run.summary.update(scores)
    if run.disabled:
        return
    target = Path(run.dir) / STORED_FOLDER
    target.mkdir(parents=True, exist_ok=True)
    for name in STORED_FILES:
        if (plan.path / name).exists():
            shutil.copyfile(plan.path / name, target / name)
            run.save(str(target / name), base_path=run.dir, policy="now", glob=False)
