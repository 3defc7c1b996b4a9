"""Figures of the feature bank: scores by selector and classifier, and what the selectors kept."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.ticker import FuncFormatter, MaxNLocator

from mibci.report.block import Block
from mibci.report.figures import canvas
from mibci.report.figures.canvas import COLOURS, COLUMN, FAINT, MARKERS, PAGE, Plot
from mibci.report.figures.signals import draw_map
from mibci.report.grouping import group_by
from mibci.report.topics._selection_prose import FAMILIES
from mibci.report.topics._selection_results import SCORES, Choice, Combination

_LINE: dict[str, Any] = {"color": FAINT, "linestyle": "--", "linewidth": 0.8}
_FREQUENCY = "The share of a group's features that were kept, averaged over the folds."


def _look(place: int) -> dict[str, Any]:
    return {"color": COLOURS[place % len(COLOURS)], "marker": MARKERS[place % len(MARKERS)], "linestyle": ""}


def _percent(whole: float = 1.0) -> FuncFormatter:
    return FuncFormatter(lambda value, _: f"{100 * whole * value:.3g}%")


def score_bars(block: Block, found: Sequence[Combination]) -> Iterator[Plot]:
    if len(found) < 2:
        return
    selectors = list(dict.fromkeys(one.selector for one in found))
    classifiers = group_by(found, lambda one: one.classifier)
    n_columns, width = 2 if len(selectors) <= 6 else 1, 0.8 / len(classifiers)
    labels = [canvas.wrap(name, min(110 // n_columns // len(selectors), 30), 4) for name in selectors]
    figure, grid = canvas.panels(len(SCORES), n_columns, 1.3 + 0.12 * max(t.count("\n") for t in labels), PAGE)
    for axes, (score, title) in zip(grid, SCORES.items(), strict=True):
        for place, same in enumerate(classifiers.values()):
            x = np.array([selectors.index(one.selector) for one in same]) + (place + 0.5) * width - 0.4
            axes.bar(x, [one.scores[score] for one in same], 0.9 * width, color=_look(place)["color"])
        axes.set_xticks(range(len(selectors)), labels, fontsize=6.5)
        axes.tick_params(axis="x", length=0)
        axes.set(ylim=(0, 1), title=title + " = micro precision, recall and F1" * (score == "accuracy"))
    grid[0].axhline(found[0].entry.chance("accuracy").level, **_LINE)
    keys = [(name, _look(place) | {"marker": "s"}) for place, name in enumerate(classifiers)]
    canvas.add_legend(figure, [*keys, ("chance", _LINE)])
    caption = "From the confusion matrix summed over all folds. Macro scores are plain means over the classes."
    yield canvas.finish(figure, block, "scores", "Scores by selector and classifier", caption)


def band_scores(block: Block, found: Sequence[Combination]) -> Iterator[Plot]:
    """found: with those that saw all features, which are drawn beside the bands."""
    banded = {(one.selector, one.classifier) for one in found if one.band}
    shown = sorted((one for one in found if (one.selector, one.classifier) in banded), key=lambda one: not one.band)
    if not shown:
        return
    rows = list(dict.fromkeys(one.band for one in shown))
    figure, axes = canvas.row_figure([band or "all features" for band in rows])
    models = group_by(shown, lambda one: f"{one.selector}, {one.classifier}")
    for place, same in enumerate(models.values()):
        value, low, high = np.array([one.entry.estimates[block.metric] for one in same]).T
        y = np.array([rows.index(one.band) for one in same]) + 0.7 * ((place + 0.5) / len(models) - 0.5)
        axes.errorbar(value, y, xerr=[value - low, high - value], elinewidth=0.9, **_look(place))
    axes.axvline(block.chance.level, **_LINE)
    axes.set_xlabel(canvas.metric_label(block))
    canvas.add_legend(figure, [*((name, _look(place)) for place, name in enumerate(models)), ("chance", _LINE)])
    caption = "Models that selected from one band's features alone, with 95% intervals."
    yield canvas.finish(figure, block, "band_scores", f"{canvas.metric_label(block)} by band", caption)


def frequencies(block: Block, choices: Sequence[Choice], kind: str) -> Iterator[Plot]:
    """kind: ``family`` or ``band``."""
    shares = [choice.groups(kind)["frequency"] for choice in choices]
    rows = list(dict.fromkeys(group for share in shares for group in share.index))
    if len(rows) < 2:
        return
    figure, axes = canvas.row_figure([FAMILIES.get(group, group) if kind == "family" else group for group in rows])
    for row in range(0, len(rows), 2):
        axes.axhspan(row - 0.5, row + 0.5, color=canvas.BAND, linewidth=0, zorder=0)
    for place, share in enumerate(shares):
        y = np.array([rows.index(group) for group in share.index]) + 0.7 * ((place + 0.5) / len(shares) - 0.5)
        axes.plot(share, y, markersize=3.2, clip_on=False, **_look(place))
    by_luck = [round(choice.n_kept / choice.n_offered, 3) for choice in choices]
    for place, overall in enumerate(by_luck):
        own = {"color": _look(place)["color"]} if len(set(by_luck)) > 1 else {}
        axes.axvline(overall, **_LINE | own)
    axes.set(xlabel="Selection frequency", xlim=(0, None))
    axes.xaxis.set_major_formatter(_percent())
    keys = [(choice.name, _look(place)) for place, choice in enumerate(choices)]
    canvas.add_legend(figure, [*keys, ("picking at random", _LINE)])
    caption = _FREQUENCY
    if kind == "band":
        caption += " A feature of two bands counts half for each. For each band's own score, sweep model.only_band."
    yield canvas.finish(figure, block, f"by_{kind}", f"Selection frequency by {kind}", caption)


def electrode_maps(block: Block, choices: Sequence[Choice]) -> Iterator[Plot]:
    if not choices:
        return
    shares = [choice.groups("electrode")["frequency"] for choice in choices]
    top, wide = max(share.max() for share in shares), len(choices) > 2
    titles = [canvas.wrap(choice.name, 22) for choice in choices]
    height = 1.45 + 0.12 * max(title.count("\n") for title in titles)
    figure, grid = canvas.panels(len(choices), 5, height, PAGE if wide else COLUMN)
    heads = [draw_map(axes, share / top) for axes, share in zip(grid, shares, strict=True)]
    for axes, title, head in zip(grid, titles, heads, strict=True):
        axes.set_title(title, fontsize=7)
        if not head:
            axes.set_xticks(np.array(MaxNLocator(3).tick_values(0, top)) / top)
            axes.xaxis.set_major_formatter(_percent(top))
    caption = f"{_FREQUENCY} A pair's features count half for each of its electrodes."
    if any(heads):
        scale, shrink = ScalarMappable(Normalize(0, top), "viridis"), 1.1 / figure.get_figheight()
        figure.colorbar(scale, ax=grid, shrink=shrink, aspect=14, format=_percent(), label="Frequency")
        caption += " Nose up, at standard electrode positions."
    if not all(heads):
        caption += " Where channels have no standard position, bars show the most frequent."
    yield canvas.finish(figure, block, "by_electrode", "Selection frequency by electrode", caption)
