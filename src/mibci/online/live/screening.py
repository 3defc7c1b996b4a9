"""What is wrong with samples that did arrive."""

from collections.abc import Sequence

import numpy as np

from mibci.bundle.contents import plausible_amplitudes
from mibci.errors import listing
from mibci.online.lsl.inlet import Notice

FROZEN_SECONDS = 1.0
# An amplifier that has just started may swing wildly for a second or two.
OPENING_SECONDS = 5
RATE_SECONDS, RATE_TOLERANCE = 20.0, 0.05


class Screen:
    """Watches the channels that the model reads for NaN, a frozen signal, and a wrong amplitude or rate.

    Parameters
    ----------
    channels : sequence of str
    sfreq : float
        In Hz.
    window : float
        The model's, in seconds. No more than half of one may be repeats of a sample.
    usual : float, optional
        The training data's amplitude in µV, if it is known.

    Attributes
    ----------
    bad : int
        How many samples since ``clear`` could not be used.
    """

    def __init__(self, channels: Sequence[str], sfreq: float, window: float, usual: float | None = None) -> None:
        self._plausible = plausible_amplitudes(usual)
        self._channels, self._sfreq, self.bad = channels, sfreq, 0
        self._frozen_seconds = min(FROZEN_SECONDS, window / 2)
        self._last, self._repeats = np.full((len(channels), 1), np.nan), 0
        self._said: set[str] = set()
        self._opening: np.ndarray | None = np.empty((len(channels), 0))
        self._rate_checked = False
        self.restart()

    def restart(self) -> None:
        self._count, self._first_stamp = 0, 0.0

    def clear(self) -> None:
        """Decoding works again, so the next fault is news."""
        self.bad = 0
        self._said.clear()

    def check(self, x: np.ndarray, stamps: np.ndarray) -> tuple[np.ndarray, list[Notice]]:
        """x (n_chans, n) with NaN where a device only repeats its last sample, and what to tell the user."""
        notices, finite = self._check_rate(stamps), np.isfinite(x)
        if not finite.all():
            names = listing(name for name, good in zip(self._channels, finite.all(axis=1), strict=True) if not good)
            notices += self._once("nan", f"The stream sends NaN or infinity on {names}.")
        if (frozen := self._frozen(x)).any():
            x = np.where(frozen, np.nan, x)
            seconds = self._frozen_seconds
            notices += self._once("frozen", f"The signal is flat: no channel has changed for {seconds:g} s.")
        usable = finite.all(axis=0) & ~frozen
        self.bad += len(usable) - int(usable.sum())
        return x, notices + self._check_amplitude(x, usable)

    def _once(self, status: str, message: str) -> list[Notice]:
        if status in self._said:
            return []
        self._said.add(status)
        return [Notice(status, f"{message} Decisions wait for a whole window of good samples.")]

    def _frozen(self, x: np.ndarray) -> np.ndarray:
        changed, index = (x != np.hstack([self._last, x[:, :-1]])).any(axis=0), np.arange(x.shape[1])
        repeats = index - np.maximum.accumulate(np.where(changed, index, -1 - self._repeats))
        self._last, self._repeats = x[:, -1:], int(repeats[-1])
        return repeats >= self._frozen_seconds * self._sfreq

    def _check_amplitude(self, x: np.ndarray, usable: np.ndarray) -> list[Notice]:
        if self._opening is None:
            return []
        length = OPENING_SECONDS * max(round(self._sfreq), 2)
        self._opening = np.hstack([self._opening, x[:, usable]])
        if self._opening.shape[1] < length:
            return []
        amplitude = float(np.median(self._opening[:, :length].reshape(len(x), OPENING_SECONDS, -1).std(axis=2)))
        self._opening = None if amplitude else self._opening[:, :0]
        if not amplitude or self._plausible[0] <= amplitude <= self._plausible[1]:
            return []
        message = (
            f"The signal's amplitude is {amplitude:.4g} µV, unlike what the model was fitted on. Is --units needed?"
        )
        return [Notice("amplitude", message)]

    def _check_rate(self, stamps: np.ndarray) -> list[Notice]:
        self._first_stamp = self._first_stamp if self._count else stamps[0]
        self._count += len(stamps)
        if self._rate_checked or self._count < RATE_SECONDS * self._sfreq:
            return []
        self._rate_checked, rate = True, (self._count - 1) / max(stamps[-1] - self._first_stamp, 1e-9)
        message = f"The stream is decoded as {self._sfreq:g} Hz, but its timestamps suggest {rate:.4g} Hz."
        return [Notice("rate", message)] if abs(rate / self._sfreq - 1) > RATE_TOLERANCE else []


class SenderLag:
    """Notices samples that come ever later than their timestamps. It only warns, as a slow clock looks like a queue.

    Parameters
    ----------
    first : float
        The growth in seconds that is worth saying. It is said again whenever it has doubled.
    """

    def __init__(self, first: float) -> None:
        self._first = first
        self.restart()

    def restart(self) -> None:
        self._least, self._limit = np.inf, self._first

    def check(self, lag: float) -> list[Notice]:
        self._least = min(self._least, lag)
        if (growth := lag - self._least) <= self._limit:
            return []
        self._limit = 2 * growth
        message = (
            f"The stream has fallen {growth:.1f} s behind its own timestamps. Either its clock is slow, or its sender "
            "has a growing queue and the decisions are that late."
        )
        return [Notice("behind", message)]
