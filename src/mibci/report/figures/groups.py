"""Figures of two groups' responses: grids of p-values, group means, and each subject's peaks."""

import math
from collections.abc import Iterator
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from mibci.experiment.group_comparison import CORRECTIONS, GroupComparison
from mibci.report.figures import canvas
from mibci.report.figures.canvas import COLOURS, DASHES, FAINT, INK, PAGE, Plot
from mibci.wording import p_value

TITLES = {"p": "Uncorrected", "p_bh": "Benjamini–Hochberg", "p_holm": "Holm"}
_NOT_SIGNIFICANT = "#f1f3f5"
_MARKED = {"color": "white", "weight": "bold"}
_MOST_CHANNELS = 64


def _finish(figure: Figure, comparison: GroupComparison, name: str, title: str, caption: str) -> Plot:
    canvas.add_heading(figure, f"{title}: {comparison.title}", comparison.simulated, of_subjects=True)
    return canvas.to_plot(figure, name, title, caption)


def grids(comparison: GroupComparison) -> Iterator[Plot]:
    """For each measure, the p-values by channel and component, uncorrected and corrected."""
    layout, components = comparison.trials.layout, list(comparison.features.windows)
    shape, edges = (len(layout.channels), len(components)), np.arange(len(components) + 1) - 0.5
    colours = ListedColormap([COLOURS[1], _NOT_SIGNIFICANT, COLOURS[0]])
    for measure, tests in comparison.tests.groupby("measure", sort=False):
        figure, grid = canvas.panels(3, 3, 0.6 + 0.16 * shape[0], PAGE)
        for axes, (column, significant) in zip(grid, CORRECTIONS.items(), strict=True):
            signs = (np.sign(tests["difference"].fillna(0)) * tests[significant]).to_numpy().reshape(shape)
            rows = np.arange(shape[0] + 1) - 0.5
            axes.pcolormesh(edges, rows, signs, cmap=colours, vmin=-1, vmax=1, edgecolors="white", linewidth=0.5)
            for (row, place), p in np.ndenumerate(tests[column].to_numpy().reshape(shape)):
                look: dict[str, Any] = _MARKED if signs[row, place] else {"color": "#565f6b"}
                text = p_value(p).replace("0.", ".", 1)
                axes.text(place, row, text, ha="center", va="center", fontsize=5.8, in_layout=False, **look)
            names = [canvas.wrap(name, 14, 1) for name in layout.channels] if axes is grid[0] else []
            axes.set_yticks(range(len(names)), names, fontsize=6.5)
            axes.set_xticks(range(shape[1]), [canvas.wrap(name, 6, 2) for name in components], fontsize=6.5)
            axes.tick_params(length=0, labeltop=True, labelbottom=shape[0] > 24)
            axes.invert_yaxis()
            axes.spines[:].set_visible(False)
            axes.set_title(f"{TITLES[column]}: {tests[significant].sum()} of {tests[column].notna().sum()}", pad=22)
        square = {"marker": "s", "linestyle": ""}
        keys = [(f"higher in {name}", square | {"color": COLOURS[n]}) for n, name in enumerate(layout.classes)]
        canvas.add_legend(figure, keys)
        caption = f"The t-test's p for each channel and component, coloured where it is below {comparison.alpha:g}."
        if measure == "amplitude":
            caption += " Amplitudes keep their sign, so a deeper negative peak is lower."
        if tests["p"].isna().any():
            caption += " A dash marks a feature that could not be tested."
        yield _finish(figure, comparison, f"{measure}-grids", f"Group differences in {measure}", caption)


def _times(comparison: GroupComparison) -> np.ndarray:
    layout = comparison.trials.layout
    return 1000 * (layout.tmin + np.arange(layout.n_times) / layout.sfreq)


def _wave_panels(comparison: GroupComparison, titles: list[str]) -> tuple[Figure, list[Axes]]:
    n_rows = math.ceil(len(titles) / (5 if len(titles) <= 30 else 7))
    n_columns = math.ceil(len(titles) / n_rows)
    n_ticks = 4 if n_columns < 6 else 3
    figure, grid = canvas.panels(len(titles), n_columns, min(5.5 / n_columns, 2.0), PAGE)
    figure.set_figheight(figure.get_figheight() + 0.4)
    for index, (axes, title) in enumerate(zip(grid, titles, strict=True)):
        axes.set_title(canvas.wrap(title, 110 // n_columns, 1), fontsize=7, pad=2)
        axes.axhline(0, color=FAINT, linewidth=0.4)
        axes.set_xlim(*_times(comparison)[[0, -1]])
        # Only the outer panels carry ticks, which are most of what a figure costs to draw.
        for axis, outer in ((axes.xaxis, index >= len(grid) - n_columns), (axes.yaxis, index % n_columns == 0)):
            axis.set_major_locator(MaxNLocator(n_ticks, steps=[1, 2, 2.5, 5, 10]) if outer else NullLocator())
        axes.tick_params(labelsize=6.5)
    figure.supylabel("µV", fontsize=8)
    for axes in grid[-n_columns:]:
        axes.set_xlabel("ms", fontsize=7)
    return figure, grid


def _one_scale(grid: list[Axes]) -> None:
    lows, highs = np.array([axes.get_ylim() for axes in grid]).T
    for axes in grid:
        axes.set_ylim(lows.min(), highs.max())


def _group_keys(comparison: GroupComparison) -> list[tuple[str, dict[str, Any]]]:
    sizes = np.bincount(comparison.subjects.labels)
    names = comparison.trials.layout.classes
    return [(f"{name} (n = {sizes[n]})", {"color": COLOURS[n], "linestyle": DASHES[n]}) for n, name in enumerate(names)]


def group_means(comparison: GroupComparison) -> Iterator[Plot]:
    """Each group's mean response on each channel."""
    channels, times, keys = comparison.trials.layout.channels, _times(comparison), _group_keys(comparison)
    shown = np.unique(np.linspace(0, len(channels) - 1, _MOST_CHANNELS).round().astype(int))
    figure, grid = _wave_panels(comparison, [channels[index] for index in shown])
    for label, (_, look) in enumerate(keys):
        waves = np.ma.masked_invalid(comparison.averages[comparison.subjects.labels == label][:, shown])
        for axes, mean, sd in zip(grid, waves.mean(axis=0), waves.std(axis=0, ddof=1), strict=True):
            axes.fill_between(times, mean - sd, mean + sd, color=look["color"], alpha=0.17, linewidth=0)
            axes.plot(times, mean, linewidth=0.9, **look)
    _one_scale(grid)
    canvas.add_legend(figure, keys)
    caption = "The mean of the subjects' averages, ± one standard deviation between subjects. Positive is up."
    if len(shown) < len(channels):
        caption += f" {len(shown)} of the {len(channels)} channels are drawn."
    yield _finish(figure, comparison, "group-means", "Group means", caption)


def marked_peaks(comparison: GroupComparison, channel: int) -> Iterator[Plot]:
    """Each subject's average on one channel, with its peaks marked."""
    subjects, times, keys = comparison.subjects, _times(comparison), _group_keys(comparison)
    order = np.argsort(subjects.labels, kind="stable")
    figure, grid = _wave_panels(comparison, [subjects.names[place] for place in order])
    markers = dict(zip(comparison.features.windows, cycle(canvas.MARKERS)))
    for axes, place in zip(grid, order, strict=True):
        axes.plot(times, comparison.averages[place, channel], linewidth=0.8, color=COLOURS[subjects.labels[place]])
        peaks = zip(markers.values(), *(values[place, channel] for values in comparison.peaks), strict=True)
        for marker, amplitude, latency, on_edge in peaks:
            fill = "white" if on_edge else INK
            axes.plot(latency, amplitude, marker, color=INK, markerfacecolor=fill, markersize=3.4, markeredgewidth=0.5)
    _one_scale(grid)
    keys = [(name, look | {"linestyle": "-"}) for name, look in keys]
    keys += [(name, {"color": INK, "marker": marker, "linestyle": ""}) for name, marker in markers.items()]
    canvas.add_legend(figure, keys)
    name = comparison.trials.layout.channels[channel]
    caption = "Each subject's average. A hollow mark lies on the edge of its window, and may be a slope and no peak."
    yield _finish(figure, comparison, f"peaks-{name}", f"Peaks at {name}", caption)
