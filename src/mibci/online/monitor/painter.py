"""The monitor's pictures, made in a process of their own. On a thread, each would hold up a decision by some ms."""

import json
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress

from mibci.online.monitor.scope import Scope

NICENESS = 10


class Painter:
    """Starts its process for the first picture, and again if it has died. Threads may share it."""

    def __init__(self) -> None:
        self._lock, self._closed = threading.Lock(), False
        self._process: subprocess.Popen[bytes] | None = None

    def view(self, scope: Scope, top: float, channels: Sequence[str], seconds: float) -> bytes:
        """``scope.view(channels, seconds)`` as JSON, or ``null`` if the process has gone. ``top`` is the scope's."""
        with self._lock:
            if self._closed:
                return b"null"
            process = self._process = self._process or _start()
            assert process.stdin is not None
            assert process.stdout is not None
            with suppress(OSError):
                process.stdin.write(pickle.dumps((*scope.excerpt(channels), top, channels, seconds)))
                process.stdin.flush()
                if (line := process.stdout.readline()).endswith(b"\n"):
                    return line
            self._end()
            return b"null"

    def close(self) -> None:
        self._closed = True
        if process := self._process:
            process.kill()  # A picture in the making holds the lock.
        with self._lock:
            self._end()

    def _end(self) -> None:
        process, self._process = self._process, None
        if process:
            process.kill()
            process.communicate()


def _start() -> subprocess.Popen[bytes]:
    settings = {"PYTHONPATH": os.pathsep.join(sys.path), "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    # In a group of its own, Ctrl-C does not reach it. It ends with its input, however the decoder ends.
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | settings,
        process_group=0,
    )
    with suppress(AttributeError, OSError):  # Windows has neither call, and macOS only the first.
        os.setpriority(os.PRIO_PROCESS, process.pid, max(NICENESS, os.getpriority(os.PRIO_PROCESS, 0)))
        os.sched_setscheduler(process.pid, os.SCHED_IDLE, os.sched_param(0))  # A thread that wakes takes its core.
    return process


def _serve() -> None:
    with suppress(EOFError, pickle.UnpicklingError, BrokenPipeError, KeyboardInterrupt):
        while True:
            layout, values, top, channels, seconds = pickle.load(sys.stdin.buffer)
            scope = Scope(layout, top)
            scope.add(values)
            print(json.dumps(scope.view(channels, seconds), allow_nan=False), flush=True)


if __name__ == "__main__":
    _serve()
