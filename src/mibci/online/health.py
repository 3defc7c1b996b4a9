"""Whether all is well with a live session. The pages and the LEDs follow it."""

import math
import time

WAITING, HELD_UP, FLAT = "Waiting for EEG", "mibci is held up", "Flat signal: waiting for EEG"
# For each status of a stream after which no samples come.
SILENCES = {status: f"Stream {status}: waiting for EEG" for status in ("stalled", "lost", "changed")}
# A page shows nothing as live once mibci has been silent for this long, and mibci then ends a silent page's flicker.
WATCHDOG_SECONDS = 2.0


class Health:
    """The last word of the thread that works on the samples. Good news expires, so a thread that hangs is trouble.

    Parameters
    ----------
    patience : float, default=inf
        The seconds for which good news holds.
    trouble : str, default=""
        What is wrong until the first report.

    Attributes
    ----------
    failure : str
        Trouble that no report ends.
    """

    def __init__(self, patience: float = math.inf, trouble: str = "") -> None:
        self.patience, self.failure = patience, ""
        self.report(trouble)

    @classmethod
    def of_stream(cls, stall: float) -> "Health":
        """It waits for EEG. Good news outlasts the ``stall`` seconds, so that a stall is called by its name."""
        return cls(stall + 0.5, WAITING)

    def report(self, trouble: str = "") -> None:
        """Say what is wrong now, or without words that all is well."""
        self._last = trouble, time.monotonic()

    @property
    def trouble(self) -> str:
        """What is wrong, in a few words. It is empty only if all was well just now."""
        words, said = self._last
        return self.failure or words or (HELD_UP if time.monotonic() - said > self.patience else "")
