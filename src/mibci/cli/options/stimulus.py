"""The options that choose the flicker, for ``mibci record`` and the maze."""

import argparse
from collections.abc import Sequence
from typing import TYPE_CHECKING

from mibci.errors import InputError

if TYPE_CHECKING:
    from mibci.online.stimulus.stage import Stimulus

DUTY = "0.75"


def add_stimulus_arguments(group: argparse._ActionsContainer, kinds: Sequence[str]) -> None:
    """Add ``--stimulus``, with these kinds to choose from, ``--serial``, ``--duty`` and ``--ignore-focus``."""
    group.add_argument("--stimulus", choices=kinds, help="what flickers (default: led with --serial, else browser)")
    group.add_argument("--serial", metavar="PORT", help="the LED controller's port, or 'simulated'")
    group.add_argument("--duty", metavar="D[,D,D,D]", help=f"the lit share of a cycle (default: {DUTY})")
    focus = "flicker on when another window takes the focus, although keys then cannot stop it"
    group.add_argument("--ignore-focus", action="store_true", default=None, help=focus)


def read_stimulus(arguments: argparse.Namespace, frequencies: Sequence[float], mixed_frames: bool) -> "Stimulus":
    """The stimulus that the options ask for, at these stimulus frequencies in Hz."""
    from mibci.online.stimulus.flicker import targets
    from mibci.online.stimulus.stage import Stimulus

    kind = arguments.stimulus or ("browser" if arguments.serial is None else "led")
    if kind == "led" and not arguments.serial:
        raise InputError(
            "--stimulus led needs the controller's port.\nAdd --serial /dev/ttyUSB0, or --serial simulated."
        )
    if kind != "led" and arguments.serial is not None:
        raise InputError(f"--serial is for LEDs, and --stimulus is {kind}.\nLeave one of them out.")
    if kind == "none":
        return Stimulus(kind)
    duties = numbers("--duty", DUTY if arguments.duty is None else arguments.duty, "0.75 or 0.5,0.5,0.75,0.75")
    mixed_frames = mixed_frames and kind == "browser"
    return Stimulus(kind, targets(frequencies, duties), arguments.serial, mixed_frames, bool(arguments.ignore_focus))


def numbers(option: str, text: str, example: str) -> list[float]:
    """The numbers of an option's comma-separated value."""
    try:
        return [float(part) for part in text.strip("[]").split(",")]
    except ValueError:
        raise InputError(f"{option} {text} is not a list of numbers.\nWrite it as {example}.") from None
