"""The threads that take in a stream, so that recording goes on however slow the decoder is."""

import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Self

from mibci.online.lsl.inlet import MOST_SAMPLES, Chunk, EegInlet, MarkerInlets, Notice
from mibci.online.lsl.recorder import Recorder

POLL_SECONDS = 0.05
Listener = Callable[[Chunk | Notice], None]


class Receiver:
    """Hands all that comes to each listener, and to the recorder together with the markers in sight.

    A recording that fails, as on a full disk, ends with a notice and sets ``unrecorded``; the listeners go on.
    """

    def __init__(self, inlet: EegInlet, listeners: Sequence[Listener], recorder: Recorder | None = None) -> None:
        self._inlet, self._listeners, self._recorder = inlet, listeners, recorder
        self._stop, self.unrecorded = threading.Event(), False
        self._error: Exception | None = None
        # Markers are connected first, since a sender may start as soon as its EEG has a reader.
        self._markers = MarkerInlets(inlet.others) if recorder else None
        jobs = [self._read_eeg, self._read_markers] if recorder else [self._read_eeg]
        self._threads = [threading.Thread(target=self._guarded, args=(job,), daemon=True) for job in jobs]

    def __enter__(self) -> Self:
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        for thread in self._threads:
            thread.join()
        self._inlet.close()
        if self._recorder:
            with suppress(OSError):  # Only what a failed write left over, which has been reported.
                self._recorder.close()

    def check(self) -> None:
        """Raise what ended one of the threads."""
        if self._error:
            raise self._error

    def _guarded(self, job: Callable[[], None]) -> None:
        try:
            job()
        except Exception as error:
            self._error = error

    def _read_eeg(self) -> None:
        while True:
            last = self._stop.is_set()
            items = self._inlet.pull(0.0 if last else POLL_SECONDS)
            for item in items:
                self._hand_on(item)
            for item in items:
                if isinstance(item, Chunk):
                    self._record(Recorder.samples, item.values, item.stamps)
                elif item.loses_samples:
                    self._record(Recorder.gap)
            if last and sum(len(item.stamps) for item in items if isinstance(item, Chunk)) < MOST_SAMPLES:
                return

    def _read_markers(self) -> None:
        assert self._markers is not None
        last = False
        while not last:
            last = self._stop.wait(POLL_SECONDS)
            for text, stamp, stream in self._markers.pull():
                self._record(Recorder.marker, text, self._inlet.time.marker(stamp), stream)

    def _hand_on(self, item: Chunk | Notice) -> None:
        for listener in self._listeners:
            listener(item)

    def _record(self, write: Callable[..., None], *content: object) -> None:
        if self._recorder is None or self.unrecorded:
            return
        try:
            write(self._recorder, *content)
        except OSError as error:
            self.unrecorded, path = True, self._recorder.path
            message = f"Recording has ended: {error.strerror}. {path} keeps what came before."
            self._hand_on(Notice("unrecorded", message))
