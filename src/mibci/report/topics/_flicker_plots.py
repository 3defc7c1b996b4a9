"""Figures against the length of the window."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from mibci.data.flicker import Roles
from mibci.report.block import Block
from mibci.report.entry import Entry
from mibci.report.figures import canvas
from mibci.report.figures.canvas import Looks, Plot
from mibci.report.topics._flicker_results import GAZE_SHIFT

Frames = Mapping[Entry, pd.DataFrame]
MOST_SUBJECTS = 11
_LABELS = {
    "accuracy": "Accuracy",
    "itr": "ITR (bits/min)",
    "false_activations": "False activations",
    "wrong_targets": "Wrong commands",
    "missed_targets": "Missed targets",
}
_WINDOW = "Window (s)"
_THRESHOLD: dict[str, Any] = {"color": canvas.INK, "linestyle": "--"}


def _means(axes: Axes, rates: Frames, column: str, looks: Looks, subject: str | None = None) -> None:
    for entry, table in rates.items():
        own = table if subject is None else table[table["subject"] == subject]
        means = own.groupby("seconds")[column].mean()
        axes.plot(means.index, means, markersize=3, clip_on=False, **looks(entry))
    axes.set_xlabel(_WINDOW)


def by_subject(block: Block, rates: Frames, column: str, looks: Looks) -> Plot:
    subjects = list(dict.fromkeys(subject for entry in rates for subject in entry.outcomes))
    shown: list[str | None] = [None, *subjects[: MOST_SUBJECTS * (len(subjects) > 1)]]
    n_columns = 3 if len(shown) in (3, 5, 6, 9) else 4
    width = canvas.PAGE if len(shown) > 1 else canvas.COLUMN
    figure, panels = canvas.panels(len(shown), n_columns, 1.7, width, sharey=True)
    for axes, subject in zip(panels, shown, strict=True):
        _means(axes, rates, column, looks, subject)
        axes.set_title("Mean over subjects" if subject is None else canvas.wrap(f"Subject {subject}", 28, 1))
        if column == "accuracy":
            axes.axhline(1 / len(block.classes), color=canvas.FAINT, linestyle=":", linewidth=0.8)
    for axes in panels[::n_columns]:
        axes.set_ylabel(_LABELS[column])
    panels[0].set_ylim(0, 1 if column == "accuracy" else None)
    canvas.add_legend(figure, looks.keys(list(rates)))
    caption = "Each window is the start of the same test trials, and has its own fit and thresholds. "
    caption += (
        "The dotted line is one over the number of classes."
        if column == "accuracy"
        else f"N = {len(block.classes)} classes, and T = the window + {GAZE_SHIFT:g} s for the shift of gaze."
    )
    if len(subjects) > MOST_SUBJECTS:
        caption += f" The first {MOST_SUBJECTS} subjects are shown; ssvep_windows.csv has all."
    title = f"{'Accuracy' if column == 'accuracy' else 'Information transfer rate'} against window length"
    return canvas.finish(figure, block, f"window {column}", title, caption)


def errors(block: Block, rates: Frames, looks: Looks) -> Plot:
    columns = ["false_activations", "wrong_targets", "missed_targets"]
    figure, panels = canvas.panels(len(columns), len(columns), 1.9, canvas.PAGE, sharey=True)
    for axes, column in zip(panels, columns, strict=True):
        _means(axes, rates, column, looks)
        axes.set_title(_LABELS[column])
    panels[0].set(ylabel="Share of trials", ylim=(0, None))
    canvas.add_legend(figure, looks.keys(list(rates)))
    caption = (
        "Means over subjects. False activations are of the no-control trials, and the others of the target trials."
    )
    return canvas.finish(figure, block, "window errors", "Errors against window length", caption)


def _spread(axes: Axes, windows: pd.DataFrame, column: str, sets: Sequence[pd.Series], threshold: str) -> None:
    """The median and quartiles of each set of trials, and the median threshold."""
    for place, rows in enumerate(sets):
        values = windows[rows].groupby("seconds")[column]
        low, middle, high = (values.quantile(share) for share in (0.25, 0.5, 0.75))
        axes.plot(middle.index, middle, markersize=3, **_look(place))
        axes.vlines(middle.index, low, high, color=_look(place)["color"], alpha=0.25, linewidth=5)
    medians = windows.dropna(subset=threshold).groupby("seconds")[threshold].median()
    axes.plot(medians.index, medians, marker="_", **_THRESHOLD)
    axes.set_xlabel(_WINDOW)


def _look(place: int) -> dict[str, Any]:
    return {"color": canvas.COLOURS[place], "marker": canvas.MARKERS[place]}


def _keys(*names: str) -> list[tuple[str, dict[str, Any]]]:
    return [*((name, _look(place)) for place, name in enumerate(names)), ("Threshold", _THRESHOLD)]


def confidence(block: Block, windows: Frames, roles: Roles) -> Plot:
    width = canvas.PAGE if len(windows) > 1 else canvas.COLUMN
    figure, panels = canvas.panels(len(windows), 3, 1.9, width, sharey=True)
    for axes, (entry, frame) in zip(panels, windows.items(), strict=True):
        sets = [frame["y_true"].isin(roles.targets), frame["y_true"] == roles.no_control]
        _spread(axes, frame, "confidence", sets, "threshold")
        axes.set_title(canvas.wrap(entry.name, 36, 2))
    for axes in panels[::3]:
        axes.set_ylabel("Confidence, (a − b) / a")
    panels[0].set_ylim(0, None)
    canvas.add_legend(figure, _keys("Targets", "No-control"))
    caption = "Medians and quartiles of the test trials, and the median of the thresholds that the folds used."
    return canvas.finish(figure, block, "window confidence", "Confidence against window length", caption)


def alpha(block: Block, entry: Entry, windows: pd.DataFrame, roles: Roles) -> Plot:
    figure = canvas.new_figure(2.3)
    axes = figure.subplots()
    closed = windows["y_true"] == roles.eyes_closed
    _spread(axes, windows, "alpha", [~closed, closed], "alpha_threshold")
    axes.set(ylabel="Power at 10–12 Hz (µV²/Hz)", ylim=(0, None))
    canvas.add_legend(figure, _keys("Eyes open", "Eyes closed"))
    caption = f"Medians and quartiles of the test trials of {entry.name}, and the median of its folds' thresholds."
    return canvas.finish(figure, block, "window alpha", "Alpha power against window length", caption)
