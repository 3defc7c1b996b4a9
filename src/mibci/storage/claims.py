"""Claims on a piece of work, held by the operating system, so that one ends when its process does."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import lock_descriptor, unlock_descriptor

from mibci.storage.atomic import PAUSES

# Some network file systems never say that two names are one file. They count as having no locks.
_ATTEMPTS = 100


@contextmanager
def claim(path: Path, wait: bool = False) -> Iterator[bool]:
    """Yields whether this process now holds ``path``. The file outlives the claim only if the process is killed.

    Claims only spare processes from doing the same work; nothing may rely on them to be correct. Where the file
    system has no locks, every claim succeeds.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    descriptor = _locked(path, wait)
    try:
        yield descriptor is not None
    finally:
        if descriptor is not None:
            _release(path, descriptor)


def _locked(path: Path, wait: bool) -> int | None:
    for _ in range(_ATTEMPTS):
        descriptor, held = _open(path), False
        try:
            if not lock_descriptor(descriptor, blocking=wait):
                return None
            # Its last holder may have deleted the file since it was opened here.
            held = os.path.samestat(os.fstat(descriptor), path.stat())
        except FileNotFoundError:
            pass
        except OSError:
            held = True
        finally:
            if not held:
                os.close(descriptor)
        if held:
            return descriptor
    return _open(path)


def _open(path: Path) -> int:
    for pause in PAUSES:
        with suppress(PermissionError):  # Windows refuses a file that is being deleted.
            return os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        time.sleep(pause)
    return os.open(path, os.O_RDWR | os.O_CREAT, 0o666)


def _release(path: Path, descriptor: int) -> None:
    """Elsewhere the file is deleted while it is held. Windows allows that only when no process has it open."""
    deleted = False
    with suppress(OSError):
        path.unlink()
        deleted = True
    with suppress(OSError):  # Closing is not enough: a process that was forked meanwhile shares the lock.
        unlock_descriptor(descriptor)
    os.close(descriptor)
    if not deleted:
        with suppress(OSError):
            path.unlink()
