"""The monitor's side of the page. The page asks for each picture, so a hidden or slow one costs nothing."""

from collections import deque
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from mibci.errors import InputError, check_choice, check_number
from mibci.models.control import Control
from mibci.models.policy import Policy
from mibci.models.portable import Model
from mibci.online.live.loop import Message
from mibci.online.lsl.inlet import Chunk, Notice
from mibci.online.lsl.layout import Layout
from mibci.online.monitor.scope import HELD_SECONDS, TRACE_SECONDS, Scope
from mibci.online.pages import PageServer

FIRST_CHANNELS, LISTED = 8, 8
_TELLING = ("C3", "Cz", "C4", "CP3", "CP4", "O1", "Oz", "O2")


class Monitor:
    def __init__(self, model: Model, policy: Policy, cautions: Sequence[str], port: int) -> None:
        self._model = model
        self._scope: Scope | None = None
        self._recent = {"commands": deque[Message](maxlen=LISTED), "statuses": deque[Message](maxlen=LISTED)}
        self._targets: list[dict[str, Any]] = [
            {"name": model.classes[label], "hertz": hertz}
            for part in model.parts
            if isinstance(part.predictor, Control)
            for label, hertz in zip(part.predictor.roles.targets, part.predictor.roles.frequencies, strict=True)
        ]
        self._server = PageServer(Path(__file__).with_name("page"), {"view": self._view}, port)
        self.url = self._server.url
        about = {"classes": model.classes, "policy": str(policy), "cautions": list(cautions), "targets": self._targets}
        self._server.publish("model", about, keep=True)

    def begin(self, layout: Layout) -> None:
        self._scope = Scope(layout, max((target["hertz"] for target in self._targets), default=0))
        used = [layout.labels[row] for row in self._model.rows(layout.labels, layout.name)]
        first = sorted(used, key=lambda name: name not in _TELLING)[:FIRST_CHANNELS]
        about = {"name": layout.name, "sfreq": layout.sfreq, "channels": list(self._scope.electrodes), "first": first}
        scales = {"band": self._scope.band, "seconds": TRACE_SECONDS, "window": min(self._model.seconds, HELD_SECONDS)}
        self._server.publish("stream", about | scales, keep=True)

    def received(self, item: Chunk | Notice) -> None:
        assert self._scope is not None
        if isinstance(item, Chunk):
            self._scope.add(item.values)
        elif item.broken:
            self._scope.interrupt()

    def said(self, message: Message) -> None:
        if message["event"] == "status" or message["command"] is not None:
            kind = "statuses" if message["event"] == "status" else "commands"
            self._recent[kind].appendleft(message)
            self._server.publish(kind, list(self._recent[kind]), keep=True)
        self._server.publish("latest", message, keep=True)

    def close(self) -> None:
        self._server.close()

    def _view(self, asked: Any) -> dict[str, Any] | None:
        if self._scope is None:
            return None
        if not isinstance(asked, dict) or not isinstance(asked.get("channels"), list):
            raise InputError("Send an object with a list of channels, and the spectrum's seconds.")
        names = dict.fromkeys(check_choice("channel", name, self._scope.electrodes) for name in asked["channels"])
        return self._scope.view(list(names), check_number("seconds", asked.get("seconds"), 0.5, HELD_SECONDS))
