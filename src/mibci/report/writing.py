"""The files of a report."""

from collections.abc import Sequence
from pathlib import Path

from mibci.experiment.study import find_runs
from mibci.report.summary import summarise
from mibci.storage.atomic import writable_folder, write_text
from mibci.storage.tables import write_csv


def write_report(studies: Sequence[str | Path], out: str | Path | None = None) -> Path:
    """Write report.html and its tables into ``out``, by default the first study. Returns the page's path."""
    results = summarise(find_runs(studies))
    folder = writable_folder("out", Path(out or studies[0]).expanduser())
    write_csv(folder / "summary.csv", results.summary)
    write_csv(folder / "comparisons.csv", results.comparisons)
    tables = results.summary.to_html(index=False) + results.comparisons.to_html(index=False)
    write_text(folder / "report.html", f'<!doctype html><meta charset="utf-8"><title>mibci report</title>{tables}')
    return folder / "report.html"
