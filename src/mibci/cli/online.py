"""``mibci online``."""

import argparse
import math
import threading
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from mibci.cli import maze
from mibci.cli.streams import add_stream_arguments, check_limit, open_stream, stream_options
from mibci.console import say, warn
from mibci.errors import check_integer, check_number, check_positive

if TYPE_CHECKING:
    from mibci.models.policy import Policy
    from mibci.models.portable import Model
    from mibci.online.bundle import Bundle
    from mibci.online.maze.steering import Steering

POLL_SECONDS = 0.05
EXAMPLES = """examples:
  mibci online decoder.mibci --monitor --record session.xdf > decisions.jsonl
  mibci online decoder.mibci --stream replay --threshold 0.8 --agree 4 --refractory 2

Each decision and each fault is a line of JSON on standard output. Ctrl-C ends it.
"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.formatter_class, parser.epilog = argparse.RawDescriptionHelpFormatter, EXAMPLES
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
    maze.configure(parser)


def main(arguments: argparse.Namespace) -> int:
    from mibci.online.bundle import load_bundle
    from mibci.online.lsl.library import log_errors_only, pylsl
    from mibci.online.lsl.recorder import check_target
    from mibci.online.stopping import stop_on_signals
    from mibci.parallel import threads

    pylsl()
    log_errors_only()
    stream_options(arguments)
    check_limit("--max-lag", arguments.max_lag)
    check_limit("--duration", arguments.duration)
    record = None if arguments.record is None else check_target("--record", arguments.record)
    bundle = load_bundle(arguments.bundle)
    model, policy = _policy(arguments, bundle.model)
    for caution in bundle.cautions:
        warn(caution)
    # One window is too little work to share, and waking a pool of threads is what makes the slowest decisions slow.
    with stop_on_signals() as stop, threads(1), maze.opened(arguments, bundle) as game:
        try:
            return _run(arguments, replace(bundle, model=model), policy, record, game, stop)
        except KeyboardInterrupt:
            say("Stopped.")
            return 0


def _policy(arguments: argparse.Namespace, model: "Model") -> "tuple[Model, Policy]":
    from mibci.models import live_policy
    from mibci.models.sliding import check_sliding

    check_sliding(model)
    arguments.step = live_policy.STEP if arguments.step is None else check_positive("--step", arguments.step)
    model, policy = live_policy.live_policy(
        model,
        arguments.mode,
        None if arguments.threshold is None else check_number("--threshold", arguments.threshold, 0, 1),
        arguments.confidence,
        live_policy.AGREE if arguments.agree is None else check_integer("--agree", arguments.agree, 1),
        live_policy.REFRACTORY
        if arguments.refractory is None
        else check_number("--refractory", arguments.refractory, 0),
        arguments.idle,
    )
    policy.start(model.classes)
    return model, policy


def _run(
    arguments: argparse.Namespace,
    bundle: "Bundle",
    policy: "Policy",
    record: Path | None,
    game: "Steering | None",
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
        if game and message["event"] == "decision":
            game.decided(message["time"], message["command"])
        if arguments.once and message.get("status") == "lost":
            stop.set()

    with ExitStack() as stack:
        model, monitor = bundle.model, None
        if arguments.monitor or arguments.port is not None:
            monitor = stack.enter_context(closing(Monitor(model, policy, bundle.cautions, arguments.port or 0)))
            say(f"Monitor: {monitor.url}")
        publish = stack.enter_context(closing(Publisher(arguments.name)))
        inlet = open_stream(arguments, stop)
        layout = inlet.layout
        timing = arguments.step, arguments.max_lag, arguments.duration
        loop = Loop(model, policy, layout, emit, now, *timing, bundle.amplitude)
        if monitor:
            monitor.begin(layout)
        say(f"Decoding {model.seconds:g} s of {layout.name} ({layout.sfreq:g} Hz) every {arguments.step:g} s. {policy}")
        recorder = Recorder(record, layout) if record else None
        with Receiver(inlet, [loop.inbox.put, *([monitor.received] if monitor else [])], recorder) as receiver:
            while not (stop.is_set() or loop.finished or (game and game.finished)):
                loop.advance(POLL_SECONDS)
                receiver.check()
    say("Made {decisions} decisions and {commands} commands, and skipped {skipped} windows.".format_map(loop.counts))
    if loop.counts["skipped"] > loop.counts["decisions"] / 10:
        say("To skip none, as for a fast replay, add --max-lag inf.")
    if recorder and recorder.n_samples:
        say(f"Recorded {recorder.n_samples / layout.sfreq:.1f} s in {recorder.path}")
    return int(receiver.unrecorded)
