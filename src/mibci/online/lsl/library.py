"""Loading liblsl, which pylsl's wheel carries."""

import os
import re
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType

from mibci.errors import InputError, import_extra


@cache
def pylsl() -> ModuleType:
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
