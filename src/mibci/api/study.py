"""Running a comparison from Python, and reading its results."""

import json
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from mibci.api.execution import execute
from mibci.api.given import given_data, given_model
from mibci.console import warn
from mibci.errors import InputError
from mibci.experiment.config.catalog import Catalog
from mibci.experiment.config.expansion import Given, Override, Value, expand
from mibci.experiment.config.objects import literal
from mibci.experiment.job import Job
from mibci.experiment.study import find_runs
from mibci.storage.digest import plain


class Study:
    """Everything stored in a study folder. Each table's ``run_folder`` column tells its runs apart."""

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder).expanduser()
        self.runs = find_runs([self.folder])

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
        """A row per failed fold, with its reason."""
        return self._joined("failures")

    @property
    def summary(self) -> pd.DataFrame:
        """A row per data set, protocol and model, with 95% intervals."""
        return self._tables.summary

    @property
    def comparisons(self) -> pd.DataFrame:
        """A row per pair of models, with paired tests."""
        return self._tables.comparisons

    def report(self) -> Path:
        """Write ``report.html`` and the tables beside it, and return its path."""
        from mibci.report import write_report

        return write_report([self.folder])

    @cached_property
    def _tables(self) -> Any:
        from mibci.report import summarise

        return summarise(self.runs)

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
    protocols: str | Sequence[str] | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    seeds: Sequence[int] | None = None,
    out: str | Path | None = None,
    config_dir: str | Path | None = None,
    quiet: bool = False,
) -> Study:
    """Do what ``mibci run -m`` does: every model under every protocol, on the same folds.

    data: a data set's name, ``Arrays`` or another ``Source``, MNE ``Epochs``, or a dict of ``Epochs`` by subject.
    models: one model, a list, or a dict by name. Each is a model's name, a scikit-learn estimator, a torch module, a
        class or function that makes one from ``n_chans``, ``n_outputs`` and ``n_times``, or a ``Decoder``.
        An object is fitted again on every call, while a named model's finished folds are reused.
    protocols: by default ``within_subject``, unless the data set names another.
    settings: the command line's other keys, such as ``{"trainer.max_epochs": 30, "preprocess.band": [8, 30]}``.

    Raises InputError for bad input. A fold that fails is reported, and listed in ``Study.failures``.
    """
    more = {**(settings or {}), **({} if out is None else {"out": out})}
    jobs = make_jobs(data, models, protocols, more, seeds, config_dir)
    sweep = execute(jobs, quiet=quiet)
    for failure in sweep.failures():
        warn(f"Failed: {failure}")
    return Study(jobs[0].out)


def make_jobs(
    data: Any,
    models: Any,
    protocols: str | Sequence[str] | None,
    settings: Mapping[str, Any],
    seeds: Sequence[int] | None = None,
    config_dir: str | Path | None = None,
) -> list[Job]:
    axes: dict[str, Sequence[Any]] = {key: [value] for key, value in settings.items()}
    axes["data"] = [data if isinstance(data, str) else given_data(data)]
    axes["model"] = _models(models)
    if protocols is not None:
        axes["protocol"] = [protocols] if isinstance(protocols, str) else protocols
    if seeds is not None:
        axes["seed"] = list(seeds)
    if empty := [key for key, values in axes.items() if not values]:
        raise InputError(f"No {empty[0]} is given.")
    overrides = [Override(key, tuple(map(_value, values))) for key, values in axes.items()]
    return expand(Catalog([] if config_dir is None else [config_dir]), overrides)


def _models(models: Any) -> list[str | Given]:
    listed = models if isinstance(models, list | tuple) else [models]
    pairs = list(models.items()) if isinstance(models, Mapping) else [(None, model) for model in listed]
    if renamed := [name for name, model in pairs if isinstance(model, str) and name not in (None, model)]:
        raise InputError(f"A named model keeps its name.\nWrite {{{models[renamed[0]]!r}: {models[renamed[0]]!r}}}.")
    chosen = [model if isinstance(model, str) else given_model(name, model) for name, model in pairs]
    names = [model.name for model in chosen if isinstance(model, Given)]
    if len(set(names)) < len(names):
        raise InputError("Two models would have the same name.\nName them with a dict: models={'a': ..., 'b': ...}.")
    return chosen


def _value(value: Any) -> Value:
    if isinstance(value, Given):
        return Value(value, value.name)
    tidy = str(value) if isinstance(value, Path) else plain(list(value) if isinstance(value, range) else value)
    try:
        return Value(literal(tidy), tidy if isinstance(tidy, str) else json.dumps(tidy, ensure_ascii=False))
    except TypeError as error:
        raise InputError(f"A setting holds {value!r}.\nUse text, numbers, lists and dicts.") from error
