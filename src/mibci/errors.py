"""The error for a mistake that the user can correct, and the checks that raise it."""

import difflib
import importlib
import math
import numbers
import os
import sys
import traceback
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType


class InputError(ValueError):
    """Bad data or configuration. The message names the thing, the cause and the remedy; the command exits with 2."""


def nearest(name: object, known: Iterable[str]) -> str:
    """`` Did you mean X?`` for the known name that is closest to ``name``, or nothing when none is close."""
    spelling = {option.casefold(): option for option in known}
    close = difflib.get_close_matches(str(name).casefold(), spelling, n=1)
    return f" Did you mean {spelling[close[0]]}?" if close else ""


def listing(items: Iterable[object], most: int = 12) -> str:
    """The items joined by commas, cut short after ``most``."""
    names = [str(item) for item in items]
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest if names else "none"


def check_choice(key: str, value: object, choices: Iterable[str]) -> str:
    options = list(choices)
    if not isinstance(value, str) or value not in options:
        raise InputError(f"{key}={value} is not known.{nearest(value, options)}\nChoose from: {listing(options, 40)}.")
    return value


def check_flag(key: str, value: object) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{key} must be true or false, not {value!r}.")
    return value


def check_integer(key: str, value: object, least: int = 0) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{key} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def check_number(key: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """``value`` as a finite float from ``low`` to ``high``, both included."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{key} must be a number, not {value!r}.")
    if not low <= float(value) <= high:
        limits = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise InputError(f"{key} must be {limits}, not {value!r}.")
    return float(value)


def check_positive(key: str, value: object) -> float:
    number = check_number(key, value)
    if number <= 0:
        raise InputError(f"{key} must be above 0, not {value!r}.")
    return number


def install_advice(extra: str) -> str:
    return f'In the mibci source folder, run: pip install ".[{extra}]"'


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"This needs the '{extra}' extra, which is not installed ({error}).\n{install_advice(extra)}"
        ) from error


def describe(error: BaseException) -> str:
    """An exception in one line."""
    text = " ".join(str(error).split())[:500]
    if isinstance(error, MemoryError) or "out of memory" in text or "allocate memory" in text:
        return f"Out of memory. Try a smaller batch_size or fewer parallel jobs. {text}".strip()
    return f"{type(error).__name__}: {text}" if text else type(error).__name__


def user_frames(error: BaseException | None) -> list[traceback.FrameSummary]:
    """The frames of an error and of its causes that lie in the user's own code, the innermost last."""
    frames: list[traceback.FrameSummary] = []
    while error is not None:
        frames += [frame for frame in traceback.extract_tb(error.__traceback__) if _is_users(frame.filename)]
        error = error.__cause__
    return frames


def user_line(error: BaseException) -> str:
    """`` (net.py, line 12)`` for the last line of the user's code that an error passed through, or nothing."""
    return next((f" ({frame.filename}, line {frame.lineno})" for frame in reversed(user_frames(error))), "")


def _is_users(filename: str) -> bool:
    path = Path(filename)
    ours = (Path(__file__).parent, Path(os.__file__).parent, Path(sys.prefix, "bin"), Path(sys.prefix, "Scripts"))
    installed = {"site-packages", "dist-packages"} & set(path.parts)
    compiled = path.suffix in (".pyx", ".pxi", ".pxd") or filename.startswith(("<frozen", "<string>"))
    return not (installed or compiled or any(map(path.is_relative_to, ours)))
