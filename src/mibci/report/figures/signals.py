"""What the models looked at: scalp maps and class spectra, as the runs saved them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np
import pandas as pd
from matplotlib import tri
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.ticker import MultipleLocator

from mibci.data.channels import grid_place
from mibci.report.block import Block
from mibci.report.entry import Entry
from mibci.report.figures import canvas
from mibci.report.figures.canvas import COLOURS, COLUMN, DASHES, INK, PAGE, Looks, Plot
from mibci.report.grouping import group_by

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
    return _montage().get(grid_place(channel))


def mean_maps(entry: Entry) -> dict[str, pd.Series]:
    """By title, each channel's mean over the folds that count, scaled so that the largest is 1."""
    frames = defaultdict(list)
    for run, folds in group_by(entry.done, lambda fold: fold.run).items():
        saved = run.extra("maps") or {}
        found = (item for fold in folds for item in saved.get(fold.plan["name"], {}).items())
        for title, same in group_by(found, lambda item: item[0]).items():
            frames[title].append(pd.DataFrame([values for _, values in same], columns=run.info["channels"]))
    means = {title: pd.concat(parts).abs().mean() for title, parts in frames.items()}
    return {title: mean / (mean.max() or 1) for title, mean in means.items()}


def scalp_maps(block: Block, looks: Looks) -> Iterator[Plot]:
    found = [(entry.name, title, values) for entry in block.scored for title, values in mean_maps(entry).items()]
    # Models that share a first step have the same maps.
    maps = list(group_by(found, lambda item: (item[1], tuple(item[2].round(6).items()))).values())
    if not maps:
        return
    wide = len(maps) > 4
    n_columns = min(len(maps), 5 if wide else 2)
    titles = [
        f"{canvas.wrap(', '.join(name for name, *_ in same), 23)}\n{canvas.wrap(same[0][1], 21)}" for same in maps
    ]
    height = 1.2 + 0.12 * max(title.count("\n") + 1 for title in titles)
    figure, grid = canvas.panels(len(maps), n_columns, height, PAGE if wide else COLUMN)
    heads = [draw_map(axes, same[0][2]) for axes, same in zip(grid, maps, strict=True)]
    for axes, title in zip(grid, titles, strict=True):
        axes.set_title(title, fontsize=7)
    caption = "Magnitudes, averaged over folds and seeds, and scaled to each map's largest."
    if any(heads):
        scale = ScalarMappable(Normalize(0, 1), _COLOUR_MAP)
        shrink = 1.1 / figure.get_figheight()
        figure.colorbar(scale, ax=grid, shrink=shrink, aspect=14, ticks=[0, 0.5, 1], label="Relative weight")
        caption += " Nose up, at standard electrode positions. Weight at the front edge suggests the eyes."
    if not all(heads):
        caption += " Where channels have no standard position, bars show the strongest."
    yield canvas.finish(figure, block, "scalp_maps", "What the models looked at", caption)


def draw_map(axes: Axes, values: pd.Series) -> bool:
    """A head, or else bars if it would leave out the strongest channel or half of them. Returns which."""
    placed = {name: place for name in values.index if (place := scalp_position(name)) is not None}
    if values.idxmax() not in placed or 2 * len(placed) < len(values):
        strongest = values.nlargest(_MOST_BARS)[::-1]
        axes.barh(range(len(strongest)), strongest, color=COLOURS[0])
        axes.set_yticks(range(len(strongest)), [canvas.wrap(name, 10, 1) for name in strongest.index], fontsize=5.5)
        return False
    (x, y), weights = np.array(list(placed.values())).T, values[list(placed)].to_numpy(copy=True)
    if len(placed) >= _FEWEST_FOR_A_SURFACE and np.linalg.matrix_rank(np.cov(x, y), tol=1e-4) == 2:
        mesh, smooth = tri.UniformTriRefiner(tri.Triangulation(x, y)).refine_field(weights, subdiv=2)
        levels = np.linspace(0, 1, 13)
        axes.tricontourf(mesh, np.clip(smooth, 1e-6, 1), levels, cmap=_COLOUR_MAP).set(edgecolor="face", linewidth=0.2)
        axes.plot(x, y, ".", color="white", markersize=1.6, markeredgewidth=0)
    else:
        axes.scatter(x, y, 36, weights, cmap=_COLOUR_MAP, vmin=0, vmax=1, edgecolors=INK, linewidths=0.3)
    turn = np.linspace(0, 2 * np.pi, 73)
    axes.plot(np.cos(turn), np.sin(turn), [-0.14, 0, 0.14], [0.99, 1.14, 0.99], color=INK, linewidth=0.7)
    for side, letter in ((-1, "L"), (1, "R")):
        axes.text(0.92 * side, -0.92, letter, ha="center", va="center", fontsize=6)
    axes.set(xlim=(-1.15, 1.15), ylim=(-1.1, 1.18), aspect="equal", xticks=[], yticks=[])
    axes.set_axis_off()
    return True


def spectra(blocks: Sequence[Block], looks: Looks) -> Iterator[Plot]:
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
