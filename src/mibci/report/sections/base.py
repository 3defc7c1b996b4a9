"""A titled part of the page."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

from mibci.analysis.comparison.block import Block
from mibci.console import warn
from mibci.report.figures.canvas import MISSING_GLYPH, Plot, house_style
from mibci.report.tables.scores import Table


@dataclass(frozen=True)
class Section:
    """A titled part of the page.

    Parameters
    ----------
    title : str
        Its heading.
    stem : str, optional
        The start of its figures' file names. By default it is the names of the data set and of the section's file.
    tables : list of Table
        They are also written as LaTeX and Markdown.
    plots : list of Plot
        They are also written as SVG, PDF and PNG files.
    extras : list of Table
        Tables that are folded away on the page.
    block : Block, optional
        The block whose answer leads to this section, beside its first plot.
    frames : dict of str to DataFrame
        Rows for further CSV files, by file name without its ending. Those of all sections are joined.
    paragraphs : list of str
        Plain text that comes before the tables.
    """

    title: str
    stem: str = ""
    tables: list[Table] = field(default_factory=list)
    plots: list[Plot] = field(default_factory=list)
    extras: list[Table] = field(default_factory=list)
    block: Block | None = None
    frames: dict[str, pd.DataFrame] = field(default_factory=dict)
    paragraphs: list[str] = field(default_factory=list)


def named_plots(sections: Sequence[Section]) -> dict[str, Plot]:
    """The plots by their files' names, less the ending. Names keep to ASCII, and differ in more than letter case."""
    plots: dict[str, Plot] = {}
    for start, plot in ((section.stem, plot) for section in sections for plot in section.plots):
        parts = (re.sub(r"[^a-z0-9_]+", "-", part.lower()).strip("-")[:90] for part in (start, plot.name))
        stem = "-".join(filter(None, parts))
        names = (f"{stem}-{n}" if n > 1 else stem for n in range(1, len(plots) + 2))
        plots[next(name for name in names if name not in plots)] = plot
    return plots


def figure_files(sections: Sequence[Section], formats: Sequence[str] = ("svg",)) -> dict[str, str | bytes]:
    """The content of each figure's files, by their names."""
    files: dict[str, str | bytes] = {}
    with house_style(), warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", message=MISSING_GLYPH)
        for stem, plot in named_plots(sections).items():
            for kind in formats:
                if kind == "svg" or plot.render:
                    files[f"{stem}.{kind}"] = plot.render(kind) if plot.render and kind != "svg" else plot.svg
    if any(re.match(MISSING_GLYPH, str(item.message)) for item in caught):
        warn("Some characters of your names are not in the font of the PDF and PNG figures. The SVG files have them.")
    return files
