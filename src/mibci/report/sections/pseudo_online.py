"""The section on ``protocol=pseudo_online``: what each model's commands would have been live."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mibci.analysis.commands import FALSE, HIT, MISS, REPEAT, WRONG, subject_figures
from mibci.analysis.comparison.block import Block
from mibci.analysis.comparison.entry import Estimate, ModelEntry
from mibci.analysis.intervals import mean_interval
from mibci.report.figures import canvas
from mibci.report.figures.canvas import COLOURS, FAINT, INK, PAGE, Looks, Plot
from mibci.report.sections.base import Section
from mibci.report.sections.topic import DatasetResults
from mibci.report.tables.scores import Cell, Table, simulated_note
from mibci.results.record import FIGURES
from mibci.wording import count, number

_TITLES = {
    "hit_rate": "Hits",
    "wrong_rate": "Wrong",
    "miss_rate": "Misses",
    "false_per_minute": "False commands per minute",
    "delay": "Delay (s)",
    "itr": "ITR (bits/min)",
}
_NOTE = (
    "Hits, wrong and misses are shares of the trials: the first command from a trial's start to a tolerance after its "
    "end was right, was another, or never came. Later ones in that period are repeats. False commands fall "
    "outside those periods, and are counted per minute of that time. "
    "Delay runs from the cue to a hit. The information transfer rate (ITR) is Wolpaw's, for the "
    "answered trials over the whole stream's time; false commands do not lower it. Means over subjects, with 95% t "
    "intervals where there are several."
)
_MARKS: dict[str, dict[str, Any]] = {
    HIT: {"marker": "o", "color": COLOURS[2]},
    WRONG: {"marker": "X", "color": COLOURS[1]},
    MISS: {"marker": "s", "color": INK, "markerfacecolor": "white"},
    REPEAT: {"marker": ".", "color": FAINT},
    FALSE: {"marker": "^", "color": COLOURS[3]},
}
_SHOWN_SECONDS = 120


class _Row(NamedTuple):
    """An entry, with a row of counts and figures for each of its subjects."""

    entry: ModelEntry
    name: str
    subjects: pd.DataFrame

    def estimate(self, figure: str) -> Estimate:
        values = self.subjects[figure].dropna().to_numpy()
        low, high = mean_interval(values, 0, 1 if figure.endswith("_rate") else math.inf)
        return Estimate(float(values.mean()) if len(values) else math.nan, low, high)


def sections(results: DatasetResults) -> Iterator[Section]:
    """One for all the entries that stored commands."""
    blocks, looks = results.blocks, results.looks
    stored = {(block, entry): entry.stored("pseudo_online") for block in blocks for entry in block.rows}
    stored = {key: folds for key, folds in stored.items() if len(folds)}
    if not stored:
        return
    block, several = next(iter(stored))[0], len({entry.protocol for _, entry in stored}) > 1
    rows = []
    for (_, entry), folds in stored.items():
        variant = entry.protocol.removeprefix(entry.info["protocol"]) if several else ""
        rows.append(_Row(entry, entry.name + variant, subject_figures(folds)))
    yield Section(
        f"{block.data_title}, as a live decoder",
        f"{block.dataset} pseudo-online",
        tables=[_table(block, rows)],
        plots=[_figures(block, rows, looks), *_timeline(block, rows[0])],
        frames={"pseudo_online": pd.concat(map(_frame, rows))},
    )


def _frame(row: _Row) -> pd.DataFrame:
    frame = row.subjects.round(6).reset_index().assign(**row.entry.labels)
    return frame[list(dict.fromkeys([*row.entry.labels, "subject", *FIGURES, *frame.columns]))]


def _table(block: Block, rows: list[_Row]) -> Table:
    def cell(estimate: Estimate) -> Cell:
        value, low, high = (number(value, 2) for value in estimate)
        return Cell(value, "" if math.isnan(estimate.low) else f"[{low}, {high}]")

    body = [
        [
            Cell(row.name, _policy(row.entry)),
            Cell(str(len(row.subjects)), count(round(row.subjects["n_trials"].sum()), "trial")),
            Cell(number(row.subjects["rest_seconds"].sum() / 60, 1)),
            *(cell(row.estimate(figure)) for figure in _TITLES),
            Cell(number((row.subjects["repeats"] / row.subjects["n_trials"]).mean(), 2)),
        ]
        for row in rows
    ]
    header = ["Model", "Subjects", "Minutes at rest", *_TITLES.values(), "Repeats per trial"]
    return Table(f"Pseudo-online commands on {block.data_title}", header, body, simulated_note(_NOTE, block.simulated))


def _policy(entry: ModelEntry) -> str:
    settings = entry.info["settings"]["protocol"]
    keys = ("step", "threshold", "agree", "refractory", "tolerance")
    return ", ".join(f"{key} {settings[key]}" for key in keys if settings.get(key) and key not in entry.protocol)


def _figures(block: Block, rows: list[_Row], looks: Looks) -> Plot:
    shown = ("hit_rate", "miss_rate", "false_per_minute", "delay", "itr")
    names = [canvas.wrap(row.name, 30) for row in rows]
    row_height = max(0.3, 0.135 * max(name.count("\n") + 1 for name in names) + 0.07)
    figure, panels = canvas.panels(len(shown), len(shown), 0.55 + row_height * len(rows), PAGE, sharey=True)
    for axes, key in zip(panels, shown, strict=True):
        for place, row in enumerate(rows):
            values, (mean, low, high), look = row.subjects[key], row.estimate(key), looks(row.entry)
            spread = np.linspace(-0.22, 0.22, len(values)) if len(values) > 1 else np.zeros(len(values))
            axes.plot(values, place + spread, ".", color=look["color"], alpha=0.35, markersize=3, clip_on=False)
            axes.plot([low, high], [place, place], color=look["color"])
            axes.plot(mean, place, clip_on=False, **look)
        axes.set_xlim(0, 1 if key.endswith("_rate") else max(1.05 * axes.get_xlim()[1], 1))
        axes.set_xlabel(canvas.wrap(_TITLES[key], 16))
        axes.tick_params(axis="y", length=0)
    panels[0].set_yticks(range(len(rows)), names)
    panels[0].set_ylim(len(rows) - 0.5, -0.5)
    caption = "Means with 95% intervals; each dot is a subject. A stricter policy trades hits for fewer false commands."
    return canvas.finish(figure, block, "figures", "Hits, misses and false commands", caption, _heading(block))


def _heading(block: Block) -> str:
    return f"{block.dataset}, pseudo-online"


def _timeline(block: Block, row: _Row) -> Iterator[Plot]:
    events, keys = row.entry.stored("commands"), ["seed", "subject", "fold", "session", "run"]
    if not len(events):
        return
    first = events.iloc[0]
    events = events[(events[keys] == first[keys]).all(axis=1) & (events["time"] <= first["time"] + _SHOWN_SECONDS)]
    events = events.assign(name=events["y_pred"].where(events["y_pred"] != "", events["y_true"]))
    classes = [name for name in block.classes if name in {*events["name"], *events["y_true"]}]
    figure, axes = canvas.row_figure(classes, wide=True)
    asked = events[["opens", "closes", "y_true"]].dropna().drop_duplicates()
    for opens, closes, name in asked.itertuples(index=False):
        axes.barh(classes.index(name), closes - opens, 0.7, opens, color=FAINT, alpha=0.25, linewidth=0)
    for status, own in events.groupby("status"):
        axes.plot(own["time"], own["name"].map(classes.index), linestyle="", **_MARKS[status])
    axes.set_xlabel("Seconds in the recording")
    axes.use_sticky_edges = False
    marks = [(status, {**look, "linestyle": ""}) for status, look in _MARKS.items()]
    period = ("asked for", {"color": FAINT, "alpha": 0.25, "linewidth": 6, "solid_capstyle": "butt"})
    canvas.add_legend(figure, [period, *marks])
    caption = (
        f"The first stream of {row.name}: subject {first['subject']}, session {first['session']}, run {first['run']}. "
        "A bar is the period in which a command answers a trial. A repeat follows a trial's first command."
    )
    yield canvas.finish(figure, block, "commands", "Commands over time", caption, _heading(block))
