"""The serial driver of the LED controller, whose sketch is in ``mibci_leds/``."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from mibci.errors import InputError, import_extra
from mibci.online.stimulus.flicker import Flicker, microseconds

SKETCH = Path(__file__).with_name("mibci_leds") / "mibci_leds.ino"
BAUD, GREETING = 9600, "MIBCI 1"
ANSWER_SECONDS, ATTEMPTS = 0.5, 3
# Opening the port resets a Nano, and its boot loader then takes up to two seconds.
GREETINGS = 10
# The sketch goes dark after two seconds without a line.
PING_SECONDS = 0.4


class ControllerError(OSError):
    """The controller stopped answering, or refused a line."""


class Leds:
    """Sends a line, and waits until the controller has echoed it. Every line is safe to send twice."""

    def __init__(self, line: Any) -> None:
        self._line = line
        self._turn = threading.RLock()
        self._flickering = False
        self.fault: ControllerError | None = None

    def greet(self) -> None:
        self._send(GREETING, GREETINGS)

    def start(self, flickers: Sequence[Flicker]) -> None:
        with self._turn:
            for number, flicker in enumerate(flickers, 1):
                self._send("SET {} {} {}".format(number, *microseconds(flicker)))
            self._send("START")
            self._flickering = True

    def red(self, target: int | None) -> None:
        """Light the red LED of one target, counted from 0, or of none."""
        self._send(f"RED {0 if target is None else target + 1}")

    def stop(self) -> None:
        with self._turn:
            self._flickering = False
            self._send("STOP")

    def keep_alive(self, until: threading.Event, well: Callable[[], bool] = lambda: True) -> None:
        """Feed the sketch's watchdog while all is ``well``. A failure is left in ``fault``, and ends the feeding."""
        try:
            while not until.wait(PING_SECONDS):
                with self._turn:
                    if self._flickering and well():
                        self._send("PING")
        except ControllerError as error:
            self.fault = error

    def _send(self, text: str, attempts: int | None = None) -> None:
        with self._turn:
            try:
                for _ in range(attempts or ATTEMPTS):
                    if (answer := self._exchange(text)) == f"OK {text}":
                        return
            except OSError as error:
                raise ControllerError(f"The LED controller on {self._line.port} was disconnected ({error}).") from error
        if answer == "ERR dark":
            raise ControllerError(f"The LED controller on {self._line.port} went dark: it was reset, or left waiting.")
        heard = f"answered {answer!r} to" if answer else "did not answer"
        raise ControllerError(f"The LED controller on {self._line.port} {heard} {text!r}.")

    def _exchange(self, text: str) -> str:
        """The last answer. Late echoes of earlier lines are passed over."""
        self._line.write(f"{text}\n".encode())
        answer, deadline = "", time.monotonic() + ANSWER_SECONDS
        while answer != f"OK {text}" and not answer.startswith("ERR") and time.monotonic() < deadline:
            answer = self._line.read_until(size=80).decode("ascii", "replace").strip() or answer
        return answer


@contextmanager
def connected(port: str, well: Callable[[], bool] = lambda: True) -> Iterator[Leds]:
    """The controller on a serial port. It is dark at the start, and is made dark however the block ends.

    It is pinged only while ``well()``, so it goes dark by itself even if nobody is left to tell it to.
    """
    serial = import_extra("serial", "online")
    try:
        line = serial.Serial(port, BAUD, timeout=ANSWER_SECONDS, write_timeout=ANSWER_SECONDS, exclusive=True)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--serial {port} cannot be opened: {error}\nName the controller's port, such as /dev/ttyUSB0 or COM3, and "
            "close other programs that use it. python -m serial.tools.list_ports lists the ports."
        ) from error
    with line:
        leds, ended = Leds(line), threading.Event()
        try:
            leds.greet()
            leds.stop()
        except ControllerError as error:
            raise InputError(f"{error}\nCheck the port, and upload this sketch to the board: {SKETCH}") from error
        heart = threading.Thread(target=leds.keep_alive, args=(ended, well), daemon=True)
        heart.start()
        try:
            yield leds
        finally:
            ended.set()
            with suppress(ControllerError):  # Without pings, the watchdog does it.
                leds.stop()
            heart.join()
