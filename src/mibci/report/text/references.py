"""The papers that the methods cite, from ``references.bib``, and the methods as LaTeX."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from mibci.models.methods import LIBRARIES
from mibci.report.tables.markup import latex_text

_ENTRY = re.compile(
    r"^% for (.*)\n(@\w+\{(\w+),\n  author = \{(.*)\},\n[\s\S]*?year = \{(\d+)\}[\s\S]*?^\})", re.MULTILINE
)
_ACCENTS = {'"': "\N{COMBINING DIAERESIS}", "'": "\N{COMBINING ACUTE ACCENT}"}


class Reference(NamedTuple):
    """A paper: its BibTeX ``key`` and ``entry``, its ``label`` in a sentence, and the ``topics`` that cite it."""

    key: str
    entry: str
    label: str
    topics: frozenset[str]


@cache
def references() -> list[Reference]:
    """All that are shipped."""
    text = Path(__file__).with_name("references.bib").read_text("utf-8")
    return [
        Reference(key, entry, f"{_short(authors)}, {year}", frozenset(topics.split()))
        for topics, entry, key, authors, year in _ENTRY.findall(text)
    ]


def _short(authors: str) -> str:
    plain = re.sub(r"\{\\(.)(\w)\}", lambda match: match[2] + _ACCENTS[match[1]], authors)
    names = [name.partition(",")[0] for name in unicodedata.normalize("NFC", plain).split(" and ")]
    return f"{names[0]} et al." if len(names) > 2 else " and ".join(names)


def topics_in(node: Any) -> Iterator[str]:
    """The words by which a config's parts are cited. A user's class is not taken for a namesake of mibci's."""
    if isinstance(node, Mapping) and str(node.get("_target_")).startswith(LIBRARIES):
        yield node["_target_"].rpartition(".")[2]
        yield from (name for name in (node.get("name"), node.get("dataset")) if isinstance(name, str))
    for child in node.values() if isinstance(node, Mapping) else node if isinstance(node, list) else ():
        yield from topics_in(child)


def cited(sentence: str, topics: Iterable[str]) -> str:
    """The text with the papers on these topics in brackets, before its full stop if it has one."""
    wanted = set(topics)
    labels = "; ".join(reference.label for reference in references() if reference.topics & wanted)
    stem = sentence.removesuffix(".")
    return f"{stem} ({labels}){sentence[len(stem) :]}" if labels else sentence


def bibliography(paragraphs: Sequence[str]) -> str:
    """The BibTeX entries of the papers that these paragraphs cite."""
    entries = [item.entry for item in references() if any(item.label in paragraph for paragraph in paragraphs)]
    return "\n\n".join(["% Written by mibci. Add the papers of your own models and data.", *entries]) + "\n"


def latex_methods(paragraphs: Sequence[str]) -> str:
    """The paragraphs as LaTeX, with ``\\cite`` for each bracket of papers."""
    keys = {latex_text(reference.label): reference.key for reference in references()}

    def cite(match: re.Match[str]) -> str:
        labels = match[1].split("; ")
        return rf"~\cite{{{','.join(map(keys.__getitem__, labels))}}}" if set(labels) <= set(keys) else match[0]

    texts = [re.sub(r" \(([^()]+)\)", cite, latex_text(paragraph)) for paragraph in paragraphs]
    return "\n\n".join(["% Written by mibci. It cites the entries of mibci.bib.", *texts]) + "\n"
