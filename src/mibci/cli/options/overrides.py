"""Reading ``key=value`` arguments: Hydra's syntax, but forgiving where Hydra is stricter than users expect.

A leading ``+`` makes no difference. Paths and patterns are taken as typed. Any text may stand unquoted in a list or a
map, and a map's keys are always text.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from mibci.errors import InputError, listing
from mibci.experiment.config.keys import KINDS
from mibci.experiment.config.objects import literal
from mibci.experiment.expansion import Override, Value
from mibci.parts import NAME_MAP, NAMES, PATHS, TEXT

_KINDS = {**KINDS, **dict.fromkeys(("bundle", "hydra.run.dir", "hydra.sweep.dir"), TEXT), "hydra.searchpath": NAMES}
_WORDS = {"null": None, "true": True, "false": False}
_CLOSING = {"[": "]", "{": "}", "(": ")"}


def parse_override(
    argument: str, sweep: bool, kinds: Mapping[str, object] | None = None, options: Sequence[str] = ()
) -> Override:
    """One ``key=value`` argument.

    Parameters
    ----------
    argument : str
    sweep : bool
        Whether commas between values may make several jobs.
    kinds : mapping, optional
        Those that the parts declare, by key.
    options : sequence of str
        What ``glob()`` chooses from, if the key is a config group.
    """
    key, equals, text = argument.partition("=")
    key = key.strip().lstrip("+")
    if key.startswith("~"):
        return Override(key[1:], (Value(None, "null"),))
    if not equals or not key:
        raise InputError(f"{argument} is not a setting.\nWrite key=value with no space around =, as in model=eegnet.")
    kinds = {**_KINDS, **(kinds or {})}
    if kinds.get(key) in (TEXT, PATHS):
        texts = _paths(text) if sweep and kinds[key] == PATHS else [text]
        typed = tuple(Value(None if t == "null" else literal(_unquoted(t)), t) for t in texts)
        return Override(key, typed, is_path=key != "notes")
    names = kinds.get(key) == NAMES or kinds.get(".".join(key.split(".")[:2])) == NAME_MAP
    try:
        texts = _sweep_function(argument, options) or list(_split(text, ","))
        values = tuple(Value(_value(t, _name if names else _scalar), t.strip()) for t in texts)
    except InputError:
        raise
    except ValueError as error:
        raise InputError(
            f"{argument} cannot be read: {error}\nPut the whole argument in quotes for the shell."
        ) from error
    if len(values) > 1 and key == "tags":
        raise InputError(f"{argument} would make the same run several times.\nWrite 'tags=[{text}]' for a list.")
    if len(values) > 1 and not sweep:
        raise InputError(
            f"{argument} has several values.\nAdd -m for a job with each, or write '{key}=[{text}]' for a list."
        )
    return Override(key, values)


def _paths(text: str) -> list[str]:
    """A comma belongs to the path, unless each part exists or holds a reference."""
    parts = re.split(r",(?![^{]*})", text) if "${" in text else text.split(",")
    are_paths = ("${" in part or (part and Path(_unquoted(part)).expanduser().exists()) for part in parts)
    return parts if all(are_paths) else [text]


def _sweep_function(argument: str, options: Sequence[str]) -> list[str] | None:
    text = argument.partition("=")[2]
    if not re.fullmatch(r"(range|choice|sort|glob)\(.*\)", text):
        return None
    from hydra.core.override_parser.overrides_parser import OverridesParser
    from hydra.core.override_parser.types import Glob
    from hydra.errors import HydraException

    try:
        parsed = OverridesParser.create().parse_override(f"key={text}")
        pattern = parsed.value()
        if not isinstance(pattern, Glob):
            return list(parsed.sweep_string_iterator())
    except HydraException as error:
        raise ValueError(str(error).splitlines()[0]) from error
    if not options:
        raise InputError(f"{argument} has nothing to choose from.\nglob() is for a config group, such as model.")
    if not (matches := pattern.filter(list(options))):
        raise InputError(f"{argument} matches nothing.\nChoose from: {listing(options, 40)}.")
    return matches


def _is_quoted(text: str) -> bool:
    return len(text) > 1 and text[0] == text[-1] and text[0] in "'\""


def _unquoted(text: str) -> str:
    return text[1:-1] if _is_quoted(text) else text


def _split(text: str, separator: str) -> Iterator[str]:
    """The parts between separators that lie outside brackets and quotes."""
    awaited: list[str] = []
    start, previous = 0, ","
    for place, letter in enumerate(text):
        if awaited and letter == awaited[-1]:
            awaited.pop()
        elif awaited and awaited[-1] in "'\"":
            continue
        elif letter in _CLOSING:
            awaited.append(_CLOSING[letter])
        elif letter in "'\"" and previous in ",:[{":  # Elsewhere it is an apostrophe.
            awaited.append(letter)
        elif letter == separator and not awaited:
            yield text[start:place]
            start = place + 1
        previous = previous if letter.isspace() else letter
    if awaited:
        raise ValueError(f"a closing {awaited[-1]} is missing.")
    yield text[start:]


def _value(text: str, scalar: Callable[[str], Any]) -> Any:
    text = text.strip()
    if _is_quoted(text):
        return literal(text[1:-1])
    if text[:1] + text[-1:] not in ("[]", "{}"):
        return scalar(text)
    items = [item for item in _split(text[1:-1], ",") if item.strip()]
    if text[0] == "[":
        return [_value(item, scalar) for item in items]
    pairs: dict[str, Any] = {}
    for item in items:
        *name, value = _split(item, ":")
        key = _unquoted(":".join(name).strip())
        if not key or key in pairs:
            raise ValueError(f"{key} is given twice." if key else f"{item.strip()} is not a key:value pair.")
        pairs[key] = _value(value, scalar)
    return pairs


def _name(text: str) -> str | None:
    return None if text == "null" else literal(text)


def _scalar(text: str) -> Any:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if re.fullmatch(r"[+-]?\d+", text):
        return int(text)
    return float(text) if re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", text) else text
