"""The commonest ``${...}``, filled in without OmegaConf, whose parser takes 30 ms for each job.

Those are ``${a.b}``, alone or within text, and ``${oc.select:a.b,default}``. Whatever else a config holds, and every
mistake, raises ``NotPlainError``, so that OmegaConf has the last word.
"""

import copy
import re
from functools import cache
from typing import Any

from omegaconf import OmegaConf

_KEY = r"[A-Za-z_]\w*(?:\.[A-Za-z_]\w*)*"
_REFERENCE = re.compile(rf"\$\{{({_KEY})\}}", re.ASCII)
_SELECT = re.compile(rf"\$\{{oc\.select:({_KEY}),(\$\{{.*\}}|[\w.-]+|\[[\w., -]*\])\}}", re.ASCII)
_ABSENT: Any = object()


class NotPlainError(Exception):
    """The config needs OmegaConf."""


def resolved(template: dict[str, Any]) -> dict[str, Any]:
    """What ``OmegaConf.to_container(..., resolve=True)`` makes of the config."""
    try:
        return _filled(template, template)
    except RecursionError as error:
        raise NotPlainError from error


def _filled(node: Any, root: dict[str, Any]) -> Any:
    kind = type(node)
    if kind is str:
        return _text(node, root)
    if kind is dict and all(type(key) in (str, int, float) for key in node):
        return {key: _filled(child, root) for key, child in node.items()}
    if kind is list:
        return [_filled(child, root) for child in node]
    if node is None or kind in (int, float, bool):
        return node
    raise NotPlainError


def _text(text: str, root: dict[str, Any]) -> Any:
    if "???" in text:
        raise NotPlainError
    if "${" not in text:
        return text
    if _REFERENCE.fullmatch(text) or _SELECT.fullmatch(text):
        return _whole(text, root)
    if "\\" in text or "$" in _REFERENCE.sub("", text):
        raise NotPlainError
    return _REFERENCE.sub(lambda match: _as_text(_whole(match[0], root)), text)


def _whole(text: str, root: dict[str, Any]) -> Any:
    """The value of a text that is one reference."""
    if match := _REFERENCE.fullmatch(text):
        return _filled(_find(match[1], root), root)  # An absent one is of no plain type.
    if not (match := _SELECT.fullmatch(text)):
        raise NotPlainError
    default = _whole(match[2], root) if "$" in match[2] else copy.deepcopy(_literal(match[2]))
    return default if (found := _find(match[1], root)) is _ABSENT else _filled(found, root)


def _find(key: str, node: Any) -> Any:
    for name in key.split("."):
        if node is not _ABSENT:
            if not isinstance(node, dict):
                raise NotPlainError
            node = node.get(name, _ABSENT)
    return node


def _as_text(value: Any) -> str:
    if isinstance(value, dict | list):
        raise NotPlainError
    return str(value)


@cache
def _literal(text: str) -> Any:
    try:
        config: Any = OmegaConf.to_container(OmegaConf.create({"x": f"${{oc.select:absent,{text}}}"}), resolve=True)
    except Exception as error:
        raise NotPlainError from error
    return config["x"]
