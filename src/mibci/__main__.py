"""``python -m mibci``."""

import sys

from mibci.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
