"""The last seconds of a stream, as traces, their quality and a spectrum."""

import threading
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mibci.dsp import filters, peaks
from mibci.online.contact import BAD, FAIR, GOOD, contact_grade, contact_rows
from mibci.online.lsl.layout import StreamLayout

HELD_SECONDS, TRACE_SECONDS, QUALITY_SECONDS = 10.0, 5.0, 2.0
BAND = (4.0, 45.0)
MOST_POINTS = 1000
# Standard deviations in µV. Within the band, a channel is flat below the first, and fair and bad above the others.
FLAT, NOISY, WILD = 0.2, 60.0, 150.0
MAINS, MAINS_MICROVOLTS = (50.0, 60.0), 50.0


class Scope:
    """The last seconds of a stream. One thread adds samples cheaply, and others look.

    Parameters
    ----------
    layout : StreamLayout
    top : float, default=0.0
        A frequency in Hz that the band must include.
    """

    def __init__(self, layout: StreamLayout, top: float = 0.0) -> None:
        self._layout, self._lock, self._count = layout, threading.Lock(), 0
        self.electrodes = {layout.labels[row]: row for row in layout.electrodes}
        self._contact = contact_rows(layout.labels, list(self.electrodes))
        self._ring = np.full((len(layout.channels), round(HELD_SECONDS * layout.sfreq)), np.nan)
        high = min(max(BAND[1], top + 5), 0.45 * layout.sfreq)
        self.band = min(BAND[0], high / 4), high
        self._sos = filters.design(layout.sfreq, *self.band, 4)
        turns = 2j * np.pi * np.arange(round(QUALITY_SECONDS * layout.sfreq)) / layout.sfreq
        self._mains = {hertz: np.exp(hertz * turns) for hertz in MAINS if hertz < layout.sfreq / 2}

    def add(self, values: np.ndarray) -> None:
        values = values[:, -self._ring.shape[1] :]
        with self._lock:
            self._ring[:, (self._count + np.arange(values.shape[1])) % self._ring.shape[1]] = values
            self._count += values.shape[1]

    def interrupt(self) -> None:
        self.add(np.full((len(self._ring), 1), np.nan))

    def excerpt(self, channels: Sequence[str]) -> tuple[StreamLayout, np.ndarray]:
        """The layout and the samples from which another scope gives the same view of these channels."""
        rows = [self.electrodes[name] for name in channels]
        rows += [self._contact[name] for name in channels if name in self._contact]
        with self._lock:
            held, count = self._ring[rows], self._count
        layout = replace(self._layout, channels=tuple(self._layout.channels[row] for row in rows))
        return layout, np.roll(held, -count, axis=1)

    def view(self, channels: Sequence[str], seconds: float) -> dict[str, Any]:
        """The traces of these channels, and their spectrum over the last ``seconds``.

        The spectrum is the mean over the channels that have samples for half of that time. A trace starts at its last
        break, and so may fill only a ``share`` of the width.
        """
        sfreq = self._layout.sfreq
        with self._lock:
            held = np.roll(self._ring, -self._count, axis=1)
        traces, recent, length = [], [], round(TRACE_SECONDS * sfreq)
        for name, x in zip(channels, self._filtered(held[[self.electrodes[name] for name in channels]]), strict=True):
            grade, reason = self._quality(name, held, x)
            shown = {"values": _points(x[-length:]), "share": min(len(x) / length, 1)}
            traces.append({"name": name, "grade": grade, "reason": reason, **shown})
            if len(x) >= seconds * sfreq / 2:
                recent.append(x[-round(seconds * sfreq) :])
        return {"traces": traces, "spectrum": self._spectrum(recent) if recent else None}

    def _filtered(self, raw: np.ndarray) -> list[np.ndarray]:
        """Each row's samples since its last break. Rows with the same break are filtered together."""
        starts = (~(np.abs(raw) < 1e30) * np.arange(1, raw.shape[1] + 1)).max(axis=1)
        found = [np.empty(0)] * len(raw)
        for start in np.unique(starts[starts < raw.shape[1] - 1]):
            rows = np.flatnonzero(starts == start)
            for row, x in zip(rows, filters.zero_phase(raw[rows, start:], self._sos), strict=True):
                found[row] = x
        return found

    def _quality(self, name: str, held: np.ndarray, x: np.ndarray) -> tuple[str, str]:
        length = min(round(QUALITY_SECONDS * self._layout.sfreq), len(x))
        if not length:
            return BAD, "no samples"
        if (row := self._contact.get(name)) is not None and len(said := held[row][np.isfinite(held[row])]):
            return contact_grade(self._layout.labels[row], said[-1]), f"contact {said[-1]:g}"
        raw, amplitude = held[self.electrodes[name], -length:], float(x[-length:].std())
        if amplitude < FLAT or not np.ptp(raw):
            return BAD, "flat"
        if amplitude > NOISY:
            return BAD if amplitude > WILD else FAIR, f"{amplitude:.0f} µV"
        for hertz, wave in self._mains.items():
            if np.sqrt(2) * abs((raw - raw.mean()) @ wave[:length]) / length > MAINS_MICROVOLTS:
                return FAIR, f"{hertz:g} Hz mains"
        return GOOD, f"{amplitude:.0f} µV"

    def _spectrum(self, windows: list[np.ndarray]) -> dict[str, Any]:
        length = min(map(len, windows))
        freqs, density = peaks.periodogram(np.array([x[-length:] for x in windows]), self._layout.sfreq)
        mean, shown = density.mean(axis=0), peaks.within(freqs, self.band)
        places, heights = peaks.tallest_peaks(freqs, mean[None], self.band, 1)
        return {
            "seconds": length / self._layout.sfreq,
            "freqs": freqs[shown].round(2).tolist(),
            "density": [float(f"{value:.4g}") for value in mean[shown]],
            "peak": {"hertz": float(places[0, 0]), "density": float(heights[0, 0])} if heights[0, 0] > 1e-12 else None,
        }


def _points(x: np.ndarray) -> list[float]:
    """The band lies far below the rate of a fast amplifier, so its samples can be thinned."""
    return x[:: max(len(x) // MOST_POINTS, 1)].round(1).tolist()
