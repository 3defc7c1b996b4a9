"""``mibci record``."""

import argparse
import json
import math
import random
import sys
import threading
from collections import Counter
from contextlib import ExitStack, closing
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from mibci.cli.options.stimulus import add_stimulus_arguments, numbers, read_stimulus
from mibci.cli.options.streams import add_stream_arguments, open_stream, open_vetoes, stream_options, veto_thresholds
from mibci.console import say, warn
from mibci.errors import InputError, check_integer, check_number, listing
from mibci.version import __version__

if TYPE_CHECKING:
    from mibci.online.lsl.inlet import EegInlet
    from mibci.online.stimulus.session import Design, Session
    from mibci.online.stimulus.stage import Stage
    from mibci.online.vetoes import Vetoes

EXAMPLES = """examples:
  mibci record --out ann/day1/first.xdf --notes 'dark room'
  mibci record --out ann/day1/leds.xdf --serial /dev/ttyUSB0 --frequencies mid --duty 0.5

Flicker can trigger photosensitive seizures. Nothing flickers until the warning has been accepted.
"""
MOST_MISSED = 0.01


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("--out", metavar="FILE.xdf", help="the recording (default: recordings/ssvep_DATE_TIME.xdf)")
    parser.add_argument("--notes", default="", metavar="TEXT", help="kept with the recording")
    group = parser.add_argument_group("the stimulus")
    add_stimulus_arguments(group, ("browser", "led"))
    add = group.add_argument
    add("--frequencies", default="low", metavar="HZ", help="up,right,down,left; or low (6-9, default) or mid (12-15)")
    add("--mixed-frames", action="store_true", help="show these frequencies, not the nearest in whole frames")
    add("--port", type=int, default=0, metavar="N", help="the page's port (default: a free one)")
    add("--no-page", action="store_true", help="with LEDs: give the warning and the cues in the terminal")
    add = parser.add_argument_group("the session").add_argument
    add("--blocks", type=int, default=20, metavar="N", help="blocks of the six commands (default: 20)")
    add("--pause", type=float, default=1.0, metavar="S", help="before each cue (default: 1)")
    add("--cue", type=float, default=1.5, metavar="S", help="from a cue to its first beep (default: 1.5)")
    add("--trial", type=float, default=5.0, metavar="S", help="between the two beeps (default: 5)")
    add("--rest", type=float, default=30.0, metavar="S", help="the unlit rest at half time (default: 30)")
    add("--seed", type=int, metavar="N", help="of the commands' order (default: a new one)")
    add_stream_arguments(parser)


def main(arguments: argparse.Namespace) -> int:
    """Run and save a cued session."""
    from mibci.online.health import Health
    from mibci.online.lsl.library import log_errors_only
    from mibci.online.stimulus.flicker import SETS, WARNING
    from mibci.online.stimulus.session import TAIL_PATIENCE
    from mibci.online.stimulus.stage import Stage, staged
    from mibci.online.stopping import stop_on_signals

    hertz = SETS.get(arguments.frequencies) or numbers("--frequencies", arguments.frequencies, "6,7,8,9, low or mid")
    stimulus, design = read_stimulus(arguments, hertz, arguments.mixed_frames), _design(arguments)
    if arguments.no_page and stimulus.kind != "led":
        raise InputError("--no-page leaves nothing to flicker.\nAdd --serial PORT for LEDs, or leave it out.")
    if arguments.no_page and stimulus.ignore_focus:
        raise InputError("--ignore-focus is for the page, and --no-page has none.\nLeave one of them out.")
    stream_options(arguments)
    veto_thresholds(arguments)
    stage, path = Stage(stimulus, health=Health.of_stream(arguments.stall)), _target(arguments.out)
    log_errors_only()
    with staged(stage, None if arguments.no_page else arguments.port):
        warn(WARNING)
        if arguments.no_page:
            _ask_consent()
            stage.start_without_page()
        with stop_on_signals() as stop, ExitStack() as stack:
            try:
                inlet = stack.enter_context(closing(open_stream(arguments, stop)))
                electrodes = [inlet.layout.labels[row] for row in inlet.layout.electrodes]
                vetoes = open_vetoes(arguments, inlet.layout, electrodes, design.trial_seconds + TAIL_PATIENCE)
                _wait_for_start(stage, design, inlet, stop)
            except KeyboardInterrupt:
                say("Stopped before the session began. Nothing was recorded.")
                return 130
            session, early = _record(arguments, path, design, stage, inlet, vetoes, stop)
    _report(session, early)
    return 0 if not early else 130 if stop.is_set() else 1


def _design(arguments: argparse.Namespace) -> "Design":
    from mibci.online.stimulus.session import Design

    return Design(
        seed=random.randrange(10**6) if arguments.seed is None else check_integer("--seed", arguments.seed),
        blocks=int(check_number("--blocks", arguments.blocks, 1, 1000)),
        pause_seconds=check_number("--pause", arguments.pause, 0, 600),
        cue_seconds=check_number("--cue", arguments.cue, 0, 600),
        trial_seconds=check_number("--trial", arguments.trial, 0.1, 600),
        rest_seconds=check_number("--rest", arguments.rest, 0, 3600),
    )


def _target(text: str | None) -> Path:
    from mibci.online.lsl.recorder import check_target

    path = check_target("--out", f"recordings/ssvep_{datetime.now():%Y-%m-%d_%H%M%S}.xdf" if text is None else text)
    if (beside := path.with_suffix(".json")).exists():
        raise InputError(f"{beside} exists, and the session's settings would replace it.\nChoose another --out.")
    return path


def _ask_consent() -> None:
    say("Type yes to accept this and start the flicker:")
    if sys.stdin.readline().strip().casefold() not in ("y", "yes"):
        raise InputError("The warning was not accepted, so nothing flickered.\nType yes to record.")


def _wait_for_start(stage: "Stage", design: "Design", inlet: "EegInlet", stop: threading.Event) -> None:
    layout = inlet.layout
    if (fastest := max(target.hz for target in stage.stimulus.targets)) >= layout.sfreq / 2:
        raise InputError(
            f"The stream {layout.name} has {layout.sfreq:g} Hz, and cannot hold a stimulus frequency of "
            f"{fastest:g} Hz.\nChoose --frequencies below {layout.sfreq / 2:g} Hz."
        )
    say(f"Found {layout.name}: {listing(layout.labels)} at {layout.sfreq:g} Hz.")
    say(f"The session has {len(design.order)} trials, and takes {design.seconds / 60:.1f} minutes. Ctrl-C ends it.")
    if stage.url:
        say(f"Open {stage.url} and press Start.")
    while not stage.running:
        if stop.wait(0.05):
            raise KeyboardInterrupt
    display = f" on a display at {stage.refresh:.2f} Hz" if stage.refresh else ""
    say(f"Flicker: {listing(f'{target.hz:.4g}' for target in stage.shown)} Hz{display}. {stage.simulated}".strip())


def _record(
    arguments: argparse.Namespace,
    path: Path,
    design: "Design",
    stage: "Stage",
    inlet: "EegInlet",
    vetoes: "Vetoes",
    stop: threading.Event,
) -> tuple["Session", str]:
    """The session, and why it ended early, if it did."""
    from mibci.online.live.screening import Screen
    from mibci.online.lsl.recorder import Recorder
    from mibci.online.stimulus.session import EndedEarly, Session
    from mibci.storage.atomic import write_json

    known = {
        "mibci": __version__,
        "started": datetime.now().astimezone().isoformat(timespec="seconds"),
        "stream": {"name": inlet.layout.name, "sfreq": inlet.layout.sfreq, "channels": inlet.layout.labels},
        "stimulus": stage.settings,
        "design": asdict(design),
        "vetoes": asdict(veto_thresholds(arguments)),
        "notes": arguments.notes,
    }
    beside = path.with_suffix(".json")
    with Recorder(path, inlet.layout, {"session": json.dumps(known)}) as recorder:
        write_json(beside, known | {"complete": False})
        layout, early = inlet.layout, ""
        screen = Screen([layout.labels[row] for row in layout.electrodes], layout.sfreq, math.inf)
        session = Session(
            design, stage, inlet, recorder, stop.is_set, say, health=stage.health, vetoes=vetoes, screen=screen
        )
        if arguments.no_page:
            session.beep = lambda: print("\a", end="", file=sys.stderr, flush=True)
        try:
            session.run()
        except EndedEarly as reason:
            early = str(reason)
        finally:
            if recorder.n_samples:
                write_json(beside, known | {"complete": session.complete} | session.log)
            else:
                beside.unlink()
    return session, early


def _report(session: "Session", early: str) -> None:
    from mibci.online.stimulus.session import next_commands
    from mibci.online.vetoes import tally

    stage, path = session.stage, session.recorder.path
    if early:
        say(f"The session ended early. {early}")
    if not session.recorder.n_samples:
        say("No EEG came, so nothing was saved.")
        return
    if session.vetoes:
        say(f"Vetoed trials: {tally(Counter(veto.cause for _, veto in session.vetoed))}.")
    if stage.missed > MOST_MISSED * stage.frames:
        warn(
            f"The browser missed {stage.missed} frames of flicker, and drew {stage.frames}. That weakens the "
            "response: close other programs, turn power saving off, or use LEDs."
        )
    print(f"Wrote {path} with {len(session.done)} of {len(session.design.order)} trials, and {path.stem}.json.")
    for purpose, command in next_commands(session).items():
        print(f"# {purpose}:\n{command}")
