"""Streams and commands for tests, all on this machine."""

import subprocess
import sys
import time
from contextlib import contextmanager

# Only a test that is about to fail waits this long.
PATIENCE = 90.0
SETTINGS = """[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
MachineAddresses = {{127.0.0.1}}
[lab]
KnownPeers = {{127.0.0.1}}
SessionID = {session}
[tuning]
TimeProbeCount = 3
TimeUpdateMinProbes = 1
TimeProbeInterval = 0.01
"""


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return result


def plain_outlet(name, labels, sfreq, unit="microvolts", form="float32", kind="EEG"):
    """An outlet as a stranger's script makes it. labels: the channels' names, or their number."""
    import pylsl

    count = labels if isinstance(labels, int) else len(labels)
    info = pylsl.StreamInfo(name, kind, count, sfreq, form, "")
    channels = info.desc().append_child("channels")
    for label in () if isinstance(labels, int) else labels:
        channels.append_child("channel").append_child_value("label", label).append_child_value("unit", unit)
    return pylsl.StreamOutlet(info)


@contextmanager
def command(*arguments):
    """mibci as a process of its own with text pipes, killed at the end if it still runs."""
    words = [sys.executable, "-m", "mibci", *map(str, arguments)]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()
