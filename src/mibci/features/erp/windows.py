"""The stretches of time in which components are looked for, in milliseconds from the stimulus."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from mibci.data.trials import Layout
from mibci.errors import InputError, check_number

Windows = Mapping[str, Sequence[float] | None]
WINDOWS: Windows = {
    "P50": (20, 80),
    "N100": (76, 160),
    "P200": (140, 250),
    "N200": (180, 300),
    "P300": (240, 500),
    "N400": (340, 500),
    "P600": (500, 800),
}
# In samples. A bound that falls on a sample must include it, however the rate and the times were rounded.
_ROUNDING = 1e-6


def check_span(key: str, span: Any) -> tuple[float, float]:
    """The two times of a span in milliseconds. Raises InputError unless the earlier comes first."""
    if not isinstance(span, list | tuple) or len(span) != 2:
        raise InputError(f"{key} must be two times in milliseconds, not {span!r}.\nWrite it as '{key}=[240,500]'.")
    first, last = (check_number(key, time) for time in span)
    if first >= last:
        raise InputError(f"{key}={list(span)} is empty.\nGive the earlier time first.")
    return first, last


def check_windows(windows: Any) -> dict[str, tuple[float, float]]:
    """Without those that are ``None``, in the order of time."""
    if not isinstance(windows, Mapping) or all(span is None for span in windows.values()):
        raise InputError(
            f"model.windows must map components to milliseconds, not {windows!r}.\n"
            "Write it as 'model.windows={N100:[76,160],P300:[240,500]}'."
        )
    spans = {str(name): check_span(f"model.windows.{name}", span) for name, span in windows.items() if span is not None}
    for name in spans:
        if not name.upper().startswith(("P", "N")):
            raise InputError(
                f"model.windows.{name} does not say which way its peak points.\n"
                "Start its name with P for a maximum, or with N for a minimum."
            )
    return dict(sorted(spans.items(), key=lambda item: (item[1], item[0])))


def samples(key: str, span: Sequence[float], layout: Layout) -> slice:
    """The samples from the start of ``span`` to its end, both included. It may end where the trial ends."""
    first, last = ((time / 1000 - layout.tmin) * layout.sfreq for time in span)
    shown = f"{key}=[{span[0]:g},{span[1]:g}]"
    if first <= -1 + _ROUNDING or last >= layout.n_times + 1 - _ROUNDING:
        start, end = 1000 * layout.tmin, 1000 * (layout.tmin + layout.n_times / layout.sfreq)
        raise InputError(
            f"{shown} reaches outside the trials, which run from {start:g} to {end:g} ms.\n"
            f"Change it, set {key}=null, or set data.tmin and data.tmax, in seconds, so that the trials cover it."
        )
    kept = slice(math.ceil(first - _ROUNDING), min(math.floor(last + _ROUNDING) + 1, layout.n_times))
    if kept.stop - kept.start < 2:
        raise InputError(f"{shown} holds under two samples at {layout.sfreq:g} Hz.\nWiden it: it is in milliseconds.")
    return kept


def window_samples(windows: Windows, layout: Layout) -> dict[str, slice]:
    """The samples of each window, in the order of time."""
    return {name: samples(f"model.windows.{name}", span, layout) for name, span in check_windows(windows).items()}
