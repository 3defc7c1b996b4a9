"""Advice as a YAML file and as a shell command."""

import re
import shlex
from typing import Any

import yaml

from mibci.experiment.config.objects import literal
from mibci.inspection.advice import Advice

CONFIG_NAME = "my_data"


def as_yaml(advice: Advice) -> str:
    settings = {"defaults": ["files", "_self_"], "name": CONFIG_NAME, **literal(advice.data)}
    return yaml.safe_dump(settings, sort_keys=False, allow_unicode=True, default_flow_style=None, width=1 << 20)


def yaml_command(advice: Advice) -> str:
    return _command(["--config-dir", "conf", f"data={CONFIG_NAME}"], advice.other)


def as_command(advice: Advice) -> str:
    return _command(["data=files"], {f"data.{key}": value for key, value in advice.data.items()} | advice.other)


def _command(start: list[str], settings: dict[str, Any]) -> str:
    texts = [f"{key}={value if isinstance(value, str) else _written(value)}" for key, value in settings.items()]
    return shlex.join(["mibci", "run", *start, *texts])


def _written(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ",".join(f"{_written(key)}:{_written(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ",".join(map(_written, value)) + "]"
    if not isinstance(value, str):
        return f"{value:.10g}" if isinstance(value, float) else str(value).lower()
    if re.fullmatch(r"[\w./ +-]+", value) and value != "null":
        return value
    return f"'{value}'" if '"' in value else f'"{value}"'
