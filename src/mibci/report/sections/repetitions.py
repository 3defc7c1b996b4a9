"""The section on P300 data: the accuracy of a selection against the number of repetitions."""

from collections.abc import Iterator

import pandas as pd

from mibci.analysis.comparison.block import Block
from mibci.analysis.comparison.entry import ModelEntry
from mibci.analysis.intervals import mean_interval
from mibci.analysis.repetitions import selection_accuracy
from mibci.report.figures import canvas
from mibci.report.figures.canvas import FAINT, Looks, Plot
from mibci.report.sections.base import Section
from mibci.report.sections.topic import DatasetResults
from mibci.report.tables.scores import Cell, Table, preface
from mibci.wording import UNDEFINED, number, percent

MOST_REPETITIONS = 15
_IN_TABLE = (1, 2, 3, 5, 8, 10, 15)
# Oddball data has two classes, short trials that are no windows, and at least this many trials for each target.
_FEWEST_ITEMS, _LONGEST_SECONDS = 2.5, 2.1


def sections(results: DatasetResults) -> Iterator[Section]:
    """One for each protocol, if the data is of an oddball task."""
    for block in filter(_is_oddball, results.blocks):
        sizes = block.scored[0].counts.sum(axis=(0, 2))
        target, n_items = int(sizes.argmin()), round(sizes.sum() / sizes.min())
        curves = {entry: own for entry in block.ranked if not (own := _curves(entry, target, n_items)).empty}
        if not curves:
            continue
        note = (
            f"An estimate of how often the attended one of {n_items} items would be selected, since one trial in "
            f"{n_items} is of the class {block.classes[target]}. An item's score is the mean log-odds of consecutive "
            f"test trials of one class and fold, and the target must beat {n_items - 1} others. These are not the "
            "selections that were made in the experiment. Means over subjects, with 95% t intervals where there "
            f"are several; chance is {percent(1 / n_items)}."
        )
        rows = [
            own.reset_index().melt("repetitions", var_name="subject", value_name="accuracy").assign(**entry.labels)
            for entry, own in curves.items()
        ]
        columns = ["dataset", "protocol", "model", "subject", "n_items", "repetitions", "accuracy"]
        yield Section(
            f"{block.title}: accuracy against repetitions",
            f"{block.dataset} {block.protocol}",
            tables=[_table(block, curves, note)],
            plots=[_plot(block, curves, n_items, results.looks)],
            frames={"repetitions": pd.concat(rows).assign(n_items=n_items)[columns].round(6)},
        )


def _is_oddball(block: Block) -> bool:
    if len(block.classes) != 2 or block.of_subjects or not block.scored:
        return False
    entry = block.scored[0]
    sizes, short = entry.counts.sum(axis=(0, 2)), entry.info["n_times"] <= _LONGEST_SECONDS * entry.info["sfreq"]
    return bool(short and entry.independent == 1 and sizes.sum() > _FEWEST_ITEMS * sizes.min() > 0)


def _curves(entry: ModelEntry, target: int, n_items: int) -> pd.DataFrame:
    """Repetitions by subjects, with seeds averaged. It ends where a subject has too few trials."""
    counts = pd.RangeIndex(1, MOST_REPETITIONS + 1, name="repetitions")
    curves = {
        subject: pd.DataFrame(
            [[selection_accuracy(outcome, target, n_items, count) for outcome in seeds.values()] for count in counts],
            counts,
        ).mean(axis=1)
        for subject, seeds in entry.outcomes.items()
    }
    return pd.DataFrame(curves, counts).dropna(axis=1, how="all").dropna()


def _table(block: Block, curves: dict[ModelEntry, pd.DataFrame], note: str) -> Table:
    def cell(own: pd.DataFrame, count: int) -> Cell:
        if count not in own.index:
            return Cell(UNDEFINED)
        low, high = mean_interval(own.loc[count].to_numpy(), 0, 1)
        return Cell(number(own.loc[count].mean(), 2), f"[{number(low, 2)}, {number(high, 2)}]" if low <= high else "")

    counts = [count for count in _IN_TABLE if any(count in own.index for own in curves.values())]
    rows = [[Cell(entry.name), *(cell(own, count) for count in counts)] for entry, own in curves.items()]
    title = f"Selection accuracy by the number of repetitions on {block.title}"
    return Table(title, ["Model", *map(str, counts)], rows, f"{preface(block)} {note}".strip())


def _plot(block: Block, curves: dict[ModelEntry, pd.DataFrame], n_items: int, looks: Looks) -> Plot:
    figure = canvas.new_figure(2.6)
    axes = figure.subplots()
    for entry, own in curves.items():
        axes.plot(own.index, own.mean(axis=1), clip_on=False, **looks(entry))
        lows, highs = zip(*(mean_interval(row, 0, 1) for row in own.to_numpy()), strict=True)
        axes.fill_between(own.index, lows, highs, color=looks(entry)["color"], alpha=0.12, linewidth=0)
    axes.axhline(1 / n_items, color=FAINT, linestyle="--", linewidth=0.8)
    axes.set(xlabel="Repetitions", ylabel=f"Accuracy among {n_items} items", ylim=(0, 1))
    axes.locator_params(axis="x", integer=True)
    canvas.add_legend(figure, looks.keys(list(curves)))
    caption = "Estimated from the single test trials, as the table's note explains. The dashed line is chance."
    return canvas.finish(figure, block, "repetitions", "Accuracy against repetitions", caption)
