"""The flicker that is asked for, and the flicker that a clock or a display can give."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle

import numpy as np

from mibci.errors import InputError, check_number, listing

WARNING = (
    "Flickering light can trigger seizures, also in people who have never had one. Do not go on if you or anyone who "
    "can see the lights has epilepsy, has a relative with it, or has felt unwell from flashing light. Stop at once if "
    "you feel dizzy, sick or confused, twitch, or see oddly."
)
DIRECTIONS = ("up", "right", "down", "left")
SETS = {"low": (6.0, 7.0, 8.0, 9.0), "mid": (12.0, 13.0, 14.0, 15.0)}
LOWEST_HZ, HIGHEST_HZ = 1.0, 100.0
# Half a bin of the decoders' spectrum, and a quarter of a cycle in a trial of 5 s.
SAME_HZ = 0.05


@dataclass(frozen=True)
class Flicker:
    """The light of one target.

    Parameters
    ----------
    hz : float
        The stimulus frequency.
    duty : float
        The share of each cycle for which it is lit.
    """

    hz: float
    duty: float


def targets(frequencies: Sequence[float], duties: Sequence[float]) -> tuple[Flicker, ...]:
    """A target for each of ``DIRECTIONS``. One duty cycle serves them all."""
    if len(frequencies) != len(DIRECTIONS):
        raise InputError(
            f"--frequencies has {len(frequencies)} values, and there are four targets.\n"
            f"Give one each for {listing(DIRECTIONS)}, as in 6,7,8,9, or a set: {listing(SETS)}."
        )
    if len(duties) not in (1, len(DIRECTIONS)):
        raise InputError(f"--duty has {len(duties)} values.\nGive one for all targets, or one for each of the four.")
    hertz = [check_number("A stimulus frequency", hz, LOWEST_HZ, HIGHEST_HZ) for hz in frequencies]
    shares = [check_number("--duty", duty, 0.05, 0.95) for duty in duties]
    result = tuple(map(Flicker, hertz, cycle(shares)))
    if not _distinct(result):
        raise InputError(
            f"Two of the frequencies {_hertz(result)} are the same to a decoder.\n"
            f"Keep them {SAME_HZ:g} Hz or more apart."
        )
    return result


def microseconds(flicker: Flicker) -> tuple[int, int]:
    """The period and the time lit, as the LED controller is given them."""
    period = round(1e6 / flicker.hz)
    return period, round(period * flicker.duty)


def on_leds(flicker: Flicker) -> Flicker:
    """The flicker that the LED controller gives, in whole microseconds."""
    period, lit = microseconds(flicker)
    return Flicker(1e6 / period, lit / period)


def refresh_rate(frame_times: Sequence[float]) -> float:
    """A display's rate in Hz from the times of its frames in milliseconds, of which many may have been missed."""
    steps = np.diff(np.asarray(frame_times, float))
    steps = steps[steps > 0]
    if len(steps) < 10:
        raise InputError(
            "The browser drew too few frames to time the display.\nKeep its window in view, and try again."
        )
    # Browsers round their clocks, some to a millisecond, so one step is too coarse a guess at the period.
    single = steps[steps < 1.5 * np.quantile(steps, 0.1)]
    frames = np.round(steps / single.mean())
    usable = (frames >= 1) & (frames <= 4)
    return float(1000 * frames[usable].sum() / steps[usable].sum())


def on_whole_frames(wanted: Sequence[Flicker], refresh: float) -> tuple[Flicker, ...]:
    """The nearest flicker in which every cycle has the same number of frames, and the same number of them lit."""
    _check_reach(wanted, refresh)
    shown = tuple(_nearest(flicker, refresh) for flicker in wanted)
    if not _distinct(shown):
        possible = [refresh / frames for frames in range(2, math.ceil(refresh / 5) + 1)]
        near = sorted(possible, key=lambda hz: abs(hz - np.mean([flicker.hz for flicker in wanted])))[:6]
        raise InputError(
            f"A display at {refresh:.4g} Hz would show {_hertz(wanted)} as {_hertz(shown)}, with two alike.\n"
            f"Choose --frequencies among {listing(f'{hz:.4g}' for hz in sorted(near))}, or add --mixed-frames."
        )
    return shown


def on_mixed_frames(wanted: Sequence[Flicker], refresh: float) -> tuple[Flicker, ...]:
    """The wanted frequencies. Where whole frames do not give one, cycles of two lengths give it on average."""
    _check_reach(wanted, refresh)
    whole = [_nearest(flicker, refresh) for flicker in wanted]
    return tuple(
        near if abs(near.hz - asked.hz) < SAME_HZ / 5 else asked for near, asked in zip(whole, wanted, strict=True)
    )


def _nearest(flicker: Flicker, refresh: float) -> Flicker:
    exact = refresh / flicker.hz
    frames = min({max(2, math.floor(exact)), max(2, math.ceil(exact))}, key=lambda n: abs(refresh / n - flicker.hz))
    lit = min(max(math.floor(frames * flicker.duty + 0.5), 1), frames - 1)
    return Flicker(refresh / frames, lit / frames)


def _check_reach(wanted: Sequence[Flicker], refresh: float) -> None:
    if (fastest := max(flicker.hz for flicker in wanted)) > refresh / 2 + SAME_HZ:
        raise InputError(
            f"A display at {refresh:.4g} Hz cannot flicker at {fastest:g} Hz, as a cycle needs two frames.\n"
            f"Stay at or below {refresh / 2:.4g} Hz, or use a faster display or LEDs."
        )


def _distinct(flickers: Sequence[Flicker]) -> bool:
    return bool(np.diff(sorted(flicker.hz for flicker in flickers)).min() >= SAME_HZ - 1e-9)


def _hertz(flickers: Sequence[Flicker]) -> str:
    return f"{listing(f'{flicker.hz:.4g}' for flicker in flickers)} Hz"
