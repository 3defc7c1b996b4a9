"""The page and files of ``mibci stats``."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from mibci.analysis.group_tests import NORMAL_DRAWS, UNEQUAL_VARIANCES
from mibci.analysis.verdicts import NO_DIAGNOSIS
from mibci.data.channels import channel_key
from mibci.errors import InputError, listing, nearest
from mibci.experiment.group_comparison import CORRECTIONS, GroupComparison
from mibci.report.figures import groups
from mibci.report.figures.canvas import house_style
from mibci.report.labels import typed
from mibci.report.page import render
from mibci.report.section import Section, figure_files
from mibci.report.tables import SIMULATED, Cell, Table
from mibci.report.wording import UNDEFINED, count, hertz, number, p_value, series
from mibci.report.writing import write_figures
from mibci.storage.atomic import write_text
from mibci.storage.tables import write_csv

_UNITS = {"amplitude": " (µV)", "latency": " (ms)", "entropy": ""}
_USUAL_CHANNELS = ("Pz", "Cz")
_LISTED = 12


def write_group_page(comparisons: Sequence[GroupComparison], out: Path, channels: Sequence[str], command: str) -> Path:
    """channels: those at which each subject's peaks are drawn; by default Pz, Cz or the first."""
    sections = [_section(comparison, channels) for comparison in comparisons]
    parts = [
        {"section": section, "answer": conclusion(one), "notes": one.notes, "methods": _methods(one)}
        for section, one in zip(sections, comparisons, strict=True)
    ]
    page = render(
        "stats.html",
        datasets=[one.job.dataset for one in comparisons],
        simulated=[one.job.dataset for one in comparisons if one.simulated],
        real=not all(one.simulated for one in comparisons),
        notice=NO_DIAGNOSIS,
        parts=parts,
        command=command,
    )
    write_csv(out / "stats.csv", pd.concat([one.tests for one in comparisons]))
    write_csv(out / "stats_features.csv", pd.concat([one.values for one in comparisons]))
    write_figures(out / "figures", figure_files(sections), ".written-by-stats")
    write_text(out / "stats.html", page)
    return out / "stats.html"


def conclusion(comparison: GroupComparison) -> list[str]:
    """A headline, and then sentences."""
    tests, alpha = comparison.tests, comparison.alpha
    n, (raw, bh, holm) = int(tests["p"].notna().sum()), (int(tests[name].sum()) for name in CORRECTIONS.values())
    sizes = np.bincount(comparison.subjects.labels)
    first, second = (f"{size} {name}" for size, name in zip(sizes, comparison.trials.layout.classes, strict=True))
    found = f"{bh:,} of {count(n, 'feature')} differ{'s' * (bh == 1)}" if bh else "No feature is shown to differ"
    normality = tests[["ks_p_a", "ks_p_b"]].to_numpy()
    return [
        f"{found} between {first} and {second} subjects, after correction.",
        f"Uncorrected, {raw:,} of {count(n, 'test')} have p < {alpha:g}, where chance alone would give about "
        f"{alpha * n:.0f}.",
        f"Of these, {bh:,} remain after Benjamini and Hochberg's correction, and {holm:,} after Holm's.",
        f"Normality was rejected in {(normality < alpha).sum():,} of {count(np.isfinite(normality).sum(), 'sample')}, "
        f"and Welch's test was used for {count((tests['test'] == 'welch').sum(), 'feature')}.",
        *[f"{count(len(tests) - n, 'feature')} had too few values, or no spread, to be tested."] * (n < len(tests)),
    ]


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
        marked = [p_value(getattr(row, p)) + " *" * getattr(row, flag) for p, flag in CORRECTIONS.items()]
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
        f"{SIMULATED * comparison.simulated} Means ± standard deviations over subjects; * marks p < "
        f"{comparison.alpha:g}. The last column counts the subjects whose peak lies on the edge of its window. These "
        "rows were chosen by their p, so their differences are overestimates. stats.csv has every feature."
    )
    return Table("The smallest p-values", [*header, "On edge"], rows, note.strip(), 3)


def _methods(comparison: GroupComparison) -> str:
    features, layout = comparison.features, comparison.trials.layout
    pooled = isinstance(features.condition, str)
    trials = "All trials" if pooled else f"The trials of {series(features.condition, 12)}"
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
    )
    return (
        f"{artifacts}{trials}{f' (the first {features.n_trials})' * bool(features.n_trials)} were averaged for each "
        f"subject, on {count(len(layout.channels), 'channel')} at {layout.sfreq:g} Hz "
        f"({hertz(comparison.job.recipe.band)}), and {baseline} of the average was subtracted. We measured "
        f"{series(features.measures)} in the windows {windows} ms.{entropy * ('entropy' in features.measures)} Each "
        "group was checked for normality by the Kolmogorov–Smirnov test with Lilliefors' correction "
        f"({NORMAL_DRAWS:,} simulated samples). The groups were compared by two-sided t-tests: Welch's where the "
        f"mean-centred Levene test gave p ≤ {UNEQUAL_VARIANCES}, and otherwise with pooled variance. The corrections "
        f"are over all {comparison.tests['p'].notna().sum():,} tests. Missing values were left out, feature by feature."
    )
