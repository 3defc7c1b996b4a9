"""Publishing streams."""

from typing import Any

from mibci.errors import InputError
from mibci.online.lsl.layout import Layout
from mibci.online.lsl.library import pylsl


def check_name(name: str) -> str:
    if not name.strip():
        raise InputError("A stream's name cannot be empty.\nGive one with --name.")
    return name


def text_outlet(name: str, kind: str = "Markers") -> Any:
    """A pylsl outlet of one string at a time: ``push_sample([text], stamp)``."""
    return pylsl().StreamOutlet(_info(name, kind, 1, 0.0, "string"))


def eeg_outlet(layout: Layout) -> Any:
    """A pylsl outlet: ``push_chunk(values.T, stamps)``."""
    info = _info(layout.name, "EEG", len(layout.channels), layout.sfreq, "double64")
    channels = info.desc().append_child("channels")
    for channel in layout.channels:
        node = channels.append_child("channel")
        for tag, text in channel._asdict().items():
            node.append_child_value(tag, text)
    return pylsl().StreamOutlet(info)


def _info(name: str, kind: str, count: int, sfreq: float, form: str) -> Any:
    return pylsl().StreamInfo(check_name(name), kind, count, sfreq, form, f"mibci:{name}")
