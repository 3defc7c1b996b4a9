"""The files of a report."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from mibci.analysis.comparison.summary import Summary, summarise, warn_of_lacking_parts
from mibci.errors import InputError, check_choice
from mibci.plugins import Folders
from mibci.results.run import find_runs
from mibci.storage.atomic import writable_folder
from mibci.storage.owned import write_files

FORMATS = ("svg", "pdf", "png")
# How a report's files are known without its record, which release a556159 did not keep and a copy may lack.
FIGURE_MARKS = {
    "*/.written*": rb"\A([\w-]+\.svg\n?)*\Z",
    "*.svg": rb"<dc:title>mibci</dc:title>",
    "*.pdf": rb"/Creator \(mibci\)",
    "*.png": rb"Software\0mibci",
}
_RELEASED_TABLES = ["verdicts", "ssvep_windows", "pseudo_online", "forecaster"]
_RELEASED_TABLES += ["selection_scores", "selection_frequency", "selected_features"]
_PAIRS = rb"\Adataset,protocol,model_a,model_b,n_subjects,difference,difference_low,"
_MARKS = {
    "report.html": rb": mibci report</title>",
    "summary.csv": rb"\Adataset,protocol,model,n_subjects,accuracy,accuracy_low,",
    "subjects.csv": rb"\Adataset,protocol,model,subject,n_trials,accuracy,.*,simulated\r?\n",
    "comparisons.csv": _PAIRS,
    "combined.csv": _PAIRS,
    **{f"{name}.csv": rb"\Adataset,protocol,(model|selector)," for name in _RELEASED_TABLES},
    "tables.tex": rb"\A% Needs \\usepackage\{booktabs,graphicx\}\. Names outside",
    "tables.md": rb"\A### (Scores|Subject-level scores|Subject-level predictions|Subjects' verdicts) on ",
    "*": rb"\A(%|<!--) Written by mibci\.",
    **FIGURE_MARKS,
}


def write_report(
    studies: Sequence[str | Path],
    out: str | Path | None = None,
    metric: str | None = None,
    combine: str = "sum",
    config_dir: Folders = None,
    baseline: str | None = None,
    names: Mapping[str, str] | None = None,
    formats: Sequence[str] | None = None,
) -> Path:
    """Write ``report.html``, with its tables and figures beside it.

    Parameters
    ----------
    studies : sequence of str or Path
        The study folders, whose runs are merged.
    out : str or Path, optional
        The folder to write into. By default it is the first study.
    metric : str, optional
        The score that ranks and tests the models. By default it is accuracy, or balanced accuracy on a data set
        with uneven classes. For models of whole subjects and under ``leave_pair_out`` it is subject-level, such
        as ``subject_accuracy``.
    combine : {"sum", "majority"}, default="sum"
        With subject-level labels, how the folds that tested one subject give one prediction.
    config_dir : str, Path or list of them, optional
        Config folders whose metrics and sections the report is to have, besides those of installed packages.
    baseline : str, optional
        A model against which the others are tested, with a correction for those tests alone.
    names : mapping of str to str, optional
        Display names, by a model's name or a variant's label.
    formats : sequence of str, optional
        Those of ``svg``, ``pdf`` and ``png`` in which each figure is written. By default all three.

    Returns
    -------
    Path
        The page.

    Raises
    ------
    InputError
        If there is no study or run, a stored file is damaged, ``out`` cannot be written, an argument is not valid,
        or a file is in the way that no report wrote or that was edited since.
    """
    folders = [Path(study).expanduser() for study in ([studies] if isinstance(studies, str | Path) else studies)]
    if not folders:
        raise InputError("There is no study to report.\nGive the folder that was out= in mibci run.")
    runs = find_runs(folders)
    warn_of_lacking_parts(runs, config_dir)
    return write_summary(summarise(runs, metric, combine, config_dir, baseline, names), folders, out, formats)


def write_summary(
    results: Summary, studies: Sequence[Path], out: str | Path | None = None, formats: Sequence[str] | None = None
) -> Path:
    """As ``write_report``, for results that are already summarised."""
    from mibci.report.page import Page

    folder = writable_folder("out", Path(out or studies[0]).expanduser())
    # All is made before anything is written, so that bad input leaves an earlier report whole.
    page = Page(results, studies, checked_formats(formats))
    figures = {f"figures/{name}": content for name, content in page.figure_files.items()}
    files = {**page.text_files, **figures, "report.html": page.html()}
    earlier = [*released_figures(folder, ".written"), *(f"{name}.csv" for name in _RELEASED_TABLES)]
    write_files(folder, "report", files, _MARKS, earlier, ", or write the report elsewhere with --out FOLDER")
    return folder / "report.html"


def checked_formats(formats: Sequence[str] | None) -> list[str]:
    """The formats of figures that were asked for, each once, or else all."""
    asked = FORMATS if formats is None else formats.split(",") if isinstance(formats, str) else formats
    return list(
        dict.fromkeys(check_choice("formats", str(kind).strip().lower(), ("svg", "pdf", "png")) for kind in asked)
    )


def released_figures(folder: Path, listed_in: str) -> list[str]:
    """The figures that release a556159 wrote there, by the list that it kept among them."""
    listed = folder / "figures" / listed_in
    names = listed.read_text(errors="replace").split() if listed.is_file() else []
    return [f"figures/{name}" for name in (*names, listed_in) if Path(name).name == name]


def write_figures(folder: Path, files: Mapping[str, str], listed_in: str = ".written") -> None:
    """Write SVG by file name, and remove those that the last call with this ``listed_in`` wrote and this one lacks."""
    write_files(folder, f"figures{listed_in}", files, FIGURE_MARKS)
