"""A file that a command is told to write. It is checked before the work starts, and replaces only its own kind."""

import tempfile
from collections.abc import Callable
from pathlib import Path

from mibci.errors import InputError


def output_file(given: str, path: str | Path, kind: str, is_kind: Callable[[Path], bool]) -> Path:
    """given: the argument as messages show it. kind: what the file holds, as in ``a bundle``."""
    if str(path).endswith("/"):
        raise InputError(f"{given} is a folder.\nName a file to write.")
    path = Path(path).expanduser()
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{given} is {'a folder' if path.is_dir() else 'not a file'}.\nName a file to write.")
        if path.exists() and path.stat().st_size and not is_kind(path):
            raise InputError(f"{given} exists, and is not {kind}.\nChoose another name, or remove that file.")
        folder = next(parent for parent in path.absolute().parents if parent.exists())
        if not folder.is_dir():
            raise InputError(f"{given} cannot be written, since {folder} is a file.\nChoose another place.")
        tempfile.TemporaryFile(dir=folder).close()  # Permissions alone do not tell, as on a read-only disk.
    except OSError as error:
        raise InputError(f"{given} cannot be written: {error.strerror}.\nChoose another place.") from error
    return path
