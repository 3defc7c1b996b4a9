"""The sections on what ``mibci explain`` found: what carries each score, and each class's change in power."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from mibci.analysis.comparison.block import Block
from mibci.analysis.comparison.entry import ModelEntry
from mibci.report.figures import canvas
from mibci.report.figures.canvas import CHANCE_LINE, COLOURS, FAINT, INK, PAGE, Plot
from mibci.report.sections.base import Section
from mibci.report.sections.topic import DatasetResults
from mibci.results.explanation import explanation_of
from mibci.results.run import Run
from mibci.wording import number

_PROFILES = {"time": "Time from the cue (s)", "band": "Band (Hz)", "region": "Scalp region"}
_ALONE: dict[str, Any] = {"color": COLOURS[0], "marker": "o", "linestyle": ""}
_REMOVED: dict[str, Any] = {"color": COLOURS[1], "marker": "s", "linestyle": ""}
_CONTROL: dict[str, Any] = {"color": FAINT, "marker": "o", "markerfacecolor": "white", "linestyle": ""}
_WHOLE: dict[str, Any] = {"color": INK, "linewidth": 0.8}
_MOST_CLASSES = 6


def sections(results: DatasetResults) -> Iterator[Section]:
    """One for each block with an explained run, and one for the data set's ERD/ERS maps."""
    blocks, explained = results.blocks, []
    for block in blocks:
        if found := [(entry, *own) for entry in block.rows if (own := explanation_of(entry.runs))]:
            explained += [run for _, run, _ in found]
            yield Section(
                f"{block.title}: what carries the score",
                f"{block.dataset} {block.protocol}",
                plots=[_profiles(block, *one) for one in found if one[2]["parts"]],
                paragraphs=[f"{entry.name}: {' '.join(content['sentences'])}" for entry, _, content in found],
            )
    maps = (run.extra("erd") for run in sorted(explained, key=lambda run: -run.info["n_trials"]))
    if stored := next(filter(None, maps), None):
        yield Section(f"{blocks[0].data_title}: power by class", blocks[0].dataset, plots=[_erd(blocks[0], stored)])


def _profiles(block: Block, entry: ModelEntry, run: Run, content: dict[str, Any]) -> Plot:
    rows = {by: own for by in _PROFILES if (own := [row for row in content["parts"] if row["by"] == by])}
    figure = canvas.new_figure(2.6, PAGE)
    widths = [len(own) + 1 for own in rows.values()]
    grid = figure.subplots(1, len(rows), sharey=True, squeeze=False, width_ratios=widths)[0]
    for axes, (by, own) in zip(grid, rows.items(), strict=True):
        axes.axhline(content["chance"], **CHANCE_LINE)
        axes.axhline(content["score"], **_WHOLE)
        for place, row in enumerate(own):
            gap = 0 if row["removed"] is None else 0.14
            _point(axes, place - gap, row, "score", _CONTROL if row["control"] else _ALONE)
            _point(axes, place + gap, row, "removed", _REMOVED)
        slanted: dict[str, Any] = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if by == "region" else {}
        axes.set_xticks(range(len(own)), list(map(_tick, own)), fontsize=7, **slanted)
        axes.set(xlabel=_PROFILES[by], xlim=(-0.6, len(own) - 0.4))
    grid[0].set_ylabel("Balanced accuracy")
    figure.align_xlabels()
    keys = [("that part alone", _ALONE), ("that part removed", _REMOVED)]
    keys += [("alone, but not read by the model", _CONTROL)] if any(row["control"] for row in content["parts"]) else []
    canvas.add_legend(figure, [*keys, ("whole signal", _WHOLE), ("chance", CHANCE_LINE)])
    n_folds, n_all = content["n_folds"], len(run.info["folds"])
    folds = "every fold" if n_folds == n_all else f"{n_folds} of the {n_all} folds"
    caption = (
        f"The model was fitted again for each point, on {folds}. Bars are 95% intervals. A part can suffice alone and "
        "yet not be missed, since neighbouring parts share their sources."
    )
    heading = f"{block.dataset}, {block.protocol_title}, {entry.name}"
    title = f"What carries the score of {entry.name}"
    return canvas.finish(figure, block, f"explain {entry.name}", title, " ".join([caption, *content["notes"]]), heading)


def _tick(row: dict[str, Any]) -> str:
    if row["low"] is None:
        return row["part"]
    low, high = (number(row[edge], 2).rstrip("0").rstrip(".") for edge in ("low", "high"))
    return f"{low}\nto {high}"


def _point(axes: Axes, place: float, row: dict[str, Any], name: str, style: dict[str, Any]) -> None:
    if row[name] is not None:
        axes.plot([place, place], [row[f"{name}_low"], row[f"{name}_high"]], color=style["color"], linewidth=0.9)
        axes.plot(place, row[name], **style)


def _erd(block: Block, stored: dict[str, Any]) -> Plot:
    classes = dict(list(stored["percent"].items())[:_MOST_CLASSES])
    times, freqs, channels = stored["times"], stored["frequencies"], stored["channels"]
    limit = float(np.clip(np.percentile(np.abs(list(classes.values())), 98), 10, 100))
    figure = canvas.new_figure(0.7 + 1.25 * len(classes), PAGE)
    grid = figure.subplots(len(classes), len(channels), sharex=True, sharey=True, squeeze=False)
    half = (times[1] - times[0]) / 2
    extent = (times[0] - half, times[-1] + half, freqs[0] - 0.5, freqs[-1] + 0.5)
    for row, (name, maps) in zip(grid, classes.items(), strict=True):
        for axes, values in zip(row, maps, strict=True):
            image = axes.imshow(
                values,
                "RdBu_r",
                vmin=-limit,
                vmax=limit,
                extent=extent,
                origin="lower",
                aspect="auto",
                interpolation="none",
            )
            if times[0] < 0:
                axes.axvline(0, color=INK, linewidth=0.6)
        row[0].set_ylabel(f"{canvas.wrap(name, 16, 2)}\nHz")
    for top, bottom, channel in zip(grid[0], grid[-1], channels, strict=True):
        top.set_title(canvas.wrap(channel, 20, 1))
        bottom.set_xlabel("Time from the cue (s)")
    shrink = min(2 / figure.get_figheight(), 1)
    figure.colorbar(image, ax=grid, label="Change in power (%)", extend="both", pad=0.015, shrink=shrink)
    baseline = "over whole trials, as the recordings hold too little before the cue"
    if stored["baseline"]:
        baseline = f"in the {-stored['baseline'][0]:g} s before the cue"
    caption = (
        f"Blue is a fall in power (ERD), and red a rise (ERS), from each subject's mean {baseline}. These are "
        f"geometric means over trials and then subjects, in Hann windows of {stored['window']:g} s, evoked responses "
        f"included, under the {stored['reference'] or 'recorded'} reference. No model has a part in them."
    )
    if len(stored["percent"]) > len(classes):
        caption += f" The first {len(classes)} of {len(stored['percent'])} classes are shown."
    return canvas.finish(figure, block, "erd", "ERD/ERS", caption, block.dataset)
