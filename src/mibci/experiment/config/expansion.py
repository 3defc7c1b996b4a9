"""From a list of overrides to the jobs of a sweep."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

from mibci.console import warn
from mibci.errors import InputError, check_choice, check_integer
from mibci.experiment.config import keys
from mibci.experiment.config.catalog import Catalog, Composed
from mibci.experiment.config.members import fill_members
from mibci.experiment.config.objects import literal, resolve
from mibci.experiment.job import Job

# The setting of each protocol that may hold a list of training sizes.
CURVES = {"mibci.protocols.Transfer": "n_calibration", "mibci.protocols.LearningCurve": "train_fraction"}


class Value(NamedTuple):
    """One value of a setting, and how it is written on the command line."""

    value: Any
    text: str


@dataclass(frozen=True, eq=False)
class Given:
    """A Python object in place of a group's choice. ``section`` stands in for the YAML file."""

    name: str
    section: dict[str, Any]
    instance: Any


@dataclass(frozen=True)
class Override:
    """A config group or a dotted key. With several values, the sweep has a job for each."""

    key: str
    values: tuple[Value, ...]


def expand(catalog: Catalog, overrides: Sequence[Override]) -> list[Job]:
    """A job for each combination of values. Of two overrides of one key, the later counts.

    A key must apply to some job of the sweep, or belong to a known model; jobs that lack it ignore it.
    """
    latest = {override.key: override.values for override in overrides}
    groups = {key for key in latest if catalog.is_group(key) or key == "train_data"}
    drafts, applied = [], set(groups)
    for combination in itertools.product(*latest.values()):
        chosen = dict(zip(latest, combination, strict=True))
        given = {key: value for key, (value, _) in chosen.items() if isinstance(value, Given)}
        composed = _compose(catalog, {key: value for key, (value, _) in chosen.items() if key in groups})
        used = [key for key in chosen if key in groups or keys.assign(composed.config, key, chosen[key].value)]
        applied.update(used)
        fill_members(composed.config, catalog)
        drafts.append((composed, {key: f"{key}={chosen[key].text}" for key in used}, given))
    for key in latest:
        if key not in applied:
            _excuse(catalog, key, [composed.config for composed, *_ in drafts])

    swept = [key for key, values in latest.items() if len(values) > 1 and key not in ("data", "model", "protocol")]
    jobs = [
        Job(
            template=composed.config,
            config=resolve(composed.config),
            model=str(composed.choices["model"]),
            protocol=str(composed.choices["protocol"]),
            overrides=tuple(texts.values()),
            variant=" ".join(texts[key] for key in swept if key in texts),
            config_folders=catalog.folders,
            objects={key: stand_in.instance for key, stand_in in given.items()},
        )
        for composed, texts, given in drafts
    ]
    if any(job.config["train_data"] for job in jobs) and not any(job.training_data for job in jobs):
        raise InputError("train_data is set, but no job would use it.\nAdd protocol=cross_dataset.")
    return [shard for job in jobs for point in _curve_points(job) for shard in _shards(point)]


def _compose(catalog: Catalog, choices: dict[str, Any]) -> Composed:
    """The checked config for one choice in each group."""
    named = {key: value for key, value in choices.items() if not isinstance(value, Given)}
    second = named.pop("train_data", None)
    composed = catalog.compose(_applicable(catalog, named))
    if second:
        composed.config["train_data"] = catalog.compose({"data": second}).config["data"]
    keys.check_files(composed.config, partial(catalog.model_keys, composed.choices["model"]))
    for key, value in choices.items():
        if isinstance(value, Given):
            composed.config[key], composed.choices[key] = literal(value.section), value.name
    return composed


def _applicable(catalog: Catalog, choices: dict[str, Any]) -> dict[str, Any]:
    """A part such as ``model/classifier`` is chosen only for a model that is made of such parts."""
    whole = {key: value for key, value in choices.items() if not key.startswith("model/")}
    offered = catalog.compose(whole).choices if whole != choices else {}
    for key in (key for key in choices if key not in whole and key not in offered):
        check_choice(key, choices[key], catalog.options(key))
        warn(f"{key} does not apply to the model {offered['model']}, and has no effect there.")
    return {key: value for key, value in choices.items() if key in whole or key in offered}


def _excuse(catalog: Catalog, key: str, templates: list[dict[str, Any]]) -> None:
    section, name, *_ = [*key.split("."), ""]
    if section == "model" and name in catalog.model_keys() and not any(name in job["model"] for job in templates):
        warn(f"{key} belongs to another model, and has no effect here.")
        return
    raise keys.unknown_key(templates[0], key, ["experiment", *(f"model.{name}" for name in catalog.model_keys())])


def _curve_points(job: Job) -> list[Job]:
    """A list of training sizes makes a job for each. Those of a calibration curve share their test trials."""
    protocol = job.config["protocol"]
    key = CURVES.get(protocol["_target_"], "")
    if not isinstance(sizes := protocol.get(key), list) or not sizes:
        return [job]
    shared = {}
    if "test_from" in protocol and protocol["test_from"] is None:
        shared["test_from"] = max(check_integer(f"protocol.{key}", size) for size in sizes)
    points = []
    for size in sizes:
        changes = {key: size, **shared}
        texts = [f"protocol.{name}={value}" for name, value in changes.items()]
        template = {**job.template, "protocol": {**job.template["protocol"], **changes}}
        variant = f"{job.variant} {texts[0]}".strip()
        points.append(
            replace(
                job, template=template, config=resolve(template), overrides=(*job.overrides, *texts), variant=variant
            )
        )
    return points


def _shards(job: Job) -> list[Job]:
    count = job.config["shard"]
    if isinstance(count, bool) or not isinstance(count, int):
        return [job]
    if count < 1:
        raise InputError(f"shard={count} makes no job.\nGive a number of jobs, or i/n for the i-th of n.")
    return [replace(job, config={**job.config, "shard": f"{index + 1}/{count}"}) for index in range(count)]
