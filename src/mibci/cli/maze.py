"""``mibci online BUNDLE --maze``."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from mibci.cli.stimulus import add_stimulus_arguments, read_stimulus
from mibci.console import say, warn
from mibci.errors import InputError, listing

if TYPE_CHECKING:
    from mibci.online.bundle import Bundle
    from mibci.online.maze.steering import Steering
    from mibci.online.stimulus.stage import Stimulus

_OPTIONS = ("maze_port", "maze_classes", "stimulus", "serial", "duty")


def configure(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the maze")
    group.add_argument("--maze", action="store_true", help="serve a maze that the commands steer, and end at its goal")
    group.add_argument("--maze-port", type=int, metavar="N", help="the page's port (default: a free one)")
    group.add_argument("--maze-classes", metavar="UP,RIGHT,DOWN,LEFT[,UNDO]", help="the class for each move")
    add_stimulus_arguments(group, ("browser", "led", "none"))


@contextmanager
def opened(arguments: argparse.Namespace, bundle: "Bundle") -> Iterator["Steering | None"]:
    """The maze and its flicker for as long as the block lasts, or None without ``--maze``."""
    if not arguments.maze:
        if given := [f"--{name.replace('_', '-')}" for name in _OPTIONS if getattr(arguments, name) is not None]:
            raise InputError(f"Only the maze uses {listing(given)}.\nAdd --maze.")
        yield None
        return
    from mibci.models.control import Control
    from mibci.online.maze.game import UNDO
    from mibci.online.maze.steering import Steering, find_moves
    from mibci.online.stimulus.flicker import WARNING
    from mibci.online.stimulus.stage import Stage, staged

    roles = next((part.predictor.roles for part in bundle.model.parts if isinstance(part.predictor, Control)), None)
    chosen = None if arguments.maze_classes is None else [name.strip() for name in arguments.maze_classes.split(",")]
    moves = find_moves(bundle.classes, roles, chosen)
    hertz = dict(zip((bundle.classes[i] for i in roles.targets), roles.frequencies, strict=True)) if roles else {}
    stimulus = _stimulus(arguments, [name for name, move in moves.items() if move != UNDO], hertz)
    stage = Stage(stimulus, "The decoder was fitted on simulated data." * bundle.simulated)
    steering = Steering(moves, stage, bundle.seconds)
    with staged(stage, arguments.maze_port or 0):
        if stimulus.kind != "none":
            warn(WARNING)
        say(f"Maze: {stage.url}" + " (it begins when you press Start there)" * (stimulus.kind != "none"))
        say(f"Moves: {listing(f'{move} = {name}' for name, move in moves.items())}.")
        if UNDO not in moves.values():
            warn("The bundle has no class for closed eyes, so there is no undo.")
        try:
            yield steering
        finally:
            steering.end()
    say(f"Maze: {steering.outcome}. {steering.counts}.")


def _stimulus(arguments: argparse.Namespace, steering: list[str], hertz: dict[str, float]) -> "Stimulus":
    """The decoder knows the bundle's frequencies alone, so a display mixes frames where whole ones do not give them."""
    from mibci.online.stimulus.stage import Stimulus

    if not (unlit := [name for name in steering if name not in hertz]):
        return read_stimulus(arguments, [hertz[name] for name in steering], mixed_frames=True)
    if arguments.stimulus not in (None, "none") or arguments.serial:
        raise InputError(f"The bundle has no flicker frequency for {listing(unlit)}.\nUse --stimulus none.")
    return Stimulus("none")
