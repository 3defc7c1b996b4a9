"""The options of the commands that read an LSL stream."""

import argparse
import math
import threading
from contextlib import suppress
from typing import TYPE_CHECKING

from mibci.console import say, warn
from mibci.errors import InputError, check_positive

if TYPE_CHECKING:
    from mibci.data.readers.options import ReadOptions
    from mibci.online.lsl.inlet import EegInlet


def add_stream_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the EEG stream").add_argument
    add("--stream", metavar="NAME", help="its name or source id (default: the only stream of type EEG)")
    add("--channels", metavar="A,B,...", help="names for all its channels in order, in place of those that it states")
    add("--units", metavar="UNIT", help="uV, mV, V, nV or the microvolts in one unit, in place of what it states")
    add("--sfreq", type=float, metavar="HZ", help="its sampling rate, if it states none")
    add("--timeout", type=float, default=60.0, metavar="S", help="how long to look for it (default: 60; or inf)")
    add("--stall", type=float, default=1.5, metavar="S", help="the silence that counts as a stall (default: 1.5)")


def check_limit(key: str, value: float) -> float:
    """A number above 0, or ``inf`` for no limit."""
    return value if value == math.inf else check_positive(key, value)


def stream_options(arguments: argparse.Namespace) -> "ReadOptions":
    from mibci.data.readers.options import ReadOptions

    check_limit("--timeout", arguments.timeout)
    check_limit("--stall", arguments.stall)
    units = arguments.units
    with suppress(TypeError, ValueError):
        units = float(units)
    names = None if arguments.channels is None else [name.strip() for name in arguments.channels.strip("[]").split(",")]
    try:
        return ReadOptions(columns=tuple(names) if names else None, units=units, sfreq=arguments.sfreq)
    except InputError as error:
        raise InputError(str(error).replace("data.", "--", 1)) from None


def open_stream(arguments: argparse.Namespace, stop: threading.Event) -> "EegInlet":
    """Raises KeyboardInterrupt if ``stop`` is set during the search."""
    from mibci.online.lsl.inlet import open_eeg

    options = stream_options(arguments)
    say(f"Looking for {f'the stream {arguments.stream}' if arguments.stream else 'an EEG stream'}.")
    inlet = open_eeg(arguments.stream, options, arguments.timeout, arguments.stall, stop.is_set)
    for note in inlet.layout.notes:
        warn(note)
    return inlet
