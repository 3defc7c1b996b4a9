"""Figures of scores: by model, by subject, in pairs, between protocols and against time."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from mibci.analysis.comparison.block import Block
from mibci.analysis.comparison.entry import ModelEntry
from mibci.analysis.comparison.subject_entry import SubjectEntry, subject_entries
from mibci.report.figures import canvas
from mibci.report.figures.canvas import BAND, CHANCE_LINE, COLUMN, FAINT, INK, PAGE, Looks, Plot
from mibci.wording import p_value

# Beyond these, markers hide each other and a grid of colours reads better.
_MOST_MODELS, _MOST_MARKERS = 6, 150


def _strip(axes: Axes, row: int, values: np.ndarray, estimate: Sequence[float], look: dict) -> None:
    """Each subject as a faint mark, and below them the mean with its interval."""
    jitter = np.random.default_rng(0).uniform(-0.3, -0.08, len(values))
    axes.plot(values, row + jitter, linestyle="", markersize=3, alpha=0.5, markeredgewidth=0, **look)
    axes.plot(estimate[1:], [row + 0.14] * 2, color=look["color"], linewidth=1.8, solid_capstyle="butt")
    axes.plot(estimate[0], row + 0.14, markersize=6, markeredgecolor="white", markeredgewidth=0.6, **look)


def _marks(block: Block, values: pd.Series) -> np.ndarray:
    """A subject-level prediction is only right or wrong, which as a mark would say nothing."""
    return np.empty(0) if block.by_subject_level else values.to_numpy()


def overview(block: Block, looks: Looks) -> Iterator[Plot]:
    """Each model's score, against chance."""
    figure, axes = canvas.row_figure([entry.name for entry in block.ranked])
    for row, entry in enumerate(block.ranked):
        marks = _marks(block, block.subject_scores[row].dropna())
        _strip(axes, row, marks, entry.estimates[block.metric], looks(entry))
        if block.by_subject_level and isinstance(entry, SubjectEntry):
            on_trials = entry.trial_balanced_accuracy if "balanced" in block.metric else entry.trial_accuracy.value
            axes.plot(on_trials, row - 0.18, markerfacecolor="none", markersize=4.5, **looks(entry))
    level, limit = block.chance
    if not math.isnan(level):
        axes.axvline(level, **CHANCE_LINE)
    if not math.isnan(limit):
        axes.axvspan(level, limit, color=BAND, linewidth=0, zorder=0)
    axes.set_xlabel(canvas.metric_label(block))
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    caption = "Small marks are subjects; bars are 95% intervals of the mean."
    if block.by_subject_level:
        caption = "The score of the subject-level predictions, with its 95% interval."
        if any(not e.whole for e in subject_entries(block.ranked)):
            caption += " A hollow mark is that of single trials."
    if block.sign < 0:
        caption += " Lower is better."
    if not math.isnan(level):
        caption += " Dashes mark chance" + ("." if math.isnan(limit) else ", and grey the scores within chance.")
    yield canvas.finish(figure, block, "scores", "Scores", caption)


def subjects(block: Block, looks: Looks) -> Iterator[Plot]:
    """Each subject's score under each model."""
    scores = block.subject_scores
    if len(scores) < 2 or block.of_subjects:
        return
    scores = scores.loc[scores.mean(axis=1).sort_values(ascending=block.sign < 0, kind="stable").index]
    if len(block.ranked) > _MOST_MODELS or (scores.size > _MOST_MARKERS and len(block.ranked) > 2):
        figure, axes = canvas.row_figure([entry.name for entry in block.ranked], wide=True)
        image = axes.imshow(scores.to_numpy().T, aspect="auto", cmap="cividis", interpolation="none")
        figure.colorbar(image, ax=axes, label=canvas.metric_label(block), pad=0.015)
        caption = "A white cell has no score."
    else:
        figure = canvas.new_figure(2.3, PAGE if len(scores) > 5 else COLUMN)
        axes = figure.subplots()
        caption = _subject_marks(axes, block, looks, list(scores.index), scores.to_numpy())
        canvas.add_legend(figure, looks.keys(block.ranked))
    canvas.name_subjects(axes, list(scores.index))
    yield canvas.finish(figure, block, "subjects", "Each subject", f"Subjects in order of their mean score. {caption}")


def _subject_marks(axes: Axes, block: Block, looks: Looks, names: list[str], scores: np.ndarray) -> str:
    places, n_models = np.arange(len(names)), scores.shape[1]
    for column, entry in enumerate(block.ranked):
        shift = (column - (n_models - 1) / 2) * min(0.16, 0.7 / n_models)
        size = 4.5 if len(names) <= 40 else 2.8
        axes.plot(places + shift, scores[:, column], linestyle="", markersize=size, markeredgewidth=0, **looks(entry))
    axes.set_ylabel(canvas.metric_label(block))
    owners = [next(entry for entry in (block.fullest, *block.ranked) if name in entry.outcomes) for name in names]
    level, limit = np.array([own.chance(block.metric, name) for own, name in zip(owners, names, strict=True)]).T
    if np.isnan(limit).all():
        return ""
    axes.bar(places, limit - level, 0.9, level, color=BAND, zorder=0)
    axes.use_sticky_edges = False
    axes.hlines(level, places - 0.45, places + 0.45, **CHANCE_LINE)
    return "Grey runs from each subject's chance level to the threshold that guessing exceeds at most 5% of the time."


def differences(block: Block, looks: Looks) -> Iterator[Plot]:
    """The paired differences between models, with their corrected p-values."""
    if not (shown := [pair for pair in block.main_pairs if len(pair.differences)]):
        return
    one_leader = len(shown) > 1 and all(pair.a is shown[0].a for pair in shown)
    link = "−" if block.sign > 0 else "over"
    names = [pair.b.name if one_leader else f"{pair.a.name} {link} {pair.b.name}" for pair in shown]
    label = f"Lead of {shown[0].a.name}" if one_leader else "Difference" if block.sign > 0 else "Lead"
    if block.baseline:
        names, label = [pair.other(block.baseline).name for pair in shown], f"Lead over {block.baseline.name}"
    figure, axes = canvas.row_figure(names)
    for row, pair in enumerate(shown):
        look = {"color": INK if pair.significant else FAINT, "marker": "o"}
        sign, test = -1 if pair.a is block.baseline else 1, pair.test
        estimate = [sign * value for value in (test.difference, test.low, test.high)]
        _strip(axes, row, sign * _marks(block, pair.differences), estimate, look)
        text, weight = p_value(pair.p_holm), "bold" if pair.significant else "normal"
        axes.text(1.03, row, text, transform=axes.get_yaxis_transform(), va="center", fontsize=7, weight=weight)
    axes.text(1.03, 1, "Holm p", transform=axes.transAxes, va="bottom", fontsize=7)
    axes.axvline(0, **CHANCE_LINE)
    axes.set_xlabel(canvas.wrap(f"{label} in {block.metric_name}", int(10 * figure.get_figwidth()) - 4))
    axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    caption = "Bars" if block.by_subject_level else "Small marks are subjects; bars"
    caption += " are uncorrected 95% intervals, dark where the corrected test is significant."
    if len(block.main_pairs) < len(block.pairs):
        caption += " Only the leader's pairs are drawn."
    yield canvas.finish(figure, block, "differences", "Paired differences", caption)


def fit_time(block: Block, looks: Looks) -> Iterator[Plot]:
    """Each model's score against the time to fit it."""
    timed, left_out = canvas.leading(block, [e for e in block.ranked if e.fit_seconds > 0], canvas.MOST_PANELS)
    if len(timed) < 2:
        return
    figure = canvas.new_figure(2.3)
    axes = figure.subplots()
    for entry in timed:
        value, low, high = entry.estimates[block.metric]
        axes.plot([entry.fit_seconds] * 2, [low, high], color=looks(entry)["color"], linewidth=1)
        axes.plot(entry.fit_seconds, value, markersize=5.5, **looks(entry))
    times = [entry.fit_seconds for entry in timed]
    axes.set(xscale="log", xlim=(min(times) / 3.3, max(times) * 3.3), xlabel="Seconds to fit a fold")
    axes.set_ylabel(canvas.metric_label(block))
    axes.xaxis.set_major_locator(LogLocator(subs=(1,) if max(times) > 30 * min(times) else (1, 3), numticks=12))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    canvas.add_legend(figure, looks.keys(timed))
    caption = "The median time over folds, without reading the data. Bars are 95% intervals of the score."
    caption += left_out
    if len({str(machine) for entry in timed for run in entry.runs for machine in run.hardware}) > 1:
        caption += " The runs were on different hardware."
    yield canvas.finish(figure, block, "fit_time", "Score against fit time", caption)


def _by_subject(block: Block, entry: ModelEntry) -> pd.Series:
    return entry.people["trial_accuracy"] if isinstance(entry, SubjectEntry) else entry.scores[block.metric]


def protocols(blocks: Sequence[Block], looks: Looks) -> Iterator[Plot]:
    """The first protocol, which is within subjects if that was run, against each of the others."""
    first, *others = blocks
    for block in others:
        twins = {entry.model: entry for entry in first.ranked}
        both = {
            entry: pd.concat([_by_subject(block, twins[entry.model]), _by_subject(block, entry)], axis=1).dropna()
            for entry in block.ranked
            if entry.model in twins
        }
        if not (both := {entry: scores for entry, scores in both.items() if len(scores)}):
            continue
        shown, left_out = canvas.leading(block, list(both), canvas.MOST_LINES)
        both = {entry: both[entry] for entry in shown}
        figure = canvas.new_figure(COLUMN - 0.4)
        axes = figure.subplots()
        for entry, scores in both.items():
            axes.plot(*scores.to_numpy().T, linestyle="", markersize=3.2, alpha=0.45, markeredgewidth=0, **looks(entry))
            axes.plot(*scores.mean(), markersize=8, markeredgecolor="white", zorder=3, **looks(entry))
        limits = min(axes.get_xlim()[0], axes.get_ylim()[0]), max(axes.get_xlim()[1], axes.get_ylim()[1])
        axes.plot(limits, limits, **CHANCE_LINE)
        score = "Share of predictions right" if block.of_subjects else canvas.metric_label(block)
        x_label, y_label = (canvas.wrap(f"{score}, {b.protocol}", 44) for b in (first, block))
        axes.set(xlim=limits, ylim=limits, xlabel=x_label, ylabel=y_label)
        canvas.add_legend(figure, [(entry.display_name, looks(entry) | {"linestyle": ""}) for entry in both])
        caption = (
            "Small marks are the subjects tested under both protocols, and large marks their means. "
            f"Below the line, {first.protocol} scores higher.{left_out}"
        )
        if block.pooled:
            caption += " Pooled folds train on the test subjects too, and are only a comparison."
        title = f"{first.protocol} against {block.protocol}"
        yield canvas.finish(figure, block, f"{first.protocol}-{block.protocol}", title, caption, block.dataset)
