"""A file that a command is told to write. It is checked before the work starts, and replaces only its own kind."""

import os
from collections.abc import Callable
from pathlib import Path

from mibci.errors import InputError


def output_file(given: str, path: str | Path, kind: str, is_kind: Callable[[Path], bool]) -> Path:
    """given: the argument as messages show it. kind: what the file holds, as in ``a bundle``."""
    path = Path(path).expanduser()
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{given} is {'a folder' if path.is_dir() else 'not a file'}.\nName a file to write.")
        if path.exists() and path.stat().st_size and not is_kind(path):
            raise InputError(f"{given} exists, and is not {kind}.\nChoose another name, or remove that file.")
        folder = next(parent for parent in path.absolute().parents if parent.exists())
    except OSError as error:
        raise InputError(f"{given} cannot be written: {error.strerror}.\nChoose another place.") from error
    if not folder.is_dir() or not os.access(folder, os.W_OK | os.X_OK):
        cause = "is not writable" if folder.is_dir() else "is a file"
        raise InputError(f"{given} cannot be written, since {folder} {cause}.\nChoose another place.")
    return path
