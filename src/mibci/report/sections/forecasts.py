"""The section on ``model=erp_forecaster``: its accuracy for each channel and window, and some forecasts."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from mibci.analysis.comparison.block import Block
from mibci.analysis.comparison.entry import FoldResult, ModelEntry
from mibci.report.figures import canvas
from mibci.report.figures.canvas import COLOURS, FAINT, INK, PAGE, Plot
from mibci.report.sections.base import Section
from mibci.report.sections.topic import DatasetResults
from mibci.wording import count, percent

Found = list[tuple[FoldResult, dict[str, Any]]]
_MOST_NUMBERED_CHANNELS, _MOST_NAMED_CHANNELS = 24, 70


def sections(results: DatasetResults) -> Iterator[Section]:
    """One for each entry that stored the votes of its channels and windows."""
    for block in results.blocks:
        for entry in block.scored:
            if found := _details(entry, "cells"):
                scores = cell_accuracy(entry, found)
                examples = [_forecasts(block, *one) for one in _details(entry, "forecasts")[:1]]
                rows = scores.reset_index().melt("channel", var_name="window", value_name="balanced_accuracy")
                yield Section(
                    f"{block.title}: forecasts of {entry.name}",
                    f"{block.dataset} {block.protocol} {entry.name}",
                    plots=[_grid(block, entry, scores), *examples],
                    frames={"forecaster": pd.DataFrame({**entry.labels, **rows})},
                )


def _details(entry: ModelEntry, name: str) -> Found:
    return [(fold, details[name]) for fold, details in entry.fold_extras("details") if name in details]


def _label(fold: FoldResult, subject: str) -> int:
    return int(fold.outcomes[subject].y_true[0])


def cell_accuracy(entry: ModelEntry, found: Found) -> pd.DataFrame:
    """Channels by windows: each subject's share of folds that were right, averaged in each class and then over them."""
    right: dict[int, dict[str, list[np.ndarray]]] = defaultdict(lambda: defaultdict(list))
    for fold, cells in found:
        for subject, votes in cells["votes"].items():
            right[_label(fold, subject)][subject].append(np.array(votes) == _label(fold, subject))
    recalls = [np.mean([np.mean(folds, axis=0) for folds in group.values()], axis=0) for group in right.values()]
    channels = pd.Index(entry.info["channels"], name="channel")
    return pd.DataFrame(np.mean(recalls, axis=0), channels, found[0][1]["windows"])


def _grid(block: Block, entry: ModelEntry, scores: pd.DataFrame) -> Plot:
    n_chans, n_windows = scores.shape
    chance, values = 1 / len(block.classes), scores.to_numpy()
    figure = canvas.new_figure(1.1 + 0.24 * n_windows, PAGE)
    axes = figure.subplots()
    mesh = axes.pcolormesh(values.T, cmap="RdBu", vmin=2 * chance - 1, vmax=1, edgecolors="white", linewidth=0.3)
    step, few = -(-n_chans // _MOST_NAMED_CHANNELS), n_chans <= _MOST_NUMBERED_CHANNELS
    names = [canvas.wrap(name, 12, 1) for name in scores.index[::step]]
    rotation = 90 if n_chans > 16 else 0
    axes.set_xticks(np.arange(0, n_chans, step) + 0.5, names, rotation=rotation, fontsize=7 if few else 5.5)
    axes.set_yticks(np.arange(n_windows) + 0.5, [canvas.wrap(name, 12, 1) for name in scores.columns])
    axes.set_ylim(n_windows, 0)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    for (channel, window), value in np.ndenumerate(values) if few else ():
        colour = "white" if abs(value - chance) > 0.6 * (1 - chance) else INK
        axes.text(channel + 0.5, window + 0.5, f"{value:.2f}", ha="center", va="center", fontsize=6.5, color=colour)
    bar = figure.colorbar(mesh, ax=axes, label="Balanced accuracy", pad=0.015, ticks=[0, chance, 1], format="%.2g")
    bar.ax.set_ylim(0, 1)
    channel, window = np.unravel_index(values.argmax(), values.shape)
    caption = (
        f"Each cell alone names the class whose forecast is nearest; chance is {percent(chance)}. The mean of the "
        f"{count(values.size, 'cell')} is {percent(values.mean())}, and the best is {percent(values.max())} "
        f"({scores.index[channel]}, {scores.columns[window]}). The best was picked on the test subjects, so it is no "
        "estimate for anyone new: among so many cells, some score well by chance."
    )
    return canvas.finish(figure, block, "cells", "Accuracy by channel and window", caption)


def _forecasts(block: Block, fold: FoldResult, shown: dict[str, Any]) -> Plot:
    subjects, windows = shown["subjects"], shown["windows"]
    styles = [
        (f"forecast as {block.classes[label]}", {"color": COLOURS[label % len(COLOURS)], "linestyle": "--"})
        for label in shown["labels"]
    ]
    n_columns = min(len(windows), 6)
    n_rows = -(-len(windows) // n_columns)
    figure = canvas.new_figure(0.5 + 1.25 * n_rows * len(subjects), PAGE)
    grid = figure.subplots(n_rows * len(subjects), n_columns, sharey=True, squeeze=False).reshape(len(subjects), -1)
    for place, (subject, row) in enumerate(zip(subjects, grid, strict=True)):
        for axes, (name, window) in zip(row, windows.items(), strict=False):
            times, forecasts = window["times"], np.array(window["forecasts"][place], dtype=float)
            n_seed = len(times) - forecasts.shape[1]
            axes.axvspan(times[0], times[n_seed - 1], color=canvas.BAND, linewidth=0)
            axes.plot(times, np.array(window["truth"][place], dtype=float), color=INK, linewidth=0.8)
            for forecast, (_, style) in zip(forecasts, styles, strict=True):
                axes.plot(times[n_seed:], forecast, **style)
            axes.set(title=canvas.wrap(name, 16, 1), xlabel="ms" if place == len(subjects) - 1 else "")
            axes.locator_params(nbins=3)
        for spare in row[len(windows) :]:
            spare.remove()
        who = f"{canvas.wrap(subject, 16, 1)}\n{canvas.wrap(block.classes[_label(fold, subject)], 16, 1)}"
        row[0].set_ylabel(f"{who}\n{shown['channel']}, µV")
    seed = ("given to the networks", {"color": FAINT, "alpha": 0.2, "linewidth": 6, "solid_capstyle": "butt"})
    canvas.add_legend(figure, [("average response", {"color": INK}), seed, *styles])
    caption = (
        f"Test subjects of the first fold at {shown['channel']}; nothing here was chosen by its result. Each "
        "class's network is given the shaded samples, and continues from its own predictions."
    )
    return canvas.finish(figure, block, "forecasts", "Forecast against truth", caption)
