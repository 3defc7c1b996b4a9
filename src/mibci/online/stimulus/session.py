"""The cued session: its order of commands, and running it against a stream."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from mibci.data.flicker import EYES_CLOSED, NO_CONTROL
from mibci.online.lsl.inlet import Chunk, EegInlet
from mibci.online.lsl.library import now
from mibci.online.lsl.recorder import Recorder
from mibci.online.stimulus.flicker import DIRECTIONS
from mibci.online.stimulus.stage import Cue, Scene, Stage

WORDS = {name: f"Look {name}" for name in DIRECTIONS} | {
    NO_CONTROL: "Look at the centre",
    EYES_CLOSED: "Close your eyes",
}
COMMANDS = tuple(WORDS)
GIVE_UP_SECONDS = 30.0
# The EEG that is kept after the last trial, and how long it may take to come.
TAIL_SECONDS, TAIL_PATIENCE = 1.0, 10.0


@dataclass(frozen=True, kw_only=True)
class Design:
    """A trial is a pause, a cue, a beep, the command and a beep. The unlit rest comes after half the blocks."""

    seed: int
    blocks: int = 20
    pause_seconds: float = 1.0
    cue_seconds: float = 1.5
    trial_seconds: float = 5.0
    rest_seconds: float = 30.0

    @property
    def order(self) -> list[str]:
        rng = np.random.default_rng(self.seed)
        return [COMMANDS[index] for _ in range(self.blocks) for index in rng.permutation(len(COMMANDS))]

    @property
    def rest_after(self) -> int | None:
        """The number of trials before the rest."""
        return self.blocks // 2 * len(COMMANDS) or None

    @property
    def seconds(self) -> float:
        trial = self.pause_seconds + self.cue_seconds + self.trial_seconds
        return self.blocks * len(COMMANDS) * trial + (self.rest_seconds if self.rest_after else 0)


class Trial(NamedTuple):
    """cue, onset: on the clock of the recording's timestamps."""

    command: str
    cue: float
    onset: float


class EndedEarly(Exception):
    """The session cannot go on. The message says why."""


@dataclass
class Session:
    """Only a whole trial is marked. One that the flicker or the stream did not last through is given again.

    tell: takes a line for the experimenter. beep: sounds at a trial's start and end, where no page does.
    """

    design: Design
    stage: Stage
    inlet: EegInlet
    recorder: Recorder
    stopped: Callable[[], bool]
    tell: Callable[[str], None]
    beep: Callable[[], None] = lambda: None
    done: list[Trial] = field(default_factory=list)
    repeated: int = 0
    _flowing: bool = False
    _latest: float = -np.inf

    def run(self) -> None:
        """Raises EndedEarly. The flicker ends with it."""
        try:
            self._blocks()
        finally:
            self.stage.scene = Scene("Finished" if self.complete else "Stopped", f"Trials recorded: {len(self.done)}")
        # The last trial's samples are still on their way, and a wireless headset can be seconds behind.
        ended = now()
        with suppress(EndedEarly):
            while self._latest < ended + TAIL_SECONDS and now() < ended + TAIL_PATIENCE:
                self._listen()

    @property
    def complete(self) -> bool:
        return len(self.done) == len(self.design.order)

    @property
    def log(self) -> dict[str, Any]:
        return {
            "trials": [trial._asdict() for trial in self.done],
            "repeated_trials": self.repeated,
            "frames": {"drawn": self.stage.frames, "missed": self.stage.missed},
        }

    def _blocks(self) -> None:
        order = self.design.order
        for number, command in enumerate(order):
            if number == self.design.rest_after:
                self._rest()
            while not self._trial(command, f"Trial {number + 1} of {len(order)}"):
                self.repeated += 1
                self.tell("That trial was interrupted, and will be given again.")

    def _trial(self, command: str, count: str) -> bool:
        self._until_ready()
        self.stage.scene = idle = Scene("+", count, lit=True)
        if not self._wait(self.design.pause_seconds):
            return False
        cued, starts = now(), time.monotonic() + self.design.cue_seconds
        cue = Cue(WORDS[command], starts, starts + self.design.trial_seconds)
        red = DIRECTIONS.index(command) if command in DIRECTIONS else None
        self.stage.scene = replace(idle, headline=cue.words, red=red, cue=cue)
        self.tell(f"{count}: {cue.words}")
        for moment in (cue.starts, cue.ends):
            whole = self._wait(moment - time.monotonic())
            self.beep()
            if not whole:
                return False
        self.recorder.marker(command, onset := cued + self.design.cue_seconds)
        self.done.append(Trial(command, cued, onset))
        return True

    def _rest(self) -> None:
        self.tell(f"Rest for {self.design.rest_seconds:g} s.")
        end = time.monotonic() + self.design.rest_seconds
        while (left := end - time.monotonic()) > 0:
            self.stage.scene = Scene("Rest", f"The flicker returns in {np.ceil(left):.0f} s")
            self._listen()

    def _until_ready(self) -> None:
        if not self.stage.running:
            self.tell(f"Paused. Press Start at {self.stage.url} to go on, or Ctrl-C to end.")
        flowed = time.monotonic()
        while not (self._flowing and self.stage.running):
            self.stage.scene = Scene("Paused", "" if self._flowing else "Waiting for the EEG stream")
            if self._flowing:
                flowed = time.monotonic()
            elif time.monotonic() - flowed > GIVE_UP_SECONDS:
                raise EndedEarly(f"The stream has sent nothing for {GIVE_UP_SECONDS:g} s.")
            self._listen()

    def _wait(self, seconds: float) -> bool:
        """Record for so long. Returns False as soon as the flicker or the stream breaks."""
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            if not (self._listen() and self.stage.running):
                return False
        return True

    def _listen(self) -> bool:
        """Record what has come. Returns whether it follows on from what came before."""
        if self.stopped():
            raise EndedEarly("It was stopped.")
        if self.stage.fault:
            raise EndedEarly(str(self.stage.fault))
        unbroken = True
        for item in self.inlet.pull(0.02):
            if isinstance(item, Chunk):
                self.recorder.samples(item.values, item.stamps)
                self._flowing, self._latest = True, item.stamps[-1]
            else:
                self.tell(item.message)
                if item.loses_samples:
                    self.recorder.gap()
                if item.broken:
                    unbroken = self._flowing = False
        return unbroken
