"""A titled part of the page."""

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
