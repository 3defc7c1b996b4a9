"""What the user is shown, and whether they have agreed to flicker. The page and the LEDs both follow it."""

import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from mibci.errors import InputError
from mibci.online.pages import PageServer
from mibci.online.stimulus import flicker
from mibci.online.stimulus.flicker import DIRECTIONS, Flicker
from mibci.online.stimulus.leds import ControllerError, Leds, connected
from mibci.online.stimulus.simulated_leds import SimulatedController, on_terminal

PAGE = Path(__file__).with_name("page")
SIMULATED = "simulated"
# The page and mibci each end the flicker when the other has been silent for this long.
WATCHDOG_SECONDS = 2.0
FAREWELL_SECONDS = 2.0


@dataclass(frozen=True)
class Stimulus:
    """kind: ``browser``, ``led`` or ``none``. serial: the LED controller's port, or ``simulated``."""

    kind: str
    targets: tuple[Flicker, ...] = ()
    serial: str | None = None
    mixed_frames: bool = False


@dataclass(frozen=True)
class Cue:
    """What the page says, and when it beeps, by ``time.monotonic``."""

    words: str
    starts: float
    ends: float


@dataclass(frozen=True)
class Scene:
    """lit: whether the targets flicker. red: the target whose red light is on."""

    headline: str = ""
    detail: str = ""
    lit: bool = False
    red: int | None = None
    cue: Cue | None = None
    maze: dict[str, Any] | None = None


class Stage:
    """Set ``scene`` from any thread. Nothing flickers unless it is ``running``, whatever the scene says.

    shown: the realised flicker; on a display it is known from the first Start on. simulated: a label for the page.
    frames, missed: the frames of flicker that the page drew, and those that it did not draw in time.
    """

    def __init__(self, stimulus: Stimulus, simulated: str = "") -> None:
        self.stimulus, self.scene, self.url = stimulus, Scene(), ""
        self.simulated = f"{simulated} {'The LED controller is simulated.' * (stimulus.serial == SIMULATED)}".strip()
        self.shown = tuple(map(flicker.on_leds, stimulus.targets)) if stimulus.kind == "led" else ()
        self.refresh: float | None = None
        self.frames = self.missed = 0
        self.fault: ControllerError | None = None
        self._unattended = stimulus.kind == "none"
        self._ticket: str | None = None
        self._heard, self._asked, self._ended = 0.0, False, False
        self._lock, self._told_of_end = threading.RLock(), threading.Event()

    @property
    def running(self) -> bool:
        with self._lock:
            if time.monotonic() - self._heard > WATCHDOG_SECONDS:
                self._ticket = None
            return not self._ended and (self._unattended or self._ticket is not None)

    @property
    def settings(self) -> dict[str, Any]:
        """What to keep with a recording."""
        asked = self.stimulus
        return {
            "kind": asked.kind,
            "serial": asked.serial,
            "simulated": asked.serial == SIMULATED,
            "refresh_hz": self.refresh,
            "mixed_frames": asked.mixed_frames,
            "requested": dict(zip(DIRECTIONS, map(asdict, asked.targets), strict=True)),
            "realised": dict(zip(DIRECTIONS, map(asdict, self.shown), strict=True)),
        }

    def start_without_page(self) -> None:
        """For LEDs, once the user has agreed to the warning elsewhere."""
        self._unattended = True

    def start(self, message: dict[str, Any]) -> None:
        with self._lock:
            if self.running:
                raise InputError("Another page is showing the flicker.\nUse that one, or close it first.")
            if self.stimulus.kind == "browser":
                self._fit_display(flicker.refresh_rate(message["frame_times"]))
            self._ticket, self._heard = message["ticket"], time.monotonic()

    def stop(self, message: dict[str, Any]) -> None:
        with self._lock:
            if message["ticket"] == self._ticket:
                self._ticket = None

    def state(self, message: dict[str, Any]) -> dict[str, Any]:
        """The answer to a page's regular question, which is also its sign of life."""
        with self._lock:
            now, scene, self._asked = time.monotonic(), self.scene, True
            if yours := self.running and self._ticket is not None and message["ticket"] == self._ticket:
                self._heard = now
                self.frames += message["frames"]
                self.missed += message["missed"]
            if self._ended:
                self._told_of_end.set()
            cue = scene.cue and {
                "id": scene.cue.starts,
                "words": scene.cue.words,
                "starts_in": scene.cue.starts - now,
                "ends_in": scene.cue.ends - now,
            }
            rates = [f" {target.hz:.4g} Hz" for target in self.shown] or [""] * len(DIRECTIONS)
            return {
                "yours": yours,
                "ended": self._ended,
                "scene": vars(scene) | {"cue": cue},
                "stimulus": self.stimulus.kind,
                "targets": [asdict(target) for target in self.shown],
                "labels": [name + rate for name, rate in zip(DIRECTIONS, rates, strict=True)],
                "refresh": self.refresh,
                "warning": flicker.WARNING,
                "simulated": self.simulated,
                "watchdog": WATCHDOG_SECONDS,
            }

    def end(self) -> None:
        with self._lock:
            self.scene, self._ended = replace(self.scene, lit=False, red=None, cue=None), True

    def wait_for_page(self) -> None:
        """Let a page that is open fetch the last scene."""
        if self._asked:
            self._told_of_end.wait(FAREWELL_SECONDS)

    def drive(self, leds: Leds) -> None:
        """Make the LEDs follow the scene until the end. A failure is left in ``fault``."""
        lit, red = False, None
        try:
            while not self._ended:
                scene = self.scene if self.running else Scene()
                if leds.fault:
                    raise leds.fault
                if scene.lit and not lit:
                    leds.start(self.stimulus.targets)
                elif lit and not scene.lit:
                    leds.stop()
                    red = None
                if scene.red != red:
                    leds.red(scene.red)
                lit, red = scene.lit, scene.red
                time.sleep(0.01)
        except ControllerError as error:
            self.fault = error
            # The LEDs no longer follow Esc. Even if this line is lost too, the pings end with it.
            with suppress(ControllerError):
                leds.stop()

    def _fit_display(self, refresh: float) -> None:
        if self.refresh is None:
            fit = flicker.on_mixed_frames if self.stimulus.mixed_frames else flicker.on_whole_frames
            self.shown, self.refresh = fit(self.stimulus.targets, refresh), refresh
        elif abs(refresh / self.refresh - 1) > 0.01:
            raise InputError(
                f"This display runs at {refresh:.4g} Hz, and the flicker began on one at {self.refresh:.4g} Hz.\n"
                "Move the window back, or turn power saving off."
            )


@contextmanager
def staged(stage: Stage, port: int | None = 0) -> Iterator[Stage]:
    """Serve the page, unless ``port`` is None, and drive the LEDs. All is dark however the block ends."""
    with ExitStack() as stack:
        if port is not None:
            actions = {"state": stage.state, "start": stage.start, "stop": stage.stop}
            stage.url = stack.enter_context(PageServer(PAGE, actions, port)).url
            stack.callback(stage.wait_for_page)
        if serial := stage.stimulus.serial:
            if serial == SIMULATED:
                serial = stack.enter_context(on_terminal(SimulatedController()))
            driver = threading.Thread(target=stage.drive, args=(stack.enter_context(connected(serial)),), daemon=True)
            driver.start()
            stack.callback(driver.join)
        stack.callback(stage.end)
        yield stage
