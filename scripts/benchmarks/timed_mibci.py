"""The ``mibci`` command, followed by its time past imports."""

import sys

from benchmarks.clock import Clock

if __name__ == "__main__":
    clock = Clock()
    from mibci.cli.main import program

    status = program()
    clock.report()
    sys.exit(status)
