"""``python -m mibci``."""

import sys

from mibci.cli.main import program

if __name__ == "__main__":
    sys.exit(program())
