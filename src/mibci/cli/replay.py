"""``mibci replay``."""

import argparse
import math
from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING

from mibci.cli.options.file_settings import file_settings
from mibci.cli.options.streams import check_limit
from mibci.console import say, warn
from mibci.errors import InputError, check_number

if TYPE_CHECKING:
    from mibci.data.recording import Recording

EXAMPLES = """examples:
  mibci replay S001R04.edf
  mibci replay session.csv data.sfreq=128 --speed 10
"""


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add("recording", metavar="RECORDING", help="a file of any supported format")
    add("settings", nargs="*", metavar="data.KEY=VALUE", help="how to read it, as for data=files")
    add("--bundle", metavar="FILE", help="read it like this bundle's training files, as mibci predict does")
    add("--name", default="replay", help="publish NAME and NAME-markers (default: replay)")
    add("--speed", type=float, default=1.0, metavar="X", help="times the recorded speed (default: 1; or inf)")
    add("--loop", action="store_true", help="start again at the end, until Ctrl-C")
    wait = "start when a reader connects, or after S seconds (default: 30; without S, wait for one)"
    add("--wait", type=float, nargs="?", const=math.inf, default=30.0, metavar="S", help=wait)
    add(
        "--linger", type=float, default=1.0, metavar="S", help="how long readers have for the last samples (default: 1)"
    )


def main(arguments: argparse.Namespace) -> int:
    """Publish a recording as live streams."""
    from mibci.online.lsl.library import log_errors_only, pylsl
    from mibci.online.replay import Replay
    from mibci.online.stopping import stop_on_signals

    pylsl()
    log_errors_only()
    speed = check_limit("--speed", arguments.speed)
    for key, seconds in (("--wait", arguments.wait), ("--linger", arguments.linger)):
        check_number(key, 0 if seconds == math.inf else seconds, 0)
    recording, contact = _read(arguments)
    with stop_on_signals() as stop:
        replay = Replay(recording, arguments.name, contact)
        say(
            f"Publishing {arguments.name} ({len(recording.channels)} channels, {recording.sfreq:g} Hz, "
            f"{recording.n_times / recording.sfreq:.1f} s) and {arguments.name}-markers ({len(recording.markers)})."
        )
        if arguments.wait:
            at_latest = f", or in {arguments.wait:g} s" if arguments.wait < math.inf else ""
            say(f"It starts when a reader connects{at_latest}.")
        replay.wait_for_reader(arguments.wait, stop)
        replay.play(speed, stop)
        while arguments.loop and not stop.is_set():
            replay.play(speed, stop)
        replay.close(arguments.linger, stop)
    say(f"Sent {replay.sent / recording.sfreq:.1f} s.")
    return 0


def _read(arguments: argparse.Namespace) -> "tuple[Recording, Recording | None]":
    from mibci.data.readers.options import Limits, ReadOptions
    from mibci.online.replay import read_for_replay

    reading, limiting = ([item.name for item in fields(kind)] for kind in (ReadOptions, Limits))
    settings, path = file_settings(arguments.settings, [*reading, *limiting]), Path(arguments.recording).expanduser()
    limits = Limits(**{key: settings.pop(key) for key in limiting if key in settings})
    if arguments.bundle is None:
        recording, contact = read_for_replay(path, ReadOptions(**settings), limits)
        for note in recording.notes:
            warn(note)
        return recording, contact
    from mibci.bundle import load_bundle
    from mibci.bundle.reading import read_for

    recording = read_for(load_bundle(arguments.bundle), path, settings, limits, warn)
    try:
        contact = read_for_replay(path, replace(ReadOptions(**settings), sfreq=recording.sfreq), limits)[1]
    except InputError:  # It needs the bundle to name its columns, so none is named as a sensor.
        return recording, None
    return recording, contact if contact and contact.n_times == recording.n_times else None
