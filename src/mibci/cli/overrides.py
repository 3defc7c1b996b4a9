"""Reading ``key=value`` arguments: Hydra's syntax, but forgiving where Hydra is stricter than users expect.

A leading ``+`` makes no difference. Paths and patterns are taken as typed. Any text may stand unquoted in a list or a
map, and a map's keys are always text.
"""

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from mibci.errors import InputError
from mibci.experiment.config.expansion import Override, Value
from mibci.experiment.config.objects import literal

# Settings whose value is a path, a pattern or a name.
TEXT_KEYS = re.compile(
    r"out|cache|bundle|model\.pretrained|(train_)?data\.(root|pattern|marker|labels|label_column|signal)|logger\.(project|entity|group)"
)
# Settings that hold users' own names, which must not turn into numbers or booleans.
NAME_KEYS = re.compile(
    r"(train_)?data\.((events|groups|leave_out)(\..+)?|subjects|exclude|name|channels|columns|skip)|preprocess\.(channels|reference)"
)
_WORDS = {"null": None, "true": True, "false": False}
_CLOSING = {"[": "]", "{": "}", "(": ")"}


def parse_override(argument: str, sweep: bool) -> Override:
    """``sweep``: whether commas between values may make several jobs."""
    key, equals, text = argument.partition("=")
    key = key.strip().lstrip("+")
    if key.startswith("~"):
        return Override(key[1:], (Value(None, "null"),))
    if not equals or not key:
        raise InputError(f"{argument} is not a setting.\nWrite key=value with no space around =, as in model=eegnet.")
    if TEXT_KEYS.fullmatch(key):
        texts = _paths(text) if sweep and key == "data.root" else [text]
        return Override(key, tuple(Value(None if t == "null" else literal(_unquoted(t)), t) for t in texts))
    try:
        texts = _sweep_function(argument) or list(_split(text, ","))
        values = tuple(Value(_value(t, _name if NAME_KEYS.fullmatch(key) else _scalar), t.strip()) for t in texts)
    except ValueError as error:
        raise InputError(
            f"{argument} cannot be read: {error}\nPut the whole argument in quotes for the shell."
        ) from error
    if len(values) > 1 and not sweep:
        raise InputError(
            f"{argument} has several values.\nAdd -m for a job with each, or write '{key}=[{text}]' for a list."
        )
    return Override(key, values)


def _paths(text: str) -> list[str]:
    """A comma belongs to the path, unless only the parts exist."""
    parts = text.split(",")
    return parts if all(part and Path(_unquoted(part)).expanduser().exists() for part in parts) else [text]


def _sweep_function(argument: str) -> list[str] | None:
    text = argument.partition("=")[2]
    if not re.fullmatch(r"(range|choice|sort)\(.*\)", text):
        return None
    from hydra.core.override_parser.overrides_parser import OverridesParser
    from hydra.errors import HydraException

    try:
        return list(OverridesParser.create().parse_override(f"key={text}").sweep_string_iterator())
    except HydraException as error:
        raise ValueError(str(error).splitlines()[0]) from error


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
