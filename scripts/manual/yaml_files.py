"""The files under ``conf/``, with their comments."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import takewhile
from typing import Any

import yaml

from manual import ROOT

CONF = ROOT / "conf"


@dataclass(frozen=True)
class File:
    """One option of a config group. ``comments`` has the comment that follows a key, by its dotted path."""

    group: str
    name: str
    heading: str
    package: str | None
    values: dict[str, Any]
    defaults: list[Any]
    comments: dict[str, str]

    @property
    def parents(self) -> "list[File]":
        """The other options of its group that it starts from."""
        return [file for file in options(self.group) if file.name in self.defaults]

    @property
    def lineage(self) -> "list[File]":
        return [self, *(file for parent in self.parents for file in parent.lineage)]

    @property
    def merged(self) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for file in reversed(self.lineage):
            values = _merge(values, file.values)
        return values


@cache
def options(group: str) -> list[File]:
    return [read(group, name) for name in sorted(path.stem for path in (CONF / group).glob("*.yaml"))]


@cache
def read(group: str, name: str) -> File:
    text = (CONF / group / f"{name}.yaml").read_text("utf-8")
    lines = text.splitlines()
    heading = [line.lstrip("# ") for line in takewhile(lambda line: line.startswith("#"), lines)]
    package = heading.pop(0).split()[1] if heading and heading[0].startswith("@package") else None
    values = yaml.safe_load(text) or {}
    defaults = values.pop("defaults", [])
    return File(group, name, " ".join(heading), package, values, defaults, dict(_comments(yaml.compose(text), lines)))


def _comments(node: Any, lines: list[str], prefix: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(node, yaml.MappingNode) and not node.flow_style:
        for key, value in node.value:
            if found := re.search(r"  # (.*)", lines[key.start_mark.line]):
                yield prefix + key.value, found[1]
            yield from _comments(value, lines, f"{prefix}{key.value}.")


def _merge(base: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    both = {key for key in own if isinstance(own[key], dict) and isinstance(base.get(key), dict)}
    return base | own | {key: _merge(base[key], own[key]) for key in both}
