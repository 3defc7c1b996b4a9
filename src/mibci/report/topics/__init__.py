"""Sections that only some studies have.

Each module here whose name has no leading underscore has ``sections(blocks, looks)``. It is given the blocks of one
data set, and yields nothing when they hold nothing for it.
"""

import importlib
import pkgutil
from collections.abc import Sequence

from mibci.report.block import Block
from mibci.report.figures.canvas import Looks, house_style
from mibci.report.section import Section


def topic_sections(blocks: Sequence[Block], looks: Looks) -> list[Section]:
    names = [module.name for module in pkgutil.iter_modules(__path__) if not module.name.startswith("_")]
    topics = [importlib.import_module(f"{__name__}.{name}") for name in names]
    with house_style():
        return [section for topic in topics for section in topic.sections(blocks, looks)]
