"""The commands that repeat a study."""

import math
import re
import shlex
from collections.abc import Iterable

from mibci.data.channels import natural_key
from mibci.report.grouping import group_by

# A value that can stand between the commas of a sweep without quotes of its own.
_SWEEPABLE = re.compile(r"[\w./+-]+|\[[\w.,+-]*\]", re.ASCII)


def repeat_commands(commands: Iterable[str]) -> list[str]:
    """Runs that fill a whole grid of settings become one sweep. The others keep their own commands."""
    words = [shlex.split(command) for command in dict.fromkeys(commands)]
    groups = group_by(words, lambda line: tuple(word.partition("=")[0] for word in line))
    return [shlex.join(line) for lines in groups.values() for line in _as_sweep(lines) or lines]


def _as_sweep(lines: list[list[str]]) -> list[list[str]]:
    columns = [sorted({word.partition("=")[2] for word in same}, key=natural_key) for same in zip(*lines, strict=True)]
    varied = [value for values in columns if len(values) > 1 for value in values]
    if not varied or math.prod(map(len, columns)) != len(lines) or not all(map(_SWEEPABLE.fullmatch, varied)):
        return []
    sweep = [
        f"{word.partition('=')[0]}={','.join(values)}" if len(values) > 1 else word
        for word, values in zip(lines[0], columns, strict=True)
    ]
    return [[*sweep[:2], "-m", *sweep[2:]]]
