"""``mibci online``, with its maze."""

import argparse
import math
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from mibci.cli.options.stimulus import add_stimulus_arguments, read_stimulus
from mibci.cli.options.streams import (
    add_stream_arguments,
    check_limit,
    open_stream,
    open_vetoes,
    stream_options,
    veto_thresholds,
)
from mibci.console import say, warn
from mibci.errors import InputError, check_integer, check_number, check_positive, listing

if TYPE_CHECKING:
    from mibci.bundle import Bundle
    from mibci.models.frozen.model import FrozenModel
    from mibci.online.health import Health
    from mibci.online.maze.steering import Steering
    from mibci.online.stimulus.stage import Stimulus
    from mibci.realtime.policy import Policy

POLL_SECONDS = 0.05
EXAMPLES = """examples:
  mibci online decoder.mibci --monitor --record session.xdf > decisions.jsonl
  mibci online decoder.mibci --stream replay --threshold 0.8 --agree 4 --refractory 2

Each decision and each fault is a line of JSON on standard output. Ctrl-C ends it.
"""
_MAZE_OPTIONS = ("maze_port", "maze_classes", "stimulus", "serial", "duty", "ignore_focus")


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("bundle", metavar="BUNDLE", help="a file that mibci export wrote")
    add_stream_arguments(parser)
    add = parser.add_argument_group("decisions").add_argument
    add("--step", type=float, metavar="S", help="seconds between windows (default: 0.5)")
    add(
        "--threshold", type=float, metavar="X", help="less confidence is no-control (default: 0.6; SSVEP: the bundle's)"
    )
    add("--confidence", choices=("probability", "margin"), help="the best score a, or (a-b)/a (default for SSVEP)")
    add("--agree", type=int, metavar="K", help="equal decisions in a row for a command (default: 3)")
    add("--refractory", type=float, metavar="S", help="seconds after a command in which none count (default: 0)")
    repeat = "seconds before a held class counts again (default: as --refractory; in a maze, a window more unless 0)"
    add("--repeat", type=float, metavar="S", help=repeat)
    add("--idle", action="append", metavar="CLASS", help="a class that means no-control (default: rest and the like)")
    add("--mode", choices=("asynchronous", "engaged"), default="asynchronous", help="engaged has no no-control")
    add("--max-lag", type=float, default=1.0, metavar="S", help="older windows give no command (default: 1; or inf)")
    add = parser.add_argument_group("output and ending").add_argument
    add("--name", default="mibci", help="publish NAME-decisions and NAME-commands over LSL (default: mibci)")
    add("--record", metavar="FILE.xdf", help="keep the EEG and all markers in sight")
    add("--monitor", action="store_true", help="serve a page of the signal and the decisions on this machine")
    add("--port", type=int, metavar="N", help="the monitor's port (default: a free one)")
    add("--duration", type=float, default=math.inf, metavar="S", help="end after so many seconds of signal")
    add("--once", action="store_true", help="end when the stream goes, without waiting for it to return")
    add_maze_arguments(parser)


def main(arguments: argparse.Namespace) -> int:
    """Decode a live stream until it is stopped or finished."""
    from mibci.bundle import load_bundle
    from mibci.online.health import Health
    from mibci.online.lsl.library import log_errors_only, pylsl
    from mibci.online.lsl.recorder import check_target
    from mibci.online.stopping import stop_on_signals
    from mibci.parallel import threads

    pylsl()
    log_errors_only()
    stream_options(arguments)
    veto_thresholds(arguments)
    check_limit("--max-lag", arguments.max_lag)
    check_limit("--duration", arguments.duration)
    record = None if arguments.record is None else check_target("--record", arguments.record)
    bundle = load_bundle(arguments.bundle)
    model, policy = _policy(arguments, bundle.model)
    for caution in bundle.cautions:
        warn(caution)
    health = Health.of_stream(arguments.stall)
    # One window is too little work to share, and waking a pool of threads is what makes the slowest decisions slow.
    with stop_on_signals() as stop, threads(1), opened_maze(arguments, bundle, health) as game:
        try:
            return _run(arguments, replace(bundle, model=model), policy, record, game, health, stop)
        except KeyboardInterrupt:
            say("Stopped.")
            return 0


def _policy(arguments: argparse.Namespace, model: "FrozenModel") -> "tuple[FrozenModel, Policy]":
    from mibci.realtime.policy import AGREE, REFRACTORY, STEP, live_policy
    from mibci.realtime.sliding import check_sliding

    check_sliding(model)
    arguments.step = STEP if arguments.step is None else check_positive("--step", arguments.step)
    threshold = None if arguments.threshold is None else check_number("--threshold", arguments.threshold, 0, 1)
    agree = AGREE if arguments.agree is None else check_integer("--agree", arguments.agree, 1)
    pause = REFRACTORY if arguments.refractory is None else check_number("--refractory", arguments.refractory, 0)
    model, policy = live_policy(model, arguments.mode, threshold, arguments.confidence, agree, pause, arguments.idle)
    policy.start(model.classes)  # To refuse an unknown --idle before the search for a stream.
    if arguments.repeat is not None:
        return model, replace(policy, repeat=check_number("--repeat", arguments.repeat, 0))
    # A look stays in the windows for a window's length after it has ended, and would take a second step.
    return model, replace(policy, repeat=pause + model.seconds) if arguments.maze and pause else policy


def _run(
    arguments: argparse.Namespace,
    bundle: "Bundle",
    policy: "Policy",
    record: Path | None,
    game: "Steering | None",
    health: "Health",
    stop: threading.Event,
) -> int:
    from mibci.online.live.loop import Loop, Message
    from mibci.online.live.publisher import Publisher
    from mibci.online.live.receiver import Receiver
    from mibci.online.lsl.library import now
    from mibci.online.lsl.recorder import Recorder
    from mibci.online.monitor.server import Monitor

    def emit(message: Message) -> None:
        publish(message)
        if monitor:
            monitor.said(message)
        if game and message["event"] == "decision" and not health.failure:
            game.decided(message["time"], message["command"], message["veto"]["reason"] if message["veto"] else "")
        if arguments.once and message.get("status") == "lost":
            stop.set()

    with ExitStack() as stack:
        model, monitor = bundle.model, None
        if arguments.monitor or arguments.port is not None:
            stage = game.stage if game else None
            monitor = Monitor(model, policy, bundle.cautions, arguments.port or 0, health, arguments.step, stage)
            stack.callback(monitor.close)
            say(f"Monitor: {monitor.url}")
        publish = stack.enter_context(closing(Publisher(arguments.name)))
        inlet = open_stream(arguments, stop)
        layout = inlet.layout
        timing = arguments.step, arguments.max_lag, arguments.duration
        vetoes = open_vetoes(arguments, layout, model.channels, model.seconds)
        loop = Loop(model, policy, layout, emit, now, *timing, bundle.amplitude, health, vetoes)
        if monitor:
            monitor.begin(layout)
        say(f"Decoding {model.seconds:g} s of {layout.name} ({layout.sfreq:g} Hz) every {arguments.step:g} s. {policy}")
        recorder = Recorder(record, layout) if record else None
        with Receiver(inlet, [loop.inbox.put, *([monitor.received] if monitor else [])], recorder) as receiver:
            while not (stop.is_set() or loop.finished or (game and game.finished)):
                loop.advance(POLL_SECONDS)
                receiver.check()
    _summarise(loop.counts, bool(vetoes))
    if recorder and recorder.n_samples:
        say(f"Recorded {recorder.n_samples / layout.sfreq:.1f} s in {recorder.path}")
    return int(receiver.unrecorded)


def _summarise(counts: Counter[str], vetoing: bool) -> None:
    from mibci.online.vetoes import tally

    say("Made {decisions} decisions and {commands} commands, and skipped {skipped} windows.".format_map(counts))
    if vetoing:
        say(f"Vetoed windows: {tally(counts)}.")
    if counts["skipped"] > counts["decisions"] / 10:
        say("To skip none, as for a fast replay, add --max-lag inf.")


def add_maze_arguments(parser: argparse.ArgumentParser) -> None:
    """Add ``--maze`` and the options that only it uses."""
    group = parser.add_argument_group("the maze")
    group.add_argument("--maze", action="store_true", help="serve a maze that the commands steer, and end at its goal")
    group.add_argument("--maze-port", type=int, metavar="N", help="the page's port (default: a free one)")
    group.add_argument("--maze-classes", metavar="UP,RIGHT,DOWN,LEFT[,UNDO]", help="the class for each move")
    add_stimulus_arguments(group, ("browser", "led", "none"))


@contextmanager
def opened_maze(
    arguments: argparse.Namespace, bundle: "Bundle", health: "Health | None" = None
) -> Iterator["Steering | None"]:
    """The maze and its flicker for as long as the block lasts, or None without ``--maze``."""
    if not arguments.maze:
        if given := [f"--{name.replace('_', '-')}" for name in _MAZE_OPTIONS if getattr(arguments, name) is not None]:
            raise InputError(f"Only the maze uses {listing(given)}.\nAdd --maze.")
        yield None
        return
    from mibci.online.maze.game import UNDO
    from mibci.online.maze.steering import Steering, find_moves
    from mibci.online.stimulus.flicker import WARNING
    from mibci.online.stimulus.stage import Stage, staged

    chosen = None if arguments.maze_classes is None else [name.strip() for name in arguments.maze_classes.split(",")]
    moves = find_moves(bundle.classes, bundle.model.roles, chosen)
    directions = [name for name, move in moves.items() if move != UNDO]
    stimulus = _maze_stimulus(arguments, directions, bundle.model.stimulus_frequencies)
    if stimulus.kind == "none" and (arguments.duty is not None or arguments.ignore_focus):
        warn("Nothing flickers, so --duty and --ignore-focus have no effect.")
    stage = Stage(stimulus, "The decoder was fitted on simulated data." if bundle.simulated else "", health)
    steering = Steering(moves, stage, bundle.seconds)
    with staged(stage, arguments.maze_port or 0):
        if stimulus.kind == "none":
            say(f"Maze: {stage.url}")
        else:
            warn(WARNING)
            say(f"Maze: {stage.url} (it begins when you press Start there)")
        say(f"Moves: {listing(f'{move} = {name}' for name, move in moves.items())}.")
        if UNDO not in moves.values():
            warn("The bundle has no class for closed eyes, so there is no undo.")
        try:
            yield steering
        finally:
            steering.end()
    say(f"Maze: {steering.outcome}. {steering.counts}.")


def _maze_stimulus(arguments: argparse.Namespace, steering: list[str], hertz: dict[str, float]) -> "Stimulus":
    """The decoder knows the bundle's frequencies alone, so a display mixes frames where whole ones do not give them."""
    from mibci.online.stimulus.stage import Stimulus

    if not (unlit := [name for name in steering if name not in hertz]):
        return read_stimulus(arguments, [hertz[name] for name in steering], mixed_frames=True)
    if arguments.stimulus not in (None, "none") or arguments.serial:
        raise InputError(f"The bundle has no stimulus frequency for {listing(unlit)}.\nUse --stimulus none.")
    return Stimulus("none")
