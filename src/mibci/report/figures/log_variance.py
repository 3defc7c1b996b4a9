"""What CSP does to the log-variance of each class."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from mibci.report.block import Block
from mibci.report.figures import canvas
from mibci.report.figures.canvas import COLOURS, MARKERS, PAGE, Looks, Plot

_MOST_SUBJECTS = 8


def before_and_after(block: Block, looks: Looks) -> Iterator[Plot]:
    """For the leading model that stored them, on the first fold of each subject."""
    stored = ((entry, folds) for entry in block.ranked if (folds := entry.runs[0].extra("features")))
    entry, folds = next(stored, (None, None))
    if entry is None or folds is None:
        return
    firsts = [fold["name"] for fold in entry.info["folds"] if fold["fold"] == 0 and fold["name"] in folds]
    if not (shown := firsts[:_MOST_SUBJECTS]):
        return
    figure, grid = canvas.panels(4 * len(shown), 4, 1.5, PAGE)
    for row, name in enumerate(shown):
        for column, (stage, classes) in enumerate(folds[name].items()):
            _draw(grid[4 * row + column], grid[4 * row + 2 + column], classes, block.classes, f"{name}, {stage}")
    canvas.add_legend(figure, [(name, _look(index) | {"linestyle": ""}) for index, name in enumerate(block.classes)])
    caption = (
        f"Test trials under {entry.name}. Left: each class's mean, by channel and by CSP component. Right: single "
        "trials, the first channel or component against the last."
    )
    caption += f" The first {_MOST_SUBJECTS} of {len(firsts)} folds." * (len(firsts) > _MOST_SUBJECTS)
    yield canvas.finish(figure, block, "log-variance", "Log-variance before and after CSP", caption)


def _look(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index % len(COLOURS)], "marker": MARKERS[index % len(MARKERS)]}


def _draw(bars: Axes, dots: Axes, stored: dict[str, Any], classes: list[str], title: str) -> None:
    for place, (name, values) in enumerate(stored.items()):
        look, width = _look(classes.index(name)), 0.85 / len(stored)
        left = np.arange(len(values["mean"])) + 0.575 + place * width
        # One outline for all of a class's bars: a rectangle for each would take seconds to draw.
        edges, heights = np.column_stack([left, left + width]).ravel(), np.column_stack([values["mean"], 0 * left])
        bars.stairs(heights.ravel()[:-1], edges, fill=True, color=look["color"])
        dots.plot(values["first"], values["last"], linestyle="", markersize=2, alpha=0.7, **look)
    bars.set(
        title=canvas.wrap(title, 28),
        xlabel="Channel" if title.endswith("before CSP") else "Component",
        ylabel="Log-variance",
    )
    dots.set(title=canvas.wrap(title, 28), xlabel="First", ylabel="Last")
