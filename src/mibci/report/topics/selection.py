"""The section on ``model=feature_bank``: scores by selector and classifier, and which features survived."""

from collections.abc import Iterator, Sequence

from mibci.report.block import Block
from mibci.report.figures.canvas import Looks
from mibci.report.section import Section
from mibci.report.topics import _selection_plots as plots
from mibci.report.topics import _selection_tables as tables
from mibci.report.topics._selection_results import choices, combinations


def sections(blocks: Sequence[Block], looks: Looks) -> Iterator[Section]:
    for block in blocks:
        if not (found := combinations(block)):
            continue
        whole = [one for one in found if not one.band]
        chosen = choices(whole)
        section = Section(
            f"{block.title}: feature selection",
            f"{block.dataset} {block.protocol} selection",
            plots=[
                *plots.score_bars(block, whole),
                *plots.frequencies(block, chosen, "family"),
                *plots.frequencies(block, chosen, "band"),
                *plots.electrode_maps(block, chosen),
                *plots.band_scores(block, found),
            ],
            frames=tables.frames(block, found, chosen),
        )
        if len(whole) > 1:
            section.tables.append(tables.grid_table(block, whole))
        if whole:
            section.extras.append(tables.settings_table(block, whole))
        if chosen:
            section.tables.append(tables.family_table(block, chosen))
            section.extras.append(tables.feature_table(block, chosen))
        yield section
