"""The head seen in a mirror: which electrodes and which classes change places."""

import re
from collections.abc import Sequence

import numpy as np

from mibci.data.channels import grid_place
from mibci.data.trials import Layout
from mibci.errors import listing


def unpaired(channels: Sequence[str]) -> list[str]:
    """Those that are no 10-05 place, or whose partner on the other side is missing."""
    places = [grid_place(name) for name in channels]
    return [
        name for name, place in zip(channels, places, strict=True) if not place or (-place[0], place[1]) not in places
    ]


def opposite_classes(classes: Sequence[str]) -> list[int] | None:
    """The class that each becomes, going by ``left`` and ``right`` in the names; ``None`` if they do not tell."""
    names = [name.casefold() for name in classes]
    mirrored = [re.sub("left|right", lambda side: "right" if side[0] == "left" else "left", name) for name in names]
    return None if mirrored == names or set(mirrored) != set(names) else [names.index(name) for name in mirrored]


def obstacle(layout: Layout) -> str | None:
    """Why such trials cannot be mirrored."""
    if lone := unpaired(layout.channels):
        return f"{listing(lone)} has no partner on the other side"
    if opposite_classes(layout.classes) is None:
        return f"no two of the classes {listing(layout.classes)} differ by left and right"
    return None


def with_mirror_images(
    x: np.ndarray, labels: np.ndarray, layout: Layout, axes: Sequence[int]
) -> tuple[np.ndarray, np.ndarray]:
    """The trials followed by their mirror images, with labels to match. ``axes`` of x run over the channels."""
    places = [place for place in map(grid_place, layout.channels) if place]
    opposite, image = [places.index((-column, row)) for column, row in places], x
    for axis in axes:
        image = image.take(opposite, axis)
    return np.concatenate([x, image]), np.concatenate([labels, np.array(opposite_classes(layout.classes))[labels]])
