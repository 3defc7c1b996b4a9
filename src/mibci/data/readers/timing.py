"""The sampling rate and the gaps that timestamps show."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from mibci.data.readers.options import UndeclaredError
from mibci.errors import InputError, listing

# An amplifier's clock and a computer's differ a little, and differently in each run. Rates this close are the same.
USUAL_RATES = (
    *(50, 64, 100, 120, 125, 128, 160, 200, 220, 240, 250, 256, 300, 400, 500, 512, 600, 1000, 1024, 1200),
    *(2000, 2048, 2400, 2500, 4000, 4096, 4800, 5000, 8000, 8192, 10000, 16000, 16384),
)
RATE_TOLERANCE = 0.01
LOWEST_RATE = 5.0
# Samples that arrive late in a burst catch up within this time. After lost samples, timestamps stay late.
CATCH_UP_SECONDS = 2.0
CERTAIN_GAP_SECONDS = 0.25


@dataclass(frozen=True)
class Clock:
    """times: each sample's time in seconds, without jitter. breaks: the samples that follow a gap."""

    times: np.ndarray
    rate: float
    breaks: tuple[int, ...]

    def samples(self, moments: np.ndarray) -> np.ndarray:
        """The sample nearest to each moment; NaN in a gap. Beyond the ends, samples are counted on."""
        found = np.full(len(moments), np.nan)
        for first, last in pairwise([0, *self.breaks, len(self.times)]):
            count = last - first
            rate = (count - 1) / (self.times[last - 1] - self.times[first]) if count > 1 else self.rate
            place = np.round((moments - self.times[first]) * rate)
            inside = ((place >= 0) | (first == 0)) & ((place < count) | (last == len(self.times)))
            found = np.where(inside & np.isnan(found), first + place, found)
        return found

    def notes(self) -> list[str]:
        if not self.breaks:
            return []
        gaps = (
            f"{self.times[i] - self.times[i - 1] - 1 / self.rate:.3g} s at {self.times[i - 1] - self.times[0]:.1f} s"
            for i in self.breaks
        )
        count = len(self.breaks)
        return [f"Its timestamps have {count} gap{'s' * (count > 1)} ({listing(gaps, 3)}), which no trial spans."]


def typical_step(stamps: np.ndarray) -> tuple[float, bool]:
    """Roughly the time from one sample to the next, and whether most single steps are close to it."""
    steps = np.diff(stamps)
    median = float(np.median(steps))
    if median > 0 and np.mean(np.abs(steps - median) < 0.3 * median) > 0.75:
        return median, True
    lag = min(max(len(stamps) // 8, 1), 2048)
    return float(np.median(stamps[lag:] - stamps[:-lag])) / lag, False


def fit_clock(stamps: np.ndarray, known: Iterable[int] = ()) -> Clock | None:
    """A steady clock through timestamps in seconds, which may jitter or bunch. ``None`` if they stand still.

    known: samples that follow a gap, whether or not the timestamps show it.
    """
    if len(stamps) < 2 or not np.isfinite(stamps).all():
        return None
    elapsed = stamps - stamps[0]
    period, regular = typical_step(elapsed)
    certain = {sample for sample in known if 0 < sample < len(stamps)}
    for _ in range(2):  # The gaps are needed for an exact period, and the period for the smallest gaps.
        if not 1e-7 < period < 1e7:
            return None
        breaks = sorted({*_find_gaps(elapsed, period, regular), *certain})
        period, times = _fit_lines(elapsed, breaks, period)
    return Clock(times + stamps[0], 1 / period, tuple(breaks)) if period > 0 else None


def _fit_lines(elapsed: np.ndarray, breaks: list[int], period: float) -> tuple[float, np.ndarray]:
    """Least-squares lines through the stretches between gaps: their common slope, and each sample's time on its own."""
    times, products, squares = elapsed.copy(), 0.0, 0.0
    for first, last in pairwise([0, *breaks, len(elapsed)]):
        index, mean = np.arange(last - first) - (last - first - 1) / 2, elapsed[first:last].mean()
        product, square = float(index @ (elapsed[first:last] - mean)), float(index @ index)
        times[first:last] = mean + index * (product / square if product > 0 else period)
        products, squares = products + product, squares + square
    return products / squares if squares else period, times


def _find_gaps(elapsed: np.ndarray, period: float, regular: bool) -> list[int]:
    lateness = elapsed - period * np.arange(len(elapsed))
    jumps = np.diff(lateness)
    width = min(max(round(CATCH_UP_SECONDS / period), 4), len(elapsed))
    block = max(width // 2, 1)
    blocks = lateness[: len(lateness) // block * block].reshape(-1, block)
    floors, spread = blocks.min(axis=1), float(np.median(np.ptp(blocks, axis=1)))
    wander = float(np.median(np.abs(np.diff(floors)))) if len(floors) > 4 else 0.0
    jitter = float(np.quantile(np.abs(jumps), 0.9))
    least = max(0.6 * period, 8 * wander, 3 * jitter)
    if regular:
        least = min(least, max(CERTAIN_GAP_SECONDS, 0.6 * period))
    breaks = [0]
    for after in (np.flatnonzero(np.abs(jumps) > least) + 1).tolist():
        jump = jumps[after - 1]
        shift = lateness[after : after + width].min() - lateness[max(after - width, breaks[-1]) : after].min()
        # Near an end or another gap there are too few samples to see a late burst catch up.
        cramped = not breaks[-1] + width < after < len(elapsed) - width
        cramped = cramped or np.abs(jumps[after : after + width]).max() > 1.5 * abs(jump)
        lasting = shift * np.sign(jump) > max(least, 2 * spread * cramped)
        if lasting or (regular and abs(jump) > CERTAIN_GAP_SECONDS):
            breaks.append(after)
    return breaks[1:]


def nominal_rate(measured: float) -> float:
    """The rate that the device was set to: 256 for 256.03."""
    usual = min(USUAL_RATES, key=lambda rate: abs(rate / measured - 1))
    if abs(usual / measured - 1) < RATE_TOLERANCE:
        return float(usual)
    return float(round(measured)) if abs(round(measured) / measured - 1) < 1e-3 else float(f"{measured:.5g}")


def choose_rate(stated: float | None, declared: float | None, clock: Clock | None) -> tuple[float, list[str]]:
    """The file's own rate, else ``data.sfreq``, else that of the timestamps; and what to tell the user."""
    if clock and clock.rate < LOWEST_RATE and not (stated and stated < LOWEST_RATE):
        raise InputError(
            f"It has a row every {1 / clock.rate:.2g} s ({clock.rate:.2g} Hz), which is a summary and not raw EEG: "
            "that sampling rate is too low to decode.\n"
            "Export every sample. In Mind Monitor, set the recording interval to Constant."
        )
    notes = []
    if stated and declared and abs(declared / stated - 1) > 1e-6:
        notes.append(f"It states a sampling rate of {stated:g} Hz, which is used in place of data.sfreq={declared:g}.")
    if rate := stated or declared:
        if clock and abs(clock.rate / rate - 1) > 2 * RATE_TOLERANCE:
            notes.append(f"It is read at {rate:g} Hz, but its timestamps suggest {clock.rate:.4g} Hz. Check the rate.")
    elif clock:
        rate = nominal_rate(clock.rate)
        notes.append(f"The sampling rate, {rate:g} Hz, was worked out from the timestamps. data.sfreq overrides it.")
    else:
        raise UndeclaredError(
            "It states no sampling rate, and has no timestamps that give one.\nSet data.sfreq to the rate in Hz.",
            "sfreq",
        )
    return rate, notes + (clock.notes() if clock else [])


def counter_skips(counter: np.ndarray) -> list[int]:
    """The samples before which a sample counter, which may wrap around, skips some. None if it is not steady."""
    if len(counter) < 100 or not np.isfinite(counter).all():
        return []
    steps = np.diff(counter)
    step = np.median(steps)
    wraps = (counter[:-1] >= counter.max() - step) & (counter[1:] <= counter.min() + step)
    skips = (steps != step) & (steps != 0) & ~wraps
    return (np.flatnonzero(skips) + 1).tolist() if step > 0 and skips.mean() < 0.01 else []
