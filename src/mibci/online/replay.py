"""A recording in place of an amplifier."""

import math
import threading
import time
from bisect import bisect_left
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from mibci.data.readers.files import read_contents
from mibci.data.readers.formats import file_set, header_of
from mibci.data.readers.options import Limits, ReadOptions
from mibci.data.recording import Recording
from mibci.errors import InputError, listing
from mibci.online.contact import contact_rows, overall_contact_rows
from mibci.online.lsl.layout import Channel, StreamLayout
from mibci.online.lsl.library import eeg_outlet, now, text_outlet
from mibci.online.vetoes import motion_rows

TICK_SECONDS, POLL_SECONDS = 0.01, 0.02
# A file does not say how long its gaps are. This much shows each one to any reader.
GAP_SECONDS = 0.5
# LSL has no back-pressure: a reader that falls minutes behind loses samples.
TOP_SPEED = 500.0


def read_for_replay(path: Path, options: ReadOptions, limits: Limits) -> tuple[Recording, Recording | None]:
    """The recording, and a headset's columns of contact quality and acceleration, which reading leaves out."""
    if not path.exists():
        raise InputError(f"{path} does not exist.\nCheck the path.")
    files = file_set(header_of(path))
    contents = read_contents(files, options, limits)
    others = contents.left_out
    quality = contact_rows(others, contents.recording.channels).values()
    names = tuple(others[row] for row in (*quality, *overall_contact_rows(others), *motion_rows(others)))
    if not names:
        return contents.recording, None
    whole = None
    with suppress(InputError):
        whole = read_contents(files, replace(options, channels=names, units=None), limits).recording
    if whole is None or whole.n_times != contents.recording.n_times:
        note = f"Not published, as they cannot be read in step with the EEG: {listing(names)}."
        return replace(contents.recording, notes=(*contents.recording.notes, note)), None
    rows = [whole.channels.index(name) for name in names]
    return contents.recording, Recording(whole.signal[rows], whole.sfreq, names)


class Replay:
    """The streams ``name`` and ``name-markers``. Timestamps keep the recorded spacing, whatever the speed.

    ``contact`` holds the other sensors, as ``read_for_replay`` gives them.
    """

    def __init__(self, recording: Recording, name: str, contact: Recording | None = None) -> None:
        channels = [Channel(label, "AUX" if label in recording.eog else "EEG") for label in recording.channels]
        channels += [Channel(label, "Misc", "") for label in (contact.channels if contact else ())]
        self._recording, self._signals = recording, [part.signal for part in (recording, contact) if part]
        self._markers = text_outlet(f"{name}-markers")  # First, so that whoever finds the EEG finds these too.
        self._eeg = eeg_outlet(StreamLayout(name=name, sfreq=recording.sfreq, channels=tuple(channels)))
        self._origin, self.sent = -math.inf, 0

    def wait_for_reader(self, seconds: float, stop: threading.Event) -> None:
        deadline = now() + seconds
        while not self._eeg.have_consumers() and now() < deadline and not stop.wait(POLL_SECONDS):
            pass
        if seconds and self._eeg.have_consumers():
            self._markers.wait_for_consumers(0.5)

    def play(self, speed: float, stop: threading.Event) -> None:
        """Send it once through. Another call follows on after a gap."""
        recording, speed = self._recording, min(speed, TOP_SPEED)
        gap, rate = math.ceil(GAP_SECONDS * recording.sfreq), recording.sfreq
        places = np.arange(recording.n_times)
        places += gap * np.searchsorted(sorted(recording.breaks), places, side="right")
        # A marker of a ready-cut trial may lie outside the samples. It goes out with the nearest.
        due = [min(max(sample, 0), recording.n_times - 1) for sample, _ in recording.markers]
        began, first = now(), 0
        origin = max(began, self._origin)
        while first < recording.n_times and not stop.is_set():
            last = int(np.searchsorted(places, (now() - began) * speed * rate, side="right"))
            if last == first:
                time.sleep(TICK_SECONDS)
                continue
            last = min(last, first + math.ceil(rate))
            for index in range(bisect_left(due, first), bisect_left(due, last)):
                sample, text = recording.markers[index]
                self._markers.push_sample([text], origin + (places[due[index]] + sample - due[index]) / rate)
            values = np.vstack([signal[:, first:last] for signal in self._signals])
            self._eeg.push_chunk(values.T, (origin + places[first:last] / rate).tolist())
            self.sent, first = self.sent + last - first, last
            time.sleep(min(TICK_SECONDS, 0.5 / speed))
        self._origin = origin + (places[-1] + 1 + gap) / rate
        stop.wait(GAP_SECONDS / speed)

    def close(self, linger: float, stop: threading.Event) -> None:
        """Stay until the readers have gone, or for ``linger`` seconds: LSL drops what they have not yet taken."""
        deadline = now() + linger
        while self._eeg.have_consumers() and now() < deadline and not stop.wait(POLL_SECONDS):
            pass
        del self._eeg, self._markers
