"""The reference page of the commands, from their parsers."""

import argparse
import importlib
import textwrap
from collections.abc import Iterator

from manual.markup import anchor, page, sentence, table
from mibci.cli.main import COMMANDS

INTRODUCTION = """\
`mibci COMMAND --help` prints the same in a terminal, and `mibci --version` the version. The `KEY=VALUE` arguments are
[config keys](config/general.md). `mibci -sc install=SHELL` prints the completion script for bash, zsh or fish.

The exit status is 0 when all went well, 1 when some fold or job failed and the rest was kept, 2 for bad input or
config, and 130 after Ctrl-C."""


def pages() -> dict[str, str]:
    rows = [(f"[`mibci {name}`](#{anchor(f'mibci {name}')})", sentence(text)) for name, text in COMMANDS.items()]
    blocks = [block for name in COMMANDS for block in _command(name)]
    return {"commands.md": page("Commands", [INTRODUCTION, table(("Command", "Purpose"), rows), *blocks])}


def _command(name: str) -> Iterator[str]:
    module = importlib.import_module(f"mibci.cli.{name}")
    parser = argparse.ArgumentParser(add_help=False)
    module.configure(parser)
    words = [_spelling(action) for action in parser._actions if not action.option_strings]
    options = ["[options]"] if len(words) < len(parser._actions) else []
    yield f"## mibci {name}"
    yield sentence(COMMANDS[name])
    yield f"```text\n{' '.join(['mibci', name, *words, *options])}\n```"
    groups = [group._group_actions for group in parser._action_groups]
    titles = [None, *(group.title for group in parser._action_groups[2:])]
    for title, actions in zip(titles, [groups[0] + groups[1], *groups[2:]], strict=True):
        if shown := [action for action in actions if action.help != argparse.SUPPRESS]:
            yield f"**{sentence(title).rstrip('.')}**" if title else ""
            yield table(("Argument", "Meaning"), map(_row, shown))
    for part in getattr(module, "EXAMPLES", "").strip().split("\n\n"):
        title, _, lines = part.partition(":\n")
        if lines:
            yield f"{title[0].upper()}{title[1:]}:\n\n```text\n{textwrap.dedent(lines)}\n```"
        else:
            yield sentence(part)


def _row(action: argparse.Action) -> tuple[str, str]:
    flags = [f"`{flag}`" for flag in action.option_strings[:-1]]
    last = " ".join(filter(None, [*action.option_strings[-1:], _spelling(action)]))
    return ", ".join([*flags, f"`{last}`"]), sentence((action.help or "") % vars(action))


def _spelling(action: argparse.Action) -> str:
    """The value that it takes, as a usage line has it."""
    choices = action.choices and "{" + ",".join(map(str, action.choices)) + "}"
    word = str(action.metavar or choices or action.dest.upper())
    if word.startswith("["):
        return word
    return {0: "", "?": f"[{word}]", "*": f"[{word} ...]", "+": f"{word} ..."}.get(action.nargs, word)
