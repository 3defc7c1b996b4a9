"""Fitted objects as JSON and arrays.

pickle runs code, and skops imports what a file names within whole trusted libraries. Here a file can only ask for the
classes in ``bundle_classes``, and fill their attributes with values.

A list is itself. Every other container, array or object is a map with one key that says what it is.
"""

import dataclasses
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mibci.errors import InputError
from mibci.online.bundle_classes import FITTING_ONLY, HOMES, class_named, key_of

_NEIGHBOURS = "sklearn.KNeighborsClassifier"
_TREE = "sklearn.tree._tree.Tree"


def encode(value: Any, keep: Callable[[np.ndarray], str]) -> Any:
    """keep: stores an array, and returns its name."""
    if isinstance(value, np.ndarray) and value.dtype.hasobject:
        return {"objects": encode(value.tolist(), keep)}
    if isinstance(value, np.ndarray):
        return {"array": keep(value)}
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": str(value)}
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, list):
        return [encode(item, keep) for item in value]
    if type(value) is tuple:
        return {"tuple": encode(list(value), keep)}
    if isinstance(value, Mapping) and all(isinstance(key, str) for key in value):
        return {"map": _encode_each(value, keep)}
    if isinstance(value, Mapping):
        return {"pairs": [encode(list(item), keep) for item in value.items()]}
    return _encode_object(value, keep)


def _encode_each(values: Mapping[str, Any], keep: Callable[[np.ndarray], str]) -> dict[str, Any]:
    return {name: encode(value, keep) for name, value in values.items()}


def _encode_object(value: Any, keep: Callable[[np.ndarray], str]) -> Any:
    path = f"{type(value).__module__}.{type(value).__qualname__}"
    if path == _TREE:
        _, shape, state = value.__reduce__()
        return {"tree": encode([shape, state], keep)}
    if (key := key_of(type(value))) is None:
        raise InputError(
            f"The model holds a {path}. A bundle holds only the classes that mibci lists, so that loading one runs no "
            "other code.\nBuild the model from those in docs/bundles.md."
        )
    if dataclasses.is_dataclass(value):
        state = {item.name: getattr(value, item.name) for item in dataclasses.fields(value) if item.init}
    elif key == _NEIGHBOURS:  # Its search tree is compiled code, and is quickly built again.
        state = {"settings": value.get_params(), "X": value._fit_X, "y": value.classes_[value._y]}
    else:
        state = {name: item for name, item in vars(value).items() if name not in FITTING_ONLY.get(key, ())}
    return {"object": {"class": key, "state": _encode_each(state, keep)}}


def decode(node: Any, array: Callable[[str], np.ndarray]) -> Any:
    """array: gives an array by its name. Raises ValueError, among others, for what ``encode`` cannot have written."""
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
        raise ValueError(f"it holds a value of the unknown kind {kind:.60}")
    return _CONTAINERS[kind](decode(content, array))


def _make(key: str, state: dict[str, Any]) -> Any:
    if key not in HOMES:
        raise ValueError(f"it names the class {key:.80}, which this mibci does not load")
    kind = class_named(key)
    if dataclasses.is_dataclass(kind):
        return kind(**state)
    if key == _NEIGHBOURS:
        return kind(**state["settings"]).fit(state["X"], state["y"])
    if hidden := [name for name in state if name.startswith("__") or callable(getattr(kind, name, None))]:
        raise ValueError(f"it replaces the method {hidden[0]:.60} of {key}")
    made: Any = object.__new__(kind)
    vars(made).update(state)
    return made


def _tree(content: list[Any]) -> Any:
    """Compiled code follows a tree's indices unchecked, so they are checked here."""
    from sklearn.tree._tree import Tree

    shape, state = content
    nodes = state["nodes"]
    inner = np.flatnonzero(nodes["left_child"] != -1)
    children = np.array([nodes["left_child"][inner], nodes["right_child"][inner]])
    features = nodes["feature"][inner]
    inside = ((children > inner) & (children < len(nodes)) & (features >= 0) & (features < shape[0])).all()
    if not (inside and 0 < state["node_count"] == len(nodes)):
        raise ValueError("a decision tree points outside itself")
    tree = Tree(*shape)
    tree.__setstate__(state)
    return tree


_CONTAINERS: dict[str, Callable[[Any], Any]] = {
    "float": float,
    "tuple": tuple,
    "pairs": dict,
    "objects": lambda items: np.array(items, dtype=object),
    "tree": _tree,
}
