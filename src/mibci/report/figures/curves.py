"""Scores against the amount of training data, and against the epochs of training."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from mibci.analysis.comparison.block import Block
from mibci.analysis.comparison.entry import ModelEntry
from mibci.analysis.comparison.grouping import group_by
from mibci.report.figures import canvas
from mibci.report.figures.canvas import COLUMN, FAINT, INK, PAGE, Looks, Plot


def curves(blocks: Sequence[Block], looks: Looks) -> Iterator[Plot]:
    """One for each protocol that declares a curve, where runs differ in that argument alone."""
    points = [(block, entry) for block in blocks for entry in block.ranked if _curve(entry)]
    for family in group_by(points, lambda point: _other_settings(point[1])).values():
        entries, curve = [entry for _, entry in family], _curve(family[0][1])
        if len({_protocol(entry).get(curve["argument"]) for entry in entries}) > 1:
            yield _plot(family[0][0], entries, looks, curve["title"], curve["axis"])


def _curve(entry: ModelEntry) -> dict[str, Any]:
    return entry.parts["protocol"]["curve"]


def _protocol(entry: ModelEntry) -> dict[str, Any]:
    return entry.info["settings"]["protocol"]


def _other_settings(entry: ModelEntry) -> str:
    others = {key: value for key, value in _protocol(entry).items() if key != _curve(entry)["argument"]}
    return str([entry.info["settings"]["split_seed"], others])


def _size(entry: ModelEntry) -> float:
    count = _protocol(entry).get(_curve(entry)["argument"]) if _curve(entry)["in_trials"] else None
    return float(np.mean([fold["n_train"] for fold in entry.info["folds"]]) if count is None else count)


def _plot(block: Block, entries: list[ModelEntry], looks: Looks, title: str, label: str) -> Plot:
    figure = canvas.new_figure(2.6)
    axes = figure.subplots()
    lines = group_by(sorted(entries, key=_size), lambda entry: entry.model)
    for points in lines.values():
        sizes, estimates = list(map(_size, points)), [entry.estimates[block.metric] for entry in points]
        axes.plot(sizes, [estimate.value for estimate in estimates], **looks(points[0]))
        lows, highs = [estimate.low for estimate in estimates], [estimate.high for estimate in estimates]
        axes.fill_between(sizes, lows, highs, color=looks(points[0])["color"], alpha=0.12, linewidth=0)
    axes.set(xlabel=label, ylabel=canvas.metric_label(block))
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    canvas.add_legend(figure, [(points[0].display_name, looks(points[0])) for points in lines.values()])
    same = len({entry.n_trials for entry in entries}) == 1
    caption = "Means with 95% intervals. "
    caption += "All points have the same test trials." if same else "The points differ in their test trials."
    heading = f"{block.dataset}, {entries[0].info['protocol']}"
    return canvas.finish(figure, block, title, title, caption, heading)


_LINES = {"train": "-", "valid": "--"}


def training_curves(block: Block, looks: Looks) -> Iterator[Plot]:
    """Loss and accuracy by epoch, for the models that stored them."""
    histories = {entry: history for entry in block.ranked if len(history := entry.stored("history"))}
    if not histories:
        return
    shown, left_out = canvas.leading(block, list(histories), canvas.MOST_PANELS)
    histories = {entry: histories[entry] for entry in shown}
    wide = len(histories) > 3
    titles = {entry: canvas.wrap(entry.name, 24) for entry in histories}
    height = 1.4 + 0.13 * max(title.count("\n") for title in titles.values())
    # A network that forecasts has a loss, but no accuracy.
    classifiers = {entry for entry, history in histories.items() if history["train_accuracy"].notna().any()}
    measures = {entry: ("loss", "accuracy") if entry in classifiers else ("loss",) for entry in histories}
    figure, grid = canvas.panels(sum(map(len, measures.values())), 4 if wide else 2, height, PAGE if wide else COLUMN)
    unused = iter(grid)
    for entry, history in histories.items():
        epochs, colour = history.groupby("epoch"), looks(entry)["color"]
        # Late epochs hold only the folds that early stopping spared, which would bend the curve by selection.
        common = epochs.size() >= epochs.size().max() / 2
        for measure, axes in zip(measures[entry], unused, strict=False):
            for part, dashes in _LINES.items():
                low, middle, high = (epochs[f"{part}_{measure}"].quantile(q)[common] for q in (0.25, 0.5, 0.75))
                shade = colour if part == "valid" else FAINT
                axes.plot(middle.index, middle, color=shade, linestyle=dashes, marker="." if len(middle) == 1 else "")
                axes.fill_between(middle.index, low, high, color=shade, alpha=0.18, linewidth=0)
            axes.set(xlabel="Epoch", ylabel=measure.capitalize(), title=titles[entry])
            axes.xaxis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
            axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    keys = [("training", {"color": FAINT})]
    if any(history["valid_loss"].notna().any() for history in histories.values()):
        keys.append(("validation", {"color": INK, "linestyle": "--"}))
    canvas.add_legend(figure, keys)
    caption = (
        "Median and quartiles over folds and seeds, while at least half were still training. "
        "Validation trials come from the training fold, never from the test trials."
    )
    yield canvas.finish(figure, block, "training", "Training curves", caption + left_out)
