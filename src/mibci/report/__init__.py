"""The report: a page, tables and figures, from study folders alone."""

from mibci.report.summary import Summary, summarise
from mibci.report.writing import write_report

__all__ = ["Summary", "summarise", "write_report"]
