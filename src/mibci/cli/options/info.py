"""What ``mibci run --info`` prints: where the settings of a command come from."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import hydra

from mibci.experiment.config.groups import groups_in
from mibci.plugins import KINDS, SHIPPED, declarations
from mibci.version import __version__

if TYPE_CHECKING:
    from mibci.cli.options.request import Request

# Hydra's names.
TOPICS = ("all", "searchpath", "defaults", "defaults-tree", "plugins", "config")


def print_info(request: "Request", topics: Sequence[str]) -> None:
    """Print the sections that these ``TOPICS`` name; all of them if none is named."""
    catalog = request.catalog
    print(f"mibci {__version__}, Hydra {hydra.__version__}")
    folders = [f"{f} ({'yours' if f in catalog.folders else 'an installed package'})" for f in catalog.searched]
    parts = [f"{kind}: {', '.join(found)}" for kind in KINDS if (found := declarations(kind, catalog.folders))]
    sections = [
        ("searchpath", "Config folders", [f"{SHIPPED} (shipped)", *folders]),
        ("searchpath", "Groups", [f"{group}: {', '.join(own)}" for group, own in groups_in(catalog.searched).items()]),
        ("plugins", "Plugins", [f"hydra/launcher: {', '.join(catalog.options('hydra/launcher'))}", *parts]),
        *(("defaults", f"{job.title}, in {job.out}, is composed of", job.files) for job in request.jobs),
    ]
    wanted = {topic.removesuffix("-tree") for topic in topics} or {"all"}
    for topic, title, lines in sections:
        if wanted & {"all", topic}:
            print("\n  ".join([f"\n{title}:", *lines]))
