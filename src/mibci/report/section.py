"""A titled part of the page."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

from mibci.report.block import Block
from mibci.report.figures.canvas import Plot
from mibci.report.tables import Table


@dataclass(frozen=True)
class Section:
    """tables and plots are also written as files, the plots under names that start with ``stem``.

    extras: tables that are folded away on the page. block: whose answer leads to this section, beside its first plot.
    frames: rows for further CSV files, by file name without its ending. Those of all sections are joined.
    """

    title: str
    stem: str
    tables: list[Table] = field(default_factory=list)
    plots: list[Plot] = field(default_factory=list)
    extras: list[Table] = field(default_factory=list)
    block: Block | None = None
    frames: dict[str, pd.DataFrame] = field(default_factory=dict)


def figure_files(sections: Sequence[Section]) -> dict[str, str]:
    """SVG by file name. Names keep to ASCII, and differ even where letter case does not count."""
    files: dict[str, str] = {}
    for start, plot in ((section.stem, plot) for section in sections for plot in section.plots):
        parts = (re.sub(r"[^a-z0-9_]+", "-", part.lower()).strip("-")[:90] for part in (start, plot.name))
        stem = "-".join(filter(None, parts))
        names = (f"{stem}{f'-{n}' * (n > 1)}.svg" for n in range(1, len(files) + 2))
        files[next(name for name in names if name not in files)] = plot.svg
    return files
