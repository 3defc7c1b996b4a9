"""Files that appear whole or not at all."""

import functools
import json
import os
import secrets
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from mibci.errors import InputError

PARTIAL = ".mibci-partial"
# The pauses, in seconds, that give a reader or a virus scanner time to close a file.
PAUSES = (0.01, 0.02, 0.05, 0.1, 0.2, 0.4)


class FileInUseError(PermissionError):
    """Windows refuses to replace or delete a file that some process has open or mapped."""


def _patiently(action: Callable[[], object], path: Path) -> None:
    for pause in (*PAUSES, None):
        try:
            action()
            return
        except PermissionError as error:
            if not os.access(path.parent, os.W_OK):
                raise
            if pause is None:
                raise FileInUseError(error.errno, "It is read-only, or open in another program", str(path)) from error
            time.sleep(pause)


def remove(path: Path) -> None:
    """Delete a file if it is there. Raises FileInUseError if Windows keeps refusing."""
    if path.exists():  # A read-only disk refuses even to delete what it lacks.
        _patiently(lambda: path.unlink(missing_ok=True), path)


def write_bytes(path: Path, *chunks: bytes | memoryview) -> None:
    """Write beside ``path`` and rename, so that a reader sees the old file or the new one.

    There is no fsync: what matters after a power cut is checked when it is read, and is made again if damaged.
    Raises FileInUseError if Windows keeps refusing.
    """
    for attempts_left in (2, 1, 0):
        partial = path.with_name(f".{secrets.token_hex(8)}{PARTIAL}")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with partial.open("xb") as file:
                file.writelines(chunks)
            _patiently(functools.partial(partial.replace, path), path)
            return
        except FileNotFoundError:
            # Another process tidied the folder between the write and the rename.
            if not attempts_left:
                raise
        except FileInUseError:
            raise
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(path)) from error
        finally:
            with suppress(OSError):
                partial.unlink()


def write_changed(path: Path, content: bytes) -> None:
    """``write_bytes``, which leaves a file that already holds the content untouched."""
    with suppress(OSError):
        if path.stat().st_size == len(content) and path.read_bytes() == content:
            return
    write_bytes(path, content)


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text, and leave a file that already holds it untouched."""
    write_changed(path, text.encode("utf-8", "backslashreplace"))


def write_json(path: Path, value: Any) -> None:
    """Write ``value`` as indented JSON. Raises ValueError for NaN, which JSON lacks."""
    write_text(path, json.dumps(value, indent=1, ensure_ascii=False, allow_nan=False) + "\n")


def remove_partial(folder: Path, older_than: float = 0.0) -> None:
    """Delete what killed writers left in ``folder``. A live writer that loses its file writes it again."""
    for path in folder.glob(f".*{PARTIAL}"):
        with suppress(OSError):
            if time.time() - path.stat().st_mtime >= older_than:
                path.unlink()


def writable_folder(key: str, folder: Path) -> Path:
    """Make ``folder``, the value of the setting ``key``, or say why it cannot hold files."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError) as error:
        raise InputError(f"{key}={folder} is a file, or lies under one.\nSet {key} to a folder.") from error
    except OSError as error:
        raise InputError(f"{key}={folder} cannot be made: {error.strerror}.\nSet {key} to another folder.") from error
    if not os.access(folder, os.W_OK):
        raise InputError(f"{key}={folder} is not writable.\nSet {key} to another folder.")
    return folder
