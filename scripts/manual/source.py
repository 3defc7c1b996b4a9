"""Signatures and docstrings, which griffe reads from the source without importing it."""

import re
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import griffe

from manual import ROOT, public
from manual.markup import anchor, prose

_VARIADIC = (griffe.ParameterKind.var_positional, griffe.ParameterKind.var_keyword)


@dataclass(frozen=True)
class Described:
    """A parameter or an attribute. ``default`` is source code, and ``owner`` the object whose docstring has it."""

    name: str
    kind: str = ""
    text: str = ""
    default: str | None = None
    owner: Any = None


@cache
def _package() -> Any:
    return griffe.load("mibci", search_paths=[ROOT / "src"], allow_inspection=False)


def find(path: str) -> Any:
    """The class or function that a path such as ``mibci.models.NetworkDecoder`` stands for."""
    found = _package()[path.removeprefix("mibci.")]
    return found.final_target if found.is_alias else found


@cache
def _pages() -> dict[str, str]:
    return {find(path).path: page for page in public.PAGES for path in public.names_on(page)}


def link(thing: Any, folder: str = "") -> str | None:
    """A link to a public object from a page, which reaches the API's pages through ``folder``."""
    page = _pages().get(thing.path)
    return page and f"[`{thing.name}`]({folder}{page}.md#{anchor(thing.name)})"


def lineage(thing: Any) -> list[Any]:
    """A class and those of its parents that are mibci's, or a function alone."""
    return [thing, *thing.mro()] if thing.is_class else [thing]


def sections(thing: Any) -> list[Any]:
    # Without a parent, griffe keeps each type as the docstring words it.
    text = thing.docstring.value if thing.docstring else ""
    return griffe.Docstring(text).parse("numpy", warnings=False)


def summary(thing: Any) -> str:
    return prose(thing.docstring.value.partition("\n\n")[0]) if thing.docstring else ""


def listed(thing: Any, title: str) -> dict[str, Described]:
    """The entries of one section of the docstring, such as ``parameters``."""
    items = (item for section in sections(thing) if section.kind.value == title for item in section.value)
    return {
        name: Described(name, prose(str(item.annotation or "")), prose(item.description), owner=thing)
        for item in items
        for name in (word.strip(" *") for word in item.name.split(","))
    }


def signature(thing: Any) -> list[Any]:
    if thing.is_class and "NamedTuple" in map(str, thing.bases):
        fields = (item for item in thing.attributes.values() if item.annotation)
        return [griffe.Parameter(item.name, default=item.value) for item in fields]
    return [item for item in thing.parameters if item.name not in ("self", "cls")]


def default_of(parameter: Any) -> str | None:
    """A parameter's default as source code, with the value in place of a constant's name or a factory."""
    value = parameter.default
    if isinstance(value, griffe.ExprName | griffe.ExprAttribute) and value.canonical_path.startswith("mibci."):
        constant = find(value.canonical_path)
        value = constant.value if constant.is_attribute and len(str(constant.value)) < 20 else value
    if value is None:
        return None
    return {"dict()": "{}", "list()": "[]"}.get(str(value)) or re.sub(r"^\(lambda: (.*)\)\(\)$", r"\1", str(value))


def parameters(thing: Any) -> dict[str, Described]:
    """The named parameters, with those that a class passes on by ``**kwargs``. An undocumented one has no text."""
    entries = [listed(owner, title) for owner in lineage(thing) for title in ("parameters", "attributes")]
    found: dict[str, Described] = {}
    for owner in lineage(thing):
        for item in signature(owner):
            if item.kind not in _VARIADIC and item.name not in found:
                known = (each[item.name] for each in entries if item.name in each and each[item.name].text)
                entry = next(known, Described(item.name))
                found[item.name] = replace(entry, default=default_of(item))
        if all(item.kind != griffe.ParameterKind.var_keyword for item in signature(owner)):
            break
    return found
