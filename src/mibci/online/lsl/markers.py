"""Reading every marker stream in sight, as they come and go."""

from contextlib import suppress
from typing import Any, NamedTuple

from mibci.data.readers.xdf import MARKER_TYPES
from mibci.online.lsl.library import pylsl

ANSWER_SECONDS = 2.0


class Mark(NamedTuple):
    """stamp: with LSL's correction for the sender's clock."""

    text: str
    stamp: float
    stream: str


class MarkerInlets:
    """Connecting takes a while, so keep it off the thread that reads the EEG. streams: those to connect to at once."""

    def __init__(self, streams: list[Any]) -> None:
        self._inlets: dict[str, tuple[str, Any]] = {}
        self._resolver = pylsl().ContinuousResolver(forget_after=2.0)
        self._connect(streams)

    def pull(self) -> list[Mark]:
        self._connect(self._resolver.results())
        marks = []
        for uid, (name, inlet) in list(self._inlets.items()):
            try:
                correction = inlet.time_correction(ANSWER_SECONDS)
                values, stamps = inlet.pull_chunk()
            except pylsl().util.TimeoutError:
                continue
            except pylsl().util.LostError:
                del self._inlets[uid]
                continue
            marks += [Mark(_text(row[0]), stamp + correction, name) for row, stamp in zip(values, stamps, strict=True)]
        return marks

    def _connect(self, streams: list[Any]) -> None:
        for info in streams:
            if info.uid() not in self._inlets and MARKER_TYPES.search(info.type()) and not info.nominal_srate():
                inlet = pylsl().StreamInlet(info, recover=False, as_numpy=True)
                with suppress(RuntimeError):  # It has gone again, or is tried again at the next pull.
                    inlet.open_stream(ANSWER_SECONDS)
                    self._inlets[info.uid()] = info.name(), inlet


def _text(value: Any) -> str:
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else f"{value:.12g}"
