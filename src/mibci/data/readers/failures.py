"""A library's failure on a file, retold for the user."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mibci.errors import InputError

# No sentence is this long, but a library may quote a garbled file's content.
_LONGEST_WORD, _LONGEST_REASON = 300, 3000


@contextmanager
def reading(path: Path, kind: str) -> Iterator[None]:
    """Parsers raise nearly any exception on a file they do not expect; each becomes an InputError that names it."""
    try:
        if path.is_file() and not path.stat().st_size:
            raise InputError(f"{path} is empty.\nReplace it with a good copy, or leave it out.")
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        reason = " ".join(word[:_LONGEST_WORD] for word in str(error).split())[:_LONGEST_REASON]
        if not reason:
            reason = f"{type(error).__name__} in {traceback.extract_tb(error.__traceback__)[-1].name}"
        if isinstance(error, ImportError) or "pip install" in reason:
            remedy = "Install the package that it needs."
        else:
            remedy = "If its own program opens it, export it in another format. If not, replace it or leave it out."
        raise InputError(f"{path} cannot be read as {kind}: {reason}\n{remedy}") from error
