"""Reading YAML files so that names stay text.

YAML takes ``010`` for 8 and ``no`` for false. Whether those are names is known only when the files are composed and
the parts have declared their arguments. Until then such a word is kept in both readings, and ``settle`` chooses one.
"""

import json
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any

import yaml
from hydra._internal.core_plugins.file_config_source import FileConfigSource
from hydra.plugins.config_source import ConfigResult
from omegaconf import OmegaConf
from omegaconf._utils import get_yaml_loader

from mibci.errors import InputError
from mibci.parts import NAME_MAP, NAMES, PATHS, TEXT

# Stands before each of a word's two readings. No YAML file can hold it.
_MARK = "\x01"
_OMEGACONF = get_yaml_loader()
_Base: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class _Loader(_Base):
    yaml_implicit_resolvers = _OMEGACONF.yaml_implicit_resolvers
    yaml_constructors = _OMEGACONF.yaml_constructors

    def construct_object(self, node: yaml.Node, deep: bool = False) -> Any:
        value = super().construct_object(node, deep)
        if isinstance(value, int | float) and (isinstance(value, bool) or str(value) != node.value):
            return f"{_MARK}{node.value}{_MARK}{json.dumps(value)}"
        return value

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        lines: dict[str, int] = {}
        for key in (key for key, _ in node.value if isinstance(key, yaml.ScalarNode) and key.value != "<<"):
            if key.value in lines:
                raise InputError(
                    f"{key.start_mark.name} gives {key.value} twice, in lines {lines[key.value]} and "
                    f"{key.start_mark.line + 1}.\nKeep one of them."
                )
            lines[key.value] = key.start_mark.line + 1
        return super().construct_mapping(node, deep)


def read_yaml(path: Path) -> Any:
    """A file's content, with both readings of each word that YAML would change."""
    try:
        with path.open(encoding="utf-8") as file:
            content = yaml.load(file, _Loader)
    except UnicodeDecodeError:
        raise InputError(f"{path} is not in UTF-8.\nSave it with that encoding.") from None
    except yaml.YAMLError as error:
        reason = " ".join(str(error).replace(f'in "{path}",', "in").split())
        raise InputError(f"{path} is not valid YAML: {reason}.\nCorrect it, and indent with plain spaces.") from None
    if not isinstance(content, dict | list | None):
        raise InputError(f"{path} holds no settings.\nWrite a line for each, as key: value, with a space after the :.")
    return {} if content is None else content


class Files(FileConfigSource):
    """Hydra's source for a folder, which reads by ``read_yaml``."""

    def load_config(self, config_path: str) -> ConfigResult:
        path = Path(self.path, self._normalize_file_name(config_path))
        content = read_yaml(path)
        if isinstance(content, dict) and "defaults" in content:
            content["defaults"] = settle(content["defaults"], {})
        header = self._get_header_dict(path.read_text("utf-8")[:512])
        return ConfigResult(self.provider, f"file://{self.path}", OmegaConf.create(content), header)


def settle(node: Any, kinds: Mapping[str, object], key: str = "", as_text: bool = False) -> Any:
    """The settings under the dotted ``key`` with one reading of each word: as typed where ``kinds`` wants text."""
    as_text = as_text or kinds.get(key) in (TEXT, PATHS, NAMES, NAME_MAP)
    if isinstance(node, dict):
        return {
            settle(name, {}, as_text=as_text): settle(child, kinds, f"{key}.{name}".lstrip("."), as_text)
            for name, child in node.items()
        }
    if isinstance(node, list):
        return [settle(child, kinds, key, as_text) for child in node]
    if isinstance(node, str) and node.startswith(_MARK):
        _, text, value = node.split(_MARK)
        return text if as_text else json.loads(value)
    return node
