"""From received samples to decisions and commands. It knows neither LSL nor threads."""

import math
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from mibci.models.frozen.model import FrozenModel
from mibci.online.health import FLAT, SILENCES, Health
from mibci.online.live.inbox import Discarded, Inbox, Samples
from mibci.online.live.screening import Screen, SenderLag
from mibci.online.lsl.inlet import Notice
from mibci.online.lsl.layout import StreamLayout
from mibci.online.vetoes import SHORTEST_SECONDS, Veto, Vetoes
from mibci.realtime.policy import Decision, Policy
from mibci.realtime.sliding import SlidingDecoder, Window

Message = dict[str, Any]
# The share of max_lag for which a window may wait, once there is a newer one.
PATIENCE = 0.25
SKIP_NOTICE_SECONDS = 5.0
TOO_LATE, UNDECODABLE = "Too late", "Cannot decode"


class Loop:
    """Turns the samples in its inbox into decisions and commands.

    Time is counted in samples, so the same samples give the same decisions however fast they come.

    Parameters
    ----------
    model : FrozenModel
    policy : Policy
    layout : StreamLayout
    emit : callable
        Takes each message, as docs/live.md lists them.
    clock : callable
        That of the chunks' arrivals, in seconds.
    step : float
        Seconds between windows.
    max_lag : float
        The age in seconds beyond which a window gives no command. With ``inf``, none is ever skipped.
    duration : float, default=inf
        The seconds of signal after which it is ``finished``.
    amplitude : float, optional
        Of the training data, in µV.
    health : Health, optional
        Is told whenever samples have been dealt with, and when they stop.
    vetoes : Vetoes, optional
        A window that they veto gives no command.

    Attributes
    ----------
    counts : Counter
        Of ``decisions``, ``commands``, ``skipped`` windows, and those vetoed for ``contact`` and for ``motion``.
    """

    def __init__(
        self,
        model: FrozenModel,
        policy: Policy,
        layout: StreamLayout,
        emit: Callable[[Message], None],
        clock: Callable[[], float],
        step: float,
        max_lag: float,
        duration: float = math.inf,
        amplitude: float | None = None,
        health: Health | None = None,
        vetoes: Vetoes | None = None,
    ) -> None:
        self._sfreq, self._emit, self._clock, self._max_lag = layout.sfreq, emit, clock, max_lag
        self._decoder = SlidingDecoder(model, model.channels, layout.sfreq, step, f"The stream {layout.name}")
        self._rows = model.rows(layout.labels, f"The stream {layout.name}", "Name all its channels with --channels")
        self._commander = policy.start(model.classes)
        self._screen = Screen(model.channels, layout.sfreq, model.seconds, amplitude)
        self._lag = SenderLag(2 * max_lag)
        self.inbox, self.counts = Inbox(layout.sfreq, max_lag), Counter[str]()
        self._seen, self._limit = 0, duration * layout.sfreq
        self._decided_at, self._said_skipping = 0, -math.inf
        self._health, self._vetoes, self._last_veto = health or Health(), vetoes, ""
        # What was wrong with the last second of samples, and with the last window.
        self._signal_trouble = self._window_trouble = ""
        self._spoilt_at, self._spoilt_by = -math.inf, ""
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
        """Emit a notice about the window that ends at sample ``end``, or else about the newest sample."""
        if notice.broken:
            self._decoder.reset()
            self._screen.restart()
            self._lag.restart()
            self._window_trouble = ""
        if notice.status in SILENCES:
            self._health.report(SILENCES[notice.status])
        elif notice.status == "unrecorded":
            self._health.failure = "Recording has failed"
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
        if self._vetoes:
            self._vetoes.add(samples.values[:, :count])
        for ends in self._decoder.feed(x):
            for end in ends:
                stamp, arrival, due = (float(times[end - first - 1]) for times in samples[1:])
                if self._worth_decoding(end, arrival, due) and (window := self._window(end)):
                    self._decide(window, stamp, arrival, due)
                self._health.report(self._signal_trouble or self._window_trouble)
        self._judge_signal(x, samples.values[self._rows, :count])
        self._health.report(self._signal_trouble or self._window_trouble)
        # By the newest sample, as LSL dates the others backwards from it, however fast the sender runs.
        for notice in self._lag.check(samples.arrivals[-1] - samples.stamps[-1]):
            self.notify(notice)
        # The last window may have come before the bad samples, and then they are not yet behind us.
        if self._screen.bad and self._decided_at > first and np.isfinite(x[:, self._decided_at - first :]).all():
            self.notify(Notice("recovered", f"The signal is good again, after {self._screen.bad} bad samples."))
            self._screen.clear()

    def _judge_signal(self, screened: np.ndarray, raw: np.ndarray) -> None:
        """Trouble lasts for a second, so that a signal which comes and goes does not flash the lights."""
        if len(spoilt := np.flatnonzero(~np.isfinite(screened).all(axis=0))):
            self._spoilt_at = self._seen - screened.shape[1] + spoilt[-1]
            self._spoilt_by = FLAT if np.isfinite(raw[:, spoilt[-1]]).all() else "NaN in the signal: waiting for EEG"
        if self._seen - self._spoilt_at <= SHORTEST_SECONDS * self._sfreq:
            self._signal_trouble = self._spoilt_by
        else:
            self._signal_trouble = veto.reason if self._vetoes and (veto := self._vetoes.check()) else ""

    def _worth_decoding(self, end: int, arrival: float, due: float) -> bool:
        now = self._clock()
        overtaken = min(self.inbox.received, self._limit) >= end + self._decoder.step
        if now - due <= self._max_lag and not (overtaken and now - arrival > PATIENCE * self._max_lag):
            return True
        self.counts["skipped"] += 1
        if now - due > self._max_lag:
            self._window_trouble = TOO_LATE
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
            if self._window_trouble != UNDECODABLE:
                cause = str(error).partition("\n")[0]
                self.notify(Notice("undecodable", f"A window cannot be decoded: {cause}"), end)
            self._window_trouble = UNDECODABLE
            return None
        return window

    def _decide(self, window: Window, stamp: float, arrival: float, due: float) -> None:
        now, time = self._clock(), window.end / self._sfreq
        apart = window.end - self._decided_at > self._decoder.step + 1 + self._max_lag * self._sfreq
        if window.fresh or apart:
            self._commander.reset()
        stale, self._decided_at = now - due > self._max_lag, window.end
        veto, self._window_trouble = self._veto(window.end), TOO_LATE if stale else ""
        if stale or veto:
            self._commander.reset()
            label, confidence, command = Decision(None, 0.0, None)
        else:
            label, confidence, command = self._commander.update(window.probabilities, time)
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
                "veto": veto and veto._asdict(),
                "timestamp": stamp,
                "latency_ms": round(1000 * (now - arrival), 3),
            }
        )
        if stale:
            message = f"A decision was {now - due:.2g} s old, over --max-lag, so it counts as no-control."
            self._say_skipping(message, window.end)

    def _veto(self, end: int) -> Veto | None:
        veto = self._vetoes.check(self._decoder.length, self._seen - end) if self._vetoes else None
        if veto:
            self.counts[veto.cause] += 1
            if veto.cause != self._last_veto:
                self.notify(Notice("vetoed", f"{veto.reason}. Each window with such samples is vetoed."), end)
        self._last_veto = veto.cause if veto else ""
        return veto


def _warm_up(decoder: SlidingDecoder) -> None:
    """A model's first window of a new shape is slow, and should not be a real one."""
    decoder.push(10 * np.random.default_rng(0).standard_normal((len(decoder.rows), decoder.length)))
