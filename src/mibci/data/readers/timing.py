"""The sampling rate and the gaps that timestamps show."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from mibci.data.readers.options import Hint, UndeclaredError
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
CONTRADICTED = "its timestamps suggest"


@dataclass(frozen=True)
class Clock:
    """When each sample was taken.

    Attributes
    ----------
    times : ndarray of shape (n_times,)
        In seconds, without jitter.
    rate : float
        Samples per second.
    breaks : tuple of int
        The samples that follow a gap.
    """

    times: np.ndarray
    rate: float
    breaks: tuple[int, ...]

    @classmethod
    def steady(cls, n_times: int, rate: float) -> "Clock":
        return cls(np.arange(n_times) / rate, rate, ())

    def samples(self, moments: np.ndarray) -> np.ndarray:
        """The sample nearest to each moment; NaN in a gap. Beyond the ends, samples are counted on."""
        found = np.full(len(moments), np.nan)
        for first, last in pairwise([0, *self.breaks, len(self.times)]):
            count = last - first
            rate = (count - 1) / (self.times[last - 1] - self.times[first]) if count > 1 else self.rate
            rate = self.rate if np.isclose(rate, self.rate, rtol=1e-12, atol=0) else rate  # Halves round alike.
            place = np.round((moments - self.times[first]) * rate)
            inside = ((place >= 0) | (first == 0)) & ((place < count) | (last == len(self.times)))
            found = np.where(inside & np.isnan(found), first + place, found)
        return found

    def edges(self, moments: np.ndarray) -> np.ndarray:
        """``samples`` as integers, for the ends of spans: a moment in a gap gives the sample after that gap."""
        found = self.samples(moments)
        for after in self.breaks:
            found[np.isnan(found) & (moments < self.times[after])] = after
        return np.nan_to_num(found, nan=len(self.times)).clip(-1e15, 1e15).astype(np.int64)

    def notes(self) -> list[str]:
        if not self.breaks:
            return []
        gaps = (
            f"{self.times[i] - self.times[i - 1] - 1 / self.rate:.3g} s at {self.times[i - 1] - self.times[0]:.1f} s"
            for i in self.breaks
        )
        number = f"{len(self.breaks)} gaps" if len(self.breaks) > 1 else "1 gap"
        return [f"Its timestamps have {number} ({listing(gaps, 3)}), which no trial spans."]


def typical_step(stamps: np.ndarray) -> tuple[float, bool]:
    """Roughly the time from one sample to the next, and whether most single steps are close to it."""
    steps = np.diff(stamps)
    median = float(np.median(steps))
    if median > 0 and np.mean(np.abs(steps - median) < 0.3 * median) > 0.75:
        return median, True
    lag = min(max(len(stamps) // 8, 1), 2048)
    return float(np.median(stamps[lag:] - stamps[:-lag])) / lag, False


def fit_clock(stamps: np.ndarray, known: Iterable[int] = ()) -> Clock | None:
    """A steady clock through timestamps.

    Parameters
    ----------
    stamps : ndarray of shape (n_times,)
        In seconds. They may jitter or bunch.
    known : iterable of int, default=()
        Samples that follow a gap, whether or not the timestamps show it.

    Returns
    -------
    Clock or None
        ``None`` if they stand still.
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
        lasting = shift * np.sign(jump) > (max(least, 2 * spread) if cramped else least)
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
    """The file's own rate, else ``data.sfreq``, else that of the timestamps; and what to tell the user.

    ``data.sfreq`` also replaces a stated rate that the timestamps contradict.
    """
    if clock and clock.rate < LOWEST_RATE and not (stated and stated < LOWEST_RATE):
        raise InputError(
            f"It has a row every {1 / clock.rate:.2g} s ({clock.rate:.2g} Hz), which is a summary and not raw EEG: "
            "that sampling rate is too low to decode.\n"
            "Export every sample. In Mind Monitor, set the recording interval to Constant."
        )
    notes = []
    if stated and declared and abs(declared / stated - 1) > 1e-6:
        if clock and abs(clock.rate / declared - 1) < abs(clock.rate / stated - 1) > 2 * RATE_TOLERANCE:
            notes.append(f"It states {stated:g} Hz, but {CONTRADICTED} {clock.rate:.4g} Hz, so data.sfreq is used.")
            stated = None
        else:
            notes.append(
                f"It states a sampling rate of {stated:g} Hz, which is used in place of data.sfreq={declared:g}."
            )
    if rate := stated or declared:
        if clock and abs(clock.rate / rate - 1) > 2 * RATE_TOLERANCE:
            likely = nominal_rate(clock.rate)
            note = (
                f"It is read at {rate:g} Hz, but {CONTRADICTED} {clock.rate:.4g} Hz. Check the rate: if they are "
                f"right, set data.sfreq={likely:g}."
            )
            # Lost samples also lower the rate, but seldom to a usual one.
            notes.append(Hint(note, sfreq=int(likely)) if likely in USUAL_RATES else note)
    elif clock:
        rate = nominal_rate(clock.rate)
        notes.append(f"The sampling rate, {rate:g} Hz, was worked out from the timestamps. data.sfreq overrides it.")
    else:
        raise UndeclaredError(
            "It states no sampling rate, and has no timestamps that give one.\nSet data.sfreq to the rate in Hz.",
            "sfreq",
        )
    return rate, notes + (clock.notes() if clock else [])


def with_counter(
    clock: Clock | None, counter: np.ndarray, sfreq: float
) -> tuple[tuple[int, ...], Clock | None, list[str]]:
    """The breaks, the clock, and a note. A counter shows further gaps, and stands in for missing timestamps."""
    gaps = set(clock.breaks if clock else ())
    skips = sorted(set(counter_skips(counter)) - gaps)
    if skips and clock is None:
        clock = counter_clock(counter, skips, sfreq)
    note = f"Gaps where its sample counter skips, which no trial spans: {len(skips)}."
    return tuple(sorted({*gaps, *skips})), clock, [note] if skips else []


def counter_clock(counter: np.ndarray, skips: list[int], rate: float) -> Clock:
    """The clock of a recording without timestamps. A loss of more than one turn of the counter cannot be seen."""
    steps = np.diff(counter)
    step, after = np.median(steps), np.array(skips)
    lost = np.zeros(len(counter))
    wraps = (steps < 0).sum() > (steps[after - 1] < 0).sum()
    jumps = steps[after - 1] % (np.ptp(counter) + step) if wraps else steps[after - 1]
    lost[after] = np.maximum(jumps / step - 1, 0)
    return Clock((np.arange(len(counter)) + np.cumsum(lost)) / rate, rate, tuple(skips))


def counter_skips(counter: np.ndarray) -> list[int]:
    """The samples before which a sample counter, which may wrap around, skips some. None if it is not steady."""
    if len(counter) < 100 or not np.isfinite(counter).all():
        return []
    steps = np.diff(counter)
    step = np.median(steps)
    wraps = (counter[:-1] >= counter.max() - step) & (counter[1:] <= counter.min() + step)
    skips = (steps != step) & (steps != 0) & ~wraps
    return (np.flatnonzero(skips) + 1).tolist() if step > 0 and skips.mean() < 0.01 else []
