"""The config files: those that ship with mibci, the user's own, and those of installed packages."""

import copy
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any, TypeVar

import yaml
from hydra import version
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.config_repository import CachingConfigRepository, ConfigRepository
from hydra._internal.defaults_list import DefaultsList, create_defaults_list
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.default_element import ResultDefault
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.core.utils import setup_globals
from hydra.errors import ConfigCompositionException, HydraException, MissingConfigException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from mibci.console import warn
from mibci.errors import InputError, check_choice, import_extra, install_advice
from mibci.experiment.config import SHIPPED, keys
from mibci.experiment.config.files import Files, read_yaml, settle
from mibci.experiment.config.groups import options_in
from mibci.parts import NAME_MAP
from mibci.plugins import config_folders, make_importable
from mibci.storage.code import unload_edited

OPTIONAL_GROUPS = ("tune", "experiment", "align", "clean", "pretrain")
OTHER_SWEEPER = (
    "mibci has its own sweeper, which checks every job before it starts one, so hydra/sweeper cannot be changed.\n"
    "For a search use tune=optuna, which never sees the test trials; for a grid use -m."
)
_PLACED = {"experiment": "experiment@_global_"}
_UNREADABLE = (HydraException, OmegaConfBaseException, yaml.YAMLError, OSError, ValueError)
Loaded = TypeVar("Loaded")


@dataclass(frozen=True)
class Composed:
    """A config before the user's values are set.

    Attributes
    ----------
    config : dict
    choices : dict
        The option that each group ended up with.
    hydra : dict
        What the files set under ``hydra``, without Hydra's own defaults.
    model_files : list of dict
        What each file of the chosen model puts in its section.
    files : list of str
        All that were composed, in their order.
    """

    config: dict[str, Any]
    choices: dict[str, str | None]
    hydra: dict[str, Any]
    model_files: list[dict[str, Any]]
    files: list[str]


class Catalog:
    """Hydra's loader, used without Hydra's global state so that it also works inside a user's own Hydra app.

    Attributes
    ----------
    folders : tuple of Path
        The user's own, which a run's command must name.
    searched : tuple of Path
        Those, and the folders of installed packages.
    warn : callable
        Gives each warning once, however many jobs it concerns.
    """

    def __init__(self, folders: Sequence[str | Path] = ()) -> None:
        self.folders = tuple(Path(folder).expanduser().resolve() for folder in folders)
        self.searched = config_folders(self.folders)
        self.warn = cache(warn)
        version.setbase("1.3")
        setup_globals()
        search_path = create_config_search_path(str(SHIPPED))
        for folder in self.searched:
            search_path.prepend("command-line", f"file://{folder}", SearchPathQuery(provider="schema"))
            if (folder / "config.yaml").exists() and folder != SHIPPED:
                self.warn(f"{folder / 'config.yaml'} is not read. Move its settings to a file of experiment/.")
        make_importable(self.searched)
        unload_edited(self.searched)
        self.loader = ConfigLoaderImpl(search_path)
        repository = ConfigRepository(search_path)
        repository.sources = [Files(s.provider, s.path) if s.scheme() == "file" else s for s in repository.sources]
        self._repository = CachingConfigRepository(repository)
        self._composed: dict[tuple[Any, ...], Composed] = {}

    def options(self, group: str) -> list[str]:
        """The choices in a config group; none if ``group`` is not one."""
        return self._repository.get_group_options(group) if self.is_group(group) else []

    def is_group(self, key: str) -> bool:
        return (key.startswith("hydra/") and "." not in key) or bool(options_in(self.searched, key))

    def model_keys(self, besides: str | None = None) -> set[str]:
        """The top-level keys of every model's file, but for one."""
        return {key for name, found in self._keys_by_model.items() if name != besides for key in found}

    @cached_property
    def _keys_by_model(self) -> dict[str, set[str]]:
        found = {}
        for path in (path for folder in (SHIPPED, *self.searched) for path in folder.glob("model/*.yaml")):
            with suppress(*_UNREADABLE, TypeError):  # The error is reported if that model is chosen.
                found[path.stem] = set(read_yaml(path))
        return found

    def compose(self, choices: Mapping[str, Any]) -> Composed:
        """The config for these group choices. Each file is read once, however many jobs have it."""
        key = tuple(sorted(choices.items()))
        if key not in self._composed:
            self._composed[key] = self._composed_from(self._loading(choices, self._defaults_list))
        return copy.deepcopy(self._composed[key])

    def argument(self, name: str, option: Any) -> Any:
        """The content of a file of the group ``model/<name>``. With no such file, ``none`` is the class's default."""
        group = f"model/{name}"
        if option is None or (option == "none" and option not in self.options(group)):
            return None
        return self.compose({group: option}).config["model"][name]

    def load(self, choices: Mapping[str, Any], hydra_overrides: Sequence[str] = ()) -> DictConfig:
        """Hydra's whole config for these group choices, as a launcher needs it."""

        def load(overrides: list[str]) -> DictConfig:
            return self.loader.load_configuration("config", [*overrides, *hydra_overrides], RunMode.RUN, False)

        return self._loading(choices, load)

    def _defaults_list(self, overrides: list[str]) -> DefaultsList:
        listed = partial(create_defaults_list, self._repository, "config", list(map(_parsed, overrides)))
        with suppress(ConfigCompositionException):  # Hydra's own groups are needed only if one of them is chosen.
            return listed(prepend_hydra=False, skip_missing=False)
        return listed(prepend_hydra=True, skip_missing=False)

    def _composed_from(self, listed: DefaultsList) -> Composed:
        merged, model_files, files = OmegaConf.create(), [], []
        for default in filter(_is_for_the_job, listed.defaults):
            loaded: Any = self._repository.load_config(str(default.config_path))
            files.append(f"{loaded.path.removeprefix('file://')}/{default.config_path}.yaml")
            placed = OmegaConf.create() if default.package else loaded.config
            try:
                if default.package:
                    OmegaConf.update(placed, default.package, loaded.config, merge=False)
                merged.merge_with(placed)
            except _UNREADABLE as error:
                raise InputError(f"{files[-1]} does not fit the files before it.\n{_explain(error)}") from error
            if str(default.config_path).startswith("model/"):
                content: Any = OmegaConf.to_container(placed)
                model_files += [content["model"]] if isinstance(content.get("model"), dict) else []
        config: Any = OmegaConf.to_container(merged)
        kinds = keys.argument_kinds(config, undeclared=False)
        kinds |= {f"hydra.sweeper.params.{key}": kind for key, kind in kinds.items()}
        config = settle(config, kinds | {"hydra.job.env_set": NAME_MAP})
        groups = {placed: group for group, placed in _PLACED.items()}
        choices = {groups.get(key, key): option for key, option in listed.overrides.known_choices.items()}
        return Composed(config, choices, config.pop("hydra") or {}, model_files, files)

    def _loading(self, choices: Mapping[str, Any], load: Callable[[list[str]], Loaded]) -> Loaded:
        texts = {group: self._choice(group, option) for group, option in choices.items()}
        added: set[str] = set()
        while True:
            overrides = [f"{'+' if key in added else ''}{_PLACED.get(key, key)}={text}" for key, text in texts.items()]
            try:
                return load(overrides)
            except InputError:
                raise
            except _UNREADABLE as error:
                # Hydra wants a + before a group that no defaults list names; users need not know which those are.
                absent = {group for group in texts if f"Could not override '{group}'" in str(error)} - added
                if not (isinstance(error, ConfigCompositionException) and absent):
                    raise InputError(_explain(error)) from error
                added |= absent

    def _choice(self, group: str, option: Any) -> str:
        if group in OPTIONAL_GROUPS and option in (None, False, "none"):
            return "[]"
        name = "auto" if group == "clean" and option is True else str(option).removesuffix(".yaml")
        if not (name.isidentifier() and (SHIPPED / group / f"{name}.yaml").exists()):
            if name.startswith("submitit"):
                import_extra("hydra_plugins.hydra_submitit_launcher", "cluster")
            check_choice(group, name, self.options(group))
        own = [folder / group / f"{name}.yaml" for folder in self.searched if folder != SHIPPED.resolve()]
        if (SHIPPED / group / f"{name}.yaml").exists() and (twin := next(filter(Path.exists, own), None)):
            raise InputError(
                f"{twin} has the name of a config that ships with mibci.\nRename it, such as my_{name}.yaml."
            )
        return f"'{name}'"


@cache
def _parsed(override: str) -> Override:
    return OverridesParser.create().parse_override(override)


def _is_for_the_job(default: ResultDefault) -> bool:
    """Hydra's own files are most of the work of composing, and only a launcher needs them."""
    path = str(default.config_path)
    return not path.startswith("hydra/") or path.startswith("hydra/callbacks/")


def _explain(error: Exception) -> str:
    missing = str(error.missing_cfg_file) if isinstance(error, MissingConfigException) else ""
    if "submitit" in missing:
        return f"This launcher needs the 'cluster' extra.\n{install_advice('cluster')}"
    if "hydra/sweeper" in missing or "hydra/sweeper" in str(error).partition("\n")[0]:
        return OTHER_SWEEPER
    if isinstance(error, UnicodeError):
        return f"A config file is not UTF-8 text: {error}\nSave it as UTF-8."
    lines = [line for line in str(error).split("Config search path")[0].splitlines() if line.strip()]
    return "The config cannot be composed: " + "\n".join(lines[:6])
