"""Score against the amount of training data."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from mibci.report.block import Block
from mibci.report.entry import Entry
from mibci.report.figures import canvas
from mibci.report.figures.canvas import Looks, Plot
from mibci.report.grouping import group_by

# For each protocol: its setting that varies along the curve, the figure's title, and the axis label.
_CURVES = {
    "mibci.protocols.Transfer": ("n_calibration", "Calibration curve", "Calibration trials from the new subject"),
    "mibci.protocols.LearningCurve": ("train_fraction", "Learning curve", "Training trials"),
}


def curves(blocks: Sequence[Block], looks: Looks) -> Iterator[Plot]:
    for target, (key, title, label) in _CURVES.items():
        own = [block for block in blocks if block.ranked and _protocol(block.ranked[0])["_target_"] == target]
        entries = [entry for block in own for entry in block.ranked]
        for family in group_by(entries, partial(_other_settings, key=key)).values():
            if len({_protocol(entry)[key] for entry in family}) > 1:
                yield _plot(own[0], family, looks, title, label)


def _protocol(entry: Entry) -> dict[str, Any]:
    return entry.info["settings"]["protocol"]


def _other_settings(entry: Entry, key: str) -> str:
    return str([entry.info["settings"]["split_seed"], *(item for item in _protocol(entry).items() if item[0] != key)])


def _size(entry: Entry) -> float:
    count = _protocol(entry).get("n_calibration")
    return float(np.mean([fold["n_train"] for fold in entry.info["folds"]]) if count is None else count)


def _plot(block: Block, entries: list[Entry], looks: Looks, title: str, label: str) -> Plot:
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
    canvas.add_legend(figure, [(model, looks(points[0])) for model, points in lines.items()])
    same = len({entry.n_trials for entry in entries}) == 1
    caption = "Means with 95% intervals. "
    caption += "All points have the same test trials." if same else "The points differ in their test trials."
    heading = f"{block.dataset}, {entries[0].info['protocol']}"
    return canvas.finish(figure, block, title, title, caption, heading)
