"""Fitted objects as JSON and arrays.

pickle runs code, and skops imports what a file names within whole trusted libraries. Here a file can only ask for the
classes in ``classes.py``, and fill their attributes with values.

A list is itself. Every other container, array or object is a map with one key that says what it is.
"""

import dataclasses
import inspect
import math
import pkgutil
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from mibci.errors import InputError
from mibci.storage.objects import native
from mibci.storage.objects.classes import FITTING_ONLY, HOMES, STORED_ATTRIBUTES, class_named, key_of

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
    """Turns fitted objects into JSON's types, and sets their arrays aside.

    Parameters
    ----------
    by_path : bool, default=False
        Name a class or function that is not listed by its import path. Reading such a value imports that code.

    Attributes
    ----------
    arrays : dict of str to ndarray
        Those met so far, each named after the attribute that holds it, so that people can find them.
    """

    def __init__(self, by_path: bool = False) -> None:
        self._by_path = by_path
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
        kind: Any = type(value)
        if kind.__module__.startswith("sklearn.model_selection") and hasattr(value, "best_estimator_"):
            return self.encode(value.best_estimator_, name)  # A fitted search only passes calls on to it.
        if self._by_path and (inspect.isroutine(value) or inspect.isclass(value) or isinstance(value, np.ufunc)):
            return {"import": _path_of(value)}
        if self._by_path and kind is np.random.RandomState:
            return {"generator": self.encode(value.get_state(), name)}
        if (key := key_of(kind) or (_plain_class_path(kind) if self._by_path else None)) is None:
            what = value if inspect.isroutine(value) or inspect.isclass(value) else kind
            raise InputError(
                f"The model holds {what.__module__}.{what.__qualname__}, as {name}. A bundle holds only the classes "
                "that mibci lists, so that loading one runs no other code.\n"
                "Build the model from those in docs/bundles.md."
            )
        if dataclasses.is_dataclass(value) and ":" not in key:
            state = {item.name: getattr(value, item.name) for item in dataclasses.fields(value) if item.init}
        else:
            state = {name: item for name, item in vars(value).items() if name not in FITTING_ONLY.get(key, ())}
        state = _renamed(state, STORED_ATTRIBUTES.get(key, {}))
        return {"object": {"class": key, "state": self.each(native.plain_state(key, state))}}


def _path_of(named: Any) -> str:
    path = f"{getattr(named, '__module__', 'numpy')}:{getattr(named, '__qualname__', named.__name__)}"
    with suppress(ValueError, ImportError, AttributeError):
        if pkgutil.resolve_name(path) is named:
            return path
    raise ValueError(f"It holds {path.replace(':', '.')}, which cannot be imported by that name.")


def _plain_class_path(kind: type) -> str:
    """The path of a class whose instances are nothing but their attributes."""
    if any(vars(owner).get("__reduce__") or vars(owner).get("__slots__") for owner in kind.__mro__[:-1]) or (
        not kind.__dictoffset__
    ):
        raise ValueError(f"It holds a {kind.__module__}.{kind.__qualname__}, which only pickle can store.")
    return _path_of(kind)


def decode(node: Any, array: Callable[[str], np.ndarray], by_path: bool = False) -> Any:
    """The value that ``Encoder`` wrote as ``node``.

    Parameters
    ----------
    node : object
        Part of the manifest.
    array : callable
        Gives an array by its name.
    by_path : bool, default=False
        Import whatever the value names. Set it only where the file's author is trusted.

    Raises
    ------
    ValueError
        Among others, for what ``Encoder`` cannot have written.
    """
    if isinstance(node, list):
        return [decode(item, array, by_path) for item in node]
    if not isinstance(node, dict):
        return node
    ((kind, content),) = node.items()
    if kind == "array":
        return array(content)
    if kind == "map":
        return {name: decode(item, array, by_path) for name, item in content.items()}
    if kind == "object":
        key, state = content["class"], decode({"map": content["state"]}, array, by_path)
        if by_path and ":" in key:
            made: Any = object.__new__(pkgutil.resolve_name(key))
            vars(made).update(state)
            return made
        return _make(key, state)
    if by_path and kind == "import":
        return pkgutil.resolve_name(content)
    if by_path and kind == "generator":
        generator = np.random.RandomState()
        generator.set_state(decode(content, array, by_path))
        return generator
    if kind not in _CONTAINERS:
        raise ValueError(f"it holds a value of the unknown kind {kind!r:.60}")
    return _CONTAINERS[kind](decode(content, array, by_path))


def _make(key: str, state: dict[str, Any]) -> Any:
    if key not in HOMES:
        raise UnlistedClassError(key)
    kind = class_named(key)
    state = _renamed(state, {stored: name for name, stored in STORED_ATTRIBUTES.get(key, {}).items()})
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


def _renamed(state: dict[str, Any], names: Mapping[str, str]) -> dict[str, Any]:
    return {names.get(name, name): value for name, value in state.items()}
