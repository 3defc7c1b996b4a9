"""The page and files of ``mibci stats``."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from mibci.analysis.group_tests import NORMAL_DRAWS, UNEQUAL_VARIANCES
from mibci.analysis.subject_level import NO_DIAGNOSIS
from mibci.data.channels import channel_key
from mibci.errors import InputError, listing, nearest
from mibci.experiment.group_comparison import CORRECTIONS, GroupComparison
from mibci.report.figures import groups
from mibci.report.figures.canvas import house_style
from mibci.report.page import render
from mibci.report.sections.base import Section, figure_files
from mibci.report.tables.scores import Cell, Table, simulated_note, starred_p
from mibci.report.writing import FIGURE_MARKS, checked_formats, released_figures
from mibci.storage.owned import csv_text, write_files
from mibci.wording import UNDEFINED, count, hertz, number, series, typed

_UNITS = {"amplitude": " (µV)", "latency": " (ms)", "entropy": ""}
_USUAL_CHANNELS = ("Pz", "Cz")
_LISTED = 12


def write_group_page(comparisons: Sequence[GroupComparison], out: Path, channels: Sequence[str], command: str) -> Path:
    """Write ``stats.html``, with its tables and figures beside it.

    Parameters
    ----------
    comparisons : sequence of GroupComparison
    out : Path
        The folder to write into.
    channels : sequence of str
        Those at which each subject's peaks are drawn. If it is empty: Pz, Cz or the first.
    command : str
        The command that repeats it.

    Returns
    -------
    Path
        The page.
    """
    sections = [_section(comparison, channels) for comparison in comparisons]
    formats = checked_formats(None)
    parts = [
        {"section": section, "answer": conclusion(one), "notes": one.notes, "methods": _methods(one)}
        for section, one in zip(sections, comparisons, strict=True)
    ]
    page = render(
        "stats.html",
        sections,
        formats,
        datasets=[one.job.dataset for one in comparisons],
        simulated=[one.job.dataset for one in comparisons if one.simulated],
        real=not all(one.simulated for one in comparisons),
        notice=NO_DIAGNOSIS,
        parts=parts,
        command=command,
    )
    files = {
        "stats.csv": csv_text(pd.concat([one.tests for one in comparisons])),
        "stats_features.csv": csv_text(pd.concat([one.values for one in comparisons])),
        **{f"figures/{name}": content for name, content in figure_files(sections, formats).items()},
        "stats.html": page,
    }
    marks = {"stats.html": rb": mibci group statistics</title>", **FIGURE_MARKS}
    write_files(out, "stats", files, marks, released_figures(out, ".written-by-stats"), ", or give another out")
    return out / "stats.html"


def conclusion(comparison: GroupComparison) -> list[str]:
    """A headline, and then sentences."""
    tests, alpha = comparison.tests, comparison.alpha
    n, (raw, bh, holm) = int(tests["p"].notna().sum()), (int(tests[name].sum()) for name in CORRECTIONS.values())
    sizes = np.bincount(comparison.subjects.labels)
    first, second = (f"{size} {name}" for size, name in zip(sizes, comparison.trials.layout.classes, strict=True))
    verb = "differs" if bh == 1 else "differ"
    found = f"{bh:,} of {count(n, 'feature')} {verb}" if bh else "No feature is shown to differ"
    normality = tests[["ks_p_a", "ks_p_b"]].to_numpy()
    sentences = [
        f"{found} between {first} and {second} subjects, after correction.",
        f"Uncorrected, {raw:,} of {count(n, 'test')} have p < {alpha:g}, where chance alone would give about "
        f"{alpha * n:.0f}.",
        f"Of these, {bh:,} remain after Benjamini and Hochberg's correction, and {holm:,} after Holm's.",
        f"Normality was rejected in {(normality < alpha).sum():,} of {count(np.isfinite(normality).sum(), 'sample')}, "
        f"and Welch's test was used for {count((tests['test'] == 'welch').sum(), 'feature')}.",
    ]
    if n < len(tests):
        sentences.append(f"{count(len(tests) - n, 'feature')} had too few values, or no spread, to be tested.")
    return sentences


def _section(comparison: GroupComparison, channels: Sequence[str]) -> Section:
    places = _channel_places(comparison.trials.layout.channels, channels)
    with house_style():
        plots = [*groups.grids(comparison), *groups.group_means(comparison)]
        plots += [plot for place in places for plot in groups.marked_peaks(comparison, place)]
    return Section(comparison.marked_title, f"stats {comparison.title}", [_smallest(comparison)], plots)


def _channel_places(present: Sequence[str], wanted: Sequence[str]) -> list[int]:
    places = {channel_key(name): place for place, name in enumerate(present)}
    if not wanted:
        return [next((places[key] for key in map(channel_key, _USUAL_CHANNELS) if key in places), 0)]
    for name in (name for name in wanted if channel_key(name) not in places):
        raise InputError(f"--channel {name} is not recorded.{nearest(name, present)}\nChoose from: {listing(present)}.")
    return list(dict.fromkeys(places[channel_key(name)] for name in wanted))


def _smallest(comparison: GroupComparison) -> Table:
    def group(mean: float, sd: float, n: int) -> Cell:
        return Cell(f"{number(mean, digits)} ± {number(sd, digits)}", f"n = {n}")

    rows = []
    for row in comparison.tests.dropna(subset="p").nsmallest(_LISTED, "p").itertuples():
        digits = {"amplitude": 2, "latency": 0, "entropy": 3}[row.measure]
        marked = [starred_p(getattr(row, p), getattr(row, flag)) for p, flag in CORRECTIONS.items()]
        rows.append(
            [
                *map(Cell, (row.channel, row.component, row.measure + _UNITS[row.measure])),
                group(row.mean_a, row.sd_a, row.n_a),
                group(row.mean_b, row.sd_b, row.n_b),
                Cell(number(row.t, 2), f"{row.test.replace('welch', 'Welch')}, df {round(row.df, 1):g}"),
                *map(Cell, (*marked, UNDEFINED if row.measure == "entropy" else str(row.n_on_edge))),
            ]
        )
    header = ["Channel", "Component", "Measure", *comparison.trials.layout.classes, "t", "p", "BH p", "Holm p"]
    note = (
        f"Means ± standard deviations over subjects; * marks p < "
        f"{comparison.alpha:g}. The last column counts the subjects whose peak lies on the edge of its window. These "
        "rows were chosen by their p, so their differences are overestimates. stats.csv has every feature."
    )
    return Table("The smallest p-values", [*header, "On edge"], rows, simulated_note(note, comparison.simulated), 3)


def _methods(comparison: GroupComparison) -> str:
    features, layout = comparison.features, comparison.trials.layout
    trials = "All trials" if isinstance(features.condition, str) else f"The trials of {series(features.condition, 12)}"
    first = f" (the first {features.n_trials})" if features.n_trials else ""
    windows = series((f"{name} {typed(span)}" for name, span in features.windows.items()), 30)
    artifacts = (
        f"On each channel, a trial was dropped if it was all zeros, or if half of its samples reached "
        f"±{features.threshold:g} µV; otherwise such samples were replaced by the mean of the rest. "
        if features.threshold
        else ""
    )
    baseline = f"the mean over {typed(features.baseline)} ms" if features.baseline else "the first sample"
    entropy = (
        f" Approximate entropy was of the {features.entropy} kind (m = {features.m}, r = {features.r:g}), on the "
        f"{'cleaned' if features.clean_entropy else 'raw'} single trials."
        if "entropy" in features.measures
        else ""
    )
    return (
        f"{artifacts}{trials}{first} were averaged for each "
        f"subject, on {count(len(layout.channels), 'channel')} at {layout.sfreq:g} Hz "
        f"({hertz(comparison.job.recipe.band)}), and {baseline} of the average was subtracted. We measured "
        f"{series(features.measures)} in the windows {windows} ms.{entropy} Each "
        "group was checked for normality by the Kolmogorov–Smirnov test with Lilliefors' correction "
        f"({NORMAL_DRAWS:,} simulated samples). The groups were compared by two-sided t-tests: Welch's where the "
        f"mean-centred Levene test gave p ≤ {UNEQUAL_VARIANCES}, and otherwise with pooled variance. The corrections "
        f"are over all {comparison.tests['p'].notna().sum():,} tests. Missing values were left out, feature by feature."
    )
