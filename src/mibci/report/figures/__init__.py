"""The report's figures. To add one, write a function that yields plots, and list it here.

A function yields nothing when the study has nothing for it to show.
"""

from collections.abc import Sequence

from mibci.report.block import Block
from mibci.report.figures import curves, log_variance, predictions, scores, signals, training, verdicts
from mibci.report.figures.canvas import Looks, Plot, house_style

# Each is given one block that has scores. The first stands beside the answer.
BLOCK_FIGURES = (
    scores.overview,
    scores.subjects,
    verdicts.subjects,
    verdicts.tallies,
    verdicts.permutations,
    scores.differences,
    scores.fit_time,
    predictions.confusions,
    predictions.calibration,
    signals.scalp_maps,
    log_variance.before_and_after,
    training.curves,
)
# Each is given all the blocks of one data set.
DATASET_FIGURES = (curves.curves, scores.protocols, signals.spectra)


def block_plots(block: Block, looks: Looks) -> list[Plot]:
    with house_style():
        return [plot for draw in BLOCK_FIGURES if block.ranked for plot in draw(block, looks)]


def dataset_plots(blocks: Sequence[Block], looks: Looks) -> list[Plot]:
    with house_style():
        return [plot for draw in DATASET_FIGURES for plot in draw(blocks, looks)]
