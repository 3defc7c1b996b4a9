"""From a bundle's commands to moves in the maze, and from the maze to the page."""

from collections.abc import Sequence
from typing import Any

from mibci.data.ssvep import Roles
from mibci.errors import InputError, check_choice, listing
from mibci.online.maze.game import GOAL, PLAN, UNDO, Game
from mibci.online.stimulus.flicker import DIRECTIONS
from mibci.online.stimulus.stage import Scene, Stage

FEEDBACK_SECONDS = 1.0


def find_moves(classes: Sequence[str], roles: Roles | None, chosen: Sequence[str] | None = None) -> dict[str, str]:
    """Each steering class's move, in the order of ``DIRECTIONS`` and then undo.

    The directions are the ``chosen`` classes, else those named for them, else four targets by rising frequency.
    """
    named = {name.casefold(): name for name in classes}
    if chosen is not None:
        steering = [check_choice("--maze-classes", name, classes) for name in chosen]
        if len(steering) not in (4, 5) or len(set(steering)) < len(steering):
            raise InputError("--maze-classes needs four or five different classes.\nWrite UP,RIGHT,DOWN,LEFT[,UNDO].")
    elif named.keys() >= set(DIRECTIONS):
        steering = [named[direction] for direction in DIRECTIONS]
    elif roles and len(roles.targets) == len(DIRECTIONS):
        steering = [classes[label] for _, label in sorted(zip(roles.frequencies, roles.targets, strict=True))]
    else:
        raise InputError(
            f"The maze needs a class for each of {listing(DIRECTIONS)}, and the bundle has {listing(classes)}.\n"
            "Use a bundle with four targets, or choose four classes with --maze-classes UP,RIGHT,DOWN,LEFT."
        )
    if roles and roles.eyes_closed is not None and classes[roles.eyes_closed] not in steering:
        steering.append(classes[roles.eyes_closed])
    return dict(zip(steering, (*DIRECTIONS, UNDO), strict=False))


class Steering:
    """A game on a stage. Its clock is the stream's, so a replay gives the same time at any speed.

    Parameters
    ----------
    moves : dict of str to str
        Each steering class's move.
    stage : Stage
    window : float
        The seconds of EEG behind a decision.

    Attributes
    ----------
    seconds : float
        The time played, without pauses.
    """

    def __init__(self, moves: dict[str, str], stage: Stage, window: float) -> None:
        self.moves, self.stage, self.window = moves, stage, window
        self.game, self.seconds = Game(), 0.0
        self._now, self._paused_at = 0.0, -float("inf")
        self._last_move, self._moved_at = "", 0.0
        self._show()

    @property
    def finished(self) -> bool:
        return self.game.finished

    def decided(self, seconds: float, command: str | None, veto: str = "") -> None:
        """Take every decision: the stream time of its window's end, its command if any, and the reason for a veto."""
        if self.stage.fault:
            raise self.stage.fault
        if self.finished:
            return
        passed, self._now = max(seconds - self._now, 0.0), seconds
        if not self.stage.running:
            self._paused_at = seconds
            return
        self.seconds += passed
        # A window from before the flicker began says nothing of where the user looks.
        if command in self.moves and seconds - self.window >= self._paused_at:
            self._last_move, self._moved_at = self.moves[command], seconds
            self.game.play(self._last_move)
        self._show(veto)

    @property
    def outcome(self) -> str:
        return f"Finished in {self.seconds:.1f} s" if self.finished else f"Not finished after {self.seconds:.1f} s"

    @property
    def counts(self) -> str:
        return f"Moves: {self.game.moves}, undos: {self.game.undos}, blocked: {self.game.blocked}"

    def end(self) -> None:
        self.stage.scene = Scene(self.outcome, self.counts, maze=self._picture())

    def _show(self, veto: str = "") -> None:
        if self.finished:
            self.end()
            return
        recent = self._last_move if self._now - self._moved_at < FEEDBACK_SECONDS else ""
        red = DIRECTIONS.index(recent) if recent in DIRECTIONS else None
        headline = f"{self.seconds:.0f} s: {recent}" if recent else f"{self.seconds:.0f} s"
        self.stage.scene = Scene(
            headline, f"No step. {veto}" if veto else self.counts, lit=True, red=red, maze=self._picture()
        )

    def _picture(self) -> dict[str, Any]:
        return {"plan": PLAN, "goal": GOAL, "trail": list(self.game.trail)}
