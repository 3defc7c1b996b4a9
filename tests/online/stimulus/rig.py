"""A simulated controller that a test can watch, a steady display, and a command that runs beside a browser."""

import re
from concurrent.futures import Future
from threading import Thread

from online.loopback import PATIENCE, wait_until

from mibci.cli.main import main
from mibci.online.stimulus import leds, simulated_leds, stage

# A busy machine misses frames. With this, the page sees a 60 Hz display that misses none.
STEADY_DISPLAY = """{
  const real = requestAnimationFrame;
  let frame = 0;
  window.requestAnimationFrame = (draw) => real(() => draw(frame++ * 1000 / 60));
}"""


class Watched(simulated_leds.SimulatedController):
    """Keeps the lines that it is sent, and gives the answers in ``instead`` before it gives its own."""

    def __init__(self, *instead):
        super().__init__()
        self.instead, self.lines = list(instead), []

    def answer(self, line, now):
        self.lines.append(line)
        return self.instead.pop(0) if self.instead else super().answer(line, now)


def be_patient(monkeypatch):
    """A busy machine must trip no watchdog, so what goes dark in such a test was told to."""
    monkeypatch.setattr(simulated_leds, "WATCHDOG_US", 10e6 * PATIENCE)
    monkeypatch.setattr(stage, "WATCHDOG_SECONDS", 10 * PATIENCE)
    monkeypatch.setattr(leds, "ATTEMPTS", 30)


def in_background(capsys, *arguments):
    """Start mibci on a thread. Returns its page's address and its future exit status."""
    status, said = Future(), []
    Thread(target=lambda: status.set_result(main([*map(str, arguments)])), daemon=True).start()

    def address():
        said.append(capsys.readouterr().err)
        assert not status.done(), "".join(said)
        return re.search(r"http://127\.0\.0\.1:\d+/", "".join(said))

    return wait_until(address)[0], status
