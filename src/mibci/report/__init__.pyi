from .figures.canvas import Plot, new_figure
from .sections.base import Section
from .sections.topic import DatasetResults, Topic
from .tables.scores import Cell, Table
from .writing import Summary, summarise, write_report

__all__ = [
    "Cell",
    "DatasetResults",
    "Plot",
    "Section",
    "Summary",
    "Table",
    "Topic",
    "new_figure",
    "summarise",
    "write_report",
]
