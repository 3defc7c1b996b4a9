"""Names for variants: the settings in which they differ, spelt as a user would type them."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from mibci.parts import OBJECT
from mibci.storage.digest import digest
from mibci.wording import typed

Tree = Mapping[str, Any]
# For each setting's path, its value in those variants that have it.
Differences = dict[tuple[str, ...], dict[int, str]]

# The names and arguments in the ``repr`` of a model from Python.
_ARGUMENT = re.compile(r"(?:\w+=)?(?:'[^']*'|[\w.+-]+|\(\d[\d, ]*\))")
_LONGEST_VALUE = 48


def what_differs(trees: Sequence[Tree], shortcuts: Sequence[Tree] | None = None) -> list[str]:
    """For each tree of settings, text such as ``n_filters=4, band=[8,30]``; empty if all are the same.

    Parameters
    ----------
    trees : sequence of mappings
    shortcuts : sequence of mappings, optional
        For each tree, the short names that feed its nested settings. One that varies just as a nested setting
        does stands in for it.
    """
    return list(map(options_text, differing_options(trees, shortcuts)))


def options_text(options: Mapping[str, str]) -> str:
    """One of the results of ``differing_options`` as text."""
    return ", ".join(value if name.endswith(OBJECT) else f"{name}={value}" for name, value in options.items())


def differing_options(trees: Sequence[Tree], shortcuts: Sequence[Tree] | None = None) -> list[dict[str, str]]:
    """As ``what_differs``, with each setting's value under its name."""
    found = _differences(dict(enumerate(trees)), ())
    short = _differences(dict(enumerate(shortcuts or [])), ())
    shown: Differences = {}
    for path, values in found.items():
        twins = [name for name, same in short.items() if same == values and len(path) > 2]
        shown[path[-1:] if path[-1:] in twins else twins[0] if twins else path] = values
    tails = [path[-1] for path in shown]
    texts = {
        path[-1] if tails.count(path[-1]) == 1 else ".".join(path): (
            _objects(values) if path[-1] == OBJECT else {index: _short(text) for index, text in values.items()}
        )
        for path, values in shown.items()
    }
    return [{name: values[index] for name, values in texts.items() if index in values} for index in range(len(trees))]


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
    texts = own if len({*own.values()}) == len({*reprs.values()}) else reprs
    return {index: _short(text) for index, text in texts.items()}


def _differences(nodes: dict[int, Any], path: tuple[str, ...]) -> Differences:
    kinds = {index: _kind(node, path) for index, node in nodes.items()}
    sections = {index: node for index, node in nodes.items() if _is_section(node, path)}
    brief = {index: kind.rpartition(".")[2] if index in sections else kind for index, kind in kinds.items()}
    n_kinds = len(set(kinds.values()))
    found = {path or ("class",): brief if len(set(brief.values())) == n_kinds else kinds} if n_kinds > 1 else {}
    # Settings of different classes are not comparable: the class's name says it all.
    alike: dict[str, dict[int, Tree]] = defaultdict(dict)
    for index, section in sections.items():
        alike[kinds[index]][index] = section
    for same in alike.values():
        for key in dict.fromkeys(key for section in same.values() for key in section if key != "_target_"):
            below = {index: section.get(key) for index, section in same.items()}
            for place, values in _differences(below, (*path, str(key))).items():
                found.setdefault(place, {}).update(values)
    return found


def _is_section(node: Any, path: tuple[str, ...]) -> bool:
    return isinstance(node, Mapping) and path[-1:] != ("events",)


def _kind(node: Any, path: tuple[str, ...]) -> str:
    return str(node.get("_target_", "true")) if _is_section(node, path) else typed(node)
