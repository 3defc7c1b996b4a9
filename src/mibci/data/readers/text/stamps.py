"""A time column, in whatever form and unit, as a clock."""

import re
import warnings

import numpy as np
import pandas as pd

from mibci.data.readers.roles import words
from mibci.data.readers.timing import Clock, fit_clock, typical_step

_SECONDS_PER = {"s|secs?|seconds?": 1.0, "ms|msec|millis\\w*": 1e-3, "us|μs|micros\\w*": 1e-6, "ns|nanos\\w*": 1e-9}
_UNITS = tuple(_SECONDS_PER.values())
_TIME_OF_DAY = r"(?:(\d{1,2}):)?(\d{1,2}):(\d{2}(?:[.,]\d+)?)"
_DAY = 86400.0


def named_unit(name: str) -> float | None:
    """Seconds per unit, for a name such as ``Time (ms)``."""
    text = words(name)
    return next((size for forms, size in _SECONDS_PER.items() if re.search(rf"\b({forms})$", text)), None)


def epoch_unit(value: float) -> float | None:
    """Seconds per unit, if ``value`` counts from 1970 to some time in this century."""
    return next((unit for unit in _UNITS if 9e8 < value * unit < 4e9), None)


def seconds_from_text(texts: np.ndarray) -> np.ndarray:
    """Dates with times, or times of day, in seconds. NaN where there is neither."""
    series = pd.Series(texts, dtype=object).str.strip()
    if re.match(r"\d{4}-\d\d-\d\d[ T]\d\d:", series.iloc[len(series) // 2]):
        with warnings.catch_warnings(action="ignore"):
            moments = pd.to_datetime(series.str.replace(",", "."), format="ISO8601", errors="coerce", utc=True)
        return (moments - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy(float)
    # The order of day and month cannot be known, and a recording does not need them.
    parts = series.str.replace(",", ".").str.extract(_TIME_OF_DAY).astype(float)
    seconds = (parts[0].fillna(0) * 3600 + parts[1] * 60 + parts[2]).to_numpy(float, copy=True)
    known = np.isfinite(seconds)
    turn = 3600.0 if parts[0].isna().all() else _DAY / 2
    steps = np.diff(seconds[known], prepend=seconds[known][:1])
    seconds[known] += turn * np.cumsum(np.where(steps < -0.9 * turn, np.round(-steps / turn), 0))
    return seconds


def column_clock(name: str, stamps: np.ndarray, rate: float | None, in_seconds: bool) -> tuple[Clock | None, list[str]]:
    """The clock of a time column, and a note if its unit was assumed. ``rate`` is the sampling rate, if known."""
    known = np.isfinite(stamps)
    if known.sum() < 2:
        return None, []
    if not known.all():  # Some devices stamp only the first sample of a packet.
        index = np.arange(len(stamps))
        ends = index[known][[0, -1]]
        slope = np.diff(stamps[ends])[0] / np.diff(ends)[0]
        stamps = np.interp(index, index[known], stamps[known]) + slope * (index - index.clip(*ends))
    step, notes = typical_step(stamps)[0], []
    if not step > 0:
        return None, []
    unit = 1.0 if in_seconds else named_unit(name) or epoch_unit(float(np.median(stamps)))
    if unit is None and rate:
        unit = 1 / rate if step == 1 else min(_UNITS, key=lambda size: abs(np.log(step * size * rate)))
    elif unit is None and step == 1:
        return None, []  # Samples, milliseconds or seconds: it could count any of them.
    elif unit is None:
        unit = 1.0 if step < 0.15 else 1e-3 if step < 150 else 1e-6
        if unit < 1:
            notes.append(f"Its column {name} is taken to be in {'milli' if unit == 1e-3 else 'micro'}seconds.")
    return fit_clock(stamps * unit), notes
