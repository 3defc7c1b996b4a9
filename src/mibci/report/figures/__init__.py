"""The report's figures. To add one, write a function that yields plots, and list it here.

A function yields nothing when the study has nothing for it to show.
"""

from collections.abc import Sequence

from mibci.analysis.comparison.block import Block
from mibci.report.figures import curves, predictions, scores, signals, subject_level
from mibci.report.figures.canvas import Looks, Plot, house_style

# Each is given one block that has scores. The first stands beside the answer.
BLOCK_FIGURES = (
    scores.overview,
    scores.subjects,
    subject_level.subjects,
    subject_level.tallies,
    subject_level.permutations,
    scores.differences,
    scores.fit_time,
    predictions.confusions,
    predictions.calibration,
    signals.scalp_maps,
    signals.before_and_after,
    curves.training_curves,
)
# Each is given all the blocks of one data set.
DATASET_FIGURES = (curves.curves, scores.protocols, signals.spectra)


def block_plots(block: Block, looks: Looks) -> list[Plot]:
    """Every figure of one block."""
    with house_style():
        return [plot for draw in BLOCK_FIGURES if block.ranked for plot in draw(block, looks)]


def dataset_plots(blocks: Sequence[Block], looks: Looks) -> list[Plot]:
    """Every figure that spans the blocks of one data set."""
    with house_style():
        return [plot for draw in DATASET_FIGURES for plot in draw(blocks, looks)]
