"""The entry point. A subcommand's module is imported only when it is run, so that ``--help`` answers at once."""

import argparse
import ctypes
import gc
import importlib
import io
import sys
import traceback
from collections.abc import Sequence
from contextlib import suppress

from mibci.console import say
from mibci.errors import InputError, user_frames
from mibci.version import __version__

# Each is a module of this package with configure(parser) and main(arguments), which returns the exit status.
# Its EXAMPLES, if it has any, end its help, followed by what its more_help(words) returns.
COMMANDS = {
    "run": "fit and test models, and store their predictions in a study folder",
    "report": "compare the runs in one or more study folders",
    "pack": "put a study's configs, code, versions and predictions into one file to share",
    "verify": "check that a rerun gave the predictions of a pack",
    "audit": "look for leaks and confounds that would make a score misleading",
    "explain": "find the times, bands and scalp regions that carry a score",
    "stats": "test which ERP features differ between two groups of subjects",
    "status": "show which folds of a study are done, failed and missing",
    "inspect": "show what a recording or a folder of recordings holds",
    "export": "fit a model on all the chosen recordings, and write it to a bundle",
    "predict": "decode a recording with a bundle",
    "replay": "publish a recording as live LSL streams",
    "online": "decode a live LSL stream with a bundle",
    "record": "run a cued SSVEP session, and save its EEG and markers",
    "cache": "show the size of the cache, or clear it",
}
COMPLETION = ("-sc", "--shell-completion")
BAD_INPUT, INTERRUPTED = 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command that ``argv`` gives, by default the process's own, and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    top = argparse.ArgumentParser(prog="mibci", description="Compare EEG decoders on the same folds.")
    top.add_argument("--version", action="version", version=f"mibci {__version__}")
    top.add_argument(*COMPLETION, metavar="install=SHELL", help="print the script for bash, zsh or fish")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    parsers = {name: commands.add_parser(name, help=text, description=text) for name, text in COMMANDS.items()}
    if isinstance(sys.stdout, io.TextIOWrapper):  # A terminal without Greek letters must not stop a command.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        if set(COMPLETION) & set(words[:2]):
            return importlib.import_module("mibci.cli.options.completion").main(words, COMMANDS)
        name = top.parse_args(words[:1] or ["--help"]).command
        command = importlib.import_module(f"mibci.cli.{name}")
        parser = parsers[name]
        parser.formatter_class, parser.epilog = argparse.RawDescriptionHelpFormatter, getattr(command, "EXAMPLES", None)
        command.configure(parser)
        if {"-h", "--help"} & set(words) and hasattr(command, "more_help"):
            parser.epilog = f"{parser.epilog}{command.more_help(words[1:])}"
        return command.main(parser.parse_intermixed_args(words[1:]))
    except InputError as error:
        if user_frames(error):  # The mistake is in the user's own code, so they need to see where.
            say("".join(traceback.format_exception(error.__cause__ or error)))
        say(f"Error: {error}")
        return BAD_INPUT
    except KeyboardInterrupt:
        say("Stopped. What was finished is kept, and the same command does the rest.")
        return INTERRUPTED
    except BrokenPipeError:
        return 1
    except OSError as error:
        say(f"Error: {error}\nWhat was finished is kept. Put that right, and the same command does the rest.")
        return 1


def program() -> int:
    """``main`` as a process of its own, which lets it tune the interpreter."""
    # The libraries make a million objects that never die, and by default the collector walks them again and again.
    gc.set_threshold(100_000, 50, 10)
    keep_freed_memory()
    status = main()
    gc.freeze()
    return status


def keep_freed_memory() -> None:
    """Have glibc reuse large blocks. It would hand each step's tensors back to the system, and fault them in again."""
    trim_threshold, mmap_threshold = -1, -3
    with suppress(OSError, AttributeError, TypeError):
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(mmap_threshold, 32 * 2**20)
        mallopt(trim_threshold, 256 * 2**20)
