"""From a command's arguments to its jobs, with what the ``hydra.*`` settings ask of the command as a whole."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from mibci.cli.options.overrides import parse_override
from mibci.errors import InputError
from mibci.experiment.config import hydra_settings as hydra
from mibci.experiment.config.callbacks import HydraCallbacks
from mibci.experiment.config.catalog import Catalog
from mibci.experiment.config.keys import CHOSEN_ARGUMENTS, Kinds
from mibci.experiment.config.objects import literal
from mibci.experiment.expansion import Override, declared_kinds, expand, is_choice
from mibci.experiment.job import Job

if TYPE_CHECKING:
    from mibci.experiment.launching import Launcher

_FOR_LAUNCHER = ("hydra.launcher.", "hydra.job.name")


@dataclass(frozen=True)
class Request:
    """What a command's arguments ask for.

    Attributes
    ----------
    jobs : list of Job
    launcher : Launcher, optional
        ``None`` runs the jobs in this process, one after another.
    catalog : Catalog
    """

    jobs: list[Job]
    launcher: "Launcher | None"
    catalog: Catalog


def read(texts: Sequence[str], multirun: bool, config_folders: Sequence[str], with_callbacks: bool) -> Request:
    """See ``read_request``, which spares ``--help`` the imports of this module."""
    own = [text for text in texts if not _key(text).startswith(("hydra.", "hydra/"))]
    typed = {key: value for text in texts if text not in own for key, value in _hydra_values(text).items()}
    hydra.changed(typed)
    catalog = Catalog([*config_folders, *hydra.search_folders(typed.pop("hydra.searchpath", None) or [])])
    typed_sweep = _sweep_texts(hydra.take(typed, hydra.PARAMS))
    groups = _choices_in(catalog, [*typed_sweep, *own])
    choices = {item.key: item.values[0].value for item in groups if catalog.is_group(item.key) and "/" not in item.key}
    choices |= {key: typed.pop(key) for key in ("hydra/launcher", "hydra/callbacks") if typed.get(key)}

    in_files = hydra.settings_in(catalog.compose(choices))
    in_files = {key: value for key, value in in_files.items() if key not in hydra.DIRS}  # Those are each job's.
    settings = hydra.changed(in_files | typed)
    file_sweep = _sweep_texts(hydra.take(settings, hydra.PARAMS))
    if file_sweep and any(item.key == "experiment" and len(item.values) > 1 for item in groups):
        raise InputError("These experiments are sweeps themselves.\nRun them one at a time, with the same out.")
    multirun = hydra.is_multirun(settings.pop("hydra.mode", None)) or multirun
    is_sweep = multirun or bool(file_sweep or typed_sweep)
    if (folder := hydra.study_folder(settings, is_sweep)) and "out" not in map(_key, own):
        own += [f"out={text.partition('=')[2]}" for text in texts if _key(text) == folder]
        del settings[folder]
    os.environ.update(hydra.environment(hydra.take(settings, hydra.ENVIRONMENT)))

    # The chosen parts say how their own arguments are to be read.
    parts = [item for item in (*_choices_in(catalog, file_sweep), *groups) if "/" not in item.key]
    kinds = declared_kinds(catalog, parts)
    overrides = [replace(_parse(catalog, text, True, kinds), from_file=True) for text in file_sweep]
    overrides += [_parse(catalog, text, True, kinds) for text in typed_sweep]
    overrides += [_parse(catalog, text, multirun, kinds) for text in own]
    handled = in_files | hydra.settings_in(catalog.compose({k: v for k, v in choices.items() if "/" not in k}))
    jobs = expand(catalog, overrides, is_sweep, {key: handled[key] for key in handled if key not in hydra.DIRS})
    if with_callbacks:
        settings.pop("hydra/callbacks", None)
        callbacks = HydraCallbacks(_nested(hydra.take(settings, hydra.CALLBACKS)), is_sweep)
        jobs = [replace(job, callbacks=callbacks) for job in jobs]
    launcher = None
    if settings.pop("hydra/launcher", None):
        from mibci.experiment.launching import Launcher

        launcher = Launcher(catalog, choices, [text for text in texts if _key(text).startswith(_FOR_LAUNCHER)])
        settings = {key: value for key, value in settings.items() if not key.startswith(_FOR_LAUNCHER)}
    hydra.name_unused(settings, catalog.warn)
    return Request(jobs, launcher, catalog)


def _key(argument: str) -> str:
    return argument.partition("=")[0].strip().lstrip("+~")


def _parse(catalog: Catalog, text: str, sweep: bool, kinds: Kinds | None = None) -> Override:
    key = _key(text)
    groups = {"train_data": "data", **{f"model.{name}": f"model/{name}" for name in CHOSEN_ARGUMENTS}}
    return parse_override(text, sweep, kinds, catalog.options(groups.get(key, key)) if "glob(" in text else ())


def _choices_in(catalog: Catalog, texts: Sequence[str]) -> list[Override]:
    return [_parse(catalog, text, True) for text in texts if is_choice(catalog, _key(text))]


def _hydra_values(text: str) -> dict[str, Any]:
    """By dotted key, what one ``hydra.*`` argument sets."""
    key, value = _key(text), text.partition("=")[2]
    if key.startswith((hydra.PARAMS, hydra.ENVIRONMENT)) and value:
        is_quoted = value[0] == value[-1] and value[0] in "'\"" and value.count(value[0]) == 2
        return {key: literal(value[1:-1]) if is_quoted else value}
    first, *others = parse_override(text, True).values
    if others:
        raise InputError(f"{text} has several values, but Hydra's own settings cannot be swept.\nGive it one.")
    return dict(hydra.flattened(first.value, key))


def _sweep_texts(params: Mapping[str, Any]) -> list[str]:
    """``hydra.sweeper.params`` as arguments."""
    return [f"{k}={v if isinstance(v, str) else json.dumps(v, ensure_ascii=False)}" for k, v in params.items()]


def _nested(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Each callback's section, from keys such as ``mine._target_``. One that is set to null is left out."""
    sections: dict[str, Any] = {}
    for key, value in settings.items():
        *path, name = key.split(".")
        node = sections
        for part in path:
            node[part] = node[part] if isinstance(node.get(part), dict) else {}
            node = node[part]
        node[name] = value
    return {name: section for name, section in sections.items() if section is not None}
