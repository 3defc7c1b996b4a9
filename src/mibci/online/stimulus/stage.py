"""What the user is shown, and whether they have agreed to flicker. The page and the LEDs both follow it."""

import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from mibci.errors import InputError
from mibci.online.health import WATCHDOG_SECONDS, Health
from mibci.online.pages import PageServer
from mibci.online.stimulus import flicker
from mibci.online.stimulus.flicker import DIRECTIONS, Flicker
from mibci.online.stimulus.leds import ControllerError, Leds, connected
from mibci.online.stimulus.simulated_leds import SimulatedController, on_terminal

PAGE = Path(__file__).with_name("page")
SIMULATED = "simulated"
FAREWELL_SECONDS = 2.0


@dataclass(frozen=True)
class Stimulus:
    """The stimulus that was asked for.

    Parameters
    ----------
    kind : {"browser", "led", "none"}
    targets : tuple of Flicker, default=()
        In the order of ``DIRECTIONS``.
    serial : str, optional
        The LED controller's port, or ``simulated``.
    mixed_frames : bool, default=False
        Whether a display may mix cycles of two lengths to give a stimulus frequency.
    ignore_focus : bool, default=False
        Whether the flicker goes on when the page loses the focus, and with it the keys.
    """

    kind: str
    targets: tuple[Flicker, ...] = ()
    serial: str | None = None
    mixed_frames: bool = False
    ignore_focus: bool = False


@dataclass(frozen=True)
class Cue:
    """What the page says, and when it beeps, by ``time.monotonic``."""

    words: str
    starts: float
    ends: float


@dataclass(frozen=True)
class Scene:
    """What the user is shown at one moment.

    Parameters
    ----------
    headline, detail : str, default=""
    lit : bool, default=False
        Whether the targets flicker.
    red : int, optional
        The target whose red light is on.
    cue : Cue, optional
    maze : dict, optional
        Its plan, goal and trail.
    """

    headline: str = ""
    detail: str = ""
    lit: bool = False
    red: int | None = None
    cue: Cue | None = None
    maze: dict[str, Any] | None = None


class Stage:
    """What the page and the LEDs follow. Nothing flickers unless it is ``running`` and all is well.

    Parameters
    ----------
    stimulus : Stimulus
    simulated : str, default=""
        A label for the page.
    health : Health, optional
        Its trouble takes the scene's place.

    Attributes
    ----------
    scene : Scene
        May be set from any thread.
    shown : tuple of Flicker
        The realised flicker. On a display it is known from the first Start on.
    frames, missed : int
        The frames of flicker that the page drew, and those that it did not draw in time.
    """

    def __init__(self, stimulus: Stimulus, simulated: str = "", health: Health | None = None) -> None:
        self.stimulus, self.scene, self.url, self.health = stimulus, Scene(), "", health or Health()
        controller = "The LED controller is simulated." if stimulus.serial == SIMULATED else ""
        self.simulated = f"{simulated} {controller}".strip()
        self.shown = tuple(map(flicker.on_leds, stimulus.targets)) if stimulus.kind == "led" else ()
        self.refresh: float | None = None
        self.frames = self.missed = 0
        self.fault: ControllerError | None = None
        self._unattended = stimulus.kind == "none"
        self._ticket: str | None = None
        self._heard, self._asked, self._ended, self._halts = 0.0, False, False, 0
        self._lock, self._told_of_end = threading.RLock(), threading.Event()

    @property
    def running(self) -> bool:
        with self._lock:
            if time.monotonic() - self._heard > WATCHDOG_SECONDS:
                self._ticket = None
            return not self._ended and (self._unattended or self._ticket is not None)

    @property
    def present(self) -> Scene:
        """The scene as it may be shown now."""
        scene = self.scene
        if self._ended or not (trouble := self.health.trouble):
            return scene if self.running else replace(scene, lit=False, red=None, cue=None)
        if self.health.failure:
            detail = "Start mibci again to go on."
        else:
            detail = "" if self.stimulus.kind == "none" else "The flicker comes on by itself when all is well."
        return Scene(trouble, detail, maze=scene.maze)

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
            "ignore_focus": asked.ignore_focus,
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
            # A halt may come while the page still times the display.
            if message.get("halts", self._halts) != self._halts:
                raise InputError("The flicker was stopped from the monitor.")
            if self.stimulus.kind == "browser":
                self._fit_display(flicker.refresh_rate(message["frame_times"]))
            self._ticket, self._heard = message["ticket"], time.monotonic()

    def stop(self, message: dict[str, Any]) -> None:
        with self._lock:
            if message["ticket"] == self._ticket:
                self._ticket = None

    def halt(self) -> None:
        """End the flicker for the monitor, whichever page began it. It needs Start again."""
        with self._lock:
            self._ticket, self._halts = None, self._halts + 1

    def state(self, message: dict[str, Any]) -> dict[str, Any]:
        """The answer to a page's regular question, which is also its sign of life."""
        with self._lock:
            now, scene, self._asked = time.monotonic(), self.present, True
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
                "halts": self._halts,
                "ignore_focus": self.stimulus.ignore_focus,
                "scene": vars(scene) | {"cue": cue},
                "stimulus": self.stimulus.kind,
                "targets": [asdict(target) for target in self.shown],
                "labels": [name + rate for name, rate in zip(DIRECTIONS, rates, strict=True)],
                "refresh": self.refresh,
                "warning": flicker.WARNING,
                "simulated": self.simulated,
                "watchdog": WATCHDOG_SECONDS,
            }

    def end(self, error: BaseException | None = None) -> None:
        """Go dark for good. The page keeps the last scene's words, and the cause of an ``error``."""
        with self._lock:
            scene = self.scene if self.scene.headline else Scene("Stopped", "mibci was ended before the session began.")
            detail = str(error).partition("\n")[0] if isinstance(error, InputError | OSError) else scene.detail
            self.scene, self._ended = Scene(scene.headline, detail, maze=scene.maze), True

    def wait_for_page(self) -> None:
        """Let a page that is open fetch the last scene."""
        if self._asked:
            self._told_of_end.wait(FAREWELL_SECONDS)

    def drive(self, leds: Leds) -> None:
        """Make the LEDs follow the scene until the end. A failure is left in ``fault``."""
        lit, red = False, None
        try:
            while not self._ended:
                scene = self.present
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
            leds = stack.enter_context(connected(serial, lambda: stage.present.lit))
            driver = threading.Thread(target=stage.drive, args=(leds,), daemon=True)
            driver.start()
            stack.callback(driver.join)
        stack.push(lambda _kind, error, _traceback: stage.end(error))
        yield stage
