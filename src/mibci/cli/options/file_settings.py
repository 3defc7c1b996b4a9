"""The arguments of commands that read and write single files: ``data.KEY=VALUE``, and the file to write."""

import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from mibci.errors import InputError, listing, nearest


def file_settings(texts: Sequence[str], known: Sequence[str]) -> dict[str, Any]:
    """The values by their keys, which like ``known`` have no ``data.`` before them."""
    from mibci.cli.options.overrides import parse_override
    from mibci.data.datasets import Files
    from mibci.experiment.config.objects import resolve
    from mibci.parts import kinds_of

    kinds = {f"data.{name}": kind for name, kind in kinds_of(Files).items()}
    keys, settings = [f"data.{key}" for key in known], {}
    for text in texts:
        if "=" not in text:
            raise InputError(f"{text} is one argument too many.\nGive one recording, and settings as data.KEY=VALUE.")
        override = parse_override(text, False, kinds)
        if override.key not in keys:
            raise InputError(
                f"{override.key} is not a setting of this command.{nearest(override.key, keys)}\n"
                f"Choose from: {listing(keys, 30)}."
            )
        settings[override.key.removeprefix("data.")] = override.values[0].value
    return resolve(settings)


def output_file(given: str, path: str | Path, kind: str, is_kind: Callable[[Path], bool]) -> Path:
    """The path of a file to write, once it is known that it can be written and replaces nothing of another kind.

    Parameters
    ----------
    given : str
        The argument as messages show it.
    path : str or Path
    kind : str
        What the file holds, as in ``a bundle``.
    is_kind : callable
        Tells whether a file that exists is of that kind.
    """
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
