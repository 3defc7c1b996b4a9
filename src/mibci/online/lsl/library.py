"""The LSL library, its clock, and the streams that mibci publishes."""

import os
import re
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from mibci.errors import InputError, import_extra
from mibci.online.lsl.layout import StreamLayout


@cache
def pylsl() -> ModuleType:
    """The pylsl module. Raises InputError if it or liblsl is missing."""
    try:
        return import_extra("pylsl", "online")
    except RuntimeError as error:
        raise InputError(
            "pylsl cannot load liblsl, which its wheel lacks on some systems.\n"
            "Run conda install -c conda-forge liblsl, or set PYLSL_LIB to the library's file."
        ) from error


def now() -> float:
    """This machine's LSL clock, in seconds."""
    return pylsl().local_clock()


def log_errors_only() -> None:
    """Keep the user's LSL settings, but spare them its start-up log unless they set a level. Call it before any use."""
    places = [os.environ.get("LSLAPICFG"), "lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg"]
    found = next((path for place in places if place and (path := Path(place).expanduser()).is_file()), None)
    with suppress(OSError, UnicodeError, NotImplementedError):
        settings = found.read_text("utf-8") if found else ""
        if not re.search(r"^\s*\[log\]", settings, re.MULTILINE):
            pylsl().set_config_content(f"{settings}\n[log]\nlevel = -3\n")


def check_name(name: str) -> str:
    """The name for a stream, unless it is empty."""
    if not name.strip():
        raise InputError("A stream's name cannot be empty.\nGive one with --name.")
    return name


def text_outlet(name: str, kind: str = "Markers") -> Any:
    """A pylsl outlet of one string at a time: ``push_sample([text], stamp)``."""
    return pylsl().StreamOutlet(_info(name, kind, 1, 0.0, "string"))


def eeg_outlet(layout: StreamLayout) -> Any:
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
