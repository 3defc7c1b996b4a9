"""The ``hydra.*`` settings and ``hydra/...`` groups. Each is honoured, named in a warning, or refused."""

import importlib.util
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from mibci.errors import InputError, check_choice
from mibci.experiment.config.catalog import OTHER_SWEEPER, Composed
from mibci.experiment.config.objects import resolve

# What holds in mibci anyway.
_AS_IT_IS = {
    "hydra.output_subdir": None,
    "hydra.job.name": "mibci",
    "hydra.job.chdir": False,
    "hydra/launcher": "basic",
    "hydra/sweeper": "basic",
    "hydra/callbacks": None,
}
DIRS = ("hydra.run.dir", "hydra.sweep.dir")
PARAMS, ENVIRONMENT, CALLBACKS = "hydra.sweeper.params.", "hydra.job.env_set.", "hydra.callbacks."
_ADVICE = {
    "hydra.launcher.": " It needs a launcher, such as hydra/launcher=joblib.",
    "hydra.sweep.subdir": " Each run has its own folder under out.",
    "hydra.job.chdir": " Jobs run in the current folder.",
    CALLBACKS: " Only mibci run calls them.",
    **dict.fromkeys(DIRS, " The study folder is set elsewhere, by out or by Hydra's other dir."),
}


def settings_in(composed: Composed) -> dict[str, Any]:
    """By dotted key, what the config files ask of Hydra. It leaves out what is so anyway."""
    groups = {key: name for key, name in composed.choices.items() if key.startswith("hydra/") and name != "default"}
    return changed(dict(flattened(composed.hydra, "hydra")) | groups)


def changed(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Those settings that differ from what mibci does anyway. Another sweeper is refused."""
    found = {key: value for key, value in settings.items() if key not in _AS_IT_IS or _AS_IT_IS[key] != value}
    if any(key.startswith(("hydra/sweeper", "hydra.sweeper._target_")) for key in found):
        raise InputError(OTHER_SWEEPER)
    return found


def flattened(node: Any, key: str) -> Iterator[tuple[str, Any]]:
    """The values under ``key`` by their dotted keys. A swept value or a callback's argument may be a map itself."""
    is_whole = key.startswith(PARAMS) or (key.startswith(CALLBACKS) and key.count(".") > 2)
    if isinstance(node, dict) and not is_whole:
        for name, child in node.items():
            yield from flattened(child, f"{key}.{name}")
    else:
        yield key, node


def take(settings: dict[str, Any], prefix: str) -> dict[str, Any]:
    """Remove the settings whose keys start so, and return them by the rest of their keys."""
    return {key.removeprefix(prefix): settings.pop(key) for key in list(settings) if key.startswith(prefix)}


def name_unused(settings: Mapping[str, Any], warn: Callable[[str], None]) -> None:
    """Give a warning for each of these settings."""
    for key in settings:
        advice = next((text for start, text in _ADVICE.items() if key.startswith(start)), "")
        warn(f"{key} has no effect here.{advice}")


def study_folder(settings: Mapping[str, Any], multirun: bool) -> str | None:
    """Which of ``DIRS`` stands for ``out``: the one that Hydra would use, or else the one that is set."""
    return next((key for key in (reversed(DIRS) if multirun else DIRS) if settings.get(key) is not None), None)


def is_multirun(mode: Any) -> bool:
    """Whether this ``hydra.mode`` asks for a sweep."""
    return mode is not None and check_choice("hydra.mode", str(mode).upper(), ("RUN", "MULTIRUN")) == "MULTIRUN"


def environment(variables: Mapping[str, Any]) -> dict[str, str]:
    """The values of ``hydra.job.env_set``. They hold for the whole command, so none may depend on a job."""
    try:
        return {name: str(value) for name, value in resolve(dict(variables)).items()}
    except InputError as error:
        raise InputError(f"{ENVIRONMENT}{error}\nIt holds for all jobs, so it cannot refer to a setting.") from error


def search_folders(entries: Any) -> list[Path]:
    """The folders of ``hydra.searchpath``: each is ``file://folder``, ``pkg://package`` or a plain path."""
    folders: list[Path] = []
    for entry in map(str, entries if isinstance(entries, list) else [entries]):
        found = _package_folders(entry) if entry.startswith("pkg://") else [entry.removeprefix("file://")]
        if not found or not all(Path(folder).expanduser().is_dir() for folder in found):
            raise InputError(f"{entry} in hydra.searchpath is not there.\nGive file://folder or pkg://package.")
        folders += map(Path, found)
    return folders


def _package_folders(entry: str) -> list[str]:
    try:
        spec = importlib.util.find_spec(entry.removeprefix("pkg://").replace("/", "."))
    except (ImportError, ValueError):
        return []
    return list((spec and spec.submodule_search_locations) or ())
