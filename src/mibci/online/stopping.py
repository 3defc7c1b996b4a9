"""Ending a live command between two steps of its work, and never in the middle of one."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


@contextmanager
def stop_on_signals() -> Iterator[threading.Event]:
    """An event that Ctrl-C, SIGTERM and a closed terminal set. Another a second later raises KeyboardInterrupt."""
    stop, times = threading.Event(), list[float]()

    def handle(*_: object) -> None:
        times.append(time.monotonic())
        # A supervisor such as timeout signals the process and then its group, which is not impatience.
        if times[-1] - times[0] > 1:
            raise KeyboardInterrupt
        # The interrupted thread may hold the event's lock, so another must set it.
        threading.Thread(target=stop.set).start()

    mine = _SIGNALS if threading.current_thread() is threading.main_thread() else []
    # Under nohup, a closed terminal is meant to change nothing.
    mine = [number for number in mine if number.name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN]
    before = {number: signal.signal(number, handle) for number in mine}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
