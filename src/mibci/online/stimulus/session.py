"""The cued session: its order of commands, running it against a stream, and the shell commands that then read it."""

import re
import shlex
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from mibci.data.ssvep import EYES_CLOSED, NO_CONTROL
from mibci.online.health import FLAT, SILENCES, WAITING, Health
from mibci.online.live.screening import Screen
from mibci.online.lsl.inlet import Chunk, EegInlet
from mibci.online.lsl.library import now
from mibci.online.lsl.recorder import Recorder
from mibci.online.stimulus.flicker import DIRECTIONS
from mibci.online.stimulus.stage import Cue, Scene, Stage
from mibci.online.vetoes import SHORTEST_SECONDS, Veto, Vetoes

WORDS = {name: f"Look {name}" for name in DIRECTIONS} | {
    NO_CONTROL: "Look at the centre",
    EYES_CLOSED: "Close your eyes",
}
COMMANDS = tuple(WORDS)
GIVE_UP_SECONDS = 30.0
# The EEG that is kept after the last trial, and how long it may take to come.
TAIL_SECONDS, TAIL_PATIENCE = 1.0, 10.0
INTERRUPTED = "was interrupted"
FEWEST_TRIALS, FOLDS, LIVE_SECONDS = 3, 5, 4.0
_VISUAL = re.compile(r"(O|PO)(\d+|z)|P[78]")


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
    """One whole trial. ``cue`` and ``onset`` are on the clock of the recording's timestamps."""

    command: str
    cue: float
    onset: float


class EndedEarly(Exception):
    """The session cannot go on. The message says why."""


@dataclass
class Session:
    """Cues the user and records the stream.

    Only a whole trial is marked. One that is vetoed, or that the flicker or the stream did not last through, is given
    again.

    Parameters
    ----------
    design : Design
    stage : Stage
    inlet : EegInlet
    recorder : Recorder
    stopped : callable
        Tells whether to end early.
    tell : callable
        Takes a line for the experimenter.
    beep : callable, optional
        Sounds at a trial's start and end, where no page does.
    health : Health, optional
        Is told whenever samples come, and when they stop.
    vetoes : Vetoes, optional
        They judge each trial between its beeps, and the second before it is given.
    screen : Screen, optional
        Of the stream's electrodes. It tells a flat signal from EEG.

    Attributes
    ----------
    done : list of Trial
    repeated : int
        How many trials were given again.
    vetoed : list of (Trial, Veto)
        Those among them that were vetoed.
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
    health: Health = field(default_factory=Health)
    vetoes: Vetoes | None = None
    screen: Screen | None = None
    vetoed: list[tuple[Trial, Veto]] = field(default_factory=list)
    _trouble: str = WAITING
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
            "vetoed_trials": [trial._asdict() | veto._asdict() for trial, veto in self.vetoed],
            "frames": {"drawn": self.stage.frames, "missed": self.stage.missed},
        }

    def _blocks(self) -> None:
        order = self.design.order
        for number, command in enumerate(order):
            if number == self.design.rest_after:
                self._rest()
            count = shown = f"Trial {number + 1} of {len(order)}"
            while why := self._trial(command, shown):
                self.repeated += 1
                self.tell(f"That trial {why}, and will be given again.")
                shown = f"{count} again, as it {why}"

    def _trial(self, command: str, count: str) -> str:
        """Returns what happened to a trial that must be given again."""
        self._until_ready()
        self.stage.scene = idle = Scene("+", count, lit=True)
        if not self._wait(self.design.pause_seconds):
            return INTERRUPTED
        cued, starts = now(), time.monotonic() + self.design.cue_seconds
        trial = Trial(command, cued, cued + self.design.cue_seconds)
        cue = Cue(WORDS[command], starts, starts + self.design.trial_seconds)
        red = DIRECTIONS.index(command) if command in DIRECTIONS else None
        self.stage.scene = replace(idle, headline=cue.words, red=red, cue=cue)
        self.tell(f"{count}: {cue.words}")
        for moment in (cue.starts, cue.ends):
            whole = self._wait(moment - time.monotonic(), lambda: self._veto(trial) is not None)
            self.beep()
            if not whole:
                return INTERRUPTED
        if self.vetoes:
            # Its last samples are still on their way.
            self.stage.scene, end = idle, trial.onset + self.design.trial_seconds
            if not self._wait(TAIL_PATIENCE, lambda: self._latest >= end or self._veto(trial) is not None):
                return INTERRUPTED
        if veto := self._veto(trial):
            self.vetoed.append((trial, veto))
            return f"was vetoed for {veto.reason[0].lower()}{veto.reason[1:]}"
        self.recorder.marker(command, trial.onset)
        self.done.append(trial)
        return ""

    def _veto(self, trial: Trial) -> Veto | None:
        """Judge as much of a trial as has come."""
        seconds, come = self.design.trial_seconds, self._latest - trial.onset
        if not self.vetoes or come < min(SHORTEST_SECONDS, seconds):
            return None
        sfreq = self.inlet.layout.sfreq
        return self.vetoes.check(round(min(come, seconds) * sfreq), round(max(come - seconds, 0) * sfreq))

    def _rest(self) -> None:
        self.tell(f"Rest for {self.design.rest_seconds:g} s.")
        end = time.monotonic() + self.design.rest_seconds
        while (left := end - time.monotonic()) > 0:
            self.stage.scene = Scene("Rest", f"The flicker returns in {np.ceil(left):.0f} s")
            self._listen()

    def _until_ready(self) -> None:
        if not self.stage.running:
            self.tell(f"Paused. Press Start at {self.stage.url} to go on, or Ctrl-C to end.")
        flowed, told = time.monotonic(), ""
        while (veto := self.vetoes.check() if self.vetoes else None) or self._trouble or not self.stage.running:
            self.stage.scene = Scene("Paused", self._trouble or (veto.reason if veto else ""))
            if veto and veto.cause != told:
                told = veto.cause
                self.tell(f"{veto.reason}. The session waits until that is over.")
            if not self._trouble:
                flowed = time.monotonic()
            elif time.monotonic() - flowed > GIVE_UP_SECONDS:
                sent = "a flat signal" if self._trouble == FLAT else "nothing"
                raise EndedEarly(f"The stream has sent {sent} for {GIVE_UP_SECONDS:g} s.")
            self._listen()

    def _wait(self, seconds: float, enough: Callable[[], bool] = bool) -> bool:
        """Record for so long, or until it is ``enough``. Returns False as soon as the flicker or the stream breaks."""
        end = time.monotonic() + seconds
        while time.monotonic() < end and not enough():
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
                if self.vetoes:
                    self.vetoes.add(item.values)
                trouble, self._latest = FLAT if self._is_flat(item) else "", item.stamps[-1]
                if trouble and trouble != self._trouble:
                    self.tell(f"{trouble}.")
            else:
                self.tell(item.message)
                if item.loses_samples:
                    self.recorder.gap()
                trouble = SILENCES.get(item.status, WAITING if item.broken else self._trouble)
            self._trouble, unbroken = trouble, unbroken and not trouble
            self.health.report(trouble)
        return unbroken

    def _is_flat(self, chunk: Chunk) -> bool:
        """Whether at some sample every electrode only repeats itself, or is NaN."""
        if self.screen is None or not (rows := self.inlet.layout.electrodes):
            return False
        return not np.isfinite(self.screen.check(chunk.values[rows], chunk.stamps)[0]).any(axis=0).all()


def next_commands(session: Session) -> dict[str, str]:
    """The shell commands that read a recorded session, by their purpose."""
    path, layout, seconds = session.recorder.path, session.inlet.layout, session.design.trial_seconds
    counts = Counter(trial.command for trial in session.done)
    fewest = min(counts[command] for command in COMMANDS)
    if fewest < FEWEST_TRIALS:
        return {"There are too few trials to score. To look at them": shlex.join(["mibci", "inspect", str(path)])}
    hertz = ",".join(f"{name}:{target.hz:.4g}" for name, target in zip(DIRECTIONS, session.stage.shown, strict=True))
    visual = [layout.labels[row] for row in layout.electrodes if _VISUAL.fullmatch(layout.labels[row])]
    shared = [
        "data=files",
        f"data.root={path}",
        f"data.events={{{','.join(f'{name}:{name}' for name in COMMANDS)}}}",
        f"data.frequencies={{{hertz}}}",
        *([f"preprocess.channels=[{','.join(visual)}]"] if visual else []),
        "model=cca",
        "data.tmin=0",
    ]
    run = [f"data.tmax={seconds:g}"]
    if fewest < FOLDS:
        run.append(f"protocol.n_folds={fewest}")
    export = [f"data.tmax={min(seconds, LIVE_SECONDS):g}", f"bundle={path.with_suffix('.mibci')}"]
    return {
        "To score it": shlex.join(["mibci", "run", *shared, *run]),
        "To make a decoder for mibci online": shlex.join(["mibci", "export", *shared, *export]),
    }
