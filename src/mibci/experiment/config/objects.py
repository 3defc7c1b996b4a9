"""From config values to Python objects."""

import json
import re
import sys
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import hydra.utils
from hydra.errors import InstantiationException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from mibci.errors import InputError


def literal(value: Any) -> Any:
    """``value`` with ``${`` escaped in all its text, so that OmegaConf takes none of it for a reference."""
    if isinstance(value, dict):
        return {key: literal(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [literal(item) for item in value]
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", value) if isinstance(value, str) else value


def resolve(template: dict[str, Any]) -> dict[str, Any]:
    """The config with every ``${...}`` filled in."""
    try:
        resolved: Any = OmegaConf.to_container(OmegaConf.create(template), resolve=True, throw_on_missing=True)
    except OmegaConfBaseException as error:
        if missing := re.search(r"Missing mandatory value: (\S+)", str(error)):
            raise InputError(f"{missing[1]} must be set.\nAdd {missing[1]}=... to the command.") from error
        raise InputError(f"{error.full_key} cannot be worked out: {str(error).splitlines()[0]}") from error
    return resolved


def make_importable(folders: Iterable[Path]) -> None:
    """Let a ``_target_`` name a module that lies beside the user's configs."""
    sys.path.extend(str(folder) for folder in folders if str(folder) not in sys.path)


def locate(target: str) -> Any:
    try:
        return hydra.utils._locate(target)
    except (ImportError, ValueError, AttributeError) as error:
        raise InputError(
            f"_target_: {target} cannot be imported: {error.__cause__ or error}\n"
            "Check its spelling. Your own module must be installed, or lie in the --config-dir folder."
        ) from error


def instantiate(key: str, node: Any) -> Any:
    """The object that the resolved config section ``key`` describes."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Montage name", FutureWarning)  # From importing braindecode.
            if "_target_" in node and not re.search(r'"_(partial|args)_"|_target_.*_target_', json.dumps(node)):
                # Hydra resolves its input twice, which would take a ${ in a user's path for a reference.
                return locate(node["_target_"])(**{name: node[name] for name in node if name != "_target_"})
            return hydra.utils.instantiate(literal(node), _convert_="all")
    except (InstantiationException, TypeError) as error:
        cause = error.__cause__ or error
        if isinstance(cause, InputError):
            raise cause from None
        raise InputError(f"The {key} config cannot be built: {str(cause).splitlines()[0]}") from error
