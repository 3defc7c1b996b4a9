"""Weights & Biases: one run for each job, and one that compares them. No EEG is sent."""

import hashlib
import json
import netrc
import os
import secrets
import shlex
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from mibci.analysis.comparison.summary import summarise
from mibci.console import say, warn
from mibci.errors import InputError, check_choice, check_flag
from mibci.experiment.labels import LONGEST_TAG
from mibci.experiment.loggers.base import Logger
from mibci.experiment.loggers.wandb_charts import (
    CURVES,
    History,
    comparison_items,
    curve_charts,
    curve_points,
    mean_curves,
    summary_items,
)
from mibci.experiment.plan import Plan
from mibci.parts import TEXT
from mibci.results.files import copy_of
from mibci.results.record import Record
from mibci.results.run import Run, find_runs
from mibci.storage.atomic import write_bytes, write_json
from mibci.storage.digest import digest

# The run's files are kept in W&B under this folder, so that a report can be built from there.
STORED_FOLDER = "mibci"
# The job type of the run that compares a study's jobs.
COMPARISON = "comparison"
LONGEST_NAME = 128
FOLLOW_SECONDS = 0.5
# Each drawing of the curves is a file to upload, so the wait between two grows with the job, within these limits.
_SHORTEST_WAIT, _LONGEST_WAIT = 5, 120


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
    """Logs each job to Weights & Biases, as one run.

    Parameters
    ----------
    project : str, default="mibci"
        The W&B project.
    entity : str, optional
        The team or user; by default that of the login.
    group : str, optional
        By default the study folder's name.
    tags : list of str, default=()
        For W&B alone. The run's own ``tags`` are sent as well.
    mode : {"online", "offline", "disabled"}, optional
        By default what ``WANDB_MODE``, ``wandb offline`` or ``wandb disabled`` set, or else online if there is a login.
    signals : bool, default=False
        Whether to store the class spectra and the example waveforms too, so that a report from W&B has their figures.
    """

    argument_kinds = dict.fromkeys(("project", "entity", "group"), TEXT)

    project: str = "mibci"
    entity: str | None = None
    group: str | None = None
    tags: Sequence[str] = ()
    mode: str | None = None
    signals: bool = False

    def check(self) -> None:
        if self.mode is not None:
            check_choice("logger.mode", self.mode, ("online", "offline", "disabled"))
        check_flag("logger.signals", self.signals)
        if not 0 < len(str(self.project or "")) <= LONGEST_NAME or set(str(self.project)) & set("/\\#?%:"):
            raise InputError(
                f"logger.project={self.project} is not a name that W&B allows.\n"
                f"Keep it to {LONGEST_NAME} characters, and leave out / \\ # ? % and :."
            )
        if not isinstance(self.tags, list | tuple):
            raise InputError("logger.tags must be a list.\nWrite it as 'logger.tags=[pilot,eyes_open]'.")

    def _mode(self) -> str:
        os.environ.setdefault("WANDB_ERROR_REPORTING", "false")
        import wandb

        # The client's settings hold WANDB_MODE, and the file that wandb offline and wandb disabled write.
        mode = self.mode or os.environ.get("WANDB_MODE") or wandb.setup().settings.mode
        if mode == "disabled":
            return mode
        return "online" if mode not in ("offline", "dryrun") and logged_in() else "offline"

    def _group(self, plan: Plan) -> str:
        return _shortened(str(self.group or plan.job.out.resolve().name), LONGEST_NAME)

    def _note(self, folder: Path, plan: Plan, part: Any) -> "_Note":
        place = self.entity, self.project, self._group(plan)
        return _Note(folder / f"wandb-{digest(*place, part)[:8]}.json", digest(*place)[:8])

    def _content(self, run: Run) -> str:
        """A hash of what is stored of a run. ``code.json`` has only the time at which it was last asked for."""
        files = copy_of(run, self.signals).items()
        return digest({name: hashlib.sha256(content).hexdigest() for name, content in files if name != "code.json"})

    @contextmanager
    def logging(self, plan: Plan) -> Iterator[Callable[[int], None]]:
        note, mode = self._note(plan.path, plan, plan.job.config["shard"]), self._mode()
        is_done = not plan.run.status(plan.share).missing
        if mode == "disabled" or (is_done and note.holds(self._content(plan.run), mode)):
            yield lambda index: None
            return
        if note["curves"] and not is_done:  # Its folds are fitted anew, and W&B cannot take back their curves.
            note.start_afresh()
        info, job = plan.run.info, plan.job
        settings = {"name": job.title, "job_type": job.protocol, "notes": info.get("user_notes")}
        tags = [*info.get("tags", ()), *map(str, self.tags), *(["simulated"] if info["simulated"] else [])]
        with self._opened(plan, note, mode, tags, config=flat_config(plan), **settings) as run:
            curves = _Curves(run, plan)
            try:
                with curves.following():
                    yield curves.after_fold
            finally:
                curves.send(now=True)
                self._log_results(run, plan)
            if len(plan.run.status(plan.share).done) == len(plan.share):
                if not note["curves"]:
                    note.update(curves=curves.send_means())
                note.update(content=self._content(plan.run))

    def _log_results(self, run: Any, plan: Plan) -> None:
        scores, charts = summary_items(plan)
        run.log(charts)
        run.summary.update(scores)
        for name, content in copy_of(plan.run, self.signals).items():
            write_bytes(path := Path(run.dir, STORED_FOLDER, name), content)
            run.save(str(path), base_path=run.dir, policy="now", glob=False)

    def after_sweep(self, plans: Sequence[Plan]) -> None:
        """Compare these jobs, with those of the study that were logged to the same group before."""
        plan, mode = plans[0], self._mode()
        note = self._note(plan.job.out / "wandb", plan, COMPARISON)
        own = {item.path.resolve() for item in plans}
        runs = [run for run in find_runs([plan.job.out]) if run.folder.resolve() in own or note.has_sibling(run.folder)]
        if mode == "disabled" or sum(not run.predictions.empty for run in runs) < 2:
            return
        if note.holds(content := digest(list(map(self._content, runs))), mode):
            return
        charts = comparison_items(summarise(runs))
        tags = [*map(str, self.tags), *(["simulated"] if any(run.info["simulated"] for run in runs) else [])]
        with self._opened(plan, note, mode, tags, name=f"{self._group(plan)} {COMPARISON}", job_type=COMPARISON) as run:
            run.log(charts)
            note.update(content=content)

    @contextmanager
    def _opened(self, plan: Plan, note: "_Note", mode: str, tags: list[str], **settings: Any) -> Iterator[Any]:
        """The W&B run that a note names. It ends as failed unless the note has been given its ``content``."""
        import wandb

        settings |= {
            "name": _shortened(settings["name"], LONGEST_NAME),
            "job_type": _shortened(settings["job_type"], LONGEST_TAG),
            "tags": [_shortened(tag, LONGEST_TAG) for tag in dict.fromkeys(tags)],
            "project": str(self.project),
            "entity": self.entity,
            "group": self._group(plan),
            "dir": str(plan.job.out),
            "reinit": "create_new",
        }

        def start(run_id: str, mode: Any) -> Any:
            quiet = wandb.Settings(silent=True, console="off", save_code=False, disable_git=True)
            return wandb.init(
                id=run_id, resume="allow" if mode == "online" else None, mode=mode, settings=quiet, **settings
            )

        earlier, run = note["id"], None
        # W&B never again accepts the id of a run that was deleted there.
        ids = [*filter(None, [earlier]), secrets.token_hex(6)]
        for run_id in ids if mode == "online" else ():
            try:
                run = start(run_id, "online")
                break
            except wandb.Error as error:
                if run_id == ids[-1]:
                    warn(f"W&B could not start ({error}), so this job logs offline.")
        offline, run = run is None, run or start(ids[0], "offline")
        if run.id != earlier:
            note.start_afresh()
        folder = Path(run.dir).parent
        note.update(id=run.id, content=None, project=note["project"] if offline else f"{run.entity}/{run.project}")
        if offline and note["step"]:  # W&B drops the rows of steps that it has, and offline it cannot say which.
            run.log({}, step=note["step"], commit=False)
        try:
            yield run
        finally:
            with suppress(Exception):
                note.update(step=run.step)
            run.finish(exit_code=0 if note["content"] else 1)
        if offline:
            say(f"W&B logged offline. To upload, log in and run: wandb sync {shlex.quote(str(folder))}")


def _shortened(name: str, most: int) -> str:
    """Names that differ still differ afterwards."""
    return name if len(name) <= most else f"{name[: most - 10]}... {digest(name)[:6]}"


class _Note:
    """What was sent to one W&B run, so that a resumed job continues that run and a repeated one makes no other.

    Its keys are the run's ``id``, the ``project`` if it was logged online, a hash of its ``content`` once that is
    complete, its next ``step``, and whether its ``curves`` were sent.
    """

    def __init__(self, path: Path, place: str) -> None:
        self._path, self._place, self._values = path, place, self._read(path)

    @staticmethod
    def _read(path: Path) -> dict[str, Any]:
        with suppress(OSError, ValueError, TypeError):
            return dict(json.loads(path.read_bytes()))
        return {}

    def __getitem__(self, key: str) -> Any:
        return self._values.get(key)

    def update(self, **values: Any) -> None:
        self._values |= {**values, "place": self._place}
        write_json(self._path, self._values)

    def start_afresh(self) -> None:
        self._values = {}

    def has_sibling(self, folder: Path) -> bool:
        """Whether the run in that folder was logged to the same project and group."""
        return any(self._read(path).get("place") == self._place for path in folder.glob("wandb-*.json"))

    def holds(self, content: str, mode: str) -> bool:
        """Whether W&B has this content already. A run that was deleted there is forgotten."""
        if self["content"] == content and mode == "online" and self["project"] and self._was_deleted():
            self.start_afresh()
        return self["content"] == content

    def _was_deleted(self) -> bool:
        import wandb

        with suppress(wandb.Error, ValueError, OSError):
            return not list(wandb.Api().runs(self["project"], filters={"name": self["id"]}))
        return False


class _Curves:
    """Draws the mean curves of a job's folds, again and again while they train."""

    def __init__(self, run: Any, plan: Plan) -> None:
        self._run, self._plan, self._lock = run, plan, threading.Lock()
        records = {index: plan.run.record(index) for index in plan.share}
        self._done: dict[int, History] = {index: record.history for index, record in records.items() if record}
        self._began, self._due, self._drawn = time.monotonic(), 0.0, list[History]()

    def after_fold(self, index: int) -> None:
        if record := self._plan.run.record(index):
            with self._lock:
                self._done[index] = record.history

    def send(self, now: bool = False) -> None:
        """Draw them if they have changed, and the last drawing is old enough. Each replaces the one before it."""
        if now:  # Another process may have fitted some of the folds.
            for index in self._plan.share:
                self.after_fold(index)
        elif time.monotonic() < self._due:
            return
        running = {
            index: rows for index, rows in self._plan.run.running_histories().items() if index in self._plan.share
        }
        with self._lock:
            found: Mapping[int, History] = {**running, **self._done}
        if (histories := [found[index] for index in sorted(found) if found[index]]) != self._drawn:
            self._run.log(curve_charts(histories))
            self._drawn, elapsed = histories, time.monotonic() - self._began
            self._due = time.monotonic() + min(max(elapsed / 5, _SHORTEST_WAIT), _LONGEST_WAIT)

    def send_means(self) -> bool:
        """Log the final means by epoch, which W&B can lay over those of other jobs. Returns whether there were any."""
        means = mean_curves(self._drawn)[0]
        if not means.empty:
            self._run.define_metric("epoch", hidden=True)
            self._run.define_metric(f"{CURVES}/*", step_metric="epoch", summary="none")
            for point in curve_points(CURVES, Record(digest="", history=means.reset_index().to_dict("records"))):
                self._run.log(point)
        return not means.empty

    @contextmanager
    def following(self) -> Iterator[None]:
        """Folds train in other processes, which write their histories to the run's folder."""
        stop = threading.Event()

        def follow() -> None:
            while not stop.wait(FOLLOW_SECONDS):
                self.send()

        follower = threading.Thread(target=follow, daemon=True)
        follower.start()
        try:
            yield
        finally:
            stop.set()
            follower.join()


def flat_config(plan: Plan) -> dict[str, Any]:
    """The config with dotted keys, and the names by which runs are grouped in W&B's tables."""
    names = {"dataset": plan.job.dataset, "model": plan.job.model, "protocol": plan.job.protocol, "hash": plan.hash}
    return {**dict(_flatten(plan.job.config)), **names}


def _flatten(node: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in node.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value
