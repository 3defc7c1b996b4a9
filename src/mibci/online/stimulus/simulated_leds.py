"""A simulated LED controller on a pseudo-terminal. A test holds its answers and lights to those of the sketch."""

import os
import re
import select
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from mibci.errors import InputError

TARGETS, WATCHDOG_US, SHORTEST_US, LONGEST_US = 4, 2_000_000, 10_000, 1_000_000


class SimulatedController:
    """The sketch's state. Times are in microseconds.

    Attributes
    ----------
    timing : dict of int to (int, int)
        Each target's period and time lit.
    flickering : bool
    red : int
        The red LED that is lit, counted from 1, or 0.
    """

    def __init__(self) -> None:
        self.timing: dict[int, tuple[int, int]] = {}
        self.flickering, self.red = False, 0
        self._heard = 0

    def tick(self, now: int) -> None:
        if now - self._heard > WATCHDOG_US:
            self.flickering, self.red = False, 0

    def answer(self, line: str, now: int) -> str:
        self.tick(now)
        if refusal := self._obey(line):
            return f"ERR {refusal}"
        self._heard = now
        return f"OK {line}"

    def _obey(self, line: str) -> str | None:
        word, *numbers = line.split(" ") if re.fullmatch(r"[A-Z]+( [0-9]{1,7})*", line) else [""]
        match (word, *map(int, numbers)):
            case ("MIBCI", int(version)):
                return None if version == 1 else "version"
            case ("PING",):
                return None if self.flickering else "dark"
            case ("STOP",):
                self.flickering, self.red = False, 0
            case ("RED", int(number)) if number <= TARGETS:
                self.red = number
            case ("SET", int(number), int(period), int(lit)) if _in_range(number, period, lit):
                self.timing[number] = (period, lit)
            case ("RED", _) | ("SET", _, _, _):
                return "range"
            case ("START",):
                self.flickering = len(self.timing) == TARGETS
                return None if self.flickering else "unset"
            case _:
                return "unknown"
        return None


def _in_range(number: int, period: int, lit: int) -> bool:
    return 1 <= number <= TARGETS and SHORTEST_US <= period <= LONGEST_US and 1 <= lit < period


@contextmanager
def on_terminal(controller: SimulatedController) -> Iterator[str]:
    """Run ``controller`` behind a pseudo-terminal, and yield the name of the port."""
    if not hasattr(os, "openpty"):
        raise InputError("The simulated LED controller needs a pseudo-terminal.\nRun it on Linux or macOS.")
    device, port = os.openpty()
    ended = threading.Event()
    thread = threading.Thread(target=_serve, args=(controller, device, ended), daemon=True)
    thread.start()
    try:
        yield os.ttyname(port)
    finally:
        ended.set()
        thread.join()
        os.close(device)
        os.close(port)


def _serve(controller: SimulatedController, device: int, ended: threading.Event) -> None:
    unfinished = b""
    while not ended.is_set():
        readable, _, _ = select.select([device], [], [], 0.05)
        now = time.monotonic_ns() // 1000
        controller.tick(now)
        if readable:
            *lines, unfinished = (unfinished + os.read(device, 256).replace(b"\r", b"")).split(b"\n")
            for line in lines:
                answer = controller.answer(line.decode("latin-1"), now)
                os.write(device, f"{answer}\r\n".encode("latin-1"))
