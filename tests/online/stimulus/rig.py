"""A simulated controller that a test can watch, a steady display, and a command that runs beside a browser."""

from concurrent.futures import Future
from threading import Thread

from online.loopback import PATIENCE, wait_until

from mibci.cli.main import main
from mibci.online.pages import PageServer
from mibci.online.stimulus import leds, session, simulated_leds, stage

# A busy machine misses frames. With this, the page sees a 60 Hz display that misses none. The two dark seconds in
# which a press of Start times it pass at once, and so does the second for which a stop disables Start.
STEADY_DISPLAY = """{
  const real = requestAnimationFrame;
  let frame = 0, hurried = 0;
  addEventListener("click", () => (hurried = 120), true);
  window.requestAnimationFrame = (draw) => (hurried-- > 0 ? queueMicrotask : real)(() => draw(frame++ * 1000 / 60));
  const later = setTimeout;
  window.setTimeout = (call, milliseconds) => later(call, milliseconds === 1000 ? 0 : milliseconds);
}"""
# Whether any light is on in the next 12 frames, which is more than a cycle of the slowest.
ANY_LIGHT = """async () => {
  let seen = false;
  for (let i = 0; i < 12; i++, await new Promise(requestAnimationFrame)) seen ||= !!document.querySelector(".light.on");
  return seen;
}"""


def steady_display(page):
    """It is small too, since Chromium paints every frame of flicker in software."""
    page.set_viewport_size({"width": 640, "height": 480})
    page.add_init_script(STEADY_DISPLAY)


def start(page):
    page.click("#start")
    page.wait_for_selector("#escape")


def shows(page, selector, text):
    page.locator(selector).filter(has_text=text).first.wait_for()


def port_of(url):
    return int(url.split(":")[2].strip("/"))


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
    monkeypatch.setattr(stage, "FAREWELL_SECONDS", PATIENCE)
    monkeypatch.setattr(session, "TAIL_PATIENCE", PATIENCE)
    monkeypatch.setattr(leds, "ATTEMPTS", 30)


def in_background(monkeypatch, *arguments):
    """Start mibci on a thread. Returns its page's address and its future exit status."""
    status, servers = Future(), []

    def serve(*settings):
        servers.append(PageServer(*settings))
        return servers[0]

    def run():
        try:
            status.set_result(main([*map(str, arguments)]))
        except Exception as error:
            status.set_exception(error)

    monkeypatch.setattr(stage, "PageServer", serve)
    Thread(target=run, daemon=True).start()
    wait_until(lambda: servers or status.done())
    assert servers, status.result()
    return servers[0].url, status
