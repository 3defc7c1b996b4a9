"""Training curves."""

from collections.abc import Iterator

from matplotlib.ticker import MaxNLocator

from mibci.report.block import Block
from mibci.report.figures import canvas
from mibci.report.figures.canvas import COLUMN, FAINT, INK, PAGE, Looks, Plot

_LINES = {"train": "-", "valid": "--"}


def curves(block: Block, looks: Looks) -> Iterator[Plot]:
    histories = {entry: history for entry in block.ranked if len(history := entry.stored("history"))}
    if not histories:
        return
    wide = len(histories) > 3
    titles = {entry: canvas.wrap(entry.name, 24) for entry in histories}
    height = 1.4 + 0.13 * max(title.count("\n") for title in titles.values())
    # A network that forecasts has a loss, but no accuracy.
    measures = {
        entry: ("loss", "accuracy")[: 1 + history["train_accuracy"].notna().any()]
        for entry, history in histories.items()
    }
    figure, grid = canvas.panels(sum(map(len, measures.values())), 4 if wide else 2, height, PAGE if wide else COLUMN)
    unused = iter(grid)
    for entry, history in histories.items():
        epochs, colour = history.groupby("epoch"), looks(entry)["color"]
        # Late epochs hold only the folds that early stopping spared, which would bend the curve by selection.
        common = epochs.size() >= epochs.size().max() / 2
        for measure, axes in zip(measures[entry], unused, strict=False):
            for part, dashes in _LINES.items():
                low, middle, high = (epochs[f"{part}_{measure}"].quantile(q)[common] for q in (0.25, 0.5, 0.75))
                shade = colour if part == "valid" else FAINT
                axes.plot(middle.index, middle, color=shade, linestyle=dashes, marker="." if len(middle) == 1 else "")
                axes.fill_between(middle.index, low, high, color=shade, alpha=0.18, linewidth=0)
            axes.set(xlabel="Epoch", ylabel=measure.capitalize(), title=titles[entry])
            axes.xaxis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
            axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    validated = any(history["valid_loss"].notna().any() for history in histories.values())
    keys = [("training", {"color": FAINT}), ("validation", {"color": INK, "linestyle": "--"})]
    canvas.add_legend(figure, keys[: 1 + validated])
    caption = (
        "Median and quartiles over folds and seeds, while at least half were still training. "
        "Validation trials come from the training fold, never from the test trials."
    )
    yield canvas.finish(figure, block, "training", "Training curves", caption)
