"""What the models looked at: scalp maps, log-variances and class spectra, as the runs saved them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.ticker import MultipleLocator

from mibci.analysis.comparison.block import Block
from mibci.analysis.comparison.entry import ModelEntry
from mibci.analysis.comparison.grouping import group_by
from mibci.data.channels import grid_place
from mibci.report.figures import canvas
from mibci.report.figures.canvas import COLOURS, COLUMN, DASHES, INK, PAGE, Looks, Plot

_COLOUR_MAP = "viridis"
# With fewer electrodes, a surface between them would be mostly invention.
_FEWEST_FOR_A_SURFACE = 16
_MOST_BARS = 10


@cache
def _montage() -> dict[tuple[float, float] | None, np.ndarray]:
    """10-05 places seen from above, with the ears at a distance of 1 and the nose up."""
    from mne.channels import get_builtin_montages, make_standard_montage

    kind = "spherical_1005" if "spherical_1005" in get_builtin_montages() else "standard_1005"
    places = {}
    for name, (x, y, z) in make_standard_montage(kind).get_positions()["ch_pos"].items():
        radius = np.arctan2(np.hypot(x, y), z) / (np.pi / 2)
        places[grid_place(name)] = np.array([x, y]) * radius / (np.hypot(x, y) or 1)
    places.pop(None, None)
    return places


def scalp_position(channel: str) -> np.ndarray | None:
    """Where a channel lies on the drawn head, or ``None`` if it has no standard place."""
    return _montage().get(grid_place(channel))


def mean_maps(entry: ModelEntry) -> dict[str, pd.Series]:
    """By title, each channel's mean over the folds that count, scaled so that the largest is 1."""
    frames = defaultdict(list)
    for run, folds in group_by(entry.fold_extras("maps"), lambda item: item[0].run).items():
        found = (item for _, maps in folds for item in maps.items())
        for title, same in group_by(found, lambda item: item[0]).items():
            frames[title].append(pd.DataFrame([values for _, values in same], columns=run.info["channels"]))
    means = {title: pd.concat(parts).abs().mean() for title, parts in frames.items()}
    return {title: mean / (mean.max() or 1) for title, mean in means.items()}


def scalp_maps(block: Block, looks: Looks) -> Iterator[Plot]:
    """The weight that each model gave to each channel."""
    stored = {entry: own for entry in block.ranked if (own := mean_maps(entry))}
    shown, left_out = canvas.leading(block, list(stored), canvas.MOST_LINES)
    found = [(entry.name, *item) for entry in block.scored if entry in shown for item in stored[entry].items()]
    # Models that share a first step have the same maps.
    maps = list(group_by(found, lambda item: (item[1], tuple(item[2].round(6).items()))).values())
    if not maps:
        return
    wide = len(maps) > 4
    n_columns = min(len(maps), 5 if wide else 2)
    titles = [f"{canvas.wrap(_owners(same), 23, 4)}\n{canvas.wrap(same[0][1], 21)}" for same in maps]
    height = 1.2 + 0.12 * max(title.count("\n") + 1 for title in titles)
    figure, grid = canvas.panels(len(maps), n_columns, height, PAGE if wide else COLUMN)
    heads = [draw_map(axes, same[0][2]) for axes, same in zip(grid, maps, strict=True)]
    for axes, title in zip(grid, titles, strict=True):
        axes.set_title(title, fontsize=7)
    caption = f"Magnitudes, averaged over folds and seeds, and scaled to each map's largest.{left_out}"
    if any(heads):
        scale = ScalarMappable(Normalize(0, 1), _COLOUR_MAP)
        shrink = 1.1 / figure.get_figheight()
        figure.colorbar(scale, ax=grid, shrink=shrink, aspect=14, ticks=[0, 0.5, 1], label="Relative weight")
        caption += (
            " Nose up, with dots at the electrodes' standard positions; beyond them, a surface only fades to their "
            "median. Weight at the front edge suggests the eyes."
        )
    if not all(heads):
        caption += " Where channels have no standard position, bars show the strongest."
    yield canvas.finish(figure, block, "scalp_maps", "What the models looked at", caption)


def _owners(same: list[tuple[str, str, pd.Series]]) -> str:
    names = ", ".join(name for name, *_ in same)
    return names if len(same) == 1 or len(names) <= 46 else f"{same[0][0]} and {len(same) - 1} more"


def draw_map(axes: Axes, values: pd.Series) -> bool:
    """A head, or else bars if it would leave out the strongest channel or half of them. Returns which."""
    placed = {name: place for name in values.index if (place := scalp_position(name)) is not None}
    if values.idxmax() not in placed or 2 * len(placed) < len(values):
        strongest = values.nlargest(_MOST_BARS)[::-1]
        axes.barh(range(len(strongest)), strongest, color=COLOURS[0])
        axes.set_yticks(range(len(strongest)), [canvas.wrap(name, 10, 1) for name in strongest.index], fontsize=5.5)
        return False
    (x, y), weights = np.array(list(placed.values())).T, values[list(placed)].to_numpy(copy=True)
    radius = max(1.0, float(np.hypot(x, y).max()) + 0.03)
    if len(placed) >= _FEWEST_FOR_A_SURFACE and np.linalg.matrix_rank(np.cov(x, y), tol=1e-4) == 2:
        surface = axes.contourf(*_surface(x, y, weights, radius), np.linspace(0, 1, 13), cmap=_COLOUR_MAP)
        surface.set(edgecolor="face", linewidth=0.2)
        axes.plot(x, y, ".", color="white", markersize=1.6, markeredgewidth=0)
    else:
        axes.scatter(x, y, 36, weights, cmap=_COLOUR_MAP, vmin=0, vmax=1, edgecolors=INK, linewidths=0.3)
    turn = np.linspace(0, 2 * np.pi, 73)
    axes.plot(np.cos(turn), np.sin(turn), [-0.14, 0, 0.14], [0.99, 1.14, 0.99], color=INK, linewidth=0.7)
    for side, letter in ((-1, "L"), (1, "R")):
        axes.text(0.92 * side, -0.92, letter, ha="center", va="center", fontsize=6)
    reach = max(1.18, radius + 0.03)
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal", xticks=[], yticks=[])
    axes.set_axis_off()
    return True


def _surface(x: np.ndarray, y: np.ndarray, weights: np.ndarray, radius: float) -> tuple[np.ndarray, ...]:
    """A spline through the electrodes' weights, on a grid that fills a disc. A ring outside it holds their median."""
    from scipy.interpolate import RBFInterpolator

    ring = (radius + 0.3) * np.exp(2j * np.pi * np.arange(24) / 24)
    known = np.column_stack([np.append(x, ring.real), np.append(y, ring.imag)])
    # A cone, unlike a thin plate, does not overshoot where there is no electrode. Two names may share one place.
    spline = RBFInterpolator(
        known, np.append(weights, [np.median(weights)] * len(ring)), kernel="linear", smoothing=1e-6
    )
    grid = np.linspace(0, radius, 28)[:, None] * np.exp(1j * np.linspace(0, 2 * np.pi, 97))
    values = spline(np.column_stack([grid.real.ravel(), grid.imag.ravel()])).reshape(grid.shape)
    return grid.real, grid.imag, np.clip(values, 1e-6, 1)


def spectra(blocks: Sequence[Block], looks: Looks) -> Iterator[Plot]:
    """Each class's power spectrum, on up to three channels."""
    runs = sorted((run for b in blocks for e in b.entries for run in e.runs), key=lambda run: -run.info["n_trials"])
    saved = next(filter(None, (run.extra("spectra") for run in runs)), None)
    if not saved or not saved["density"]:
        return
    block, channels = blocks[0], dict(list(saved["density"].items())[:3])
    lines = {
        name: {"color": COLOURS[index % len(COLOURS)], "linestyle": DASHES[index % len(DASHES)]}
        for index, name in enumerate(block.classes)
    }
    figure = canvas.new_figure(3.2)
    top, bottom = figure.subplots(2, len(channels), sharex=True, sharey="row", squeeze=False)
    for power, contrast, (channel, classes) in zip(top, bottom, channels.items(), strict=True):
        decibels = 10 * np.log10(list(classes.values()))
        # Classes differ by far less than frequencies do, so their curves alone lie on top of each other.
        for name, curve in zip(classes, decibels, strict=True):
            power.plot(saved["frequencies"], curve, linewidth=1, **lines[name])
            contrast.plot(saved["frequencies"], curve - decibels.mean(axis=0), linewidth=1, **lines[name])
        power.set_title(canvas.wrap(channel, 14))
        contrast.set_xlabel("Hz")
        contrast.xaxis.set_major_locator(MultipleLocator(10))
    top[0].set_ylabel("Power (dB re 1 µV²/Hz)")
    bottom[0].set_ylabel("Less their mean (dB)")
    canvas.add_legend(figure, list(lines.items()))
    caption = "Each class's mean over all trials and subjects, before any filter, and its distance from their mean."
    yield canvas.finish(figure, block, "spectra", "Class spectra", caption, block.dataset)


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
    canvas.add_legend(figure, [(name, canvas.look(n) | {"linestyle": ""}) for n, name in enumerate(block.classes)])
    caption = (
        f"Test trials under {entry.name}. Left: each class's mean, by channel and by CSP component. Right: single "
        "trials, the first channel or component against the last."
    )
    if len(firsts) > _MOST_SUBJECTS:
        caption += f" The first {_MOST_SUBJECTS} of {len(firsts)} folds."
    yield canvas.finish(figure, block, "log-variance", "Log-variance before and after CSP", caption)


def _draw(bars: Axes, dots: Axes, stored: dict[str, Any], classes: list[str], title: str) -> None:
    for place, (name, values) in enumerate(stored.items()):
        look, width = canvas.look(classes.index(name)), 0.85 / len(stored)
        left = np.arange(len(values["mean"])) + 0.575 + place * width
        # One outline for all of a class's bars: a rectangle for each would take seconds to draw.
        edges, heights = np.column_stack([left, left + width]).ravel(), np.column_stack([values["mean"], 0 * left])
        bars.stairs(heights.ravel()[:-1], edges, fill=True, color=look["color"])
        dots.plot(values["first"], values["last"], linestyle="", markersize=2, alpha=0.7, **look)
    unit = "Channel" if title.endswith("before CSP") else "Component"
    bars.set(title=canvas.wrap(title, 28), xlabel=unit, ylabel="Log-variance")
    dots.set(title=canvas.wrap(title, 28), xlabel="First", ylabel="Last")
