"""Figures of subject-level predictions."""

from collections.abc import Iterator

import numpy as np
from matplotlib.ticker import MaxNLocator

from mibci.analysis.comparison.block import Block
from mibci.analysis.comparison.subject_entry import subject_entries
from mibci.report.figures import canvas
from mibci.report.figures.canvas import BAND, COLOURS, COLUMN, INK, PAGE, Looks, Plot
from mibci.wording import count, p_phrase

# The colour of each bar, and of the number on it.
_OUTCOMES = {"correct": (COLOURS[0], "white"), "abstained": ("#c9ced6", INK), "wrong": (COLOURS[1], "white")}


def tallies(block: Block, looks: Looks) -> Iterator[Plot]:
    """How many of each class's subjects were right, abstained on, and wrong."""
    if not (entries := subject_entries(block.ranked)):
        return
    figure, axes = canvas.row_figure([f"{entry.name}: {name}" for entry in entries for name in block.classes])
    counts = np.concatenate([entry.tallies for entry in entries])
    starts = counts.cumsum(axis=1) - counts
    for (colour, ink), sizes, left in zip(_OUTCOMES.values(), counts.T, starts.T, strict=True):
        bars = axes.barh(range(len(counts)), sizes, 0.7, left, color=colour, edgecolor="white", linewidth=0.6)
        labels = [f"{round(size, 1):g}" if size > counts.sum(axis=1).max() / 25 else "" for size in sizes]
        axes.bar_label(bars, labels, label_type="center", color=ink, fontsize=7)
    axes.set_xlabel("Subjects")
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    keys = [(name, {"color": colour, "marker": "s", "linestyle": ""}) for name, (colour, _) in _OUTCOMES.items()]
    canvas.add_legend(figure, keys)
    caption = "The subjects of each true class, by their prediction. An abstention counts as wrong in every score."
    yield canvas.finish(figure, block, "verdicts", "Correct, abstained and wrong", caption)


def subjects(block: Block, looks: Looks) -> Iterator[Plot]:
    """The probability that each subject was given for their true class."""
    if not (entries := subject_entries(block.ranked)):
        return
    labels = {subject: label for entry in entries for subject, label in entry.people["y_true"].items()}
    names = sorted(block.subject_scores.index, key=labels.__getitem__)
    figure = canvas.new_figure(2.6, PAGE if len(names) > 8 else COLUMN)
    axes, places = figure.subplots(), np.arange(len(names))
    for column, entry in enumerate(entries):
        shift = (column - (len(entries) - 1) / 2) * min(0.16, 0.7 / len(entries))
        own, size = entry.people["own"].reindex(names), 4.5 if len(names) <= 40 else 2.8
        axes.plot(places + shift, own, linestyle="", markersize=size, markeredgewidth=0, **looks(entry))
    groups = np.array([labels[name] for name in names])
    for index, label in enumerate(np.unique(groups)):
        first, last = places[groups == label][[0, -1]]
        axes.axvspan(first - 0.5, last + 0.5, color=BAND, alpha=0.6 * (index % 2), linewidth=0, zorder=0)
        axes.text((first + last) / 2, 1.06, canvas.wrap(block.classes[label], 24, 1), ha="center", va="bottom")
    axes.axhline(1 / len(block.classes), **canvas.CHANCE_LINE)
    axes.set(ylim=(-0.04, 1.04), ylabel="Probability of the true class")
    canvas.name_subjects(axes, names)
    canvas.add_legend(figure, looks.keys(entries))
    caption = "The mean over each subject's trials, folds and seeds. Dashes mark equal odds."
    yield canvas.finish(figure, block, "subjects", "Each subject", caption)


def permutations(block: Block, looks: Looks) -> Iterator[Plot]:
    """Each model's score among those from shuffled labels."""
    tested = [(entry, test) for entry in subject_entries(block.ranked) if (test := entry.permutation_test)]
    if not tested:
        return
    figure, grid = canvas.panels(len(tested), 1 if len(tested) < 3 else 2, 1.3, sharex=True)
    for axes, (entry, test) in zip(grid, tested, strict=True):
        # Scores come in steps of one subject, and narrower bins would leave gaps.
        steps = min(len(entry.outcomes), 30)
        axes.hist(test.permuted, [(step - 0.5) / steps for step in range(steps + 2)], color="#c9ced6")
        axes.axvline(test.score, color=looks(entry)["color"], linewidth=1.8)
        part = "" if test.all_folds else f" on {count(test.n_folds, 'fold')}"
        axes.set(title=canvas.wrap(f"{entry.name}{part}, {p_phrase(test.p)}", 50 if len(tested) < 3 else 24))
        axes.yaxis.set_major_locator(MaxNLocator(3, integer=True))
        axes.tick_params(labelbottom=True)
    figure.supxlabel("Balanced accuracy on subjects", fontsize=8)
    figure.supylabel("Shuffles", fontsize=8)
    caption = "Grey: the scores after subjects' labels were shuffled and the model refitted. The line: the real labels."
    yield canvas.finish(figure, block, "permutations", "Permutation test", caption)
