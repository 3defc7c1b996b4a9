"""Where the loop's messages go: LSL streams, and JSON lines."""

import json
import sys
import time

from mibci.console import say
from mibci.online.live.loop import Message
from mibci.online.lsl.library import check_name, text_outlet

LINGER_SECONDS = 0.3


class Publisher:
    """``<name>-decisions`` carries every message as JSON, and ``<name>-commands`` only each command's class."""

    def __init__(self, name: str) -> None:
        check_name(name)
        # Neither has the type Markers, or a recording would take the decoder's answers for the cues.
        self._all = text_outlet(f"{name}-decisions", "Decisions")
        self._commands = text_outlet(f"{name}-commands", "Commands")
        self._one_screen = sys.stdout.isatty() and sys.stderr.isatty()

    def __call__(self, message: Message) -> None:
        line = json.dumps(message, allow_nan=False)
        if message.get("command") is not None:
            self._commands.push_sample([message["command"]])
        self._all.push_sample([line])
        print(line, flush=True)
        if message["event"] == "status" and not self._one_screen:
            say(message["message"])

    def close(self) -> None:
        """LSL drops what is unsent or unread when an outlet goes."""
        if self._all.have_consumers() or self._commands.have_consumers():
            time.sleep(LINGER_SECONDS)
        del self._all, self._commands
