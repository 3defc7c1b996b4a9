"""A library's failure on a file, retold for the user."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mibci.errors import InputError


@contextmanager
def reading(path: Path, kind: str) -> Iterator[None]:
    """Parsers raise nearly any exception on a garbled file; each becomes an InputError that names the file."""
    remedy = "Replace it with a good copy, or leave it out."
    try:
        if path.is_file() and not path.stat().st_size:
            raise InputError(f"{path} is empty.\n{remedy}")
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        cause = str(error).strip().split("\n")[0][:200] or type(error).__name__
        raise InputError(f"{path} cannot be read as {kind}: {cause}\n{remedy}") from error
