"""From received samples to decisions and commands. It knows neither LSL nor threads."""

import math
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from mibci.models.policy import Policy
from mibci.models.portable import Model
from mibci.models.sliding import SlidingDecoder, Window
from mibci.online.live.inbox import Discarded, Inbox, Samples
from mibci.online.live.screening import Screen, SenderLag
from mibci.online.lsl.inlet import Notice
from mibci.online.lsl.layout import Layout

Message = dict[str, Any]
# The share of max_lag for which a window may wait, once there is a newer one.
PATIENCE = 0.25
SKIP_NOTICE_SECONDS = 5.0


class Loop:
    """Time is counted in samples, so the same samples give the same decisions however fast they come.

    max_lag: the age in seconds beyond which a window gives no command. With ``inf``, none is ever skipped.
    emit: takes each message, as docs/live.md lists them. clock: that of the chunks' arrivals.
    duration: the seconds of signal after which it is ``finished``. amplitude: of the training data, in µV.
    """

    def __init__(
        self,
        model: Model,
        policy: Policy,
        layout: Layout,
        emit: Callable[[Message], None],
        clock: Callable[[], float],
        step: float,
        max_lag: float,
        duration: float = math.inf,
        amplitude: float | None = None,
    ) -> None:
        self._sfreq, self._emit, self._clock, self._max_lag = layout.sfreq, emit, clock, max_lag
        self._decoder = SlidingDecoder(model, model.channels, layout.sfreq, step, f"The stream {layout.name}")
        self._rows = model.rows(layout.labels, f"The stream {layout.name}", "Name all its channels with --channels")
        self._commander = policy.start(model.classes)
        self._screen = Screen(model.channels, layout.sfreq, model.seconds, amplitude)
        self._lag = SenderLag(2 * max_lag)
        self.inbox, self.counts = Inbox(layout.sfreq, max_lag), Counter[str]()
        self._seen, self._limit = 0, duration * layout.sfreq
        self._decided_at, self._said_skipping, self._failing = 0, -math.inf, False
        _warm_up(SlidingDecoder(model, model.channels, layout.sfreq, step, layout.name))

    @property
    def finished(self) -> bool:
        return self._seen + 0.5 > self._limit

    def advance(self, timeout: float = 0.0) -> None:
        """Deal with all that is in the inbox."""
        for item in self.inbox.take(timeout):
            if self.finished:
                return
            if isinstance(item, Samples):
                self._decode(item)
            elif isinstance(item, Discarded):
                self._seen += item.n_samples
                self._decoder.skip(item.n_samples)
                message = f"The decoder was held up, and left out {item.n_samples} samples."
                self.notify(Notice("overflow", message, True))
            else:
                self.notify(item)

    def notify(self, notice: Notice, end: int | None = None) -> None:
        """end: of the window that it is about. Other notices are about the newest sample."""
        if notice.broken:
            self._decoder.reset()
            self._screen.restart()
            self._lag.restart()
        time = (self._seen if end is None else end) / self._sfreq
        self._emit({"event": "status", "time": time, "status": notice.status, "message": notice.message})

    def _decode(self, samples: Samples) -> None:
        first, count = self._seen, round(min(len(samples.stamps), self._limit - self._seen))
        if not count:
            self._limit = self._seen
            return
        x, notices = self._screen.check(samples.values[self._rows, :count], samples.stamps[:count])
        for notice in notices:
            self.notify(notice)
        self._seen += count
        for ends in self._decoder.feed(x):
            for end in ends:
                stamp, arrival, due = (float(times[end - first - 1]) for times in samples[1:])
                if self._worth_decoding(end, arrival, due) and (window := self._window(end)):
                    self._decide(window, stamp, arrival, due)
        # By the newest sample, as LSL dates the others backwards from it, however fast the sender runs.
        for notice in self._lag.check(samples.arrivals[-1] - samples.stamps[-1]):
            self.notify(notice)
        # The last window may have come before the bad samples, and then they are not yet behind us.
        if self._screen.bad and self._decided_at > first and np.isfinite(x[:, self._decided_at - first :]).all():
            self.notify(Notice("recovered", f"The signal is good again, after {self._screen.bad} bad samples."))
            self._screen.clear()

    def _worth_decoding(self, end: int, arrival: float, due: float) -> bool:
        now = self._clock()
        overtaken = min(self.inbox.received, self._limit) >= end + self._decoder.step
        if now - due <= self._max_lag and not (overtaken and now - arrival > PATIENCE * self._max_lag):
            return True
        self.counts["skipped"] += 1
        cause = "Samples came late" if arrival - due > now - arrival else "The decoder is slower than the stream"
        self._say_skipping(f"{cause}, so windows are skipped: {self.counts['skipped']} so far.", end)
        return False

    def _say_skipping(self, message: str, end: int) -> None:
        if self._clock() - self._said_skipping >= SKIP_NOTICE_SECONDS:
            self._said_skipping = self._clock()
            self.notify(Notice("skipping", message), end)

    def _window(self, end: int) -> Window | None:
        try:
            with np.errstate(all="ignore"):
                (window,) = self._decoder.decode([end])
            if not np.isfinite(window.probabilities).all():
                raise ValueError("its probabilities are not numbers")
        except ValueError as error:  # A wild signal, as from a loose electrode, can overflow or be singular.
            self._commander.reset()
            if not self._failing:
                cause = str(error).partition("\n")[0]
                self.notify(Notice("undecodable", f"A window cannot be decoded: {cause}"), end)
            self._failing = True
            return None
        self._failing = False
        return window

    def _decide(self, window: Window, stamp: float, arrival: float, due: float) -> None:
        now, time = self._clock(), window.end / self._sfreq
        apart = window.end - self._decided_at > self._decoder.step + 1 + self._max_lag * self._sfreq
        if window.fresh or apart:
            self._commander.reset()
        stale, self._decided_at = now - due > self._max_lag, window.end
        label, confidence, command = self._commander.update(window.probabilities * (not stale), time)
        self.counts.update(decisions=1, commands=command is not None)
        self._emit(
            {
                "event": "decision",
                "time": time,
                "onset": (window.end - self._decoder.length) / self._sfreq,
                "label": label,
                "confidence": confidence,
                "command": command,
                "probabilities": dict(zip(self._commander.classes, window.probabilities.tolist(), strict=True)),
                "stale": stale,
                "timestamp": stamp,
                "latency_ms": round(1000 * (now - arrival), 3),
            }
        )
        if stale:
            message = f"A decision was {now - due:.2g} s old, over --max-lag, so it counts as no-control."
            self._say_skipping(message, window.end)


def _warm_up(decoder: SlidingDecoder) -> None:
    """A model's first window of a new shape is slow, and should not be a real one."""
    decoder.push(10 * np.random.default_rng(0).standard_normal((len(decoder.rows), decoder.length)))
