"""Time mibci and a peer on the same work, taking turns, and check that their scores agree.

Usage: python scripts/benchmark.py [SUITE ...] [--data FOLDER] [--rounds N]

Run it on an idle Linux machine. It needs the moabb extra, and PhysioNet's files in FOLDER/eegmmidb. The exit status
is 1 if scores disagree; a target that is missed is only marked. docs/performance.md gives the method.
"""

import argparse
import compileall
import importlib
import os
import sys
import tempfile
from pathlib import Path

from benchmarks.common import Setup

SUITES = (
    "startup",
    "planning",
    "csp",
    "tangent",
    "routines",
    "epochs",
    "study",
    "scaling",
    "roofline",
    "live",
    "cca",
    "entropy",
    "bank",
    "selectors",
)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"some of {', '.join(SUITES)}; all by default")
    parser.add_argument("--data", default=os.environ.get("MIBCI_TEST_DATA"), help="by default MIBCI_TEST_DATA")
    parser.add_argument("--rounds", type=int, default=3, help="turns for each side; times are medians")
    parser.add_argument("--study-epochs", type=int, default=30, help="of each fit in the study suite")
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - set(SUITES):
        parser.error(f"there is no suite {', '.join(unknown)}")
    if not arguments.data or not Path(arguments.data, "eegmmidb").is_dir():
        parser.error("set --data or MIBCI_TEST_DATA to the folder that holds eegmmidb/")

    path = os.pathsep.join(filter(None, (str(Path(__file__).parent.resolve()), os.environ.get("PYTHONPATH"))))
    os.environ.update(MOABB_DOWNLOAD_PROVIDER="upstream", PYTHONPATH=path)
    os.environ.pop("OPENBLAS_CORETYPE", None)
    # pip compiled the peers. An editable mibci would compile at every start wherever Python writes no bytecode.
    compileall.compile_dir(Path(__file__).resolve().parents[1] / "src", quiet=1)
    agreed = True
    for suite in arguments.suites or SUITES:
        with tempfile.TemporaryDirectory() as scratch:
            physionet = Path(arguments.data, "eegmmidb").resolve()
            setup = Setup(physionet, Path(scratch), arguments.rounds, arguments.study_epochs)
            for row in importlib.import_module(f"benchmarks.{suite}").measure(setup):
                print(row, flush=True)
                agreed &= row.agrees
    return 0 if agreed else 1


if __name__ == "__main__":
    sys.exit(main())
