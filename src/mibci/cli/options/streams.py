"""The options of the commands that read an LSL stream."""

import argparse
import math
import threading
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from mibci.console import say, warn
from mibci.errors import InputError, check_number, check_positive

if TYPE_CHECKING:
    from mibci.data.readers.options import ReadOptions
    from mibci.online.lsl.inlet import EegInlet
    from mibci.online.lsl.layout import StreamLayout
    from mibci.online.vetoes import Thresholds, Vetoes


def add_stream_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options that choose and describe the EEG stream."""
    add = parser.add_argument_group("the EEG stream").add_argument
    add("--stream", metavar="NAME", help="its name or source id (default: the only stream of type EEG)")
    add("--channels", metavar="A,B,...", help="names for all its channels in order, in place of those that it states")
    add("--units", metavar="UNIT", help="uV, mV, V, nV or the microvolts in one unit, in place of what it states")
    add("--sfreq", type=float, metavar="HZ", help="its sampling rate, if it states none")
    add("--timeout", type=float, default=60.0, metavar="S", help="how long to look for it (default: 60; or inf)")
    add("--stall", type=float, default=1.5, metavar="S", help="the silence that counts as a stall (default: 1.5)")
    add = parser.add_argument_group("vetoes, by the stream's other sensors (default: none)").add_argument
    add("--min-contact", metavar="Q", help="the worst contact that passes: fair, good, or the headset's own number")
    add("--contact-channels", metavar="A,B,...", help="the electrodes that count (default: all that are used)")
    add("--max-motion", type=float, metavar="X", help="the widest range of an accelerometer's axis, in its own unit")
    add("--motion-channels", metavar="A,B,...", help="the accelerometer's axes (default: found by name)")


def check_limit(key: str, value: float) -> float:
    """A number above 0, or ``inf`` for no limit."""
    return value if value == math.inf else check_positive(key, value)


def stream_options(arguments: argparse.Namespace) -> "ReadOptions":
    """Check the stream's options, and return those that say how to read it."""
    from mibci.data.readers.options import ReadOptions

    check_limit("--timeout", arguments.timeout)
    check_limit("--stall", arguments.stall)
    units = arguments.units
    with suppress(TypeError, ValueError):
        units = float(units)
    try:
        return ReadOptions(columns=_names(arguments.channels), units=units, sfreq=arguments.sfreq)
    except InputError as error:
        raise InputError(str(error).replace("data.", "--", 1)) from None


def veto_thresholds(arguments: argparse.Namespace) -> "Thresholds":
    """Check the options of the vetoes, and return them."""
    from mibci.online.contact import FAIR, GOOD
    from mibci.online.vetoes import Thresholds

    contact, motion = arguments.min_contact, arguments.max_motion
    if contact is None and arguments.contact_channels is not None:
        raise InputError("--contact-channels needs a threshold.\nAdd --min-contact fair, or leave it out.")
    if motion is None and arguments.motion_channels is not None:
        raise InputError("--motion-channels needs a threshold.\nAdd --max-motion, or leave it out.")
    if contact not in (None, FAIR, GOOD):
        try:
            contact = check_number("--min-contact", float(contact))
        except ValueError:
            raise InputError(f"--min-contact {contact} is not known.\nGive fair, good or a number.") from None
    return Thresholds(
        min_contact=contact,
        contact_channels=_names(arguments.contact_channels),
        max_motion=None if motion is None else check_positive("--max-motion", motion),
        motion_channels=_names(arguments.motion_channels),
    )


def open_vetoes(arguments: argparse.Namespace, layout: "StreamLayout", used: Sequence[str], seconds: float) -> "Vetoes":
    """The vetoes on a stream whose ``used`` electrodes are judged over so many seconds. It says what they watch."""
    from mibci.online.vetoes import Vetoes

    vetoes = Vetoes(veto_thresholds(arguments), layout, used, seconds)
    for note in vetoes.notes:
        say(note)
    return vetoes


def _names(text: str | None) -> tuple[str, ...] | None:
    return None if text is None else tuple(name.strip() for name in text.strip("[]").split(","))


def open_stream(arguments: argparse.Namespace, stop: threading.Event) -> "EegInlet":
    """Find the EEG stream and connect to it. Raises KeyboardInterrupt if ``stop`` is set during the search."""
    from mibci.online.lsl.inlet import open_eeg

    options = stream_options(arguments)
    say(f"Looking for {f'the stream {arguments.stream}' if arguments.stream else 'an EEG stream'}.")
    inlet = open_eeg(arguments.stream, options, arguments.timeout, arguments.stall, stop.is_set)
    for note in inlet.layout.notes:
        warn(note)
    return inlet
