"""Names for variants: the settings in which they differ, spelt as a user would type them."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from mibci.storage.digest import digest

Tree = Mapping[str, Any]
# For each setting's path, its value in those variants that have it.
Differences = dict[tuple[str, ...], dict[int, str]]

# The setting that holds the ``repr`` of a model from Python, and the names and arguments in such a text.
OBJECT = "_object_"
_ARGUMENT = re.compile(r"(?:\w+=)?(?:'[^']*'|[\w.+-]+|\(\d[\d, ]*\))")
_LONGEST_VALUE = 48


def typed(value: Any) -> str:
    """A value in the syntax of an override."""
    if isinstance(value, Mapping):
        return "{" + ",".join(f"{key}:{typed(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ",".join(map(typed, value)) + "]"
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def named(name: str, detail: str) -> str:
    return f"{name} ({detail})" if detail else name


def what_differs(trees: Sequence[Tree], shortcuts: Sequence[Tree] | None = None) -> list[str]:
    """For each tree of settings, text such as ``n_filters=4, band=[8,30]``; empty if all are the same.

    shortcuts: for each tree, the short names that feed its nested settings. One that varies just as a nested
    setting does stands in for it.
    """
    found = _differences(dict(enumerate(trees)), ())
    short = _differences(dict(enumerate(shortcuts or [])), ())
    shown: Differences = {}
    for path, values in found.items():
        twins = [name for name, same in short.items() if same == values and len(path) > 2]
        shown[path[-1:] if path[-1:] in twins else twins[0] if twins else path] = values
    tails = [path[-1] for path in shown]
    names = {path: path[-1] if tails.count(path[-1]) == 1 else ".".join(path) for path in shown}
    texts = [
        _objects(values) if path[-1] == OBJECT else {i: f"{names[path]}={_short(text)}" for i, text in values.items()}
        for path, values in shown.items()
    ]
    return [", ".join(text[index] for text in texts if index in text) for index in range(len(trees))]


def _short(text: str) -> str:
    """Texts that differ still differ afterwards."""
    return text if len(text) <= _LONGEST_VALUE else f"{text[: _LONGEST_VALUE - 12]}… {digest(text)[:6]}"


def _objects(reprs: dict[int, str]) -> dict[int, str]:
    """The arguments that not all have. A ``repr`` leaves out defaults, so one may have none."""
    words = {index: dict.fromkeys(_ARGUMENT.findall(text)) for index, text in reprs.items()}
    common = set.intersection(*map(set, words.values()))
    own = {
        index: ", ".join(word for word in found if word not in common) or "defaults" for index, found in words.items()
    }
    return {
        index: _short(text)
        for index, text in (own if len({*own.values()}) == len({*reprs.values()}) else reprs).items()
    }


def _differences(nodes: dict[int, Any], path: tuple[str, ...]) -> Differences:
    kinds = {index: _kind(node, path) for index, node in nodes.items()}
    brief = {
        index: kind.rpartition(".")[2] if _is_section(nodes[index], path) else kind for index, kind in kinds.items()
    }
    n_kinds = len(set(kinds.values()))
    found = {path or ("class",): brief if len(set(brief.values())) == n_kinds else kinds} if n_kinds > 1 else {}
    # Settings of different classes are not comparable: the class's name says it all.
    alike: dict[str, dict[int, Tree]] = defaultdict(dict)
    for index, node in nodes.items():
        if _is_section(node, path):
            alike[kinds[index]][index] = node
    for sections in alike.values():
        for key in dict.fromkeys(key for section in sections.values() for key in section if key != "_target_"):
            below = {index: section.get(key) for index, section in sections.items()}
            for place, values in _differences(below, (*path, str(key))).items():
                found.setdefault(place, {}).update(values)
    return found


def _is_section(node: Any, path: tuple[str, ...]) -> bool:
    return isinstance(node, Mapping) and path[-1:] != ("events",)


def _kind(node: Any, path: tuple[str, ...]) -> str:
    return str(node.get("_target_", "true")) if _is_section(node, path) else typed(node)
