"""What mibci says in a terminal or a notebook. Users' text is never read as markup."""

import re
import shlex
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

# Without a terminal there is no bar to redraw, so a line is printed this often instead.
LOG_SECONDS = 30.0


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def warn(message: str) -> None:
    say(f"Warning: {message}")


def shell_command(words: Iterable[object]) -> str:
    """A command to paste into this system's shell, in which every word stays text.

    On Windows it is for PowerShell, and for ``cmd`` too unless a word needs single quotes.
    """
    return " ".join(map(_windows_word if sys.platform == "win32" else shlex.quote, map(str, words)))


def _windows_word(word: str) -> str:
    if re.fullmatch(r"--?[a-z-]+|[\w./\\+][\w./\\:=+-]*", word):
        return word
    # Between double quotes these still mean something to one shell or the other, as does a backslash at the end.
    if not re.search(r'[$`%!"\u201c-\u201e\n]|\\$', word):
        return f'"{word}"'
    return "'" + re.sub(r"['\u2018-\u201b]", r"\g<0>\g<0>", word) + "'"


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print aligned columns to standard output, with no cell wrapped or cut."""
    from rich.box import SIMPLE_HEAD
    from rich.console import Console
    from rich.table import Table

    table = Table(*header, box=SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for row in rows:
        table.add_row(*(str(cell) for cell in row))
    Console(markup=False, highlight=False, emoji=False, width=400, force_jupyter=False).print(table)


@contextmanager
def progress(title: str, total: int, shown: bool = True) -> Iterator[Callable[[], None]]:
    """Show progress with the time remaining. Yields the function to call after each of ``total`` steps."""
    if not shown or not total:
        yield lambda: None
        return
    from rich import progress as bars
    from rich.console import Console

    console = Console(stderr=True)
    if not (console.is_terminal or console.is_jupyter):
        yield _progress_lines(title, total)
        return
    columns = (
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        bars.TimeRemainingColumn(elapsed_when_finished=True),
    )
    with bars.Progress(*columns, console=console, refresh_per_second=2, speed_estimate_period=3600) as bar:
        task = bar.add_task(title, total=total)
        yield lambda: bar.advance(task)


def _progress_lines(title: str, total: int) -> Callable[[], None]:
    began = spoke = time.monotonic()
    done = 0

    def advance() -> None:
        nonlocal spoke, done
        done, now = done + 1, time.monotonic()
        if done == total:
            say(f"{title}: {done}/{total} in {now - began:.1f} s")
        elif now - spoke >= LOG_SECONDS:
            spoke = now
            say(f"{title}: {done}/{total}, about {(now - began) / done * (total - done):.0f} s remaining")

    return advance
