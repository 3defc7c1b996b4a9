"""The sections on a sweep of settings: an ablation table of each model's variants, and a curve for each number."""

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd
from matplotlib.ticker import NullLocator

from mibci.analysis.comparison.block import Block
from mibci.analysis.comparison.entry import ModelEntry
from mibci.analysis.comparison.grouping import OLDER, Options, group_by
from mibci.analysis.comparison.labels import options_text
from mibci.parts import OBJECT
from mibci.report.figures import canvas
from mibci.report.figures.canvas import COLUMN, PAGE, Plot, house_style
from mibci.report.sections.base import Section
from mibci.report.sections.topic import DatasetResults
from mibci.report.tables.paper import mean_cells, mean_header, score_text, stars, stars_note, unit_name
from mibci.report.tables.scores import Cell, Table, flags, preface
from mibci.wording import UNDEFINED, named, p_value

_MOST_LINES = 10
# Beyond this ratio of the largest value to the smallest, the axis is logarithmic.
_WIDE_RANGE = 30


def sections(results: DatasetResults) -> Iterator[Section]:
    """One for each protocol under which a model ran in several variants."""
    for block in results.blocks:
        models = group_by(block.scored, lambda entry: (entry.info["model"], entry.protocol)).values()
        if swept := [same for same in models if set(_varied(same)) - {"code"}]:
            entries = [entry for same in swept for entry in same]
            plots = list(_curves(block, entries, lambda e: e.options, _model_name, paired=True))
            tables = [ablation_table(block, same) for same in swept]
            yield Section(
                f"{block.title}: the settings that were varied", f"{block.dataset} {block.protocol}", tables, plots
            )


def data_sections(blocks: Sequence[Block]) -> Iterator[Section]:
    """Curves over the variants of one data set, such as those of a sweep of ``data.window``."""
    scored = [block for block in blocks if block.scored and block.entries[0].version != OLDER]
    for same in group_by(scored, lambda b: (b.entries[0].info["dataset"], b.protocol, b.metric)).values():
        block, entries = same[0], [entry for block in same for entry in block.scored]
        with house_style():
            plots = list(_curves(block, entries, lambda e: e.data_options, lambda e: e.name, paired=False))
        if plots:
            name = f"{entries[0].info['dataset']}, {block.protocol}"
            yield Section(f"{name}: the data's settings that were varied", f"{name} data", plots=plots)


def _model_name(entry: ModelEntry) -> str:
    """Without its options. A variant with a name of its own has none to share."""
    detail = entry.model.removeprefix(entry.info["model"])
    return entry.display_name.removesuffix(detail) if entry.display_name.endswith(detail) else entry.info["model"]


def _varied(entries: Sequence[ModelEntry], options: Callable[[ModelEntry], Options] = lambda e: e.options) -> list[str]:
    names = dict.fromkeys(name for entry in entries for name in options(entry))
    return [name for name in names if len({options(entry).get(name) for entry in entries}) > 1]


def ablation_table(block: Block, variants: list[ModelEntry]) -> Table:
    """A row for each variant of one model, with its settings and its change from the baseline or the best."""
    names, best = _varied(variants), min(variants, key=block.ranked.index)
    reference = block.baseline or best
    rows = []
    for entry, mean in zip(variants, mean_cells(block, variants), strict=True):
        cells = [Cell(entry.options.get(name, UNDEFINED)) for name in names]
        cells[0] = cells[0]._replace(below=flags(entry))
        change = [Cell("baseline" if block.baseline else "best"), Cell("")]
        if entry is not reference:
            pair = block.pair(reference, entry)
            sign, test = block.sign * (1 if pair.a is entry else -1), pair.test
            low, high = sorted((sign * test.low, sign * test.high))
            interval = "" if np.isnan(low) else f"[{score_text(block, low)}, {score_text(block, high)}]"
            text = score_text(block, sign * test.difference)
            text = f"+{text}" if text[0].isdigit() and float(text) else text
            change = [Cell(text, interval, mark=stars(pair)), Cell(p_value(pair.p_holm))]
        rows.append([*cells, mean, *change])
    whom = f"the baseline, {reference.name}" if block.baseline else "the best variant"
    note = (
        f"{preface(block)} The change is the paired difference from {whom}, with its uncorrected 95% interval. "
        f"{stars_note(block)} The best variant was picked on the test trials, so its score is optimistic; "
        "tune=optuna chooses inside each training fold."
    )
    header = [
        *("arguments" if name.endswith(OBJECT) else name for name in names),
        mean_header(block),
        "Change",
        "Holm p",
    ]
    title = f"{unit_name(block)} of the variants of {_model_name(best)} on {block.title}"
    return Table(title, header, rows, note.strip(), len(names))


def _numbers(name: str, entries: Sequence[ModelEntry], texts: Sequence[str]) -> tuple[str, list[float]] | None:
    """The axis for a setting, and each entry's place on it. Of a list, it is the one number that varies."""
    infos = [entry.info for entry in entries]
    if name.endswith(("channels", "exclude")):
        return "Number of channels", [len(info["channels"]) for info in infos]
    if name.endswith("span"):
        lengths, starts = [round(x["n_times"] / x["sfreq"], 2) for x in infos], [round(x["tmin"], 2) for x in infos]
        return ("Length of the window (s)", lengths) if len(set(lengths)) > 1 else ("Start of the window (s)", starts)
    with suppress(ValueError, TypeError):
        values = np.array([json.loads(text) for text in texts])
        if values.dtype.kind in "if" and np.isfinite(values).all() and name != "code":
            if values.ndim == 1:
                return name, values.tolist()
            if values.shape[1:] == (2,) and len(places := np.flatnonzero(np.ptp(values, axis=0))) == 1:
                return f"{name}, {('lower', 'upper')[places[0]]} end", values[:, places[0]].tolist()
    return None


def _curves(
    block: Block,
    entries: list[ModelEntry],
    options: Callable[[ModelEntry], Options],
    model_name: Callable[[ModelEntry], str],
    paired: bool,
) -> Iterator[Plot]:
    for name in _varied(entries, options):
        # A setting that is switched off, or left to the model, has no place on the axis. A whole trial has.
        off = ("auto",) if name.endswith(("channels", "exclude", "span")) else ("auto", "null")
        having = [entry for entry in entries if options(entry).get(name, "auto") not in off]
        if not having or not (axis := _numbers(name, having, [options(entry)[name] for entry in having])):
            continue
        places = dict(zip(having, axis[1], strict=True))
        others = {e: options_text({key: x for key, x in options(e).items() if key != name}) for e in having}
        lines = group_by(sorted(having, key=places.__getitem__), lambda e, others=others: (model_name(e), others[e]))  # type: ignore[misc]
        lines = {key: own for key, own in lines.items() if len({*map(places.get, own)}) == len(own) > 1}
        if lines:
            one_model = len({model for model, _ in lines}) == 1
            labelled = {
                (rest if one_model and rest else named(model, rest)): own for (model, rest), own in lines.items()
            }
            yield _plot(block, name, axis[0], labelled, places, paired)


def _plot(
    block: Block,
    name: str,
    axis: str,
    lines: dict[str, list[ModelEntry]],
    places: dict[ModelEntry, float],
    paired: bool,
) -> Plot:
    estimates = {label: pd.DataFrame([e.estimates[block.metric] for e in own]) for label, own in lines.items()}
    best = sorted(lines, key=lambda label: -block.sign * estimates[label]["value"].mean())[:_MOST_LINES]
    shown, banded = [label for label in lines if label in best], len(lines) <= 3
    figure = canvas.new_figure(2.6, COLUMN if banded else PAGE)
    axes = figure.subplots()
    for index, label in enumerate(shown):
        x, found = [places[entry] for entry in lines[label]], estimates[label]
        axes.plot(x, found["value"], **canvas.look(index))
        if banded:
            axes.fill_between(
                x, found["low"], found["high"], color=canvas.look(index)["color"], alpha=0.12, linewidth=0
            )
    ticks = sorted({places[entry] for label in shown for entry in lines[label]})
    if ticks[0] > 0 and ticks[-1] >= _WIDE_RANGE * ticks[0]:
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
    if len(ticks) <= 8:
        axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.set(xlabel=canvas.wrap(axis, 44), ylabel=canvas.metric_label(block))
    canvas.add_legend(figure, [(label, canvas.look(index)) for index, label in enumerate(shown)])
    caption = "Means with 95% intervals." if banded else "Means; the tables have their intervals."
    if len(shown) < len(lines):
        caption += f" The best {len(shown)} of {len(lines)} curves are drawn."
    if not paired:
        caption += " Each point is a data set of its own, so the points are not paired or tested."
    return canvas.finish(figure, block, f"sweep {name}", f"Score against {name}", caption)
