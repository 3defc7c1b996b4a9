"""Running a comparison from Python, and reading its results."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from mibci.analysis.comparison.grouping import group_by
from mibci.api.given import described, given_data, given_model, given_protocol, given_trainer
from mibci.audit.suite import RunAudit
from mibci.console import warn
from mibci.errors import InputError, check_choice, listing
from mibci.experiment.config.catalog import Catalog
from mibci.experiment.config.objects import literal
from mibci.experiment.expansion import Given, Override, Value, expand
from mibci.experiment.job import Job
from mibci.experiment.loggers.base import close_loggers
from mibci.experiment.sweep import Sweep
from mibci.plugins import Folders, config_folders
from mibci.results.run import Run, find_runs
from mibci.storage.digest import plain

if TYPE_CHECKING:
    from mibci.api.fold_model import FoldModel
    from mibci.experiment.launching import Launcher


class Study:
    """Everything that is stored in a study folder. Each table's ``run_folder`` column tells its runs apart.

    Parameters
    ----------
    folder : str or Path
        The folder that was ``out`` in ``mibci run`` or ``compare``, or the folder of one run.
    config_dir : str or Path, optional
        A folder whose metrics and sections the tables and the report are to have.

    Attributes
    ----------
    runs : list of Run
        The stored runs, oldest first.
    """

    def __init__(self, folder: str | Path, config_dir: Folders = None) -> None:
        self.folder, self._config_folders = Path(folder).expanduser(), config_folders(config_dir)
        self.runs = find_runs([self.folder])
        self._jobs: dict[str, Job] = {}

    def __repr__(self) -> str:
        return f"Study({str(self.folder)!r}, {len(self.runs)} runs)"

    @property
    def results(self) -> pd.DataFrame:
        """A row per run, test subject and fold."""
        return self._joined("results")

    @property
    def predictions(self) -> pd.DataFrame:
        """A row per run and test trial."""
        return self._joined("predictions")

    @property
    def failures(self) -> pd.DataFrame:
        """A row per failed fold, with its reason and its traceback."""
        traces = {
            (run.folder.name, "+".join(fold["n_test"]), fold["fold"]): record.traceback
            for run in self.runs
            for index, fold in enumerate(run.info["folds"])
            if (record := run.record(index))
        }
        frame = self._joined("failures")
        return frame.assign(
            traceback=[
                traces.get(key, "") for key in zip(frame["run_folder"], frame["subject"], frame["fold"], strict=True)
            ]
        )

    @property
    def history(self) -> pd.DataFrame:
        """A row per run, fold and epoch of training, with a column for each value that was logged."""
        return self._joined("history")

    @property
    def summary(self) -> pd.DataFrame:
        """A row per data set, protocol and model, with 95% intervals."""
        return self._tables.summary

    @property
    def comparisons(self) -> pd.DataFrame:
        """A row per pair of models, with paired tests."""
        return self._tables.comparisons

    def model(
        self,
        model: str | None = None,
        subject: str | int | None = None,
        fold: int | None = None,
        *,
        protocol: str | None = None,
        seed: int | None = None,
        dataset: str | None = None,
        run_folder: str | None = None,
        architecture: Any = None,
    ) -> "FoldModel":
        """The fitted model that one fold tested. Name as much as leaves one fold.

        Loading it imports the classes that it is made of, and runs the copy of your code in the run's folder. Load
        models only from studies that you trust.

        Parameters
        ----------
        model, subject, fold, protocol, seed, dataset, run_folder : optional
            Values from the columns of these names in ``results``.
        architecture : object, optional
            For a network that an earlier Python process gave to ``compare``: that class, module or decoder again.

        Returns
        -------
        FoldModel

        Raises
        ------
        InputError
            If no fold or several fit, or its model was not kept.
        """
        from mibci.api.fold_model import FoldModel

        wanted = {"model": model, "protocol": protocol, "dataset": dataset, "seed": seed, "run_folder": run_folder}
        run, index = self._one_fold(wanted | {"subject": subject, "fold": fold})
        make = None if architecture is None else given_model(None, architecture).instance
        return FoldModel(run, index, self._jobs.get(run.folder.name), make)

    def _one_fold(self, wanted: dict[str, Any]) -> tuple[Run, int]:
        rows = [
            {**run.info, "run_folder": run.folder.name, "subject": subject, "fold": fold["fold"], "place": (run, index)}
            for run in self.runs
            for index, fold in enumerate(run.info["folds"])
            for subject in fold["n_test"]
        ]
        for key in (key for key, value in wanted.items() if value is not None):
            known = list(dict.fromkeys(str(row[key]) for row in rows))
            value = check_choice(key, str(wanted[key]), known)
            rows = [row for row in rows if str(row[key]) == value]
        if len({row["place"] for row in rows}) > 1:
            values = {key: dict.fromkeys(str(row[key]) for row in rows) for key in wanted}
            key = next(key for key in wanted if len(values[key]) > 1)
            raise InputError(f"Several folds fit.\nSet {key} to one of: {listing(values[key])}.")
        return rows[0]["place"]

    def report(
        self, metric: str | None = None, baseline: str | None = None, names: Mapping[str, str] | None = None
    ) -> Path:
        """Write ``report.html`` and the files beside it, and return its path.

        Parameters
        ----------
        metric : str, optional
            The score that ranks and tests the models.
        baseline : str, optional
            A model against which the others are tested, with a correction for those tests alone.
        names : mapping of str to str, optional
            Display names, by a model's name or a variant's label.
        """
        from mibci.report import write_report

        return write_report([self.folder], None, metric, "sum", self._config_folders, baseline, names)

    @cached_property
    def _tables(self) -> Any:
        from mibci.analysis.comparison.summary import summarise, warn_of_lacking_parts

        warn_of_lacking_parts(self.runs, self._config_folders)
        return summarise(self.runs, config_dir=self._config_folders)

    def _joined(self, name: str) -> pd.DataFrame:
        tables = [
            run.table(name).assign(
                **{key: run.info[key] for key in ("dataset", "model", "protocol", "seed")}, run_folder=run.folder.name
            )
            for run in self.runs
        ]
        return pd.concat([table for table in tables if len(table)] or tables[:1], ignore_index=True)


def compare(
    data: Any = "simulated",
    models: Any = "csp_lda",
    protocols: Any = None,
    *,
    settings: Mapping[str, Any] | None = None,
    seeds: Sequence[int] | None = None,
    out: str | Path | None = None,
    config_dir: str | Path | None = None,
    quiet: bool = False,
) -> Study:
    """Run every model under every protocol on the same folds, as ``mibci run -m`` does.

    Parameters
    ----------
    data : str, Source, mne.Epochs or dict, default="simulated"
        A data set's name, ``Arrays`` or another ``Source``, MNE ``Epochs``, or a dict of ``Epochs`` by subject.
    models : model, list or dict, default="csp_lda"
        One model, a list, or a dict by name. Each is a model's name, a scikit-learn estimator, a torch module, a
        class or function that makes one from ``n_chans``, ``n_outputs`` and ``n_times``, or an ``Estimator``.
        An object is fitted again on every call, while a named model's finished folds are reused.
    protocols : protocol, list or dict, optional
        One protocol, a list, or a dict by name. Each is a protocol's name, a ``Protocol``, or a scikit-learn splitter.
        By default ``within_subject``, unless the data set names another.
    settings : mapping, optional
        The command line's other keys, such as ``{"trainer.max_epochs": 30, "preprocess.band": [8, 30]}``.
        ``trainer.callbacks``, ``trainer.logger`` and ``trainer.profiler`` also take objects; each fold gets a copy.
    seeds : list of int, optional
        A run is made for each. By default there is one, with seed 0.
    out : str or Path, optional
        The study folder. By default it is ``outputs/`` and the data set's name.
    config_dir : str or Path, optional
        A folder with your own YAML files and modules.
    quiet : bool, default=False
        Whether to leave out the progress bars.

    Returns
    -------
    Study
        A fold that failed is reported with a warning, and listed in ``Study.failures``. Runs of an earlier version of
        your code are left out of its tables; the report and ``Study(out)`` have them.

    Raises
    ------
    InputError
        For bad data or settings, before anything is fitted.
    """
    more = {**(settings or {}), **({} if out is None else {"out": out})}
    jobs = make_jobs(data, models, protocols, more, seeds, config_dir)
    if any(job.is_trial_run for job in jobs):
        raise InputError("trainer.fast_dev_run stores nothing, so there would be no Study.\nSet trainer.max_epochs=1.")
    sweep = execute(jobs, quiet=quiet)
    for failure in sweep.failures():
        warn(f"Failed: {failure}")
    study = Study(jobs[0].out, config_dir)
    study.runs = _without_older_code(study.runs, [plan.run for plan in sweep.plans])
    study._jobs = {plan.path.name: plan.job for plan in sweep.plans if plan.job.objects}
    return study


def _without_older_code(runs: list[Run], current: list[Run]) -> list[Run]:
    def names(run: Run) -> tuple[str, ...]:
        return tuple(run.info[key] for key in ("dataset", "model", "protocol"))

    def code(run: Run) -> tuple[str | None, ...]:
        return run.info.get("data_code"), run.info["settings"].get("code"), run.info["settings"].get("protocol_code")

    versions = {name: set(map(code, same)) for name, same in group_by(current, names).items()}
    return [run for run in runs if names(run) not in versions or code(run) in versions[names(run)]]


def make_jobs(
    data: Any,
    models: Any,
    protocols: Any,
    settings: Mapping[str, Any],
    seeds: Sequence[int] | None = None,
    config_dir: str | Path | None = None,
) -> list[Job]:
    """The jobs of ``compare``, which takes the same arguments."""
    trainer = given_trainer(settings)
    axes: dict[str, Sequence[Any]] = {key: [value] for key, value in settings.items()}
    axes |= {f"trainer.{name}": [described(value)] for name, value in trainer.items()}
    axes["data"] = [data if isinstance(data, str) else given_data(data)]
    axes["model"] = _choices("model", models, given_model)
    if protocols is not None:
        axes["protocol"] = _choices("protocol", protocols, given_protocol)
    if seeds is not None:
        axes["seed"] = list(seeds)
    if empty := [key for key, values in axes.items() if not values]:
        raise InputError(f"No {empty[0]} is given.")
    overrides = [Override(key, tuple(map(_value, values))) for key, values in axes.items()]
    jobs = expand(Catalog([] if config_dir is None else [config_dir]), overrides)
    return [_with_trainer(job, trainer) for job in jobs] if trainer else jobs


def _with_trainer(job: Job, trainer: dict[str, Any]) -> Job:
    """A job that reads no trainer settings does without the objects, and so keeps a command that repeats it."""
    if job.trains:
        return replace(job, objects={**job.objects, "trainer": trainer})
    starts = tuple(f"trainer.{name}=" for name in trainer)
    return replace(job, overrides=tuple(text for text in job.overrides if not text.startswith(starts)))


def _choices(kind: str, items: Any, given: Callable[[str | None, Any], Given]) -> list[str | Given]:
    """The models or protocols, from one, a list, or a dict by name."""
    listed = items if isinstance(items, list | tuple) else [items]
    pairs = list(items.items()) if isinstance(items, Mapping) else [(None, item) for item in listed]
    if renamed := [item for name, item in pairs if isinstance(item, str) and name not in (None, item)]:
        raise InputError(f"A named {kind} keeps its name.\nWrite {{{renamed[0]!r}: {renamed[0]!r}}}.")
    chosen = [item if isinstance(item, str) else given(name, item) for name, item in pairs]
    names = [item.name for item in chosen if isinstance(item, Given)]
    if len(set(names)) < len(names):
        raise InputError(
            f"Two {kind}s would have the same name.\nName them with a dict: {kind}s={{'a': ..., 'b': ...}}."
        )
    return chosen


def _value(value: Any) -> Value:
    if isinstance(value, Given):
        return Value(value, value.name)
    tidy = str(value) if isinstance(value, Path) else plain(list(value) if isinstance(value, range) else value)
    try:
        return Value(literal(tidy), tidy if isinstance(tidy, str) else json.dumps(tidy, ensure_ascii=False))
    except TypeError as error:
        raise InputError(f"A setting holds {value!r}.\nUse text, numbers, lists and dicts.") from error


def execute(jobs: Sequence[Job], launcher: "Launcher | None" = None, quiet: bool = False) -> Sweep:
    """Check all jobs, then do their missing folds. Raises InputError before anything is fitted or written."""
    sweep = Sweep(jobs, quiet)
    audit = RunAudit(sweep)
    sweep.check(audit.products(), on_this_machine=launcher is None or not launcher.is_remote)
    if sweep.is_trial_run:
        sweep.try_out()
        return sweep
    sweep.create()
    audit.record()
    sweep.run(launcher)
    close_loggers(sweep.plans)
    return sweep
