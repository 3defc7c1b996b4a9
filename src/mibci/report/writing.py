"""The files of a report."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from mibci.errors import InputError
from mibci.experiment.study import find_runs
from mibci.report.markup import latex, markdown
from mibci.report.summary import Summary, summarise
from mibci.storage.atomic import writable_folder, write_text
from mibci.storage.tables import write_csv

# The figures that the last report wrote, so that the next removes its own stale ones and nobody else's.
_WRITTEN = ".written"


def write_report(
    studies: Sequence[str | Path], out: str | Path | None = None, metric: str | None = None, combine: str = "sum"
) -> Path:
    """Write report.html, its tables and its figures into ``out``, by default the first study. Returns the page."""
    folders = [Path(study).expanduser() for study in ([studies] if isinstance(studies, str | Path) else studies)]
    if not folders:
        raise InputError("There is no study to report.\nGive the folder that was out= in mibci run.")
    return write_summary(summarise(find_runs(folders), metric, combine), folders, out)


def write_summary(results: Summary, studies: Sequence[Path], out: str | Path | None = None) -> Path:
    """The same, for results that are already summarised."""
    from mibci.report.page import Page

    folder = writable_folder("out", Path(out or studies[0]).expanduser())
    # All is made before anything is written, so that bad input leaves an earlier report whole.
    page = Page(results, studies)
    texts = {"tables.tex": latex(page.tables), "tables.md": markdown(page.tables), "report.html": page.html()}
    for name in ("summary", "comparisons", "subjects", "combined"):
        write_csv(folder / f"{name}.csv", getattr(results, name))
    for name, frame in page.frames.items():
        write_csv(folder / f"{name}.csv", frame)
    write_figures(folder / "figures", page.figure_files)
    for name, text in texts.items():
        write_text(folder / name, text)
    return folder / "report.html"


def write_figures(folder: Path, files: Mapping[str, str], listed_in: str = _WRITTEN) -> None:
    record = folder / listed_in
    earlier = record.read_text(errors="replace").split() if record.exists() else []
    for path in folder.glob("*.svg"):
        if path.name in earlier and path.name not in files:
            path.unlink(missing_ok=True)
    for name, svg in files.items():
        write_text(folder / name, svg)
    write_text(record, "\n".join(files))
