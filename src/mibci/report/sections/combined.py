"""The section on pairs of models that ran on several data sets: their combined effects, and forest plots."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from mibci.analysis.comparison.combined import Combined
from mibci.analysis.comparison.grouping import group_by
from mibci.analysis.intervals import mean_interval
from mibci.analysis.paired import ALPHA
from mibci.report.figures import canvas
from mibci.report.figures.canvas import CHANCE_LINE, COLOURS, INK, Plot, house_style
from mibci.report.sections.base import Section
from mibci.report.tables.scores import Cell, Table, combined_note, combined_table, starred_p
from mibci.wording import UNDEFINED, number, p_value, series, span

_MOST_ROWS, _MOST_PLOTS = 10, 6


def combined_sections(effects: Sequence[Combined]) -> Iterator[Section]:
    """One, if any pair ran on several data sets."""
    tables, extras, plots, paragraphs = [], [], list[Plot](), []
    for family in group_by(effects, lambda effect: (effect.simulated, effect.protocol)).values():
        shown = family if len(family) <= _MOST_ROWS else _leaders(family)
        tables += [combined_table(shown), random_table(shown)]
        if len(shown) < len(family):
            extras += [combined_table(family), random_table(family)]
        if len(shown) < len(family) or len(shown) > _MOST_PLOTS:
            paragraphs.append(
                f"Under {family[0].protocol}, the tables show {len(shown)} of {len(family)} pairs, and the first "
                f"{min(len(shown), _MOST_PLOTS)} are drawn. The correction is over all, which combined.csv has."
            )
        with house_style():
            plots += map(forest, shown[:_MOST_PLOTS])
    if tables:
        yield Section("Over data sets", "combined", tables, plots, extras, paragraphs=paragraphs)


def _leaders(effects: list[Combined]) -> list[Combined]:
    """The pairs of the model that is in most of them, as a baseline is, and of those the one that is ahead in most."""
    names = [name for effect in effects for name in effect.models]
    leader = max(names, key=lambda name: (names.count(name), names[::2].count(name)))
    return [effect for effect in effects if leader in effect.models]


def random_table(effects: list[Combined]) -> Table:
    """The random-effects estimates of effects under one protocol."""
    rows = []
    for effect in effects:
        found = effect.random
        rows.append(
            [
                *(Cell(entry.name) for entry in effect.entries),
                Cell(str(len(effect.parts))),
                Cell(number(found.difference), span(found.low, found.high)),
                Cell(starred_p(effect.random_p_holm, effect.random_p_holm <= ALPHA)),
                *map(Cell, (number(found.tau), _share(found.i2), p_value(found.q_p))),
                Cell(span(found.new_low, found.new_high) or UNDEFINED),
            ]
        )
    header = ["Model A", "Model B", "Data sets", "Difference", "Holm p", "τ", "I²", "p of Q", "On a new data set"]
    note = (
        "as a mean over data sets whose true effects may differ, with its 95% interval (Paule–Mandel, Hartung–Knapp). "
        "τ is the standard deviation of those effects, I² their share of the spread, and Q tests that they are all "
        "the same. With few data sets these three are rough, and the intervals wide. The 95% prediction interval for "
        "a new data set takes three."
    )
    kind = "simulated data sets" if effects[0].simulated else "data sets"
    return Table(f"Random effects over {kind}, {effects[0].protocol}", header, rows, combined_note(effects, note), 2)


def _share(value: float) -> str:
    return UNDEFINED if math.isnan(value) else f"{value:.0%}"


def forest(effect: Combined) -> Plot:
    """Each data set's difference with its interval and weight, above the random-effects estimate."""
    found, (a, b), samples = effect.random, effect.entries, effect.samples
    rows = [(f"{name} (n = {len(x)})", float(x.mean()), *mean_interval(x)) for name, x in samples.items()]
    rows.append(("Random effects", found.difference, found.low, found.high))
    if not math.isnan(found.new_low):
        rows.append(("A new data set", found.difference, found.new_low, found.new_high))
    figure, axes = canvas.row_figure([name for name, *_ in rows], wide=True)
    for row, (_, value, low, high) in enumerate(rows):
        if row == len(samples) and not math.isnan(low):
            axes.fill([low, value, high, value], row + np.array([0, 0.28, 0, -0.28]), color=COLOURS[0], linewidth=0)
        elif row >= len(samples):
            axes.plot([low, high], [row, row], color=COLOURS[0], linewidth=2, solid_capstyle="butt")
        else:
            axes.plot([low, high], [row, row], color=INK, linewidth=0.9)
            axes.plot(value, row, "s", color=INK, markersize=2.5 + 7 * math.sqrt(found.weights[row]))
        text = span(low, high) if row > len(samples) else f"{number(value)} {span(low, high)}"
        axes.text(1.02, row, text, transform=axes.get_yaxis_transform(), va="center", fontsize=7)
    axes.axvline(0, **CHANCE_LINE)
    metrics = series(map(a.scoring.title, effect.metrics))
    axes.set_xlabel(canvas.wrap(f"Lead of {a.name} over {b.name} in {metrics}", 70))
    caption = (
        f"Under {effect.protocol}. Bars are 95% t intervals, and a square grows with its data set's weight. The "
        f"diamond is the random-effects estimate with its 95% interval; τ = {number(found.tau)}, "
        f"I² = {_share(found.i2)}."
    )
    canvas.add_heading(figure, effect.protocol, effect.simulated, any(pair.a.of_subjects for pair in effect.parts))
    name = f"{effect.protocol} {a.model} {b.model} forest"
    return canvas.to_plot(figure, name, f"{a.name} against {b.name} on each data set", caption)
