"""The monitor's side of the page. The page asks for each picture, so a hidden or slow one costs nothing."""

import math
import threading
import time
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from mibci.errors import InputError, check_choice, check_number
from mibci.models.frozen.model import FrozenModel
from mibci.online.health import SILENCES, WAITING, WATCHDOG_SECONDS, Health
from mibci.online.live.loop import Message
from mibci.online.lsl.inlet import Chunk, Notice
from mibci.online.lsl.layout import StreamLayout
from mibci.online.monitor.painter import Painter
from mibci.online.monitor.scope import HELD_SECONDS, TRACE_SECONDS, Scope
from mibci.online.pages import PageServer
from mibci.online.stimulus.stage import Stage
from mibci.online.vetoes import tally
from mibci.realtime.policy import STEP, Policy

FIRST_CHANNELS, LISTED = 8, 8
PULSE_SECONDS = 0.1
_TELLING = ("C3", "Cz", "C4", "CP3", "CP4", "O1", "Oz", "O2")
# After these, the last decision says nothing of the present.
_BREAKS = (*SILENCES, "gap", "nan", "frozen", "overflow", "undecodable")


class Monitor:
    """Serves the page of the live signal and the decisions, until it is closed.

    The page is told the state ten times a second, and shows nothing as live without that pulse.

    Parameters
    ----------
    model : FrozenModel
    policy : Policy
    cautions : sequence of str
        The bundle's.
    port : int
        0 takes a free one.
    health : Health, optional
        Its trouble is the page's alarm.
    step : float, default=0.5
        Seconds between decisions.
    stage : Stage, optional
        The page can stop its flicker.
    """

    def __init__(
        self,
        model: FrozenModel,
        policy: Policy,
        cautions: Sequence[str],
        port: int,
        health: Health | None = None,
        step: float = STEP,
        stage: Stage | None = None,
    ) -> None:
        self._model, self._health, self._step = model, health or Health(), step
        self._stage = stage if stage and stage.stimulus.kind != "none" else None
        self._scope: Scope | None = None
        self._decision: tuple[Message | None, float] = None, -math.inf
        self._sampled_at, self._vetoed = -math.inf, Counter[str]()
        self._recent: dict[str, list[Message]] = {"commands": [], "statuses": []}
        self._sent = dict(self._recent)
        self._top = max(model.stimulus_frequencies.values(), default=0)
        self._painter, self._closed = Painter(), threading.Event()
        self._server = PageServer(Path(__file__).with_name("page"), {"view": self._view, "halt": self._halt}, port)
        self.url = self._server.url
        targets = [{"name": name, "hertz": hertz} for name, hertz in model.stimulus_frequencies.items()]
        about = {"classes": model.classes, "policy": str(policy), "cautions": list(cautions), "targets": targets}
        self._server.publish("model", about, keep=True)
        self._heart = threading.Thread(target=self._beat, daemon=True)
        self._heart.start()

    def begin(self, layout: StreamLayout) -> None:
        self._scope = Scope(layout, self._top)
        used = [layout.labels[row] for row in self._model.rows(layout.labels, layout.name)]
        first = sorted(used, key=lambda name: name not in _TELLING)[:FIRST_CHANNELS]
        about = {"name": layout.name, "sfreq": layout.sfreq, "channels": list(self._scope.electrodes), "first": first}
        scales = {"band": self._scope.band, "seconds": TRACE_SECONDS, "window": min(self._model.seconds, HELD_SECONDS)}
        self._server.publish("stream", about | scales, keep=True)

    def received(self, item: Chunk | Notice) -> None:
        assert self._scope is not None
        if isinstance(item, Chunk):
            self._scope.add(item.values)
            self._sampled_at = time.monotonic()
        elif item.broken:
            self._scope.interrupt()
            self._sampled_at = -math.inf

    def said(self, message: Message) -> None:
        """Only keep it for the next pulse, since the decoder waits for this."""
        if message["event"] == "decision":
            self._decision = message, time.monotonic()
            if veto := message.get("veto"):
                self._vetoed[veto["cause"]] += 1
        elif message["status"] in _BREAKS:
            self._decision = self._decision[0], -math.inf
        if message["event"] == "status" or message["command"] is not None:
            kind = "statuses" if message["event"] == "status" else "commands"
            self._recent[kind] = [message, *self._recent[kind][: LISTED - 1]]

    def close(self) -> None:
        self._closed.set()
        self._heart.join()
        self._server.close()
        self._painter.close()

    def _beat(self) -> None:
        last = False
        while not last:
            last, pulse = self._closed.wait(PULSE_SECONDS), self._pulse()
            for kind, messages in list(self._recent.items()):
                if messages is not self._sent[kind]:
                    self._sent[kind] = messages
                    self._server.publish(kind, messages, keep=True)
            self._server.publish("pulse", pulse)

    def _pulse(self) -> dict[str, Any]:
        (decision, decided_at), trouble = self._decision, self._health.trouble
        now, patience, stage = time.monotonic(), self._health.patience, self._stage
        return {
            "trouble": trouble,
            "waiting": trouble == WAITING,
            "flowing": now - self._sampled_at < patience,
            "decision": decision,
            "current": now - decided_at < self._step + patience,
            "vetoed": f"Vetoed windows: {tally(self._vetoed)}" if self._vetoed else "",
            "flicker": stage and ("on" if stage.present.lit else "waiting" if stage.running else "off"),
            "watchdog": WATCHDOG_SECONDS,
        }

    def _halt(self, _: Any) -> None:
        if self._stage:
            self._stage.halt()

    def _view(self, asked: Any) -> bytes | None:
        if self._scope is None:
            return None
        if not isinstance(asked, dict) or not isinstance(asked.get("channels"), list):
            raise InputError("Send an object with a list of channels, and the spectrum's seconds.")
        names = dict.fromkeys(check_choice("channel", name, self._scope.electrodes) for name in asked["channels"])
        seconds = check_number("seconds", asked.get("seconds"), 0.5, HELD_SECONDS)
        return self._painter.view(self._scope, self._top, list(names), seconds)
