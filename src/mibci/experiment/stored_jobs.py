"""The jobs of a stored study, made again from its run folders."""

import copy
import shlex
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from mibci.console import warn
from mibci.data.dataset import Dataset
from mibci.errors import InputError, listing
from mibci.experiment.config import keys
from mibci.experiment.config.catalog import Catalog
from mibci.experiment.config.objects import literal, resolve
from mibci.experiment.expansion import Override
from mibci.experiment.job import Job
from mibci.experiment.plan import Plan
from mibci.experiment.sweep import open_dataset
from mibci.results.run import Run, find_runs
from mibci.storage.digest import digest

# These overrides choose among the runs, by the entry of run.json that is named here.
_CHOOSERS = {"data": "dataset", "model": "model", "protocol": "protocol"}
_DATA = ("data.", "train_data.")


def stored_jobs(
    study: str | Path, overrides: Sequence[Override] = (), config_folders: Sequence[str | Path] = ()
) -> list[Job]:
    """The jobs of a study's runs. The ``Plan`` of each has the stored hash, and so the stored data and folds.

    A run that cannot be made again is left out with a warning: its data is gone or has changed, or it was made from
    Python objects.

    Parameters
    ----------
    study : str or Path
        The folder that was ``out``, or that of one run.
    overrides : sequence of Override
        ``data``, ``model`` and ``protocol`` choose among the runs by name. Any other sets a value that changes no
        result, such as ``workers``, or ``data.root`` for the runs whose recordings now lie there.
    config_folders : sequence of str or Path
        Searched as well as the ``--config-dir`` folders that each run had.

    Raises
    ------
    InputError
        If no run can be made again, or an override would change a run or applies to none.
    """
    runs = _chosen(find_runs([study]), overrides)
    values = {item.key: _single(item) for item in overrides if item.key not in _CHOOSERS}
    moves = {key: value for key, value in values.items() if key.startswith(_DATA)}
    others = {key: value for key, value in values.items() if key not in moves}
    datasets: dict[str, Dataset] = {}
    jobs, reasons, moved = [], dict[str, list[str]](), False
    for run in runs:
        # A study may hold several data sets, of which only one has moved.
        errors = []
        for changes in (moves, {}) if moves else ({},):
            try:
                job = _with_values(_job_of(run, config_folders), changes)
                _check_hash(job, run, datasets)
            except InputError as error:
                errors.append(str(error))
                continue
            jobs.append(_with_harmless_values(job, others))
            moved = moved or bool(changes)
            break
        else:
            reasons.setdefault(errors[0], []).append(run.folder.name)
    problems = [f"{listing(names, 3)} cannot be made again. {reason}" for reason, names in reasons.items()]
    if not jobs:
        raise InputError("\n".join(problems))
    if moves and not moved:
        raise InputError(
            f"With {listing(moves)} as given, no run of {study} has the data that it was made from.\n"
            "Leave that out. For other data, give a run's overrides in place of the folder."
        )
    for problem in problems:
        warn(problem)
    return jobs


def _chosen(runs: list[Run], overrides: Sequence[Override]) -> list[Run]:
    for item in (item for item in overrides if item.key in _CHOOSERS):
        wanted, entry = [str(value) for value, _ in item.values], _CHOOSERS[item.key]
        stored = list(dict.fromkeys(run.info[entry] for run in runs))
        if absent := [name for name in wanted if name not in stored]:
            raise InputError(f"The study has no run with {item.key}={absent[0]}.\nChoose among: {listing(stored, 30)}.")
        runs = [run for run in runs if run.info[entry] in wanted]
    return runs


def _single(item: Override) -> Any:
    if len(item.values) > 1:
        raise InputError(f"{item.key} has several values, but a stored study is not swept.\nGive it one.")
    return item.values[0].value


def _job_of(run: Run, config_folders: Sequence[str | Path]) -> Job:
    if not run.info.get("command"):
        raise InputError(
            "It was made from Python objects, which a study does not store.\n"
            "Describe its data and model in config files, and run it with those."
        )
    folders, arguments = _parts_of(run.info["command"])
    catalog = Catalog(list(dict.fromkeys([*config_folders, *(folder for folder in folders if folder.is_dir())])))
    defaults = resolve(catalog.compose({"training": "short"}).config)
    study = run.folder.parent.parent if run.folder.name else run.folder.resolve().parent.parent
    # The defaults supply what an earlier release did not have. Nothing is logged, and no fold is another shard's.
    config = {**defaults, **run.config, "out": str(study), "shard": None, "logger": defaults["logger"]}
    template = literal(config)
    if config.get("tune"):
        pairs = (text.partition("=") for text in arguments)
        parts = {key: value for key, _, value in pairs if key.startswith("model/") or key == "experiment"}
        source = catalog.compose({**parts, "model": run.info["model"]}).config
        _restore_references(template, template["model"], source["model"], config)
    return Job(
        template=template,
        config=config,
        model=run.info["model"],
        protocol=run.info["protocol"],
        overrides=tuple(text for text in arguments if not text.startswith("shard=")),
        config_folders=catalog.folders,
    )


def _parts_of(command: str) -> tuple[list[Path], list[str]]:
    """The ``--config-dir`` folders and the overrides of a stored ``mibci run`` command."""
    words, folders = shlex.split(command)[2:], []
    while words[:1] == ["--config-dir"]:
        folders.append(Path(words[1]))
        words = words[2:]
    return folders, words


def _restore_references(template: dict[str, Any], node: dict[str, Any], source: Any, config: dict[str, Any]) -> None:
    """Put back each ``${...}`` of the model's file that gives the stored value, since tuning works through them."""
    for name in (name for name in node if isinstance(source, dict) and name in source):
        stored = node[name]
        if isinstance(stored, dict) and isinstance(source[name], dict):
            _restore_references(template, stored, source[name], config)
        elif "${" in str(source[name]):
            node[name] = source[name]
            if resolve(template) != config:
                node[name] = stored


def _with_values(job: Job, values: dict[str, Any]) -> Job:
    if not values:
        return job
    template = copy.deepcopy(job.template)
    for key, value in values.items():
        if not keys.assign(template, key, value):
            raise keys.unknown_key(template, key)
    return replace(job, template=template, config=resolve(template))


def _with_harmless_values(job: Job, values: dict[str, Any]) -> Job:
    for key, value in values.items():
        before, job = job, _with_values(job, {key: value})
        if key in ("out", "shard") or key.startswith("model.") or job.settings != before.settings:
            raise InputError(
                f"{key} cannot be changed in a stored study.\n"
                "Leave it out, or give all of a run's overrides in place of the folder."
            )
    return job


def _check_hash(job: Job, run: Run, datasets: dict[str, Dataset]) -> None:
    key = digest(job.config["data"], job.training_data)
    if key not in datasets:
        datasets[key] = open_dataset(job, quiet=True)
    dataset = datasets[key]
    if dataset.fingerprint != run.info["fingerprint"]:
        now, then = dataset.subject_fingerprints, run.info["subject_fingerprints"]
        changed = [subject for subject in {**then, **now} if now.get(subject) != then.get(subject)]
        which = f", for subject {listing(changed)}" if changed else ""
        raise InputError(
            f"The recordings of {job.dataset} are not those that it was made from{which}.\n"
            "Point data.root at the original ones, or run the study again."
        )
    if Plan(job, dataset).hash != run.info["hash"]:
        raise InputError("Its model's code or weights, or its config.yaml, have changed since.\nRun it again.")
