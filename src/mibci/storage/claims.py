"""Claims on a piece of work, held by the operating system, so that one ends when its process does."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def claim(path: Path, wait: bool = False) -> Iterator[bool]:
    """Yields whether this process now holds ``path``. The file outlives the claim only if the process is killed.

    Claims only spare processes from doing the same work; nothing may rely on them to be correct. Where the file
    system has no locks, every claim succeeds.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    held = False
    try:
        held = _lock(descriptor, wait)
        yield held
    finally:
        if held:
            with suppress(OSError):
                path.unlink()
            _unlock(descriptor)
        os.close(descriptor)


def _unlock(descriptor: int) -> None:
    """Closing is not enough: a process that was forked meanwhile shares the lock."""
    if sys.platform != "win32":
        import fcntl

        with suppress(OSError):
            fcntl.flock(descriptor, fcntl.LOCK_UN)


def _lock(descriptor: int, wait: bool) -> bool:
    if sys.platform == "win32":
        return True
    import fcntl

    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
    except OSError as error:
        return not isinstance(error, BlockingIOError)
    return True
