"""Fitted objects as JSON and arrays.

pickle runs code, and skops imports what a file names within whole trusted libraries. Here a file can only ask for the
classes in ``classes.py``, and fill their attributes with values.

A list is itself. Every other container, array or object is a map with one key that says what it is.
"""

import dataclasses
import inspect
import math
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mibci.errors import InputError
from mibci.online.bundle import native
from mibci.online.bundle.classes import FITTING_ONLY, HOMES, class_named, key_of

_CONTAINERS: dict[str, Callable[[Any], Any]] = {
    "float": float,
    "dtype": np.dtype,
    "tuple": tuple,
    "pairs": dict,
    "objects": lambda items: np.array(items, dtype=object),
}
# How an estimator works, and not what it computes. A file must not start processes, print, or name a folder.
_RUNNING = {"n_jobs": 1, "verbose": 0, "memory": None}


class UnlistedClassError(ValueError):
    """A file names a class that is not in ``classes.py``."""


class Encoder:
    """arrays: those met so far, each named after the attribute that holds it, so that people can find them."""

    def __init__(self) -> None:
        self.arrays: dict[str, np.ndarray] = {}

    def each(self, values: Mapping[str, Any]) -> dict[str, Any]:
        return {name: self.encode(value, name) for name, value in values.items()}

    def encode(self, value: Any, name: str) -> Any:
        if isinstance(value, np.ndarray):
            return {"objects": self.encode(value.tolist(), name)} if value.dtype.hasobject else self._keep(value, name)
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, float) and not math.isfinite(value):
            return {"float": str(value)}
        if value is None or isinstance(value, bool | int | float | str):
            return value
        if isinstance(value, np.dtype):
            return {"dtype": value.str}
        if isinstance(value, list):
            return [self.encode(item, name) for item in value]
        if type(value) is tuple:
            return {"tuple": self.encode(list(value), name)}
        if isinstance(value, Mapping) and all(isinstance(key, str) for key in value):
            return {"map": self.each(value)}
        if isinstance(value, Mapping):
            return {"pairs": [self.encode(list(item), name) for item in value.items()]}
        return self._object(value, name)

    def _keep(self, array: np.ndarray, name: str) -> dict[str, str]:
        stem = "arrays/" + re.sub(r"[^\w.]", "_", name, flags=re.ASCII)[:160]
        member = f"{stem}-{len(self.arrays)}.npy" if f"{stem}.npy" in self.arrays else f"{stem}.npy"
        self.arrays[member] = array
        return {"array": member}

    def _object(self, value: Any, name: str) -> Any:
        kind = type(value)
        if kind.__module__.startswith("sklearn.model_selection") and hasattr(value, "best_estimator_"):
            return self.encode(value.best_estimator_, name)  # A fitted search only passes calls on to it.
        if (key := key_of(kind)) is None:
            what = value if inspect.isroutine(value) or inspect.isclass(value) else kind
            raise InputError(
                f"The model holds {what.__module__}.{what.__qualname__}, as {name}. A bundle holds only the classes "
                "that mibci lists, so that loading one runs no other code.\n"
                "Build the model from those in docs/bundles.md."
            )
        if dataclasses.is_dataclass(value):
            state = {item.name: getattr(value, item.name) for item in dataclasses.fields(value) if item.init}
        else:
            state = {name: item for name, item in vars(value).items() if name not in FITTING_ONLY.get(key, ())}
        return {"object": {"class": key, "state": self.each(native.plain_state(key, state))}}


def decode(node: Any, array: Callable[[str], np.ndarray]) -> Any:
    """array: gives an array by its name. Raises ValueError, among others, for what ``Encoder`` cannot have written."""
    if isinstance(node, list):
        return [decode(item, array) for item in node]
    if not isinstance(node, dict):
        return node
    ((kind, content),) = node.items()
    if kind == "array":
        return array(content)
    if kind == "map":
        return {name: decode(item, array) for name, item in content.items()}
    if kind == "object":
        return _make(content["class"], decode({"map": content["state"]}, array))
    if kind not in _CONTAINERS:
        raise ValueError(f"it holds a value of the unknown kind {kind!r:.60}")
    return _CONTAINERS[kind](decode(content, array))


def _make(key: str, state: dict[str, Any]) -> Any:
    if key not in HOMES:
        raise UnlistedClassError(key)
    kind = class_named(key)
    if dataclasses.is_dataclass(kind):
        return kind(**state)
    # _impl tells libsvm how to read the arrays.
    for name in state:
        fixed = inspect.getattr_static(kind, name, None)
        if name.startswith("__") or name == "_impl" or callable(fixed) or hasattr(fixed, "__get__"):
            raise ValueError(f"it replaces {name!r:.60} of the class {key}")
    made: Any = object.__new__(kind)
    vars(made).update({name: _RUNNING.get(name, value) for name, value in state.items()})
    native.restore(key, made)
    return made
