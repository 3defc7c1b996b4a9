"""The config files: those that ship with mibci, and the user's own."""

import copy
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import yaml
from hydra import version
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.utils import setup_globals
from hydra.errors import ConfigCompositionException, HydraException, MissingConfigException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from mibci.errors import InputError, check_choice, import_extra, install_advice
from mibci.experiment.config import SHIPPED
from mibci.experiment.config.objects import make_importable

OPTIONAL_GROUPS = ("tune", "experiment", "align")
_PLACED = {"experiment": "experiment@_global_"}
_UNREADABLE = (HydraException, OmegaConfBaseException, yaml.YAMLError, OSError, ValueError)


@dataclass(frozen=True)
class Composed:
    """A config before the user's values are set.

    choices: the option that each group ended up with. sweep: overrides that an experiment file sweeps over.
    """

    config: dict[str, Any]
    choices: dict[str, str | None]
    sweep: list[str]


class Catalog:
    """Hydra's loader, used without Hydra's global state so that it also works inside a user's own Hydra app."""

    def __init__(self, folders: Sequence[str | Path] = ()) -> None:
        self.folders = tuple(Path(folder).expanduser().resolve() for folder in folders)
        version.setbase("1.3")
        setup_globals()
        search_path = create_config_search_path(str(SHIPPED))
        for folder in self.folders:
            if not folder.is_dir():
                raise InputError(f"--config-dir {folder} is not a folder.\nGive the one that holds model/ or data/.")
            search_path.prepend("command-line", f"file://{folder}", SearchPathQuery(provider="schema"))
        make_importable(self.folders)
        self.loader = ConfigLoaderImpl(search_path)
        self._composed: dict[tuple[Any, ...], Composed] = {}

    def options(self, group: str) -> list[str]:
        """The choices in a config group; none if ``group`` is not one."""
        return self.loader.get_group_options(group) if self.is_group(group) else []

    def is_group(self, key: str) -> bool:
        ours = (folder / key for folder in (SHIPPED, *self.folders))
        return bool(key) and "." not in key and (key.startswith("hydra/") or any(map(Path.is_dir, ours)))

    def model_keys(self, besides: str | None = None) -> set[str]:
        """The top-level keys of every model's file, but for one."""
        return {key for name, keys in self._keys_by_model.items() if name != besides for key in keys}

    @cached_property
    def _keys_by_model(self) -> dict[str, set[str]]:
        keys = {}
        for path in (path for folder in (SHIPPED, *self.folders) for path in folder.glob("model/*.yaml")):
            with suppress(yaml.YAMLError, TypeError):  # The error is reported if that model is chosen.
                keys[path.stem] = set(yaml.safe_load(path.read_bytes()))
        return keys

    def compose(self, choices: Mapping[str, Any]) -> Composed:
        key = tuple(choices.items())
        if key not in self._composed:
            config = self.load(choices)
            hydra = config.hydra
            task: Any = OmegaConf.to_container(OmegaConf.masked_copy(config, [str(k) for k in config if k != "hydra"]))
            sweep: Any = OmegaConf.to_container(hydra.sweeper.params) if hydra.sweeper.get("params") else {}
            texts = [f"{name}={value}" for name, value in sweep.items()]
            self._composed[key] = Composed(task, dict(hydra.runtime.choices), texts)
        return copy.deepcopy(self._composed[key])

    def load(self, choices: Mapping[str, Any], hydra_overrides: Sequence[str] = ()) -> DictConfig:
        """Hydra's whole config for these group choices."""
        texts = {group: self._choice(group, option) for group, option in choices.items()}
        added: set[str] = set()
        while True:
            overrides = [f"{'+' * (group in added)}{_PLACED.get(group, group)}={text}" for group, text in texts.items()]
            try:
                return self.loader.load_configuration("config", [*overrides, *hydra_overrides], RunMode.RUN, False)
            except _UNREADABLE as error:
                # Hydra wants a + before a group that no defaults list names; users need not know which those are.
                absent = {group for group in texts if f"Could not override '{group}'" in str(error)} - added
                if not (isinstance(error, ConfigCompositionException) and absent):
                    raise InputError(_explain(error)) from error
                added |= absent

    def _choice(self, group: str, option: Any) -> str:
        if group in OPTIONAL_GROUPS and option in (None, False, "none"):
            return "[]"
        name = str(option).removesuffix(".yaml")
        if not (name.isidentifier() and (SHIPPED / group / f"{name}.yaml").exists()):
            if name.startswith("submitit"):
                import_extra("hydra_plugins.hydra_submitit_launcher", "cluster")
            check_choice(group, name, self.options(group))
        own = [folder / group / f"{name}.yaml" for folder in self.folders if folder != SHIPPED.resolve()]
        if (SHIPPED / group / f"{name}.yaml").exists() and (twin := next(filter(Path.exists, own), None)):
            raise InputError(
                f"{twin} has the name of a config that ships with mibci.\nRename it, such as my_{name}.yaml."
            )
        return f"'{name}'"


def _explain(error: Exception) -> str:
    if isinstance(error, MissingConfigException) and "submitit" in str(error.missing_cfg_file):
        return f"This launcher needs the 'cluster' extra.\n{install_advice('cluster')}"
    if isinstance(error, UnicodeError):
        return f"A config file is not UTF-8 text: {error}\nSave it as UTF-8."
    lines = [line for line in str(error).split("Config search path")[0].splitlines() if line.strip()]
    return "The config cannot be composed: " + "\n".join(lines[:6])
