"""Figures of the predictions themselves: which classes are confused, and whether confidence is earned."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from mibci.analysis.comparison.block import Block
from mibci.analysis.comparison.entry import ModelEntry
from mibci.analysis.comparison.subject_entry import SubjectEntry
from mibci.analysis.metrics import reliability
from mibci.analysis.outcomes import Outcome
from mibci.models.decisions import ABSTAINED
from mibci.report.figures import canvas
from mibci.report.figures.canvas import COLUMN, INK, PAGE, Looks, Plot
from mibci.wording import series, typed

_MOST_NUMBERED_CLASSES = 8
_TRIALS_IN_A_BIN = 30
_MARGINS = re.compile(r"SVC\b|RidgeClassifier|Perceptron")
_PROBABILITIES = re.compile(r"probability[:=]true|CalibratedClassifier", re.IGNORECASE)


def confusions(block: Block, looks: Looks) -> Iterator[Plot]:
    """A confusion matrix for each model."""
    shown, left_out = canvas.leading(block, block.ranked, canvas.MOST_PANELS)
    matrices = [e.subject_counts if isinstance(e, SubjectEntry) else e.counts.sum(axis=0) for e in shown]
    abstains = any(matrix[:, -1].any() for matrix in matrices)
    names = [canvas.wrap(name, 12, 2) for name in block.classes]
    n, small = len(matrices), len(names) <= 4
    width = COLUMN if n <= (4 if small else 1) else PAGE
    n_columns = min(n, (2 if small else 1) * (1 if width == COLUMN else 2))
    figure, grid = canvas.panels(n, n_columns, min(0.68 * width / n_columns, 1.5 if small else 3), width)
    titles = [canvas.wrap(entry.name, int(15 * width / n_columns), 4) for entry in shown]
    figure.set_figheight(figure.get_figheight() + 0.4 + 0.12 * max(t.count("\n") for t in titles) * -(-n // n_columns))
    for index, (axes, title, matrix) in enumerate(zip(grid, titles, matrices, strict=True)):
        _confusion(axes, matrix if abstains else matrix[:, :-1])
        columns = [*names, "no answer"] if abstains else names
        slanted = max(map(len, columns)) * len(columns) > 12.5 * width / n_columns
        style: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
        # Only the outer panels carry names: ticks are most of what a figure costs to draw.
        axes.set(title=title, xticks=[], yticks=[])
        if index >= n - n_columns:
            axes.set_xticks(range(len(columns)), columns, fontsize=6.5, **style)
            axes.set_xlabel("Predicted")
        if index % n_columns == 0:
            axes.set_yticks(range(len(names)), names, fontsize=6.5)
            axes.set_ylabel("True")
    what = "subjects, over all seeds" if block.of_subjects else "test trials, over all subjects and seeds"
    caption = f"The share of each true class's {what}. Darker is more.{left_out}"
    yield canvas.finish(figure, block, "confusion", "Confusion matrices", caption)


def _confusion(axes: Axes, counts: np.ndarray) -> None:
    with np.errstate(invalid="ignore"):
        shares = counts / counts.sum(axis=1, keepdims=True)
    edges = [np.arange(size + 1) - 0.5 for size in shares.shape[::-1]]
    axes.pcolormesh(*edges, shares, cmap="Blues", vmin=0, vmax=1, edgecolors="white", linewidth=0.6)
    axes.invert_yaxis()
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    if len(shares) <= _MOST_NUMBERED_CLASSES:
        for (row, column), share in np.ndenumerate(shares):
            text, colour = "" if np.isnan(share) else f"{share:.0%}", "white" if share > 0.62 else INK
            axes.text(column, row, text, ha="center", va="center", color=colour, fontsize=7 if len(shares) < 4 else 6)


def calibration(block: Block, looks: Looks) -> Iterator[Plot]:
    """The share of right predictions against the probability that they were given."""
    if block.by_subject_level:  # A study's subjects are too few to fill the bins.
        return
    shown, left_out = canvas.leading(block, block.ranked, canvas.MOST_LINES)
    figure = canvas.new_figure(2.5)
    axes = figure.subplots()
    keys = []
    for entry in shown:
        whole = Outcome.join([outcome for seeds in entry.outcomes.values() for outcome in seeds.values()])
        if not len(rows := np.flatnonzero(whole.y_pred != ABSTAINED)):
            continue
        n_bins = int(np.clip(entry.n_trials * entry.independent // _TRIALS_IN_A_BIN, 2, 8))
        confidence, correct = whole.probabilities[rows, whole.y_pred[rows]], (whole.y_true == whole.y_pred)[rows]
        claimed, observed, error = reliability(confidence, correct, n_bins)
        axes.plot(claimed, observed, linewidth=1, markersize=3.5, **looks(entry))
        mark = "†" if _has_no_probabilities(entry) else ""
        keys.append((f"{entry.name}{mark}, ECE {error:.2f}", looks(entry)))
    if not keys:
        return
    limits = min(axes.get_xlim()[0], axes.get_ylim()[0], 1 / len(block.classes) - 0.02), 1.02
    axes.plot(limits, limits, **canvas.CHANCE_LINE)
    axes.set(xlim=limits, ylim=limits, xlabel="Probability given to the predicted class", ylabel="Share correct")
    caption = (
        "Test trials in bins of equal size. Below the line, a model is too sure of itself. "
        f"ECE is the expected calibration error.{left_out}"
    )
    if margins := [entry.name for entry in shown if _has_no_probabilities(entry)]:
        keys.append(("† not calibrated", {"linestyle": ""}))
        caption += f" † For {series(margins)} these are a softmax of decision values, and are not calibrated."
    canvas.add_legend(figure, keys)
    yield canvas.finish(figure, block, "calibration", "Calibration", caption)


def _has_no_probabilities(entry: ModelEntry) -> bool:
    """A run does not record it, so it is read from the names in the model's settings."""
    text = typed(entry.info["settings"]["model"])
    return bool(_MARGINS.search(text)) and not _PROBABILITIES.search(text)
