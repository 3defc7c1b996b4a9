"""The reference pages of the Python API."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

from griffe import ParameterKind

from manual import public, source
from manual.markup import page, paragraphs, prose
from manual.source import Described

# In the docstring of a class with hooks, this section describes the arguments that several of them take.
SHARED = "other parameters"
LINE = 88


def pages() -> dict[str, str]:
    return {
        f"api/{name}.md": page(title, [introduction, *(part for pair in names.items() for part in _entry(*pair))])
        for name, (title, introduction, _) in public.PAGES.items()
        for names in [public.names_on(name)]
    }


def _entry(path: str, names: list[str]) -> Iterator[str]:
    thing = source.find(path)
    members = [next(owner.members[name] for owner in source.lineage(thing) if name in owner.members) for name in names]
    parameters = source.parameters(thing)
    attributes = [item for item in source.listed(thing, "attributes").values() if item.name not in parameters]
    attributes += [Described(item.name, text=source.summary(item)) for item in members if not item.is_function]
    yield f"## {thing.name}"
    importing = f"from {path.rpartition('.')[0]} import {thing.name}"
    if thing.name in public.HANDED_OVER:
        attributes = [item for item in parameters.values() if item.text] + attributes
        parameters = {}
    yield _code(f"{importing}\n\n{_call(thing.name, thing)}" if parameters else importing)
    yield from _body(thing, list(parameters.values()), attributes)
    shared = source.listed(thing, SHARED)
    for method in (item for item in members if item.is_function):
        yield f"### {thing.name}.{method.name}"
        yield _code(_call(method.name, method))
        own = source.parameters(method).values()
        yield from _body(method, [item if item.text else shared.get(item.name, item) for item in own], [])


def _code(text: str) -> str:
    return f"```python\n{text}\n```"


def _call(name: str, thing: Any) -> str:
    words: list[str] = []
    for item in source.signature(thing):
        if item.kind == ParameterKind.keyword_only and not any(word.startswith("*") for word in words):
            words.append("*")
        stars = {ParameterKind.var_positional: "*", ParameterKind.var_keyword: "**"}.get(item.kind)
        default = source.default_of(item)
        words.append(stars + item.name if stars else item.name if default is None else f"{item.name}={default}")
    if len(line := f"{name}({', '.join(words)})") <= LINE:
        return line
    lines = [""]
    for word in words:
        if lines[-1] and len(lines[-1]) + len(word) + 5 > LINE:
            lines.append("")
        lines[-1] += f" {word},"
    return "\n".join([f"{name}(", *(f"   {line}" for line in lines), ")"])


def _body(thing: Any, parameters: list[Described], attributes: list[Described]) -> Iterator[str]:
    sections = source.sections(thing)
    yield from (part for section in sections if section.kind.value == "text" for part in paragraphs(section.value))
    own, inherited = [], {}
    for item in parameters:
        is_parents = item.owner is not thing and item.owner in source.lineage(thing)
        if is_parents and (parent := source.link(item.owner)):
            inherited.setdefault(parent, []).append(f"`{item.name}`")
        else:
            own.append(item)
    named = {item.name for item in parameters}
    variadic = [item for item in source.listed(thing, "parameters").values() if item.name not in named]
    yield from _list("Parameters", own + variadic)
    yield from (f"See {parent} for {', '.join(names)}." for parent, names in inherited.items())
    yield from _list("Attributes", attributes)
    for section in sections:
        if section.kind.value in ("returns", "yields", "raises"):
            said = (f"{prose(str(item.annotation or item.name))}. {prose(item.description)}" for item in section.value)
            yield f"**{section.kind.value.capitalize()}:** {' '.join(said).strip()}"
        elif section.kind.value == "admonition":
            yield f"**{section.title}:** " + "\n\n".join(paragraphs(section.value.description))
        elif section.kind.value not in ("text", "parameters", "attributes", SHARED):
            raise ValueError(f"{thing.path} has a section of {section.kind.value}, which the reference cannot show.")


def _list(title: str, items: list[Described]) -> Iterator[str]:
    if items:
        yield f"**{title}**"
        yield "\n".join(
            f"- {', '.join(f'`{item.name}`' for item in alike)}{f' ({kind})' if kind else ''}: {text}"
            for (kind, text), alike in groupby(items, lambda item: (item.kind, item.text))
        )
