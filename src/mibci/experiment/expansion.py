"""From a list of overrides to the jobs of a sweep."""

import copy
import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from typing import Any, NamedTuple

from mibci.data.preprocessing import Preprocessing
from mibci.errors import InputError, check_choice, listing
from mibci.experiment.config import hydra_settings, keys
from mibci.experiment.config.catalog import Catalog, Composed
from mibci.experiment.config.objects import declared, declaring_class, literal, resolve
from mibci.experiment.config.references import Runtime
from mibci.experiment.job import Job
from mibci.experiment.unread import why_unread
from mibci.models.base import Estimator
from mibci.protocols import Protocol
from mibci.protocols.splitter import is_splitter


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
    """A config group or a dotted key. With several values, the sweep has a job for each.

    Attributes
    ----------
    is_path : bool
        Whether it was taken as typed, but for the ``${...}`` in it that name a value.
    from_file : bool
        Whether an experiment's sweep gave it, rather than the user's command.
    """

    key: str
    values: tuple[Value, ...]
    is_path: bool = False
    from_file: bool = False


def is_choice(catalog: Catalog, key: str) -> bool:
    """Whether the key chooses a config file, rather than sets a value."""
    return catalog.is_group(key) or key == "train_data"


def declared_kinds(catalog: Catalog, choices: Sequence[Override]) -> keys.Kinds:
    """The kinds of argument that the parts of any job declare, by dotted key."""
    latest = {choice.key: [value for value, _ in choice.values] for choice in choices}
    each = (dict(zip(latest, values, strict=True)) for values in itertools.product(*latest.values()))
    return {key: kind for one in each for key, kind in keys.argument_kinds(_compose(catalog, one).config).items()}


def expand(
    catalog: Catalog,
    overrides: Sequence[Override],
    multirun: bool = False,
    handled: Mapping[str, Any] | None = None,
) -> list[Job]:
    """A job for each combination of values. Of two overrides of one key, the later counts.

    A key must apply to some job of the sweep, or belong to a known model; jobs that lack it ignore it.

    Parameters
    ----------
    catalog : Catalog
    overrides : sequence of Override
    multirun : bool, default=False
        Whether ``hydra.sweep.dir`` comes before ``hydra.run.dir`` as the study folder.
    handled : mapping, optional
        The files' ``hydra.*`` settings that the caller has dealt with. The others are named in a warning.
    """
    latest = {override.key: override for override in overrides}
    groups = {key for key in latest if is_choice(catalog, key)}
    drafts, applied, began = [], set(groups), datetime.now().astimezone()
    checked: dict[tuple[int, ...], Composed] = {}
    for number, combination in enumerate(itertools.product(*(override.values for override in latest.values()))):
        chosen = dict(zip(latest, combination, strict=True))
        given = {key: value for key, (value, _) in chosen.items() if isinstance(value, Given)}
        choices = {key: value for key, (value, _) in chosen.items() if key in groups}
        if (same := tuple(map(id, choices.values()))) not in checked:
            checked[same] = _compose(catalog, choices)
        composed = replace(checked[same], config=_copied(checked[same].config))
        _read_hydra_settings(catalog, composed, "out" in chosen, multirun, handled or {})
        values = {key: value for key, (value, _) in chosen.items() if key not in groups}
        assigned = _assign_all(catalog, composed.config, values)
        texts = {key: f"{key}={chosen[key].text}" for key in chosen if key in groups or key in assigned}
        applied.update(texts)
        paths = {key: values[key] for key in texts if latest[key].is_path and "${" in chosen[key].text}
        out = composed.config["out"]
        _fill_references(catalog, composed, paths, Runtime(composed.choices, number, list(texts.values()), began))
        if composed.config["out"] != out or "out" in paths:
            # The stored command must find the run again, at another time and outside its sweep.
            texts["out"] = f"out={resolve(composed.config)['out']}"
        keys.check_lists(composed.config)
        fill_members(composed.config, catalog)
        drafts.append((composed, texts, given))
    for key in latest:
        if key not in applied:
            _excuse(catalog, key, [composed.config for composed, *_ in drafts])

    swept = [key for key, item in latest.items() if len(item.values) > 1 and key not in ("data", "model", "protocol")]
    jobs = [_job(catalog, *draft, swept) for draft in drafts]
    if any(job.config["train_data"] for job in jobs) and not any(job.training_data for job in jobs):
        raise InputError("train_data is set, but no job would use it.\nAdd protocol=cross_dataset.")
    for key in (key for key in latest if key in applied and not latest[key].from_file):
        reasons = [why_unread(job, key) for job, (_, texts, _) in zip(jobs, drafts, strict=True) if key in texts]
        if all(reasons):
            catalog.warn(f"{key} has no effect, since {reasons[0]}.")
    return [shard for job in jobs for point in _curve_points(job) for shard in _shards(point)]


def _copied(node: Any) -> Any:
    """A tree of settings that shares no map or list with the given one."""
    if isinstance(node, dict):
        return {key: _copied(child) for key, child in node.items()}
    return [_copied(child) for child in node] if isinstance(node, list) else node


def _job(catalog: Catalog, composed: Composed, texts: dict[str, str], given: dict[str, Given], swept: list[str]) -> Job:
    return Job(
        template=composed.config,
        config=resolve(composed.config),
        model=str(composed.choices["model"]),
        protocol=_protocol_name(composed, texts),
        overrides=tuple(texts.values()),
        variant=" ".join(texts[key] for key in swept if key in texts),
        config_folders=catalog.folders,
        objects={key: stand_in.instance for key, stand_in in given.items()},
        files=tuple(composed.files),
    )


def _protocol_name(composed: Composed, texts: dict[str, str]) -> str:
    """Its file's name, unless a splitter took its place: ``GroupKFold`` must not be called ``within_subject``."""
    kind = declaring_class(composed.config["protocol"]) if "protocol._target_" in texts else None
    return kind.__name__ if isinstance(kind, type) and is_splitter(kind) else str(composed.choices["protocol"])


def _read_hydra_settings(
    catalog: Catalog, composed: Composed, has_out: bool, multirun: bool, handled: Mapping[str, Any]
) -> None:
    """Take the files' ``hydra.run.dir`` or ``hydra.sweep.dir`` for ``out``, and name their other settings."""
    settings = hydra_settings.settings_in(composed)
    if folder := hydra_settings.study_folder(settings, multirun):
        if composed.config["out"] == catalog.compose({}).config["out"]:
            composed.config["out"] = str(settings[folder])
        if has_out or composed.config["out"] == str(settings[folder]):
            settings = {key: value for key, value in settings.items() if key not in hydra_settings.DIRS}
    unused = {key: value for key, value in settings.items() if key not in handled or handled[key] != value}
    hydra_settings.name_unused(unused, catalog.warn)


def _fill_references(catalog: Catalog, composed: Composed, paths: dict[str, str], runtime: Runtime) -> None:
    """Write the names, the time and each typed path's references into the config. One path may refer to another."""
    config = composed.config
    config.update(runtime.fill(config), out=runtime.fill_text(config["out"]))
    for key in sorted(paths, key=lambda key: sum(f"${{{other}}}" in paths[key] for other in paths)):
        typed = resolve({"path": paths[key]})["path"]
        keys.assign(config, key, literal(runtime.path(key, typed, config, catalog.warn)))


def _compose(catalog: Catalog, choices: dict[str, Any]) -> Composed:
    """The checked config for one choice in each group."""
    named = {key: value for key, value in choices.items() if not isinstance(value, Given)}
    second = named.pop("train_data", None)
    whole = {key: value for key, value in named.items() if not key.startswith("model/")}
    offered = catalog.compose(whole).choices if whole != named and not isinstance(choices.get("model"), Given) else {}
    composed = catalog.compose({key: value for key, value in named.items() if key in whole or key in offered})
    if second:
        composed.config["train_data"] = catalog.compose({"data": second}).config["data"]
    other_models_keys = partial(catalog.model_keys, composed.choices["model"])
    keys.check_files(composed.config, composed.model_files, other_models_keys, catalog.warn)
    for key, value in choices.items():
        if isinstance(value, Given):
            composed.config[key], composed.choices[key] = literal(value.section), value.name
    for key in (key for key in named if key not in whole and key not in offered):
        section, name = composed.config["model"], key.removeprefix("model/")
        if name in keys.CHOSEN_ARGUMENTS and name in keys.arguments(section):
            section[name] = catalog.argument(name, named[key])
        else:  # A part such as model/classifier is chosen only for a model that is made of such parts.
            check_choice(key, named[key], catalog.options(key))
            catalog.warn(f"{key} does not apply to the model {composed.choices['model']}, and has no effect there.")
    return composed


def _assign_all(catalog: Catalog, config: dict[str, Any], values: dict[str, Any]) -> set[str]:
    """Set the dotted keys that exist, and return them. An optimizer's file is read before its keys are set."""
    assigned: set[str] = set()
    for section in keys.BUILT:
        if (key := f"{section}._target_") in values and keys.assign(config, key, values[key]):
            keys.fit_to_class(config, section, catalog.warn)
            assigned.add(key)
    chosen = keys.chosen_arguments(config)
    first = {key for key in values if key.removeprefix("model.") in chosen and key.startswith("model.")}
    assigned |= {key for key in first if keys.assign(config, key, values[key])}
    for name in chosen:
        if isinstance(config["model"].get(name), str) and not config["model"][name].startswith("${"):
            config["model"][name] = catalog.argument(name, config["model"][name])
    assigned |= {key for key, value in values.items() if key not in first and keys.assign(config, key, value)}
    for name in chosen:
        node = config["model"].get(name) if isinstance(config["model"], dict) else None
        if isinstance(node, dict) and node and "_target_" not in node:
            raise InputError(
                f"model.{name}.{next(iter(node))} is set, but no {name} is chosen.\n"
                f"Add model/{name}= with one of {listing(catalog.options(f'model/{name}'))}, "
                f"or give model.{name}._target_."
            )
    return assigned


def _excuse(catalog: Catalog, key: str, templates: list[dict[str, Any]]) -> None:
    section, name, *_ = [*key.split("."), ""]
    known = section == "model" and name in (*keys.CHOSEN_ARGUMENTS, *catalog.model_keys())
    if known and not any(name in job["model"] for job in templates):
        catalog.warn(f"{key} belongs to another model, and has no effect here.")
        return
    raise keys.unknown_key(templates[0], key, ["experiment", *(f"model.{name}" for name in catalog.model_keys())])


def _curve_points(job: Job) -> list[Job]:
    """A list of training sizes, in the argument that the protocol's ``curve`` names, makes a job for each."""
    section = job.config["protocol"]
    protocol = declared(section, Protocol)
    key = protocol.curve.argument if protocol.curve else ""
    if not isinstance(sizes := section.get(key), list) or not sizes:
        return [job]
    shared = protocol.shared_along_curve(section)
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


_EXAMPLE = "as in 'model.members=[csp_lda,eegnet]' or 'model.members=[csp_lda,{model:eegnet,lr:0.001,weight:2}]'"


def fill_members(template: dict[str, Any], catalog: Catalog) -> None:
    """A member is a model's name, or a map of ``model``, ``weight`` and any of that model's keys."""
    section = template["model"]
    if not declared(section, Estimator).has_members:
        return
    listed = resolve(template)["model"].get("members")
    if isinstance(listed, dict) and all(isinstance(item, dict) and "decoder" in item for item in listed.values()):
        return  # They are written out already.
    if not isinstance(listed, list) or not listed:
        raise InputError(f"model.members must list some models.\nWrite it {_EXAMPLE}.")
    members: dict[str, Any] = {}
    for item in listed:
        changes = dict(item) if isinstance(item, dict) else {"model": item}
        model, weight = changes.pop("model", None), changes.pop("weight", 1)
        if model is None:
            raise InputError(f"The member {item} names no model.\nWrite it {_EXAMPLE}.")
        names = (f"{model}_{number}" if number > 1 else str(model) for number in range(1, len(listed) + 1))
        members[next(name for name in names if name not in members)] = {
            **_member(template, catalog, str(model), changes),
            "weight": weight,
        }
    section["members"] = literal(members)
    # The ensemble's own band is what its members see between them. The report and the audit go by it.
    lows, highs = zip(*(member["preprocess"]["band"] or (None, None) for member in members.values()), strict=True)
    section["preprocess"] = {"band": [min(lows) if all(lows) else None, max(highs) if all(highs) else None]}


def _member(template: dict[str, Any], catalog: Catalog, model: str, changes: dict[str, Any]) -> dict[str, Any]:
    own = {**copy.deepcopy(template), "model": _compose(catalog, {"model": model}).config["model"]}
    if declared(own["model"], Estimator).has_members:
        raise InputError(f"The member {model} is an ensemble itself.\nList its members instead.")
    values = {f"model.{key}": literal(value) for key, value in changes.items()}
    if unknown := sorted(set(values) - _assign_all(catalog, own, values)):
        raise InputError(f"In the member {model}, {keys.unknown_key(own, unknown[0])}")
    config = resolve(own)
    stored = Preprocessing(**config["preprocess"]).settings
    preprocess = {name: value for name, value in config["preprocess"].items() if name in stored}
    return {"decoder": keys.for_class(config["model"]), "preprocess": preprocess}
