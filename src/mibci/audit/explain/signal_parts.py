"""The time windows, bands and scalp regions into which a model's input is divided."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from mibci.data.channels import grid_place
from mibci.data.preprocessing import Preprocessing
from mibci.data.trials import Layout

Range = tuple[float, float]

REGIONS = ("eyes", "frontal", "central", "temporal", "parietal", "occipital")
# By each band's lower edge in Hz.
BANDS = {0: "delta", 4: "theta", 8: "alpha/mu", 13: "low beta", 20: "high beta", 30: "gamma", 45: "high gamma"}
NARROWEST_BAND = 2.0
WINDOW_SECONDS = (0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 30.0, 60.0)
MOST_WINDOWS = 5
# The response to a visual cue lasts about a second.
CUE_SECONDS = 1.0
SENSORIMOTOR_BAND = (8.0, 30.0)


@dataclass(frozen=True, kw_only=True)
class SignalPart:
    """A part of the signal: what lies inside all the limits that are given.

    Parameters
    ----------
    by : {"time", "band", "region", "sustained"}
        The profile that it belongs to.
    name : str
    low, high : float, optional
        Its edges as they are reported, in seconds or Hz.
    seconds, hertz : (float, float), optional
        Its limits. The outer bands are open, and so hold what passes the skirts of the model's filter.
    region : str, optional
        One of ``REGIONS``.
    control : bool, default=False
        It lies before the model's window, so it cannot be removed and carries none of the score.
    """

    by: str
    name: str
    low: float | None = None
    high: float | None = None
    seconds: Range | None = None
    hertz: Range | None = None
    region: str | None = None
    control: bool = False


def region_of(channel: str) -> str | None:
    """The region of a 10-05 name or an EOG channel; ``None`` for any other."""
    if (place := grid_place(channel)) is None:
        return "eyes" if "eog" in channel.casefold() else None
    side, row = abs(place[0]), place[1]
    if row >= 4 or (row >= 2 and side >= 4):
        return "eyes"
    if abs(row) < 2 and side > 3:
        return "temporal"
    if abs(row) <= 1:
        return "central"
    return "frontal" if row > 0 else "parietal" if row > -3 else "occipital"


def span_of(layout: Layout) -> Range:
    """The start and end of a trial, in seconds from its cue."""
    return layout.tmin, layout.tmin + layout.n_times / layout.sfreq


def band_of(recipe: Preprocessing, layout: Layout) -> Range:
    """The band that the preprocessing passes, in Hz."""
    low, high = recipe.band or (None, None)
    return low or 0.0, high or layout.sfreq / 2


def overlap(one: Range, other: Range) -> Range | None:
    """What two ranges share, if it is more than a rounding error."""
    low, high = max(one[0], other[0]), min(one[1], other[1])
    return (low, high) if high - low > 1e-6 else None


def windows(span: Range) -> list[SignalPart]:
    """Windows on a grid that starts at the cue: those of ``span``, after up to three controls that come before it."""
    start, end = span
    width = next((w for w in WINDOW_SECONDS if (end - start) / w < MOST_WINDOWS + 0.3), (end - start) / MOST_WINDOWS)
    grid = [round(step * width, 6) for step in range(math.floor(start / width), math.ceil(end / width))]
    edges = [
        start,
        *(edge for edge in grid if edge == 0 < -start or start + 0.3 * width < edge < end - 0.3 * width),
        end,
    ]
    earlier = [(-min(width, 1.0), 0.0)] if start >= 0 else []
    earlier += [(low, min(low + width, start)) for low in (0.0, width) if start - low > 0.3 * width]
    return [*(_window(*limits, True) for limits in earlier), *(_window(*limits, False) for limits in pairwise(edges))]


def _window(start: float, end: float, control: bool) -> SignalPart:
    low, high = round(start, 3), round(end, 3)
    name = f"{low:g} to {high:g} s".replace("-", "−")  # A spreadsheet takes a leading hyphen for a formula.
    return SignalPart(by="time", name=name, low=low, high=high, seconds=(start, end), control=control)


def bands(band: Range) -> list[SignalPart]:
    """The usual EEG bands, as far as they lie in ``band``."""
    inner = [float(edge) for edge in BANDS if band[0] + NARROWEST_BAND <= edge <= band[1] - NARROWEST_BAND]
    parts = []
    for (low, high), limits in zip(
        pairwise([band[0], *inner, band[1]]), pairwise([0.0, *inner, math.inf]), strict=True
    ):
        name = BANDS[max(edge for edge in BANDS if edge <= (low + high) / 2)]
        parts.append(SignalPart(by="band", name=name, low=low, high=high, hertz=limits))
    return parts


def regions(channels: Sequence[str]) -> list[SignalPart]:
    """The regions in which some of the channels lie."""
    present = set(map(region_of, channels))
    return [SignalPart(by="region", name=region, region=region) for region in REGIONS if region in present]


def sustained(span: Range, band: Range) -> SignalPart | None:
    """Central mu and beta activity after the response to the cue. ``None`` if ``span`` has under a second of it."""
    start, end = max(span[0], CUE_SECONDS), span[1]
    if end - start < 1 - 1e-6:
        return None
    inside = SENSORIMOTOR_BAND[0] <= band[0] and band[1] <= SENSORIMOTOR_BAND[1]
    return SignalPart(
        by="sustained",
        name="central mu and beta",
        low=round(start, 3),
        high=round(end, 3),
        seconds=(start, end),
        hertz=None if inside else SENSORIMOTOR_BAND,
        region="central",
    )
